"""`analyze_all`: settle the design once, then analyse each trait under it."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.api._analyze import analyze
from sp_notebook.api._comparing import Adjustment
from sp_notebook.api._part_tables import NamedForPart, PartOfAll
from sp_notebook.api._shown import record_of
from sp_notebook.api._trait_parts import Part, TraitsAsked, name_in_part, why_none
from sp_notebook.api._trait_results import Results
from sp_notebook.design._design import DESIGN_KEYWORDS, Columns, MisfitRoles, given_roles
from sp_notebook.design._rows import only_rows
from sp_notebook.design._validation import Unreplicated
from sp_notebook.detection._slips import asking_what_was_meant
from sp_notebook.display._records import Report, Trait, Traits
from sp_notebook.display.notices._reading import of_errors
from sp_notebook.display.pages._layout import fullest
from sp_notebook.model._methods import RECOMMENDED
from sp_notebook.reading._frames import column_names
from sp_notebook.reading._read import as_table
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
    asked = TraitsAsked(table, named, () if by is None else column_names(by), roles, options, separately)
    asked = replace(asked, by=asked.trait_column()) if by is None else asked
    parts, failed = asked.parts()
    _check_traits_named(options, parts)
    if isinstance(options.get("method"), str) and options["method"] == RECOMMENDED:
        asked = replace(asked, options={**options, "method": _recommended(parts, asked)})
    results = _analysed_in_turn(parts, asked, adjust, progress, failed)
    return Results(_gathered(asked, parts, results, failed, adjust))


def _traits_of(parts: list[Part]) -> list[str]:
    return list(dict.fromkeys(trait for part in parts for trait in part.traits))


def _check_traits_named(options: Mapping[str, Any], parts: list[Part]) -> None:
    traits = _traits_of(parts)
    names = {*traits, *(name for part in parts for name in part.names)}
    for option in BY_TRAIT:
        for name in options[option] if isinstance(options.get(option), Mapping) else ():
            if name not in names:
                raise SplitPlotError(
                    f"{argument(option)} names '{name}', which is not analysed.{did_you_mean(name, traits)} "
                    f"The traits are {quoted(traits, 20)}."
                )


def _recommended(parts: list[Part], asked: TraitsAsked) -> str:
    """The one method for all the traits: that which suits the trait with most outcomes."""
    by_default = replace(asked, options={name: value for name, value in asked.options.items() if name != "method"})
    traits = _analysed_in_turn(parts, by_default, None, False, {}).values()
    return fullest([trait.report.analysis for trait in traits]).recommended.name


def _analysed_in_turn(
    parts: list[Part], asked: TraitsAsked, adjust: str | None, progress: Progress, failed: dict[str, str]
) -> dict[str, Trait]:
    """The result of each trait in each part, by name. The causes of any that have none are added to `failed`."""
    jobs = [(trait, part) for trait in _traits_of(parts) for part in parts if trait in part.traits]
    results = {}
    with progress_bar(len(jobs), progress, " traits") as advance:
        for trait, part in jobs:
            name = name_in_part(trait, part.name)
            try:
                report = _analysed(asked, part, trait)
            except SplitPlotError as error:
                failed[name] = str(error)
            else:
                results[name] = Trait.of(report, adjust)
            advance(1)
    if not results:
        found, message = parts[0].found, why_none(failed, "trait")
        with asking_what_was_meant(found.table, asked.roles | {"outcome": found.outcomes[:1]}, {}, asked.options):
            misfit = isinstance(found.refusals[0], MisfitRoles | Unreplicated)
            raise MisfitRoles(message) if misfit else SplitPlotError(message)
    return results


def _gathered(
    asked: TraitsAsked, parts: list[Part], results: dict[str, Trait], failed: dict[str, str], adjust: str | None
) -> Traits:
    """The record of the whole call, with the arguments that repeat it."""
    groups = _by_design(asked, [part for part in parts if results.keys() & part.names], results)
    first = next(iter(results.values())).report.analysis.arguments()
    stated = {name: value for name, value in first.items() if name != "outcome"}
    stated |= {name: asked.options[name] for name in BY_TRAIT if name in asked.options}
    traits = _traits_of(parts)
    if len(groups) == 1 and len(groups[0].table.frame) == len(asked.table.frame):
        naming = asked.naming(parts[0].found, traits)
    else:  # no one design holds for every row, so the call must detect them again
        naming = {"by": asked.by, "outcomes": asked.named, **asked.roles}
        stated = {name: value for name, value in stated.items() if name not in DESIGN_KEYWORDS}
    arguments = {"each": asked.each, **naming, **stated, "adjust": adjust or ""}
    variables = tuple(trait for trait in traits if any(name_in_part(trait, part.name) in results for part in parts))
    whole = replace(
        groups[0],
        each=tuple(results.values()),
        table=asked.table,
        failed=failed,
        arguments=arguments,
        variables=variables,
    )
    return whole if len(groups) == 1 else replace(whole, groups=(replace(groups[0], failed=failed), *groups[1:]))


def _by_design(asked: TraitsAsked, parts: list[Part], results: dict[str, Trait]) -> list[Traits]:
    """The results of the parts that were read alike, each group with a table of just its rows."""
    alike: dict[Any, list[Part]] = {}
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
            found = replace(found, table=PartOfAll.of(found.table, table, picked))
        each = tuple(result for name, result in results.items() if name in names)
        notices = asked.left_out(found, _traits_of(own))
        records.append(Traits(each, table, found, notices=notices, separately=asked.each))
    return records


def _analysed(asked: TraitsAsked, part: Part, trait: str) -> Report:
    """One trait in one part. A design that was only assumed stays so in the result."""
    name, table, found = name_in_part(trait, part.name), part.traits[trait](), part.found
    options = dict(asked.options)
    for option in BY_TRAIT:
        if isinstance(options.get(option), Mapping):
            options[option] = options[option].get(name, options[option].get(trait))
    if part.name:
        table = NamedForPart.of(table, trait, name, asked.each)
    report = record_of(analyze(table, design=found.candidates[0], outcome=name, **options))
    if found.status == "found":
        return report
    analysis = report.analysis
    doubt = {name: getattr(found, name) for name in ("status", "candidates", "reasons", "weighed")}
    detection = replace(analysis.detection, **doubt)
    experiment = replace(analysis.experiment, doubts=partial(of_errors, detection))
    return Report(replace(analysis, detection=detection, experiment=experiment))
