"""The diagnostic panels."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.checks._evidence import Evidence
from sp_notebook.design._grid import treatment_name
from sp_notebook.display._scales import on_scale
from sp_notebook.display._strata import StratumName
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, new_figure, one_panel, plain, uncut
from sp_notebook.display.plots._maps import analysed_map, layout_map
from sp_notebook.text._message import say

_MOST_POINTS = 3000
_MOST_STRATA = 6
_TITLE = 36  # characters in a line of a panel's title
_ROW = 2.3  # inches


def scatter(ax: Axes, x: Array, y: Array) -> None:
    """A long series keeps its extremes and an even sample of the rest."""
    if len(y) > _MOST_POINTS:
        order = np.argsort(y)
        kept = np.concatenate([order[:100], order[100 : -100 : len(y) // _MOST_POINTS + 1], order[-100:]])
        x, y = x[kept], y[kept]
    few = len(y) < 200
    ax.plot(x, y, "o", color=COLOURS[0], markersize=4 if few else 2, alpha=0.8 if few else 0.4, markeredgewidth=0)
    ax.locator_params(nbins=5)


def against_fitted(ax: Axes, fitted: Array, residuals: Array, level: str) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    scatter(ax, fitted, residuals)
    ax.set(
        title=textwrap.fill(say("plot.even_band", stratum=level), _TITLE),
        xlabel=say("plot.fitted"),
        ylabel=say("plot.residual"),
    )


def against_normal(ax: Axes, residuals: Array, level: str) -> None:
    expected = special.ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    ax.plot(expected[[0, -1]], expected[[0, -1]] * residuals.std(), color=GREY, linewidth=0.8)
    scatter(ax, expected, np.sort(residuals))
    ax.set(
        title=textwrap.fill(say("plot.along_line", stratum=level), _TITLE),
        xlabel=say("plot.quantile"),
        ylabel=say("plot.residual"),
    )


def _plot_effects(evidence: Evidence, ax: Axes) -> None:
    (name, values), layout, factors = (
        evidence.plot_effects,
        evidence.layout,
        evidence.experiment.whole_factors,
    )
    seen = ~np.isnan(values)
    scatter(ax, (layout.arm + 0.15 * np.sin(2.4 * np.arange(len(values))))[seen], values[seen])
    shown = range(layout.arms if layout.arms <= 8 else 0)
    names = [plain(treatment_name(factors, arm, names=False), 12) for arm in shown]
    ax.set_xticks(shown, names, rotation=30 * (sum(map(len, names)) > 28))
    ax.set(
        title="Does the effect vary by whole plot?",
        xlabel=uncut([", ".join(f.name for f in factors)], 40)[0],
        ylabel=uncut([name], 32)[0],
    )
    ax.set_xlim(-0.5, layout.arms - 0.5)


def _influence(evidence: Evidence, ax: Axes) -> None:
    table = evidence.influence
    moved = table["change_in_std_errors"].abs().nlargest(8)
    ax.barh(range(len(moved)), moved, color=COLOURS[0], height=0.6)
    names = [
        plain(", ".join(part.partition("=")[2] or part for part in name.split(", ")), 16)
        for name in table["left_out"][moved.index]
    ]
    ax.set_yticks(range(len(moved)), names, size=8)
    ax.invert_yaxis()
    ax.set(title="Which matter most?", xlabel="Shift if left out (std. errors)")


def _spread(evidence: Evidence, ax: Axes) -> None:
    errors, treatment = evidence.errors, evidence.errors.structure.treatment
    rows = np.bincount(treatment)
    means, squares = (np.bincount(treatment, own)[rows > 1] for own in (errors.fixed, errors.parts.sum(0) ** 2))
    rows = rows[rows > 1]
    scatter(ax, means / rows + evidence.experiment.response.offset, np.sqrt(squares / (rows - 1)))
    ax.set(title="Does spread grow with the mean?", xlabel="Mean of a treatment", ylabel="Its standard deviation")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])


def _level(evidence: Evidence, index: int) -> str:
    columns = sum(evidence.experiment.design.units, ())
    return plain(StratumName(evidence.errors.strata[index].name, columns, capital=True), 26)


def _residuals(evidence: Evidence, ax: Axes, index: int) -> None:
    own = evidence.errors.strata[index]
    against_fitted(ax, own.fitted + evidence.experiment.response.offset, own.residuals, _level(evidence, index))


def _quantiles(evidence: Evidence, ax: Axes, index: int) -> None:
    against_normal(ax, evidence.errors.strata[index].residuals, _level(evidence, index))


PanelDrawer = Callable[[Evidence, Axes], None]
_PANELS: dict[str, PanelDrawer] = {
    "plot_residuals": lambda evidence, ax: _residuals(evidence, ax, evidence.plot_stratum),
    "plot_quantiles": lambda evidence, ax: _quantiles(evidence, ax, evidence.plot_stratum),
    "unit_residuals": partial(_residuals, index=-1),
    "unit_quantiles": partial(_quantiles, index=-1),
    "spread": _spread,
    "plot_effects": _plot_effects,
    "influence": _influence,
}


def _panels(evidence: Evidence) -> list[list[PanelDrawer]]:
    """A row for each stratum, the best supported if there are many. The other panels fill a third column."""
    strata = sorted(sorted(evidence.strata, key=lambda index: -evidence.errors.df[index])[:_MOST_STRATA])
    rows: list[list[PanelDrawer]] = [[partial(_residuals, index=at), partial(_quantiles, index=at)] for at in strata]
    others = [_PANELS[name] for name in ("influence", "spread", *["plot_effects"] * bool(evidence.layout.sub_shape))]
    if len(rows) < len(others):
        return [*rows, others]
    return [row + others[index : index + 1] for index, row in enumerate(rows)]


def _grid(evidence: Evidence, figure: FigureBase) -> None:
    rows = _panels(evidence)
    grid = figure.add_gridspec(len(rows), 6)
    for index, row in enumerate(rows):
        width = 6 // len(row)
        for column, panel in enumerate(row):
            panel(evidence, figure.add_subplot(grid[index, column * width : (column + 1) * width]))
    if scale := on_scale(evidence.experiment):
        figure.suptitle(f"All{scale}", x=0.005, ha="left", size=10)


def checks(evidence: Evidence) -> Figure:
    figure = new_figure(WIDTH, _ROW * len(_panels(evidence)))
    _grid(evidence, figure)
    return figure


def stratum_residuals(evidence: Evidence) -> Figure:
    """A column for each of the best supported strata: its residuals against the fitted values and normal quantiles."""
    strata = sorted(sorted(evidence.strata, key=lambda index: -evidence.errors.df[index])[:3])
    figure = new_figure(WIDTH, _ROW * min(len(strata), 2))
    axes = figure.subplots(2, len(strata)).T if len(strata) > 1 else [figure.subplots(1, 2)]
    for index, (first, second) in zip(strata, axes, strict=True):
        _residuals(evidence, first, index)
        _quantiles(evidence, second, index)
    return figure


def diagnostics(evidence: Evidence, kind: str, ax: Axes | None = None) -> Figure:
    if kind == "layout":
        return layout_map(evidence.experiment, ax)
    if kind == "all":
        layout = analysed_map(evidence.experiment)
        heights = [layout.size[1] + 0.35, _ROW * len(_panels(evidence))]
        figure = new_figure(WIDTH, sum(heights))
        top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
        layout.draw(top.add_subplot())
        _grid(evidence, bottom)
        return figure
    if kind == "plot_effects" and not evidence.experiment.sub_factors:
        raise SplitPlotError("'plot_effects' needs a factor inside whole plots, and this design has none. Use 'all'.")
    figure, ax = one_panel(ax, 4.5, 3.2)
    _PANELS[kind](evidence, ax)
    return figure
