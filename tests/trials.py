"""Simulated trials at several sites, in incomplete blocks, and with repeated measurements."""

from itertools import product

import numpy as np
import pandas as pd


def grid(**levels):
    return pd.DataFrame(
        product(*([f"{name}{i + 1}" for i in range(n)] for name, n in levels.items())), columns=[*levels]
    )


def noise(frame, rng, sd, *columns):
    """A normal effect for each combination of the columns."""
    codes = frame.groupby(list(columns)).ngroup().to_numpy()
    return sd * rng.normal(size=codes.max() + 1)[codes]


def at_sites(seed=0, sites=5, blocks=3, interaction=1.0, effect=2.0, **factors):
    """The first factor has an `effect`, which varies between sites. With two factors it is a split-plot."""
    factors, rng = factors or {"a": 3}, np.random.default_rng(seed)
    frame = grid(site=sites, rep=blocks, **factors)
    y = 30 + effect * (frame["a"] == "a2") + noise(frame, rng, 3, "site") + noise(frame, rng, 1, "site", "rep")
    y += noise(frame, rng, interaction, "site", "a") + rng.normal(size=len(frame))
    if len(factors) > 1:
        y += noise(frame, rng, 1, "site", "rep", "a") + noise(frame, rng, interaction / 2, "site", *factors)
    return frame.assign(y=y)


def lattice(seed=0, reps=3, blocks=4, size=3, block_sd=2.0, effect=3.0, sites=1):
    """Each replicate has every variety once, dealt at random to its incomplete blocks."""
    rng = np.random.default_rng(seed)
    frame = grid(site=sites, rep=reps, small=blocks, place=size).drop(columns="place")
    frame["a"] = [f"a{i + 1}" for _ in range(sites * reps) for i in rng.permutation(blocks * size)]
    y = 30 + effect * (frame["a"] == "a2") + noise(frame, rng, 1, "site", "rep") + rng.normal(size=len(frame))
    frame["y"] = y + noise(frame, rng, block_sd, "site", "rep", "small")
    return frame if sites > 1 else frame.drop(columns="site")


def over_time(seed=0, blocks=4, times=(1, 2, 3, 5, 6, 8), rho=0.7, effect=2.0, treatments=3):
    """Errors of one plot correlate as rho to the power of the time between them."""
    rng = np.random.default_rng(seed)
    frame = grid(rep=blocks, a=treatments).merge(pd.DataFrame({"week": times}), how="cross")
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(times, times)))
    errors = (rng.normal(size=(blocks * treatments, len(times))) @ root.T).ravel()
    y = 30 + effect * (frame["a"] == "a2") + noise(frame, rng, 1, "rep") + noise(frame, rng, 0.5, "rep", "a")
    return frame.assign(y=y + errors)
