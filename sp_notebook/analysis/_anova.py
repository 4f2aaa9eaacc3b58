"""The analysis of variance: the textbook's table if the data are balanced, and otherwise the mixed model's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Fits, required
from sp_notebook.design._design import Names
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import BLOCK, INCOMPLETE_BLOCK, ONLY_PLOT, PLOT, SUB_PLOT, site_units
from sp_notebook.inference._balanced import StrataFit
from sp_notebook.inference._contrasts import crossed
from sp_notebook.inference._intervals import critical_value, f_test
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL


class Line(NamedTuple):
    """One source of variation. A number that does not apply is NaN."""

    kind: Literal["block", "term", "error", "total"]
    columns: Names  # of the blocks, or the factors of the term
    df: int
    sum_sq: float
    mean_sq: float = np.nan
    statistic: float = np.nan
    p_value: float = np.nan
    df_den: float = np.nan
    stratum: str = ""
    partial_eta_squared: float = np.nan


class CriticalDifference(NamedTuple):
    """For two levels of a factor."""

    std_error: float
    std_error_of_mean: float
    df: float
    lsd: float


def _line(
    kind: Any, columns: Names, stratum: str, df: float, squares: Any, test: Sequence[Any] = (np.nan,) * 4
) -> Line:
    value, _, df_den, p_value = map(float, test)
    mean_square, share = float(ratio(squares, df, np.nan)), float(ratio(value * df, value * df + df_den, np.nan))
    return Line(kind, columns, int(df), float(squares), mean_square, value, p_value, df_den, stratum, share)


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
        if self.experiment.scale.family:  # each mean has an error of its own size
            return np.full(len(self.structure.names), np.nan)
        return self.structure.inside @ (self.structure.sizes * [*self.answer.variances.values()])

    @property
    def grand_mean(self) -> float:
        """On the scale analysed; but with a family, the observed rate or proportion."""
        if self.experiment.scale.family:
            return float(self.answer.observed(np.ones(len(self.answer.fit.means))))
        return (
            float(np.average(self.experiment.means, weights=self.experiment.counts)) + self.experiment.response.offset
        )

    @property
    def plot_strata(self) -> list[str]:
        """The strata that are experimental errors. Those of random sites and incomplete blocks are not."""
        *units, last = self.structure.names
        of_sites = site_units(self.experiment.factors) if self.experiment.options.random_sites else {}
        return [*(name for name in units if name != INCOMPLETE_BLOCK and name not in of_sites), last]

    @property
    def cvs(self) -> Array:
        """Each stratum's coefficient of variation, in percent.

        The mean of logs or logits has an arbitrary origin. Logs give that of the outcome itself, and logits none.
        """
        transform = self.experiment.scale.transform
        squares = np.where([name in self.plot_strata for name in self.structure.names], self.mean_squares, np.nan)
        if transform in ("log", "log1p"):
            return 100 * np.sqrt(np.expm1(np.minimum(squares, 700)))
        if transform == "logit":
            return np.full(len(squares), np.nan)
        return ratio(100 * np.sqrt(squares), self.grand_mean, np.nan)

    @property
    def cv_whole_plot(self) -> float:
        return self._cv(PLOT, ONLY_PLOT)

    @property
    def cv_sub_plot(self) -> float:
        return self._cv(SUB_PLOT)

    def _cv(self, *names: str) -> float:
        return next(
            (float(cv) for name, cv in zip(self.structure.names, self.cvs, strict=True) if name in names), np.nan
        )

    @property
    def strata(self) -> pd.DataFrame:
        numbers = {"df": self.structure.error_df, "mean_sq": self.mean_squares, "cv": self.cvs}
        return pd.DataFrame({"stratum": self.structure.names, **numbers})

    @cached_property
    def lines(self) -> list[Line]:
        """The blocks, then each stratum's terms and its error. The mixed model has the terms only."""
        fit, structure, experiment = self.textbook, self.structure, self.experiment
        lines = list(self._block_lines(fit)) if fit else []
        tests = dict(zip(experiment.terms.values(), self.answer.tests.to_numpy()[:, 1:], strict=True))
        for stratum, unit in enumerate(structure.names):
            for term, test in tests.items():
                if structure.stratum(term) == stratum:
                    factors = tuple(experiment.factors[axis].name for axis in term)
                    squares = fit.term_squares[term] if fit else np.nan
                    line = _line("term", factors, unit, np.nan_to_num(test[1]), squares, test)
                    lines.append(line._replace(partial_eta_squared=np.nan) if experiment.scale.family else line)
            if fit:
                lines.append(_line("error", (), unit, structure.error_df[stratum], fit.errors[stratum]))
        if fit:
            lines.append(Line("total", (), int(structure.counts.sum()) - 1, sum(line.sum_sq for line in lines)))
        return lines

    def _block_lines(self, fit: StrataFit) -> Iterator[Line]:
        """Blocks have a test only if one error holds all that they do, which crossed units rule out."""
        structure, design = self.structure, self.experiment.design
        error, error_df = (
            (fit.mean_squares[0], structure.error_df[0]) if structure.inside[0].all() else (np.nan, np.nan)
        )
        for columns, block, squares in zip(
            (design.block, design.crossed_block), structure.blocks, fit.blocks, strict=False
        ):
            test = f_test(ratio(squares / block.max(), error, np.nan), block.max(), error_df)
            yield _line("block", columns, BLOCK, block.max(), squares, test)

    @cached_property
    def table(self) -> pd.DataFrame:
        """`lines` as the public table, with each source in English."""
        sources = [
            {"error": f"{line.stratum} error", "total": "total"}.get(line.kind, ":".join(line.columns))
            for line in self.lines
        ]
        table = pd.DataFrame(self.lines).drop(columns=["kind", "columns"])
        table.insert(0, "source", sources)
        return table

    @cached_property
    def critical_differences(self) -> pd.DataFrame:
        """For each factor: overall, and at fixed levels of each other factor or, with three, of both."""
        axes, names = range(len(self.structure.shape)), [factor.name for factor in self.experiment.factors]
        rows = []
        for size in range(len(axes) if len(axes) <= 3 else 2):
            for axis in axes[::-1] if size else axes:
                for fixed in combinations([other for other in axes if other != axis], size):
                    at = " and ".join(names[other] for other in fixed)
                    comparison = f"{names[axis]} at one level of {at}" if fixed else names[axis]
                    rows.append((comparison, *self.difference(axis, fixed)))
        return pd.DataFrame(rows, columns=["comparison", *CriticalDifference._fields])

    def difference(self, axis: int, fixed: tuple[int, ...] = ()) -> CriticalDifference:
        """For two levels of one factor, at one level of each that is `fixed`, as a root mean square over the pairs.

        Over all pairs of n levels, the mean variance is 2n / (n − 1) times that of a level less the average.
        """
        if not (kept := self.answer.tested[tuple(sorted((axis, *fixed)))]):
            return CriticalDifference(np.nan, np.nan, np.nan, np.nan)
        n = kept[axis].sum()
        rows = slice(1) if self.textbook else slice(None)  # there all pairs are alike
        levels = {own: np.eye(len(kept[own]))[kept[own] > 0][rows] for own in (axis, *fixed)}
        parts = levels | {axis: levels[axis] - kept[axis] / n}
        found = self.answer.estimates(crossed(self.structure.shape, parts, kept))
        error, df = math.sqrt(2 * n / (n - 1) * np.mean(found.std_error**2)), float(found.df.mean())
        return CriticalDifference(error, error / math.sqrt(2), df, float(critical_value(df, self.answer.alpha)) * error)


def anova(fits: Fits) -> AnovaTable:
    """The table of the classical method."""
    return AnovaTable(required(fits.answer(CLASSICAL)))
