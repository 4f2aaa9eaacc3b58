"""Least-squares fills for missing cells, and the jackknife that redoes them.

Everything here is linear in the values once the pattern of gaps is fixed, so one pattern serves a batch.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from sp_notebook.inference._layout import Array, Layout, group_sums, ratio


def _information(observed: Array) -> Array:
    """The normal equations of the column effects in rows + columns, with the rows absorbed."""
    seen = observed.astype(float)
    return np.diag(seen.sum(0)) - ratio(seen, seen.sum(1, keepdims=True)).T @ seen


def _invert(information: Array) -> tuple[Array, Array]:
    """The pseudo-inverse, and a label for each column that is shared by the columns linked to it."""
    values, vectors = np.linalg.eigh(information)
    free = values < 1e-9 * max(values[-1], 1.0)
    inverse = (vectors[:, ~free] / values[~free]) @ vectors[:, ~free].T
    return inverse, (vectors[:, free] @ vectors[:, free].T > 1e-7).argmax(1)


def _row_means(values: Array, observed: Array) -> Array:
    return ratio((values * observed).sum(-1, keepdims=True), observed.sum(-1, keepdims=True))


def _additive_fit(values: Array, observed: Array) -> tuple[Array, Array]:
    """Fitted values of rows + columns for (..., n, K), and (n, K): which of them the data determine."""
    if observed.shape[0] < observed.shape[1]:
        fitted, known = _additive_fit(values.swapaxes(-1, -2), observed.T)
        return fitted.swapaxes(-1, -2), known.T
    inverse, group = _invert(_information(observed))
    columns = (((values - _row_means(values, observed)) * observed).sum(-2) @ inverse)[..., None, :]
    known = (group[observed.argmax(1), None] == group) & observed.any(1, keepdims=True)
    return columns + _row_means(values - columns, observed), known


def _fill(values: Array, observed: Array) -> tuple[Array, Array]:
    if observed.all():
        return values, observed
    fitted, known = _additive_fit(values, observed)
    return np.where(observed, values, fitted * known), known


def block_table(layout: Layout, means: Array, sizes: Array, keep: Array | None = None) -> tuple[Array, Array]:
    """Each block's treatment means (..., blocks, T) from the whole plots in `keep`, and which are known.

    A missing cell is filled from whole plot + treatment in its arm, then a lost whole plot from
    block + treatment.
    """
    observed = layout.observed if keep is None else layout.observed & keep[:, None]
    if not layout.observed.all():
        means, observed = means.copy(), observed.copy()
        for arm in np.unique(layout.arm[~layout.observed.all(1)]):
            rows = slice(*layout.arm_bounds[arm : arm + 2])
            means[..., rows, :], observed[rows] = _fill(means[..., rows, :], observed[rows])
    bounds = np.concatenate([[0], layout.plots.cumsum()])
    if (layout.plots == 1).all():
        table = means
    else:
        weights = sizes[..., None] * observed
        table = ratio(group_sums(means * weights, bounds), group_sums(weights, bounds))
    return _fill(by_block(layout, table), by_block(layout, group_sums(observed.astype(int), bounds)) > 0)


def by_block(layout: Layout, slots: Array) -> Array:
    """Rearrange (..., G·blocks, K), sorted by arm and then block, as (..., blocks, T)."""
    batch = slots.shape[:-2]
    grid = slots.reshape(*batch, layout.arms, layout.blocks, layout.subs)
    return grid.swapaxes(-3, -2).reshape(*batch, layout.blocks, -1)


def jackknife_blocks(layout: Layout, means: Array, sizes: Array, share: Array) -> tuple[Array, Array]:
    """Treatment means without each block in turn (..., blocks, T), and (T,): which exist every time."""
    left_out, judged = [], np.ones(layout.arms * layout.subs, bool)
    for block in range(layout.blocks):
        table, known = block_table(layout, means, sizes, layout.block != block)
        others = np.arange(layout.blocks) != block
        judged &= known[others].all(0)
        weights = share * others / (1 - share[..., block, None])
        left_out.append((table * weights[..., None]).sum(-2))
    return np.stack(left_out, axis=-2), judged


def jackknife_arm(
    values: Array, observed: Array, share: Array, weight: Array, bounds: Array
) -> tuple[Array, Array, Array, Array]:
    """One arm with gaps: its treatment means, and their change on leaving out each whole plot.

    `values` is (..., n, K), `share` (..., n) each whole plot's share of its stratum, `weight`
    (..., strata) and `bounds` the strata's edges. Returns the means (..., K), the changes (..., n, K),
    and two masks (K,): the means that exist, and those that exist without any one whole plot.

    Leaving out a whole plot only downdates the normal equations, so the cost is linear in n.
    """
    fitted, determined = _additive_fit(values, observed)
    filled = np.where(observed, values, fitted)
    residuals = (values - fitted) * observed
    known = np.asarray(determined.all(0))
    judged = known & (observed.sum(0) >= 2)

    information = _information(observed)
    shift = np.zeros_like(filled)  # of the treatment effects, when the whole plot is left out
    packed = np.packbits(observed, axis=1)
    _, examples, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    for index, example in enumerate(observed[examples]):
        inverse, group = _invert(information - _information(example[None]))
        if len(set(group[observed.sum(0) > example])) > 1:
            judged[:] = False
        shift[..., pattern == index, :] = -residuals[..., pattern == index, :] @ inverse

    missing, averaging = ~observed, observed / observed.sum(1, keepdims=True)

    def refill(rows: slice, weights: Array, shifts: Array) -> Array:
        """How the weighted sum of these whole plots' filled rows moves with the treatment effects."""
        gaps = weights[..., None] * missing[rows]
        return shifts * gaps.sum(-2)[..., None, :] - shifts @ (averaging[rows].T @ gaps)

    plot_weight = np.repeat(weight, np.diff(bounds), axis=-1)
    change = refill(slice(None), share * plot_weight, shift)
    for start, stop in pairwise(bounds):
        rows = slice(start, stop)
        own, here = share[..., rows, None], shift[..., rows, :]
        stratum = (own * filled[..., rows, :]).sum(-2, keepdims=True) + refill(rows, own[..., 0], here)
        itself = filled[..., rows, :] + missing[rows] * (here - _row_means(here, observed[rows]))
        change[..., rows, :] += plot_weight[..., rows, None] * ratio(own, 1 - own) * (stratum - itself)
    return ((share * plot_weight)[..., None] * filled).sum(-2), change, known, judged
