"""A sheet of an xlsx, xls or ods workbook as a grid of cells."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from dataclasses import replace
from typing import Any

from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.reading import _ods, _survey, _xlsx
from sp_notebook.reading._cells import Grid, too_large, too_many_cells
from sp_notebook.reading._choices import ChoiceNeeded
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._shown import uncalculated
from sp_notebook.reading._survey import Sheet
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import counted, did_you_mean, listed, quoted


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as an xlsx, ods or xls file does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _is_table(rows: list[list[Any]]) -> bool:
    """Room for the smallest split-plot, in wide form: a heading and four rows of three cells."""
    return sum(sum(cell != "" for cell in row) >= 3 for row in rows[:200]) >= 5


def _open(data: bytes, check_dates: bool) -> tuple[Any, dict[str, Sheet]]:
    """The workbook, and the survey of each sheet by name."""
    from python_calamine import CalamineWorkbook

    if not data.startswith(b"PK"):
        from sp_notebook.reading import _xls

        data, in_order = _xls.survey(data, check_dates)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return book, dict(zip(book.sheet_names, in_order, strict=True))
    parts = _survey.unpacked(data)
    sheets = _ods.survey(parts) if "content.xml" in parts else _xlsx.survey(parts, check_dates)
    if check_dates or any(sheet.too_large for sheet in sheets.values()):
        data = _survey.packed(parts)
    del parts
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return book, {name: sheets.get(name, Sheet()) for name in book.sheet_names}


def read_sheet(data: bytes, sheet: str | int | None, notices: list[Notice]) -> tuple[Grid, str, tuple[str, ...]]:
    """The grid, the name of the sheet it came from, and the names of all sheets."""
    for check_dates in (False, True):  # the check is slow, and hardly any workbook needs it
        try:
            return _read_sheet(data, sheet, notices, check_dates)
        except BaseException as error:
            # A panic in the reader's Rust is no Exception, and its class cannot be imported.
            if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
                raise
            cause = error
    raise _cannot_be_opened(cause)


def _cannot_be_opened(cause: BaseException) -> SplitPlotError:
    return SplitPlotError(
        f"The workbook cannot be opened ({cause}). If it has a password, remove it; otherwise save it again as xlsx "
        "or CSV."
    )


def _read_sheet(
    data: bytes, sheet: str | int | None, earlier: list[Notice], check_dates: bool
) -> tuple[Grid, str, tuple[str, ...]]:
    from python_calamine import CalamineError

    notices: list[Notice] = []
    try:
        book, sheets = _open(data, check_dates)
        name = _named(sheet, tuple(sheets)) if sheet is not None else _choose(book, sheets, notices)
        cells = book.get_sheet_by_name(name)
        if sheets[name].too_large or (cells.height and too_large(cells.end[0] + 1, cells.end[1] + 1)):
            raise too_many_cells(f"The sheet '{name}'")
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False) if cells.height else []
    except SplitPlotError:
        raise
    except (
        CalamineError, zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, OSError, ValueError,
        IndexError,
    ) as error:  # fmt: skip
        raise _cannot_be_opened(error) from None
    survey = replace(sheets[name], merged=cells.merged_cell_ranges or sheets[name].merged)
    _blank_errors(rows, survey, notices)
    _fill_merged(rows, survey.merged, notices)
    grid = Grid.of_sheet(rows, survey)
    if len(survey.uncalculated) > (grid.widths.sum() if grid.columns else 0):
        raise SplitPlotError(uncalculated(f"The sheet '{name}'", survey.uncalculated))
    earlier += notices
    return grid, name, tuple(sheets)


def _named(sheet: str | int, names: tuple[str, ...]) -> str:
    if str(sheet) in names:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise SplitPlotError(f"There is no sheet '{sheet}'.{did_you_mean(sheet, names)} The sheets are {quoted(names)}.")


def _choose(book: Any, sheets: dict[str, Sheet], notices: list[Notice]) -> str:
    """The one sheet with a table. Hidden ones count only if no other has one."""
    from python_calamine import SheetVisibleEnum

    names = list(sheets)
    if len(names) == 1:
        return names[0]
    hidden = [about.name for about in book.sheets_metadata if about.visible != SheetVisibleEnum.Visible]
    starts = {}
    for name in names:
        cells = book.get_sheet_by_name(name)
        starts[name] = cells.to_python(nrows=200) if cells.height else []
    unread = [name for name in names if sheets[name].too_large]
    tables = [name for name in names if _is_table(starts[name])] or unread or [name for name in names if starts[name]]
    shown = [name for name in tables if name not in hidden] or tables or names[:1]
    if len(shown) > 1:
        choices = {name: f"the sheet '{name}'" for name in shown}
        raise ChoiceNeeded(f"The workbook has tables on the sheets {quoted(shown)}.", "sheet", choices)
    if passed := [name for name in tables if name not in shown]:
        notices.append(noted(Message("tidied.shown_sheet", sheet=shown[0], hidden=at_most(passed, 8))))
    elif unread:
        notices.append(caution(f"Read the sheet '{shown[0]}'. {quoted(unread)} spans too many cells to look at."))
    else:
        notices.append(noted(Message("tidied.only_sheet", sheet=shown[0], sheets=at_most(names, 8))))
    return shown[0]


def _blank_errors(rows: list[list[Any]], sheet: Sheet, notices: list[Notice]) -> None:
    for row, column in [*sheet.errors, *sheet.uncalculated]:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""
    if sheet.errors:
        cells = (f"{text} in {cell_name(*place)} (row {place[0] + 1})" for place, text in sheet.errors.items())
        notices.append(
            caution(f"Read {counted(len(sheet.errors), 'error cell')} as blank: {listed(cells, 5, len(sheet.errors))}. "
                    "Mend the formula if a value belongs there.")
        )  # fmt: skip


def _fill_merged(rows: list[list[Any]], ranges: list[Any], notices: list[Notice]) -> None:
    """A cell merged down a column holds for every row it spans."""
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if left == right and top < min(bottom, len(rows)) and left < len(rows[top]) and rows[top][left] != "":
            filled += 1
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    if filled:
        notices.append(noted(Message("tidied.merged_cells", count=filled)))
