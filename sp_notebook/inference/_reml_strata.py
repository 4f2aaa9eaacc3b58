"""REML for any number of units, nested or crossed, by Newton's method with exact derivatives.

With Z the units' indicators and γ their variances over the residual one, V = I + Z diag(γ) Z′. Units fall into
independent clusters (a whole plot, or a block of strips), and Woodbury's identity turns V⁻¹ into one small system for
each. Nothing is ever rows × rows. Many small blocks join the clusters as effects with no penalty.

`...` in a shape is empty, or one axis for a batch of outcomes, which are then searched together.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sp_notebook._arrays import Array
from sp_notebook.inference._cross_products import CrossProducts
from sp_notebook.inference._mixed_fit import MixedFit, free_inverse, null_directions, null_of_means
from sp_notebook.inference._model import Observations
from sp_notebook.inference._structure import Structure

_FEW_DF = 5
_MOST_STEPS, _MOST_HALVINGS = 100, 30
_TOGETHER = 1_000_000  # a bound on the cross products of the outcomes that are searched at once
_ROUNDING = 1e-13  # of the outcome's sum of squares: what the normal equations leave of a perfect fit
_MOST_POSITION = 18.0  # of log(1 + γ · rows in a unit); past this the residual variance is zero to rounding


@dataclass(frozen=True, eq=False)
class _Solution:
    """Generalised least squares at one γ. M is [X, y], and V⁻¹ = I − Z K Z′ with absorbed blocks projected out."""

    gamma: Array  # (..., J)
    deviance: Array
    squares: Array
    beta: Array  # (..., p)
    inverse: Array  # (X′V⁻¹X)⁻¹
    system: Array  # (..., clusters, width, width): K is scale · system⁻¹ · scale
    scale: Array
    kzm: Array  # (..., clusters, width, p + 1)

    @property
    def effects(self) -> Array:
        """(..., clusters, width): the best predictions of the units' effects, K Z′(y − Xβ)."""
        return _less_fitted(self.kzm, self.beta)


class Problem:
    """The parameters are the treatment means, which take in the blocks' average, and the slopes of the `columns`.

    With a `known_scale` σ² is 1, so that the `weights` are the inverses of the observations' own variances.
    """

    def __init__(
        self, structure: Structure, columns: Array | None, y: Array, weights: Array, inside: Array | float = 0.0,
        known_scale: bool = False,
    ) -> None:  # fmt: skip
        units, blocks, treatments = structure.units, structure.blocks, math.prod(structure.shape or [0])
        columns = np.empty((len(weights), 0)) if columns is None else columns
        self.structure, self.units, self.known_scale = structure, len(units), known_scale
        self.levels = np.arange(treatments + columns.shape[1]) < treatments
        fixed, random = [(block, int(block.max()) + 1) for block in blocks], list(units)
        self.absorbed = 0  # how many blocks join the clusters
        if fixed and fixed[0][1] ** 2 > sum(int(unit.max()) + 1 for unit in units):
            block, self.absorbed = fixed.pop(0)
            random.append(block)
        self._products = CrossProducts([(structure.treatment, treatments), *fixed], columns, random)
        self.kind = self._products.kind
        averaging = [np.outer(self.levels, np.full(size, 1 / size)) for _, size in fixed]
        self.to_means = np.hstack([np.eye(len(self.levels)), *averaging])
        self.reweigh(y, weights)
        self.mm[..., -1, -1] += inside
        self.rows = len(weights) if known_scale else int(weights.sum())
        self.sizes = np.array([weights.sum() / (unit.max() + 1) for unit in units])
        first = self.among(0) if y.ndim > 1 else self
        self.null = null_directions(first.reduced(np.zeros(self.units))[0][:-1, :-1])
        self.df = self.rows - (len(self.null) - self.null.shape[1]) - self.absorbed

    def reweigh(self, y: Array, weights: Array) -> None:
        """Take a new outcome and new weights for the same observations."""
        self.mm, self.zm, self.zz = self._products.weighted(y, weights)

    def among(self, outcomes: Array | int) -> Problem:
        """The problem of some outcomes of the batch."""
        part = copy.copy(self)
        part.mm, part.zm = self.mm[outcomes], self.zm[outcomes]
        return part

    def reduced(self, gamma: Array) -> tuple[Array, Array, Array, Array]:
        """M′V⁻¹M, and the system, scale and K Z′M that it came from."""
        scales = np.zeros((*gamma.shape[:-1], self.units + 2))  # of the units, of absorbed blocks, and of padding
        scales[..., :-2], scales[..., -2] = np.sqrt(gamma), 1
        scale = scales.take(self.kind, -1)[..., None]
        system = scale * self.zz * _turned(scale) + (self.kind != self.units)[..., None] * np.eye(self.kind.shape[1])
        kzm = np.linalg.solve(system, scale * self.zm)
        kzm *= scale
        return self.mm - _turned(_flat(self.zm)) @ _flat(kzm), system, scale, kzm

    def solve(self, position: Array) -> _Solution:
        """Generalised least squares at the `position`, which is log(1 + γ · rows in a unit)."""
        gamma = np.expm1(position) / self.sizes
        products, system, scale, kzm = self.reduced(gamma)
        information, with_y, total = products[..., :-1, :-1], products[..., :-1, -1], products[..., -1, -1]
        if self.null.size:
            information = information + self.null @ self.null.T
        inverse, log_det = _inverted(information)
        beta = (inverse @ with_y[..., None])[..., 0]
        squares = np.maximum(total - (beta * with_y).sum(-1), np.maximum(1e-32 * np.abs(total), 1e-200))
        log_det = log_det + np.linalg.slogdet(system)[1].sum(-1)
        deviance = log_det + (squares if self.known_scale else self.df * np.log(squares))
        return _Solution(gamma, deviance, squares, beta, inverse, system, scale, kzm)

    def derivatives(self, at: _Solution) -> tuple[Array, Array]:
        """The gradient and Hessian of the deviance in γ and log σ², at the best σ².

        They need only Z′PZ = D − E C E′ and u = Z′Py, with D = Z′V⁻¹Z, E = Z′V⁻¹X and C = `at.inverse`.
        """
        d = self.zz - self.zz @ (at.scale * np.linalg.solve(at.system, at.scale * self.zz))
        zvm = self.zm - self.zz @ at.kzm
        e, u = zvm[..., :-1], _less_fitted(zvm, at.beta)
        if not self.known_scale:
            u *= np.sqrt(self.df / at.squares)[..., None, None]
        ec = (_flat(e) @ at.inverse).reshape(e.shape)
        explained = ec @ _turned(e)  # the blocks of E C E′ that lie on D's
        inside = d * (2 * explained - d + 2 * u[..., None] * u[..., None, :])
        own = 1.0 * (self.kind[..., None] == np.arange(self.units))  # (clusters, width, J)
        fitted, traces = (
            (values[..., None, :] @ own).sum((-3, -2)) for values in (u * u, np.einsum("...ii->...i", d - explained))
        )
        grams, pulls = [], []
        for unit in range(self.units):
            places = np.flatnonzero(self.kind == unit)
            rows = _flat(zvm).take(places, -2)[..., :-1]
            grams.append(_turned(_flat(ec).take(places, -2)) @ rows)
            pulls.append(_turned(_flat(u[..., None]).take(places, -2)) @ rows)
        hessian = np.full((*fitted.shape[:-1], self.units + 1, self.units + 1), float(self.df))
        hessian[..., -1, :-1] = hessian[..., :-1, -1] = 0 if self.known_scale else fitted
        within = (_turned(own) @ inside @ own).sum(-3)
        for j, k in combinations_with_replacement(range(self.units), 2):
            across = np.einsum("...ab,...ba->...", grams[j], grams[k])
            across = across + 2 * (pulls[j] @ at.inverse @ _turned(pulls[k]))[..., 0, 0]
            hessian[..., j, k] = hessian[..., k, j] = within[..., j, k] - across
        return traces - fitted, hessian

    def means(self, at: _Solution) -> tuple[Array, Array, Array, Array]:
        """The treatment means, their covariance over σ², its derivatives in γ, and the map from coefficients."""
        blocks = (self.kind == self.units)[..., None] / max(self.absorbed, 1)  # averages the absorbed ones
        k_blocks = at.scale * np.linalg.solve(at.system, np.broadcast_to(blocks, at.scale.shape))
        centre = _flat(blocks).T @ _flat(at.kzm)
        to_means = self.to_means - self.levels[:, None] * centre[..., :-1]
        half = to_means @ at.inverse
        on_units = _flat(self.zm - self.zz @ at.kzm)[..., :-1] @ _turned(half) + _flat(self.zz @ k_blocks) * self.levels
        of_blocks = (blocks * k_blocks).sum((-3, -2, -1))[..., None, None] * np.outer(self.levels, self.levels)
        covariance = half @ _turned(to_means) + of_blocks
        slopes = np.empty((*at.gamma.shape, *covariance.shape[-2:]))
        for unit in range(self.units):
            own = on_units[..., self.kind.ravel() == unit, :]
            slopes[..., unit, :, :] = _turned(own) @ own
        means = (to_means @ at.beta[..., None])[..., 0] + centre[..., -1] * self.levels
        return means, covariance, slopes, to_means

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

    def fit(
        self, at: _Solution, position: Array, hessian: Array | None, converged: Array | bool, error_df: Array
    ) -> MixedFit:
        """The fit where a search ended. Without the `hessian` it has no Satterthwaite degrees of freedom."""
        batch, structure = position.shape[:-1], self.structure
        spread, ones = np.zeros((*batch, self.units + 1, self.units + 1)), np.ones((*batch, 1))
        if hessian is not None:  # a variance at zero is fixed there, and only the others are uncertain
            spread = 2 * free_inverse(hessian, np.concatenate([position, ones], -1) > 0, 1e-15)
        variance = ones if self.known_scale else at.squares[..., None] / max(self.df, 1)
        means, covariance, slopes, to_means = self.means(at)
        effects = at.effects.reshape(*batch, -1)[..., self._products.group_places]
        ends = np.cumsum([unit.max() + 1 for unit in structure.units], dtype=int)
        return MixedFit(
            structure.shape,
            means,
            variance[..., None] * covariance,
            variance[..., None, None] * slopes,
            spread,
            variance * np.concatenate([at.gamma, ones], -1),
            null_of_means(to_means[0] if batch else to_means, self.null),
            np.array((position >= _MOST_POSITION).any(-1) | (at.squares <= _ROUNDING * self.mm[..., -1, -1])),
            np.array(converged),
            error_df,
            np.bincount(structure.treatment, minlength=math.prod(structure.shape)) > 0,
            unit_effects=np.split(effects, ends, -1)[:-1],
        )


def _flat(values: Array) -> Array:
    """(..., clusters, width, columns) as (..., clusters · width, columns)."""
    *batch, clusters, width, columns = values.shape
    return values.reshape(*batch, clusters * width, columns)


def _turned(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses and the log determinants: by Cholesky's factors, unless rounding has left a matrix without one."""
    try:
        roots = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1]
    log_det = 2 * np.log(np.einsum("...ii->...i", roots)).sum(-1)
    for at in np.ndindex(roots.shape[:-2]) if roots.size else ():
        roots[at] = lapack.dtrtri(roots[at].T)[0].T
    return _turned(roots) @ roots, log_det


def _less_fitted(of_m: Array, beta: Array) -> Array:
    """(..., clusters, width): from something times M = [X, y], the same thing times y − Xβ."""
    return of_m[..., -1] - (_flat(of_m)[..., :-1] @ beta[..., None]).reshape(of_m.shape[:-1])


def newton_step(position: Array, sizes: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """A step downhill that leaves alone the variances held at a bound, and the gain that it promises.

    The `position` (..., J) is log(1 + γ · sizes), and the derivatives are in γ.
    """
    free = ((position > 0) | (gradient < 0)) & ((position < _MOST_POSITION) | (gradient > 0))
    stretch = free * np.exp(position) / sizes
    slope = gradient * stretch
    diagonal = np.where(free, slope, 1)[..., None] * np.eye(len(sizes))
    values, vectors = np.linalg.eigh(hessian * stretch[..., None] * stretch[..., None, :] + diagonal)
    along = (slope[..., None] * vectors).sum(-2) / np.maximum(np.abs(values), 1e-6)
    step = free * -(vectors * along[..., None, :]).sum(-1)
    return step / np.maximum(np.abs(step).max(-1, initial=0, keepdims=True) / 2, 1), -(step * slope).sum(-1)


def fit(structure: Structure, data: Observations) -> MixedFit:
    """The parameters are the treatment means, and then a slope for each covariate."""
    if data.means.ndim > 1 and (data.covariates is not None or data.counts.ndim > 1):
        return MixedFit.stacked([fit(structure, data[draw]) for draw in range(len(data))])
    return fit_columns(structure, data.covariates, data, structure.error_df_with(data.covariates))


def fit_columns(structure: Structure, columns: Array | None, data: Observations, error_df: Array) -> MixedFit:
    """The parameters are the means of the structure's treatments, if it has any, and the slopes of the `columns`.

    The experiments of a batch must have the same counts.
    """
    scale = float(np.abs(data.means).max()) or 1.0
    y = np.atleast_2d(data.means) / scale
    inside = np.broadcast_to(data.inside / scale**2, len(y))
    groups = sum(int(codes.max()) + 1 for codes in (*structure.blocks, *structure.units))
    width = groups + math.prod(structure.shape) + (0 if columns is None else columns.shape[1])
    size = max(1, _TOGETHER // width**2)
    pieces = (slice(start, start + size) for start in range(0, len(y), size))
    fits = [_search(Problem(structure, columns, y[own], data.counts, inside[own]), error_df) for own in pieces]
    found = MixedFit.joined(fits).times(scale)
    return found if data.means.ndim > 1 else found.first()


class _Minimum(NamedTuple):
    """Where the search of each outcome of a batch ended."""

    position: Array
    deviance: Array
    hessian: Array
    converged: Array


def _search(problem: Problem, error_df: Array) -> MixedFit:
    best, at = _descend(problem, 1.0)
    # With almost no residual error, unbalanced data can have a second minimum where its variance is tiny.
    if error_df[-1] < _FEW_DF:
        other = _descend(problem, 7.0)[0]
        lower = other.deviance.round(6) < best.deviance.round(6)
        if (better := np.where(other.converged == best.converged, lower, other.converged)).any():
            for kept, found in zip(best, other, strict=True):
                kept[better] = found[better]
            at = None
    return problem.fit(at or problem.solve(best.position), best.position, best.hessian, best.converged, error_df)


def _descend(problem: Problem, start: float) -> tuple[_Minimum, _Solution | None]:
    """Each outcome's nearest minimum; and the solution there, if the searches all ended on the same step."""
    batch, units = len(problem.mm), problem.units
    position, deviance = np.full((batch, units), start), np.full(batch, np.inf)
    hessian, converged = np.zeros((batch, units + 1, units + 1)), np.zeros(batch, bool)
    step, (gain, rounding, steps, halvings) = np.zeros_like(position), np.zeros((4, batch))
    live = np.arange(batch)
    while len(live):
        part = problem if len(live) == batch else problem.among(live)
        moved = np.clip(position[live] + 0.5 ** halvings[live, None] * step[live], 0, _MOST_POSITION)
        at = part.solve(moved)
        lower = (at.deviance <= deviance[live] + 10 * rounding[live]) | (steps[live] == 0)
        halvings[live] += 1
        if len(taken := live[lower]):
            gradient, full = (own[lower] for own in part.derivatives(at))
            profiled = full[:, :-1, :-1] - full[:, :-1, -1:] * full[:, -1:, :-1] / full[:, -1:, -1:]
            position[taken], deviance[taken], hessian[taken] = moved[lower], at.deviance[lower], full
            step[taken], gain[taken] = newton_step(moved[lower], problem.sizes, gradient, profiled)
            rounding[taken] = 1e-15 * problem.rows * np.exp(moved[lower].max(-1, initial=0)) + 1e-12
            steps[taken], halvings[taken] = steps[taken] + 1, 0
        stuck = halvings >= _MOST_HALVINGS
        converged = gain < np.where(stuck, 1e-6, rounding / 100)
        live = np.flatnonzero(~converged & ~stuck & (steps < _MOST_STEPS))
    return _Minimum(position, deviance, hessian, converged), at if len(taken) == batch else None
