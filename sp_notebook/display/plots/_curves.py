"""The response to a dose as journals print it: means with errors, curves with bands, equations and optima."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.analysis._optimum import Optimum
from sp_notebook.display.plots._canvas import PRINTED_WIDTH, grid, new_figure, one_panel, series_look
from sp_notebook.display.plots._labels import most_lines, wrap
from sp_notebook.display.words import _curves, _scales
from sp_notebook.display.words._equations import equation
from sp_notebook.text._language import current_language
from sp_notebook.text._message import numeral, say

_MOST_TOGETHER = 3  # curves in one panel, past which their bands hide one another
_MOST_TICKS = 12
_LINE = 0.17  # inches for a line of text
_LONGEST_KEY, _LONGEST_TITLE = 75, 40  # characters in one line of a legend, and of a panel's title


def curves(response: DoseResponse, ax: Axes | None = None, errors: str = "se") -> Figure:
    """A few curves share a panel, and more get one each. `errors` is 'se' or 'interval', for the means' bars."""
    groups = response.order
    if ax is not None or len(groups) <= _MOST_TOGETHER:
        keys = [_key(response, group, in_legend=True) for group in groups]
        figure, ax = one_panel(ax, PRINTED_WIDTH, 3.2 + _LINE * sum(most_lines([key]) for key in keys))
        handles = _panel(ax, response, groups, errors)
        ax.legend(handles, keys, loc="lower left", bbox_to_anchor=(0, 1.01), borderaxespad=0, fontsize=8)
        axes = [ax]
        _mark_doses([(ax, groups)], response, 0.075)
    else:
        keys, rows = [_key(response, group, in_legend=False) for group in groups], math.ceil(len(groups) / 2)
        figure = new_figure(PRINTED_WIDTH, 0.2 + min(2.3 * rows, 8.6) + 0.12 * rows * max(most_lines(keys) - 2, 0))
        axes = grid(figure, len(groups), 2, sharey=True)
        for own, group, key in zip(axes, groups, keys, strict=True):
            _panel(own, response, [group], errors)
            own.set_title(key, fontsize=7)
        _mark_doses([(own, [group]) for own, group in zip(axes, groups, strict=True)], response, 0.14)
    for own in axes[-2:]:
        own.set_xlabel(wrap(_curves.dose_label(response), 70 if len(axes) == 1 else 34))
    for own in axes[::2]:
        own.set_ylabel(wrap(_scales.outcome_label(response.answer.experiment), 30 if len(axes) == 1 else 18))
    return figure


def _key(response: DoseResponse, group: int, in_legend: bool) -> str:
    """A group's levels and R², over its equation. A legend has them in one line if they fit."""
    levels = zip(response.margins.by_names, map(current_language().level, response.levels_of(group)), strict=True)
    name = ", ".join(f"{factor} {level}" for factor, level in levels)
    curve, lead = response.curves[group], [wrap(name, _LONGEST_KEY if in_legend else _LONGEST_TITLE)] if name else []
    if curve is None:
        return ": ".join([*lead, say("curve.no_equation")])
    fit = [f"R² = {numeral(curve.r_squared, '.3f')}"] if math.isfinite(curve.r_squared) else []
    if curve.lacks_fit:
        fit.append(say("curve.key_misfit"))
    line = ": ".join([*lead, "   ".join([equation(curve), *fit])])
    return line if in_legend and len(line) <= _LONGEST_KEY else "   ".join([*lead, *fit]) + "\n" + equation(curve)


def _panel(ax: Axes, response: DoseResponse, groups: Sequence[int], errors: str) -> list[Line2D]:
    """Draws these groups, and gives each one's mark for a legend. Means without a curve are joined by dots."""
    back, handles = response.answer.grid.scale.back, []
    for place, group in enumerate(groups):
        data, look, has_curve = response.groups[group], series_look(place), response.curves[group] is not None
        means, x = data.estimates, data.doses + 0.008 * data.span * (place - (len(groups) - 1) / 2)
        half = means.std_error if errors == "se" else means.half_width(response.answer.alpha)
        ax.vlines(x, back(means.estimate - half), back(means.estimate + half), look["color"], linewidth=1)
        ax.plot(x, back(means.estimate), linestyle="" if has_curve else ":", markersize=4.5, zorder=3, **look)
        _curve(ax, response, group, look["color"])
        handles.append(Line2D([], [], linestyle="-" if has_curve else ":", markersize=4.5, **look))
    _dose_axis(ax, response)
    return handles


def _curve(ax: Axes, response: DoseResponse, group: int, colour: str) -> None:
    """A shape that lacks fit is dashed, and has no band."""
    if (curve := response.curves[group]) is None:
        return
    x, back = curve.data.unscaled(np.linspace(0, 1, 121)), response.answer.grid.scale.back
    heights = curve.band(x)
    ax.plot(x, back(heights["estimate"]), color=colour, linewidth=1.5, linestyle="--" if curve.lacks_fit else "-")
    if not curve.lacks_fit:
        ax.fill_between(x, back(heights["conf_low"]), back(heights["conf_high"]), color=colour, alpha=0.14, linewidth=0)


def _dose_axis(ax: Axes, response: DoseResponse) -> None:
    """The ticks are the doses tried, if their labels have room."""
    doses = np.unique(np.concatenate([data.doses for data in response.groups]))
    ax.set_xlim(doses[0] - 0.04 * np.ptp(doses), doses[-1] + 0.04 * np.ptp(doses))
    labels = [numeral(dose, ".10g") for dose in doses]
    characters = 60 if len(response.groups) <= _MOST_TOGETHER else 28
    if len(doses) <= _MOST_TICKS and characters * np.diff(doses).min() / np.ptp(doses) > max(map(len, labels)):
        ax.set_xticks(doses, labels)


def _mark_doses(panels: Sequence[tuple[Axes, Sequence[int]]], response: DoseResponse, share: float) -> None:
    """Each dose that was found gets a strip beneath the means, this `share` of their range high. Panels share y."""
    marked, (bottom, top) = _curves.marked_doses(response), panels[0][0].get_ylim()
    step, most = share * (top - bottom), 0
    for ax, groups in panels:
        found = [(place, group) for place, group in enumerate(groups) if marked[group].status == "found"]
        for strip, (place, group) in enumerate(found):
            _dose(ax, response, group, marked[group], bottom - step * (strip + 0.6), series_look(place)["color"])
        most = max(most, len(found))
    panels[0][0].set_ylim(bottom - step * most, top)


def _dose(ax: Axes, response: DoseResponse, group: int, found: Optimum, height: float, colour: str) -> None:
    """A line down from the curve to the dose's interval, which ends in an arrow where it leaves the doses tried."""
    doses = response.groups[group].doses
    ax.plot([found.dose] * 2, [height, found.response], color=colour, linewidth=0.9, linestyle=(0, (3, 2)))
    if not math.isnan(found.conf_low):
        low, high = max(found.conf_low, doses[0]), min(found.conf_high, doses[-1])
        ax.plot([low, high], [height] * 2, color=colour, linewidth=1.2)
        ax.plot(low, height, "<" if found.conf_low < low else "|", color=colour, markersize=5)
        ax.plot(high, height, ">" if found.conf_high > high else "|", color=colour, markersize=5)
    shift, side = (3, "left") if found.dose < doses[0] + 0.8 * np.ptp(doses) else (-3, "right")
    text = _curves.dose_style(response)(found.dose)
    ax.annotate(text, (found.dose, height), (shift, 4), textcoords="offset points", ha=side, color=colour, fontsize=8)
