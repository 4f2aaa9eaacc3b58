"""Each method of analysis, on a batch of re-runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sp_notebook import _limits
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._models import Refusal
from sp_notebook.checks._cell_replay import CellReplay
from sp_notebook.checks._reruns import Reruns, refit, refit_values
from sp_notebook.checks._row_replay import RowReplay
from sp_notebook.inference import _reml, _reml_strata
from sp_notebook.inference._adjusted import AdjustedFit
from sp_notebook.inference._balanced import Balanced
from sp_notebook.inference._ignoring_plots import completely_randomized
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._structure import Observations, Structure
from sp_notebook.inference._two_errors import is_orthogonal, mixed_contrast

_MOST_MIXED_TREATMENTS = 60  # in an unbalanced design, where every draw needs a search
_FEW_SEARCHES = 200  # draws of a method that is fitted one at a time, and was not asked for

Fitted = tuple[Estimates, Array | bool]  # and whether each fit was on a boundary


@dataclass(frozen=True, eq=False)
class Rival:
    fit: Callable[[Analysis, Array, Reruns], Fitted]  # for rows of weights
    values: int = 0  # about how many it holds for each re-run
    most_draws: int = _limits.DRAWS


def _one_by_one(each: list[Fitted]) -> Fitted:
    columns = (np.vstack([getattr(own, name) for own, _ in each]) for name in ("estimate", "std_error", "df"))
    return Estimates(*columns), np.hstack([boundary for _, boundary in each])


def _neyman(analysis: Analysis, weights: Array, reruns: Reruns) -> Fitted:
    fit, draws = refit(analysis.experiment.layout, reruns.cells.means, reruns.sizes, reruns.covariates), len(reruns)
    if isinstance(fit, AdjustedFit) and draws > 1 and (analysis.neyman.method.fit.known & ~fit.known).any():
        # In some draw a covariate fell in with a treatment, and that must not spoil the others.
        return _one_by_one([_neyman(analysis, weights, reruns[at : at + 1]) for at in range(draws)])
    return fit.contrast(weights).for_interval(analysis.interval), False


def _ignoring_plots(analysis: Analysis, weights: Array, reruns: Reruns) -> Fitted:
    found = completely_randomized(analysis.experiment.layout, reruns.cells, weights)
    return found.for_interval(analysis.interval), False


def _textbook(balanced: Balanced, analysis: Analysis, weights: Array, reruns: Reruns) -> Fitted:
    means, squares = reruns.cells.means[:, analysis.experiment.layout.observed], reruns.cells.squares
    return balanced.fit(means, squares.sum((1, 2))).contrast(weights), False


def _two_variances(analysis: Analysis, weights: Array, reruns: Reruns) -> Fitted:
    layout, cells = analysis.experiment.layout, reruns.cells
    if is_orthogonal(layout, cells.counts):
        return mixed_contrast(layout, cells, weights)
    fit = _reml.fit(layout, cells, tolerance=1e-5)
    return fit.contrast(weights), fit.boundary


def _any_variances(structure: Structure, analysis: Analysis, weights: Array, reruns: Reruns) -> Fitted:
    seen, scale, each = analysis.experiment.layout.observed, analysis.experiment.spread, list[Fitted]()
    weights = np.pad(weights, [(0, 0), (0, reruns.covariates.shape[-1])])
    for means, covariates in zip(reruns.cells.means[:, seen], reruns.covariates[:, seen], strict=True):
        data = Observations(structure, means / scale, 0.0, covariates if covariates.size else None)
        fit = _reml_strata.fit(data, _limits.MODEL_VALUES)
        found, own = fit.contrast(weights), scale if fit.converged else np.nan
        df = np.maximum(found.df, 1)  # a rare flat likelihood gives far fewer, and a width that would swamp the mean
        each.append((Estimates(found.estimate * own, found.std_error * own, df), fit.boundary))
    return _one_by_one(each)


def _two_stage_models(analysis: Analysis, counts: Array | None, treatments: int) -> dict[str, Rival]:
    layout, parts = analysis.experiment.layout, analysis.residuals
    closed_form = counts is not None and is_orthogonal(layout, counts)
    quick = closed_form or treatments <= _MOST_MIXED_TREATMENTS
    if min(parts.plot_df, parts.cell_df) <= 0 or not (quick or analysis.method == "classical"):
        return {}
    mixed = Rival(_two_variances, len(layout.arm) * (layout.subs if closed_form else treatments))
    if "classical" not in (analysis.method, analysis.recommended):
        return {"mixed": mixed}
    balanced = None if counts is None else Balanced.of(Structure.of_whole_plots(layout, counts))
    return {"mixed": mixed, "classical": Rival(partial(_textbook, balanced)) if balanced else mixed}


def _unit_models(analysis: Analysis, replay: CellReplay, treatments: int) -> dict[str, Rival]:
    if replay.errors.df.min() < 1:
        return {}
    if not analysis.experiment.covariates and (balanced := Balanced.of(replay.structure)):
        return {"classical": Rival(partial(_textbook, balanced))}
    fit = partial(_any_variances, replay.structure)
    if analysis.method == "classical":
        return {"classical": Rival(fit, 20_000)}  # small batches keep the progress bar moving
    wanted = analysis.recommended == "classical" and treatments <= _MOST_MIXED_TREATMENTS
    return {"classical": Rival(fit, 0, _FEW_SEARCHES)} if wanted and not isinstance(analysis.classical, Refusal) else {}


def rivals(analysis: Analysis, replay: RowReplay | CellReplay) -> dict[str, Rival]:
    """The methods that can be refitted on every draw in fair time, in the order of the table."""
    treatments = analysis.fit.known.size
    if isinstance(replay, RowReplay):
        models = _two_stage_models(analysis, replay.counts, treatments)
    else:
        models = _unit_models(analysis, replay, treatments)
    found = {
        "neyman": Rival(_neyman, refit_values(analysis.experiment)),
        "mixed": models.get("mixed"),
        "completely_randomized": Rival(_ignoring_plots),
        "classical": models.get("classical"),
    }
    return {name: rival for name, rival in found.items() if rival}
