"""The model-based methods for one way of taking the rows, each fitted at most once."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis.methods._mixed import Mixed, fit_mixed
from sp_notebook.analysis.methods._textbook import Textbook
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._observations import observations
from sp_notebook.inference._balanced import Balanced
from sp_notebook.inference._structure import Observations

A = TypeVar("A")

_QUICK_WORK = 3e9  # multiplications in one step of a mixed model's search, for a fit of a few seconds


class Refusal(str):
    """Why a method has no answer for this experiment."""


def required(answer: A | Refusal) -> A:
    if isinstance(answer, Refusal):
        raise SplitPlotError(str(answer))
    return answer


@dataclass(frozen=True, eq=False)
class Models:
    experiment: Experiment
    alpha: float
    sub_samples: bool

    @cached_property
    def data(self) -> Observations:
        return observations(self.experiment, self.sub_samples)

    @cached_property
    def balanced(self) -> Balanced | None:
        return None if self.experiment.covariates else Balanced.of(self.data.structure)

    @cached_property
    def mixed(self) -> Answer[Mixed] | Refusal:
        try:
            return Answer("mixed", fit_mixed(self.experiment, self.data), self.experiment, self.alpha)
        except SplitPlotError as error:
            return Refusal(error)

    @cached_property
    def classical(self) -> Answer[Textbook | Mixed] | Refusal:
        if self.balanced:
            fit = self.balanced.fit(self.data.values, self.data.inside, self.experiment.noise)
            return Answer("classical", Textbook(fit), self.experiment, self.alpha)
        return self.mixed if isinstance(self.mixed, Refusal) else replace(self.mixed, name="classical")

    @property
    def quick(self) -> bool:
        """Whether the classical answer is worth waiting for when it was not asked for."""
        treatments, plots = math.prod(self.data.structure.shape), len(self.experiment.layout.arm)
        return bool(self.balanced) or (treatments + plots) * treatments * (treatments + 500) < _QUICK_WORK
