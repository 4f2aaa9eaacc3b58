"""The table as a field: how its columns group the rows, and where its coordinates and plot numbers put them."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.detection._combinations import crosstab, first_rows, groups, joint, together
from sp_notebook.detection._grouping import Grouping, bounds
from sp_notebook.detection._hints import BLOCKS, SITES, kind_of, names_plots
from sp_notebook.detection._profile import Column, Set, coded
from sp_notebook.reading._outcomes import is_numeric

_MOST_NUMBERED = 50_000  # rows
_WIDEST = 40  # plots across a block


class Field:
    """The columns that could have a role, and what can be asked of several of them, each worked out once."""

    def __init__(self, columns: list[Column], frame: pd.DataFrame) -> None:
        self.columns, self.frame, self.rows = columns, frame, len(frame)
        self._groupings: dict[frozenset[Column], Grouping] = {}
        self._counts: dict[frozenset[Column], int] = {}
        self._even: dict[frozenset[Column], bool] = {}

    def grouping(self, columns: Set) -> Grouping:
        """The rows, grouped by the combinations of these columns."""
        if (key := frozenset(columns)) not in self._groupings:
            self._groupings[key] = Grouping(*joint(columns), self.columns, self.coordinates)
        return self._groupings[key]

    def count(self, *columns: Column) -> int:
        """How many combinations of their levels occur."""
        if (key := frozenset(columns)) not in self._counts:
            self._counts[key] = groups(*key)
        return self._counts[key]

    def determines(self, columns: Set, *others: Column) -> bool:
        """Whether the others stay the same in each combination of the columns."""
        return self.count(*columns, *others) == self.count(*columns)

    def filled(self, first: Set, second: Set) -> float:
        """The share of the pairs of a combination of `first` and one of `second` that occur."""
        return self.count(*first, *second) / (self.count(*first) * self.count(*second))

    def are_even(self, *columns: Column) -> bool:
        """Whether their combinations are about equally common, or come in the same numbers in every block."""
        if (key := frozenset(columns)) not in self._even:
            both = together(columns) if len(columns) > 1 else columns[0]
            tables = (crosstab([both], [block]) for block in self.columns if block.kind in BLOCKS and block not in key)
            # Beside factors that are even, one that fell at random still makes combinations more even than chance.
            overall = both.even and (len(columns) == 1 or np.ptp(both.counts) <= max(1, both.counts.mean() / 10))
            self._even[key] = bool(overall) or any(_same_in_each_column(table) for table in tables)
        return self._even[key]

    @cached_property
    def coordinates(self) -> Set:
        """Two columns that place each unit in the field, or in its block. A unit may have several rows."""
        axes = sorted((c for c in self.columns if c.kind in ("axis", "position") and c.numeric), key=lambda c: c.kind)
        others = [c for c in self.columns if c.kind in (*BLOCKS, *SITES, "sample") or c.time]
        return next((pair for pair in combinations(axes[:4], 2) if groups(*pair, *others) == self.rows), ())

    @cached_property
    def numbers(self) -> Column | None:
        """The column of whole numbers or labels that is named for plots and has the most of them, if any."""
        if self.rows > _MOST_NUMBERED:
            return None
        named = [name for name in self.frame if names_plots(name) and kind_of(name) in ("unit", "sub_plot")]
        whole = (name for name in named if not is_numeric(self.frame[name]) or (self.frame[name] % 1 == 0).all())
        return max((c for c in coded(self.frame, whole) if c.levels > 2), key=lambda c: c.levels, default=None)

    def together_by_numbers(self, block: Set, factors: Set, treatments: Set) -> float:
        """The share of the groups of `factors` in each block that the plot numbers put together, at best.

        The numbers may run along a block in one line, or to and fro across it. NaN if they show no randomisation: they
        do not tell the `treatments` apart, or give them the same order in every block.
        """
        numbers = self.numbers
        if not (block and numbers and numbers.numeric and self.determines((*block, numbers), *treatments)):
            return math.nan
        first = first_rows(*joint((*block, numbers)))  # by block, and then by number
        blocks, treatment = joint(block, first)[0], joint(treatments, first)[0]
        group, count = joint(block + factors, first)
        place = np.arange(len(first)) - np.searchsorted(blocks, blocks)
        follows = np.unique(np.column_stack([treatment[:-1], treatment[1:]])[place[1:] > 0], axis=0)
        if count == len(first) or len(follows) <= 1.2 * treatment.max():
            return math.nan
        size = int(place.max()) + 1
        shares = []
        for width in [size, *(own for own in range(2, min(size, _WIDEST)) if size % own == 0)]:
            row, column = np.divmod(place, width)
            for across in (column, np.where(row % 2, width - 1 - column, column)):
                top, bottom, left, right = bounds(row, across, group)
                shares.append(float(((bottom - top) * (right - left) == np.bincount(group)).mean()))
        return max(shares)

    def laid_out_afresh(self, year: Column, block: Set, treatments: Set) -> bool:
        """Whether each year has a field, blocks or plots of its own, or the same plots under other treatments."""
        block = tuple(column for column in block if column is not year)
        elsewhere = any(kind_of(name) in ("site", "place", "unit") for name in year.twins)
        if elsewhere or (block and self.determines(block, year)):
            return True
        spots = (self.numbers,) if self.numbers else self.coordinates
        if not (spots and self.determines((year, *block, *spots), *treatments)):
            return False
        return self.count(*block, *spots, *treatments) >= 1.3 * self.count(*block, *treatments)


def _same_in_each_column(table: Array) -> bool:
    """Whether each row of counts has one number above zero throughout, but for a few lost rows."""
    return bool(((table == np.median(table, axis=1, keepdims=True)) & (table > 0)).mean() >= 0.9)
