"""What the form shows of an analysis: its pages, the scales that the checks suggest, and its files."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any, NamedTuple

from sp_notebook.analysis._comparisons import POOLED as POOLED
from sp_notebook.analysis._lettered import usual_adjustment
from sp_notebook.api._comparing import Comparisons
from sp_notebook.api._models import Anova
from sp_notebook.api._result import Result
from sp_notebook.api._shown import record_of
from sp_notebook.api._trait_results import Results
from sp_notebook.display._blocks import Block
from sp_notebook.display._pictures import spillovers_picture
from sp_notebook.display._records import Trait
from sp_notebook.display.formats._export import Document
from sp_notebook.display.formats._files import file_name
from sp_notebook.display.pages import _analysis, _comparisons, _effects, _means, _several, _spillovers, _traits
from sp_notebook.display.report import _documents
from sp_notebook.model._methods import method_named
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import counted

Pages = dict[str, Callable[[], list[Block]]]


class Suggestion(NamedTuple):
    """A scale for one trait, and the total that it needs, if any."""

    trait: str
    transform: str
    total: float | None


@dataclass(frozen=True, eq=False)
class Analysed:
    """One trait or several, with letters by the `chosen` adjustment, or by the method's usual one."""

    answer: Result | Results
    chosen: str | None = None

    def with_letters(self, adjust: str | None) -> Analysed:
        """An adjustment that the method does not allow gives way to its usual one."""
        method = method_named(next(iter(self.results.values())).method)
        if adjust == usual_adjustment(method) or (adjust in POOLED and not method.model_based):
            adjust = None
        return self if adjust == self.chosen else Analysed(self.answer, adjust)

    @property
    def adjust(self) -> str:
        return next(iter(self._traits.values())).adjust

    @cached_property
    def shown(self) -> Result | Results:
        """The answer, with the letters that were chosen."""
        if isinstance(self.answer, Result) or self.chosen is None:
            return self.answer
        return Results(record_of(self.answer).adjusted(self.chosen))

    @cached_property
    def _traits(self) -> dict[str, Trait]:
        own = self.shown
        each = record_of(own).each if isinstance(own, Results) else [Trait.of(record_of(own), self.chosen)]
        return {trait.name: trait for trait in each}

    @cached_property
    def results(self) -> dict[str, Result]:
        return dict(own) if isinstance(own := self.shown, Results) else {own.outcome: own}

    def pages(self, name: str | None) -> Pages:
        """Of one trait, or of them all side by side."""
        if name is None and isinstance(self.shown, Results):
            traits = record_of(self.shown)
            return {
                "Findings": lambda: _traits.page(traits),
                "Tables": lambda: [*_several.failures(traits), *_several.all_tables(traits)],
                "Figures": lambda: [*_several.failures(traits), *_several.all_figures(traits)],
                "Diagnostics": lambda: [*_several.failures(traits), *_several.checks(traits.each)],
            }
        trait = self._traits[name or next(iter(self._traits))]
        report, answer = trait.report, trait.report.analysis.answer
        if found := report.spillovers:
            return {
                "Findings": lambda: _analysis.page(report),
                "Tables": lambda: [*_spillovers.tables(found, report.compliers), *_means.every_mean(answer)],
                "Figures": lambda: [spillovers_picture(found)],
            }
        return {
            "Findings": lambda: _analysis.page(report),
            "Tables": lambda: [*_several.tables_of(trait), *_means.every_mean(answer)],
            "Figures": lambda: [*_several.figures_of(trait), _means.picture_of(answer), _effects.forest(answer)],
        }

    def suggestions(self, advance: Callable[[float], None]) -> list[Suggestion]:
        found = []
        for done, (name, trait) in enumerate(self._traits.items(), 1):
            if transform := trait.report.diagnosis.suggested_transform:
                found.append(Suggestion(name, transform, trait.report.diagnosis.suggested_total))
            advance(done / len(self._traits))
        return found

    def suggested_options(self) -> dict[tuple[str, Any], list[str]]:
        """By each keyword of `analyze` and its value, the traits whose checks call for it."""
        found: dict[tuple[str, Any], list[str]] = {}
        for name, trait in self._traits.items():
            for option in trait.report.diagnosis.suggested_options.items():
                found.setdefault(option, []).append(name)
        return found

    @property
    def document(self) -> Document:
        own = self.shown
        return (
            _documents.of_traits(record_of(own))
            if isinstance(own, Results)
            else _documents.of_trait(self._traits[own.outcome])
        )

    @property
    def subject(self) -> str:
        return counted(len(self._traits), "trait") if len(self._traits) > 1 else next(iter(self._traits))

    def code(self, style: Any) -> str:
        if isinstance(self.shown, Results):
            return self.shown.code(style)
        return self._traits[self.shown.outcome].code(style == "magic")


def stem(table: TidyTable, subject: str) -> str:
    """For the names of files: the data's file and sheet or its variable, and what was analysed."""
    variable = table.code if table.code.isidentifier() else ""
    sheet = table.sheet if len(table.sheets) > 1 else None
    return file_name(PurePath(table.file).stem or variable, sheet or "", subject) or "report"


def has_treated_shares(result: Result) -> bool:
    """Whether it is a two-stage randomisation, whose arms treat different shares."""
    return record_of(result).analysis.experiment.has_treated_shares


def anova(result: Result) -> Anova:
    """A form has no `sub_samples` to give, so the table decides."""
    return Anova(record_of(result).anova)


def comparisons_page(found: Comparisons) -> list[Block]:
    """At more length than a notebook shows, since a form's user cannot ask for the table."""
    return _comparisons.page(record_of(found), most=300)
