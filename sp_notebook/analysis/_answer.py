"""One method's answer about one experiment: its tables of effects, tests and means, each worked out once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from sp_notebook.analysis.methods._interface import Method, TermTest
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array

M = TypeVar("M", bound=Method, covariant=True)
Contrasts = Callable[[Array], Estimates]


@dataclass(frozen=True, eq=False)
class Answer(Generic[M]):
    experiment: Experiment
    method: M
    alpha: float

    def estimates(self, weights: Array) -> Estimates:
        return _estimates(self.experiment, self.method.contrast, weights)

    @cached_property
    def effects(self) -> pd.DataFrame:
        return effects_by(self.experiment, self.method.contrast, self.alpha)

    @cached_property
    def tests(self) -> pd.DataFrame:
        method, rows = self.method, []
        for name, term in self.experiment.terms.items():
            test = method.term_test(term) if all(method.testable[axis].sum() > 1 for axis in term) else TermTest()
            rows.append([name, *map(float, test)])
        return pd.DataFrame(rows, columns=["term", *TermTest._fields])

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
        return labelled({f.name: list(v) for f, v in zip(experiment.factors, levels, strict=True)}, numbers)


def _estimates(experiment: Experiment, contrasts: Contrasts, weights: Array) -> Estimates:
    """With the offset put back, and rounding error taken out."""
    found, scale, total = contrasts(weights), np.abs(weights).sum(1), weights.sum(1)
    shift = np.where(np.abs(total) > 1e-12 * scale, total, 0.0) * experiment.offset
    return replace(found, estimate=found.estimate + shift).without_rounding(experiment.noise * scale)


def effects_by(experiment: Experiment, contrasts: Contrasts, alpha: float) -> pd.DataFrame:
    names, texts, weights = effect_rows(experiment)
    return pd.DataFrame({"term": names, "contrast": texts, **_estimates(experiment, contrasts, weights).columns(alpha)})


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


def _differences(factor: Factor) -> list[str]:
    return [factor.difference(level) for level in range(len(factor.levels)) if level != factor.reference]


def effect_rows(experiment: Experiment) -> tuple[list[str], list[str], Array]:
    """The term, the contrast in words and the weights of each row of an effects table."""
    names: list[str] = []
    contrasts: list[str] = []
    for name, term in experiment.terms.items():
        rows = first_fastest([_differences(experiment.factors[axis]) for axis in term])
        names += [name] * len(rows)
        contrasts += [row[0] if len(row) == 1 else " × ".join(f"({text})" for text in row) for row in rows]
    weights = np.concatenate([experiment.effect_weights(term) for term in experiment.terms.values()])
    return names, contrasts, weights
