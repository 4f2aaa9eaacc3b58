"""The numbers of `regress`, against lmerTest, statsmodels and hand calculations."""

import json
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from tables import public, read, shared
from worksheets import factorial, surface

import sp_notebook as sp

FITS = json.loads((Path(__file__).parent / "reference" / "lmertest.json").read_text())
QUADRATIC = ["temp", "speed", "temp:speed", "temp^2", "speed^2"]


def refit(name, **changed):
    about = FITS[name]
    frame = read(shared(about["file"])) if "file" in about else pd.DataFrame(about["table"])
    return sp.regress(frame, **{"outcome": "y", **about["arguments"], **changed})


def by_term(table):
    table = pd.DataFrame(table)
    return table.set_index(table["term"].map(lambda name: ":".join(sorted(name.split(":")))))


@pytest.mark.parametrize("name", FITS)
def test_coefficients_and_variances_match_lmertest(name):
    model, expected = refit(name), by_term(FITS[name]["coefficients"])
    found = by_term(model.coefficients)
    found = found[~found.index.str.contains("coat")]  # R leaves out another level
    columns = ["estimate", "std_error", "df", "p_value"]
    assert_allclose(found[columns], expected.loc[found.index, columns], rtol=2e-4, atol=1e-8)
    assert_allclose(sorted(model.strata["variance"]), sorted(FITS[name]["variances"]), rtol=1e-4)
    assert (model.whole_plot_variance, model.residual_variance) == tuple(model.strata["variance"].iloc[[0, -1]])


@pytest.mark.parametrize("name", [name for name in FITS if name not in ("real_units", "lacking_a_lower_term")])
def test_tests_of_centred_factors_match_lmertest(name):
    found = by_term(refit(name).tests)
    expected = by_term(FITS[name]["tests"]).loc[found.index]
    assert_allclose(found["statistic"], expected["statistic"], rtol=1e-4)
    assert_allclose(found["df_den"], expected["df_den"], rtol=1e-3)


@pytest.mark.parametrize("name", [name for name in FITS if "at" in FITS[name]])
def test_predictions_match_lmertest(name):
    expected = pd.DataFrame(FITS[name]["predictions"])
    assert_allclose(refit(name).predict(FITS[name]["at"])[list(expected)], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["daewr_cakeb", "daewr_cpipe"])
def test_a_response_surface_gets_the_full_quadratic_by_default(name):
    assert set(refit(name, terms=None).terms) == set(FITS[name]["arguments"]["terms"])


def test_the_answers_of_the_cases():
    resin = by_term(refit("fractional").coded).loc["Resin"]
    assert (resin["estimate"], resin["effect"]) == pytest.approx((0.8, 1.6))
    curvature = by_term(refit("centre_points").coefficients).loc["X3^2"]
    assert (round(curvature["p_value"], 3), curvature["aliased_with"]) == (0.016, "X1^2 = X2^2")
    temp = by_term(refit("unreplicated").coefficients).loc["Temp"]
    assert (round(temp["p_value"], 3), temp["stratum"]) == (0.011, "whole plot")


def test_without_whole_plots_it_is_least_squares():
    frame = surface().assign(coat=lambda f: np.resize(["p", "q", "r", "q"], len(f)))
    model = sp.regress(frame, outcome="y", whole_plot=[], terms=["temp*speed", "coat"])
    expected = smf.ols("y ~ temp * speed + C(coat, Sum('p'))", frame).fit()
    order = [0, 3, 4, 5, 1, 2]
    assert model.coefficients["term"].tolist() == ["Intercept", "temp", "speed", "temp:speed", "coat[q]", "coat[r]"]
    assert_allclose(model.coefficients["estimate"], expected.params.iloc[order])
    assert_allclose(model.coefficients["p_value"], expected.pvalues.iloc[order], rtol=1e-6)
    bounds = expected.get_prediction(frame).summary_frame()[["mean_ci_lower", "obs_ci_lower", "obs_ci_upper"]]
    assert_allclose(model.predict()[["conf_low", "pred_low", "pred_high"]], bounds)
    assert_allclose(model.residuals["residual"], expected.resid, atol=1e-9)


def test_lenths_method_by_hand():
    """Whole plots: the median size is 0.5, so s0 = 0.75, and 6 and 2 pass 1.875. The median of the rest is 0.4.

    Sub-plots: the median is 0.125, so s0 = 0.1875, and only 3 passes 0.469. The median of the rest is 0.1.
    """
    whole = {"A": 6, "B": -2, "C": 0.5, "A:B": -0.1, "A:C": 0.4, "B:C": 0.9, "A:B:C": -0.2}
    inside = {"D": 3, "A:D": 0.05, "B:D": -0.1, "C:D": 0.15, "A:B:D": 0.2, "A:C:D": -0.02, "B:C:D": 0.3, "A:B:C:D": 0}
    frame = factorial("ABC", "D")
    frame["y"] = 50 + sum(size * frame[term.split(":")].prod(axis=1) for term, size in (whole | inside).items())
    model = sp.regress(frame, whole_plot="plot", terms="A*B*C*D")
    assert_allclose(model.strata["pseudo_std_error"], [0.6, 0.15])
    assert model.strata["error_from"].tolist() == ["Lenth", "Lenth"]
    for sizes, error in ((whole, 0.6), (inside, 0.15)):
        found, size, df = by_term(model.coefficients).loc[list(sizes)], np.array([*sizes.values()]), len(sizes) / 3
        assert_allclose(found["p_value"], 2 * stats.t.sf(abs(size) / error, df))
        assert_allclose(found["conf_high"], size + error * stats.t.ppf(0.975, df))
        assert_allclose(by_term(model.tests).loc[list(sizes), "p_value"], found["p_value"])


def test_plasma_has_its_known_active_effects():
    model = sp.regress(public("daewr_plasma"), whole_plot=list("ABCD"), terms="A*B*C*D*E")
    assert set(model.tests.query("p_value < 0.05")["term"]) == {"D", "A:D", "E", "A:E"}


@pytest.mark.parametrize("lost", [[], [5]])
def test_a_stratum_with_an_error_keeps_it_beside_one_without(lost):
    frame = factorial("ABC", "DE").drop(index=lost)
    model = sp.regress(frame, whole_plot="plot", terms=["A*B*C", "D*E", "A:D"])
    assert model.strata["error_from"].tolist() == ["Lenth", "residuals"]
    inside = ["D", "E", "D:E", "A:D"]
    expected = smf.ols("y ~ C(plot) + D * E + A:D", frame.drop(columns="C")).fit()
    assert_allclose(by_term(model.coefficients).loc[inside, "p_value"], expected.pvalues[inside], rtol=1e-8)


def test_whole_plots_keep_their_error_when_the_sub_plots_have_none():
    frame = factorial("ABC", "D")
    inside = [":".join([*some, "D"]) for size in range(4) for some in combinations("ABC", size)]
    model = sp.regress(frame, whole_plot="plot", terms=["A", "B", *inside])
    expected = smf.ols("y ~ A + B", frame.groupby("plot").mean()).fit()
    assert_allclose(model.coefficients["p_value"][:3], expected.pvalues, rtol=1e-8)


def test_a_stratum_with_no_error_and_too_few_effects_is_not_tested():
    frame = surface().query("plot in (1, 3, 6)")
    model = sp.regress(frame, whole_plot="plot", terms=["temp", "temp^2", "speed"])
    assert model.coefficients["p_value"].isna().tolist() == [True, True, True, False]
    assert model.coefficients["estimate"].notna().all() and model.predict()["conf_low"].isna().all()
    assert_allclose(model.tests["p_value"][2], smf.ols("y ~ C(plot) + speed", frame).fit().pvalues["speed"])
    assert "has no interval or p-value" in " ".join(model.notices)
    assert "temp^2" not in sp.regress(frame, whole_plot="plot").terms


@pytest.mark.parametrize("shift, scale", [(0, 1e-6), (1e6, 1), (-3e9, 1e5)])
def test_tests_and_predictions_do_not_depend_on_the_units(shift, scale):
    frame = surface()
    moved = frame.assign(temp=frame["temp"] * scale + shift, y=frame["y"] * scale + shift).sample(
        frac=1, random_state=0
    )
    first, second = (sp.regress(table, outcome="y", whole_plot="plot", terms=QUADRATIC) for table in (frame, moved))
    assert_allclose(second.tests["p_value"], first.tests["p_value"], rtol=1e-6)
    assert_allclose((second.predict().sort_index()["pred_low"] - shift) / scale, first.predict()["pred_low"], rtol=1e-6)
    assert_allclose((second.best()["temp"] - shift) / scale, first.best()["temp"], rtol=1e-6)


def test_a_new_run_adds_both_variances():
    """In a balanced design that is a sum of mean squares, with Satterthwaite's degrees of freedom."""
    frame = factorial("ABC", "DE")
    model = sp.regress(frame, whole_plot="plot", terms=["A", "D"])
    whole = 4 * smf.ols("y ~ A", frame.groupby("plot").mean()).fit().mse_resid
    inside = smf.ols("y ~ C(plot) + D", frame.drop(columns="C")).fit().mse_resid
    parts = np.array([whole * (2 / 32 + 1 / 4), inside * (1 / 32 + 3 / 4)])
    half = stats.t.ppf(0.975, parts.sum() ** 2 / (parts**2 / [6, 23]).sum()) * parts.sum() ** 0.5
    found = model.predict({"A": 1, "D": -1})
    assert_allclose(found["pred_high"] - found["estimate"], half, rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_no_setting_on_a_fine_grid_beats_the_best(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(product([10, 20, 40], [-1, 0, 1], [1.5, 2, 2.5], "pqr"), columns=["a", "b", "c", "kind"])
    model = sp.regress(frame.assign(y=rng.normal(size=len(frame))), outcome="y", whole_plot=[])
    steps = [np.linspace(frame[name].min(), frame[name].max(), 15) for name in "abc"]
    grid = model.predict(pd.DataFrame(product(*steps, "pqr"), columns=frame.columns))
    highest, lowest, held = model.best(), model.best("lowest"), model.best(at={"kind": "q", "b": 0})
    assert highest["estimate"][0] >= grid["estimate"].max() - 1e-9
    assert lowest["estimate"][0] <= grid["estimate"].min() + 1e-9
    assert held["estimate"][0] >= grid.query("kind == 'q' and abs(b) < 1e-9")["estimate"].max() - 1e-9
    assert (held["kind"][0], held["b"][0]) == ("q", 0)
    assert not (highest["extrapolated"][0] or lowest["extrapolated"][0])
    assert_allclose(model.predict(highest)["estimate"], highest["estimate"])


def test_the_best_setting_of_a_dome_is_its_top():
    model = sp.regress(surface(), whole_plot="plot", terms=QUADRATIC)
    _, temp, speed, both, temp2, speed2 = model.coefficients["estimate"]
    top = np.linalg.solve([[2 * temp2, both], [both, 2 * speed2]], [-temp, -speed])
    assert_allclose(model.best()[["temp", "speed"]].iloc[0], top, rtol=1e-6)


def test_a_setting_outside_the_range_is_marked():
    model = sp.regress(surface(), whole_plot="plot")
    with pytest.warns(UserWarning, match=r"outside the range tried for 'temp' \(150 to 200\)"):
        assert model.predict({"temp": [200, 201], "speed": 30})["extrapolated"].tolist() == [False, True]


def test_an_exact_fit_has_no_p_values():
    model = sp.regress(factorial("AB", "CD").eval("y = 0.1 + 0.3 * A + 0.7 * D"), whole_plot="plot", terms="A+C+D")
    assert model.coefficients["p_value"].isna().all() and "exactly 0" in " ".join(model.notices)
    assert_allclose(model.coefficients["estimate"], [0.1, 0.3, 0, 0.7], atol=1e-12)
