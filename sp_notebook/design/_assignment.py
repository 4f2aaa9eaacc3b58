"""A design's randomisations, drawn or listed: at each stage, units trade places inside the unit above.

The treatments stay in their slots and the data move. What moves are *atoms*: rows, cells or whole plots, in order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.design._codes import renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.inference._shuffles import Shuffles


class _Trade(Shuffles):
    """A unit swaps all its atoms, address for address, with another that has the same `keys` and the same addresses.

    All arguments are over the atoms. Units of one `label` are interchangeable.
    """

    def __init__(self, unit: Array, address: Array, keys: Sequence[Array], label: Array) -> None:
        self._unit, sizes = unit, np.bincount(unit)
        self._order, self._starts = np.lexsort((address, unit)), sizes.cumsum() - sizes
        self._rank = np.argsort(self._order) - self._starts[unit]
        self._units_are_atoms = bool((unit == np.arange(len(unit))).all())
        first = self._order[self._starts]
        pattern = address[first]
        if sizes.max() > 1:
            table = np.full((len(sizes), sizes.max()), -address.max() - 1)
            table[unit, self._rank] = -address
            pattern = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        group = reduce(lambda a, b: renumbered(a * (b.max() + 1) + b), [*(key[first] for key in keys), pattern])
        super().__init__(group, label[first])

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        return self._atoms(super().draw(rng, draws))

    def listing(self, batch: int) -> Iterator[Array]:
        return map(self._atoms, super().listing(batch))

    def _atoms(self, units: Array) -> Array:
        return units if self._units_are_atoms else self._order[self._starts[units][:, self._unit] + self._rank]


@dataclass(frozen=True, eq=False)
class Assignment:
    """Stages of shuffling, one after another. An *order* (draws, atoms) gives the atom that ends up in each slot."""

    stages: Sequence[Shuffles]

    @classmethod
    def within(cls, group: Array, treatment: Array) -> Assignment:
        """One stage, in which each unit is a single atom and stays in its `group`."""
        return cls([Shuffles(group, treatment)])

    @classmethod
    def of_whole_plots(cls, experiment: Experiment, cell: Array, moved: set[int]) -> Assignment:
        """The randomisation of the whole-plot factors `moved`, given each atom's cell.

        In a Latin square whole rows trade places, and whole columns, so every whole-plot factor moves.
        """
        layout, (plot, sub) = experiment.layout, np.divmod(cell, experiment.layout.subs)
        blocks = [block[plot] for block in experiment.plot_blocks]
        if len(blocks) == 1:
            fixed, label = split_levels(layout.arm[plot], layout.whole_shape, moved)
            return cls([_Trade(plot, sub, [fixed, *blocks], label)])
        site = layout.site[plot]
        lines = [_Trade(line, across * layout.subs + sub, [site], line) for line, across in (blocks, blocks[::-1])]
        return cls([*lines, _Trade(plot, sub, blocks, plot)])

    @classmethod
    def inside_whole_plots(
        cls, experiment: Experiment, cell: Array, unit: Array, units: Sequence[Array], moved: set[int]
    ) -> Assignment:
        """The randomisation of the factors `moved` to their own `unit`, which is among the design's `units`."""
        label = split_levels(experiment.layout.treatment(cell), experiment.layout.shape, moved)[1]
        above = [other for other in units if other.max() < unit.max() and nested(unit, other)]
        return cls([_Trade(unit, cell - label, above, label)])

    def __add__(self, later: Assignment) -> Assignment:
        return Assignment([*self.stages, *later.stages])

    def count(self) -> float:
        """How many different assignments there are."""
        return math.prod(stage.count() for stage in self.stages)

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        """Orders drawn at random."""
        return reduce(lambda a, b: np.take_along_axis(a, b, 1), [stage.draw(rng, draws) for stage in self.stages])

    def listing(self, batch: int) -> Iterator[Array]:
        """The order of every assignment once, in batches."""
        first, *rest = self.stages
        others = [np.concatenate(list(stage.listing(batch))) for stage in rest]
        for orders in first.listing(batch):
            for later in product(*others):
                yield reduce(lambda a, b: a[:, b], later, orders)
