"""The precision and power of an experiment before it is run."""

from __future__ import annotations

from collections.abc import Mapping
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
from sp_notebook.planning._assumptions import Assumptions, checked_assumptions
from sp_notebook.planning._pilot import Pilot
from sp_notebook.planning._planned_design import PlannedStages, Size
from sp_notebook.planning._power import completely_randomized, detectable, most_plots, power_of, simulated
from sp_notebook.planning._size_search import Costs, SizeChoices, affordable, checked_power, for_budget, for_power
from sp_notebook.theory._allocation import Allocation

_CURVE_POINTS = 14


@dataclass(frozen=True, eq=False)
class Planned:
    """A design, and what it can detect. In a plain design the whole plots are the plots, of one unit each."""

    choices: SizeChoices
    size: Size
    target_power: float
    costs: Costs | None
    budget: float | None

    @property
    def assumed(self) -> Assumptions:
        return self.choices.assumed

    @property
    def method(self) -> Method:
        return self.assumed.method

    @property
    def simulated(self) -> bool:
        return simulated(self.assumed, self.size)

    @property
    def whole_plots(self) -> int:
        return self.size.plots

    @property
    def sub_plots(self) -> int:
        return self.size.units

    @property
    def replicates(self) -> int | None:
        count, left_over = divmod(self.size.plots, self.choices.replicate)
        return None if left_over else count

    @property
    def blocks(self) -> int | None:
        return self.size.blocks if self.choices.blocked else None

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
                float(fit.contrast(self.size.over_sites(self.assumed.weights(name))).df.min()),
                float(structure.error_df[structure.stratum(self.size.among_sites(term))]),
            )
            for name, term in self.size.scheme.terms.items()
            if len(term) == 1
        }

    @property
    def recommended(self) -> Method:
        return CLASSICAL if any(gains_from_classical(*pair) for pair in self.main_effect_df.values()) else NEYMAN

    @property
    def classical_is_in_reach(self) -> bool:
        """Whether that method's power can be worked out for a design of this size."""
        return self.whole_plots <= most_plots(replace(self.assumed, method=CLASSICAL), self.size)

    @cached_property
    def classical_power(self) -> dict[str, float]:
        """Of each effect of interest, where that method is recommended but was not chosen."""
        assumed = replace(self.assumed, method=CLASSICAL)
        passed_over = self.recommended is CLASSICAL and self.method is not CLASSICAL
        if not (passed_over and assumed.effects and self.classical_is_in_reach):
            return {}
        return {term: found.power for term, found in power_of(assumed, self.size).items() if term in assumed.effects}

    @cached_property
    def table(self) -> pd.DataFrame:
        rows, assumed = [], self.assumed
        for term, found in power_of(assumed, self.size).items():
            scattered = completely_randomized(assumed, self.size, term)
            draws = assumed.draws if self.simulated else np.inf
            rows.append(
                {
                    "term": term,
                    "effect": assumed.size(term),
                    "std_error": found.std_error,
                    "df": found.df,
                    "interval_width": found.width,
                    "power": found.power,
                    "mc_error": np.sqrt(found.power * (1 - found.power) / draws),
                    "detectable_effect": detectable(assumed, self.size, term, self.target_power, found.std_error),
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
            for term, found in power_of(self.assumed, size).items()
        ]
        return pd.DataFrame(rows, columns=["whole_plots", "sub_plots", "term", "std_error", "power"])

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Each term's power with fewer whole plots and with more."""
        choices = self.choices
        most = min(max(2.5 * self.whole_plots, 4 * choices.least_plots), choices.most_plots(self.sub_plots))
        plots = np.linspace(choices.least_plots, most, _CURVE_POINTS) // choices.step * choices.step
        table = self._powers([choices.size(w, self.sub_plots) for w in sorted({*plots, self.whole_plots})])
        return table.assign(replicates=table["whole_plots"] // choices.replicate) if self.size.scheme.plain else table

    @cached_property
    def trade(self) -> pd.DataFrame:
        """Each term's power with whole plots of other sizes, at the same cost or else the same number of units."""
        costs = self.costs if self.costs and self.costs.unit else Costs(0, 1)
        spend = self.budget if self.budget and costs is self.costs else costs.of(self.whole_plots, self.sub_plots)
        others = affordable(self.choices, costs, spend, self.choices.fixed_units, _CURVE_POINTS)
        sizes = {size.units: size for size in others}
        return self._powers([size for _, size in sorted({**sizes, self.sub_plots: self.size}.items())])


def _costs(given: Mapping[str, Any], scheme: PlannedStages) -> Costs | None:
    if all(given[name] is None for name in ("whole_plot_cost", "unit_cost", "budget")):
        return None
    costs = Costs.checked(given, scheme.sites)
    if scheme.plain and not costs.unit:
        raise SplitPlotError("Give unit_cost: what one more plot costs.")
    if not costs.whole_plot + costs.unit:
        raise SplitPlotError("Give whole_plot_cost and unit_cost: what one more whole plot and one more unit cost.")
    return costs


def _allocations(scheme: PlannedStages, given: Mapping[str, Any]) -> tuple[Any, Any]:
    """The ratios of the levels of A and of B: as given, or from the paper's counts at the higher of two levels."""
    plots, units, high_plots, high_units = (
        given[name] for name in ("whole_plots", "sub_plots", "high_plots", "high_units")
    )
    if high_plots is None and high_units is None:
        return given["allocation"], given["sub_allocation"]
    if scheme.levels != (2, 2) or (high_plots and plots is None) or (high_units and units is None):
        raise SplitPlotError(
            "high_plots and high_units need two levels and a fixed size. Otherwise give ratios, such as "
            "allocation=(1, 2) or sub_allocation=(1, 2)."
        )
    plots = _arguments.whole_number("whole_plots", plots or 4, 2)
    units = _arguments.whole_number("sub_plots", units or 2, 2)
    counts = Allocation.checked(plots, units, high_plots, high_units, least_plots=2)
    return (
        given["allocation"] if high_plots is None else counts.arm_plots,
        given["sub_allocation"] if high_units is None else counts.level_units,
    )


def plan_size(pilot: Pilot | None, given: Mapping[str, Any]) -> Planned:
    """From the arguments of `plan`: the size that was given, or the one that the power or the budget calls for."""
    assumed = checked_assumptions(pilot, given)
    scheme, plots, units, budget = assumed.scheme, given["whole_plots"], given["sub_plots"], given["budget"]
    choices = SizeChoices.checked(assumed, *_allocations(scheme, given), given["blocked"])
    if given["replicates"] is not None:
        if plots is not None:
            raise SplitPlotError("whole_plots and replicates both set the size. Give one of them.")
        plots = choices.plots_in(given["replicates"])
    target, costs = checked_power(given["power"], assumed.alpha), _costs(given, scheme)
    if choices.fixed_units and units in (None, *scheme.levels[1:2]):  # sub-plots may be counted before their split
        units = choices.fixed_units
    if costs and budget is not None:
        if plots is not None:
            name = "replicates" if scheme.plain else "whole_plots"
            raise SplitPlotError(f"Give {name} or a budget, not both. The costs alone give this design's cost.")
        budget = _arguments.number("budget", budget)
        size = for_budget(choices, costs, budget, units, None if given["power"] is None else target)
    else:
        if units is None:
            units = max(pilot.sub_plots if pilot else 0, sum(choices.sub_allocation))
        size = for_power(choices, units, target) if plots is None else choices.size(plots, units)
    return Planned(choices, size, target, costs, budget)
