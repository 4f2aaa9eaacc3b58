"""Give each column of raw cells its type: numbers where they are numbers, labels where they are labels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _numbers
from sp_notebook.reading._cells import Cells, Grid
from sp_notebook.reading._choices import ChoiceNeeded, SpellingNeeded, way_out
from sp_notebook.reading._labels import cell_name, label
from sp_notebook.reading._levels import (
    LIKE_ITS_PEERS,
    MOST_LEVELS,
    are_measurements,
    are_numbered_in_parts,
    evenness,
    like_levels,
)
from sp_notebook.reading._misfits import first_misfit, misfit
from sp_notebook.reading._spellings import respelled
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_FIELD_BOOKS = [("block", "whole_plot", "sub_plot"), ("field_book",)]  # the first columns of each version
DECIMAL_MARKS = {".": "a decimal point, as in 1,234.5", ",": "a decimal comma, as in 1.234,5"}
_CODE = re.compile(r"(?m)^(0[0-9]+|[0-9]+[eE][0-9]+)$")  # 001, or the variety 2E1
# A currency may stand first. Letters need a space, or 12a would be a number.
_WITH_UNIT = re.compile(r"([$€£¥₹]|R\$)? ?[+\-−]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?( ?[%‰€$£]| ?°[CF]?| [^\W\d_]\S{0,9})?")
_PLUS_OR_MINUS = re.compile(r" ?(?:±|\+/?-) ?[0-9][0-9.,]*(?: ?[a-zA-Z]{1,4})?$")  # perhaps with letters of a test
_MOST_SPREAD = 20  # from the least to the greatest of numbers that plainly belong together
_TENTH = re.compile(r"[.,][123]0(?:\n|$)")
_LONG_ID = re.compile(r"(?m)^[0-9]{16,}$")  # too long for a float to tell apart


def typed(
    columns: Mapping[str, Cells], rows: Array, grid: Grid, decimal: str | None, notices: list[WordedNotice]
) -> pd.DataFrame:
    """The columns as a frame of numbers and labels, indexed by `rows`. `decimal` is the user's word on the mark."""
    written = [_Column(name, cells, rows) for name, cells in columns.items()]
    table = _Typing(written, grid, decimal, notices)
    if grid.parsed_with and not decimal and _numbers.OTHER[grid.parsed_with] in table.proved:
        raise SpellingNeeded
    typed_columns = {}
    for column in written:
        numbers = table.numbers(column)
        typed_columns[column.name] = table.labels(column) if numbers is None else numbers
    if table.missing:
        marks, counts = zip(*table.missing.values(), strict=True)
        size = Message("tidied.rows" if len(counts) == 1 else "tidied.cells", count=sum(counts))
        used = at_most(dict.fromkeys(chain(*marks)), 8)
        notices.append(noted(Message("tidied.missing", columns=at_most(table.missing, 8), marks=used, size=size)))
    if table.with_commas:
        notices.append(noted(Message("tidied.commas", columns=at_most(table.with_commas, 8))))
    return pd.DataFrame(typed_columns, index=rows, copy=False)


def _mostly_numbers(texts: Array) -> bool:
    """Whether at most half of these cells are words. A stored number has the blank text."""
    if 2 * np.count_nonzero(texts) <= len(texts):
        return True
    words = {text for text in {*texts} if not (_numbers.is_missing(text) or _numbers.looks_numeric(text.rstrip("% ")))}
    return 2 * sum(text in words for text in texts) <= len(texts)


def _unit_of(cells: Cells) -> str:
    """The unit that every number is written with. Doses such as '50 kg' recur, and stay labels."""
    written = (_WITH_UNIT.fullmatch(text) for text in cells.texts if not _numbers.is_missing(text))
    if not (first := next(written, None)) or bool(first[1]) == bool(first[2]):
        return ""
    unit, stored = first[1] or first[2], cells.numbers is not None and not np.isnan(cells.numbers).all()
    varied = len(cells.texts) - 1 > min(MOST_LEVELS, len(cells.codes) / 2)
    alike = not stored and all(own and own.groups() == first.groups() for own in written)
    return unit.strip() if alike and (varied or unit.strip() == "%") else ""


class _Column:
    """A column's cells, and its texts bare of what is written around their numbers: a unit, % or ± and a spread."""

    def __init__(self, name: str, cells: Cells, rows: Array) -> None:
        self.name, self.cells, self.rows = name, cells, rows
        self.unit, texts = _unit_of(cells), cells.texts
        self.has_spreads = not self.unit and any(map(_PLUS_OR_MINUS.search, texts[:20])) and self._is_measured()
        if self.has_spreads:
            texts = np.array([_PLUS_OR_MINUS.sub("", text) for text in texts], object)
        self.is_words = not (self.unit or _mostly_numbers(texts[cells.codes[:200]]))
        self.partly_percent = not (self.unit or self.is_words) and "%" in "".join(texts) and self._is_measured()
        if sign := "%" if self.partly_percent else self.unit:
            unsigned = (text if _numbers.is_missing(text) else text.replace(sign, "").strip() for text in texts)
            texts = np.fromiter(unsigned, object)
        self.bare = texts
        self.proved = set() if self.is_words else _numbers.proved(texts)  # the decimal marks that the column shows

    def _is_measured(self) -> bool:
        return are_measurements(self.cells.labels)

    def place(self, row: int) -> Message:
        """How a message names one of the cells."""
        if self.cells.addresses is None:
            return Message("tidied.row", row=str(self.rows[row]))
        return Message("tidied.cell", cell=cell_name(*self.cells.place(row)))


@dataclass(eq=False)
class _Typing:
    """The columns of one table, since each is read in the light of the others."""

    columns: list[_Column]
    grid: Grid
    decimal: str | None
    notices: list[WordedNotice]
    with_commas: list[str] = field(default_factory=list)
    missing: dict[str, tuple[list[str], int]] = field(default_factory=dict)  # each column's marks, and their count

    @cached_property
    def proved(self) -> set[str]:
        return {mark for column in self.columns for mark in column.proved}

    @cached_property
    def _points_seen(self) -> bool:
        return any("." in (_numbers.either(own.bare) or "") for own in self.columns if not own.is_words)

    def labels(self, column: _Column) -> Any:
        """The column as labels. Measurements that stay text get a caution, lest another become the outcome unseen."""
        name, cells = column.name, column.cells
        if cells.numbers is not None and self.grid.parsed_with:
            raise SpellingNeeded
        texts, codes = cells.spellings()
        labels = respelled(name, codes, pd.Index(texts, object), self.notices)
        if (row := first_misfit(cells)) is not None:
            kept = Message("tidied.not_numbers", column=name, place=column.place(row), misfit=misfit(cells[row]))
            self.notices.append(noted(kept, serious=True))
        return labels

    def numbers(self, column: _Column) -> Array | None:
        """The column as numbers, or None if it must stay text."""
        name, cells, texts = column.name, column.cells, column.bare
        if column.is_words or self._given_as_text(cells):
            return None
        notices: list[WordedNotice] = []  # held back, since the column may yet stay text
        mark = self.decimal or self._decimal_mark(column, notices)
        values = _numbers.parse(texts, mark)
        marks = [text for text in texts[np.isnan(values)] if text]
        joined = "\n".join(texts)
        if not all(map(_numbers.is_missing, marks)) or _LONG_ID.search(joined):
            return None
        numbers = cells.amounts(values)
        if (marks and np.isnan(numbers).all()) or self._are_levels(column, values, numbers):
            return None
        if "." in joined and "," in joined:
            self._check_marks(column, mark)
        if column.partly_percent:
            if (percentages := _in_percent(column, numbers, notices)) is None:
                return None
            numbers = percentages
        if column.has_spreads:
            row = int(cells.passing(_PLUS_OR_MINUS.search).argmax())
            dropped = Message("tidied.plus_or_minus", column=name, text=cells[row], place=column.place(row))
            notices.append(noted(dropped, serious=True))
        numbers = self._with_thousands(column, numbers, mark, notices)
        if marks:
            self.missing[name] = marks, int((np.isnan(values) & (texts != ""))[cells.codes].sum())
        if column.unit:
            key = "tidied.percent" if column.unit == "%" else "tidied.unit"
            notices.append(noted(Message(key, column=name, unit=column.unit)))
        if mark == "," and "," in joined:
            self.with_commas.append(name)
        self.notices += notices
        return _numbers.whole_if_all_are(numbers)

    def _with_thousands(self, column: _Column, numbers: Array, mark: str, notices: list[WordedNotice]) -> Array:
        """A spreadsheet that is given 880 and 1.093, for 1093, stores the second as a little over one."""
        stored = self.grid.sheet is not None and column.cells.numbers is not None
        settled = self.decimal == "." if stored else self.decimal is not None
        if settled or (small := _numbers.lost_thousands(numbers)) is None:
            return numbers
        mended = np.where(small, (1000 * numbers).round(), numbers)
        sizes, large = np.abs(mended[np.abs(mended) > 0]), ~small & (np.abs(numbers) > 0)
        one, other = int((small & (numbers % 1 > 0)).argmax()), int(large.argmax())
        where = {"column": column.name, "place": column.place(one), "other": column.place(other)}
        seen = Message("tidied.two_sizes", small=label(numbers[one]), large=label(numbers[other]), **where)
        alike = sizes.max() < _MOST_SPREAD * sizes.min()
        if self.decimal or (alike and len(np.unique(numbers[large])) > 1):
            way = way_out("decimal", "." if stored else mark)
            done = Message("tidied.thousands_put_back", count=int(small.sum()), value=label(mended[one]), way_out=way)
            notices.append(noted(seen, done, serious=True))
            return mended
        if alike and stored:
            choices = {",": f"{label(mended[one])} in the first", ".": "the numbers as they stand"}
            raise ChoiceNeeded(str(seen), "decimal", choices)
        notices.append(noted(seen, Message("tidied.thousands_left"), serious=True))
        return numbers

    def _decimal_mark(self, column: _Column, notices: list[WordedNotice]) -> str:
        """The column's own evidence first, then the table's, then what goes with the delimiter."""
        name, texts, delimiter = column.name, column.bare, self.grid.delimiter
        if column.proved or (doubtful := _numbers.either(texts)) is None:
            return min(column.proved, default=".")
        if len(self.proved) == 1:
            return min(self.proved)
        usual = "," if delimiter == ";" else "."
        doubt = "nothing else in the table tells which"
        if usual in "".join(text for text in texts if len(text) > 4):
            if not _numbers.thousands_likely(column.cells.amounts(_numbers.parse(texts, usual))):
                return usual
            doubt = "the column also has whole numbers in the hundreds"
        elif delimiter == ",":
            if self.proved or not self._points_seen:
                taken = Message("tidied.thousands_assumed", column=name, text=doubtful, way_out=way_out("decimal", ","))
                notices.append(noted(taken, serious=True))
            return "."
        raise ChoiceNeeded(
            f"In the column '{name}', {doubtful} could have a decimal mark or a thousands separator, and {doubt}.",
            "decimal",
            {mark: DECIMAL_MARKS[mark] for mark in (_numbers.OTHER[usual], usual)},
        )

    def _check_marks(self, column: _Column, mark: str) -> None:
        """Refuse a number that has the other decimal mark than most. If the user gave the mark, a caution will do."""
        name, cells = column.name, column.cells
        odd = _numbers.odd_marks(column.bare, np.bincount(cells.codes, minlength=len(cells.texts)), mark)
        if not odd.any():
            return
        at = int(odd[cells.codes].argmax())
        row, text = str(column.rows[at]), cells[at]
        if not self.decimal:
            raise SplitPlotError(
                f"In '{name}', row {row} has {text}, but most rows have the other decimal mark, so it would be read "
                "1,000 times out. Write it as the others are."
            )
        self.notices.append(noted(Message("tidied.other_mark", column=name, row=row, text=text), serious=True))

    def _are_levels(self, column: _Column, values: Array, numbers: Array) -> bool:
        """Whether the cells recur like a factor's levels, and would lose something as numbers: NA, 001, or 1.10."""
        texts = column.cells.texts[1:]
        joined = "\n".join(texts)
        if _TENTH.search(joined) and self._numbered_in_parts(column, numbers):
            return True
        coded = _CODE.search(joined) is not None
        if coded and len({*map(len, texts)}) == 1 and all(map(str.isdigit, texts)):
            return 2 * len(texts) <= len(numbers)  # padded to one width, however many
        varied = (len(pd.unique(own)) > MOST_LEVELS for own in (numbers[:1000], numbers))
        if not 0 < len(texts) <= MOST_LEVELS or any(varied):
            return False
        spelled, codes = column.cells.spellings()
        if len(spelled) > MOST_LEVELS:
            return False
        marks = np.isnan(values[1:]).sum()  # for a missing number
        merged = pd.factorize(numbers)[0]
        twins = len(spelled) - marks > merged.max() + 1  # two spellings of one number
        twins_apart = twins and (merged.max() == 0 or evenness(codes) >= evenness(merged))
        if (coded or marks or twins_apart) and like_levels(codes, self._groupings(column)):
            return True
        if twins and like_levels(merged):
            same = [text for text, value in zip(texts, values[1:], strict=True) if (values == value).sum() > 1]
            equal = Message("tidied.equal_as_numbers", column=column.name, labels=at_most(same or texts, 8))
            self.notices.append(noted(equal))
        return False

    def _numbered_in_parts(self, column: _Column, numbers: Array) -> bool:
        if self.grid.parsed_with and column.cells.numbers is not None:
            return False  # such a column is not parsed in bulk
        spelled, codes = column.cells.spellings()
        if not are_numbered_in_parts(spelled):
            return False
        merged = pd.factorize(numbers)[0]
        if len(spelled) > merged.max() + 1 > 1 and evenness(codes) < evenness(merged):
            return False  # 1.10 is a slip for 1.1
        return len(spelled) >= MOST_LEVELS or like_levels(codes, self._groupings(column))

    def _given_as_text(self, cells: Cells) -> bool:
        """A field book's levels were written by a program, so any that is not a plain number was given as text."""
        in_book = any(tuple(own.name for own in self.columns[: len(start)]) == start for start in _FIELD_BOOKS)
        if not in_book or cells.numbers is not None or len(cells.texts) > MOST_LEVELS or not cells.codes.all():
            return False
        mark = "." if self.grid.delimiter in (",", None) else ","  # a spreadsheet may have saved it again
        written = zip(cells.texts[1:], cells.values[1:], strict=True)
        plain = all(text.replace(mark, ".") in (label(value), str(value)) for text, value in written)
        return not plain and 2 * len(cells.texts[1:]) <= len(cells.codes) and evenness(cells.codes) >= LIKE_ITS_PEERS

    def _groupings(self, column: _Column) -> Iterator[Array]:
        return (other.cells.labels for other in self.columns[:12] if other is not column)


def _in_percent(column: _Column, numbers: Array, notices: list[WordedNotice]) -> Array | None:
    """A column in which only some numbers have a % sign, on one scale. None if the others could be on either."""
    signed = column.cells.passing(lambda text: "%" in text)
    bare = ~signed & ~np.isnan(numbers)
    if (scale := _numbers.percent_scale(numbers[bare], numbers[signed])) is None:
        return None
    if bare.any():
        one, other = int(signed.argmax()), int(np.where(bare, np.abs(numbers), -1).argmax())
        where = {"column": column.name, "place": column.place(one), "other": column.place(other)}
        mixed = Message("tidied.some_percent", text=column.cells[one], value=label(scale * numbers[other]), **where)
        notices.append(noted(mixed, serious=True))
    return np.where(bare, (scale * numbers).round(12), numbers)
