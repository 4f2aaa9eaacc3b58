"""Simulated trials for the benchmarks of random sites, incomplete blocks, correlated times and unequal spread.

No treatment has any effect on average, and the error of the smallest plot has a standard deviation of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import sp_notebook as sp

Draw = Callable[[np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Trial:
    frame: pd.DataFrame
    keywords: dict[str, Any]
    spreads: dict[str, float] = field(default_factory=dict)  # of each random effect, such as 'site:A'
    errors: Draw | None = None

    def draws(self, seed: int = 0) -> Callable[[], np.ndarray]:
        """A function that gives a new outcome each time."""
        rng = np.random.default_rng(seed)
        units = [(self.frame.groupby(name.split(":")).ngroup().to_numpy(), sd) for name, sd in self.spreads.items()]

        def draw() -> np.ndarray:
            errors = self.errors(rng) if self.errors else rng.normal(size=len(self.frame))
            return errors + sum(sd * rng.normal(size=unit.max() + 1)[unit] for unit, sd in units)

        return draw

    def analyze(self, y: np.ndarray, **options: Any) -> sp.Result:
        return sp.analyze(self.frame.assign(y=y), outcome="y", **self.keywords | options)


def _grid(**levels: int) -> pd.DataFrame:
    names = ([f"{name}{level}" for level in range(count)] for name, count in levels.items())
    return pd.DataFrame(product(*names), columns=list(levels))


def at_sites(sites: int, blocks: int, varieties: int, interaction: float) -> Trial:
    """Complete blocks at a sample of sites."""
    keywords = {"factors": "A", "block": "rep", "site": "site", "random_sites": True}
    return Trial(
        _grid(site=sites, rep=blocks, A=varieties), keywords, {"site": 2, "site:rep": 1, "site:A": interaction}
    )


def split_at_sites(sites: int, blocks: int, interaction: float) -> Trial:
    """A 2 × 3 split-plot at a sample of sites."""
    keywords = {"whole_plot": ["site", "rep", "A"], "whole_plot_factors": "A", "sub_plot_factors": "B"}
    spreads = {"site": 2, "site:rep": 1, "site:rep:A": 0.7} | dict.fromkeys(
        ("site:A", "site:B", "site:A:B"), interaction
    )
    frame = _grid(site=sites, rep=blocks, A=2, B=3)
    return Trial(frame, keywords | {"block": "rep", "site": "site", "random_sites": True}, spreads)


def lattice(blocks: int, block_sd: float) -> Trial:
    """A square lattice of 25 varieties."""
    frame = _grid(rep=blocks, A=25)
    rep, variety = np.divmod(np.arange(len(frame)), 25)
    frame["small"] = (variety // 5 * rep + variety) % 5
    return Trial(frame, {"factors": "A", "block": "rep", "incomplete_block": "small"}, {"rep:small": block_sd})


def over_time(blocks: int, rho: float) -> Trial:
    """Three treatments, measured at six uneven times."""
    times = np.array([1, 2, 3, 5, 6, 8])
    frame = _grid(rep=blocks, A=3).merge(pd.DataFrame({"week": times}), how="cross")
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(times, times)))
    keywords = {"factors": "A", "block": "rep", "repeated": "week", "correlation": "ar1"}
    return Trial(frame, keywords, {"rep:A": 0.5}, lambda rng: (rng.normal(size=(blocks * 3, 6)) @ root.T).ravel())


def with_spreads(trial: Trial, column: str, times: float) -> Trial:
    """The last level of the column has errors `times` as large as the first, and the model allows for it."""
    level = trial.frame.groupby(column).ngroup().to_numpy()
    spread = times ** (level / level.max())
    keywords = trial.keywords | {"unequal_spread": column}
    return replace(trial, keywords=keywords, errors=lambda rng: spread * rng.normal(size=len(spread)))


def split_plot(blocks: int) -> Trial:
    """3 × 4, at one site."""
    keywords = {"whole_plot": ["rep", "A"], "whole_plot_factors": "A", "sub_plot_factors": "B", "block": "rep"}
    return Trial(_grid(rep=blocks, A=3, B=4), keywords, {"rep:A": 1})


def in_blocks(blocks: int, varieties: int) -> Trial:
    """One factor in complete blocks, at one site."""
    return Trial(_grid(rep=blocks, A=varieties), {"factors": "A", "block": "rep"})
