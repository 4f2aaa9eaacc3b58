"""Weigh the readings of a table, and say how sure the best one is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from sp_notebook._audience import either
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import (
    INNER_ROLES,
    Design,
    Names,
    describe,
    factors_of,
    is_complete,
    keywords_of,
)
from sp_notebook.design._stages import MARKER, RUN, WHOLE
from sp_notebook.design._units import units_of
from sp_notebook.design._wide_forms import reshape_offer, reshapes
from sp_notebook.detection import _reasons
from sp_notebook.detection._candidates import Candidate, candidates, listed, split_readings
from sp_notebook.detection._clues import SHOWN
from sp_notebook.detection._columns import design_columns
from sp_notebook.detection._families import families_in
from sp_notebook.detection._field_books import numbering, read_field_book
from sp_notebook.detection._hints import names_treatment
from sp_notebook.detection._outcome_columns import rank_outcomes, trait_column
from sp_notebook.detection._plain import PlainCandidate, listed_plain, plain_candidates
from sp_notebook.detection._profile import Column, Roles, profiles, stray_labels
from sp_notebook.detection._review import Review, Unused, refusal, with_sub_samples
from sp_notebook.detection._run_sheets import RunSheet, read_run_sheet
from sp_notebook.detection._search import without_noise
from sp_notebook.detection._stages import Field
from sp_notebook.detection._treated_shares import planned_shares, uptake_column
from sp_notebook.detection._worksheets import Worksheet, worksheet
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import quoted

Status = Literal["found", "assumed", "ambiguous", "none"]

_NARROW = 12  # columns


@dataclass(frozen=True)
class Detected:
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

    @property
    def public_status(self) -> Status:
        """The status as `detect` gives it, where 'none' says that no split-plot fits, even if a plain design does."""
        return "none" if self.instead else self.status

    @property
    def clues(self) -> pd.DataFrame:
        return pd.DataFrame(self.weighed, columns=["candidate", "clue", "points", "sentence"])

    @cached_property
    def review(self) -> Review:
        design = next(iter(self.candidates), self.instead)
        return Review(self.table.frame, design, self.outcomes, {**self.aside, "by": self.by})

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

    @cached_property
    def refusals(self) -> tuple[SplitPlotError | None, ...]:
        """For each candidate, why the table cannot be analysed so, if it cannot."""
        return tuple(refusal(self.table.frame, design, self.outcomes) for design in self.candidates)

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
        own = [
            sorted(unit.columns) for unit in units_of(design) if unit.factors and set() < inside & unit.columns < inside
        ]
        units = [*design.units, *own, *[design.site + design.crossed_block] * bool(design.crossed_block)]
        plot = tuple(dict.fromkeys(block + design.whole_plot)) if design.whole_plot else ()
        roles = {"outcome": self.outcomes[0], "whole_plot": plot, "block": block, "factors": factors}
        return self.table.command(roles | {"units": tuple(map(tuple, units))} if units else roles, "regress")


def detect_in(table: TidyTable, given: Roles, aside: Roles | None = None) -> Detected:
    """The designs that fit the table and the roles given. `aside` holds columns that have a role outside the design."""
    frame, outcome = table.frame, given.get("outcome", ())
    roles = {role: names for role, names in given.items() if role != "outcome"}
    forced = {name for role, names in roles.items() if role != "units" for name in names}
    apart = [name for names in (aside or {}).values() for name in names]
    by = trait_column(frame, (name for name in frame.columns if name not in (*forced, *outcome, *apart)))
    if by:  # the fullest trait shows the design best
        frame = frame[frame[by[0]] == frame[by[0]].value_counts().idxmax()]
    frame = frame.drop(columns=[*{*apart, *by}]) if apart or by else frame
    start = Detected("found", (), outcome, (), table, outcome, by=by, aside=aside or {})
    if is_complete(roles):
        design = Design(**roles)
        if "whole_plot" not in roles and (sampled := with_sub_samples(frame, design)):
            design, forced = sampled[1], {*forced, sampled[0], *sampled[1].whole_plot}
        outcomes = outcome or rank_outcomes(frame, forced)
        found = replace(start, candidates=(design,), outcomes=outcomes, reasons=("Every role was given.",))
    else:
        frame = _without_empty_rows(frame)
        known = _as_run_sheet(start, frame, roles) or _as_field_book(start, frame, roles)
        found = _without_uptake(known or _searched(start, frame, roles, forced))
    return replace(found, reasons=(_reasons.traits(by), *found.reasons)) if by else found


def _without_uptake(found: Detected) -> Detected:
    """Uptake is no factor, since nobody assigned it; and where it surely is uptake, it is no outcome."""
    design, frame = next(iter(found.candidates), None), found.table.frame
    if not design or found.worksheet or found.by or not (uptake := uptake_column(frame, design, found.outcomes)):
        return found
    others = tuple(name for name in found.outcomes if name != uptake.name)
    return replace(found, outcomes=others) if uptake.certain and others else found


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    kept = frame.dropna(how="all") if frame.iloc[:, 0].hasnans else frame
    return kept if len(kept) else frame


def _as_run_sheet(start: Detected, frame: pd.DataFrame, roles: Roles) -> Detected | None:
    if not (plan := read_run_sheet(frame)):
        return None
    design = Design(WHOLE.column, plan.hard, plan.easy)
    if any(getattr(design, role) != own for role, own in roles.items()) or {*start.outcomes} & {*plan.factors}:
        return None
    return replace(
        start,
        candidates=(design,),
        outcomes=start.outcomes or rank_outcomes(frame, (MARKER, RUN, WHOLE.column, *plan.factors)),
        worksheet=Worksheet("optimal design", design, plan.factors, True),
        run_sheet=plan,
        reasons=("This is the run sheet of an optimal design, which states the regression that it was planned for.",),
    )


def _as_field_book(start: Detected, frame: pd.DataFrame, roles: Roles) -> Detected | None:
    if not (book := read_field_book(frame)):
        return None
    design, certain = book
    if any(getattr(design, role) != own for role, own in roles.items()) or {*start.outcomes} & {*factors_of(design)}:
        return None
    return replace(
        start,
        status="found" if certain else "assumed",
        candidates=(design,),
        outcomes=start.outcomes or rank_outcomes(frame, numbering(frame) + factors_of(design)),
        reasons=(_reasons.FIELD_BOOK, *[_reasons.UNEVEN] * (not certain)),
    )


def _searched(start: Detected, frame: pd.DataFrame, roles: Roles, forced: set[str]) -> Detected:
    outcome = start.outcomes
    every = profiles(frame, [name for name in frame.columns if name not in outcome], forced)
    columns = without_noise(design_columns(every, roles), roles)
    found = _weighed(start, frame, columns, roles)
    best = found.candidates[0] if found.candidates and found.outcomes else None
    shares = None if "factors" in roles else planned_shares(columns, best)
    if not shares or any(roles.get(role, own) != own for role, own in shares.roles.items()):
        return found
    # The shares settle the two stages, which leaves only any blocks, sites and further treatments to be weighed.
    uptake = uptake_column(
        frame, Design(**shares.roles), [c.name for c in columns if c.levels == 2 and c.name not in forced]
    )
    rest = [column for column in columns if not (uptake and column.name == uptake.name)]
    for given in (roles, {**roles, **shares.roles}):
        own = found if given is roles and not uptake else _weighed(start, frame, rest, given)
        settled = own.status != "ambiguous" or given is not roles
        if settled and not own.worksheet and own.candidates and shares.fits(own.candidates[0]):
            return replace(own, reasons=(shares.reason, *own.reasons))
    return found


def _weighed(start: Detected, frame: pd.DataFrame, columns: list[Column], roles: Roles) -> Detected:
    """The readings of these columns, with two stages or more and with one, ranked by their clues."""
    outcome = start.outcomes
    # A reading that leaves nothing measured has taken the outcome for a factor.
    narrow = not outcome and len(frame.columns) <= _NARROW and frame.iloc[:, -1].notna().any()
    outcomes, layout = frozenset(rank_outcomes(frame, ()) if narrow else ()), Field(columns, frame)
    readings = split_readings(layout, roles, outcomes)
    plain = [] if readings and readings[0].certain else plain_candidates(layout, roles, outcomes)
    plainest = plain[0].plain if plain else None
    split = candidates(readings, layout, roles, plainest)
    if sheet := worksheet(columns, roles, next(iter(split), None), plainest):
        traits = outcome or rank_outcomes(frame, sheet.factors + sheet.design.whole_plot + sheet.design.block)
        found = replace(start, status="assumed", candidates=(sheet.design,), outcomes=traits, worksheet=sheet)
        return replace(found, reasons=_reasons.of_worksheet(sheet))
    if not split:
        return _without_a_split(start, frame, layout, roles, listed_plain(plain))
    if split[0].stages.shown:  # the table shows larger plots, so a plain design must earn its place
        plain = [own for own in plain if own.points > split[0].points - SHOWN / 2]
    best = split[0]
    plain = listed_plain([p for p in plain if p.points > best.points or p.plain.accounts_for(best.stages.factors)])
    found = _ranked(start, frame, columns, [*listed(split), *plain])
    if found.candidates[0] == split[0].design:
        status = _status(split, columns, alone=not plain)
        reasons = _reasons.of_candidates(status, split)
    else:
        status, reasons = "assumed", _reasons.of_plain(plain, beside_splits=True)
    strays = stray_labels(frame, columns) if status != "found" else []
    return replace(found, status=status, reasons=(*reasons, *strays))


def _ranked(
    start: Detected, frame: pd.DataFrame, columns: list[Column], shown: Sequence[Candidate | PlainCandidate]
) -> Detected:
    """With these readings in the order of their points, and the outcomes that the first of them leaves."""
    shown = sorted(shown, key=lambda own: -round(own.points, 6))
    best, unlikely = shown[0], {c.name for c in columns if c.style == "counter" and c.levels > 2 and c.balanced}
    if isinstance(best, Candidate):
        unlikely |= best.reading.plot_level
    weighed = ((at, clue.name, n, own.sentence(clue)) for at, own in enumerate(shown) for clue, n in own.clues.items())
    return replace(
        start,
        candidates=tuple(own.design for own in shown),
        outcomes=start.outcomes or rank_outcomes(frame, best.structural, unlikely),
        weighed=tuple(weighed),
    )


def _status(fitting: list[Candidate], columns: list[Column], alone: bool) -> Status:
    """`alone` says that no plain design fits beside these."""
    best = fitting[0]
    if any(map(best.rivals, fitting)):
        return "ambiguous"
    if len(fitting) > 1 or not (alone and best.reading.certain and best.stages.evident):
        return "assumed"
    unused = Unused(columns, best.design)
    return "assumed" if unused.averaged_over or unused.like_treatments or unused.larger_plots else "found"


def _without_a_split(
    start: Detected, frame: pd.DataFrame, layout: Field, roles: Roles, plain: list[PlainCandidate]
) -> Detected:
    """The plain designs, unless the table should first be reshaped; or else what it lacks."""
    columns = suspects = layout.columns
    if plain:  # a replicate number or a count may well occur once
        best = plain[0].plain
        suspects = [c for c in columns if c in best.used or names_treatment(c.kind) or not c.numeric]
        suspects = [c for c in suspects if c not in best.labels]
    if strays := stray_labels(frame, suspects):
        plain = []
    reasons = ["No split-plot fits the table with the roles given." if roles else "No split-plot fits the table."]
    if plain:
        found = _ranked(start, frame, columns, plain)
    else:
        found = replace(start, outcomes=start.outcomes or rank_outcomes(frame, [c.name for c in columns if c.balanced]))
    found = replace(found, status="assumed" if plain else "none", instead=next(iter(found.candidates), None))
    offer = "" if strays else reshape_offer(start.table)
    if offer and not (plain and _runs_as_it_stands(found)):
        return replace(found, status="none", candidates=(), weighed=(), instead=None, reasons=(*reasons, offer))
    if blank := [name for name in frame.columns[frame.iloc[0].isna()] if frame[name].isna().all()]:
        reasons.append(f"{quoted(blank)} {'are' if len(blank) > 1 else 'is'} blank in every row.")
    split_roles = f"{argument('whole_plot')}, {argument('whole_plot_factors')} and {argument('sub_plot_factors')}"
    if plain:
        *why, how_far = _reasons.of_plain(plain, beside_splits=False)
        return replace(found, reasons=(*reasons, *why, *filter(None, [offer]), how_far))
    reasons += strays or [_reasons.of_no_design(len(frame), columns)]
    way_out = f"give the treatments as {argument('factors')} or, for a split-plot, give {split_roles}"
    return replace(found, reasons=(*reasons, f"If the table holds the design, {either(way_out, 'describe it below')}."))


def _runs_as_it_stands(found: Detected) -> bool:
    """Whether columns that look like one measurement may as well be several traits of a plain design."""
    shape, outcome = reshapes(found.table.frame)[0], next(iter(found.outcomes), None)
    if found.given_outcome:
        return True
    if shape.across == "replicates" or outcome not in shape.wide + shape.beside:
        return False
    few = outcome not in shape.wide or len(shape.wide) < 3
    return few or (len(found.candidates[0].factors) > 1 and shape.across == "treatments")


def reading_lines(found: Detected, skip: int = 0) -> list[str]:
    """The readings that can be run, each with its command."""
    runnable = (
        design for design, error in zip(found.candidates[skip:], found.refusals[skip:], strict=True) if not error
    )
    return (
        [f"{describe(design)}:\n    {found.command(design)}" for design in runnable] if found.candidates[skip:] else []
    )
