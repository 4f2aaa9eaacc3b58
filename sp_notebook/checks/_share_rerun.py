"""An experiment whose arms treat different shares, re-randomised at both stages with every outcome held fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._share_assignment import ShareAssignment
from sp_notebook.inference._model import Observations


@dataclass(frozen=True, eq=False)
class ShareRerun:
    experiment: Experiment
    assignment: ShareAssignment

    @property
    def cell(self) -> Array:
        """Of each row, as it was."""
        return self.experiment.rows[1]

    def _sums(self, cells: Array, values: Array | float) -> Array:
        """(draws, W, 2): a value for each row, summed over the cells that `cells` (draws, rows) puts them in."""
        shape = (len(cells), *self.experiment.layout.observed.shape)
        places = cells + np.arange(len(cells))[:, None] * self.experiment.layout.observed.size
        return np.bincount(places.ravel(), np.broadcast_to(values, cells.shape).ravel(), np.prod(shape)).reshape(shape)

    def chances(self, cells: Array) -> Array:
        """(draws,): in proportion to the probability of each assignment."""
        return self.assignment.chances(self._sums(cells, 1.0))

    def observations(self, cells: Array) -> Observations:
        """The experiments in which each row is in the cell that `cells` (draws, rows) names."""
        experiment, response, (rows, cell, y) = self.experiment, self.experiment.response, self.experiment.rows
        counts = experiment.layout.filled(self._sums(cells, 1.0))

        def means(values: Array) -> Array:
            return experiment.layout.filled(self._sums(cells, values)) / counts

        slot = cells[:, np.searchsorted(cell // 2, np.arange(len(experiment.sizes)))] // 2
        sizes = experiment.sizes[np.argsort(slot, axis=1)]
        data = Observations(means(y), counts, sizes=sizes, noise=response.noise, offset=response.offset)
        if experiment.covariates:
            data = replace(data, covariates=np.stack([means(own) for own in experiment.covariates.rows[rows].T], -1))
        if experiment.scale.family:
            assert response.totals is not None
            data = replace(data, means=means(response.raw[rows]), totals=means(response.totals[rows]))
        return data
