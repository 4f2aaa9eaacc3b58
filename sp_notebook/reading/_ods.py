"""The survey of an OpenDocument workbook."""

from __future__ import annotations

import html
import re

from sp_notebook import _limits
from sp_notebook.reading._cells import too_large
from sp_notebook.reading._survey import Sheet, unpacks_too_far

_TABLE = re.compile(rb"(<table:table(?:\s[^>]*)?(?<!/)>)")
_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell)([\s/][^>]*)?>")
_NAME = re.compile(rb"table:name=([\"'])(.*?)\1")
_REPEAT, _DOWN, _ACROSS = (
    re.compile(rb"number-%s=[\"']([0-9]{1,18})" % what)
    for what in (b"(?:rows|columns)-repeated", b"rows-spanned", b"columns-spanned")
)
_TEXT = re.compile(rb"\s*<text:p>([^<]{0,20})")


def survey(parts: dict[str, bytes]) -> dict[str, Sheet]:
    """By the name of the sheet. Those that are too large are emptied in `parts`."""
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


def _survey_table(content: bytes) -> tuple[Sheet, int]:
    """The sheet, and the bytes that its cells come to once they are repeated."""
    sheet = Sheet()
    row = column = columns = height = size = copies = last = 0
    for tag in _TAG.finditer(content):
        size += copies * (tag.start() - last)
        attributes, copies, last = tag[2] or b"", 0, tag.end()
        repeat = _count(_REPEAT, attributes)
        if tag[1] == b"table-row":
            row, column, height = row + repeat, 0, repeat
            continue
        top, left, column = row - height, column, column + repeat
        if b"value" in attributes or b"formula" in attributes:
            columns, copies = max(columns, column), repeat * height
            if too_large(row, columns):
                return Sheet(too_large=True), 0
        if b"-spanned" in attributes:
            corner = top + _count(_DOWN, attributes) - 1, left + _count(_ACROSS, attributes) - 1
            sheet.merged.append(((top, left), corner))
        if b'value-type="error"' in attributes:
            text = _TEXT.match(content, last)
            sheet.errors[top, left] = text[1].decode(errors="replace") if text else "an error"
    return sheet, size + copies * (len(content) - last)
