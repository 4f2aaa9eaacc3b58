"""Correlated times and unequal spread: what the mixed model estimated, and its AIC with and without each."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Refusal
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._reml_residuals import ResidualFit, work_of_a_step
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.reading._labels import label

CORRELATION, UNEQUAL_SPREAD = "correlation", "unequal_spread"  # the options of `analyze`
_QUICK_WORK = 1e9  # multiplications in one step of a search that nobody asked for


def nearest_correlation(answer: Answer) -> float:
    """The correlation of the errors at the two closest times. NaN if the model has none."""
    form = answer.model.residual
    if not isinstance(answer.fit, ResidualFit) or form is None or form.time is None:
        return math.nan
    return float(answer.fit.nearest_correlation)


def group_variances(answer: Answer) -> dict[str, float]:
    """By each level that has its own, the variance of the smallest units. Empty if they share one."""
    groups = answer.experiment.row_spread
    if not isinstance(answer.fit, ResidualFit) or answer.fit.group_variances is None or groups is None:
        return {}
    levels = [label(groups.levels[code]) for code in np.unique(groups.codes[answer.experiment.rows[0]])]
    return dict(zip(levels, answer.fit.group_variances.tolist(), strict=True))


def least_group_df(answer: Answer) -> float:
    """About how many degrees of freedom the least well known of those variances rests on."""
    form = answer.model.residual
    if form is None or form.group is None:
        return math.inf
    return float(answer.model.structure.error_df[-1] * np.bincount(form.group).min() / len(form.group))


@dataclass(frozen=True)
class ErrorForm:
    """The classical model with an option of `analyze`, against the same model without it."""

    option: str
    value: Any
    answer: Answer  # with it
    aic: float
    aic_without: float
    parameters: int  # that it adds

    @property
    def p_value(self) -> float:
        """Of the likelihood ratio."""
        return float(special.chdtrc(self.parameters, max(self.aic_without - self.aic + 2 * self.parameters, 0)))


def in_use(analysis: Analysis, option: str) -> ErrorForm | None:
    """For an option that the analysis has. None if either model cannot be fitted."""
    answer = analysis.fits().answer(CLASSICAL)
    if isinstance(answer, Refusal) or not isinstance(answer.fit, ResidualFit):
        return None
    model = answer.model.for_method(CLASSICAL)
    assert model.residual
    if option == CORRELATION:
        simpler, parameters = replace(model.residual, subject=None, time=None), 1
    else:
        simpler, parameters = replace(model.residual, group=None), len(group_variances(answer)) - 1
    without = prepare(replace(model, residual=simpler)).fit(answer.model.observations(CLASSICAL))
    if not (isinstance(without, ResidualFit) and without.converged and parameters):
        return None
    value = getattr(analysis.experiment.options, option)
    return ErrorForm(option, value, answer, answer.fit.aic, without.aic, parameters)


def tried(analysis: Analysis, option: str, value: Any) -> ErrorForm | None:
    """For an option that the analysis lacks. None if it cannot be fitted, or only slowly."""
    with suppress(SplitPlotError):
        wider = analysis.recoded(None, **{option: value})
        model = wider.fits().model
        assert model.residual
        if work_of_a_step(model.structure, model.residual) < _QUICK_WORK:
            return in_use(wider, option)
    return None
