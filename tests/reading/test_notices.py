"""Whatever reading tidies, it says in sentences that every language has. All data are simulated."""

import io
import pickle
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from tables import designed

import sp_notebook as sp
from sp_notebook._audience import read_by
from sp_notebook._errors import caution
from sp_notebook.reading._encodings import CODE_PAGES
from sp_notebook.reading._long import by_trait
from sp_notebook.reading._misfits import _FORMS
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.reading._read import load
from sp_notebook.text._language import catalogue, in_language
from sp_notebook.text._message import paragraph

CLEAN = designed("split-plot", levels=(2, 3))[0].round(2).rename(columns={"A": "water", "B": "variety"})
CLEAN["block"] += 1
CSV, Y = CLEAN.to_csv(index=False), CLEAN["y"]
WIDE = CLEAN.pivot(index=["block", "water"], columns="variety", values="y").reset_index()
LEVELS = ["b0", "b1", "b2"]
AROUND_A_THOUSAND = 801 + 17 * np.arange(24)
ENGLISH = re.compile(r"\b(the|and|is|was|were|of|in|with|row|rows|cell|give|choose|more)\b", re.I)


def csv(frame=CLEAN, **columns):
    return frame.assign(**columns).to_csv(index=False)


def varieties(*levels):
    return csv(variety=np.resize(levels, 24))


def but(column, value, row=4):
    return column.astype(object).where(column.index != row, value)


def workbook(change):
    book = xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True})
    sheet = book.add_worksheet("plots")
    for place, name in enumerate(CLEAN):
        sheet.write_column(0, place, [name, *CLEAN[name]])
    change(book, sheet)
    book.close()
    return buffer.getvalue()


def spss(**labels):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.sav")
        pyreadstat.write_sav(CLEAN.assign(y=np.resize([1, 2, 3], 24)), str(path), variable_value_labels=labels)
        return path.read_bytes()


def told(source, **options):
    """The notices of reading the table, and of taking its last column as the outcome if that is 'y' in words."""
    table = load(source, **options)
    if "trait" in table.frame:
        return by_trait(table, ["trait"])["a"].notices
    if table.frame.iloc[0, -1] in ("yes", "low"):
        return [*table.notices, *outcome_values(table.frame["y"], str)[1]]
    return table.notices


UNTIDY = {
    "skipped": lambda: told("Field trial\n\n" + CSV),
    "no_heading": lambda: told(CSV.partition("\n")[2]),
    "left_out": lambda: told(CSV + "Total,,,480\n"),
    "same_names": lambda: told(csv(z=Y + 1).replace(",z", ",y")),
    "transposed": lambda: told(CLEAN.T.to_csv(header=False)),
    "largest_table": lambda: told(CSV + "\nsource,df,SS,F\nblock,3,1.5,2\nerror,3,2.5,1\n"),
    "table_numbers": lambda: told(CSV + csv(y=Y + 5), table="all"),
    "table_titles": lambda: told(f"Hill\n{CSV}\nVale\n{csv(y=Y + 5)}", table="all"),
    "encoding": lambda: told(CSV.replace("b1", "ječmen").encode("cp1250")),
    "commas": lambda: told(CLEAN.to_csv(index=False, sep=";", decimal=",")),
    "missing": lambda: told(csv(y=but(Y, "n/a"))),
    "unit": lambda: told(csv(y=Y.map("{} kg".format))),
    "percent": lambda: told(csv(y=Y.map("{}%".format))),
    "some_percent": lambda: told(csv(y=but(Y, "20.5%"))),
    "plus_or_minus": lambda: told(csv(y=Y.map("{} ± 0.4".format))),
    "not_numbers": lambda: told(csv(y=Y.map("<{}".format))),
    "thousands_assumed": lambda: told(csv(y=[f"{1000 + own:,}" for own in AROUND_A_THOUSAND])),
    "thousands_put_back": lambda: told(workbook(lost_thousands)),
    "thousands_left": lambda: told(csv(y=but((Y / 7).round(3), 880))),
    "other_mark": lambda: told(csv(y=but((Y / 7).map("{:.3f}".format), "2,851")), decimal="."),
    "equal_as_numbers": lambda: told(csv(block=but(CLEAN["block"], "1.0"))),
    "spellings": lambda: told(csv(variety=but(CLEAN["variety"], "B1"))),
    "letters": lambda: told(csv(variety=but(CLEAN["variety"], "bo", 3))),
    "kept_apart": lambda: told(varieties("AA", "Aa", "aa")),
    "dittos": lambda: told(csv(water=but(CLEAN["water"], "idem"))),
    "written_once": lambda: told(csv(water=CLEAN["water"].where(CLEAN.index % 3 == 0))),
    "unmarked": lambda: told(csv(**{"spray:early": np.resize(["x", "", ""], 24), "spray:late": ["", "x", ""] * 8})),
    "hundreds": lambda: told(csv(CLEAN.drop(columns="block"), plot=100 * CLEAN["block"] + CLEAN.index % 6 + 1)),
    "summary_column": lambda: told(csv(WIDE, Mean=WIDE[LEVELS].mean(axis=1).round(2)), wide=LEVELS),
    "stray_text": lambda: told(csv(WIDE, b1=but(WIDE["b1"], "lost")), wide=LEVELS),
    "no_trait": lambda: told(csv(trait=but(pd.Series(["a", "b"] * 12), None))),
    "yes_no": lambda: told(csv(y=["yes", "no", "no"] * 8)),
    "value_labels": lambda: told(spss(y={1: "low", 2: "middle", 3: "high"})),
    "shared_labels": lambda: told(spss(y={1: "early", 2: "late", 3: "late"})),
    "only_sheet": lambda: told(workbook(lambda book, _: book.add_worksheet("notes"))),
    "huge_sheets": lambda: told(workbook(lambda book, _: book.add_worksheet("far").write("XFD1048576", 1))),
    "errors": lambda: told(workbook(lambda _, sheet: sheet.write_formula("D5", "=1/0", None, "#DIV/0!"))),
    "uncalculated_column": lambda: told(workbook(lambda _, sheet: sheet.write_formula("D5", "=D4+1"))),
    "hidden_columns": lambda: told(workbook(lambda _, sheet: sheet.set_column("D:D", options={"hidden": True}))),
    "merged_measurement": lambda: told(workbook(lambda _, sheet: sheet.merge_range("D5:D6", 20.5))),
    "date_format": lambda: told(workbook(lambda book, own: own.write("D5", 20.5, book.add_format({"num_format": 14})))),
}


def lost_thousands(_, sheet):
    sheet.write_column("D2", np.where(AROUND_A_THOUSAND < 1000, AROUND_A_THOUSAND, AROUND_A_THOUSAND / 1000))


@pytest.mark.parametrize("key", UNTIDY)
def test_each_notice_has_its_messages_and_no_english_in_another_language(key):
    for who in ("python", "form"):
        with read_by(who):
            notices = UNTIDY[key]()
        assert f"tidied.{key}" in [sentence.key for notice in notices for sentence in notice.sentences]
        for notice in notices:
            assert paragraph(notice.sentences) == notice
            for language in ("pt", "es"):
                with in_language(language):
                    assert not ENGLISH.search(paragraph(notice.sentences)), paragraph(notice.sentences)


@pytest.mark.parametrize(
    ("key", "flag"),
    [("transposed", "--header-row 1"), ("thousands_put_back", "--decimal ."), ("largest_table", "--table 2")],
)
def test_the_way_out_of_a_guess_is_a_flag_for_the_user_of_a_magic(key, flag):
    with read_by("magic"):
        assert f"give {flag}." in " ".join(UNTIDY[key]())


def test_every_misfit_and_code_page_has_its_words():
    keys = {*(f"misfit.{kind}" for kind in _FORMS), *(f"alphabet.{page}" for page in CODE_PAGES)}
    assert keys <= catalogue("en").keys()


def test_a_frame_that_an_earlier_release_read_keeps_its_english_cautions():
    frame = sp.datasets.field_trial()
    frame.attrs["notices"] = [caution("Left out row 7 {sic}.")]
    kept = sp.analyze(pickle.loads(pickle.dumps(frame))).notices
    assert [notice.serious for notice in kept if notice == "Left out row 7 {sic}."] == [True]
