"""Every command that a reading error or notice offers runs, and gives the right table."""

import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import designed, read

import sp_notebook as sp
from sp_notebook._audience import in_a_form

pytestmark = pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")

CLEAN = designed("split-plot", levels=(2, 3))[0].rename(columns={"A": "irrigation", "B": "variety"})
CLEAN["y"] = (CLEAN["y"] * 50).round()
CSV = CLEAN.to_csv(index=False)
EXPECTED = sp.analyze(CLEAN).effects["estimate"]
KEYWORD = re.compile(r"\b(table|sheet|decimal|encoding)=('[^']*'|[0-9]+)")


def two_sheets(path):
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        CLEAN.to_excel(writer, sheet_name="plots 2024", index=False)
        CLEAN.assign(y=CLEAN["y"] * 2).to_excel(writer, sheet_name="2025", index=False)


def written(content):
    return lambda path: path.write_text(content)


QUESTIONS = {
    "sheet": two_sheets,
    "table": written(CSV + CLEAN.assign(y=CLEAN["y"] * 2).to_csv(index=False)),
    "decimal": written(CLEAN.assign(y=CLEAN["y"].map("{:,.0f}".format).str.replace(",", ".")).to_csv(index=False)),
}


def refusal(call, *given):
    with pytest.raises(Exception) as caught:
        call(*given)
    return str(caught.value)


@pytest.mark.parametrize("option", QUESTIONS)
def test_a_question_comes_with_a_line_a_flag_and_every_answer(option, shell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    QUESTIONS[option](tmp_path / "my trial.xlsx")
    message = refusal(sp.read_table, "my trial.xlsx")
    assert_allclose(sp.analyze(eval(message.rpartition("For example: ")[2])).effects["estimate"], EXPECTED)
    flag = re.search(r"magic takes (.*) in the same way", message)[1]
    assert_allclose(shell.run_line_magic("splitplot", f"'my trial.xlsx' {flag}").effects["estimate"], EXPECTED)
    answers = {*KEYWORD.findall(message)}
    assert len(answers) > 1
    for name, value in answers:
        assert name == option and len(read("my trial.xlsx", **{name: eval(value)})) >= len(CLEAN)


@pytest.mark.parametrize(
    "content",
    [
        (CSV + "\nsource,df,SS,F\nblock,3,1.5,2\nerror,3,2.5,1\n").encode(),
        CLEAN.assign(y=(CLEAN["y"] + 1000).map("{:,.0f}".format)).to_csv(index=False).encode(),
        CSV.replace("b1", "ječmen").encode("cp1250"),
    ],
    ids=["table", "decimal", "encoding"],
)
def test_the_keyword_in_a_caution_gives_another_reading(content):
    frame = read(content)
    offered = KEYWORD.findall(" ".join(frame.attrs["notices"]))
    assert offered and not any(read(content, **{name: eval(value)}).equals(frame) for name, value in offered)
    with in_a_form():
        assert not KEYWORD.search(told := " ".join(read(content).attrs["notices"])) and "choose" in told


WIDE = {
    "replicates": CLEAN.pivot(index=["irrigation", "variety"], columns="block", values="y").add_prefix("Rep "),
    "treatments": CLEAN.pivot(index=["block", "irrigation"], columns="variety", values="y").add_suffix(", late"),
}


@pytest.mark.parametrize("across", WIDE)
@pytest.mark.parametrize("source", ["df", "'wide trial.csv'"])
def test_the_offered_reshape_runs_in_python_and_as_a_magic(across, source, shell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shell.user_ns.update(sp=sp, df=WIDE[across].reset_index())
    shell.user_ns["df"].to_csv("wide trial.csv", index=False)
    for message in refusal(shell.ev, f"sp.analyze({source})"), refusal(shell.run_line_magic, "splitplot", source):
        line = re.search(r"a row for each value: (.*)", message)[1]
        assert_allclose(shell.run_cell(line).result.effects["estimate"], EXPECTED)


def test_the_line_for_several_rows_of_headings_runs():
    df = CLEAN.pivot(index=["irrigation", "variety"], columns="block")
    exec(refusal(sp.analyze, df).rpartition("for example: ")[2], {"df": df})
    assert list(read(df)) == ["irrigation", "variety", "y 0", "y 1", "y 2", "y 3"]


def test_the_roles_offered_for_stacked_tables_run(tmp_path):
    QUESTIONS["table"](path := tmp_path / "two.csv")
    frame = read(path, table="all")
    traits, sites = re.findall(r"give (sp\.\w+) (\w+='table')", " ".join(frame.attrs["notices"]))
    assert_allclose(eval("{}(frame, {})".format(*traits))["2"].effects["estimate"], 2 * EXPECTED)
    assert eval("{}(frame, {})".format(*sites)).design.site == ("table",)
