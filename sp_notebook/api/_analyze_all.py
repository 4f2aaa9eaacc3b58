"""`analyze_all`: settle the design once, then analyse each trait under it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

from sp_notebook._code import argument
from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.api._analyze import _require_an_answer, analyze
from sp_notebook.api._comparing import Adjustment
from sp_notebook.api._shown import record_of
from sp_notebook.api._trait_results import Results
from sp_notebook.design._design import (
    DESIGN_KEYWORDS,
    Columns,
    MisfitRoles,
    check_roles,
    given_roles,
    roles_of,
)
from sp_notebook.design._rows import only_rows, separate_parts
from sp_notebook.design._validation import Unreplicated
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._detected import Detected
from sp_notebook.detection._outcome_columns import trait_column
from sp_notebook.detection._slips import asking_what_was_meant, questioned
from sp_notebook.display._records import Report, Trait, Traits
from sp_notebook.display.notices._reading import of_errors
from sp_notebook.display.pages._layout import fullest
from sp_notebook.model._methods import RECOMMENDED
from sp_notebook.reading._frames import column_names
from sp_notebook.reading._long import by_trait, renamed
from sp_notebook.reading._read import TidyTable, as_table
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import did_you_mean, quoted

#: Options of `analyze` that may be a mapping by trait.
BY_TRAIT = ("transform", "total", "family", "exposure", "price_ratio")


def analyze_all(
    data: Any,
    *,
    outcomes: Columns | None = None,
    by: Columns | None = None,
    each: Columns | None = None,
    adjust: Adjustment | None = None,
    progress: Progress = True,
    **options: Any,
) -> Results:
    """Analyse several traits of one experiment: `outcomes`, or every column that looks measured.

    In a long export, `by` is the column that names each row's trait and `outcome` the column of values; each is
    detected if left out. `options` are the keywords of `analyze`; `transform`, `family`, `total`, `exposure` and
    `price_ratio` may be mappings by trait.
    `adjust` is for the letters of the tables. A trait that cannot be analysed goes to `failed`, and the rest go on.

    With `each`, the rows of each value of that column are a trial of their own, whose design is detected separately.
    The results then have names such as 'yield (hill)'.
    """
    known = ["outcomes", "by", "each", *[*inspect.signature(analyze).parameters][1:]]
    for name in options.keys() - known:
        raise SplitPlotError(f"analyze_all has no option '{name}'.{did_you_mean(name, known)}")
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(options.get("covariates"), Mapping):
        raise SplitPlotError(
            "covariates are the same for every trait, so give a name or a list. For traits that need other "
            "covariates, call analyze_all again with those as outcomes."
        )
    for name in BY_TRAIT:
        if isinstance(options.get(name), Mapping):
            options[name] = {str(trait): value for trait, value in options[name].items() if value is not None}
    table, design = only_rows(as_table(data), options.pop("where", None)), options.pop("design", None)
    roles = given_roles(options, design)
    named = tuple(dict.fromkeys(roles.pop("outcome", ()) + (() if outcomes is None else column_names(outcomes))))
    if outcomes is not None and not named:
        raise SplitPlotError(
            f"{argument('outcomes')} names no trait. Give at least one, or leave it out to analyse them all."
        )
    options = {name: value for name, value in options.items() if name not in ("outcome", *DESIGN_KEYWORDS)}
    separately = () if each is None else tuple(dict.fromkeys(column_names(each)))
    asked = _Asked(table, named, () if by is None else column_names(by), roles, options, separately)
    asked = replace(asked, by=asked.trait_column()) if by is None else asked
    parts, failed = asked.parts()
    _check_traits_named(options, parts)
    if isinstance(options.get("method"), str) and options["method"] == RECOMMENDED:
        asked = replace(asked, options={**options, "method": _recommended(parts, asked)})
    results = _analysed_in_turn(parts, asked, adjust, progress, failed)
    return Results(_gathered(asked, parts, results, failed, adjust))


def name_in_part(trait: str, part: str) -> str:
    """The name of the result for one trait in one part of a table. A table that is analysed whole is the part ''."""
    return f"{trait} ({part})" if part else trait


def _check_traits_named(options: Mapping[str, Any], parts: list[_Part]) -> None:
    traits = dict.fromkeys(trait for part in parts for trait in part.traits)
    names = {*traits, *(name for part in parts for name in part.names)}
    for option in BY_TRAIT:
        for name in options[option] if isinstance(options.get(option), Mapping) else ():
            if name not in names:
                raise SplitPlotError(
                    f"{argument(option)} names '{name}', which is not analysed.{did_you_mean(name, traits)} "
                    f"The traits are {quoted(traits, 20)}."
                )


def _recommended(parts: list[_Part], asked: _Asked) -> str:
    """The one method for all the traits: that which suits the trait with most outcomes."""
    by_default = replace(asked, options={name: value for name, value in asked.options.items() if name != "method"})
    traits = _analysed_in_turn(parts, by_default, None, False, {}).values()
    return fullest([trait.report.analysis for trait in traits]).recommended.name


def _analysed_in_turn(
    parts: list[_Part], asked: _Asked, adjust: str | None, progress: Progress, failed: dict[str, str]
) -> dict[str, Trait]:
    """The result of each trait in each part, by name. The causes of any that have none are added to `failed`."""
    traits = dict.fromkeys(trait for part in parts for trait in part.traits)
    jobs = [(trait, part) for trait in traits for part in parts if trait in part.traits]
    results = {}
    with progress_bar(len(jobs), progress, " traits") as advance:
        for trait, part in jobs:
            name, table, options = name_in_part(trait, part.name), part.traits[trait](), dict(asked.options)
            for option in (option for option in BY_TRAIT if isinstance(options.get(option), Mapping)):
                options[option] = options[option].get(name, options[option].get(trait))
            try:
                shown = _NamedForPart.of(table, trait, name, asked.each) if part.name else table
                report = _analysed(shown, name, part.found, options)
            except SplitPlotError as error:
                failed[name] = str(error)
            else:
                results[name] = Trait.of(report, adjust)
            advance(1)
    if not results:
        found, message = parts[0].found, _why_none(failed, "trait")
        with asking_what_was_meant(found.table, asked.roles | {"outcome": found.outcomes[:1]}, {}, asked.options):
            misfit = isinstance(found.refusals[0], MisfitRoles | Unreplicated)
            raise MisfitRoles(message) if misfit else SplitPlotError(message)
    return results


def _why_none(failed: Mapping[str, str], what: str) -> str:
    causes = {cause: name for name, cause in failed.items()}
    every = "".join(f"\n- '{name}': {cause}" for cause, name in [*causes.items()][:10])
    return next(iter(causes)) if len(causes) == 1 else f"No {what} could be analysed.{every}"


def _gathered(
    asked: _Asked, parts: list[_Part], results: dict[str, Trait], failed: dict[str, str], adjust: str | None
) -> Traits:
    """The record of the whole call, with the arguments that repeat it."""
    groups = _by_design(asked, [part for part in parts if results.keys() & part.names], results)
    first = next(iter(results.values())).report.analysis.arguments()
    stated = {name: value for name, value in first.items() if name != "outcome"}
    stated |= {name: asked.options[name] for name in BY_TRAIT if name in asked.options}
    traits = dict.fromkeys(trait for part in parts for trait in part.traits)
    if len(groups) == 1 and len(groups[0].table.frame) == len(asked.table.frame):
        naming = asked.naming(parts[0].found, traits)
    else:  # no one design holds for every row, so the call must detect them again
        naming = {"by": asked.by, "outcomes": asked.named, **asked.roles}
        stated = {name: value for name, value in stated.items() if name not in DESIGN_KEYWORDS}
    arguments = {"each": asked.each, **naming, **stated, "adjust": adjust or ""}
    variables = tuple(trait for trait in traits if any(name_in_part(trait, part.name) in results for part in parts))
    whole = replace(groups[0], each=tuple(results.values()), table=asked.table, failed=failed, arguments=arguments)
    whole = replace(whole, variables=variables)
    return whole if len(groups) == 1 else replace(whole, groups=(replace(groups[0], failed=failed), *groups[1:]))


def _by_design(asked: _Asked, parts: list[_Part], results: dict[str, Trait]) -> list[Traits]:
    """The results of the parts that were read alike, each group with a table of just its rows."""
    alike: dict[Any, list[_Part]] = {}
    for part in parts:
        alike.setdefault((part.found.status, part.found.candidates), []).append(part)
    groups = []
    for own in alike.values():
        table = asked.rows_of(own)
        groups += [(table, own)] if table else [(part.table, [part]) for part in own]
    records = []
    for table, own in groups:
        found, names = own[0].found, {name for part in own for name in part.names}
        if asked.each:  # a line that confirms the design is for all the parts that share it
            picked = {"each": asked.each, "by": asked.by, "outcomes": asked.named, "outcome": ()}
            found = replace(found, table=_OfAll.of(found.table, table, picked, alone=False))
        each = tuple(result for name, result in results.items() if name in names)
        notices = asked.left_out(found, {trait: None for part in own for trait in part.traits})
        records.append(Traits(each, table, found, notices=notices, separately=asked.each))
    return records


def name_in_rows(part: TidyTable, trait: str, value: str, values: tuple[str, ...]) -> str:
    """The name of the result for one trait of a long export, in one of its columns of `values`."""
    return trait if len(values) == 1 and trait not in part.frame.columns else f"{value} ({trait})"


def _analysed(table: TidyTable, name: str, found: Detected, options: dict[str, Any]) -> Report:
    """A design that was only assumed stays so in the result."""
    report = record_of(analyze(table, design=found.candidates[0], outcome=name, **options))
    if found.status == "found":
        return report
    analysis = report.analysis
    doubt = {part: getattr(found, part) for part in ("status", "candidates", "reasons", "weighed")}
    detection = replace(analysis.detection, **doubt)
    experiment = replace(analysis.experiment, doubts=partial(of_errors, detection))
    return Report(replace(analysis, detection=detection, experiment=experiment))


@dataclass(frozen=True, eq=False)
class _Part:
    """Rows that are analysed on their own: their design, and for each trait a function that gives its table."""

    name: str
    table: TidyTable
    found: Detected
    traits: dict[str, Callable[[], TidyTable]]

    @property
    def names(self) -> list[str]:
        return [name_in_part(trait, self.name) for trait in self.traits]


@dataclass(frozen=True, eq=False)
class _Asked:
    """Which traits the arguments mean, each with a function that gives its table, and the design that they share."""

    table: TidyTable
    named: tuple[str, ...]
    by: tuple[str, ...]
    roles: dict[str, Any]
    options: dict[str, Any]
    each: tuple[str, ...]

    def parts(self) -> tuple[list[_Part], dict[str, str]]:
        """The parts whose design is settled, and the cause for each of the others."""
        if not self.each:
            return [_Part("", self.table, *self.in_rows(()) if self.by else self.in_columns())], {}
        if both := [name for name in self.each if name in self.by]:
            raise SplitPlotError(
                f"{quoted(both)} is given as both {argument('by')} and {argument('each')}. Remove it from one of them."
            )
        parts, failed, every_trait = [], {}, by_trait(self.table, self.by) if self.by else ()
        for name, table in separate_parts(self.table, self.each).items():
            own = replace(self, table=table)
            try:
                parts.append(_Part(name, table, *own.in_rows(every_trait) if self.by else own.in_columns()))
            except SplitPlotError as error:
                failed[name] = str(error)
        if not parts:
            raise SplitPlotError(_why_none(failed, "part"))
        return parts, failed

    def rows_of(self, parts: list[_Part]) -> TidyTable | None:
        """The table of just those parts, if `where` can pick them."""
        size = sum(len(part.table.frame) for part in parts)
        if size == len(self.table.frame):
            return self.table
        table = only_rows(self.table, {name: [part.table.where[name][0] for part in parts] for name in self.each})
        return table if len(table.frame) == size else None

    def trait_column(self) -> tuple[str, ...]:
        taken = {*self.named, *self.each, *self._helpers, *_columns_of(self.roles)}
        return trait_column(self.table.frame, (name for name in self.table.frame.columns if name not in taken))

    def in_columns(self) -> tuple[Detected, dict[str, Callable[[], TidyTable]]]:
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

    def in_rows(self, elsewhere: Collection[str]) -> tuple[Detected, dict[str, Callable[[], TidyTable]]]:
        """Traits that are known `elsewhere` in the table may be missing from these rows."""
        parts = by_trait(self.table, self.by)
        values = tuple(name for name in self.named if name not in parts and name not in elsewhere)
        for name in values:
            if name not in self.table.frame.columns or name in self.by:
                raise SplitPlotError(
                    f"There is no trait '{name}' in {quoted(self.by)}.{did_you_mean(name, parts)} The traits are "
                    f"{quoted(parts, 20)}."
                )
        found = self._detected(_fullest(parts), values)
        found = replace(found, outcomes=values or found.outcomes[:1])
        traits: dict[str, Callable[[], TidyTable]] = {}
        wanted = [name for name in self.named if name not in values] or parts
        for trait in (trait for trait in wanted if trait in parts):
            for value in found.outcomes:
                name = name_in_rows(parts[trait], trait, value, found.outcomes)
                traits[name] = partial(self._part, parts[trait], trait, value, name)
        return found, traits

    def _part(self, part: TidyTable, trait: str, value: str, name: str) -> TidyTable:
        picked = {"by": self.by, "outcomes": (trait,), "outcome": value}
        return _OfAll.of(renamed(part, value, name), self.table, picked, alone=True)

    @property
    def _helpers(self) -> set[str]:
        """The columns that serve the traits, and are none themselves."""
        given = (self.options.get(name) for name in ("total", "exposure"))
        totals = [name for own in given for name in (own.values() if isinstance(own, Mapping) else [own])]
        return {*column_names(self.options.get("covariates", ())), *(name for name in totals if isinstance(name, str))}

    def _detected(self, table: TidyTable, outcomes: tuple[str, ...]) -> Detected:
        given = self.roles | ({"outcome": outcomes[:1]} if outcomes else {})
        needed = {*outcomes[:1], *_columns_of(self.roles), *sum(self.roles.get("units", ()), ())}
        apart = [name for name in table.frame.columns if name in {*outcomes[1:], *self._helpers} - needed]
        picked = {"by": self.by, "outcomes": self.named, "outcome": ()}
        seen = _OfAll.of(replace(table, frame=table.frame.drop(columns=apart)), self.table, picked, alone=False)
        with asking_what_was_meant(seen, given, {}, self.options):
            check_roles(table.frame, given)
            found = questioned(replace(detect_in(seen, given), options=self.options), given)
            _require_an_answer(found, seen.frame)
        return found

    def naming(self, found: Detected, traits: Mapping[str, Any]) -> dict[str, Any]:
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

    def left_out(self, found: Detected, traits: Mapping[str, Any]) -> tuple[Notice, ...]:
        if self.by:
            return (noted(Message("notice.trait_values", by=self.by, columns=at_most(found.outcomes, 8))),)
        used = {*traits, *self.each, *self.table.where, *self._helpers, *_columns_of(roles_of(found.candidates[0]))}
        rest = [name for name in self.table.frame.columns if name not in used]
        return (noted(Message("tidied.not_traits", columns=at_most(rest, 30))),) if rest and not self.named else ()


def _columns_of(roles: Mapping[str, Any]) -> list[str]:
    return [name for role, names in roles.items() if role != "units" for name in names]


def _fullest(parts: Mapping[str, TidyTable]) -> TidyTable:
    """The trait of a long export that shows the design best."""
    return max(parts.values(), key=lambda part: int(part.frame.count().sum()))


@dataclass(frozen=True, eq=False)
class _OfAll(TidyTable):
    """Part of a table. The commands that it offers are for `analyze_all` on the whole."""

    whole: TidyTable = field(kw_only=True)
    arguments: Mapping[str, Any] = field(kw_only=True)
    alone: bool = field(kw_only=True)  # whether Python is to name the part by itself; a magic never can

    @classmethod
    def of(cls, part: TidyTable, whole: TidyTable, arguments: Mapping[str, Any], alone: bool) -> _OfAll:
        same = {own.name: getattr(part, own.name) for own in fields(TidyTable)}
        return cls(**same, whole=whole, arguments=arguments, alone=alone)

    def command(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        if self.alone or function != "analyze":
            return super().command(arguments, function)
        return self.whole.command({**arguments, **self.arguments}, "analyze_all")

    def magic_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        if function != "analyze":
            return super().magic_line(arguments, function)
        return self.whole.magic_line({**arguments, **self.arguments}, "analyze_all")


@dataclass(frozen=True, eq=False)
class _NamedForPart(TidyTable):
    """A trait's table, with its outcome named as in 'yield (hill)'. Its commands use the column's own name."""

    source: TidyTable = field(kw_only=True)
    outcome: str = field(kw_only=True)
    each: tuple[str, ...] = field(kw_only=True)

    @classmethod
    def of(cls, table: TidyTable, outcome: str, name: str, each: tuple[str, ...]) -> _NamedForPart:
        if name in table.frame.columns:
            raise SplitPlotError(f"Its result would be named '{name}', as a column already is. Rename that column.")
        same = {own.name: getattr(table, own.name) for own in fields(TidyTable)}
        same["frame"] = table.frame.rename(columns={outcome: name})
        return cls(**same, source=table, outcome=outcome, each=each)

    def python_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        return self.source.python_line(self._restated(arguments, function), function)

    def magic_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        return self.source.magic_line(self._restated(arguments, function), function)

    def _restated(self, arguments: Mapping[str, Any], function: str) -> dict[str, Any]:
        return {**arguments, "outcome": self.outcome, "each": self.each if function == "analyze_all" else ()}
