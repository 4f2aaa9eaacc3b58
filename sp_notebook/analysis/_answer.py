"""One method's answer about one experiment: its tables of effects, tests and means, each worked out once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, repeat
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from sp_notebook.analysis.methods._interface import Method, TermTest
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, ratio
from sp_notebook.inference._tested_levels import Kept, tested_levels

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
M = TypeVar("M", bound=Method, covariant=True)
Contrasts = Callable[[Array], Estimates]


@dataclass(frozen=True, eq=False)
class Answer(Generic[M]):
    name: str  # "neyman", "classical" or "mixed"
    method: M
    experiment: Experiment
    alpha: float

    def estimates(self, weights: Array) -> Estimates:
        return _estimates(self.experiment, self.method.contrast, weights)

    @cached_property
    def effects(self) -> pd.DataFrame:
        return effects_by(self.experiment, self.method.contrast, self.alpha)

    @cached_property
    def tested(self) -> dict[Term, Kept | None]:
        """For each term, the levels that its test covers; None if there are too few."""
        usable, shape = self.method.usable, self.experiment.layout.shape
        return {term: tested_levels(usable, shape, term) for term in self.experiment.terms.values()}

    @cached_property
    def tests(self) -> pd.DataFrame:
        terms = self.experiment.terms
        tests = [self.method.term_test(term, kept) if kept else TermTest() for term, kept in self.tested.items()]
        numbers = np.array([[*map(float, test)] for test in tests]).T
        return pd.DataFrame({"term": list(terms), **dict(zip(TermTest._fields, numbers, strict=True))})

    @cached_property
    def means(self) -> pd.DataFrame:
        experiment = self.experiment
        found = self.estimates(np.eye(len(self.method.means))).columns(self.alpha)
        numbers = {
            "mean": found["estimate"],
            **{name: found[name] for name in ("std_error", "df", "conf_low", "conf_high")},
            "whole_plots": experiment.layout.arm_totals(experiment.layout.observed.astype(int)).ravel(),
            "units": experiment.layout.arm_totals(experiment.counts.astype(int)).ravel(),
        }
        levels = zip(*product(*(factor.levels for factor in experiment.factors)), strict=True)
        if experiment.scale.transform:
            shown = (experiment.scale.back(found[name]) for name in ("estimate", "conf_low", "conf_high"))
            numbers |= dict(zip(("response", "response_low", "response_high"), shown, strict=True))
        labels = {f.name: list(v) for f, v in zip(experiment.factors, levels, strict=True)}
        numbers[observed_column(labels)] = ratio(*self._totals, np.nan)
        return labelled(labels, numbers)

    def observed(self, weights: Array) -> Array:
        """The plain mean, on the user's scale, of the rows of the treatments that each row of `weights` uses."""
        sums, rows = self._totals
        return ratio((weights != 0) @ sums, (weights != 0) @ rows, np.nan)

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        """For each treatment, the sum of the outcome on the user's scale, and the number of rows in it."""
        experiment, layout = self.experiment, self.experiment.layout
        rows = layout.arm_totals(experiment.counts.astype(float)).ravel()
        if experiment.row_shown is None:
            sums = layout.arm_totals(experiment.counts * experiment.means).ravel() + rows * experiment.offset
            return np.where(np.abs(sums) > rows * experiment.noise, sums, 0.0), rows
        used, cell, _ = experiment.rows
        cells = np.bincount(cell, experiment.row_shown[used], experiment.means.size)
        return layout.arm_totals(cells.reshape(experiment.means.shape)).ravel(), rows

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """Per unit of each covariate as given. A part that does not vary has no row."""
        rows: list[tuple[Any, ...]] = []
        if own := self.experiment.covariates:
            for part, found in self.method.slopes().items():
                found = replace(found, estimate=found.estimate / own.spreads, std_error=found.std_error / own.spreads)
                rows += zip(own.sources, own.levels, repeat(part), *found.columns(self.alpha).values())
        return pd.DataFrame(rows, columns=_SLOPES).dropna(subset="estimate").reset_index(drop=True)


def _estimates(experiment: Experiment, contrasts: Contrasts, weights: Array) -> Estimates:
    """With the offset put back, and rounding error taken out."""
    found, scale, total = contrasts(weights), np.abs(weights).sum(1), weights.sum(1)
    shift = np.where(np.abs(total) > 1e-12 * scale, total, 0.0) * experiment.offset
    return replace(found, estimate=found.estimate + shift).without_rounding(experiment.noise * scale)


def effects_by(experiment: Experiment, contrasts: Contrasts, alpha: float) -> pd.DataFrame:
    names, texts, weights = effect_rows(experiment)
    numbers = _estimates(experiment, contrasts, weights).columns(alpha)
    return pd.DataFrame({"term": names, "contrast": texts, **with_ratios(experiment, numbers)})


def with_ratios(experiment: Experiment, numbers: dict[str, Array]) -> dict[str, Array]:
    """Under the log, a difference is the log of a ratio."""
    names = {"ratio": "estimate", "ratio_low": "conf_low", "ratio_high": "conf_high"}
    logged = experiment.scale.transform == "log"
    return numbers | {name: experiment.scale.back(numbers[own]) for name, own in names.items() if logged}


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


def _contrast_texts(
    experiment: Experiment, term: Term, text: Callable[[Factor, int], str], natural: bool = False
) -> list[str]:
    factors = [experiment.factors[axis] for axis in term]
    rows = first_fastest(
        [
            [text(f, level) for level in (f.order if natural else range(len(f.levels))) if level != f.reference]
            for f in factors
        ]
    )
    return [row[0] if len(row) == 1 else " × ".join(f"({part})" for part in row) for row in rows]


def effect_rows(experiment: Experiment) -> tuple[list[str], list[str], Array]:
    """The term, the contrast and the weights of each row of an effects table."""
    texts = {name: _contrast_texts(experiment, term, Factor.difference) for name, term in experiment.terms.items()}
    weights = np.concatenate([experiment.effect_weights(term) for term in experiment.terms.values()])
    return [name for name, own in texts.items() for _ in own], [text for own in texts.values() for text in own], weights


def spoken(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Rows of effects in the natural order of the levels, with each contrast as a person would say it."""
    words: dict[tuple[str, str], tuple[int, str]] = {}
    for name, term in experiment.terms.items():
        texts = (_contrast_texts(experiment, term, text, True) for text in (Factor.difference, Factor.versus))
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
