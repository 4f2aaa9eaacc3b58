"""`plan`: the precision and power of a split-plot before it is run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook._shown import Shown
from sp_notebook._words import figure
from sp_notebook.design._randomize import Factors, field_book
from sp_notebook.simulation import _sizing
from sp_notebook.simulation._plan_request import Request, request
from sp_notebook.simulation._power import Size, completely_randomized, detectable, power_of
from sp_notebook.simulation._sizing import Costs, Family
from sp_notebook.theory._allocation import Allocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sp_notebook.analysis._result import Result

_CURVE_POINTS = 14


class Plan(Shown):
    """A design, and what it can detect. A is the whole-plot factor and B the sub-plot factor."""

    def __init__(
        self, request: Request, family: Family, size: Size, target: float, costs: Costs | None, budget: float | None,
        notices: tuple[str, ...],
    ) -> None:  # fmt: skip
        self._request, self._family, self._size, self._costs, self._budget = (
            request,
            family,
            size,
            costs,
            budget,
        )
        self.whole_plots, self.sub_plots = size.plots, size.units
        self.blocks = size.blocks if family.blocked else None
        self.cost = costs.of(size.plots, size.units) if costs else None
        self.target_power, self.notices = target, notices

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each term. The `completely_randomized` columns are for the same units randomised one by one."""
        rows, request = [], self._request
        for term, found in power_of(request, self._size).items():
            error, power = completely_randomized(request, self._size, term)
            rows.append(
                {
                    "term": term,
                    "effect": request.size(term),
                    "std_error": found.std_error,
                    "df": found.df,
                    "interval_width": found.width,
                    "power": found.power,
                    "mc_error": np.sqrt(found.power * (1 - found.power) / request.draws) * request.simulated,
                    "detectable_effect": detectable(request, self._size, term, self.target_power, found.std_error),
                    "completely_randomized_std_error": error,
                    "completely_randomized_power": power,
                    "relative_efficiency": (error / found.std_error) ** 2 if found.std_error else np.nan,
                }
            )
        return pd.DataFrame(rows)

    @property
    def explanation(self) -> str:
        if self._request.whole_plot_sd == 0:
            return (
                "With whole plots that do not differ, the split-plot is as precise as randomising every unit "
                "separately, and loses only degrees of freedom."
            )
        whole, sub, _ = (figure(value**-0.5, 2) for value in self.table["relative_efficiency"])
        return (
            f"Against randomising all {self.whole_plots * self.sub_plots:,} units separately, the split-plot sets A "
            f"only {self.whole_plots:,} times. That makes the standard error {whole} times as large for A, and "
            f"{sub} times as large for B and the interaction."
        )

    def _powers(self, sizes: list[Size]) -> pd.DataFrame:
        rows = [
            (size.plots, size.units, term, found.std_error, found.power)
            for size in sizes
            for term, found in power_of(self._request, size).items()
        ]
        return pd.DataFrame(rows, columns=["whole_plots", "sub_plots", "term", "std_error", "power"])

    def curve(self) -> pd.DataFrame:
        """The power of each term as the number of whole plots changes."""
        family = self._family
        most = min(max(2.5 * self.whole_plots, 4 * family.least_plots), family.most_plots)
        plots = np.linspace(family.least_plots, most, _CURVE_POINTS) // family.step * family.step
        return self._powers([family.size(w, self.sub_plots) for w in sorted({*plots, self.whole_plots})])

    def trade(self) -> pd.DataFrame:
        """The power of designs with other numbers of sub-plots, at the same budget, cost or number of units."""
        costs = self._costs if self._costs and self._costs.unit else Costs(0, 1)
        spend = self._budget if self._budget and costs is self._costs else costs.of(self.whole_plots, self.sub_plots)
        sizes = {size.units: size for size in _sizing.affordable(self._family, costs, spend, most=_CURVE_POINTS)}
        return self._powers([size for _, size in sorted({**sizes, self.sub_plots: self._size}.items())])

    def plot(self, kind: Literal["both", "curve", "trade"] | None = None, ax: Axes | None = None) -> Figure:
        """The power curves, the trade between whole plots and sub-plots, or both. Given only `ax`, the curves."""
        return self._draw("plan", _arguments.panel(kind, ("both", "curve", "trade"), ax), ax)

    def randomize(
        self,
        *,
        whole_plot_factors: Factors | None = None,
        sub_plot_factors: Factors | None = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The field book of this design. Name the factors and their levels as for `sp.randomize`."""
        size, (arms, subs) = self._size, self._request.levels
        return field_book(
            whole_plot_factors or {"A": [f"a{level + 1}" for level in range(arms)]},
            sub_plot_factors or {"B": [f"b{level + 1}" for level in range(subs)]},
            [plots // size.blocks for plots in size.arm_plots], size.level_units, size.blocks, True, seed,
        )  # fmt: skip


def plan(
    *,
    whole_plots: int | None = None,
    sub_plots: int | None = None,
    whole_plot_sd: float | None = None,
    residual_sd: float | None = None,
    effects: Mapping[str, Any] | None = None,
    blocked: bool | None = None,
    high_plots: int | None = None,
    high_units: int | None = None,
    levels: tuple[int, int] | None = None,
    allocation: Sequence[int] | None = None,
    sub_allocation: Sequence[int] | None = None,
    baseline_risk: float | None = None,
    pilot: Result | None = None,
    power: float | None = None,
    budget: float | None = None,
    whole_plot_cost: float | None = None,
    unit_cost: float | None = None,
    alpha: float = 0.05,
    interval: Literal["t", "normal"] = "t",
    draws: int = 2000,
    seed: int | None = 0,
) -> Plan:
    """Plan `whole_plots` whole plots in all, each of `sub_plots` units.

    Without `whole_plots` it finds the fewest that give every effect the `power` (0.8 by default), or with a
    `budget` and costs the design whose weakest effect has the most. docs/planning.md explains each argument.
    """
    if pilot is not None and not hasattr(pilot, "_pilot"):
        raise SplitPlotError("pilot must be the result of sp.analyze.")
    earlier = None if pilot is None else pilot._pilot()
    asked, notices = request(
        earlier, levels, whole_plot_sd, residual_sd, baseline_risk, effects, alpha, interval, draws, seed
    )
    if high_plots is not None or high_units is not None:
        if asked.levels != (2, 2) or (high_plots and whole_plots is None) or (high_units and sub_plots is None):
            raise SplitPlotError(
                "high_plots and high_units need two levels and a fixed size. Otherwise give ratios, such as "
                "allocation=(1, 2) or sub_allocation=(1, 2)."
            )
        plots, units = (
            _arguments.whole_number(*pair, 2)
            for pair in (("whole_plots", whole_plots or 4), ("sub_plots", sub_plots or 2))
        )
        halves = Allocation.checked(plots, units, high_plots, high_units, least_plots=2)
        allocation = allocation if high_plots is None else halves.arm_plots
        sub_allocation = sub_allocation if high_units is None else halves.level_units
    family = Family.checked(
        asked, allocation, sub_allocation, bool(earlier and earlier.blocked) if blocked is None else blocked
    )
    target, costs = _target(power, asked.alpha), _costs(whole_plot_cost, unit_cost, budget)

    if costs and budget is not None:
        if whole_plots is not None:
            raise SplitPlotError("Give whole_plots or a budget, not both. The costs alone give this design's cost.")
        budget = _arguments.number("budget", budget)
        size = _sizing.for_budget(asked, family, costs, budget, sub_plots, None if power is None else target)
    else:
        if sub_plots is None:
            sub_plots = max(earlier.sub_plots if earlier else 0, sum(family.sub_allocation))
        size = (
            _sizing.for_power(asked, family, sub_plots, target)
            if whole_plots is None
            else family.size(whole_plots, sub_plots)
        )
    return Plan(asked, family, size, target, costs, budget, tuple(notices))


def _target(power: Any, alpha: float) -> float:
    target = 0.8 if power is None else _arguments.number("power", power)
    if not alpha < target < 1:
        nearest = (
            0.99
            if 1 <= target < 2 or target >= 100
            else target / 100
            if target > 1
            else min(2 * alpha, (1 + alpha) / 2)
        )
        raise SplitPlotError(
            f"power is {target:g}, but must lie between alpha ({alpha:g}) and 1: no design is certain to find an "
            f"effect. The nearest choice is power={nearest:g}."
        )
    return target


def _costs(whole_plot: Any, unit: Any, budget: Any) -> Costs | None:
    if whole_plot is None and unit is None and budget is None:
        return None
    costs = Costs(
        _arguments.number("whole_plot_cost", whole_plot or 0, 0), _arguments.number("unit_cost", unit or 0, 0)
    )
    if not costs.whole_plot + costs.unit:
        raise SplitPlotError("Give whole_plot_cost and unit_cost: what one more whole plot and one more unit cost.")
    return costs
