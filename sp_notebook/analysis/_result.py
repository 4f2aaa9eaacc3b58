"""The result of `analyze`: its tables, and one short method for each further question."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._code import call
from sp_notebook.analysis import _notices
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import Anova, anova
from sp_notebook.analysis._answers import Answers
from sp_notebook.analysis._design_coverage import DesignCoverage, design_coverage
from sp_notebook.analysis._diagnostics import Diagnostics
from sp_notebook.analysis._methods import MethodComparison, compare_methods
from sp_notebook.analysis._mixed import MixedModel
from sp_notebook.analysis._pilot import pilot_of
from sp_notebook.analysis._randomization import RandomizationTest, randomization_test
from sp_notebook.design._design import Design
from sp_notebook.simulation._plan_request import Pilot
from sp_notebook.simulation._runner import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(Answers):
    """A randomisation-based analysis. It assumes that treatments were randomised as `design` says."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._estimator = analysis.estimator

    @property
    def design(self) -> Design:
        return self._analysis.experiment.design

    @property
    def outcome(self) -> str:
        return self._analysis.experiment.outcome

    @property
    def alpha(self) -> float:
        return self._analysis.alpha

    @property
    def effects(self) -> pd.DataFrame:
        """A row for each contrast with the reference. An interaction of k factors is divided by 2^(k-1)."""
        return self._analysis.effects.copy()

    @property
    def tests(self) -> pd.DataFrame:
        """A test of each whole term."""
        return self._analysis.tests.copy()

    @property
    def means(self) -> pd.DataFrame:
        """A row for each treatment."""
        return self._estimator.means()

    @property
    def gaps(self) -> pd.DataFrame:
        """A row for each cell without an outcome, and whether it could be filled."""
        return _notices.gaps(self._analysis)

    @cached_property
    def notices(self) -> tuple[str, ...]:
        return _notices.notices(self._analysis)

    def plot(self, kind: Literal["both", "effects", "interaction"] | None = None, ax: Axes | None = None) -> Figure:
        """The forest plot of the effects, the interaction plot, or both. Given only `ax`, the effects."""
        return self._draw(_arguments.panel(kind, ("both", "effects", "interaction"), ax), ax)

    def mixed_model(self) -> MixedModel:
        """The linear mixed model, which assumes additive effects and equal variances."""
        return MixedModel(self._analysis.experiment, self.alpha)

    def anova(self, *, sub_samples: bool = False) -> Anova:
        """The two-error table of balanced data. `sub_samples` splits off the error between rows of one cell."""
        return anova(self._analysis.experiment, sub_samples)

    def compare_methods(self) -> MethodComparison:
        """These intervals beside the mixed model's and those of a completely randomised analysis."""
        return compare_methods(self._analysis)

    def diagnose(self) -> Diagnostics:
        """Checks of the design and the data, each with a verdict and what to do about it."""
        return Diagnostics(self._analysis)

    def randomization_test(
        self,
        *,
        draws: int = 10_000,
        seed: int | None = None,
        sub_samples: bool | None = None,
        progress: Progress = True,
    ) -> RandomizationTest:
        """Re-randomise as the experiment did. Every assignment is listed if `draws` covers them all.

        With `sub_samples`, rows that share a whole plot and a treatment move together. By default they do
        when the table has a column named like 'sample'.
        """
        return randomization_test(self._analysis, _arguments.draws(draws), _arguments.seed(seed), sub_samples, progress)

    def coverage(self, *, draws: int = 1000, seed: int | None = None, progress: Progress = True) -> DesignCoverage:
        """How often each method's intervals cover the truth in re-runs of an experiment like this one."""
        return design_coverage(self._analysis, _arguments.draws(draws), _arguments.seed(seed), progress)

    def _pilot(self) -> Pilot:
        return pilot_of(self._analysis)

    def code(self, style: Literal["python", "magic"] = "python") -> str:
        """Python, or a magic line, that gives the same numbers. A frame is called `df` unless a magic named it."""
        table, arguments = self._analysis.detection._table, self._analysis.arguments()
        if _arguments.choice("style", style, ("python", "magic")) == "magic":
            return f"{table.magic_line(arguments)}\n{table.pasted}".rstrip("\n")
        return f"import sp_notebook as sp\n\nresult = {call('sp.analyze', table.code, arguments)}\n"

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a report (.html), a workbook (.xlsx), the effects (.csv) or the tables (.tex)."""
        return self._save(path)
