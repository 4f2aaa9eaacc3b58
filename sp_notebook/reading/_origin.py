"""What a frame from `read_table` remembers of its file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_KEY = "origin"
_COLUMNS, _ROWS = 12, 200  # compared, to tell that the rows have not been numbered afresh


class Origin(str):
    """Kept in `frame.attrs`, which pandas copies at every step and writes as JSON: so it is text, and never copied."""

    read: pd.DataFrame | None = None  # the first columns, indexed by the file's row numbers
    codes: Mapping[str, Mapping[str, float]] = {}  # for each column of value labels, the number behind each
    hidden: tuple[str, ...] = ()  # the columns that the sheet does not show

    def __deepcopy__(self, _: Any) -> Origin:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def origin_of(data: pd.DataFrame | pd.Series) -> Origin:
    """What the data remember of their file, which is empty unless `read_table` read them."""
    kept = data.attrs.get(_KEY)
    return kept if isinstance(kept, Origin) else Origin()


def remember(frame: pd.DataFrame, **parts: Any) -> None:
    """Add fields of `Origin` to what the frame remembers."""
    origin = Origin("sp.read_table")
    vars(origin).update(vars(origin_of(frame)), **parts)
    frame.attrs[_KEY] = origin


def numbered_from_zero(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame as users expect it, from one indexed by the file's row numbers."""
    plain = frame.reset_index(drop=True)
    remember(plain, read=frame.iloc[:, :_COLUMNS])
    return plain


def numbered_as_in_file(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame indexed by the file's row numbers again, if its index still says which row is which."""
    read, index = origin_of(frame).read, frame.index
    if read is None or index.dtype != np.int64 or index.min() < 0 or index.max() >= len(read):
        return frame
    places = np.linspace(0, len(frame) - 1, min(len(frame), _ROWS)).astype(int)
    shared = [name for name in read.columns if name in frame.columns]
    now, then = frame.take(places)[shared].to_numpy(object), read.take(index[places])[shared].to_numpy(object)
    now[pd.isna(now)] = then[pd.isna(then)] = None
    changed = (now != then).any(0).sum()
    return frame.set_axis(read.index[index], axis=0) if changed <= 1 < len(shared) - changed else frame
