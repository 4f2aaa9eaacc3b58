"""A sheet of an xlsx, xls or ods workbook as a grid of cells."""

from __future__ import annotations

import io
import zipfile
import zlib
from typing import Any

from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._words import counted, did_you_mean, quoted
from sp_notebook.reading import _workbook_size


class SheetNeeded(SplitPlotError):
    """Several sheets hold a table; the form offers `sheets` to choose from."""

    sheets: tuple[str, ...] = ()


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _is_table(rows: list[list[Any]]) -> bool:
    """Room for the smallest split-plot, in wide form: a heading and four rows of three cells."""
    return sum(sum(cell != "" for cell in row) >= 3 for row in rows[:200]) >= 5


def read_sheet(
    data: bytes, sheet: str | int | None, notices: list[Notice]
) -> tuple[list[list[Any]], str, tuple[str, ...]]:
    """The grid, the name of the sheet it came from, and the names of all sheets."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                _workbook_size.check(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = tuple(book.sheet_names)
        name = _choose(book, names, sheet, notices)
        cells = book.get_sheet_by_name(name)
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False) if cells.height else []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise SplitPlotError(
            f"The workbook cannot be opened ({error}). If it has a password, remove it; otherwise save it "
            "again as xlsx or CSV."
        ) from None
    _fill_merged(rows, cells.merged_cell_ranges or [], notices)
    return rows, name, names


def _choose(book: Any, names: tuple[str, ...], sheet: str | int | None, notices: list[Notice]) -> str:
    if sheet is not None:
        if str(sheet) in names:
            return str(sheet)
        if isinstance(sheet, int) and 0 <= sheet < len(names):
            return names[sheet]
        raise SplitPlotError(
            f"There is no sheet '{sheet}'.{did_you_mean(sheet, names)} The sheets are {quoted(names)}."
        )
    if len(names) == 1:
        return names[0]
    starts = {}
    for name in names:
        cells = book.get_sheet_by_name(name)
        starts[name] = cells.to_python(nrows=200) if cells.height else []
    tables = [name for name in names if _is_table(starts[name])] or [name for name in names if starts[name]]
    if len(tables) > 1:
        error = SheetNeeded(f"The workbook has tables on the sheets {quoted(tables)}. Choose one: sheet={tables[0]!r}.")
        error.sheets = (*tables, *(name for name in names if name not in tables))
        raise error
    chosen = tables[0] if tables else names[0]
    notices.append(Notice(f"Read the sheet '{chosen}', the only one of {quoted(names)} that holds a table."))
    return chosen


def _fill_merged(rows: list[list[Any]], ranges: list[Any], notices: list[Notice]) -> None:
    """A cell merged down a column holds for every row it spans."""
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if left == right and top < min(bottom, len(rows)) and left < len(rows[top]) and rows[top][left] != "":
            filled += 1
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    if filled:
        notices.append(Notice(f"Copied the value of {counted(filled, 'merged cell')} to every row it spans."))
