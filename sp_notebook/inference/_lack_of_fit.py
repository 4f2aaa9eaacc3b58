"""Lack of fit against pure error, in each stratum of a regression.

In a stratum, the units that are not inside its own are held fixed. Its pure error is what its units add to a mean for
every treatment. Its lack of fit is what the treatments add to the model among contrasts of whole units. Finer strata
test the rest. In the finest stratum this is the textbook F test, and in a balanced design it is exact in all of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from sp_notebook._arrays import Array, nested
from sp_notebook.inference._cross_products import clusters_of
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._regression import ROUNDING, totals, unit_means


class LackOfFit(NamedTuple):
    """One stratum's test. Where the repeats agree exactly it has no statistic, and `p_value` is only a bound."""

    stratum: int
    statistic: float
    df_num: int
    df_den: int
    p_value: float


@dataclass(frozen=True, eq=False)
class _Span:
    """A space of fitted values: the means of one grouping, and orthonormal columns for all else."""

    grouping: Array
    basis: Array

    @property
    def rank(self) -> int:
        return int(self.grouping.max()) + 1 + self.basis.shape[1]

    def fitted(self, y: Array) -> Array:
        return unit_means(self.grouping, y) + self.basis @ (self.basis.T @ y)

    def trace(self, unit: Array) -> float:
        """tr(Z′PZ): how often the variance of these units enters the expected sum of squares of the fitted values."""
        shared = sparse.csr_matrix((np.ones(len(unit)), (self.grouping, unit))).tocoo()  # rows in both
        of_means = (shared.data**2 / np.bincount(self.grouping)[shared.row]).sum()
        return float(of_means + (totals(unit, self.basis) ** 2).sum())


def _span(columns: Array, groupings: Sequence[Array], most_values: int) -> _Span:
    finest, *others = sorted(groupings, key=lambda grouping: -grouping.max())
    if finest.max() + 1 == len(finest):
        return _Span(finest, columns[:, :0])
    others = [other for other in others if not nested(finest, other)]
    if len(finest) * sum(int(other.max()) + 1 for other in others) > most_values:
        raise TooLarge
    columns = np.hstack([columns, *(other[:, None] == np.arange(other.max() + 1) for other in others)])
    if not columns.size:
        return _Span(finest, columns)
    columns /= np.linalg.norm(columns, axis=0)
    basis, lengths, _ = np.linalg.svd(columns - unit_means(finest, columns), full_matrices=False)
    return _Span(finest, basis[:, lengths > ROUNDING])


def _rounding_variance(y: Array) -> float:
    """The error that comes of recording the outcome to so many decimals."""
    decimals = next((places for places in range(12) if np.allclose(y.round(places), y, 1e-13, 0)), 12)
    return float(max(10.0**-decimals, 1e-9 * np.abs(y).max()) ** 2 / 12)


def tests(
    x: Array, y: Array, treatment: Array, block: Array, units: Sequence[Array], most_values: int
) -> Iterator[LackOfFit]:
    """A test for each stratum that has both pure error and room for lack of fit. `units` start with the coarsest."""
    strata, no_columns, centred = [*units, np.arange(len(y))], x[:, :0], y - y.mean()
    for stratum, unit in enumerate(strata):
        finer = [other for other in strata if nested(other, unit)]
        fixed = [block, *(other for other in units if not nested(other, unit))]
        model = _span(x, fixed, most_values)
        # A contrast between sets of units that share no treatment is one both of treatments and of whole units.
        freed = _span(x, [*fixed, clusters_of([unit, treatment], len(y))], most_values)
        if (df_num := freed.rank - model.rank) == 0:
            continue
        means = _span(no_columns, [*fixed, treatment], most_values)
        repeats = _span(no_columns, [*fixed, treatment, unit], most_values)
        if (df_den := repeats.rank - means.rank) == 0:
            continue
        misfit = ((freed.fitted(centred) - model.fitted(centred)) ** 2).sum() / df_num
        pure = ((repeats.fitted(centred) - means.fitted(centred)) ** 2).sum() / df_den
        # With unequal units a variance can weigh more in one mean square than in the other. Allow for the worst.
        weights = [
            (freed.trace(own) - model.trace(own)) / df_num / ((repeats.trace(own) - means.trace(own)) / df_den)
            for own in finer
        ]
        exact = np.sqrt(pure) <= 1e-11 * np.abs(y).max()
        ratio = misfit / (_rounding_variance(y) if exact else pure) / max(weights)
        p_value = float(special.fdtrc(df_num, df_den, ratio))
        yield LackOfFit(stratum, np.nan if exact else float(ratio), df_num, df_den, p_value)
