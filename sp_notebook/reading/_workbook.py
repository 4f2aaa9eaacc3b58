"""A sheet of an xlsx, xls or ods workbook as a grid of cells."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from typing import Any

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _ods, _xlsx
from sp_notebook.reading._cells import Grid, too_large, too_many_cells
from sp_notebook.reading._choices import ChoiceNeeded
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._misfits import RECALCULATE
from sp_notebook.reading._survey import Sheet, unpacks_too_far
from sp_notebook.text._message import Message, WordedNotice, at_most, noted
from sp_notebook.text._words import counted, did_you_mean, listed, quoted

#: What a damaged workbook can raise while it is unpacked or surveyed.
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, OSError, ValueError, IndexError)


def is_workbook(data: bytes) -> bool:
    """Whether the bytes start as an xlsx, ods or xls file does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(data: bytes, sheet: str | int | None, notices: list[WordedNotice]) -> tuple[Grid, str, tuple[str, ...]]:
    """The grid, the name of the sheet it came from, and the names of all sheets."""
    rows, name, sheets = _values(data, sheet, notices)
    survey = sheets[name]
    _blank_errors(rows, survey, notices)
    _fill_merged(rows, survey, notices)
    grid = Grid.of_sheet(rows, survey)
    if (count := len(survey.uncalculated)) > (grid.widths.sum() if grid.columns else 0):
        cells = listed((cell_name(*place) for place in survey.uncalculated), 3, count)
        raise SplitPlotError(
            f"The sheet '{name}' has {counted(count, 'formula')} with no stored value: {cells}. {RECALCULATE}"
        )
    return grid, name, tuple(sheets)


def _values(
    data: bytes, sheet: str | int | None, notices: list[WordedNotice], check_dates: bool = False
) -> tuple[list[list[Any]], str, dict[str, Sheet]]:
    """The sheet's rows, its name, and every sheet's survey. Checking dates is slow, so it waits for a failure."""
    from python_calamine import CalamineError

    on_the_choice: list[WordedNotice] = []
    try:
        book, sheets = _open(data, check_dates)
        name = _named(sheet, tuple(sheets)) if sheet is not None else _choose(book, sheets, on_the_choice)
        cells = book.get_sheet_by_name(name)
        if sheets[name].too_large or (cells.height and too_large(cells.end[0] + 1, cells.end[1] + 1)):
            raise too_many_cells(f"The sheet '{name}'")
        rows = cells.to_python(skip_empty_area=False) if cells.height else []
    except SplitPlotError:
        raise
    except BaseException as error:
        # A panic in the reader's Rust is no Exception, and its class cannot be imported.
        impossible_date = isinstance(error, OverflowError) or type(error).__name__ == "PanicException"
        if impossible_date and not check_dates:
            return _values(data, sheet, notices, check_dates=True)
        if impossible_date or isinstance(error, (CalamineError, *_DAMAGE)):
            raise SplitPlotError(
                f"The workbook cannot be opened ({error}). If it has a password, remove it; otherwise save it again "
                "as xlsx or CSV."
            ) from None
        raise
    notices += on_the_choice
    sheets[name].merged = cells.merged_cell_ranges or sheets[name].merged
    return rows, name, sheets


def _open(data: bytes, check_dates: bool) -> tuple[Any, dict[str, Sheet]]:
    """The workbook, and the survey of each sheet by name."""
    from python_calamine import CalamineWorkbook

    if not data.startswith(b"PK"):
        from sp_notebook.reading import _xls

        data, in_order = _xls.survey(data, check_dates)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return book, dict(zip(book.sheet_names, in_order, strict=True))
    parts = _unpacked(data)
    sheets = _ods.survey(parts) if "content.xml" in parts else _xlsx.survey(parts, check_dates)
    if check_dates or any(sheet.too_large for sheet in sheets.values()):
        data = _packed(parts)
    del parts
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return book, {name: sheets.get(name, Sheet()) for name in book.sheet_names}


def _unpacked(data: bytes) -> dict[str, bytes]:
    """The files inside a zipped workbook, by name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _limits.UNPACKED_BYTES:
            raise unpacks_too_far()
        if len({*archive.namelist()}) < len(archive.infolist()):
            raise zipfile.BadZipFile("two of its parts have one name")
        # Reading a part also proves its declared size: zipfile stops there and checks the checksum.
        return {part.filename: archive.open(part).read(part.file_size + 1) for part in archive.infolist()}


def _packed(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _named(sheet: str | int, names: tuple[str, ...]) -> str:
    if str(sheet) in names:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise SplitPlotError(f"There is no sheet '{sheet}'.{did_you_mean(sheet, names)} The sheets are {quoted(names)}.")


def _choose(book: Any, sheets: dict[str, Sheet], notices: list[WordedNotice]) -> str:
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
        notices.append(noted(Message("tidied.huge_sheets", sheet=shown[0], others=at_most(unread, 8)), serious=True))
    else:
        notices.append(noted(Message("tidied.only_sheet", sheet=shown[0], sheets=at_most(names, 8))))
    return shown[0]


def _is_table(rows: list[list[Any]]) -> bool:
    """Room for the smallest split-plot, in wide form: a heading and four rows of three cells."""
    return sum(sum(cell != "" for cell in row) >= 3 for row in rows) >= 5


def _blank_errors(rows: list[list[Any]], sheet: Sheet, notices: list[WordedNotice]) -> None:
    for row, column in [*sheet.errors, *sheet.uncalculated]:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""
    if count := len(sheet.errors):
        cells = (
            Message("tidied.error", error=text, cell=cell_name(row, column), row=str(row + 1))
            for (row, column), text in sheet.errors.items()
        )
        notices.append(noted(Message("tidied.errors", count=count, cells=at_most(cells, 5, count)), serious=True))


def _fill_merged(rows: list[list[Any]], sheet: Sheet, notices: list[WordedNotice]) -> None:
    """A cell merged down a column holds for every row it spans."""
    filled = 0
    for top, bottom, column in sheet.merged_down():
        if top < min(bottom, len(rows)) and column < len(rows[top]) and rows[top][column] != "":
            filled += 1
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    if filled:
        notices.append(noted(Message("tidied.merged_cells", count=filled)))
