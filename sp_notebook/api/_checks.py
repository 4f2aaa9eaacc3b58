"""The checks of an analysis: diagnostics, randomisation tests and own-design coverage."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

import pandas as pd

from sp_notebook import _arguments
from sp_notebook.analysis import _incomplete_blocks
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.checks._coverage import Replayed
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._randomization import Rerandomized
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.display._drawing import draw
from sp_notebook.display.pages import _coverage, _randomization
from sp_notebook.display.words._checks import conclusion, verdict_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PanelName = Literal[
    "all",
    "layout",
    "plot_residuals",
    "plot_quantiles",
    "unit_residuals",
    "unit_quantiles",
    "plot_effects",
    "influence",
    "spread",
]


D = TypeVar("D", Diagnosis, RegressionDiagnosis)


class _Verdicts(Shown[D]):
    @cached_property
    def table(self) -> pd.DataFrame:
        """check, verdict ('ok', 'note' or 'warning'), finding, advice."""
        return verdict_table(self._record)

    @property
    def conclusion(self) -> str:
        """The findings in one sentence."""
        return conclusion(self._record)


class RegressionDiagnostics(_Verdicts[RegressionDiagnosis]):
    """The checks of a regression, with a verdict for each."""

    @property
    def stratum_residuals(self) -> pd.DataFrame:
        """For each run, by least squares: fitted, and a column for each stratum. They sum to its outcome."""
        return self._record.stratum_table()


class Diagnostics(_Verdicts[Diagnosis]):
    """The variances are the mixed model's, and NaN where it cannot be fitted."""

    def __init__(self, record: Diagnosis) -> None:
        super().__init__(record)
        self.whole_plot_variance = record.evidence.plot_variance
        self.residual_variance = float(record.evidence.variances[-1])
        self.variance_ratio = self.whole_plot_variance / self.residual_variance
        self.intraclass_correlation = record.evidence.correlation
        self.design_effect = record.evidence.design_effect

    @property
    def suggested_transform(self) -> str | None:
        """A `transform` for `analyze`, if spread follows the mean or a mean's interval leaves the possible range."""
        return self._record.suggested_transform

    @property
    def suggested_total(self) -> int | None:
        """100, if that transform is for percentages and needs it as `total`."""
        return self._record.suggested_total

    @property
    def suggested_options(self) -> dict[str, Any]:
        """Keywords for `analyze`, `correlation` or `unequal_spread`, where the classical model needs them."""
        return self._record.suggested_options

    @property
    def error_models(self) -> pd.DataFrame:
        """option, value, aic, aic_without, p_value: each of those two that the model has, or that was tried."""
        columns = ["option", "value", "aic", "aic_without", "p_value"]
        return pd.DataFrame(
            [[getattr(form, name) for name in columns] for form in self._record.error_forms], columns=columns
        )

    @property
    def block_efficiency(self) -> float:
        """Under the classical method, the efficiency of incomplete blocks over complete ones. Otherwise NaN."""
        return _incomplete_blocks.efficiency(self._record.evidence.analysis)

    @property
    def efficiency(self) -> pd.DataFrame:
        """term, relative_efficiency: the variance under complete randomisation over that of this design."""
        return self._record.evidence.efficiency_table()

    @property
    def influence(self) -> pd.DataFrame:
        """left_out, term, contrast, change, change_in_std_errors."""
        return self._record.evidence.influence.copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """For each row with an outcome: fitted, whole_plot_residual and unit_residual, which sum to it."""
        return self._record.evidence.residual_table()

    @property
    def stratum_residuals(self) -> pd.DataFrame:
        """The same by least squares, with a column for each stratum after `fitted`."""
        return self._record.evidence.stratum_table()

    def plot(self, kind: PanelName | None = None, ax: Axes | None = None) -> Figure:
        """All the panels, or one. Given only `ax`, the layout."""
        return draw(self._record.evidence, "diagnostics", _arguments.panel(kind, get_args(PanelName), ax), ax)


class RandomizationTest(Shown[Rerandomized]):
    """`table`: term, statistic, p_value, smallest_p, assignments, draws, exact (all were listed), sharp_null."""

    table = FromRecord[pd.DataFrame]()
    seed = FromRecord[int]()

    @property
    def notices(self) -> tuple[str, ...]:
        return _randomization.notices(self._record)


class DesignCoverage(Shown[Replayed]):
    """`table`: scenario, method, term, coverage (0 to 1), mc_error, mean_width, bias, failed, boundary, draws,
    needed_width (if the true standard error were known), power (for effects the size of the estimates).

    A term's row averages over its contrasts.
    """

    table = FromRecord[pd.DataFrame]()
    alpha = FromRecord[float]()
    seed = FromRecord[int]()

    @property
    def assumptions(self) -> tuple[str, ...]:
        return _coverage.assumptions(self._record)

    def plot(self) -> Figure:
        return draw(self._record, "design_coverage")
