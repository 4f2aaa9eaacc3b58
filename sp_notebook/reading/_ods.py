"""The survey of an OpenDocument workbook."""

from __future__ import annotations

import contextlib
import datetime
import html
import re
from collections.abc import Iterator
from functools import partial
from itertools import product

from sp_notebook import _limits
from sp_notebook.reading._cells import too_large
from sp_notebook.reading._survey import CellFormat, Place, Sheet, unpacks_too_far

_TABLE = re.compile(rb"(<table:table(?:\s[^>]*)?(?<!/)>)")
_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell)([\s/][^>]*)?>")
_NAME = re.compile(rb"table:name=([\"'])(.*?)\1")
_REPEAT, _DOWN, _ACROSS = (
    re.compile(rb"number-%s=[\"']([0-9]{1,18})" % what)
    for what in (b"(?:rows|columns)-repeated", b"rows-spanned", b"columns-spanned")
)
_TEXT = re.compile(rb"\s*<text:p>([^<]{0,20})")
_COLUMN = re.compile(rb"<table:table-column\s[^>]*")
_VALUE = re.compile(rb"office:(?:date-|time-)?value=[\"']([^\"']*)")
_DURATION = re.compile(r"(-?)PT([0-9]+)H([0-9]+)M([0-9.]+)S")
_FIRST_DAY = datetime.datetime(1899, 12, 30)
_HAS_FORMAT = {
    CellFormat.PERCENT: re.compile(rb'value-type="percentage"'),
    CellFormat.DATE: re.compile(rb'value-type="(?:date|time)"'),
    CellFormat.TWO_DECIMALS: re.compile(rb'value-type="float"[^>]*>\s*<text:p>[0-9]+[.,][0-9]{2}<'),
}


def survey(parts: dict[str, bytes]) -> dict[str, Sheet]:
    """The survey of each sheet, by name. Those that are too large are emptied in `parts`."""
    pieces, sheets, room = _TABLE.split(parts["content.xml"]), {}, 2 * _limits.UNPACKED_BYTES
    for at in range(1, len(pieces), 2):
        sheet, size = _survey_table(pieces[at + 1])
        name = _NAME.search(pieces[at])
        sheets[html.unescape(name[2].decode(errors="replace")) if name else ""] = sheet
        if sheet.too_large:
            pieces[at + 1] = b"".join(pieces[at + 1].rpartition(b"</table:table>")[1:])
        elif (room := room - size) < 0:
            raise unpacks_too_far()
    parts["content.xml"] = b"".join(pieces)
    return sheets


def _count(pattern: re.Pattern[bytes], attributes: bytes) -> int:
    return int(found[1]) if b"number-" in attributes and (found := pattern.search(attributes)) else 1


def _cells(content: bytes) -> Iterator[tuple[re.Match[bytes], int, int, int, int]]:
    """Each cell's tag, its row and column, and how many times it is repeated down and across."""
    row = column = height = 0
    for tag in _TAG.finditer(content):
        repeat = _count(_REPEAT, tag[2] or b"")
        if tag[1] == b"table-row":
            row, column, height = row + height, 0, repeat
        else:
            yield tag, row, column, height, repeat
            column += repeat


def _hidden_columns(content: bytes) -> list[range]:
    hidden, start = [], 0
    for tag in _COLUMN.findall(content, 0, content.find(b"<table:table-row")):
        stop = start + _count(_REPEAT, tag)
        if b'visibility="collapse"' in tag:
            hidden.append(range(start, stop))
        start = stop
    return hidden


def _stored(value: str) -> float:
    """The number behind a value, which for a date or a duration is in days."""
    if duration := _DURATION.fullmatch(value):
        hours, minutes, seconds = map(float, duration.groups()[1:])
        return round((-1 if duration[1] else 1) * (hours + minutes / 60 + seconds / 3600) / 24, 6)
    if value[4:5] == value[7:8] == "-":
        return round((datetime.datetime.fromisoformat(value[:19]) - _FIRST_DAY) / datetime.timedelta(days=1), 4)
    return float(value)


def _formatted(content: bytes, kind: CellFormat) -> dict[Place, float]:
    numbers: dict[Place, float] = {}
    if not _HAS_FORMAT[kind].search(content):
        return numbers
    for tag, top, left, height, width in _cells(content):
        found = _HAS_FORMAT[kind].search(content, tag.start(), tag.end() + 60)
        if found and found.start() < tag.end() and (value := _VALUE.search(tag[0])):
            with contextlib.suppress(ValueError):
                places = product(range(top, top + height), range(left, left + width))
                numbers |= dict.fromkeys(places, _stored(value[1].decode()))
    return numbers


def _survey_table(content: bytes) -> tuple[Sheet, int]:
    """The sheet, and the bytes that its cells come to once they are repeated."""
    sheet = Sheet(hidden=_hidden_columns(content), search=partial(_formatted, content))
    columns = size = copies = last = 0
    for tag, top, left, height, width in _cells(content):
        size += copies * (tag.start() - last)
        attributes, copies, last = tag[2] or b"", 0, tag.end()
        if b"value" in attributes or b"formula" in attributes:
            columns, copies = max(columns, left + width), width * height
            if too_large(top + height, columns):
                return Sheet(too_large=True), 0
            if b"value" not in attributes and b"<text:p" not in content[last : last + 20]:
                sheet.uncalculated.append((top, left))
        if b"-spanned" in attributes:
            corner = top + _count(_DOWN, attributes) - 1, left + _count(_ACROSS, attributes) - 1
            sheet.merged.append(((top, left), corner))
        if b'value-type="error"' in attributes:
            text = _TEXT.match(content, last)
            sheet.errors[top, left] = text[1].decode(errors="replace") if text else "an error"
    return sheet, size + copies * (len(content) - last)
