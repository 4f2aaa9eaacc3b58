"""Reshape a table with one column for each sub-plot level to one row for each measurement."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._words import quoted
from sp_notebook.reading._frames import require_columns


def to_long(
    frame: pd.DataFrame, wide: tuple[str, ...], names_to: str, values_to: str, notices: list[Notice]
) -> pd.DataFrame:
    """Each row of the wide table is a whole plot, and gets an id saying so."""
    require_columns(frame, wide, "wide")
    if len(set(wide)) < max(len(wide), 2):
        raise SplitPlotError("wide needs two or more different columns, one for each level of the sub-plot factor.")
    kept = frame.drop(columns=list(wide))
    for argument, name in (("names_to", names_to), ("values_to", values_to)):
        if not name or name in kept.columns or names_to == values_to:
            raise SplitPlotError(f"{argument} is '{name}', which is blank or already taken. Choose another name.")
    long = kept.iloc[np.repeat(np.arange(len(frame)), len(wide))].copy()
    if "whole_plot" not in (*long.columns, names_to, values_to):
        long.insert(0, "whole_plot", np.repeat(np.arange(len(frame)) + 1, len(wide)))
    long[names_to] = np.tile(np.array(wide, object), len(frame))
    long[values_to] = frame[list(wide)].to_numpy().ravel()
    notices.append(
        Notice(f"Reshaped {quoted(wide)} into '{names_to}' and '{values_to}', taking each row as a whole plot.")
    )
    return long
