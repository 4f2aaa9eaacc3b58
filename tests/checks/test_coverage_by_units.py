"""Own-design coverage beyond two stages, and with covariates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pages import opened
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp


def constant(found, method):
    return found.table.query("scenario == 'constant' and method == @method").set_index("term")


@pytest.mark.parametrize("name", DESIGNS)
def test_re_runs_have_the_standard_errors_of_the_analysis_of_variance(name):
    """Under constant effects each contrast must vary as its own stratum's mean square says, and be covered."""
    frame, roles = designed(name, 8, (5, 3, 2))
    result = sp.analyze(frame, **roles, method="classical")
    found = result.coverage(draws=1500, seed=0)
    rows, errors = constant(found, "classical"), result.effects.groupby("term")["std_error"].mean()
    assert_allclose(rows["needed_width"] / (2 * 1.96), errors[rows.index], rtol=0.07)
    assert rows["coverage"].between(0.925, 0.975).all() and (rows["bias"].abs() < 0.1 * errors[rows.index]).all()
    assert set(result.tests["term"]) - set(rows.index) == ({"C"} if name in ("sites", "repeated") else set())
    assert (found.table.query("method == 'neyman'")["coverage"] > 0.92).all()


@pytest.mark.parametrize("name", DESIGNS)
def test_gaps_and_a_lost_whole_plot(name):
    frame, roles = designed(name, 8, (4, 2, 2), gaps=3)
    frame["y"] = frame["y"].mask((frame["block"] == 1) & (frame["A"] == "a0"))
    found = sp.analyze(frame, **roles).coverage(draws=30, seed=0)
    rows = found.table.query("method == 'neyman'")
    assert rows["coverage"].mean() > 0.92 and not rows["failed"].any()
    assert "same gaps" in opened(found)


def test_the_mixed_model_is_refitted_where_there_are_gaps():
    frame, roles = designed("split-split", 8, (3, 2, 2), gaps=3)
    result = sp.analyze(frame, **roles, method="classical")
    rows = constant(result.coverage(draws=40, seed=0), "classical")
    widths = (result.effects["conf_high"] - result.effects["conf_low"]).groupby(result.effects["term"]).mean()
    assert_allclose(rows["mean_width"], widths[rows.index], rtol=0.15)
    assert rows["coverage"].mean() > 0.9


@pytest.mark.parametrize("on", ["plot", "unit"])
def test_a_covariate_stays_with_its_unit_and_narrows_the_intervals(on):
    frame, rng = trial((10, 10), (1, 1, 1)), np.random.default_rng(1)
    frame["x"] = rng.normal(size=21)[frame["plot"]] + (on == "unit") * rng.normal(size=len(frame))
    frame["y"] += 4 * frame["x"]
    result = analyze(frame, covariates="x")
    adjusted, plain = (constant(own.coverage(draws=600, seed=0), "neyman") for own in (result, analyze(frame)))
    widths = (result.effects["conf_high"] - result.effects["conf_low"]).groupby(result.effects["term"]).mean()
    assert adjusted["coverage"].between(0.925, 0.98).all()
    assert_allclose(adjusted["mean_width"], widths[adjusted.index], rtol=0.35)
    assert adjusted.loc["A", "mean_width"] < 0.5 * plain.loc["A", "mean_width"]


def test_a_draw_in_which_a_covariate_follows_a_treatment_fails_alone():
    frame = trial((3, 3))
    frame["x"] = frame["plot"].isin([1, 2, 4])
    found = analyze(frame, covariates="x").coverage(draws=200, seed=0)
    assert constant(found, "neyman").loc["A", "failed"] / 200 == pytest.approx(2 / 20, abs=0.06)


def test_a_term_with_one_level_left_is_passed_over():
    frame = trial((4, 4))
    frame["y"] = frame["y"].mask((frame["A"] == "a1") & (frame["B"] == "b1"))
    assert analyze(frame).coverage(draws=20, seed=0).table["term"].unique().tolist() == ["A", "B"]


def test_a_yes_no_outcome_in_strips():
    frame, roles = designed("strip", 20, (3, 3))
    found = sp.analyze(frame.assign(y=frame["y"] > 20), **roles).coverage(draws=500, seed=0)
    assert (found.table.query("method == 'neyman'")["coverage"] > 0.92).all() and "yes/no" in opened(found)


def test_each_check_names_the_scale():
    result = analyze(trial((4, 4)), transform="log")
    for found in (result.diagnose(), result.coverage(draws=20), result.randomization_test(draws=20)):
        assert "on the log scale" in " ".join(opened(found).split())


def test_a_term_whose_error_a_covariate_used_up_is_not_checked():
    frame, roles = designed("split-plot", 2, (2, 3))
    result = sp.analyze(frame.assign(x=frame.groupby(["block", "A"]).ngroup() ** 2), **roles, covariates="x")
    assert set(result.coverage(draws=20, seed=0).table["term"]) == {"B", "A:B"}
    assert result.randomization_test(draws=20).table["p_value"].isna().tolist() == [True, False, False]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_re_run_that_the_mixed_model_fits_exactly():
    frame, roles = designed("sites", 2, (2, 2, 2), seed=564, gaps=1)
    frame["x"] = np.random.default_rng(5564).normal(size=len(frame))
    frame["x"] = frame.groupby(["block", "A"])["x"].transform("first")
    table = sp.analyze(frame, **roles, covariates="x").coverage(draws=60, seed=0).table
    assert "classical" in set(table["method"]) and table["coverage"].between(0, 1).all()
