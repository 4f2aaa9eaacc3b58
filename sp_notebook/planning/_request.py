"""What is assumed about an experiment being planned, checked, apart from its size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sp_notebook import _arguments, _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import did_you_mean, figure
from sp_notebook.inference._contrasts import PAPER_TERMS, effect_weights, terms
from sp_notebook.inference._layout import Array
from sp_notebook.planning._pilot import Pilot

_MOST_LEVELS = 100


@dataclass(frozen=True, eq=False)
class Request:
    levels: tuple[int, int]
    whole_plot_sd: float
    residual_sd: float
    baseline_risk: float | None  # of the reference treatment, for a yes/no outcome
    effects: dict[str, Array]  # the rows of an effects table, for the terms of interest
    alpha: float
    interval: str
    draws: int
    seed: int
    pilot: Pilot | None
    pilots_effects: bool = False  # whether the effects are its estimates

    @property
    def simulated(self) -> bool:
        return self.baseline_risk is not None or self.levels != (2, 2)

    def weights(self, term: str) -> Array:
        return effect_weights(self.levels, (0, 0), terms(2)[PAPER_TERMS.index(term)])

    def means(self) -> Array:
        """(T,): the treatment means that have these effects, and none for a term not named."""
        rows = np.concatenate([np.eye(1, int(np.prod(self.levels))), *map(self.weights, PAPER_TERMS)])
        values = [self.effects.get(term, np.zeros(len(self.weights(term)))) for term in PAPER_TERMS]
        return np.linalg.solve(rows, np.concatenate([[self.baseline_risk or 0.0], *values]))

    def size(self, term: str) -> float:
        """The term's largest contrast, or NaN."""
        values = self.effects.get(term, np.array([np.nan]))
        return float(values[np.abs(values).argmax()])


def even_steps(levels: tuple[int, int], term: str) -> Array:
    """A term's contrasts when its levels are evenly spaced and the farthest pair differ by one."""
    a, b = (np.arange(1, count) / (count - 1) for count in levels)
    return {"A": a, "B": b, "A:B": np.outer(b, a).ravel()}[term]


def checked_request(
    pilot: Pilot | None, levels: Any, whole_plot_sd: Any, residual_sd: Any, baseline_risk: Any, effects: Any,
    alpha: float, interval: str, draws: int, seed: int | None,
) -> Request:  # fmt: skip
    if pilot:
        levels = pilot.means.shape if levels is None else levels
        whole_plot_sd = pilot.whole_plot_sd if whole_plot_sd is None else whole_plot_sd
        if pilot.binary and baseline_risk is None:
            baseline_risk = float(pilot.means[0, 0])
        if baseline_risk is None and residual_sd is None:
            residual_sd = pilot.residual_sd
    levels = (2, 2) if levels is None else levels
    if not isinstance(levels, Sequence) or len(levels) != 2:
        raise SplitPlotError("levels must be the numbers of whole-plot and sub-plot levels, such as (3, 4).")
    first = _arguments.whole_number("levels[0]", levels[0], 2, _MOST_LEVELS)
    shape = (
        first,
        _arguments.whole_number("levels[1]", levels[1], 2, min(_MOST_LEVELS, _limits.TREATMENTS // 4 // first)),
    )
    if whole_plot_sd is None or (residual_sd is None) == (baseline_risk is None):
        raise SplitPlotError(
            "Give whole_plot_sd, and either residual_sd or, for a yes/no outcome, baseline_risk. Or give "
            "pilot=, the result of an earlier experiment."
        )
    between = _arguments.number("whole_plot_sd", whole_plot_sd, 0)
    within = 0.0 if residual_sd is None else _arguments.number("residual_sd", residual_sd, 0)
    if baseline_risk is None and within == 0:
        raise SplitPlotError("residual_sd is 0, so no experiment is needed. The nearest choice is any positive number.")
    risk = None if baseline_risk is None else _arguments.number("baseline_risk", baseline_risk)
    if risk is not None and not 0 < risk < 1:
        raise SplitPlotError(
            f"baseline_risk is {risk:g} but must lie between 0 and 1. The nearest choice is "
            f"baseline_risk={min(max(risk, 0.01), 0.99):g}."
        )

    options = _arguments.alpha(alpha), _arguments.interval(interval), _arguments.draws(draws), _arguments.seed(seed)
    found = Request(shape, between, within, risk, _effects(effects or {}, shape, pilot), *options, pilot)
    if effects is None and pilot and shape == pilot.means.shape:
        estimates = {term: found.weights(term) @ pilot.means.ravel() for term in PAPER_TERMS}
        found = replace(found, effects=estimates, pilots_effects=True)
    if risk is not None:
        _check_risks(found, risk)
    return found


def _effects(effects: Any, levels: tuple[int, int], pilot: Pilot | None) -> dict[str, Array]:
    if not isinstance(effects, Mapping):
        raise SplitPlotError("effects must pair terms with sizes, such as {'A': 1.5, 'B': 0.8, 'A:B': 0.5}.")
    names = dict(zip(PAPER_TERMS, PAPER_TERMS, strict=True))
    if pilot:
        names |= dict(zip((*pilot.names, ":".join(pilot.names)), PAPER_TERMS, strict=True))
    out = {}
    for name, size in effects.items():
        if name not in names:
            raise SplitPlotError(
                f"effects names '{name}'.{did_you_mean(name, names)} The terms are 'A' (the whole-plot factor), "
                "'B' (the sub-plot factor) and 'A:B'."
            )
        steps = even_steps(levels, names[name])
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


def _check_risks(found: Request, baseline: float) -> None:
    means = found.means()
    if not ((means > 0) & (means < 1)).all():
        factor = max(room_for_effects(np.full(len(means), baseline), means - baseline), 0)
        raise SplitPlotError(
            f"These effects give risks from {figure(means.min())} to {figure(means.max())}, outside 0 to 1. "
            f"The nearest choice is effects {np.floor(100 * factor) / 100:g} times as large."
        )
    most = float(np.sqrt(means.mean() * (1 - means.mean())))
    if found.whole_plot_sd > 0.98 * most:
        raise SplitPlotError(
            f"whole_plot_sd is {found.whole_plot_sd:g}, but risks that average {figure(means.mean())} cannot vary "
            f"so much. The nearest choice is whole_plot_sd={np.floor(980 * most) / 1000:g}."
        )
