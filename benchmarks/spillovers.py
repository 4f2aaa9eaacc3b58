"""Two-stage randomisations, all simulated: the complier interval, the tests' levels, the plan's power, and speed.

Name the parts to run, or none for all: compliers, power, speed.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from timing import heading, report, seconds

import sp_notebook as sp

DESIGN = sp.Design("village", "share", "offered")
SHARES = (0, 0.4, 0.8)


def assigned(sizes: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Drawn here, so that the package's own randomisation is no part of the check."""
    village, share = np.repeat(np.arange(len(sizes)), sizes), rng.permutation(np.resize(SHARES, len(sizes)))
    place = np.empty(len(village))
    place[np.lexsort((rng.random(len(village)), village))] = np.arange(len(village)) - (sizes.cumsum() - sizes)[village]
    offered = place < np.floor(sizes * share + 0.5)[village]
    return pd.DataFrame({"village": village, "share": share[village], "offered": offered * 1})


def compliers(draws: int = 500) -> None:
    """One population for each row, randomised afresh. Those who would take it up anyway are richer."""
    print("| villages | compliers | weights | coverage | unbounded | warned |\n|---|---|---|---|---|---|")
    cases = [
        (60, 0.6, "units"),
        (60, 0.6, "horvitz-thompson"),
        (60, 0.15, "units"),
        (60, 0.03, "units"),
        (18, 0.6, "units"),
        (18, 0.15, "units"),
    ]
    for villages, rate, weights in cases:
        rng = np.random.default_rng(0)
        sizes = rng.integers(8, 41, villages)
        village, kind = np.repeat(np.arange(villages), sizes), rng.random(sizes.sum())
        always, complies = kind < 0.15, kind > 1 - rate
        level = 20 + 6 * always + rng.normal(0, 2, villages)[village] + rng.normal(0, 4, len(village))
        gain = 5 + rng.normal(0, 1, villages)[village] + rng.normal(0, 2, len(village))
        truth, tables, warned = gain[complies].mean(), [], 0
        for _ in range(draws):
            frame = assigned(sizes, rng)
            frame["took_up"] = always | (complies & (frame["offered"] == 1))
            frame["y"] = level + gain * frame["took_up"] + 3 * frame["share"]
            found = sp.analyze(frame, design=DESIGN, outcome="y", weights=weights).compliers("took_up")
            tables.append(found.table[["conf_low", "conf_high"]].to_numpy()[:2])
            warned += any("direct" in notice for notice in found.notices)
        low, high = np.concatenate(tables).T
        shares = (((low <= truth) & (truth <= high)).mean(), np.isinf(low).mean(), warned / draws)
        print(f"| {villages} | {rate:.0%} | {weights} | {' | '.join(f'{own:.1%}' for own in shares)} |", flush=True)


def power(draws: int = 1000) -> None:
    """Thirty villages of 5 to 60 people: the plan against `analyze`, and the joint tests with no effect."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 61, 30)
    effects = {"direct": 0.3, "spillover": 0.5}
    plan = sp.plan(
        treated_shares=SHARES,
        whole_plots=30,
        sub_plots=list(sizes),
        whole_plot_sd=0.3,
        residual_sd=1,
        effects=effects,
        draws=10_000,
    )
    found, alarms = [], []
    for _ in range(draws):
        frame = assigned(sizes, rng)
        frame["none"] = rng.normal(0, 0.3, 30)[frame["village"]] + rng.normal(size=len(frame))
        frame["y"] = frame["none"] + 0.3 * frame["offered"] + 0.5 * frame["share"] / 0.8
        found.append(sp.analyze(frame, design=DESIGN, outcome="y").spillovers["p_value"] < 0.05)
        alarms.append(sp.analyze(frame, design=DESIGN, outcome="none").spillover_tests["p_value"] < 0.05)
    print(plan.table[["term", "at", "contrast", "power"]].assign(by_analyze=np.mean(found, 0)).round(3))
    print("Level of the joint tests of no direct effect and of no spillover:", np.mean(alarms, 0))


def speed() -> None:
    """A million shuffled rows."""

    def effects(frame: pd.DataFrame, weights: str) -> pd.DataFrame:
        return sp.analyze(frame, design=DESIGN, outcome="y", weights=weights).spillovers

    def group_by(frame: pd.DataFrame) -> pd.Series:
        return frame.groupby(["village", "share", "offered"])["y"].mean()

    heading()
    rng = np.random.default_rng(0)
    for villages in (25_000, 1_000):
        frame = assigned(rng.integers(500_000 // villages, 1_500_000 // villages + 1, villages), rng)
        frame = frame.assign(y=rng.normal(size=len(frame))).sample(frac=1, random_state=0, ignore_index=True)
        for weights in ("units", "horvitz-thompson"):
            times = seconds(partial(effects, frame, weights), partial(group_by, frame))
            report(
                f"A million rows in {villages:,} villages, weights `{weights}`, against a group-by", *times, within=2
            )


if __name__ == "__main__":
    for part in (compliers, power, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
            print()
