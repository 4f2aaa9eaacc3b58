"""Simulated two-stage randomisations."""

import numpy as np
import pandas as pd

import sp_notebook as sp

VILLAGES = sp.Design("village", "share", "offered")


def villages(shares=(0, 0.4, 0.8), each=6, sizes=(6, 20), blocks=1, seed=0):
    """`each` villages at each share. Taking up the offer adds 4 to the income, and the share adds 3 times itself."""
    rng, count = np.random.default_rng(seed), len(shares) * each
    size, share = rng.integers(*sizes, count, endpoint=True), np.tile(shares, each)
    village = np.repeat(np.arange(count), size)
    offered = np.concatenate([rng.permutation(n) < np.floor(n * s + 0.5) for n, s in zip(size, share, strict=True)])
    took_up, before = offered & (rng.random(len(village)) < 0.7), rng.normal(10, 2, len(village))
    income = (
        before + 4 * took_up + 3 * share[village] + rng.normal(0, 1, count)[village] + rng.normal(0, 2, len(village))
    )
    columns = {"village": village + 1, "share": share[village], "offered": offered * 1, "took_up": took_up * 1}
    frame = pd.DataFrame(columns | {"before": before.round(2), "income": income.round(2)})
    if blocks > 1:
        frame.insert(0, "block", village // len(shares) % blocks + 1)
    return frame
