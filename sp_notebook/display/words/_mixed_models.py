"""What pages and reports both say of a mixed model: why one was fitted, and the form of its errors."""

from __future__ import annotations

import math
from collections.abc import Iterator

from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._error_forms import group_variances, nearest_correlation
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._options import times_of
from sp_notebook.display.words import _scales
from sp_notebook.text._message import Message

_MOST_LEVELS = 8


def has_random_groups(experiment: Experiment) -> bool:
    """Whether the model has variances that are not errors of plots: of random sites, or of incomplete blocks."""
    return experiment.options.random_sites or bool(experiment.design.incomplete_block)


def error_sentences(answer: Answer) -> Iterator[Message]:
    """The estimated correlation in time and the spread at each level, where the model has them."""
    experiment = answer.experiment
    if not math.isnan(correlation := nearest_correlation(answer)):
        yield Message("errors.correlation", value=correlation, factors=times_of(experiment.design))
    if variances := group_variances(answer):
        ranked = sorted(variances, key=variances.__getitem__)
        if len(ranked) > _MOST_LEVELS:
            variances = {level: variances[level] for level in (ranked[0], ranked[-1])}
        each = [Message("words.named", value=math.sqrt(own), name=level) for level, own in variances.items()]
        key = "errors.spreads" if len(variances) == len(ranked) else "errors.extreme_spreads"
        yield Message(key, columns=experiment.options.unequal_spread, each=each, scale=_scales.on_scale(experiment))


def why_mixed(experiment: Experiment) -> Message:
    """Why the classical method is a mixed model here, as a clause."""
    if experiment.options.random_sites:
        return Message("sites.why")
    if experiment.design.incomplete_block:
        return Message("lattice.why")
    if experiment.options.shapes_residuals:
        return Message("errors.why_correlation" if experiment.options.correlation else "errors.why_spread")
    if experiment.covariates:
        return Message("why_mixed.covariates")
    return Message("why_mixed.gaps" if experiment.has_gaps else "why_mixed.unbalanced")
