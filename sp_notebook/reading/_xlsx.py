"""The survey of an xlsx workbook."""

from __future__ import annotations

import html
import re

from sp_notebook import _limits
from sp_notebook.reading._cells import too_large
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._survey import Sheet, unpacks_too_far

_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)([0-9]{1,12})[\"'][^>]*(?<!/)>(?!</)")
_SHARED = re.compile(rb"t=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>([0-9]{1,12})<")
_ERROR = re.compile(rb"t=[\"']e[\"'][^>]*(?<!/)>.{0,9000}?v>([^<]{0,20})<", re.S)
_EMPTY = b"<worksheet><sheetData/></worksheet>"


def survey(parts: dict[str, bytes]) -> dict[str, Sheet]:
    """By the name of the sheet. Those that are too large are emptied in `parts`."""
    shared = b"".join(content for name, content in parts.items() if "sharedstrings" in name.lower())
    strings = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
    names, sheets = _sheet_names(parts), {}
    for path, content in parts.items():
        if b"sheetData" in content and "sharedstrings" not in path.lower():
            sheet = sheets[names.get(path.rpartition("/")[2], path)] = Sheet(_spans_too_far(content))
            if sheet.too_large:
                parts[path] = _EMPTY
                continue
            _check_strings(content, strings)
            for error in _ERROR.finditer(content) if b"#" in content else ():
                if cell := _CELL.match(content, content.rfind(b"<", 0, error.start())):
                    sheet.errors[int(cell[2]) - 1, _column(cell[1]) - 1] = error[1].decode(errors="replace")
    return sheets


def _sheet_names(parts: dict[str, bytes]) -> dict[str, str]:
    """By the name of the file that holds the sheet."""

    def tags(path: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag}\s[^<]*", parts.get(path, b"").decode(errors="replace"))
        return [
            {key: html.unescape(text) for key, _, text in re.findall(r"\b(\w+)=([\"'])(.*?)\2", own)} for own in found
        ]

    files = {link.get("Id"): link.get("Target", "") for link in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    sheets = tags("xl/workbook.xml", "sheet")
    return {files.get(sheet.get("id"), "").rpartition("/")[2]: sheet.get("name", "") for sheet in sheets}


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1][:5]))


def _extent(sheet: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for cell in _CELL.finditer(sheet):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    return rows, max(map(_column, letters), default=1)


def _up_to(last: str, low: str, high: str) -> str:
    """A pattern for the numbers, or the columns' letters, that come no later than `last`."""
    each = f"[{low}-{high}]"
    shorter = [f"{each}{{1,{len(last) - 1}}}"] * (len(last) > 1)
    earlier = [
        f"{last[:at]}[{low}-{chr(ord(sign) - 1)}]{each}{{{len(last) - at - 1}}}"
        for at, sign in enumerate(last)
        if sign != low
    ]
    return f"(?:{'|'.join([*shorter, *earlier, last])})"


def _spans_too_far(sheet: bytes) -> bool:
    """One search shows that most sheets stay inside the largest rectangle as wide as their first rows."""
    columns = _extent(sheet[:200_000])[1]
    if columns <= _limits.FILE_COLUMNS:
        letters = _up_to(cell_name(0, columns - 1)[:-1], "A", "Z")
        rows = str(_limits.FILE_CELLS // columns)
        inside = f"{letters}?{_up_to(rows, '0', '9')}"
        usual = f"[A-{chr(64 + min(columns, 26))}][0-9]{{1,{len(rows) - 1}}}"  # most of those, and quicker
        if not re.search(
            rf"""r=(?!"{usual}")(?!"{inside}")["'][A-Za-z]+[0-9]+["'][^>]*(?<!/)>(?!</)""".encode(), sheet
        ):
            return False
    return too_large(*_extent(sheet))


def _check_strings(sheet: bytes, strings: list[int]) -> None:
    longest = max(strings, default=0)
    if longest * len(sheet) // 20 > 2 * _limits.UNPACKED_BYTES:  # no reference is shorter than that
        used = (int(found[1]) for found in _SHARED.finditer(sheet))
        if sum(strings[index] for index in used if index < len(strings)) > 2 * _limits.UNPACKED_BYTES:
            raise unpacks_too_far()
