"""Least-squares fills for missing cells, and the jackknife that redoes them.

Everything here is linear in the values once the pattern of gaps is fixed, so one pattern serves a batch.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from sp_notebook._arrays import Array, group_sums, ratio
from sp_notebook.inference._layout import Layout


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


def arms_with_gaps(layout: Layout) -> dict[int, slice]:
    """The whole plots of each arm that has an empty cell."""
    return {arm: slice(*layout.arm_bounds[arm : arm + 2]) for arm in np.unique(layout.arm[~layout.observed.all(1)])}


def _fill_plots(layout: Layout, means: Array, observed: Array) -> tuple[Array, Array]:
    if not layout.observed.all():
        means, observed = means.copy(), observed.copy()
        for rows in arms_with_gaps(layout).values():
            means[..., rows, :], observed[rows] = _fill(means[..., rows, :], observed[rows])
    return means, observed


def _in_blocks(layout: Layout, means: Array, known: Array, sizes: Array) -> Array:
    """(..., W, K) averaged over each arm's whole plots in each block, as (..., blocks, T)."""
    if not (layout.plots == 1).all():
        weights, bounds = sizes[..., None] * known, np.concatenate([[0], layout.plots.cumsum()])
        means = ratio(group_sums(means * weights, bounds), group_sums(weights, bounds))
    return _by_block(layout, means)


def block_counts(layout: Layout, cells: Array) -> Array:
    """(blocks, T): how many of these `cells` (W, K) each treatment has in each block."""
    return _by_block(layout, group_sums(cells.astype(int), np.concatenate([[0], layout.plots.cumsum()])))


def block_table(layout: Layout, means: Array, sizes: Array, keep: Array | None = None) -> tuple[Array, Array]:
    """Each block's treatment means (..., blocks, T) from the whole plots in `keep`, and which are known.

    A missing cell is filled from whole plot + treatment in its arm, then a lost whole plot from
    block + treatment.
    """
    means, known = _fill_plots(layout, means, layout.observed if keep is None else layout.observed & keep[:, None])
    return _fill(_in_blocks(layout, means, known, sizes), block_counts(layout, known) > 0)


def _by_block(layout: Layout, slots: Array) -> Array:
    """Rearrange (..., G·blocks, K), sorted by arm and then block, as (..., blocks, T)."""
    batch = slots.shape[:-2]
    grid = slots.reshape(*batch, layout.arms, layout.blocks, layout.subs)
    return grid.swapaxes(-3, -2).reshape(*batch, layout.blocks, -1)


def jackknife_blocks(layout: Layout, means: Array, sizes: Array, share: Array) -> tuple[Array, Array]:
    """Treatment means without each block in turn (..., blocks, T), and (T,): which exist every time.

    Redoing the fill costs a pass over the cells for each block, and downdating it one for each treatment.
    """
    treatments = layout.arms * layout.subs
    if layout.blocks > treatments:
        left_out, has_variance, redo = _downdated(layout, means, sizes, share)
    else:
        left_out = np.empty((*means.shape[:-2], layout.blocks, treatments))
        has_variance, redo = np.ones(treatments, bool), np.ones(layout.blocks, bool)
    for block in np.flatnonzero(redo):
        table, known = block_table(layout, means, sizes, layout.block != block)
        others = np.arange(layout.blocks) != block
        has_variance &= known[others].all(0)
        weights = share * others / (1 - share[..., block, None])
        left_out[..., block, :] = (table * weights[..., None]).sum(-2)
    return left_out, has_variance


def _solved_without_each(observed: Array, block: Array, scores: Array) -> tuple[Array, Array]:
    """For each block, the normal equations of the other blocks' rows solved for its `scores` (..., blocks, K); and
    whether some columns are linked through that block alone. `block` is sorted, and has an entry for each row."""
    information, solved = _information(observed), np.zeros_like(scores)
    group, bridge = _invert(information)[1], np.zeros(scores.shape[-2], bool)
    alike: dict[bytes, tuple[Array, list[int]]] = {}
    for at, (start, stop) in enumerate(pairwise(np.searchsorted(block, np.arange(len(bridge) + 1)).tolist())):
        alike.setdefault(observed[start:stop].tobytes(), (observed[start:stop], []))[1].append(at)
    for own, members in alike.values():
        inverse, linked = _invert(information - _information(own))
        solved[..., members, :], bridge[members] = scores[..., members, :] @ inverse, (linked != group).any()
    return solved, bridge


def _downdated(layout: Layout, means: Array, sizes: Array, share: Array) -> tuple[Array, Array, Array]:
    """As `jackknife_blocks`, and the blocks for which it does not hold, since the others cannot fill the same cells.

    Leaving out a block shifts the treatment effects of the fill inside whole plots (`inner`), and then those of the
    fill inside blocks (`outer`). Every filled value is linear in both.
    """
    observed, subs, blocks = layout.observed, layout.subs, layout.blocks
    filled, plot_known = _fill_plots(layout, means, observed)
    table, seen = _in_blocks(layout, filled, plot_known, sizes), block_counts(layout, plot_known) > 0
    fitted, known = _additive_fit(table, seen)
    missing, lost = plot_known & ~observed, known & ~seen
    inner, bridge = np.zeros_like(table), np.zeros(blocks, bool)
    for arm, rows in arms_with_gaps(layout).items():
        own = (means[..., rows, :] - _additive_fit(means[..., rows, :], observed[rows])[0]) * observed[rows]
        scores = -group_sums(own, np.searchsorted(layout.block[rows], np.arange(blocks + 1)))
        shift, needed = _solved_without_each(observed[rows], layout.block[rows], scores)
        inner[..., arm * subs : (arm + 1) * subs], bridge = shift, bridge | needed

    def after_inner(shift: Array) -> tuple[Array, Array]:
        """How each block's row of the final table moves with its own `shift`, and its part of the outer scores."""
        on_plots = shift.reshape(*shift.shape[:-1], layout.arms, subs)[..., layout.block, layout.arm, :]
        moved = _in_blocks(layout, missing * (on_plots - _row_means(on_plots, observed)), plot_known, sizes)
        level = _row_means(moved, seen)
        return moved + lost * level, seen * (moved - level)

    def after_outer(shift: Array) -> Array:
        return lost * (shift - _row_means(shift, seen))

    weight, each = share[..., None], [np.broadcast_to(unit, seen.shape) for unit in np.eye(seen.shape[1])]
    sums = [((weight * moved).sum(-2), scores.sum(-2)) for moved, scores in map(after_inner, each)]
    on_totals, on_scores = (np.stack(part, -2) for part in zip(*sums, strict=True))
    moved, scores = after_inner(inner)
    final = np.where(seen, table, fitted * known)
    totals = (weight * final).sum(-2, keepdims=True) + inner @ on_totals
    if not seen.all():
        scores = inner @ on_scores - scores - (table - fitted) * seen
        outer, needed = _solved_without_each(seen, np.arange(blocks), scores)
        totals = totals + outer @ np.stack([(weight * after_outer(unit)).sum(-2) for unit in each], -2)
        moved, bridge = moved + after_outer(outer), bridge | needed
    has_variance = ((~known).sum(0) == ~known)[~bridge].all(0)
    return (totals - weight * (final + moved)) / (1 - weight), has_variance, bridge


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
    has_variance = known & (observed.sum(0) >= 2)

    information = _information(observed)
    shift = np.zeros_like(filled)  # of the treatment effects, when the whole plot is left out
    packed = np.packbits(observed, axis=1)
    _, examples, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    for index, example in enumerate(observed[examples]):
        inverse, group = _invert(information - _information(example[None]))
        if len(set(group[observed.sum(0) > example])) > 1:
            has_variance[:] = False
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
    return ((share * plot_weight)[..., None] * filled).sum(-2), change, known, has_variance
