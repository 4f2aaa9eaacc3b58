"""The records that the pages and files of one or several traits are made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis import _anova
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._comparisons import POOLED
from sp_notebook.analysis._compliers import Compliers, compliers
from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.analysis._doses import shown_curves
from sp_notebook.analysis._findings import TermFinding, graded, term_findings
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._lettered import ADJUSTMENTS, LetteredMeans, usual_adjustment
from sp_notebook.analysis._side_by_side import SideBySide, three_methods
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._evidence import Evidence
from sp_notebook.design._design import Columns, Names
from sp_notebook.detection._detected import Detected
from sp_notebook.inference._contrasts import Term
from sp_notebook.model._methods import CLASSICAL, NEYMAN
from sp_notebook.reading._frames import column_names
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import WordedNotice

_MOST_INTERACTIONS = 6


def script(table: TidyTable, function: str, arguments: Mapping[str, Any], name: str, magic: bool) -> str:
    """The cell that calls a function on the table: a magic, or Python that keeps what it returns as `name`."""
    if magic:
        return f"{table.magic_line(arguments, function)}\n{table.pasted}".rstrip("\n")
    return f"import sp_notebook as sp\n\n{name} = {table.python_line(arguments, function)}\n"


@dataclass(frozen=True, eq=False)
class Report:
    """One analysis, with each further record that its page or its files may need."""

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
        return script(self.analysis.detection.table, "analyze", self.analysis.arguments(), "result", magic)


@dataclass(frozen=True, eq=False)
class Trait:
    """One analysis, and how its letters are adjusted."""

    report: Report
    adjust: str
    _means: dict[Term, LetteredMeans] = field(default_factory=dict)

    @classmethod
    def of(cls, report: Report, adjust: str | None = None) -> Trait:
        method = report.analysis.method
        adjust = _arguments.choice("adjust", usual_adjustment(method) if adjust is None else adjust, ADJUSTMENTS)
        if adjust in POOLED and not method.model_based:
            raise SplitPlotError(
                f"{POOLED[adjust]} needs one pooled error. Analyse with "
                + either(
                    f"{setting('method', CLASSICAL.name)}, or use {setting('adjust', 'holm')}.",
                    "the classical method, or choose Holm's.",
                )
            )
        return cls(report, adjust)

    @property
    def name(self) -> str:
        return self.report.analysis.experiment.outcome

    @property
    def anova(self) -> AnovaTable | None:
        return None if isinstance(self.report.analysis.classical, Refusal) else self.report.anova

    def means(self, term: Term) -> LetteredMeans:
        answer = self.report.analysis.answer
        return self._means.setdefault(term, LetteredMeans.of_term(answer, self.adjust, term, self.report.curved))

    @property
    def interactions(self) -> list[Term]:
        """Those of two or three factors for which either method finds evidence, the largest first."""
        found = [f.term for f in self.report.findings if f.evidence and len(f.term) in (2, 3)]
        return found[:_MOST_INTERACTIONS]

    @property
    def _outermost(self) -> list[Term]:
        """Those interactions that are part of no other, and each factor that is in none."""
        terms = [*((axis,) for axis in range(len(self.report.analysis.experiment.factors))), *self.interactions]
        return [term for term in terms if not any({*term} < {*other} for other in terms)]

    @property
    def telling(self) -> list[LetteredMeans]:
        """What to draw as means with letters: the outermost terms, but for those that a curve shows."""
        shown = {term for own in self.report.curves if own.factor.name in self.report.curved for term in own.terms}
        return [self.means(term) for term in self._outermost if term not in shown]

    def code(self, magic: bool = False) -> str:
        """What repeats the analysis and its letters. Only `analyze_all` takes another adjustment than the usual."""
        analysis = self.report.analysis
        if self.adjust == usual_adjustment(analysis.method):
            return self.report.code(magic)
        arguments = {**analysis.arguments(), "adjust": self.adjust}
        code = Traits((self,), analysis.detection.table, analysis.detection, arguments=arguments).code(magic)
        return code if magic else f"{code}result = results[{self.name!r}]\n"

    def chosen(self, factor: str | None, by: Columns | None) -> list[LetteredMeans]:
        """The means that a user asks to draw as bars. They have letters even if they are those of a dose."""
        answer = self.report.analysis.answer
        if factor is None and by is None:
            return [LetteredMeans.of_term(answer, self.adjust, term) for term in self._outermost]
        names = (*column_names(() if factor is None else factor), *column_names(() if by is None else by))
        if not isinstance(factor, str) or len({*names}) < len(names):
            raise SplitPlotError("Name one factor to draw, and name each factor once: by= takes the others.")
        down, *others = (answer.experiment.factors[answer.experiment.axis(name)] for name in names)
        return [LetteredMeans(answer, self.adjust, down, tuple(others[:1]), tuple(others[1:]))]


@dataclass(frozen=True, eq=False)
class Traits:
    """Every trait of a table, or of each of its parts."""

    each: tuple[Trait, ...]
    table: TidyTable
    detection: Detected
    failed: Mapping[str, str] = field(default_factory=dict)  # the cause, by trait
    arguments: Mapping[str, Any] = field(default_factory=dict)  # those of `analyze_all` that repeat it
    notices: tuple[WordedNotice, ...] = ()
    separately: Names = ()  # the columns whose values make the parts
    groups: tuple[Traits, ...] = ()  # if the parts differ in design, those that share each
    variables: Names = ()  # what was measured, without the names of the parts

    @property
    def by_design(self) -> tuple[Traits, ...]:
        """The same results in groups of one design, which can share a description and tables."""
        return self.groups or (self,)

    @cached_property
    def summary(self) -> pd.DataFrame:
        found = [term for trait in self.each for term in graded(trait.report.analysis)]
        return self.stacked([trait.report.analysis.answer.tests for trait in self.each]).assign(
            p_neyman=[term.p_value(NEYMAN) for term in found],
            p_classical=[term.p_value(CLASSICAL) for term in found],
            evidence=[term.grade for term in found],
        )

    def adjusted(self, adjust: str) -> Traits:
        each = tuple(Trait.of(trait.report, adjust) for trait in self.each)
        groups = tuple(group.adjusted(adjust) for group in self.groups)
        return replace(self, each=each, groups=groups, arguments={**self.arguments, "adjust": adjust})

    def stacked(self, frames: list[pd.DataFrame | None]) -> pd.DataFrame:
        """A table of each trait that has one, under one another, led by 'outcome' and followed by its part."""
        named = {trait.name: frame for trait, frame in zip(self.each, frames, strict=True) if frame is not None}
        whole = pd.concat(named.values(), ignore_index=True) if named else pd.DataFrame()
        whole = whole.rename(columns={"outcome": "outcome_level"})
        whole.insert(0, "outcome", np.repeat(np.array(list(named), object), [len(frame) for frame in named.values()]))
        for name in (name for name in self.separately if name not in whole):
            parts = {trait.name: trait.report.analysis.detection.table.where[name][0] for trait in self.each}
            whole[name] = whole["outcome"].map(parts)
        return whole

    def code(self, magic: bool = False) -> str:
        """What repeats the analysis of them all."""
        return script(self.table, "analyze_all", self.arguments, "results", magic)
