"""Every command that detection, a notice or an error about the design offers is run here."""

import re

import numpy as np
import pandas as pd
import pytest
from tables import DESIGNS, ROLES, designed, trial
from worksheets import factorial, surface

import sp_notebook as sp

COMMAND = re.compile(r"sp\.(?:analyze|analyze_all|regress)\(.*\)$", re.M)
TWO_STAGES = {"outcome": "y", "whole_plot": ["block", "A"], "whole_plot_factors": "A", "block": "block"}


def run(text, frame):
    """The results of the commands in a message."""
    lines = dict.fromkeys(COMMAND.findall(str(text)))
    assert lines, text
    return [eval(line, {"sp": sp, "df": frame}) for line in lines]


def notice(result, words):
    [text] = [text for text in result.notices if words in text]
    return text


def refusal(frame, **roles):
    with pytest.raises(sp.SplitPlotError) as error:
        sp.analyze(frame, **roles)
    return str(error.value)


def treatments(design):
    inner = design.sub_plot_factors + design.strip_factors + design.sub_sub_plot_factors + design.repeated
    return {*design.whole_plot_factors, *inner}


@pytest.mark.parametrize("name", ["split-plot", "split-split", "latin square"])
def test_each_listed_reading_runs_and_keeps_every_treatment(name):
    frame = designed(name)[0]
    found = sp.detect(frame)
    results = run(found, frame)
    assert [result.design for result in results] == list(found.candidates)
    assert all(treatments(result.design) == {*frame} & {*"ABC"} for result in results)


@pytest.mark.parametrize("name", DESIGNS)
def test_no_valid_design_is_called_damaged(name):
    frame, roles = designed(name, gaps=2)
    for table in (frame, frame.dropna(), pd.concat([frame, frame[frame["B"] == "b0"]], ignore_index=True)):
        assert "damaged" not in " ".join(sp.analyze(table, **roles).notices)


def centre_points():
    corners = factorial("A", "BC").drop(columns="y")
    centre = pd.DataFrame({"plot": np.repeat([5, 6], 4), "A": 0, "B": 0, "C": 0})
    frame = pd.concat([corners, corners.assign(plot=corners["plot"] + 2), centre], ignore_index=True)
    return frame.assign(y=np.random.default_rng(0).normal(size=len(frame)))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    ("frame", "kind", "whole", "inside"),
    [
        (factorial("ABC", "DE"), "single replicate", "ABC", "DE"),
        (factorial("ABC", "DE", F="ABDE"), "fraction", "ABC", "DEF"),
        (centre_points(), "design with centre points", "A", "BC"),
        (surface().query("temp == 175 or speed == 35"), "response surface", ["temp"], ["speed"]),
    ],
)
def test_a_worksheet_raises_with_a_regression_of_every_factor(frame, kind, whole, inside, given):
    roles = {"whole_plot": "plot", "whole_plot_factors": [*whole], "sub_plot_factors": [*inside]}
    text = refusal(frame, **roles if given else {})
    [model] = run(text, frame)
    assert {*whole, *inside} <= {*model.coefficients["term"]}
    assert "damaged" not in text and "fewer" not in text and (given or kind in text)


def test_an_unreplicated_third_stage_keeps_its_error_in_the_regression():
    frame = factorial("AB", "CDE")
    roles = {"whole_plot_factors": ["A", "B"], "sub_plot_factors": "C", "sub_sub_plot_factors": ["D", "E"]}
    [model] = run(refusal(frame, whole_plot="plot", **roles), frame)
    assert model.coefficients.set_index("term").loc[["A", "C", "D"], "stratum"].nunique() == 3


def test_the_magic_offers_a_magic_that_runs(shell):
    shell.user_ns["df"] = factorial("AB", "CDE")
    flags = "--whole-plot plot --whole-plot-factors A,B --sub-plot-factors C --sub-sub-plot-factors D,E"
    error = shell.run_cell(f"%splitplot df {flags}").error_in_exec
    model = shell.run_cell(str(error).splitlines()[-1].strip()).result
    assert model.coefficients.set_index("term").loc[["A", "C", "D"], "stratum"].nunique() == 3


def test_the_line_for_a_plain_experiment_runs():
    frame = trial((1, 1, 1), (1,), blocks=4).drop(columns=["plot", "B"])
    results = run(notice(sp.analyze(frame), "was assumed"), frame)
    assert [result.design for result in results] == [sp.Design([], "A", [], "block"), sp.Design([], "A", [])]


def test_the_ids_offered_for_restarting_numbers_run():
    frame = trial((3, 3)).assign(plot=lambda own: own["plot"] % 3)
    ids = eval(re.search(r"whole_plot=(\[.*?\])", refusal(frame, **ROLES))[1])
    assert sp.analyze(frame, **ROLES | {"whole_plot": ids}).design.whole_plot == ("A", "plot")


def test_a_treatment_left_out_is_named_with_a_line_that_puts_it_back():
    frame = designed("split-split")[0]
    result = sp.analyze(frame, **TWO_STAGES, sub_plot_factors="B")
    assert result.columns.set_index("column").loc["C", "role"] == "unused"
    assert treatments(run(notice(result, "differ in 'C'"), frame)[0].design) == {*"ABC"}
    frame = trial((2, 2, 2, 2)).assign(A=lambda own: own["plot"] % 2, dose=lambda own: 10 * (own["plot"] > 4))
    text = notice(sp.analyze(frame, **ROLES), "'dose' is laid out like a treatment")
    assert treatments(run(text, frame)[0].design) == {"A", "B", "dose"}


@pytest.mark.parametrize(("column", "levels"), [("year", [2021, 2022]), ("week", [2, 4, 6]), ("site", ["up", "down"])])
def test_rows_that_differ_in_an_unused_column_are_not_averaged_in_silence(column, levels):
    parts = [designed("split-plot", seed=seed)[0].assign(**{column: own}) for seed, own in enumerate(levels)]
    frame = pd.concat(parts, ignore_index=True)
    text = notice(sp.analyze(frame, **TWO_STAGES, sub_plot_factors="B"), f"differ in '{column}'")
    *together, apart = run(text, frame)
    assert together and all(column in own.design.site + own.design.repeated for own in together)
    first = sp.analyze(parts[0].drop(columns=column), **TWO_STAGES, sub_plot_factors="B")
    assert apart[str(levels[0])].effects["estimate"].tolist() == pytest.approx(first.effects["estimate"].tolist())


def test_a_long_export_is_analysed_by_trait():
    wide = trial((3, 3)).drop(columns="block").rename(columns={"y": "yield"}).assign(height=np.arange(12.0) ** 1.5)
    frame = wide.melt(["plot", "A", "B"], var_name="trait")
    [results] = run(refusal(frame), frame)
    expected = sp.analyze(wide, **ROLES | {"outcome": "height"}).effects["estimate"]
    assert results["height"].effects["estimate"].tolist() == pytest.approx(expected.tolist())


def third_stages():
    split, roles = designed("split-split")
    yield split.assign(sub_plot=split.groupby(["block", "A", "B"]).ngroup()), ["B", "C"], roles
    timed, roles = designed("repeated")
    yield timed.rename(columns={"C": "week"}), ["B", "week"], roles | {"repeated": "week"}
    strips, roles = designed("strip", levels=(3, 3))
    row, col = ((strips[name].str[1].astype(int) + strips["block"]) % 3 for name in "AB")
    yield strips.assign(row=row + 3 * strips["block"], col=col), ["B"], roles
    within, roles = designed("units")
    within.insert(0, "subject", within.groupby(["block", "A"]).ngroup())
    yield within, ["B", "C"], roles


@pytest.mark.parametrize(("frame", "inside", "roles"), [*third_stages()], ids=["ids", "times", "strips", "subjects"])
def test_two_stages_for_three_give_a_result_and_the_corrected_command(frame, inside, roles):
    plots = {"whole_plot": "subject"} if "subject" in frame else {}
    result, expected = sp.analyze(frame, **TWO_STAGES | plots, sub_plot_factors=inside), sp.analyze(frame, **roles)
    for shown in (result.anova(), result.mixed_model()):
        [corrected] = run(notice(shown, "corrected command"), frame)
    tests = [own.anova().table["p_value"].dropna().sort_values().tolist() for own in (corrected, expected)]
    assert tests[0] == pytest.approx(tests[1])
    assert not any("corrected" in text for text in corrected.notices)


def test_subjects_at_several_sites_are_offered_an_error_for_each_term():
    one, _ = designed("units")
    frame = pd.concat([one.assign(centre="north"), one.assign(centre="south", y=np.sin(one["y"] * 9))])
    frame = frame.assign(subject=frame["A"].str[1].astype(int) + 3 * frame["block"]).reset_index(drop=True)
    result = sp.analyze(frame, **TWO_STAGES | {"whole_plot": "subject"}, site="centre", sub_plot_factors=["B", "C"])
    [corrected] = run(notice(result, "had every combination"), frame)
    means = frame.groupby(["centre", "block", "A", "B"])["y"].mean().unstack()
    change = means["b1"] - means["b0"]
    error = ((change - change.groupby(["centre", "A"]).transform("mean")) ** 2).sum() / 18
    test = corrected.anova().table.set_index("source").loc["B"]
    assert (test["df_den"], test["statistic"]) == pytest.approx((18, 24 * change.mean() ** 2 / error))


def test_a_column_left_out_of_plots_of_one_size_is_offered_for_their_sub_plots():
    frame, roles = designed("split-plot")
    result = sp.analyze(frame, outcome="y", factors="A", block="block", whole_plot=["block", "A"])
    assert run(notice(result, "Rows that differ in 'B'"), frame)[0].design == sp.analyze(frame, **roles).design


def test_a_covariate_is_offered_and_not_applied():
    plain = trial((4, 4)).drop(columns="block")
    frame = plain.assign(initial_height=np.random.default_rng(1).normal(size=16))
    result = sp.analyze(frame)
    assert sp.detect(frame).covariates == ("initial_height",) and result.effects.equals(sp.analyze(plain).effects)
    [adjusted] = run(notice(result, "may be a covariate"), frame)
    assert adjusted.effects.equals(sp.analyze(frame, **ROLES, covariates="initial_height").effects)


@pytest.mark.parametrize("varies", [0, 1])
@pytest.mark.parametrize(("count", "total"), [("germinated", "sown"), ("alive", "stocked"), ("germinadas", "sementes")])
def test_a_count_is_offered_out_of_its_total_which_is_never_the_outcome(count, total, varies):
    frame, rng = trial((4, 4)).drop(columns=["block", "y"]), np.random.default_rng(0)
    frame[total], frame[count] = 50 - varies * rng.integers(9, size=16), rng.integers(5, 40, size=16)
    found = sp.detect(frame)
    assert (found.outcomes, found.totals) == ((count,), {count: total})
    [share] = run(notice(sp.analyze(frame), "count out of"), frame)
    assert share.means["response"].between(0, 1).all()


def with_main_plots(name):
    frame = designed(name)[0]
    ids = {"mainplot": ["block", "A"], "plot": ["block", "A", "B"]}
    return frame.assign(**{column: frame.groupby(own).ngroup() + 1 for column, own in ids.items()})


@pytest.mark.parametrize("name", ["split-plot", "split-split"])
def test_an_unused_id_of_larger_plots_gets_a_caution_and_the_right_errors(name):
    frame, (_, roles) = with_main_plots(name), designed(name)
    given = {"whole_plot": "plot", "whole_plot_factors": ["A", "B"], "sub_plot_factors": ["C"] * ("C" in frame)}
    result = sp.analyze(frame, outcome="y", block="block", **given)
    for told in (result, result.anova()):
        [corrected] = run(notice(told, "'mainplot' groups the plots"), frame)
        pd.testing.assert_frame_equal(corrected.anova().table, sp.analyze(frame, **roles).anova().table)


def test_main_plots_measured_each_year_are_not_read_as_their_sub_plots():
    frame = with_main_plots("repeated").rename(columns={"A": "irr", "C": "year"})
    design = sp.detect(frame.assign(year=frame["year"].map({"c0": 2020, "c1": 2021}))).candidates[0]
    assert (design.whole_plot_factors, design.sub_plot_factors, design.repeated) == (("irr",), ("B",), ("year",))


def test_fish_in_tanks_are_offered_the_tanks_first():
    rng, tank = np.random.default_rng(0), np.repeat(np.arange(12), 10)
    frame = pd.DataFrame({"tank": tank + 1, "diet": np.array([*"pqr"])[tank % 3], "weight": rng.normal(size=120)})
    by_tank, by_fish = run(notice(sp.analyze(frame), "was assumed"), frame)
    assert [own.anova().table["df_den"][0] for own in (by_tank, by_fish)] == [9, 117]
    assert notice(by_fish, "'tank' groups the plots").serious and sp.detect(frame).instead == by_tank.design


def test_dates_that_two_years_share_by_chance_are_no_damaged_whole_plots():
    days = {2020: [14, 21, 28, 35, 42, 49], 2021: [15, 23, 30, 35, 44, 51]}
    rows = [(f"{year}{v}{n}", v, year, day) for year in days for v in "FP" for n in range(4) for day in days[year]]
    frame = pd.DataFrame(rows, columns=["Plot", "Variety", "Year", "Time"])
    frame["weight"] = np.random.default_rng(0).normal(size=len(frame))
    assert all("Time" not in design.whole_plot for design in sp.detect(frame).candidates)


@pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")
@pytest.mark.parametrize(("stem", "factors"), [("plant", {"A", "B"}), ("week", {"A", "B", "time"})])
def test_a_table_that_runs_on_one_of_its_wide_columns_is_offered_the_reshape(stem, factors):
    frame, rng = designed("split-plot")[0], np.random.default_rng(0)
    frame = frame.assign(**{f"{stem}{n}": frame["y"] + rng.normal(size=len(frame)) for n in (1, 2, 3)}).drop(
        columns="y"
    )
    [long] = run(notice(sp.analyze(frame), "look like one measurement"), frame)
    assert treatments(long.design) == factors and long.means["units"].sum() == 3 * len(frame)
