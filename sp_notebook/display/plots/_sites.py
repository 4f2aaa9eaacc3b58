"""Effects at each of a sample of sites."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, figure_of, grid, new_figure
from sp_notebook.display.plots._effects import forest_axes, ratio_axis
from sp_notebook.display.plots._labels import most_lines, wrap, wrap_each
from sp_notebook.display.words import _scales
from sp_notebook.text._message import say

_MOST_NAMED = 30  # sites; past that they share a band
_BAND = 12  # lines
_MOST_PANELS, _ACROSS = 12, 4


def _title(row: Any) -> str:
    return wrap(f"{row.term}: {row.contrast}", 28)


def _panel(ax: Axes, found: SiteVariation, row: Any, values: Array, heights: Array) -> None:
    """The sites as dots, and beneath them the average and the interval for a new site."""
    experiment, last = found.experiment, heights.max()
    forest_axes(ax)
    ax.plot(values, heights, "o", color=GREY, markersize=4.5 if len(values) <= _MOST_NAMED else 2)
    ax.hlines(last + 1.5, row.conf_low, row.conf_high, COLOURS[0], linewidth=2)
    ax.hlines(last + 2.5, row.pred_low, row.pred_high, COLOURS[1], linewidth=2)
    ax.plot(row.estimate, last + 1.5, "D", color=COLOURS[0], markersize=5)
    ax.set_title(_title(row))
    ax.set_ylim(last + 3.2, -0.7)
    if experiment.scale.in_ratios:
        ratio_axis(ax, wrap(say("sites.ratio_axis", trait=_scales.outcome_label(experiment)), 28))
    else:
        ax.set_xlabel(wrap(say("sites.difference_axis", trait=_scales.tested_label(experiment)), 28))


def sites(found: SiteVariation, term: str | None = None, ax: Axes | None = None) -> Figure:
    """A panel for each featured contrast, or for each effect of a term. Given `ax`, the first alone."""
    table, at_sites = found.featured if term is None else found.of_term(term, _MOST_PANELS)
    if not len(table):
        raise SplitPlotError("No treatment's effect has an interval, so there is none to draw. The notices say why.")
    count, named = len(at_sites), len(at_sites) <= _MOST_NAMED
    lines = count if named else _BAND
    heights = np.linspace(0, lines - 1, count)
    ticks = {lines / 2: say("sites.each", count=count)}
    if named:
        ticks = dict(zip(heights, wrap_each(found.names, 32), strict=True))
    if ax:
        figure, panels = figure_of(ax), [ax]
    else:
        title_lines, name_lines = most_lines(map(_title, table.itertuples())), most_lines(ticks.values())
        tall = 1.5 + 0.19 * (title_lines + lines * name_lines)
        figure = new_figure(min(WIDTH, 3 + 2.8 * len(table)), math.ceil(len(table) / _ACROSS) * tall)
        panels = grid(figure, len(table), _ACROSS, sharey=True)
    for panel, row, values in zip(panels, table.itertuples(), at_sites.T, strict=False):
        _panel(panel, found, row, values if named else np.sort(values), heights)
    panels[0].set_yticks([*ticks, lines + 0.5, lines + 1.5], [*ticks.values(), say("sites.average"), say("sites.new")])
    return figure
