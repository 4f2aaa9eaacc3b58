"""Treatment means against one factor, in a colour for each level of a second and a panel for each of the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.design._factor import Factor
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, figure_of, grid, new_figure, series_look
from sp_notebook.display.plots._labels import inches, most_lines, wrap, wrap_each
from sp_notebook.display.words import _scales
from sp_notebook.display.words._levels import has_between, is_time
from sp_notebook.text._language import current_language
from sp_notebook.text._message import Message, say

_MOST_PANELS = 16
_MOST_LABELS = 45  # of categories, across a page
_FEW_LEVELS = 8  # they leave room for other panels in the row
_POINTS = 9  # the size of the labels
_LETTER = 0.085  # inches across a letter of them, on average
_LINE = 0.17  # inches for a line of text
_AXIS = 0.8  # inches for the outcome's axis and its labels


def _combinations(factors: Sequence[Factor]) -> list[tuple[str, ...]]:
    printed = current_language().level
    return list(product(*([printed(factor.spoken[level]) for level in factor.order] for factor in factors)))


@dataclass(frozen=True, eq=False)
class MeansChart:
    """Any factor that has none of the three places is averaged over."""

    answer: Answer
    along: Factor
    series: tuple[Factor, ...]
    panels: tuple[Factor, ...]
    titled: bool = True  # otherwise a caption says what is drawn, and only a heading that says more is kept

    @classmethod
    def of(cls, answer: Answer, one_panel: bool = False) -> MeansChart:
        """On the axis goes time, or else a factor with too many levels for colours, or else an amount."""
        experiment = answer.experiment

        def claim_to_axis(factor: Factor) -> tuple[bool | int, ...]:
            return (
                factor.name in experiment.design.repeated,
                factor.name not in experiment.design.site,
                len(factor.levels) > len(COLOURS),
                is_time(experiment, factor),
                has_between(experiment, factor),
                len(factor.levels),
            )

        along = max(experiment.factors[::-1], key=claim_to_axis)
        rest = [factor for factor in experiment.factors if factor is not along]
        if one_panel:
            return cls(answer, along, tuple(rest), ())
        treatments = [factor for factor in rest if factor.name not in experiment.design.site]
        series = sorted(treatments, key=lambda factor: len(factor.levels))[-1:]
        panels: list[Factor] = []
        for factor in (factor for factor in rest if factor not in series):
            if math.prod(len(own.levels) for own in (*panels, factor)) <= _MOST_PANELS:
                panels.append(factor)
            elif not series:
                series = [factor]
        return cls(answer, along, tuple(series), tuple(panels))

    @cached_property
    def _numbers(self) -> dict[str, Array]:
        """Each is (panels, series, levels), on the scale that was tested."""
        means = LetteredMeans(self.answer, "none", self.along, outer=(*self.panels, *self.series)[::-1])
        shape = len(self._titles), len(self._keys), -1
        return {name: values.reshape(shape) for name, values in means.numbers.items()}

    @cached_property
    def _shown(self) -> list[Array]:
        """The means and the ends of their intervals, on the user's scale."""
        return [self._numbers[name] for name in ("response", "response_low", "response_high")]

    @cached_property
    def _observed(self) -> Array:
        """The plain means that are far from those shown, and NaN for the rest."""
        tested, observed = self._numbers["estimate"], self._numbers["observed"]
        return np.where(_scales.far_from_observed(self.answer.experiment, tested, observed), observed, np.nan)

    @cached_property
    def _joined(self) -> bool:
        return has_between(self.answer.experiment, self.along)

    @cached_property
    def _keys(self) -> list[str]:
        return wrap_each([", ".join(levels) for levels in _combinations(self.series)], 22)

    @cached_property
    def _titles(self) -> list[tuple[str, ...]]:
        return _combinations(self.panels)

    @cached_property
    def _labels(self) -> list[str]:
        return [label for (label,) in _combinations([self.along])]

    @property
    def _has_legend(self) -> bool:
        return 1 < len(self._keys) <= len(COLOURS)

    @property
    def _crowded(self) -> bool:
        return len(self._labels) > (16 if self._joined else _MOST_LABELS)

    @property
    def _by_mean(self) -> bool:
        """Whether the levels are categories too many to name, which then stand in the order of their means."""
        return self._crowded and not self._joined

    @property
    def compact(self) -> bool:
        """Whether it can be read in half a page's width."""
        few = len(self._labels) <= _FEW_LEVELS and len(self._labels) * len(self._keys) <= 30
        return not self.panels and (few or self._crowded) and inches(self._keys, _POINTS) < 1.2

    @property
    def _grid(self) -> tuple[int, int]:
        """Rows and columns of panels."""
        levels = len(self._labels)
        if levels <= 5:
            abreast = 4
        elif self._joined or levels <= _FEW_LEVELS:
            abreast = 3
        else:
            abreast = 2 if levels <= 16 or self._crowded else 1
        rows = math.ceil(len(self._titles) / abreast)
        return rows, math.ceil(len(self._titles) / rows)

    def _room(self, width: float) -> float:
        """The inches across one panel, in a chart of this width."""
        legend = inches([*self._keys, self._legend_title], _POINTS) + 0.6 if self._has_legend else 0
        return (width - _AXIS - legend) / self._grid[1] - 0.15

    @property
    def _legend_title(self) -> str:
        return wrap(", ".join(factor.name for factor in self.series), 22)

    def _characters(self, width: float) -> int:
        """How many fit across one panel, in a chart of this width."""
        return max(int(self._room(width) / _LETTER), 8)

    def _ticks(self, width: float) -> tuple[list[str], int]:
        """The labels along the axis, and the angle at which they fit."""
        if self._by_mean:
            return [], 0
        slot = self._room(width) / min(len(self._labels), 16 if self._crowded else _MOST_LABELS)
        flat = wrap_each(self._labels, max(int(0.88 * slot / _LETTER), 5))
        if inches(flat, _POINTS) < 0.95 * slot and most_lines(flat) <= 6:
            return flat, 0
        turned = [wrap_each(self._labels, characters) for characters in (24, 36, 48, 72, 200)]
        return next((own for own in turned if _LINE * most_lines(own) < slot), turned[-1]), 90

    def _panel_titles(self, width: float) -> list[str]:
        if not self.panels:
            return [self._heading(width)]
        each = ([f"{f.name}: {level}" for f, level in zip(self.panels, own, strict=True)] for own in self._titles)
        return ["\n".join(wrap_each(lines, self._characters(width))) for lines in each]

    def height(self, width: float) -> float:
        """The inches that the chart needs at this width."""
        ticks, angle = self._ticks(width)
        labels = inches(ticks, _POINTS) if angle else _LINE * most_lines(ticks)
        rows = self._grid[0]
        panel = 2.4 if rows == 1 else 1.7
        if self._has_legend:
            panel = max(panel, _LINE * sum(most_lines([key]) for key in (*self._keys, self._legend_title)) / rows)
        return 0.65 + rows * (panel + _LINE * most_lines(self._panel_titles(width)) + labels)

    def _places(self, width: float) -> Array:
        """Amounts and dates lie at their own spacing, unless that would run their labels together."""
        line, ranks = self.along.line, np.arange(len(self._labels), dtype=float)
        if self._by_mean:
            return np.argsort(np.argsort(np.nan_to_num(self._shown[0], nan=0).mean((0, 1)))).astype(float)
        if not (self._joined and line and line.unit):
            return ranks
        places = np.array(line.places, float)[self.along.order]
        ticks, angle = self._ticks(width)
        closest = 0.8 * self._room(width) * np.diff(np.sort(places)).min() / np.ptp(places)
        return places if self._crowded or closest > (_LINE if angle else 0.8 * inches(ticks, _POINTS)) else ranks

    def draw(self, place: Figure | SubFigure, width: float) -> None:
        self.draw_in(grid(place, len(self._titles), self._grid[1], sharey=True), width)
        if self.panels and (heading := self._heading(width)):
            place.suptitle(heading, x=0.01, ha="left", fontsize=10)

    def draw_in(self, axes: list[Axes], width: float) -> None:
        columns, x, titles = self._grid[1], self._places(width), self._panel_titles(width)
        for panel, ax in enumerate(axes):
            self._points(ax, panel, x)
            self._axis(ax, x, width, named=panel + columns >= len(axes))
            if panel % columns == 0:
                ax.set_ylabel(wrap(_scales.outcome_label(self.answer.experiment), 26))
            ax.set_title(titles[panel], fontsize=9 if self.panels else 10)
        if self._has_legend:
            ax, title = axes[columns - 1], self._legend_title
            ax.legend(title=title, loc="upper left", bbox_to_anchor=(1.02, 1), alignment="left", borderaxespad=0)
        means = self._shown[0][~np.isnan(self._shown[0])]
        if means.size > 32 and (reach := np.ptp(means)) > 0:
            # A few intervals on one degree of freedom would otherwise flatten everything else.
            bottom, top = axes[0].get_ylim()
            axes[0].set_ylim(max(bottom, means.min() - reach), min(top, means.max() + reach))

    def _heading(self, width: float) -> str:
        experiment, placed = self.answer.experiment, (self.along, *self.series, *self.panels)
        title = plain = Message(
            "plot.intervals", means=_scales.kind_of_mean(experiment, 2), level=1 - self.answer.alpha
        )
        if len(self._keys) > len(COLOURS):
            title = Message("plot.series", title=title, count=len(self._keys), factors=[f.name for f in self.series])
        if others := [factor.name for factor in experiment.factors if factor not in placed]:
            title = Message("plot.averaged", title=title, factors=others)
        if not np.isnan(self._observed).all():
            title = Message("plot.crosses", title=title)
        return wrap(title, int(10 * (width - _AXIS))) if self.titled or title is not plain else ""

    def _points(self, ax: Axes, panel: int, x: Array) -> None:
        count, order = len(self._keys), np.argsort(x)
        faint = self._crowded or count > len(COLOURS)
        step = (min(0.3 / count, 0.06) if self._joined else min(0.7 / count, 0.2)) * np.diff(x[order]).min()
        for series, name in enumerate(self._keys):
            mean, low, high = (values[panel, series, order] for values in self._shown)
            at, look = x[order] + step * (series - (count - 1) / 2), series_look(series)
            if count > len(COLOURS):
                look["color"] = GREY
            ax.vlines(at, low, high, look["color"], linewidth=0.6 if faint else 1.2, alpha=0.3 if faint else 0.75)
            look |= {"markersize": 2.5, "linewidth": 0.7} if faint else {"markersize": 4.5, "linewidth": 1.3}
            ax.plot(at, mean, linestyle="-" if self._joined else "", label=name, **look)
            observed = self._observed[panel, series, order]
            if not np.isnan(observed).all():
                ax.plot(at, observed, "x", color=look["color"], markersize=4.5)

    def _axis(self, ax: Axes, x: Array, width: float, named: bool) -> None:
        name, (ticks, angle) = self.along.name, self._ticks(width)
        if self._by_mean:
            name = say("plot.by_mean", factor=name, count=len(x))
            ax.set_xticks([])
        elif not (self._crowded and self.along.numbers):
            some = slice(None, None, len(x) // 8 + 1 if self._crowded else 1)
            ax.set_xticks(x[some], ticks[some], rotation=angle)
        if self._joined:
            ax.margins(x=0.02 if self._crowded else 0.1)
        else:
            ax.set_xlim(-0.6, len(x) - 0.4)
        if named:
            ax.set_xlabel(wrap(name, self._characters(width)))


def interaction(answer: Answer, ax: Axes | None = None, width: float | None = None, titled: bool = True) -> Figure:
    """The means with their intervals, as wide as they need unless `width` is given.

    An `ax` is one panel, so it has a series for each combination of the factors that are not on its axis.
    """
    chart = replace(MeansChart.of(answer, one_panel=ax is not None), titled=titled)
    if ax is not None:
        chart.draw_in([ax], max(ax.bbox.width / ax.figure.dpi + _AXIS, 4.5))
        return figure_of(ax)
    width = width or (6.5 if chart.compact else WIDTH)
    figure = new_figure(width, chart.height(width))
    chart.draw(figure, width)
    return figure
