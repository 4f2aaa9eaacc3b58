"""Give each column of raw cells its type: numbers where they are numbers, labels where they are labels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook._words import counted, quoted
from sp_notebook.inference._layout import Array
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label


def typed(cells: pd.DataFrame, delimiter: str | None, decimal: str | None, notices: list[Notice]) -> pd.DataFrame:
    distinct = {name: pd.factorize(cells[name].to_numpy()) for name in cells}
    texts = {name: [cell for cell in values if isinstance(cell, str)] for name, (_, values) in distinct.items()}
    numeric = [name for name, (_, values) in distinct.items() if _mostly_numbers(values, texts[name])]
    evidence = {name: _numbers.conventions(texts[name]) for name in numeric}
    proved = {mark for marks, _ in evidence.values() for mark in marks}

    columns: dict[str, Array | None] = {}
    with_commas = []
    for name, (codes, values) in distinct.items():
        columns[name] = None
        if name in evidence:
            mark = decimal or _decimal_mark(name, *evidence[name], proved, delimiter, notices)
            columns[name] = _as_numbers(name, codes, values, mark, notices)
            if mark == "," and columns[name] is not None and any("," in text for text in texts[name]):
                with_commas.append(name)
        if columns[name] is None:
            columns[name] = np.array([label(value) or None for value in values], object)[codes]
    if with_commas:
        notices.append(Notice(f"Read the commas in {quoted(with_commas)} as decimal marks."))
    return pd.DataFrame(columns, index=cells.index)


def _mostly_numbers(values: Array, texts: list[str]) -> bool:
    words = sum(not _numbers.looks_numeric(text) and not _numbers.is_missing(text.rstrip("%")) and
                not _numbers.looks_numeric(text.rstrip("% ")) for text in texts[:200])  # fmt: skip
    return words <= min(len(values), 200) / 2


def _decimal_mark(
    name: str,
    own: dict[str, str],
    either: str | None,
    table: set[str],
    delimiter: str | None,
    notices: list[Notice],
) -> str:
    """The column's own evidence first, then the table's, then what goes with the delimiter."""
    if own:
        return "." if "." in own else ","
    if either is None:
        return "."
    if len(table) == 1:
        return next(iter(table))
    if "," in either and delimiter == ";":
        return ","
    if "." in either and delimiter != ";":
        return "."
    if delimiter == ",":
        notices.append(caution(f"In '{name}', {either} was read with a thousands separator. If it is a decimal "
                               "comma, give decimal=','."))  # fmt: skip
        return "."
    raise SplitPlotError(
        f"In the column '{name}', {either} could have a decimal mark or a thousands separator, and nothing "
        "else in the table tells which. Say which mark is the decimal one: decimal='.' or decimal=','."
    )


def _as_numbers(name: str, codes: Array, values: Array, mark: str, notices: list[Notice]) -> Array | None:
    """The column as numbers, or None if it must stay text."""
    written = [value for value in values if not (isinstance(value, str) and _numbers.is_missing(value))]
    percent = bool(written) and all(isinstance(value, str) and value.endswith("%") for value in written)

    def parse(value: Any) -> float | None:
        if not isinstance(value, str):
            return float(value)
        return np.nan if _numbers.is_missing(value) else _numbers.parse(value.rstrip("% ") if percent else value, mark)

    parsed = [parse(value) for value in values]
    if None in parsed:
        return None
    numbers, counts = np.array(parsed, float), np.bincount(codes)
    marks = [value for value, number in zip(values, numbers, strict=True) if np.isnan(number) and value != ""]
    finite = numbers[~np.isnan(numbers)]
    # In a balanced column, NA is one more level and 1.1 is not 1.10.
    balanced = counts.min() == counts.max() > 1 and "" not in values
    if (marks and (balanced or not written)) or (balanced and len(set(finite)) < len(finite)):
        return None
    if any(isinstance(value, str) and value.isdigit() and len(value) > 15 for value in written):
        return None  # an id too long for a float to tell apart
    if marks:
        blank = counts[np.isin(values, marks)].sum()
        notices.append(Notice(f"In '{name}', {quoted(marks)} was read as a missing number ({counted(blank, 'row')})."))
    if percent:
        notices.append(Notice(f"'{name}' is in percent: the % signs were dropped."))
    whole = len(finite) == len(numbers) and (finite == np.round(finite)).all() and np.abs(finite).max() < 2**53
    return numbers.astype(np.int64)[codes] if whole else numbers[codes]
