"""The tables, figures, checks and notices of several traits together."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from sp_notebook._audience import either
from sp_notebook.display import _notices, _sentences
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Heading, Table, Text, callouts, marked
from sp_notebook.display._table_notices import assumed
from sp_notebook.display._tables import BLANK, METHOD_WORDS, p_value
from sp_notebook.display._traits import Trait, Traits
from sp_notebook.display._verdicts import verdict_table
from sp_notebook.display.pages._diagnostics import ticks
from sp_notebook.display.report import _journal
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import counted, listed

_SIDE_BY_SIDE = 12  # traits, past which a notebook shows the summary alone
_MOST_TRAITS = 60  # rows of that summary in a notebook
_COMMANDS = re.compile(r"\n    .*")
_DAGGERS = {"classical": "†", "neyman": "‡"}


def title(traits: Traits) -> str:
    kind = traits.each[0].report.analysis.experiment.design.kind
    return f"Analysis of {counted(len(traits.each), 'trait')} ({kind})"


def shared(traits: Sequence[Trait], of: Callable[[Trait], Iterable[str]]) -> dict[tuple[str, ...], list[str]]:
    """Sentences, under the names of the traits that they hold for. Those that hold for all come first, under ()."""
    holders: dict[str, tuple[str, dict[str, None]]] = {}
    for trait in traits:
        for sentence in of(trait):  # the commands that a notice offers name its trait, and make no difference
            holders.setdefault(_COMMANDS.sub("", sentence), (sentence, {}))[1][trait.name] = None
    groups: dict[tuple[str, ...], list[str]] = {(): []}
    for sentence, names in holders.values():
        groups.setdefault(tuple(names) if len(names) < len(traits) else (), []).append(sentence)
    return groups


def tables_of(trait: Trait) -> list[Block]:
    """What a journal prints of one trait, without the figures."""
    return [*anova_of(trait), *_journal.means_tables([trait]), *two_way(trait)]


def anova_of(trait: Trait) -> list[Block]:
    return [_as_classical(_journal.anova_table(trait.anova), trait)] if trait.anova else []


def _as_classical(table: Table, trait: Trait) -> Table:
    """Among randomisation-based results, an analysis of variance says that it is not one."""
    other = " This table is classical: unlike the letters, it assumes constant effects."
    return table if trait.report.analysis.method.model_based else replace(table, note=table.note + other)


def two_way(trait: Trait) -> list[Block]:
    return [_journal.two_way_table(trait, term) for term in trait.interactions]


def source(table: TidyTable) -> list[Block]:
    name = PurePath(table.file).name
    return [Text(f"Data: {name}" + f", sheet '{table.sheet}'" * (len(table.sheets) > 1) + ".", True)] * bool(name)


def _summary_table(traits: Sequence[Trait], most: int | None = None) -> Table:
    terms = _journal.sources(traits[0].report.analysis.experiment)
    rows, seen = [], set()
    for trait in traits[:most]:
        tests, grades = trait.report.analysis.answer.tests, {f.name: f.grade for f in trait.report.findings}
        seen |= {*grades.values()}
        cells = {
            term: marked(p, p_value, _journal.stars(p) + _DAGGERS.get(grades[term], ""))
            for term, p in zip(tests["term"], tests["p_value"], strict=True)
        }
        rows.append([trait.name, *(cells.get(term, BLANK) for term in terms)])
    note = _journal.STARS
    note += " † Only with constant effects: the randomisation alone does not show it." * ("classical" in seen)
    note += " ‡ Only by the randomisation: the classical method does not show it." * ("neyman" in seen)
    note += " The p-values are not adjusted for the number of traits."
    where = either(".summary", "the report")
    note += f" The first {len(rows)} traits are shown; {where} has them all." * (len(rows) < len(traits))
    caption = f"The p-value of each term ({METHOD_WORDS[traits[0].report.analysis.method.name]})"
    return Table(["Trait", *terms.values()], rows, 1, note=note, caption=caption)


def failures(traits: Traits) -> list[Block]:
    return [Callout(cause, "warning", f"'{name}' was not analysed") for name, cause in traits.failed.items()]


def summary(traits: Traits, most: int | None = None) -> list[Block]:
    analysis = traits.each[0].report.analysis
    advice = Callout(_sentences.recommendation(analysis), "ok" if analysis.method == analysis.recommended else "note")
    return [*failures(traits), _summary_table(traits.each, most), advice]


def side_by_side(traits: Sequence[Trait]) -> list[Block]:
    anovas = [trait.anova for trait in traits if trait.anova]
    anova = [_as_classical(_journal.anovas_table(anovas), traits[0])] if anovas else []
    return [*anova, *_journal.means_tables(traits)]


def notices_of(traits: Traits) -> dict[tuple[str, ...], list[str]]:
    """An assumed design is told of once, for them all."""

    def own(trait: Trait) -> list[str]:
        analysis = trait.report.analysis
        told = assumed(analysis.detection, [analysis])
        return [notice for notice in _notices.of_analysis(analysis) if notice not in told]

    groups = shared(traits.each, own)
    groups[()][:0] = assumed(traits.detection, [trait.report.analysis for trait in traits.each])
    return groups


def common_notices(traits: Traits) -> tuple[str, ...]:
    """The notices that hold for every trait, in every part."""
    first, *others = ((*notices_of(group)[()], *group.notices) for group in traits.by_design)
    return tuple(notice for notice in first if all(notice in own for own in others))


def opening(traits: Traits, cautions: list[Block]) -> list[Block]:
    fullest = max((trait.report.analysis.experiment for trait in traits.each), key=lambda e: e.counts.sum())
    return [
        Heading(title(traits), major=True),
        *source(traits.table),
        Text(_sentences.design_sentence(fullest)),
        *cautions,
    ]


def common(traits: Traits, shared: list[str]) -> tuple[list[Block], list[Block]]:
    """The cautions that hold for every trait, and the small print."""
    blocks = callouts([*shared, *traits.notices, _sentences.RANDOMISED])
    notes = Text(" ".join(block.text for block in blocks if isinstance(block, Text)), muted=True)
    return [block for block in blocks if isinstance(block, Callout)], [notes]


def _first(traits: Traits) -> tuple[Sequence[Trait], list[Block]]:
    """As many as a form shows together, and a word on the rest."""
    text = f"These are the first {_SIDE_BY_SIDE} traits. Choose any other under Show; the report has them all."
    return traits.each[:_SIDE_BY_SIDE], [Text(text, muted=True)] if len(traits.each) > _SIDE_BY_SIDE else []


def all_tables(traits: Traits) -> list[Block]:
    shown, rest = _first(traits)
    names = {trait.name for trait in shown}
    groups = ([trait for trait in group.each if trait.name in names] for group in traits.by_design)
    together = (table for group in groups if group for table in side_by_side(group))
    return [*rest, *together, *(table for trait in shown for table in two_way(trait))]


def all_figures(traits: Traits) -> list[Block]:
    shown, rest = _first(traits)
    return [*rest, *(picture for trait in shown for picture in _journal.bar_pictures(trait))]


def checks(traits: Sequence[Trait]) -> list[Block]:
    """Every warning, and the notes that hold for all the traits."""
    tables = {trait.name: verdict_table(trait.report.diagnosis) for trait in traits}

    def found(verdict: str) -> dict[tuple[str, ...], list[str]]:
        rows = {name: table[table["verdict"] == verdict].itertuples() for name, table in tables.items()}
        return shared(traits, lambda trait: (f"{r.check}: {r.finding} {r.advice}" for r in rows[trait.name]))

    warned = [name for name, table in tables.items() if (table["verdict"] == "warning").any()]
    verdicts = pd.concat(tables.values()).groupby("check", sort=False)["verdict"]
    passed = [str(check) for check, own in verdicts if (own == "ok").all()]
    blocks: list[Block] = [
        Heading("Checks", major=True),
        Text(f"There are warnings for {listed(warned, 30)}." if warned else "No check raised a warning for any trait."),
        *(
            Callout(text, "warning", f"Warning for {listed(names) or 'every trait'}")
            for names, own in found("warning").items()
            for text in own
        ),
        *ticks(passed),
    ]
    if notes := found("note")[()]:
        blocks.append(Fold("Notes", f"{counted(len(notes), 'point')} that every trait shares.", [Bullets(notes)]))
    return blocks
