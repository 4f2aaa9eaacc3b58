"""What detection made of a table, and the commands that analyse it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook.design._coding import code_experiment
from sp_notebook.design._controls import controls_in, with_merged
from sp_notebook.design._design import INNER_ROLES, Design, Names, describe, factors_of, keywords_of
from sp_notebook.design._units import units_of
from sp_notebook.detection._corrections import Corrections
from sp_notebook.detection._families import families_in
from sp_notebook.detection._profile import Roles
from sp_notebook.detection._review import Review
from sp_notebook.detection._run_sheets import RunSheet
from sp_notebook.detection._unused import with_sub_samples
from sp_notebook.detection._worksheets import Worksheet
from sp_notebook.reading._read import TidyTable

Status = Literal["found", "assumed", "ambiguous", "none"]


@dataclass(frozen=True)
class Detected:
    """The record behind `Detection`, whose docstring says what its parts mean."""

    status: Status
    candidates: tuple[Design, ...]
    outcomes: Names
    reasons: tuple[str, ...]
    table: TidyTable = field(compare=False)
    given_outcome: Names = field(default=(), compare=False)
    weighed: tuple[tuple[int, str, float, str], ...] = field(default=(), compare=False)  # the rows of `clues`
    worksheet: Worksheet | None = None
    instead: Design | None = None  # the first plain design, when no split-plot fits
    by: Names = ()  # the column that names each row's trait
    aside: Roles = field(default_factory=dict, compare=False)  # the columns given as covariates and total
    options: dict[str, Any] = field(default_factory=dict, compare=False)  # what else the commands must repeat
    run_sheet: RunSheet | None = None  # if the table states the regression that it was planned for
    _refused: dict[Design, SplitPlotError | None] = field(default_factory=dict, init=False, compare=False)

    @property
    def public_status(self) -> Status:
        """The status as `detect` gives it, where 'none' says that no split-plot fits, even if a plain design does."""
        return "none" if self.instead else self.status

    @property
    def clues(self) -> pd.DataFrame:
        return pd.DataFrame(self.weighed, columns=["candidate", "clue", "points", "sentence"])

    @cached_property
    def review(self) -> Review:
        """What each column is taken to be under the first reading."""
        design = next(iter(self.candidates), self.instead)
        return Review(without_empty_rows(self.table.frame), design, self.outcomes, {**self.aside, "by": self.by})

    @cached_property
    def corrections(self) -> Corrections:
        """The designs that have what the first reading leaves out."""
        return Corrections(self.review, self.candidates[0])

    @property
    def columns(self) -> pd.DataFrame:
        return self.review.table

    @property
    def covariates(self) -> Names:
        return self.review.covariates

    @property
    def totals(self) -> dict[str, str]:
        return dict(self.review.totals)

    @cached_property
    def families(self) -> dict[str, str]:
        """The family that suits each outcome that looks like a count or a proportion. A regression takes none."""
        return {} if self.worksheet or self.by else families_in(self.table.frame, self.outcomes, self.totals)

    @property
    def uptake(self) -> str | None:
        return self.review.uptake.name if self.review.uptake else None

    @property
    def kind(self) -> str:
        design = self.worksheet or self.review.design
        return design.kind if design else ""

    @property
    def regression(self) -> dict[str, Any] | None:
        if not self.worksheet:
            return None
        design = self.worksheet.design
        roles = {"whole_plot": design.whole_plot, "block": design.block, "factors": self.worksheet.factors}
        if self.run_sheet:
            roles |= self.run_sheet.arguments()
        return {"outcome": self.outcomes[0], **roles} if self.outcomes else roles

    def refusal(self, design: Design) -> SplitPlotError | None:
        """Why the table cannot be analysed under a design, if it cannot."""
        frame = self.table.frame
        if self.outcomes and design not in self._refused:
            try:
                code_experiment(*with_merged(frame, design, controls_in(frame, design)), self.outcomes[0])
                self._refused[design] = None
            except SplitPlotError as error:
                self._refused[design] = error
        return self._refused.get(design)

    @property
    def refusals(self) -> tuple[SplitPlotError | None, ...]:
        """The refusal of each candidate."""
        return tuple(map(self.refusal, self.candidates))

    def runnable(self, designs: Iterable[Design]) -> list[Design]:
        """Those of the designs that the table can be analysed under."""
        return [design for design in designs if not self.refusal(design)]

    def keywords(self, design: Design) -> dict[str, Any]:
        """The design as keywords that leave nothing to detect, not even that the rows are sub-samples."""
        rows_as_plots = {"whole_plot": ()} if with_sub_samples(self.table.frame, design) else {}
        return keywords_of(design) | rows_as_plots

    def command(self, design: Design, **more: Any) -> str:
        """The line that analyses the table under one reading, with `more` keywords."""
        if self.regression:
            return self.table.command(self.regression, "regress")
        reference = {
            name: level for name, level in self.options.get("reference", {}).items() if name in factors_of(design)
        }
        arguments = {"by": self.by, "outcome": self.outcomes[:1], **self.keywords(design), **self.options}
        arguments |= {"reference": reference, **more}
        by = arguments.pop("by")
        return self.table.command({"by": by, **arguments}, "analyze_all") if by else self.table.command(arguments)

    def with_family(self, outcome: str) -> str:
        """The line that analyses an outcome by the family that suits it, under the first reading."""
        total = self.totals.get(outcome, ())
        return self.command(
            self.candidates[0], outcome=(outcome,), transform=(), total=total, family=self.families[outcome]
        )

    def as_regression(self, *more: str) -> str:
        """The line that fits a model to the factors of the first reading, and `more`, with an error for each unit."""
        design = self.candidates[0]
        factors, block = (*factors_of(design)[len(design.site) :], *more), design.site + design.block
        inside = {*factors_of(design, INNER_ROLES)}
        units = [*design.units]
        for unit in units_of(design):
            if unit.factors and set() < inside & unit.columns < inside:  # some of the inner factors, but not all
                units.append(tuple(sorted(unit.columns)))
        if design.crossed_block:
            units.append(design.site + design.crossed_block)
        plot = tuple(dict.fromkeys(block + design.whole_plot)) if design.whole_plot else ()
        roles = {"outcome": self.outcomes[0], "whole_plot": plot, "block": block, "factors": factors}
        return self.table.command(roles | {"units": tuple(units)} if units else roles, "regress")


def without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold anything, unless none does."""
    kept = frame.dropna(how="all") if frame.iloc[:, 0].hasnans else frame
    return kept if len(kept) else frame


def reading_lines(found: Detected, skip: int = 0) -> list[str]:
    """The readings that can be run, each with its command."""
    return [f"{describe(design)}:\n    {found.command(design)}" for design in found.runnable(found.candidates[skip:])]
