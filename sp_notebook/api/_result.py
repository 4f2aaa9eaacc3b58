"""The result of `analyze`: its tables, and one short method for each further question."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress
from sp_notebook.analysis import _anova
from sp_notebook.analysis._beside_control import factorial_effects
from sp_notebook.analysis._compliers import compliers
from sp_notebook.analysis._doses import asked_curve
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.api._checks import DesignCoverage, Diagnostics, RandomizationTest
from sp_notebook.api._comparing import Adjustment, Comparing
from sp_notebook.api._compliers import ComplierEffects
from sp_notebook.api._curve import Curve, Shape
from sp_notebook.api._models import Anova, MethodComparison, MixedModel
from sp_notebook.api._shown import Shown, is_magic
from sp_notebook.api._sites import Sites
from sp_notebook.checks._coverage import design_coverage
from sp_notebook.checks._randomization import randomization_test
from sp_notebook.design._design import Columns, Design
from sp_notebook.display._drawing import draw
from sp_notebook.display._records import Report, Trait
from sp_notebook.display.findings._terms import findings_table
from sp_notebook.display.formats import _export
from sp_notebook.display.notices._results import notices_of_analysis
from sp_notebook.display.report import _documents

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(Comparing, Shown[Report]):
    """An analysis by one `method`. It assumes that treatments were randomised as `design` says."""

    def __init__(self, record: Report) -> None:
        super().__init__(record)
        self._analysis, self._answer = record.analysis, record.analysis.answer

    def __dir__(self) -> list[str]:
        """Without the tables that this design cannot have, so that every attribute listed can be read."""
        lacking = () if self._analysis.experiment.has_one_offer else ("spillovers", "spillover_tests")
        return [name for name in super().__dir__() if name not in lacking]

    @property
    def design(self) -> Design:
        return self._analysis.design

    @property
    def outcome(self) -> str:
        return self._analysis.experiment.outcome

    @property
    def alpha(self) -> float:
        return self._analysis.alpha

    @property
    def method(self) -> str:
        """'neyman' or 'classical': whose the tables, comparisons and plots are."""
        return self._analysis.method.name

    @property
    def recommended(self) -> str:
        """The method to report. It follows from the design, never from the p-values."""
        return self._analysis.recommended.name

    @property
    def findings(self) -> pd.DataFrame:
        """term, p_neyman, p_classical, evidence, size, finding, depends_on_design: those with evidence first."""
        return findings_table(self._record.findings)

    @property
    def effects(self) -> pd.DataFrame:
        """A row for each contrast with the reference. An interaction of k factors is divided by 2^(k-1)."""
        return self._answer.effects.copy()

    @property
    def tests(self) -> pd.DataFrame:
        """A test of each whole term."""
        return self._answer.tests.copy()

    @property
    def means(self) -> pd.DataFrame:
        """A row for each treatment, at the covariates' means. A transform adds the `response` columns."""
        return self._answer.means.copy()

    @property
    def slopes(self) -> pd.DataFrame:
        """covariate, contrast, part and the numeric columns of `effects`: the change for one unit of a covariate."""
        return self._answer.slopes.copy()

    @property
    def adjustment(self) -> pd.DataFrame:
        """term, contrast, estimate, unadjusted_estimate, width, unadjusted_width, width_ratio: what covariates did."""
        return self._analysis.adjustment.copy()

    @property
    def factorial_effects(self) -> pd.DataFrame:
        """For a factorial plus a control, which is one factor in `effects`: the effects of the factors inside it."""
        return factorial_effects(self._answer, self._analysis.merged)

    @property
    def spillovers(self) -> pd.DataFrame:
        """effect ('direct' or 'spillover'), at, contrast and the numbers of `effects`, by rising share treated.

        It needs one factor of two levels inside the whole plots, whose reference level is the untreated.
        """
        return Spillovers(self._answer).table.copy()

    @property
    def spillover_tests(self) -> pd.DataFrame:
        """effect and the numbers of `tests`: the joint tests of no direct effect, and of no spillover."""
        return Spillovers(self._answer).tests.copy()

    def compliers(self, column: str | None = None) -> ComplierEffects:
        """The effects on those who took up the offer. `column` says who did, unless `analyze` was given `uptake`."""
        if column is None and self._record.compliers:
            return ComplierEffects(self._record.compliers)
        return ComplierEffects(compliers(self._analysis, () if column is None else column))

    @property
    def columns(self) -> pd.DataFrame:
        """column, role, note: what each column of the table was taken to be."""
        return self._analysis.detection.columns.copy()

    @property
    def gaps(self) -> pd.DataFrame:
        """A row for each cell without an outcome, and whether it could be filled."""
        return gaps_table(self._analysis)

    @cached_property
    def notices(self) -> tuple[str, ...]:
        return notices_of_analysis(self._record)

    def plot(
        self,
        kind: Literal["both", "effects", "interaction", "bars", "spillovers"] | None = None,
        ax: Axes | None = None,
        *,
        factor: str | None = None,
        by: Columns | None = None,
        adjust: Adjustment | None = None,
        errors: Literal["se", "interval"] | None = None,
    ) -> Figure:
        """The forest plot of the effects, the interaction plot, or both. Given only `ax`, the effects.

        "bars" has the means of `factor`, grouped `by` another, with letters by `adjust` and error bars of one standard
        error or the interval. Without `factor` it has each factor, grouped where there is evidence of an interaction.
        "spillovers" has the means of the treated and the untreated against the share, and is the default where a share
        is 0 or 1.
        """
        if kind is None and self._analysis.experiment.impossible.any():
            kind = "spillovers"
        if (name := _arguments.panel(kind, ("both", "effects", "interaction", "bars", "spillovers"), ax)) == "bars":
            shown = Trait.of(self._record, adjust).chosen(factor, by)
            return draw(shown, name, ax, _arguments.choice("errors", errors or "se", ("se", "interval")))
        if (factor, by, adjust, errors) != (None,) * 4:
            raise SplitPlotError("factor, by, adjust and errors are for plot('bars'). Ask for that, or leave them out.")
        return draw(Spillovers(self._answer) if name == "spillovers" else self._answer, name, ax)

    def curve(
        self, factor: str, *, by: Columns | None = None, shape: Shape | None = None, price_ratio: float | None = None
    ) -> Curve:
        """The response to a dose, within each level of `by`, and the dose for the maximum with its interval.

        Without a `shape`, the simplest that fits is chosen. `price_ratio`, the price of a unit of the dose over that of
        a unit of the outcome, gives the dose that pays best instead. Both default to what `analyze` was given.
        """
        return Curve(asked_curve(self._answer, factor, by, shape, price_ratio))

    def sites(self) -> Sites:
        """With `random_sites`: each effect at each site, how far it varies, and the interval for a new site."""
        return Sites(SiteVariation.of(self._analysis))

    def mixed_model(self) -> MixedModel:
        """The linear mixed model, which assumes additive effects and equal variances."""
        return MixedModel(required(self._analysis.mixed))

    def anova(self, *, sub_samples: bool = False) -> Anova:
        """The textbook's table, or the mixed model's if the data are unbalanced.

        `sub_samples` splits off the error between rows of one cell. The classical method does so by itself when the
        table says that they are sub-samples: by a column such as 'sample', 'plant' or 'sub_plot'.
        """
        if self._analysis.method.model_based and not sub_samples:
            return Anova(self._record.anova)
        return Anova(_anova.anova(self._analysis.fits(sub_samples)))

    def compare_methods(self) -> MethodComparison:
        """These intervals beside the mixed model's and those of a completely randomised analysis."""
        return MethodComparison(self._record.side_by_side)

    def diagnose(self) -> Diagnostics:
        """Checks of the design and the data, each with a verdict and what to do about it."""
        return Diagnostics(self._record.diagnosis)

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
        when the table says that they are sub-samples.
        """
        options = _arguments.draws(draws), _arguments.seed(seed), sub_samples, progress
        return RandomizationTest(randomization_test(self._analysis, *options))

    def coverage(self, *, draws: int = 1000, seed: int | None = None, progress: Progress = True) -> DesignCoverage:
        """How often each method's intervals cover the truth in re-runs of an experiment like this one."""
        return DesignCoverage(design_coverage(self._analysis, _arguments.draws(draws), _arguments.seed(seed), progress))

    def code(self, style: Literal["python", "magic"] = "python") -> str:
        """Python, or a magic line, that gives the same numbers. A frame is called `df` unless a magic named it."""
        return self._record.code(is_magic(style))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        adjust: Adjustment | None = None,
        standalone: bool = False,
        language: str = "en",
        decimal: Literal[".", ","] | None = None,
    ) -> Path:
        """Write the report (.docx, .html, .xlsx or .tex), it in LaTeX with its figures (.zip), or the effects (.csv).

        `adjust` is for the letters. A .tex file is a fragment to input, or with `standalone` a whole document.
        `language` is "en", "pt" or "es", and `decimal` overrides its decimal mark.
        """
        return _export.save(_documents.of_trait(Trait.of(self._record, adjust)), path, standalone, language, decimal)
