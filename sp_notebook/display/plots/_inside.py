"""What a map of an analysed table shows inside each whole plot."""

from __future__ import annotations

import math
from itertools import islice, product

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._design import Names
from sp_notebook.design._experiment import Experiment

_MOST_CELLS, _MOST_LINES, _LABELLED = 270, 24, 12


class PlotContents:
    """A factor is named over the plot's columns, beside its rows or in its cells, or else is a dot for each time."""

    def __init__(self, experiment: Experiment) -> None:
        design, self._factors = experiment.design, {factor.name: factor for factor in experiment.sub_factors}
        heads = design.sub_plot_factors if design.strip_factors or design.sub_sub_plot_factors else ()
        sides, self.strips = design.strip_factors, bool(design.strip_factors)
        if design.units and not self.strips:
            heads, sides, self.strips = _of_units(experiment)
        rest = tuple(name for name in self._factors if name not in heads + sides + design.repeated)
        self._groups = heads, sides, rest, design.repeated
        self._sizes = [math.prod(len(self._factors[name].levels) for name in group) for group in self._groups]
        most = [_MOST_LINES, _MOST_LINES, _MOST_LINES if heads or sides else _MOST_CELLS]
        self._shown = list(map(min, self._sizes, most))
        self.cut = self._shown != self._sizes[:3]
        self.heads, self.sides, cells = map(self._names, self._groups, self._shown)
        self._cells = cells if 0 < len(cells) <= _LABELLED else [""] * self._shown[2]

    def _names(self, group: Names, most: int) -> list[str]:
        if not group:
            return []
        levels = [[factor.labels[level] for level in factor.order] for factor in map(self._factors.__getitem__, group)]
        return [", ".join(each) for each in islice(product(*levels), most)]

    def _cell(self, name: str, counts: Array) -> str | None:
        if not counts.any():
            return None
        if len(counts) == 1:
            return f"{name} ({counts[0]})" if counts[0] > 1 and len(self._cells) <= _LABELLED else name
        if len(counts) > _LABELLED:
            return f"{name} {np.count_nonzero(counts)} •{'' if counts.all() else ' ×'}".strip()
        return f"{name} {''.join('•' if count else '×' for count in counts)}".strip()

    def columns(self, counts: Array) -> list[list[str | None]]:
        """The text of each cell, column by column, in a whole plot whose cells have these numbers of outcomes."""
        factors = self._factors.values()
        grid = counts.reshape([len(f.levels) for f in factors])[np.ix_(*(f.order for f in factors))]
        grid = grid.transpose([[*self._factors].index(name) for group in self._groups for name in group])
        columns = [
            [self._cell(name, times) for row in column for name, times in zip(self._cells, row, strict=True)]
            for column in grid.reshape(self._sizes)[tuple(map(slice, self._shown))]
        ]
        return columns if self.heads or self.sides else [[cell] for cell in columns[0]]


def _of_units(experiment: Experiment) -> tuple[Names, Names, bool]:
    """The factors of the coarsest unit inside whole plots, those of one that crosses it, and whether it is a strip."""
    plot, sub = np.divmod(experiment.row_cell.astype(np.intp), experiment.layout.subs)
    levels = np.unravel_index(sub, experiment.layout.sub_shape) if experiment.sub_factors else ()
    inner = {factor.name: own for factor, own in zip(experiment.sub_factors, levels, strict=True)}
    varied = [name for name in inner if name not in experiment.design.repeated]
    units = sorted(
        (len(held), held, nested(codes, plot))
        for codes in experiment.row_units.values()
        if (held := tuple(name for name in varied if nested(codes, inner[name])))
    )
    strips = next((held for _, held, inside in units if not inside), ())
    heads = next((held for _, held, inside in units if inside and {*held} < {*varied} and not {*held} & {*strips}), ())
    return heads, strips or next((held for _, held, _ in units if heads and not {*held} & {*heads}), ()), bool(strips)
