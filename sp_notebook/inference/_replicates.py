"""Which groups and replicates a layout has, and the estimator of `_neyman` run on them, with or without gaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array, group_sums, ratio
from sp_notebook.inference import _gaps, _neyman
from sp_notebook.inference._confounded import ConfoundedFit, sets_as_sites
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations
from sp_notebook.inference._neyman import ReplicateGroups
from sp_notebook.inference._replicate_fit import ReplicateFit


def fit(layout: Layout, data: Observations, interval: str = "t") -> ReplicateFit:
    """The treatment means and their scores, from the means of the filled cells."""
    sizes = np.ones(len(layout.arm)) if data.sizes is None else data.sizes
    return replace(_fit(layout, layout.table(data.means), sizes), noise=data.noise, interval=interval)


def _fit(layout: Layout, means: Array, sizes: Array) -> ReplicateFit:
    if layout.confounded:
        sets, order = sets_as_sites(layout)
        return ConfoundedFit.of(layout, _fit_sites(sets, means[..., order, :], sizes[..., order]))
    if layout.site_axes:
        return _fit_sites(layout, means, sizes)
    return _fit_blocks(layout, means, sizes) if layout.by_block else _fit_plots(layout, means, sizes)


def _fit_sites(layout: Layout, means: Array, sizes: Array) -> ReplicateFit:
    """Sites share no block, so each is fitted by itself."""
    each = [own and _fit(own, means[..., rows, :], sizes[..., rows]) for rows, own in layout.each_site]
    fits = [own for own in each if own]

    def by_treatment(name: str) -> Array:
        return np.concatenate(
            [getattr(own, name) if own else np.zeros_like(getattr(fits[0], name)) for own in each], -1
        )

    def edges(runs: list[Array]) -> Array:
        return np.concatenate([[0], *runs]).cumsum()

    groups = ReplicateGroups(
        edges([np.diff(own.groups.bounds) for own in fits]),
        *(np.concatenate([getattr(own.groups, name) for own in fits], -1) for name in ("h", "pi", "n")),
    )
    no_replicates = np.zeros(len(fits[0].part_bounds) - 1, int)
    parts = edges([np.diff(own.part_bounds) if own else no_replicates for own in each])
    scores, support = np.concatenate([own.scores for own in fits], -2), np.concatenate([own.support for own in fits])
    totals, has_mean, has_variance = map(by_treatment, ("means", "has_mean", "has_variance"))
    return ReplicateFit(layout, totals, scores, groups, parts, support, has_mean, has_variance)


def block_sizes(layout: Layout, sizes: Array) -> Array:
    """(..., blocks), lost whole plots included."""
    if layout.blocks == 1:
        return sizes.sum(-1, keepdims=True)
    order = np.argsort(layout.block, kind="stable")
    starts = np.searchsorted(layout.block[order], np.arange(layout.blocks))
    return np.add.reduceat(sizes[..., order], starts, axis=-1) + layout.lost_size


def _fit_plots(layout: Layout, means: Array, sizes: Array) -> ReplicateFit:
    """Whole plots are the replicates; a group is an arm, or an arm in a block."""
    group_arm, group_block = np.nonzero(layout.plots)
    replicates = layout.plots[group_arm, group_block]
    bounds = np.concatenate([[0], replicates.cumsum()])
    size = np.add.reduceat(sizes, bounds[:-1], axis=-1)
    share = sizes / np.repeat(size, replicates, axis=-1)
    in_block = block_sizes(layout, sizes)
    weight = (in_block / in_block.sum(-1, keepdims=True))[..., group_block]

    groups = ReplicateGroups(bounds, share, weight, size)
    groups_of_arm = np.searchsorted(group_arm, np.arange(layout.arms + 1))
    centres = _neyman.group_means(groups, means)
    totals, scores = _neyman.estimate(groups, centres, groups_of_arm), _neyman.scores(groups, means, centres)

    plots = np.repeat(layout.plots.sum(1)[:, None], layout.subs, axis=1)
    known, has_variance = plots >= 1, plots >= 2
    support = np.repeat(replicates[:, None], layout.subs, axis=1)
    if layout.has_gaps:
        support = group_sums(layout.observed.astype(int), bounds)
        for arm, rows in _gaps.arms_with_gaps(layout).items():
            first, last = groups_of_arm[arm : arm + 2]
            edges = bounds[first : last + 1] - bounds[first]
            totals[..., arm, :], change, known[arm], has_variance[arm] = _gaps.jackknife_arm(
                means[..., rows, :], layout.observed[rows], share[..., rows], weight[..., first:last], edges
            )
            scores[..., rows, :] = jackknife_scores(change, share[..., rows], edges) * has_variance[arm]
    totals = (totals * known).reshape(*means.shape[:-2], -1)
    return ReplicateFit(layout, totals, scores, groups, layout.arm_bounds, support, known.ravel(), has_variance.ravel())


def _fit_blocks(layout: Layout, means: Array, sizes: Array) -> ReplicateFit:
    """Blocks are the replicates of a single group."""
    table, filled = _gaps.block_table(layout, means, sizes)
    in_block = block_sizes(layout, sizes)
    size = in_block.sum(-1, keepdims=True)
    share = in_block / size
    known = has_variance = np.asarray(filled.all(0))
    bounds = np.array([0, layout.blocks])
    groups = ReplicateGroups(bounds, share, np.ones_like(size), size)
    centres = _neyman.group_means(groups, table) * known
    support = (_gaps.block_counts(layout, layout.observed) > 0).sum(0)
    if layout.blocks == 1:  # a site with a single block
        has_variance, scores = np.zeros_like(known), np.zeros_like(table)
    elif layout.has_gaps:
        left_out, has_variance = _gaps.jackknife_blocks(layout, means, sizes, share)
        has_variance &= known & (support >= 2)
        scores = jackknife_scores(left_out, share, bounds) * has_variance
    else:
        scores = _neyman.scores(groups, table, centres)
    return ReplicateFit(layout, centres[..., 0, :], scores, groups, bounds, support[None], known, has_variance)


def jackknife_scores(left_out: Array, share: Array, bounds: Array) -> Array:
    """Scores from the estimates without each replicate: CR2's without gaps, and with equal sizes the usual ones."""
    rest = (1 - share)[..., None]
    centre = ratio(group_sums(rest * left_out, bounds), group_sums(rest, bounds))
    return np.sqrt(rest) * (np.repeat(centre, np.diff(bounds), axis=-2) - left_out)
