"""Randomise a table of potential outcomes, and analyse each draw by the paper's four methods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._ignoring_plots import RowFit
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._shuffles import Shuffles
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tally import Tally
from sp_notebook.theory import _logistic_mixed
from sp_notebook.theory._allocation import PAPER_WEIGHTS, Allocation
from sp_notebook.theory._potential_outcomes import tolerance

_ERRORS = {
    "neyman": ErrorSource.RANDOMISATION,
    "completely_randomized": ErrorSource.ROWS,
    "glm": ErrorSource.ROWS,
    "mixed": ErrorSource.REML,
}
METHODS = tuple(_ERRORS)
KEPT_INTERVALS = 100

#: For each method: its tally, and (draws, 3, [estimate, half width]) of any draws among the job's first.
Chunk = dict[str, tuple[Tally, Array]]

_KEY_VALUES = 100_000  # random keys drawn at a time: they stay in the processor's cache
_CHUNK_PLOTS = 10_000


@dataclass(frozen=True, eq=False)
class Job:
    """Everything a worker needs. Draws come in chunks of a fixed size, each with its own random stream."""

    values: Array
    binary: bool
    sizes: Allocation
    methods: tuple[str, ...]
    interval: str
    alpha: float
    draws: int
    seed: tuple[int, ...]

    @property
    def chunk(self) -> int:
        return int(np.clip(_CHUNK_PLOTS // self.sizes.plots, 1, 500))

    @property
    def chunks(self) -> int:
        return math.ceil(self.draws / self.chunk)


class Randomizer:
    """Draws the cells of split-plot experiments. It sums the units of a level without ordering them, for speed."""

    def __init__(self, values: Array, sizes: Allocation) -> None:
        self._sizes = sizes
        self._level = values.mean(1)
        inside = values - self._level[:, None]
        self._moments = np.concatenate([inside, inside**2], axis=-1)  # (W, M, 8)
        self._totals = self._moments.sum(1)
        self.layout = Layout.complete(sizes.arm_plots, 2)
        self._plots = Shuffles(self.layout.block, self.layout.arm)

    def draw(self, rng: np.random.Generator, draws: int) -> Observations:
        """The cell means and squares of so many experiments."""
        plots, units, sizes = self._sizes.plots, self._sizes.units, self._sizes
        order = self._plots.draw(rng, draws)
        high = np.empty((plots, draws, 8))
        step = max(1, _KEY_VALUES // (draws * units))
        for start in range(0, plots, step):
            # The units with the smallest keys get the high level; one product then sums every treatment.
            keys = rng.random((min(step, plots - start), draws, units))
            cut = np.sort(keys, axis=-1)[..., sizes.high_units - 1, None]
            np.less_equal(keys, cut, out=keys, casting="unsafe")
            np.matmul(keys, self._moments[start : start + step], out=high[start : start + step])

        def moments(treatment: Array, low: bool) -> tuple[Array, Array]:
            at = (order * draws + np.arange(draws)[:, None]) * 8 + treatment
            first, second = high.take(at), high.take(at + 4)
            if low:
                first, second = (self._totals.take(order * 8 + treatment + k) - x for k, x in ((0, first), (4, second)))
            count = sizes.level_units[0 if low else 1]
            return self._level.take(order * 4 + treatment) + first / count, np.maximum(second - first**2 / count, 0)

        pairs = moments(2 * self.layout.arm, True), moments(2 * self.layout.arm + 1, False)
        means, squares = (np.stack(parts, axis=-1) for parts in zip(*pairs, strict=True))
        return Observations.of_cells(self.layout, means, np.tile(sizes.level_units, (plots, 1)), squares)


def _linear_model(rows: RowFit, weights: Array) -> Estimates:
    """Least squares with one pooled variance, ignoring the whole plots."""
    df = (rows.counts - 1.0).sum(-1, keepdims=True)
    variances = rows.squares.sum(-1, keepdims=True) / (df * rows.counts)
    return Estimates(rows.means @ weights.T, np.sqrt(variances @ weights.T**2), df)


def _logistic_model(rows: RowFit, weights: Array) -> tuple[Estimates, Array]:
    """The saturated logistic model on the risk scale, and whether a fitted risk is 0 or 1.

    Its fitted risks are the observed proportions, and the delta method turns the variance 1/(npq) of
    each logit into pq/n.
    """
    spread = np.maximum(rows.means * (1 - rows.means), 0)
    errors = np.sqrt(ratio(spread, rows.counts) @ weights.T**2)
    return Estimates(rows.means @ weights.T, errors, np.array([np.inf])), (spread < 1e-12).any(-1)


def analyse(method: str, layout: Layout, data: Observations, binary: bool) -> tuple[Estimates, Array | bool]:
    """The three effects of each draw, and whether its fit sits on a boundary."""
    counts = layout.table(data.counts)
    if binary and method == "mixed":
        logistic = _logistic_mixed.fit(layout.arm, np.rint(layout.table(data.means) * counts), counts[0])
        return logistic.risk_contrast(PAPER_WEIGHTS), logistic.boundary
    fit = prepare(Model(_ERRORS[method], layout, Structure.of_whole_plots(layout, counts))).fit(data)
    if method != "glm":
        return fit.contrast(PAPER_WEIGHTS), fit.boundary
    assert isinstance(fit, RowFit)
    return _logistic_model(fit, PAPER_WEIGHTS) if binary else (_linear_model(fit, PAPER_WEIGHTS), False)


def run_chunks(job: Job, chunks: Sequence[int]) -> list[Chunk]:
    """Draw and analyse these chunks of a job."""
    values = job.values if job.binary else job.values - job.values.mean()
    truth, randomizer = PAPER_WEIGHTS @ values.mean((0, 1)), Randomizer(values, job.sizes)
    rounding, out = tolerance(job.values), []
    for chunk in chunks:
        start = chunk * job.chunk
        cells = randomizer.draw(np.random.default_rng([*job.seed, chunk]), min(job.chunk, job.draws - start))
        results = {}
        for method in job.methods:
            found, boundary = analyse(method, randomizer.layout, cells, job.binary)
            found = found.for_interval(job.interval)
            half = found.half_width(job.alpha)
            tally = Tally.of(found.estimate - truth, half, boundary, rounding, np.eye(3))
            kept = slice(max(KEPT_INTERVALS - start, 0))
            results[method] = tally, np.stack([found.estimate[kept], half[kept]], axis=-1)
        out.append(results)
    return out
