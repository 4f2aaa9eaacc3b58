"""REML in closed form, for whole plots that are all divided alike and blocks that are all filled alike.

The two strata are then orthogonal, however unequal the levels' shares. The treatment means are the plain ones, and the
variances follow from the two error mean squares, pooled when that of the whole plots is the smaller.
"""

from __future__ import annotations

import numpy as np

from sp_notebook.inference._layout import Array, Cells, Layout, ratio
from sp_notebook.inference._mixed_fit import MixedFit


def suits(layout: Layout, counts: Array) -> bool:
    """Whether the closed form holds, with an error left in both strata. `counts` is (W, K)."""
    alike = counts[0].all() and (counts == counts[0]).all() and (layout.plots == layout.plots[:, :1]).all()
    return bool(alike and layout.plots.all() and len(counts) >= layout.arms + layout.blocks and counts[0].sum() > 1)


def fit(layout: Layout, cells: Cells) -> MixedFit:
    """What `_reml.fit` finds by searching, at a fraction of the cost. `cells.counts` is (W, K)."""
    counts, plots, batch = cells.counts[0], layout.plots.sum(1), len(cells.means)
    size, means = counts.sum(), layout.arm_totals(cells.means) / plots[:, None]
    left = cells.means - means[:, layout.arm]
    level = left @ counts / size
    by_block = level[:, np.argsort(layout.block, kind="stable")].reshape(batch, layout.blocks, -1)
    between = size * ((by_block - by_block.mean(-1, keepdims=True)) ** 2).sum((1, 2))
    within = (counts * (left - level[..., None]) ** 2 + cells.squares).sum((1, 2))
    outer = plots.sum() - layout.arms - layout.blocks + 1
    inner = plots.sum() * (size - 1) - layout.arms * (layout.subs - 1)

    exact = within <= 1e-12 * between
    inflation = np.maximum(ratio(between / outer, ~exact * within / inner), 1)  # 1 + γ · size
    variance = ~exact * np.where(inflation > 1, within / inner, (between + within) / (outer + inner))
    gamma, stretch = (inflation - 1) / size, (inflation > 1) * inflation / size
    of_log = 2 / np.where(inflation > 1, inner, outer + inner)  # the variance of log σ²
    parameters = np.array([[stretch**2 * (2 / outer + of_log), -stretch * of_log], [-stretch * of_log, of_log]])
    shared = variance[:, None, None] * np.diag(1 / plots).repeat(layout.subs, 0).repeat(layout.subs, 1)
    own = variance[:, None, None] * np.diag(1 / np.outer(plots, counts).ravel())
    return MixedFit(
        means.reshape(batch, -1), own + gamma[:, None, None] * shared, shared[:, None], parameters.transpose(2, 0, 1),
        np.array([gamma * variance, variance]).T, np.zeros((means[0].size, 0)), exact, np.array([outer, inner]),
    )  # fmt: skip
