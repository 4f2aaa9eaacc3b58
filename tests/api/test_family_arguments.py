"""What a family accepts, for one trait or several, and the code that repeats it."""

import numpy as np
import pandas as pd
import pytest
from counts import analyze_counted, counted
from pandas.testing import assert_frame_equal

import sp_notebook as sp

FRAME, OPTIONS = counted("split-plot", "binomial")
ROLES = {name: own for name, own in OPTIONS.items() if name not in ("family", "total", "outcome")}


@pytest.mark.parametrize(
    ("slip", "options", "message"),
    [
        ({"y": -1}, {"family": "count"}, "is -1 in .*row 7.* whole number, 0 or more"),
        ({"y": 2.5}, {"family": "count"}, "is 2.5 in .*row 7.*leave out family"),
        ({"y": 99}, {"family": "binomial", "total": "n"}, r"is 99 out of \d+ in .*row 7"),
        ({"y": 0, "n": 0}, {"family": "binomial", "total": "n"}, "is 0 out of 0 in .*row 7.*leave 'y' blank"),
        ({"n": np.nan}, {"family": "binomial", "total": "n"}, "out of a blank in .*row 7"),
        ({"n": 40.5}, {"family": "binomial", "total": "n"}, "is 40.5 in .*row 7.*exposure='n'"),
        ({"n": 0}, {"family": "count", "exposure": "n"}, "exposure 'n' is 0 in .*row 7"),
        ({}, {"family": "binomial"}, "no yes/no outcome.*total.*family='count'"),
        ({}, {"family": "count", "transform": "sqrt"}, "cannot go with a transform. Leave out transform"),
        ({}, {"family": "count", "total": "n"}, "family='binomial'.*exposure='n'"),
        ({}, {"exposure": "n"}, "Only a count has an exposure. Give family='count'"),
        ({}, {"family": "count", "exposure": "area"}, "'area'"),
        ({}, {"family": "gamma"}, "'count'.*'binomial'"),
        ({}, {"family": "count", "unequal_spread": "A"}, "cannot go with unequal_spread"),
    ],
)
def test_each_mistake_names_the_row_or_the_way_out(slip, options, message):
    frame = FRAME.astype({"n": float})
    for column, value in slip.items():
        frame.loc[7, column] = value
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze(frame, outcome="y", **ROLES, **options)


def test_a_pilot_with_a_family_is_refused_with_the_transform_to_use():
    with pytest.raises(sp.SplitPlotError, match="transform='sqrt'"):
        sp.plan(pilot=analyze_counted("split-plot", "count"))


def test_each_trait_has_its_own_family_and_the_code_repeats_it():
    df = FRAME.assign(weeds=FRAME["y"] * 3, area=np.linspace(1, 2, len(FRAME)), height=np.sin(FRAME.index) + 9)
    each = {"y": {"family": "binomial", "total": "n"}, "weeds": {"family": "count", "exposure": "area"}, "height": {}}
    by_trait = {name: {trait: own.get(name) for trait, own in each.items()} for name in ("family", "total", "exposure")}
    results = sp.analyze_all(df, **ROLES, **by_trait, progress=False)
    assert list(results) == list(each)
    again = {"df": df}
    exec(results.code() + results["weeds"].code(), again)
    for trait, options in each.items():
        for found in (results, again["results"]):
            assert_frame_equal(found[trait].effects, sp.analyze(df, outcome=trait, **ROLES, **options).effects)
    assert_frame_equal(again["result"].effects, results["weeds"].effects)


def test_a_slope_is_on_the_link_scale_by_either_method():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"A": ["a", "b"] * 100, "x": rng.uniform(0, 2, 200)})
    frame["y"] = rng.poisson(np.exp(3 + 0.3 * frame["x"]))
    for method in ("neyman", "classical"):
        slopes = sp.analyze(frame, outcome="y", factors="A", covariates="x", family="count", method=method).slopes
        assert slopes["estimate"].item() == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_a_dose_that_kills_all_does_not_bend_the_curve(method):
    frame = pd.DataFrame({"block": np.repeat(range(4), 7), "dose": np.tile(np.arange(7.0), 4)})
    frame["dead"] = np.random.default_rng(0).binomial(25, 1 / (1 + np.exp(-2.2 * (frame["dose"] - 1.5))))
    result = sp.analyze(frame, factors="dose", block="block", family="binomial", total=25, method=method)
    assert result.curve("dose", shape="linear").predict([1.5])["response"].item() == pytest.approx(0.5, abs=0.08)
