"""The means as journals print them: tables with letters and critical differences, and their figures."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.design._factor import Factor
from sp_notebook.display._blocks import Picture, Table, marked
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import NumberStyle, to_precision
from sp_notebook.display._pictures import MOST_RANKINGS, ranked_picture
from sp_notebook.display._records import Trait
from sp_notebook.display.report._anova_tables import side_by_side
from sp_notebook.display.report._cells import p_cell, stars_key
from sp_notebook.display.report._prose import MOST_NAMES, for_traits
from sp_notebook.display.words import _letters, _scales
from sp_notebook.display.words._levels import is_time
from sp_notebook.display.words._ratios import spoken_style
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._families import BINOMIAL
from sp_notebook.text._language import current_language
from sp_notebook.text._message import Message, at_most, paragraph, say

_MOST_BARS = 60  # in a column of a figure that is to fit a page


def _errors(means: LetteredMeans) -> Array:
    return _scales.shown_errors(means.answer.grid, means.numbers["estimate"], means.numbers["std_error"]).ravel()


def _precision(means: LetteredMeans) -> NumberStyle:
    return to_precision(_errors(means))


def mean_style(means: LetteredMeans) -> NumberStyle:
    """How a sentence quotes these means: as the table writes them, but a family's proportions as percentages."""
    grid = means.answer.grid
    return spoken_style(grid, _errors(means)) if grid.scale.family is BINOMIAL else _precision(means)


def _cells(means: LetteredMeans) -> list[list[str]]:
    """On the user's scale."""
    style, rows = _precision(means), zip(means.numbers["response"].tolist(), _letters.marks(means), strict=True)
    return [[marked(mean, style, letters) for mean, letters in zip(*row, strict=True)] for row in rows]


def _needs_observed(means: LetteredMeans) -> bool:
    return _scales.needs_observed(means.answer, means.numbers["estimate"], means.numbers["observed"])


def _far_from_observed(means: LetteredMeans) -> bool:
    numbers = means.numbers
    return bool(_scales.far_from_observed(means.answer.experiment, numbers["estimate"], numbers["observed"]).any())


def _observed_cells(means: LetteredMeans) -> list[list[str]]:
    style = _precision(means)
    return [[marked(mean, style) for mean in row] for row in means.numbers["observed"].tolist()]


def _differences(trait: Trait, means: LetteredMeans, factor: Factor) -> dict[str, str]:
    """SEm and the critical differences, by their keys, for two levels of `factor` at one level of the others."""
    if trait.anova is None or not means.answer.method.model_based or means.answer.grid.scale.family:
        return {}
    experiment = trait.anova.experiment
    others = sorted(experiment.axis(f.name) for f in (*means.row_factors, *means.across) if f is not factor)
    found = trait.anova.difference(experiment.axis(factor.name), tuple(others))
    numbers = {"sem": found.std_error_of_mean}
    if factor.name not in means.curved:
        if means.adjust in ("lsd", "none") or say("table.lsd_with_any_test") == "yes":
            numbers["lsd"] = found.lsd
        if means.adjust in ("tukey", "dunnett"):
            numbers[means.adjust] = means.least_difference(factor)
    style = to_precision([found.std_error_of_mean])
    return {key: marked(value, style) for key, value in numbers.items()}


def _differences_key(traits: Sequence[Trait], means: LetteredMeans, shown: Collection[str]) -> Iterator[Message]:
    """What each of the `shown` differences is, or why means with letters have none."""
    counted = [trait for trait in traits if trait.report.analysis.experiment.scale.family]
    if counted and means.answer.method.model_based:
        yield Message("family_table.typical", traits=at_most([trait.name for trait in counted], MOST_NAMES))
    if shown:
        yield from (Message(f"table.key_{key}") for key in shown)
        if not all(trait.report.anova.textbook for trait in traits if trait not in counted):
            yield Message("table.averages")
    elif means.down.name not in means.curved:
        yield Message("family_table.own_errors" if len(counted) == len(traits) else "table.own_errors")


def means_by_factor(traits: Sequence[Trait]) -> dict[str, Table]:
    """A table for each factor, by its name, with the traits that have it side by side."""
    axes: dict[str, dict[Trait, int]] = {}
    for trait in traits:
        for axis, factor in enumerate(trait.report.analysis.experiment.factors):
            axes.setdefault(factor.name, {})[trait] = axis
    return {name: _means_table(own, several=len(traits) > 1) for name, own in axes.items()}


def _columns(trait: Trait, axis: int) -> Iterator[tuple[str, dict[str, str], dict[str, str]]]:
    """Each column's heading, cells by level, and footer by key. Critical differences go under means of their scale."""
    means = trait.means((axis,))
    experiment, outcome = means.answer.experiment, _scales.outcome_label(means.answer.experiment)

    def by_level(cells: Sequence[Sequence[str]]) -> dict[str, str]:
        return {current_language().level(level): own for (level,), (own,) in zip(means.rows, cells, strict=True)}

    differences = _differences(trait, means, means.down)
    test = {"p": p_cell(float(means.answer.tests["p_value"].iloc[axis]))}
    if _needs_observed(means):
        heading = say("heading.observed", trait=outcome)
        yield heading, by_level(_observed_cells(means)), dict.fromkeys(differences | test, "")
    if not experiment.scale.transform:
        yield outcome, by_level(_cells(means)), differences | test
        return
    yield outcome, by_level(_cells(means)), dict.fromkeys(differences, "") | test
    style = to_precision(means.numbers["std_error"].ravel())
    tested = by_level([[marked(mean, style)] for (mean,) in means.numbers["estimate"].tolist()])
    yield _scales.tested_label(experiment), tested, differences | dict.fromkeys(test, "")


def _means_table(axes: dict[Trait, int], several: bool) -> Table:
    headings, *parts = zip(*(column for trait, axis in axes.items() for column in _columns(trait, axis)), strict=True)
    body, footer = map(side_by_side, parts)
    means = [trait.means((axis,)) for trait, axis in axes.items()]
    first = next((own for own in means if own.down.name not in own.curved), means[0])  # with letters, if any has them
    if len(means) == 1 and first.long_ranking:
        body = [body[at] for at in np.argsort(-first.numbers["response"].ravel(), kind="stable")]
    note = paragraph(_means_key(axes, first, [key for key, *_ in footer if key != "p"]))
    footer = [[say(f"table.{key}", alpha=first.answer.alpha), *cells] for key, *cells in footer]
    name = first.down.name
    caption = say("table.means_of_all", factor=name) if several else say("table.means", **_subject(first), factors=name)
    return Table([name, *headings], body + footer, 1, note=note, caption=caption, footer=len(footer))


def _means_key(axes: dict[Trait, int], first: LetteredMeans, differences: Collection[str]) -> Iterator[Message | str]:
    """The note under a factor's means."""
    factor, covariates = first.down.name, first.answer.experiment.covariates
    yield _letters.key(first)
    yield from _differences_key(list(axes), first, differences)
    yield stars_key()
    if any(_needs_observed(trait.means((axis,))) for trait, axis in axes.items()):
        yield Message("table.observed")
    if covariates:
        yield Message("table.adjusted", covariates=covariates.names)
    for key, traits in {
        "letters.out_of_order": [t for t, axis in axes.items() if _letters.is_out_of_order(t.means((axis,)))],
        "curve_letters.none": [t for t in axes if factor in t.report.curved - first.curved],
        "table.back_transformed": [t for t in axes if t.report.analysis.experiment.scale.transform],
        "table.interacts": [t for t, axis in axes.items() if any(axis in term for term in t.interactions)],
        "table.overruled": [t for t, axis in axes.items() if letters_overrule_the_test(t, axis)],
    }.items():
        if traits:
            yield for_traits([t.name for t in traits] if len(traits) < len(axes) else (), say(key, factor=factor))


def _subject(means: LetteredMeans) -> dict[str, Message | str]:
    """The facts for 'geometric means of yield'."""
    experiment = means.answer.experiment
    return {"means": _scales.kind_of_mean(experiment, 2), "trait": _scales.outcome_label(experiment)}


def letters_overrule_the_test(trait: Trait, axis: int) -> bool:
    """Whether letters separate levels of a factor whose test as a whole is not significant."""
    means = trait.means((axis,))
    if not means.answer.tests["p_value"].iloc[axis] >= means.answer.alpha:
        return False
    return _letters.separate([letters for letters in means.letters(means.down).ravel() if letters])


def two_way_table(trait: Trait, term: Term) -> Table:
    """The means of an interaction, with small letters down each column and capitals along each row."""
    means, level = trait.means(term), current_language().level
    labels, across, experiment = means.row_factors, means.across[0], means.answer.experiment
    rows = []
    for at, ((*outer, own), cells) in enumerate(zip(means.rows, _cells(means), strict=True)):
        opens = at % len(means.down.levels) == 0
        rows.append([*(level(name) if opens else "" for name in outer), level(own), *cells])
    columns = [*map(level, means.columns)]
    note: list[Message | str] = [_letters.key(means, in_table=True)]
    down, along = _differences(trait, means, means.down), _differences(trait, means, across)
    for direction, found in (("table.within_column", down), ("table.within_row", along)):
        if found:
            values = (f"{say(f'table.{key}', alpha=means.answer.alpha)} = {value}" for key, value in found.items())
            note.append(Message(direction, scale=_scales.on_scale(experiment), values="; ".join(values)))
    note += _differences_key([trait], means, down | along)
    if _letters.is_out_of_order(means):
        note.append(Message("letters.out_of_order"))
    if _needs_observed(means):
        columns += [say("heading.observed_at", level=column) for column in columns]
        rows = [row + plain for row, plain in zip(rows, _observed_cells(means), strict=True)]
        note.append(Message("table.observed"))
    if over := next(found.averaged_over for found in trait.report.findings if found.term == term):
        note.append(Message("table.averaged", factors=[experiment.factors[axis].name for axis in over]))
    if across.numbers:  # a bare number does not say what it is a level of
        columns = [f"{across.name} {column}" for column in columns]
    names = [factor.name for factor in labels]
    caption = say("table.two_way", **_subject(means), rows=names, columns=across.name)
    return Table([*names, *columns], rows, len(labels), note=paragraph(note), caption=caption)


def figures(trait: Trait, significant_only: bool = False) -> tuple[list[str], list[Picture]]:
    """A report's figures, after the factors that they show: times along an axis, or as bars what no curve shows."""
    answer = trait.report.analysis.answer
    terms = [means for means in trait.telling if not significant_only or _shows_an_effect(means)]
    if not (terms and any(is_time(answer.experiment, factor) for factor in answer.experiment.factors)):
        drawn = {factor.name for means in _drawn(terms) for factor in (*means.row_factors, *means.across)}
        return [factor.name for factor in answer.experiment.factors if factor.name in drawn], _bar_pictures(terms)
    factors = [factor.name for factor in answer.experiment.factors]
    description = say("figure.course", **_subject(trait.means((0,))), factors=factors, level=1 - answer.alpha)
    return factors, [picture(answer, "course", description, captioned=True)]


def _shows_an_effect(means: LetteredMeans) -> bool:
    """Whether any term made of these factors alone is significant."""
    answer = means.answer
    axes = {answer.experiment.axis(factor.name) for factor in (*means.row_factors, *means.across)}
    tests = zip(answer.experiment.terms.values(), answer.tests["p_value"], strict=True)
    return any({*term} <= axes and p < answer.alpha for term, p in tests)


def _drawn(terms: Sequence[LetteredMeans]) -> Iterator[LetteredMeans]:
    """The terms that get a figure. One too long for a page is left to its table."""
    for means in terms:
        if ranking := means.long_ranking:
            fits = len(ranking.groups) <= MOST_RANKINGS
        else:
            fits = len(means.rows) * math.ceil(len(means.columns) / 4) <= _MOST_BARS
        if fits:
            yield means


def bar_pictures(trait: Trait) -> list[Picture]:
    """A figure for each term: its bars, or the ranking of very many levels."""
    return _bar_pictures(trait.telling)


def _bar_pictures(terms: Sequence[LetteredMeans]) -> list[Picture]:
    return [
        ranked_picture(ranking)
        if (ranking := means.long_ranking)
        else picture([means], "bars", _description(means), captioned=True, keyed=False)
        for means in _drawn(terms)
    ]


def _description(means: LetteredMeans) -> str:
    factors = [factor.name for factor in (*means.row_factors, *means.across)]
    diamonds = Message("figure.diamonds") if _far_from_observed(means) else None
    bars = Message("figure.bars", **_subject(means), factors=factors, scale=_scales.on_scale(means.answer.experiment))
    sites = Message("sites.in_the_bars") if means.answer.experiment.options.random_sites else None
    order = Message("letters.out_of_order") if _letters.is_out_of_order(means) else None
    return paragraph([bars, sites, diamonds, _letters.key(means), order])
