"""An experiment's units, laid over its rows or over every cell of its table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._codes import distinct_units, renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.inference._structure import Structure
from sp_notebook.model._factorial import FactorialModel


def among(structure: Structure, kept: Array) -> Structure:
    """The structure of the observations `kept`, which may repeat."""
    blocks = tuple(block[kept] for block in structure.blocks)
    units = tuple(renumbered(unit[kept]) for unit in structure.units)
    treatment, counts = structure.treatment[kept], structure.counts[kept]
    return replace(structure, treatment=treatment, counts=counts, blocks=blocks, units=units)


def over_rows(model: FactorialModel) -> Structure:
    """The model's structure, with an observation for each of `experiment.rows`."""
    rows = among(model.structure, model.row_observations)
    return replace(rows, counts=np.ones(len(rows.counts), int))


def as_randomised(experiment: Experiment, rows: Structure) -> Structure:
    """`over_rows` without the units that random sites add, to which nothing was randomised."""
    if not experiment.options.random_sites:
        return rows
    units = distinct_units({name: codes[experiment.rows[0]] for name, codes in experiment.units_as_run.items()})[0]
    return replace(rows, units=tuple(units.values()), names=(*units, rows.names[-1]))


def over_cells(experiment: Experiment, rows: Structure) -> Structure:
    """The structure with an observation for each cell, empty or not.

    An empty cell may have no row to name its units, so a unit is taken as the factors that are constant in it, inside
    the smallest whole plot or block that holds it.
    """
    layout, row_plot = experiment.layout, experiment.rows[1] // experiment.layout.subs
    cell = np.arange(layout.observed.size)
    treatment = layout.treatment(cell)
    units: dict[str, Array] = {}
    holders = [np.arange(len(layout.arm)), *experiment.plot_blocks, layout.site, np.zeros_like(layout.arm)]
    for name, unit, axes in zip(rows.names, rows.units, rows.constant_axes, strict=False):
        holder = next(own for own in holders if nested(unit, own[row_plot]))[cell // layout.subs]
        own = renumbered(holder * layout.subs + split_levels(treatment, layout.shape, axes)[1] % layout.subs)
        if own.max() + 1 < len(cell) and not any(nested(own, u) and nested(u, own) for u in units.values()):
            units[name] = own
    units = dict(sorted(units.items(), key=lambda pair: pair[1].max()))
    a_row = np.searchsorted(row_plot, cell // layout.subs)  # of each cell's whole plot
    blocks, counts = tuple(block[a_row] for block in rows.blocks), np.ones(len(cell), int)
    return Structure(layout.shape, treatment, counts, blocks, tuple(units.values()), (*units, rows.names[-1]))


def untreated(experiment: Experiment, structure: Structure) -> Structure:
    """The same units, as in a trial whose only factors are its sites and times."""
    return replace(structure, treatment=split_levels(structure.treatment, structure.shape, experiment.unrandomised)[1])


def covariate_parts(values: Array | None, plot: Array) -> Array:
    """Each column's whole-plot mean and the rest, as the estimator takes them. A part that is constant is left out."""
    if values is None:
        return np.empty((len(plot), 0))
    sums = np.zeros((plot.max() + 1, values.shape[1]))
    np.add.at(sums, plot, values)
    means = (sums / np.bincount(plot)[:, None])[plot]
    parts = np.hstack([means, values - means])
    return parts[:, np.ptp(parts, axis=0) > 1e-9]
