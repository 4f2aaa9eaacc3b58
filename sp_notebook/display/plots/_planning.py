"""Power curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from sp_notebook._errors import SplitPlotError
from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, new_figure, one_panel, series_look
from sp_notebook.display.plots._labels import wrap_each
from sp_notebook.planning._optimal_design import FoundDesign
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._share_plan import SharePlanned
from sp_notebook.planning._site_plan import SitesPlanned

_LEGEND_WIDTH = 40  # characters
_LINE = 0.155  # inches, of the legend's text


def _curves(ax: Axes, curves: Mapping[str, pd.DataFrame], along: str, size: float, target: float) -> None:
    """Each effect's power, or if none has a size its standard error; and the planned size and the target."""
    has_power = any(rows["power"].notna().any() for rows in curves.values())
    value = "power" if has_power else "std_error"
    # A long interaction breaks between its factors, and not inside a word.
    labels = wrap_each(
        [name.replace(":", ": ") if len(name) > _LEGEND_WIDTH else name for name in curves], _LEGEND_WIDTH
    )
    for index, (label, rows) in enumerate(zip(labels, curves.values(), strict=True)):
        if rows[value].notna().any():
            line = "--" if ":" in label else "-"
            ax.plot(rows[along], rows[value], line, markersize=3.5, label=label, **series_look(index))
    ax.axvline(size, color=GREY, linewidth=0.8, label="this plan", zorder=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if has_power:
        ax.axhline(target, color=GREY, linewidth=0.8, linestyle=":", label="target", zorder=0)
        ax.set(ylim=(0, 1.03), ylabel="Power")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.set(ylim=(0, None), ylabel="Standard error")


def _with_legend(ax: Axes | None, draw: Callable[[Axes], object]) -> Figure:
    """One panel. In a figure of its own the legend stands beside it, and the figure is as tall as that needs."""
    figure, panel = one_panel(ax, 7.2, 3.4)
    draw(panel)
    if ax:
        ax.legend()
    else:
        labels = panel.get_legend_handles_labels()[1]
        lines = sum(label.count("\n") + 1.4 for label in labels)
        figure.set_figheight(max(3.4, 0.9 + _LINE * lines))
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _by_term(found: Planned, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: table[table["term"] == term] for term, name in found.size.scheme.names.items()}


def _curve(found: Planned, ax: Axes) -> None:
    if found.size.scheme.plain:
        along, counted = "replicates", "Replicates"
        title = f"More replicates, each of {found.choices.replicate:,} plots"
    else:
        along, counted = "whole_plots", "Whole plots"
        title = f"More whole plots, each of {found.sub_plots:,} units"
    _curves(ax, _by_term(found, found.curve), along, getattr(found, along), found.target_power)
    ax.set(title=title, xlabel=f"{counted} at each site" if found.sites > 1 else counted)


def _trade(found: Planned, ax: Axes) -> None:
    if found.size.scheme.plain:
        raise SplitPlotError("With one size of plot there is nothing to trade. Use kind='curve'.")
    if found.choices.fixed_units:
        raise SplitPlotError("With strips, a third stage or sites a whole plot's size is fixed. Use kind='curve'.")
    _curves(ax, _by_term(found, found.trade), "sub_plots", found.sub_plots, found.target_power)
    sizes = found.trade[["sub_plots", "whole_plots"]].drop_duplicates()
    sizes = sizes.iloc[:: math.ceil(len(sizes) / 7)]
    ax.set_xscale("log")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(sizes["sub_plots"], [f"{units}\n{plots}" for units, plots in sizes.to_numpy()])
    spend = "at the same cost" if found.costs and found.costs.unit else "with as many units"
    ax.set(title=f"Fewer but larger whole plots, {spend}", xlabel="Units in each (above), whole plots (below)")


def plan(found: Planned, kind: str, ax: Axes | None = None) -> Figure:
    """The power by the number of whole plots ("curve"), by their size ("trade"), or "both" if that size is free."""
    if kind != "both" or found.choices.fixed_units:
        return _with_legend(ax, partial(_trade if kind == "trade" else _curve, found))
    figure = new_figure(WIDTH, 3.5)
    left, right = figure.subplots(1, 2)
    _curve(found, left)
    _trade(found, right)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def site_plan(found: SitesPlanned, ax: Axes | None = None) -> Figure:
    """Each term's power by the number of sites."""

    def draw(panel: Axes) -> None:
        curves = {term: found.curve[found.curve["term"] == term] for term in found.terms}
        _curves(panel, curves, "sites", found.sites, found.target_power)
        panel.set_xlabel("Sites")

    return _with_legend(ax, draw)


def share_plan(found: SharePlanned, ax: Axes | None = None) -> Figure:
    """The power of a two-stage randomisation's leading effects, by the number of clusters."""

    def draw(panel: Axes) -> None:
        each = len(found.leading)
        curves = {found.names[row]: found.curve.iloc[index::each] for index, row in enumerate(found.leading)}
        _curves(panel, curves, "whole_plots", found.whole_plots, found.target_power)
        panel.set_xlabel("Clusters")

    return _with_legend(ax, draw)


def prediction_variance(found: FoundDesign, ax: Axes | None = None) -> Figure:
    """The fraction-of-design-space plot, on the scale of standard errors."""
    figure, ax = one_panel(ax, 5.6, 3.2)
    table, sd = found.prediction_variance, found.question.residual_sd
    ax.plot(100 * table["fraction"], table["std_error"], color=COLOURS[0])
    ax.axhline(sd, color=GREY, linewidth=0.8, linestyle="--", label="standard deviation of a run")
    ax.set(xlim=(0, 100), ylim=(0, 1.1 * max(sd, table["std_error"].max())), title="How well is the region predicted?")
    ax.set(xlabel="Share of the region that is predicted at least so well (%)", ylabel="Std. error of a predicted mean")
    ax.legend(loc="lower right")
    return figure
