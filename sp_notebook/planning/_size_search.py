"""The sizes a planned experiment can take, and the searches for a target power and under a budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from sp_notebook import _arguments, _limits
from sp_notebook._audience import either
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._stages import LATIN_SQUARE, STRIP
from sp_notebook.planning._assumptions import Assumptions
from sp_notebook.planning._planned_design import Size
from sp_notebook.planning._power import MOST_UNBALANCED_TREATMENTS, most_plots, power_of, simulated
from sp_notebook.planning._randomize import checked_rows, least_rows
from sp_notebook.text._words import figure, rounded

_SIMULATED_CANDIDATES = 24


def _split(total: int, shares: Sequence[int]) -> tuple[int, ...]:
    """As near these shares as whole numbers allow, the first levels getting what is left over."""
    edges = [-(-total * share // sum(shares)) for share in accumulate(shares, initial=0)]
    return tuple(high - low for low, high in pairwise(edges))


@dataclass(frozen=True)
class SizeChoices:
    """Designs that differ only in their numbers of whole plots and sub-plots."""

    request: Assumptions
    allocation: tuple[int, ...]  # in lowest terms; one block, if blocked
    sub_allocation: tuple[int, ...]
    blocked: bool

    @classmethod
    def checked(cls, request: Assumptions, allocation: Any, sub_allocation: Any, blocked: bool | None) -> SizeChoices:
        scheme, ratios = request.scheme, []
        for name, given, levels in (
            ("allocation", allocation, scheme.arms),
            ("sub_allocation", sub_allocation, scheme.subs),
        ):
            unequal = scheme.two_stage or (scheme.plain and scheme.plain is not LATIN_SQUARE and scheme.sites == 1)
            if given is not None and not unequal:
                raise SplitPlotError(f"A {scheme.kind} is planned with equal shares. Leave out {name}.")
            given = (1,) * levels if given is None else given
            if np.ndim(given) != 1 or len(given) != levels:
                raise SplitPlotError(
                    f"{name} must be {levels} whole numbers, one for each level, such as {(1,) * (levels - 1) + (2,)}."
                )
            counts = [_arguments.whole_number(name, count, 1, _limits.PLANNED_UNITS) for count in given]
            ratios.append(tuple(count // math.gcd(*counts) for count in counts))
        if scheme.plain:
            blocked = bool(scheme.plain.blocks)
        elif blocked is None:
            blocked = STRIP in scheme.stages or bool(request.pilot and request.pilot.blocked)
        if STRIP in scheme.stages and not blocked:
            raise SplitPlotError("Strips cross the whole plots of a block, so they need blocks. Leave out blocked.")
        return cls(request, ratios[0], ratios[1], bool(blocked))

    @property
    def step(self) -> int:
        """The whole plots from one size to the next: a replicate, or a whole Latin square."""
        return self.replicate**2 if self.request.scheme.plain is LATIN_SQUARE else self.replicate

    @property
    def replicate(self) -> int:
        """The whole plots in one replicate."""
        return sum(self.allocation)

    @property
    def least_plots(self) -> int:
        if self.request.scheme.plain is LATIN_SQUARE:
            return self.replicate * least_rows(self.replicate)
        return self.step * (2 if self.blocked or min(self.allocation) == 1 else 1)

    @property
    def fixed_units(self) -> int | None:
        """With strips, a third stage or several sites, a whole plot holds each treatment once."""
        return None if self.request.scheme.two_stage else self.request.scheme.subs

    def most_plots(self, units: Any) -> int:
        return most_plots(self.request, self.size(self.least_plots, units))

    def plots_in(self, replicates: Any) -> int:
        """The number of whole plots in so many replicates, if there can be that many."""
        if self.request.scheme.plain is LATIN_SQUARE:
            checked_rows(replicates, self.replicate)
        least, most = self.least_plots, self.most_plots(sum(self.sub_allocation)) // self.step * self.step
        count = _arguments.whole_number("replicates", replicates, least // self.replicate, most // self.replicate)
        return count * self.replicate

    def size(self, plots: Any, units: Any) -> Size:
        why = ", with two whole plots for every level" + (" and two blocks" if self.blocked else "")
        plots = _arguments.whole_number("whole_plots", plots, self.least_plots, why=why)
        if (self.blocked or self.fixed_units) and plots % self.step:
            raise SplitPlotError(
                f"whole_plots is {plots}, which does not fill {'blocks' if self.blocked else 'replicates'} of "
                f"{self.step} whole plots. The nearest choices are whole_plots={plots - plots % self.step} and "
                f"{plots - plots % self.step + self.step}."
            )
        why = ", so that every level of the sub-plot factor has its share"
        why = ", one unit for each treatment inside a whole plot" if self.fixed_units else why
        units = _arguments.whole_number("sub_plots", units, sum(self.sub_allocation), self.fixed_units, why)
        _arguments.whole_number("sub_plots", units, 1, _limits.PLANNED_UNITS)
        blocks = plots // self.replicate if self.blocked else 1
        size = Size(self.request.scheme, _split(plots, self.allocation), _split(units, self.sub_allocation), blocks)
        if not (most := most_plots(self.request, size)):
            raise SplitPlotError(
                f"With unequal numbers the classical power is simulated, for at most {MOST_UNBALANCED_TREATMENTS} "
                "treatments. Give every level an equal share of the whole plots and units, or use "
                + either("method='neyman'.", "the randomisation-based method.")
            )
        if size.scheme.plain and plots > most:
            raise SplitPlotError(
                f"This {size.scheme.kind} needs {plots:,} plots at a site, and its power can be worked out for at most "
                f"{most:,}. Plan for fewer treatments or sites."
            )
        _arguments.whole_number("whole_plots", plots, 1, most - most % self.step * (plots > most))
        return size


@dataclass(frozen=True)
class Costs:
    whole_plot: float
    unit: float

    def of(self, plots: int, units: int) -> float:
        return plots * (self.whole_plot + units * self.unit)


def _of_interest(request: Assumptions) -> tuple[str, ...]:
    wanted = tuple(term for term, values in request.effects.items() if values.any())
    if not wanted:
        raise SplitPlotError(
            "No design can detect an effect of 0, so the power stays at alpha. Give at least one effect that is "
            f"not 0, such as effects={ {request.scheme.factor_names[0]: 1.0} }, or give "
            f"{'replicates' if request.scheme.plain else 'whole_plots'} to see the smallest detectable effects."
        )
    return wanted


def weakest(request: Assumptions, size: Size) -> tuple[float, float, str]:
    """The least power among the effects of interest, its effect in standard errors, and its term."""
    found = power_of(request, size, _of_interest(request))
    return min((round(p.power, 12), abs(request.size(t)) / max(p.std_error, 1e-300), t) for t, p in found.items())


def for_power(family: SizeChoices, units: Any, target: float) -> Size:
    """The fewest whole plots that give every effect of interest the target power."""
    request = family.request
    low, most = family.least_plots // family.step - 1, max(family.most_plots(units) // family.step, 1)
    high = low + 1
    while (found := weakest(request, family.size(high * family.step, units)))[0] < target:
        if high >= most:
            needed = ndtri(target) - ndtri(request.alpha / 2)  # standard errors
            raise SplitPlotError(
                f"A power of {target:g} cannot be reached for '{found[2]}': even {high * family.step:,} "
                f"{request.scheme.plot_noun}s, the limit, give {rounded(found[0], '.3f')}. The nearest choice is "
                f"power={math.floor(1000 * found[0]) / 1000:g}, "
                f"or an effect of about {figure(abs(request.size(found[2])) * needed / found[1], 2)}."
            )
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        reached = weakest(request, family.size(middle * family.step, units))[0] >= target
        low, high = (low, middle) if reached else (middle, high)
    return family.size(high * family.step, units)


def affordable(
    family: SizeChoices, costs: Costs, budget: float, units: int | None = None, most: int | None = None
) -> list[Size]:
    """Each design in full replicates that could not afford more of both; at most `most`, spread out."""
    step = sum(family.sub_allocation)
    cheapest = family.size(family.least_plots, step if units is None else units)
    least = costs.of(cheapest.plots, cheapest.units)
    if budget < least:
        raise SplitPlotError(
            f"A budget of {budget:,.10g} is too small: the smallest design that can be analysed, {cheapest}, "
            f"costs {least:,.10g}. The nearest choice is budget={least:.10g}."
        )
    largest: dict[int, int] = {}
    for plots in range(family.least_plots, family.most_plots(cheapest.units) + 1, family.step):
        spare = (budget * (1 + 1e-12) / plots - costs.whole_plot) / costs.unit if costs.unit else math.inf
        each = int(min(spare, _limits.PLANNED_UNITS)) // step * step if units is None else cheapest.units
        if each < step or costs.of(plots, each) > budget * (1 + 1e-12):
            break
        largest[each] = plots
    sizes = [family.size(plots, each) for each, plots in sorted(largest.items())]
    if most is not None and len(sizes) > most:
        logs = np.log([size.units for size in sizes])
        nearest = np.searchsorted(logs, np.linspace(logs[0], logs[-1], most)).clip(0, len(sizes) - 1)
        sizes = [sizes[index] for index in np.unique(nearest)]
    return sizes


def for_budget(family: SizeChoices, costs: Costs, budget: float, units: int | None, target: float | None) -> Size:
    """The affordable design with the most power for its weakest effect."""
    request = family.request
    if units is None and costs.unit == 0:
        raise SplitPlotError(
            "With unit_cost=0 more sub-plots are always better. Give sub_plots, or a positive unit_cost."
        )
    slow = simulated(request, family.size(family.least_plots, sum(family.sub_allocation) if units is None else units))
    sizes = affordable(family, costs, budget, units, _SIMULATED_CANDIDATES if slow else None)
    (power, _, term), best = max(((weakest(request, size), size) for size in sizes), key=lambda pair: pair[0])
    if target is not None and power < target:
        enough = for_power(family, best.units, target)
        raise SplitPlotError(
            f"A budget of {budget:,.10g} is too small for a power of {target:g}: its best design, {best}, "
            f"gives '{term}' {rounded(power, '.3f')}. The nearest choices are "
            f"power={math.floor(100 * power) / 100:g}, or budget={costs.of(enough.plots, enough.units):.10g}."
        )
    return best
