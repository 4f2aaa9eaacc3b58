"""The diagnostic checks of a regression."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.checks._finding import Finding
from sp_notebook.checks._residuals import (
    SpreadTest,
    StratumResiduals,
    UnitWithRow,
    outliers,
    skew,
    spread_finding,
    spread_tests,
)
from sp_notebook.inference._stratum_errors import ErrorStrata, Stratum, split_regression

_ENOUGH_DF = 6  # with fewer, hardly any fault shows in the residuals


class RegressionDiagnosis(StratumResiduals):
    def __init__(self, fitted: RegressionAnalysis) -> None:
        super().__init__(fitted.response, fitted.table.frame.index, np.flatnonzero(fitted.kept))
        self.fitted = fitted

    def split(self, values: Array) -> ErrorStrata:
        noise = 5 * self.response.noise * np.ptp(values) / self.response.spread
        return split_regression(self.fitted.model.structure, self.fitted.model.basis, values, noise)

    def unit_name(self, stratum: Stratum, unit: int) -> UnitWithRow:
        return UnitWithRow(stratum.name, str(self.row_names[self.rows[np.argmax(stratum.unit == unit)]]))

    def _spread_tests(self) -> Iterator[SpreadTest]:
        runs = self.fitted.runs
        for name, setting in runs.settings.items():
            order, each = np.argsort(setting.values), 1 / len(runs.settings)
            level = order[np.searchsorted(setting.values, runs.points[name], sorter=order)]
            strata = [stratum for stratum in self.strata.values() if nested(stratum.unit, level)]
            yield from spread_tests(setting.factor, level, strata, each, each)

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """By the name of the check. One that these runs cannot make is left out."""
        df, misfits = self.errors.df, self.fitted.misfits
        facts = {"each": list(zip(self.fitted.runs.strata, df, strict=True))}
        few = df.min() < _ENOUGH_DF
        found = {
            "Degrees of freedom": Finding("note", "few residuals", facts) if few else Finding("ok", "residuals", facts)
        }
        if self.fitted.lacks_fit:
            found["Fit"] = Finding("warning", "lacks fit")
        else:
            found["Fit"] = Finding("ok", "fits") if misfits else Finding("note", "fit untested")
        if self.strata:
            found["Equal spread"] = spread_finding(self._spread_tests())
            found |= {"Outliers": outliers(self), "Skew": skew(self)}
        return found | {"What data cannot show": Finding("note", "unknowable")}
