"""REML for any number of units, nested or crossed, by Newton's method with exact derivatives.

With Z the units' indicators and γ their variances over the residual one, V = I + Z diag(γ) Z′. Units fall into
independent clusters (a whole plot, or a block of strips), and Woodbury's identity turns V⁻¹ into one small system for
each. Nothing is ever rows × rows. Many small blocks join the clusters as effects with no penalty.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook.inference._mixed_fit import MixedFit, TooLarge, null_of_means
from sp_notebook.inference._model import Observations
from sp_notebook.inference._structure import Structure

_FEW_DF = 5
_ROUNDING = 1e-13  # of the outcome's sum of squares: what the normal equations leave of a perfect fit
_MOST_POSITION = 18.0  # of log(1 + γ · rows in a unit); past this the residual variance is zero to rounding


def _indicators(codes: Array, columns: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(codes)), (np.arange(len(codes)), codes)), shape=(len(codes), columns))


def _clusters(groupings: Sequence[Array], observations: int) -> tuple[sparse.csr_matrix, Array]:
    """Z, with each cluster's columns together and padded to one width, and (clusters, width): the grouping that
    each column belongs to, or -1."""
    sizes = [int(codes.max()) + 1 for codes in groupings]
    if not sizes:
        return sparse.csr_matrix((observations, 1)), np.full((1, 1), -1)
    z = sparse.hstack([_indicators(codes, size) for codes, size in zip(groupings, sizes, strict=True)], "csr")
    count, cluster = csgraph.connected_components(z.T @ z, directed=False)
    widths, order = np.bincount(cluster), np.argsort(cluster, kind="stable")
    place = np.empty(len(order), int)
    place[order] = np.arange(len(order)) + np.repeat(np.arange(count) * widths.max() - widths.cumsum() + widths, widths)
    kind = np.full(count * widths.max(), -1)
    kind[place] = np.repeat(np.arange(len(sizes)), sizes)
    return z @ _indicators(place, len(kind)), kind.reshape(count, -1)


@dataclass(frozen=True, eq=False)
class _Solution:
    """Generalised least squares at one γ. M is [X, y], and V⁻¹ = I − Z K Z′ with absorbed blocks projected out."""

    gamma: Array
    deviance: float
    squares: float
    beta: Array
    inverse: Array  # (X′V⁻¹X)⁻¹
    system: Array  # (clusters, width, width): K is scale · system⁻¹ · scale
    scale: Array
    kzm: Array  # (clusters, width, p + 1)


class _Problem:
    """The coefficients of `x` are reported. Those marked in `levels` are means, and take in the blocks' average."""

    def __init__(
        self, x: Any, levels: Array, values: Array, counts: Array, inside: float, blocks: Sequence[Array],
        units: Sequence[Array],
    ) -> None:  # fmt: skip
        self.units, self.levels = len(units), levels
        self.absorbed = 0
        if blocks and (int(blocks[0].max()) + 1) ** 2 > sum(int(unit.max()) + 1 for unit in units):
            self.absorbed = int(blocks[0].max()) + 1
        z, self.kind = _clusters([*units, *blocks[: bool(self.absorbed)]], len(values))
        fixed = [_indicators(block, int(block.max()) + 1) for block in blocks[bool(self.absorbed) :]]
        m = sparse.hstack([sparse.csr_matrix(x), *fixed, values[:, None]], "csr")
        clusters, width = self.kind.shape
        if self.kind.size * (width + m.shape[1]) > _limits.MODEL_VALUES:
            raise TooLarge
        averaging = [np.outer(levels, np.full(own.shape[1], 1 / own.shape[1])) for own in fixed]
        self.to_means = np.hstack([np.eye(len(levels)), *averaging])
        weights = sparse.diags(counts.astype(float))
        self.mm = (m.T @ weights @ m).toarray()
        self.mm[-1, -1] += inside
        self.zm = (z.T @ weights @ m).toarray().reshape(clusters, width, -1)
        self.zz, entries = np.zeros((clusters, width, width)), (z.T @ weights @ z).tocoo()
        self.zz[entries.row // width, entries.row % width, entries.col % width] = entries.data
        self.rows = int(counts.sum())
        self.sizes = np.array([self.rows / (unit.max() + 1) for unit in units])
        information = self._reduced(np.zeros(self.units))[0][:-1, :-1]
        values, vectors = np.linalg.eigh(information)
        self.null = vectors[:, values < 1e-10 * values[-1]]
        self.df = self.rows - (len(values) - self.null.shape[1]) - self.absorbed

    def _reduced(self, gamma: Array) -> tuple[Array, Array, Array, Array]:
        """M′V⁻¹M, and the system, scale and K Z′M that it came from."""
        scale = np.append(np.sqrt(gamma), [1.0, 0.0])[self.kind][..., None]
        system = scale * self.zz * scale.swapaxes(1, 2) + (self.kind != self.units)[..., None] * np.eye(scale.shape[1])
        kzm = np.linalg.solve(system, scale * self.zm)
        kzm *= scale
        return self.mm - _flat(self.zm).T @ _flat(kzm), system, scale, kzm

    def solve(self, position: Array) -> _Solution:
        gamma = np.expm1(position) / self.sizes
        products, system, scale, kzm = self._reduced(gamma)
        information = products[:-1, :-1] + self.null @ self.null.T
        inverse = np.linalg.inv(information)
        beta = inverse @ products[:-1, -1]
        squares = max(products[-1, -1] - beta @ products[:-1, -1], 1e-32 * abs(products[-1, -1]), 1e-200)
        log_det = np.linalg.slogdet(system)[1].sum() + np.linalg.slogdet(information)[1]
        return _Solution(gamma, log_det + self.df * math.log(squares), squares, beta, inverse, system, scale, kzm)

    def derivatives(self, at: _Solution) -> tuple[Array, Array]:
        """The gradient and Hessian of the deviance in γ and log σ², at the best σ².

        They need only Z′PZ = D − E C E′ and u = Z′Py, with D = Z′V⁻¹Z, E = Z′V⁻¹X and C = `at.inverse`.
        """
        d = self.zz - self.zz @ (at.scale * np.linalg.solve(at.system, at.scale * self.zz))
        zvm = self.zm - self.zz @ at.kzm
        e = zvm[..., :-1]
        u = (zvm[..., -1] - e @ at.beta) * math.sqrt(self.df / at.squares)
        ec, own = e @ at.inverse, [self.kind == unit for unit in range(self.units)]
        explained = ec @ e.swapaxes(1, 2)  # the blocks of E C E′ that lie on D's
        inside = d * (2 * explained - d + 2 * u[..., None] * u[:, None])
        grams, pulls = [ec[mask].T @ e[mask] for mask in own], [u[mask] @ e[mask] for mask in own]
        fitted = np.array([u[mask] @ u[mask] for mask in own])
        traces = np.array([np.einsum("cii->ci", d - explained)[mask].sum() for mask in own])
        hessian = np.full((self.units + 1, self.units + 1), float(self.df))
        hessian[-1, :-1] = hessian[:-1, -1] = fitted
        for j, k in combinations_with_replacement(range(self.units), 2):
            across = (grams[j] * grams[k].T).sum() + 2 * pulls[j] @ at.inverse @ pulls[k]
            hessian[j, k] = hessian[k, j] = np.einsum("ca,cab,cb->", own[j], inside, own[k]) - across
        return traces - fitted, hessian

    def means(self, at: _Solution) -> tuple[Array, Array, Array, Array]:
        """The treatment means, their covariance over σ², its derivatives in γ, and the map from coefficients."""
        blocks = (self.kind == self.units)[..., None] / max(self.absorbed, 1)  # averages the absorbed ones
        k_blocks = at.scale * np.linalg.solve(at.system, blocks)
        centre = (_flat(blocks).T @ _flat(at.kzm))[0]
        to_means = self.to_means - np.outer(self.levels, centre[:-1])
        half = to_means @ at.inverse
        on_units = (self.zm - self.zz @ at.kzm)[..., :-1] @ half.T + self.zz @ k_blocks * self.levels
        slopes = [own.T @ own for unit in range(self.units) for own in [on_units[self.kind == unit]]]
        covariance = half @ to_means.T + (blocks * k_blocks).sum() * np.outer(self.levels, self.levels)
        means = to_means @ at.beta + centre[-1] * self.levels
        return means, covariance, np.reshape(slopes, (-1, *covariance.shape)), to_means


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def _newton_step(problem: _Problem, position: Array, gradient: Array, hessian: Array) -> tuple[Array, float]:
    """A step downhill that leaves alone the variances held at a bound, and the gain that it promises."""
    stretch = np.exp(position) / problem.sizes
    slope = gradient * stretch
    profiled = hessian[:-1, :-1] - np.outer(hessian[-1, :-1], hessian[-1, :-1]) / hessian[-1, -1]
    free = ((position > 0) | (slope < 0)) & ((position < _MOST_POSITION) | (slope > 0))
    values, vectors = np.linalg.eigh((profiled * np.outer(stretch, stretch) + np.diag(slope))[np.ix_(free, free)])
    step = np.zeros(len(position))
    step[free] = -vectors @ (vectors.T @ slope[free] / np.maximum(np.abs(values), 1e-6))
    return step / max(np.abs(step).max(initial=0) / 2, 1), float(-step @ slope)


def fit(
    structure: Structure,
    data: Observations,
) -> MixedFit:
    """The parameters are the treatment means, and then a slope for each covariate."""
    if data.means.ndim > 1:
        return MixedFit.stacked([fit(structure, data[draw]) for draw in range(len(data))])
    x = _indicators(structure.treatment, treatments := math.prod(structure.shape))
    if data.covariates is not None:
        x = sparse.hstack([x, data.covariates])
    return fit_columns(structure, x, treatments, data, structure.error_df_with(data.covariates))


def fit_columns(structure: Structure, x: Any, treatments: int, data: Observations, error_df: Array) -> MixedFit:
    """The parameters are the coefficients of `x` (N, p), of which the first `treatments` are means."""
    scale = float(np.abs(data.means).max()) or 1.0
    problem = _Problem(
        x, np.arange(x.shape[1]) < treatments, data.means / scale, data.counts, float(data.inside) / scale**2,
        structure.blocks, structure.units,
    )  # fmt: skip
    return _fitted(problem, structure, error_df).times(scale)


def _descend(problem: _Problem, position: Array) -> tuple[_Solution, Array, Array, bool]:
    """The nearest minimum: its solution, position and Hessian, and whether the search settled there."""
    at, converged = problem.solve(position), False
    for _ in range(100):
        gradient, hessian = problem.derivatives(at)
        step, gain = _newton_step(problem, position, gradient, hessian)
        rounding = 1e-15 * problem.rows * math.exp(position.max(initial=0)) + 1e-12
        if converged := gain < rounding / 100:
            break
        for length in 0.5 ** np.arange(30):
            trial = problem.solve(moved := np.clip(position + length * step, 0, _MOST_POSITION))
            if trial.deviance <= at.deviance + 10 * rounding:
                break
        else:
            converged = gain < 1e-6
            break
        position, at = moved, trial
    return at, position, hessian, converged


def _fitted(problem: _Problem, structure: Structure, error_df: Array) -> MixedFit:
    # With almost no residual error, unbalanced data can have a second minimum where its variance is tiny.
    starts = (1.0, 7.0) if error_df[-1] < _FEW_DF else (1.0,)
    found = (_descend(problem, np.full(problem.units, start)) for start in starts)
    at, position, hessian, converged = min(found, key=lambda own: (not own[3], round(own[0].deviance, 6)))
    # A variance at zero is fixed there, and only the others are uncertain.
    free = np.ix_(*[np.append(position > 0, True)] * 2)
    root = 1 / np.sqrt(np.abs(np.diag(hessian[free])) + 1e-300)
    parameters = np.zeros_like(hessian)
    parameters[free] = 2 * np.linalg.pinv(hessian[free] * np.outer(root, root), hermitian=True) * np.outer(root, root)
    variance = at.squares / max(problem.df, 1)
    means, covariance, slopes, to_means = problem.means(at)
    return MixedFit(
        structure.shape,
        means,
        variance * covariance,
        variance * slopes,
        parameters,
        variance * np.append(at.gamma, 1),
        null_of_means(to_means, problem.null),
        np.array((position >= _MOST_POSITION).any() or at.squares <= _ROUNDING * problem.mm[-1, -1]),
        np.array(converged),
        error_df,
        np.bincount(structure.treatment, minlength=math.prod(structure.shape)) > 0,
    )
