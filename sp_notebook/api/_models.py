"""The model-based answers, and the methods side by side."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._error_forms import group_variances
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.api._comparing import Comparing
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.design._units import PLOT
from sp_notebook.display._drawing import draw
from sp_notebook.display.notices._results import notices_of_anova, notices_of_mixed
from sp_notebook.display.pages import _side_by_side
from sp_notebook.inference._reml_residuals import ResidualFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class MixedModel(Comparing, Shown[Answer]):
    """REML, with type III tests and Satterthwaite's degrees of freedom."""

    effects = FromRecord[pd.DataFrame]()
    tests = FromRecord[pd.DataFrame]()
    means = FromRecord[pd.DataFrame]()
    slopes = FromRecord[pd.DataFrame]()

    def __init__(self, record: Answer) -> None:
        super().__init__(record)
        self._answer = record
        self.whole_plot_variance = record.variances.get(PLOT, math.nan)
        self.residual_variance = [*record.variances.values()][-1]

    @property
    def variances(self) -> pd.DataFrame:
        """stratum, variance: of each size of unit, the rows last."""
        return pd.DataFrame(self._record.variances.items(), columns=["stratum", "variance"])

    @property
    def correlation(self) -> float:
        """With `correlation="ar1"`, that of two errors one unit of time apart. Otherwise NaN."""
        return self._record.fit.correlation if isinstance(self._record.fit, ResidualFit) else math.nan

    @property
    def group_variances(self) -> pd.DataFrame:
        """level, variance: of the smallest units at each level of `unequal_spread`."""
        return pd.DataFrame(group_variances(self._record).items(), columns=["level", "variance"])

    @property
    def notices(self) -> tuple[str, ...]:
        return notices_of_mixed(self._record)

    def plot(self, ax: Axes | None = None) -> Figure:
        return draw(self._record, "effects", ax)


class Anova(Shown[AnovaTable]):
    """`table`: source, df, sum_sq, mean_sq, statistic, p_value, df_den, stratum, partial_eta_squared.

    `strata`: stratum, df, mean_sq, cv, of each error. The coefficients of variation are in percent.
    `critical_differences`: comparison, std_error, std_error_of_mean, df, lsd.
    """

    table = FromRecord[pd.DataFrame]()
    strata = FromRecord[pd.DataFrame]()
    grand_mean = FromRecord[float]()
    cv_whole_plot = FromRecord[float]()
    cv_sub_plot = FromRecord[float]()
    critical_differences = FromRecord[pd.DataFrame]()

    @property
    def notices(self) -> tuple[str, ...]:
        return notices_of_anova(self._record)


class MethodComparison(Shown[SideBySide]):
    """`table` is an effects table for each method: neyman, mixed or classical, and completely_randomized."""

    table = FromRecord[pd.DataFrame]()

    @property
    def explanation(self) -> str:
        return _side_by_side.explanation(self._record)

    @property
    def notices(self) -> tuple[str, ...]:
        return _side_by_side.notices(self._record)

    def plot(self, ax: Axes | None = None) -> Figure:
        return draw(self._record, "methods", ax)
