"""The two error strata of a split-plot, and the mixed model in the designs where they solve it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook.inference._intervals import Estimates, satterthwaite
from sp_notebook.inference._layout import Array, Cells, Layout, ratio


@dataclass(frozen=True, eq=False)
class TwoErrors:
    """Sums of squares (...,) between whole plots, between cells inside them and inside cells."""

    means: Array  # (..., T)
    between: Array
    cells: Array
    inside: Array
    between_df: int
    cells_df: int
    inside_df: int


def is_orthogonal(layout: Layout, counts: Array) -> bool:
    """Whether all whole plots are divided alike and all blocks hold the arms in the same proportions."""
    plots = layout.plots
    proportional = plots * plots.sum() == np.outer(plots.sum(1), plots.sum(0))
    return bool(counts.ndim == 2 and counts.all() and (counts == counts[0]).all() and plots.all()) and bool(
        proportional.all()
    )


def two_errors(layout: Layout, cells: Cells) -> TwoErrors:
    """For a design that `is_orthogonal`."""
    counts, plots = cells.counts[0], len(layout.arm)
    means = layout.arm_totals(cells.means) / layout.plots.sum(1)[:, None]
    residuals = cells.means - means[..., layout.arm, :]
    plot_level = residuals @ (counts / counts.sum())
    inside_plot = ((residuals - plot_level[..., None]) ** 2 @ counts).sum(-1)
    if layout.blocks > 1:
        order, in_block = np.argsort(layout.block, kind="stable"), layout.plots.sum(0)
        block_level = np.add.reduceat(plot_level[..., order], in_block.cumsum() - in_block, axis=-1) / in_block
        plot_level = plot_level - block_level[..., layout.block]
    return TwoErrors(
        means.reshape(*means.shape[:-2], -1),
        counts.sum() * (plot_level**2).sum(-1),
        inside_plot,
        cells.squares.sum((-1, -2)),
        plots - layout.arms - layout.blocks + 1,
        (plots - layout.arms) * (layout.subs - 1),
        int(plots * (counts.sum() - layout.subs)),
    )


def mixed_contrast(layout: Layout, cells: Cells, weights: Array) -> tuple[Estimates, Array]:
    """REML in closed form, and whether either variance sits on its boundary of zero.

    The two mean squares are the REML estimates, unless the whole-plot one is the smaller: then they pool.
    """
    errors = two_errors(layout, cells)
    df = np.array([errors.between_df, errors.cells_df + errors.inside_df], float)
    sums = np.stack([errors.between, errors.cells + errors.inside], axis=-1)
    squares = sums / df
    pooled = squares[..., :1] <= squares[..., 1:]
    boundary = pooled[..., 0] | (squares[..., 1] <= 1e-12 * squares[..., 0])
    squares = np.where(pooled, sums.sum(-1, keepdims=True) / df.sum(), squares)

    parts, counts = weights.reshape(len(weights), layout.arms, layout.subs), cells.counts[0]
    per_plot = 1 / layout.plots.sum(1)
    between = parts.sum(-1) ** 2 @ per_plot / counts.sum()
    inside = np.maximum(parts**2 @ (1 / counts) @ per_plot - between, 0)
    variances = np.stack([between, inside], axis=-1) * squares[..., None, :]
    total = variances.sum(-1)
    mixed_df = np.where(total > 0, satterthwaite(ratio(variances, total[..., None]), df), df[1])
    return Estimates(errors.means @ weights.T, np.sqrt(total), np.where(pooled, df.sum(), mixed_df)), boundary
