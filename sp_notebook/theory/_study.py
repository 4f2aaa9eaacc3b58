"""The paper's study: how often each method's intervals hold the true effects."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.inference._tally import covers
from sp_notebook.theory._allocation import PAPER_TERMS, PAPER_WEIGHTS, Allocation
from sp_notebook.theory._paper_methods import METHODS, Chunk, Job, run_chunks
from sp_notebook.theory._populations import ADDITIVITIES, OUTCOME_TYPES, checked_size, potential_outcomes
from sp_notebook.theory._potential_outcomes import Population, tolerance

_IN_FLIGHT = 256  # tasks that an executor is given at a time


@dataclass(frozen=True, eq=False)
class Rates:
    """Coverage in one population."""

    table: pd.DataFrame
    intervals: pd.DataFrame
    alpha: float
    interval: str
    seed: int


@dataclass(frozen=True, eq=False)
class Study:
    """Coverage in many populations."""

    table: pd.DataFrame
    alpha: float
    interval: str
    seed: int

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return list(dict.fromkeys(zip(self.table["whole_plots"], self.table["sub_plots"], strict=True)))


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments that `sp.coverage` and `sp.coverage_study` share, unchecked."""

    high_plots: int | None
    high_units: int | None
    draws: int
    interval: str
    alpha: float
    methods: Sequence[str]
    batch_size: int
    executor: Executor | None
    progress: Progress


def rates(population: Population, seed: int, settings: Settings) -> Rates:
    """Each method's coverage in one population, and its first intervals."""
    job = _job(population, seed, settings)
    [(table, first)] = _run([job], settings)
    return Rates(table, _intervals(job, first), job.alpha, job.interval, seed)


def study(sizes: Any, outcome_types: Any, additivities: Any, seed: int, settings: Settings) -> Study:
    """Each method's coverage in a population of every size, outcome type and additivity."""
    if not isinstance(sizes, Sequence | np.ndarray) or np.ndim(np.array(sizes, object)) != 2 or len(sizes[0]) != 2:
        raise SplitPlotError("sizes must be a list of (whole plots, sub-plots) pairs, such as [(40, 40)].")
    kinds = _several("outcome_types", outcome_types, OUTCOME_TYPES)
    adding = _several("additivities", additivities, ADDITIVITIES)
    shapes = dict.fromkeys(checked_size(size[0], size[1], least_plots=4) for size in sizes)
    jobs, labels = [], []
    for (plots, units), kind, additivity in product(shapes, kinds, adding):
        key = (seed, plots, units, list(OUTCOME_TYPES).index(kind), list(ADDITIVITIES).index(additivity))
        own = int(np.random.SeedSequence(key).generate_state(1)[0])
        jobs.append(_job(Population(potential_outcomes(kind, additivity, plots, units, own)), own, settings))
        labels.append({"outcome_type": kind, "additivity": additivity, "whole_plots": plots, "sub_plots": units})
    results = _run(jobs, settings)
    tables = [pd.DataFrame({**label, **table}) for label, (table, _) in zip(labels, results, strict=True)]
    return Study(pd.concat(tables, ignore_index=True), jobs[0].alpha, jobs[0].interval, seed)


def _several(name: str, values: Any, options: Any) -> tuple[str, ...]:
    values = values if isinstance(values, Sequence | set) and not isinstance(values, str) else [values]
    return tuple(dict.fromkeys(_arguments.choice(name, value, options) for value in values or [None]))


def _job(population: Population, seed: int, settings: Settings) -> Job:
    sizes = Allocation.checked(
        population.whole_plots, population.sub_plots, settings.high_plots, settings.high_units, least_plots=2
    )
    methods = _several("methods", settings.methods, METHODS)
    options = _arguments.interval(settings.interval), _arguments.alpha(settings.alpha), _arguments.draws(settings.draws)
    # The last number keeps these streams apart from that of a population made with the same seed.
    return Job(population.values, population.binary, sizes, methods, *options, (seed, 1))


def _run(jobs: list[Job], settings: Settings) -> list[tuple[pd.DataFrame, dict[str, Array]]]:
    batch_size = _arguments.whole_number("batch_size", settings.batch_size, 1)
    tasks: list[tuple[Job, range]] = []
    for job in jobs:
        chunks, step = range(job.chunks), math.ceil(batch_size / job.chunk)
        tasks += [(job, chunks[start : start + step]) for start in chunks[::step]]
    totals: dict[Job, Chunk] = {job: {} for job in jobs}
    with (
        progress_bar(sum(job.draws for job in jobs), settings.progress) as advance,
        closing(_in_order(tasks, settings.executor)) as results,
    ):
        for (job, _), batch in zip(tasks, results, strict=True):
            for chunk in batch:
                for method, (tally, first) in chunk.items():
                    before = totals[job].get(method)
                    totals[job][method] = (
                        (before[0] + tally, np.concatenate([before[1], first])) if before else (tally, first)
                    )
                advance(tally.draws)
    return [(_table(found), {method: first for method, (_, first) in found.items()}) for found in totals.values()]


def _in_order(tasks: Sequence[tuple[Job, range]], executor: Executor | None) -> Generator[list[Chunk], None, None]:
    """The tasks' results in order, run here or on the executor. An interruption cancels those that are waiting."""
    if executor is None:
        yield from (run_chunks(*task) for task in tasks)
        return
    if not callable(getattr(executor, "submit", None)):
        raise SplitPlotError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")
    waiting: deque[Future[list[Chunk]]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(run_chunks, *task))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _table(found: Chunk) -> pd.DataFrame:
    frames = [pd.DataFrame({"method": m, "term": PAPER_TERMS, **tally.columns()}) for m, (tally, _) in found.items()]
    return pd.concat(frames, ignore_index=True)


def _intervals(job: Job, first: dict[str, Array]) -> pd.DataFrame:
    truth, rounding, frames = PAPER_WEIGHTS @ job.values.mean((0, 1)), tolerance(job.values), []
    for method, kept in first.items():
        for term, true, (estimate, half) in zip(PAPER_TERMS, truth, kept.transpose(1, 2, 0), strict=True):
            numbers = {"estimate": estimate, "conf_low": estimate - half, "conf_high": estimate + half, "truth": true}
            labels = {"method": method, "term": term, "draw": np.arange(len(half)) + 1}
            frames.append(pd.DataFrame({**labels, **numbers, "covered": covers(estimate - true, half, rounding)}))
    return pd.concat(frames, ignore_index=True)
