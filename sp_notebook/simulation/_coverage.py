"""`coverage` and `coverage_study`: how often each method's intervals hold the true effects."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook._shown import Shown
from sp_notebook.inference._contrasts import PAPER_TERMS, PAPER_WEIGHTS
from sp_notebook.inference._layout import Array
from sp_notebook.simulation._paper_methods import METHODS, Job, run_chunks
from sp_notebook.simulation._populations import ADDITIVITIES, OUTCOME_TYPES, checked_size, simulate_outcomes
from sp_notebook.simulation._runner import Progress, progress_bar, run
from sp_notebook.simulation._tally import Tally, covers
from sp_notebook.theory._allocation import Allocation
from sp_notebook.theory._potential_outcomes import PotentialOutcomes, tolerance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Shown):
    """`table`: method, term, coverage (0 to 1), mc_error, mean_width, bias, failed, boundary, draws.

    A failed fit counts as a miss. `intervals` holds the first 100 draws: method, term, draw, estimate,
    conf_low, conf_high, truth, covered.
    """

    table: pd.DataFrame
    intervals: pd.DataFrame
    alpha: float
    interval: str
    seed: int

    def plot(self, ax: Axes | None = None) -> Figure:
        """Bars that grow from the promised level."""
        return self._draw("coverage", ax)

    def plot_intervals(self, term: str = "A", method: str | None = None, ax: Axes | None = None) -> Figure:
        """The first 100 intervals with the misses marked: one panel for `method`, or one for each."""
        methods = list(self.table["method"].unique())
        if method is not None or ax is not None:
            methods = [_arguments.choice("method", method or methods[0], methods)]
        return self._draw("intervals", _arguments.choice("term", term, PAPER_TERMS), methods, ax)


@dataclass(frozen=True, eq=False, repr=False)
class CoverageStudy(Shown):
    """`table` is that of `Coverage`, led by outcome_type, additivity, whole_plots and sub_plots."""

    table: pd.DataFrame
    alpha: float
    interval: str
    seed: int

    def plot(self, size: tuple[int, int] | None = None) -> Figure:
        """The paper's figure, for the first size unless another is named."""
        sizes = list(dict.fromkeys(zip(self.table["whole_plots"], self.table["sub_plots"], strict=True)))
        if size is not None and tuple(size) not in sizes:
            raise SplitPlotError(f"The study has no size {size}. Its sizes are {sizes}.")
        return self._draw("study", sizes[0] if size is None else tuple(size))


def coverage(
    science: PotentialOutcomes | Any,
    *,
    high_plots: int | None = None,
    high_units: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    interval: Literal["t", "normal"] = "t",
    alpha: float = 0.05,
    methods: Sequence[str] = METHODS,
    batch_size: int = 1000,
    executor: Executor | None = None,
    progress: Progress = True,
) -> Coverage:
    """Randomise one table of potential outcomes `draws` times, and analyse every draw by each method.

    "glm" and "mixed" are logistic for outcomes of 0 and 1, and otherwise linear. `batch_size` is roughly the
    number of draws in one task; neither it nor the `executor` changes the answer.
    """
    science = science if isinstance(science, PotentialOutcomes) else PotentialOutcomes(science)
    seed = _arguments.seed(seed)
    job = _job(science, high_plots, high_units, methods, interval, alpha, draws, (seed,))
    [(table, first)] = _run([job], batch_size, executor, progress)
    return Coverage(table, _intervals(job, first), job.alpha, job.interval, seed)


def coverage_study(
    *,
    sizes: Sequence[tuple[int, int]] = ((40, 40),),
    outcome_types: Sequence[str] = tuple(OUTCOME_TYPES),
    additivities: Sequence[str] = tuple(ADDITIVITIES),
    high_plots: int | None = None,
    high_units: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    interval: Literal["t", "normal"] = "normal",
    alpha: float = 0.05,
    methods: Sequence[str] = METHODS,
    batch_size: int = 1000,
    executor: Executor | None = None,
    progress: Progress = True,
) -> CoverageStudy:
    """The paper's study, with the paper's interval: `coverage` for each size, outcome type and additivity.

    A population depends on the seed and its own description only, so part of a study repeats the whole's rows.
    """
    seed = _arguments.seed(seed)
    if not isinstance(sizes, Sequence | np.ndarray) or np.ndim(np.array(sizes, object)) != 2 or len(sizes[0]) != 2:
        raise SplitPlotError("sizes must be a list of (whole plots, sub-plots) pairs, such as [(40, 40)].")
    kinds, adding = (
        _several("outcome_types", outcome_types, OUTCOME_TYPES),
        _several("additivities", additivities, ADDITIVITIES),
    )
    jobs, labels = [], []
    for plots, units in dict.fromkeys(checked_size(*size, least_plots=4) for size in sizes):
        for kind in kinds:
            for additivity in adding:
                key = (
                    seed,
                    plots,
                    units,
                    list(OUTCOME_TYPES).index(kind),
                    list(ADDITIVITIES).index(additivity),
                )
                own = int(np.random.SeedSequence(key).generate_state(1)[0])
                science = simulate_outcomes(kind, additivity, whole_plots=plots, sub_plots=units, seed=own)
                jobs.append(_job(science, high_plots, high_units, methods, interval, alpha, draws, (own,)))
                labels.append(
                    {"outcome_type": kind, "additivity": additivity, "whole_plots": plots, "sub_plots": units}
                )
    results = _run(jobs, batch_size, executor, progress)
    tables = [pd.DataFrame({**label, **table}) for label, (table, _) in zip(labels, results, strict=True)]
    return CoverageStudy(pd.concat(tables, ignore_index=True), jobs[0].alpha, jobs[0].interval, seed)


def _several(name: str, values: Any, options: Any) -> tuple[str, ...]:
    values = values if isinstance(values, Sequence | set) and not isinstance(values, str) else [values]
    return tuple(dict.fromkeys(_arguments.choice(name, value, options) for value in values or [None]))


def _job(
    science: PotentialOutcomes, high_plots: int | None, high_units: int | None, methods: Sequence[str],
    interval: str, alpha: float, draws: int, seed: tuple[int, ...],
) -> Job:  # fmt: skip
    sizes = Allocation.checked(science.whole_plots, science.sub_plots, high_plots, high_units, least_plots=2)
    options = _several("methods", methods, METHODS), _arguments.interval(interval), _arguments.alpha(alpha)
    # The last number keeps these streams apart from that of a population made with the same seed.
    return Job(science.values, science.binary, sizes, *options, _arguments.draws(draws), (*seed, 1))


def _run(
    jobs: list[Job], batch_size: int, executor: Executor | None, progress: Progress
) -> list[tuple[pd.DataFrame, dict[str, Array]]]:
    batch_size = _arguments.whole_number("batch_size", batch_size, 1)
    tasks = [
        (job, range(start, min(start + step, job.chunks)))
        for job in jobs
        for step in [-(-batch_size // job.chunk)]
        for start in range(0, job.chunks, step)
    ]
    totals: dict[Job, dict[str, tuple[Tally, Array]]] = {job: {} for job in jobs}
    with (
        progress_bar(sum(job.draws for job in jobs), progress) as advance,
        closing(run(run_chunks, tasks, executor)) as results,
    ):
        for (job, _), chunks in zip(tasks, results, strict=True):
            for chunk in chunks:
                for method, (tally, first) in chunk.items():
                    before = totals[job].get(method)
                    totals[job][method] = (
                        (before[0] + tally, np.concatenate([before[1], first])) if before else (tally, first)
                    )
                advance(tally.draws)
    return [(_table(found), {method: first for method, (_, first) in found.items()}) for found in totals.values()]


def _table(found: dict[str, tuple[Tally, Array]]) -> pd.DataFrame:
    frames = [pd.DataFrame({"method": m, "term": PAPER_TERMS, **tally.columns()}) for m, (tally, _) in found.items()]
    return pd.concat(frames, ignore_index=True)


def _intervals(job: Job, first: dict[str, Array]) -> pd.DataFrame:
    truth, rounding, frames = PAPER_WEIGHTS @ job.values.mean((0, 1)), tolerance(job.values), []
    for method, kept in first.items():
        for term, true, (estimate, half) in zip(PAPER_TERMS, truth, kept.transpose(1, 2, 0), strict=True):
            numbers = {
                "estimate": estimate,
                "conf_low": estimate - half,
                "conf_high": estimate + half,
                "truth": true,
            }
            labels = {"method": method, "term": term, "draw": np.arange(len(half)) + 1}
            frames.append(pd.DataFrame({**labels, **numbers, "covered": covers(estimate - true, half, rounding)}))
    return pd.concat(frames, ignore_index=True)
