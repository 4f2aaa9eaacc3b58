"""CPU time against another checkout, such as the last release. All data are simulated. Needs Linux.

    git worktree add ../released 1c3cba5
    python benchmarks/against_release.py ../released [JOB ...]

Each checkout runs in a process of its own. They take turns, and the best of each one's rounds counts.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import analysis_speed
import mixed_speed
import numpy as np
import pandas as pd
import reading_speed
import traits_speed
from timing import heading, report

import sp_notebook as sp

Work = Callable[[], object]
ROLES: dict[str, Any] = {"outcome": "y", "whole_plot": ["block", "A"], "block": "block"}
ROLES |= {"whole_plot_factors": "A", "sub_plot_factors": "B"}


def trial(blocks: int, *levels: int, lost: int = 0) -> pd.DataFrame:
    """A split-plot or a split-split-plot, in which every factor has an effect."""
    rng, factors = np.random.default_rng(0), list("ABC"[: len(levels)])
    frame = pd.DataFrame(
        product(range(blocks), *(list("pqrstuvw"[:own]) for own in levels)), columns=["block", *factors]
    )
    y = np.zeros(len(frame))
    for stage, name in enumerate(factors, 1):
        unit = frame.groupby(["block", *factors[:stage]]).ngroup().to_numpy()
        y += rng.normal(size=unit.max() + 1)[unit] + 2 * (frame[name] == "p").to_numpy()
    return frame.assign(y=20 + y).drop(rng.choice(len(frame), lost, replace=False))


def three_stages(shape: tuple[int, ...], _: Path) -> Work:
    result = sp.analyze(trial(*shape, lost=5), **ROLES, sub_sub_plot_factors="C", method="classical")
    result.coverage(draws=20, seed=0, progress=False)
    return partial(result.coverage, draws=1000, seed=0, progress=False)


def word_report(traits: int, folder: Path) -> Work:
    def save(count: int) -> None:
        sp.analyze_all(traits_speed.trial(count), progress=False).save(folder / "report.docx")

    save(2)
    return partial(save, traits)


def page(roles: dict[str, Any], lost: int, _: Path) -> Work:
    """A notebook asks for both the text and the HTML."""
    frame = trial(4, 3, 4, lost=lost)

    def show() -> object:
        result = sp.analyze(frame, **roles)
        return repr(result), result._repr_html_()

    return show


def effects(rows: int, _: Path) -> Work:
    given = mixed_speed.split_plot(rows)
    return lambda: sp.analyze(given.frame, outcome="y", **given.roles).effects


def plain_effects(rows: int, labels: str, _: Path) -> Work:
    return partial(analysis_speed.effects, analysis_speed.table(rows, labels=labels))


def long_detection(_: Path) -> Work:
    return partial(sp.detect, analysis_speed.with_extra_columns(analysis_speed.table(10**6), 30))


def detection(_: Path) -> Work:
    return partial(sp.detect, traits_speed.trial(20))


def checks(name: str, draws: int, _: Path) -> Work:
    return partial(getattr(sp.analyze(trial(6, 3, 4), **ROLES), name), draws=draws, seed=0, progress=False)


def study(_: Path) -> Work:
    return partial(sp.coverage_study, draws=100, seed=0, progress=False)


def reading(ending: str, rows: int, folder: Path) -> Work:
    return partial(reading_speed.ours, reading_speed.write(reading_speed.table(rows), folder / f"table.{ending}"))


class Job(NamedTuple):
    what: str
    prepare: Callable[[Path], Work]
    rounds: int = 25
    within: float = 1.1


JOBS = {
    "coverage": Job("Coverage, unbalanced 3 × 3 × 3 in 4 blocks", partial(three_stages, (4, 3, 3, 3)), 1, 0.2),
    "coverage-wide": Job("The same, 5 × 3 × 3 in 3 blocks", partial(three_stages, (3, 5, 3, 3)), 1, 0.2),
    "report": Job("Word report of 60 traits", partial(word_report, 60), 1, 0.5),
    "page": Job("Analysing and showing 48 rows, roles given", partial(page, ROLES, 0)),
    "page-detected": Job("The same with two plots lost, roles detected", partial(page, {}, 2)),
    "effects": Job("Effects, 1,600 rows", partial(effects, 1600), 501),
    "effects-long": Job("Effects, 400,000 rows", partial(effects, 400_000)),
    "integers": Job("Effects, 1,600 rows labelled by integers", partial(plain_effects, 1600, "integer"), 501),
    "words": Job("The same, labelled by words", partial(plain_effects, 1600, "text"), 501),
    "million": Job("Effects, a million rows labelled by integers", partial(plain_effects, 10**6, "integer")),
    "million-words": Job("The same, labelled by words", partial(plain_effects, 10**6, "text")),
    "mixed-long": Job("Mixed model, 100,000 rows with gaps", lambda _: mixed_speed.split_plot(100_000, 0.05).ours),
    "mixed": Job("Mixed model, a split-plot with gaps", lambda _: mixed_speed.split_plot(1600, 0.05).ours, 501),
    "mixed-strata": Job("Mixed model, three strata with gaps", lambda _: mixed_speed.split_split_plot(4, 8000).ours),
    "mixed-strips": Job("Mixed model, a strip-plot with gaps", lambda _: mixed_speed.strip_plot(8000).ours),
    "detect": Job("`detect`, 48 rows by 23 columns", detection),
    "detect-long": Job("`detect`, a million rows by 30 columns", long_detection, 7),
    "traits": Job("`analyze_all`, 40 traits", lambda _: partial(traits_speed.together, traits_speed.trial(40))),
    "randomization": Job("10,000 randomisation draws", partial(checks, "randomization_test", 10_000)),
    "split-plot-coverage": Job("Coverage of a split-plot, 1,000 draws", partial(checks, "coverage", 1000)),
    "study": Job("The paper's study, 100 draws", study, 3),
    "csv": Job("Reading a CSV, 50,000 × 20", partial(reading, "csv", 50_000)),
    "xlsx": Job("Reading a workbook, 3,000 × 20", partial(reading, "xlsx", 3000)),
}  # fmt: skip


def megabytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1000 for line in lines if line.startswith(name))


def serve() -> None:
    """For each job named on standard input, print its time and how far it raised the process's memory, in MB."""
    warnings.simplefilter("ignore")
    prepared: dict[str, Work] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in map(str.strip, sys.stdin):
            if name not in prepared:
                prepared = {name: JOBS[name].prepare(Path(folder))}
            Path("/proc/self/clear_refs").write_text("5")  # forgets the earlier peak
            before, start = megabytes("VmRSS"), time.process_time()
            prepared[name]()
            spent = time.process_time() - start
            print(spent, megabytes("VmHWM") - before, flush=True)


def main(other: str, *names: str) -> None:
    heading()
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-B", __file__, "--serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                    env=os.environ | {"PYTHONPATH": str(root.resolve()), "OPENBLAS_NUM_THREADS": "1"}, text=True,
                )
            )
            for root in (Path(__file__).parents[1], Path(other))
        ]  # fmt: skip

        def run(worker: Any, name: str) -> list[float]:
            print(name, file=worker.stdin, flush=True)
            return [*map(float, worker.stdout.readline().split())]

        for name in names or JOBS:
            job = JOBS[name]
            times, rises = np.array([[run(worker, name) for worker in workers] for _ in range(job.rounds)]).T
            report(job.what, *times.min(1), within=job.within)
            if name == "report":
                report("The memory that it adds", *rises.max(1), within=0.2, unit="MB")


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        main(*sys.argv[1:])
