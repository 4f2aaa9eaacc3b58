"""Own-design coverage: can these intervals be trusted for this experiment?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from operator import add

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.checks._replay import SCENARIOS, Replay
from sp_notebook.inference import _reml, _replicates
from sp_notebook.inference._balanced import Balanced
from sp_notebook.inference._ignoring_plots import completely_randomized
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells, Layout
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tally import Tally
from sp_notebook.inference._two_errors import is_orthogonal, mixed_contrast

_BATCH_VALUES = 400_000
_MOST_MIXED_TREATMENTS = 60  # in an unbalanced design, where every draw needs a search


@dataclass(frozen=True, eq=False)
class Replayed:
    analysis: Analysis
    table: pd.DataFrame
    seed: int
    binary: bool  # whether the re-runs had yes/no outcomes
    averaged: bool  # whether sub-samples were averaged first

    @property
    def alpha(self) -> float:
        return self.analysis.alpha

    @property
    def method(self) -> str:
        """Whose intervals are judged: the result's, if they could be re-run."""
        return self.analysis.method if self.analysis.method in set(self.table["method"]) else "neyman"

    def least_covered(self, method: str) -> pd.Series:
        rows = self.table[self.table["method"] == method]
        return rows.iloc[int(rows["coverage"].argmin())]

    def widest(self, method: str) -> pd.Series:
        """The row that is most `times` as wide as needed, with constant effects: varying ones widen any interval."""
        rows = self.table[(self.table["method"] == method) & (self.table["scenario"] == "constant")]
        needed = rows["needed_width"].where(rows["needed_width"] > 1e-9 * self.analysis.experiment.spread)
        rows = rows.assign(times=(rows["mean_width"] / needed).fillna(1))
        return rows.iloc[int(rows["times"].argmax())]


@dataclass(frozen=True, eq=False)
class _Methods:
    """Each method's estimates for a batch of re-runs, and whether its fit was on a boundary."""

    analysis: Analysis
    weights: Array
    counts: Array | None  # of every re-run, if they are all the same

    @property
    def layout(self) -> Layout:
        return self.analysis.experiment.layout

    @cached_property
    def _closed_form(self) -> bool:
        return self.counts is not None and is_orthogonal(self.layout, self.counts)

    @cached_property
    def _balanced(self) -> Balanced | None:
        return None if self.counts is None else Balanced.of(Structure.of_whole_plots(self.layout, self.counts))

    @cached_property
    def names(self) -> list[str]:
        analysis, parts = self.analysis, self.analysis.residuals
        quick = self._closed_form or self.weights.shape[1] <= _MOST_MIXED_TREATMENTS
        mixed = quick and min(parts.plot_df, parts.cell_df) > 0
        classical = mixed and "classical" in (analysis.method, analysis.recommended)
        return ["neyman", *["mixed"] * mixed, "completely_randomized", *["classical"] * classical]

    @property
    def values(self) -> int:
        """How many the models hold for each re-run."""
        columns = self.layout.subs if self._closed_form else self.weights.shape[1]
        return len(self.layout.arm) * columns * ("mixed" in self.names)

    def __call__(self, cells: Cells, sizes: Array) -> dict[str, tuple[Estimates, Array | bool]]:
        layout, weights, interval = self.layout, self.weights, self.analysis.interval
        found: dict[str, tuple[Estimates, Array | bool]] = {
            "neyman": (_replicates.fit(layout, cells.means, sizes).contrast(weights).for_interval(interval), False),
            "completely_randomized": (completely_randomized(layout, cells, weights).for_interval(interval), False),
        }
        if "mixed" in self.names:
            found["mixed"] = found["classical"] = self._mixed(cells)
        if "classical" in self.names and self._balanced:
            fit = self._balanced.fit(cells.means[:, layout.observed], cells.squares.sum((1, 2)))
            found["classical"] = fit.contrast(weights), False
        return {name: found[name] for name in self.names}

    def _mixed(self, cells: Cells) -> tuple[Estimates, Array]:
        if is_orthogonal(self.layout, cells.counts):
            return mixed_contrast(self.layout, cells, self.weights)
        fit = _reml.fit(self.layout, cells, tolerance=1e-5)
        return fit.contrast(self.weights), fit.boundary


def design_coverage(analysis: Analysis, draws: int, seed: int, progress: Progress) -> Replayed:
    experiment, parts = analysis.experiment, analysis.residuals
    scatter = max(np.abs(parts.plot).max(), np.abs(parts.cell).max(), np.sqrt(experiment.cells.squares.max()))
    if scatter <= 10 * experiment.noise or not analysis.testable[0].any():
        raise SplitPlotError(
            f"'{experiment.outcome}' has no variation left once the treatments are allowed for, so there is "
            "nothing to re-randomise. Check that it is the right column."
        )
    by_term = {name: experiment.effect_weights(term, analysis.testable) for name, term in experiment.terms.items()}
    by_term = {name: weights for name, weights in by_term.items() if len(weights)}
    weights, lengths = np.concatenate(list(by_term.values())), np.array([len(w) for w in by_term.values()])
    averaging = np.repeat(np.diag(1 / lengths), lengths, axis=0)

    replay = Replay(experiment, parts)
    methods = _Methods(analysis, weights, replay.counts)
    size = max(1, _BATCH_VALUES // max(replay.units, methods.values))

    tallies: dict[tuple[str, str], list[Tally]] = {}  # against the truth, and against zero
    with progress_bar(2 * draws, progress) as advance:
        for index, scenario in enumerate(SCENARIOS):
            rng = np.random.default_rng([seed, index])
            science = replay.science(scenario, rng)
            truth = weights @ replay.truth(science)
            for start in range(0, draws, size):
                cells, sizes = replay.draw(science, rng, min(size, draws - start))
                for method, (found, boundary) in methods(cells, sizes).items():
                    half, rounding = found.half_width(analysis.alpha), 1e-9 * experiment.spread
                    new = [
                        Tally.of(found.estimate - value, half, boundary, rounding, averaging) for value in (truth, 0)
                    ]
                    tallies[scenario, method] = list(map(add, tallies[scenario, method], new)) if start else new
                advance(len(cells.means))
    frames = [
        pd.DataFrame({"scenario": scenario, "method": method, "term": list(by_term), **tally.columns()}).assign(
            needed_width=tally.needed_width(analysis.alpha), power=zero.missed
        )
        for (scenario, method), (tally, zero) in sorted(tallies.items(), key=lambda item: item[0][1] == "classical")
    ]
    return Replayed(analysis, pd.concat(frames, ignore_index=True), seed, replay.binary, replay.averaged)
