"""How often the diagnostics suggest a transform for simulated outcomes, and how often the scale is still warned of."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import sp_notebook as sp

DRAWS = 100
TABLE = pd.DataFrame(product(range(4), range(3), range(4)), columns=["block", "A", "B"])
LEVEL, ROWS = (TABLE["A"] + TABLE["B"]).to_numpy(), len(TABLE)
DESIGN = sp.Design(["block", "A"], "A", "B", block="block")
OUTCOMES: dict[str, Callable[[np.random.Generator], Any]] = {
    "log-normal": lambda rng: np.exp(0.6 * LEVEL + 0.3 * rng.normal(size=ROWS)),
    "gamma": lambda rng: rng.gamma(8, np.exp(0.5 * LEVEL)),
    "Poisson": lambda rng: rng.poisson(2 + 3 * LEVEL**2),
    "negative binomial": lambda rng: rng.poisson(rng.gamma(4, np.exp(0.7 * LEVEL))),
    "binomial": lambda rng: rng.binomial(50, special.expit(1.1 * LEVEL - 2.8 + 0.3 * rng.normal(size=ROWS))),
    "30% extra zeros": lambda rng: rng.poisson(2 + 3 * LEVEL**2) * (rng.random(ROWS) > 0.3),
    "score from 1 to 9": lambda rng: np.exp(0.35 * LEVEL + 0.3 * rng.normal(size=ROWS)).round().clip(1, 9),
    "beyond any transform": lambda rng: 200 + 5 * LEVEL + 0.3 * 1.7**LEVEL * rng.normal(size=ROWS),
}


def main() -> None:
    print(f"| outcome | suggested, of {DRAWS} | still warned of |\n|---|---|---|")
    for name, draw in OUTCOMES.items():
        options: dict[str, Any] = {"outcome": "y", "design": DESIGN, "total": 50 if name == "binomial" else None}
        suggested = warned = 0
        for seed in range(DRAWS):
            frame = TABLE.assign(y=draw(np.random.default_rng(seed)))
            if transform := sp.analyze(frame, **options).diagnose().suggested_transform:
                after = sp.analyze(frame, transform=transform, **options).diagnose().table.set_index("check")
                suggested, warned = suggested + 1, warned + (after["verdict"]["Scale"] == "warning")
        print(f"| {name} | {suggested} | {warned} |")


if __name__ == "__main__":
    main()
