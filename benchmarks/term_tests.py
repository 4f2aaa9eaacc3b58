"""The level and power of the tests of whole terms, beside the classical F, in simulated experiments.

Whole plots and units each have a standard deviation of 1. Power is at evenly spaced effects for which the classical
F has 80% power in the complete design of equal sizes. The kernels that `sp.analyze` calls are run on batches.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize, special, stats

from sp_notebook.inference._contrasts import terms
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tested_levels import tested_levels
from sp_notebook.model._methods import CLASSICAL, NEYMAN

BATCH = 200  # experiments that share their sizes and gaps


@dataclass(frozen=True)
class Case:
    replicates: int
    a: int
    b: int
    what: str = ""
    blocked: bool = True
    size_spread: float = 0.0  # the standard deviation of the log size of a whole plot
    lost: float = 0.0  # the share of cells, at least one
    spread: float = 1.0  # of the first level of each factor, against the others
    risk: float | None = None  # of a yes, with 10 units in a cell
    covariate: bool = False  # one that varies between and inside whole plots as the outcome does

    @property
    def name(self) -> str:
        size = f"{self.replicates} {'blocks' if self.blocked else 'plots an arm'}, {self.a} × {self.b}"
        return ", ".join(filter(None, [size, self.what]))


def with_and_without_blocks(what: str, blocks: tuple[int, ...], **options: float) -> list[Case]:
    return [*(Case(n, 3, 4, what, **options) for n in blocks), Case(3, 3, 4, what, False, **options)]


CASES = [
    *(Case(n, 3, 4) for n in (2, 3, 4, 6, 8)),
    *(Case(*size) for size in [(4, 2, 8), (2, 2, 12), (3, 12, 2), (3, 12, 12), (8, 6, 3)]),
    *(Case(*size, blocked=False) for size in [(2, 3, 4), (3, 3, 4), (6, 3, 4), (2, 2, 12), (3, 12, 3)]),
    *with_and_without_blocks("unequal sizes", (2, 3, 4, 8), size_spread=0.5),
    *with_and_without_blocks("very unequal sizes", (3, 6), size_spread=1.0),
    *with_and_without_blocks("one gap", (2, 3, 4), lost=0.001),
    *with_and_without_blocks("10% gaps", (3, 4, 8), lost=0.1),
    Case(3, 3, 12, "10% gaps", lost=0.1),
    Case(3, 2, 4, "one gap", lost=0.001),
    *with_and_without_blocks("a covariate", (3, 4, 6), covariate=True),
    Case(4, 2, 8, "a covariate", covariate=True),
    Case(6, 3, 4, "a covariate", False, covariate=True),
    *with_and_without_blocks("a covariate and 10% gaps", (3, 4), lost=0.1, covariate=True),
    *with_and_without_blocks("yes/no", (2, 3, 6), risk=0.3),
    *with_and_without_blocks("unequal spread", (2, 3, 6), spread=3),
]


def effects(case: Case) -> np.ndarray:
    """(a, b): the means at which the classical F of each term has 80% power."""
    r, a, b = case.replicates, case.a, case.b
    steps, out = [np.arange(n) - (n - 1) / 2 for n in (a, b)], np.zeros((a, b))
    whole, sub = (r - 1) * (a - case.blocked), a * (r - 1) * (b - 1)
    for pattern, df, error_df, error in (
        (np.outer(steps[0], np.ones(b)), a - 1, whole, 1 + b),
        (np.outer(np.ones(a), steps[1]), b - 1, sub, 1),
        (np.outer(*steps), (a - 1) * (b - 1), sub, 1),
    ):
        power = partial(stats.ncf.sf, stats.f.isf(0.05, df, error_df), df, error_df)
        shift = optimize.brentq(lambda shift, power=power: power(shift) - 0.8, 0.1, 1e4)
        out += pattern * np.sqrt(shift * error / (r * (pattern**2).sum()))
    return out


def layout_of(case: Case, rng: np.random.Generator) -> Layout:
    plots, blocks = (1, case.replicates) if case.blocked else (case.replicates, 1)
    layout = Layout.complete((plots,) * case.a, case.b, blocks)
    gaps = np.arange(layout.observed.size) < np.ceil(case.lost * layout.observed.size)
    while True:
        observed = ~rng.permutation(gaps).reshape(layout.observed.shape)
        if observed.any(1).all() and layout.arm_totals(observed.astype(int)).min() >= min(case.replicates - 1, 2):
            return replace(layout, observed=observed)


def p_values(case: Case, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(method, term, draw)."""
    layout = layout_of(case, rng)
    units = np.ceil(3 * np.exp(case.size_spread * rng.normal(size=len(layout.arm)))) if case.size_spread else 1
    counts = layout.observed * np.reshape(10 if case.risk else units, (-1, 1)).astype(int)
    plot = rng.normal(size=(BATCH, len(counts), 1))
    if case.risk:
        y = rng.binomial(counts, special.ndtr(special.ndtri(case.risk) + 0.3 * (plot + means[layout.arm]))) / 10
        squares = 10 * y * (1 - y)
    else:
        first = [np.where(np.arange(n) == 0, case.spread, 1) for n in (case.a, case.b)]
        noise = first[1] * rng.normal(size=(BATCH, *counts.shape)) / np.sqrt(np.maximum(counts, 1))
        y = (means[layout.arm] + first[0][layout.arm, None] * (plot + noise)) * layout.observed
        squares = 2 * rng.standard_gamma(np.maximum(counts - 1, 0) / 2, y.shape)
    sizes, every = np.maximum(counts, 1).sum(1).astype(float), [np.ones(case.a), np.ones(case.b)]
    data = replace(Observations.of_cells(layout, y, counts, squares), sizes=sizes, noise=1e-12)
    classical = prepare(Model(CLASSICAL.errors, layout, Structure.of_whole_plots(layout, counts)), 1e-5).fit(data)
    if case.covariate:  # its slope is 0, so the classical F beside it is that of leaving it out
        data = replace(
            data, covariates=layout.filled(rng.normal(size=plot.shape) + rng.normal(size=y.shape))[..., None]
        )
    ours = prepare(Model(NEYMAN.errors, layout, covariates=int(case.covariate))).fit(data)
    kept = {term: tested_levels(ours.plain.usable, layout.shape, term) or every for term in terms(2)}
    return np.array([[fit.term_test(term, kept[term]).p_value for term in terms(2)] for fit in (ours, classical)])


def measure(case: Case, draws: int) -> str:
    rng, cells = np.random.default_rng(0), []
    for means in (np.zeros((case.a, case.b)), effects(case)):
        p = np.concatenate([p_values(case, means, rng) for _ in range(draws // BATCH)], axis=-1)
        cells += list(100 * (p < 0.05).sum(-1) / np.isfinite(p).sum(-1))
    level = ", ".join(f"{x:.1f}" if 2.5 <= round(x, 1) <= 6.5 else f"**{x:.1f}**" for x in cells[0])
    rest = (", ".join(f"{x:.{digits}f}" for x in row) for row, digits in zip(cells[1:], (1, 0, 0), strict=True))
    return f"| {case.name} | {level} | {' | '.join(rest)} |"


if __name__ == "__main__":
    print("| experiment | level | classical level | power | classical power |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(partial(measure, draws=int(sys.argv[1]) if sys.argv[1:] else 20_000), CASES):
            print(line, flush=True)
