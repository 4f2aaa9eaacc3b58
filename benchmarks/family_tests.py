"""The level, power and coverage of both methods for counts and proportions, in simulated split-plots.

Blocks, whole plots and rows each add a normal effect of standard deviation 0.3 on the link scale. The level is the
share of true nulls rejected, among the p-values that are shown. Power and coverage are at evenly spaced main effects
that span a ratio of 2, and each method is held to its own target: the default to the ratios of expected totals, and
the classical method to those of a typical plot. The kernels that `sp.analyze` calls are run on batches.

    python benchmarks/family_tests.py [draws for the default] [draws for the classical method]
"""

import sys
from dataclasses import dataclass

import numpy as np

from sp_notebook.inference._contrasts import effect_weights, terms
from sp_notebook.inference._families import BINOMIAL, COUNT, Family
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL, NEYMAN, Method

SPAN, LIMIT = np.log(2), 0.07
RARELY_SHOWN = 0.1  # with fewer p-values than this, their level is mostly chance, and is counted over all draws


@dataclass(frozen=True)
class Case:
    name: str
    rate: float
    total: int | None = None  # None for a count
    replicates: int = 4
    blocked: bool = True
    unequal: bool = False  # totals or exposures from a fifth to nine fifths of their mean
    shape: tuple[int, int] = (3, 4)
    spread: float = 0.3
    suppressed: float = 0.0  # what the last level of A takes from the link, as a spray that works does

    @property
    def family(self) -> Family:
        return COUNT if self.total is None else BINOMIAL

    @property
    def layout(self) -> Layout:
        plots, blocks = (1, self.replicates) if self.blocked else (self.replicates, 1)
        return Layout.complete((plots,) * self.shape[0], self.shape[1], blocks)


def simulate(case: Case, span: float, draws: int, rng: np.random.Generator) -> tuple[Observations, dict]:
    """A batch of experiments; and for each method, the true link of each level of each factor."""
    layout, family, (a, b) = case.layout, case.family, case.shape
    means = family.link(case.rate) + span * np.add.outer(np.linspace(-0.5, 0.5, a), np.linspace(-0.5, 0.5, b))
    means[-1] -= case.suppressed
    plots = case.spread * rng.normal(size=(draws, len(layout.arm)))
    if case.blocked:
        plots += case.spread * rng.normal(size=(draws, case.replicates))[:, layout.block]
    eta = means[layout.arm] + plots[..., None] + case.spread * rng.normal(size=(*plots.shape, b))
    rate = family.inverse(eta).reshape(draws, -1)
    totals = (case.total or 1) * (rng.uniform(0.2, 1.8, rate.shape) if case.unequal else np.ones(rate.shape))
    if family.bounded:
        totals = totals.round()
    events = rng.binomial(totals.astype(int), rate) if family.bounded else rng.poisson(rate * totals)
    nodes, shares = np.polynomial.hermite_e.hermegauss(30)
    expected = (
        family.inverse(means[..., None] + case.spread * np.sqrt(2 + case.blocked) * nodes) @ shares / shares.sum()
    )
    truth = {
        NEYMAN: [family.link(expected.mean(1)), family.link(expected.mean(0))],
        CLASSICAL: [means.mean(1), means.mean(0)],
    }
    return Observations(events.astype(float), np.ones(rate.shape[1], int), totals=totals), truth


def measure(case: Case, method: Method, draws: int) -> tuple[list[float], list[float], list[float], float]:
    """For each term its level and how often it has a p-value; the power of the main effects; and their coverage."""
    layout, rng, kept = case.layout, np.random.default_rng(1), [np.ones(levels) for levels in case.shape]
    structure = Structure.of_whole_plots(layout, layout.observed.astype(int))
    solver = prepare(Model(method.errors, layout, structure, family=case.family))
    null = solver.fit(simulate(case, 0.0, draws, rng)[0])
    p_values = [null.term_test(term, kept).p_value for term in terms(2)]
    if case.suppressed:  # A's null is then false
        p_values[0] = np.full(draws, np.nan)
    shown = [float(np.mean(~np.isnan(p))) for p in p_values]
    level = [np.mean(p < 0.05) / (own if own > RARELY_SHOWN else 1) for p, own in zip(p_values, shown, strict=True)]
    data, truth = simulate(case, SPAN, draws // 2, rng)
    fit, covered = solver.fit(data), []
    for axis, links in enumerate(truth[method]):
        found = fit.contrast(effect_weights(case.shape, (0, 0), (axis,)))
        error, half = np.abs(found.estimate - (links[1:] - links[0])), found.half_width(0.05)
        covered.append(np.mean((error <= half)[~np.isnan(half)]))
    return level, shown, [np.mean(fit.term_test((axis,), kept).p_value < 0.05) for axis in (0, 1)], min(covered)


OUTCOMES = [
    ("Counts, mean 0.7", 0.7, None),
    ("Counts, mean 3", 3, None),
    ("Counts, mean 20", 20, None),
    ("30% of 25", 0.3, 25),
]
CASES = [
    *(Case(f"{name}, {n} blocks", rate, total, n) for name, rate, total in OUTCOMES for n in (3, 4)),
    *(Case(f"{name}, no blocks", rate, total, blocked=False) for name, rate, total in OUTCOMES),
    Case("Counts, mean 3, unequal exposures", 3, unequal=True),
    Case("30% of 25, unequal totals", 0.3, 25, unequal=True),
    Case("30% of 25, unequal totals, no blocks", 0.3, 25, blocked=False, unequal=True),
    Case("93% of 25, 4 blocks", 0.93, 25),
    Case("Counts, mean 1.2, 2 × 2 in 4 blocks", 1.2, shape=(2, 2)),
    Case("Counts, mean 3, 2 blocks", 3, replicates=2),
    Case("Counts, mean 12, 2 blocks", 12, replicates=2),
    Case("Counts, mean 0.7, 12 blocks", 0.7, replicates=12),
    Case("Counts, mean 10, but 0.3 at one level of A, 3 blocks", 10, replicates=3, suppressed=3.5),
    Case("Counts, mean 3, 4 blocks, deviations of 0.8", 3, spread=0.8),
    Case("The same in a 2 × 2", 3, shape=(2, 2), spread=0.8),
    Case("The same with a mean of 30, no blocks", 30, blocked=False, shape=(2, 2), spread=0.8),
    Case("5% of 200, 2 × 2 in 8 blocks, deviations of 0.8", 0.05, 200, 8, shape=(2, 2), spread=0.8),
]


def percents(values: list[float]) -> str:
    return ", ".join(f"{100 * value:.1f}" for value in values)


if __name__ == "__main__":
    counts = [int(given) for given in sys.argv[1:3]] or [4000, 600]
    print("| outcome | method | level of A, B, A:B | p-value shown | power for A, B | least coverage |")
    print("|---|---|---|---|---|---|")
    for case in CASES:
        for method, draws in zip((NEYMAN, CLASSICAL), counts, strict=True):
            if draws:
                level, shown, power, coverage = measure(case, method, draws)
                missed = ": MISSED" if max(level) > LIMIT else ""
                cells = percents(level) + missed, percents(shown), percents(power), percents([coverage])
                print(f"| {case.name} | {method.name} | {' | '.join(cells)} |", flush=True)
