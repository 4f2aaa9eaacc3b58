"""Whether a table says that the rows of one whole plot and treatment are samples of a single sub-plot."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._codes import code_column, combine
from sp_notebook.design._names import kinds_of


def sample_column(frame: pd.DataFrame, unused: Iterable[str], cell: Array, rows: Array) -> str | None:
    """The column that says so: one named like 'sample', one that counts the plants or leaves of each cell from the
    start, or an id that the rows of a cell share. `cell` is each row's place in `rows` (W, K), which counts them."""
    named = {name: {*kinds_of(name)} for name in unused}
    plain = next((name for name, kinds in named.items() if "sample" in kinds), None)
    if plain or rows.max() == 1:
        return plain
    for name, kinds in named.items():
        if "numbered_sample" in kinds and _counts_samples(frame[name], cell, rows):
            return name
        if kinds & {"sub_plot", "unit"} and _numbers_cells(frame[name], cell, rows, "sub_plot" in kinds):
            return name
    return None


def _codes(column: pd.Series) -> tuple[Array, int]:
    coded = code_column(column)
    return coded.codes.astype(np.intp) + 1, len(coded.levels) + 1


def _counts_samples(column: pd.Series, cell: Array, rows: Array) -> bool:
    own, levels = _codes(column)
    return levels - 1 <= 1.5 * rows.max() and combine([cell, own], [rows.size, levels])[1] == len(cell)


def _numbers_cells(column: pd.Series, cell: Array, rows: Array, named_for_them: bool) -> bool:
    """Unless it is named for sub-plots, it must be more than a code for the treatments."""
    if column[cell == rows.argmax()].nunique() != 1:
        return False
    (own, levels), cells, (plots, subs) = _codes(column), np.count_nonzero(rows), rows.shape
    shared = combine([cell, own], [rows.size, levels])[1] == cells == combine([cell // subs, own], [plots, levels])[1]
    return bool(shared and (named_for_them or levels > cells))
