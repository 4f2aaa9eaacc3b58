"""An experiment with some factors re-randomised and every outcome held fixed, as a randomisation test needs it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._assignment import Assignment
from sp_notebook.design._codes import renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._share_assignment import ShareAssignment
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._model import Observations
from sp_notebook.inference._shuffles import run_means
from sp_notebook.inference._structure import Structure


@dataclass(frozen=True, eq=False)
class Rerun:
    """The cells keep their sizes, and an assignment (draws, atoms) names the row or cell that ends up in each slot."""

    experiment: Experiment
    assignment: Assignment | ShareAssignment
    cell: Array  # of each atom
    values: Array  # (columns, atoms): the outcome, and then any totals and covariates, which go where it goes

    def chances(self, assigned: Array) -> Array:
        """(draws,): in proportion to the probability of each assignment."""
        return np.ones(len(assigned))

    def observations(self, assigned: Array) -> Observations:
        """The experiments that these assignments would have given."""
        response, sizes, (means, counts) = self.experiment.response, self.experiment.sizes, self._cells(assigned)
        totals, rest = (means[1], means[2:]) if response.scale.family else (None, means[1:])
        return Observations(
            means[0],
            counts,
            covariates=np.moveaxis(rest, 0, -1) if len(rest) else None,
            sizes=sizes[self._plots(assigned)] if np.ptp(sizes) else sizes,
            noise=response.noise,
            offset=response.offset,
            totals=totals,
        )

    @cached_property
    def _counts(self) -> Array:
        return np.unique(self.cell, return_counts=True)[1]

    @cached_property
    def _first_of_plots(self) -> Array:
        return np.unique(self.cell // self.experiment.layout.subs, return_index=True)[1]

    def _cells(self, assigned: Array) -> tuple[Array, Array]:
        """The means (columns, draws, N) of the filled cells, and their numbers of atoms."""
        return run_means(self.values.take(assigned, 1), self._counts), self._counts

    def _plots(self, assigned: Array) -> Array:
        """(draws, W): the whole plot that ends up in each one's place."""
        return self.cell[assigned[:, self._first_of_plots]] // self.experiment.layout.subs


class ShareRerun(Rerun):
    """The arms treat different shares, so the cells change size. An assignment names the cell that each row is in."""

    assignment: ShareAssignment

    def chances(self, assigned: Array) -> Array:
        return self.assignment.chances(self._sums(assigned, 1.0))

    def _cells(self, assigned: Array) -> tuple[Array, Array]:
        filled = self.experiment.layout.filled
        counts = filled(self._sums(assigned, 1.0))
        return np.stack([filled(self._sums(assigned, column)) / counts for column in self.values]), counts

    def _plots(self, assigned: Array) -> Array:
        return np.argsort(assigned[:, self._first_of_plots], axis=1)

    def _sums(self, assigned: Array, values: Array | float) -> Array:
        """(draws, W, 2): a value for each row, summed over the cells that the rows are put in."""
        table = self.experiment.layout.observed
        places = assigned + np.arange(len(assigned))[:, None] * table.size
        sums = np.bincount(places.ravel(), np.broadcast_to(values, places.shape).ravel(), len(places) * table.size)
        return sums.reshape(-1, *table.shape)


def redraws_shares(experiment: Experiment, sub_samples: bool) -> bool:
    """Whether a whole plot that changes arm has that arm's share of its units drawn afresh."""
    design = experiment.as_run
    return experiment.has_treated_shares and not (sub_samples or design.crossed_block or design.incomplete_block)


def rerun_of(experiment: Experiment, rows: Structure, moved: Term, sub_samples: bool) -> Rerun:
    """The re-randomisation of the factors `moved`. Whole cells move, unless their rows were randomised apart."""
    position, cell, y = experiment.rows
    outcome, response = [y], experiment.response
    if response.scale.family and response.totals is not None:
        outcome = [response.raw[position], response.totals[position]]
    values = np.vstack([*outcome, *(experiment.covariates.rows[position].T if experiment.covariates else ())])
    if experiment.between_plots(moved) and redraws_shares(experiment, sub_samples):
        return ShareRerun(experiment, ShareAssignment(experiment, set(moved)), cell, values)
    filled, atoms, counts = np.unique(cell, return_index=True, return_counts=True)
    means = run_means(values, counts)
    if experiment.between_plots(moved):
        # No assignment changes the means of incomplete blocks, which would only add noise. Counts must stay counts.
        if experiment.as_run.incomplete_block and not response.scale.family:
            plot, sub = np.divmod(filled, experiment.layout.subs)
            group = renumbered(experiment.plot_blocks[0][plot] * experiment.layout.subs + sub)
            means = np.vstack([means[0] - (np.bincount(group, means[0]) / np.bincount(group))[group], means[1:]])
        return Rerun(experiment, Assignment.of_whole_plots(experiment, filled, set(moved)), filled, means)
    unit = (*rows.units, cell if sub_samples else np.arange(len(cell)))[rows.stratum(moved)]
    atoms, values = (atoms, means) if nested(cell, unit) else (np.arange(len(cell)), values)
    units = [own[atoms] for own in rows.units]
    assignment = Assignment.inside_whole_plots(experiment, cell[atoms], renumbered(unit[atoms]), units, set(moved))
    return Rerun(experiment, assignment, cell[atoms], values)
