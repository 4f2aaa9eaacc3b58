"""One method's answer about one experiment: its tables of effects, tests and means, each worked out once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, repeat
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, antilog, ratio
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Estimates, Test
from sp_notebook.inference._link_fit import LinkFit
from sp_notebook.inference._mixed_fit import VarianceFit
from sp_notebook.inference._tested_levels import Kept, tested_levels
from sp_notebook.model._factorial import FactorialModel
from sp_notebook.model._methods import Method

_RATIOS = {"ratio": "estimate", "ratio_low": "conf_low", "ratio_high": "conf_high"}
_SLOPES = [
    "covariate",
    "contrast",
    "part",
    "estimate",
    "std_error",
    "statistic",
    "df",
    "p_value",
    "conf_low",
    "conf_high",
]


@dataclass(frozen=True, eq=False)
class GridAnswer:
    """A fit of the means of a grid of treatments, which is all that effects, tests and comparisons need."""

    method: Method
    fit: Fit
    grid: TreatmentGrid
    alpha: float

    @cached_property
    def treatment_means(self) -> Array:
        """(T,): on the scale analysed and less the offset; NaN where the data cannot tell."""
        return np.where(self.fit.known, self.fit.means, np.nan)

    def margin_means(self, weights: Array) -> Array:
        """(...,): the means that `weights` (..., T) make, on the scale analysed; NaN where a treatment's is unknown."""
        rows = weights.reshape(-1, weights.shape[-1])
        found = np.where(rows @ ~self.fit.known > 0, np.nan, self.fit.values(rows) + self.grid.response.offset)
        return found.reshape(weights.shape[:-1])

    def estimates(self, weights: Array) -> Estimates:
        """Of each row of `weights` (Q, T), with the offset put back and rounding error taken out."""
        found, scale, total = self.fit.contrast(weights), np.abs(weights).sum(1), weights.sum(1)
        shift = np.where(np.abs(total) > 1e-12 * scale, total, 0.0) * self.grid.response.offset
        return replace(found, estimate=found.estimate + shift).without_rounding(self.grid.response.noise * scale)

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        """Of each mean `pairs[0]` less the mean `pairs[1]`, the means being the rows of `weights`."""
        return self.fit.differences(weights, pairs).without_rounding(2 * self.grid.response.noise)

    @cached_property
    def effects(self) -> pd.DataFrame:
        names, texts, weights = effect_rows(self.grid)
        numbers = self.estimates(weights).columns(self.alpha)
        return pd.DataFrame({"term": names, "contrast": texts, **with_ratios(self.grid, numbers)})

    @cached_property
    def tested(self) -> dict[Term, Kept | None]:
        """For each term, the levels that its test covers; None if there are too few."""
        return {term: tested_levels(self.fit.usable, self.grid.shape, term) for term in self.grid.terms.values()}

    @cached_property
    def tests(self) -> pd.DataFrame:
        references = self.grid.references
        tests = [self.fit.term_test(term, kept, references) if kept else None for term, kept in self.tested.items()]
        return pd.DataFrame({"term": list(self.grid.terms), **columns_of_tests(tests)})


@dataclass(frozen=True, eq=False)
class Answer(GridAnswer):
    """One method's answer about a replicated experiment."""

    grid: Experiment
    model: FactorialModel

    @property
    def experiment(self) -> Experiment:
        return self.grid

    @property
    def variances(self) -> dict[str, float]:
        """By the name of each stratum, the variance of its units. Empty unless the fit is a mixed model's."""
        if not isinstance(self.fit, VarianceFit):
            return {}
        return dict(zip(self.model.structure.names, self.fit.variances.tolist(), strict=True))

    @cached_property
    def means(self) -> pd.DataFrame:
        experiment = self.experiment
        found = self.estimates(np.eye(len(self.fit.means))).columns(self.alpha)
        numbers = {
            "mean": found["estimate"],
            **{name: found[name] for name in ("std_error", "df", "conf_low", "conf_high")},
            "whole_plots": experiment.layout.arm_totals(experiment.layout.observed.astype(int)).ravel(),
            "units": experiment.layout.arm_totals(experiment.counts.astype(int)).ravel(),
        }
        levels = zip(*product(*(factor.levels for factor in experiment.factors)), strict=True)
        labels = {f.name: list(v) for f, v in zip(experiment.factors, levels, strict=True)}
        observed = ratio(*experiment.shown_totals, np.nan)
        if not experiment.scale.is_linear:
            numbers |= experiment.scale.responses(observed, found["estimate"], found["conf_low"], found["conf_high"])
        numbers[observed_column(labels)] = observed
        return labelled(labels, numbers)

    def observed(self, weights: Array) -> Array:
        """The plain mean, on the user's scale, of the rows of the treatments that each row of `weights` uses."""
        sums, rows = self.experiment.shown_totals
        return ratio((weights != 0) @ sums, (weights != 0) @ rows, np.nan)

    def mean_columns(self, weights: Array) -> dict[str, Array]:
        """For the means that the rows of `weights` make: the columns of an effects table on the scale analysed, and
        observed, response, response_low and response_high on the user's."""
        found, observed = self.estimates(weights).columns(self.alpha), self.observed(weights)
        shown = self.experiment.scale.responses(observed, found["estimate"], found["conf_low"], found["conf_high"])
        return found | shown | {"observed": observed}

    @cached_property
    def sparse_terms(self) -> list[str]:
        """The terms that the randomisation leaves untested because their means hold too few events."""
        if not isinstance(fit := self.fit, LinkFit):
            return []
        each = ((name, term, self.tested[term]) for name, term in self.grid.terms.items())
        return [name for name, term, kept in each if kept and fit.is_sparse(self.grid.effect_weights(term, kept))]

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """Per unit of each covariate as given. A part that does not vary has no row."""
        rows: list[tuple[Any, ...]] = []
        if own := self.experiment.covariates:
            for part, weights in self._slope_weights(len(own.sources)).items():
                found = self.fit.of_slopes.contrast(weights)
                found = replace(found, estimate=found.estimate / own.spreads, std_error=found.std_error / own.spreads)
                rows += zip(own.sources, own.levels, repeat(part), *found.columns(self.alpha).values())
        return pd.DataFrame(rows, columns=_SLOPES).dropna(subset="estimate").reset_index(drop=True)

    def _slope_weights(self, covariates: int) -> dict[str, Array]:
        """The mixed model has one slope for each covariate, and the randomisation-based regression two."""
        slopes = np.eye(self.fit.of_slopes.parameter_count)[len(self.fit.means) :]
        if len(slopes) == covariates or not self.experiment.sub_factors:
            return {"overall": slopes[:covariates]}
        return {"between whole plots": slopes[:covariates], "inside whole plots": slopes[covariates:]}


def columns_of_tests(tests: Iterable[Test | None]) -> dict[str, Array]:
    """The numeric columns of a table with a row for each test, which is blank for None."""
    blank = (np.nan,) * len(Test._fields)
    numbers = np.array([test or blank for test in tests], float).reshape(-1, len(blank))
    return dict(zip(Test._fields, numbers.T, strict=True))


def with_ratios(
    grid: TreatmentGrid, numbers: dict[str, Array], ratios: Mapping[str, str] = _RATIOS
) -> dict[str, Array]:
    """The numbers, and where a difference is the log of a ratio, the `ratios`: each from the column that it names."""
    if not grid.scale.in_ratios:
        return numbers
    return numbers | {name: antilog(numbers[log]) for name, log in ratios.items()}


def observed_column(labels: Mapping[str, Any]) -> str:
    """The heading of the plain means, which gives way to a factor of the same name."""
    return "observed_mean" if "observed" in labels else "observed"


def labelled(labels: Mapping[str, Any], numbers: Mapping[str, Any]) -> pd.DataFrame:
    """A table led by factors. One that shares its name with a numeric column gets '_level' added."""
    columns: dict[str, Any] = {}
    for name, values in labels.items():
        own = name
        while name in numbers or name in columns or (name != own and name in labels):
            name += "_level"
        columns[name] = values
    return pd.DataFrame({**columns, **numbers})


def first_fastest(choices: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """Every combination, in the order of `crossed`."""
    return [combination[::-1] for combination in product(*choices[::-1])]


def crossed_text(parts: Sequence[str]) -> str:
    """The name of a contrast, from its part in each factor."""
    return parts[0] if len(parts) == 1 else " × ".join(f"({part})" for part in parts)


def _contrast_texts(
    grid: TreatmentGrid, term: Term, text: Callable[[Factor, int], str], natural: bool = False
) -> list[str]:
    parts = []
    for factor in (grid.factors[axis] for axis in term):
        levels = factor.order if natural else range(len(factor.levels))
        parts.append([text(factor, level) for level in levels if level != factor.reference])
    return [crossed_text(row) for row in first_fastest(parts)]


def effect_rows(grid: TreatmentGrid) -> tuple[list[str], list[str], Array]:
    """The term, the contrast and the weights of each row of an effects table."""
    texts = {name: _contrast_texts(grid, term, Factor.difference) for name, term in grid.terms.items()}
    weights = np.concatenate([grid.effect_weights(term) for term in grid.terms.values()])
    return [name for name, own in texts.items() for _ in own], [text for own in texts.values() for text in own], weights


def spoken(table: pd.DataFrame, grid: TreatmentGrid) -> pd.DataFrame:
    """Rows of effects in the natural order of the levels, with each contrast as a person would say it."""
    words: dict[tuple[str, str], tuple[int, str]] = {}
    for name, term in grid.terms.items():
        texts = (_contrast_texts(grid, term, text, True) for text in (Factor.difference, Factor.versus))
        for written, said in zip(*texts, strict=True):
            words[name, written] = len(words), said
    found = [words[row] for row in zip(table["term"], table["contrast"], strict=True)]
    return table.assign(contrast=[said for _, said in found]).iloc[np.argsort([at for at, _ in found], kind="stable")]


def in_order(table: pd.DataFrame, factors: Sequence[Factor]) -> pd.DataFrame:
    """Sorted by its first columns, which hold these factors' levels, in their natural order."""
    ranks = [
        table.iloc[:, column].map({factor.levels[level]: rank for rank, level in enumerate(factor.order)})
        for column, factor in enumerate(factors)
    ]
    return table.iloc[np.lexsort(ranks[::-1])] if ranks else table
