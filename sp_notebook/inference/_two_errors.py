"""REML in closed form, for whole plots that are all divided alike and blocks that hold the arms in proportion.

The two strata are then orthogonal, however unequal the levels' shares. Contrasts are those of the plain means, and the
variances follow from the two error mean squares, pooled when that of the whole plots is the smaller.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._balanced import MeanSquareFit
from sp_notebook.inference._intervals import Estimates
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
class TwoErrorFit(MeanSquareFit, VarianceFit):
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

    def _multiples(self, weights: Array, product: Callable[[Array], Array]) -> Array:
        layout, size = self.layout, self.counts.sum()
        parts = weights.reshape(*weights.shape[:-1], layout.arms, layout.subs) / np.sqrt(layout.plots.sum(1))[:, None]
        of_arms = parts.sum(-1, keepdims=True)
        inside = (parts - of_arms * self.counts / size) / np.sqrt(self.counts)
        # Means count each block equally, which costs a level some precision where the blocks differ in size.
        uneven = max((1 / layout.plots.sum(0)).sum() / layout.blocks**2 - 1 / len(layout.arm), 0)
        between = np.concatenate([of_arms[..., 0], weights.sum(-1, keepdims=True) * np.sqrt(uneven)], axis=-1)
        return np.stack([product(between / np.sqrt(size)), product(inside.reshape(weights.shape))], axis=-1)

    def _with_errors(self, estimate: Array, k: Array) -> Estimates:
        found = super()._with_errors(estimate, k)
        return replace(found, df=np.where(self.pooled[..., None], self.error_df.sum(), found.df))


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
