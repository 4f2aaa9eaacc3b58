"""The page of several traits."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook._audience import either
from sp_notebook._errors import gist
from sp_notebook.display._blocks import Block, Callout, Fold, Picture, Table, Text, marked
from sp_notebook.display._numbers import BLANK, p_value
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display._tables import first_rows, table_of, the_rest
from sp_notebook.display.notices._reading import assumed
from sp_notebook.display.pages import _layout, _means, _other_method, _several
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words._spillovers import p_values as p_values_of
from sp_notebook.text._message import say
from sp_notebook.text._words import counted, quoted

_MOST_TERMS = 8  # with a sentence of their own
_MOST_NAMED = 6  # traits in one sentence
_MOST_ROWS = 60
_MOST_TABLES = 12  # traits, past which a page has no tables of means
_MOST_DRAWN = 2  # traits whose figures stand open
_SPILLOVERS = {"direct": "direct effect", "spillover": "spillover"}  # which stand for the terms, where a trait has them


def _p_values(traits: Sequence[Trait]) -> dict[str, dict[str, float]]:
    """By term and then by trait."""
    found: dict[str, dict[str, float]] = {}
    for trait in traits:
        tests = trait.report.analysis.answer.tests
        own = dict(zip(tests["term"], tests["p_value"], strict=True))
        if trait.report.spillovers:
            own = {_SPILLOVERS[effect]: p for effect, p in p_values_of(trait.report.spillovers).items()}
        for term, p in own.items():
            found.setdefault(term, {})[trait.name] = p
    return found


def _findings(traits: Sequence[Trait]) -> list[str]:
    """For each term, the traits in which it shows evidence; the term with most comes first."""
    alpha, p_values = traits[0].report.analysis.alpha, _p_values(traits)
    grids = [trait.report.analysis.experiment for trait in traits]
    factors = {name: [grid.factors[axis].name for axis in term] for grid in grids for name, term in grid.terms.items()}
    shown = {term: [name for name, p in own.items() if p < alpha] for term, own in p_values.items()}
    ranked, out = sorted((term for term in shown if shown[term]), key=lambda term: -len(shown[term])), []
    for term in ranked[:_MOST_TERMS]:
        names, (*others, last) = shown[term], factors.get(term, [term])
        which = quoted(names, _MOST_NAMED)
        if len(names) == len(traits) > 2:
            which = f"all {len(traits)} of them"
        if term in _SPILLOVERS.values():
            out.append(f"There is a {term} on {which}.")
        elif others:
            out.append(f"The effect of '{last}' depends on {quoted(others)} in {which}.")
        else:
            out.append(f"There is an effect of '{last}' on {which}.")
    if ranked[_MOST_TERMS:]:
        out.append(f"Some traits also show evidence for {quoted(ranked[_MOST_TERMS:])}.")
    if quiet := [term for term, own in p_values.items() if not shown[term] and any(p >= alpha for p in own.values())]:
        out.append(f"Evidence for {quoted(quiet)} is not clear in any trait, which does not rule out an effect.")
    return out or ["No term could be tested."]


def _p_table(traits: Sequence[Trait]) -> Table:
    alpha, p_values = traits[0].report.analysis.alpha, _p_values(traits)
    rows = []
    for trait in traits[:_MOST_ROWS]:
        own = (by_trait.get(trait.name) for by_trait in p_values.values())
        rows.append([trait.name, *(BLANK if p is None else marked(p, p_value, "*" if p < alpha else "") for p in own)])
    note = f"* marks p below {alpha:g}. The p-values are not adjusted for the number of traits."
    if len(rows) < len(traits):
        note += f" The first {len(rows)} traits are shown; {either('.summary', 'the report')} has them all."
    return Table(["Trait", *p_values], rows, 1, note=note, caption="The p-value of each term")


def _figure(trait: Trait) -> Picture:
    return _means.picture_of(trait.report.analysis.answer)


def _more_figures(traits: Sequence[Trait]) -> Fold:
    """A figure for each trait after those that stand open."""
    drawn = traits[_MOST_DRAWN:_MOST_TABLES]
    call = f"results[{drawn[0].name!r}].plot('interaction')"
    how = Text(f"To draw any trait, {either(f'use a line such as {call}', 'choose it under Show')}.", muted=True)
    summary = f"the means of {quoted(trait.name for trait in drawn)}."
    return Fold("More figures", summary, [*map(_figure, drawn), how], call)


def _terms(traits: Sequence[Trait]) -> Part:
    folds = [_more_figures(traits)] if len(traits) > _MOST_DRAWN else []
    if len(traits) <= _MOST_TABLES:
        summary = f"the analysis of variance, and the means with letters {say(f'adjust.{traits[0].adjust}')}."
        tables = _several.side_by_side(traits)
        folds.append(Fold("Tables", summary, tables, f"results[{traits[0].name!r}].anova() and .means"))
    how = either(f"show results[{traits[0].name!r}]", "choose it under Show")
    return Part(
        findings=_findings(traits),
        remarks=[Text(f"For the size of a trait's effects, {how}.", muted=True)],
        pictures=[*map(_figure, traits[:_MOST_DRAWN])],
        tables=[_p_table(traits)],
        folds=folds,
    )


def _disagreements(traits: Traits) -> list[Block]:
    """Both p-values of each term for which only one method finds evidence."""
    summary, alpha = traits.summary, traits.each[0].report.analysis.alpha
    rows = summary[(summary["p_neyman"] < alpha) != (summary["p_classical"] < alpha)]
    if rows.empty:
        return []
    numbers = [("p_neyman", "p, randomisation-based", p_value), ("p_classical", "p, classical", p_value)]
    shown, note = first_rows(rows, "terms", the_rest("summary"), _MOST_ROWS)
    return [table_of(shown, {"outcome": "Trait", "term": "Term"}, numbers, note=note)]


def _doubts(traits: Traits) -> Part:
    """The traits that were not analysed, and the notices: those that all share, and the names of traits with more."""
    analyses = [trait.report.analysis for trait in traits.each]
    of_layout, notices = assumed(traits.detection, analyses), _several.notices_of(traits)
    shared = of_notices(notice for notice in (*notices.pop(()), *traits.notices) if notice not in of_layout)
    cautions = [*shared.cautions, *(f"'{name}' was not analysed. {gist(why)}" for name, why in traits.failed.items())]
    serious = (names for names, own in notices.items() if any(getattr(notice, "serious", False) for notice in own))
    if doubted := list(dict.fromkeys(name for names in serious for name in names)):
        how = either(f"show results[{doubted[0]!r}]", "choose the trait under Show")
        cautions.append(f"There are cautions for {quoted(doubted)}. To read a trait's own, {how}.")
    folds = list(shared.folds)
    if traits.failed:
        causes: list[Block] = [Callout(why, "warning", f"'{name}'") for name, why in traits.failed.items()]
        folds.append(Fold("Not analysed", f"{quoted(traits.failed)}.", causes, ".failed"))
    return Part(cautions=cautions, folds=folds)


def _names(traits: Traits) -> list[str]:
    own = names_in(traits.each[0].report.analysis.experiment)
    return [*own, *(trait.name for trait in traits.each), *traits.failed, *traits.table.frame.columns]


def page(traits: Traits) -> list[Block]:
    """The page of several traits, for a notebook or a form. Parts of a table that differ in design get one each."""
    return [block for group in traits.by_design for block in _of_one_design(group)]


def _of_one_design(traits: Traits) -> list[Block]:
    analyses = [trait.report.analysis for trait in traits.each]
    layout, in_full = _layout.parts(analyses, traits.detection)
    parts = [
        layout,
        _layout.rows_used(traits.table, traits.separately),
        _terms(traits.each),
        _other_method.part(analyses, _disagreements(traits), ".summary"),
        in_full,
        _doubts(traits),
    ]
    subject = counted(len(analyses), "result" if traits.separately else "trait")
    title = _layout.title(subject, _layout.fullest(analyses), traits.detection)
    return assembled(title, parts, _names(traits))
