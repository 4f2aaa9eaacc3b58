"""Whether the classical model needs correlated times or unequal spread (docs/checks.md, "Other errors")."""

from __future__ import annotations

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._error_forms import CORRELATION, UNEQUAL_SPREAD, ErrorForm, in_use, tried
from sp_notebook.checks._finding import NOTE, Finding, Verdict, graded
from sp_notebook.design._options import times_of

_CLEAR_AIC = 2.0  # the least difference that favours one model


def _finding(verdict: Verdict, case: str, form: ErrorForm) -> Finding:
    return Finding(verdict, case, {"form": form, "aic": form.aic, "aic_without": form.aic_without})


def _is_called_for(form: ErrorForm) -> bool:
    return form.p_value < NOTE and form.aic < form.aic_without - _CLEAR_AIC


def _correlation(analysis: Analysis) -> Finding | None:
    experiment = analysis.experiment
    if experiment.options.correlation:
        form = in_use(analysis, CORRELATION)
        return _finding("ok", "correlation used", form) if form else None
    times = [factor for factor in experiment.factors if factor.name in times_of(experiment.design)]
    if len(times) != 1 or len(times[0].levels) < 3 or not times[0].line:
        return None
    if not (form := tried(analysis, CORRELATION, "ar1")):
        return None
    if _is_called_for(form):
        return _finding(graded(form.p_value), "correlation offered", form)
    return _finding("ok", "no correlation", form)


def _spread(analysis: Analysis, equal_spread: Finding) -> Finding | None:
    if analysis.experiment.options.unequal_spread:
        form = in_use(analysis, UNEQUAL_SPREAD)
        return _finding("ok", "spreads used", form) if form else None
    columns = equal_spread.facts.get("columns_that_differ", ())
    if not columns or not set(columns) <= set(analysis.detection.table.frame.columns):
        return None
    form = tried(analysis, UNEQUAL_SPREAD, columns)
    return _finding("note", "spreads offered", form) if form and _is_called_for(form) else None


def error_forms(analysis: Analysis, equal_spread: Finding) -> dict[str, Finding]:
    """By the name of the check. Unequal spread is tried only where the check of `equal_spread` found some."""
    if not analysis.method.model_based or analysis.experiment.response.binary:
        return {}
    found = {"Correlation in time": _correlation(analysis), "Separate variances": _spread(analysis, equal_spread)}
    return {name: finding for name, finding in found.items() if finding}
