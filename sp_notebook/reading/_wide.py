"""Reshape a table with a column for each treatment, time or replicate to one row for each measurement."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._words import counted, quoted
from sp_notebook.reading._frames import require_columns

REPLICATE = re.compile(
    r"(rep(licat(e|ion)|l|eti[cçtz]\w+)?|répétition|wdh|wiederholung|blk|blo(c|ck|co|que|cco|k))s?[\W_]*([0-9]*|[ivx]+)",
    re.I,
)
ROWS = ("whole_plots", "units")
# Names are cut at the first of these that gives each the same number of parts.
_CUTS = [r"_+", r"\s+", r"[.]", r"[-:/|]", r"[\W_]+", r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[0-9])(?=[^\W\d_])"]
_CUTS.append(rf"{_CUTS[-1]}|(?<=[^\W\d_])(?=[0-9])")


def name_parts(names: Sequence[str], count: int | None = None) -> list[tuple[str, ...]] | None:
    """The levels of each factor that the names spell out, as left_easy does of two. A part that all share is none."""
    for cut in _CUTS:
        parts = [[part for part in re.split(cut, name) if part] for name in names]
        if len({*map(len, parts)}) == 1:
            factors = [levels for levels in zip(*parts, strict=True) if len({*levels}) > 1]
            if len(factors) == count or (count is None and len(factors) > 1):
                return factors if len({*zip(*factors, strict=True)}) == len(names) else None
    return None


def to_long(
    frame: pd.DataFrame,
    wide: Sequence[str],
    names_to: Sequence[str],
    values_to: str,
    rows: str | None,
    notices: list[Notice],
) -> pd.DataFrame:
    """Each row of the wide table is a whole plot, and gets an id saying so, unless the columns are replicates."""
    require_columns(frame, wide, "wide")
    if len(set(wide)) < max(len(wide), 2):
        raise SplitPlotError("wide needs two or more different columns, one for each level of the sub-plot factor.")
    kept = frame.drop(columns=list(wide))
    new = [*names_to, values_to]
    for argument, name in [*(("names_to", name) for name in names_to or [""]), ("values_to", values_to)]:
        if not name or name in kept.columns or new.count(name) > 1:
            raise SplitPlotError(f"{argument} is '{name}', which is blank or already taken. Choose another name.")
    factors = [tuple(wide)] if len(names_to) == 1 else name_parts(wide, len(names_to))
    if factors is None:
        raise SplitPlotError(
            f"names_to gives {counted(len(names_to), 'name')}, but {quoted(wide, 4)} do not each split into that many "
            "levels. Name the columns as in left_easy and right_hard, or give one name."
        )
    replicates = any(map(REPLICATE.fullmatch, names_to)) or (
        [*names_to] == ["treatment"] and all(map(REPLICATE.fullmatch, wide))
    )
    whole_plots = rows == "whole_plots" or (rows is None and not replicates)
    long = kept.iloc[np.repeat(np.arange(len(frame)), len(wide))].copy()
    if whole_plots and "whole_plot" not in (*long.columns, *new):
        long.insert(0, "whole_plot", np.repeat(np.arange(len(frame)) + 1, len(wide)))
    for name, levels in zip(names_to, factors, strict=True):
        long[name] = np.tile(np.array(levels, object), len(frame))
    long[values_to] = frame[list(wide)].to_numpy().ravel()
    if replicates and rows is None:  # block by block, as the field lay: the order of rows is a clue to the design
        long = long.iloc[np.arange(len(long)).reshape(len(frame), -1).T.ravel()]
    how = ", taking each row as a whole plot" * whole_plots
    notices.append(Notice(f"Reshaped {quoted(wide)} into {quoted(new)}{how}."))
    return long
