"""The model of a replicated experiment: a mean for each treatment, fixed blocks, and an error for each unit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._codes import a_row_of_each, combine, compact, distinct_units, renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._options import HORVITZ_THOMPSON, times_of
from sp_notebook.design._units import PLOT, SAMPLING, SUB_PLOT
from sp_notebook.inference._model import ErrorSource, Model, Observations, ResidualForm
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

    @property
    def observation_cells(self) -> Array:
        """(N,): the cell (w·K + k) of each of the structure's observations."""
        observation = self._grouping[1]
        if observation is None:
            return np.flatnonzero(self.experiment.layout.observed)
        return self.experiment.rows[1][a_row_of_each(observation, len(self.structure.counts))]

    @property
    def row_observations(self) -> Array:
        """The observation of the structure that each of `experiment.rows` belongs to."""
        observation = self._grouping[1]
        return np.searchsorted(self.observation_cells, self.experiment.rows[1]) if observation is None else observation

    def for_method(self, method: Method, interval: str = "t") -> Model:
        """What `prepare` needs to fit the experiment by this method."""
        experiment, options = self.experiment, self.experiment.options
        covariates, family = len(experiment.covariates.sources) if experiment.covariates else 0, options.scale.family
        if not method.model_based:
            return Model(
                method.errors, experiment.layout, covariates=covariates, interval=interval, family=family,
                unbiased=options.weights == HORVITZ_THOMPSON,
            )  # fmt: skip
        cells = len(self.structure.counts) == experiment.layout.observed.sum()
        errors = ErrorSource.REML if options.random_sites or experiment.design.incomplete_block else method.errors
        return Model(
            errors, experiment.layout if cells else None, self.structure, covariates, residual=self.residual,
            family=family,
        )  # fmt: skip

    def observations(self, method: Method) -> Observations:
        """The outcome as that model takes it: on the scale analysed and less its offset, or as a family's events."""
        experiment, response = self.experiment, self.experiment.response
        data = self._of_rows() if method.model_based and self._grouping[1] is not None else self._of_cells(method)
        if method.errors is ErrorSource.RANDOMISATION:
            data = replace(data, covariates=experiment.cell_covariates, sizes=experiment.sizes)
        return replace(data, noise=response.noise, offset=response.offset)

    def _of_cells(self, method: Method) -> Observations:
        experiment, layout = self.experiment, self.experiment.layout
        counts = layout.filled(experiment.counts)
        if experiment.scale.family:
            events, totals = (layout.filled(sums) / counts for sums in experiment.events)
            return Observations(events, counts, totals=totals)
        if method.errors is ErrorSource.RANDOMISATION or experiment.counts.max() == 1:
            return Observations(layout.filled(experiment.means), counts)
        return Observations.of_cells(layout, experiment.means, experiment.counts, experiment.squares)

    def _of_rows(self) -> Observations:
        experiment, response, observation = self.experiment, self.experiment.response, self._grouping[1]
        assert observation is not None
        (rows, _, y), counts = experiment.rows, np.bincount(observation)

        def mean(values: Array) -> Array:
            return np.bincount(observation, values) / counts

        covariates = None
        if experiment.covariates:
            covariates = np.column_stack([mean(column) for column in experiment.covariates.rows[rows].T])
        if experiment.scale.family:
            assert response.totals is not None
            return Observations(
                mean(response.raw[rows]), counts, covariates=covariates, totals=mean(response.totals[rows])
            )
        return Observations(mean(y), counts, np.bincount(observation, (y - mean(y)[observation]) ** 2), covariates)

    @cached_property
    def residual(self) -> ResidualForm | None:
        """The residuals' correlation in time and their groups of equal spread, if either was asked for."""
        experiment, structure, observation = self.experiment, *self._grouping
        if not experiment.options.shapes_residuals:
            return None
        assert observation is not None
        form, first = ResidualForm(), a_row_of_each(observation, len(structure.counts))
        if experiment.row_spread:
            form = replace(form, group=renumbered(experiment.row_spread.codes[experiment.rows[0][first]]))
        if experiment.options.correlation:
            axis = experiment.axis(times_of(experiment.design)[0])
            factor, levels = experiment.factors[axis], list(np.unravel_index(structure.treatment, structure.shape))
            time = np.asarray(factor.line.places if factor.line else range(len(factor.levels)), float)[levels.pop(axis)]
            lasting = [
                unit for unit, axes in zip(structure.units, structure.constant_axes, strict=False) if axis not in axes
            ]
            parts = [experiment.rows[1][first] // experiment.layout.subs, *levels, *lasting]
            form = replace(form, subject=_crossing(parts), time=time)
        return form

    @cached_property
    def _grouping(self) -> tuple[Structure, Array | None]:
        """The structure, and the observation of each of `experiment.rows` unless those are just the filled cells."""
        experiment = self.experiment
        if not experiment.two_stage:
            rows = experiment.rows[0]
            return self._grouped({name: codes[rows] for name, codes in experiment.row_units.items()})
        if self._needs_rows:
            cell = experiment.rows[1]
            sub_plot = cell if self.sub_samples else np.arange(len(cell))
            return self._grouped({PLOT: cell // experiment.layout.subs, SUB_PLOT: sub_plot})
        # The fast path: nothing is needed of the single rows.
        structure = Structure.of_whole_plots(experiment.layout, experiment.counts)
        if self.sub_samples:
            units = (*structure.units, np.arange(len(structure.counts)))
            structure = replace(structure, units=units, names=(*structure.names, SAMPLING))
        return structure, None

    @property
    def _needs_rows(self) -> bool:
        """Whether the mean and the spread of a cell's rows leave out something that the model needs."""
        experiment = self.experiment
        return bool(experiment.covariates or experiment.scale.family or experiment.options.shapes_residuals)

    @property
    def _averages_rows(self) -> bool:
        """Whether the mean of a smallest unit's rows stands for them, as one row.

        Answers of yes and no make a proportion, and a residual's form is that of the plots, not of their sub-samples.
        """
        experiment, options = self.experiment, self.experiment.options
        if experiment.scale.family:
            return experiment.response.binary and not experiment.covariates
        return bool(options.correlation or (options.unequal_spread and self.sub_samples))

    def _grouped(self, groupings: Mapping[str, Array]) -> tuple[Structure, Array]:
        """`groupings` are over `experiment.rows`. Rows that none of them tells apart become one observation."""
        experiment = self.experiment
        (rows, cell, _), layout = experiment.rows, experiment.layout
        units, of_rows = distinct_units(groupings)
        last = of_rows[-1] if of_rows else "residual" if experiment.design.units else SAMPLING
        each_row = self._needs_rows and not self._averages_rows
        observation = np.arange(len(rows)) if each_row else _crossing([cell, *units.values()])
        counts = np.bincount(observation)
        first = a_row_of_each(observation, len(counts))
        if self._averages_rows:
            last = next((name for name, codes in units.items() if nested(codes, observation)), last)
            units, counts = {name: codes for name, codes in units.items() if name != last}, np.ones_like(counts)
        plot, sub = np.divmod(cell[first], layout.subs)
        blocks = [layout.block[plot]] if layout.blocks > 1 else []
        if experiment.row_crossed is not None:
            blocks.append(renumbered(experiment.row_crossed[rows[first]]))
        structure = Structure(
            layout.shape, layout.arm[plot] * layout.subs + sub, counts,
            tuple(blocks) if experiment.has_fixed_blocks else (),
            tuple(codes[first] for codes in units.values()), (*units, last),
        )  # fmt: skip
        return structure, observation


def _crossing(groupings: list[Array]) -> Array:
    """The groups that all of these make together."""
    compacted = [compact(codes)[0] for codes in groupings]
    return combine(compacted, [int(codes.max()) + 1 for codes in compacted])[0]
