"""The precision and power of an experiment before it is run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.model._methods import CLASSICAL, NEYMAN, Method, gains_from_classical
from sp_notebook.planning import _size_search
from sp_notebook.planning._assumptions import Assumptions
from sp_notebook.planning._planned_design import PlannedStages, Size
from sp_notebook.planning._power import completely_randomized, detectable, most_plots, power_of, simulated
from sp_notebook.planning._size_search import Costs, SizeChoices
from sp_notebook.theory._allocation import Allocation

_CURVE_POINTS = 14


@dataclass(frozen=True, eq=False)
class Planned:
    """A design, and what it can detect. In a plain design the whole plots are the plots, of one unit each."""

    family: SizeChoices
    size: Size
    target_power: float
    costs: Costs | None
    budget: float | None

    @property
    def request(self) -> Assumptions:
        return self.family.request

    @property
    def method(self) -> Method:
        return self.request.method

    @property
    def simulated(self) -> bool:
        return simulated(self.request, self.size)

    @property
    def whole_plots(self) -> int:
        return self.size.plots

    @property
    def sub_plots(self) -> int:
        return self.size.units

    @property
    def replicates(self) -> int | None:
        count, left_over = divmod(self.size.plots, self.family.replicate)
        return None if left_over else count

    @property
    def blocks(self) -> int | None:
        return self.size.blocks if self.family.blocked else None

    @property
    def sites(self) -> int:
        return self.size.scheme.sites

    @property
    def cost(self) -> float | None:
        return self.costs.of(self.size.plots, self.size.units) if self.costs else None

    @cached_property
    def main_effect_df(self) -> dict[str, tuple[float, float]]:
        """Each factor's degrees of freedom by the randomisation and by the classical method."""
        layout, structure = self.size.at_all_sites
        fit = prepare(Model(NEYMAN.errors, layout)).fit(Observations(np.zeros(layout.observed.size), structure.counts))
        return {
            name: (
                float(fit.contrast(self.size.over_sites(self.request.weights(name))).df.min()),
                float(structure.error_df[structure.stratum(self.size.among_sites(term))]),
            )
            for name, term in self.size.scheme.terms.items()
            if len(term) == 1
        }

    @property
    def recommended(self) -> Method:
        return CLASSICAL if any(gains_from_classical(*pair) for pair in self.main_effect_df.values()) else NEYMAN

    @cached_property
    def classical_power(self) -> dict[str, float]:
        """Of each effect of interest, where that method is recommended but was not chosen, and is within reach."""
        request = replace(self.request, method=CLASSICAL)
        if (
            self.method is CLASSICAL
            or self.recommended is not CLASSICAL
            or not request.effects
            or self.whole_plots > most_plots(request, self.size)
        ):
            return {}
        return {term: found.power for term, found in power_of(request, self.size).items() if term in request.effects}

    @cached_property
    def table(self) -> pd.DataFrame:
        rows, request = [], self.request
        for term, found in power_of(request, self.size).items():
            scattered = completely_randomized(request, self.size, term)
            rows.append(
                {
                    "term": term,
                    "effect": request.size(term),
                    "std_error": found.std_error,
                    "df": found.df,
                    "interval_width": found.width,
                    "power": found.power,
                    "mc_error": np.sqrt(found.power * (1 - found.power) / request.draws) * self.simulated,
                    "detectable_effect": detectable(request, self.size, term, self.target_power, found.std_error),
                    "completely_randomized_std_error": scattered.std_error,
                    "completely_randomized_power": scattered.power,
                    "relative_efficiency": (scattered.std_error / found.std_error) ** 2 if found.std_error else np.nan,
                }
            )
        return pd.DataFrame(rows)

    def _powers(self, sizes: list[Size]) -> pd.DataFrame:
        rows = [
            (size.plots, size.units, term, found.std_error, found.power)
            for size in sizes
            for term, found in power_of(self.request, size).items()
        ]
        return pd.DataFrame(rows, columns=["whole_plots", "sub_plots", "term", "std_error", "power"])

    @cached_property
    def curve(self) -> pd.DataFrame:
        family = self.family
        most = min(max(2.5 * self.whole_plots, 4 * family.least_plots), family.most_plots(self.sub_plots))
        plots = np.linspace(family.least_plots, most, _CURVE_POINTS) // family.step * family.step
        table = self._powers([family.size(w, self.sub_plots) for w in sorted({*plots, self.whole_plots})])
        return table.assign(replicates=table["whole_plots"] // family.replicate) if self.size.scheme.plain else table

    @cached_property
    def trade(self) -> pd.DataFrame:
        costs = self.costs if self.costs and self.costs.unit else Costs(0, 1)
        spend = self.budget if self.budget and costs is self.costs else costs.of(self.whole_plots, self.sub_plots)
        others = _size_search.affordable(self.family, costs, spend, self.family.fixed_units, _CURVE_POINTS)
        sizes = {size.units: size for size in others}
        return self._powers([size for _, size in sorted({**sizes, self.sub_plots: self.size}.items())])


def checked_power(power: Any, alpha: float) -> float:
    """The target power, which is 0.8 unless another is given."""
    target = 0.8 if power is None else _arguments.number("power", power)
    if not alpha < target < 1:
        nearest = min(2 * alpha, (1 + alpha) / 2)
        if target >= 1:
            nearest = target / 100 if 2 <= target < 100 else 0.99  # it may be a percentage
        raise SplitPlotError(
            f"power is {target:g}, but must lie between alpha ({alpha:g}) and 1: no design is certain to find an "
            f"effect. The nearest choice is power={nearest:g}."
        )
    return target


def _costs(whole_plot: Any, unit: Any, budget: Any, scheme: PlannedStages) -> Costs | None:
    """Of one more whole plot or unit at every site."""
    if whole_plot is None and unit is None and budget is None:
        return None
    costs = Costs(
        scheme.sites * _arguments.number("whole_plot_cost", whole_plot or 0, 0),
        scheme.sites * _arguments.number("unit_cost", unit or 0, 0),
    )
    if scheme.plain and not costs.unit:
        raise SplitPlotError("Give unit_cost: what one more plot costs.")
    if not costs.whole_plot + costs.unit:
        raise SplitPlotError("Give whole_plot_cost and unit_cost: what one more whole plot and one more unit cost.")
    return costs


def ratios_from_counts(
    request: Assumptions, whole_plots: int | None, sub_plots: int | None, high_plots: int | None, high_units: int | None
) -> Allocation:
    """The paper's numbers of whole plots and units at each of two levels, checked."""
    if request.scheme.levels != (2, 2) or (high_plots and whole_plots is None) or (high_units and sub_plots is None):
        raise SplitPlotError(
            "high_plots and high_units need two levels and a fixed size. Otherwise give ratios, such as "
            "allocation=(1, 2) or sub_allocation=(1, 2)."
        )
    plots = _arguments.whole_number("whole_plots", whole_plots or 4, 2)
    units = _arguments.whole_number("sub_plots", sub_plots or 2, 2)
    return Allocation.checked(plots, units, high_plots, high_units, least_plots=2)


def solve(
    family: SizeChoices, whole_plots: int | None, sub_plots: int | None, power: float | None,
    budget: float | None, whole_plot_cost: float | None, unit_cost: float | None,
) -> Planned:  # fmt: skip
    """The size that was given, or the one that the power or the budget calls for."""
    request = family.request
    target, costs = checked_power(power, request.alpha), _costs(whole_plot_cost, unit_cost, budget, request.scheme)
    before_their_split = request.scheme.levels[1:2]
    if family.fixed_units and sub_plots in (None, *before_their_split):
        sub_plots = family.fixed_units
    if costs and budget is not None:
        if whole_plots is not None:
            given = "replicates" if request.scheme.plain else "whole_plots"
            raise SplitPlotError(f"Give {given} or a budget, not both. The costs alone give this design's cost.")
        budget = _arguments.number("budget", budget)
        size = _size_search.for_budget(family, costs, budget, sub_plots, None if power is None else target)
    else:
        if sub_plots is None:
            sub_plots = max(request.pilot.sub_plots if request.pilot else 0, sum(family.sub_allocation))
        solved = whole_plots is None
        size = _size_search.for_power(family, sub_plots, target) if solved else family.size(whole_plots, sub_plots)
    return Planned(family, size, target, costs, budget)
