"""A table that lies on its side, with its names down the first column and a column for each plot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.reading._cells import BLANK, NUMBER, WORD, Cells, Grid
from sp_notebook.reading._choices import way_out
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._levels import like_levels
from sp_notebook.text._message import Message, WordedNotice, noted

_FEWEST_PLOTS, _MOST_LABELS = 6, 12


def upright(grid: Grid, notices: list[WordedNotice]) -> Grid:
    """The grid with rows and columns exchanged if it is on its side, and otherwise as it is."""
    if len(grid.columns) <= _FEWEST_PLOTS or np.count_nonzero(grid.widths) > 2 * len(grid.columns):
        return grid
    rows = np.flatnonzero(grid.widths > max(1, grid.widths.max() / 4))
    used = np.flatnonzero(grid.filled[rows].any(0))
    if len(rows) < 3 or len(used) <= _FEWEST_PLOTS or not _on_its_side(grid, rows, used):
        return grid
    as_it_lies = way_out("header_row", int(grid.row_numbers[rows[0]]))
    notices.append(noted(Message("tidied.transposed", corner=cell_name(rows[0], used[0]), way_out=as_it_lies)))
    values = (cells[row] for cells in grid.columns for row in rows.tolist())
    plain = np.array([value if isinstance(value, str) else float(value) for value in values], object)
    columns = Cells.of_values(plain, len(rows))
    if grid.sheet:
        addresses = np.array([cells.addresses for cells in grid.columns])
        columns = [replace(cells, addresses=addresses[:, row]) for cells, row in zip(columns, rows, strict=True)]
    height = len(grid.columns)
    return replace(grid, columns=columns, row_numbers=np.arange(height) + 1, lengths=np.full(height, len(rows)))


def _on_its_side(grid: Grid, rows: Array, used: Array) -> bool:
    """Distinct names down the first column, beside rows of labels that recur and rows of measurements."""
    names = grid.columns[used[0]].codes[rows]
    if (grid.kinds[rows, used[0]] != WORD).any() or len({*names}) < len(rows):
        return False
    kinds = grid.kinds[rows][:, used[1:]]
    worded = (kinds == WORD).sum(1) > (kinds == NUMBER).sum(1)
    labels = np.zeros(len(rows), bool)
    for at in np.flatnonzero((kinds[:_MOST_LABELS] != BLANK).all(1)):
        codes = pd.factorize(np.array([grid.columns[place][rows[at]] for place in used[1:]], object))[0]
        labels[at] = codes.max() > 0 and like_levels(codes)
    measured = np.count_nonzero(~labels & ~worded)
    # Two rows of labels above many of numbers are the heading of a wide table.
    enough = labels.sum() > 2 or (labels.sum() == 2 and measured == 1)
    return bool(measured and enough and (labels[0] or (labels & worded).any()))
