"""REML where the residuals are correlated in time, or vary more at some levels than at others.

V = Σ θ_j Z_j Z_j′ + S C S, where S holds each observation's standard deviation and C the correlations ρ^|s − t| inside
a subject. Independent clusters keep V in small dense blocks, and the search is Fisher's scoring. The covariance of the
means has Kenward and Roger's correction for estimating V.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sp_notebook import _limits
from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._cross_products import clusters_of, padded_places
from sp_notebook.inference._fit import padded
from sp_notebook.inference._intervals import Test, f_test
from sp_notebook.inference._mixed_fit import MixedFit, TooLarge, free_inverse, null_directions
from sp_notebook.inference._model import Observations, ResidualForm
from sp_notebook.inference._structure import Structure

_LEAST_VARIANCE = 1e-7  # of a group, over that of the least-squares residuals
_CUTOFF = 1e-10  # an eigenvalue of the scaled Hessian below which the data say nothing
MOST_CORRELATION = 0.999


@dataclass(frozen=True, eq=False)
class ResidualFit(MixedFit):
    """The last of `variances` is the average of `group_variances`."""

    group_variances: Array | None = None  # of the residual, at each level that has its own
    correlation: float = math.nan  # of two residuals one unit of time apart
    nearest_correlation: float = math.nan  # of two at the closest times
    aic: float = math.nan  # of the restricted likelihood, so comparable only between forms of the residuals

    def test(self, weights: Array) -> Test:
        """Wald's F, on the degrees of freedom that give it the mean that Kenward and Roger work out for it.

        Unlike Fai and Cornelius's, they allow for the shape of the contrasts' covariance being estimated too.
        """
        found = super().test(weights)
        if len(weights) == 1 or np.isnan(found.statistic):
            return found
        weights = padded(weights, self.parameter_count)
        slopes = np.linalg.solve(self.covariance(weights), weights @ self.covariance_slopes @ weights.T)
        excess = np.einsum("ij,iab,jba->", self.variance_covariance[:-1, :-1], slopes, slopes, optimize=True)
        return f_test(found.statistic, found.df_num, ratio(2 * len(weights), excess, np.nan))


class _Point(NamedTuple):
    """Generalised least squares at one θ. Arrays lead with (clusters, width)."""

    deviance: float
    beta: Array
    root: Array  # of (X′V⁻¹X)⁻¹
    inverse: Array  # V⁻¹
    hat: Array  # V⁻¹X · root
    pulls: Array  # V⁻¹(y − Xβ)


def _clustered(structure: Structure, form: ResidualForm) -> tuple[Array, tuple[int, int]]:
    linked = [*structure.units, *([] if form.subject is None else [form.subject])]
    return padded_places(clusters_of(linked, len(structure.treatment)))


def work_of_a_step(structure: Structure, form: ResidualForm) -> float:
    """About how many multiplications one step of the search takes."""
    (clusters, width), treatments = _clustered(structure, form)[1], math.prod(structure.shape)
    parameters = len(structure.units) + 2 + (0 if form.group is None else int(form.group.max()))
    return float(parameters * clusters * width * (width + treatments) ** 2)


class _Problem:
    """θ is the J units' variances, the G groups' residual variances, and then ρ if the residuals are correlated."""

    def __init__(self, structure: Structure, form: ResidualForm, x: Array, y: Array) -> None:
        place, shape = _clustered(structure, form)
        group = np.zeros(len(y), int) if form.group is None else form.group
        self.units, self.groups = len(structure.units), int(group.max()) + 1
        if math.prod(shape) * (shape[1] + x.shape[1]) * (self.units + self.groups + 1) > _limits.MODEL_VALUES:
            raise TooLarge

        def table(values: Array) -> Array:
            out = np.zeros((math.prod(shape), *values.shape[1:]), values.dtype)
            out[place] = values
            return out.reshape(*shape, *values.shape[1:])

        real = table(np.ones(len(y), bool))
        both, identity = real[:, :, None] & real[:, None], np.eye(shape[1])

        def same(codes: Array) -> Array:
            return (table(codes)[:, :, None] == table(codes)[:, None]) & both

        self.place = place
        self.x, self.y, self.padding = table(x), table(y), ~real[:, None] * identity
        self.shared = np.reshape([same(unit) for unit in structure.units], (-1, *both.shape)).astype(float)
        self.member = np.array([table(group == level) for level in range(self.groups)], float)
        self.together, self.lags, self.step = both * identity, None, 1.0
        if form.subject is not None and form.time is not None:
            self.step = float(np.diff(np.unique(form.time)).min())
            self.together = same(form.subject) * 1.0
            self.lags = np.abs(table(form.time)[:, :, None] - table(form.time)[:, None]) / self.step * self.together
        self.null = null_directions(x.T @ x)
        correlated = int(self.lags is not None)
        self.low = np.repeat([0, _LEAST_VARIANCE, 0], [self.units, self.groups, correlated])
        self.high = np.repeat([np.inf, MOST_CORRELATION], [self.units + self.groups, correlated])
        self.start = np.repeat([0.5 / max(self.units, 1), 0.5, 0.3], [self.units, self.groups, correlated])

    def _residual(self, theta: Array) -> tuple[Array, Array]:
        """S C S, and S S′ inside each subject."""
        sd = np.sqrt(np.tensordot(theta[self.units : self.units + self.groups], self.member, 1))
        products = sd[:, :, None] * sd[:, None] * self.together
        return products if self.lags is None else products * theta[-1] ** self.lags, products

    def solve(self, theta: Array) -> _Point:
        v = np.tensordot(theta[: self.units], self.shared, 1) + self._residual(theta)[0] + self.padding
        inverse = np.linalg.inv(v)
        weighted = inverse @ self.x
        lower = np.linalg.cholesky(_flat(self.x).T @ _flat(weighted) + self.null @ self.null.T)
        root = np.linalg.inv(lower).T
        hat = weighted @ root
        beta = root @ (_flat(hat).T @ self.y.ravel())
        left = self.y - self.x @ beta
        pulls = (inverse @ left[..., None])[..., 0]
        deviance = np.linalg.slogdet(v)[1].sum() + 2 * np.log(np.diag(lower)).sum() + (left * pulls).sum()
        return _Point(float(deviance), beta, root, inverse, hat, pulls)

    def slopes(self, theta: Array) -> Array:
        """(parameters, clusters, width, width): the derivatives of V."""
        residual, products = self._residual(theta)
        variances = theta[self.units : self.units + self.groups, None, None, None]
        parts = [self.shared, residual * (self.member[..., None] + self.member[:, :, None]) / (2 * variances)]
        if self.lags is not None:
            parts.append((products * self.lags * theta[-1] ** np.maximum(self.lags - 1, 0))[None])
        return np.concatenate(parts)

    def scoring(self, theta: Array, at: _Point) -> tuple[Array, Array, Array, Array]:
        """The deviance's gradient and expected Hessian; and for each parameter V′ · hat, and hat′ · V′ · hat."""
        slopes = self.slopes(theta)
        scaled, moved = at.inverse @ slopes, slopes @ at.hat
        inner = _flat(at.hat).T @ moved.reshape(len(slopes), -1, moved.shape[-1])
        traces = np.einsum("kcii->k", scaled) - np.einsum("kii->k", inner)
        gradient = traces - ((slopes @ at.pulls[..., None])[..., 0] * at.pulls).sum((1, 2))
        hessian = _products(scaled, scaled.swapaxes(-1, -2)) - 2 * _products(moved, at.inverse @ moved)
        return gradient, hessian + _products(inner, inner), moved, inner


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def _products(left: Array, right: Array) -> Array:
    return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T


def _maximise(problem: _Problem) -> tuple[Array, _Point, bool]:
    theta = problem.start
    at = problem.solve(theta)
    for _ in range(200):
        gradient, hessian, _, _ = problem.scoring(theta, at)
        free = ((theta > problem.low) | (gradient < 0)) & ((theta < problem.high) | (gradient > 0))
        step = -free_inverse(hessian, free, _CUTOFF) @ gradient
        # A parameter at its bound that the others' moves would push past it stays there.
        while (stuck := free & (((theta <= problem.low) & (step < 0)) | ((theta >= problem.high) & (step > 0)))).any():
            free &= ~stuck
            step = -free_inverse(hessian, free, _CUTOFF) @ gradient
        if (gain := -step @ gradient) < 1e-9:
            return theta, at, True
        for length in 0.5 ** np.arange(25):
            trial = problem.solve(moved := np.clip(theta + length * step, problem.low, problem.high))
            if trial.deviance < at.deviance - 0.1 * max(gradient @ (theta - moved), 0):
                break
        else:
            break
        theta, at = moved, trial
    return theta, at, bool(gain < 1e-4)


def fit(structure: Structure, form: ResidualForm, data: Observations) -> MixedFit:
    """The parameters are the treatment means, and then a slope for each covariate. A batch has contrasts only."""
    if data.means.ndim > 1:
        return MixedFit.stacked([fit(structure, form, data[draw]) for draw in range(len(data))])
    treatments, rows = math.prod(structure.shape), len(data.means)
    if rows * treatments > _limits.MODEL_VALUES:
        raise TooLarge
    x = np.hstack(
        [np.eye(treatments)[structure.treatment], np.empty((rows, 0)) if data.covariates is None else data.covariates]
    )
    wanted = x.shape[1]
    for block in structure.blocks:  # coded so that the means are averages over the blocks
        x = np.hstack([x, np.vstack([np.eye(block.max()), -np.ones(block.max())])[block]])
    scale = float(np.std(data.means - x @ np.linalg.lstsq(x, data.means, rcond=None)[0]))
    exact = scale <= 1e-7 * np.abs(data.means).max()
    scale = 1.0 if exact else scale
    problem = _Problem(structure, form, x, data.means / scale)
    theta, at, converged = _maximise(problem)

    _, hessian, moved, inner = problem.scoring(theta, at)
    inside = (theta > problem.low) & (theta < problem.high)
    spread = 2 * free_inverse(hessian, inside, _CUTOFF)
    bias = _flat(moved).T @ _flat(at.inverse @ np.tensordot(spread, moved, 1))
    bias -= (inner @ np.tensordot(spread, inner, 1)).sum(0)
    root, units, groups = at.root[:wanted] * scale, problem.units, problem.groups
    of_groups = theta[units : units + groups] * scale**2
    residual_df = rows - x.shape[1] + problem.null.shape[1]
    return ResidualFit(
        structure.shape,
        at.beta[:wanted] * scale,
        root @ (np.eye(len(bias)) + 2 * bias) @ root.T,
        root @ inner @ root.T,
        np.pad(spread, (0, 1)),
        np.append(theta[:units] * scale**2, np.average(of_groups, weights=problem.member.sum((1, 2)))),
        problem.null[:wanted],
        np.array(exact),
        np.array(converged),
        structure.error_df_with(data.covariates),
        np.bincount(structure.treatment, minlength=treatments) > 0,
        unit_effects=[
            scale * own * np.bincount(unit, at.pulls.ravel()[problem.place])
            for own, unit in zip(theta, structure.units, strict=False)
        ],
        group_variances=None if form.group is None else of_groups,
        correlation=math.nan if problem.lags is None else float(theta[-1] ** (1 / problem.step)),
        nearest_correlation=math.nan if problem.lags is None else float(theta[-1]),
        aic=at.deviance + residual_df * math.log(2 * math.pi * scale**2) + 2 * len(theta),
    )
