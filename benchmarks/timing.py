"""Timing and reporting shared by the benchmarks. Every figure is a ratio to a peer in the same run."""

import os
import platform
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

_PATIENCE = 2.0  # seconds, after which slow jobs get no further round


def seconds(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The least CPU time of each job, taking turns so that drift hits all alike. The first round is a warm-up,
    unless it is so slow that there is no second."""
    times: list[list[float]] = []
    while len(times) <= rounds and np.sum(times) < _PATIENCE * (2 if len(times) == 1 else 1):
        times.append([])
        for job in jobs:
            start = time.process_time()
            job()
            times[-1].append(time.process_time() - start)
    return list(np.min(times, axis=0))


def r_seconds(peer: str, frame: pd.DataFrame) -> float:
    """The time of one fit by a peer in peers.R, or NaN without R."""
    if not shutil.which("Rscript"):
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "table.csv"), index=False)
        done = subprocess.run(
            ["Rscript", Path(__file__).with_name("peers.R"), peer, path], capture_output=True, text=True
        )
    return np.nan if done.returncode else float(done.stdout)


def heading() -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "statsmodels"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}\n")
    print("| measure | ours | peer | ratio | target |\n|---|---|---|---|---|")


def _shown(value: float, unit: str) -> str:
    if unit == "s" and value < 1:
        value, unit = 1000 * value, "ms"
    return f"{float(f'{value:.3g}'):,g} {unit}"


def report(what: str, ours: float, peer: float, *, faster: float = 0, within: float = 0, unit: str = "s") -> None:
    """The target is to be at least `faster` times as fast as the peer, or `within` that multiple of its cost."""
    if np.isnan(peer):
        print(f"| {what} | {_shown(ours, unit)} | not available | | |")
        return
    ratio = ours / peer if within else peer / ours
    met = ratio <= within if within else ratio >= faster
    target = f"at most {within:g}" if within else f"at least {faster:,g}" if faster else ""
    figure = _shown(ratio, "× the cost" if within else "× as fast").replace(" ×", "×")
    print(
        f"| {what} | {_shown(ours, unit)} | {_shown(peer, unit)} | {figure} | {target}{': MISSED' * (not met)} |",
        flush=True,
    )
