"""Re-randomising factors as the experiment did: their own units trade places inside the unit above.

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
from sp_notebook.checks._units import codes, plot_blocks, plot_sites, split_levels, treatments
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._shuffles import Shuffles


class _Trade:
    """A unit swaps all its atoms, address for address, with another that has the same `keys` and the same addresses.

    All arguments are over the atoms. Units of one `label` are interchangeable.
    """

    def __init__(self, unit: Array, address: Array, keys: Sequence[Array], label: Array) -> None:
        self._unit, sizes = unit, np.bincount(unit)
        self._order, self._starts = np.lexsort((address, unit)), sizes.cumsum() - sizes
        self._rank = np.argsort(self._order) - self._starts[unit]
        self._whole = bool((unit == np.arange(len(unit))).all())
        first = self._order[self._starts]
        pattern = address[first]
        if sizes.max() > 1:
            table = np.full((len(sizes), sizes.max()), -address.max() - 1)
            table[unit, self._rank] = -address
            pattern = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        group = reduce(lambda a, b: codes(a * (b.max() + 1) + b), [*(key[first] for key in keys), pattern])
        self.shuffles = Shuffles(group, label[first])

    def atoms(self, units: Array) -> Array:
        return units if self._whole else self._order[self._starts[units][:, self._unit] + self._rank]


@dataclass(frozen=True, eq=False)
class Scheme:
    """Trades made one after another. An order (draws, atoms) gives the atom that ends up in each slot."""

    trades: Sequence[_Trade]
    size: int

    def __add__(self, other: Scheme) -> Scheme:
        return Scheme([*self.trades, *other.trades], self.size)

    def count(self) -> float:
        return math.prod(trade.shuffles.count() for trade in self.trades)

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        orders = [trade.atoms(trade.shuffles.draw(rng, draws)) for trade in self.trades]
        return reduce(lambda a, b: np.take_along_axis(a, b, 1), orders or [np.tile(np.arange(self.size), (draws, 1))])

    def listing(self, batch: int) -> Iterator[Array]:
        first, *rest = self.trades
        others = [np.concatenate([trade.atoms(units) for units in trade.shuffles.listing(batch)]) for trade in rest]
        for units in first.shuffles.listing(batch):
            for orders in product(*others):
                yield reduce(lambda a, b: a[:, b], orders, first.atoms(units))


def over_whole_plots(experiment: Experiment, cell: Array, moved: set[int]) -> Scheme:
    """In a Latin square whole rows trade places, and whole columns, so every whole-plot factor moves."""
    layout, (plot, sub) = experiment.layout, np.divmod(cell, experiment.layout.subs)
    blocks = [block[plot] for block in plot_blocks(experiment)]
    if len(blocks) == 1:
        fixed, label = split_levels(layout.arm[plot], layout.whole_shape, moved)
        return Scheme([_Trade(plot, sub, [fixed, *blocks], label)], len(cell))
    site = plot_sites(experiment)[plot]
    lines = [_Trade(line, across * layout.subs + sub, [site], line) for line, across in (blocks, blocks[::-1])]
    return Scheme([*lines, _Trade(plot, sub, blocks, plot)], len(cell))


def inside_whole_plots(
    experiment: Experiment, cell: Array, unit: Array, units: Sequence[Array], moved: set[int]
) -> Scheme:
    """`unit` is the moved factors' own, and `units` all the design's. No atom leaves its whole plot."""
    label = split_levels(treatments(experiment, cell), experiment.layout.shape, moved)[1]
    above = [other for other in units if other.max() < unit.max() and nested(unit, other)]
    return Scheme([_Trade(unit, cell - label, above, label)], len(cell))
