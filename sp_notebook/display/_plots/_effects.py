"""Forest plots and the interaction plot."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from sp_notebook._words import confidence, rounded
from sp_notebook.analysis._answer import Answer, spoken
from sp_notebook.analysis._comparisons import Family
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.analysis.methods._interface import Method
from sp_notebook.design._factor import Factor
from sp_notebook.display import _scales
from sp_notebook.display._paper import ems
from sp_notebook.display._plots._canvas import (
    COLOURS,
    GREY,
    MARKERS,
    METHOD_COLOURS,
    WIDTH,
    distinct,
    new_figure,
    one_panel,
    plain,
    wrapped,
)
from sp_notebook.display._tables import METHOD_NAMES, most_telling
from sp_notebook.reading._labels import label

_MOST_LINES = 30
_BAND = 4  # lines given to a group whose contrasts are too many to label
_LABELLED_LEVELS = 16
_LEVEL = 16  # characters of a level inside a contrast
_BESIDE = 17  # ems; with wider labels the two plots go one above the other


def _tick(name: str, contrast: str, crowded: bool) -> str:
    """Where lines are too close for two rows of text, an interaction goes by its name alone."""
    if not crowded:
        return f"{plain(name, 34)}\n{plain(contrast, 44)}"
    return plain(name if " × " in contrast else f"{name} ({contrast})", 44)


def _abridged(contrasts: Iterable[str], factors: Sequence[Factor]) -> list[str]:
    """With long levels cut inside each contrast, so that it still names them all."""
    short = {
        full: cut.replace(r"\$", "$")
        for factor in factors
        for full, cut in zip(factor.spoken, distinct(factor.spoken, _LEVEL), strict=True)
        if len(full) > _LEVEL
    }
    levels = re.compile("|".join(map(re.escape, sorted(short, key=len, reverse=True))) or "(?!)")
    return [levels.sub(lambda found: short[found[0]], text) for text in contrasts]


@dataclass(frozen=True)
class _Forest:
    """Rows of estimates with their heights, and the axis that labels them."""

    rows: pd.DataFrame  # with the columns y and dense added
    ticks: list[tuple[float, str, bool]]  # height, text, whether it heads a group
    height: float
    cut: bool

    @classmethod
    def arranged(cls, table: pd.DataFrame, groups: pd.Series | None, factors: Sequence[Factor]) -> _Forest:
        parts = [("", table)] if groups is None else list(table.groupby(groups.to_numpy(), sort=False))
        inline = all(len(part) == 1 for _, part in parts)
        longest = _MOST_LINES if len(table) + len(parts) * (not inline) <= _MOST_LINES + 1 else 8
        rows, ticks, y = [], [], 0.0
        for name, part in parts:
            if y > _MOST_LINES + _BAND:
                break
            if name and not inline:
                ticks.append((y, plain(name), True))
                y += 1
            if len(part) > longest:
                lines = _BAND if len(parts) > 1 else 3 * _BAND
                rows.append(
                    part.sort_values("estimate").assign(y=y + np.linspace(-0.3, lines - 0.7, len(part)), dense=True)
                )
                ticks.append((y + (lines - 1) / 2, f"{len(part):,} contrasts, by size", False))
                y += lines
            else:
                rows.append(part.assign(y=y + np.arange(len(part)), dense=False))
                contrasts = _abridged(part["contrast"], factors)
                texts = [_tick(name, contrasts[0], len(parts) > 7)] if inline and name else distinct(contrasts, 52)
                ticks += [(y + i, text, False) for i, text in enumerate(texts)]
                y += len(part)
        return cls(pd.concat(rows), ticks, y, len(rows) < len(parts))

    @property
    def label_ems(self) -> float:
        return max(ems(line) for _, text, _ in self.ticks for line in text.split("\n"))

    @property
    def inches(self) -> float:
        return max(2.8, 1.0 + 0.2 * self.height)

    def frame(self, ax: Axes, answer: Answer[Method], title: str) -> None:
        ax.axvline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        experiment = answer.experiment
        outcome = plain(_scales.outcome_label(experiment), 30)
        ax.set_yticks([y for y, _, _ in self.ticks], [text for _, text, _ in self.ticks])
        for tick, (_, _, heads) in zip(ax.get_yticklabels(), self.ticks, strict=True):
            tick.set_fontweight("bold" if heads else "normal")
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.locator_params(axis="x", nbins=5)
        ax.set(ylim=(self.height - 0.4, -0.6), xlabel=f"Difference in {outcome}{_scales.on_scale(experiment)}")
        if "ratio" in self.rows:
            _ratio_axis(ax, f"Ratio of {outcome}")
        ax.set_title(f"{title}{' (the first ones)' * self.cut}, {confidence(answer.alpha)} intervals")


def _ratio_axis(ax: Axes, text: str) -> None:
    """Logs of ratios, marked with round ratios."""
    low, high = np.exp(np.clip(ax.get_xlim(), -300, 300))
    locator = MaxNLocator(4) if high < 4 * low else LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=6)
    marks = [mark for mark in locator.tick_values(low, high) if low <= mark <= high]
    ax.set_xticks(np.log(marks), [rounded(mark, ".4g") for mark in marks])
    ax.set_xlabel(text)


def _whiskers(ax: Axes, rows: pd.DataFrame, colour: str, marker: str = "o", name: str | None = None) -> None:
    for dense, part in rows.groupby("dense"):
        ax.hlines(
            part["y"],
            part["conf_low"],
            part["conf_high"],
            colour,
            linewidth=0.5 if dense else 1.6,
            alpha=0.5 if dense else 1,
        )
        ax.plot(part["estimate"], part["y"], marker, color=colour, markersize=1.5 if dense else 5, label=name)


def _forest(forest: _Forest, answer: Answer[Method], title: str, ax: Axes | None = None) -> Figure:
    figure, ax = one_panel(ax, 6.5 if forest.label_ems <= _BESIDE else WIDTH, forest.inches)
    _whiskers(ax, forest.rows, COLOURS[0])
    forest.frame(ax, answer, title)
    return figure


def effects(answer: Answer[Method], ax: Axes | None = None) -> Figure:
    table = spoken(answer.effects, answer.experiment)
    return _forest(_Forest.arranged(table, table["term"], answer.experiment.factors), answer, "Effects", ax)


def comparisons(found: Family, ax: Axes | None = None) -> Figure:
    table = found.table.assign(contrast=found.spoken)
    by = table.iloc[:, : list(table.columns).index("contrast")]
    names = [
        ", ".join(f"{n} = {label(v)}" for n, v in zip(by.columns, row, strict=True)) for row in by.to_numpy(object)
    ]
    groups = pd.Series(names) if len(by.columns) else None
    return _forest(_Forest.arranged(table, groups, found.answer.experiment.factors), found.answer, "Comparisons", ax)


def methods(found: SideBySide, ax: Axes | None = None) -> Figure:
    experiment = found.analysis.experiment
    everything = spoken(found.effects["neyman"], experiment)
    kept = most_telling(everything, "term", 12).head(12)
    forest = _Forest.arranged(kept, kept["term"], experiment.factors)
    figure, ax = one_panel(ax, WIDTH, max(3.0, 1.2 + 0.36 * forest.height))
    rows = spoken(found.table, experiment).merge(forest.rows[["term", "contrast", "y", "dense"]])
    for index, (method, part) in enumerate(rows.groupby("method", sort=False)):
        shifted = part.assign(y=part["y"] + 0.26 * (index - 1))
        _whiskers(ax, shifted, METHOD_COLOURS[method], MARKERS[index], METHOD_NAMES[method])
    forest.frame(ax, found.analysis.neyman, "Effects" if len(kept) == len(everything) else "Selected effects")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _names(factors: Sequence[Factor]) -> list[str]:
    """Of their combinations, in natural order."""
    return distinct([", ".join(own) for own in product(*([f.labels[level] for level in f.order] for f in factors))], 18)


def interaction(answer: Answer[Method], ax: Axes | None = None) -> Figure:
    """The stage with more treatments goes along the axis, and the other makes the lines."""
    experiment = answer.experiment
    figure, ax = one_panel(ax, 6.5, 3.6)
    split = len(experiment.whole_factors) if experiment.sub_factors else len(experiment.factors) - 1
    means, shape = (
        _scales.shown_means(answer),
        (math.prod(experiment.layout.shape[:split]), math.prod(experiment.layout.shape[split:])),
    )
    grids = [means[name].to_numpy().reshape(shape) for name in ("mean", "conf_low", "conf_high")]
    lines, along = experiment.factors[:split], experiment.factors[split:]
    if shape[0] > max(shape[1], 3):
        lines, along, grids = along, lines, [grid.T for grid in grids]
    count, levels = grids[0].shape
    places = along[0].line if len(along) == 1 else None
    crowded = levels > _LABELLED_LEVELS
    numbers = sorted(places.places) if places and (along[0].numbers or places.unit in ("day", "month")) else None
    x = np.array(numbers or range(levels), float)
    axis = plain(", ".join(factor.name for factor in along))
    if crowded and places and not along[0].numbers:
        some = slice(None, None, levels // 8 + 1)
        ax.set_xticks(x[some], _names(along)[some], rotation=40, ha="right", rotation_mode="anchor")
    elif crowded and not numbers:
        x = np.argsort(np.argsort(pd.DataFrame(grids[0]).mean().to_numpy())).astype(float)
        ax.set(xticks=[], xlabel=f"{axis}: {levels:,} levels, from lowest mean to highest")
    elif not crowded:
        names = _names(along)
        tilt: dict[str, Any] = (
            {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if levels <= 6 else {"rotation": 90}
        )
        ax.set_xticks(x, names, **(tilt if max(map(len, names)) * levels > 36 else {}))
    ax.set_xlabel(ax.get_xlabel() or axis)
    step, order = min(0.3 / count, 0.08) * np.diff(np.sort(x)).min(), np.argsort(x)
    for line, (name, mean, low, high) in enumerate(zip(_names(lines), *grids, strict=True)):
        at, colour = x + step * (line - (count - 1) / 2), COLOURS[line] if count <= len(COLOURS) else GREY
        ax.vlines(at, low, high, colour, linewidth=0.6 if crowded else 1.2, alpha=0.3 if crowded else 0.75)
        ax.plot(
            at[order], mean[order], marker=MARKERS[line % len(MARKERS)], color=colour, markersize=2.5 if crowded else 5,
            linewidth=0 if crowded else 1.3, label=name,
        )  # fmt: skip
    names_of_lines = plain(", ".join(factor.name for factor in lines), 18)
    if 1 < count <= len(COLOURS):
        ax.legend(title=names_of_lines, loc="upper left", bbox_to_anchor=(1, 1), alignment="left", borderaxespad=0)
    ax.margins(x=0.02 if crowded else 0.1)
    if crowded and (reach := np.nanmax(grids[0]) - np.nanmin(grids[0])) > 0:
        # A few intervals on one degree of freedom would otherwise flatten everything else.
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, np.nanmin(grids[0]) - reach / 2), min(top, np.nanmax(grids[0]) + reach / 2))
    ax.set_ylabel(wrapped([_scales.outcome_label(experiment)], 24, 2)[0])
    ax.set_title(
        f"{_scales.mean_word(experiment).capitalize()}s, {confidence(answer.alpha)} intervals"
        + f", for {count} levels of {names_of_lines}" * (count > len(COLOURS))
    )
    return figure


def both(answer: Answer[Method], _: None = None) -> Figure:
    table = spoken(answer.effects, answer.experiment)
    forest = _Forest.arranged(table, table["term"], answer.experiment.factors)
    if forest.label_ems <= _BESIDE:
        figure = new_figure(WIDTH, max(forest.inches, 3.2))
        left, right = figure.subplots(1, 2)
    else:
        figure = new_figure(WIDTH, forest.inches + 3.6)
        parts = figure.subfigures(2, squeeze=False, height_ratios=[forest.inches, 3.6])
        left, right = (part.add_subplot() for part in parts.ravel())
    _forest(forest, answer, "Effects", left)
    interaction(answer, right)
    return figure
