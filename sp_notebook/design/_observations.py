"""An experiment as the models take it: observations, grouped into the design's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sp_notebook.design._codes import combine, compact
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import PLOT
from sp_notebook.inference._layout import Array
from sp_notebook.inference._structure import Observations, Structure, nested


def observations(experiment: Experiment, sub_samples: bool) -> Observations:
    """With two stages, `sub_samples` makes a cell of several rows a unit with an error of its own."""
    if not experiment.two_stage:
        rows = experiment.rows[0]
        return _grouped(experiment, {name: codes[rows] for name, codes in experiment.row_units.items()})
    if experiment.covariates:
        cell = experiment.rows[1]
        apart = sub_samples and experiment.counts.max() > 1
        return _grouped(
            experiment, {PLOT: cell // experiment.layout.subs, "sub-plot": cell if apart else np.arange(len(cell))}
        )
    structure, several = Structure.of_whole_plots(experiment.layout, experiment.counts), experiment.counts.max() > 1
    if sub_samples and several:
        units = (*structure.units, np.arange(len(structure.counts)))
        structure = replace(structure, units=units, names=(*structure.names, "sampling"))
    inside = float(experiment.cells.squares.sum()) if several else 0.0
    return Observations(structure, experiment.means[experiment.layout.observed], inside)


def _grouped(experiment: Experiment, groupings: Mapping[str, Array]) -> Observations:
    """`groupings` are over `experiment.rows`. Rows that none of them tells apart become one observation."""
    (rows, cell, y), layout, design = experiment.rows, experiment.layout, experiment.design
    units: dict[str, Array] = {}
    last = "residual" if design.units else "sampling"
    for name, codes in sorted(((n, compact(own)[0]) for n, own in groupings.items()), key=lambda pair: pair[1].max()):
        if int(codes.max()) + 1 == len(rows):
            last = name
        elif not any(codes.max() == other.max() and nested(codes, other) for other in units.values()):
            units[name] = codes.astype(np.intp)
    finest = [np.arange(len(rows))] if experiment.covariates else [compact(cell)[0], *units.values()]
    observation, size = combine(finest, [int(codes.max()) + 1 for codes in finest])
    first, counts = np.empty(size, np.intp), np.bincount(observation)
    first[observation] = np.arange(len(rows))
    values, (plot, sub) = np.bincount(observation, y) / counts, np.divmod(cell[first], layout.subs)
    blocks = [layout.block[plot]] * (layout.blocks > 1 and not design.site)
    if experiment.row_crossed is not None and not design.site:
        blocks.append(compact(experiment.row_crossed[rows[first]])[0].astype(np.intp))
    structure = Structure(
        layout.shape, layout.arm[plot] * layout.subs + sub, counts, tuple(blocks),
        tuple(codes[first] for codes in units.values()), (*units, last),
    )  # fmt: skip
    covariates = experiment.covariates.rows[rows] if experiment.covariates else None
    return Observations(structure, values, float(((y - values[observation]) ** 2).sum()), covariates)
