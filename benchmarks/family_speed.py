"""The generalised mixed model from a pandas frame to its tests, against lme-python and glmm.

All data are simulated counts from a 3 × 4 split-plot. Each package gets a random effect for the whole plot and one for
the row. The peers use Laplace's approximation, so their estimates are near ours and not equal to them. Times are of
the processor.
"""

import warnings
from functools import partial
from itertools import product

import glmm
import lme_python
import numpy as np
import pandas as pd
from timing import heading, report, seconds

import sp_notebook as sp


def counts(replicates: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    grid = product((f"b{block}" for block in range(replicates)), "abc", "pqrs")
    frame = pd.DataFrame(grid, columns=["block", "A", "B"])
    frame = frame.assign(plot=frame["block"] + frame["A"], row=[f"r{row}" for row in frame.index])
    codes = [pd.factorize(frame[name])[0] for name in ("block", "plot", "row")]
    eta = 2 + 0.5 * (frame["A"] == "b") + sum(0.3 * rng.normal(size=own.max() + 1)[own] for own in codes)
    return frame.assign(y=rng.poisson(np.exp(eta)))


def times(frame: pd.DataFrame, block: str | None, rounds: int) -> list[float]:
    """Ours, glmm's and lme-python's. Only ours includes checking the table and testing the terms."""
    formula = f"y ~ A*B + {'block + ' if block else ''}(1|plot) + (1|row)"
    table = frame[["plot", "A", "B", "y", *([block] if block else [])]]
    roles = {"whole_plot": "plot", "whole_plot_factors": "A", "sub_plot_factors": "B", "block": block}
    ours = partial(sp.analyze, table, outcome="y", **roles, family="count", method="classical")
    peers = {
        "glmm": partial(glmm.fit, frame, formula, family="poisson"),
        "lme-python": partial(lme_python.glmer, formula, frame, "poisson"),
    }
    means, theirs = ours().means["mean"].to_numpy(), peers["glmm"]()
    np.testing.assert_allclose(means[4] - means[0], theirs.beta[1], atol=0.15)
    return seconds(lambda: ours().tests, *peers.values(), rounds=rounds)


def compare(what: str, replicates: int, block: str | None, tables: int) -> None:
    """The mean over several tables, since a search's length depends on the data."""
    found = np.array([times(counts(replicates, seed), block, 5 if tables > 1 else 2) for seed in range(tables)])
    for name, peer in zip(("glmm", "lme-python"), found.T[1:], strict=True):
        slower = f" (slower on {(found[:, 0] > peer).sum()} of {tables} tables)" if tables > 1 else ""
        report(f"{what}, against {name}{slower}", found[:, 0].mean(), peer.mean(), faster=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading()
    compare("Counts, 48 rows in 4 blocks", 4, "block", 20)
    compare("4,800 rows in 1,200 whole plots", 400, None, 1)
