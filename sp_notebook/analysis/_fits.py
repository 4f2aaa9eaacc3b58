"""Each method's answer for one way of taking an experiment's rows. No solver runs twice."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TypeVar

import numpy as np

from sp_notebook import _limits
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._mixed_fit import TooLarge, VarianceFit
from sp_notebook.inference._model import ErrorSource
from sp_notebook.inference._prepare import ANOVA, Effort, Solver, prepare
from sp_notebook.model._factorial import FactorialModel
from sp_notebook.model._methods import CLASSICAL, Method

A = TypeVar("A")

_QUICK_WORK = 3e9  # multiplications in one step of a mixed model's search, for a fit of a few seconds
_TOO_FEW = "too few replicates remain to estimate its variances"


class Refusal(str):
    """Why a method has no answer for this experiment."""


def required(answer: A | Refusal) -> A:
    """The answer, or its refusal as an error."""
    if isinstance(answer, Refusal):
        raise SplitPlotError(str(answer))
    return answer


class Fits:
    def __init__(self, model: FactorialModel, alpha: float, interval: str) -> None:
        self.model, self._alpha, self._interval = model, alpha, interval
        self._solvers: dict[Method, Solver] = {}
        self._fits: dict[str, Fit | Refusal] = {}  # by solver, since two methods can share one
        self._answers: dict[Method, Answer | Refusal] = {}

    def answer(self, method: Method) -> Answer | Refusal:
        """The method's answer, or why it has none."""
        if method not in self._answers:
            try:
                fit = self._fit(method)
            except TooLarge:
                fit = self._too_large(method)
            self._answers[method] = (
                fit if isinstance(fit, Refusal) else Answer(method, fit, self.model.experiment, self._alpha, self.model)
            )
        return self._answers[method]

    @cached_property
    def balanced(self) -> bool:
        """Whether the classical method is the textbook's analysis of variance, and not the mixed model."""
        try:
            return self._solver(CLASSICAL).name == ANOVA
        except TooLarge:
            return False

    @property
    def quick(self) -> bool:
        """Whether the classical answer is worth waiting for when it was not asked for."""
        layout = self.model.experiment.layout
        treatments, plots = math.prod(layout.shape), len(layout.arm)
        return (treatments + plots) * treatments * (treatments + 500) < _QUICK_WORK or self.balanced

    def _solver(self, method: Method) -> Solver:
        if method not in self._solvers:
            self._solvers[method] = prepare(self.model.for_method(method, self._interval))
        return self._solvers[method]

    def _fit(self, method: Method) -> Fit | Refusal:
        if self.model.experiment.scale.family and method.errors is ErrorSource.ROWS:
            return Refusal("Counts and proportions have no analysis here that ignores the design.")
        solver = self._solver(method)
        if solver.name not in self._fits:
            data = self.model.observations(method)
            searched = solver.effort is Effort.A_SEARCH_EACH
            if searched and self.model.structure.error_df_with(data.covariates).min() < 1:
                return self._cannot_fit(_TOO_FEW)
            fit = solver.fit(data)
            self._fits[solver.name] = self._checked(fit) if isinstance(fit, VarianceFit) else fit
        return self._fits[solver.name]

    def _checked(self, fit: VarianceFit) -> Fit | Refusal:
        response = self.model.experiment.response
        if not response.scale.family and (
            fit.exact or not response.spread or np.sqrt(fit.variances[-1]) <= 10 * response.noise
        ):
            return self._cannot_fit(
                f"'{response.name}' has no variation left inside its plots once the treatments are allowed for"
            )
        if fit.error_df.min() < 1:
            return self._cannot_fit(_TOO_FEW)
        if response.scale.family and not fit.converged:
            return Refusal(
                "The generalised mixed model did not converge, so it gives no result. That happens when events are "
                f"very rare, or when a covariate parts the yeses from the noes. {self._way_out}."
            )
        return fit if fit.converged else self._cannot_fit("the search for its variances did not settle")

    @property
    def _way_out(self) -> str:
        experiment = self.model.experiment
        if experiment.options.shapes_residuals:
            option = "unequal_spread" if experiment.options.unequal_spread else "correlation"
            return f"Leave out {argument(option)}, or use the randomisation-based result"
        if experiment.needs_a_model:
            return f"Give the blocks as {argument('block')} instead, and use the randomisation-based result"
        return "Use the randomisation-based result"

    def _cannot_fit(self, why: str) -> Refusal:
        return Refusal(f"The mixed model cannot be fitted: {why}. {self._way_out}.")

    def _too_large(self, method: Method) -> Refusal:
        if not method.model_based:
            limit = f"{_limits.MODEL_VALUES:,} cells times treatments"
            return Refusal(f"With covariates the limit is about {limit}. Leave them out.")
        options, limit = self.model.experiment.options, f"{_limits.PLOT_CELLS:,} whole plots times treatments"
        if options.shapes_residuals:
            limit = (
                f"{_limits.MODEL_VALUES:,} rows times variances times (treatments + rows that share a random effect)"
            )
        elif options.random_sites:
            limit = f"about {_limits.MODEL_VALUES // 2:,} sites times treatments squared"
        return Refusal(
            f"The mixed model is limited to {limit}, and to fewer with more sizes of plot. {self._way_out}, which has "
            "no such limit."
        )
