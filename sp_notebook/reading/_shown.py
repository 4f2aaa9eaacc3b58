"""A workbook's columns as their author saw them, where that differs from the values that it stores."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.reading import _numbers
from sp_notebook.reading._cells import Cells, addresses_of
from sp_notebook.reading._labels import cell_name, label
from sp_notebook.reading._levels import are_measurements, are_numbered_in_parts, evenness
from sp_notebook.reading._misfits import MERGED, RECALCULATE, UNCALCULATED
from sp_notebook.reading._survey import CellFormat, Place, Sheet
from sp_notebook.text._words import counted, listed

#: What the reader makes of a number below 11,000 that has the format of a date, a time or a duration.
_SMALL_DATE = re.compile(
    r"(?m)^(?:1899|19[0-2][0-9])-[0-9]{2}-|^(?:-?[0-9]+ days?, )?[0-9]+:[0-9]{2}:[0-9]{2}|^-?PT[0-9]"
)
_EARLY = 11_000  # days from 1900 to 1930
_LARGEST_DOSE = 1_000
_LONGEST_MERGE = 100  # rows of a merged cell that are looked at

#: The rows of a column that have a format, and the numbers stored in them.
_Formatted = Callable[[Cells, CellFormat], tuple[Array, Array]]


def as_shown(columns: Mapping[str, Cells], sheet: Sheet, notices: list[Notice]) -> dict[str, Cells]:
    """The columns with formats allowed for. A cell whose value is not known holds a mark that says why."""

    @cache
    def stored(kind: CellFormat) -> tuple[Array, Array]:
        numbers = sheet.formatted(kind)
        return addresses_of(numbers), np.fromiter(numbers.values(), float)

    def formatted(cells: Cells, kind: CellFormat) -> tuple[Array, Array]:
        addresses, numbers = stored(kind)
        rows, found = cells.rows_at(addresses)
        return rows, numbers[found]

    formulas = np.unique(addresses_of(sheet.uncalculated))
    copies = addresses_of({
        (row, left)
        for (top, left), (bottom, right) in sheet.merged
        if left == right
        for row in range(top + 1, min(bottom, top + _LONGEST_MERGE) + 1)
    })  # fmt: skip
    shown = dict(columns)
    for name, cells in columns.items():
        if cells.addresses is None:
            continue
        cells = _numbers_for_dates(name, cells, formatted, notices)
        if cells.numbers is not None:
            cells = _with_percent_signs(cells, cells.numbers, sheet, formatted)
        if cells.numbers is not None:
            cells = _with_last_zeros(cells, cells.numbers, formatted)
        cells = _without_copies(name, cells, cells.rows_at(copies)[0], notices)
        shown[name] = _with_formulas_marked(name, cells, cells.rows_at(formulas)[0], notices)
    return shown


def hidden_columns(columns: Mapping[str, Cells], sheet: Sheet, notices: list[Notice]) -> tuple[str, ...]:
    """The names of the columns that the sheet does not show."""
    hidden = {
        name: cell_name(0, cells.place(0)[1])[:-1]
        for name, cells in columns.items()
        if cells.addresses is not None
        and all(any(cells.place(row)[1] in span for span in sheet.hidden) for row in (0, len(cells.codes) // 2, -1))
    }
    if hidden:
        names = listed(f"'{name}' (column {letters})" for name, letters in hidden.items())
        notices.append(Notice(f"Hidden on the sheet: {names}. A visible column is taken as the outcome first."))
    return tuple(hidden)


def uncalculated(where: str, places: Sequence[Place]) -> str:
    """What to tell the author of formulas that were saved without their results."""
    cells = listed((cell_name(*place) for place in places), 3, len(places))
    return f"{where} has {counted(len(places), 'formula')} with no stored value: {cells}. {RECALCULATE}"


def _with_formulas_marked(name: str, cells: Cells, rows: Array, notices: list[Notice]) -> Cells:
    if not len(rows):
        return cells
    message = uncalculated(f"The column '{name}'", [cells.place(row) for row in rows])
    if cells.labels.any() and not are_measurements(cells.labels):
        raise SplitPlotError(message)  # among labels, the mark would pass for one more
    notices.append(caution(message))
    return cells.with_values(rows, UNCALCULATED)


def _without_copies(name: str, cells: Cells, rows: Array, notices: list[Notice]) -> Cells:
    """A merged label holds for each of its rows, but one measurement among single ones cannot be that of two plots."""
    if not len(rows):
        return cells
    measured = ~np.isnan(cells.amounts())
    rows = rows[measured[rows]]
    single = np.where(measured, cells.labels, 0)
    single[rows] = single[rows - 1] = 0
    if not len(rows) or np.count_nonzero(single) <= len(rows) or not are_measurements(single):
        return cells
    merged = listed(cell_name(*cells.place(row)) for row in rows)
    notices.append(
        caution(f"'{name}' cannot be analysed, since a measurement is merged down into {merged}. "
                "Unmerge the cells, and give each row its own value or a blank.")
    )  # fmt: skip
    return cells.with_values(rows, MERGED)


def _numbers_for_dates(name: str, cells: Cells, formatted: _Formatted, notices: list[Notice]) -> Cells:
    """Numbers that were given a date's format by mistake: they fit among the others, or fall before 1930."""
    if len(cells.texts) == 1:
        return cells
    others = np.zeros(0) if cells.numbers is None else cells.numbers[~np.isnan(cells.numbers)]
    if not _SMALL_DATE.search("\n".join(cells.texts[:50])) and not (len(others) and others.max() >= _EARLY):
        return cells
    rows, numbers = formatted(cells, CellFormat.DATE)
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
        notices.append(
            caution(f"In '{name}', {counted(len(rows), 'number')} had the format of a date or a time. The numbers "
                    f"themselves were read, such as {label(numbers[0])} in {cell_name(*cells.place(rows[0]))}.")
        )  # fmt: skip
    return cells.with_values(rows, numbers.tolist())


def _with_percent_signs(cells: Cells, numbers: Array, sheet: Sheet, formatted: _Formatted) -> Cells:
    """A cell that shows 11% stores 0.11. It is written as shown, unless the rest of its column holds such fractions."""
    signs = "%" in "".join(cells.texts)
    if not signs and not _on_two_scales(cells, np.abs(numbers), sheet):
        return cells
    rows, fractions = formatted(cells, CellFormat.PERCENT)
    if not len(rows):
        return cells
    bare = np.delete(numbers, rows)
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


def _with_last_zeros(cells: Cells, numbers: Array, formatted: _Formatted) -> Cells:
    """The level 1.10 is stored as 1.1, and only its format tells it from the level 1.1."""
    start = numbers[:1000]
    if len(cells.texts) > 1 or (start < 1).any() or (start % 1 == 0).any() or 2 * len(pd.unique(start)) > len(start):
        return cells
    codes, levels = pd.factorize(numbers)
    tenths = np.isin((levels % 1).round(9), (0.1, 0.2, 0.3))
    counts = np.bincount(codes[codes >= 0])
    if not tenths.any() or counts.min() < 0.25 * counts.max():
        return cells
    doubled = len(levels) == 1 or counts[tenths].max() > 1.3 * counts.min()
    after_nine = np.isclose(levels % 1, 0.9).any()
    if not (doubled or after_nine or are_numbered_in_parts([f"{level:.2f}" for level in levels])):
        return cells
    rows, values = formatted(cells, CellFormat.TWO_DECIMALS)
    if not len(rows):
        return cells
    shown = cells.with_values(
        rows, [f"{value:.2f}" if round(value, 2) == value else value for value in values.tolist()]
    )
    texts = pd.Series([label(shown[row]) for row in np.flatnonzero(codes >= 0).tolist()])
    apart = texts.nunique() > len(levels) > 1
    if apart and evenness(pd.factorize(texts)[0]) <= evenness(codes):
        return cells  # one level, formatted in two ways
    return shown if are_numbered_in_parts({*texts}) else cells
