"""The survey of a workbook of Excel 97 to 2003, by the records of [MS-XLS]."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator

import olefile

from sp_notebook.reading._cells import too_large
from sp_notebook.reading._survey import Sheet

_SHEET, _END, _FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS = 0x85, 0x0A, 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD}
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def survey(data: bytes) -> tuple[bytes, list[Sheet]]:
    """The workbook with any sheet that is too large emptied, and its sheets in order."""
    buffer = io.BytesIO(data)
    storage = olefile.OleFileIO(buffer)
    name = "Workbook" if storage.exists("Workbook") else "Book"
    stream = bytearray(storage.openstream(name).read())
    starts = [struct.unpack_from("<I", stream, at)[0] for kind, at, _ in _records(stream, 0) if kind == _SHEET]
    surveyed = {start: _survey_sheet(stream, start) for start in set(starts)}
    for start in (start for start, sheet in surveyed.items() if sheet.too_large):
        struct.pack_into("<HH", stream, start, _END, 0)
    if any(sheet.too_large for sheet in surveyed.values()):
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
    for kind, at, size in _records(stream, start):
        if kind in _CELLS:
            row, column = struct.unpack_from("<HH", stream, at)
            rows = max(rows, row + 1)
            columns = max(columns, column + ((size - 6) // 6 if kind == _SEVERAL_NUMBERS else 1))
            if kind == _BOOLEAN_OR_ERROR and stream[at + 7]:
                sheet.errors[row, column] = _ERRORS.get(stream[at + 6], "an error")
            elif kind == _FORMULA and stream[at + 6] == 2 and stream[at + 12 : at + 14] == b"\xff\xff":
                sheet.errors[row, column] = _ERRORS.get(stream[at + 8], "an error")
    sheet.too_large = too_large(rows, columns)
    return sheet
