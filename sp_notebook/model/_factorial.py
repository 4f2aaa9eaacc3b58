"""The model of a replicated experiment: a mean for each treatment, fixed blocks, and an error for each unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._codes import combine, compact, distinct_units
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import PLOT
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import Method


@dataclass(frozen=True, eq=False)
class FactorialModel:
    """It depends on which rows have an outcome, but not on their values.

    With two stages, `sub_samples` makes a cell of several rows a unit with an error of its own.
    """

    experiment: Experiment
    sub_samples: bool

    @property
    def structure(self) -> Structure:
        """The observations that the model-based methods take, and their units."""
        return self._grouping[0]

    def for_method(self, method: Method, interval: str = "t") -> Model:
        """What `prepare` needs to fit the experiment by this method."""
        experiment = self.experiment
        covariates = len(experiment.covariates.sources) if experiment.covariates else 0
        if not method.model_based:
            return Model(method.errors, experiment.layout, covariates=covariates, interval=interval)
        cells = len(self.structure.counts) == experiment.layout.observed.sum()
        return Model(method.errors, experiment.layout if cells else None, self.structure, covariates)

    def observations(self, method: Method) -> Observations:
        """The outcome as that model takes it: on the scale analysed, and less its offset."""
        experiment, layout = self.experiment, self.experiment.layout
        if not method.model_based or self._grouping[1] is None:
            data = Observations(layout.filled(experiment.means), layout.filled(experiment.counts))
            if method.errors is ErrorSource.RANDOMISATION:
                data = replace(data, covariates=experiment.cell_covariates, sizes=experiment.sizes)
            elif experiment.counts.max() > 1:
                data = replace(data, squares=layout.filled(experiment.squares))
            return replace(data, noise=experiment.response.noise)
        (rows, _, y), observation, counts = experiment.rows, self._grouping[1], self.structure.counts
        means = np.bincount(observation, y) / counts
        squares = np.bincount(observation, (y - means[observation]) ** 2)
        covariates = experiment.covariates.rows[rows] if experiment.covariates else None
        return Observations(means, counts, squares, covariates, noise=experiment.response.noise)

    @cached_property
    def _grouping(self) -> tuple[Structure, Array | None]:
        """The structure, and the observation of each of `experiment.rows` unless those are just the filled cells."""
        experiment = self.experiment
        if not experiment.two_stage:
            rows = experiment.rows[0]
            return _grouped(experiment, {name: codes[rows] for name, codes in experiment.row_units.items()})
        if experiment.covariates:
            cell = experiment.rows[1]
            sub_plot = cell if self.sub_samples else np.arange(len(cell))
            return _grouped(experiment, {PLOT: cell // experiment.layout.subs, "sub-plot": sub_plot})
        # The fast path: nothing is needed of the single rows.
        structure = Structure.of_whole_plots(experiment.layout, experiment.counts)
        if self.sub_samples:
            units = (*structure.units, np.arange(len(structure.counts)))
            structure = replace(structure, units=units, names=(*structure.names, "sampling"))
        return structure, None


def _grouped(experiment: Experiment, groupings: Mapping[str, Array]) -> tuple[Structure, Array]:
    """`groupings` are over `experiment.rows`. Rows that none of them tells apart become one observation."""
    (rows, cell, _), layout, design = experiment.rows, experiment.layout, experiment.design
    units, of_rows = distinct_units(groupings)
    last = of_rows[-1] if of_rows else "residual" if design.units else "sampling"
    finest = [np.arange(len(rows))] if experiment.covariates else [compact(cell)[0], *units.values()]
    observation, size = combine(finest, [int(codes.max()) + 1 for codes in finest])
    first = np.empty(size, np.intp)
    first[observation] = np.arange(len(rows))
    plot, sub = np.divmod(cell[first], layout.subs)
    blocks = [layout.block[plot]] if layout.blocks > 1 and not design.site else []
    if experiment.row_crossed is not None and not design.site:
        blocks.append(compact(experiment.row_crossed[rows[first]])[0].astype(np.intp))
    structure = Structure(
        layout.shape, layout.arm[plot] * layout.subs + sub, np.bincount(observation), tuple(blocks),
        tuple(codes[first] for codes in units.values()), (*units, last),
    )  # fmt: skip
    return structure, observation
