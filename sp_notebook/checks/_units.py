"""An experiment's units, laid over its rows or over every cell of its table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._codes import compact
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._structure import Structure


def codes(values: Array) -> Array:
    return compact(values)[0].astype(np.intp)


def treatments(experiment: Experiment, cell: Array) -> Array:
    plot, sub = np.divmod(cell, experiment.layout.subs)
    return experiment.layout.arm[plot] * experiment.layout.subs + sub


def split_levels(index: Array, shape: tuple[int, ...], axes: set[int]) -> tuple[Array, Array]:
    """Two codes for each position in a grid: of the other factors, and of those in `axes`."""
    own = np.ravel_multi_index([level * (a in axes) for a, level in enumerate(np.unravel_index(index, shape))], shape)
    return index - own, own


def plot_sites(experiment: Experiment) -> Array:
    layout = experiment.layout
    return layout.arm // (layout.arms // layout.sites)


def plot_blocks(experiment: Experiment) -> list[Array]:
    """Each whole plot's block and, in a Latin square, its crossed block. No two sites share one."""
    (rows, cell, _), layout = experiment.rows, experiment.layout
    if experiment.row_crossed is None:
        return [layout.block.astype(np.intp)]
    crossed = np.empty(len(layout.arm), np.intp)
    crossed[cell // layout.subs] = experiment.row_crossed[rows]
    return [layout.block.astype(np.intp), codes(plot_sites(experiment) * (crossed.max() + 1) + crossed)]


def _fixed_blocks(experiment: Experiment, cell: Array) -> tuple[Array, ...]:
    blocks = [] if experiment.design.site else plot_blocks(experiment)
    return tuple(block[cell // experiment.layout.subs] for block in blocks if block.any())


def over_rows(experiment: Experiment, structure: Structure) -> Structure:
    """The models' structure, with an observation for each of `experiment.rows`."""
    rows, cell, _ = experiment.rows
    if experiment.two_stage:
        units = [cell // experiment.layout.subs, cell][: len(structure.units)]
    else:
        units = [experiment.row_units[name][rows] for name in structure.names[:-1]]
    return replace(
        structure, treatment=treatments(experiment, cell), counts=np.ones(len(cell), int),
        blocks=_fixed_blocks(experiment, cell), units=tuple(map(codes, units)),
    )  # fmt: skip


def over_cells(experiment: Experiment, rows: Structure) -> Structure:
    """With an observation for each cell, empty or not.

    An empty cell may have no row to name its units, so a unit is taken as the factors that are constant in it, inside
    the smallest whole plot or block that holds it.
    """
    layout, row_plot = experiment.layout, experiment.rows[1] // experiment.layout.subs
    cell = np.arange(layout.observed.size)
    treatment = treatments(experiment, cell)
    units: dict[str, Array] = {}
    holders = [np.arange(len(layout.arm)), *plot_blocks(experiment), plot_sites(experiment), 0 * layout.arm]
    for name, unit, axes in zip(rows.names, rows.units, rows.constant_axes, strict=False):
        holder = next(own for own in holders if nested(unit, own[row_plot]))[cell // layout.subs]
        own = codes(holder * layout.subs + split_levels(treatment, layout.shape, axes)[1] % layout.subs)
        if own.max() + 1 < len(cell) and not any(nested(own, u) and nested(u, own) for u in units.values()):
            units[name] = own
    units = dict(sorted(units.items(), key=lambda pair: pair[1].max()))
    return Structure(
        layout.shape, treatment, np.ones(len(cell), int), _fixed_blocks(experiment, cell), tuple(units.values()),
        (*units, rows.names[-1]),
    )  # fmt: skip


def untreated(experiment: Experiment, structure: Structure) -> Structure:
    """The same units, as in a trial whose only factors are its sites and times."""
    return replace(structure, treatment=split_levels(structure.treatment, structure.shape, experiment.unrandomised)[1])


def among(structure: Structure, kept: Array) -> Structure:
    """Of some of the observations."""
    return replace(
        structure, treatment=structure.treatment[kept], counts=structure.counts[kept],
        blocks=tuple(block[kept] for block in structure.blocks), units=tuple(codes(u[kept]) for u in structure.units),
    )  # fmt: skip


def covariate_parts(values: Array | None, plot: Array) -> Array:
    """Each column's whole-plot mean and the rest, as the estimator takes them. A part that is constant is left out."""
    if values is None:
        return np.empty((len(plot), 0))
    sums = np.zeros((plot.max() + 1, values.shape[1]))
    np.add.at(sums, plot, values)
    means = (sums / np.bincount(plot)[:, None])[plot]
    parts = np.hstack([means, values - means])
    return parts[:, np.ptp(parts, axis=0) > 1e-9]
