"""What Word, LaTeX and a printed web page share: numbered captions, and tables cut to the width of the paper."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sp_notebook.display._blocks import Block, Picture, Table, parts, unfolded
from sp_notebook.text._message import say

PADDING = 0.9  # ems between two columns
KEPT_TOGETHER = 18  # rows; a longer table may run over the page, so that it leaves no page half empty
_PANEL_ROWS = 12  # that are worth a panel of their own
_LONGEST_WORD = 11.0  # ems; a longer word of a label may be broken
_NARROW_LABEL = 7.0
_WIDTHS = dict.fromkeys(" .,:;'iljI|", 0.28) | dict.fromkeys("()ftr-", 0.38) | dict.fromkeys("<>−+=×%&@mw_", 0.8)
_KEPT_WHOLE = re.compile(
    r"""
      [ ][=<≥][ ](?=−?\d)            # p = 0.012
    | [ ](?=\(p[ ][=<≥])             # A (p = 0.012)
    | [ ]×[ ]                        # A × B
    | [+−][ ]\d[\d.,]*[ ](?![+−])    # + 4.5 A, in an equation
    | [+−±][ ](?=\d)                 # ± 1
    | \*,?[ ](\w{1,3}[ ])?(?=\*)     # ** and *
    """,
    re.VERBOSE,
)
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Control characters, which XML and TeX refuse, as the symbols that stand for them."""
    return _UNPRINTABLE.sub(lambda found: chr(0x2400 + ord(found[0])) if found[0] < " " else "\ufffd", text)


def ems(text: str) -> float:
    """About how wide the text is in a serif face."""
    return sum(_WIDTHS.get(sign) or (1 if sign > "\u2e7f" else 0.75 if sign.isupper() else 0.5) for sign in text)


def label_of(block: Table | Picture, number: int) -> str:
    """Such as 'Table 2', in the current language."""
    return f"{say('report.table' if isinstance(block, Table) else 'report.figure')} {number}"


def citation(label: str) -> str:
    """A label as a sentence cites it. Its no-break space tells it from a user's words, such as a level 'Table 2'."""
    return label.replace(" ", "\xa0")


def split_at_citations(text: str, labels: Iterable[str]) -> list[tuple[str, str]]:
    """The text in pieces, each with the label that is cited after it, or with nothing at the end."""
    cited = {citation(label): label for label in labels if label}
    pieces = re.split(rf"({'|'.join(map(re.escape, cited)) or '(?!)'})(?!\d)", text)
    return list(zip(pieces[::2], [*(cited[own] for own in pieces[1::2]), ""], strict=True))


def unbroken(text: str) -> str:
    """The text with no-break spaces wherever a line must not end, as inside 'p = 0.012' or 'A × B'."""
    return _KEPT_WHOLE.sub(lambda found: found[0].replace(" ", "\xa0"), text)


def numbered(blocks: Iterable[Block]) -> Iterator[tuple[str, Block]]:
    """Each block after its label, which is empty unless it is a table or a figure. Folds are opened."""
    counts: Counter[type] = Counter()
    for block in unfolded(blocks):
        counts[type(block)] += 1
        yield label_of(block, counts[type(block)]) if isinstance(block, Table | Picture) else "", block


def mark_widths(table: Table) -> list[float]:
    """In ems, the longest letters or stars of each column."""
    return [max((ems(parts(row[at])[1]) for row in table.rows), default=0) for at in range(len(table.headings))]


def number_widths(table: Table) -> list[float]:
    """In ems, the longest cell of each column, less its letters or stars."""
    return [max((ems(parts(row[at])[0]) for row in table.rows), default=0) for at in range(len(table.headings))]


class Piece(NamedTuple):
    """A table, or a part of one, that fits across the paper."""

    table: Table
    widths: list[float]  # of its columns, in ems
    labels: range  # the columns that hold words


def pieces(table: Table, room: float, slack: float = 1.0) -> list[Piece]:
    """A table as it is set in `room` ems: a long narrow one in panels side by side, and any other as `fitted`."""
    wanted, entries = _column_widths(table, slack)[1], len(table.rows) - table.footer
    panels = min(int(room / wanted.sum()), math.ceil(entries / _PANEL_ROWS))
    is_a_list = table.labels == 1 and all(row[0] for row in table.rows) and not table.marked
    if panels < 2 or len(table.rows) <= KEPT_TOGETHER or not is_a_list:
        return list(fitted(table, room, slack))
    wide = _in_panels(table, panels)
    return [Piece(wide, wanted.tolist() * panels, range(0, len(wide.headings), len(table.headings)))]


def _in_panels(table: Table, panels: int) -> Table:
    """The rows run down one panel and then down the next. The footer stands under the first."""
    entries, blank = len(table.rows) - table.footer, [""] * len(table.headings)
    length = math.ceil(entries / panels)
    body = [*table.rows[:entries], *[blank] * (length * panels - entries)]
    rows = [[cell for row in body[line::length] for cell in row] for line in range(length)]
    footer = [[*row, *blank * (panels - 1)] for row in table.rows[entries:]]
    return replace(table, headings=[*table.headings] * panels, rows=rows + footer)


def fitted(table: Table, room: float, slack: float = 1.0) -> Iterator[Piece]:
    """The table in as many pieces as it needs to fit in `room` ems.

    Where that is too little, the outer labels become lines across the table; then the last one wraps; and then the
    table is cut into pieces that each repeat it. `slack` widens the columns, for a format whose font may be replaced.
    """
    least, wanted = _column_widths(table, slack)
    while least.sum() > room and 1 < table.labels < len(least) and not all(row[0] for row in table.rows):
        table = _in_sections(table)
        least, wanted = _column_widths(table, slack)
    labels, numbers = list(range(table.labels)), np.arange(table.labels, len(least))
    most = room - least[numbers].sum()
    if most < _NARROW_LABEL * table.labels:
        most = room - min(least[numbers].max(initial=0), room / 2)
    least[labels] *= min(1, most / (least[labels].sum() or 1))
    spare = room - least[labels].sum()
    least[numbers] = np.minimum(least[numbers], spare)
    count = 1
    while any(least[columns].sum() > spare + 1e-9 for columns in np.array_split(numbers, count)):
        count += 1
    for place, columns in enumerate(np.array_split(numbers, count)):
        kept = [*labels, *columns]
        widths = least[kept]
        for part in (slice(table.labels), slice(None)):  # what is left goes to the labels first, then to the headings
            short = (wanted[kept] - widths)[part]
            widths[part] += short * np.clip((room - widths.sum()) / (short.sum() or 1), 0, 1)
        headings, *rows = ([row[at] for at in kept] for row in (table.headings, *table.rows))
        note, caption = table.note if place == count - 1 else "", say("report.continued") if place else table.caption
        piece = replace(table, headings=headings, rows=rows, note=note, caption=caption)
        yield Piece(piece, widths.tolist(), range(table.labels))


def _in_sections(table: Table) -> Table:
    """Without its first column, whose labels become lines across the table."""
    sections, outer = {}, ""
    for at, row in enumerate(table.rows):
        outer = table.sections.get(at, outer)
        if row[0]:
            sections[at] = ", ".join(filter(None, [outer, row[0]]))
    rows = [row[1:] for row in table.rows]
    return replace(table, headings=table.headings[1:], rows=rows, labels=table.labels - 1, sections=sections)


def _column_widths(table: Table, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """With every line broken that can be, and with none."""
    least, wanted, bold = [], [], 1.12 if table.marked else 1.0
    for at, (heading, number, mark) in enumerate(
        zip(table.headings, number_widths(table), mark_widths(table), strict=True)
    ):
        cells = (bold * number + (mark and mark + 0.3)) * (slack if at >= table.labels else 1)
        word = min(1.1 * slack * max(map(ems, heading.split()), default=0), _LONGEST_WORD)
        least.append(max(word, min(cells, _LONGEST_WORD) if at < table.labels else cells))
        wanted.append(max(1.1 * ems(heading), cells + 0.8, 3.5, least[-1]))
    return np.array(least) + PADDING + 0.1, np.array(wanted) + PADDING + 0.1
