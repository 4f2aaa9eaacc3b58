"""The sizes a planned experiment can take, and the searches for a target power and under a budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from sp_notebook import _arguments, _limits
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._stages import LATIN_SQUARE, STRIP
from sp_notebook.model._methods import NEYMAN
from sp_notebook.planning._assumptions import Assumptions, rounded_down
from sp_notebook.planning._planned_design import Size
from sp_notebook.planning._power import MOST_UNBALANCED_TREATMENTS, most_plots, power_of, simulated
from sp_notebook.planning._randomize import checked_rows, least_replicates, least_rows
from sp_notebook.text._words import figure, rounded

_SIMULATED_CANDIDATES = 24
#: A budget stretches by so much, so that a cost which was rounded to 13 figures can be afforded.
SLACK = 1 + 1e-12


def _split(total: int, shares: Sequence[int]) -> tuple[int, ...]:
    """As near these shares as whole numbers allow, the first levels getting what is left over."""
    edges = [-(-total * share // sum(shares)) for share in accumulate(shares, initial=0)]
    return tuple(high - low for low, high in pairwise(edges))


@dataclass(frozen=True)
class SizeChoices:
    """Designs that differ only in their numbers of whole plots and sub-plots."""

    assumed: Assumptions
    allocation: tuple[int, ...]  # in lowest terms; one block, if blocked
    sub_allocation: tuple[int, ...]
    blocked: bool

    @classmethod
    def checked(cls, assumed: Assumptions, allocation: Any, sub_allocation: Any, blocked: bool | None) -> SizeChoices:
        """From those arguments of `plan`."""
        scheme, ratios = assumed.scheme, []
        for name, given, levels in (
            ("allocation", allocation, scheme.arms),
            ("sub_allocation", sub_allocation, scheme.subs),
        ):
            if given is not None and not scheme.takes_unequal_shares:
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
            blocked = STRIP in scheme.stages or bool(assumed.pilot and assumed.pilot.blocked)
        if STRIP in scheme.stages and not blocked:
            raise SplitPlotError("Strips cross the whole plots of a block, so they need blocks. Leave out blocked.")
        return cls(assumed, ratios[0], ratios[1], bool(blocked))

    @property
    def step(self) -> int:
        """The whole plots from one size to the next: a replicate, or a whole Latin square."""
        return self.replicate**2 if self.assumed.scheme.plain is LATIN_SQUARE else self.replicate

    @property
    def replicate(self) -> int:
        """The whole plots in one replicate."""
        return sum(self.allocation)

    @property
    def least_plots(self) -> int:
        if self.assumed.scheme.plain is LATIN_SQUARE:
            return self.replicate * least_rows(self.replicate)
        return self.step * (2 if self.blocked else least_replicates(self.allocation))

    @property
    def fixed_units(self) -> int | None:
        """The size of a whole plot, if it must hold each treatment once."""
        scheme = self.assumed.scheme
        return None if scheme.takes_unequal_shares and not scheme.plain else scheme.subs

    def most_plots(self, units: Any) -> int:
        """The most whole plots of so many units whose power can be worked out."""
        return most_plots(self.assumed, self.size(self.least_plots, units))

    def plots_in(self, replicates: Any) -> int:
        """The number of whole plots in so many replicates, if there can be that many."""
        least, most = self.least_plots, self.most_plots(sum(self.sub_allocation)) // self.step * self.step
        count = _arguments.whole_number("replicates", replicates, least // self.replicate, most // self.replicate)
        if self.assumed.scheme.plain is LATIN_SQUARE:
            checked_rows(count, self.replicate)
        return count * self.replicate

    def size(self, plots: Any, units: Any) -> Size:
        """The design with so many whole plots of so many units, if there is one."""
        why = ", with two whole plots for every level" + (" and two blocks" if self.blocked else "")
        plots = _arguments.whole_number("whole_plots", plots, self.least_plots, why=why)
        why = ", so that every level of the sub-plot factor has its share"
        why = ", one unit for each treatment inside a whole plot" if self.fixed_units else why
        units = _arguments.whole_number("sub_plots", units, sum(self.sub_allocation), self.fixed_units, why)
        _arguments.whole_number("sub_plots", units, 1, _limits.PLANNED_UNITS)
        blocks = plots // self.replicate if self.blocked else 1
        size = Size(self.assumed.scheme, _split(plots, self.allocation), _split(units, self.sub_allocation), blocks)
        if not (most := most_plots(self.assumed, size)):
            raise SplitPlotError(
                f"With unequal numbers the classical power is simulated, for at most {MOST_UNBALANCED_TREATMENTS} "
                "treatments. Give every level an equal share of the whole plots and units, or use "
                + either(f"{setting('method', NEYMAN.name)}.", "the randomisation-based method.")
            )
        if self.least_plots > most:
            raise SplitPlotError(
                f"This {size.scheme.kind} needs {self.least_plots:,} {size.scheme.plot_noun}s at a site, and its power "
                f"can be worked out for at most {most:,}. Plan for fewer treatments or sites, or for more even shares."
            )
        if plots > most:
            _arguments.whole_number("whole_plots", plots, 1, most - most % self.step)
        if (self.blocked or self.fixed_units) and plots % self.step:
            fewer = plots - plots % self.step
            nearest = f"choice is whole_plots={fewer}"
            if fewer + self.step <= most:
                nearest = f"choices are whole_plots={fewer} and {fewer + self.step}"
            raise SplitPlotError(
                f"whole_plots is {plots}, which does not fill {'blocks' if self.blocked else 'replicates'} of "
                f"{self.step} whole plots. The nearest {nearest}."
            )
        return size


@dataclass(frozen=True)
class Costs:
    """Of one more whole plot, and of one more unit."""

    whole_plot: float
    unit: float

    @classmethod
    def checked(cls, given: Mapping[str, Any], sites: int = 1) -> Costs:
        """From the arguments of `plan`, for all the sites together. One that is not given is 0."""
        return cls(*(sites * _arguments.number(name, given[name] or 0, 0) for name in ("whole_plot_cost", "unit_cost")))

    def of(self, plots: int, units: float) -> float:
        """The cost of so many whole plots, of so many units each."""
        return plots * (self.whole_plot + units * self.unit)


def checked_power(power: Any, alpha: float) -> float:
    """The target power, which is 0.8 unless another is given."""
    target = 0.8 if power is None else _arguments.number("power", power)
    if not alpha < target < 1:
        nearest = min(2 * alpha, (1 + alpha) / 2)
        if max(2, 100 * alpha) < target < 100:  # a percentage
            nearest = target / 100
        elif target >= 1:
            nearest = max(nearest, 0.99)
        raise SplitPlotError(
            f"power is {target:g}, but must lie between alpha ({alpha:g}) and 1: no design is certain to find an "
            f"effect. The nearest choice is power={nearest:g}."
        )
    return target


def fewest(least: int, most: int, is_enough: Callable[[int], bool]) -> int | None:
    """The smallest count that is enough, by doubling and then halving, since large ones are slow to try."""
    low, high = least - 1, least
    while not is_enough(high):
        if high >= most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _of_interest(assumed: Assumptions) -> tuple[str, ...]:
    wanted = tuple(term for term, values in assumed.effects.items() if values.any())
    if not wanted:
        example = 1.0 if assumed.baseline_risk is None else rounded_down((1 - assumed.baseline_risk) / 2)
        raise SplitPlotError(
            "No design can detect an effect of 0, so the power stays at alpha. Give at least one effect that is "
            f"not 0, such as effects={ {assumed.scheme.factor_names[0]: example} }, or give "
            f"{'replicates' if assumed.scheme.plain else 'whole_plots'} to see the smallest detectable effects."
        )
    return wanted


def _weakest(assumed: Assumptions, size: Size) -> tuple[float, float, str]:
    """The least power among the effects of interest, its effect in standard errors, and its term."""
    found = power_of(assumed, size, _of_interest(assumed))
    return min((round(p.power, 12), abs(assumed.size(t)) / max(p.std_error, 1e-300), t) for t, p in found.items())


def _lower_power_or(power: float, digits: int, alpha: float) -> str:
    """The start of a way out that offers the power which was reached, if that is one that can be asked for."""
    offer = math.floor(10**digits * power) / 10**digits
    return f"The nearest choices are power={offer:g}, or" if offer > alpha else "The nearest choice is"


def for_power(choices: SizeChoices, units: Any, target: float) -> Size:
    """The fewest whole plots that give every effect of interest the target power."""
    assumed, step = choices.assumed, choices.step

    @cache
    def weakest(steps: int) -> tuple[float, float, str]:
        return _weakest(assumed, choices.size(steps * step, units))

    most = choices.most_plots(units) // step
    if enough := fewest(choices.least_plots // step, most, lambda steps: weakest(steps)[0] >= target):
        return choices.size(enough * step, units)
    power, in_errors, term = weakest(most)
    needed = ndtri(target) - ndtri(assumed.alpha / 2)  # standard errors
    effect = figure(abs(assumed.size(term)) * needed / in_errors, 2)
    text = (
        f"A power of {target:g} cannot be reached for '{term}': even {most * step:,} {assumed.scheme.plot_noun}s, the "
        f"limit, give {rounded(power, '.3f')}. {_lower_power_or(power, 3, assumed.alpha)} an effect of about {effect}."
    )
    if assumed.pilots_effects:
        text += " The effects are the pilot's estimates, so give those that matter as effects, or give replicates."
    raise SplitPlotError(text)


def check_budget(budget: float, least: float, smallest: object) -> None:
    """Raise unless it pays the `least` cost, which is that of the `smallest` design."""
    if budget * SLACK < least:
        raise SplitPlotError(
            f"A budget of {budget:,.10g} is too small: the smallest design that can be analysed, {smallest}, "
            f"costs {least:,.10g}. The nearest choice is budget={least:.13g}."
        )


def affordable(
    choices: SizeChoices, costs: Costs, budget: float, units: int | None = None, most: int | None = None
) -> list[Size]:
    """Each design in full replicates that could not afford more of both; at most `most`, spread out."""
    step = sum(choices.sub_allocation)
    cheapest = choices.size(choices.least_plots, step if units is None else units)
    check_budget(budget, costs.of(cheapest.plots, cheapest.units), cheapest)
    largest: dict[int, int] = {}
    for plots in range(choices.least_plots, choices.most_plots(cheapest.units) + 1, choices.step):
        spare = (budget * SLACK / plots - costs.whole_plot) / costs.unit if costs.unit else math.inf
        each = int(min(spare, _limits.PLANNED_UNITS)) // step * step if units is None else cheapest.units
        if each < step or costs.of(plots, each) > budget * SLACK:
            break
        largest[each] = plots
    sizes = [choices.size(plots, each) for each, plots in sorted(largest.items())]
    if most is not None and len(sizes) > most:
        logs = np.log([size.units for size in sizes])
        nearest = np.searchsorted(logs, np.linspace(logs[0], logs[-1], most)).clip(0, len(sizes) - 1)
        sizes = [sizes[index] for index in np.unique(nearest)]
    return sizes


def for_budget(choices: SizeChoices, costs: Costs, budget: float, units: int | None, target: float | None) -> Size:
    """The affordable design with the most power for its weakest effect."""
    assumed = choices.assumed
    if units is None and costs.unit == 0:
        raise SplitPlotError(
            "With unit_cost=0 more sub-plots are always better. Give sub_plots, or a positive unit_cost."
        )
    slow = simulated(
        assumed, choices.size(choices.least_plots, sum(choices.sub_allocation) if units is None else units)
    )
    sizes = affordable(choices, costs, budget, units, _SIMULATED_CANDIDATES if slow else None)
    (power, _, term), best = max(((_weakest(assumed, size), size) for size in sizes), key=lambda pair: pair[0])
    if target is not None and power < target:
        enough = for_power(choices, best.units, target)
        raise SplitPlotError(
            f"A budget of {budget:,.10g} is too small for a power of {target:g}: its best design, {best}, "
            f"gives '{term}' {rounded(power, '.3f')}. {_lower_power_or(power, 2, assumed.alpha)} "
            f"budget={costs.of(enough.plots, enough.units):.13g}."
        )
    return best
