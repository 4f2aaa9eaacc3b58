"""The textbook analysis of variance of a balanced design, with an error for each stratum."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._contrasts import Term, parts_by_term, squares_by_term, terms
from sp_notebook.inference._fit import Fit, of_differences
from sp_notebook.inference._intervals import Estimates, Test, f_test, satterthwaite
from sp_notebook.inference._model import Observations
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tested_levels import Kept


class MeanSquareFit(Fit):
    """A fit in which a contrast's variance is Σ k MS over the strata, with Satterthwaite's degrees of freedom."""

    mean_squares: Array  # (..., strata)
    error_df: Array  # (strata,)

    @abstractmethod
    def _multiples(self, weights: Array, product: Callable[[Array], Array]) -> Array:
        """k, on a last axis for the strata. `product` takes the inner products of the contrasts' parts in one."""

    def _covariance_multiples(self, weights: Array) -> Array:
        return self._multiples(weights, lambda parts: parts @ parts.T)

    def contrast(self, weights: Array) -> Estimates:
        k = self._multiples(weights, lambda parts: (parts**2).sum(-1))
        return self._with_errors((weights @ self.means[..., None])[..., 0], k)

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        means, k = weights @ self.means, of_differences(self._covariance_multiples(weights), pairs)
        return self._with_errors(means[pairs[0]] - means[pairs[1]], k)

    def covariance(self, weights: Array) -> Array:
        return np.tensordot(np.nan_to_num(self.mean_squares), self._covariance_multiples(weights), (-1, -1))

    def _with_errors(self, estimate: Array, k: Array) -> Estimates:
        k = np.where(np.abs(k) > 1e-14 * np.abs(k).sum(-1, keepdims=True), k, 0.0)
        parts = np.where(k != 0, k * self.mean_squares[..., None, :], 0.0)
        # The level of crossed units takes one mean square away from others, which by chance can leave nothing.
        parts = np.where(parts.sum(-1, keepdims=True) > 0, parts, np.maximum(parts, 0))
        variance = parts.sum(-1)
        shares = np.where(variance[..., None] > 0, ratio(parts, variance[..., None]), k)
        return Estimates(estimate, np.sqrt(variance), satterthwaite(shares, self.error_df))


class _Averager:
    """Replaces each value by the mean of its group, the groups being of one size."""

    def __init__(self, codes: Array) -> None:
        self._codes, self._order = codes, np.argsort(codes, kind="stable").reshape(int(codes.max()) + 1, -1)

    def means(self, values: Array) -> Array:
        return values[..., self._order].mean(-1)

    def __call__(self, values: Array) -> Array:
        return self.means(values)[..., self._codes]


class Balanced:
    """A structure whose groupings are orthogonal, so that sweeping out their means in turn splits the variation."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._treatments = _Averager(structure.treatment)
        self._blocks = [_Averager(block) for block in structure.blocks]
        self._units = [_Averager(unit) for unit in structure.units]

    @classmethod
    def of(cls, structure: Structure) -> Balanced | None:
        """None unless it is balanced."""
        groupings = (structure.treatment, *structure.blocks, *structure.units)
        if np.ptp(structure.counts) or any(np.ptp(np.bincount(codes)) for codes in groupings):
            return None
        if structure.treatment.max() + 1 < math.prod(structure.shape):
            return None
        found = cls(structure)
        return found if found._orthogonal() else None

    def _orthogonal(self) -> bool:
        """Linear maps that agree on one vector of noise are the same map."""
        structure, rng = self.structure, np.random.default_rng(0)
        noise, table = rng.random(len(structure.treatment)), rng.random(structure.shape)
        groupings = [*self._blocks, *self._units]
        if not all(np.allclose(a(b(noise)), b(a(noise))) for a, b in combinations(groupings, 2)):
            return False
        constant_axes = [*(set[int]() for _ in self._blocks), *structure.constant_axes[:-1]]
        for average, constant in zip(groupings, constant_axes, strict=True):
            margin = table.mean(tuple(set(range(table.ndim)) - constant), keepdims=True) + np.zeros_like(table)
            if not np.allclose(average(table.ravel()[structure.treatment]), margin.ravel()[structure.treatment]):
                return False
        for term in terms(len(structure.shape)):  # a term held by two units that merely cross has no one error
            holding = [axes.issuperset(term) for axes in structure.constant_axes]
            if not structure.inside[structure.stratum(term), holding].all():
                return False
        # A projection's rank is its trace, and here every entry of the diagonal is the same.
        diagonal = self.fit(Observations(np.eye(1, len(noise))[0], structure.counts)).errors / structure.counts[0]
        ranks = diagonal * len(noise)
        return bool(np.allclose(ranks[:-1], structure.error_df[:-1], atol=1e-3))

    def fit(self, data: Observations) -> StrataFit:
        """The treatment means, and the sum of squares of each block factor and stratum."""
        structure, means = self.structure, self._treatments.means(data.means)
        left, sums = data.means - means[..., structure.treatment], []
        for average in (*self._blocks, *self._units):
            part = average(left)
            left -= part
            sums.append((part**2).sum(-1))
        squares = np.stack([*sums, (left**2).sum(-1)], axis=-1) * structure.counts[0]
        squares[..., -1] += data.inside
        floor = float(structure.counts.sum()) * data.noise**2
        squares, blocks = np.where(squares > floor, squares, 0.0), len(self._blocks)
        return StrataFit(structure, structure.shape, means, squares[..., :blocks], squares[..., blocks:], floor)


@dataclass(frozen=True, eq=False)
class StrataFit(MeanSquareFit):
    structure: Structure
    shape: tuple[int, ...]
    means: Array  # (..., T)
    blocks: Array  # (..., block factors), sums of squares
    errors: Array  # (..., strata), sums of squares
    floor: float  # a sum of squares that rounding alone could give

    @property
    def error_df(self) -> Array:  # type: ignore[override]
        return self.structure.error_df

    @cached_property
    def mean_squares(self) -> Array:  # type: ignore[override]
        return ratio(self.errors, self.error_df, np.nan)

    @cached_property
    def replication(self) -> float:
        return float(self.structure.counts.sum()) / self.means.shape[-1]

    @cached_property
    def term_squares(self) -> dict[Term, Array]:
        found = {term: self.replication * x for term, x in squares_by_term(self.means, self.structure.shape).items()}
        return {term: np.where(squares > self.floor, squares, 0.0) for term, squares in found.items()}

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        stratum, df = self.structure.stratum(term), math.prod(self.structure.shape[axis] - 1 for axis in term)
        value = ratio(self.term_squares[term] / df, self.mean_squares[..., stratum], np.nan)
        return f_test(value, df, self.structure.error_df[stratum])

    def _multiples(self, weights: Array, product: Callable[[Array], Array]) -> Array:
        parts = parts_by_term(weights, self.shape)
        return by_stratum(self.structure, {term: product(part) for term, part in parts.items()}) / self.replication


def by_stratum(structure: Structure, of_terms: dict[Term, Array]) -> Array:
    """Add up some product of the terms' projections over the terms of each stratum, on a new last axis.

    The grand mean carries the variance of every unit once, which the expected mean squares are solved for.
    """
    k = of_terms.pop(())[..., None] * np.linalg.inv(structure.inside).sum(0).round()
    for term, product in of_terms.items():
        k[..., structure.stratum(term)] += product
    return k
