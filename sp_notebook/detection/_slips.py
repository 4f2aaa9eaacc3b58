"""Find the roles that were probably meant, when those given do not fit the table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import (
    DESIGN_KEYWORDS,
    FACTOR_ROLES,
    INNER_ROLES,
    Design,
    MisfitRoles,
    Names,
    check_roles,
    describe,
    factors_of,
    has_one_stage,
    is_complete,
)
from sp_notebook.design._validation import Unreplicated
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._detected import Detected
from sp_notebook.detection._hints import kind_of, names_layout
from sp_notebook.detection._profile import Roles
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import listed, quoted

_MOST_ROWS = 200_000  # beyond which a message should not wait for several more detections
_LOOKS = {
    "block": "the blocks",
    "whole_plot_factors": "a treatment applied to several whole plots",
    "sub_plot_factors": "a treatment varied inside whole plots",
}


@dataclass(frozen=True)
class Meant:
    """A replicated design that the table can be analysed under, and how it differs from the roles given."""

    found: Detected
    design: Design
    given: Roles

    @property
    def changed(self) -> list[str]:
        """The roles given that have other columns in the design."""
        stated = (role for role in DESIGN_KEYWORDS if role in self.given)
        return [role for role in stated if {*self.given[role]} != {*getattr(self.design, role)}]

    @property
    def misplaced(self) -> list[str]:
        """The columns that lose their role or, where none does, those that were not enough for it."""
        given = [(name, role) for role in self.changed if role != "units" for name in self.given[role]]
        moved = [name for name, role in given if name not in getattr(self.design, role)]
        return list(dict.fromkeys(moved or [name for name, _ in given]))

    @property
    def distance(self) -> tuple[int, int, int]:
        """How many roles change, how many of those are merely left out, and how many columns leave the whole plots."""
        outer = {*self.design.whole_plot, *self.design.whole_plot_factors}
        emptied = [role for role in self.changed if not getattr(self.design, role)]
        return len(self.changed), len(emptied), len({*self.given.get("whole_plot", ())} - outer)

    def cause(self) -> str:
        """What the columns that were given the wrong role look like instead."""
        looks = [
            f"'{name}' looks like {what}"
            for name in self.misplaced
            for role, what in _LOOKS.items()
            if name in getattr(self.design, role)
        ]
        columns = {**self.given, "units": [" × ".join(unit) for unit in self.given.get("units", ())]}
        wrong = listed(f"{argument(role)} ({quoted(columns[role]) or 'none'})" for role in self.changed)
        return f"The table does not fit {wrong}: {listed(looks)}." if looks else f"The table does not fit {wrong}."

    def question(self) -> str:
        """'Did you mean ...?', with the line that runs it."""
        taking = [
            role for role in _LOOKS if role not in self.given and {*self.misplaced} & {*getattr(self.design, role)}
        ]
        values = {role: getattr(self.design, role) for role in (*self.changed, *taking)}
        changes = listed(setting(role, names) for role, names in values.items() if names)
        dropped = listed(argument(role) for role, names in values.items() if not names)
        if dropped:
            changes = f"{changes}, without {dropped}" if changes else f"to leave out {dropped}"
        line = either(f":\n    {self.found.command(self.design)}", ".")
        return f"Did you mean {changes}? The design is then {describe(self.design)}{line}"


def _meant(
    table: TidyTable, given: Roles, aside: Roles, options: Mapping[str, Any], treatments: Names = ()
) -> Meant | None:
    """The design that the table shows unaided, or else the one nearest to the roles given among those that fit it.

    No treatment is lost: neither those given nor `treatments`, except a column named like a block or a plot.
    """
    if len(table.frame) > _MOST_ROWS or not given.keys() & DESIGN_KEYWORDS:
        return None
    named = (*treatments, *(name for role in ("factors", *FACTOR_ROLES) for name in given.get(role, ())))
    kept = {name for name in named if not names_layout(kind_of(name))}

    def fitting(roles: Roles) -> list[Meant]:
        try:
            check_roles(table.frame, {**roles, **aside})
            found = replace(detect_in(table, roles, aside), options=dict(options))
            if found.outcomes:  # the line offered names the outcome that was detected
                check_roles(table.frame, {**roles, "outcome": found.outcomes[:1]})
        except SplitPlotError:
            return []
        if found.worksheet or found.by or not found.outcomes:
            return []
        each = (Meant(found, _in_given_words(own, given, table), given) for own in found.runnable(found.candidates))
        return [own for own in each if own.changed and kept <= {*factors_of(own.design)}]

    unaided = fitting({role: names for role, names in given.items() if role not in DESIGN_KEYWORDS})
    if unaided and unaided[0].found.status == "found":
        return unaided[0]
    nearer = [own for roles in _fewer_roles(given) for own in fitting(roles)]
    return min([*nearer, *unaided], key=lambda own: own.distance, default=None)


def _in_given_words(design: Design, given: Roles, table: TidyTable) -> Design:
    """With the whole plots named as they were given, if those columns group the rows in the same way."""
    ours, theirs = design.whole_plot, given.get("whole_plot", ())
    if not (ours and theirs) or {*theirs} & {*given.get("outcome", ()), *factors_of(design, INNER_ROLES)}:
        return design
    groups = {len(table.frame[list({*names})].drop_duplicates()) for names in (ours, theirs, ours + theirs)}
    return replace(design, whole_plot=theirs) if len(groups) == 1 else design


def _fewer_roles(given: Roles) -> Iterator[Roles]:
    """Without each role in turn. Where the rest are complete detection would not run, so one more goes."""
    stated = [role for role in DESIGN_KEYWORDS if role in given]
    for doubted in stated if len(stated) > 1 else ():
        rest = {role: names for role, names in given.items() if role != doubted}
        if is_complete(rest):
            yield {role: names for role, names in rest.items() if role not in INNER_ROLES}
        yield rest


@contextmanager
def asking_what_was_meant(table: TidyTable, given: Roles, aside: Roles, options: Mapping[str, Any]) -> Iterator[None]:
    """An error raised inside this that other roles would cure offers those roles first."""
    try:
        yield
    except (MisfitRoles, Unreplicated) as error:
        if other := _meant(table, given, aside, options):
            raise SplitPlotError(f"{other.cause()} {other.question()}\nWith the roles as given: {error}") from None
        raise


def questioned(found: Detected, given: Roles) -> Detected:
    """What detection found or, if a slip in the roles given hid a replicated design, that nothing fits and why."""
    if not (found.worksheet or found.public_status == "none"):
        return found
    other = _meant(found.table, given, found.aside, found.options, found.worksheet.factors if found.worksheet else ())
    if other is None or (found.instead and has_one_stage(other.design)):
        return found
    question = other.question()
    as_given = next(iter(found.candidates), found.instead)
    if as_given and not Meant(found, as_given, given).changed:
        line = found.command(as_given)
        how = "the table needs a regression" if found.worksheet else "the design has one size of plot"
        question += f"\nIf the roles are right as given, {how}" + either(f":\n    {line}", ".")
    return replace(found, status="none", candidates=(), worksheet=None, reasons=(other.cause(), question))
