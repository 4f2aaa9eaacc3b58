"""Replicates that a table gives only as the hundreds of its plot numbers: 101, 102, ... 201, 202."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook.reading._vocabulary import kinds_of
from sp_notebook.text._message import Message, WordedNotice, noted

_NAME = "replicate"
_LOST_AT_THE_START = 2  # plots of a replicate


def with_replicates(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    """The frame with a column of those replicates after its plot numbers, if it has no other column of blocks."""
    kinds = {name: {*kinds_of(str(name))} for name in frame.columns.tolist()}
    if any(own & {"block", "replicate"} for own in kinds.values()):
        return frame
    for name in (name for name, own in kinds.items() if "plot" in own):
        column = frame[name].array
        if column.dtype.kind not in "iuf":
            continue
        numbers = column.to_numpy(float, na_value=np.nan)
        if not (len(numbers) and numbers.min() > 100 and (numbers % 1 == 0).all()):
            continue
        hundreds, rest = np.divmod(numbers.astype(np.int64), 100)
        ends = pd.Series(rest).groupby(hundreds).agg(["min", "max", "size"])
        restarts = ends["min"].between(1, 1 + _LOST_AT_THE_START).all() and ends["max"].between(2, 98).all()
        if len(ends) < 2 or not restarts or ends["size"].min() < ends["size"].max() / 4:
            continue
        others = frame[[own for own in kinds if not kinds[own] & {"site", "year", "place"}]]
        if ((others.groupby(hundreds).nunique().max() == 1) & (others.nunique() > 1)).any():
            continue  # the hundreds stand for a treatment, or for larger plots
        notices.append(noted(Message("tidied.hundreds", plots=name, column=_NAME)))
        frame = frame.copy(deep=False)
        frame.insert(list(frame.columns).index(name) + 1, _NAME, hundreds)
        break
    return frame
