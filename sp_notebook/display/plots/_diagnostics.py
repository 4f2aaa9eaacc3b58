"""The diagnostic panels."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.checks._evidence import Evidence
from sp_notebook.design._grid import treatment_name
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, grid, new_figure, one_panel
from sp_notebook.display.plots._labels import most_lines, wrap, wrap_each
from sp_notebook.display.plots._maps import analysed_map, layout_map
from sp_notebook.display.words._scales import on_scale
from sp_notebook.display.words._strata import StratumName
from sp_notebook.text._message import say

_MOST_POINTS = 3000
_MOST_STRATA = 6
_TITLE = 36  # characters in a line of a panel's title
_ROW = 2.3  # inches
_NAME = 24  # characters in a line of a name beside a panel
_MOST_NAMED = 8


def _scatter(ax: Axes, x: Array, y: Array) -> None:
    """A long series keeps its extremes and an even sample of the rest."""
    if len(y) > _MOST_POINTS:
        order = np.argsort(y)
        kept = np.concatenate([order[:100], order[100 : -100 : len(y) // _MOST_POINTS + 1], order[-100:]])
        x, y = x[kept], y[kept]
    few = len(y) < 200
    ax.plot(x, y, "o", color=COLOURS[0], markersize=4 if few else 2, alpha=0.8 if few else 0.4, markeredgewidth=0)
    ax.locator_params(nbins=5)


def _residual_panel(ax: Axes, x: Array, residuals: Array, title: str, xlabel: str) -> None:
    _scatter(ax, x, residuals)
    ax.set(title=wrap(title, _TITLE), xlabel=xlabel, ylabel=say("plot.residual"))


def against_fitted(ax: Axes, fitted: Array, residuals: Array, stratum: str) -> None:
    """Draws a stratum's residuals against their fitted values."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    _residual_panel(ax, fitted, residuals, say("plot.even_band", stratum=stratum), say("plot.fitted"))


def against_order(ax: Axes, rows: Array, residuals: Array, stratum: str) -> None:
    """Draws a stratum's residuals against their rows in the table."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    _residual_panel(ax, rows, residuals, say("plot.no_drift", stratum=stratum), say("plot.order"))


def against_normal(ax: Axes, residuals: Array, stratum: str) -> None:
    """Draws a stratum's residuals against the normal quantiles."""
    expected = special.ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    ax.plot(expected[[0, -1]], expected[[0, -1]] * residuals.std(), color=GREY, linewidth=0.8)
    _residual_panel(ax, expected, np.sort(residuals), say("plot.along_line", stratum=stratum), say("plot.quantile"))


def _arm_names(evidence: Evidence) -> list[str]:
    arms, factors = evidence.layout.arms, evidence.experiment.whole_factors
    if arms > _MOST_NAMED:
        return []
    return wrap_each([treatment_name(factors, arm, names=False) for arm in range(arms)], _NAME)


def _effect_name(evidence: Evidence) -> str:
    return wrap(evidence.plot_effects[0], 28)


def _plot_effects(evidence: Evidence, ax: Axes) -> None:
    values, layout, names = evidence.plot_effects[1], evidence.layout, _arm_names(evidence)
    seen = ~np.isnan(values)
    _scatter(ax, values[seen], (layout.arm + 0.15 * np.sin(2.4 * np.arange(len(values))))[seen])
    ax.set_yticks(range(len(names)), names, size=8)
    ax.set(
        title="Does the effect vary\nby whole plot?",
        xlabel=_effect_name(evidence),
        ylabel=wrap(", ".join(factor.name for factor in evidence.experiment.whole_factors), 28),
        ylim=(layout.arms - 0.5, -0.5),
    )


def _largest_shifts(evidence: Evidence) -> pd.Series:
    return evidence.influence["change_in_std_errors"].abs().nlargest(_MOST_NAMED)


def _influential_names(evidence: Evidence) -> list[str]:
    units = evidence.influence["left_out"][_largest_shifts(evidence).index]
    return wrap_each([", ".join(part.partition("=")[2] or part for part in unit.split(", ")) for unit in units], _NAME)


def _influence(evidence: Evidence, ax: Axes) -> None:
    moved = _largest_shifts(evidence)
    ax.barh(range(len(moved)), moved, color=COLOURS[0], height=0.6)
    ax.set_yticks(range(len(moved)), _influential_names(evidence), size=8)
    ax.invert_yaxis()
    ax.set(title="Which matter most?", xlabel="Shift if left out\n(std. errors)")


def _spread(evidence: Evidence, ax: Axes) -> None:
    errors, treatment = evidence.errors, evidence.errors.structure.treatment
    rows = np.bincount(treatment)
    means, squares = (np.bincount(treatment, own)[rows > 1] for own in (errors.fixed, errors.parts.sum(0) ** 2))
    rows = rows[rows > 1]
    _scatter(ax, means / rows + evidence.experiment.response.offset, np.sqrt(squares / (rows - 1)))
    ax.set(title="Does spread grow\nwith the mean?", xlabel="Mean of a treatment", ylabel="Its standard deviation")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])


def _stratum_name(evidence: Evidence, index: int) -> str:
    columns = sum(evidence.experiment.design.units, ())
    return str(StratumName(evidence.errors.strata[index].name, columns, capital=True))


def _residuals(evidence: Evidence, ax: Axes, index: int) -> None:
    own = evidence.errors.strata[index]
    against_fitted(ax, own.fitted + evidence.experiment.response.offset, own.residuals, _stratum_name(evidence, index))


def _quantiles(evidence: Evidence, ax: Axes, index: int) -> None:
    against_normal(ax, evidence.errors.strata[index].residuals, _stratum_name(evidence, index))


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
_NAMES_BESIDE: dict[PanelDrawer, Callable[[Evidence], list[str]]] = {
    _plot_effects: _arm_names,
    _influence: _influential_names,
}


def _height(evidence: Evidence, row: list[PanelDrawer]) -> float:
    """In inches, with room for every line of the names beside these panels."""
    names = (_NAMES_BESIDE[panel](evidence) for panel in row if panel in _NAMES_BESIDE)
    height = max([_ROW, *(1.0 + len(own) * (0.135 * most_lines(own) + 0.025) for own in names if own)])
    if _plot_effects in row:
        height += 0.15 * _effect_name(evidence).count("\n")
    return height


def _best_supported(evidence: Evidence, most: int) -> list[int]:
    """The strata with most degrees of freedom, in their own order."""
    return sorted(sorted(evidence.strata, key=lambda index: -evidence.errors.df[index])[:most])


def _panels(evidence: Evidence) -> list[list[PanelDrawer]]:
    """A row for each stratum. The other panels fill a third column, or if the rows are too few, a row of their own."""
    strata = _best_supported(evidence, _MOST_STRATA)
    rows: list[list[PanelDrawer]] = [[partial(_residuals, index=at), partial(_quantiles, index=at)] for at in strata]
    others: list[PanelDrawer] = [_influence, _spread]
    if evidence.layout.sub_shape:
        others.append(_plot_effects)
    if len(rows) < len(others):
        return [*rows, others]
    return [row + others[index : index + 1] for index, row in enumerate(rows)]


def checks(evidence: Evidence, with_map: bool = False) -> Figure:
    """Every panel, and above them if asked the map of the design."""
    rows = _panels(evidence)
    heights = [_height(evidence, row) for row in rows]
    place: Figure | SubFigure
    if with_map:
        layout = analysed_map(evidence.experiment)
        shares = [layout.size[1] + 0.35, sum(heights)]
        figure = new_figure(WIDTH, sum(shares))
        top, place = figure.subfigures(2, height_ratios=shares, squeeze=False)[:, 0]
        layout.draw(top.add_subplot())
    else:
        figure = place = new_figure(WIDTH, sum(heights))
    strips = place.subfigures(len(rows), height_ratios=heights, squeeze=False)[:, 0]
    for strip, row in zip(strips, rows, strict=True):  # each has its own margins, which long names widen
        for panel, ax in zip(row, grid(strip, len(row), len(row)), strict=True):
            panel(evidence, ax)
    if scale := on_scale(evidence.experiment):
        place.suptitle(f"All{scale}", x=0.005, ha="left", size=10)
    return figure


def stratum_residuals(evidence: Evidence) -> Figure:
    """A column for each of the best supported strata: its residuals against the fitted values and normal quantiles."""
    strata = _best_supported(evidence, 3)
    figure = new_figure(WIDTH, _ROW * min(len(strata), 2))
    axes = figure.subplots(2, len(strata)).T if len(strata) > 1 else [figure.subplots(1, 2)]
    for index, (first, second) in zip(strata, axes, strict=True):
        _residuals(evidence, first, index)
        _quantiles(evidence, second, index)
    return figure


def diagnostics(evidence: Evidence, kind: str, ax: Axes | None = None) -> Figure:
    """The panel named `kind`, the map, or them all."""
    if kind == "layout":
        return layout_map(evidence.experiment, ax)
    if kind == "all":
        return checks(evidence, with_map=True)
    if kind == "plot_effects" and not evidence.experiment.sub_factors:
        raise SplitPlotError("'plot_effects' needs a factor inside whole plots, and this design has none. Use 'all'.")
    figure, ax = one_panel(ax, 4.5, max(3.2, _height(evidence, [_PANELS[kind]])))
    _PANELS[kind](evidence, ax)
    return figure
