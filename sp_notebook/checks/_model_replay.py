"""Re-run an experiment by drawing from its fitted mixed model (docs/checks.md, "Coverage for your own design").

Re-randomising the plots would keep the same sites and incomplete blocks in every re-run, though the intervals speak of
others. So with those, with correlated or unequal errors, and with a family, every random effect is drawn anew.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import required
from sp_notebook.checks._family import with_groups_fitted
from sp_notebook.checks._replay import TOLERANCE, Replay
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._model import Observations
from sp_notebook.inference._prepare import Solver, prepare
from sp_notebook.inference._pseudo_likelihood import with_half_events
from sp_notebook.inference._reml_residuals import ResidualFit
from sp_notebook.model._methods import CLASSICAL, NEYMAN, Method

_MANY = 1e6  # times as large as the real experiment, so that no expected count is taken for none


def needs_new_draws(experiment: Experiment) -> bool:
    """Whether re-randomising the same plots would not be a re-run of this experiment."""
    options = experiment.options
    return (
        options.random_sites
        or options.shapes_residuals
        or bool(experiment.design.incomplete_block or options.scale.family)
    )


class ModelReplay(Replay[Array]):
    """Of a measured outcome. Fixed blocks and covariates add nothing, as they would move no estimate."""

    scenarios = ("random",)

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        answer = self._answer = required(analysis.fits().answer(CLASSICAL))
        self._data = answer.model.observations(CLASSICAL)
        self.structure, self.units = answer.model.structure, len(self._data.means)
        self.methods = [CLASSICAL] if self.experiment.needs_a_model else [NEYMAN, CLASSICAL]

    def _solver(self, method: Method) -> Solver:
        """The analysis's own, with all its options."""
        solver = prepare(self._answer.model.for_method(method, self.analysis.interval), TOLERANCE)
        return solver if method.model_based else replace(solver, fit=lambda reruns: solver.fit(self._by_cell(reruns)))

    def outcomes(self, scenario: str, rng: np.random.Generator) -> Array:
        """The treatment means, which are all that stays the same from one re-run to the next."""
        return np.nan_to_num(self._answer.fit.means)

    def true_means(self, outcomes: Array) -> Array:
        return outcomes

    def draw(self, outcomes: Array, rng: np.random.Generator, draws: int) -> Observations:
        structure, (*variances, residual) = self.structure, self._answer.variances.values()
        y = outcomes[structure.treatment] + self._residuals(residual, rng, draws) / np.sqrt(structure.counts)
        for unit, variance in zip(structure.units, variances, strict=True):
            y += np.sqrt(variance) * rng.normal(size=(draws, unit.max() + 1))[:, unit]
        squares = residual * rng.gamma((structure.counts - 1) / 2, 2, y.shape)
        return replace(self._data, means=y, squares=squares)

    def _residuals(self, variance: float, rng: np.random.Generator, draws: int) -> Array:
        errors, fit, form = rng.normal(size=(draws, self.units)), self._answer.fit, self._answer.model.residual
        if not (form and isinstance(fit, ResidualFit)):
            return errors * np.sqrt(variance)
        if form.subject is not None and form.time is not None:
            order = np.lexsort((form.time, form.subject))
            steps = np.abs(np.diff(form.time[order])) / np.diff(np.unique(form.time)).min()
            carried = fit.nearest_correlation**steps * (np.diff(form.subject[order]) == 0)
            for before, now, share in zip(order, order[1:], carried, strict=False):
                errors[:, now] = share * errors[:, before] + np.sqrt(1 - share**2) * errors[:, now]
        return errors * np.sqrt(variance if fit.group_variances is None else fit.group_variances[form.group])

    def _by_cell(self, reruns: Observations) -> Observations:
        """The same re-runs as the randomisation-based method takes them."""
        model, counts = self._answer.model, self._data.counts
        data, cell = model.observations(NEYMAN), np.unique(model.observation_cells, return_inverse=True)[1]
        means = np.array([np.bincount(cell, counts * y) for y in reruns.means]) / np.bincount(cell, counts)
        if data.covariates is None:
            return replace(data, means=means)
        return replace(
            data, means=means, covariates=np.broadcast_to(data.covariates, (*means.shape, data.covariates.shape[1]))
        )


class FamilyReplay(ModelReplay):
    """Of counts or proportions, whose residuals cannot be moved. Fixed blocks, covariates and totals stay put."""

    binary = True  # as with yes and no, a re-run may have no spread at all

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        family, data, fit, structure = self.experiment.scale.family, self._data, self._answer.fit, self.structure
        assert family and data.totals is not None and isinstance(fit, MixedFit)
        self._family, self._totals, self._variances = family, data.totals * data.counts, fit.variances
        links = fit.means[structure.treatment]
        if data.covariates is not None:
            links = links + data.covariates @ fit.parameters[len(fit.means) :]
        events = with_half_events(structure, family, data.means * data.counts, self._totals)
        blocks = with_groups_fitted(family, events, self._totals, links, structure.blocks) - links
        self._links = links + blocks - blocks.mean()

    def targets(self, outcomes: Array, weights: Array, methods: Iterable[Method]) -> dict[Method, Array]:
        """The model estimates the ratios for a typical plot, and the default method those of the expected totals."""
        typical = weights @ self._answer.fit.means
        return {method: typical if method.model_based else self._of_expected_totals(weights) for method in methods}

    def _of_expected_totals(self, weights: Array) -> Array:
        nodes, shares = np.polynomial.hermite_e.hermegauss(30)
        rates = self._family.inverse(self._links[:, None] + np.sqrt(self._variances.sum()) * nodes) @ shares
        expected = self._totals * rates / shares.sum() / self._data.counts
        data = self._by_cell(replace(self._data, means=_MANY * expected[None]))[0]
        assert data.totals is not None
        solver = prepare(self._answer.model.for_method(NEYMAN))
        return solver.fit(replace(data, totals=_MANY * data.totals)).values(weights)

    def draw(self, outcomes: Array, rng: np.random.Generator, draws: int) -> Observations:
        links = np.tile(self._links, (draws, 1))
        for unit, variance in zip((*self.structure.units, np.arange(self.units)), self._variances, strict=True):
            links += np.sqrt(variance) * rng.normal(size=(draws, unit.max() + 1))[:, unit]
        rate = self._family.inverse(np.minimum(links, 25))
        if self._family.bounded:
            return replace(self._data, means=rng.binomial(self._totals.round().astype(int), rate) / self._data.counts)
        return replace(self._data, means=rng.poisson(self._totals * rate) / self._data.counts)
