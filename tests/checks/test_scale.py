"""The diagnostics name the transform that suits an outcome, and are content once it is applied."""

import numpy as np
import pytest
from scipy import special
from tables import analyze, read, shared, trial

import sp_notebook as sp

TABLE = trial((1, 1, 1), (1,) * 4, blocks=12, plot_sd=0.3).assign(
    level=lambda frame: frame["A"].str[1].astype(int) + frame["B"].str[1].astype(int)
)
NOISE = np.random.default_rng(0).normal(size=len(TABLE))
SHARES = special.expit(TABLE["level"] * 1.5 - 4 + 0.5 * NOISE)


def verdicts(found):
    return found.table.set_index("check")["verdict"]


@pytest.mark.parametrize(
    ("y", "options", "transform"),
    [
        (np.exp(0.6 * TABLE["level"] + 0.3 * NOISE), {}, "log"),
        ((3 + 2 * TABLE["level"] + 0.5 * NOISE) ** 2, {}, "sqrt"),
        (np.random.default_rng(0).poisson(1 + 3 * TABLE["level"] ** 2), {}, "sqrt"),
        (SHARES, {}, "logit"),
        ((40 * SHARES).round(), {"total": 40}, "logit"),
    ],
)
@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_spread_that_follows_the_mean_names_its_transform(y, options, transform, method):
    frame = TABLE.assign(y=y)
    found = analyze(frame, method=method, **options).diagnose()
    assert (found.suggested_transform, found.suggested_total) == (transform, None)
    assert verdicts(found)["Scale"] == "warning" and f"transform='{transform}'" in repr(found)
    after = analyze(frame, method=method, transform=transform, **options).diagnose()
    assert after.suggested_transform is None and " scale" in after.conclusion


def test_percentages_are_given_their_total():
    found = analyze(TABLE.assign(**{"cover %": 100 * SHARES}), outcome="cover %").diagnose()
    assert (found.suggested_transform, found.suggested_total) == ("logit", 100)


def test_a_transform_that_goes_too_far_is_traded_for_a_milder_one():
    found = analyze(TABLE.assign(y=(2 + 3 * TABLE["level"] + 0.5 * NOISE) ** 2), transform="log").diagnose()
    assert found.suggested_transform == "sqrt" and "falls as the mean grows" in found.conclusion


@pytest.mark.parametrize(
    "y", [TABLE["y"], TABLE["y"] + 30 * (TABLE.index == 143), TABLE["level"] * NOISE, TABLE["y"] > 12]
)
def test_none_is_named_for_sound_data_one_slip_negative_values_or_yes_no(y):
    assert analyze(TABLE.assign(y=y)).diagnose().suggested_transform is None


def test_three_skewed_levels_in_five_blocks():
    roles = {"whole_plot": ["block", "cover"], "whole_plot_factors": "cover", "sub_plot_factors": "nitrogen"}
    found = sp.analyze(read(shared("cases", "log_outcome.csv")), outcome="flux", block="block", **roles).diagnose()
    assert found.suggested_transform == "log" and "more under nitrogen=N2 than under nitrogen=N0" in found.conclusion
    assert verdicts(found)[["Equal spread", "Scale"]].eq("warning").all()


def test_an_interval_for_a_share_that_leaves_its_range():
    roles = {"whole_plot": "chamber", "whole_plot_factors": "temperature", "sub_plot_factors": "pretreatment"}
    found = sp.analyze(read(shared("cases", "germination.csv")), outcome="germinated", total="sown", **roles).diagnose()
    assert found.suggested_transform == "logit" and "leaves the possible range" in found.conclusion


def scale_row(found):
    return found.table.set_index("check").loc["Scale"]


def test_none_is_named_where_many_values_are_zero():
    counts = np.random.default_rng(0).poisson(TABLE["level"] ** 2) * (TABLE["level"] > 1)
    found = analyze(TABLE.assign(y=counts)).diagnose()
    assert found.suggested_transform is None and "should help" not in found.conclusion
    assert f"{(counts == 0).mean():.0%} of the values are 0" in scale_row(found)["advice"]


def test_none_is_named_for_a_score():
    scores = np.exp(0.35 * TABLE["level"] + 0.3 * NOISE).round().clip(1, 9)
    found = analyze(TABLE.assign(y=scores)).diagnose()
    assert found.suggested_transform is None and "steps of a score" in scale_row(found)["advice"]


def test_none_is_named_that_leaves_the_spread_as_uneven():
    frame = TABLE.assign(y=200 + 5 * TABLE["level"] + 0.3 * 1.7 ** TABLE["level"] * NOISE)
    found = analyze(frame).diagnose()
    assert scale_row(found)["verdict"] == "warning" and found.suggested_transform is None
    assert scale_row(analyze(frame, transform="log").diagnose())["verdict"] == "warning"
