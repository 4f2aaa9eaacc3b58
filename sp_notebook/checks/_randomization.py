"""Randomisation tests of each term (docs/methods.md, "Randomisation tests")."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook._progress import Progress, progress_bar
from sp_notebook._words import quoted
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._codes import compact
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _replicates
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._layout import Array
from sp_notebook.inference._shuffles import Shuffles, cell_means
from sp_notebook.inference._term_tests import statistic

_TIES = 1e-7  # relative
_BATCH_VALUES = 60_000
_COLUMNS = ["term", "statistic", "p_value", "smallest_p", "assignments", "draws", "exact", "sharp_null"]


@dataclass(frozen=True, eq=False)
class Rerandomized:
    analysis: Analysis
    table: pd.DataFrame
    sub_samples: bool
    seed: int


@dataclass(frozen=True, eq=False)
class _Scheme:
    """How some factors are re-randomised while the others stay as they were."""

    shuffles: Shuffles
    items: int
    refit: Callable[[Array], _replicates.Fit]


def _split_levels(index: Array, shape: tuple[int, ...], moved: list[int]) -> tuple[Array, Array]:
    """Two codes for each position in a grid: of the factors that stay, and of those that move."""
    levels = np.unravel_index(index, shape)
    moving = np.ravel_multi_index([level * (axis in moved) for axis, level in enumerate(levels)], shape)
    return index - moving, moving


def _over_whole_plots(experiment: Experiment, moved: list[int]) -> _Scheme:
    layout = experiment.layout
    fixed, label = _split_levels(layout.arm, layout.whole_shape, moved)
    group = fixed * layout.blocks + layout.block
    if not layout.observed.all():
        pattern = np.unique(layout.observed, axis=0, return_inverse=True)[1].ravel()
        group = group * (pattern.max() + 1) + pattern
    equal = np.ptp(experiment.sizes) == 0

    def refit(order: Array) -> _replicates.Fit:
        sizes = experiment.sizes if equal else experiment.sizes[order]
        return _replicates.fit(layout, experiment.means.take(order, 0), sizes)

    return _Scheme(Shuffles(compact(group)[0], label), len(label), refit)


def _inside_whole_plots(experiment: Experiment, moved: list[int], sub_samples: bool) -> _Scheme:
    layout = experiment.layout
    if sub_samples:
        cell = np.flatnonzero(layout.observed)
        values, counts = experiment.means.ravel()[cell], layout.observed.astype(int)
    else:
        (_, cell, values), counts = experiment.rows, experiment.counts
    plot, sub = np.divmod(cell, layout.subs)
    fixed, label = _split_levels(sub, layout.sub_shape, moved)

    def refit(order: Array) -> _replicates.Fit:
        return _replicates.fit(layout, cell_means(values[order], counts), experiment.sizes)

    return _Scheme(Shuffles(plot * layout.subs + fixed, label), len(label), refit)


def _batches(scheme: _Scheme, draws: int, listed: bool, rng: np.random.Generator, size: int) -> Iterator[Array]:
    if listed:
        return scheme.shuffles.listing(size)
    return (scheme.shuffles.draw(rng, min(size, draws - start)) for start in range(0, draws, size))


def _test(
    analysis: Analysis, scheme: _Scheme, terms: list[Term], draws: int, rng: np.random.Generator,
    advance: Callable[[int], object],
) -> list[tuple[float, float, float, float, int, bool]]:  # fmt: skip
    experiment, total = analysis.experiment, scheme.shuffles.count()
    listed = total <= draws

    def statistics(fit: _replicates.Fit) -> Array:
        return np.stack([statistic(fit, term, analysis.testable, experiment.noise) for term in terms], axis=-1)

    observed = statistics(analysis.fit)
    size = max(16, _BATCH_VALUES // max(scheme.items, experiment.means.size))
    found = []
    for order in _batches(scheme, draws, listed, rng, size):
        found.append(statistics(scheme.refit(order)))
        advance(len(order))
    values = np.concatenate(found)
    advance(draws - len(values))
    extreme = (values >= observed * (1 - _TIES)).sum(0)
    if listed:
        p_values, smallest = extreme / total, (values >= values.max(0) * (1 - _TIES)).sum(0) / total
    else:
        p_values, smallest = (extreme + 1) / (draws + 1), np.full(len(terms), 1 / (draws + 1))
    return [(*row, total, len(values), listed) for row in zip(observed, p_values, smallest, strict=True)]


def randomization_test(
    analysis: Analysis, draws: int, seed: int, sub_samples: bool | None, progress: Progress
) -> Rerandomized:
    experiment = analysis.experiment
    outer = len(experiment.whole_factors)
    sub_samples = experiment.sample_column is not None if sub_samples is None else sub_samples
    families: dict[Term, list[str]] = {}
    rows = {}
    for name, term in experiment.terms.items():
        if all(analysis.testable[axis].sum() > 1 for axis in term):
            families.setdefault(tuple(axis for axis in term if axis < outer) or term, []).append(name)
        rows[name] = [name, np.nan, np.nan, np.nan, np.nan, 0, False, "too few outcomes to test"]

    with progress_bar(draws * len(families), progress) as advance:
        for index, (moved, names) in enumerate(families.items()):
            if moved[0] < outer:
                scheme = _over_whole_plots(experiment, list(moved))
            else:
                scheme = _inside_whole_plots(experiment, [axis - outer for axis in moved], sub_samples)
            factors = quoted(experiment.factors[axis].name for axis in moved)
            null = f"{factors} {'has' if len(moved) == 1 else 'have'} no effect on any unit"
            terms, rng = [experiment.terms[name] for name in names], np.random.default_rng([seed, index])
            for name, values in zip(names, _test(analysis, scheme, terms, draws, rng, advance), strict=True):
                rows[name] = [name, *values, null]
    table = pd.DataFrame(rows.values(), columns=_COLUMNS)
    return Rerandomized(analysis, table, sub_samples, seed)
