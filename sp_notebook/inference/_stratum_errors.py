"""The residuals of each stratum of any design, by least squares (docs/checks.md, "Residuals").

The treatments, the blocks and the covariates are fitted first. Then each unit is added, the largest first, and what it
explains is its stratum's error. On balanced data these are the errors of the analysis of variance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from sp_notebook._arrays import Array, nested, ratio
from sp_notebook.inference._regression import ROUNDING, error_df
from sp_notebook.inference._structure import Structure


@dataclass(frozen=True, eq=False)
class Stratum:
    """Its U units. `residuals` are scaled as if every unit had the mean size."""

    name: str
    unit: Array  # (N,)
    first: Array  # (U,), an observation of each
    fitted: Array  # (U,), from the fixed effects and the larger units
    residuals: Array  # (U,)
    share: Array  # (U,), about one less each unit's leverage; they sum to `df`
    df: float

    @cached_property
    def variance(self) -> float:
        return float(ratio(self.residuals @ self.residuals, self.df))

    @cached_property
    def squares(self) -> Array:
        """Each has the mean `share` if the spread is equal."""
        return ratio(self.residuals**2, self.variance)


@dataclass(frozen=True, eq=False)
class ErrorStrata:
    """Each observation is `fixed` plus its entry in every row of `parts`."""

    structure: Structure
    fixed: Array  # (N,)
    parts: Array  # (strata, N)
    df: Array  # (strata,)
    blocks: list[Array]  # the effects of each block factor
    slopes: Array

    @property
    def mean_squares(self) -> Array:
        return ratio((self.parts**2).sum(1), self.df)

    @cached_property
    def variances(self) -> Array:
        """Of each stratum's units, by equating the mean squares to their expectations; never below zero."""
        return np.maximum(np.linalg.solve(self.structure.inside * self.structure.sizes, self.mean_squares), 0)

    @cached_property
    def units(self) -> list[Array]:
        return [*self.structure.units, np.arange(len(self.fixed))]

    @cached_property
    def strata(self) -> list[Stratum]:
        return [self._stratum(index) for index in range(len(self.df))]

    @cached_property
    def _block_parts(self) -> list[Array]:
        return [(own - own[block].mean())[block] for own, block in zip(self.blocks, self.structure.blocks, strict=True)]

    @cached_property
    def deviations(self) -> Stratum:
        """The observations about their treatment means, as if independent.

        Taking out blocks and larger units mixes one treatment's noise into the others'. These keep it apart.
        """
        treatment, blocks, index = self.structure.treatment, sum(self._block_parts), self.units[-1]
        rows, left = np.bincount(treatment)[treatment], self.parts.sum(0) + blocks
        centres = np.bincount(treatment, left)[treatment] / rows
        fitted = np.bincount(treatment, self.fixed - blocks)[treatment] / rows + centres
        return Stratum("all", index, index, fitted, left - centres, 1 - 1 / rows, float((1 - 1 / rows).sum()))

    @cached_property
    def _overlaps(self) -> list[tuple[float, Array]]:
        """The squared correlation of two observations is the sum of these weights over the groups that hold both."""
        variances = np.array([*(own.var() for own in self._block_parts), *self.variances])
        each = zip(ratio(variances, variances.sum()), (*self.structure.blocks, *self.units), strict=True)
        groupings = [(share, codes) for share, codes in each if share]
        return [
            (a * b * (1 if one is other else 2), other if nested(other, one) else _crossing(one, other))
            for (a, one), (b, other) in combinations_with_replacement(groupings, 2)
        ]

    def deviations_for(self, score: Array) -> Stratum:
        """With fewer degrees of freedom, as far as their correlation blurs a comparison of their spread.

        `score` (N,) holds the numbers along which it is compared, or the integer levels between which.
        """

        def length(group: Array) -> float:
            if score.dtype.kind == "f":
                return float((np.bincount(group, score - score.mean()) ** 2).sum())
            rows, shares = np.bincount(group), np.bincount(score) / len(score)
            together = (np.bincount(_crossing(group, score)) ** 2).sum()
            return float(together - 2 * rows @ np.bincount(group, shares[score]) + rows @ rows * (shares @ shares))

        times = max(float(ratio(sum(w * length(group) for w, group in self._overlaps), length(self.units[-1]))), 1)
        return replace(self.deviations, share=self.deviations.share / times, df=self.deviations.df / times)

    def _stratum(self, index: int) -> Stratum:
        structure, unit, df = self.structure, self.units[index], int(self.df[index])
        rows = np.bincount(unit)
        first = np.empty(len(rows), np.intp)
        first[unit] = np.arange(len(unit))
        fitted, residuals = (
            np.bincount(unit, own) / rows for own in (self.fixed + self.parts[:index].sum(0), self.parts[index])
        )
        if np.ptp(rows):
            each = self.variances * structure.inside[index]
            noise = each[index] + (each * structure.sizes)[index + 1 :].sum() / rows
            residuals *= np.sqrt(ratio(ratio(each @ structure.sizes, rows.mean()), noise, 1.0))
        share = self._shares(index, first)
        return Stratum(structure.names[index], unit, first, fitted, residuals, share * ratio(df, share.sum()), df)

    def _shares(self, index: int, first: Array) -> Array:
        """In proportion to one less the leverage of each unit of a stratum; exact for balanced data."""
        structure, unit = self.structure, self.units[index]
        holders = [other[first] for other in (*structure.blocks, *self.units[:index]) if nested(unit, other)]
        groups = (structure.treatment_in(index, structure.treatment[first]), *holders)
        return np.prod([1 - 1 / np.bincount(group)[group] for group in groups], axis=0)


@dataclass(frozen=True, eq=False)
class _RegressionStrata(ErrorStrata):
    columns: Array  # (N, p)

    def _shares(self, index: int, first: Array) -> Array:
        """What the columns and the coarser units leave of each unit's indicator."""
        units, x = _columns(self.units[index]), self.columns
        share = np.ones(len(first))
        if index:
            last = _columns(self.units[index - 1])
            crossed = [own for own in self.units[: index - 1] if not nested(self.units[index - 1], own)]
            x = np.hstack([x, *(_columns(own).toarray() for own in crossed)])
            x, share = x - last @ (last.T @ x), share - np.ravel((units.T @ last).power(2).sum(1))
        basis, lengths, _ = np.linalg.svd(x, full_matrices=False)
        share -= ((units.T @ basis[:, lengths > ROUNDING]) ** 2).sum(1)
        return np.where(share > ROUNDING, share, 0)


def _crossing(one: Array, other: Array) -> Array:
    return np.unique(one.astype(np.int64) * (other.max() + 1) + other, return_inverse=True)[1]


def _columns(codes: Array) -> Any:
    """Indicators of unit length, which lets the iteration end in a few steps."""
    entries = 1 / np.sqrt(np.bincount(codes))[codes]
    return sparse.csr_matrix((entries, codes, np.arange(len(codes) + 1)))


def _solved(columns: list[Any], values: Array) -> tuple[Array, Array]:
    """The coefficients, and the residuals."""
    x, size = sparse.hstack(columns, "csr"), float(np.abs(values).max()) or 1.0
    coefficients = size * lsqr(x, values / size, atol=1e-14, btol=1e-14, conlim=1e10, iter_lim=2000)[0]
    return coefficients, values - x @ coefficients


def split(structure: Structure, values: Array, covariates: Array | None = None, noise: float = 0.0) -> ErrorStrata:
    """Every observation counts as one row. A stratum with no residual above `noise` gets none."""
    covariates = np.empty((len(values), 0)) if covariates is None else covariates
    lengths = np.linalg.norm(covariates, axis=0)
    columns = [*map(_columns, (structure.treatment, *structure.blocks)), sparse.csr_matrix(covariates / lengths)]
    coefficients, left = _solved(columns, values)
    _, *blocks, slopes = np.split(coefficients, np.cumsum([own.shape[1] for own in columns[:-1]]))
    blocks = [ratio(own, np.sqrt(np.bincount(block))) for own, block in zip(blocks, structure.blocks, strict=True)]
    lefts = [left]
    for unit in structure.units:
        columns.append(_columns(unit))
        lefts.append(_solved(columns, lefts[-1])[1])
    parts = -np.diff(lefts, axis=0, append=0)
    df = np.maximum(structure.error_df_with(covariates), 0)
    parts[np.abs(parts).max(1) <= noise] = 0
    return ErrorStrata(structure, values - left, parts, df, blocks, slopes / lengths)


def split_regression(structure: Structure, columns: Array, values: Array, noise: float) -> ErrorStrata:
    """The same after a regression's orthonormal `columns`, whose leverages and degrees of freedom need no balance."""
    found = split(replace(structure, shape=(1,)), values, columns, noise)
    return _RegressionStrata(
        structure, found.fixed, found.parts, error_df(columns, structure.units), [], found.slopes, columns
    )
