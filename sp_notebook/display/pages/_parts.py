"""The order that every page keeps: the answer first, then its picture, its table, and the rest in folds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sp_notebook._errors import gist
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Fold, Heading, Text
from sp_notebook.display._emphasis import with_bold_names
from sp_notebook.inference._contrasts import Term
from sp_notebook.text._words import counted

_SHORT_NOTE = 200  # characters; a first note up to this long is the summary of the notes


@dataclass(frozen=True)
class Part:
    """What one subject adds to a page, by the place where each piece goes."""

    about: Sequence[str] = ()  # short sentences for the line under the title
    cautions: Sequence[str] = ()  # only what could change a finding, each in a sentence or two and without code
    findings: Sequence[str] = ()
    remarks: Sequence[Block] = ()  # beneath the findings
    pictures: Sequence[Block] = ()
    tables: Sequence[Block] = ()
    folds: Sequence[Fold] = ()
    speaks_for: frozenset[Term] = frozenset()  # the terms whose usual sentences its findings replace


def assembled(title: str, parts: Sequence[Part], names: Iterable[str], found: str = "What was found") -> list[Block]:
    """The page of these parts, with `names` in bold. Within each place the parts keep their order."""
    blocks: list[Block] = [Heading(title, major=True)]
    if about := [sentence for part in parts for sentence in part.about]:
        blocks.append(Text(" ".join(about)))
    blocks += [Callout(text, "warning", "Caution") for part in parts for text in part.cautions]
    if findings := [sentence for part in parts for sentence in part.findings]:
        blocks += [Heading(found), Bullets(findings)]
    blocks += [block for part in parts for block in part.remarks]
    blocks += [block for part in parts for block in part.pictures]
    blocks += [block for part in parts for block in part.tables]
    blocks += [fold for part in parts for fold in part.folds]
    return with_bold_names(blocks, names)


def names_in(grid: TreatmentGrid) -> list[str]:
    """The outcome, factors, levels and terms, as sentences quote them."""
    levels = [level for factor in grid.factors for level in factor.spoken]
    layout = grid.design.block + grid.design.whole_plot if isinstance(grid, Experiment) else ()
    return [grid.outcome, *grid.terms, *levels, *layout]


def spelled_out(notice: str) -> list[Block]:
    """A notice in full: a paragraph for each line, and code for each that is indented."""
    lines = notice.split("\n")
    return [Code(line.strip()) if line.startswith("    ") else Text(line.removeprefix("- ")) for line in lines]


def of_notices(notices: Iterable[str], attribute: str = ".notices") -> Part:
    """The gist of each caution for the top of the page, and a fold with everything else that the notices say."""
    cautions, longer, notes = [], [], []
    for notice in notices:
        if not getattr(notice, "serious", False):
            notes.append(notice)
        elif gist(notice) == notice:
            cautions.append(notice)
        else:
            longer.append(notice)
    cautions += map(gist, longer)
    if longer:
        cautions[-1] += " The notes below say more."
    if not (longer or notes):
        return Part(cautions=cautions)
    if not notes:
        summary = "more on the cautions above."
    elif len(gist(notes[0])) > _SHORT_NOTE:
        summary = f"{counted(len(notes) + len(longer), 'note')} on these results."
    elif more := len(notes) + len(longer) - 1:
        summary = f"{gist(notes[0])} And {counted(more, 'more note')}."
    else:
        summary = gist(notes[0])
    blocks = [block for notice in (*longer, *notes) for block in spelled_out(notice)]
    return Part(cautions=cautions, folds=[Fold("Notes", summary, blocks, attribute)])
