"""Find the table in a grid of cells: its heading, its rows, and what merely surrounds them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook._words import counted, listed, quoted
from sp_notebook.inference._layout import Array
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._text import too_many_cells

SUMMARY = re.compile(
    r"(grand |overall |sub-?)?(totals?|sum|means?|average|avg|std\.? ?dev|sd|lsd|cv"
    r"|summe|gesamt|mittel(wert)?|moyenne|promedio|m[eé]dia|suma|soma|totale|totaal)\b.{0,8}",
    re.I,
)
_WIDE_NUMBER = re.compile(r"[－＋-]?[０-９][０-９．，.,]*")
_RULE = re.compile(r":?[-=]{3,}:?")


def _cell(value: Any) -> Any:
    """Numbers stay numbers, and everything else is trimmed text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    text = label(value)
    text = text if text.isascii() and text.isprintable() and " " not in text else trimmed(text)
    if _WIDE_NUMBER.fullmatch(text):
        return unicodedata.normalize("NFKC", text)
    # Spreadsheets, and our own CSV files, protect text that looks like a formula with an apostrophe.
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or _numbers.looks_numeric(cell)


def _numeric_columns(body: Array) -> Array:
    sample = [[cell for cell in column if cell != ""] for column in body[:50].T]
    return np.array([sum(map(_is_number, cells)) > len(cells) / 2 for cells in sample])


def _as_array(rows: list[list[Any]]) -> Array:
    width = max(map(len, rows), default=0)
    if width > _limits.FILE_COLUMNS or width * len(rows) > _limits.FILE_CELLS:
        raise too_many_cells()
    grid = np.full((len(rows), width), "", object)
    for target, row in zip(grid, rows, strict=True):
        target[: len(row)] = [_cell(value) for value in row]
    return grid


def _heading_row(grid: Array, filled: Array) -> int:
    """The first row that is about as full as the data, unless a better heading follows it."""
    widths = filled.sum(1)
    usual = np.percentile(widths[widths > 0][:500], 75, method="lower")
    full = list(np.flatnonzero(widths >= min(usual, max(2, 0.6 * usual)))[:30])
    full = [row for row in full if not str(grid[row, 0]).startswith("# ")] or full
    wordy = {row for row in full if not any(_is_number(cell) for cell in grid[row] if cell != "")}
    for row in full[:10]:
        later = next((other for other in full[:11] if other > row and other in wordy), None)
        if later is None or not _numeric_columns(grid[later + 1 :]).any():
            return int(row)
        is_key_value = any(str(cell).endswith(":") for cell in grid[row])
        set_apart = not widths[row + 1 : later].all() and not any(
            a == b != "" for a, b in zip(grid[row], grid[later], strict=True)
        )
        if not (is_key_value or (widths[row] < widths[later] and filled[row].sum() < usual) or set_apart):
            return int(row)
        if any(cell in grid[later + 1 : later + 200, column] for column, cell in enumerate(grid[later]) if cell != ""):
            return int(row)  # that row is data with a word in place of a number, not a heading
    return int(full[0])


def _has_no_heading(first: Array, body: Array) -> bool:
    """Whether the first row reads as data: numbers above numbers, and labels that come again below."""
    numeric = _numeric_columns(body)
    return len(body) > 0 and all(
        _is_number(cell) if number else cell in column[:5000]
        for cell, number, column in zip(first, numeric, body.T, strict=True)
        if cell != ""
    )


def _names(heading: Array, notices: list[Notice]) -> list[str]:
    names, seen = [], Counter[str]()
    for place, cell in enumerate(heading, 1):
        name = label(cell) or f"column {place}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if twice := [name for name, times in seen.items() if times > 1]:
        notices.append(caution(f"More than one column is named {quoted(twice)}. The later ones were numbered."))
    return names


def _check_row_lengths(rows: list[list[Any]], top: int, grid: Array, filled: Array, body: Array) -> None:
    """A delimiter inside a value shifts the cells after it, which nothing later could notice."""
    width, lengths = len(rows[top]), np.array([len(rows[row]) for row in body])
    longer = body[filled[body, width:].any(1)]
    if len(longer) == len(body) and (lengths == width + 1).all() and len(set(grid[body, 0])) == len(body):
        grid[top] = np.roll(grid[top], 1)  # R writes row names without a heading
    elif len(longer):
        raise SplitPlotError(
            f"Row {longer[0] + 1} has {len(rows[longer[0]])} cells but the heading has {width}. A decimal comma "
            "or a comma in a label may have split a value: put it in quotes, or save the file as xlsx."
        )


def _surroundings(grid: Array, filled: Array, top: int, body: Array) -> dict[str, Array]:
    """The rows below the heading that are not data, by kind."""
    cells, numeric = grid[body], _numeric_columns(grid[body])
    widths = filled[body].sum(1)
    leading = [str(cell) for cell in cells[np.arange(len(body)), filled[body].argmax(1)]]
    last_data = max(np.flatnonzero(widths > 1), default=len(body))
    times = Counter(leading)
    usual = np.median(widths)
    levels = {text for text, width in zip(leading, widths, strict=True) if width >= usual}
    summaries = {text for text in times if text not in levels and SUMMARY.fullmatch(text)}
    kinds = {
        "repeated heading": (cells == grid[top]).all(1),
        "note": np.array([
            (width == 1 and usual > 2 and times[text] == 1 and row > last_data) or text.startswith("# ")
            or _RULE.fullmatch(text) is not None
            for row, (width, text) in enumerate(zip(widths, leading, strict=True))
        ]),
        "total or average": np.array([text in summaries for text in leading]),
    }  # fmt: skip
    below = [cell for cell in cells[0, numeric] if cell != ""]
    units = np.zeros(len(body), bool)
    units[0] = (
        bool(below)
        and not any(map(_is_number, below))
        and not all(map(_numbers.is_missing, below))
        and not any(cell != "" and cell in column[1:] for cell, column in zip(cells[0], cells.T, strict=True))
    )
    return {kind: body[found] for kind, found in {**kinds, "row of units": units}.items() if found.any()}


def find_table(rows: list[list[Any]], header_row: int | None, notices: list[Notice]) -> pd.DataFrame:
    """The cells under their headings, indexed by the row numbers a spreadsheet shows."""
    grid = _as_array(rows)
    filled = grid != ""
    if not filled.any():
        raise SplitPlotError("The table is empty. Check that this is the right file and sheet.")
    if header_row is not None and header_row > len(grid):
        raise SplitPlotError(f"header_row is {header_row}, but there are only {len(grid)} rows. Choose an earlier one.")
    top = _heading_row(grid, filled) if header_row is None else header_row - 1
    body = np.flatnonzero(filled.any(1))
    if above := int((body < top).sum()):
        notices.append(Notice(f"Skipped {counted(above, 'row')} above the heading, which is in row {top + 1}."))
    body = body[body > top]
    if not len(body):
        raise SplitPlotError("The table is empty: it has a heading but no rows. Check the file and the sheet.")

    if top < 0 or (header_row is None and _has_no_heading(grid[top], grid[body])):
        heading, body = np.full(grid.shape[1], "", object), np.append(top, body) if top >= 0 else body
        notices.append(caution("The table has no row of headings, so its columns were numbered."))
    else:
        for kind, skipped in _surroundings(grid, filled, top, body).items():
            notices.append(Notice(f"Left out row {listed(skipped + 1)}: a {kind}, not a measurement."))
            body = np.setdiff1d(body, skipped)
        if not len(body):
            raise SplitPlotError("The table has no measurements below its heading. Check the file and the sheet.")
        _check_row_lengths(rows, top, grid, filled, body)
        heading = grid[top]
    used = (heading != "") | filled[body].any(0)
    return pd.DataFrame(grid[np.ix_(body, used)], index=body + 1, columns=_names(heading[used], notices), dtype=object)
