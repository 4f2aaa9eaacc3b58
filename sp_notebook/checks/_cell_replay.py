"""Re-run an experiment of any design, one cell at a time (docs/checks.md, "Coverage for your own design").

Every cell of the table, empty or not, is a *place* with a residual from each of its units and its own covariates.
The slots (a treatment, a block, a gap) stay put, and each draw deals the places to them as the experiment did.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.checks._replay import Replay
from sp_notebook.checks._units import among, covariate_parts, over_cells, over_rows, untreated
from sp_notebook.design._assignment import Assignment
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.inference._model import Observations
from sp_notebook.inference._stratum_errors import split
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, NEYMAN


@dataclass(frozen=True, eq=False)
class _Varying:
    """One stratum's residuals, dealt anew for each treatment that its units can get."""

    unit: Array  # (places,)
    pool: Array  # (units,)
    shift: Array  # (T,)
    spread: Array  # (T,)

    def __call__(self, place: Array, treatment: Array | int) -> Array:
        return self.spread[treatment] * self.pool[(self.unit[place] + self.shift[treatment]) % len(self.pool)]


@dataclass(frozen=True, eq=False)
class SimulatedCells:
    """The potential outcomes: call it for that of each place under a treatment."""

    means: Array  # (T,)
    own: Array  # (places,), what a place adds under every treatment
    varying: list[_Varying]
    thresholds: Array | None  # (places,), for a yes/no outcome

    def __call__(self, place: Array, treatment: Array | int) -> Array:
        level = self.means[treatment] + self.own[place] + sum(part(place, treatment) for part in self.varying)
        return level if self.thresholds is None else 1.0 * (self.thresholds[place] < level)


def _assignment(experiment: Experiment, grid: Structure) -> Assignment:
    cell, whole = np.arange(len(grid.treatment)), len(experiment.whole_factors)
    stages: dict[int, set[int]] = {}
    for axis in sorted({*range(whole, len(grid.shape))} - experiment.unrandomised):
        stages.setdefault(grid.stratum((axis,)), set()).add(axis)
    units = (*grid.units, cell)
    assignment = Assignment.of_whole_plots(experiment, cell, {*range(whole)} - experiment.unrandomised)
    for stratum, axes in stages.items():
        assignment += Assignment.inside_whole_plots(experiment, cell, units[stratum], grid.units, axes)
    return assignment


class CellReplay(Replay[SimulatedCells]):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        experiment, layout = analysis.experiment, analysis.experiment.layout
        self._means = analysis.residuals.treatment.ravel()
        self.averaged = bool(experiment.counts.max() > 1)
        self.binary = experiment.response.binary and not self.averaged
        grid = self._grid = over_cells(experiment, over_rows(analysis.fits(False).model))
        seen = self._seen = np.flatnonzero(layout.observed)
        self.units, self.structure = len(grid.treatment), among(grid, seen)
        self._assignment = _assignment(experiment, grid)

        # An empty cell borrows the covariates of another in its whole plot.
        cells = np.arange(self.units)
        plots = cells // layout.subs
        self._donor = np.searchsorted(seen, np.where(layout.observed.ravel(), cells, plots * layout.subs))
        self._covariates = experiment.cell_covariates
        parts = covariate_parts(self._covariates, plots[seen])
        errors = self.errors = split(
            self.structure, experiment.means.ravel()[seen], parts, 10 * experiment.response.noise
        )
        blocks = (own[block] - own[block].mean() for own, block in zip(errors.blocks, grid.blocks, strict=True))
        self._fixed = (parts @ errors.slopes)[self._donor] + sum(blocks)
        self._untreated = untreated(experiment, grid)
        self._untreated_df = self._untreated.error_df_with(parts[self._donor])
        self.methods = [NEYMAN, COMPLETELY_RANDOMIZED]
        if errors.df.min() > 0:
            self.methods.append(CLASSICAL)

    def outcomes(self, scenario: str, rng: np.random.Generator) -> SimulatedCells:
        errors = self.errors
        means = self._means + self.experiment.response.offset if self.binary else self._means
        units, pools = (*self._grid.units, np.arange(self.units)), []
        for unit, stratum in zip(units, errors.strata, strict=True):
            pools.append(rng.choice(stratum.residuals, unit.max() + 1))  # for the units that were lost
            pools[-1][unit[self._seen[stratum.first]]] = stratum.residuals
        if scenario == "constant" and not self.binary:
            # Fitting took degrees of freedom from each stratum, so it is scaled back up to its mean square.
            total = np.sum([pool[unit] for pool, unit in zip(pools, units, strict=True)], axis=0)
            parts = split(self._untreated, total).parts
            scales = np.sqrt(ratio(errors.mean_squares * np.maximum(self._untreated_df, 0), (parts**2).sum(1)))
            return SimulatedCells(means, self._fixed + scales @ parts, [], None)
        spreads = np.sqrt(errors.variances)
        pools = [sd * ratio(pool - pool.mean(), pool.std()) for pool, sd in zip(pools, spreads, strict=True)]
        # A yes/no outcome's own noise comes from its threshold, and not from the last stratum.
        larger = range(len(units) - 1 if self.binary else len(units))
        thresholds = rng.random(self.units) if self.binary else None
        if scenario == "constant":
            return SimulatedCells(means, self._fixed + sum(pools[at][units[at]] for at in larger), [], thresholds)
        return SimulatedCells(
            means, self._fixed, [self._dealt(at, units[at], pools[at], rng) for at in larger], thresholds
        )

    def _dealt(self, index: int, unit: Array, pool: Array, rng: np.random.Generator) -> _Varying:
        """Each treatment has its own spread, with one unit's worth of the pooled one."""
        stratum, treatments = self.errors.strata[index], np.arange(len(self._means))
        label = split_levels(treatments, self._grid.shape, self._grid.constant_axes[index])[1]
        own = label[self.structure.treatment[stratum.first]]
        squares, df = (np.bincount(own, values, len(label)) + 1 for values in (stratum.squares, stratum.share))
        shift = rng.integers(len(pool), size=len(label))
        return _Varying(unit, rng.permutation(pool), shift[label], np.sqrt(squares / df)[label])

    def true_means(self, outcomes: SimulatedCells) -> Array:
        """(T,): each treatment's mean over the places at its site and time, weighted as the analysis weights them."""
        experiment, treatments = self.experiment, np.arange(len(self._means))
        setting = split_levels(treatments, self._grid.shape, experiment.unrandomised)[1]
        weights, truth = np.repeat(self._plot_weights, experiment.layout.subs), np.zeros(len(treatments))
        for own in np.unique(setting[self._grid.treatment]):
            places = np.flatnonzero(setting[self._grid.treatment] == own)
            for treatment in treatments[setting == own]:
                truth[treatment] = outcomes(places, treatment) @ weights[places] / weights[places].sum()
        return truth

    def draw(self, outcomes: SimulatedCells, rng: np.random.Generator, draws: int) -> Observations:
        subs, sizes, order = self.experiment.layout.subs, self.experiment.sizes, self._assignment.draw(rng, draws)
        places = order[:, self._seen]
        return Observations(
            outcomes(places, self.structure.treatment),
            self.structure.counts,
            covariates=None if self._covariates is None else self._covariates[self._donor[places]],
            sizes=sizes[order[:, ::subs] // subs] if np.ptp(sizes) else sizes,
        )
