"""Labels written on the first row of their group only, as merged cells and ditto marks leave them."""

import numpy as np
import pandas as pd

from sp_notebook.reading._cells import Cells
from sp_notebook.reading._numbers import whole_if_all_are
from sp_notebook.text._message import Message, WordedNotice, noted

_DITTOS = frozenset({'"', "''", "“", "”", "„", "〃", ",,", "-do-", "-Do-", "ditto", "Ditto", "idem", "Idem"})


def without_dittos(name: str, cells: Cells, notices: list[WordedNotice]) -> Cells:
    """The column with each ditto mark replaced by the cell above it."""
    if _DITTOS.isdisjoint(cells.texts):
        return cells
    ditto = cells.passing(lambda text: text in _DITTOS)
    if ditto[0]:
        return cells
    notices.append(noted(Message("tidied.dittos", column=name)))
    return cells.take(np.maximum.accumulate(np.where(ditto, 0, np.arange(len(ditto)))))


def fill_down(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    """The frame with labels copied down over the blanks that merged cells left. The input is left as it was."""
    suspects = frame.columns[frame.iloc[:4].isna().to_numpy().any(0)]
    if merged := [name for name in suspects if _written_once(frame, name)]:
        frame = frame.copy()
    for name in merged:
        filled = frame[name].ffill()
        frame[name] = whole_if_all_are(filled.to_numpy()) if filled.dtype == float else filled
        notices.append(noted(Message("tidied.written_once", column=name), serious=True))
    return frame


def _written_once(frame: pd.DataFrame, name: str) -> bool:
    """Whether the column's blanks are the remains of merged cells, rather than missing values."""
    present = frame[name].notna().to_numpy()
    starts = np.flatnonzero(present)
    if not present[0] or len(starts) < 2 or present.mean() > 0.6:
        return False
    values, runs = frame[name].iloc[starts], np.diff(starts, append=len(frame))
    if np.mean(runs == 1) > 0.1:
        return False  # values missing here and there
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > len(values) / 2:
        counting = (np.diff(np.unique(values.to_numpy(float))) == 1).all() and values.min() >= 1
        if not counting and (len(starts) > 8 or name != frame.columns[0]):
            return False  # a measurement taken once in each group
    group = present.cumsum()
    for other in frame.columns[frame.columns.get_loc(name) + 1 :]:
        column = frame[other]
        if column.notna().all() and 1 < (levels := column.nunique()) <= runs.max():
            # A complete column to the right runs through its levels under most of the labels.
            return bool((column.groupby(group).nunique() == levels).mean() >= 0.6)
    return False
