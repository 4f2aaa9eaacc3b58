"""The analysis of variance: the textbook's table if the data are balanced, and otherwise the mixed model's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Fits, required
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import PLOT
from sp_notebook.inference._balanced import StrataFit
from sp_notebook.inference._contrasts import crossed
from sp_notebook.inference._intervals import critical_value, f_test
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL

_COLUMNS = ["source", "df", "sum_sq", "mean_sq", "statistic", "p_value", "df_den", "stratum", "partial_eta_squared"]


@dataclass(frozen=True, eq=False)
class AnovaTable:
    answer: Answer

    @property
    def structure(self) -> Structure:
        return self.answer.model.structure

    @property
    def textbook(self) -> StrataFit | None:
        """The sums of squares, which only balanced data have."""
        return self.answer.fit if isinstance(self.answer.fit, StrataFit) else None

    @property
    def experiment(self) -> Experiment:
        return self.answer.experiment

    @property
    def errors(self) -> tuple[str, ...]:
        """The name of each stratum's error."""
        return tuple(f"{name} error" for name in self.structure.names)

    @cached_property
    def mean_squares(self) -> Array:
        """Of each stratum's error. For the mixed model, what its variances would give with units of average size."""
        if self.textbook:
            return self.textbook.mean_squares
        return self.structure.inside @ (self.structure.sizes * [*self.answer.variances.values()])

    @property
    def grand_mean(self) -> float:
        return (
            float(np.average(self.experiment.means, weights=self.experiment.counts)) + self.experiment.response.offset
        )

    @property
    def cvs(self) -> Array:
        """Each stratum's coefficient of variation, in percent.

        The mean of logs or logits has an arbitrary origin. Logs give that of the outcome itself, and logits none.
        """
        transform = self.experiment.scale.transform
        if transform in ("log", "log1p"):
            return 100 * np.sqrt(np.expm1(np.minimum(self.mean_squares, 700)))
        return ratio(100 * np.sqrt(self.mean_squares), self.grand_mean * (transform != "logit"), np.nan)

    @property
    def cv_whole_plot(self) -> float:
        return self._cv(PLOT, "plot")

    @property
    def cv_sub_plot(self) -> float:
        return self._cv("sub-plot")

    def _cv(self, *names: str) -> float:
        return next(
            (float(cv) for name, cv in zip(self.structure.names, self.cvs, strict=True) if name in names), np.nan
        )

    @property
    def strata(self) -> pd.DataFrame:
        numbers = {"df": self.structure.error_df, "mean_sq": self.mean_squares, "cv": self.cvs}
        return pd.DataFrame({"stratum": self.structure.names, **numbers})

    @cached_property
    def table(self) -> pd.DataFrame:
        fit, structure, design, rows = self.textbook, self.structure, self.experiment.design, []

        def line(source: str, stratum: str, df: float, squares: Any, test: Sequence[Any] = (np.nan,) * 4) -> list[Any]:
            value, _, df_den, p_value = map(float, test)
            numbers = [int(df), float(squares), float(ratio(squares, df, np.nan)), value, p_value, df_den]
            return [source, *numbers, stratum, float(ratio(value * df, value * df + df_den, np.nan))]

        tests = dict(zip(self.experiment.terms.items(), self.answer.tests.to_numpy()[:, 1:], strict=True))
        if fit is not None:
            # Blocks have a test only if one error holds all that they do, which crossed units rule out.
            error = fit.mean_squares[0] if structure.inside[0].all() else np.nan
            for names, block, squares in zip(
                (design.block, design.crossed_block), structure.blocks, fit.blocks, strict=False
            ):
                test = f_test(
                    ratio(squares / block.max(), error, np.nan),
                    block.max(),
                    np.nan if np.isnan(error) else structure.error_df[0],
                )
                rows.append(line(":".join(names), "block", block.max(), squares, test))
        for stratum, unit in enumerate(structure.names):
            for (name, term), test in tests.items():
                if structure.stratum(term) == stratum:
                    squares = np.nan if fit is None else fit.term_squares[term]
                    rows.append(line(name, unit, np.nan_to_num(test[1]), squares, test))
            if fit is not None:
                rows.append(line(self.errors[stratum], unit, structure.error_df[stratum], fit.errors[stratum]))
        if fit is not None:
            rows.append(
                ["total", int(structure.counts.sum()) - 1, sum(row[2] for row in rows), *[np.nan] * 4, "", np.nan]
            )
        return pd.DataFrame(rows, columns=_COLUMNS)

    @cached_property
    def critical_differences(self) -> pd.DataFrame:
        """For each factor: overall, and at fixed levels of each other factor or, with three, of both."""
        axes, names = range(len(self.structure.shape)), [factor.name for factor in self.experiment.factors]
        rows = []
        for size in range(len(axes) if len(axes) <= 3 else 2):
            for axis in axes[::-1] if size else axes:
                for fixed in combinations([other for other in axes if other != axis], size):
                    at = f" at one level of {' and '.join(names[other] for other in fixed)}" * bool(fixed)
                    error, df = self._difference(axis, fixed)
                    lsd = float(critical_value(df, self.answer.alpha)) * error
                    rows.append((names[axis] + at, error, error / math.sqrt(2), df, lsd))
        return pd.DataFrame(rows, columns=["comparison", "std_error", "std_error_of_mean", "df", "lsd"])

    def _difference(self, axis: int, fixed: tuple[int, ...]) -> tuple[float, float]:
        """The standard error of a difference, as a root mean square over the pairs of levels, and its mean df.

        Over all pairs of n levels, the mean variance is 2n / (n − 1) times that of a level less the average.
        """
        if not (kept := self.answer.tested[tuple(sorted((axis, *fixed)))]):
            return np.nan, np.nan
        n = kept[axis].sum()
        rows = slice(1) if self.textbook else slice(None)  # there all pairs are alike
        parts = {a: (np.eye(len(kept[a]))[kept[a] > 0] - (a == axis) * kept[a] / n)[rows] for a in (axis, *fixed)}
        found = self.answer.estimates(crossed(self.structure.shape, parts, kept))
        return math.sqrt(2 * n / (n - 1) * np.mean(found.std_error**2)), float(found.df.mean())


def anova(fits: Fits) -> AnovaTable:
    """The table of the classical method."""
    return AnovaTable(required(fits.answer(CLASSICAL)))
