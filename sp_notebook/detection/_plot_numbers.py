"""What the numbers of the plots say about where the treatments lay, since plots are numbered along the field."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.detection._hints import kind_of, names_plots
from sp_notebook.detection._profile import Column, Set, examples, joint, profile
from sp_notebook.reading._outcomes import is_numeric

_MOST_ROWS = 50_000
_WIDEST = 40  # plots across a block


def plot_numbers(frame: pd.DataFrame) -> Column | None:
    """The column of whole numbers or labels that is named for plots and has the most of them, if any."""
    named = [name for name in frame.columns if names_plots(name) and kind_of(name) in ("unit", "sub_plot")]
    whole = (name for name in named if not is_numeric(frame[name]) or bool((frame[name] % 1 == 0).all()))
    columns = [profile(frame, name, True) for name in whole] if len(frame) <= _MOST_ROWS else []
    return max((c for c in columns if c and c.levels > 2), key=lambda column: column.levels, default=None)


def share_together(numbers: Column, block: Set, factors: Set, treatments: Set) -> float:
    """The share of the groups of `factors` in each block whose plots lie together, in the layout that suits them best.

    The numbers may run along a block in one line, or to and fro across it. NaN if they show no randomisation: they do
    not tell the `treatments` apart, or give them the same order in every block.
    """
    spot, spots = joint((*block, numbers))
    if joint((*block, numbers, *treatments))[1] > spots:
        return math.nan
    first = examples(spot, spots)
    blocks = joint(block, first)[0]
    first = first[np.lexsort((numbers.codes[first], blocks))]
    blocks, (group, groups), treatment = np.sort(blocks), joint(block + factors, first), joint(treatments, first)[0]
    place = np.arange(spots) - np.searchsorted(blocks, blocks)
    follows = np.unique(np.column_stack([treatment[:-1], treatment[1:]])[place[1:] > 0], axis=0)
    if groups == spots or len(follows) <= 1.2 * treatment.max():
        return math.nan
    size = int(place.max()) + 1
    shares = []
    for width in [size, *(own for own in range(2, min(size, _WIDEST)) if size % own == 0)]:
        row, column = np.divmod(place, width)
        for across in (column, np.where(row % 2, width - 1 - column, column)):
            shares.append(float((_span(row, group) * _span(across, group) == np.bincount(group)).mean()))
    return max(shares)


def _span(places: Array, group: Array) -> Array:
    """How many places each group reaches over."""
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(group.max() + 1))
    return np.maximum.reduceat(places[order], starts) - np.minimum.reduceat(places[order], starts) + 1
