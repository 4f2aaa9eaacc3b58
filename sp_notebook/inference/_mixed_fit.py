"""What is asked of a linear mixed model once fitted: contrasts and tests, with Satterthwaite's degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook.inference._intervals import Estimates, Test, f_test
from sp_notebook.inference._layout import Array, ratio


@dataclass(frozen=True, eq=False)
class MixedFit:
    """γ holds the ratios of the J units' variances to the residual one, σ². Arrays have one batch axis."""

    means: Array  # (batch, T), averaged evenly over the blocks, and determined up to `null`
    covariance: Array  # (batch, T, T)
    covariance_slopes: Array  # (batch, J, T, T), its derivatives in γ
    parameter_covariance: Array  # (batch, J + 1, J + 1), of γ and log σ²
    variances: Array  # (batch, J + 1), the residual one last
    null: Array  # (T, directions the data say nothing about)
    exact: Array  # (batch,), the residual variance is zero
    error_df: Array  # (J + 1,), of each stratum
    converged: bool = True

    @property
    def boundary(self) -> Array:
        return (self.variances == 0).any(-1) | self.exact

    @cached_property
    def _matrices(self) -> list[Array]:
        return [*self.covariance_slopes.swapaxes(0, 1), self.covariance]

    def estimable(self, weights: Array) -> Array:
        if not self.null.size:
            return np.ones(weights.shape[:-1], bool)
        return np.abs(weights @ self.null).max(-1, initial=0) <= 1e-8 * np.abs(weights).max(-1)

    def contrast(self, weights: Array) -> Estimates:
        """`weights` is (Q, T), or (batch, Q, T)."""
        forms = np.array([((weights @ matrix) * weights).sum(-1) for matrix in self._matrices]).transpose(1, 2, 0)
        variance = np.maximum(forms[..., -1], 0)
        gradient = ratio(forms, variance[..., None])  # of the log variance
        df = ratio(2.0, ((gradient @ self.parameter_covariance) * gradient).sum(-1), np.nan)
        blank = np.where(self.estimable(weights), 0.0, np.nan) if self.null.size else 0.0
        return Estimates((weights @ self.means[..., None])[..., 0] + blank, np.sqrt(variance) + blank, df + blank)

    def test(self, weights: Array) -> Test:
        """Wald's F for the rows of `weights`, on Fai and Cornelius's degrees of freedom."""
        if len(weights) == 1:
            found = self.contrast(weights)
            return f_test(found.statistic[:, 0] ** 2, np.ones(len(found.df)), found.df[:, 0])
        _, directions = np.linalg.eigh(weights @ self.covariance @ weights.T)
        parts = self.contrast(directions.swapaxes(-1, -2) @ weights)
        df, expected = parts.df, ratio(parts.df, parts.df - 2).sum(-1)
        pooled = np.where((df <= 2).any(-1), 2.0, ratio(2 * expected, expected - len(weights), np.nan))
        df_den = np.where(np.ptp(df, axis=-1) < 1e-5 * df.mean(-1), df.mean(-1), pooled)
        return f_test((parts.statistic**2).mean(-1), np.full(len(df), len(weights)), df_den)


def null_of_means(to_means: Array, null: Array) -> Array:
    """What the data cannot tell about the coefficients, as directions of the means made from them."""
    if not null.size:
        return to_means @ null
    vectors, lengths, _ = np.linalg.svd(to_means @ null, full_matrices=False)
    return vectors[:, lengths > 1e-8]
