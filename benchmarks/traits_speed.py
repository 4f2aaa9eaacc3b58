"""CPU time of `analyze_all` against a call of `analyze` for each trait, and its growth. Simulated data."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from timing import heading, report, seconds

import sp_notebook as sp

LABELS = ["block", "irrigation", "variety"]


def trial(traits: int) -> pd.DataFrame:
    """Three irrigations and four varieties in four blocks, with no column for the whole plots."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(product(range(1, 5), ["dry", "half", "wet"], ["v1", "v2", "v3", "v4"]), columns=LABELS)
    values = 20 + rng.normal(size=(12, traits)).repeat(4, 0) + rng.normal(size=(48, traits))
    return frame.join(pd.DataFrame(values, columns=[f"trait_{number}" for number in range(traits)]))


def one_by_one(frame: pd.DataFrame, method: str) -> list[pd.DataFrame]:
    return [sp.analyze(frame, outcome=name, method=method).tests for name in frame.columns[len(LABELS) :]]


def together(frame: pd.DataFrame, method: str = "neyman", by: str | None = None) -> list[pd.DataFrame]:
    return [result.tests for result in sp.analyze_all(frame, method=method, by=by, progress=False).values()]


def summary(frame: pd.DataFrame, method: str) -> pd.DataFrame:
    return sp.analyze_all(frame, method=method, progress=False).summary


def megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    heading()
    hundred, thousand = trial(100), trial(1000)
    for method in ("neyman", "classical"):
        ours, both, peer = seconds(
            *(partial(job, hundred, method) for job in (together, summary, one_by_one)),
            rounds=3,
        )
        report(f"`analyze_all`, 100 traits, {method}, against 100 calls of `analyze`", ours, peer, faster=5)
        report("The same with `summary`, which has the tests of both methods", both, peer, faster=5)
    in_rows = [frame.melt(LABELS, var_name="trait") for frame in (thousand, hundred)]
    for name, frames, by in (("columns", (thousand, hundred), None), ("a long export", in_rows, "trait")):
        jobs = [partial(together, frame, by=by) for frame in frames]
        report(f"1,000 traits against 100, in {name}", *seconds(*jobs, rounds=2), within=13)
        report("The same, peak memory", *map(megabytes, jobs), within=13, unit="MB")


if __name__ == "__main__":
    main()
