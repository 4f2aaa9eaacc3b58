"""What is assumed about an experiment being planned, checked, apart from its size."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import zip_longest
from numbers import Real
from string import ascii_uppercase
from typing import Any

import numpy as np

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._stages import SINGLE, STRIP, SUB, SUB_SUB, WHOLE, plain_layout
from sp_notebook.inference._contrasts import effect_weights
from sp_notebook.model._methods import Method, method_named
from sp_notebook.planning._pilot import Pilot
from sp_notebook.planning._planned_design import LETTERS, RESIDUAL, PlannedStages
from sp_notebook.planning._randomize import checked_factors, lettered_levels
from sp_notebook.reading._frames import column_names
from sp_notebook.text._words import did_you_mean, figure, listed

_MOST_LEVELS, _MOST_PLAIN_FACTORS = 100, 4
#: The arguments of `plan` that are about plots within plots.
_FOR_STAGES = (
    "whole_plots", "sub_plots", "whole_plot_sd", "sub_plot_sd", "strip_sd", "crossing_sd", "strips", "sub_allocation",
    "high_plots", "high_units", "whole_plot_cost",
)  # fmt: skip
#: The argument that gives each stratum's standard deviation.
_SPREADS = {
    "whole-plot": "whole_plot_sd",
    "sub-plot": "sub_plot_sd",
    "strip": "strip_sd",
    "whole-plot × strip": "crossing_sd",
    RESIDUAL: "residual_sd",
}


@dataclass(frozen=True, eq=False)
class Assumptions:
    scheme: PlannedStages
    spreads: dict[str, float]  # the standard deviation of each stratum; a yes/no outcome has none for the residual
    baseline_risk: float | None  # of the reference treatment, for a yes/no outcome
    effects: dict[str, Array]  # the rows of an effects table, for the terms of interest
    method: Method
    alpha: float
    interval: str
    draws: int
    seed: int
    pilot: Pilot | None
    pilots_effects: bool = False  # whether the effects are its estimates

    @property
    def shared_sd(self) -> float:
        """Of all that a unit shares with others."""
        return math.hypot(*(self.spreads[unit.name] for unit in self.scheme.units))

    def weights(self, term: str) -> Array:
        return effect_weights(self.scheme.levels, [0] * len(self.scheme.levels), self.scheme.terms[term])

    def means(self) -> Array:
        """(T,): the treatment means that have these effects, and none for a term not named."""
        rows = {term: self.weights(term) for term in self.scheme.terms}
        values = [self.effects.get(term, np.zeros(len(own))) for term, own in rows.items()]
        system = np.concatenate([np.eye(1, math.prod(self.scheme.levels)), *rows.values()])
        return np.linalg.solve(system, np.concatenate([[self.baseline_risk or 0.0], *values]))

    def size(self, term: str) -> float:
        """The term's largest contrast, or NaN."""
        values = self.effects.get(term, np.array([np.nan]))
        return float(values[np.abs(values).argmax()])

    def main_contrast(self, term: str) -> Array:
        """The weights of that contrast."""
        return self.weights(term)[np.abs(self.effects.get(term, even_steps(self.scheme, term))).argmax()]


def even_steps(scheme: PlannedStages, term: str) -> Array:
    """A term's contrasts when its levels are evenly spaced and the farthest pair differ by one."""
    counts = [scheme.levels[axis] for axis in reversed(scheme.terms[term])]
    steps: list[Array] = [np.arange(1, count) / (count - 1) for count in counts]
    return reduce(np.kron, steps)


def _scheme(pilot: Pilot | None, levels: Any, strips: Any, sites: Any) -> PlannedStages:
    levels = (pilot.scheme.levels if pilot else (2, 2)) if levels is None else levels
    if not isinstance(levels, Sequence) or not 2 <= len(levels) <= len(LETTERS):
        raise SplitPlotError(
            "levels must be the numbers of whole-plot and sub-plot levels, such as (3, 4), or (3, 4, 2) with a third "
            "stage."
        )
    shape = _shape({f"levels[{axis}]": count for axis, count in enumerate(levels)})
    stages = list(pilot.scheme.stages if pilot and strips is None else (WHOLE, SUB, SUB_SUB)[: len(shape)])
    if strips is not None:
        stages[LETTERS.index(_arguments.choice("strips", strips, [*LETTERS[1 : len(shape)]]))] = STRIP
    if pilot and (tuple(stages) != pilot.scheme.stages or len(stages) != len(shape)):
        raise SplitPlotError(
            f"The pilot gives a {pilot.scheme.kind}, and its deviations do not carry over to plots of other "
            "kinds. Leave out pilot and give them yourself, or keep to its stages."
        )
    return PlannedStages(tuple(stages), shape, _sites(sites, shape))


def _shape(counts: Mapping[str, Any]) -> tuple[int, ...]:
    """The numbers of levels, checked. An error calls each by its key."""
    shape: list[int] = []
    for axis, (name, count) in enumerate(counts.items()):
        room = _limits.TREATMENTS // 4 // math.prod(shape) // 2 ** (len(counts) - axis - 1)
        shape.append(_arguments.whole_number(name, count, 2, min(_MOST_LEVELS, room)))
    return tuple(shape)


def _sites(sites: Any, shape: Sequence[int]) -> int:
    return _arguments.whole_number("sites", sites, 1, min(_MOST_LEVELS, _limits.TREATMENTS // math.prod(shape)))


def _plain_scheme(pilot: Pilot | None, given: Mapping[str, Any]) -> PlannedStages:
    """`factors` pairs each name with its levels or their number, or else lists the names, and `levels` the numbers."""
    if staged := [name for name in _FOR_STAGES if given[name] is not None]:
        raise SplitPlotError(
            f"factors is for one size of plot, so it cannot go with {listed(staged)}. Give the size as replicates, the "
            "standard deviation as residual_sd, and any cost as unit_cost. For a split-plot, leave out factors."
        )
    if pilot and len(pilot.spreads) > 1:
        raise SplitPlotError(
            "The pilot had plots of several sizes, and its deviations do not carry over to plots of one size. Leave "
            "out pilot, and give residual_sd."
        )
    factors, levels = given["factors"], given["levels"]
    if not isinstance(factors, Mapping):
        names = column_names(factors)
        before = {factor.name: factor.levels for factor in pilot.experiment.factors} if pilot else {}
        levels = [before.get(name, 2) for name in names] if levels is None else levels
        factors = dict(zip(names, levels if isinstance(levels, Sequence) else [levels], strict=False))
        complete = len(factors) == len(names) == (len(levels) if isinstance(levels, Sequence) else 1)
    else:
        complete = levels is None
    if not complete or not 0 < len(factors) <= _MOST_PLAIN_FACTORS or any(":" in str(name) for name in factors):
        raise SplitPlotError(
            f"factors must pair 1 to {_MOST_PLAIN_FACTORS} names, none with a colon, with their levels or their number "
            "of levels, such as {'variety': 4, 'dose': [0, 60]}. Then leave out levels."
        )
    named: dict[str, list[Any]] = {}
    for letter, (name, own) in zip(ascii_uppercase, factors.items(), strict=False):
        if isinstance(own, Real):
            own = lettered_levels(letter, _shape({f"The number of levels of '{name}'": own})[0])
        named |= checked_factors(SINGLE.role, {name: own})
    shape = _shape({f"The number of levels of '{name}'": len(own) for name, own in named.items()})
    blocked = bool(pilot and pilot.blocked) if given["blocked"] is None else given["blocked"]
    layout = plain_layout(blocked, given["latin_square"])
    return PlannedStages((SINGLE,) * len(shape), shape, _sites(given["sites"], shape), layout, named)


def _spreads(scheme: PlannedStages, given: Mapping[str, Any], binary: bool, pilot: Pilot | None) -> dict[str, float]:
    strata = [unit.name for unit in scheme.units]
    wanted = {_SPREADS[name]: name for name in (strata if binary else [*strata, RESIDUAL])}
    known = {_SPREADS[name]: sd for name, sd in (pilot.spreads if pilot else {}).items() if _SPREADS[name] in wanted}
    known |= {argument: given[argument] for argument in _SPREADS.values() if given[argument] is not None}
    if scheme.plain and known.keys() != wanted.keys():
        raise SplitPlotError(
            "Give either residual_sd, the standard deviation between plots, or for a yes/no outcome baseline_risk."
        )
    if pilot and not scheme.plain and "whole_plot_sd" not in known:
        raise SplitPlotError(
            "The pilot had one size of plot, so it cannot say how much whole plots differ. Add whole_plot_sd, and try "
            f"a few values, such as whole_plot_sd={pilot.spreads[RESIDUAL] / 2:.2g}: half the pilot's own deviation. "
            f"For another trial with one size of plot, give factors={[*pilot.experiment.design.factors]}, with effects "
            "or replicates."
        )
    if known.keys() != wanted.keys():
        advice = (
            f"Give {', '.join(_SPREADS[unit.name] for unit in scheme.units)}, and either residual_sd or, for a "
            "yes/no outcome, baseline_risk. Or give pilot=, the result of an earlier experiment."
        )
        if unused := [argument for argument in known if argument not in (*wanted, "residual_sd")]:
            raise SplitPlotError(
                f"This {scheme.kind} has no use for {listed(unused)}: a third stage takes three levels, and strips "
                f"take strips='B' or 'C'. {advice}"
            )
        raise SplitPlotError(advice)
    residual = 0.0 if binary else checked_residual_sd(known["residual_sd"])
    shared = {name: _arguments.number(_SPREADS[name], known[_SPREADS[name]], 0) for name in strata}
    return {RESIDUAL: residual} | shared


def checked_residual_sd(given: Any) -> float:
    """The standard deviation of the smallest units, if it is above 0."""
    if (sd := _arguments.number("residual_sd", given)) <= 0:
        raise SplitPlotError(f"residual_sd is {sd:g}, but units differ. The nearest choice is any positive number.")
    return sd


def checked_risk(given: Any) -> float:
    """The risk at the first levels, if it lies between 0 and 1."""
    if not 0 < (risk := _arguments.number("baseline_risk", given)) < 1:
        nearest = risk / 100 if 2 <= risk < 100 else min(max(risk, 0.01), 0.99)  # it may be a percentage
        raise SplitPlotError(
            f"baseline_risk is {risk:g} but must lie between 0 and 1. The nearest choice is baseline_risk={nearest:g}."
        )
    return risk


def checked_assumptions(pilot: Pilot | None, given: Mapping[str, Any]) -> Assumptions:
    """The assumptions that the arguments of `plan` make, with what they leave out taken from the pilot."""
    if given["factors"] is not None:
        scheme = _plain_scheme(pilot, given)
    elif given["latin_square"]:
        raise SplitPlotError(
            "A Latin square has one size of plot. Give its treatments, such as factors={'variety': 4}."
        )
    else:
        scheme = _scheme(pilot, given["levels"], given["strips"], given["sites"])
    risk = given["baseline_risk"]
    if pilot and pilot.binary and risk is None:
        risk = float(np.nan_to_num(pilot.means.flat[0], nan=float(np.nanmean(pilot.means))))
    spreads = _spreads(scheme, given, risk is not None, pilot)
    risk = None if risk is None else checked_risk(risk)

    found = Assumptions(
        scheme, spreads, risk, _effects(given["effects"] or {}, scheme, pilot), method_named(given["method"]),
        _arguments.alpha(given["alpha"]), _arguments.interval(given["interval"]), _arguments.draws(given["draws"]),
        _arguments.seed(given["seed"]), pilot,
    )  # fmt: skip
    like_pilot = pilot and not scheme.plain and scheme.levels == pilot.scheme.levels
    if given["effects"] is None and pilot and like_pilot and np.isfinite(pilot.means).all():
        named = (name for name, term in scheme.terms.items() if max(term) < len(pilot.names))
        estimates = {term: found.weights(term) @ pilot.means.ravel() for term in named}
        found = replace(found, effects=estimates, pilots_effects=True)
    if risk is not None:
        _check_risks(found, risk)
    return found


def _effects(effects: Any, scheme: PlannedStages, pilot: Pilot | None) -> dict[str, Array]:
    if not isinstance(effects, Mapping):
        raise SplitPlotError("effects must pair terms with sizes, such as {'A': 1.5, 'B': 0.8, 'A:B': 0.5}.")
    names = {":".join(ascii_uppercase[axis] for axis in term): name for name, term in scheme.terms.items()}
    if scheme.plain:  # letters stand for its factors in order, unless the factors have letters of their own
        names = {} if names.keys() & scheme.terms else names
        names |= {name: name for name in scheme.terms}
    elif pilot:
        own = (*pilot.names, *LETTERS[len(pilot.names) :])
        names |= {":".join(own[axis] for axis in term): name for name, term in scheme.terms.items()}
    out = {}
    for name, size in effects.items():
        if name not in names:
            roles = [f" (the {stage.noun.replace(' ', '-')} factor)" for stage in scheme.stages if not scheme.plain]
            each = (f"'{term}'{role}" for term, role in zip_longest(scheme.terms, roles, fillvalue=""))
            raise SplitPlotError(f"effects names '{name}'.{did_you_mean(name, names)} The terms are {listed(each)}.")
        steps = even_steps(scheme, names[name])
        if np.ndim(size) == 0:
            out[names[name]] = _arguments.number(f"The effect of '{name}'", size) * steps
        elif len(size) == len(steps):
            out[names[name]] = np.array([_arguments.number(f"An effect of '{name}'", value) for value in size])
        else:
            raise SplitPlotError(f"'{name}' has {len(steps)} contrasts. Give that many effects, or a single number.")
    return out


def room_for_effects(baseline: Array, change: Array) -> float:
    """The largest multiple of `change` that keeps every risk in `baseline` inside 0.001 to 0.999."""
    moving = np.abs(change) > 1e-12
    room = np.where(change > 0, 0.999 - baseline, baseline - 0.001)[moving] / np.abs(change[moving])
    return float(np.min(room, initial=np.inf))


def rounded_down(value: float) -> float:
    """To two significant figures, for a way out that must not pass a limit."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 0 else 1
    return float(f"{math.floor(value / step) * step:.2g}")


def _check_risks(found: Assumptions, baseline: float) -> None:
    means = found.means()
    if not ((means > 0) & (means < 1)).all():
        factor = max(room_for_effects(np.full(len(means), baseline), means - baseline), 0)
        raise SplitPlotError(
            f"These effects give risks from {figure(means.min())} to {figure(means.max())}, outside 0 to 1. "
            f"The nearest choice is effects {rounded_down(factor):g} times as large."
        )
    most = float(np.sqrt(means.mean() * (1 - means.mean())))
    if found.shared_sd > 0.98 * most:
        spreads = {_SPREADS[unit.name]: found.spreads[unit.name] for unit in found.scheme.units}
        nearest = (f"{name}={np.floor(980 * most * sd / found.shared_sd) / 1000:g}" for name, sd in spreads.items())
        raise SplitPlotError(
            f"{listed(f'{name} is {sd:g}' for name, sd in spreads.items())}, but risks that average "
            f"{figure(means.mean())} cannot vary so much. The nearest choice is {', '.join(nearest)}."
        )
