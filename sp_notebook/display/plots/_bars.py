"""Means as bars with their errors and letters. Shades and hatching tell the bars apart, so grey loses nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from sp_notebook._arrays import Array
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.display.plots._canvas import PRINTED_WIDTH, figure_of, grid, new_figure
from sp_notebook.display.plots._labels import inches, most_lines, wrap, wrap_each
from sp_notebook.display.words import _letters, _scales
from sp_notebook.text._language import current_language
from sp_notebook.text._message import say
from sp_notebook.text._words import confidence

_AXIS = 0.8  # inches for an axis with its labels
_POINTS = 8  # the size of the labels
_LINE = 0.135  # inches for a line of text, and so for the thinnest bar
_SHADES, _HATCHES = ("#c6dbef", "#5b9bd0", "#ffffff", "#909090"), ("", "", "////", "", "xxxx", "....", "\\\\\\\\")
_OBSERVED: dict[str, Any] = {"markersize": 4, "color": "#222222", "mfc": "#ffffff", "clip_on": False, "zorder": 4}
_ABOVE: dict[str, Any] = {  # a legend over its panel
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "alignment": "left",
    "fontsize": _POINTS,
    "borderaxespad": 0,
    "columnspacing": 1.2,
}
_FACETS = 4
_ALL = slice(None)
_FEW_BARS = 24  # more lying bars than these have longer lines for their labels
_SPACED = 3.3  # inches that the gaps may spread lying bars over, so that a figure and its caption fit half a page
_HALVED_LABEL = 1.4  # inches; with longer labels there is no room to set many bars in two panels
_TICK_LINES = 4  # under an upright bar


@dataclass(frozen=True, eq=False)
class _Chart:
    """One term. It stands upright if its bars and labels fit across a page, and otherwise lies on its side."""

    means: LetteredMeans
    errors: str

    @cached_property
    def marks(self) -> Array:
        return np.array(_letters.marks(self.means), object)

    @cached_property
    def names(self) -> list[str]:
        return [", ".join(map(current_language().level, row)) for row in self.means.rows]

    @cached_property
    def ticks(self) -> list[str]:
        """Under upright bars."""
        return wrap_each(self.names, 12)

    @cached_property
    def sides(self) -> list[str]:
        """Beside lying ones."""
        return wrap_each(self.names, 30 if len(self.names) <= _FEW_BARS else 42)

    @cached_property
    def bounds(self) -> list[Array]:
        """The bars' heights, and the two ends of their error bars, on the user's scale."""
        numbers = self.means.numbers
        mean, error = numbers["estimate"], numbers["std_error"]
        ends = (mean - error, mean + error) if self.errors == "se" else (numbers["conf_low"], numbers["conf_high"])
        return [*self.means.answer.grid.scale.responses(numbers["observed"], mean, *ends).values()]

    @cached_property
    def observed(self) -> Array:
        """The plain means that are far from their bars, and NaN for the rest."""
        numbers = self.means.numbers
        far = _scales.far_from_observed(self.means.answer.experiment, numbers["estimate"], numbers["observed"])
        return np.where(far, numbers["observed"], np.nan)

    @cached_property
    def _letters(self) -> float:
        """The longest, in inches."""
        return inches(self.marks.ravel(), _POINTS)

    def _width(self, bar: float) -> float:
        return _AXIS + len(self.names) * max(inches(self.ticks, _POINTS) + 0.1, bar * len(self.means.columns) / 0.8)

    @cached_property
    def _roomy(self) -> float:
        """The width at which no letters need turning to stand clear of their neighbours."""
        return self._width(max(self._letters + 0.02, 0.2))

    @cached_property
    def upright(self) -> bool:
        return self._width(_LINE) <= PRINTED_WIDTH and self._letters < 1 and most_lines(self.ticks) <= _TICK_LINES

    @cached_property
    def _panels(self) -> list[tuple[int, slice]]:
        """For each panel of lying bars, its column of means and its rows. A long single column is set in two halves."""
        rows = len(self.names)
        if not self.means.across and rows > _FEW_BARS and inches(self.sides, _POINTS) <= _HALVED_LABEL:
            half = math.ceil(rows / 2)
            return [(0, slice(0, half)), (0, slice(half, rows))]
        return [(column, slice(0, rows)) for column in range(len(self.means.columns))]

    @property
    def _rows(self) -> int:
        """The most bars in a panel."""
        return self._panels[0][1].stop

    @property
    def width(self) -> float:
        return min(max(self._roomy, 2.1), PRINTED_WIDTH) if self.upright and not self.means.across else PRINTED_WIDTH

    @property
    def height(self) -> float:
        if self.upright:
            legend = 0.0
            if self.means.across:
                rows = math.ceil(len(self._keys) / self._keys_in_a_row)
                legend = 0.2 + _LINE * (most_lines([self._legend_title]) + rows * (most_lines(self._keys) + 0.4))
            return 2.0 + _LINE * (most_lines(self.ticks) + most_lines([self._axis_title])) + legend
        gap = float(np.clip(_SPACED / self._rows - _LINE, 0, 0.08))
        each = _LINE * most_lines(self.sides) + gap
        titles = most_lines(self._facet_titles) + most_lines([wrap(self._outcome, self._facet_characters)])
        return math.ceil(len(self.means.columns) / _FACETS) * (0.5 + _LINE * titles + self._rows * each)

    @cached_property
    def _keys(self) -> list[str]:
        return wrap_each(map(current_language().level, self.means.columns), 24)

    @property
    def _keys_in_a_row(self) -> int:
        return max(1, int((PRINTED_WIDTH - _AXIS) / (inches(self._keys, _POINTS) + 0.55)))

    @property
    def _legend_title(self) -> str:
        return wrap(self.means.across[0].name, 60)

    @property
    def _axis_title(self) -> str:
        return wrap(self._factors, int(10 * self.width))

    @property
    def _facet_room(self) -> float:
        """The inches across one panel of lying bars."""
        labels = inches(self.sides, _POINTS) * (1 if self.means.across else len(self._panels))
        return max((PRINTED_WIDTH - labels - 0.5) / min(len(self._panels), _FACETS) - 0.15, 0.4)

    @property
    def _facet_characters(self) -> int:
        return max(int(13 * self._facet_room), 8)

    @cached_property
    def _facet_titles(self) -> list[str]:
        if not self.means.across:
            return [""]
        levels = map(current_language().level, self.means.columns)
        return wrap_each([f"{self.means.across[0].name}: {level}" for level in levels], self._facet_characters)

    def draw(self, place: SubFigure) -> None:
        if self.upright:
            self.standing(place.add_subplot())
            return
        axes = grid(place, len(self._panels), _FACETS, sharex=True)
        for ax, (column, rows) in zip(axes, self._panels, strict=True):
            self.lying(ax, column, rows)

    def standing(self, ax: Axes) -> None:
        count, at = len(self.means.columns), np.arange(len(self.names))
        turned = self._roomy > PRINTED_WIDTH
        thickness = 0.8 / count if count > 1 else 0.65
        for column in range(count):
            self._bars(ax, column, at + thickness * (column - (count - 1) / 2), thickness, turned=turned)
        ax.set_xticks(at, self.ticks, fontsize=_POINTS)
        ax.set(xlabel=self._axis_title, ylabel=wrap(self._outcome, 26))
        beside = 0.5 / len(at) ** 2 if len(at) < 4 and count == 1 else 0  # so that two or three bars are not fat
        above = self._letters / 1.5 if turned else 0
        ax.margins(x=0.05 + beside, y=0.12 + above)
        if self.means.across:
            patches = [Patch(**_look(column)) for column in range(count)]
            ax.legend(patches, self._keys, title=self._legend_title, ncols=self._keys_in_a_row, **_ABOVE)

    def lying(self, ax: Axes, column: int, rows: slice) -> None:
        at, facets = np.arange(len(self.names))[rows], min(len(self.means.columns), _FACETS)
        labelled = column % _FACETS == 0
        self._bars(ax, column, at, 0.75, lying=True, rows=rows)
        ax.set_yticks(at, self.sides[rows] if labelled else [""] * len(at), fontsize=_POINTS)
        room = self._facet_room
        letters = min(self._letters + 0.06, 0.7 * room)
        ax.margins(x=letters / (room - letters))
        ax.locator_params(axis="x", nbins=max(1, int(1.6 * room)))
        ax.set_ylim(at[0] + max(len(at), self._rows) - 0.4, at[0] - 0.6)
        if labelled and at[0] == 0:
            ax.set_ylabel(wrap(self._factors, 12 + len(at) * most_lines(self.sides)))
        ax.set_xlabel(wrap(self._outcome, self._facet_characters), fontsize=_POINTS if facets > 1 else None)
        ax.set_title(self._facet_titles[column], fontsize=_POINTS)

    @property
    def _factors(self) -> str:
        return ", ".join(factor.name for factor in self.means.row_factors)

    @property
    def _outcome(self) -> str:
        return _scales.outcome_label(self.means.answer.experiment)

    def _bars(
        self,
        ax: Axes,
        column: int,
        at: Array,
        width: float,
        lying: bool = False,
        turned: bool = False,
        rows: slice = _ALL,
    ) -> None:
        mean, low, high = (values[rows, column] for values in self.bounds)
        errors: dict[str, Any] = {"xerr" if lying else "yerr": np.abs([mean - low, high - mean])}
        lines = {"elinewidth": 0.8, "capthick": 0.8, "capsize": 1.5 if lying or turned else 2.5}
        (ax.barh if lying else ax.bar)(at, mean, width, error_kw=lines, **errors, **_look(column))
        observed = self.observed[rows, column]
        if not np.isnan(observed).all():
            ax.plot(*((observed, at) if lying else (at, observed)), "D", **_OBSERVED)
        ends = np.fmax.reduce([high, mean, observed], initial=0)
        where: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation": 90 if turned else 0}
        if lying:
            where = {"va": "center"}
        gaps = np.where(np.isnan(observed), 2, 2 + _OBSERVED["markersize"])  # points, so that letters clear a diamond
        for place, end, gap, mark in zip(at, ends, gaps, self.marks[rows, column], strict=True):
            tip, offset = ((end, place), (gap + 1, 0)) if lying else ((place, end), (0, gap))
            ax.annotate(mark, tip, offset, textcoords="offset points", fontsize=_POINTS, in_layout=False, **where)


def _look(column: int) -> dict[str, Any]:
    shade, hatch = _SHADES[column % len(_SHADES)], _HATCHES[column % len(_HATCHES)]
    return {"facecolor": shade, "hatch": hatch, "edgecolor": "#222222", "linewidth": 0.6}


def bars(terms: Sequence[LetteredMeans], ax: Axes | None = None, errors: str = "se", keyed: bool = True) -> Figure:
    """A panel for each term, as many to a row as fit. An `ax` takes the first. A caption can replace the key."""
    charts = [_Chart(means, errors) for means in terms]
    kind = "± 1 standard error" if errors == "se" else f"{confidence(terms[0].answer.alpha)} intervals"
    if scale := _scales.on_scale(terms[0].answer.experiment):
        kind += f"{scale}, back-transformed like the means"
    if any(not np.isnan(chart.observed).all() for chart in charts):
        kind += ". Diamonds: the observed mean, where it is far from the bar"
    if ax is not None:
        chart = charts[0]
        if chart.upright or chart.means.across:
            chart.standing(ax)
        else:
            chart.lying(ax, 0, _ALL)
        ax.set_title(wrap(f"Error bars: {kind}", 90), loc="right", fontsize=_POINTS)
        return figure_of(ax)
    rows: list[list[_Chart]] = []
    for chart in charts:
        if not rows or sum(other.width for other in (*rows[-1], chart)) > PRINTED_WIDTH:
            rows.append([])
        rows[-1].append(chart)
    heights = [max(chart.height for chart in row) for row in rows]
    figure = new_figure(PRINTED_WIDTH, sum(heights) + (0.2 if keyed else 0))
    strips = figure.subfigures(len(rows), squeeze=False, height_ratios=heights).ravel()
    for strip, row in zip(strips, rows, strict=True):
        places = strip.subfigures(1, len(row), squeeze=False, width_ratios=[chart.width for chart in row]).ravel()
        for place, chart in zip(places, row, strict=True):
            chart.draw(place)
    if keyed:
        key = wrap(f"Error bars: {kind}. Letters {say(f'adjust.{terms[0].adjust}')}.", 110)
        figure.supxlabel(key, fontsize=7.5, x=0.01, ha="left")
    return figure
