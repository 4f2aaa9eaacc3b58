"""How often the default 95% interval covers in simulated 2×2 experiments, and how often the diagnostics warn.

Every experiment has new whole plots and units, and the truth is the effect in the population they come from.
That is harder than the effect among the units at hand, which is what the intervals promise. Coverage is counted among
the experiments that get an interval.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import sp_notebook as sp

DIAGNOSED = {True: 1000, False: 400}  # in sound settings, whose rate must be known more closely, and in others
SOWN = 25


@dataclass(frozen=True)
class Case:
    name: str
    plots: tuple[int, int]  # of each arm, in each block
    blocks: int = 1
    spread: float = 1.0  # of the second arm, against the first
    skewed: bool = False
    risks: tuple[float, float] | None = None  # of a yes in each arm's typical whole plot
    plot_sd: float = 0.4  # of the probit of those risks
    units: int = 4
    size_spread: float = 0.0  # the standard deviation of the log size of a whole plot
    lost: float = 0.0  # the share of cells
    covariate: str | None = None  # measured on each "plot" or "unit"
    counts: tuple[float, float] | None = None  # in a typical unit of each arm
    shares: tuple[float, float] | None = None  # of `SOWN`, likewise
    transform: str | None = None

    @property
    def sound(self) -> bool:
        """Whether errors are bell-shaped with one spread, or yes and no are both common."""
        faults = self.spread != 1, self.skewed, self.size_spread, self.counts, self.shares, min(self.risks or [1]) < 0.1
        return not any(faults)


_LAYOUTS = {"4 blocks of 2": ((1, 1), 4), "8 whole plots": ((4, 4), 1), "20 whole plots": ((10, 10), 1)}
_ON = ("plot", "unit")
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
    *(
        Case(f"{name}, yes/no, {how}", *layout, risks=(low, 1 - low), units=2, plot_sd=sd)
        for name, layout in [*_LAYOUTS.items()][:2]
        for low, sd, how in (
            (0.3, 0.4, "one unit a treatment, risks near 0.3 and 0.7"),
            (0.1, 0.4, "one unit a treatment, risks near 0.1 and 0.9"),
            (0.0001, 5.0, "decided by the whole plot"),
        )
    ),
    *(Case(f"{2 * n} whole plots, 10% of cells lost", (n, n), units=2, lost=0.1) for n in (4, 10)),
    *(Case(f"{n} blocks of 2, 10% of cells lost", (1, 1), n, units=2, lost=0.1) for n in (4, 10)),
    *(Case(f"{2 * n} whole plots, covariate on {on}s", (n, n), units=2, covariate=on) for n in (4, 10) for on in _ON),
    *(Case(f"{n} blocks of 2, covariate on {on}s", (1, 1), n, units=2, covariate=on) for n in (4, 6) for on in _ON),
    Case("6 blocks of 2, covariate on units, 10% of cells lost", (1, 1), 6, units=2, covariate="unit", lost=0.1),
    *(
        Case(f"{name}, {what}, {transform or 'as they are'}", *layout, transform=transform, **outcome)
        for what, outcome, transforms in (
            ("counts near 2 and 6", {"counts": (2, 6)}, (None, "log1p")),
            (f"shares of {SOWN} near 0.05 and 0.3", {"shares": (0.05, 0.3)}, (None, "logit")),
        )
        for name, layout in _LAYOUTS.items()
        for transform in transforms
    ),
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
        y = 1.0 * (rng.random(len(plot)) < special.ndtr(special.ndtri(case.risks)[a] + case.plot_sd * level))
    elif case.counts or case.shares:
        y = counted(case, a, level, rng)
    else:
        y = a + rng.normal(size=case.blocks)[block] + (level + noise(len(plot))) * np.where(a, case.spread, 1)
    y[(rng.random(2 * len(arm)) < case.lost)[2 * plot + b]] = np.nan
    x = 0 if not case.covariate else noise(len(arm))[plot] + (case.covariate == "unit") * noise(len(plot))
    return pd.DataFrame({"block": block, "plot": plot, "A": a, "B": b, "x": x, "y": y + x})


def counted(case: Case, arm: np.ndarray, level: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Poisson or binomial, about a rate that varies between whole plots and between units."""
    shift = 0.5 * level + 0.4 * rng.normal(size=len(arm))
    if case.counts:
        return 1.0 * rng.poisson(np.array(case.counts)[arm] * np.exp(shift))
    return 1.0 * rng.binomial(SOWN, special.expit(special.logit(case.shares)[arm] + shift))


def effect(case: Case) -> float:
    """Of A, on the scale analysed. For counts and shares it is taken from four million whole plots."""
    if case.risks:
        return np.diff(special.ndtr(special.ndtri(case.risks) / np.hypot(1, case.plot_sd)))[0]
    if not (case.counts or case.shares):
        return 1.0
    rng, arm = np.random.default_rng(1), np.arange(4_000_000) % 2
    y = counted(case, arm, rng.normal(size=len(arm)), rng)
    if case.transform:
        y = np.log1p(y) if case.counts else np.log((y + 0.5) / (SOWN - y + 0.5))
    elif case.shares:
        y /= SOWN
    return y[1::2].mean() - y[::2].mean()


def measure(case: Case, draws: int) -> tuple[Case, np.ndarray, float, float, float]:
    """Percentages: each term's coverage, the normal interval's for A, no interval for A, and a warning."""
    rng, design = np.random.default_rng(0), sp.Design("plot", "A", "B", "block" if case.blocks > 1 else None)
    options = {"covariates": case.covariate and "x", "transform": case.transform, "total": case.shares and SOWN}
    truth, found, warned = np.array([effect(case), 0, 0]), [], []
    for draw in range(draws):
        try:
            result = sp.analyze(experiment(case, rng), design=design, outcome="y", **options)
        except sp.SplitPlotError:  # too much was lost for any interval
            continue
        table = result.effects
        found.append([table[name].to_numpy() for name in ("estimate", "std_error", "conf_high")])
        if draw < DIAGNOSED[case.sound] and table["std_error"].notna().any():
            warned.append((result.diagnose().table["verdict"] == "warning").any())
    estimate, std_error, high = np.swapaxes(found, 0, 1)
    covered, normal = (
        100 * (np.abs(estimate - truth) <= half).mean(0, where=std_error > 0)
        for half in (high - estimate, special.ndtri(0.975) * std_error)
    )
    return case, covered.round(1), normal[0], 100 * np.mean(~(std_error[:, 0] > 0)), 100 * np.mean(warned)


def false_alarms(blocks: int, arms: int, method: str, experiments: int = 50) -> float:
    """The percentage of sound trials, with three sub-plots, whose own-design coverage gives a warning."""
    rng, design = np.random.default_rng(0), sp.Design(["block", "A"], "A", "B", "block")
    frame = pd.MultiIndex.from_product(map(range, (blocks, arms, 3)), names=["block", "A", "B"]).to_frame(index=False)
    warned = 0
    for seed in range(experiments):
        frame["y"] = np.repeat(rng.normal(size=blocks * arms), 3) + rng.normal(size=len(frame))
        result = sp.analyze(frame, design=design, outcome="y", method=method)
        warned += "Less than promised" in repr(result.coverage(seed=seed, progress=False))
    return 100 * warned / experiments


if __name__ == "__main__":
    print("| experiment | A | B | A:B | A, normal interval | A, no interval | warned |\n|---|---|---|---|---|---|---|")
    draws, sound, short = int(sys.argv[1]) if sys.argv[1:] else 2000, [], []
    with ProcessPoolExecutor() as pool:
        for case, covered, normal, none, warned in pool.map(partial(measure, draws=draws), CASES):
            rates = " | ".join(f"**{rate:.1f}**" if rate < 93 else f"{rate:.1f}" for rate in covered)
            print(
                f"| {case.name}{' †' * case.sound} | {rates} | {normal:.1f} | {none:.1f} | {warned:.1f} |", flush=True
            )
            sound += [warned] * case.sound
            short += [warned] * bool(covered.min() < 93)
    print(f"\nWarned, in sound settings (†): {np.mean(sound):.1f} on average, and {max(sound):.1f} at most.")
    if short:
        print(f"In settings that cover under 93: {np.mean(short):.1f} on average, and {min(short):.1f} at least.")
    for method in ("neyman", "classical"):
        alarms = [false_alarms(blocks, arms, method) for blocks in (2, 3, 4, 6) for arms in (2, 3, 4)]
        print(f"Own-design coverage warned, by {method}: {np.mean(alarms):.1f} on average, {max(alarms):.0f} at most.")
