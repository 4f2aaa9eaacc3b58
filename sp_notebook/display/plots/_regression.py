"""The plots of a regression: half-normal plots, the fitted surface and the residuals."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display.plots._canvas import (
    COLOURS,
    GREY,
    PRINTED_WIDTH,
    WIDTH,
    figure_of,
    grid,
    new_figure,
    one_panel,
    series_look,
)
from sp_notebook.display.plots._diagnostics import against_fitted, against_normal, against_order
from sp_notebook.display.plots._labels import wrap, wrap_each
from sp_notebook.display.words._regression import FEW_DF, with_rivals
from sp_notebook.display.words._strata import StratumName
from sp_notebook.display.words._surface import slice_of
from sp_notebook.inference._regression import pseudo_error, unit_means
from sp_notebook.model._runs import Points, Setting
from sp_notebook.text._language import current_language
from sp_notebook.text._message import numeral, say
from sp_notebook.text._words import figure as figure_text

_MOST_LABELS = 12
_STEPS = 81
_STAR = {"marker": "*", "markersize": 17, "color": COLOURS[4], "markeredgecolor": "white", "linestyle": ""}
_DOUBTFUL_STAR = _STAR | {"markersize": 12, "markerfacecolor": "none", "markeredgecolor": GREY}


def _title(fitted: RegressionAnalysis, stratum: str) -> str:
    return str(StratumName(stratum, sum(fitted.roles.units, ()), capital=True))


def half_normal(
    fitted: RegressionAnalysis, ax: Axes | None = None, strata: Sequence[str] = (), titled: bool = True
) -> Figure:
    """A half-normal plot of the effects in each of the strata that has any. Untitled, a panel has only its name."""
    effects = fitted.screened
    strata = [name for name in strata if (effects["stratum"] == name).any()] or strata[:1]
    if len(strata) == 1:
        figure, ax = one_panel(ax, 5.6, 3.8)
        axes = [ax]
    else:
        figure = new_figure(WIDTH, 3.8 * math.ceil(len(strata) / 2))
        axes = grid(figure, len(strata), 2)
    for panel, stratum in zip(axes, strata, strict=True):
        own = effects[effects["stratum"] == stratum].sort_values("size", kind="stable")
        _half_normal(fitted, panel, fitted.runs.strata.index(stratum), own)
        name = _title(fitted, stratum)
        panel.set_title(wrap(say("plot.rising", stratum=name) if titled else name, 56))
    return figure


def _half_normal(fitted: RegressionAnalysis, ax: Axes, stratum: int, effects: pd.DataFrame) -> None:
    ax.set(xlabel=say("plot.half_quantile"), ylabel=say("plot.size"))
    if effects.empty:
        return
    sizes, active, inside = (effects[column].to_numpy() for column in ("size", "active", "in_model"))
    expected = special.ndtri(0.5 + 0.5 * (np.arange(len(sizes)) + 0.5) / len(sizes))
    right, top = expected[-1] * 1.12, sizes[-1] * 1.12 or 1
    noise = pseudo_error(sizes)
    if fitted.fit.error_df[stratum] >= FEW_DF:  # the median is too high when most effects are real
        noise = min(noise, fitted.fit.residual_errors[stratum])
    ax.plot([0, right], [0, right * noise], color=GREY, linewidth=0.8)
    for shown, name, colour, marker, fill in (
        (active & inside, say("plot.active", alpha=fitted.alpha), COLOURS[4], "D", "full"),
        (~active & inside, say("plot.inactive"), COLOURS[0], "o", "full"),
        (~inside, say("plot.outside"), GREY, "o", "none"),
    ):
        if shown.any():
            ax.plot(expected[shown], sizes[shown], marker, color=colour, fillstyle=fill, markersize=5, label=name)
    ax.set(xlim=(0, right), ylim=(0, top))
    ax.legend(loc="upper left", handletextpad=0.1, fontsize=8)
    # Labels stand to the left of their points, and are moved up until they clear the one below.
    named = np.flatnonzero(active | (np.arange(len(sizes)) >= len(sizes) - 3))
    height = 0.0
    for count, at in list(enumerate(named[::-1][:_MOST_LABELS]))[::-1]:
        height = min(max(sizes[at] / top + 0.025, height + 0.052), 0.97 - 0.052 * count)
        left = expected[at] / right > 0.2
        name, point = wrap(with_rivals(fitted, effects["term"].iloc[at]), 34), (expected[at], sizes[at])
        x, side = (expected[at] / right - 0.03, "right") if left else (expected[at] / right, "left")
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "relpos": (left, 0.5), "shrinkB": 3}
        look: dict[str, Any] = {"size": 8, "ha": side, "va": "center", "color": "black" if active[at] else GREY}
        ax.annotate(name, point, (x, height), textcoords="axes fraction", arrowprops=leader, **look)


def surface(
    fitted: RegressionAnalysis,
    ax: Axes | None = None,
    x: str | None = None,
    y: str | None = None,
    goal: str = "highest",
    held: Mapping[str, float] | None = None,
    titled: bool = True,
) -> Figure:
    """Contours over two numeric factors. Otherwise a line for each level of `y`. A caption can replace the title."""
    x, y, best, rest = slice_of(fitted, x, y, goal, held)
    settings, across = fitted.runs.settings, fitted.runs.settings[x]
    figure, ax = one_panel(ax, PRINTED_WIDTH, 4.2 if titled else 3.6)
    height = float(fitted.estimates(best).estimate[0])
    if y and settings[y].numbers is not None:
        _contours(fitted, ax, across, settings[y], best, held or {})
        place = best[y][0]
    else:
        _lines(fitted, ax, across, settings[y] if y else None, best, held or {})
        place = height
    if fitted.lacks_fit:
        look = _DOUBTFUL_STAR | {"label": say("plot.doubtful", goal=say(f"plot.{goal}"))}
    else:
        look = _STAR | {"label": f"{say(f'plot.{goal}')}: {current_language().number(figure_text(height, 4))}"}
    ax.plot(best[across.factor.name][0], place, clip_on=False, zorder=5, **look)  # type: ignore[arg-type]
    _name_axis(ax.xaxis, across)
    if titled:
        title = say("plot.misfit" if fitted.lacks_fit else "plot.predicted", trait=fitted.response.name)
        ax.set_title("\n".join(wrap_each([title, say("plot.at", settings=rest)] if rest else [title], 72)), pad=10)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, handletextpad=0.3, markerscale=0.8)
    return figure


def _name_axis(axis: Axis, setting: Setting) -> None:
    axis.set_label_text(wrap(setting.factor.name, 40))
    if setting.numbers is None or setting.factor.numbers is None:
        axis.set_ticks(setting.values, wrap_each(map(current_language().level, setting.factor.spoken), 14))


def _steps(setting: Setting) -> Array:
    values = setting.values
    return values if setting.numbers is None else np.linspace(values.min(), values.max(), _STEPS)


def _around(fitted: RegressionAnalysis, best: Points, moved: Points, held: Collection[str]) -> tuple[Points, Array]:
    """The best setting with some factors moved and those tied to them following; and which points are left undrawn."""
    size = max(map(np.size, moved.values()))
    points: Points = {name: np.broadcast_to(np.ravel(moved.get(name, value)), size) for name, value in best.items()}
    points = fitted.region.blended(points, [*moved, *held])
    outside = ~fitted.region.contains({name: points[name] for name in best})
    return points, outside if outside.mean() < 0.95 else np.zeros(size, bool)


def _contours(
    fitted: RegressionAnalysis, ax: Axes, across: Setting, up: Setting, best: Points, held: Collection[str]
) -> None:
    names, mesh = (across.factor.name, up.factor.name), np.meshgrid(_steps(across), _steps(up))
    points, outside = _around(fitted, best, dict(zip(names, mesh, strict=True)), held)
    heights = np.ma.masked_array(fitted.model.at(points) @ fitted.fit.coefficients, outside).reshape(mesh[0].shape)
    filled = ax.contourf(*mesh, heights, 10, cmap="Blues", alpha=0.6)
    if heights.max() - heights.min() > 1e-9 * np.abs(heights).max():
        contours = ax.contour(filled, colors="#333333", linewidths=0.5, linestyles="solid")
        ax.clabel(contours, fontsize=8, fmt=lambda height: numeral(height, ".6g"))
    tried = np.unique(np.column_stack([fitted.runs.points[name] for name in names]), axis=0)[:500]
    name = say("plot.tried_elsewhere" if len(fitted.runs.settings) > len(names) else "plot.tried")
    ax.plot(*tried.T, "o", color="#333333", markersize=4, clip_on=False, label=wrap(name, 36))
    _name_axis(ax.yaxis, up)


def _lines(
    fitted: RegressionAnalysis, ax: Axes, across: Setting, by: Setting | None, best: Points, held: Collection[str]
) -> None:
    steps, levels = _steps(across), by.levels if by else 1
    for level in range(levels):
        moved = {across.factor.name: steps} | ({by.factor.name: by.values[level]} if by else {})
        points, outside = _around(fitted, best, moved, held)
        found, look, name = fitted.estimates(points), series_look(level), None
        heights, half = np.where(outside, np.nan, found.estimate), found.half_width(fitted.alpha)
        if by and levels <= len(COLOURS):
            name = wrap(say("words.setting", factor=by.factor.name, level=by.factor.labels[level]), 24)
        if across.numbers is None:
            ax.errorbar(steps, heights, half, linewidth=0.8, capsize=3, label=name, **look)
        else:
            ax.plot(steps, heights, color=look["color"], label=name)
            ax.fill_between(steps, heights - half, heights + half, color=look["color"], alpha=0.12, linewidth=0)
    if fitted.lacks_fit and len(best) == 1:
        ax.plot(
            fitted.runs.points[across.factor.name], fitted.y, "o", color="#333333", markersize=4, label=say("plot.runs")
        )
    ax.set_ylabel(wrap(say("plot.with_interval", trait=fitted.response.name, level=1 - fitted.alpha), 44))


def residuals(fitted: RegressionAnalysis, ax: Axes | None = None, strata: Sequence[str] = ()) -> Figure:
    """A row for each stratum: against the fitted values, the normal quantiles and the order of the rows."""
    runs, table = fitted.runs, fitted.residuals
    figure = figure_of(ax) if ax else new_figure(WIDTH, 2.7 * len(strata))
    for row, stratum in enumerate(strata):
        at, title = runs.strata.index(stratum), _title(fitted, stratum)
        panels = [ax] if ax else [figure.add_subplot(len(strata), 3, 3 * row + column + 1) for column in range(3)]
        if not fitted.fit.error_df[at]:
            panels[len(panels) // 2].text(0.5, 0.5, wrap(say("plot.no_residuals", stratum=title), 60), ha="center")
            for panel in panels:
                panel.set_axis_off()
            continue
        unit = runs.units[at] if at < len(runs.units) else np.arange(len(table))
        first = np.sort(np.unique(unit, return_index=True)[1])  # the first row of each unit
        own = table.iloc[first, at - len(runs.strata)].to_numpy()
        against_fitted(panels[0], unit_means(unit, table["fitted"].to_numpy())[first], own, title)
        if not ax:
            against_normal(panels[1], own, title)
            against_order(panels[2], np.flatnonzero(fitted.kept)[first] + 1, own, title)
    return figure
