"""The rows under a heading that are not measurements: totals, notes and footers."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.reading._arithmetic import SUMMARY
from sp_notebook.reading._cells import BLANK, NUMBER, WORD, Cells, Grid
from sp_notebook.reading._levels import LIKE_ITS_PEERS

_NOTE = re.compile(r"# .*|:?[-=]{3,}:?")
_MARKED = re.compile(f"{SUMMARY.pattern}|{_NOTE.pattern}", re.I)
_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST_FOOTER = 50


def surroundings(grid: Grid, body: Array) -> dict[str, Array]:
    """The rows that are not measurements, by kind. A label that recurs like a level is one, however it looks."""
    leads = grid.leads[body]
    suspects = [
        (grid.columns[place], text, rows)
        for place in np.flatnonzero(np.bincount(leads))
        for text, rows in _marked(grid.columns[place], body, leads == place).items()
    ]
    marked = np.zeros(len(grid.widths), bool)
    for _, _, rows in suspects:
        marked[rows] = True
    ordinary = body[~marked[body]]
    keys = _key_columns(grid, ordinary if 2 * len(ordinary) > len(body) else body)
    usual, last = np.median(grid.widths[body]), ordinary.max(initial=0)
    peers = {column: _usual_count(column, body) for column in {column for column, _, _ in suspects}}

    found: dict[str, list[int]] = {"note": [], "total or average": []}
    for column, text, rows in suspects:
        labelled = grid.filled[rows][:, keys].all(1)
        recurs = labelled.any() and len(rows) >= LIKE_ITS_PEERS * peers[column]
        complete, alone_at_the_end = labelled & (grid.widths[rows] >= usual), (rows >= last) & (len(rows) == 1)
        if _NOTE.fullmatch(text):
            # "# 3" among the blocks 1 to 4 is a row that was commented out, unless the others are written so too.
            if not recurs or (text[2:] in column.texts and text[2:] != ""):
                found["note"] += list(rows)
        elif not (recurs or (complete & ~alone_at_the_end).any()):
            found["total or average"] += list(rows)
    rest = body[~np.isin(body, [row for rows in found.values() for row in rows])]
    remarks = _remarks(grid, rest, keys) if usual > 2 else ()  # in a narrow table, a lone text is a row with a gap
    found["note"] += {*_footer(grid, rest, keys, usual), *remarks}
    return {kind: np.sort(rows) for kind, rows in found.items() if rows}


def _marked(column: Cells, body: Array, leading: Array) -> dict[str, Array]:
    """The texts that look like a summary or a note, each with the rows that start with it."""
    # Texts that differ only in digits are tried once, since ids may be many.
    shapes = "\n".join(column.texts).translate(_ZEROS).split("\n")
    if not (passing := {*filter(_MARKED.fullmatch, {*shapes})}):
        return {}
    rows = body[leading & np.array([shape in passing for shape in shapes])[column.codes[body]]]
    rows = rows[np.argsort(column.codes[rows], kind="stable")]
    groups = np.split(rows, np.flatnonzero(np.diff(column.codes[rows])) + 1)
    return {column[group[0]]: group for group in groups if len(group)}


def _key_columns(grid: Grid, rows: Array) -> Array:
    """The columns that a measurement does not leave blank: the first two, and those of words."""
    always = grid.filled[rows[:: 1 + len(rows) // 2000]].mean(0) >= 0.8
    return always & (~grid.numeric(rows) | (always.cumsum() <= 2))


def _usual_count(column: Cells, rows: Array) -> float:
    """How many rows share a row's label, for the middling row."""
    labels = column.labels[rows]
    labels = labels[labels > 0]
    return float(np.median(np.bincount(labels)[labels])) if len(labels) else 0.0


def _remarks(grid: Grid, body: Array, keys: Array) -> Iterator[int]:
    """Rows of a single text, in a column where no measurement has that text."""
    lone = grid.widths[body] == 1
    for place in np.flatnonzero(keys & (grid.kinds[body[lone]] == WORD).any(0)):
        codes, rows = grid.columns[place].codes, body[lone][grid.kinds[body[lone], place] == WORD]
        yield from rows[~np.isin(codes[rows], codes[body[~lone]])]


def _footer(grid: Grid, body: Array, keys: Array, usual: float) -> list[int]:
    """The last rows, if they are neither laid out like the measurements nor share a label with them."""
    numeric, start = grid.numeric(body), len(body)
    while start > max(1, len(body) - _LONGEST_FOOTER):
        row = body[start - 1]
        kinds, lead = grid.kinds[row], grid.leads[row]
        alone = grid.widths[row] == 1 and usual > 2
        unlike = (kinds[keys] == BLANK).any() or numeric[lead] or (numeric.any() and not (kinds == NUMBER).any())
        if not (alone or (kinds[lead] == WORD and unlike)):
            break
        start -= 1
    footer, data = [], body[:start]
    for row in body[start:][::-1]:
        lead = grid.leads[row]
        # Where every row has a name of its own, a new name says nothing.
        named = not numeric[lead] and keys[lead] and _usual_count(grid.columns[lead], data) < 2
        set_apart = grid.widths[row] == 1 or not grid.widths[data[-1] : row].all()
        if grid.recurs(row, data, keys & (~numeric | (grid.widths[row] == 1))).any() or (named and not set_apart):
            break
        footer.append(row)
    return footer
