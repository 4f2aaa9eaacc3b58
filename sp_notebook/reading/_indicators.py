"""A factor spread over columns of 1 or blank, one for each level, as breeding databases export it."""

from __future__ import annotations

import os
import re
from itertools import count

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._errors import Notice
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label
from sp_notebook.reading._levels import like_levels
from sp_notebook.reading._spellings import distinct_values
from sp_notebook.text._words import quoted

_TICKS = {"1", "x", "yes", "✓", "✔"}


def gather_indicators(frame: pd.DataFrame, first: Array, notices: list[Notice]) -> pd.DataFrame:
    """The frame with each such set of columns as one factor. `first` is its first row. The input is unchanged."""
    states = [_state(value) for value in first]
    if False not in states:
        return frame
    groups: list[tuple[dict[str, Array], Array]] = []
    for name in (name for name, state in zip(frame.columns, states, strict=True) if state is not None):
        if _ticked(frame[name].iloc[:100]) is None or (rows := _ticked(frame[name])) is None or rows.sum() < 2:
            continue
        group = next((group for group in groups[-8:] if not (group[1] & rows).any()), None)
        if group is None:
            groups.append(group := ({}, np.zeros(len(frame), bool)))
        group[0][name] = rows
        group[1][rows] = True
    for columns, covered in groups:
        frame = _gathered(frame, columns, covered, notices)
    return frame


def _state(value: object) -> bool | None:
    """True for a tick, False for a blank, and None for anything else."""
    text = "" if pd.isna(value) is True else label(value).strip().casefold()
    return True if text in _TICKS else False if text in _numbers.MISSING else None


def _ticked(column: pd.Series) -> Array | None:
    codes, distinct = distinct_values(column)
    states = [_state(value) for value in distinct[:5]]
    return None if None in states or len(distinct) > 5 else np.array([*states, False])[codes]


def _gathered(frame: pd.DataFrame, columns: dict[str, Array], covered: Array, notices: list[Notice]) -> pd.DataFrame:
    """Columns that never share a row are one factor if they cover every row, or share a name and recur like levels."""
    stem = re.match(r"(.*)[:_.=| -]|", os.path.commonprefix(list(columns)))  # noqa: RUF071
    assert stem is not None
    codes = sum(place * rows for place, rows in enumerate(columns.values(), 1))
    named = bool(stem[1]) and (len(columns) > 1 or ":" in stem[0])
    if not (covered.all() and len(columns) > 1) and not (
        named and not covered.all() and like_levels(np.asarray(codes))
    ):
        return frame
    levels = ["none", *(name[stem.end() :].strip() or name for name in columns)]
    if not covered.all() and "none" in map(str.casefold, levels[1:]):
        return frame
    base = (stem[1] or "").strip(":_.=| -") or "treatment"
    name = next(own for n in count(1) if (own := f"{base} {n}" if n > 1 else base) not in frame.columns)
    place = frame.columns.get_loc(next(iter(columns)))
    frame = frame.drop(columns=list(columns))
    frame.insert(place, name, np.array(levels, object)[codes])
    rest = "" if covered.all() else " A row marked in none of them has the level 'none'."
    notices.append(Notice(f"{quoted(columns)} mark the levels of one factor, and became the column '{name}'.{rest}"))
    return frame
