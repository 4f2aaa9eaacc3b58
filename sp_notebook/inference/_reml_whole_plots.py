"""REML for one random intercept, that of the whole plots, on a batch of experiments.

Fixed effects are the treatments and the blocks. With γ the ratio of the whole-plot to the residual
variance, the mean of a whole plot of n units has weight d = n / (1 + nγ), and everything inside whole
plots is free of γ. Blocks are absorbed, so the search is one-dimensional whatever their number.
Arrays have exactly one batch axis, and before it one for the values of γ that are tried together.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._mixed_fit import MixedFit, null_directions, null_of_means
from sp_notebook.inference._model import Observations

_GRID = np.array([0.0, 0.25, 0.7, 1.4, 2.5, 4.0, 7.0, 12.0, 21.0])  # of log(1 + γ · mean size)
_AROUND = np.array([[-1e-4], [1e-4], [0.0]])
_TOGETHER = 30_000  # values; below this a call of numpy costs more than its arithmetic
_TINY = np.finfo(float).tiny


class _Solution(NamedTuple):
    """Generalised least squares. Deviance = df·log σ² + `log_det` + `squares` / σ², and slopes are in γ."""

    squares: Array
    squares_slope: Array
    log_det: Array
    log_det_slope: Array
    beta: Array  # this and `inverse` are for the last γ only
    inverse: Array


class _Problem:
    def __init__(self, layout: Layout, means: Array, counts: Array, in_cells: Array) -> None:
        batch, plots, subs = means.shape
        self.layout, self.counts, self.in_cells = layout, counts, in_cells
        counts = np.broadcast_to(counts, means.shape).astype(float)
        sizes = counts.sum(-1)
        self.fractions = counts / sizes[..., None]
        level = (self.fractions * means).sum(-1)
        self.centred = means - level[..., None]

        self.within = np.zeros((batch, layout.arms * subs, layout.arms * subs))
        for arm, (start, stop) in enumerate(pairwise(layout.arm_bounds.tolist())):
            here = slice(arm * subs, (arm + 1) * subs)
            self.within[:, here, here] = -counts[:, start:stop].swapaxes(1, 2) @ self.fractions[:, start:stop]
        np.einsum("bii->bi", self.within)[...] += layout.arm_totals(counts).reshape(batch, -1)
        self.within_y = layout.arm_totals(counts * self.centred).reshape(batch, -1, 1)

        # One column for each whole plot, in block order: its share of each treatment, then its mean.
        order = np.argsort(layout.block, kind="stable")
        self.columns = np.zeros((batch, layout.arms * subs + 1, plots))
        shares = layout.arm[order, None] * subs + np.arange(subs), np.arange(plots)[:, None]
        self.columns[:, shares[0], shares[1]], self.columns[:, -1] = self.fractions[:, order], level[:, order]
        self.sizes, self.mean_size = sizes[:, order], sizes.sum(-1) / plots
        self.block_sizes = np.bincount(layout.block)
        self.block_starts = self.block_sizes.cumsum() - self.block_sizes

        x = self._absorbed(self.sizes)[0][0, :-1]
        self.null = null_directions(self.within[0] + (x * self.sizes[0]) @ x.T)
        df = sizes.sum(-1) - (len(self.null) - self.null.shape[1]) - layout.blocks
        values = np.linalg.eigvalsh(self.within[0])
        within_df = sizes[0].sum() - plots - np.count_nonzero(values > 1e-13 * len(values) * values[-1])
        self.df, self.error_df = np.maximum(df, 1), np.array([df[0] - within_df, within_df], int)
        self.within += self.null @ self.null.T

    def _by_block(self, values: Array) -> Array:
        return np.add.reduceat(values, self.block_starts, -1)

    def _absorbed(self, d: Array) -> tuple[Array, Array]:
        """The columns less their weighted block means, and the weight of each block."""
        totals = self._by_block(d)
        centres = self._by_block(d[..., None, :] * self.columns) / totals[..., None, :]
        return self.columns - centres.repeat(self.block_sizes, -1), totals

    def gamma(self, position: Array) -> Array:
        return np.expm1(position) / self.mean_size

    def solve(self, positions: Array) -> _Solution:
        """`positions` is (values of γ, batch). A large problem takes them in turn, which bounds its memory."""
        together = max(_TOGETHER // (self.columns.size + self.within.size), 1)
        if together < len(positions):
            parts = []
            for start in range(0, len(positions), together):
                *numbers, beta, inverse = self.solve(positions[start : start + together])
                parts.append(numbers)
            return _Solution._make([*np.concatenate(parts, 1), beta, inverse])
        inflation = 1 + self.sizes * self.gamma(positions)[..., None]
        d = self.sizes / inflation
        columns, block_weight = self._absorbed(d)
        x = columns[..., :-1, :]
        weighted = d[..., None, :] * x
        products = weighted @ columns.swapaxes(-1, -2)
        information = self.within + products[..., :-1]
        inverse = np.linalg.inv(information)
        beta = inverse @ (self.within_y + products[..., -1:])
        residuals = columns[..., -1, :] - (beta.swapaxes(-1, -2) @ x)[..., 0, :]
        pulls = d * residuals

        fitted = beta.reshape(*beta.shape[:2], self.layout.arms, -1).take(self.layout.arm, 2)
        inside = self.centred - fitted + np.einsum("bwk,gbwk->gbw", self.fractions, fitted)[..., None]
        squares = (self.counts * inside * inside).sum((2, 3)) + self.in_cells + (pulls * residuals).sum(-1)
        explained = (inverse * (weighted @ weighted.swapaxes(-1, -2))).sum((2, 3))
        return _Solution(
            np.maximum(squares, _TINY),
            -(pulls * pulls).sum(-1),
            np.log(inflation).sum(-1) + np.linalg.slogdet(information)[1] + np.log(block_weight).sum(-1),
            (block_weight - self._by_block(d * d) / block_weight).sum(-1) - explained,
            beta[-1, ..., 0],
            inverse[-1],
        )

    def means(self, gamma: Array, at: _Solution) -> tuple[Array, Array, Array, Array]:
        """With the mean of the absorbed blocks put back: the treatment means, their covariance over σ², its
        derivative in γ, and the first fit's map from coefficients to means."""
        d = self.sizes / (1 + self.sizes * gamma[:, None])
        columns, block_weight = self._absorbed(d)
        share = d / (self.layout.blocks * block_weight).repeat(self.block_sizes, 1)
        centre = share[:, None] @ self.columns.swapaxes(1, 2)
        x, y = centre[..., :-1], centre[..., -1]
        half = at.inverse - x @ at.inverse
        covariance = half - half @ x.swapaxes(1, 2) + (share**2 / d).sum(-1)[:, None, None]
        on_plots = half @ (d[:, None] * columns[:, :-1]) + share[:, None]
        means = at.beta + y - (x @ at.beta[..., None])[..., 0]
        return means, covariance, on_plots @ on_plots.swapaxes(1, 2), np.eye(x.shape[-1]) - x[0]

    def excess(self, at: _Solution) -> Array:
        """It has the sign of the profiled deviance's slope, and with equal sizes it is linear in γ."""
        rising = at.log_det_slope * at.squares
        return rising / np.maximum(-self.df * at.squares_slope, 1e-30 * np.abs(rising) + _TINY) - 1


def _minimise(problem: _Problem, tolerance: float) -> tuple[Array, _Solution]:
    """The best grid point, refined by Newton's method inside a bracket; and the solutions around it."""
    each = np.arange(len(problem.df))
    grid = problem.solve(_GRID[:, None].repeat(len(each), 1))
    excess, best = problem.excess(grid), (grid.log_det + problem.df * np.log(grid.squares)).argmin(0)
    low = np.minimum(np.maximum(best - (excess[best, each] >= 0), 0), len(_GRID) - 2)
    below, above = excess[low, each], excess[low + 1, each]
    active = (below < 0) & (above > 0)
    low, high = _GRID[low], _GRID[low + 1]
    start = np.log(np.exp(low) + ratio(-below * active, above - below) * (np.exp(high) - np.exp(low)))
    position = np.where(active, start, _GRID[best])
    for _ in range(60):
        around = problem.solve(position + _AROUND)
        below, above, here = problem.excess(around)
        step = ratio(-here * 2 * _AROUND[1], above - below, np.inf)  # of 1 + γ · mean size, in proportion
        active &= (np.abs(step) > tolerance) & (high - low > tolerance)
        if not active.any():
            break
        low, high = np.where(here < 0, position, low), np.where(here < 0, high, position)
        moved = position + np.log(np.maximum(1 + step, _TINY))
        position = np.where(active, np.where((low < moved) & (moved < high), moved, (low + high) / 2), position)
    return position, around


def fit(layout: Layout, data: Observations, tolerance: float) -> MixedFit:
    """Fit an experiment, or each of a batch that share one pattern of gaps."""
    scale = float(np.abs(data.means).max()) or 1.0
    table = layout.table(np.atleast_2d(data.means) / scale)
    problem = _Problem(layout, table, layout.table(data.counts), data.inside / scale**2)
    position, around = _minimise(problem, tolerance)
    gammas, variance = problem.gamma(position + _AROUND), around.squares[-1] / problem.df
    slopes = around.log_det_slope + around.squares_slope / variance
    bend, cross = (slopes[1] - slopes[0]) / (gammas[1] - gammas[0]), -around.squares_slope[-1] / variance
    determinant = bend * problem.df - cross**2
    interior = (position > 0) & (determinant > 0)
    # Twice the inverse Hessian of the deviance. On the boundary γ is fixed, and only σ² is uncertain.
    inverse = np.array([[problem.df, -cross], [-cross, bend]]) * ratio(2.0, determinant)
    fixed = np.array([[0, 0], [0, 2.0]])[..., None] / problem.df
    means, covariance, slope, to_means = problem.means(gammas[-1], around)
    found = MixedFit(
        layout.shape,
        means,
        variance[:, None, None] * covariance,
        (variance[:, None, None] * slope)[:, None],
        np.where(interior, inverse, fixed).transpose(2, 0, 1),
        np.array([gammas[-1] * variance, variance]).T,
        null_of_means(to_means, problem.null),
        position >= _GRID[-1],
        np.ones(len(means), bool),
        problem.error_df,
        layout.arm_totals(layout.observed.astype(int)).ravel() > 0,
    ).times(scale)
    return found if data.means.ndim > 1 else found.first()
