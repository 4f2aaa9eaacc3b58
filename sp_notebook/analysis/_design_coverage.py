"""`result.coverage()`: can these intervals be trusted for this experiment?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._shown import Shown
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.inference import _reml, _replicates
from sp_notebook.inference._ignoring_plots import completely_randomized
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells, Layout
from sp_notebook.inference._two_errors import is_orthogonal, mixed_contrast
from sp_notebook.simulation._replay import SCENARIOS, Replay
from sp_notebook.simulation._runner import Progress, progress_bar
from sp_notebook.simulation._tally import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BATCH_VALUES = 400_000
_MOST_MIXED_TREATMENTS = 60  # in an unbalanced design, where every draw needs a search


@dataclass(frozen=True, eq=False, repr=False)
class DesignCoverage(Shown):
    """`table`: scenario, method, term, coverage (0 to 1), mc_error, mean_width, bias, failed, boundary, draws.

    A term's row averages over its contrasts.
    """

    table: pd.DataFrame
    assumptions: tuple[str, ...]
    alpha: float
    seed: int
    _outcome: str = field(kw_only=True)

    def plot(self) -> Figure:
        return self._draw("design_coverage")


def _mixed(layout: Layout, cells: Cells, weights: Array) -> tuple[Estimates, Array]:
    if is_orthogonal(layout, cells.counts):
        return mixed_contrast(layout, cells, weights)
    fit = _reml.fit(layout, cells, tolerance=1e-5)
    return fit.contrast(weights), fit.boundary


def design_coverage(analysis: Analysis, draws: int, seed: int, progress: Progress) -> DesignCoverage:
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
    assumptions = _assumptions(analysis, replay, with_mixed)
    return DesignCoverage(
        pd.concat(frames, ignore_index=True), assumptions, analysis.alpha, seed, _outcome=experiment.outcome
    )


def _assumptions(analysis: Analysis, replay: Replay, with_mixed: bool) -> tuple[str, ...]:
    out = [
        "This is a simulation. Each unit was seen under one treatment only, so its outcomes under the others are "
        "built from the estimated effects and the residuals of your data. The real ones may differ.",
        "Constant effects: every unit responds to a treatment by the same amount"
        + (", as nearly as a yes/no outcome allows." if replay.binary else "."),
        "Varying effects: each whole plot responds in its own way, by as much as the whole plots of that arm "
        "differ in your data. The seed picks one such pattern. Intervals are expected to cover more often than "
        "promised then.",
        "Treatments are re-randomised within your blocks and whole plots, with your numbers and sizes.",
    ]
    if analysis.experiment.layout.has_gaps:
        out.append("Every re-run has the same gaps as your data, unrelated to the outcome.")
    if not analysis.fit.judged.all():
        out.append("Levels with too few outcomes for an interval are left out.")
    if replay.averaged:
        out.append(f"Sub-samples ('{analysis.experiment.sample_column}') are averaged first, for every method.")
    if not with_mixed:
        out.append("The mixed model is left out: it cannot be refitted quickly, or at all, on this design.")
    return tuple(out)
