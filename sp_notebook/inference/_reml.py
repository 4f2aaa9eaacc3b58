"""REML for one random intercept, that of the whole plots, on a batch of experiments.

Fixed effects are the treatments and the blocks. With γ the ratio of the whole-plot to the residual
variance, the mean of a whole plot of n units has weight d = n / (1 + nγ), and everything inside whole
plots is free of γ. Blocks are absorbed, so the search is one-dimensional whatever their number.
Arrays have exactly one batch axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sp_notebook.inference._layout import Array, Cells, Layout, group_sums, ratio
from sp_notebook.inference._mixed_fit import MixedFit, null_of_means

_GRID = np.array([0.0, 0.25, 0.7, 1.4, 2.5, 4.0, 7.0, 12.0, 21.0])  # of log(1 + γ · mean size)


@dataclass(frozen=True, eq=False)
class _Solution:
    """Generalised least squares at one γ. Deviance = df·log σ² + `log_det` + `squares` / σ²."""

    beta: Array
    inverse: Array
    squares: Array
    squares_slope: Array
    log_det: Array
    log_det_slope: Array


class _Problem:
    def __init__(self, layout: Layout, cells: Cells) -> None:
        batch, plots, subs = cells.means.shape
        self.layout, self.cells = layout, cells
        counts = np.broadcast_to(cells.counts, cells.means.shape)
        sizes = counts.sum(-1).astype(float)
        self.fractions = counts / sizes[..., None]
        level = (self.fractions * cells.means).sum(-1)
        self.centred = cells.means - level[..., None]

        self.within = np.zeros((batch, layout.arms * subs, layout.arms * subs))
        for arm, (start, stop) in enumerate(pairwise(layout.arm_bounds)):
            here, own = slice(arm * subs, (arm + 1) * subs), counts[:, start:stop]
            self.within[:, here, here] = own.sum(1)[..., None] * np.eye(subs)
            self.within[:, here, here] -= own.swapaxes(1, 2) @ self.fractions[:, start:stop]
        self.within_y = layout.arm_totals(counts * self.centred).reshape(batch, -1)

        # One row for each whole plot, in block order: its share of each treatment, then its mean.
        order = np.argsort(layout.block, kind="stable")
        rows = np.zeros((batch, plots, layout.arms, subs))
        rows[:, np.arange(plots), layout.arm] = self.fractions
        self.rows = np.concatenate([rows.reshape(batch, plots, -1), level[..., None]], axis=-1)[:, order]
        self.sizes = sizes[:, order]
        self.block_bounds = np.concatenate([[0], layout.plots.sum(0).cumsum()])

        x = self._absorbed(self.sizes)[0][0, :, :-1]
        values, vectors = np.linalg.eigh(self.within[0] + x.T @ (self.sizes[0, :, None] * x))
        self.null = vectors[:, values < 1e-10 * values[-1]]
        self.df = sizes.sum(-1) - (len(values) - self.null.shape[1]) - layout.blocks
        self.within_df = sizes[0].sum() - plots - np.linalg.matrix_rank(self.within[0], hermitian=True)

    def _absorbed(self, d: Array) -> tuple[Array, Array]:
        """The rows less their weighted block means, and the weight of each row's block."""
        repeats = np.diff(self.block_bounds)
        totals = group_sums(d[..., None], self.block_bounds)
        centres = group_sums(d[..., None] * self.rows, self.block_bounds) / totals
        return self.rows - np.repeat(centres, repeats, axis=1), totals[..., 0]

    def gamma(self, position: Array) -> Array:
        return np.expm1(position) / self.sizes.mean(-1)

    def solve(self, position: Array) -> _Solution:
        inflation = 1 + self.sizes * self.gamma(position)[:, None]
        d = self.sizes / inflation
        rows, block_weight = self._absorbed(d)
        x, y = rows[..., :-1], rows[..., -1]
        weighted = (d[..., None] * x).swapaxes(1, 2)
        information = self.within + weighted @ x + self.null @ self.null.T
        inverse = np.linalg.inv(information)
        beta = (inverse @ (self.within_y[..., None] + weighted @ y[..., None]))[..., 0]
        residuals = y - (x @ beta[..., None])[..., 0]

        fitted = beta.reshape(len(beta), self.layout.arms, -1)[:, self.layout.arm]
        inside = self.centred - fitted + (self.fractions * fitted).sum(-1, keepdims=True)
        squares = (self.cells.counts * inside**2 + self.cells.squares).sum((1, 2))
        curvature = weighted @ weighted.swapaxes(1, 2)
        block_slope = group_sums((d**2)[..., None], self.block_bounds)[..., 0] / block_weight
        return _Solution(
            beta,
            inverse,
            np.maximum(squares + (d * residuals**2).sum(-1), np.finfo(float).tiny),
            -((d * residuals) ** 2).sum(-1),
            np.log(inflation).sum(-1) + np.linalg.slogdet(information)[1] + np.log(block_weight).sum(-1),
            d.sum(-1) - (inverse * curvature).sum((1, 2)) - block_slope.sum(-1),
        )

    def means(self, position: Array, at: _Solution) -> tuple[Array, Array, Array, Array]:
        """With the mean of the absorbed blocks put back: the treatment means, their covariance over σ², its
        derivative in γ, and the first fit's map from coefficients to means."""
        d = self.sizes / (1 + self.sizes * self.gamma(position)[:, None])
        rows, block_weight = self._absorbed(d)
        share = d / np.repeat(block_weight, np.diff(self.block_bounds), axis=1) / self.layout.blocks
        centre = share[:, None] @ self.rows
        x, y = centre[..., :-1], centre[..., -1]
        half = at.inverse - x @ at.inverse
        covariance = half - half @ x.swapaxes(1, 2) + (share**2 / d).sum(-1)[:, None, None]
        on_plots = half @ (d[..., None] * rows[..., :-1]).swapaxes(1, 2) + share[:, None]
        means = at.beta + y - (x @ at.beta[..., None])[..., 0]
        return means, covariance, on_plots @ on_plots.swapaxes(1, 2), np.eye(x.shape[-1]) - x[0]

    def profile(self, position: Array) -> tuple[Array, Array]:
        """The profiled deviance and its slope along the grid's scale."""
        at = self.solve(position)
        slope = at.log_det_slope + self.df * at.squares_slope / at.squares
        return at.log_det + self.df * np.log(at.squares), slope * np.exp(position) / self.sizes.mean(-1)


def _minimise(problem: _Problem, tolerance: float) -> Array:
    """The best grid point, refined by the Illinois method on the slope."""
    each = np.arange(len(problem.df))
    deviance, slope = np.array([problem.profile(np.full(len(each), at)) for at in _GRID]).swapaxes(0, 1)
    best = deviance.argmin(0)
    other = np.clip(np.where(slope[best, each] < 0, best + 1, best - 1), 0, len(_GRID) - 1)
    a, b, slope_a, slope_b = _GRID[other], _GRID[best], slope[other, each], slope[best, each]
    active = slope_a * slope_b < 0
    for _ in range(100):
        if not active.any():
            break
        step = np.where(active, slope_b * (b - a) / np.where(active, slope_b - slope_a, 1), 0)
        new_slope = problem.profile(b - step)[1]
        crossed = new_slope * slope_b < 0
        a, slope_a = np.where(crossed, b, a), np.where(crossed, slope_b, slope_a / 2)
        b, slope_b = b - step, new_slope
        active &= (np.abs(step) > tolerance) & (new_slope != 0)
    return b


def fit(layout: Layout, cells: Cells, tolerance: float = 1e-12) -> MixedFit:
    """Fit each of a batch of experiments that share one pattern of gaps."""
    problem = _Problem(layout, cells)
    position = _minimise(problem, tolerance)
    at = problem.solve(position)
    variance = at.squares / problem.df

    step = 1e-4
    above, below = problem.solve(position + step), problem.solve(position - step)
    width = problem.gamma(position + step) - problem.gamma(position - step)
    bend = (above.log_det_slope - below.log_det_slope + (above.squares_slope - below.squares_slope) / variance) / width
    cross = -at.squares_slope / variance
    determinant = bend * problem.df - cross**2
    interior = (position > 0) & (determinant > 0)
    # Twice the inverse Hessian of the deviance. On the boundary γ is fixed, and only σ² is uncertain.
    inverse = np.array([[problem.df, -cross], [-cross, bend]]) * ratio(2.0, determinant)
    fixed = np.array([[0, 0], [0, 2.0]])[..., None] / problem.df
    exact = position >= _GRID[-1]
    means, covariance, slope, to_means = problem.means(position, at)
    return MixedFit(
        means,
        variance[:, None, None] * covariance,
        (variance[:, None, None] * slope)[:, None],
        np.moveaxis(np.where(interior, inverse, fixed), -1, 0),
        np.stack([problem.gamma(position) * variance, variance], axis=-1),
        null_of_means(to_means, problem.null),
        exact,
        np.array([problem.df[0] - problem.within_df, problem.within_df], int),
    )
