"""One call of `analyze`: the experiment, the options, and each method's answer, worked out when first needed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis.methods._mixed import Mixed
from sp_notebook.analysis.methods._randomization_based import RandomizationBased
from sp_notebook.design._design import roles_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.detection._detect import Detected
from sp_notebook.inference import _replicates
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._layout import Array
from sp_notebook.inference._residuals import Residuals, decompose

A = TypeVar("A")


class Refusal(str):
    """Why a method has no answer for this experiment."""


def required(answer: A | Refusal) -> A:
    if isinstance(answer, Refusal):
        raise SplitPlotError(str(answer))
    return answer


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    alpha: float
    interval: str
    detection: Detected
    changes: tuple[Notice, ...]  # from reading and coding the table
    references: tuple[str, ...]  # the factors whose reference level was given

    @cached_property
    def fit(self) -> _replicates.Fit:
        return _replicates.fit(self.experiment.layout, self.experiment.means, self.experiment.sizes)

    @cached_property
    def neyman(self) -> Answer[RandomizationBased]:
        return Answer(self.experiment, RandomizationBased(self.experiment, self.fit, self.interval), self.alpha)

    @cached_property
    def mixed(self) -> Answer[Mixed] | Refusal:
        try:
            return Answer(self.experiment, Mixed(self.experiment), self.alpha)
        except SplitPlotError as error:
            return Refusal(error)

    @cached_property
    def residuals(self) -> Residuals:
        return decompose(self.fit, self.experiment.means, self.experiment.counts)

    @property
    def testable(self) -> list[Array]:
        return self.neyman.method.testable

    def least_df(self, terms: Iterable[Term]) -> float:
        """The fewest degrees of freedom among these terms' effects; infinite if none has an interval."""
        df = self.fit.contrast(np.concatenate([self.experiment.effect_weights(term) for term in terms])).df
        return float(np.min(df, initial=np.inf, where=~np.isnan(df)))

    def too_narrow_with(self, df: float) -> bool:
        """Whether the normal interval is in use where it needs more degrees of freedom."""
        return self.interval == "normal" and df < 30

    def arguments(self) -> dict[str, Any]:
        """The keywords that make `analyze` repeat this analysis without detecting anything."""
        experiment = self.experiment
        reference = {
            factor.name: level if type(level) in (int, float, bool) else factor.labels[factor.reference]
            for factor in experiment.factors
            if factor.name in self.references
            for level in [factor.levels[factor.reference]]
        }
        options = {
            "reference": (reference, {}),
            "alpha": (self.alpha, 0.05),
            "interval": (self.interval, "t"),
            "weights": ("units" if experiment.by_units else "plots", "units"),
        }
        changed = {name: value for name, (value, default) in options.items() if value != default}
        return {"outcome": experiment.outcome, **roles_of(experiment.design), **changed}
