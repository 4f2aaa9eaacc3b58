"""Give each column of raw cells its type: numbers where they are numbers, labels where they are labels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.reading import _numbers
from sp_notebook.reading._cells import Cells, Grid
from sp_notebook.reading._choices import ChoiceNeeded, SpellingNeeded
from sp_notebook.reading._labels import cell_name, label
from sp_notebook.reading._levels import (
    LIKE_ITS_PEERS,
    MOST_LEVELS,
    are_measurements,
    are_numbered_in_parts,
    evenness,
    like_levels,
)
from sp_notebook.reading._misfits import misfit_notice
from sp_notebook.reading._spellings import respelled
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import counted, quoted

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
    columns: Mapping[str, Cells], rows: Array, grid: Grid, decimal: str | None, notices: list[Notice]
) -> pd.DataFrame:
    """The columns as a frame of numbers and labels, indexed by `rows`. `decimal` is the user's word on the mark."""
    table = _Typing(columns, rows, grid, decimal, notices)
    if grid.parsed_with and not decimal and _numbers.OTHER[grid.parsed_with] in table.proved:
        raise SpellingNeeded
    typed_columns = {}
    for name, cells in columns.items():
        numbers = table.numbers(name, cells) if name in table.evidence else None
        typed_columns[name] = table.labels(name, cells) if numbers is None else numbers
        if numbers is None:
            notices += misfit_notice(name, cells, partial(table.cell, cells))
    if table.missing:
        marks, counts = zip(*table.missing.values(), strict=True)
        size = Message("tidied.rows" if len(counts) == 1 else "tidied.cells", count=sum(counts))
        written = at_most(dict.fromkeys(chain(*marks)), 8)
        notices.append(noted(Message("tidied.missing", columns=at_most(table.missing, 8), marks=written, size=size)))
    if table.with_commas:
        notices.append(noted(Message("tidied.commas", columns=at_most(table.with_commas, 8))))
    return pd.DataFrame(typed_columns, index=rows, copy=False)


def _mostly_numbers(texts: Array) -> bool:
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


def _bare(cells: Cells, unit: str) -> Array | None:
    """The texts without what is written around their numbers, or None for a column of words."""
    texts = cells.texts
    if not unit and any(map(_PLUS_OR_MINUS.search, texts[:20])) and are_measurements(cells.labels):
        texts = np.array([_PLUS_OR_MINUS.sub("", text) for text in texts], object)
    if not (unit or _mostly_numbers(texts[cells.codes[:200]])):
        return None
    if not unit and "%" in "".join(texts) and are_measurements(cells.labels):
        unit = "%"
    if not unit:
        return texts
    return np.array([text if _numbers.is_missing(text) else text.replace(unit, "").strip() for text in texts], object)


def _spellings(cells: Cells) -> tuple[Array, Array]:
    """The distinct cells as text, and each row's place among them: -1 for a blank."""
    if cells.numbers is None:
        return cells.texts[1:], cells.codes.astype(int) - 1
    found, distinct = pd.factorize(cells.numbers)
    places, texts = pd.factorize(np.array([*cells.texts, *map(label, distinct)], object))  # 2 may be there as '2' too
    return texts[1:], places[np.where(found < 0, cells.codes, len(cells.texts) + found)] - 1


@dataclass(eq=False)
class _Typing:
    columns: Mapping[str, Cells]
    rows: Array
    grid: Grid
    decimal: str | None
    notices: list[Notice]

    def __post_init__(self) -> None:
        self.with_commas: list[str] = []
        self.missing: dict[str, tuple[list[str], int]] = {}  # each column's marks, and how many cells have one
        self.units = {name: _unit_of(cells) for name, cells in self.columns.items()}
        bare = {name: _bare(cells, self.units[name]) for name, cells in self.columns.items()}
        self.bare = {name: texts for name, texts in bare.items() if texts is not None}
        self.evidence = {name: _numbers.proved(texts) for name, texts in self.bare.items()}
        self.proved = {mark for marks in self.evidence.values() for mark in marks}

    @cached_property
    def _points_seen(self) -> bool:
        return any("." in (_numbers.either(texts) or "") for texts in self.bare.values())

    def cell(self, cells: Cells, row: int) -> str:
        """How a message names one of a column's cells."""
        return f"row {self.rows[row]}" if cells.addresses is None else f"cell {cell_name(*cells.place(row))}"

    def labels(self, name: str, cells: Cells) -> Any:
        if cells.numbers is not None and self.grid.parsed_with:
            raise SpellingNeeded
        texts, codes = _spellings(cells)
        return respelled(name, codes, pd.Index(texts, object), self.notices)

    def numbers(self, name: str, cells: Cells) -> Array | None:
        """The column as numbers, or None if it must stay text."""
        if self._given_as_text(cells):
            return None
        texts, notices = self.bare[name], list[Notice]()
        mark = self.decimal or self._decimal_mark(name, cells, notices)
        values = _numbers.parse(texts, mark)
        marks = [text for text in texts[np.isnan(values)] if text]
        joined = "\n".join(texts)
        if not all(map(_numbers.is_missing, marks)) or _LONG_ID.search(joined):
            return None
        numbers = cells.amounts(values)
        if (marks and np.isnan(numbers).all()) or self._are_levels(name, cells, values, numbers):
            return None
        if "." in joined and "," in joined:
            self._check_marks(name, cells, mark)
        written = "" if texts is cells.texts or self.units[name] else "".join(cells.texts)
        if "%" in written:
            if (percentages := self._in_percent(name, cells, numbers, notices)) is None:
                return None
            numbers = percentages
        if written and any(map(_PLUS_OR_MINUS.search, cells.texts)):
            row = int(np.array([bool(_PLUS_OR_MINUS.search(text)) for text in cells.texts])[cells.codes].argmax())
            notices.append(
                caution(f"In '{name}', only the number before ± was read, as from '{cells[row]}' in "
                        f"{self.cell(cells, row)}. Each must be one plot's value, not a mean over replicates.")
            )  # fmt: skip
        numbers = self._with_thousands(name, cells, numbers, mark, notices)
        if marks:
            self.missing[name] = marks, int((np.isnan(values) & (texts != ""))[cells.codes].sum())
        if (unit := self.units[name]) == "%":
            notices.append(noted(Message("tidied.percent", column=name)))
        elif unit:
            notices.append(noted(Message("tidied.unit", column=name, unit=unit)))
        if mark == "," and "," in joined:
            self.with_commas.append(name)
        self.notices += notices
        whole = all((part == part.round()).all() for part in (numbers[:100], numbers))
        return numbers.astype(np.int64) if whole and np.abs(numbers).max() < 2**53 else numbers

    def _in_percent(self, name: str, cells: Cells, numbers: Array, notices: list[Notice]) -> Array | None:
        """A column in which only some numbers have a % sign, on one scale. None if the others could be on either."""
        signed = np.array(["%" in text for text in cells.texts])[cells.codes]
        bare = ~signed & ~np.isnan(numbers)
        if (scale := _numbers.percent_scale(numbers[bare], numbers[signed])) is None:
            return None
        if bare.any():
            one, other = int(signed.argmax()), int((bare & (np.abs(numbers) >= np.abs(numbers[bare]).max())).argmax())
            notices.append(
                caution(f"In '{name}', some numbers are shown as per cent, like {cells[one]} in "
                        f"{self.cell(cells, one)}, and some are not. All were read as percentages, so "
                        f"{self.cell(cells, other)} is {label(scale * numbers[other])}%.")
            )  # fmt: skip
        return np.where(bare, (scale * numbers).round(12), numbers)

    def _with_thousands(self, name: str, cells: Cells, numbers: Array, mark: str, notices: list[Notice]) -> Array:
        """A spreadsheet that is given 880 and 1.093, for 1093, stores the second as a little over one."""
        stored = self.grid.sheet is not None and cells.numbers is not None
        settled = self.decimal == "." if stored else self.decimal is not None
        if settled or (small := _numbers.lost_thousands(numbers)) is None:
            return numbers
        mended = np.where(small, (1000 * numbers).round(), numbers)
        sizes, large = np.abs(mended[np.abs(mended) > 0]), ~small & (np.abs(numbers) > 0)
        one, other = int((small & (numbers % 1 > 0)).argmax()), int(large.argmax())
        seen = (
            f"In '{name}', {self.cell(cells, one)} has {label(numbers[one])} but {self.cell(cells, other)} has "
            f"{label(numbers[other])}, as if a thousands separator had been taken for a decimal mark."
        )
        alike = sizes.max() < _MOST_SPREAD * sizes.min()
        if self.decimal or (alike and len(np.unique(numbers[large])) > 1):
            own = "." if stored else mark
            way = either(f"give decimal={own!r}", "choose the decimal mark under 'The table was read wrongly'")
            notices.append(
                caution(f"{seen} {counted(int(small.sum()), 'number')} like the first had the thousands put back, as "
                        f"in {label(mended[one])}. If that is wrong, {way}.")
            )  # fmt: skip
            return mended
        if alike and stored:
            choices = {",": f"{label(mended[one])} in the first", ".": "the numbers as they stand"}
            raise ChoiceNeeded(seen, "decimal", choices)
        notices.append(caution(f"{seen} They were read as they stand, so correct them if they are 1,000 times out."))
        return numbers

    def _decimal_mark(self, name: str, cells: Cells, notices: list[Notice]) -> str:
        """The column's own evidence first, then the table's, then what goes with the delimiter."""
        texts, own, delimiter = self.bare[name], self.evidence[name], self.grid.delimiter
        if own or (doubtful := _numbers.either(texts)) is None:
            return min(own, default=".")
        if len(self.proved) == 1:
            return min(self.proved)
        usual = "," if delimiter == ";" else "."
        doubt = "nothing else in the table tells which"
        if usual in "".join(text for text in texts if len(text) > 4):
            if not _numbers.thousands_likely(cells.amounts(_numbers.parse(texts, usual))):
                return usual
            doubt = "the column also has whole numbers in the hundreds"
        elif delimiter == ",":
            if self.proved or not self._points_seen:
                way = either(f"give {setting('decimal', ',')}", "choose the comma under 'Decimal mark'")
                notices.append(caution(f"In '{name}', {doubtful} was read with a thousands separator. If it is a "
                                       f"decimal comma, {way}."))  # fmt: skip
            return "."
        raise ChoiceNeeded(
            f"In the column '{name}', {doubtful} could have a decimal mark or a thousands separator, and {doubt}.",
            "decimal",
            {mark: DECIMAL_MARKS[mark] for mark in (_numbers.OTHER[usual], usual)},
        )

    def _check_marks(self, name: str, cells: Cells, mark: str) -> None:
        odd = _numbers.odd_marks(self.bare[name], np.bincount(cells.codes, minlength=len(cells.texts)), mark)
        if odd.any():
            row = int(odd[cells.codes].argmax())
            fault = f"In '{name}', row {self.rows[row]} has {cells[row]}, but most rows have the other decimal mark"
            if not self.decimal:
                raise SplitPlotError(f"{fault}, so it would be read 1,000 times out. Write it as the others are.")
            self.notices.append(caution(f"{fault}. It is 1,000 times out if that is a slip."))

    def _are_levels(self, name: str, cells: Cells, values: Array, numbers: Array) -> bool:
        """Whether the cells recur like a factor's levels, and would lose something as numbers: NA, 001, or 1.10."""
        texts = cells.texts[1:]
        joined = "\n".join(texts)
        if _TENTH.search(joined) and self._numbered_in_parts(name, cells, numbers):
            return True
        coded = _CODE.search(joined) is not None
        if coded and len({*map(len, texts)}) == 1 and all(map(str.isdigit, texts)):
            return 2 * len(texts) <= len(numbers)  # padded to one width, however many
        varied = (len(pd.unique(own)) > MOST_LEVELS for own in (numbers[:1000], numbers))
        if not 0 < len(texts) <= MOST_LEVELS or any(varied):
            return False
        spelled, codes = _spellings(cells)
        if len(spelled) > MOST_LEVELS:
            return False
        marked = bool(np.isnan(values[1:]).any())
        merged = pd.factorize(numbers)[0]
        twins = len(spelled) - np.isnan(values[1:]).sum() > merged.max() + 1
        twins_apart = twins and (merged.max() == 0 or evenness(codes) >= evenness(merged))
        if (coded or marked or twins_apart) and like_levels(codes, self._groupings(name)):
            return True
        if twins and like_levels(merged):
            same = [text for text, value in zip(texts, values[1:], strict=True) if (values == value).sum() > 1]
            self.notices.append(
                Notice(f"In '{name}', {quoted(same or texts)} were read as numbers, so some are equal.")
            )
        return False

    def _numbered_in_parts(self, name: str, cells: Cells, numbers: Array) -> bool:
        if self.grid.parsed_with and cells.numbers is not None:
            return False  # such a column is not parsed in bulk
        spelled, codes = _spellings(cells)
        if not are_numbered_in_parts({*spelled}):
            return False
        merged = pd.factorize(numbers)[0]
        if len(spelled) > merged.max() + 1 > 1 and evenness(codes) < evenness(merged):
            return False  # 1.10 is a slip for 1.1
        return len(spelled) >= MOST_LEVELS or like_levels(codes, self._groupings(name))

    def _given_as_text(self, cells: Cells) -> bool:
        """A field book's levels were written by a program, so any that is not a plain number was given as text."""
        in_book = any(tuple(islice(self.columns, len(own))) == own for own in _FIELD_BOOKS)
        if not in_book or cells.numbers is not None or len(cells.texts) > MOST_LEVELS or not cells.codes.all():
            return False
        mark = "." if self.grid.delimiter in (",", None) else ","  # a spreadsheet may have saved it again
        written = zip(cells.texts[1:], cells.values[1:], strict=True)
        plain = all(text.replace(mark, ".") in (label(value), str(value)) for text, value in written)
        return not plain and 2 * len(cells.texts[1:]) <= len(cells.codes) and evenness(cells.codes) >= LIKE_ITS_PEERS

    def _groupings(self, name: str) -> Iterator[Array]:
        return (cells.labels for other, cells in islice(self.columns.items(), 12) if other != name)
