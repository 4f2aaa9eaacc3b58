"""Power curves."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from sp_notebook._errors import SplitPlotError
from sp_notebook.display.plots._canvas import COLOURS, GREY, MARKERS, WIDTH, new_figure, one_panel, uncut
from sp_notebook.planning._optimal_design import FoundDesign
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._share_plan import SharePlanned


def _lines(ax: Axes, found: Planned, table: pd.DataFrame, along: str) -> None:
    """Power where there are effects of interest, and otherwise the standard error."""
    value = "power" if table["power"].notna().any() else "std_error"
    for index, (term, name) in enumerate(found.size.scheme.names.items()):
        rows = table[table["term"] == term].dropna(subset=value)
        if len(rows):
            line = "--" if ":" in term else "-"
            ax.plot(
                rows[along],
                rows[value],
                line,
                marker=MARKERS[index % len(MARKERS)],
                color=COLOURS[index % len(COLOURS)],
                markersize=3.5,
                label=uncut([name], 40)[0],
            )
    _mark_the_plan(ax, getattr(found, along), found.target_power if value == "power" else None)


def _mark_the_plan(ax: Axes, size: float, target: float | None) -> None:
    """The planned size and the target power; or with no target, the axis of standard errors."""
    ax.axvline(size, color=GREY, linewidth=0.8, label="this plan", zorder=0)
    if target:
        ax.axhline(target, color=GREY, linewidth=0.8, linestyle=":", label="target", zorder=0)
        ax.set(ylim=(0, 1.03), ylabel="Power")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.set(ylim=(0, None), ylabel="Standard error")


def _curve(found: Planned, ax: Axes) -> None:
    scheme = found.size.scheme
    _lines(ax, found, found.curve, "replicates" if scheme.plain else "whole_plots")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if scheme.plain:
        title, counted = f"More replicates, each of {found.family.replicate:,} plots", "Replicates"
    else:
        title, counted = f"More whole plots, each of {found.sub_plots:,} units", "Whole plots"
    ax.set(title=title, xlabel=f"{counted} at each site" if found.sites > 1 else counted)


def _trade(found: Planned, ax: Axes) -> None:
    if found.size.scheme.plain:
        raise SplitPlotError("With one size of plot there is nothing to trade. Use kind='curve'.")
    if not found.size.scheme.two_stage:
        raise SplitPlotError("With strips, a third stage or sites a whole plot's size is fixed. Use kind='curve'.")
    table = found.trade
    _lines(ax, found, table, "sub_plots")
    sizes = table[["sub_plots", "whole_plots"]].drop_duplicates()
    sizes = sizes.iloc[:: -(-len(sizes) // 7)]
    ax.set_xscale("log")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(sizes["sub_plots"], [f"{units}\n{plots}" for units, plots in sizes.to_numpy()])
    spend = "cost" if found.costs and found.costs.unit else "number of units"
    ax.set(
        title=f"Fewer but larger whole plots, at the same {spend}",
        xlabel="Units in each (above), whole plots (below)",
    )


def plan(found: Planned, kind: str, ax: Axes | None = None) -> Figure:
    if kind == "both" and found.size.scheme.two_stage:
        figure = new_figure(WIDTH, 3.5)
        left, right = figure.subplots(1, 2)
        _curve(found, left)
        _trade(found, right)
        figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=5)
        return figure
    beside = ax is None  # there are up to seven terms
    figure, ax = one_panel(ax, 7.2, 3.4)
    (_trade if kind == "trade" else _curve)(found, ax)
    ax.legend(**{"loc": "center left", "bbox_to_anchor": (1, 0.5)} if beside else {})
    return figure


def share_plan(found: SharePlanned, ax: Axes | None = None, *, names: list[str]) -> Figure:
    """The curves of a two-stage randomisation's leading effects. `names` has a label for every row of its table."""
    figure, ax = one_panel(ax, 7.2, 3.6)
    value = "power" if found.effects else "std_error"
    for index, at in enumerate(found.leading):
        rows = found.curve.iloc[index :: len(found.leading)].dropna(subset=value)
        if len(rows):
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            ax.plot(rows["whole_plots"], rows[value], marker=marker, color=colour, markersize=3.5, label=names[at])
    _mark_the_plan(ax, found.whole_plots, found.target_power if found.effects else None)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Clusters")
    ax.legend()
    return figure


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
