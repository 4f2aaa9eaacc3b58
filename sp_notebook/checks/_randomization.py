"""Randomisation tests of each term (docs/checks.md, "Randomisation tests")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.checks._reruns import Rerun, ShareRerun, rerun_of
from sp_notebook.checks._units import as_randomised, over_rows
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._replicate_fit import RandomisationFit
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


def testable_terms(analysis: Analysis, answer: Answer) -> set[str]:
    """The terms with two levels left in each factor, and an error that the covariates have not used up."""
    experiment = analysis.experiment
    names = {name for name, term in experiment.terms.items() if analysis.neyman.tested[term]}
    return names - set(answer.tests["term"][answer.tests["statistic"].isna()]) if experiment.covariates else names


def _moved(experiment: Experiment, rows: Structure, term: Term) -> Term:
    """The term's randomised factors of the earliest stage."""
    axes = [axis for axis in term if axis not in experiment.unrandomised]
    whole = [axis for axis in range(len(experiment.whole_factors)) if axis not in experiment.unrandomised]
    if set(axes) & set(whole):
        return tuple(axis for axis in whole if axis in axes or experiment.as_run.crossed_block)
    return tuple(axis for axis in axes if rows.stratum((axis,)) == rows.stratum((axes[0],)))


def _test(
    analysis: Analysis, rerun: Rerun, terms: list[Term], draws: int, rng: np.random.Generator,
    advance: Callable[[int], object],
) -> list[tuple[float, float, float, float, int, bool]]:  # fmt: skip
    """For each term, the columns of the table from `statistic` to `exact`."""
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
    structure = as_randomised(experiment, over_rows(analysis.fits(False).model))
    if sub_samples is None:
        sub_samples = experiment.sample_column is not None or experiment.sub_sampled
    by_moved: dict[Term, list[str]] = {}  # the terms that share one re-randomisation
    rows, testable = {}, testable_terms(analysis, analysis.neyman)
    for name, term in experiment.terms.items():
        moved = _moved(experiment, structure, term)
        if moved and name in testable:
            by_moved.setdefault(moved, []).append(name)
        why = "too few outcomes to test" if moved else "not randomised, so not tested"
        rows[name] = [name, np.nan, np.nan, np.nan, np.nan, 0, False, why]

    with progress_bar(draws * len(by_moved), progress) as advance:
        for index, (moved, names) in enumerate(by_moved.items()):
            rerun = rerun_of(experiment, structure, moved, sub_samples)
            redrawn = [experiment.factors[axis].name for axis in moved]
            if isinstance(rerun, ShareRerun):
                redrawn.append(experiment.sub_factors[0].name)
            null = f"{quoted(redrawn)} {'has' if len(redrawn) == 1 else 'have'} no effect on any unit"
            terms, rng = [experiment.terms[name] for name in names], np.random.default_rng([seed, index])
            for name, values in zip(names, _test(analysis, rerun, terms, draws, rng, advance), strict=True):
                rows[name] = [name, *values, null]
    table = pd.DataFrame(rows.values(), columns=_COLUMNS)
    return Rerandomized(analysis, table, sub_samples or analysis.fits(sub_samples).model.sub_samples, seed)
