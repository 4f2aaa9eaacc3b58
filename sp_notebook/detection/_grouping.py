"""One way of grouping the rows into whole plots, and what can be asked of the other columns under it."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import combine
from sp_notebook.detection._combinations import are_crossed, first_rows, joint, pair_counts, runs
from sp_notebook.detection._profile import Column, Set

_SLIPS = 20  # a label may be mistyped in one whole plot of so many
_RECTANGLES = 0.8  # the share of whole plots that must fill a rectangle of the field
_LARGEST_FIELD = 100_000  # places, beyond which none is taken to be empty
_LEAST_ROWS_A_CELL = 0.6
_LEAST_FILLED = 0.7  # of the cells of whole plot by treatment
_NEARLY_FILLED = 0.9
_BEYOND_CHANCE = 0.01


class Spread(IntEnum):
    """How treatments fall in the whole plots, best first."""

    EVEN = 0
    NEARLY_EVEN = 1  # more even than chance, or even but for lost rows
    SCATTERED = 2
    PATCHY = 3  # scattered, with some treatments absent from some whole plots


def bounds(rows: Array, columns: Array, group: Array) -> tuple[Array, Array, Array, Array]:
    """The top, bottom, left and right of the rectangle round each group. The bottom and right lie just outside it."""
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    places, starts = np.stack([rows[order], columns[order]]).astype(np.intp), sizes.cumsum() - sizes
    top, left = np.minimum.reduceat(places, starts, axis=1)
    bottom, right = np.maximum.reduceat(places, starts, axis=1) + 1
    return top, bottom, left, right


class Grouping:
    """Each row's whole plot, as `plot`. Its methods count whole plots, for columns that stay the same in each."""

    def __init__(self, plot: Array, plots: int, columns: list[Column], coordinates: Set) -> None:
        self.plot, self.plots, self.columns = plot, plots, columns
        self.first = first_rows(plot, plots)
        self.sizes = np.bincount(plot, minlength=plots)
        self._coordinates = coordinates
        self._joints: dict[Set, tuple[Array, int]] = {}
        self._tables: dict[Set, Array | None] = {}
        self.constant: list[Column] = []
        self.varying: list[Column] = []
        self.slipped: set[Column] = set()  # constant but for a few whole plots: a likely typing slip

    def sort_columns(self, matrix: Array, known_constant: Collection[str]) -> None:
        """Sort the columns into `constant` and `varying`. `matrix` (columns, rows) holds every column's codes."""
        differs = matrix[:, self.first[self.plot]] != matrix
        allowed = max(1, self.plots // _SLIPS) if self.plots >= 4 else 0
        most = allowed * int(self.sizes.max())
        for column, rows, count in zip(self.columns, differs, differs.sum(1).tolist(), strict=True):
            slip = 0 < count <= most and len(np.unique(self.plot[rows])) <= allowed
            # With one value in all the other rows, it is something rare that was counted, and no treatment.
            slip = slip and bool(np.ptp(column.codes[~np.isin(self.plot, self.plot[rows])]))
            if slip:
                self.slipped.add(column)
            (self.constant if count == 0 or slip or column.name in known_constant else self.varying).append(column)

    def on_plots(self, columns: Set) -> tuple[Array, int]:
        """Each whole plot's combination of these columns, and the number of combinations."""
        if columns not in self._joints:
            codes, size = self.on_plots(columns[:-1]) if columns else (np.zeros(self.plots, np.intp), 1)
            if columns:
                codes, size = combine([codes, columns[-1].codes[self.first]], [size, columns[-1].levels])
            self._joints[columns] = codes.astype(np.intp), size
        return self._joints[columns]

    def count(self, *columns: Column) -> int:
        """How many combinations of their levels occur."""
        return self.on_plots(columns)[1]

    def determines(self, columns: Set, column: Column) -> bool:
        """Whether `column` stays the same in each combination of the columns."""
        count = self.on_plots(columns)[1]
        return count == self.plots or self.on_plots((*columns, column))[1] == count

    def identifies(self, columns: Set) -> bool:
        """Whether no two whole plots have the same combination."""
        return self.on_plots(columns)[1] == self.plots

    def crosstab(self, first: Set, second: Set) -> Array:
        """The number of whole plots with each pair of combinations."""
        return pair_counts(*self.on_plots(first), *self.on_plots(second))

    def in_table_order(self, columns: Sequence[Column]) -> Set:
        """The columns, as they stand from left to right."""
        return tuple(sorted(columns, key=self.columns.index))

    @cached_property
    def in_order(self) -> bool:
        """Whether the rows of each whole plot follow one another."""
        return runs(self.plot) == self.plots

    @cached_property
    def rectangles(self) -> float:
        """The share of the groups that have a rectangle of the field to themselves. NaN without coordinates."""
        if not self._coordinates:
            return math.nan
        rows, columns = (axis.codes.astype(np.intp) for axis in self._coordinates)
        top, bottom, left, right = bounds(rows, columns, self.plot)
        covered = (bottom - top) * (right - left)
        if (bottom.max() + 1) * (right.max() + 1) <= _LARGEST_FIELD:  # paths and wide spacings leave places empty
            planted = np.zeros((bottom.max() + 1, right.max() + 1), np.int32)
            planted[rows + 1, columns + 1] = 1
            before = planted.cumsum(0).cumsum(1)
            covered = before[bottom, right] - before[top, right] - before[bottom, left] + before[top, left]
        spot, spots = joint(self._coordinates)
        return float((covered == np.bincount(np.unique(self.plot * spots + spot) // spots)).mean())

    @property
    def in_field(self) -> bool:
        """Whether the coordinates show these groups."""
        return self.rectangles >= _RECTANGLES

    @cached_property
    def uneven(self) -> bool:
        """Whether the sizes vary by more than lost rows would explain."""
        return bool(np.std(self.sizes) > np.mean(self.sizes) / 4)

    def _table(self, factors: Set) -> Array | None:
        """Rows for each whole plot and sub-plot treatment; None if too many of those cells are empty."""
        if factors not in self._tables:
            self._tables[factors] = None
            fewest = math.prod(factor.levels - 1 for factor in factors) + 1
            if fewest * self.plots <= len(self.plot) / _LEAST_ROWS_A_CELL:
                codes, size = joint(factors)
                if size * self.plots <= len(self.plot) / _LEAST_ROWS_A_CELL and are_crossed(factors, size):
                    table = pair_counts(self.plot, self.plots, codes, size)
                    self._tables[factors] = table if (table > 0).mean() >= _LEAST_FILLED else None
        return self._tables[factors]

    def spread(self, inside: Set, whole: Set) -> Spread | None:
        """How the treatments `inside` fall in whole plots treated alike. None if they cannot be varied there."""
        table = self._table(inside)
        if table is None:
            return None
        arm, arms = self.on_plots(whole)
        width = table.shape[1]
        cells = (arm[:, None] * width + np.arange(width)).ravel()
        totals = np.bincount(cells, table.ravel(), arms * width).reshape(arms, width)
        expected = self.sizes[:, None] * ratio(totals, totals.sum(1, keepdims=True))[arm]
        misfit = ratio((table - expected) ** 2, expected).sum()
        if misfit < 1e-9 and table.all():
            return Spread.EVEN
        chance = special.chdtr(max(self.plots - arms, 1) * (table.shape[1] - 1), misfit)
        lost_rows = table.max() == table[table > 0].min() and (table > 0).mean() >= _NEARLY_FILLED
        if chance < _BEYOND_CHANCE / len(self.varying) or lost_rows:
            return Spread.NEARLY_EVEN
        return Spread.SCATTERED if table.all() else Spread.PATCHY
