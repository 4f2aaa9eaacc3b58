"""The magics, in a real shell."""

import subprocess
import sys

import pytest
from IPython.core.error import UsageError
from pandas.testing import assert_frame_equal
from tables import analyze, hostile, trial

import sp_notebook as sp

TABLE = trial((2, 2), (1, 1, 1), blocks=2, uneven=True).round(3)


def run(shell, cell, **variables):
    shell.user_ns.update(variables)
    done = shell.run_cell(cell)
    done.raise_error()
    return done.result


def test_every_flag_gives_what_the_keyword_gives(shell):
    line = (
        'r = %splitplot df --outcome "dry weight" --whole-plot block,plot --whole-plot-factors A --sub-plot-factors B '
        "--block block --reference A=a1,B=b2 --alpha 0.1 --interval normal --weights plots  # a comment"
    )
    run(shell, line, df=TABLE.rename(columns={"y": "dry weight"}))
    expected = analyze(TABLE, reference={"A": "a1", "B": "b2"}, alpha=0.1, interval="normal", weights="plots")
    assert_frame_equal(shell.user_ns["r"].effects, expected.effects)


def test_the_line_of_a_result_whose_spread_differs_by_two_columns_gives_it_again(shell):
    frame = sp.datasets.field_trial()
    result = sp.analyze(frame, method="classical", unequal_spread=["irrigation", "nitrogen"])
    assert_frame_equal(run(shell, result.code("magic"), df=frame).tests, result.tests)


def test_blocks_can_be_ruled_out_and_a_design_passed(shell):
    design = sp.Design("plot", "A", "B")
    assert run(shell, '%splitplot df --block ""', df=TABLE).design == design
    assert run(shell, "%splitplot df --design d", d=design).design == design


def test_a_file_a_pasted_cell_and_a_local_variable(shell, tmp_path):
    TABLE.to_excel(path := tmp_path / "my trial.xlsx", index=False)
    pasted = "%%splitplot --outcome y\n" + TABLE.to_csv(sep="\t", index=False)
    local = "def f(inner):\n    r = %splitplot inner\n    return r\nf(df)"
    for cell in (f'%splitplot "{path}" --sheet Sheet1', pasted, local):
        assert_frame_equal(run(shell, cell, df=TABLE).effects, analyze(TABLE).effects)


def test_the_commands_call_the_python_functions(shell):
    result = analyze(TABLE)
    assert run(shell, "%splitplot detect df", df=TABLE) == sp.detect(TABLE)
    assert_frame_equal(run(shell, "%splitplot diagnose df").table, result.diagnose().table)
    for data in ("df", "r"):
        found = run(shell, f"%splitplot coverage {data} --draws 50 --seed 1", r=result)
        assert_frame_equal(found.table, result.coverage(draws=50, seed=1).table)
    study = run(shell, "%splitplot paper --sizes 6x4,8x4 --outcome-types IV --draws 30 --seed 2")
    assert_frame_equal(
        study.table, sp.coverage_study(sizes=[(6, 4), (8, 4)], outcome_types=["IV"], draws=30, seed=2).table
    )


def sources(folder):
    frame, roles = hostile()
    wide = trial().pivot(index=["plot", "A"], columns="B", values="y").reset_index()
    wide.to_csv(folder / "it's wide.csv", sep=";", decimal=",", index=False)
    awkward = sp.analyze(frame, **roles, reference={roles["sub_plot_factors"]: 'it\'s, "so" {x}'}, alpha=0.01)
    return frame, [
        awkward.code("magic"),
        f'%splitplot "{folder}/it\'s wide.csv" --wide b0,b1 --names-to "my factor" --decimal ,',
        "%splitplot --example field_trial --reference nitrogen=50",
        "%%splitplot\n" + TABLE.to_csv(index=False),
        "%splitplot analyze plan",
        "%splitplot broken --outcome 'dry weight'",
    ]


@pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")
def test_generated_code_and_magic_lines_give_the_same_numbers(shell, tmp_path):
    frame, lines = sources(tmp_path)
    shell.user_ns.update(df=frame, plan=TABLE, broken=TABLE.rename(columns={"y": "dry\nweight"}))
    for line in lines:
        result = run(shell, line)
        assert_frame_equal(run(shell, result.code("magic")).effects, result.effects)
        assert_frame_equal(run(shell, result.code() + "result").effects, result.effects)
    assert run(shell, lines[0]).alpha == 0.01


def test_other_readings_are_offered_as_magic_lines(shell):
    result = run(shell, "%splitplot oats", oats=trial((1, 1, 1), blocks=4).drop(columns="plot"))
    line = next(notice for notice in result.notices if "assumed" in notice).splitlines()[-1].strip()
    assert line.startswith("%splitplot oats --") and run(shell, line).design != result.design


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dff", "Did you mean 'df'"),
        ("diagnos df", "Did you mean 'diagnose'"),
        ("df --outcom y", "Did you mean '--outcome'"),
        ("df --outcome Y", "Did you mean 'y'"),
        ("df --outcome {x}", "no column '{x}'"),
        ("df --draws 5", "belongs to 'coverage'"),
        ("df --outcome", "--outcome needs a value"),
        ("df --alpha five", "--alpha 0.05"),
        ("df --alpha 0.1 --alpha 0.2", "twice"),
        ("df --reference b1", "nitrogen=0"),
        ("df --outcome 'y", "never closed"),
        ("df --outcome dry weight", "quotes"),
        ("df[df.y>1]", "assign it"),
        ("x", "Expected a table"),
        ("detect", "Name a table"),
        ("missing.csv", "no file"),
        ("plan df", "takes no table"),
        ("paper --sizes 40", "40x40"),
        ("paper --sizes 1x1", "--sizes cannot hold 1x1"),
        ("df --weights rows", "--weights cannot be 'rows'"),
        ("df --block Blocks", "(given as --block)"),
    ],
)
def test_a_mistake_is_one_message_and_no_traceback(shell, capsys, line, message):
    shell.user_ns.update(df=TABLE, x=3)
    error = shell.run_cell(f"%splitplot {line}").error_in_exec
    shown = capsys.readouterr()
    assert type(error) is UsageError
    assert message in shown.err and "Traceback" not in shown.out + shown.err


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("df outcome=Height", "df --outcome Height"),
        ("df outcome = height", "df --outcome Height"),
        ("df outcome Height block block", "df --outcome Height --block block"),
        ("df --outcome = Height", "df --outcome Height"),
        (
            "df, outcome='Height', whole_plot=['block', 'A'], alpha=0.1",
            "df --outcome Height --whole-plot block,A --alpha 0.1",
        ),
        ("df reference={'A': 'a1', 'B': 'b2'}", "df --reference A=a1,B=b2"),
        ("df block=[]", "df --block ''"),
        ("df –outcome Height", "df --outcome Height"),
        ("df —whole–plot plot -outcome y", "df --whole-plot plot --outcome y"),
        ("–outcome Height df", "df --outcome Height"),
        ("df --outcome\N{NO-BREAK SPACE}Height", "df --outcome Height"),
        ("df --outcome “dry weight”", "df --outcome 'dry weight'"),
        ("df –outcome ‘farmer’s’", "df --outcome 'farmer’s'"),
        ("df --outcome dry weight", "df --outcome 'dry weight'"),
        ("df --whole-plot block, plot", "df --whole-plot block,plot"),
        ("df --whole-plot block plot", "df --whole-plot block,plot"),
        ("df --alpha 0,1", "df --alpha 0.1"),
        ("df --alpha 95%", "df --alpha 0.05"),
        ("df detect", "detect df"),
        ("all df outcomes=y,Height", "all df --outcomes y,Height"),
        ("regress df terms=A,B outcome=y", "regress df --terms A,B --outcome y"),
        ("–example “schools”", "--example schools"),
        ("–help", "--help"),
    ],
)
def test_a_slip_in_the_line_is_answered_with_a_line_that_runs(shell, line, meant):
    y = TABLE["y"]
    shell.user_ns["df"] = TABLE.assign(**{"Height": y**2, "dry weight": y**3, "farmer’s": y**0.5})
    with pytest.raises(UsageError) as error:
        shell.run_line_magic("splitplot", line)
    assert str(error.value).endswith(f"Did you mean this?\n    %splitplot {meant}")
    run(shell, f"%splitplot {meant}")


def test_a_mended_line_that_would_not_run_is_not_offered(shell):
    shell.user_ns["df"] = TABLE
    with pytest.raises(UsageError, match=r"not Python keywords.*still has a problem.*no column 'depth'"):
        shell.run_line_magic("splitplot", "df outcome=depth")


def test_a_name_may_itself_hold_curly_quotes_a_dash_or_an_equals_sign(shell):
    for name in ("“y”", "–y", "block=y"):
        assert run(shell, f"%splitplot df --outcome {name}", df=TABLE.rename(columns={"y": name})).outcome == name


def test_a_result_from_the_magic_speaks_of_flags(shell):
    assert "Did you mean --alpha 0.05" in repr(run(shell, "%splitplot df --alpha 0.95", df=TABLE))
    assert "give it as --block" in " ".join(repr(run(shell, "%splitplot regress df --whole-plot plot")).split())


@pytest.mark.parametrize(
    ("line", "words"), [("", "--sub-plot-factors"), ("--help", "%%splitplot"), ("paper -h", "--sizes")]
)
def test_help(shell, capsys, line, words):
    assert run(shell, f"%splitplot {line}") is None
    assert words in capsys.readouterr().out


def test_loading_and_analysing_import_no_plots_or_widgets():
    code = (
        "import sys, IPython, sp_notebook as sp\n"
        "IPython.InteractiveShell.instance().run_line_magic('load_ext', 'sp_notebook')\n"
        "print('scipy' in sys.modules)\n"
        "sp.analyze(sp.datasets.schools()).effects\n"
        "print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == [
        "False",
        "set()",
    ]
