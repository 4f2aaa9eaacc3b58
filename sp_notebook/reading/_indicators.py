"""A factor spread over columns of 1 or blank, one for each level, as breeding databases export it."""

from __future__ import annotations

import os
import re
from itertools import chain, count

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label
from sp_notebook.reading._levels import like_levels
from sp_notebook.reading._spellings import distinct_values
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_TICKS = {"1", "x", "yes", "✓", "✔"}
_UNMARKED = "none"


def gather_indicators(frame: pd.DataFrame, first: Array, notices: list[WordedNotice]) -> pd.DataFrame:
    """The frame with each such set of columns as one factor. `first` is its first row. The input is unchanged."""
    states = [_state(value) for value in first]
    if False not in states:
        return frame
    groups: list[tuple[dict[str, Array], Array]] = []  # columns that share no row, and the rows that they cover
    for name in (name for name, state in zip(frame.columns, states, strict=True) if state is not None):
        if _ticked(frame[name].iloc[:100]) is None or (rows := _ticked(frame[name])) is None or rows.sum() < 2:
            continue
        apart = (group for group in groups[-8:] if not (group[1] & rows).any())
        if (group := next(apart, None)) is None:
            groups.append(group := ({}, np.zeros(len(frame), bool)))
        columns, covered = group
        columns[name], covered[rows] = rows, True
    for columns, _ in groups:
        frame = _gathered(frame, columns, notices)
    return frame


def _state(value: object) -> bool | None:
    """True for a tick, False for a blank, and None for anything else."""
    text = "" if pd.isna(value) is True else label(value).strip().casefold()
    return True if text in _TICKS else False if text in _numbers.MISSING else None


def _ticked(column: pd.Series) -> Array | None:
    codes, distinct = distinct_values(column)
    states = [_state(value) for value in distinct[:5]]
    return None if None in states or len(distinct) > 5 else np.array([*states, False])[codes]


def _gathered(frame: pd.DataFrame, columns: dict[str, Array], notices: list[WordedNotice]) -> pd.DataFrame:
    """Columns that never share a row are one factor if they cover every row, or share a name and recur like levels."""
    shared = re.sub(r"[^:_.=| -]*$", "", os.path.commonprefix(list(columns)))  # noqa: RUF071
    levels = [_UNMARKED, *(name.removeprefix(shared).strip() or name for name in columns)]
    codes = np.asarray(sum(place * rows for place, rows in enumerate(columns.values(), 1)))
    if codes.all():
        one_factor = len(columns) > 1
    else:
        named = len(shared) > 1 and (len(columns) > 1 or ":" in shared)
        one_factor = named and like_levels(codes) and _UNMARKED not in map(str.casefold, levels[1:])
    if not one_factor:
        return frame
    base = shared.strip(":_.=| -") or "treatment"
    name = next(own for own in chain([base], (f"{base} {n}" for n in count(2))) if own not in frame.columns)
    place = frame.columns.get_loc(next(iter(columns)))
    frame = frame.drop(columns=list(columns))
    frame.insert(place, name, np.array(levels, object)[codes])
    unmarked = None if codes.all() else Message("tidied.unmarked", level=_UNMARKED)
    notices.append(noted(Message("tidied.indicators", columns=at_most(columns, 8), column=name), unmarked))
    return frame
