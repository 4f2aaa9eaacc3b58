"""How often real levels of simulated tables are taken for summaries, and how often real summaries are found."""

from collections import Counter
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice
from sp_notebook.reading._summary_rows import without_summary_rows

TABLES = 100  # for each figure
OUTCOMES: dict[str, Callable[[np.random.Generator, Any, Any], Any]] = {
    "two decimals": lambda rng, mean, noise: (mean + noise).round(2),
    "one decimal": lambda rng, mean, noise: (mean + noise).round(1),
    "whole numbers": lambda rng, mean, noise: (5 * (mean + noise)).round(),
    "small counts": lambda rng, mean, noise: rng.poisson(np.exp(noise + rng.normal())),
    "yes or no": lambda rng, mean, noise: 1 * (noise > 0),
    "no noise": lambda rng, mean, noise: mean.round(2),
}


def simulated(rng: np.random.Generator, outcome: str, levels: list[str]) -> pd.DataFrame:
    """The levels lie on a straight line in each whole plot, so a middle one is the mean of the rest but for noise."""
    blocks, arms = range(rng.integers(2, 7)), ["dry", "wet", "flooded"][: rng.integers(2, 4)]
    frame = pd.DataFrame(product(blocks, arms, levels), columns=["block", "water", "level"])
    plot, dose = divmod(np.arange(len(frame)), len(levels))
    mean = 10 + rng.normal(size=plot.max() + 1)[plot] + rng.normal(size=len(arms))[plot % len(arms)] * dose
    return frame.assign(y=OUTCOMES[outcome](rng, mean, rng.normal(size=len(frame))))


def verdict(frame: pd.DataFrame) -> str:
    notices: list[Notice] = []
    return "left out" if len(without_summary_rows(frame, notices)) < len(frame) else "caution" if notices else "kept"


def with_means(frame: pd.DataFrame, text: str, digits: int) -> pd.DataFrame:
    means = frame.groupby(["block", "water"], as_index=False)["y"].mean().round(digits).assign(level=text)
    return pd.concat([frame, means]).sort_values(["block", "water"], kind="stable")


def main() -> None:
    print("| outcome | real levels | a real level named 'average' | means named 'Ø' | means named 'Mean' |")
    print("|---|---|---|---|---|")
    for outcome in OUTCOMES:
        rng, counts = np.random.default_rng(0), [Counter[str]() for _ in range(4)]
        for _ in range(TABLES):
            frame = simulated(rng, outcome, [*"pqrstu"][: rng.integers(3, 7)])
            named = simulated(rng, outcome, ["poor", "average", "good"])
            digits = 1 if outcome in ("one decimal", "whole numbers") else 2
            tables = frame, named, with_means(frame, "Ø", digits), with_means(frame, "Mean", digits)
            for own, table in zip(counts, tables, strict=True):
                own[verdict(table)] += 1
        print(
            f"| {outcome} |", " | ".join(f"{own['left out']} left out, {own['caution']} doubted" for own in counts), "|"
        )


if __name__ == "__main__":
    main()
