"""REML for any number of units, nested or crossed, by Newton's method with exact derivatives.

With Z the units' indicators and γ their variances over the residual one, V = I + Z diag(γ) Z′. Units fall into
independent clusters (a whole plot, or a block of strips), and Woodbury's identity turns V⁻¹ into one small system for
each. Nothing is ever rows × rows. Many small blocks join the clusters as effects with no penalty.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._cross_products import CrossProducts
from sp_notebook.inference._mixed_fit import MixedFit, null_of_means
from sp_notebook.inference._model import Observations
from sp_notebook.inference._structure import Structure

_FEW_DF = 5
_ROUNDING = 1e-13  # of the outcome's sum of squares: what the normal equations leave of a perfect fit
_MOST_POSITION = 18.0  # of log(1 + γ · rows in a unit); past this the residual variance is zero to rounding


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

    @property
    def effects(self) -> Array:
        """(clusters, width): the best predictions of the units' effects, K Z′(y − Xβ)."""
        return self.kzm[..., -1] - self.kzm[..., :-1] @ self.beta


class Problem:
    """The parameters are the treatment means, which take in the blocks' average, and the slopes of the `columns`.

    With a `known_scale` σ² is 1, so that the `weights` are the inverses of the observations' own variances.
    """

    def __init__(
        self, structure: Structure, columns: Array | None, y: Array, weights: Array, inside: float = 0.0,
        known_scale: bool = False,
    ) -> None:  # fmt: skip
        units, blocks, treatments = structure.units, structure.blocks, math.prod(structure.shape or [0])
        columns = np.empty((len(y), 0)) if columns is None else columns
        self.structure, self.units, self.known_scale = structure, len(units), known_scale
        self.levels = np.arange(treatments + columns.shape[1]) < treatments
        self.absorbed = 0
        if blocks and (int(blocks[0].max()) + 1) ** 2 > sum(int(unit.max()) + 1 for unit in units):
            self.absorbed = int(blocks[0].max()) + 1
        fixed = [(block, int(block.max()) + 1) for block in blocks[bool(self.absorbed) :]]
        random = [*units, *blocks[: bool(self.absorbed)]]
        self._products = CrossProducts([(structure.treatment, treatments), *fixed], columns, random)
        self.kind = self._products.kind
        averaging = [np.outer(self.levels, np.full(size, 1 / size)) for _, size in fixed]
        self.to_means = np.hstack([np.eye(len(self.levels)), *averaging])
        self.reweigh(y, weights)
        self.mm[-1, -1] += inside
        self.rows = len(y) if known_scale else int(weights.sum())
        self.sizes = np.array([weights.sum() / (unit.max() + 1) for unit in units])
        values, vectors = np.linalg.eigh(self._reduced(np.zeros(self.units))[0][:-1, :-1])
        self.null = vectors[:, values < 1e-10 * values[-1]]
        self.df = self.rows - (len(values) - self.null.shape[1]) - self.absorbed

    def reweigh(self, y: Array, weights: Array) -> None:
        """Take a new outcome and new weights for the same observations."""
        self.mm, self.zm, self.zz = self._products.weighted(y, weights)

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
        deviance = log_det + (squares if self.known_scale else self.df * math.log(squares))
        return _Solution(gamma, deviance, squares, beta, inverse, system, scale, kzm)

    def derivatives(self, at: _Solution) -> tuple[Array, Array]:
        """The gradient and Hessian of the deviance in γ and log σ², at the best σ².

        They need only Z′PZ = D − E C E′ and u = Z′Py, with D = Z′V⁻¹Z, E = Z′V⁻¹X and C = `at.inverse`.
        """
        d = self.zz - self.zz @ (at.scale * np.linalg.solve(at.system, at.scale * self.zz))
        zvm = self.zm - self.zz @ at.kzm
        e = zvm[..., :-1]
        u = (zvm[..., -1] - e @ at.beta) * (1 if self.known_scale else math.sqrt(self.df / at.squares))
        ec, own = e @ at.inverse, [self.kind == unit for unit in range(self.units)]
        explained = ec @ e.swapaxes(1, 2)  # the blocks of E C E′ that lie on D's
        inside = d * (2 * explained - d + 2 * u[..., None] * u[:, None])
        grams, pulls = [ec[mask].T @ e[mask] for mask in own], [u[mask] @ e[mask] for mask in own]
        fitted = np.array([u[mask] @ u[mask] for mask in own])
        traces = np.array([np.einsum("cii->ci", d - explained)[mask].sum() for mask in own])
        hessian = np.full((self.units + 1, self.units + 1), float(self.df))
        hessian[-1, :-1] = hessian[:-1, -1] = 0 if self.known_scale else fitted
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

    def predicted(self, at: _Solution) -> Array:
        """(N,): the fitted values, with the effects of the units."""
        return self._products.predicted(at.beta, at.effects)

    def weighted_leverage(self, at: _Solution, weights: Array) -> float:
        """The sum over the observations of these weights times the variance of a fitted value's error, over σ²."""
        mm, zm, zz = self._products.weighted(np.zeros(len(weights)), weights)
        kzx, zx = at.kzm[..., :-1], zm[..., :-1]
        of_units = np.einsum("cii->", at.scale * np.linalg.solve(at.system, at.scale * zz))
        of_terms = mm[:-1, :-1] + _flat(kzx).T @ _flat(zz @ kzx - 2 * zx)
        return float(of_units + (at.inverse * of_terms).sum())

    def fit(self, at: _Solution, position: Array, hessian: Array | None, converged: bool, error_df: Array) -> MixedFit:
        """The fit where a search ended. Without the `hessian` it has no Satterthwaite degrees of freedom."""
        spread = np.zeros((self.units + 1,) * 2)
        if hessian is not None:  # a variance at zero is fixed there, and only the others are uncertain
            free = np.ix_(*[np.append(position > 0, True)] * 2)
            root = 1 / np.sqrt(np.abs(np.diag(hessian[free])) + 1e-300)
            scale = np.outer(root, root)
            spread[free] = 2 * np.linalg.pinv(hessian[free] * scale, hermitian=True) * scale
        variance = 1.0 if self.known_scale else at.squares / max(self.df, 1)
        means, covariance, slopes, to_means = self.means(at)
        structure, effects = self.structure, at.effects.ravel()[self._products.group_places]
        return MixedFit(
            structure.shape,
            means,
            variance * covariance,
            variance * slopes,
            spread,
            variance * np.append(at.gamma, 1),
            null_of_means(to_means, self.null),
            np.array((position >= _MOST_POSITION).any() or at.squares <= _ROUNDING * self.mm[-1, -1]),
            np.array(converged),
            error_df,
            np.bincount(structure.treatment, minlength=math.prod(structure.shape)) > 0,
            unit_effects=np.split(effects, np.cumsum([unit.max() + 1 for unit in structure.units], dtype=int))[:-1],
        )


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def newton_step(position: Array, sizes: Array, gradient: Array, hessian: Array) -> tuple[Array, float]:
    """A step downhill that leaves alone the variances held at a bound, and the gain that it promises.

    The `position` is log(1 + γ · sizes), and the derivatives are in γ.
    """
    stretch = np.exp(position) / sizes
    slope = gradient * stretch
    free = ((position > 0) | (slope < 0)) & ((position < _MOST_POSITION) | (slope > 0))
    values, vectors = np.linalg.eigh((hessian * np.outer(stretch, stretch) + np.diag(slope))[np.ix_(free, free)])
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
    return fit_columns(structure, data.covariates, data, structure.error_df_with(data.covariates))


def fit_columns(structure: Structure, columns: Array | None, data: Observations, error_df: Array) -> MixedFit:
    """The parameters are the means of the structure's treatments, if it has any, and the slopes of the `columns`."""
    scale = float(np.abs(data.means).max()) or 1.0
    problem = Problem(structure, columns, data.means / scale, data.counts, float(data.inside) / scale**2)
    # With almost no residual error, unbalanced data can have a second minimum where its variance is tiny.
    starts = (1.0, 7.0) if error_df[-1] < _FEW_DF else (1.0,)
    found = (_descend(problem, np.full(problem.units, start)) for start in starts)
    return problem.fit(*min(found, key=lambda own: (not own[3], round(own[0].deviance, 6))), error_df).times(scale)


def _descend(problem: Problem, position: Array) -> tuple[_Solution, Array, Array, bool]:
    """The nearest minimum: its solution, position and Hessian, and whether the search settled there."""
    at, converged = problem.solve(position), False
    for _ in range(100):
        gradient, hessian = problem.derivatives(at)
        profiled = hessian[:-1, :-1] - np.outer(hessian[-1, :-1], hessian[-1, :-1]) / hessian[-1, -1]
        step, gain = newton_step(position, problem.sizes, gradient, profiled)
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
