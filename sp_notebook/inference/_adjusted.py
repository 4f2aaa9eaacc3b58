"""The randomisation-based estimator with covariates (docs/methods.md, "Covariates").

Cell means are regressed on the T treatments, the blocks, and two parts of each of C covariates: its whole-plot mean and
the rest. The variance is CR2 over the R replicates, each of n cells, with Bell and McCaffrey's degrees of freedom.
Blocks are absorbed. Every estimate is linear in the outcomes, through a basis of B columns: orthonormal ones for the
regression, then one for the level of each site.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook.inference import _neyman, _replicates
from sp_notebook.inference._contrasts import Term, crossed, effect_weights, project
from sp_notebook.inference._intervals import Estimates, Test, f_test, satterthwaite, t_test
from sp_notebook.inference._layout import Array, Layout, group_sums, ratio
from sp_notebook.inference._replicates import Fit, block_sizes
from sp_notebook.inference._term_tests import gram_norm, term_test

_AT_ONCE = 2_000_000  # values, when working out degrees of freedom


@dataclass(frozen=True, eq=False)
class AdjustedFit:
    """The P = T + 2C parameters are the treatment means at covariates of 0, the slopes between whole plots, and the
    slopes inside them."""

    layout: Layout
    parameters: Array  # (..., P)
    scores: Array  # (..., R, P)
    cell_means: Array  # (..., W, K), less what the covariates explain
    sizes: Array
    blind: Array  # (..., P, directions that the data say nothing about)
    loadings: Array  # (..., P, B)
    basis: Array  # (..., R, n, B), after CR2's adjustment
    hat: Array  # (..., R, n, P + 1): the regression's basis, and the block's own column
    block_bounds: Array  # of the replicates

    @cached_property
    def plain(self) -> Fit:
        """The usual estimator, as if the slopes were known."""
        return _replicates.fit(self.layout, self.cell_means, self.sizes)

    @property
    def means(self) -> Array:
        return self.parameters[..., : len(self.known)]

    @cached_property
    def known(self) -> Array:
        unclear = np.abs(self.blind[..., : len(self.plain.known), :]).max(-1) > 1e-7
        return ~unclear.reshape(-1, unclear.shape[-1]).any(0)

    @property
    def judged(self) -> Array:
        return self.known & self.plain.judged

    def contrast(self, weights: Array) -> Estimates:
        """`weights` is (Q, T), or (Q, P) to reach the slopes."""
        unjudged = (weights[:, : len(self.judged)] != 0)[:, ~self.judged].any(1)
        weights = np.pad(weights, [(0, 0), (0, self.parameters.shape[-1] - weights.shape[1])])
        blank = np.where(np.abs(weights @ self.blind).max(-1) > 1e-7 * np.abs(weights).max(-1), np.nan, 0.0)
        step = max(1, _AT_ONCE // max(self.hat[..., 0].size, self.scores.size))
        df = np.concatenate([self._df(weights[at : at + step]) for at in range(0, len(weights), step)], axis=-1)
        df = np.where(unjudged, np.nan, df) + blank
        error = np.sqrt(_neyman.variance(self.scores, weights)) + 0 * df
        return Estimates(self.parameters @ weights.T + blank, error, df)

    def _df(self, weights: Array) -> Array:
        """(tr G)² / ‖G‖², where G = diag(‖u‖²) − F F′ has a row for each replicate. NaN if no residual is left."""
        z, sites = weights @ self.loadings, self.layout.sites
        u = self.basis @ z.swapaxes(-1, -2)[..., None, :, :]  # (..., R, n, Q)
        f = np.moveaxis(self.hat.swapaxes(-1, -2) @ u, -1, -3)  # (..., Q, R, P + 1)
        own, explained = (u**2).sum(-2).swapaxes(-1, -2), (f**2).sum(-1)
        in_blocks = group_sums(f * f[..., -1:], self.block_bounds) ** 2
        across = gram_norm(f[..., :-1]) + 2 * in_blocks.sum((-1, -2)) - in_blocks[..., -1].sum(-1)
        trace = (own - explained).sum(-1)
        df = ratio(trace**2, ((own - explained) ** 2 - explained**2).sum(-1) + across)
        df = np.where(trace > 1e-9 * (z**2).sum(-1), df, np.nan)
        if not self.layout.by_block:
            return df
        # A level, or a difference between sites, rests on the blocks' own means.
        level, blocks = z[..., -sites:], self.layout.slots[:: self.layout.arms // sites].sum(1)
        by_blocks = satterthwaite(ratio(level**2, blocks), blocks - 1)
        return np.where(np.abs(level).max(-1) > 1e-9 * np.abs(weights).max(-1), by_blocks, df)

    def statistic(self, term: Term, kept: Sequence[Array]) -> Array:
        """F = Ŷ′TŶ / tr(TV)."""
        signal, scores = (
            project(x[..., : len(self.known)], self.layout.shape, term, kept) for x in (self.parameters, self.scores)
        )
        return ratio((signal**2).sum(-1), (scores**2).sum((-1, -2)))

    def term_test(self, term: Term, kept: Sequence[Array], noise: float, interval: str = "t") -> Test:
        """On the degrees of freedom of the plain test, cut by the share that the slopes take from its contrasts."""
        weights = effect_weights(self.layout.shape, [0] * len(kept), term, kept)
        if len(weights) == 1:
            return t_test(self.contrast(weights).for_interval(interval).without_rounding(noise * np.abs(weights).sum()))
        plain = term_test(self.plain, term, kept, noise)
        # Each level against the average, so that no level is singled out by its name.
        centred = {axis: np.eye(len(kept[axis]))[kept[axis] > 0] - kept[axis] / kept[axis].sum() for axis in term}
        weights = crossed(self.layout.shape, centred, kept)
        share = np.minimum((self.contrast(weights).df / self.plain.df(weights)).mean(-1), 1)
        return f_test(self.statistic(term, kept) + 0 * plain.statistic, plain.df_num, plain.df_den * share)


def _replicate_cells(layout: Layout) -> tuple[Array, Array]:
    """(R, n): each replicate's cells, in the order of the blocks, with -1 as padding. And each one's block."""
    order = np.argsort(layout.block, kind="stable")
    plots = order[:, None]
    if layout.by_block:
        sizes = np.bincount(layout.block)
        plots = np.full((len(sizes), sizes.max()), -1)
        plots[np.arange(sizes.max()) < sizes[:, None]] = order
    cells = np.where(plots[..., None] < 0, -1, plots[..., None] * layout.subs + np.arange(layout.subs))
    return cells.reshape(len(plots), -1), layout.block[plots[:, 0]]


def _inverse_root(matrix: Array, floor: Array | float) -> tuple[Array, Array, Array]:
    """The eigenvectors, the eigenvalues to the power −½ where above `floor`, and which are not."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > floor
    return vectors, (kept / np.sqrt(np.where(kept, values, 1)))[..., None, :], ~kept[..., None, :]


def fit(layout: Layout, means: Array, sizes: Array, covariates: Array) -> AdjustedFit:
    """As `_replicates.fit`, with `covariates` (W, K, C) or (..., W, K, C), centred and of about unit spread."""
    batch, treatments, seen = means.shape[:-2], layout.arms * layout.subs, layout.observed[..., None]
    covariates = np.broadcast_to(covariates, (*means.shape, covariates.shape[-1]))
    of_plot = (covariates * seen).sum(-2, keepdims=True) / seen.sum(-2, keepdims=True) + 0 * covariates
    parts = np.concatenate([of_plot, covariates - of_plot], axis=-1)
    dummies = np.eye(treatments)[layout.arm[:, None] * layout.subs + np.arange(layout.subs)]
    table = np.concatenate([np.broadcast_to(dummies, (*means.shape, treatments)), parts, means[..., None]], axis=-1)

    cells, block = _replicate_cells(layout)
    bounds = np.searchsorted(block, np.arange(layout.blocks + 1))
    table = table.reshape(*batch, -1, table.shape[-1])[..., cells, :]
    weight = (sizes[..., None] * layout.observed + 0 * means).reshape(*batch, -1)[..., cells, None] * (cells >= 0)[
        ..., None
    ]
    totals = group_sums(weight.sum(-2), bounds)  # (..., blocks, 1)
    centres = group_sums((weight * table).sum(-2), bounds) / totals
    table = np.sqrt(weight) * (table - centres[..., block, None, :])

    flat = table.reshape(*batch, -1, table.shape[-1])
    x, y = flat[..., :-1], flat[..., -1:]
    vectors, roots, null = _inverse_root(x.swapaxes(-1, -2) @ x, 1e-11 * totals.sum(-2))
    q = x @ (vectors * roots)
    along = q.swapaxes(-1, -2) @ y
    theta, residuals = (vectors * roots) @ along, (y - q @ along).reshape(*table.shape[:-1], 1)

    # The blocks of each site are averaged, by their sizes, to put the level back.
    at_site = layout.slots[:: layout.arms // layout.sites]
    share = at_site * block_sizes(layout, sizes + 0 * means[..., 0])[..., None, :]
    share = ratio(share, share.sum(-1, keepdims=True))  # (..., sites, blocks)
    site = np.eye(layout.sites).repeat(treatments // layout.sites, axis=0)
    site = np.pad(site, [(0, parts.shape[-1]), (0, 0)])  # (P, sites)
    to_parameters = np.eye(len(site)) - site @ share @ centres[..., :-1]
    levels = centres[..., -1:] - centres[..., :-1] @ theta  # (..., blocks, 1)

    q, of_block = q.reshape(*table.shape[:-1], -1), np.sqrt(weight / totals[..., block, None, :])
    hat = np.concatenate([q, of_block], axis=-1)
    axes, inflation, _ = _inverse_root(np.eye(cells.shape[1]) - hat @ hat.swapaxes(-1, -2), 1e-9)
    h = share.swapaxes(-1, -2)
    basis = np.concatenate([q, of_block * (h / np.sqrt(totals))[..., block, None, :]], axis=-1)
    basis = (axes * inflation) @ (axes.swapaxes(-1, -2) @ basis)
    scores = (basis * residuals).sum(-2)
    if layout.by_block:
        scores[..., -layout.sites :] = ratio(h, np.sqrt(1 - h)) * (levels - (share @ levels).swapaxes(-1, -2))
    loadings = np.concatenate([to_parameters @ (vectors * roots), site + np.zeros((*batch, 1, 1))], axis=-1)
    return AdjustedFit(
        layout,
        (theta + site @ share @ levels)[..., 0],
        scores @ loadings.swapaxes(-1, -2),
        (means - (parts @ theta[..., None, treatments:, :])[..., 0]) * layout.observed,
        sizes,
        to_parameters @ (vectors * null),
        loadings,
        basis,
        hat,
        bounds,
    )
