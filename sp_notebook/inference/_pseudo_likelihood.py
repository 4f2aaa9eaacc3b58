"""The generalised mixed model: REML on a working response, reweighted until nothing moves.

Beside the design's units it has one for each observation, which carries any overdispersion.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._balanced import by_stratum
from sp_notebook.inference._contrasts import Term, squares_by_term
from sp_notebook.inference._families import Family
from sp_notebook.inference._fit import Fit, padded
from sp_notebook.inference._intervals import Estimates, Test, f_test
from sp_notebook.inference._mixed_fit import MixedFit, null_directions
from sp_notebook.inference._model import Observations
from sp_notebook.inference._reml_strata import Problem, newton_step
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tested_levels import Kept

_SETTLED = 1e-5  # on the link scale
_MOST_ROUNDS, _DAMPED_AFTER = 300, 25
_FEW_OBSERVATIONS = 120


@dataclass(frozen=True, eq=False)
class GeneralisedFit(MixedFit):
    """A contrast has the fewest error degrees of freedom among the strata that it spans."""

    structure: Structure

    def _design_df(self, weights: Array) -> Array:
        spans = np.abs(by_stratum(self.structure, squares_by_term(weights[..., : math.prod(self.shape)], self.shape)))
        spanned = spans >= 1e-12 * spans.sum(-1, keepdims=True)  # all of them, for a slope
        return np.where(spanned, self.error_df, np.inf).min(-1)

    def contrast(self, weights: Array) -> Estimates:
        found = super().contrast(weights)
        return replace(found, df=np.where(np.isnan(found.std_error), np.nan, self._design_df(weights)))

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        return Fit.differences(self, weights, pairs)

    def test(self, weights: Array) -> Test:
        return self._wald(weights, self._design_df(weights).min())

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        return self._wald(self.term_weights(term, kept, references), self.error_df[self.structure.stratum(term)])

    def _wald(self, weights: Array, df: float) -> Test:
        values = self.parameters @ padded(weights, self.parameter_count).T
        squares = (values * np.linalg.solve(self.covariance(weights), values[..., None])[..., 0]).sum(-1)
        known = self.estimable(weights).all(-1) & self.converged
        return f_test(np.where(known, squares / len(weights), np.nan), float(len(weights)), float(df))


def with_half_events(structure: Structure, family: Family, events: Array, totals: Array) -> Array:
    """The events, once a treatment or block with none, or with no failure, has half of one spread over its rows."""
    for group in (structure.treatment, *structure.blocks):
        half = 0.5 / np.bincount(group)[group]
        events = events + half * (np.bincount(group, events)[group] <= 0)
        if family.bounded:
            events = events - half * (np.bincount(group, totals - events)[group] <= 0)
    return events


class _InFull:
    """The restricted likelihood as the textbooks write it, which is quickest for a few observations.

    With A the contrasts that no fixed effect touches, P = A (A′VA)⁻¹ A′.
    """

    def __init__(self, structure: Structure, covariates: Array | None) -> None:
        rows = np.arange(len(structure.treatment))
        fixed = np.sum([own[:, None] == own for own in (structure.treatment, *structure.blocks)], axis=0)
        self._a = null_directions(fixed if covariates is None else fixed + covariates @ covariates.T)
        self._parts = np.array([self._a.T @ (own[:, None] == own) @ self._a for own in (*structure.units, rows)])

    def derivatives(self, y: Array, weights: Array, variances: Array) -> tuple[Array, Array, Array]:
        """Py, and the gradient and Hessian of the deviance in the variances of the units and of the observations."""
        inverse = np.linalg.inv(self._a.T / weights @ self._a + (self._parts.T @ variances))
        u, products = inverse @ (y @ self._a), inverse @ self._parts
        pulls = self._parts @ u
        hessian = 2 * pulls @ inverse @ pulls.T - np.einsum("jab,kba->jk", products, products)
        return self._a @ u, np.einsum("jaa->j", products) - pulls @ u, hessian


class _ByCluster:
    """The same from the linear solver. An observation's variance joins its weight, so nothing is rows × rows."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sizes = np.array([len(unit) / (unit.max() + 1) for unit in problem.structure.units])

    def derivatives(self, y: Array, weights: Array, variances: Array) -> tuple[Array, Array, Array]:
        """The Hessian's last row is that of a balanced design. It sets only the length of a step."""
        problem, weights = self._problem, 1 / (1 / weights + variances[-1])
        problem.reweigh(y, weights)
        at = problem.solve(np.log1p(variances[:-1] * problem.sizes))
        residuals, (gradient, hessian) = weights * (y - problem.predicted(at)), problem.derivatives(at)
        trace = weights.sum() - problem.weighted_leverage(at, weights**2)
        hessian[-1, :-1] = hessian[:-1, -1] = np.diag(hessian)[:-1] / self._sizes
        hessian[-1, -1] = trace * (weights @ weights) / weights.sum()
        return residuals, np.append(gradient, trace - residuals @ residuals), hessian


def fit(structure: Structure, family: Family, data: Observations) -> MixedFit:
    """The generalised mixed model of observations that are each one row, or the sum of some rows."""
    if data.means.ndim > 1:
        return MixedFit.stacked([fit(structure, family, data[draw]) for draw in range(len(data))])
    assert data.totals is not None
    totals = data.totals * data.counts
    events = with_half_events(structure, family, data.means * data.counts, totals)

    def working(eta: Array) -> tuple[Array, Array]:
        rate = family.inverse(eta)
        weights = np.maximum(totals * family.variance(rate), 1e-10)
        return eta + (events - totals * rate) / weights, weights

    eta = family.corrected_link(events, totals)
    y, weights = working(eta)
    problem = Problem(structure, data.covariates, y, weights, known_scale=True)
    likelihood = _InFull(structure, data.covariates) if len(y) <= _FEW_OBSERVATIONS else _ByCluster(problem)
    sizes = np.append(problem.sizes, weights.mean())
    single_trials = family.bounded and totals.max() <= 1  # which cannot vary more than the binomial says
    free = slice(-1) if single_trials else slice(None)
    position, moved = np.zeros(len(sizes)), math.inf
    position[free] = np.log1p(0.1 * sizes[free])
    for done in range(_MOST_ROUNDS):
        residuals, gradient, hessian = likelihood.derivatives(y, weights, np.expm1(position) / sizes)
        step = newton_step(position[free], sizes[free], gradient[free], hessian[free, free])[0]
        step, change = np.maximum(step, -position[free]), y - residuals / weights - eta
        moved = max(np.abs(change).max(), np.abs(step).max(initial=0))
        if moved < _SETTLED or np.abs(eta).max() > 50:
            break
        damping = 1 if done < _DAMPED_AFTER else 2
        position[free] += step / damping
        eta = eta + np.clip(change, -3, 3) / damping
        y, weights = working(eta)

    variances = np.where(position > _SETTLED, np.expm1(position) / sizes, 0.0)
    problem.reweigh(y, 1 / (1 / weights + variances[-1]))
    at, error_df = problem.solve(position[:-1]), structure.error_df_with(data.covariates)
    found = problem.fit(at, position[:-1], None, moved < _SETTLED, error_df)
    return found.extended(GeneralisedFit, variances=variances, exact=np.array(False), structure=structure)
