"""The diagnostic panels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from scipy import special

from sp_notebook.checks._evidence import Evidence
from sp_notebook.design._experiment import treatment_name
from sp_notebook.display._plots._canvas import COLOURS, GREY, WIDTH, new_figure, one_panel, plain
from sp_notebook.display._plots._maps import analysed_map, layout_map
from sp_notebook.inference._layout import Array

_MOST_POINTS = 3000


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
    ax.set(title=f"{level}: an even band?", xlabel="Fitted value", ylabel="Residual")


def against_normal(ax: Axes, residuals: Array, level: str) -> None:
    expected = special.ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    ax.plot(expected[[0, -1]], expected[[0, -1]] * residuals.std(), color=GREY, linewidth=0.8)
    scatter(ax, expected, np.sort(residuals))
    ax.set(title=f"{level}: along the line?", xlabel="Normal quantile", ylabel="Residual")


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
        xlabel=plain(", ".join(f.name for f in factors)),
        ylabel=plain(name, 32),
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
    ax.set(title="Which whole plots matter most?", xlabel="Shift if left out (std. errors)")


_PANELS: dict[str, Callable[[Evidence, Axes], None]] = {
    "plot_residuals": lambda evidence, ax: against_fitted(ax, *evidence.plot_residuals, "Whole plots"),
    "plot_quantiles": lambda evidence, ax: against_normal(ax, evidence.scaled_plot_residuals, "Whole plots"),
    "influence": _influence,
    "unit_residuals": lambda evidence, ax: against_fitted(ax, *evidence.unit_residuals, "Units"),
    "unit_quantiles": lambda evidence, ax: against_normal(ax, evidence.unit_residuals[1], "Units"),
    "plot_effects": _plot_effects,
}


def _grid(evidence: Evidence, figure: FigureBase) -> None:
    for index, panel in enumerate(_PANELS.values(), 1):
        panel(evidence, figure.add_subplot(2, 3, index))


def checks(evidence: Evidence) -> Figure:
    figure = new_figure(WIDTH, 5.2)
    _grid(evidence, figure)
    return figure


def diagnostics(evidence: Evidence, kind: str, ax: Axes | None = None) -> Figure:
    if kind == "layout":
        return layout_map(evidence.experiment, ax)
    if kind == "all":
        layout = analysed_map(evidence.experiment)
        heights = [layout.size[1] + 0.35, 5.2]
        figure = new_figure(WIDTH, sum(heights))
        top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
        layout.draw(top.add_subplot())
        _grid(evidence, bottom)
        return figure
    figure, ax = one_panel(ax, 4.5, 3.2)
    _PANELS[kind](evidence, ax)
    return figure
