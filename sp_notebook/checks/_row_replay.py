"""Re-run a two-stage experiment without covariates, row by row, on potential outcomes built from its data.

The layout's slots (a block, an arm, a pattern of gaps) stay put. Each draw deals the physical whole plots
of a block to its slots, and the units of each whole plot to the sub-plot treatments.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.checks._replay import RefitMethod, Replay
from sp_notebook.design._assignment import Assignment
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._model import Observations
from sp_notebook.inference._prepare import Effort, Solver
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN, Method


@dataclass(frozen=True, eq=False)
class SimulatedRows:
    """Unit i of whole plot w gives `level[w, t] + unit[i]`; if binary, whether `unit[i] < level[w, t]`."""

    level: Array  # (W, T)
    unit: Array  # (N,), sorted by whole plot


class RowReplay(Replay[SimulatedRows]):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        experiment, self._residuals = analysis.experiment, analysis.residuals
        layout = self.layout = experiment.layout
        #: Sub-samples are averaged, because it is their sub-plot that was randomised.
        self.averaged = experiment.sub_sampled
        self.binary = experiment.response.binary and not self.averaged
        counts = np.ones_like(experiment.counts) if self.averaged else _planned_counts(experiment)
        sizes = counts.sum(1)
        self._plot = np.repeat(np.arange(len(sizes)), sizes)
        self.units, divisions = len(self._plot), counts[None]
        if (experiment.shares_follow_arm or experiment.impossible.any()) and not self.averaged:
            totals = np.maximum(layout.arm_totals(counts), 1) * ~experiment.impossible.reshape(layout.arms, -1)
            divisions = np.stack([_divide(sizes, row / row.sum()) for row in totals])
        self._planned, self._divisions = counts, divisions  # (W, K) and (1 or G, W, K)
        every = np.tile(np.arange(layout.subs), len(sizes))
        self._sub = np.stack([np.repeat(every, division.ravel()) for division in divisions])
        self._plots = Assignment.within(layout.block, layout.arm)
        self._units = Assignment.within(self._plot, self._sub[0])
        #: The counts of every draw, if they are all the same.
        self._counts = counts * layout.observed if (divisions == counts[0]).all() else None
        self.structure = Structure.of_whole_plots(layout, counts)
        has_errors = min(self._residuals.plot_df, self._residuals.cell_df) > 0
        self.methods = [
            method
            for method in (NEYMAN, MIXED, COMPLETELY_RANDOMIZED, CLASSICAL)
            if has_errors or not method.model_based
        ]

    def _model_refit(self, method: Method, solver: Solver) -> RefitMethod | None:
        """Whole plots alone are quick to fit, so the mixed model is shown, and the classical method if it matters."""
        wanted = method is MIXED or method in (self.analysis.method, self.analysis.recommended)
        quick = solver.effort is Effort.CLOSED_FORM or self._has_few_treatments or self.analysis.method.model_based
        return RefitMethod(solver, solver.values) if wanted and quick else None

    def outcomes(self, scenario: str, rng: np.random.Generator) -> SimulatedRows:
        """Residuals are scaled up for the degrees of freedom that fitting took from them."""
        layout, parts = self.layout, self._residuals
        plots = len(layout.arm)
        fixed = parts.treatment.ravel() + parts.block[layout.block, None]
        between = parts.plot * np.sqrt(ratio(plots - layout.blocks, parts.plot_df))
        inside, total = self._unit_residuals(rng)
        if scenario == "constant":
            level, unit = fixed + between[:, None], total
        else:
            level, unit = fixed + self._dealt_residuals(between, inside, rng), inside
        if self.binary:
            # Evenly spread thresholds give each whole plot very nearly its risk.
            sizes = np.bincount(self._plot)
            rank = np.arange(self.units) - (sizes.cumsum() - sizes)[self._plot]
            unit = (rank + rng.random(plots)[self._plot]) / sizes[self._plot]
            level = level + self.experiment.response.offset
        return SimulatedRows(level, unit)

    def _unit_residuals(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each unit's residual about its cell's mean, and about its whole plot's."""
        experiment, parts = self.experiment, self._residuals
        if self.averaged:
            cell = np.flatnonzero(self.layout.observed)
            inside = np.zeros(len(cell))
        else:
            _, cell, y = experiment.rows
            inside = y - experiment.means.ravel()[cell]
        plots, spare = len(parts.plot), len(cell) - int(self.layout.observed.sum())
        total = (inside + parts.cell.ravel()[cell]) * np.sqrt(ratio(len(cell) - plots, parts.cell_df + spare))
        inside = inside * np.sqrt(ratio(len(cell) - plots, spare))
        empty = np.flatnonzero(~self.layout.observed & (self._planned > 0))
        donors = np.concatenate([np.arange(len(cell)), rng.integers(len(cell), size=len(empty))])
        order = donors[np.argsort(np.concatenate([cell, empty]), kind="stable")]
        return inside[order], total[order]

    def _dealt_residuals(self, between: Array, inside: Array, rng: np.random.Generator) -> Array:
        """(W, T): for each arm, the whole plots' residual profiles dealt out anew, at that arm's spread."""
        layout, parts = self.layout, self._residuals
        within = parts.cell * np.sqrt(ratio(len(between) * (layout.subs - 1), parts.cell_df))
        # Dealing out the units adds their noise again, so take it out here, but keep a quarter of the spread.
        noise = np.mean(inside**2) * np.mean(1 / self._divisions[self._divisions > 0]) * (1 - 1 / layout.subs)
        within *= np.sqrt(np.maximum(1 - ratio(noise, np.mean(within**2)), 0.25))
        profiles = between[:, None] + within
        plots = layout.plots.sum(1)
        squares = layout.arm_totals(profiles**2).sum(1)
        pooled = squares.sum() / plots.sum()
        spread = np.sqrt((squares + pooled) / (plots + 1))  # one whole plot's worth of the pooled spread
        standard = ratio(profiles, spread[layout.arm, None])
        return np.concatenate([rng.permutation(standard) * own for own in spread], axis=1)

    def true_means(self, outcomes: SimulatedRows) -> Array:
        """(T,): the treatment means over all whole plots, weighted as the analysis weights them."""
        if self.binary:
            totals = [np.bincount(self._plot, outcomes.unit < level[self._plot]) for level in outcomes.level.T]
            means = np.transpose(totals) / np.bincount(self._plot)[:, None]
        else:
            means = outcomes.level + (np.bincount(self._plot, outcomes.unit) / np.bincount(self._plot))[:, None]
        weight = self._plot_weights
        return weight @ means / weight.sum()

    def draw(self, outcomes: SimulatedRows, rng: np.random.Generator, draws: int) -> Observations:
        layout = self.layout
        plots, subs = len(layout.arm), layout.subs
        order = self._plots.draw(rng, draws)
        slot = np.argsort(order, axis=1)[:, self._plot]
        arm = layout.arm[slot]
        sub = self._sub[0] if len(self._sub) == 1 else self._sub[arm, np.arange(self.units)]
        treatment = (self._plot * layout.arms + arm) * subs + sub  # as a position in the flattened (W, T)
        unit, level = outcomes.unit[self._units.draw(rng, draws)], outcomes.level.take(treatment)
        y = (unit < level).astype(float) if self.binary else unit + level

        cell = ((np.arange(draws)[:, None] * plots + slot) * subs + sub).ravel()
        counts = self._counts
        if counts is None:
            counts = self._divisions[layout.arm % len(self._divisions), order] * layout.observed
        means: Array = np.bincount(cell, y.ravel()).reshape(draws, plots, subs)
        squares: Array = np.zeros(means.shape)
        if self._divisions.max() > 1:  # otherwise a cell's one unit is its mean
            means = ratio(means, counts)
            squares = np.bincount(cell, (y.ravel() - means.ravel()[cell]) ** 2).reshape(means.shape)
        sizes = self.experiment.sizes
        data = Observations.of_cells(layout, means, counts, squares)
        return replace(data, sizes=sizes[order] if np.ptp(sizes) else sizes)


def _planned_counts(experiment: Experiment) -> Array:
    """(W, K): the rows of each cell, with one for a gap. A whole plot has at least two, as some arm may divide it."""
    counts = np.maximum(experiment.counts, experiment.empty_cells)
    return np.where(counts.sum(1, keepdims=True) < 2, 1, counts)


def _divide(sizes: Array, shares: Array) -> Array:
    """(W, K): each size split in these shares, with at least one unit for every treatment that has a share."""
    least = (shares > 0).astype(int)
    spare = (sizes - least.sum())[:, None]
    wanted = np.maximum(sizes[:, None] * shares - 1, 0)
    edges = np.rint(spare * ratio(wanted.cumsum(1), wanted.sum(1, keepdims=True))).astype(int)
    return least + np.diff(edges, prepend=0, axis=1)
