"""What is left of one experiment's cell means once the treatments are taken out, level by level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._replicate_fit import ReplicateFit


@dataclass(frozen=True, eq=False)
class Residuals:
    """A cell's mean is the sum of its four entries here."""

    treatment: Array  # (G, K)
    block: Array  # (blocks,)
    plot: Array  # (W,)
    cell: Array  # (W, K), zero where empty
    plot_df: int
    cell_df: int


def decompose(fit: ReplicateFit, means: Array, counts: Array) -> Residuals:
    """The cell `means` (W, K), split into treatment means and residuals of blocks, whole plots and cells."""
    layout = fit.layout
    seen = layout.arm_totals(counts)
    plain = ratio(layout.arm_totals(counts * means), seen)
    treatment = np.where(fit.known.reshape(seen.shape), fit.means.reshape(seen.shape), plain)
    left = (means - treatment[layout.arm]) * layout.observed
    level = (counts * left).sum(1) / counts.sum(1)
    block = np.bincount(layout.block, level) / np.bincount(layout.block)
    plots, arms = len(level), int(seen.any(1).sum())
    return Residuals(
        treatment,
        block,
        level - block[layout.block],
        (left - level[:, None]) * layout.observed,
        max(plots - arms - layout.blocks + layout.block_sets, 0),
        max(int(layout.observed.sum()) - plots - int((seen > 0).sum()) + arms, 0),
    )
