"""The tables, figures, checks and notices of several traits together."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sp_notebook._errors import Notice
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Heading, Table, Text
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.notices._reading import assumed
from sp_notebook.display.notices._results import worded_notices
from sp_notebook.display.pages._diagnostics import ticks
from sp_notebook.display.report import _anova_tables, _curves, _journal, _notes
from sp_notebook.display.report._prose import by_names, shared_text
from sp_notebook.display.words._checks import verdict_table
from sp_notebook.text._words import counted, listed

_SIDE_BY_SIDE = 12  # traits, past which a notebook shows the summary alone
_COMMANDS = re.compile(r"\n    .*")


def tables_of(trait: Trait) -> list[Block]:
    """What a journal prints of one trait, without the figures."""
    anova = [_as_classical(_anova_tables.anova_table(trait.anova), trait)] if trait.anova else []
    return [*anova, *_means_tables([trait]), *_two_way(trait)]


def _means_tables(traits: Sequence[Trait]) -> list[Block]:
    """One for each factor, a word on letters that may claim too much, and the equations of any curves."""
    tables, doubts = _journal.means_by_factor(traits).values(), shared_text(traits, _notes.on_the_letters)
    equations = [table for trait in traits for table in _curves.equations(trait)]
    return [*tables, *([Text(doubts, muted=True)] if doubts else []), *equations]


def _as_classical(table: Table, trait: Trait) -> Table:
    """Among randomisation-based results, an analysis of variance says that it is not one."""
    other = " This table is classical: unlike the letters, it assumes constant effects."
    return table if trait.report.analysis.method.model_based else replace(table, note=table.note + other)


def _two_way(trait: Trait) -> list[Block]:
    return [_journal.two_way_table(trait, term) for term in trait.interactions]


def failures(traits: Traits) -> list[Block]:
    """A warning for each trait that was not analysed, with the cause."""
    return [Callout(cause, "warning", f"'{name}' was not analysed") for name, cause in traits.failed.items()]


def side_by_side(traits: Sequence[Trait]) -> list[Block]:
    """The analysis of variance and the means, with a column for each trait."""
    anovas = [trait.anova for trait in traits if trait.anova]
    anova = [_as_classical(_anova_tables.anovas_table(anovas), traits[0])] if anovas else []
    return [*anova, *_means_tables(traits)]


def notices_of(traits: Traits) -> dict[tuple[str, ...], list[Notice]]:
    """The notices by the traits that they hold for; () is for all. An assumed design is told of once."""
    of_each: dict[str, Sequence[Notice]] = {trait.name: worded_notices(trait.report) for trait in traits.each}
    groups = by_names(of_each, lambda notice: _COMMANDS.sub("", notice))  # less the commands, which name their trait
    groups[()][:0] = assumed(traits.detection, [trait.report.analysis for trait in traits.each])
    return groups


def common_notices(traits: Traits) -> tuple[str, ...]:
    """The notices that hold for every trait, in every part."""
    first, *others = ((*notices_of(group)[()], *group.notices) for group in traits.by_design)
    return tuple(notice for notice in first if all(notice in own for own in others))


def _first(traits: Traits) -> tuple[Sequence[Trait], list[Block]]:
    """As many as a form shows together, and a word on the rest."""
    text = f"These are the first {_SIDE_BY_SIDE} traits. Choose any other under Show; the report has them all."
    return traits.each[:_SIDE_BY_SIDE], [Text(text, muted=True)] if len(traits.each) > _SIDE_BY_SIDE else []


def all_tables(traits: Traits) -> list[Block]:
    """The tables of a form: the traits side by side, and then each one's interactions."""
    shown, rest = _first(traits)
    names = {trait.name for trait in shown}
    groups = ([trait for trait in group.each if trait.name in names] for group in traits.by_design)
    together = (table for group in groups if group for table in side_by_side(group))
    return [*rest, *together, *(table for trait in shown for table in _two_way(trait))]


def figures_of(trait: Trait) -> list[Block]:
    """A trait's curves, and as bars the means that no curve shows."""
    return [*_curves.curve_pictures(trait), *_journal.bar_pictures(trait)]


def all_figures(traits: Traits) -> list[Block]:
    """The figures of a form, trait by trait."""
    shown, rest = _first(traits)
    return [*rest, *(picture for trait in shown for picture in figures_of(trait))]


def checks(traits: Sequence[Trait]) -> list[Block]:
    """Every warning, and the notes that hold for all the traits."""
    tables = {trait.name: verdict_table(trait.report.diagnosis) for trait in traits}

    def found(verdict: str) -> dict[tuple[str, ...], list[str]]:
        rows = {name: table[table["verdict"] == verdict].itertuples() for name, table in tables.items()}
        return by_names({name: [f"{r.check}: {r.finding} {r.advice}" for r in own] for name, own in rows.items()})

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
