"""Running totals of how intervals fared against the truth."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio


def covers(error: Array, half_width: Array, tolerance: float) -> Array:
    """False where the fit failed. The tolerance lets an exact estimate with no width count as covering."""
    return np.abs(error) <= half_width + tolerance


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over draws, one for each term. A term of several contrasts contributes their average."""

    draws: int
    covered: Array
    covered_squares: Array
    width: Array
    error: Array
    error_squares: Array
    failed: Array
    boundary: int

    @classmethod
    def of(cls, error: Array, half_width: Array, boundary: Array | bool, tolerance: float, averaging: Array) -> Tally:
        """`error` is (draws, contrasts), and `averaging` (contrasts, terms) has columns that sum to one."""
        failed = ~np.isfinite(half_width + error)
        covered = (covers(error, half_width, tolerance) & ~failed) @ averaging
        width, bias, squares = (np.where(failed, 0.0, x).sum(0) @ averaging for x in (2 * half_width, error, error**2))
        failures, boundaries = failed.sum(0) @ averaging, int(np.sum(boundary))
        return cls(len(error), covered.sum(0), (covered**2).sum(0), width, bias, squares, failures, boundaries)

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))

    @property
    def _fitted(self) -> Array:
        return np.round(self.draws - self.failed, 9)

    def needed_width(self, alpha: float) -> Array:
        """Of a normal interval whose standard error is the estimates' true one."""
        return -2 * special.ndtri(alpha / 2) * np.sqrt(ratio(self.error_squares, self._fitted, np.nan))

    def columns(self) -> dict[str, Array | int]:
        """A failed fit counts as a miss, and is left out of the width and the bias."""
        rate = self.covered / self.draws
        return {
            "coverage": np.minimum(rate, 1),
            "mc_error": np.sqrt(np.maximum(self.covered_squares / self.draws - rate**2, 0) / self.draws),
            "mean_width": ratio(self.width, self._fitted, np.nan),
            "bias": ratio(self.error, self._fitted, np.nan),
            "failed": np.ceil(np.round(self.failed, 9)).astype(int),
            "boundary": self.boundary,
            "draws": self.draws,
        }
