"""The records that a result's page and files are made from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from sp_notebook.analysis import _anova
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._compliers import Compliers, compliers
from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.analysis._doses import shown_curves
from sp_notebook.analysis._findings import TermFinding, term_findings
from sp_notebook.analysis._side_by_side import SideBySide, three_methods
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._evidence import Evidence


@dataclass(frozen=True, eq=False)
class Report:
    analysis: Analysis

    @cached_property
    def findings(self) -> list[TermFinding]:
        return term_findings(self.analysis)

    @cached_property
    def curves(self) -> list[DoseResponse]:
        if self.spillovers and not self.analysis.experiment.options.curves:  # a share is no dose
            return []
        return shown_curves(self.analysis.answer)

    @cached_property
    def spillovers(self) -> Spillovers | None:
        """Those that lead the page and the report, if the arms treat different shares or uptake was given."""
        experiment = self.analysis.experiment
        return Spillovers(self.analysis.answer) if experiment.has_treated_shares or experiment.options.uptake else None

    @cached_property
    def compliers(self) -> Compliers | None:
        column = self.analysis.experiment.options.uptake
        return compliers(self.analysis, column) if column else None

    @property
    def curved(self) -> frozenset[str]:
        """The factors whose curves take the place of letters: those with a curve for every group."""
        return frozenset(response.factor.name for response in self.curves if all(response.curves))

    @cached_property
    def anova(self) -> AnovaTable:
        """With sub-samples taken as the classical method takes them."""
        return _anova.anova(self.analysis.fits())

    @cached_property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(Evidence(self.analysis))

    @cached_property
    def side_by_side(self) -> SideBySide:
        return three_methods(self.analysis)

    def code(self, magic: bool = False) -> str:
        """What repeats the analysis."""
        table, arguments = self.analysis.detection.table, self.analysis.arguments()
        if magic:
            return f"{table.magic_line(arguments)}\n{table.pasted}".rstrip("\n")
        return f"import sp_notebook as sp\n\nresult = {table.python_line(arguments)}\n"
