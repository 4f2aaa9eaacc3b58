"""Neyman's analysis of a completely randomised experiment, for comparison. It ignores whole plots and blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Estimates, satterthwaite
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations


@dataclass(frozen=True, eq=False)
class RowFit(Fit):
    """Each treatment's number of rows, their mean and their squares about it, all (..., T)."""

    shape: tuple[int, ...]
    counts: Array
    means: Array
    squares: Array
    interval: str

    @property
    def usable(self) -> Array:
        return np.atleast_2d(self.counts).min(0) >= 2

    @property
    def _variances(self) -> Array:
        return ratio(self.squares, self.counts * (self.counts - 1.0))

    def estimable(self, weights: Array) -> Array:
        return np.count_nonzero(weights * (self.counts < 2)[..., None, :], axis=-1) == 0

    def contrast(self, weights: Array) -> Estimates:
        """The variance is Σ c² s²/n, on Bell and McCaffrey's degrees of freedom."""
        df = satterthwaite(weights**2 * ratio(1.0, self.counts)[..., None, :], self.counts[..., None, :] - 1)
        estimate = (weights @ self.means[..., None])[..., 0]
        error = np.sqrt(weights**2 @ self._variances[..., None])[..., 0]
        return Estimates(estimate, error, df).only_where(self.estimable(weights)).for_interval(self.interval)

    def covariance(self, weights: Array) -> Array:
        return (weights * self._variances[..., None, :]) @ weights.T


def fit(layout: Layout, data: Observations, interval: str) -> RowFit:
    """Pool each treatment's rows over the whole plots of its arm."""
    means, counts = layout.table(data.means), layout.table(data.counts)
    inside = layout.table(np.broadcast_to(data.squares, data.means.shape))
    rows = layout.arm_totals(counts)
    centres = ratio(layout.arm_totals(counts * means), rows)
    squares = layout.arm_totals(inside + counts * (means - centres[..., layout.arm, :]) ** 2)
    rows, centres, squares = (x.reshape(*x.shape[:-2], -1) for x in (rows, centres, squares))
    return RowFit(layout.shape, rows, centres, squares, interval)
