"""Coverage as bars that grow from the promised level, and the intervals themselves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from sp_notebook._arrays import Array
from sp_notebook.checks._coverage import Replayed
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, grid, method_colour, new_figure, one_panel
from sp_notebook.display.plots._labels import wrap, wrap_each
from sp_notebook.display.words._methods import method_title
from sp_notebook.text._words import confidence, rounded
from sp_notebook.theory._populations import ADDITIVITIES, OUTCOME_TYPES
from sp_notebook.theory._study import Rates, Study

_DEPTH = 0.10  # how far below the promised level the axis reaches


def _room(terms: int) -> tuple[int, float | None]:
    """The characters that fit under each of so many groups of bars, and the size of their type if it is small."""
    return (48 // terms, None) if terms < 5 else (max(6, 77 // terms), 6.5)


def _numbered_if_long(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The table with numbers for terms whose names would not fit under their bars, and the key to those numbers."""
    terms = table["term"].unique()
    if all(len(part) <= _room(len(terms))[0] for term in terms for part in term.split(":")):
        return table, ""
    numbers = {term: str(number) for number, term in enumerate(terms, 1)}
    key = "\n".join(wrap_each([f"{number} = {term}" for term, number in numbers.items()], 130))
    return table.assign(term=table["term"].map(numbers)), key


def _grouped(ax: Axes, table: pd.DataFrame, values: pd.Series, base: float) -> Array:
    """A bar for each row, grouped by term. Returns their positions."""
    (term, terms), (method, methods) = pd.factorize(table["term"]), pd.factorize(table["method"])
    width = 0.8 / len(methods)
    x = term + width * (method - (len(methods) - 1) / 2)
    ax.bar(x, values - base, width * 0.9, base, color=[method_colour(name) for name in table["method"]])
    room, size = _room(len(terms))
    names = [wrap(name).replace(":", ":\n") if len(name) > room else wrap(name) for name in terms]
    ax.set_xticks(range(len(terms)), names, size=size)
    ax.tick_params(axis="x", length=0)
    return x


def _bars(ax: Axes, table: pd.DataFrame, alpha: float) -> None:
    floor = 1 - alpha - _DEPTH
    x = _grouped(ax, table, table["coverage"].clip(lower=floor), 1 - alpha)
    for at, rate, method in zip(x, table["coverage"], table["method"], strict=True):
        if rate < floor:
            ink = "black" if method == "glm" else "white"  # its colour is the one light one
            look: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "size": 7.5, "weight": "bold"}
            ax.text(at, floor + 0.004, rounded(100 * rate, ".1f"), color=ink, **look)
    ax.axhline(1 - alpha, color="#333333", linewidth=0.8)
    ax.set(ylim=(floor, 1.002), yticks=[floor, floor + _DEPTH / 2, 1 - alpha, 1])
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))


def _keys(table: pd.DataFrame) -> list[Patch]:
    return [Patch(color=method_colour(method), label=method_title(method)) for method in table["method"].unique()]


def coverage(found: Rates, ax: Axes | None = None) -> Figure:
    """Each method's coverage of each effect, in one population."""
    figure, ax = one_panel(ax, 7.5, 3.0)
    _bars(ax, found.table, found.alpha)
    ax.set(title=f"Coverage of {confidence(found.alpha)} intervals; a cut bar shows its value", ylabel="Coverage")
    ax.legend(handles=_keys(found.table), loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def study(found: Study, size: tuple[int, int]) -> Figure:
    """The paper's figure for one size of experiment: a row for each type of outcome, a column for each additivity."""
    table = found.table[(found.table["whole_plots"] == size[0]) & (found.table["sub_plots"] == size[1])]
    kinds, additivities = table["outcome_type"].unique(), table["additivity"].unique()
    figure = new_figure(WIDTH, 1.1 + 1.35 * len(kinds))
    rows = figure.subplots(len(kinds), len(additivities), sharey=True, squeeze=False)
    for row, kind in zip(rows, kinds, strict=True):
        for ax, additivity in zip(row, additivities, strict=True):
            _bars(ax, table[(table["outcome_type"] == kind) & (table["additivity"] == additivity)], found.alpha)
            ax.set_title(ADDITIVITIES[additivity].capitalize() if kind == kinds[0] else "", loc="center")
        about = OUTCOME_TYPES[kind].replace(", ", ",\n").replace("the whole ", "the ")
        row[0].set_ylabel(f"Type {kind}\n{about}", rotation=0, ha="right", va="center")
    figure.suptitle(
        f"Coverage of {confidence(found.alpha)} intervals with {size[0]} whole plots of {size[1]} units; a cut "
        "bar shows its value"
    )
    figure.legend(handles=_keys(table), loc="outside lower center", ncols=4)
    return figure


def design_coverage(found: Replayed) -> Figure:
    """The coverage, width and power of each method in the user's design, with a column for each scenario."""
    table, key = _numbered_if_long(found.table[found.table["term"].isin(found.table["term"].unique()[:7])])
    figure = new_figure(WIDTH, 6.6 + 0.15 * len(key.splitlines()))
    if key:
        figure.suptitle(key, x=0.005, ha="left", size=8.5)
    columns = figure.subplots(3, table["scenario"].nunique(), sharey="row", squeeze=False).T
    for (top, middle, bottom), (scenario, part) in zip(columns, table.groupby("scenario"), strict=True):
        _bars(top, part, found.alpha)
        top.set_title(f"Coverage, if effects are {scenario}")
        x, half = _grouped(middle, part, part["mean_width"], 0), 0.4 / part["method"].nunique()
        needed = middle.hlines(part["needed_width"], x - half, x + half, "#333333", linewidth=1.2, label="Width needed")
        middle.set_title("Mean width of interval")
        _grouped(bottom, part, part["power"], 0)
        bottom.set(title="Power, for effects the size of yours", ylim=(0, 1))
        bottom.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.legend(handles=[*_keys(table), needed], loc="outside lower center", ncols=5)
    return figure


def intervals(found: Rates, term: str, methods: list[str], ax: Axes | None = None) -> Figure:
    """The intervals for one term in the first draws, with a panel for each method."""
    if len(methods) == 1:
        figure, ax = one_panel(ax, WIDTH, 2.6)
        panels = [ax]
    else:
        figure = new_figure(WIDTH, 0.5 + 1.6 * len(methods))
        panels = grid(figure, len(methods), 1, sharex=True, sharey=True)
    for panel, method in zip(panels, methods, strict=True):
        rows = found.intervals[(found.intervals["method"] == method) & (found.intervals["term"] == term)]
        panel.axhline(rows["truth"].iloc[0], color="#333333", linewidth=0.8)
        for covered, colour, marker in ((True, GREY, "."), (False, COLOURS[4], "x")):
            part = rows[rows["covered"] == covered]
            panel.vlines(part["draw"], part["conf_low"], part["conf_high"], colour, linewidth=1.1)
            panel.plot(part["draw"], part["estimate"], marker, color=colour, markersize=4)
        misses = int(np.sum(~rows["covered"]))
        panel.set(
            title=f"{method_title(method)}: {misses} of {len(rows)} miss the truth (×)",
            ylabel=f"Effect of {term}",
        )
        panel.margins(x=0.01)
    panels[-1].set_xlabel("Randomisation")
    return figure
