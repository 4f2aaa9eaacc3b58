"""Own-design coverage: can these intervals be trusted for this experiment?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.checks._replay import SCENARIOS, Replay
from sp_notebook.inference import _reml, _replicates
from sp_notebook.inference._ignoring_plots import completely_randomized
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells, Layout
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


def _mixed(layout: Layout, cells: Cells, weights: Array) -> tuple[Estimates, Array]:
    if is_orthogonal(layout, cells.counts):
        return mixed_contrast(layout, cells, weights)
    fit = _reml.fit(layout, cells, tolerance=1e-5)
    return fit.contrast(weights), fit.boundary


def design_coverage(analysis: Analysis, draws: int, seed: int, progress: Progress) -> Replayed:
    experiment, layout, parts = analysis.experiment, analysis.experiment.layout, analysis.residuals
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

    replay, treatments = Replay(experiment, parts), weights.shape[1]
    closed_form = replay.counts is not None and is_orthogonal(layout, replay.counts)
    with_mixed = (closed_form or treatments <= _MOST_MIXED_TREATMENTS) and min(parts.plot_df, parts.cell_df) > 0
    per_draw = max(replay.units, len(layout.arm) * (layout.subs if closed_form else treatments))
    size = max(1, _BATCH_VALUES // (per_draw if with_mixed else replay.units))

    tallies: dict[tuple[str, str], Tally] = {}
    with progress_bar(2 * draws, progress) as advance:
        for index, scenario in enumerate(SCENARIOS):
            rng = np.random.default_rng([seed, index])
            science = replay.science(scenario, rng)
            truth = weights @ replay.truth(science)
            for start in range(0, draws, size):
                cells, sizes = replay.draw(science, rng, min(size, draws - start))
                neyman = _replicates.fit(layout, cells.means, sizes).contrast(weights)
                found: dict[str, tuple[Estimates, Array | bool]] = {
                    "neyman": (neyman.for_interval(analysis.interval), False)
                }
                if with_mixed:
                    found["mixed"] = _mixed(layout, cells, weights)
                naive = completely_randomized(layout, cells, weights).for_interval(analysis.interval)
                found["completely_randomized"] = naive, False
                for method, (estimates, boundary) in found.items():
                    error, half = estimates.estimate - truth, estimates.half_width(analysis.alpha)
                    tally = Tally.of(error, half, boundary, 1e-9 * experiment.spread, averaging)
                    tallies[scenario, method] = tallies[scenario, method] + tally if start else tally
                advance(len(cells.means))
    frames = [
        pd.DataFrame({"scenario": scenario, "method": method, "term": list(by_term), **tally.columns()})
        for (scenario, method), tally in tallies.items()
    ]
    return Replayed(analysis, pd.concat(frames, ignore_index=True), seed, replay.binary, replay.averaged)
