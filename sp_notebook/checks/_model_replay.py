"""Re-run an experiment by drawing from its fitted mixed model (docs/checks.md, "Coverage for your own design").

Re-randomising the plots would keep the same sites and incomplete blocks in every re-run, though the intervals speak of
others. So with those, and with correlated or unequal errors, every random effect is drawn anew.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._model import Observations
from sp_notebook.inference._reml_residuals import ResidualFit
from sp_notebook.model._methods import NEYMAN

SCENARIO = "random"


def needs_new_draws(experiment: Experiment) -> bool:
    """Whether re-randomising the same plots would not be a re-run of this experiment."""
    options = experiment.options
    return (
        options.random_sites
        or options.shapes_residuals
        or bool(experiment.design.incomplete_block or options.scale.family)
    )


class ModelReplay:
    """`answer` is the classical one. Fixed blocks and covariates add nothing, as they would move no estimate."""

    binary = averaged = False
    has_errors = True

    def __init__(self, answer: Answer) -> None:
        self._answer, self._data = answer, answer.model.observations(answer.method)
        self.structure, self.units = answer.model.structure, len(self._data.means)

    def science(self, scenario: str, rng: np.random.Generator) -> Array:
        """The treatment means, which are all that stays the same from one re-run to the next."""
        return np.nan_to_num(self._answer.fit.means)

    def truth(self, science: Array) -> Array:
        return science

    def draw(self, science: Array, rng: np.random.Generator, draws: int) -> Observations:
        structure, (*variances, residual) = self.structure, self._answer.variances.values()
        y = science[structure.treatment] + self._residuals(residual, rng, draws) / np.sqrt(structure.counts)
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

    def by_cell(self, reruns: Observations) -> Observations:
        """The same re-runs as the randomisation-based method takes them."""
        model, counts = self._answer.model, self._data.counts
        data, cell = model.observations(NEYMAN), np.unique(model.observation_cells, return_inverse=True)[1]
        means = np.array([np.bincount(cell, counts * y) for y in reruns.means]) / np.bincount(cell, counts)
        if data.covariates is None:
            return replace(data, means=means)
        return replace(
            data, means=means, covariates=np.broadcast_to(data.covariates, (*means.shape, data.covariates.shape[1]))
        )
