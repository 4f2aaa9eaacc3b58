"""Which strata and replicates a layout has, and the estimator of `_neyman` run on them, with or without gaps."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sp_notebook.inference import _gaps, _neyman
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Layout, group_sums, ratio
from sp_notebook.inference._neyman import Strata


@dataclass(frozen=True, eq=False)
class Fit:
    """Treatment means and a square root of their covariance.

    R replicates fall into S independent strata, and strata into *parts*: the arms, or the sites (often one) when
    blocks are the replicates. A replicate bears on the P treatments of its part only.
    """

    layout: Layout
    means: Array  # (..., T), zero where not `known`
    scores: Array  # (..., R, P): a contrast's variance is the sum of its squared scores
    strata: Strata
    part_bounds: Array  # (parts + 1,)
    support: Array  # (S, P), how many replicates observe each treatment
    known: Array  # (T,), whether the mean can be estimated
    judged: Array  # (T,), whether its variance can

    @property
    def stratum_part(self) -> Array:
        return np.searchsorted(self.part_bounds, self.strata.bounds[:-1], side="right") - 1

    def _thinning(self, used: Array) -> tuple[Array, Array]:
        """Factors (Q, S) on each stratum's size and df, as if it held only the replicates that observe
        the least observed of the treatments in `used` (Q, T)."""
        replicates = np.diff(self.strata.bounds)
        fewest = np.tile(replicates.astype(float), (len(used), 1))
        parts, used = self.stratum_part, used.reshape(len(used), -1, self.support.shape[1])
        for stratum in np.flatnonzero(self.support.min(1) < replicates):
            fewest[:, stratum] = np.where(used[:, parts[stratum]], self.support[stratum], np.inf).min(1)
        # A stratum that leans on other blocks for a treatment keeps half a degree of freedom.
        fewest = np.minimum(np.maximum(fewest, 1.5), replicates)
        return fewest / replicates, ratio(fewest - 1, replicates - 1)

    def df(self, weights: Array, thinned: bool = False) -> Array:
        """Of each row of `weights` (Q, T): in the complete design, or `thinned` by its gaps."""
        parts = weights.reshape(len(weights), -1, self.scores.shape[-1])
        k = (parts**2).sum(-1)[:, self.stratum_part] * self.strata.pi[..., None, :] ** 2
        n, nu = self.strata.n[..., None, :], _neyman.stratum_df(self.strata)[..., None, :]
        if thinned:
            size_factor, df_factor = self._thinning(weights != 0)
            n, nu = n * size_factor, nu * df_factor
        return _neyman.degrees_of_freedom(k, n, nu)

    def contrast(self, weights: Array) -> Estimates:
        """Estimate each row of `weights` (Q, T); NaN where the data cannot."""
        parts, used = weights.reshape(len(weights), -1, self.scores.shape[-1]), weights != 0
        variance = np.zeros((*self.means.shape[:-1], len(weights)))
        for part, (start, stop) in enumerate(pairwise(self.part_bounds)):
            variance += _neyman.variance(self.scores[..., start:stop, :], parts[:, part])
        unjudged = used[:, ~self.judged].any(1)
        return Estimates(
            np.where(used[:, ~self.known].any(1), np.nan, self.means @ weights.T),
            np.where(unjudged, np.nan, np.sqrt(variance)),
            np.where(unjudged, np.nan, self.df(weights, self.layout.has_gaps)),
        )


def fit(layout: Layout, means: Array, sizes: Array) -> Fit:
    """Fit cell `means` (..., W, K). `sizes`, (W,) or (..., W), is the weight of each whole plot."""
    return (_fit_sites if layout.site_axes else _fit_blocks if layout.by_block else _fit_plots)(layout, means, sizes)


def _fit_sites(layout: Layout, means: Array, sizes: Array) -> Fit:
    """Sites share no block, so each is fitted by itself."""
    each = [own and fit(own, means[..., rows, :], sizes[..., rows]) for rows, own in layout.each_site]
    fits = [own for own in each if own]

    def by_treatment(name: str) -> Array:
        return np.concatenate(
            [getattr(own, name) if own else np.zeros_like(getattr(fits[0], name)) for own in each], -1
        )

    def edges(runs: list[Array]) -> Array:
        return np.concatenate([[0], *runs]).cumsum()

    strata = Strata(
        edges([np.diff(own.strata.bounds) for own in fits]),
        *(np.concatenate([getattr(own.strata, name) for own in fits], -1) for name in ("h", "pi", "n")),
    )
    parts = edges([np.diff((own or fits[0]).part_bounds) * bool(own) for own in each])
    scores, support = np.concatenate([own.scores for own in fits], -2), np.concatenate([own.support for own in fits])
    return Fit(layout, by_treatment("means"), scores, strata, parts, support, *map(by_treatment, ("known", "judged")))


def block_sizes(layout: Layout, sizes: Array) -> Array:
    """(..., blocks), lost whole plots included."""
    if layout.blocks == 1:
        return sizes.sum(-1, keepdims=True)
    order = np.argsort(layout.block, kind="stable")
    starts = np.searchsorted(layout.block[order], np.arange(layout.blocks))
    return np.add.reduceat(sizes[..., order], starts, axis=-1) + layout.lost_size


def _fit_plots(layout: Layout, means: Array, sizes: Array) -> Fit:
    """Whole plots are the replicates; a stratum is an arm, or an arm in a block."""
    stratum_arm, stratum_block = np.nonzero(layout.plots)
    replicates = layout.plots[stratum_arm, stratum_block]
    bounds = np.concatenate([[0], replicates.cumsum()])
    size = np.add.reduceat(sizes, bounds[:-1], axis=-1)
    share = sizes / np.repeat(size, replicates, axis=-1)
    in_block = block_sizes(layout, sizes)
    weight = (in_block / in_block.sum(-1, keepdims=True))[..., stratum_block]

    strata, strata_of_arm = (
        Strata(bounds, share, weight, size),
        np.searchsorted(stratum_arm, np.arange(layout.arms + 1)),
    )
    centres = _neyman.stratum_means(strata, means)
    totals, scores = _neyman.estimate(strata, centres, strata_of_arm), _neyman.scores(strata, means, centres)

    plots = np.repeat(layout.plots.sum(1)[:, None], layout.subs, axis=1)
    known, judged = plots >= 1, plots >= 2
    support = np.repeat(replicates[:, None], layout.subs, axis=1)
    if layout.has_gaps:
        support = group_sums(layout.observed.astype(int), bounds)
        for arm in np.unique(layout.arm[~layout.observed.all(1)]):
            rows, (first, last) = slice(*layout.arm_bounds[arm : arm + 2]), strata_of_arm[arm : arm + 2]
            edges = bounds[first : last + 1] - bounds[first]
            totals[..., arm, :], change, known[arm], judged[arm] = _gaps.jackknife_arm(
                means[..., rows, :], layout.observed[rows], share[..., rows], weight[..., first:last], edges
            )
            scores[..., rows, :] = _jackknife_scores(change, share[..., rows], edges) * judged[arm]
    totals = (totals * known).reshape(*means.shape[:-2], -1)
    return Fit(layout, totals, scores, strata, layout.arm_bounds, support, known.ravel(), judged.ravel())


def _fit_blocks(layout: Layout, means: Array, sizes: Array) -> Fit:
    """Blocks are the replicates of a single stratum."""
    table, filled = _gaps.block_table(layout, means, sizes)
    in_block = block_sizes(layout, sizes)
    size = in_block.sum(-1, keepdims=True)
    share = in_block / size
    known = judged = np.asarray(filled.all(0))
    bounds = np.array([0, layout.blocks])
    strata = Strata(bounds, share, np.ones_like(size), size)
    centres = _neyman.stratum_means(strata, table) * known
    slots = np.concatenate([[0], layout.plots.cumsum()])
    support = (_gaps.by_block(layout, group_sums(layout.observed.astype(int), slots)) > 0).sum(0)
    if layout.blocks == 1:  # a site with a single block
        judged, scores = known & False, np.zeros_like(table)
    elif layout.has_gaps:
        left_out, judged = _gaps.jackknife_blocks(layout, means, sizes, share)
        judged &= known & (support >= 2)
        scores = _jackknife_scores(left_out, share, bounds) * judged
    else:
        scores = _neyman.scores(strata, table, centres)
    return Fit(layout, centres[..., 0, :], scores, strata, bounds, support[None], known, judged)


def _jackknife_scores(left_out: Array, share: Array, bounds: Array) -> Array:
    """Weighted so that without gaps the jackknife is exactly CR2, and with equal sizes the usual one."""
    rest = (1 - share)[..., None]
    centre = ratio(group_sums(rest * left_out, bounds), group_sums(rest, bounds))
    return np.sqrt(rest) * (np.repeat(centre, np.diff(bounds), axis=-2) - left_out)
