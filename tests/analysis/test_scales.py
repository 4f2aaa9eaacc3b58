"""Transforms, shares, and the natural order of levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tables import NUMBERS, analyze, read, shared, trial

import sp_notebook as sp

COUNTS = trial((4, 4), (1, 1, 1)).assign(y=lambda f: (2 * f["y"] - 12).round(), sown=lambda f: 20 + f.index % 3)


@pytest.mark.parametrize(
    ("options", "by_hand"),
    [
        ({"transform": "log"}, "log(y)"),
        ({"transform": "log1p"}, "log(1 + y)"),
        ({"transform": "sqrt"}, "y ** 0.5"),
        ({"total": "sown"}, "y / sown"),
        ({"total": 25, "transform": "arcsine"}, "arcsin((y / 25) ** 0.5)"),
        ({"total": "sown", "transform": "logit"}, "log((y + 0.5) / (sown - y + 0.5))"),
    ],
)
@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_it_is_the_analysis_of_the_transformed_column(options, by_hand, method):
    result, plain = analyze(COUNTS, **options, method=method), analyze(COUNTS.eval(f"y = {by_hand}"), method=method)
    assert_allclose(result.effects[NUMBERS], plain.effects[NUMBERS], atol=1e-12)
    again = {"df": COUNTS}
    exec(result.code(), again)
    assert again["result"].effects.equals(result.effects)
    if "transform" in options:
        means = result.means
        assert (means["response_low"] < means["response"]).all() and (means["response"] < means["response_high"]).all()
        assert "scale" in repr(result) and "scale" in repr(result.compare("B", letters=True))


def test_under_the_log_means_are_geometric_and_differences_are_ratios():
    result = analyze(COUNTS, transform="log")
    assert_allclose(result.means["response"], COUNTS.groupby(["A", "B"])["y"].agg(stats.gmean))
    by_arm = COUNTS.groupby("A")["y"].agg(stats.gmean)
    assert result.effects["ratio"][0] == pytest.approx(by_arm["a1"] / by_arm["a0"])
    found = result.compare("A", letters=True)
    assert found.table["ratio"][0] == result.effects["ratio"][0]
    assert_allclose(found.letters["response"], by_arm.sort_values(ascending=False))


def test_the_shared_cases():
    flux = read(shared("cases", "log_outcome.csv"))
    roles = {"whole_plot": ["block", "cover"], "whole_plot_factors": "cover", "sub_plot_factors": "nitrogen"}
    cover = sp.analyze(flux, **roles, block="block", transform="log").mixed_model().effects.iloc[0]
    assert_allclose(cover[["ratio", "ratio_low", "ratio_high"]].astype(float), [1.21, 0.72, 2.05], atol=0.005)
    seeds = sp.analyze(read(shared("cases", "germination.csv")), total="sown", transform="logit")
    assert seeds.outcome == "germinated" and seeds.means["response_low"].gt(0).all()
    assert seeds.means["response_high"].lt(1).all()


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (0, {"transform": "log"}, "row 3.*log1p"),
        (-2, {"transform": "sqrt"}, "row 3"),
        (5, {"transform": "logit"}, "row 0.*total"),
        (40, {"total": "sown"}, "40 out of 20 in row 3"),
        (5, {"total": "sowm"}, "Did you mean 'sown'"),
        (5, {"total": "y"}, "both outcome and total"),
        (5, {"transform": "cube"}, "The choices are"),
        (5, {"transform": "log10"}, "Use transform=.log."),
    ],
)
def test_a_value_outside_the_range_is_named(value, options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        analyze(COUNTS.assign(y=COUNTS["y"].mask(COUNTS.index == 3, value)), **options)


def test_a_coefficient_of_variation_does_not_depend_on_the_unit():
    frame = trial((4, 4), (1, 1, 1)).eval("y = y + 50")
    plain = analyze(frame).anova()
    for unit in (0.01, 1, 1000):
        logged = analyze(frame.assign(y=frame["y"] * unit), transform="log").anova()
        assert_allclose(logged.strata["cv"], 100 * np.sqrt(np.exp(logged.strata["mean_sq"]) - 1))
        assert_allclose(logged.strata["cv"], plain.strata["cv"], rtol=0.1)
    logits = analyze(frame, total=100, transform="logit").anova()
    assert logits.strata["cv"].isna().all() and "Logits have no CV" in repr(logits)
