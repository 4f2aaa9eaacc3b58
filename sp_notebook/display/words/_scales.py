"""Words and numbers for an outcome that was tested on another scale, or adjusted for covariates."""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, say

_ROUGH = 0.5  # about the error on the link scale of a mean of few events
_MUCH = 0.1  # of the distance from a mean to the nearest end of its range


def outcome_label(grid: TreatmentGrid) -> str:
    """The outcome on the user's scale."""
    total = grid.scale.exposure if grid.scale.total is None else grid.scale.total
    return grid.outcome if total is None else f"{grid.outcome} / {label(total)}"


def on_scale(grid: TreatmentGrid) -> str:
    """' on the log scale' in the current language, or nothing."""
    return " " + say(f"scale.{grid.scale.tested_on}") if grid.scale.tested_on else ""


def tested_label(grid: TreatmentGrid) -> str:
    """The outcome, and the scale that it was tested on if that is not the user's."""
    return outcome_label(grid) + on_scale(grid)


def ranked_label(grid: TreatmentGrid) -> str:
    """What a plot of means by rank shows: a family's on the user's scale, and others on the scale tested."""
    return outcome_label(grid) if grid.scale.family else tested_label(grid)


def cv_note(experiment: Experiment) -> str:
    """What a coefficient of variation means on this scale, where that is not the usual."""
    transform = experiment.scale.transform
    return say(f"cv.{transform}") if transform in ("log", "log1p", "logit") else ""


def kind_of_mean(grid: TreatmentGrid, count: int = 1) -> Message:
    """Such as 'proportion' or 'adjusted geometric mean', in the form that goes with `count`."""
    scale = grid.scale
    kind = Message("mean.proportion" if grid.response.binary or scale.total is not None else "mean.mean", count=count)
    if scale.exposure is not None:
        kind = Message("family.rate", count=count)
    elif scale.transform == "log":
        kind = Message("mean.geometric", count=count)
    elif scale.transform:
        kind = Message("mean.back_transformed", mean=kind, count=count)
    if isinstance(grid, Experiment) and grid.covariates:
        return Message("mean.adjusted", mean=kind, count=count)
    return kind


def mean_word(grid: TreatmentGrid) -> str:
    """The words of `kind_of_mean`, for one mean."""
    return str(kind_of_mean(grid))


def far_from_observed(grid: TreatmentGrid, tested: Array, observed: Array) -> Array:
    """Which means on the `tested` scale, once back-transformed, would mislead without the plain mean beside them."""
    if grid.scale.is_linear:
        return np.zeros(np.shape(observed), bool)
    back = grid.scale.response(observed, tested)
    room = np.abs(back)
    if grid.scale.total is not None or grid.scale.tested_on in ("logit", "arcsine"):
        room = np.minimum(room, np.abs(1 - back))
    return np.abs(back - observed) > _MUCH * room + 1e-9 * np.nanmax(np.abs(observed), initial=0)


def shown_errors(grid: TreatmentGrid, tested: Array, errors: Array) -> Array:
    """Standard errors on the user's scale, to choose how many digits to show. Means of few events may have none."""
    if grid.scale.family:
        errors = np.where(np.isnan(errors), _ROUGH, errors)
    return grid.scale.back(tested + errors) - grid.scale.back(tested)


def needs_observed(answer: Answer, tested: Array, observed: Array) -> bool:
    """Whether a table is to have the plain means beside these. A generalised model's are never quite the same."""
    if answer.grid.scale.family and answer.method.model_based:
        return True
    return bool(far_from_observed(answer.grid, tested, observed).any())


def means_need_observed(answer: Answer) -> bool:
    """Whether a table of treatment means is to have the plain means beside them."""
    return needs_observed(answer, answer.means["mean"].to_numpy(), answer.means.iloc[:, -1].to_numpy())
