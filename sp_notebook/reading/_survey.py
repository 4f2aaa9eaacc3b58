"""What is learnt of a workbook before the real reader allocates anything.

That reader holds a sheet as a full rectangle, so one stray cell far away, one repeat count or one long shared string
can turn a small file into gigabytes. It also reads an error cell as a blank, and says nothing of formulas,
hidden columns or number formats.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError

Place = tuple[int, int]  # a row and a column, from 0
ADDRESSES_IN_A_ROW = 2**16  # more than the columns of any sheet
_LAST_DAY = 2_958_465  # 31 December 9999, as a spreadsheet counts
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.I)


class CellFormat(Enum):
    """The number formats under which a cell shows something other than the number that it stores."""

    PERCENT = auto()
    DATE = auto()  # or a time, or a duration
    TWO_DECIMALS = auto()


_BUILT_IN = {
    **dict.fromkeys([2, 4, 39, 40], CellFormat.TWO_DECIMALS),
    **dict.fromkeys([9, 10], CellFormat.PERCENT),
    **dict.fromkeys([*range(14, 23), 45, 46, 47], CellFormat.DATE),
}


def excel_format(number: int, codes: Mapping[int, str]) -> CellFormat | None:
    """The kind of one of Excel's numbered formats. `codes` are the workbook's own, such as '0.0%'."""
    if number not in codes:
        return _BUILT_IN.get(number)
    code = _LITERAL.sub("", codes[number]).partition(";")[0].strip().lower()
    if "%" in code:
        return CellFormat.PERCENT
    if re.search("[dmyhs]", code):
        return CellFormat.DATE
    return CellFormat.TWO_DECIMALS if code.endswith(".00") else None


def is_on_calendar(number: float) -> bool:
    """Whether the reader can make a date or a duration of this number. It fails on some of the others."""
    return abs(number) <= _LAST_DAY


def addresses_of(places: Iterable[Place]) -> pd.Index:
    """Places on a sheet as single numbers, which are quick to look up."""
    return pd.Index(np.fromiter((row * ADDRESSES_IN_A_ROW + column for row, column in places), np.int64))


@dataclass
class Sheet:
    """The survey of one sheet."""

    too_large: bool = False  # then the reader is given the workbook with this sheet emptied
    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # where the reader does not report them
    hidden: list[range] = field(default_factory=list)  # of columns
    uncalculated: list[Place] = field(default_factory=list)  # formulas that were saved without a result
    #: Finds the numbers stored in the cells that have a format. That is slow, so it waits until a column is in doubt.
    search: Callable[[CellFormat], dict[Place, float]] = lambda _: {}
    look_up: Callable[[CellFormat, Place], bool] | None = None  # a quick way to ask about one cell, if there is one
    _found: dict[CellFormat, pd.Series] = field(default_factory=dict)

    def formatted(self, kind: CellFormat) -> pd.Series:
        """The numbers stored in the cells that have that kind of format, by address."""
        if kind not in self._found:
            numbers = self.search(kind)
            self._found[kind] = pd.Series(np.fromiter(numbers.values(), float), addresses_of(numbers))
        return self._found[kind]

    def has_format(self, kind: CellFormat, place: Place) -> bool:
        """Whether the cell has that kind of number format."""
        return self.look_up(kind, place) if self.look_up else addresses_of([place])[0] in self.formatted(kind).index

    def merged_down(self) -> list[tuple[int, int, int]]:
        """The first row, the last row and the column of each cell that is merged down a single column."""
        return [(top, bottom, left) for (top, left), (bottom, right) in self.merged if left == right]


def unpacks_too_far() -> SplitPlotError:
    """The error for a workbook that is too large once it is unpacked."""
    return SplitPlotError(
        f"The workbook unpacks to more than the limit of {_limits.UNPACKED_BYTES // 10**6} MB. Copy the sheet "
        "with the trial to a workbook of its own, or save it as CSV."
    )
