"""Which factors of an analysis are shown as curves, and within the levels of which others."""

from __future__ import annotations

import math
from contextlib import suppress

from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._curves import DoseResponse, dose_response, terms_with_evidence
from sp_notebook.design._amounts import holds_amounts, names_an_amount
from sp_notebook.design._design import Columns, factors_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.reading._frames import column_names
from sp_notebook.text._words import quoted

_FEWEST_DOSES = 4
_MOST_CURVES = 12  # of one dose


def usual_doses(experiment: Experiment) -> list[str]:
    """The factors that get a curve unasked. Those named as doses and with most levels come first, and times last."""
    design, times = experiment.design, settings_of(experiment.design)
    if experiment.impossible.any():  # some levels would have no mean over the same treatments as the rest
        return []
    found = [
        factor
        for factor in experiment.factors[::-1]
        if len(factor.levels) >= _FEWEST_DOSES
        and factor.name not in design.site
        and holds_amounts(factor, factor.name in times)
    ]
    found.sort(key=lambda own: (own.name in times, not names_an_amount(own), -len(own.levels)))
    return [factor.name for factor in found]


def dose_shapes(experiment: Experiment) -> dict[str, str | None]:
    """The factors that get a curve, each with the shape that was asked for, if any was."""
    if (asked := experiment.options.curves) is None:
        return dict.fromkeys(usual_doses(experiment))
    names = [factor.name for factor in experiment.factors]
    return {name: shape for name, shape in asked.items() if name in names}


def choosable_doses(experiment: Experiment) -> list[str]:
    """Those of `dose_shapes` that can have an optimum. A price ratio is for the first."""
    return [name for name in dose_shapes(experiment) if name not in settings_of(experiment.design)]


def price_of(experiment: Experiment, factor: str) -> float:
    """The analysis's price ratio if it is for this factor, and otherwise 0."""
    return (experiment.options.price_ratio or 0.0) if [factor] == choosable_doses(experiment)[:1] else 0.0


def asked_curve(
    answer: Answer, factor: str, by: Columns | None, shape: str | None, price_ratio: float | None
) -> DoseResponse:
    """The curves that a user asks for, with the analysis's shape and price ratio where they give none."""
    if len(names := column_names(factor)) != 1:
        raise SplitPlotError("Name one factor as the dose: by= takes the others.")
    experiment, (name,) = answer.experiment, names
    price_ratio = price_of(experiment, name) if price_ratio is None else price_ratio
    return dose_response(answer, name, by, dose_shapes(experiment).get(name) if shape is None else shape, price_ratio)


def check_curves(answer: Answer) -> None:
    """Raise unless the curves that were asked for can be fitted, and any price has one dose to go with."""
    experiment, options = answer.experiment, answer.experiment.options
    set_aside = set(factors_of(experiment.table_design)) - set(factors_of(experiment.design))
    for name, shape in (options.curves or {}).items():
        if name not in set_aside:
            dose_response(answer, name, None, shape, in_analysis=True)
    if not options.price_ratio:
        return
    if not (doses := choosable_doses(experiment)):
        raise SplitPlotError(
            f"A price ratio needs a dose with a curve, and there is none; a time of measurement cannot be chosen. "
            f"Name the dose as {argument('curves')}, or leave out {argument('price_ratio')}."
        )
    if len(doses) > 1 and options.curves is None:
        raise SplitPlotError(
            f"{quoted(doses)} are doses, and a price ratio is for one. Say which by naming it first, as in "
            f"{setting('curves', tuple(doses))}."
        )


def _interacting(answer: Answer, factor: str) -> list[str]:
    """The factors that change this one's effect. Where the curves would be too many, the clearest are kept."""
    experiment, by = answer.experiment, set[int]()
    axis = experiment.axis(factor)
    for term in terms_with_evidence(answer, factor):
        wider = by | set(term) - {axis}
        if math.prod(experiment.shape[own] for own in wider) <= _MOST_CURVES:
            by = wider
    return [experiment.factors[own].name for own in sorted(by)]


def shown_curves(answer: Answer) -> list[DoseResponse]:
    """The curves of a page or a report. If some group has too few means, the dose has one overall curve, or none."""
    found = []
    for name, shape in dose_shapes(answer.experiment).items():
        for by in (_interacting(answer, name), None):
            with suppress(SplitPlotError):
                found.append(dose_response(answer, name, by, shape, price_of(answer.experiment, name)))
                break
    return found
