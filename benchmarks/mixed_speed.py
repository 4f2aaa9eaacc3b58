"""The mixed model from a pandas frame to its tests, against lme-python and lmerTest, whose answers must agree.

All data are simulated. Memory is measured on Linux only.
"""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mixed_trials import Trial, lmer_test, simulated
from timing import heading, report, seconds

LOST = 0.05


def split_plot(rows: int, lost: float = 0) -> Trial:
    """The paper's design, with whole plots of 40 units."""
    return simulated("split-plot", {"rep": rows // 80, "A": 2, "B": 2, "unit": 20}, lost=lost)


def with_gaps(design: str, levels: dict[str, int], blocks: int | None, rows: int) -> Trial:
    """`blocks=None` makes each replicate a block."""
    replicates = round(rows / (1 - LOST) / np.prod([*levels.values()]))
    return simulated(design, {"rep": replicates, **levels}, blocks=replicates if blocks is None else blocks, lost=LOST)


split_split_plot = partial(with_gaps, "split-split-plot", {"A": 2, "B": 3, "C": 4})
strip_plot = partial(with_gaps, "strip-plot", {"A": 8, "B": 10}, None)
LARGE: dict[str, Callable[[int], Trial]] = {
    "a split-plot": partial(split_plot, lost=LOST),
    "a split-split-plot in 4 blocks": partial(split_split_plot, 4),
    "a split-split-plot in blocks of 24 rows": partial(split_split_plot, None),
    "a strip-plot in blocks of 12 rows": partial(with_gaps, "strip-plot", {"A": 3, "B": 4}, None),
    "a strip-plot in blocks of 80 rows": strip_plot,
    "a strip-plot in blocks of 900 rows": partial(with_gaps, "strip-plot", {"A": 30, "B": 30}, None),
}


def lme_python(trial: Trial, table: Any = None) -> pd.DataFrame:
    import lme_python

    table = trial.frame if table is None else table
    fit = lme_python.lmer(trial.formula, table)
    fit.with_satterthwaite(table)
    return fit.anova()


def without_three_way(trial: Trial) -> Trial:
    """lme-python has no interaction of three. With A and B as one factor the model is the same, and so is C's test."""
    frame = trial.frame.assign(AB=trial.frame["A"] + trial.frame["B"])
    return replace(trial, frame=frame.drop(columns=["A", "B"]), formula=trial.formula.replace("A*B*C", "AB*C"))


def require_same(ours: pd.DataFrame, peer: pd.DataFrame) -> None:
    """On the terms that both have. The peers' searches stop at about 1e-4, and lme-python's df at 3,000."""
    both = ours.merge(peer, left_on="term", right_index=True, suffixes=("", "_peer"))
    assert len(both), "No term is shared."
    np.testing.assert_allclose(both["statistic"], both["statistic_peer"], rtol=2e-3, atol=1e-4)
    np.testing.assert_allclose(*both[["df_den", "df_den_peer"]].clip(upper=3000).T.to_numpy(), rtol=1e-2)


def compare(what: str, trial: Trial, faster: float, rounds: int, faster_than_r: float = 0) -> None:
    theirs = without_three_way(trial) if "C" in trial.frame else trial
    found = lme_python(theirs)
    require_same(trial.ours(), pd.DataFrame({"statistic": found.f_value, "df_den": found.den_df}, found.terms))
    ours, peer = seconds(trial.ours, partial(lme_python, theirs), rounds=rounds)
    report(f"{what}, against lme-python", ours, peer, faster=faster)
    if faster_than_r:
        if (in_r := lmer_test([trial]).get(0)) is not None:
            require_same(trial.ours(), in_r)
        report(
            f"{what}, against lmerTest", ours, np.nan if in_r is None else in_r["seconds"].max(), faster=faster_than_r
        )


def compare_from_polars(what: str, trial: Trial, rounds: int) -> None:
    """lme-python turns a pandas frame into a polars one, and is quicker if that is done for it."""
    import polars

    table = polars.from_pandas(trial.frame)
    report(what, *seconds(trial.ours, partial(lme_python, trial, table), rounds=rounds))


def allocated(trial: Trial) -> float:
    tracemalloc.start()
    trial.ours()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def process_memory(name: str) -> float:
    """In MB, the most that a new process holds while it makes the table and fits it."""
    script = f"import mixed_speed as m; m.LARGE[{name!r}](100_000).ours(); print(open('/proc/self/status').read())"
    status = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, text=True)
    lines = status.stdout.splitlines()
    return next((int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM")), np.nan)


def growth(name: str) -> None:
    large, small = LARGE[name](100_000), LARGE[name](10_000)
    what = f"100,000 rows against 10,000, {name} with gaps"
    report(what, *seconds(large.ours, small.ours, rounds=3), within=13)
    report("The same, in memory allocated", allocated(large), allocated(small), within=13, unit="MB")
    report("The whole process, against 1 GB", process_memory(name), 1000, within=1, unit="MB")


if __name__ == "__main__":
    heading()
    compare("Mixed model with tests, 1,600 rows", split_plot(1600), 2, 201)
    compare("The same with 5% of the rows lost", split_plot(1600, LOST), 2, 201)
    compare_from_polars("1,600 rows, against lme-python given a polars frame", split_plot(1600), 201)
    compare("Mixed model with tests, 100,000 rows", split_plot(100_000), 4, 11)
    compare("Three strata with gaps, 8,000 rows", split_split_plot(4, 8000), 2, 7, 10)
    compare("A strip-plot with gaps, 8,000 rows", strip_plot(8000), 2, 1, 10)
    for name in LARGE:
        growth(name)
