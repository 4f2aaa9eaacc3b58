"""Frames and blocks as the sheets of a workbook. Numbers keep their precision, and text is never a formula."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from sp_notebook.design._stages import MARKER
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Marked, Picture, Table, Text, parts
from sp_notebook.display.formats import _paper
from sp_notebook.reading._labels import label
from sp_notebook.text._language import current_language
from sp_notebook.text._words import exact_half

#: The entry of a frame's `attrs` that holds, by column, a comment for its heading.
REMARKS = "remarks"

_CELL_TEXT = 30_000  # Excel drops what is past 32,767 characters
_FIRST_WIDTH, _WIDTH, _TEXT_COLUMNS = 30, 15, 7  # of the sheet that holds a page
_WIDEST = 100  # characters, of a frame's column
_NUMBER = re.compile(r"−?\d[\d,]*(\.\d+)?")


def in_cells(text: str) -> list[str]:
    """Pieces that each fit a cell, and that joined give the text back."""
    return [text[at : at + _CELL_TEXT] for at in range(0, len(text), _CELL_TEXT)]


def workbook_bytes(sheets: Mapping[str, pd.DataFrame | Sequence[Block]], note: str = "") -> bytes:
    """An xlsx file. A `note` goes outside the cells of each frame, where nothing that reads the table meets it."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        formats: dict[tuple[Any, ...], Any] = {}
        for title, content in sheets.items():
            sheet = _Sheet(book, title, formats)
            if isinstance(content, pd.DataFrame):
                sheet.frame(content)
                sheet.annotate(note, content.shape[1] - 1)
            else:
                sheet.page(content)
    return buffer.getvalue()


def _decimals(name: str, values: list[Any]) -> str:
    """A format with about four digits for the typical number of a column."""
    numbers = np.abs([value for value in values if isinstance(value, float) and math.isfinite(value)])
    if name.startswith("p_") and (numbers <= 1).all():
        return "[<0.0001]0.0E+00;0.0000"
    if not (numbers % 1).any() or all(len(f"{number:.15g}") < 8 for number in numbers):
        return "General"
    digits = 3 - math.floor(math.log10(np.median(numbers[numbers > 0])))
    return "0.000E+00" if digits > 8 else "0." + "0" * max(digits, 1)


def _lines(text: str, width: float) -> int:
    """About how many lines a text takes in a cell that is so many characters wide."""
    return sum(math.ceil(len(line) / width) or 1 for line in text.split("\n"))


class _Sheet:
    def __init__(self, book: Any, title: str, formats: dict[tuple[Any, ...], Any]) -> None:
        self._book, self._sheet, self._formats, self._row = book, book.add_worksheet(title), formats, 0
        self._sheet.fit_to_pages(1, 0)

    def _format(self, **look: Any) -> Any:
        if (key := tuple(look.items())) not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **look})
        return self._formats[key]

    def _write_text(self, row: int, column: int, text: str, look: Any) -> None:
        """Older versions of XlsxWriter take text in <r> tags for their own XML, unless it comes in pieces."""
        if text.startswith("<r>") and text.endswith("</r>"):
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
        else:
            self._sheet.write_string(row, column, text, look)

    def _make_room(self, row: int, lines: int, size: int = 11) -> None:
        """Merged cells never grow to hold their text, and in LibreOffice nor do wrapped ones."""
        self._sheet.set_row(row, min(1.36 * size * lines + 2, 409))

    def frame(self, frame: pd.DataFrame) -> None:
        sheet = self._sheet
        lines: dict[int, int] = {}  # of the rows whose text wraps
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(frame.columns):
            values = frame[name].tolist()
            longest = max([len(str(name)), *(len(value) for value in values if isinstance(value, str))])
            if name == MARKER:  # it is for the package to read, and may be cut off on screen
                longest = len(name)
            sheet.set_column(column, column, min(max(longest + 2, 12), _WIDEST))
            side = "right" if pd.api.types.is_numeric_dtype(frame[name]) else "left"
            self._write_text(0, column, str(name), self._format(bold=True, bottom=1, align=side))
            if remark := frame.attrs.get(REMARKS, {}).get(name):
                sheet.write_comment(0, column, remark[:_CELL_TEXT], {"x_scale": 2})
            wraps = longest > _WIDEST
            number, text = self._format(num_format=_decimals(str(name), values)), self._format(text_wrap=wraps)
            for row, value in enumerate(values, 1):
                if isinstance(value, bool | np.bool_):
                    sheet.write_boolean(row, column, value)
                elif isinstance(value, int | float) and math.isfinite(value):
                    sheet.write_number(row, column, exact_half(value), number)
                elif not pd.isna(value):
                    self._write_text(row, column, label(value), text)
                    if wraps:
                        lines[row] = max(lines.get(row, 1), _lines(label(value), _WIDEST))
        for row, count in lines.items():
            self._make_room(row, count)

    def annotate(self, note: str, column: int) -> None:
        """Attach any note to a column's heading, and print it at the top of each page."""
        if note:
            self._sheet.write_comment(0, column, note)
            self._sheet.set_header("&L" + note.replace("&", "&&"))

    def page(self, blocks: Sequence[Block]) -> None:
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, 0, _FIRST_WIDTH)
        self._sheet.set_column(
            1, max([_TEXT_COLUMNS, *(len(b.headings) for b in blocks if isinstance(b, Table))]), _WIDTH
        )
        for name, block in _paper.numbered(blocks):
            match block:
                case Heading(text, major):
                    self._row += bool(self._row)
                    self._text(text, 14 if major else 12, bold=True)
                case Text(text) | Code(text):
                    self._text(text)
                case Bullets(items):
                    for item in items:
                        self._text(f"• {item}")
                case Callout(text, _, title):
                    self._text(f"{title}. {text}" if title else text)
                case Table():
                    self._table(name, block)
                case Picture():
                    self._picture(name, block)

    def _text(self, text: str, size: int = 11, bold: bool = False) -> None:
        look = self._format(text_wrap=True, font_size=size, bold=bold)
        across = (_FIRST_WIDTH + _WIDTH * (_TEXT_COLUMNS - 1)) * 11 / size
        for piece in in_cells(text):
            self._sheet.merge_range(self._row, 0, self._row, _TEXT_COLUMNS - 1, "", look)
            self._write_text(self._row, 0, piece, look)
            self._make_room(self._row, _lines(piece, across), size)
            self._row += 1

    def _table(self, name: str, table: Table) -> None:
        self._row += 1
        self._text(f"{name}. {table.caption}", bold=True)
        last, widths = len(table.rows), [_FIRST_WIDTH, *[_WIDTH] * (len(table.headings) - 1)]
        for number, row in enumerate([table.headings, *table.rows]):
            look = {
                "bold": not number or number - 1 in table.marked,
                "bottom": number in (0, last - table.footer, last),
            }
            for column, cell in enumerate(row):
                shown, mark = parts(cell)
                text = current_language().in_english(shown)
                if number and column >= table.labels and (found := _NUMBER.fullmatch(text)):
                    value = cell.value if isinstance(cell, Marked) else float(text.replace(",", "").replace("−", "-"))
                    digits = "#,##0" + re.sub(r"\d", "0", found[1] or "")
                    if mark:
                        digits += f'" {mark}"'
                    self._sheet.write_number(
                        self._row, column, exact_half(value), self._format(num_format=digits, **look)
                    )
                else:
                    side = "left" if column < table.labels else "right"
                    self._write_text(self._row, column, cell, self._format(align=side, text_wrap=True, **look))
            self._make_room(self._row, max(map(_lines, row, widths)))
            self._row += 1
        self._text(table.note, 9)

    def _picture(self, name: str, picture: Picture) -> None:
        png, (width, height) = picture.files.png, picture.files.inches
        scale = min(1, 8.5 / width)
        options = {"x_scale": scale, "y_scale": scale, "description": _paper.printable(picture.description)}
        self._sheet.insert_image(self._row + 1, 0, "figure.png", {"image_data": io.BytesIO(png), **options})
        self._row += math.ceil(scale * height * 72 / 15) + 2
        self._text(f"{name}. {picture.description}", 9)
