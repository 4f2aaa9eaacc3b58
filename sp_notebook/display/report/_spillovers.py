"""What a report says of a two-stage randomisation, with its table as economists print it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from sp_notebook.analysis._compliers import Compliers
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.display._blocks import Table, marked
from sp_notebook.display._numbers import BLANK, NumberStyle, fixed, p_value, to_precision
from sp_notebook.display._pictures import spillovers_picture
from sp_notebook.display._records import Trait
from sp_notebook.display.report._cells import STAR_LEVELS
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words import _scales, _spillovers
from sp_notebook.text._message import Message, paragraph, say


def methods(trait: Trait) -> Iterator[Message]:
    """What the effects are, and what complier effects assume."""
    yield Message("spillover.defined")
    if compliers := trait.report.compliers:
        yield Message("spillover.ratio", column=compliers.column)
        yield from _spillovers.ASSUMPTIONS


def _in_parentheses(style: NumberStyle) -> NumberStyle:
    return lambda value: f"({style(value)})"


def _column(found: Spillovers, table: pd.DataFrame, tested: bool = True) -> list[str]:
    """Each estimate with its standard error beneath, then the joint tests and the counts."""
    style, cells = to_precision(table["std_error"]), list[str]()
    for row in table.itertuples():
        stars = "*" * sum(row.p_value < level for level in STAR_LEVELS.values())
        cells.append(marked(row.estimate, style, stars))
        cells.append("" if math.isnan(row.std_error) else marked(row.std_error, _in_parentheses(style)))
    cells += [marked(p, p_value) if tested else BLANK for p in _spillovers.p_values(found).values()]
    return [*cells, marked(len(found.experiment.layout.arm), fixed(0)), marked(found.people.sum(), fixed(0))]


def _table(found: Spillovers, compliers: Compliers | None) -> Table:
    trait, notes = _scales.outcome_label(found.experiment), [Message("spillover.errors")]
    columns = {trait: _column(found, found.table)}
    if compliers:
        ratios = compliers.table.copy()
        ratios.loc[compliers.weak, ["estimate", "std_error", "p_value"]] = math.nan
        columns = {
            say("spillover.of_offer", trait=trait): columns[trait],
            say("spillover.of_uptake", column=compliers.column): _column(compliers.uptake, compliers.uptake.table),
            say("spillover.of_compliers", trait=trait): _column(compliers.outcome, ratios, tested=False),
        }
        if compliers.weak.any():
            notes.append(Message("spillover.left_blank"))
    if "ratio" in found.table:
        notes.append(Message("spillover.logs"))
    footer = [*(f"p_{effect}" for effect in _spillovers.p_values(found)), "clusters", "people"]
    names = [text for name in _spillovers.row_names(found) for text in (name, "")]
    names += [say(f"spillover.{key}") for key in footer]
    return Table(
        [say("spillover.effect"), *columns],
        list(zip(names, *columns.values(), strict=True)),
        labels=1,
        note=paragraph([*notes, Message("spillover.stars", **STAR_LEVELS)]),
        caption=say("spillover.caption", trait=_scales.tested_label(found.experiment)),
        footer=len(footer),
    )


def results(trait: Trait) -> Iterator[Paragraph]:
    """The findings with their table, and the figure in a paragraph of its own."""
    found, compliers = trait.report.spillovers, trait.report.compliers
    assert found
    findings = _spillovers.findings(found, _scales.outcome_label(found.experiment))
    sentences = [sentence for own in findings for sentence in own]
    if compliers:
        sentences += _spillovers.complier_finding(compliers)
    yield [Message("spillover.results", table=_table(found, compliers)), *sentences]
    yield [Message("spillover.figure_shows", figure=spillovers_picture(found))]
