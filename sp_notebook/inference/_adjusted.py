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

from sp_notebook._arrays import Array, group_sums, ratio
from sp_notebook.inference import _neyman, _replicates
from sp_notebook.inference._contrasts import Term, centred_weights, project
from sp_notebook.inference._fit import padded
from sp_notebook.inference._intervals import Estimates, Test, f_test, satterthwaite
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations
from sp_notebook.inference._replicate_fit import RandomisationFit, ReplicateFit
from sp_notebook.inference._replicates import block_sizes
from sp_notebook.inference._term_tests import gram_norm
from sp_notebook.inference._tested_levels import Kept, contrast_count

_AT_ONCE = 2_000_000  # values, when working out degrees of freedom


@dataclass(frozen=True, eq=False)
class AdjustedFit(RandomisationFit):
    """The P = T + 2C parameters are the treatment means at covariates of 0, the slopes between whole plots, and the
    slopes inside them."""

    layout: Layout
    parameters: Array  # (..., P)
    scores: Array  # (..., R, P)
    cell_means: Array  # (..., W, K), less what the covariates explain
    sizes: Array
    null_space: Array  # (..., P, directions that the data say nothing about)
    loadings: Array  # (..., P, B)
    basis: Array  # (..., R, n, B), after CR2's adjustment
    hat: Array  # (..., R, n, P + 1): the regression's basis, and the block's own column
    block_bounds: Array  # of the replicates
    noise: float
    interval: str

    @cached_property
    def plain(self) -> ReplicateFit:
        data = Observations(self.layout.filled(self.cell_means), np.ones(1), sizes=self.sizes, noise=self.noise)
        return _replicates.fit(self.layout, data)

    @property
    def means(self) -> Array:  # type: ignore[override]
        return self.parameters[..., : len(self.plain.known)]

    @cached_property
    def known(self) -> Array:
        """(..., T): whether the mean can be estimated. In some draws a covariate falls in with a treatment."""
        return np.abs(self.null_space[..., : len(self.plain.known), :]).max(-1) <= 1e-7

    @property
    def parameter_count(self) -> int:
        return self.parameters.shape[-1]

    @property
    def usable(self) -> Array:
        return self.known & self.plain.has_variance

    def estimable(self, weights: Array) -> Array:
        unknown = np.abs(padded(weights, self.parameter_count) @ self.null_space).max(-1)
        return unknown <= 1e-7 * np.abs(weights).max(-1)

    def contrast(self, weights: Array) -> Estimates:
        estimable, weights = self.estimable(weights), padded(weights, self.parameter_count)
        no_variance = ~self.usable @ (weights[:, : len(self.plain.known)] != 0).T
        df = np.where(no_variance | ~estimable, np.nan, self.df(weights))
        error = np.where(np.isnan(df), np.nan, np.sqrt(_neyman.variance(self.scores, weights)))
        estimate = np.where(estimable, self.parameters @ weights.T, np.nan)
        return Estimates(estimate, error, df).for_interval(self.interval)

    def contrast_scores(self, weights: Array) -> Array:
        scores = self.scores @ padded(weights, self.parameter_count).T
        if self.layout.by_block:
            return scores
        return scores[..., np.argsort(np.argsort(self.layout.block, kind="stable")), :]

    def df(self, weights: Array) -> Array:
        """The degrees of freedom of each contrast."""
        weights = padded(weights, self.parameter_count)
        step = max(1, _AT_ONCE // max(self.hat[..., 0].size, self.scores.size))
        return np.concatenate([self._df(weights[at : at + step]) for at in range(0, len(weights), step)], axis=-1)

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

    def statistic(self, term: Term, kept: Kept) -> Array:
        treatments = len(self.plain.known)
        signal, scores = (project(x[..., :treatments], self.shape, term, kept) for x in (self.parameters, self.scores))
        return ratio((signal**2).sum(-1), (scores**2).sum((-1, -2)))

    def test(self, weights: Array) -> Test:
        if len(weights) == 1:
            return self._t_test(weights)
        if weights.shape[1] > len(self.plain.known):
            return super().test(weights)  # slopes have no plain test
        basis = np.linalg.qr(weights.T)[0].T
        statistic = ratio(((self.means @ basis.T) ** 2).sum(-1), np.einsum("...qq->...", self.covariance(basis)))
        return _cut(statistic, self.plain.test(weights), self.df_share(basis))

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        if contrast_count(kept, term) == 1:
            return super().term_test(term, kept)
        share = self._share(centred_weights(self.shape, term, kept))
        return _cut(self.statistic(term, kept), self.plain.term_test(term, kept), share)

    def df_share(self, basis: Array) -> Array:
        projection = np.where(np.abs(basis.T @ basis) > 1e-12, basis.T @ basis, 0)
        return self._share(projection[projection.any(1)])

    def _share(self, centred: Array) -> Array:
        return np.minimum((self.df(centred) / self.plain.df(centred)).mean(-1), 1)


def _cut(statistic: Array, plain: Test, share: Array) -> Test:
    """The test on the plain one's degrees of freedom, cut by the share that the slopes take from its contrasts."""
    return f_test(np.where(np.isnan(plain.statistic), np.nan, statistic), plain.df_num, plain.df_den * share)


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


def fit(layout: Layout, data: Observations, interval: str = "t") -> AdjustedFit:
    """The regression of the filled cells' means on the treatments, the blocks and the covariates."""
    means, treatments, seen = layout.table(data.means), layout.arms * layout.subs, layout.observed[..., None]
    batch, sizes = means.shape[:-2], np.ones(len(layout.arm)) if data.sizes is None else data.sizes
    sizes = np.broadcast_to(sizes, means.shape[:-1])
    given = np.empty((data.means.shape[-1], 0)) if data.covariates is None else data.covariates
    covariates = np.moveaxis(layout.table(given.swapaxes(-1, -2)), -3, -1)
    covariates = np.broadcast_to(covariates, (*means.shape, covariates.shape[-1]))
    of_plot = (covariates * seen).sum(-2, keepdims=True) / seen.sum(-2, keepdims=True)
    of_plot = np.broadcast_to(of_plot, covariates.shape)
    parts = np.concatenate([of_plot, covariates - of_plot], axis=-1)
    dummies = np.eye(treatments)[layout.arm[:, None] * layout.subs + np.arange(layout.subs)]
    table = np.concatenate([np.broadcast_to(dummies, (*means.shape, treatments)), parts, means[..., None]], axis=-1)

    cells, block = _replicate_cells(layout)
    bounds = np.searchsorted(block, np.arange(layout.blocks + 1))
    table = table.reshape(*batch, -1, table.shape[-1])[..., cells, :]
    weight = (sizes[..., None] * layout.observed).reshape(*batch, -1)[..., cells, None] * (cells >= 0)[..., None]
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
    share = at_site * block_sizes(layout, sizes)[..., None, :]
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
        data.noise,
        interval,
    )
