"""Part of a table: the rows in which some columns have given values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import Coded, code_column, joint
from sp_notebook.design._factor import matching_levels
from sp_notebook.reading._frames import require_columns
from sp_notebook.reading._labels import as_written, label
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, WordedNotice, noted
from sp_notebook.text._words import counted, did_you_mean, quoted

#: For each column, the value to keep or a list of them. None stands for a blank.
Where = Mapping[str, Any]

_BLANK = -1  # the code of a blank cell
_MOST_PARTS = 500


def only_rows(table: TidyTable, where: Where | None) -> TidyTable:
    """The table with just the rows in which every column of `where` has one of its values, however those are typed."""
    if where is not None and not isinstance(where, Mapping):
        raise SplitPlotError(
            f"{argument('where')} must pair columns with the values to keep, as in {setting('where', {'year': 2024})}. "
            "For any other condition, filter the table first."
        )
    if not where:
        return table
    frame, values = table.frame, {str(name): own for name, own in where.items()}
    require_columns(frame, values, "where")
    columns = {name: code_column(frame[name]) for name in values}
    wanted = {name: _codes_of(name, columns[name], values[name]) for name in values}
    for count in range(2, len(wanted) + 1):
        _refuse_absent_together(columns, dict([*wanted.items()][:count]))
    keep = np.all([np.isin(columns[name].codes, codes) for name, codes in wanted.items()], axis=0)
    unknown = [name for name in wanted if _BLANK not in wanted[name]]
    return _part(table, keep, columns, wanted, _blank_rows(frame, columns, wanted, unknown))


def separate_parts(table: TidyTable, each: Sequence[str]) -> dict[str, TidyTable]:
    """The rows of each combination of values in these columns, by a name such as 'hill, 2024'."""
    frame = table.frame
    require_columns(frame, each, "each")
    columns = {name: code_column(frame[name]) for name in each}
    filled = np.flatnonzero(np.all([column.codes != _BLANK for column in columns.values()], axis=0))
    of_filled = {name: replace(column, codes=column.codes[filled]) for name, column in columns.items()}
    codes, count = joint(each, of_filled) if len(filled) else (filled, 0)
    if not 0 < count <= min(_MOST_PARTS, len(frame) / 4):
        raise SplitPlotError(
            f"{quoted(each)} has {counted(count, 'value')} in {counted(len(frame), 'row')}, so its parts cannot each "
            f"be a trial. Give a column such as the site or the year as {argument('each')}."
        )
    notices, parts = _blank_rows(frame, columns, {}, each), {}
    for code in range(count):
        rows = filled[codes == code]
        wanted = {name: [int(column.codes[rows[0]])] for name, column in columns.items()}
        name = ", ".join(label(columns[name].levels[own]) for name, [own] in wanted.items())
        parts[name] = _part(table, rows, columns, wanted, notices)
    return parts


def values_in(table: TidyTable, name: str) -> list[str]:
    """The values that a column holds, as text and in their natural order."""
    return [*map(label, code_column(table.frame[name]).levels)]


def which_rows(table: TidyTable, each: Sequence[str] = ()) -> list[Message]:
    """Sentences on the rows that were analysed. There are none for a whole table that was analysed as one."""
    sentences = []
    if table.where:
        conditions = [_condition(name, values) for name, values in table.where.items()]
        sentences.append(Message("rows.only", kept=len(table.frame), total=table.rows_in_all, conditions=conditions))
    if each:
        sentences.append(Message("rows.each" if len(each) == 1 else "rows.each_combination", columns=list(each)))
    return sentences


def _condition(name: str, values: Sequence[Any]) -> Message:
    words, *rest = (Message("rows.blank") if own is None else Message("rows.value", value=label(own)) for own in values)
    for place, own in enumerate(rest, 1):
        words = Message("rows.or" if place == len(rest) else "rows.comma", first=words, second=own)
    return Message("rows.is", column=name, values=words)


def _codes_of(name: str, column: Coded, values: Any) -> list[int]:
    """The codes of the values asked for, each of which must be in the column."""
    values = list(values) if pd.api.types.is_list_like(values) else [values]
    labels, codes = [*map(label, column.levels)], set()
    present = f"Its values are {quoted(labels, 30)}." if labels else "It is blank in every row."
    if not values:
        raise SplitPlotError(f"{argument('where')} keeps no value of '{name}'. {present}")
    for value in values:
        text = "" if pd.isna(value) is True else label(value)
        found = matching_levels(labels, text) if text.strip() else [_BLANK] * column.blanks
        if len(found) > 1:
            either = quoted(labels[code] for code in found)
            raise SplitPlotError(f"In '{name}', '{text}' could be any of {either}. Write it as the table does.")
        if not found:
            what = f"'{text}'" if text.strip() else "a blank"
            raise SplitPlotError(f"No row has {what} in '{name}'.{did_you_mean(text, labels)} {present}")
        codes.add(found[0])
    return sorted(codes)


def _refuse_absent_together(columns: Mapping[str, Coded], wanted: Mapping[str, list[int]]) -> None:
    """Each value must also occur among the rows that the other columns keep."""
    kept = {name: np.isin(columns[name].codes, codes) for name, codes in wanted.items()}
    for name in reversed([*wanted]):
        column, others = columns[name], [other for other in wanted if other != name]
        present = np.unique(column.codes[np.all([kept[other] for other in others], axis=0)]).tolist()
        if absent := [code for code in wanted[name] if code not in present]:
            there = " and ".join(str(_condition(f"'{own}'", _values(columns[own], wanted[own]))) for own in others)
            lacking = _condition(f"'{name}'", _values(column, absent))
            found = quoted(("" if own is None else own for own in _values(column, present)), 30)
            raise SplitPlotError(f"Where {there}, there is no row in which {lacking}. Its values there are {found}.")


def _values(column: Coded, codes: Sequence[int]) -> tuple[Any, ...]:
    return tuple(None if code == _BLANK else as_written(column.levels[code]) for code in codes)


def _blank_rows(
    frame: pd.DataFrame, columns: Mapping[str, Coded], wanted: Mapping[str, list[int]], names: Sequence[str]
) -> list[WordedNotice]:
    """A caution for rows that might have been kept, had one of `names` been filled in."""
    blank = np.zeros(len(frame), bool)
    for name in names:
        blank |= columns[name].codes == _BLANK
    for name, codes in wanted.items():
        blank &= np.isin(columns[name].codes, [*codes, _BLANK])
    rows = frame.index[blank][frame[blank].notna().any(axis=1)]
    if rows.empty:
        return []
    lacking = [name for name in names if (columns[name].codes[blank] == _BLANK).any()]
    return [noted(Message("coding.blank_rows", count=len(rows), columns=lacking, row=str(rows[0])), serious=True)]


def _part(
    table: TidyTable,
    rows: Array,
    columns: Mapping[str, Coded],
    wanted: Mapping[str, list[int]],
    more: list[WordedNotice],
) -> TidyTable:
    merged = (notice for column in columns.values() for notice in column.notices)
    return replace(
        table,
        frame=table.frame.iloc[rows],
        notices=tuple(dict.fromkeys([*table.notices, *merged, *more])),
        where={**table.where, **{name: _values(columns[name], codes) for name, codes in wanted.items()}},
        rows_in_all=table.rows_in_all or len(table.frame),
    )
