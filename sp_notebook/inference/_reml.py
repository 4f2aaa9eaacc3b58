"""The linear random-intercept model by REML, on any design, with Satterthwaite's degrees of freedom.

Fixed effects are the treatments and the blocks. With γ the ratio of the whole-plot to the residual
variance, the mean of a whole plot of n units has weight d = n / (1 + nγ), and everything inside whole
plots is free of γ. Blocks are absorbed, so the search is one-dimensional whatever their number.
Arrays have exactly one batch axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells, Layout, group_sums, ratio

_GRID = np.array([0.0, 0.25, 0.7, 1.4, 2.5, 4.0, 7.0, 12.0, 21.0])  # of log(1 + γ · mean size)


@dataclass(frozen=True, eq=False)
class _Solution:
    """Generalised least squares at one γ. Deviance = df·log σ² + `log_det` + `squares` / σ²."""

    beta: Array
    inverse: Array
    curvature: Array  # minus the derivative of the information in γ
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
            curvature,
            np.maximum(squares + (d * residuals**2).sum(-1), np.finfo(float).tiny),
            -((d * residuals) ** 2).sum(-1),
            np.log(inflation).sum(-1) + np.linalg.slogdet(information)[1] + np.log(block_weight).sum(-1),
            d.sum(-1) - (inverse * curvature).sum((1, 2)) - block_slope.sum(-1),
        )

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


@dataclass(frozen=True, eq=False)
class MixedFit:
    beta: Array  # (batch, T), determined up to `null`
    covariance: Array  # (batch, T, T)
    covariance_slope: Array  # its derivative in γ
    parameter_covariance: Array  # (batch, 2, 2), of γ and log σ²
    whole_plot_variance: Array
    residual_variance: Array
    null: Array  # (T, directions the data say nothing about)
    boundary: Array  # (batch,), either variance is zero
    exact: Array  # (batch,), the residual variance is zero
    between_df: int
    within_df: int

    def estimable(self, weights: Array) -> Array:
        return np.abs(weights @ self.null).max(-1) <= 1e-8 * np.abs(weights).max(-1)

    def contrast(self, weights: Array) -> Estimates:
        variance = np.maximum(((weights @ self.covariance) * weights).sum(-1), 0)
        slope = ratio(((weights @ self.covariance_slope) * weights).sum(-1), variance)
        gradient = np.stack([slope, np.ones_like(slope)], axis=-1)  # of the log variance
        df = ratio(2.0, ((gradient @ self.parameter_covariance) * gradient).sum(-1), np.nan)
        blank = np.where(self.estimable(weights), 0.0, np.nan)
        return Estimates(self.beta @ weights.T + blank, np.sqrt(variance) + blank, df + blank)

    def test(self, weights: Array) -> tuple[float, float, float, float]:
        """The first fit's Wald F for the rows of `weights`, its df (Fai and Cornelius) and p-value."""
        _, directions = np.linalg.eigh(weights @ self.covariance[0] @ weights.T)
        parts = self.contrast(directions.T @ weights)
        value, df = float(np.mean((parts.estimate[0] / parts.std_error[0]) ** 2)), parts.df[0]
        if np.ptp(df) < 1e-5 * df.mean():
            df_den = float(df.mean())
        elif (df <= 2).any():
            df_den = 2.0
        else:
            expected = (df / (df - 2)).sum()
            df_den = 2 * expected / (expected - len(df))
        return value, float(len(df)), df_den, float(special.fdtrc(len(df), df_den, value))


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
    return MixedFit(
        at.beta,
        variance[:, None, None] * at.inverse,
        variance[:, None, None] * (at.inverse @ at.curvature @ at.inverse),
        np.moveaxis(np.where(interior, inverse, fixed), -1, 0),
        problem.gamma(position) * variance,
        variance,
        problem.null,
        (position == 0) | exact,
        exact,
        int(problem.df[0] - problem.within_df),
        int(problem.within_df),
    )
