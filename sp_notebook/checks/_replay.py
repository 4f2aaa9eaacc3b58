"""What own-design coverage needs of a simulated experiment, and the methods that it refits on every re-run.

`RowReplay` deals single rows, so it follows unequal sizes and yes/no rows exactly, but knows only two stages.
`CellReplay` deals the means of cells, under any design and with covariates. `ModelReplay` draws from a fitted model.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.design._options import HORVITZ_THOMPSON
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import ANOVA, Solver, prepare
from sp_notebook.inference._replicates import block_sizes
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import Method

Outcomes = TypeVar("Outcomes")

TOLERANCE = 1e-5  # of a search for variances; far finer than the Monte Carlo error
_MOST_SEARCHED_TREATMENTS = 60  # in an unbalanced design, where every draw needs a search
_FEW_SEARCHES = 200  # draws of a method that is slow, and was not asked for


@dataclass(frozen=True, eq=False)
class RefitMethod:
    solver: Solver
    values: int  # about how many it holds for each re-run, which sets the size of a batch
    most_draws: int = _limits.DRAWS


class Replay(ABC, Generic[Outcomes]):
    """Builds potential outcomes from an analysis, and re-runs its experiment on them."""

    scenarios: tuple[str, ...] = ("constant", "varying")  # the kinds of effects that it can build
    methods: list[Method]  # that it can refit, in the order of the table
    structure: Structure  # of the observations of a re-run
    units: int  # that are dealt in each draw
    binary = False  # whether the re-runs have yes/no outcomes
    averaged = False  # whether rows that share a cell are averaged first

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.experiment = analysis, analysis.experiment

    @abstractmethod
    def outcomes(self, scenario: str, rng: np.random.Generator) -> Outcomes:
        """The potential outcomes, which stay the same from one re-run to the next."""

    @abstractmethod
    def true_means(self, outcomes: Outcomes) -> Array:
        """(T,): the treatment means that the analysis estimates."""

    @abstractmethod
    def draw(self, outcomes: Outcomes, rng: np.random.Generator, draws: int) -> Observations:
        """A batch of new experiments."""

    def targets(self, outcomes: Outcomes, weights: Array, methods: Iterable[Method]) -> dict[Method, Array]:
        """The true values of these contrasts, as each method means them."""
        return dict.fromkeys(methods, weights @ self.true_means(outcomes))

    def refits(self) -> dict[Method, RefitMethod]:
        """The methods that can be refitted on every draw in fair time."""
        found: dict[Method, RefitMethod] = {}
        for method in self.methods:
            with suppress(TooLarge):
                solver = self._solver(method)
                if not method.model_based:
                    found[method] = RefitMethod(solver, solver.values)
                elif refit := self._model_refit(method, solver):
                    found[method] = refit
        return found

    def _solver(self, method: Method) -> Solver:
        experiment = self.experiment
        covariates = len(experiment.covariates.sources) if experiment.covariates else 0
        model = Model(
            method.errors, experiment.layout, self.structure, covariates, interval=self.analysis.interval,
            unbiased=experiment.options.weights == HORVITZ_THOMPSON,
        )  # fmt: skip
        return prepare(model, TOLERANCE)

    def _model_refit(self, method: Method, solver: Solver) -> RefitMethod | None:
        """A model that was not asked for is shown only where it is quick or advised."""
        if solver.name == ANOVA:
            return RefitMethod(solver, 0)
        if method is self.analysis.method:
            return RefitMethod(solver, 20_000)  # small batches keep the progress bar moving
        advised = method is self.analysis.recommended or self.experiment.scale.family
        if advised and self._has_few_treatments and not isinstance(self.analysis.classical, Refusal):
            return RefitMethod(solver, 0, _FEW_SEARCHES)
        return None

    @property
    def _has_few_treatments(self) -> bool:
        return math.prod(self.experiment.shape) <= _MOST_SEARCHED_TREATMENTS

    @property
    def _plot_weights(self) -> Array:
        """(W,): each whole plot's weight in the means. Those of a block stand in for any that it lost."""
        layout, sizes = self.experiment.layout, self.experiment.sizes
        return sizes * (block_sizes(layout, sizes) / np.bincount(layout.block, sizes))[layout.block]
