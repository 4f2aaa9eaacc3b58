"""A sheet held by columns, each distinct text once, so that a rule costs what the labels do and not the rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._survey import ADDRESSES_IN_A_ROW, Place, Sheet

BLANK, NUMBER, MISSING_MARK, WORD = range(4)

_PROTECTED = re.compile(r"'+[=+\-@]")


def too_many_cells(what: str = "The table") -> SplitPlotError:
    """The error for a table or a sheet that is `too_large`."""
    return SplitPlotError(
        f"{what} spans more than the limit of {_limits.FILE_CELLS:,} cells or {_limits.FILE_COLUMNS:,} "
        "columns. Delete stray cells and unused columns, or load it with pandas and pass the DataFrame."
    )


def too_large(rows: int, columns: int) -> bool:
    """Whether a rectangle of this size is past the limits on cells or columns."""
    return rows * columns > _limits.FILE_CELLS or columns > _limits.FILE_COLUMNS


def _tidy(text: str, delimited: bool) -> str:
    text = _numbers.in_ascii(trimmed(text))
    # In a text file, an apostrophe protects what looks like a formula.
    return text[1:] if delimited and _PROTECTED.match(text) else text


def _are_tidy(texts: Iterable[str]) -> bool:
    """Whether one look at them all shows that `_tidy` would change none."""
    joined = "|".join(texts)
    return joined.isascii() and joined.isprintable() and " " not in joined and "'" not in joined


@dataclass(frozen=True, eq=False)
class Cells:
    """One column of a grid. Each cell is a text, a stored number or blank."""

    codes: Array  # each row's place in `texts`
    texts: Array  # distinct and trimmed. The first is "", which a blank and a stored number both point to
    numbers: Array | None = None  # the cells stored as numbers, and NaN for the rest
    addresses: Array | None = None  # where each cell is on a workbook's sheet, as `addresses_of` numbers it

    @classmethod
    def coded(cls, codes: Array, distinct: Sequence[str], delimited: bool) -> Cells:
        """A column from each row's place among `distinct` texts, which are tidied."""
        if not _are_tidy(distinct):
            distinct = [_tidy(text, delimited) for text in distinct]
        places, texts = pd.factorize(np.array(["", *distinct], object))
        return cls(places[1:].astype(np.min_scalar_type(len(texts)))[codes], texts)

    @classmethod
    def of_texts(cls, values: Array) -> Cells:
        """A column from the cells of a delimited file."""
        codes, distinct = pd.factorize(values)
        return cls.coded(codes, distinct, delimited=True)

    @classmethod
    def to_be_stacked(cls, values: Array) -> Cells:
        """As `of_texts`, but a text may stand twice until `stacked` merges them. Ids are then hashed only once."""
        if not _are_tidy(values.tolist()):
            return cls.of_texts(values)
        return cls(np.arange(1, len(values) + 1), np.concatenate([np.array([""], object), values]))

    @classmethod
    def of_numbers(cls, numbers: Array, gap: str = "") -> Cells:
        """A column of stored numbers, in which NaN stands for the text `gap`."""
        codes = np.isnan(numbers).view(np.uint8) if gap else np.zeros(len(numbers), np.uint8)
        return cls(codes, np.array(["", gap] if gap else [""], object), numbers)

    @classmethod
    def of_values(cls, values: Array, width: int = 1, delimited: bool = False) -> list[Cells]:
        """Columns from cells given row by row, which are overwritten. Numbers stay numbers, and the rest is text."""
        types = np.fromiter(map(type, values), object, len(values))
        rest = np.flatnonzero(types != np.array(float, object))  # the positions of the cells that are no number
        rest = rest[types[rest] != np.array(int, object)]
        places = (rest % width).astype(np.int16)
        rest = rest[np.argsort(places, kind="stable")]  # column by column
        ends = np.bincount(places, minlength=width).cumsum()
        written, values[rest] = values[rest], np.nan
        numbers, columns = values.astype(float).reshape(-1, width).T, []
        for own, (start, stop) in zip(numbers, pairwise([0, *ends]), strict=True):
            found, distinct = pd.factorize(written[start:stop])
            texts = cls.coded(found, [label(value) for value in distinct], delimited)
            codes = np.zeros(len(own), texts.codes.dtype)
            codes[rest[start:stop] // width] = texts.codes
            columns.append(cls(codes, texts.texts, own.copy() if stop - start < len(own) else None))
        return columns

    @classmethod
    def stacked(cls, pieces: Sequence[Cells]) -> Cells:
        """One column with the pieces under one another."""
        places, texts = pd.factorize(np.concatenate([piece.texts for piece in pieces]))
        own = np.split(places.astype(np.min_scalar_type(len(texts))), np.cumsum([len(p.texts) for p in pieces]))
        codes = np.concatenate([piece.each(place) for place, piece in zip(own, pieces, strict=False)])

        def joined(parts: list[Array | None], absent: float) -> Array | None:
            if all(part is None for part in parts):
                return None
            padded = zip(parts, pieces, strict=True)
            return np.concatenate([np.full(len(own.codes), absent) if part is None else part for part, own in padded])

        numbers, addresses = [own.numbers for own in pieces], [own.addresses for own in pieces]
        return cls(codes, texts, joined(numbers, np.nan), joined(addresses, -1))

    def __getitem__(self, row: int) -> Any:
        return self.texts[self.codes[row]] if self.numbers is None or np.isnan(self.numbers[row]) else self.numbers[row]

    def each(self, values: Array) -> Array:
        """For each row, the value of its text. A long column of stored numbers has next to no texts."""
        if self.numbers is None:
            return values.take(self.codes)
        return self._written_over(np.full(len(self.codes), values[0], values.dtype), values)

    def _written_over(self, out: Array, values: Array) -> Array:
        out[self._written] = values[self.codes[self._written]]
        return out

    @cached_property
    def _written(self) -> Array:
        """The rows that hold a text."""
        return np.flatnonzero(self.codes > 0)

    def take(self, rows: Array | slice) -> Cells:
        """Those rows, with only the texts that they use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[0] = used[codes[codes > 0]] = True
        places = (used.cumsum() - 1).astype(codes.dtype)
        part = Cells(codes, self.texts, None if self.numbers is None else self.numbers[rows])
        addresses = None if self.addresses is None else self.addresses[rows]
        return Cells(part.each(places), self.texts[used], part.numbers, addresses)

    def place(self, row: int) -> Place:
        """Where a cell of a workbook is on its sheet."""
        assert self.addresses is not None
        return divmod(int(self.addresses[row]), ADDRESSES_IN_A_ROW)

    def rows_at(self, addresses: pd.Index) -> Array:
        """The rows that are among those cells of the sheet."""
        return np.flatnonzero(addresses.get_indexer(self.addresses) >= 0) if len(addresses) else np.zeros(0, int)

    def passing(self, test: Callable[[str], object]) -> Array:
        """For each row, whether its text passes the test."""
        return np.array([bool(test(text)) for text in self.texts])[self.codes]

    def with_values(self, rows: Array, values: Any) -> Cells:
        """The column with other texts or numbers in those rows."""
        cells = self.texts[self.codes]
        if self.numbers is not None:
            stored = ~np.isnan(self.numbers)
            cells[stored] = self.numbers[stored]
        cells[rows] = values
        return replace(Cells.of_values(cells)[0], addresses=self.addresses)

    @cached_property
    def values(self) -> Array:
        """Each text as a number under either decimal mark, or NaN."""
        values = _numbers.parse(self.texts, ".")
        if (rest := np.isnan(values))[1:].any():
            values[rest] = _numbers.parse(self.texts[rest], ",")
        return values

    def kinds(self) -> Array:
        """For each row: BLANK, NUMBER, MISSING_MARK or WORD."""
        own, rest = np.full(len(self.texts), NUMBER, np.int8), np.isnan(self.values)
        own[rest] = WORD
        if _numbers.any_missing(self.texts[1:]):
            own[rest] = [MISSING_MARK if _numbers.is_missing(text) else WORD for text in self.texts[rest]]
        own[0] = BLANK
        if self.numbers is None:
            return self.each(own)
        return self.each(own) + ~np.isnan(self.numbers)  # a stored number has the blank text, and BLANK + 1 is NUMBER

    def amounts(self, values: Array | None = None) -> Array:
        """Each row's number, however it is stored, or NaN. `values` are those of the texts, if not the usual."""
        values = self.values if values is None else values
        return self.each(values) if self.numbers is None else self._written_over(self.numbers.copy(), values)

    @cached_property
    def labels(self) -> Array:
        """A code for each row, the same for equal cells however they are stored."""
        values = self.amounts()
        return np.where(np.isnan(values), self.codes, len(self.texts) + pd.factorize(values)[0])

    def spellings(self) -> tuple[Array, Array]:
        """The distinct cells as text, and each row's place among them: -1 for a blank."""
        if self.numbers is None:
            return self.texts[1:], self.codes.astype(int) - 1
        found, distinct = pd.factorize(self.numbers)
        places, texts = pd.factorize(np.array([*self.texts, *map(label, distinct)], object))  # 2 may also be '2'
        return texts[1:], places[np.where(found < 0, self.codes, len(self.texts) + found)] - 1


@dataclass(frozen=True, eq=False)
class Grid:
    """Every cell of a file or a sheet, titles and notes included."""

    columns: list[Cells]
    row_numbers: Array  # as a spreadsheet shows them
    lengths: Array  # how many cells each row of the file had
    delimiter: str | None = None
    parsed_with: str | None = None  # the decimal mark, if numbers written as text were parsed in bulk
    sheet: Sheet | None = None  # the survey, if the cells are a workbook's

    @classmethod
    def of_rows(cls, rows: list[list[Any]], delimiter: str | None = None) -> Grid:
        """Text from a delimited file, or the values of a workbook."""
        lengths = np.fromiter(map(len, rows), int, len(rows))
        width = int(lengths.max(initial=0))
        if too_large(len(rows), width):
            raise too_many_cells()
        padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in rows)
        values = np.fromiter(chain.from_iterable(padded), object, len(rows) * width)
        if delimiter or not width:
            columns = [Cells.of_texts(values[place::width]) for place in range(width)]
        else:
            columns = Cells.of_values(values, width)
        return cls(columns, np.arange(len(rows)) + 1, lengths, delimiter)

    @classmethod
    def of_sheet(cls, rows: list[list[Any]], sheet: Sheet) -> Grid:
        """The values of a workbook, each with its address."""
        grid, first = cls.of_rows(rows), np.arange(len(rows), dtype=np.int64) * ADDRESSES_IN_A_ROW
        columns = [replace(cells, addresses=first + place) for place, cells in enumerate(grid.columns)]
        return replace(grid, columns=columns, sheet=sheet)

    def stacked(self, *others: Grid) -> Grid:
        """With other grids beneath, padded to one width."""
        grids = [self, *others]

        def column(grid: Grid, place: int) -> Cells:
            blank = Cells(np.zeros(len(grid.lengths), np.uint8), np.array([""], object))
            return grid.columns[place] if place < len(grid.columns) else blank

        width = max(len(grid.columns) for grid in grids)
        return replace(
            self,
            columns=[Cells.stacked([column(grid, place) for grid in grids]) for place in range(width)],
            row_numbers=np.concatenate([grid.row_numbers for grid in grids]),
            lengths=np.concatenate([grid.lengths for grid in grids]),
        )

    @cached_property
    def kinds(self) -> Array:
        """Rows by columns: BLANK, NUMBER, MISSING_MARK or WORD."""
        return np.array([column.kinds() for column in self.columns], np.int8).reshape(-1, len(self.lengths)).T

    @cached_property
    def filled(self) -> Array:
        """Rows by columns: whether the cell holds anything."""
        return self.kinds != BLANK

    @cached_property
    def widths(self) -> Array:
        """How many cells of each row are filled."""
        return self.filled.sum(1, np.int16)

    @cached_property
    def leads(self) -> Array:
        """The first column that each row fills."""
        return self.filled.argmax(1)

    def row(self, row: int) -> list[str]:
        """The cells of one row, as text."""
        return [label(column[row]) for column in self.columns]

    def numeric(self, rows: Array) -> Array:
        """Which columns hold mostly numbers in the first of those rows."""
        kinds = self.kinds[rows[:50]]
        return (kinds == NUMBER).sum(0) > (kinds > NUMBER).sum(0)

    def recurs(self, row: int, among: Array, columns: Array | bool = True) -> Array:
        """For each of `columns` (a mask) that the row fills, whether its cell comes again in the rows `among`."""
        labels = (self.columns[place].labels for place in np.flatnonzero(columns & self.filled[row]))
        return np.array([(own[among] == own[row]).any() for own in labels], bool)
