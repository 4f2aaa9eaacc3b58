"""Very many means by rank, with the critical difference or with Scott and Knott's groups."""

from __future__ import annotations

import math
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._ranking import Ranking
from sp_notebook.display._numbers import to_precision
from sp_notebook.display.plots._canvas import COLOURS, GREY, PRINTED_WIDTH, figure_of, grid, new_figure
from sp_notebook.display.plots._labels import most_lines, wrap, wrap_each
from sp_notebook.display.words import _scales
from sp_notebook.text._message import numeral, say

_HEIGHT = 2.3  # inches, of a panel
_NAMED = 10  # levels, at the top of the ranking
_TESTS = {"tukey": "Tukey", "dunnett": "Dunnett", "holm": "Holm", "bonferroni": "Bonferroni", "fdr": "FDR"}


def ranked(ranking: Ranking, ax: Axes | None = None) -> Figure:
    """A panel for each family, with the highest levels named beside it."""
    count = len(ranking.groups)
    if ax is not None:
        if count > 1:
            raise SplitPlotError(f"This plot has {count} panels. Leave out ax, or leave out by.")
        _panel(ranking, 0, ax)
        return figure_of(ax)
    columns = min(count, 2)  # so that up to four panels fit half a page
    height = _HEIGHT if columns == 1 else 0.85 * _HEIGHT
    figure = new_figure(PRINTED_WIDTH, 0.6 + height * math.ceil(count / columns))
    families = sorted(range(count), key=ranking.margins.ranks)
    for family, panel in zip(families, grid(figure, count, columns), strict=True):
        _panel(ranking, family, panel, narrow=columns > 1)
    return figure


def _panel(ranking: Ranking, family: int, ax: Axes, narrow: bool = False) -> None:
    margins, experiment = ranking.margins, ranking.answer.grid
    order = ranking.order[family]
    order = order[~np.isnan(ranking.means[family, order])]
    means = ranking.means[family, order]
    if experiment.scale.family:
        means = ranking.letters["response"].to_numpy().reshape(ranking.means.shape)[family, : len(order)]
    if ranking.adjust == "scott-knott":
        _groups(ax, ranking, family, order, means)
    else:
        _leaders(ax, ranking, family, order, means)
        _critical_difference(ax, ranking, family, means, narrow)
    names = wrap_each([margins.factor.spoken[level] for level in order[:_NAMED]], 14 if narrow else 24)
    lines = accumulate(most_lines([name]) for name in names)
    named = max(1, sum(count <= _NAMED + 2 for count in lines))  # long names leave room for fewer
    top = "\n".join(f"{rank}. {name}".replace("\n", "\n    ") for rank, name in enumerate(names[:named], 1))
    ax.text(1.02, 1, top, transform=ax.transAxes, va="top", fontsize=7 if narrow else 8, linespacing=1.3)
    title = ", ".join(f"{factor.name}: {factor.spoken[at]}" for factor, at in margins.places(family))
    ax.set_title(wrap(title, 30 if narrow else 70), fontsize=9)
    ax.set_xlabel(wrap(say("plot.rank", factor=margins.factor.name), 28 if narrow else 60))
    ax.set_ylabel(wrap(_scales.ranked_label(experiment), 24))
    ax.xaxis.set_major_locator(MaxNLocator(4 if narrow else 8, steps=[1, 2, 2.5, 5, 10], integer=True))
    ax.margins(x=0.02, y=0.1)


def _dots(ax: Axes, means: Array, chosen: Array, colour: str, hollow: bool = False) -> None:
    face = "white" if hollow else colour
    ax.plot(np.flatnonzero(chosen) + 1, means[chosen], "o", markersize=3, mew=0.6, color=colour, markerfacecolor=face)


def _groups(ax: Axes, ranking: Ranking, family: int, order: Array, means: Array) -> None:
    """Neighbouring groups take turns at two colours, and each has its letter above it."""
    letters = ranking.letters["letters"].to_numpy(object).reshape(ranking.means.shape)[family, : len(order)]
    _dots(ax, means, letters == "", GREY, hollow=True)
    for number, letter in enumerate(filter(None, dict.fromkeys(letters))):
        members, colour = letters == letter, COLOURS[4 if number % 2 else 0]
        _dots(ax, means, members, colour)
        middle = np.flatnonzero(members)[members.sum() // 2]
        shift = (-5, -9) if number % 2 and len(ranking.groups[family]) > 12 else (4, 4)
        ax.annotate(letter, (middle + 1, means[middle]), shift, textcoords="offset points", color=colour, fontsize=8)


def _leaders(ax: Axes, ranking: Ranking, family: int, order: Array, means: Array) -> None:
    """Filled dots share a letter with the highest mean, or under Dunnett's method with the control."""
    groups = ranking.groups[family]
    if ranking.adjust != "dunnett":
        groups = [group for group in groups if group.intersection(order[:1].tolist())]
    alike = np.isin(order, [level for group in groups for level in group])
    _dots(ax, means, ~alike, GREY, hollow=True)
    _dots(ax, means, alike, COLOURS[0])


def _critical_difference(ax: Axes, ranking: Ranking, family: int, means: Array, narrow: bool) -> None:
    """A bar down from the highest mean. One much longer than the means' range would flatten them, and is only named."""
    size = float(ranking.critical_differences[family])
    if math.isnan(size) or not len(means):
        return
    test, level = _TESTS.get(ranking.adjust, say("plot.lsd")), numeral(ranking.answer.alpha, "percent")
    title = wrap(say("plot.critical"), 18 if narrow else 40)
    text = f"{title}\n({test}, {level}): {to_precision([size / 3])(size)}"
    if size <= 1.5 * np.ptp(means):
        ax.errorbar(len(means), means[0] - size / 2, size / 2, color="#222222", linewidth=1.2, capsize=3)
    ax.annotate(text, (len(means), means[0]), (-7, 0), textcoords="offset points", ha="right", va="top", fontsize=8)
