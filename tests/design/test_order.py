"""Levels are shown as a person would list them."""

import numpy as np
import pytest
from tables import analyze, trial

import sp_notebook as sp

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
    frame = trial((3, 3), (1, 1, 1))
    depths = (["0-5 cm", "5-15 cm", "15-45 cm"], [2.5, 10, 30])
    ranges, middles = (
        analyze(frame.assign(B=frame["B"].map(dict(zip(["b0", "b1", "b2"], own, strict=True))))) for own in depths
    )
    assert ranges.trend("B").table["estimate"].tolist() == pytest.approx(middles.trend("B").table["estimate"].tolist())
