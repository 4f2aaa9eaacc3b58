"""A workbook's columns as their author saw them, where that differs from the values that it stores."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _numbers
from sp_notebook.reading._cells import Cells
from sp_notebook.reading._labels import cell_name, column_letters, label
from sp_notebook.reading._levels import are_measurements, are_numbered_in_parts, evenness
from sp_notebook.reading._misfits import MERGED, RECALCULATE, UNCALCULATED
from sp_notebook.reading._survey import CellFormat, Sheet, addresses_of
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

#: What the reader makes of a number below 11,000 that has the format of a date, a time or a duration.
_SMALL_DATE = re.compile(
    r"(?m)^(?:1899|19[0-2][0-9])-[0-9]{2}-|^(?:-?[0-9]+ days?, )?[0-9]+:[0-9]{2}:[0-9]{2}|^-?PT[0-9]"
)
_EARLY = 11_000  # days from 1900 to 1930
_LARGEST_DOSE = 1_000
_LONGEST_MERGE = 100  # rows of a merged cell that are looked at


def as_shown(columns: Mapping[str, Cells], sheet: Sheet, notices: list[WordedNotice]) -> dict[str, Cells]:
    """The columns with formats allowed for. A cell whose value is not known holds a mark that says why."""
    formulas = addresses_of(sheet.uncalculated).unique()
    copies = addresses_of(
        (row, column)
        for top, bottom, column in sheet.merged_down()
        for row in range(top + 1, min(bottom, top + _LONGEST_MERGE) + 1)
    ).unique()
    shown = dict(columns)
    for name, cells in columns.items():
        if cells.addresses is not None:
            cells = _numbers_for_dates(name, cells, sheet, notices)
            cells = _with_percent_signs(cells, sheet)
            cells = _with_last_zeros(cells, sheet)
            cells = _without_copies(name, cells, cells.rows_at(copies), notices)
            shown[name] = _with_formulas_marked(name, cells, cells.rows_at(formulas), notices)
    return shown


def hidden_columns(columns: Mapping[str, Cells], sheet: Sheet, notices: list[WordedNotice]) -> tuple[str, ...]:
    """The names of the columns that the sheet does not show."""
    hidden = {
        name: Message("tidied.hidden_column", column=name, letters=column_letters(cells.place(0)[1]))
        for name, cells in columns.items()
        if cells.addresses is not None
        and all(any(cells.place(row)[1] in span for span in sheet.hidden) for row in (0, len(cells.codes) // 2, -1))
    }
    if hidden:
        notices.append(noted(Message("tidied.hidden_columns", columns=at_most(hidden.values(), 8))))
    return tuple(hidden)


def _formatted(cells: Cells, sheet: Sheet, kind: CellFormat) -> tuple[Array, Array]:
    """The rows of a column that have a format, and the numbers stored in them."""
    numbers = sheet.formatted(kind)
    rows = cells.rows_at(numbers.index)
    return rows, numbers.reindex(cells.addresses).to_numpy()[rows]


def _cell_names(cells: Cells, rows: Array, most: int) -> list[str | Message]:
    return at_most((cell_name(*cells.place(row)) for row in rows), most, len(rows))


def _with_formulas_marked(name: str, cells: Cells, rows: Array, notices: list[WordedNotice]) -> Cells:
    """The column with a mark in those rows, whose formulas were saved without their results."""
    if not len(rows):
        return cells
    names = _cell_names(cells, rows, 3)
    message = Message("tidied.uncalculated_column", column=name, count=len(rows), cells=names, way_out=RECALCULATE)
    if cells.labels.any() and not are_measurements(cells.labels):
        raise SplitPlotError(str(message))  # among labels, the mark would pass for one more
    notices.append(noted(message, serious=True))
    return cells.with_values(rows, UNCALCULATED)


def _without_copies(name: str, cells: Cells, rows: Array, notices: list[WordedNotice]) -> Cells:
    """A merged label holds for each of its rows, but one measurement among single ones cannot be that of two plots."""
    if not len(rows):
        return cells
    measured = ~np.isnan(cells.amounts())
    rows = rows[measured[rows]]
    single = np.where(measured, cells.labels, 0)
    single[rows] = single[rows - 1] = 0
    if not len(rows) or np.count_nonzero(single) <= len(rows) or not are_measurements(single):
        return cells
    merged = Message("tidied.merged_measurement", column=name, cells=_cell_names(cells, rows, 8))
    notices.append(noted(merged, serious=True))
    return cells.with_values(rows, MERGED)


def _numbers_for_dates(name: str, cells: Cells, sheet: Sheet, notices: list[WordedNotice]) -> Cells:
    """Numbers that were given a date's format by mistake: they fit among the others, or fall before 1930."""
    if len(cells.texts) == 1:
        return cells
    others = np.zeros(0) if cells.numbers is None else cells.numbers[~np.isnan(cells.numbers)]
    if not _SMALL_DATE.search("\n".join(cells.texts[:50])) and not (len(others) and others.max() >= _EARLY):
        return cells
    rows, numbers = _formatted(cells, sheet, CellFormat.DATE)
    written = cells.codes[rows] > 0
    rows, numbers = rows[written], numbers[written]
    if not len(rows):
        return cells
    if len(others):
        spread = np.ptp(others)
        fits = (others.min() - spread <= numbers) & (numbers <= others.max() + spread)
        rows, numbers = rows[fits], numbers[fits]
    else:
        dated = any("-" in text[1:] for text in cells.texts)  # rather than times or durations, which may be meant
        limit = _EARLY if are_measurements(cells.labels) else _LARGEST_DOSE
        if not dated or numbers.max() > limit:
            return cells
    if len(rows):
        value, cell = label(numbers[0]), cell_name(*cells.place(rows[0]))
        undated = Message("tidied.date_format", column=name, count=len(rows), value=value, cell=cell)
        notices.append(noted(undated, serious=True))
    return cells.with_values(rows, numbers.tolist())


def _with_percent_signs(cells: Cells, sheet: Sheet) -> Cells:
    """A cell that shows 11% stores 0.11. It is written as shown, unless the rest of its column holds such fractions."""
    signs = "%" in "".join(cells.texts)
    if cells.numbers is None or not (signs or _on_two_scales(cells, np.abs(cells.numbers), sheet)):
        return cells
    rows, fractions = _formatted(cells, sheet, CellFormat.PERCENT)
    if not len(rows):
        return cells
    bare = np.delete(cells.numbers, rows)
    bare = bare[np.abs(bare) > 0]
    if not signs and (not len(bare) or _numbers.percent_scale(bare, 100 * fractions) == 100):
        return cells
    return cells.with_values(rows, [f"{label(100 * fraction)}%" for fraction in fractions])


def _on_two_scales(cells: Cells, sizes: Array, sheet: Sheet) -> bool:
    """Whether the least number has the format of a percentage, and a far greater one has not."""
    rows = np.flatnonzero(sizes > 0)
    if not len(rows):
        return False
    least, greatest = rows[sizes[rows].argmin()], rows[sizes[rows].argmax()]
    if sizes[least] > 10 or sizes[greatest] < 5 * sizes[least]:
        return False
    return [sheet.has_format(CellFormat.PERCENT, cells.place(row)) for row in (least, greatest)] == [True, False]


def _with_last_zeros(cells: Cells, sheet: Sheet) -> Cells:
    """The level 1.10 is stored as 1.1, and only its format tells it from the level 1.1."""
    if cells.numbers is None or len(cells.texts) > 1:
        return cells
    start = cells.numbers[:1000]
    if (start < 1).any() or (start % 1 == 0).any() or 2 * len(pd.unique(start)) > len(start):
        return cells
    codes, levels = pd.factorize(cells.numbers)
    tenths = np.isin((levels % 1).round(9), (0.1, 0.2, 0.3))
    counts = np.bincount(codes[codes >= 0])
    if not tenths.any() or evenness(codes) < 0.25:
        return cells
    doubled = len(levels) == 1 or counts[tenths].max() > 1.3 * counts.min()
    after_nine = np.isclose(levels % 1, 0.9).any()
    if not (doubled or after_nine or are_numbered_in_parts([f"{level:.2f}" for level in levels])):
        return cells
    rows, values = _formatted(cells, sheet, CellFormat.TWO_DECIMALS)
    if not len(rows):
        return cells
    written = [f"{value:.2f}" if round(value, 2) == value else value for value in values.tolist()]
    shown = cells.with_values(rows, written)
    texts, spelled = shown.spellings()
    if len(texts) > len(levels) > 1 and evenness(spelled) <= evenness(codes):
        return cells  # one level, formatted in two ways
    return shown if are_numbered_in_parts(texts) else cells
