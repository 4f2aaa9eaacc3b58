"""Levels are shown as a person would list them."""

import numpy as np
import pandas as pd
import pytest
from tables import analyze, trial

import sp_notebook as sp
from sp_notebook.design._order import line_of

ORDERED = [
    ["pre", "post", "followup"],
    ["Low", "Medium", "High"],
    ["baixo", "médio", "alto"],
    ["Nov", "Dec", "Jan"],
    ["Monday", "Wednesday", "Friday"],
    ["28/03/2024", "11/04/2024", "02/05/2024"],
    ["control", "5 mg", "10 mg"],
]


def with_levels(levels):
    frame = trial((4, 4), (1, 1, 1))
    return frame.assign(B=frame["B"].map(dict(zip(["b0", "b1", "b2"], levels, strict=True)))).iloc[::-1]


@pytest.mark.parametrize("levels", ORDERED, ids=" ".join)
def test_axes_follow_the_natural_order(levels):
    drawn = analyze(with_levels(levels)).plot("interaction")
    axes = drawn.axes[0] if isinstance(drawn.axes, list) else drawn
    assert [tick.get_text() for tick in axes.get_xticklabels()] == levels


@pytest.mark.parametrize("levels", ORDERED[:5], ids=" ".join)
def test_a_trend_over_ordered_levels_is_that_over_their_ranks(levels):
    words, ranks = (analyze(with_levels(own)).trend("B").table for own in (levels, [0, 1, 2]))
    np.testing.assert_allclose(words["statistic"], ranks["statistic"])


def test_levels_without_an_order_have_no_trend():
    with pytest.raises(sp.SplitPlotError, match="order"):
        analyze(with_levels(["oak", "ash", "elm"])).trend("B")


def test_a_trend_takes_ranges_at_their_midpoints():
    ranges, middles = (analyze(with_levels(own)) for own in (["0-5 cm", "5-15 cm", "15-45 cm"], [2.5, 10, 30]))
    assert ranges.trend("B").table["estimate"].tolist() == pytest.approx(middles.trend("B").table["estimate"].tolist())


@pytest.mark.parametrize(
    "levels",
    [
        ["pre", "post", "follow-up"],
        ["Baseline", "Post 2", "Post 10"],
        ["control", "Low", "Medium", "High"],
        ["Nov", "Dec", "Jan"],
        ["April", "May", "August"],
        ["Mon", "Wed", "Fri"],
        ["0.25 mg", "0.5 mg", "10 mg"],
        ["none", "N60", "N120"],
        ["28/04/2024", "12/05/2024", "02/06/2024"],
        ["2023-12-30", "2024-01-04", "2024-02-01"],
        ["15 Nov", "1 Dec", "10 Jan"],
        ["week 1", "week 2", "week 3"],
    ],
)
def test_levels_are_shown_in_their_natural_order(levels):
    frame = trial((3, 3), [1] * len(levels))
    frame["B"] = [levels[int(level[1])] for level in frame["B"]]
    result = analyze(frame)
    assert [tick.get_text() for tick in result.plot("interaction").axes[0].get_xticklabels()] == levels
    by_level = frame.groupby("B")["y"].mean()[levels]
    places = sorted(line_of(levels).places)
    assert result.trend("B").table["estimate"][0] == pytest.approx(np.polyfit(places, by_level, 1)[0])


def test_names_have_no_order_but_an_ordered_category_has():
    assert not any(map(line_of, (["V1", "V2", "V3"], ["wet", "dry"], ["low", "Cora"], ["A-1", "B-2"])))
    frame = trial((3, 3), (1, 1, 1))
    ordered = frame.assign(B=pd.Categorical(frame["B"], ["b2", "b0", "b1"], ordered=True))
    found = analyze(ordered).trend("B")
    by_level = frame.groupby("B")["y"].mean()
    assert found.table["estimate"][0] == pytest.approx((by_level["b1"] - by_level["b2"]) / 2)
    assert "equal steps: b2, b0 and b1" in found.notices[0]
