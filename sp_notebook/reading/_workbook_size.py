"""Refuse a workbook that would unpack past the limits, before the real reader allocates anything.

A sheet is held as a full rectangle, so one stray cell far away, one repeat count or one long shared
string can turn a small file into gigabytes.
"""

from __future__ import annotations

import re
import zipfile

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._text import too_many_cells

_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)([0-9]{1,12})[\"'][^>]*(?<!/)>(?!</)")
_SHARED = re.compile(rb"\bt=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>([0-9]{1,12})<")
_ODS = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^>]*)?>")
_REPEAT = re.compile(rb"number-(?:rows|columns)-repeated=[\"']([0-9]{1,18})")


def _too_large() -> SplitPlotError:
    return SplitPlotError(
        f"The workbook unpacks to more than the limit of {_limits.UNPACKED_BYTES // 10**6} MB. Copy the sheet "
        "with the trial to a workbook of its own, or save it as CSV."
    )


def check(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > _limits.UNPACKED_BYTES:
        raise _too_large()
    strings: list[int] = []
    # Reading a part also proves its declared size: zipfile stops there and checks the checksum.
    for part in sorted(parts, key=lambda part: "sharedstrings" not in part.filename.lower()):
        with archive.open(part) as stream:
            content = stream.read(part.file_size + 1)
        if "sharedstrings" in part.filename.lower():
            strings = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", content)[1:]]
        elif part.filename == "content.xml":
            _check_ods(content)
        elif b"sheetData" in content:
            _check_xlsx(content, strings)


def _check_extent(rows: int, columns: int) -> None:
    if rows * columns > _limits.FILE_CELLS or columns > _limits.FILE_COLUMNS:
        raise too_many_cells()


def _check_xlsx(sheet: bytes, strings: list[int]) -> None:
    rows = columns = 0
    seen: set[bytes] = set()
    for cell in _CELL.finditer(sheet):
        rows = max(rows, int(cell[2]))
        if cell[1] not in seen:
            seen.add(cell[1])
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(cell[1].upper()[::-1][:5])))
    _check_extent(rows, columns)
    if max(strings, default=0) * sheet.count(b"v>") > _limits.UNPACKED_BYTES:
        used = (int(found[1]) for found in _SHARED.finditer(sheet))
        if sum(strings[index] for index in used if index < len(strings)) > 2 * _limits.UNPACKED_BYTES:
            raise _too_large()


def _check_ods(content: bytes) -> None:
    row = column = columns = height = unpacked = copies = last = 0
    for tag in _ODS.finditer(content):
        unpacked += copies * (tag.start() - last)
        attributes, copies, last = tag[2] or b"", 0, tag.end()
        repeat = int(found[1]) if (found := _REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = columns = 0
        elif tag[1] == b"table-row":
            row, column, height = row + repeat, 0, repeat
        else:
            column += repeat
            if b"value" in attributes or b"formula" in attributes:
                columns, copies = max(columns, column), repeat * height
                _check_extent(row, columns)
        if unpacked > 2 * _limits.UNPACKED_BYTES:
            raise _too_large()
