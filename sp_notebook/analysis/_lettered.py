"""The means of one term as journals print them: in rows and columns, with letters for each direction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer, first_fastest
from sp_notebook.analysis._comparisons import ComparisonSet, compare
from sp_notebook.analysis._margins import Margins
from sp_notebook.analysis._ranking import MANY_LEVELS, Ranking
from sp_notebook.design._factor import Factor
from sp_notebook.inference._contrasts import Term
from sp_notebook.model._methods import Method

ADJUSTMENTS = ("tukey", "lsd", "duncan", "dunnett", "scott-knott", "holm", "bonferroni", "fdr", "none")


def usual_adjustment(method: Method) -> str:
    """The adjustment for a method's letters, unless the user names another."""
    return "tukey" if method.model_based else "holm"


@dataclass(frozen=True, eq=False)
class LetteredMeans:
    """Arrays are (rows, columns), in the levels' natural order.

    `down` runs through the rows, once for each combination of `outer`.
    """

    answer: Answer
    adjust: str
    down: Factor
    across: tuple[Factor, ...] = ()  # at most one
    outer: tuple[Factor, ...] = ()
    curved: frozenset[str] = frozenset()  # the factors that have a curve in place of letters

    @classmethod
    def of_term(cls, answer: Answer, adjust: str, term: Term, curved: frozenset[str] = frozenset()) -> LetteredMeans:
        """The factor with most levels goes down the page, and the one with fewest across. A dose goes last."""
        factors = sorted((answer.experiment.factors[axis] for axis in term), key=lambda own: len(own.levels))
        down = max(factors[::-1], key=lambda own: own.name not in curved)
        others = sorted((own for own in factors if own is not down), key=lambda own: own.name in curved)
        return cls(answer, adjust, down, tuple(others[:1]), tuple(others[1:]), curved)

    @property
    def row_factors(self) -> tuple[Factor, ...]:
        return (*self.outer[::-1], self.down)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """Each row's level of each of `row_factors`."""
        return [labels[::-1] for labels in first_fastest([_shown(factor) for factor in self.row_factors[::-1]])]

    @property
    def columns(self) -> list[str]:
        return _shown(self.across[0]) if self.across else [""]

    @cached_property
    def numbers(self) -> dict[str, Array]:
        """Those of `Answer.mean_columns`."""
        weights = Margins(self.answer.experiment, self.down.name, self._others(self.down)).weights
        found = self.answer.mean_columns(weights.reshape(-1, weights.shape[-1]))
        return {name: self._grid(values, self.down) for name, values in found.items()}

    @cached_property
    def _families(self) -> dict[str, ComparisonSet | None]:
        """Of each direction; None where the pairs are too many, or a curve takes their place."""
        found, cells = {}, len(self.rows) * len(self.columns)
        for factor in (self.down, *self.across):
            options = None, self.adjust, self.adjust in ("tukey", "dunnett"), True
            few = self.adjust == "dunnett" or cells * (len(factor.levels) - 1) / 2 <= _limits.COMPARISONS
            wanted = few and factor.name not in self.curved
            found[factor.name] = compare(self.answer, factor.name, self._others(factor), *options) if wanted else None
        return found

    @property
    def long_ranking(self) -> Ranking | None:
        """The ranking of `down`, if it has too many levels for bars with letters. Times keep their own order."""
        if len(self.down.levels) <= MANY_LEVELS or self.down.name in self.answer.experiment.design.repeated:
            return None
        family = self._families[self.down.name]
        return family.ranking if family else None

    def letters(self, factor: Factor) -> Array:
        """Those that compare the levels of `down`, or of `across`."""
        family, levels = self._families[factor.name], len(factor.levels)
        if family is None or family.ranking is None:
            return np.full((len(self.rows), len(self.columns)), "", object)
        letters = family.ranking.letters["letters"].to_numpy(object).reshape(-1, levels)
        return self._grid(np.take_along_axis(letters, np.argsort(family.ranking.order), 1), factor)

    def least_difference(self, factor: Factor) -> float:
        """By Tukey's or Dunnett's method, as a root mean square over the pairs; NaN by any other."""
        family = self._families[factor.name]
        if family is None or not family.simultaneous:
            return math.nan
        return math.sqrt(((family.table["conf_high"] - family.table["estimate"]) ** 2).mean())

    def _others(self, factor: Factor) -> list[str]:
        return [other.name for other in (self.down, *self.across, *self.outer) if other is not factor]

    def _grid(self, values: Array, factor: Factor) -> Array:
        """From the order of `factor`'s margins: its own levels fastest, then those of `_others`."""
        stored = [factor, *(other for other in (self.down, *self.across, *self.outer) if other is not factor)][::-1]
        grid = values.reshape([len(f.levels) for f in stored])[np.ix_(*(f.order for f in stored))]
        axes = [stored.index(f) for f in (*self.row_factors, *self.across)]
        return grid.transpose(axes).reshape(-1, len(self.columns))


def _shown(factor: Factor) -> list[str]:
    return [factor.spoken[level] for level in factor.order]
