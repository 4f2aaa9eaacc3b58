"""Simulated trials for the benchmarks of the mixed model, and the same model in lmerTest."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sp_notebook as sp

_PLOT = {"plot": ["rep", "A"]}
_ROLES = {"whole_plot": "plot", "whole_plot_factors": "A"}
#: For each design, the columns that make up each of its units, and its roles.
DESIGNS: dict[str, tuple[dict[str, list[str]], dict[str, Any]]] = {
    "split-plot": (_PLOT, _ROLES | {"sub_plot_factors": "B"}),
    "split-split-plot": (
        _PLOT | {"sub": ["rep", "A", "B"]},
        _ROLES | {"sub_plot_factors": "B", "sub_sub_plot_factors": "C"},
    ),
    "strip-plot": (_PLOT | {"strip": ["rep", "B"]}, _ROLES | {"strip_factors": "B"}),
    "strip-split": (
        _PLOT | {"strip": ["rep", "B"], "crossing": ["rep", "A", "B"]},
        _ROLES | {"strip_factors": "B", "sub_sub_plot_factors": "C"},
    ),
}


@dataclass(frozen=True)
class Trial:
    frame: pd.DataFrame
    roles: dict[str, Any]
    formula: str

    def ours(self) -> pd.DataFrame:
        return sp.analyze(self.frame, outcome="y", **self.roles).mixed_model().tests


def simulated(
    design: str, levels: Mapping[str, int], *, blocks: int = 0, lost: float = 0, spreads: Sequence[float] = (1, 1, 1),
    seed: int = 0,
) -> Trial:  # fmt: skip
    """Every combination of `levels` with text for labels, less a share `lost` of the rows, in a random order.

    The replicates, 'rep', are dealt into `blocks` blocks. `spreads` are the units' standard deviations.
    """
    (units, roles), rng = DESIGNS[design], np.random.default_rng(seed)
    frame = pd.DataFrame(np.indices(tuple(levels.values())).reshape(len(levels), -1).T, columns=list(levels))
    y = 0.3 * (frame["A"] == 0) + 0.1 * (frame["B"] == 0) + rng.normal(size=len(frame))
    for (name, columns), spread in zip(units.items(), spreads, strict=False):
        frame[name] = frame.groupby(columns).ngroup()
        y += rng.normal(0, spread, frame[name].max() + 1)[frame[name]]
    factors = [name for name in "ABC" if name in levels]
    terms = ["*".join(factors), *(f"(1 | {name})" for name in units)]
    if blocks:
        frame["block"], roles, terms = frame["rep"] % blocks, roles | {"block": "block"}, ["block", *terms]
    text = {name: name.lower() + frame[name].astype(str) for name in (*["block"] * bool(blocks), *units, *factors)}
    frame = pd.DataFrame({**text, "y": y}).sample(frac=1 - lost, random_state=seed, ignore_index=True)
    return Trial(frame, roles, f"y ~ {' + '.join(terms)}")


def lmer_test(trials: Sequence[Trial], exact: bool = False) -> dict[int, pd.DataFrame]:
    """The tests, by term, of each trial that lmerTest could fit; none without R."""
    if not shutil.which("Rscript"):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        for number, trial in enumerate(trials, 1):
            trial.frame.to_csv(Path(folder, f"{number}.csv"), index=False)
        Path(folder, "formulas.txt").write_text("".join(f"{trial.formula}\n" for trial in trials))
        script = Path(__file__).with_name("lmertest.R")
        if subprocess.run(["Rscript", script, folder, *["exact"] * exact], capture_output=True).returncode:
            return {}
        tests = pd.read_csv(Path(folder, "tests.csv"), index_col="term")
    return {int(number) - 1: own.drop(index="block", errors="ignore") for number, own in tests.groupby("table")}
