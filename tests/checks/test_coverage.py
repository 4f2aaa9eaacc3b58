"""Coverage in re-runs of the user's own design."""

import pytest
from numpy.testing import assert_allclose
from pages import opened
from pandas.testing import assert_frame_equal
from scipy import stats
from tables import analyze, trial

import sp_notebook as sp


@pytest.mark.parametrize(
    "design",
    [
        {"plots": (8, 8), "units": (5, 5)},
        {"plots": (1, 1, 1), "units": (3, 3, 3), "blocks": 8},
        {"plots": (9, 7), "units": (4, 4), "uneven": True},
    ],
)
def test_own_design_coverage_separates_the_methods(design):
    result = analyze(trial(plot_sd=3, **design))
    found = result.coverage(draws=600, seed=0)
    table = found.table.set_index(["scenario", "method", "term"]).sort_index()
    assert table.loc[("constant", "neyman"), "coverage"].between(0.92, 0.98).all()
    assert (table.loc[("varying", "neyman"), "coverage"] > 0.92).all()
    assert table.loc[("constant", "completely_randomized", "A"), "coverage"] < 0.8
    widths = (result.effects["conf_high"] - result.effects["conf_low"]).groupby(result.effects["term"]).mean()
    assert_allclose(table.loc[("constant", "neyman"), "mean_width"], widths, rtol=0.4)
    assert_frame_equal(found.table, result.coverage(draws=600, seed=0).table)
    assert "This is a simulation" in opened(found)


def test_own_design_coverage_with_gaps_and_a_yes_no_outcome():
    frame = trial((8, 8), (6, 6))
    frame["y"] = (1.0 * (frame["y"] > 11)).mask((frame["plot"] == 1) & (frame["B"] == "b0"))
    table = analyze(frame).coverage(draws=400, seed=0).table
    assert (table.loc[table["method"] == "neyman", "coverage"] > 0.91).all()
    assert (table["mean_width"] < 1).all()


def test_width_and_power_follow_the_t_distribution():
    """With three blocks the two methods have 2 and 6 degrees of freedom for the whole-plot factor."""
    found = analyze(trial((1,) * 4, (1,) * 4, blocks=3, seed=1)).coverage(draws=2000, seed=0)
    rows = found.table.query("scenario == 'constant' and term == 'A'").set_index("method")
    assert list(found.table)[-1] == "power"
    for method, df in (("neyman", 2), ("classical", 6)):
        expected = stats.t.isf(0.025, df) * stats.chi.mean(df) / df**0.5 / stats.norm.isf(0.025)
        assert rows.loc[method, "mean_width"] / rows.loc[method, "needed_width"] == pytest.approx(expected, rel=0.07)
    assert rows.loc["classical", "power"] > 1.3 * rows.loc["neyman", "power"]
    assert "Safe, but wide" in repr(found) and "method='classical'" in repr(found)


def test_power_is_the_miss_rate_without_an_effect_and_full_with_a_huge_one():
    frame = trial((8, 8), (2, 2))
    frame["y"] += 50 * (frame["B"] == "b1") - frame.groupby("A")["y"].transform("mean")
    found = analyze(frame).coverage(draws=2000, seed=0)
    rows = found.table.query("scenario == 'constant' and method == 'neyman'").set_index("term")
    assert_allclose(rows["power"][["A", "B"]], [1 - rows["coverage"]["A"], 1])
    assert "About as promised" in repr(found) and "classical" not in set(found.table["method"])


@pytest.mark.parametrize("lost", [[], [5]])
def test_the_verdict_is_of_the_method_that_was_asked_for(lost):
    result = analyze(trial((1, 1, 1), (1, 1, 1), blocks=8).drop(index=lost), method="classical")
    found = result.coverage(draws=400, seed=0)
    rows = found.table.query("scenario == 'constant' and method == 'classical'")
    widths = (result.effects["conf_high"] - result.effects["conf_low"]).groupby(result.effects["term"], sort=False)
    assert rows["coverage"].between(0.92, 0.98).all()
    assert_allclose(rows["mean_width"], widths.mean(), rtol=0.06)
    assert "coverage of the classical intervals" in repr(found)


def test_the_papers_study_opens_with_its_conclusion():
    study = sp.coverage_study(outcome_types="V", additivities="strict", draws=400, seed=0)
    opening = " ".join(repr(study).split("\n\n")[0].split())
    assert "Of 3 cases" in opening and "1 for the completely randomised one" in opening


@pytest.mark.parametrize(("blocks", "arms"), [(2, 2), (2, 3)])
def test_the_large_steps_of_a_small_sound_trial_are_a_note(blocks, arms):
    found = analyze(trial((1,) * arms, (1, 1, 1), blocks=blocks)).coverage(seed=0)
    assert found.table.query("method == 'neyman'")["coverage"].min() < 0.9
    assert "Too few plots to tell" in repr(found) and "as wide as needed" in " ".join(repr(found).split())


def test_a_real_shortfall_is_a_warning():
    frame = trial((30, 6), (1, 1), plot_sd=0)
    frame["y"] += (frame["A"] == "a1") * 10 * (-1) ** frame["plot"]
    assert "Less than promised" in repr(analyze(frame, method="classical").coverage(seed=0))
