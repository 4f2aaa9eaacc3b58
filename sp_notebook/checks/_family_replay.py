"""Re-run an experiment of counts or proportions from its generalised mixed model.

A residual cannot be moved from one count to another, so each re-run draws new effects for the units, and new counts.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer
from sp_notebook.checks._family import with_groups_fitted
from sp_notebook.checks._model_replay import ModelReplay
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._model import Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._pseudo_likelihood import with_half_events
from sp_notebook.model._methods import NEYMAN, Method

_MANY = 1e6  # times as large as the real experiment, so that no expected count is taken for none


class FamilyReplay(ModelReplay):
    """`answer` is the classical one. Fixed blocks, covariates and totals stay as they were."""

    binary = True  # as with yes and no, a re-run may have no spread at all

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer)
        family, data, fit, structure = answer.grid.scale.family, self._data, answer.fit, self.structure
        assert family and data.totals is not None and isinstance(fit, MixedFit)
        self._family, self._totals, self._variances = family, data.totals * data.counts, fit.variances
        links = fit.means[structure.treatment]
        if data.covariates is not None:
            links = links + data.covariates @ fit.parameters[len(fit.means) :]
        events = with_half_events(structure, family, data.means * data.counts, self._totals)
        blocks = with_groups_fitted(family, events, self._totals, links, structure.blocks) - links
        self._links = links + blocks - blocks.mean()

    def targets(self, weights: Array, method: Method) -> Array:
        """What a method estimates: the model the ratios for a typical plot, the default those of expected totals."""
        if method.model_based:
            return weights @ self._answer.fit.means
        nodes, shares = np.polynomial.hermite_e.hermegauss(30)
        rates = self._family.inverse(self._links[:, None] + np.sqrt(self._variances.sum()) * nodes) @ shares
        expected = self._totals * rates / shares.sum() / self._data.counts
        data = self.by_cell(replace(self._data, means=_MANY * expected[None]))[0]
        assert data.totals is not None
        return (
            prepare(self._answer.model.for_method(NEYMAN))
            .fit(replace(data, totals=_MANY * data.totals))
            .values(weights)
        )

    def draw(self, science: Array, rng: np.random.Generator, draws: int) -> Observations:
        links = np.tile(self._links, (draws, 1))
        for unit, variance in zip((*self.structure.units, np.arange(self.units)), self._variances, strict=True):
            links += np.sqrt(variance) * rng.normal(size=(draws, unit.max() + 1))[:, unit]
        rate = self._family.inverse(np.minimum(links, 25))
        if self._family.bounded:
            return replace(self._data, means=rng.binomial(self._totals.round().astype(int), rate) / self._data.counts)
        return replace(self._data, means=rng.poisson(self._totals * rate) / self._data.counts)
