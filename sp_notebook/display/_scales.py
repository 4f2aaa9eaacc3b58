"""Words and numbers for an outcome that was tested on another scale, or adjusted for covariates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import Notice
from sp_notebook.analysis._answer import Answer, in_order
from sp_notebook.design._experiment import Experiment
from sp_notebook.model._methods import Method
from sp_notebook.reading._labels import label
from sp_notebook.text._words import figure, listed, quoted

SCALE_NAMES = {
    "log": "log",
    "log1p": "log(1 + y)",
    "sqrt": "square-root",
    "logit": "logit",
    "arcsine": "arcsine square-root",
}
_MUCH = 0.1  # of the distance from a mean to the nearest end of its range


def outcome_label(experiment: Experiment) -> str:
    """The outcome on the user's scale."""
    total = experiment.scale.total
    return experiment.outcome if total is None else f"{experiment.outcome} / {label(total)}"


def on_scale(experiment: Experiment) -> str:
    """' on the log scale', or nothing."""
    return f" on the {SCALE_NAMES[experiment.scale.transform]} scale" if experiment.scale.transform else ""


def cv_note(experiment: Experiment) -> str:
    """What a coefficient of variation means on this scale, where that is not the usual."""
    logged = "The CV is that of {} before taking logs: 100 √(exp(mean square) − 1)."
    notes = {"log": logged.format("the values"), "log1p": logged.format("1 + y"), "logit": "Logits have no CV."}
    return notes.get(experiment.scale.transform or "", "")


def why_mixed(experiment: Experiment) -> str:
    """Why the classical method is a mixed model here, as a clause."""
    if experiment.covariates:
        return "there are covariates"
    return "there are gaps" if experiment.layout.has_gaps else "the data are unbalanced"


def in_ratios(experiment: Experiment) -> bool:
    return experiment.scale.transform == "log"


def mean_word(experiment: Experiment) -> str:
    scale = experiment.scale
    word = "proportion" if experiment.response.binary or scale.total is not None else "mean"
    word = "geometric mean" if in_ratios(experiment) else "back-transformed " * bool(scale.transform) + word
    return "adjusted " * bool(experiment.covariates) + word


def far_from_observed(experiment: Experiment, tested: Array, observed: Array) -> Array:
    """Which means on the `tested` scale, once back-transformed, would mislead without the plain mean beside them."""
    if not experiment.scale.transform:
        return np.zeros(np.shape(observed), bool)
    back = experiment.scale.back(tested)
    room = np.abs(back)
    if experiment.scale.total is not None or experiment.scale.transform in ("logit", "arcsine"):
        room = np.minimum(room, np.abs(1 - back))
    return np.abs(back - observed) > _MUCH * room + 1e-9 * np.nanmax(np.abs(observed), initial=0)


def shown_means(answer: Answer) -> pd.DataFrame:
    """`means` in the natural order of the levels, with mean, conf_low and conf_high on the user's scale.

    The column `_observed` holds the plain means, and `_far` says which are far from their back-transformed means.
    """
    experiment = answer.experiment
    table = in_order(answer.means, experiment.factors)
    observed = table.iloc[:, -1].to_numpy()
    return table.assign(
        _observed=observed,
        _far=far_from_observed(experiment, table["mean"].to_numpy(), observed),
        **{name: experiment.scale.back(table[name]) for name in ("mean", "conf_low", "conf_high")},
    )


def notices(experiment: Experiment) -> list[Notice]:
    out, scale = [], experiment.scale
    if scale.total is not None:
        total = quoted([scale.total]) if isinstance(scale.total, str) else label(scale.total)
        out.append(f"The outcome is '{experiment.outcome}' as a share of {total}. Each row counts equally.")
    if scale.transform:
        differences = "differences are shown as ratios" if in_ratios(experiment) else "differences on that of the tests"
        out.append(
            f"The tests are{on_scale(experiment)}. Means are shown back on the scale of your data, and {differences}."
        )
    if own := experiment.covariates:
        at = [
            f"{name} = {figure(value, 4)}"
            for name, level, value in zip(own.sources, own.levels, own.centres, strict=True)
            if not level
        ]
        out.append(
            f"Adjusted for {quoted(own.names)}" + f", with means at the average ({listed(at)})" * bool(at) + ". That "
            "is sound only if the treatments did not affect the covariate, as when it was measured before them."
        )
    return list(map(Notice, out))


def methods_sentences(experiment: Experiment, method: Method) -> Iterator[str]:
    scale = experiment.scale
    if scale.total is not None:
        yield f"Values were taken as a share of {label(scale.total)}."
    if scale.transform:
        half = ", with ½ added to both counts," * (scale.transform == "logit" and scale.total is not None)
        yield f"Values were analysed{on_scale(experiment)}{half} and means were back-transformed."
    if experiment.covariates:
        slopes = "one slope each"
        if not method.model_based and experiment.sub_factors:
            slopes = "separate slopes between and inside whole plots"
        yield f"Means were adjusted by regression for {listed(experiment.covariates.names)}, with {slopes}."
