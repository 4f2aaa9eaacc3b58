"""Which traits the arguments of `analyze_all` mean, in which rows, and under which design."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._analyze import require_an_answer
from sp_notebook.api._part_tables import PartOfAll
from sp_notebook.design._design import check_roles, roles_of
from sp_notebook.design._rows import only_rows, separate_parts
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._detected import Detected
from sp_notebook.detection._outcome_columns import trait_column
from sp_notebook.detection._slips import asking_what_was_meant, questioned
from sp_notebook.reading._frames import column_names
from sp_notebook.reading._long import by_trait, renamed
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, WordedNotice, at_most, noted
from sp_notebook.text._words import did_you_mean, quoted

TraitTables = dict[str, Callable[[], TidyTable]]  # by trait, a function that gives its table


def name_in_part(trait: str, part: str) -> str:
    """The name of the result for one trait in one part of a table. A table that is analysed whole is the part ''."""
    return f"{trait} ({part})" if part else trait


def name_in_rows(part: TidyTable, trait: str, value: str, values: tuple[str, ...]) -> str:
    """The name of the result for one trait of a long export, in one of its columns of `values`."""
    return trait if len(values) == 1 and trait not in part.frame.columns else f"{value} ({trait})"


def why_none(failed: Mapping[str, str], what: str) -> str:
    """The cause that stopped every trait or part, or if they differ, each cause once."""
    causes = {cause: name for name, cause in failed.items()}
    every = "".join(f"\n- '{name}': {cause}" for cause, name in [*causes.items()][:10])
    return next(iter(causes)) if len(causes) == 1 else f"No {what} could be analysed.{every}"


@dataclass(frozen=True, eq=False)
class Part:
    """Rows that are analysed on their own, with their design and their traits."""

    name: str
    table: TidyTable
    found: Detected
    traits: TraitTables

    @property
    def names(self) -> list[str]:
        """Those of its results."""
        return [name_in_part(trait, self.name) for trait in self.traits]


@dataclass(frozen=True, eq=False)
class TraitsAsked:
    """The arguments of `analyze_all`. `named` has the outcomes that were given, and `options` is for `analyze`."""

    table: TidyTable
    named: tuple[str, ...]
    by: tuple[str, ...]
    roles: dict[str, Any]
    options: dict[str, Any]
    each: tuple[str, ...]

    def parts(self) -> tuple[list[Part], dict[str, str]]:
        """The parts whose design is settled, and the cause for each of the others."""
        if not self.each:
            return [self.as_part("", ())], {}
        if both := [name for name in self.each if name in self.by]:
            raise SplitPlotError(
                f"{quoted(both)} is given as both {argument('by')} and {argument('each')}. Remove it from one of them."
            )
        parts, failed, every_trait = [], {}, by_trait(self.table, self.by) if self.by else ()
        for name, table in separate_parts(self.table, self.each).items():
            try:
                parts.append(replace(self, table=table).as_part(name, every_trait))
            except SplitPlotError as error:
                failed[name] = str(error)
        if not parts:
            raise SplitPlotError(why_none(failed, "part"))
        return parts, failed

    def as_part(self, name: str, elsewhere: Collection[str]) -> Part:
        """All these rows as one part, with its design detected."""
        found, traits = self._in_rows(elsewhere) if self.by else self._in_columns()
        return Part(name, self.table, found, traits)

    def rows_of(self, parts: list[Part]) -> TidyTable | None:
        """The table of just those parts, if `where` can pick them."""
        size = sum(len(part.table.frame) for part in parts)
        if size == len(self.table.frame):
            return self.table
        table = only_rows(self.table, {name: [part.table.where[name][0] for part in parts] for name in self.each})
        return table if len(table.frame) == size else None

    def trait_column(self) -> tuple[str, ...]:
        """The column that names each row's trait, if the table looks like a long export."""
        taken = {*self.named, *self.each, *self._helpers, *_columns_of(self.roles)}
        return trait_column(self.table.frame, (name for name in self.table.frame.columns if name not in taken))

    def _in_columns(self) -> tuple[Detected, TraitTables]:
        """The design and the traits of a table with a column for each."""
        frame = self.table.frame
        for name in self.named[1:]:
            check_roles(frame, {"outcome": (name,)})
        found = self._detected(self.table, self.named)
        for name in self.named[1:]:
            check_roles(frame, {**self.roles, "outcome": (name,)})
        names = self.named or tuple(name for name in frame.columns if name in found.outcomes)
        # Each trait gets a narrow table, so that the work on one does not grow with the number of the others.
        places = {name: place for place, name in enumerate(frame.columns)}
        rest = [places[name] for name in places.keys() - {*names} | self._helpers & places.keys()]

        def narrow(name: str) -> TidyTable:
            return replace(self.table, frame=frame.take(sorted({*rest, places[name]}), axis=1))

        return found, {name: partial(narrow, name) for name in names}

    def _in_rows(self, elsewhere: Collection[str]) -> tuple[Detected, TraitTables]:
        """The same for a long export. Traits that are known `elsewhere` in it may be missing from these rows."""
        parts = by_trait(self.table, self.by)
        values = tuple(name for name in self.named if name not in parts and name not in elsewhere)
        for name in values:
            if name not in self.table.frame.columns or name in self.by:
                raise SplitPlotError(
                    f"There is no trait '{name}' in {quoted(self.by)}.{did_you_mean(name, parts)} The traits are "
                    f"{quoted(parts, 20)}."
                )
        fullest = max(parts.values(), key=lambda part: int(part.frame.count().sum()))  # shows the design best
        found = self._detected(fullest, values)
        found = replace(found, outcomes=values or found.outcomes[:1])
        traits: TraitTables = {}
        wanted = [name for name in self.named if name not in values] or parts
        for trait in (trait for trait in wanted if trait in parts):
            for value in found.outcomes:
                name = name_in_rows(parts[trait], trait, value, found.outcomes)
                traits[name] = partial(self._trait_table, parts[trait], trait, value, name)
        return found, traits

    def _trait_table(self, part: TidyTable, trait: str, value: str, name: str) -> TidyTable:
        picked = {"by": self.by, "outcomes": (trait,), "outcome": value}
        return PartOfAll.of(renamed(part, value, name), self.table, picked, alone=True)

    @property
    def _helpers(self) -> set[str]:
        """The columns that serve the traits, and are none themselves."""
        given = (self.options.get(name) for name in ("total", "exposure"))
        totals = [name for own in given for name in (own.values() if isinstance(own, Mapping) else [own])]
        return {*column_names(self.options.get("covariates", ())), *(name for name in totals if isinstance(name, str))}

    def _detected(self, table: TidyTable, outcomes: tuple[str, ...]) -> Detected:
        given = self.roles | ({"outcome": outcomes[:1]} if outcomes else {})
        needed = {*outcomes[:1], *_columns_of(self.roles), *sum(self.roles.get("units", ()), ())}
        others = {*outcomes[1:], *self._helpers} - needed
        apart = [name for name in table.frame.columns if name in others]
        picked = {"by": self.by, "outcomes": self.named, "outcome": ()}
        seen = PartOfAll.of(replace(table, frame=table.frame.drop(columns=apart)), self.table, picked)
        with asking_what_was_meant(seen, given, {}, self.options):
            check_roles(table.frame, given)
            found = questioned(replace(detect_in(seen, given), options=self.options), given)
            require_an_answer(found, seen.frame)
        return found

    def naming(self, found: Detected, traits: Collection[str]) -> dict[str, Any]:
        """The arguments that pick these traits again."""
        if not self.by:
            return {"outcomes": tuple(traits)}
        if len(found.outcomes) > 1:
            return {"by": self.by, "outcomes": self.named}
        return {
            "by": self.by,
            "outcome": found.outcomes[0],
            "outcomes": tuple(n for n in self.named if n not in found.outcomes),
        }

    def left_out(self, found: Detected, traits: Collection[str]) -> tuple[WordedNotice, ...]:
        """A notice of where the values were taken from, or of the columns that were not taken as traits."""
        if self.by:
            return (noted(Message("notice.trait_values", by=self.by, columns=at_most(found.outcomes, 8))),)
        used = {*traits, *self.each, *self.table.where, *self._helpers, *_columns_of(roles_of(found.candidates[0]))}
        rest = [name for name in self.table.frame.columns if name not in used]
        return (noted(Message("tidied.not_traits", columns=at_most(rest, 30))),) if rest and not self.named else ()


def _columns_of(roles: Mapping[str, Any]) -> list[str]:
    return [name for role, names in roles.items() if role != "units" for name in names]
