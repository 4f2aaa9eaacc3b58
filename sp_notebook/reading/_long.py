"""A long export, which has a row for each plot and trait, as a table for each trait."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._frames import require_columns
from sp_notebook.reading._labels import label
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, noted
from sp_notebook.text._words import counted, quoted

_MOST_TRAITS = 5_000


def by_trait(table: TidyTable, by: Sequence[str]) -> dict[str, TidyTable]:
    """The table of each trait, by name. Each keeps its row numbers, and has the code that picks its rows again."""
    frame, by = table.frame, list(by)
    require_columns(frame, tuple(by), "by")
    groups = frame.groupby(by, sort=False, observed=True)
    if not 0 < groups.ngroups <= min(_MOST_TRAITS, len(frame) / 2):
        raise SplitPlotError(
            f"{quoted(by)} has {counted(groups.ngroups, 'value')} in {counted(len(frame), 'row')}, so it does not "
            "name traits. Give the column that says what each row measures."
        )
    if blank := int(frame[by].isna().any(axis=1).sum()):
        left_out = noted(Message("tidied.no_trait", count=blank, columns=by), serious=True)
        table = replace(table, notices=(*table.notices, left_out))
    tables, where = {}, {name: values for name, values in table.where.items() if name not in by}
    for values, rows in groups:
        tests = " & ".join(f"({_is(name, value)})" for name, value in zip(by, values, strict=True))
        code = f"{table.code}.loc[lambda d: {tests}].drop(columns={by!r})"
        tables[", ".join(map(label, values))] = replace(table, frame=rows.drop(columns=by), code=code, where=where)
    return tables


def _is(name: str, value: Any) -> str:
    """The code that tests a frame `d` for this value in a column."""
    plain = value.item() if hasattr(value, "item") else value
    if isinstance(plain, str | int | float):
        return f"d[{name!r}] == {plain!r}"
    return f"d[{name!r}].map(str) == {str(value)!r}"


def renamed(table: TidyTable, old: str, new: str) -> TidyTable:
    """The table with one column under a new name, and code that renames it too."""
    return replace(
        table, frame=table.frame.rename(columns={old: new}), code=f"{table.code}.rename(columns={ {old: new}!r})"
    )
