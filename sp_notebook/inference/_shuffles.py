"""Rearrangements of items inside groups: drawn at random, or listed in full."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array


class Shuffles:
    """Item i starts in slot i. A rearrangement (..., n) gives the item that ends up in each slot.

    Slots of one group that carry the same label are interchangeable, so two rearrangements that differ
    only among them are the same assignment.
    """

    def __init__(self, group: Array, label: Array) -> None:
        self._group, self._label = group, label
        order = np.argsort(group, kind="stable")
        _, starts, sizes = np.unique(group[order], return_index=True, return_counts=True)
        #: For each group size, the slots of those groups: (groups, size).
        self._slots = [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]

    def count(self) -> float:
        """How many assignments there are; exact below 10¹⁰, infinite past the floats."""
        alike = self._group.astype(np.int64) * (int(self._label.max()) + 1) + self._label
        log_count = _log_orders(self._group) - _log_orders(alike)
        return float(round(math.exp(log_count))) if log_count < 700 else math.inf

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        """(draws, n): rearrangements drawn at random."""
        out = np.empty((draws, len(self._label)), np.intp)
        for slots in self._slots:
            out[:, slots] = rng.permuted(np.broadcast_to(slots, (draws, *slots.shape)), axis=-1)
        return out

    def listing(self, batch: int) -> Iterator[Array]:
        """Every assignment once, in batches."""
        groups = [(slots, self._arrangements(slots)) for rows in self._slots for slots in rows]
        total = math.prod(len(ways) for _, ways in groups)
        for start in range(0, total, batch):
            index = np.arange(start, min(start + batch, total))
            out = np.empty((len(index), len(self._label)), np.intp)
            for slots, ways in groups:
                index, way = np.divmod(index, len(ways))
                out[:, slots] = ways[way]
            yield out

    def _arrangements(self, slots: Array) -> Array:
        labels = self._label[slots]
        ways: list[tuple[int, ...]] = [()]
        for size in np.unique(labels, return_counts=True)[1]:
            ways = [way + more for way in ways for more in combinations(sorted({*slots} - {*way}), size)]
        out = np.empty((len(ways), len(slots)), np.intp)
        out[:, np.argsort(labels, kind="stable")] = ways
        return out


def _log_orders(group: Array) -> float:
    """The log of the number of ways to order the items inside their groups."""
    values, repeats = np.unique(np.unique(group, return_counts=True)[1], return_counts=True)
    return math.fsum(math.lgamma(value + 1) * times for value, times in zip(values, repeats, strict=True))


def run_means(values: Array, counts: Array) -> Array:
    """The means (..., N) of `values` (..., n), which come in runs of `counts` (N,)."""
    if len(counts) == values.shape[-1]:
        return values
    return np.add.reduceat(values, counts.cumsum() - counts, axis=-1) / counts
