"""The survey of an xlsx workbook."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from functools import partial

from sp_notebook import _limits
from sp_notebook.reading._cells import too_large
from sp_notebook.reading._labels import cell_name, column_letters
from sp_notebook.reading._survey import CellFormat, Place, Sheet, excel_format, is_on_calendar, unpacks_too_far

_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)([0-9]{1,12})[\"'][^>]*(?<!/)>(?!</)")
_SHARED = re.compile(rb"t=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>([0-9]{1,12})<")
_ERROR = re.compile(rb"t=[\"']e[\"'][^>]*(?<!/)>.{0,9000}?v>([^<]{0,20})<", re.S)
_VALUE = re.compile(rb"\s*(?:<(?:\w+:)?f\b[^<]*(?:</[^>]*>\s*)?)?<(?:\w+:)?v>(-?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?)<")
_STYLE = re.compile(rb" s=[\"']([0-9]{1,9})")
_NOT_A_NUMBER = re.compile(rb"\st=[\"'](?!n[\"'])")
_FIRST_ROWS = 50
_EMPTY = b"<worksheet><sheetData/></worksheet>"


def survey(parts: dict[str, bytes], check_dates: bool) -> dict[str, Sheet]:
    """The survey of each sheet, by name. Those that are too large are emptied in `parts`.

    With `check_dates`, numbers that can be no date also lose their date format there.
    """
    styles = _styles(parts.get("xl/styles.xml", b""))
    awaits_calculation = re.search(rb"fullCalcOnLoad=[\"'](1|true)", parts.get("xl/workbook.xml", b"")) is not None
    shared = b"".join(content for name, content in parts.items() if "sharedstrings" in name.lower())
    strings = [len(text) for text in re.split(rb"<(?:\w+:)?si\b", shared)[1:]]
    names, sheets = _sheet_names(parts), {}
    for path, content in parts.items():
        if b"sheetData" not in content or "sharedstrings" in path.lower():
            continue
        name = names.get(path.rpartition("/")[2], path)
        if _spans_too_far(content):
            sheets[name], parts[path] = Sheet(too_large=True), _EMPTY
            continue
        _check_strings(content, strings)
        formulas = _uncalculated(content, awaits_calculation)
        sheets[name] = Sheet(errors=_errors(content), hidden=_hidden_columns(content), uncalculated=formulas)
        if styles:
            sheets[name].search = partial(_formatted, content, styles)
            sheets[name].look_up = partial(_has_format, content, styles)
        if check_dates:
            parts[path] = _without_impossible_dates(content, styles)
    return sheets


def _errors(sheet: bytes) -> dict[Place, str]:
    if b"#" not in sheet:  # far quicker than the search
        return {}
    found = ((_cell_at(sheet, error.start()), error[1]) for error in _ERROR.finditer(sheet))
    return {_place(cell): text.decode(errors="replace") for cell, text in found if cell}


def _cell_at(sheet: bytes, at: int) -> re.Match[bytes] | None:
    """The cell's opening tag, from a position inside it."""
    return _CELL.match(sheet, sheet.rfind(b"<", 0, at))


def _place(cell: re.Match[bytes]) -> Place:
    return int(cell[2]) - 1, _column(cell[1]) - 1


def _tags(part: bytes, tag: str) -> list[dict[str, str]]:
    """The attributes of each element with that name."""
    found = re.findall(rf"<(?:\w+:)?{tag}(?:\s[^<]*|/?>)", part.decode(errors="replace"))
    return [{key: html.unescape(text) for key, _, text in re.findall(r"\b(\w+)=([\"'])(.*?)\2", own)} for own in found]


def _hidden_columns(sheet: bytes) -> list[range]:
    columns = _tags(sheet[: sheet.index(b"sheetData")], "col")
    hidden = (own for own in columns if own.get("hidden") in ("1", "true"))
    return [range(int(own.get("min", 1)) - 1, int(own.get("max", 0))) for own in hidden]


def _uncalculated(sheet: bytes, awaits_calculation: bool) -> list[Place]:
    """Programs that write formulas cannot work them out. They store nothing, or 0 for all and ask for a calculation."""
    start = sheet.index(b"sheetData")
    prefix = re.escape(sheet[sheet.rfind(b"<", 0, start) + 1 : start])
    formula = rb"<%sf\b[^<]*(?:</%sf>\s*)?" % (prefix, prefix)
    if not re.search(formula, sheet):
        return []
    value = b"<%sv>" % prefix
    only_zeros = awaits_calculation and not re.search(formula + value + rb"(?!0?<)", sheet)
    nothing = rb"(?:<%sv\s*/>|%s%s<[^>]*>)?\s*</%sc>" % (prefix, value, b"0?" if only_zeros else b"", prefix)
    cells = (_cell_at(sheet, found.start()) for found in re.finditer(formula + nothing, sheet))
    # A formula whose result is text may well have come to "".
    return [_place(cell) for cell in cells if cell and not _NOT_A_NUMBER.search(cell[0])]


def _styles(part: bytes) -> dict[int, CellFormat]:
    """The formats that matter, by the number of the cell style."""
    sections = part.split(b"cellXfs")
    if len(sections) < 3:
        return {}
    codes = {int(own.get("numFmtId", 0)): own.get("formatCode", "") for own in _tags(sections[0], "numFmt")}
    formats = (excel_format(int(own.get("numFmtId", 0)), codes) for own in _tags(sections[1], "xf"))
    return {style: kind for style, kind in enumerate(formats) if kind}


def _numbers_in(
    sheet: bytes, styles: dict[int, CellFormat], kind: CellFormat
) -> Iterator[tuple[re.Match[bytes], Place, float]]:
    """The style attribute, the place and the number of each cell with that kind of format."""
    wanted = b"|".join(b"%d" % style for style, own in styles.items() if own is kind)
    if not wanted:
        return
    for style in re.finditer(rb" s=[\"'](?:%s)[\"']" % wanted, sheet):
        cell = _cell_at(sheet, style.start())
        if cell and not _NOT_A_NUMBER.search(cell[0]) and (value := _VALUE.match(sheet, cell.end())):
            yield style, _place(cell), float(value[1])


def _formatted(sheet: bytes, styles: dict[int, CellFormat], kind: CellFormat) -> dict[Place, float]:
    return {place: number for _, place, number in _numbers_in(sheet, styles, kind)}


def _has_format(sheet: bytes, styles: dict[int, CellFormat], kind: CellFormat, place: Place) -> bool:
    if kind not in styles.values():
        return False
    name = cell_name(*place).encode()
    at = sheet.find(b' r="%s"' % name)
    cell = _cell_at(sheet, at if at >= 0 else sheet.find(b" r='%s'" % name))
    style = _STYLE.search(cell[0]) if cell else None
    return style is not None and styles.get(int(style[1])) is kind


def _without_impossible_dates(sheet: bytes, styles: dict[int, CellFormat]) -> bytes:
    mended = bytearray(sheet)
    for style, _, number in _numbers_in(sheet, styles, CellFormat.DATE):
        if not is_on_calendar(number):
            mended[style.start() : style.end()] = b" " * len(style[0])
    return bytes(mended)


def _sheet_names(parts: dict[str, bytes]) -> dict[str, str]:
    """By the name of the file that holds the sheet."""
    links = _tags(parts.get("xl/_rels/workbook.xml.rels", b""), "Relationship")
    files = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = _tags(parts.get("xl/workbook.xml", b""), "sheet")
    return {files.get(sheet.get("id"), "").rpartition("/")[2]: sheet.get("name", "") for sheet in sheets}


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1][:5]))


def _extent(sheet: bytes) -> tuple[int, int]:
    """The rows and the columns that the filled cells span."""
    rows, letters = 0, set()
    for cell in _CELL.finditer(sheet):
        rows = max(rows, int(cell[2]))
        letters.add(cell[1])
    return rows, max(map(_column, letters), default=1)


def _up_to(last: str, low: str, high: str) -> str:
    """A pattern for the numbers, or the columns' letters, that come no later than `last`."""
    each = f"[{low}-{high}]"
    shorter = [f"{each}{{1,{len(last) - 1}}}"] if len(last) > 1 else []
    earlier = [
        f"{last[:at]}[{low}-{chr(ord(sign) - 1)}]{each}{{{len(last) - at - 1}}}"
        for at, sign in enumerate(last)
        if sign != low
    ]
    return f"(?:{'|'.join([*shorter, *earlier, last])})"


def _spans_too_far(sheet: bytes) -> bool:
    """One search shows that most sheets stay inside the largest rectangle as wide as their first rows."""
    first_rows = sheet[:200_000].split(b"row>")[:_FIRST_ROWS]
    columns = _extent(b"row>".join(first_rows))[1]
    if columns <= _limits.FILE_COLUMNS:
        letters = _up_to(column_letters(columns - 1), "A", "Z")
        rows = str(_limits.FILE_CELLS // columns)
        inside = f"{letters}?{_up_to(rows, '0', '9')}"
        usual = f"[A-{chr(64 + min(columns, 26))}][0-9]{{1,{len(rows) - 1}}}"  # most of those, and quicker
        outside = rf"""r=(?!"{usual}")(?!"{inside}")["'][A-Za-z]+[0-9]+["'][^>]*(?<!/)>(?!</)"""
        if not re.search(outside.encode(), sheet):
            return False
    return too_large(*_extent(sheet))


def _check_strings(sheet: bytes, strings: list[int]) -> None:
    """Raise if the shared strings, whose lengths are given, come to too much once each cell has its own copy."""
    longest = max(strings, default=0)
    if longest * len(sheet) // 20 > 2 * _limits.UNPACKED_BYTES:  # no reference is shorter than that
        used = (int(found[1]) for found in _SHARED.finditer(sheet))
        if sum(strings[index] for index in used if index < len(strings)) > 2 * _limits.UNPACKED_BYTES:
            raise unpacks_too_far()
