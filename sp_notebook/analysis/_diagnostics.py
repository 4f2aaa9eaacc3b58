"""`result.diagnose()`: the measurements behind the checks, and the table of verdicts."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._shown import Shown
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._evidence import Evidence
from sp_notebook.analysis._verdicts import findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Literal[
    "all",
    "layout",
    "plot_residuals",
    "plot_quantiles",
    "unit_residuals",
    "unit_quantiles",
    "plot_effects",
    "influence",
]


class Diagnostics(Shown):
    """The variances are the mixed model's, and NaN where it cannot be fitted."""

    def __init__(self, analysis: Analysis) -> None:
        evidence = self._evidence = Evidence(analysis)
        self.whole_plot_variance, self.residual_variance = evidence.variances
        self.variance_ratio = self.whole_plot_variance / self.residual_variance
        self.intraclass_correlation = evidence.correlation
        self.design_effect = evidence.design_effect

    @cached_property
    def table(self) -> pd.DataFrame:
        """check, verdict ('ok', 'note' or 'warning'), finding, advice."""
        return pd.DataFrame(findings(self._evidence), columns=["check", "verdict", "finding", "advice"])

    @property
    def efficiency(self) -> pd.DataFrame:
        """term, relative_efficiency: the variance under complete randomisation over that of this design."""
        experiment = self._evidence.experiment
        whole, sub = self._evidence.efficiencies
        values = [whole if experiment.between_plots(term) else sub for term in experiment.terms.values()]
        return pd.DataFrame({"term": list(experiment.terms), "relative_efficiency": values})

    @property
    def influence(self) -> pd.DataFrame:
        """left_out, term, contrast, change, change_in_std_errors."""
        return self._evidence.influence.copy()

    @property
    def residuals(self) -> pd.DataFrame:
        """For each row with an outcome: fitted, whole_plot_residual and unit_residual, which sum to it."""
        evidence = self._evidence
        rows, cell, _ = evidence.experiment.units
        plot = evidence.analysis.residuals.plot[cell // evidence.layout.subs]
        fitted, unit = evidence.unit_residuals
        columns = {"fitted": fitted - plot, "whole_plot_residual": plot, "unit_residual": unit}
        return pd.DataFrame(columns, index=evidence.experiment.row_names[rows]).iloc[rows.argsort()]

    def plot(self, kind: Panel | None = None, ax: Axes | None = None) -> Figure:
        """All the panels, or one. Given only `ax`, the layout."""
        return self._draw("diagnostics", _arguments.panel(kind, get_args(Panel), ax), ax)
