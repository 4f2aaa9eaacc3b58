"""The heading of a table: which row it is in, the rows that belong to it, and the names that they give."""

from __future__ import annotations

from collections import Counter

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._cells import NUMBER, WORD, Grid
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_MOST_EXTRA_ROWS = 3
_NO_UNIT = {"-", "--", "–", "—"}


def left_out_rows(rows: Array | list[int], what: str) -> WordedNotice:
    """The notice that these rows were left out. `what` they are is a key of the catalogues' section 'tidied'."""
    return noted(Message("tidied.left_out", rows=at_most(map(str, rows), 8), what=Message(f"tidied.{what}")))


def heading_row(grid: Grid) -> int:
    """The first row that is about as full as the data, unless a better heading follows it."""
    widths, filled = grid.widths, np.flatnonzero(grid.widths)
    usual = np.percentile(widths[filled[:500]], 75, method="lower")
    full = list(np.flatnonzero(widths >= min(usual, max(2, 0.6 * usual)))[:30])
    wordy = [row for row in full if not (grid.kinds[row] == NUMBER).any()]
    # A line that starts with "# " is a comment, unless it is the only heading on offer.
    plain = [row for row in full if not str(grid.columns[0][row]).startswith("# ")]
    if plain and plain[0] not in wordy:
        plain[:0] = [row for row in wordy if row < plain[0] and widths[row] >= usual][-1:]
    full = plain or full
    for row in full[:10]:
        later = next((other for other in full[:11] if other > row and other in wordy), None)
        if later is None or not grid.numeric(below := filled[filled > later][:200]).any():
            return int(row)
        own, theirs = grid.row(row), grid.row(later)
        is_key_value = any(cell.endswith(":") for cell in own)
        share_a_cell = any(a == b != "" for a, b in zip(own, theirs, strict=True))
        set_apart = not widths[row + 1 : later].all() and not share_a_cell
        if not (is_key_value or widths[row] < min(widths[later], usual) or set_apart):
            return int(row)
        if grid.recurs(later, below).any():
            return int(row)  # that row is data with a word in place of a number, not a heading
    return int(full[0])


def reads_as_data(grid: Grid, row: int, body: Array) -> bool:
    """Whether a row is data and no heading: it has numbers above numbers, and labels that come again below."""
    numeric = grid.numeric(body)
    return not (grid.kinds[row, numeric] > NUMBER).any() and bool(grid.recurs(row, body[:5000], ~numeric).all())


def _describes(grid: Grid, row: int, body: Array) -> bool:
    """Whether a row under the heading holds units, questions or more names: words above numbers, and no label."""
    if {*grid.row(row)} - {""} <= _NO_UNIT:
        return bool(grid.widths[row] > 1)
    if grid.widths[row] == 1 and grid.leads[row] == grid.leads[body[0]]:
        return False  # a title over the first rows
    data = body[_MOST_EXTRA_ROWS:] if len(body) > 2 * _MOST_EXTRA_ROWS else body
    measured = grid.numeric(data)
    if not measured.any():  # a survey answered in words
        measured = np.array([3 * len(np.unique(own.codes[data])) <= len(data) for own in grid.columns])
        measured &= measured.sum() > 1
    kinds = grid.kinds[row, measured]
    if (kinds == NUMBER).any() or not (kinds == WORD).any():
        return False
    return not grid.recurs(row, body).any()


def _completes(grid: Grid, top: int, row: int, body: Array) -> bool:
    """Whether a row names the columns under a merged heading, perhaps by numbers, and has no labels of its own."""
    labelled = grid.filled[body[:50]].all(0) & ~grid.numeric(body)
    unnamed = (grid.filled[row] & ~grid.filled[top])[grid.leads[top] :]
    if row != top + 1 or not unnamed.any() or not labelled.any():
        return False
    above, own = grid.row(top), grid.row(row)
    return all(own[place] in ("", above[place]) for place in np.flatnonzero(labelled))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Under a heading that spans several columns the lower names count, after the upper one if they recur."""
    spanning, names = "", []
    times = Counter(lower)
    for place, (above, below) in enumerate(zip(upper, lower, strict=True)):
        spanning = above or spanning
        spans = not above or (upper[place + 1 : place + 2] == [""] and lower[place + 1] != "")
        if below and spans:
            names.append(f"{spanning} {below}".strip() if times[below] > 1 else below)
        else:
            names.append(above)
    return names


def read_heading(grid: Grid, top: int, body: Array, notices: list[WordedNotice]) -> tuple[list[str], Array]:
    """The heading's cells, and the body without the rows that continue the heading."""
    cells, extra = grid.row(top), 0
    if top > 0 and _tells_apart(above := grid.row(top - 1), cells):
        own = _row_names(grid, top, body)
        cells = own + _joined(above, cells)[len(own) :]
        if own:
            body = body[1:]
    if len(body) > 1 and _completes(grid, top, body[0], body[1:]):
        extra = 1
    while extra < min(_MOST_EXTRA_ROWS, len(body) - 1) and _describes(grid, body[extra], body[extra + 1 :]):
        extra += 1
    left_out = grid.row_numbers[body[:extra]]
    if extra and (joined := _joined(cells, grid.row(body[0]))) != cells:
        notices.append(noted(Message("tidied.two_headings", first=str(grid.row_numbers[top]), second=str(left_out[0]))))
        cells, left_out = joined, left_out[1:]
    if len(left_out):
        notices.append(left_out_rows(left_out, "more heading"))
    return cells, body[extra:]


def _tells_apart(upper: list[str], lower: list[str]) -> bool:
    """Whether the row above tells apart names that the heading repeats."""
    named = [name for name in lower if name]
    return len(set(named)) < len(named) and len({*upper} - {"", *named}) > 1


def _row_names(grid: Grid, top: int, body: Array) -> list[str]:
    """A pivot table starts each row of its heading with that row's own name, and names its first columns below."""
    count = grid.widths[body[0]] if len(body) > 1 else 0
    if not 0 < count < len(grid.columns) - 2 or (grid.kinds[body[0], :count] != WORD).any():
        return []
    corner = {grid.columns[count - 1][row] for row in (top - 1, top, body[0])}
    return grid.row(body[0])[:count] if len(corner - {""}) == 3 else []


def check_lengths(grid: Grid, top: int, cells: list[str], body: Array) -> list[str]:
    """The heading's cells, if no row is longer. A delimiter inside a value shifts the cells after it."""
    width, lengths = grid.lengths[top], grid.lengths[body]
    longer = body[grid.filled[:, width:][body].any(1)]
    shifted = len(longer) == len(body) and (lengths == width + 1).all()
    if shifted and len(np.unique(grid.columns[0].labels[body])) == len(body):
        return ["", *cells[:-1]]  # R writes row names without a heading
    if len(longer):
        raise SplitPlotError(
            f"Row {grid.row_numbers[longer[0]]} has {grid.lengths[longer[0]]} cells but the heading has {width}. A "
            "decimal comma or a comma in a label may have split a value: put it in quotes, or save the file as xlsx."
        )
    return cells


def distinct_names(cells: list[str], notices: list[WordedNotice]) -> list[str]:
    """A name for each cell of the heading, with blank and repeated ones numbered."""
    names, seen = [], Counter[str]()
    for place, cell in enumerate(cells, 1):
        name = cell or f"column {place}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if twice := [name for name, times in seen.items() if times > 1]:
        notices.append(noted(Message("tidied.same_names", columns=at_most(twice, 8)), serious=True))
    return names
