"""A fitted linear mixed model: contrasts and tests with Satterthwaite's degrees of freedom."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._contrasts import Term, effect_weights
from sp_notebook.inference._fit import Fit, of_differences, padded
from sp_notebook.inference._intervals import Estimates, Test
from sp_notebook.inference._tested_levels import Kept

Extended = TypeVar("Extended", bound="MixedFit")


class TooLarge(Exception):
    """The fit would not find room in memory."""


class VarianceFit(Fit):
    """A fit that estimates a variance for each size of unit."""

    variances: Array  # (..., J + 1): of the J units, then of the rows
    exact: Array  # (...,): whether the rows' variance is zero
    converged: Array  # (...,)
    error_df: Array  # (J + 1,), of each stratum

    @property
    def boundary(self) -> Array:
        return (self.variances == 0).any(-1) | self.exact


@dataclass(frozen=True, eq=False)
class MixedFit(VarianceFit):
    """There are P parameters. γ holds the ratios of the J units' variances to the residual one, σ²."""

    shape: tuple[int, ...]
    parameters: Array  # (..., P), averaged evenly over the blocks, and determined up to `null_space`
    parameter_covariance: Array  # (..., P, P)
    covariance_slopes: Array  # (..., J, P, P), its derivatives in γ
    variance_covariance: Array  # (..., J + 1, J + 1), of the estimates of γ and log σ²
    variances: Array
    null_space: Array  # (..., P, directions that the data say nothing about)
    exact: Array
    converged: Array
    error_df: Array
    observed: Array  # (T,): whether a treatment has an outcome
    unit_effects: Sequence[Array] = field(default=(), kw_only=True)  # of each unit, where the solver predicts them

    _BATCHED = ("parameters", "parameter_covariance", "covariance_slopes", "variance_covariance", "variances", "exact",
                "converged")  # fmt: skip

    @classmethod
    def stacked(cls, fits: Sequence[MixedFit]) -> MixedFit:
        """Single fits as a batch."""
        widest = max(fit.null_space.shape[1] for fit in fits)
        arrays: dict[str, Any] = {name: np.stack([getattr(fit, name) for fit in fits]) for name in cls._BATCHED}
        return replace(fits[0], **arrays, null_space=np.stack([padded(fit.null_space, widest) for fit in fits]))

    @classmethod
    def joined(cls, fits: Sequence[MixedFit]) -> MixedFit:
        """Batches that share one null space, as one batch."""
        if len(fits) == 1:
            return fits[0]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(fit, name) for fit in fits]) for name in cls._BATCHED}
        return replace(fits[0], **arrays, unit_effects=())

    def extended(self, kind: type[Extended], **changes: Any) -> Extended:
        """The same fit as a subclass, given that one's further fields and any others that change."""
        return kind(**{part.name: getattr(self, part.name) for part in fields(self)} | changes)

    def first(self) -> MixedFit:
        """The first fit of a batch that shares one null space."""
        arrays = {name: getattr(self, name)[0] for name in self._BATCHED}
        return replace(self, **arrays, unit_effects=[own[0] for own in self.unit_effects])

    def times(self, scale: float) -> MixedFit:
        """The fit of an outcome `scale` times as large."""
        squared = ("parameter_covariance", "covariance_slopes", "variances")
        arrays = {name: getattr(self, name) * scale**2 for name in squared}
        effects = [own * scale for own in self.unit_effects]
        return replace(self, parameters=self.parameters * scale, unit_effects=effects, **arrays)

    @cached_property
    def means(self) -> Array:  # type: ignore[override]
        return self.parameters[..., : math.prod(self.shape)]

    @property
    def parameter_count(self) -> int:
        return self.parameters.shape[-1]

    @property
    def usable(self) -> Array:
        return self.observed

    def estimable(self, weights: Array) -> Array:
        if not self.null_space.size:
            return super().estimable(weights)
        unknown = np.abs(padded(weights, self.parameter_count) @ self.null_space).max(-1)
        return unknown <= 1e-8 * np.abs(weights).max(-1)

    def contrast(self, weights: Array) -> Estimates:
        """`weights` may have the batch axis too."""
        weights = padded(weights, self.parameter_count)
        forms = np.stack([((weights @ matrix) * weights).sum(-1) for matrix in self._matrices], axis=-1)
        return self._with_errors((weights @ self.parameters[..., None])[..., 0], forms, self.estimable(weights))

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        if not self.estimable(weights).all():  # a difference may be known where its two sides are not
            return super().differences(weights, pairs)
        weights = padded(weights, self.parameter_count)
        means, products = weights @ self.parameters, np.stack([weights @ m @ weights.T for m in self._matrices], -1)
        return self._with_errors(means[pairs[0]] - means[pairs[1]], of_differences(products, pairs), np.array(True))

    @property
    def _matrices(self) -> list[Array]:
        return [*self.covariance_slopes.swapaxes(-3, 0), self.parameter_covariance]

    def _with_errors(self, estimate: Array, forms: Array, estimable: Array) -> Estimates:
        """`forms` has each contrast's quadratic form in each of `_matrices`."""
        variance = np.maximum(forms[..., -1], 0)
        gradient = ratio(forms, variance[..., None])  # of the log variance
        df = ratio(2.0, ((gradient @ self.variance_covariance) * gradient).sum(-1), np.nan)
        return Estimates(estimate, np.sqrt(variance), df).only_where(estimable & self.converged[..., None])

    def covariance(self, weights: Array) -> Array:
        weights = padded(weights, self.parameter_count)
        return weights @ self.parameter_covariance @ weights.T

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        return self.test(self.term_weights(term, kept, references))

    def term_weights(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Array:
        """A term's contrasts. Where treatments are missing, an interaction has all that can be estimated."""
        references = references or [0] * len(kept)
        weights = effect_weights(self.shape, references, term, kept)
        if len(term) > 1 and not self.observed.all():
            whole = effect_weights(self.shape, references, term)
            vectors, lengths, _ = np.linalg.svd(whole @ self.null_space[: whole.shape[1]])
            weights = max(weights, vectors[:, (lengths > 1e-8).sum() :].T @ whole, key=len)
        return weights


def null_directions(information: Array) -> Array:
    """Orthonormal columns for the directions of the coefficients that the normal equations leave free."""
    values, vectors = np.linalg.eigh(information)
    return vectors[:, values < 1e-10 * values[-1]]


def free_inverse(hessian: Array, free: Array, cutoff: float) -> Array:
    """The pseudo-inverse of the Hessian's part for the `free` parameters, with zeros for those held at a bound.

    It is taken with a diagonal of ones, so that the `cutoff` for an eigenvalue does not depend on their units.
    """
    root = free / np.sqrt(np.abs(np.einsum("...ii->...i", hessian)) + 1e-300)
    scale = root[..., None] * root[..., None, :]
    return np.linalg.pinv(hessian * scale, cutoff, hermitian=True) * scale


def null_of_means(to_means: Array, null: Array) -> Array:
    """What the data cannot tell about the coefficients, as directions of the means made from them."""
    if not null.size:
        return to_means @ null
    vectors, lengths, _ = np.linalg.svd(to_means @ null, full_matrices=False)
    return vectors[:, lengths > 1e-8]
