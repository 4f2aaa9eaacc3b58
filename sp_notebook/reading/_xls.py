"""The survey of a workbook of Excel 97 to 2003, by the records of [MS-XLS]."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from functools import partial

import olefile

from sp_notebook.reading._cells import too_large
from sp_notebook.reading._survey import CellFormat, Place, Sheet, excel_format, is_on_calendar

_SHEET, _END, _FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS = 0x85, 0x0A, 0x06, 0x205, 0xBD
_NUMBER, _SHORT_NUMBER, _COLUMNS, _FORMAT, _STYLE = 0x203, 0x27E, 0x7D, 0x41E, 0xE0
_NO_NUMBER = b"\xff\xff"  # how a formula's result ends if it is no number
_AN_ERROR, _EMPTY_TEXT = 2, 3  # two kinds of such a result
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS, _NUMBER, _SHORT_NUMBER, 0x204, 0xD6, 0xFD}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def survey(data: bytes, check_dates: bool) -> tuple[bytes, list[Sheet]]:
    """The workbook with any sheet that is too large emptied, and its sheets in order.

    With `check_dates`, numbers that can be no date also lose their date format.
    """
    buffer = io.BytesIO(data)
    storage = olefile.OleFileIO(buffer)
    name = "Workbook" if storage.exists("Workbook") else "Book"
    stream = bytearray(storage.openstream(name).read())
    starts = [struct.unpack_from("<I", stream, at)[0] for kind, at, _ in _records(stream, 0) if kind == _SHEET]
    surveyed = {start: _survey_sheet(stream, start) for start in set(starts)}
    styles = _styles(stream, wide_text=name == "Workbook")
    for start, sheet in surveyed.items():
        if sheet.too_large:
            struct.pack_into("<HH", stream, start, _END, 0)
        sheet.search = partial(_formatted, stream, start, styles)
        if check_dates:
            for style_at, _, number in _numbers_in(stream, start, styles, CellFormat.DATE):
                if not is_on_calendar(number):
                    struct.pack_into("<H", stream, style_at, 0)
    if check_dates or any(sheet.too_large for sheet in surveyed.values()):
        storage.write_stream(name, bytes(stream))
    return buffer.getvalue(), [surveyed[start] for start in starts]


def _records(stream: bytearray, at: int) -> Iterator[tuple[int, int, int]]:
    """The kind, start and size of each record up to the end of a sheet."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, at + 4, size
        at += 4 + size


def _survey_sheet(stream: bytearray, start: int) -> Sheet:
    sheet, rows, columns = Sheet(), 0, 0
    results: dict[Place, bool] = {}  # whether each formula has one
    for kind, at, size in _records(stream, start):
        if kind in _CELLS:
            row, column = struct.unpack_from("<HH", stream, at)
            rows = max(rows, row + 1)
            columns = max(columns, column + ((size - 6) // 6 if kind == _SEVERAL_NUMBERS else 1))
            if kind == _BOOLEAN_OR_ERROR and stream[at + 7]:
                sheet.errors[row, column] = _ERRORS.get(stream[at + 6], "an error")
            elif kind == _FORMULA:
                result = stream[at + 6] if stream[at + 12 : at + 14] == _NO_NUMBER else None
                results[row, column] = result != _EMPTY_TEXT
                if result == _AN_ERROR:
                    sheet.errors[row, column] = _ERRORS.get(stream[at + 8], "an error")
        elif kind == _COLUMNS and stream[at + 8] & 1:
            first, last = struct.unpack_from("<HH", stream, at)
            sheet.hidden.append(range(first, last + 1))
    if not any(results.values()):  # programs that write formulas store "" for them all
        sheet.uncalculated = list(results)
    sheet.too_large = too_large(rows, columns)
    return sheet


def _styles(stream: bytearray, wide_text: bool) -> dict[int, CellFormat]:
    """The formats that matter, by the number of the cell style. Text has been `wide_text` since Excel 97."""
    codes, numbers = {}, []
    for kind, at, size in _records(stream, 0):
        if kind == _FORMAT:
            encoding = "utf-16-le" if wide_text and stream[at + 4] & 1 else "latin-1"
            text = stream[at + (5 if wide_text else 3) : at + size]
            codes[struct.unpack_from("<H", stream, at)[0]] = text.decode(encoding, "replace")
        elif kind == _STYLE:
            numbers.append(struct.unpack_from("<H", stream, at + 2)[0])
    return {style: own for style, number in enumerate(numbers) if (own := excel_format(number, codes))}


def _short_number(packed: int) -> float:
    """An RkNumber: 30 bits of an integer or of a float, perhaps in hundredths."""
    number = packed >> 2 if packed & 2 else struct.unpack("<d", struct.pack("<ii", 0, packed & ~3))[0]
    return number / 100 if packed & 1 else number


def _numbers_in(
    stream: bytearray, start: int, styles: dict[int, CellFormat], wanted: CellFormat
) -> Iterator[tuple[int, Place, float]]:
    """Where its style is written, the place and the number of each cell with that kind of format."""
    if wanted not in styles.values():
        return
    for kind, at, size in _records(stream, start):
        if kind == _NUMBER or (kind == _FORMULA and stream[at + 12 : at + 14] != _NO_NUMBER):
            row, column, style, number = struct.unpack_from("<HHHd", stream, at)
            if styles.get(style) is wanted:
                yield at + 4, (row, column), number
        elif kind in (_SHORT_NUMBER, _SEVERAL_NUMBERS):
            row, first = struct.unpack_from("<HH", stream, at)
            for column, style_at in enumerate(range(at + 4, min(at + size, len(stream)) - 5, 6), first):
                style, packed = struct.unpack_from("<Hi", stream, style_at)
                if styles.get(style) is wanted:
                    yield style_at, (row, column), _short_number(packed)


def _formatted(stream: bytearray, start: int, styles: dict[int, CellFormat], kind: CellFormat) -> dict[Place, float]:
    return {place: number for _, place, number in _numbers_in(stream, start, styles, kind)}
