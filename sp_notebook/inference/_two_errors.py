"""REML in closed form, for whole plots that are all divided alike and blocks that hold the arms in proportion.

The two strata are then orthogonal, however unequal the levels' shares. Contrasts are those of the plain means, and the
variances follow from the two error mean squares, pooled when that of the whole plots is the smaller.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._fit import of_differences
from sp_notebook.inference._intervals import Estimates, satterthwaite
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._mixed_fit import VarianceFit
from sp_notebook.inference._model import Observations


def is_orthogonal(layout: Layout, counts: Array) -> bool:
    """Whether the closed form holds, with an error left in both strata. `counts` (N,) are the cells' rows."""
    plots = layout.plots
    if not (layout.observed.all() and plots.all() and len(layout.arm) >= layout.arms + layout.blocks):
        return False
    counts = counts.reshape(layout.observed.shape)
    proportional = plots * plots.sum() == np.outer(plots.sum(1), plots.sum(0))
    return bool(counts[0].sum() > 1 and (counts == counts[0]).all() and proportional.all())


@dataclass(frozen=True, eq=False)
class TwoErrorFit(VarianceFit):
    layout: Layout
    counts: Array  # (K,), the rows of each treatment in a whole plot
    shape: tuple[int, ...]
    means: Array
    mean_squares: Array  # (..., 2), between whole plots and inside them
    pooled: Array  # (...,), whether the two are one
    exact: Array
    converged: Array
    error_df: Array

    @cached_property
    def variances(self) -> Array:  # type: ignore[override]
        between, inside = self.mean_squares[..., 0], self.mean_squares[..., 1]
        return np.stack([(between - inside) / self.counts.sum(), inside], axis=-1)

    def _roots(self, weights: Array) -> tuple[Array, Array]:
        """For each stratum, rows whose inner products are the contrasts' covariances over its mean square."""
        layout, size = self.layout, self.counts.sum()
        parts = weights.reshape(*weights.shape[:-1], layout.arms, layout.subs) / np.sqrt(layout.plots.sum(1))[:, None]
        of_arms = parts.sum(-1, keepdims=True)
        inside = (parts - of_arms * self.counts / size) / np.sqrt(self.counts)
        # Means count each block equally, which costs a level some precision where the blocks differ in size.
        uneven = max((1 / layout.plots.sum(0)).sum() / layout.blocks**2 - 1 / len(layout.arm), 0)
        between = np.concatenate([of_arms[..., 0], weights.sum(-1, keepdims=True) * np.sqrt(uneven)], axis=-1)
        return between / np.sqrt(size), inside.reshape(weights.shape)

    def contrast(self, weights: Array) -> Estimates:
        k = np.stack([(root**2).sum(-1) for root in self._roots(weights)], -1)
        return self._with_errors((weights @ self.means[..., None])[..., 0], k)

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        means, products = weights @ self.means, np.stack([root @ root.T for root in self._roots(weights)], -1)
        return self._with_errors(means[pairs[0]] - means[pairs[1]], of_differences(products, pairs))

    def _with_errors(self, estimate: Array, k: Array) -> Estimates:
        """`k` has the multiple of each mean square in each variance."""
        parts = k * self.mean_squares[..., None, :]
        variance = parts.sum(-1)
        df = np.where(variance > 0, satterthwaite(ratio(parts, variance[..., None]), self.error_df), self.error_df[1])
        df = np.where(self.pooled[..., None], self.error_df.sum(), df)
        return Estimates(estimate, np.sqrt(variance), df)

    def covariance(self, weights: Array) -> Array:
        return np.tensordot(self.mean_squares, [root @ root.T for root in self._roots(weights)], 1)


def fit(layout: Layout, data: Observations) -> TwoErrorFit:
    """The fit of a design that `is_orthogonal`."""
    table, plots = layout.table(data.means), len(layout.arm)
    counts = data.counts.ravel()[: layout.subs]
    means = layout.arm_totals(table) / layout.plots.sum(1)[:, None]
    residuals = table - means[..., layout.arm, :]
    of_plots = residuals @ (counts / counts.sum())
    inside = ((residuals - of_plots[..., None]) ** 2 @ counts).sum(-1) + data.inside
    if layout.blocks > 1:
        order, in_block = np.argsort(layout.block, kind="stable"), layout.plots.sum(0)
        of_blocks = np.add.reduceat(of_plots[..., order], in_block.cumsum() - in_block, axis=-1) / in_block
        of_plots = of_plots - of_blocks[..., layout.block]
        means = means + of_blocks.mean(-1)[..., None, None]
    sums = np.stack([counts.sum() * (of_plots**2).sum(-1), inside], axis=-1)
    inside_df = plots * (counts.sum() - 1) - layout.arms * (layout.subs - 1)
    df = np.array([plots - layout.arms - layout.blocks + 1, inside_df])
    squares = sums / df
    pooled, exact = squares[..., 0] <= squares[..., 1], squares[..., 1] <= 1e-12 * squares[..., 0]
    squares = np.where(pooled[..., None], sums.sum(-1, keepdims=True) / df.sum(), squares)
    means = means.reshape(*means.shape[:-2], -1)
    return TwoErrorFit(layout, counts, layout.shape, means, squares, pooled, exact, np.ones_like(exact), df)
