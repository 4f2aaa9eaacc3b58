"""Forest plots, alone or with the plot of the means."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from sp_notebook.analysis._answer import Answer, GridAnswer, spoken
from sp_notebook.analysis._comparisons import ComparisonSet
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.display._tables import most_telling
from sp_notebook.display.plots._canvas import COLOURS, GREY, MARKERS, WIDTH, method_colour, new_figure, one_panel
from sp_notebook.display.plots._interaction import MeansChart
from sp_notebook.display.plots._labels import inches, wrap, wrap_each
from sp_notebook.display.words import _scales
from sp_notebook.display.words._methods import method_title
from sp_notebook.inference._families import BINOMIAL
from sp_notebook.reading._labels import label
from sp_notebook.text._words import confidence, rounded

_MOST_LINES = 30
_BAND = 4  # lines given to a group whose contrasts are too many to label
_LABEL = 64  # characters in a line of a label
_BESIDE = 2.55  # inches; with wider labels the two plots go one above the other


def _tick(name: str, contrast: str, crowded: bool) -> str:
    """Of a term with one contrast. Among many such terms, an interaction goes by its name alone."""
    title = wrap(name, _LABEL)
    if crowded and "×" in contrast:
        return title
    if crowded and len(title + contrast) < _LABEL:
        return f"{title} ({contrast})"
    return f"{title}\n{contrast}"


def _in_lines(contrast: str) -> str:
    """A contrast in lines that end between the factors of an interaction, or failing that between two levels."""
    lines: list[str] = []
    for part in re.split(" (?=× )", contrast):
        for piece in re.split(" (?=vs )", part) if len(part) > _LABEL else [part]:
            if lines and len(lines[-1]) + len(piece) < _LABEL:
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
    return "\n".join(wrap_each(lines, _LABEL))


@dataclass(frozen=True)
class _Forest:
    """Rows of estimates with their heights, and the axis that labels them."""

    rows: pd.DataFrame  # with the columns y and dense added
    ticks: list[tuple[float, str, bool]]  # height, text, whether it heads a group
    height: float
    cut: bool

    @classmethod
    def of_effects(cls, answer: Answer) -> _Forest:
        table = spoken(answer.effects, answer.experiment)
        return cls.arranged(table, table["term"])

    @classmethod
    def arranged(cls, table: pd.DataFrame, groups: pd.Series | None) -> _Forest:
        """Each group under its heading, or if every group is one row, with its name beside it."""
        parts = [("", table)] if groups is None else list(table.groupby(groups.to_numpy(), sort=False))
        inline = all(len(part) == 1 for _, part in parts)
        headings = 0 if inline else len(parts)
        longest = _MOST_LINES if len(table) + headings <= _MOST_LINES + 1 else 8  # of a group with a line for each row
        rows, y, bands = [], 0.0, 0
        ticks: list[tuple[float, str, bool]] = []
        for name, part in parts:
            if len(ticks) + (_BAND - 1) * bands > _MOST_LINES + _BAND:
                break
            if name and not inline:
                title = wrap(name, _LABEL - 8)
                ticks.append((y + 0.4 * title.count("\n"), title, True))
                y += 1 + 0.8 * title.count("\n")
            if len(part) > longest:
                lines = _BAND if len(parts) > 1 else 3 * _BAND
                rows.append(
                    part.sort_values("estimate").assign(y=y + np.linspace(-0.3, lines - 0.7, len(part)), dense=True)
                )
                ticks.append((y + (lines - 1) / 2, f"{len(part):,} contrasts, by size", False))
                y, bands = y + lines, bands + 1
            else:
                contrasts = [_in_lines(contrast) for contrast in part["contrast"]]
                texts = [_tick(name, contrasts[0], len(parts) > 7)] if inline and name else contrasts
                step = 1 + 0.8 * max(text.count("\n") for text in texts)
                heights = y + step * np.arange(len(part)) + (step - 1) / 2
                rows.append(part.assign(y=heights, dense=False))
                ticks += [(height, text, False) for height, text in zip(heights, texts, strict=True)]
                y += step * len(part)
        return cls(pd.concat(rows), ticks, y, len(rows) < len(parts))

    @property
    def narrow(self) -> bool:
        """Whether its labels leave room for it in half the width of the page."""
        return inches((text for _, text, _ in self.ticks), 9) <= _BESIDE

    @property
    def height_in_inches(self) -> float:
        return max(2.8, 1.0 + 0.2 * self.height)

    def frame(self, ax: Axes, answer: GridAnswer, title: str) -> None:
        forest_axes(ax)
        experiment = answer.grid
        outcome = _scales.outcome_label(experiment)
        ax.set_yticks([y for y, _, _ in self.ticks], [text for _, text, _ in self.ticks])
        for tick, (_, _, heads) in zip(ax.get_yticklabels(), self.ticks, strict=True):
            tick.set_fontweight("bold" if heads else "normal")
        scale = _scales.on_scale(experiment)
        ax.set(ylim=(self.height - 0.4, -0.6), xlabel=wrap(f"Difference in {outcome}{scale}", 36))
        if "ratio" in self.rows:
            kind = "Odds ratio" if experiment.scale.family is BINOMIAL else "Ratio"
            ratio_axis(ax, wrap(f"{kind} of {outcome}", 36))
        if self.cut:
            title += " (the first ones)"
        ax.set_title(f"{title}, {confidence(answer.alpha)} intervals")


def forest_axes(ax: Axes) -> None:
    """Gives the axes a line at zero, in place of the one beside the labels."""
    ax.axvline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=5)


def ratio_axis(ax: Axes, text: str) -> None:
    """Marks an axis of the logs of ratios with round ratios, and labels it."""
    low, high = np.exp(np.clip(ax.get_xlim(), -300, 300))
    locator = MaxNLocator(4) if high < 4 * low else LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=6)
    marks = [mark for mark in locator.tick_values(low, high) if low <= mark <= high]
    ax.set_xticks(np.log(marks), [rounded(mark, ".4g") for mark in marks])
    ax.set_xlabel(text)


def _whiskers(ax: Axes, rows: pd.DataFrame, colour: str, marker: str = "o", name: str | None = None) -> None:
    for dense, part in rows.groupby("dense"):
        line, opacity, size = (0.5, 0.5, 1.5) if dense else (1.6, 1, 5)
        ax.hlines(part["y"], part["conf_low"], part["conf_high"], colour, linewidth=line, alpha=opacity)
        ax.plot(part["estimate"], part["y"], marker, color=colour, markersize=size, label=name)


def _forest(forest: _Forest, answer: GridAnswer, title: str, ax: Axes | None = None) -> Figure:
    figure, ax = one_panel(ax, 6.5 if forest.narrow else WIDTH, forest.height_in_inches)
    _whiskers(ax, forest.rows, COLOURS[0])
    forest.frame(ax, answer, title)
    return figure


def effects(answer: Answer, ax: Axes | None = None) -> Figure:
    """The forest plot of the effects, term by term."""
    return _forest(_Forest.of_effects(answer), answer, "Effects", ax)


def comparisons(found: ComparisonSet, ax: Axes | None = None) -> Figure:
    """The forest plot of the comparisons, in a group for each level of the `by` factors."""
    table = found.table.assign(contrast=found.spoken)
    by = table.iloc[:, : list(table.columns).index("contrast")]
    names = [
        ", ".join(f"{n} = {label(v)}" for n, v in zip(by.columns, row, strict=True)) for row in by.to_numpy(object)
    ]
    groups = pd.Series(names) if len(by.columns) else None
    return _forest(_Forest.arranged(table, groups), found.answer, "Comparisons", ax)


def methods(found: SideBySide, ax: Axes | None = None) -> Figure:
    """The forest plot of the clearest effects, with an interval by each method."""
    experiment = found.analysis.experiment
    everything = spoken(found.clearest, experiment)
    kept = most_telling(everything, 12)
    forest = _Forest.arranged(kept, kept["term"])
    figure, ax = one_panel(ax, WIDTH, max(3.0, 1.2 + 0.36 * forest.height))
    rows = spoken(found.table, experiment).merge(forest.rows[["term", "contrast", "y", "dense"]])
    for index, (method, part) in enumerate(rows.groupby("method", sort=False)):
        shifted = part.assign(y=part["y"] + 0.26 * (index - 1))
        _whiskers(ax, shifted, method_colour(method), MARKERS[index], method_title(method))
    forest.frame(ax, found.analysis.neyman, "Effects" if len(kept) == len(everything) else "Selected effects")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def both(answer: Answer, _: None = None) -> Figure:
    """The effects beside the means if both are narrow, and otherwise above them."""
    forest, chart = _Forest.of_effects(answer), MeansChart.of(answer)
    if forest.narrow and chart.compact:
        width = WIDTH / 2
        figure = new_figure(WIDTH, max(forest.height_in_inches, chart.height(width)))
        parts = figure.subfigures(1, 2, squeeze=False).ravel()
    else:
        width, heights = WIDTH, [forest.height_in_inches, chart.height(WIDTH)]
        figure = new_figure(WIDTH, sum(heights))
        parts = figure.subfigures(2, squeeze=False, height_ratios=heights).ravel()
    _forest(forest, answer, "Effects", parts[0].add_subplot())
    chart.draw(parts[1], width)
    return figure
