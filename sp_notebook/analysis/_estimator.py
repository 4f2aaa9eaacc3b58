"""Contrasts of one experiment by one method, and the tables of effects and means made from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array

TEST_COLUMNS = ["term", "statistic", "df_num", "df_den", "p_value"]


@dataclass(frozen=True, eq=False)
class Estimator:
    experiment: Experiment
    alpha: float
    method: str  # as a reader would name it
    centred: Callable[[Array], Estimates]  # of contrasts (Q, T), the outcome being less its offset
    centres: Array  # (T,), the treatment means less the offset; NaN where unknown

    def estimates(self, weights: Array) -> Estimates:
        found = self.centred(weights)
        scale, total = np.abs(weights).sum(1), weights.sum(1)
        shift = np.where(np.abs(total) > 1e-12 * scale, total, 0.0) * self.experiment.offset
        moved = Estimates(found.estimate + shift, found.std_error, found.df)
        return moved.without_rounding(self.experiment.noise * scale)

    def effects(self) -> pd.DataFrame:
        names, contrasts, weights = effect_rows(self.experiment)
        return pd.DataFrame({"term": names, "contrast": contrasts, **self.estimates(weights).columns(self.alpha)})

    def means(self) -> pd.DataFrame:
        experiment = self.experiment
        found = self.estimates(np.eye(len(self.centres))).columns(self.alpha)
        numbers = {
            "mean": found["estimate"],
            **{name: found[name] for name in ("std_error", "df", "conf_low", "conf_high")},
            "whole_plots": experiment.layout.arm_totals(experiment.layout.observed.astype(int)).ravel(),
            "units": experiment.layout.arm_totals(experiment.counts.astype(int)).ravel(),
        }
        levels = zip(*product(*(factor.levels for factor in experiment.factors)), strict=True)
        return labelled({f.name: list(v) for f, v in zip(experiment.factors, levels, strict=True)}, numbers)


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
