"""The methods that own-design coverage refits on every re-run."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from sp_notebook import _limits
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.checks._cell_replay import CellReplay
from sp_notebook.checks._model_replay import ModelReplay
from sp_notebook.checks._row_replay import RowReplay
from sp_notebook.design._options import HORVITZ_THOMPSON
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._model import Model
from sp_notebook.inference._prepare import ANOVA, Effort, Solver, prepare
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN, Method

_MOST_SEARCHED_TREATMENTS = 60  # in an unbalanced design, where every draw needs a search
_FEW_SEARCHES = 200  # draws of a method that is slow, and was not asked for
_TOLERANCE = 1e-5  # far finer than the Monte Carlo error


@dataclass(frozen=True, eq=False)
class RefitMethod:
    solver: Solver
    values: int  # about how many it holds for each re-run, which sets the size of a batch
    most_draws: int = _limits.DRAWS


def refit_methods(analysis: Analysis, replay: RowReplay | CellReplay | ModelReplay) -> dict[Method, RefitMethod]:
    """The methods that can be refitted on every draw in fair time, in the order of the table."""
    if isinstance(replay, ModelReplay):
        return _of_model(analysis, replay)
    layout, own = analysis.experiment.layout, analysis.experiment.covariates
    found = {}
    for method in (NEYMAN, MIXED, COMPLETELY_RANDOMIZED, CLASSICAL):
        model = Model(
            method.errors, layout, replay.structure, len(own.sources) if own else 0, interval=analysis.interval,
            unbiased=analysis.experiment.options.weights == HORVITZ_THOMPSON,
        )  # fmt: skip
        if method.model_based and not replay.has_errors:
            continue
        with suppress(TooLarge):
            solver = prepare(model, _TOLERANCE)
            choose = _of_rows if isinstance(replay, RowReplay) else _of_cells
            if refit := choose(analysis, method, solver) if method.model_based else RefitMethod(solver, solver.values):
                found[method] = refit
    return found


def _of_model(analysis: Analysis, replay: ModelReplay) -> dict[Method, RefitMethod]:
    """The analysis's own solvers, with all its options."""
    model, found = analysis.fits().model, {}
    if not analysis.needs_a_model:
        default = prepare(model.for_method(NEYMAN, analysis.interval))
        by_cell = replace(default, fit=lambda reruns: default.fit(replay.by_cell(reruns)))
        found[NEYMAN] = RefitMethod(by_cell, default.values)
    if refit := _of_cells(analysis, CLASSICAL, prepare(model.for_method(CLASSICAL), _TOLERANCE)):
        found[CLASSICAL] = refit
    return found


def _is_small(analysis: Analysis) -> bool:
    return math.prod(analysis.experiment.shape) <= _MOST_SEARCHED_TREATMENTS


def _of_rows(analysis: Analysis, method: Method, solver: Solver) -> RefitMethod | None:
    """Whole plots alone are quick to fit, so the mixed model is shown. So is the classical method, where it matters."""
    wanted = method is MIXED or method in (analysis.method, analysis.recommended)
    quick = solver.effort is Effort.CLOSED_FORM or _is_small(analysis) or analysis.method.model_based
    return RefitMethod(solver, solver.values) if wanted and quick else None


def _of_cells(analysis: Analysis, method: Method, solver: Solver) -> RefitMethod | None:
    """With more units only the classical method is shown, and unless asked for, only where it is quick or advised."""
    if method is not CLASSICAL:
        return None
    if solver.name == ANOVA:
        return RefitMethod(solver, 0)
    if method is analysis.method:
        return RefitMethod(solver, 20_000)  # small batches keep the progress bar moving
    advised = (
        (method is analysis.recommended or bool(analysis.experiment.scale.family))
        and _is_small(analysis)
        and not isinstance(analysis.classical, Refusal)
    )
    return RefitMethod(solver, 0, _FEW_SEARCHES) if advised else None
