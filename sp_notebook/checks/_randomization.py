"""Randomisation tests of each term (docs/checks.md, "Randomisation tests")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, nested
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.checks._reruns import testable_terms
from sp_notebook.checks._share_rerun import ShareRerun
from sp_notebook.checks._units import as_randomised, over_rows
from sp_notebook.design._assignment import Assignment
from sp_notebook.design._codes import renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._share_assignment import ShareAssignment
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._model import Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._replicate_fit import RandomisationFit
from sp_notebook.inference._shuffles import run_means
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import NEYMAN
from sp_notebook.text._words import quoted

_TIES = 1e-7  # relative
_BATCH_VALUES = 60_000
_COLUMNS = ["term", "statistic", "p_value", "smallest_p", "assignments", "draws", "exact", "sharp_null"]


@dataclass(frozen=True, eq=False)
class Rerandomized:
    analysis: Analysis
    table: pd.DataFrame
    sub_samples: bool  # whether the rows of a cell moved together
    seed: int


@dataclass(frozen=True, eq=False)
class _Rerun:
    """The experiment with some factors re-randomised, while the others stay as they were."""

    experiment: Experiment
    assignment: Assignment
    cell: Array  # of each atom
    values: Array  # (columns, atoms): the outcome, and then any totals and covariates, which go where it goes

    @cached_property
    def _counts(self) -> Array:
        return np.unique(self.cell, return_counts=True)[1]

    def chances(self, order: Array) -> Array:
        """(draws,): in proportion to the probability of each assignment."""
        return np.ones(len(order))

    def observations(self, order: Array) -> Observations:
        """The experiments in which each slot holds the atom that `order` (draws, atoms) names."""
        sizes = self.experiment.sizes
        if np.ptp(sizes):
            plot = self.cell // self.experiment.layout.subs
            sizes = sizes[plot[order[:, np.searchsorted(plot, np.arange(len(sizes)))]]]
        means = run_means(self.values.take(order, 1), self._counts)
        response = self.experiment.response
        totals, rest = (means[1], means[2:]) if response.scale.family else (None, means[1:])
        return Observations(
            means[0], self._counts, covariates=np.moveaxis(rest, 0, -1) if len(rest) else None, sizes=sizes,
            noise=response.noise, offset=response.offset, totals=totals,
        )  # fmt: skip


def _moved(experiment: Experiment, rows: Structure, term: Term) -> Term:
    """The term's randomised factors of the earliest stage."""
    axes = [axis for axis in term if axis not in experiment.unrandomised]
    whole = [axis for axis in range(len(experiment.whole_factors)) if axis not in experiment.unrandomised]
    if set(axes) & set(whole):
        return tuple(axis for axis in whole if axis in axes or experiment.as_run.crossed_block)
    return tuple(axis for axis in axes if rows.stratum((axis,)) == rows.stratum((axes[0],)))


def redraws_shares(experiment: Experiment, sub_samples: bool) -> bool:
    """Whether a whole plot that changes arm has that arm's share of its units drawn afresh."""
    design = experiment.as_run
    return experiment.has_treated_shares and not (sub_samples or design.crossed_block or design.incomplete_block)


def _rerun(experiment: Experiment, rows: Structure, moved: Term, sub_samples: bool) -> _Rerun | ShareRerun:
    """Whole cells move, unless their rows were randomised apart."""
    if experiment.between_plots(moved) and redraws_shares(experiment, sub_samples):
        return ShareRerun(experiment, ShareAssignment(experiment, set(moved)))
    position, cell, y = experiment.rows
    filled, atoms, counts = np.unique(cell, return_index=True, return_counts=True)
    outcome, response = [y], experiment.response
    if response.scale.family and response.totals is not None:
        outcome = [response.raw[position], response.totals[position]]
    values = np.vstack([*outcome, *(experiment.covariates.rows[position].T if experiment.covariates else ())])
    means = run_means(values, counts)
    if experiment.between_plots(moved):
        # No assignment changes the means of incomplete blocks, which would only add noise. Counts must stay counts.
        if experiment.as_run.incomplete_block and not response.scale.family:
            plot, sub = np.divmod(filled, experiment.layout.subs)
            group = renumbered(experiment.plot_blocks[0][plot] * experiment.layout.subs + sub)
            means = np.vstack([means[0] - (np.bincount(group, means[0]) / np.bincount(group))[group], means[1:]])
        return _Rerun(experiment, Assignment.of_whole_plots(experiment, filled, set(moved)), filled, means)
    unit = (*rows.units, cell if sub_samples else np.arange(len(cell)))[rows.stratum(moved)]
    atoms, values = (atoms, means) if nested(cell, unit) else (np.arange(len(cell)), values)
    units = [own[atoms] for own in rows.units]
    assignment = Assignment.inside_whole_plots(experiment, cell[atoms], renumbered(unit[atoms]), units, set(moved))
    return _Rerun(experiment, assignment, cell[atoms], values)


def _test(
    analysis: Analysis, rerun: _Rerun | ShareRerun, terms: list[Term], draws: int, rng: np.random.Generator,
    advance: Callable[[int], object],
) -> list[tuple[float, float, float, float, int, bool]]:  # fmt: skip
    experiment, assignment, total = analysis.experiment, rerun.assignment, rerun.assignment.count()
    listed = total <= draws

    def statistics(fit: Fit) -> Array:
        own = cast(RandomisationFit, fit)
        return np.stack([own.statistic(term, analysis.neyman.tested[term] or []) for term in terms], axis=-1)

    solver = prepare(analysis.fits().model.for_method(NEYMAN))
    observed = statistics(analysis.neyman.fit)
    if experiment.as_run.incomplete_block:
        observed = statistics(solver.fit(rerun.observations(np.arange(len(rerun.cell))[None])))[0]
    size = max(1 if experiment.covariates else 16, _BATCH_VALUES // max(len(rerun.cell), solver.values))
    drawn = (assignment.draw(rng, min(size, draws - start)) for start in range(0, draws, size))
    found, chances = [], []
    for order in assignment.listing(size) if listed else drawn:
        found.append(statistics(solver.fit(rerun.observations(order))))
        if listed:
            chances.append(rerun.chances(order))
        advance(len(order))
    values = np.concatenate(found)
    advance(draws - len(values))
    extreme = values >= observed * (1 - _TIES)
    if listed:
        most, weights = values >= values.max(0) * (1 - _TIES), np.concatenate(chances)
        p_values, smallest = (np.average(own, axis=0, weights=weights) for own in (extreme, most))
    else:
        p_values, smallest = (extreme.sum(0) + 1) / (draws + 1), np.full(len(terms), 1 / (draws + 1))
    return [(*row, total, len(values), listed) for row in zip(observed, p_values, smallest, strict=True)]


def randomization_test(
    analysis: Analysis, draws: int, seed: int, sub_samples: bool | None, progress: Progress
) -> Rerandomized:
    """A p-value for each term, from every assignment if there are at most `draws`, and else from that many."""
    experiment = analysis.experiment
    if experiment.layout.confounded:
        raise SplitPlotError(
            "In confounded blocks no factor can be re-randomised by itself, so there is no randomisation test of one. "
            "The tests of the default method rest on the randomisation too."
        )
    structure = as_randomised(experiment, over_rows(experiment, analysis.fits(False).model.structure))
    if sub_samples is None:
        sub_samples = experiment.sample_column is not None or experiment.sub_sampled
    families: dict[Term, list[str]] = {}
    rows, testable = {}, testable_terms(analysis, analysis.neyman)
    for name, term in experiment.terms.items():
        moved = _moved(experiment, structure, term)
        if moved and name in testable:
            families.setdefault(moved, []).append(name)
        why = "too few outcomes to test" if moved else "not randomised, so not tested"
        rows[name] = [name, np.nan, np.nan, np.nan, np.nan, 0, False, why]

    with progress_bar(draws * len(families), progress) as advance:
        for index, (moved, names) in enumerate(families.items()):
            rerun = _rerun(experiment, structure, moved, sub_samples)
            redrawn = [experiment.factors[axis].name for axis in moved]
            if isinstance(rerun, ShareRerun):
                redrawn.append(experiment.sub_factors[0].name)
            null = f"{quoted(redrawn)} {'has' if len(redrawn) == 1 else 'have'} no effect on any unit"
            terms, rng = [experiment.terms[name] for name in names], np.random.default_rng([seed, index])
            for name, values in zip(names, _test(analysis, rerun, terms, draws, rng, advance), strict=True):
                rows[name] = [name, *values, null]
    table = pd.DataFrame(rows.values(), columns=_COLUMNS)
    return Rerandomized(analysis, table, sub_samples or analysis.fits(sub_samples).model.sub_samples, seed)
