"""How often the default 95% interval covers in simulated 2×2 experiments, and how often the diagnostics warn.

Every experiment has new whole plots and units, and the truth is the effect in the population they come from.
That is harder than the effect among the units at hand, which is what the intervals promise.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import sp_notebook as sp

DIAGNOSED = 300


@dataclass(frozen=True)
class Case:
    name: str
    plots: tuple[int, int]  # of each arm, in each block
    blocks: int = 1
    spread: float = 1.0  # of the second arm, against the first
    skewed: bool = False
    risks: tuple[float, float] | None = None  # of a yes in each arm's typical whole plot
    units: int = 4
    size_spread: float = 0.0  # the standard deviation of the log size of a whole plot
    lost: float = 0.0  # the share of cells


CASES = [
    *(Case(f"{2 * n} whole plots", (n, n)) for n in (2, 3, 4, 10, 20)),
    *(Case(f"{n} blocks of 2", (1, 1), n) for n in (2, 3, 6, 20)),
    Case("3 blocks of 4", (2, 2), 3),
    Case("9 against 3", (9, 3)),
    Case("30 against 10", (30, 10)),
    Case("9 against 3, small arm 3 times as variable", (9, 3), spread=3),
    Case("6 against 2, small arm 3 times as variable", (6, 2), spread=3),
    Case("30 against 10, small arm 3 times as variable", (30, 10), spread=3),
    *(Case(f"{2 * n} whole plots, one arm 3 times as variable", (n, n), spread=3) for n in (2, 3, 4, 10)),
    *(Case(f"{2 * n} whole plots of very unequal size", (n, n), units=10, size_spread=1) for n in (4, 20)),
    *(Case(f"{2 * n} whole plots, skewed", (n, n), skewed=True) for n in (3, 10)),
    Case("9 against 3, skewed", (9, 3), skewed=True),
    Case("30 against 10, skewed", (30, 10), skewed=True),
    *(
        Case(f"{2 * n} whole plots, skewed, one arm 3 times as variable", (n, n), spread=3, skewed=True)
        for n in (4, 10, 20)
    ),
    Case("6 blocks of 2, skewed, one arm 3 times as variable", (1, 1), 6, spread=3, skewed=True),
    *(
        Case(f"{2 * n} whole plots, yes/no, risks near 0.4 and 0.6", (n, n), risks=(0.4, 0.6), units=20)
        for n in (3, 10)
    ),
    *(
        Case(f"{2 * n} whole plots, yes/no, risks near 0.01 and 0.1", (n, n), risks=(0.01, 0.1), units=10)
        for n in (3, 10)
    ),
    *(Case(f"{2 * n} whole plots, 10% of cells lost", (n, n), units=2, lost=0.1) for n in (4, 10)),
    *(Case(f"{n} blocks of 2, 10% of cells lost", (1, 1), n, units=2, lost=0.1) for n in (4, 10)),
]


def experiment(case: Case, rng: np.random.Generator) -> pd.DataFrame:
    def noise(size: int) -> np.ndarray:
        values = rng.normal(size=size)
        return (np.exp(values) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1)) if case.skewed else values

    arm = np.tile(np.repeat([0, 1], case.plots), case.blocks)
    pairs = np.ceil(case.units / 2 * np.exp(case.size_spread * rng.normal(size=len(arm)))).astype(int)
    plot = np.repeat(np.arange(len(arm)), 2 * pairs)
    a, b, block = arm[plot], np.arange(len(plot)) % 2, plot // sum(case.plots)
    level = noise(len(arm))[plot]
    if case.risks:
        y = 1.0 * (rng.random(len(plot)) < special.ndtr(special.ndtri(case.risks)[a] + 0.4 * level))
    else:
        y = a + rng.normal(size=case.blocks)[block] + (level + noise(len(plot))) * np.where(a, case.spread, 1)
    y[(rng.random(2 * len(arm)) < case.lost)[2 * plot + b]] = np.nan
    return pd.DataFrame({"block": block, "plot": plot, "A": a, "B": b, "y": y})


def measure(case: Case, draws: int) -> str:
    rng, design = np.random.default_rng(0), sp.Design("plot", "A", "B", "block" if case.blocks > 1 else None)
    effect = np.diff(special.ndtr(special.ndtri(case.risks) / np.hypot(1, 0.4)))[0] if case.risks else 1.0
    truth, covered, normal, warned = np.array([effect, 0, 0]), [], [], []
    for draw in range(draws):
        try:
            result = sp.analyze(experiment(case, rng), design=design, outcome="y")
        except sp.SplitPlotError:  # too much was lost for any interval
            continue
        table = result.effects
        error = (table["estimate"] - truth).abs().where(table["std_error"].notna())
        covered.append((error <= table["conf_high"] - table["estimate"]).where(error.notna()).to_numpy(float))
        normal.append((error <= special.ndtri(0.975) * table["std_error"]).where(error.notna()).to_numpy(float)[0])
        if draw < DIAGNOSED:
            warned.append((result.diagnose().table["verdict"] == "warning").any())
    rates = [f"**{rate:.1f}**" if round(rate, 1) < 93 else f"{rate:.1f}" for rate in 100 * np.nanmean(covered, axis=0)]
    return f"| {case.name} | {' | '.join(rates)} | {100 * np.nanmean(normal):.1f} | {100 * np.mean(warned):.0f} |"


if __name__ == "__main__":
    print("| experiment | A | B | A:B | A, normal interval | warned |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(partial(measure, draws=int(sys.argv[1]) if sys.argv[1:] else 4000), CASES):
            print(line, flush=True)
