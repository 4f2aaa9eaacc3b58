"""The means of a factor's levels, within each combination of other factors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import first_fastest
from sp_notebook.design._design import Columns
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.inference._contrasts import crossed
from sp_notebook.reading._frames import column_names


class Margins:
    """`weights` is (groups, levels, T). Several factors compared at once count as one."""

    def __init__(self, grid: TreatmentGrid, factor: Columns, by: Columns | None) -> None:
        own, outer = column_names(factor), () if by is None else column_names(by)
        if not own or len({*own, *outer}) < len(own + outer):
            raise SplitPlotError("Name a factor to compare, and name each factor once: by= takes the others.")
        axes = [grid.axis(name) for name in own + outer]
        factors = [grid.factors[axis] for axis in axes]
        self.factor, self.by = _combined(factors[: len(own)]), factors[len(own) :]
        self.by_names, self.scale = outer, grid.scale
        self.groups = first_fastest([factor.levels for factor in self.by])
        shape = grid.shape
        rows = crossed(shape, {axis: np.eye(shape[axis]) for axis in axes})
        # `crossed` runs through the axes in the design's order; put them in the order they were named.
        present = sorted(axes, reverse=True)
        table = rows.reshape(*(shape[axis] for axis in present), -1)
        table = table.transpose(*(present.index(axis) for axis in axes[::-1]), len(axes))
        self.weights = table.reshape(len(self.groups), len(self.factor.levels), -1)

    def places(self, group: int) -> list[tuple[Factor, int]]:
        """Each `by` factor, with the position of the group's level in it."""
        each = zip(self.by, self.groups[group], strict=True)
        return [(factor, factor.levels.index(level)) for factor, level in each]

    def ranks(self, group: int) -> list[int]:
        """Where each of those levels comes in its factor's natural order."""
        return [factor.order.index(at) for factor, at in self.places(group)]

    def labels(self, rows_each: int) -> dict[str, list[Any]]:
        """The columns of the `by` factors, for a table with so many rows for each group."""
        return {f.name: [g[i] for g in self.groups for _ in range(rows_each)] for i, f in enumerate(self.by)}


def _combined(factors: Sequence[Factor]) -> Factor:
    if len(factors) == 1:
        return factors[0]
    labels = tuple(", ".join(parts) for parts in first_fastest([factor.labels for factor in factors]))
    return Factor(":".join(factor.name for factor in factors), labels, labels, 0)
