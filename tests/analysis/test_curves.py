"""Curves for a dose, against R's values, scipy's least squares and brute force."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from tables import DESIGNS, designed, read, shared

import sp_notebook as sp

DOSES = np.array([20.0, 50, 80, 120, 160, 220])
FORMULAS = {
    "linear-plateau": (lambda x, a, b, k: a + b * np.minimum(x, k), (3, 0.03, 105)),
    "quadratic-plateau": (lambda x, a, b, k: a + b * (1 - (1 - np.minimum(x, k) / k) ** 2), (3, 4, 150)),
    "mitscherlich": (lambda x, a, b, k: a + b * (1 - np.exp(-x / k)), (3, 4, 50)),
}
WITH_DOSES = [
    "labest_banzattoqd7_2_1", "labest_banzattoqd7_3_3", "labest_demetriotb7_1", "agridat_bachmaier_nitrogen",
    "agridat_hernandez_nitrogen", "yates_oats", "agritutorial_greenrice",
]  # fmt: skip
each_method = pytest.mark.parametrize("method", ["neyman", "classical"])


def dosed(response, sd=0.15, seed=0, doses=DOSES, **options):
    """A simulated split-plot in four blocks, with the dose inside whole plots."""
    rng = np.random.default_rng(seed)
    frame = pd.MultiIndex.from_product([range(4), ["p", "q"], doses], names=["block", "A", "N"]).to_frame(index=False)
    noise = rng.normal(size=len(frame)) + rng.normal(size=8).repeat(len(doses))
    frame["y"] = response(frame["N"], frame["A"] == "q") + sd * noise
    return sp.analyze(frame, design=sp.Design(["block", "A"], "A", "N", "block"), outcome="y", **options)


def peaked(x, _=0):
    return 3 + 0.056 * x - 0.0002 * x**2


@pytest.mark.parametrize("name", WITH_DOSES)
def test_tests_and_optima_match_r(name):
    about = json.loads(shared("trials", "designs.json").read_text())[name]
    roles = dict(about["design"])
    if "factors" in roles:
        roles |= {"whole_plot": [], "whole_plot_factors": roles.pop("factors"), "sub_plot_factors": []}
        roles.pop("factors", None)
    frame = read(shared("trials", about.get("file", f"{name}.csv")))
    result = sp.analyze(frame, design=sp.Design(**roles), outcome=about["outcome"], method="classical")
    found = result.curve(about["dose"], shape="quadratic", price_ratio=about.get("price_ratio", 0))
    expected = pd.read_csv(shared("expected", "trials.csv")).query("data == @name")
    tests = expected.query("what == 'curve'")[["value", "df_num", "df_den", "p_value"]]
    assert_allclose(found.tests.drop(columns="source"), tests, rtol=1e-8)
    best = expected.query("what == 'optimum'")["value"]
    if len(best):
        assert_allclose(found.optimum.loc[0, ["dose", "conf_low", "conf_high"]].astype(float), best, rtol=1e-8)
    recommended = found.optimum.iloc[0].status == "found"
    assert not recommended or frame[about["dose"]].min() <= found.optimum.iloc[0].dose <= frame[about["dose"]].max()
    assert recommended == (name not in ("labest_demetriotb7_1", "yates_oats", "agritutorial_greenrice", WITH_DOSES[1]))


@pytest.mark.parametrize("shape", FORMULAS)
def test_a_levelling_curve_is_that_of_least_squares(shape):
    formula, truth = FORMULAS[shape]
    result = dosed(lambda x, _: formula(x, *truth), method="classical")
    found, means = result.curve("N", shape=shape), result.means.groupby("N")["mean"].mean()
    error = result.anova().critical_differences.set_index("comparison")["std_error_of_mean"]["N"]
    fitted, covariance = optimize.curve_fit(formula, DOSES, means, truth, np.full(6, error), True)
    assert_allclose(found.coefficients["estimate"], fitted, rtol=1e-5)
    assert found.coefficients["std_error"][2] == pytest.approx(covariance[2, 2] ** 0.5, rel=1e-3)
    assert_allclose(found.predict(DOSES)["response"], formula(DOSES, *fitted), rtol=1e-6)
    left = ((means - formula(DOSES, *fitted)) ** 2).sum()
    assert found.coefficients["r_squared"][0] == pytest.approx(1 - left / means.var() / 5)
    assert found.tests["statistic"].iloc[-1] == pytest.approx(left / 3 / error**2, rel=1e-4)


@pytest.mark.parametrize("shape", ["linear-plateau", "quadratic-plateau"])
def test_the_interval_of_a_plateau_is_the_profile_of_its_sum_of_squares(shape):
    formula, truth = FORMULAS[shape]
    result = dosed(lambda x, _: formula(x, *truth), method="classical")
    means, error = result.means.groupby("N")["mean"].mean(), result.anova().critical_differences.iloc[1]
    bends = np.arange(60, 220, 0.05)
    squares = np.array([np.polyfit(formula(DOSES, 0, 1, k), means, 1, full=True)[1][0] for k in bends])
    kept = bends[squares <= squares.min() + (stats.t.ppf(0.975, error["df"]) * error["std_error_of_mean"]) ** 2]
    best = result.curve("N", shape=shape).optimum.iloc[0]
    assert [best.dose, best.conf_low, best.conf_high] == pytest.approx(
        [bends[squares.argmin()], *kept[[0, -1]]], abs=0.2
    )


@pytest.mark.parametrize("transform", [None, "log", "sqrt"])
@pytest.mark.parametrize("shape", ["quadratic", "cubic", *FORMULAS])
def test_the_economic_optimum_is_the_most_profitable_dose_on_the_users_scale(shape, transform):
    found = dosed(peaked, transform=transform).curve("N", shape=shape, price_ratio=0.012)
    grid = found.predict(np.arange(20, 220, 0.1))
    best, top = found.optimum.iloc[0], grid.loc[(grid["response"] - 0.012 * grid["dose"]).idxmax()]
    assert [best.dose, best.response] == pytest.approx([top["dose"], top["response"]], abs=0.1)
    assert best.conf_low < best.dose < best.conf_high


def test_the_default_interval_of_a_parabola_is_fiellers_on_the_blocks():
    result = dosed(peaked, sd=0.4)
    frame, best = result._analysis.detection.table.frame, result.curve("N", shape="quadratic").optimum.iloc[0]
    c, b, _ = np.polyfit(DOSES, frame.pivot_table("y", "N", "block"), 2)
    for end in (best.conf_low, best.conf_high):
        assert stats.ttest_1samp(b + 2 * c * end, 0).pvalue == pytest.approx(0.05)


@each_method
@pytest.mark.parametrize("name", DESIGNS)
def test_a_dose_is_judged_against_the_error_of_its_own_stratum(name, method):
    frame, roles = designed(name, levels=(4, 4, 2))
    frame[["A", "B"]] = frame[["A", "B"]].apply(lambda column: 10 * column.str[1].astype(int) ** 2)
    result = sp.analyze(frame, **roles, method=method)
    for factor in "AB":
        tests, trend = result.curve(factor, shape="linear").tests, result.trend(factor).table
        assert_allclose(tests[["p_value", "df_den"]][:3], trend[["p_value", "df"]], rtol=1e-7)


@each_method
def test_curves_differ_as_the_interaction_does(method):
    result = dosed(lambda x, q: peaked(x) + 0.01 * x * q, doses=np.arange(0.0, 250, 50), method=method)
    found = result.curve("N", by="A", shape="quadratic")
    differences = found.differences.set_index("source")
    assert_allclose(differences.loc["all"], result.tests.iloc[2, 1:].astype(float), rtol=1e-7)
    assert differences["p_value"]["linear"] < 0.01 < differences["p_value"]["quadratic"]
    assert found.optimum["A"].tolist() == ["p", "q"]
    assert found.optimum["dose"].tolist() == pytest.approx([140, 165], abs=8)


@pytest.mark.parametrize(
    ("response", "shape", "status"),
    [
        (lambda x, _: 3 + 0.01 * x, "linear", "above"),
        (lambda x, _: 3 - 0.01 * x, "linear", "below"),
        (lambda x, _: 3 + 0 * x, "linear", "undetermined"),
        (peaked, "quadratic", "found"),
        (lambda x, _: 9 - peaked(x), "quadratic", "minimum"),
        (lambda x, _: 3 + 0.0001 * x**2, "quadratic", "above"),
        (lambda x, _: 3 + 0.05 * np.minimum(x, 90), "linear-plateau", "found"),
        (lambda x, _: 9 - 9 * np.exp(-x / 45), "mitscherlich", "no maximum"),
        (lambda x, _: 3 + np.sin(x / 15), None, "lack of fit"),
    ],
)
def test_the_simplest_shape_that_fits_is_chosen_and_no_optimum_is_invented(response, shape, status):
    found = dosed(response, sd=0.05, method="classical").curve("N")
    assert (next(iter(found.coefficients["shape"]), None), found.optimum.iloc[0].status) == (shape, status)
    assert np.isnan(found.optimum.iloc[0].dose) == (status != "found")


@pytest.mark.parametrize("shape", FORMULAS)
def test_a_response_that_never_levels_off_has_no_optimum(shape):
    best = dosed(lambda x, _: 3 + 0.01 * x).curve("N", shape=shape, price_ratio=0.001).optimum.iloc[0]
    assert best.status == "above" and np.isnan(best.dose) and best.conf_high == np.inf


def test_time_has_a_curve_but_no_optimum():
    frame, roles = designed("repeated", levels=(2, 2, 4))
    found = sp.analyze(frame.assign(C=frame["C"].str[1].astype(int)), **roles).curve("C", shape="quadratic")
    assert found.optimum["status"].tolist() == ["time"] and len(found.coefficients) == 3


def test_the_dose_for_a_response_is_where_the_band_crosses_it():
    found = dosed(lambda x, _: np.exp(1 + 0.005 * x), transform="log").curve("N", shape="linear")
    dose = found.dose_for(5.0).iloc[0]
    band = found.predict(np.array([dose.dose, dose.conf_low, dose.conf_high]))
    assert [band["response"][0], band["conf_high"][1], band["conf_low"][2]] == pytest.approx([5, 5, 5])
    assert found.dose_for(50.0).iloc[0].status == "above"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factor": "A"}, "amounts or dates"),
        ({"factor": "N", "shape": "cubic"}, "needs 4 doses.*shape='quadratic'"),
        ({"factor": "N", "shape": "plateau"}, "Did you mean"),
        ({"factor": "N", "price_ratio": -1}, "cannot be negative"),
    ],
)
def test_a_curve_that_cannot_be_fitted_says_why(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        dosed(peaked, doses=DOSES[:3]).curve(**options)


@pytest.mark.parametrize(
    ("response", "degree"),
    [(lambda x, _: 3 + 0.01 * x - 2e-5 * x**2, 1), (lambda x, _: 3 + 0.02 * np.minimum(x, 130), 2)],
)
def test_the_next_trend_counts_against_a_polynomial_whose_lack_of_fit_does_not_show(response, degree):
    shape, seen = ["linear", "quadratic"][degree - 1], 0
    for seed in range(25):
        result = dosed(response, sd=0.4, seed=seed, doses=np.arange(0.0, 320, 20), method="classical")
        p_values = result.curve("N", shape=shape).tests["p_value"]
        if p_values[degree] < 0.01 and p_values[3] > 0.05:
            seen += 1
            assert result.curve("N").coefficients["shape"][0] != shape
    assert seen


def curves_on_a_grid(means):
    """By brute force: for each shape, many curves' heights at every whole dose from 0, and their sums of squares."""
    x, at = np.arange(301.0), DOSES.astype(int)
    rises = {"quadratic": [-((x - k) ** 2) for k in np.arange(60, 300, 0.5)]}
    rises |= {name: [formula(x, 0, 1, k) for k in np.arange(21, 300, 0.5)] for name, (formula, _) in FORMULAS.items()}
    for name, each in rises.items():
        centred = np.array([rise - rise[at].mean() for rise in each])
        slopes = centred[:, at] @ means / (centred[:, at] ** 2).sum(1)
        heights = means.mean() + np.concatenate([centred * slopes[:, None] * f for f in np.linspace(0.7, 1.3, 25)])
        yield name, heights, ((heights[:, at] - means) ** 2).sum(1)


@pytest.mark.parametrize(("truth", "seed"), [("linear-plateau", 0), ("quadratic-plateau", 1), ("mitscherlich", 1)])
def test_a_chosen_shape_has_the_optima_of_all_curves_that_fit_nearly_as_well_as_the_best(truth, seed):
    formula, parameters = FORMULAS[truth]
    result = dosed(lambda x, _: formula(x, *parameters), sd=0.4, seed=seed, method="classical")
    means, error = result.means.groupby("N")["mean"].mean(), result.anova().critical_differences.iloc[1]
    chosen = result.curve("N", price_ratio=0.005)
    own = result.curve("N", shape=chosen.coefficients["shape"][0], price_ratio=0.005).optimum.iloc[0]
    _, heights, squares = zip(*curves_on_a_grid(means.to_numpy()), strict=True)
    heights, squares = np.concatenate(heights), np.concatenate(squares)
    kept = squares <= squares.min() + (stats.t.ppf(0.975, error["df"]) * error["std_error_of_mean"]) ** 2
    optima = [*(heights[kept] - 0.005 * np.arange(301)).argmax(1), own.conf_low, own.conf_high]
    best = chosen.optimum.iloc[0]
    assert [best.conf_low, best.conf_high] == pytest.approx([min(optima), max(optima)], abs=1.5)
    assert best.dose == own.dose and best.conf_high - best.conf_low > own.conf_high - own.conf_low + 5


def test_shapes_that_fit_clearly_worse_do_not_widen_the_interval():
    result = dosed(lambda x, _: 3 + 0.05 * np.minimum(x, 90), sd=0.05, method="classical")
    chosen, given = result.curve("N"), result.curve("N", shape="linear-plateau")
    assert chosen.optimum.equals(given.optimum) and chosen.dose_for(6.0).equals(given.dose_for(6.0))


def test_a_chosen_parabola_allows_for_a_lopsided_peak():
    def lopsided(x, _):
        return 3 + 0.066 * x - 0.00034 * x**2 + 4.8e-7 * x**3

    result = dosed(lopsided, sd=0.5, seed=3, doses=np.arange(0.0, 300, 50), method="classical")
    chosen, parabola, cubic = (result.curve("N", shape=shape).optimum.iloc[0] for shape in (None, "quadratic", "cubic"))
    assert chosen.dose == parabola.dose and cubic.conf_low < chosen.conf_low < cubic.dose < parabola.conf_low


def test_the_dose_for_a_response_allows_for_other_shapes_too():
    result = dosed(lambda x, _: 3 + 4 * (1 - np.exp(-x / 50)), sd=0.5, seed=1, method="classical")
    curve = result.curve("N")
    chosen, own = curve.dose_for(6.0).iloc[0], result.curve("N", shape=curve.coefficients["shape"][0]).dose_for(6.0)
    assert chosen.dose == own["dose"][0] and chosen.conf_high >= own["conf_high"][0]
    assert chosen.conf_low < min(own["conf_low"][0], result.curve("N", shape="mitscherlich").dose_for(6.0)["dose"][0])
