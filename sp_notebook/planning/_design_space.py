"""What an optimal design may be made of: the factors' settings, the terms, and the combinations that can be run."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import code_column
from sp_notebook.design._factor import Factor
from sp_notebook.design._stages import MARKER, RUN, SUB, WHOLE
from sp_notebook.model._aliases import second_order
from sp_notebook.model._regression import RegressionModel, given_model, width
from sp_notebook.model._runs import Points, Runs, Setting
from sp_notebook.model._terms import NamedTerm, parse_terms
from sp_notebook.planning._exchange import Grid
from sp_notebook.text._words import did_you_mean, quoted

Ranges = Mapping[str, Any]  # for each factor a tuple (low, high), or a list of levels
Exclusions = Ranges | Sequence[Ranges] | Callable[[pd.DataFrame], Any] | None

MODELS = ("main effects", "interactions", "quadratic")
#: The questions of the form for an optimal design.
DESIGN_LABELS = {
    "whole_plot_factors": "Factors that are hard to change",
    "sub_plot_factors": "Factors that are easy to change",
    "whole_plots": "Whole plots: how often the hard ones are set",
    "budget": "Budget",
    "whole_plot_cost": "Cost of setting up one whole plot",
    "unit_cost": "Cost of one run",
    "effect": "Smallest effect that would matter",
    "residual_sd": "Standard deviation of runs in one whole plot",
    "variance_ratio": "Variance between whole plots over that inside",
    "seed": "Seed: the same one gives the same runs",
}
_STEPS = (21, 11, 5, 3, 2)  # levels of a range: the most that keep the table of exclusions small
_MOST_COMBINATIONS = 300_000
_SAMPLE = 2**13


@dataclass(frozen=True, eq=False)
class DesignSpace:
    settings: dict[str, Setting]  # the hard factors first. A range has even steps
    hard: int
    ranges: frozenset[str]
    terms: tuple[NamedTerm, ...]
    limited: frozenset[str]  # the factors that are in an exclusion
    excluded: Callable[[Points], Array]

    @property
    def categorical(self) -> tuple[str, ...]:
        return tuple(name for name, setting in self.settings.items() if setting.numbers is None)

    @cached_property
    def model(self) -> RegressionModel:
        """Its coding is that of the ranges given, and it serves only to make rows."""
        return RegressionModel(_runs(self.settings, {}), self.terms)

    @property
    def whole_plot_coefficients(self) -> int:
        """Those that only differences between whole plots can estimate, with the intercept."""
        hard = {*list(self.settings)[: self.hard]}
        return sum({*owner} <= hard for owner in self.model.owners)

    @cached_property
    def grid(self) -> Grid:
        values = {name: setting.values for name, setting in self.settings.items()}
        axes = np.meshgrid(*(own if name in self.limited else own[:1] for name, own in values.items()), indexing="ij")
        excluded = self.excluded({name: own.ravel() for name, own in zip(values, axes, strict=True)})
        tables = [self.model.factor_columns(name, own) for name, own in values.items()]
        return Grid(tables, self.model.from_expanded, ~excluded.reshape(axes[0].shape), self.hard)

    @cached_property
    def plain_levels(self) -> list[Array]:
        """For each factor, the positions of the levels to try first: of a free range, as few as its powers need."""
        found = []
        for name, setting in self.settings.items():
            free = name in self.ranges and name not in self.limited
            count = _degree(name, self.terms) + 1 if free else setting.levels
            found.append(np.linspace(0, setting.levels - 1, count).round().astype(int))
        return found

    def points(self, design: Array) -> dict[str, Array]:
        """The settings of runs (N, F) of `grid`."""
        return {name: own.values[at] for (name, own), at in zip(self.settings.items(), design.T, strict=True)}

    @cached_property
    def region(self) -> Points:
        """Points spread evenly over the settings that can be run."""
        shares = scipy.stats.qmc.Sobol(len(self.settings), seed=0).random(_SAMPLE).T
        points = {}
        for (name, setting), share in zip(self.settings.items(), shares, strict=True):
            if setting.numbers is None or name in self.limited - self.ranges:
                points[name] = setting.values[(share * setting.levels).astype(int)]
            else:
                points[name] = setting.centre + setting.half_range * (2 * share - 1)
        kept = ~self.excluded(points)
        if kept.sum() < _SAMPLE / 20:  # so thin a region is better shown by the steps that lie in it
            return self.points(self.grid.drawn(np.random.default_rng(0), (_SAMPLE,)))
        return {name: values[kept] for name, values in points.items()}

    @cached_property
    def moments(self) -> Array:
        """B, the mean of xx′ over the region. It is exact but for the factors that are in an exclusion."""
        nodes, weights = np.polynomial.legendre.leggauss(_limits.POWER + 1)
        moments, joint = np.ones((1, 1)), np.ones((1, 1))
        for name, setting in self.settings.items():
            if name in self.limited:
                joint = joint * self.model.factor_columns(name, self.region[name])
            elif setting.numbers is None:
                own = self.model.factor_columns(name, setting.values)
                moments = moments * (own.T @ own / len(own))
            else:
                own = self.model.factor_columns(name, setting.centre + setting.half_range * nodes)
                moments = moments * (own.T * weights @ own / 2)
        to_columns = np.vstack([np.eye(self.grid.columns), self.model.from_expanded])
        return to_columns.T @ (moments * (joint.T @ joint / len(joint))) @ to_columns


def frame_of(settings: Mapping[str, Setting], points: Points) -> pd.DataFrame:
    """The points in the user's own units and labels."""
    columns = {}
    for name, setting in settings.items():
        levels, own = pd.Series(setting.factor.levels), points[name]
        if setting.numbers is None:
            columns[name] = levels.take(own.astype(int)).array
        else:
            columns[name] = own if (own % 1).any() or np.abs(own).max() > 1e15 else own.astype(np.int64)
    return pd.DataFrame(columns)


def design_space(hard: Ranges, easy: Ranges, terms: Any, exclude: Exclusions) -> DesignSpace:
    """The user's arguments, checked; or an error if no design at all could estimate the terms."""
    given = _named_factors(hard, easy)
    ranges = frozenset(name for name, own in given.items() if _is_range(own))
    settings = {name: _setting(name, own, _STEPS[0]) for name, own in given.items()}
    chosen = _terms(terms, settings)
    limited, excluded = _exclusions(exclude, settings)
    for steps in _STEPS:
        for name in ranges & limited:
            settings[name] = _setting(name, given[name], max(steps, _degree(name, chosen) + 1))
        if math.prod(settings[name].levels for name in limited) <= _MOST_COMBINATIONS:
            break
    else:
        raise SplitPlotError(
            f"The factors in the exclusions make more than {_MOST_COMBINATIONS:,} combinations, which is the limit. "
            "List combinations of fewer factors."
        )
    space = DesignSpace(settings, len(hard), ranges, chosen, limited, excluded)
    if not space.grid.allowed.any():
        raise SplitPlotError("Every combination of the settings is excluded. Exclude fewer.")
    sample = space.points(space.grid.drawn(np.random.default_rng(0), (30 * space.grid.columns,)))
    way_out = (
        "Give more levels, exclude less, or leave the term out." if limited else "Give more levels, or leave it out."
    )
    given_model(_runs(settings, sample), chosen, way_out)
    return space


def _runs(settings: dict[str, Setting], points: Points) -> Runs:
    return Runs(settings, points, np.zeros(len(next(iter(points.values()), [0])), int), (), ("run",))


def _degree(name: str, terms: Sequence[NamedTerm]) -> int:
    return max(term.count(name) for term in terms)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_range(given: Any) -> bool:
    return isinstance(given, tuple) and all(map(_is_number, given))


def _named_factors(hard: Ranges, easy: Ranges) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for role, factors in ((WHOLE.role, hard), (SUB.role, easy)):
        if not isinstance(factors, Mapping) or not factors:
            example = either("{'oven': (150, 200), 'resin': ['a', 'b']}", "oven=150:200; resin=a,b")
            raise SplitPlotError(
                f"Give at least one factor, with its range or levels, as {argument(role, DESIGN_LABELS)}: {example}."
            )
        for key, own in factors.items():
            name = " ".join(str(key).split())
            if not name or name.casefold() in (MARKER, RUN, WHOLE.column, *map(str.casefold, given)):
                raise SplitPlotError(
                    f"A factor cannot be called '{name}': that name is blank or taken. Choose another."
                )
            given[name] = own
    if len(given) > _limits.DESIGN_FACTORS:
        raise SplitPlotError(
            f"There are {len(given):,} factors, and the limit is {_limits.DESIGN_FACTORS}. Give fewer."
        )
    return given


def _setting(name: str, given: Any, steps: int) -> Setting:
    if not pd.api.types.is_list_like(given) or isinstance(given, Mapping):
        raise SplitPlotError(f"'{name}' needs a range or two or more levels, not {given!r}.")
    levels = list(given)
    numeric = all(map(_is_number, levels))
    if numeric and not all(abs(level) < 1e30 for level in levels):
        raise SplitPlotError(f"The settings of '{name}' must be finite numbers.")
    if _is_range(given):
        if len(given) != 2 or given[0] >= given[1]:
            raise SplitPlotError(
                f"The range of '{name}' must be a low setting and then a higher one, not {given}."
                + either(" Put levels in a list.", "")
            )
        digits = 9 - math.floor(math.log10(given[1] - given[0]))
        levels = [round(level, digits) + 0.0 for level in np.linspace(given[0], given[1], steps).tolist()]
    if not 2 <= len(levels) <= _limits.DESIGN_LEVELS or any(map(pd.api.types.is_list_like, levels)):
        raise SplitPlotError(f"'{name}' needs a range, or from 2 to {_limits.DESIGN_LEVELS} single levels.")
    coded = code_column(pd.Series(levels, name=name))
    if coded.blanks or min(len(coded.levels), len({str(level).strip().casefold() for level in levels})) < len(levels):
        raise SplitPlotError(f"The levels of '{name}' must all differ, and none be blank: {quoted(levels)}.")
    factor = Factor.from_coded(name, coded)
    return Setting(factor, np.array(factor.levels, float) if numeric else None)


def _terms(terms: Any, settings: dict[str, Setting]) -> tuple[NamedTerm, ...]:
    runs = _runs(settings, {})
    if isinstance(terms, str) and terms in MODELS:
        orders: list[list[NamedTerm]] = [[(name,) for name in settings], *second_order(runs)]
        chosen = [term for order in orders[: MODELS.index(terms) + 1] for term in order]
    else:
        try:
            chosen = parse_terms(terms, list(settings))
        except SplitPlotError as error:
            raise SplitPlotError(f"{error} Or name a whole model: {quoted(MODELS)}.") from None
    if idle := [name for name in settings if not _degree(name, chosen)]:
        raise SplitPlotError(f"No term has {quoted(idle)}. Add a term for each factor, or leave the factor out.")
    if (count := 1 + sum(width(runs, term) for term in chosen)) > _limits.DESIGN_COEFFICIENTS:
        raise SplitPlotError(
            f"The terms have {count:,} coefficients, and the limit for a design is {_limits.DESIGN_COEFFICIENTS}. Give "
            "fewer factors, levels or terms."
        )
    return tuple(chosen)


def _exclusions(exclude: Exclusions, settings: dict[str, Setting]) -> tuple[frozenset[str], Callable[[Points], Array]]:
    """The factors that they involve, and a function that marks the points that cannot be run."""
    if callable(exclude):

        def by_function(points: Points) -> Array:
            frame = frame_of(settings, points)
            marks = np.asarray(exclude(frame))
            if marks.shape != (len(frame),) or marks.dtype != bool:
                raise SplitPlotError("exclude must take a table of settings, and return True or False for each row.")
            return marks

        return frozenset(settings), by_function
    given: Any = [] if exclude is None else exclude if isinstance(exclude, list | tuple) else [exclude]
    if not all(isinstance(rule, Mapping) and rule for rule in given):
        raise SplitPlotError("exclude must list combinations, such as [{'oven': (190, 200), 'resin': 'b'}].")
    rules = [[_condition(" ".join(str(name).split()), own, settings) for name, own in rule.items()] for rule in given]

    def by_rules(points: Points) -> Array:
        marks = np.zeros(len(next(iter(points.values()))), bool)
        for rule in rules:
            met = [
                ((points[name][:, None] >= low) & (points[name][:, None] <= high)).any(1) for name, low, high in rule
            ]
            marks |= np.all(met, axis=0)
        return marks

    return frozenset(name for rule in rules for name, _, _ in rule), by_rules


def _condition(name: str, given: Any, settings: dict[str, Setting]) -> tuple[str, Array, Array]:
    """A factor, and the lower and upper ends of the stretches of its settings that an exclusion means."""
    if name not in settings:
        raise SplitPlotError(
            f"An exclusion names '{name}', which is not a factor.{did_you_mean(name, settings)} The factors are "
            f"{quoted(settings, 20)}."
        )
    setting = settings[name]
    if _is_range(given) and len(given) == 2 and setting.numbers is not None:
        low, high = np.array([min(given)]), np.array([max(given)])
    else:
        levels = given if pd.api.types.is_list_like(given) else [given]
        try:
            low = high = np.array([setting.value_of(level) for level in levels])
        except SplitPlotError:
            low = high = np.array([])
    if not len(low) or (low > setting.values.max()).any() or (high < setting.values.min()).any():
        raise SplitPlotError(f"An exclusion has {given!r} for '{name}', which is not among its settings. Correct it.")
    return name, low - 1e-9 * setting.half_range, high + 1e-9 * setting.half_range
