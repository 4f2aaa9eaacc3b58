"""An experiment as a table with a row for each whole plot, which is all that the randomisation-based errors need.

Axes: W whole plots, G arms (combinations of whole-plot levels), K sub-plot treatments and T = G·K
treatments, the last factor changing fastest. `...` stands for any leading batch axes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sp_notebook._arrays import Array, group_sums


def linked_sets(counts: Array) -> tuple[Array, Array]:
    """For each row and each column of a table of counts, a label that it shares with all those linked to it."""
    if counts.all():
        return np.zeros(len(counts), np.intp), np.zeros(counts.shape[1], np.intp)
    rows, columns = np.nonzero(counts)
    # A coo_array would keep 64-bit indices, which scipy 1.11's graph routines cannot take.
    links = sparse.coo_matrix((np.ones(len(rows)), (rows, columns + len(counts))), shape=(sum(counts.shape),) * 2)
    labels = csgraph.connected_components(links, directed=False)[1]
    return labels[: len(counts)], labels[len(counts) :]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the treatments went. Whole plots are sorted by arm, then by block."""

    whole_shape: tuple[int, ...]
    sub_shape: tuple[int, ...]
    arm: Array  # (W,)
    block: Array  # (W,), all zero without blocks
    observed: Array  # (W, K), whether the cell has an outcome; every whole plot has at least one
    lost_size: Array | float = 0.0  # (blocks,), the size of whole plots whose arm is lost from the block
    site_axes: int = 0  # how many of the first factors are sites, each of which has blocks of its own
    force_by_block: bool = False

    @classmethod
    def complete(cls, plots_per_arm: tuple[int, ...], sub_levels: int, blocks: int = 1) -> Layout:
        """One factor at each stage, no gaps, and `plots_per_arm` in every block."""
        arm = np.repeat(np.arange(len(plots_per_arm)), np.array(plots_per_arm) * blocks)
        block = np.concatenate([np.repeat(np.arange(blocks), plots) for plots in plots_per_arm])
        return cls((len(plots_per_arm),), (sub_levels,), arm, block, np.ones((len(arm), sub_levels), bool))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.whole_shape + self.sub_shape

    @property
    def arms(self) -> int:
        return math.prod(self.whole_shape)

    @property
    def subs(self) -> int:
        return math.prod(self.sub_shape)

    @cached_property
    def blocks(self) -> int:
        return int(self.block.max()) + 1

    @cached_property
    def arm_bounds(self) -> Array:
        """Arm g holds the whole plots from `arm_bounds[g]` up to `arm_bounds[g + 1]`."""
        return np.searchsorted(self.arm, np.arange(self.arms + 1))

    @cached_property
    def plots(self) -> Array:
        """(G, blocks): how many whole plots each arm has in each block."""
        flat = np.bincount(self.arm * self.blocks + self.block, minlength=self.arms * self.blocks)
        return flat.reshape(self.arms, self.blocks)

    @property
    def sites(self) -> int:
        return math.prod(self.whole_shape[: self.site_axes])

    @property
    def site(self) -> Array:
        """(W,): each whole plot's site."""
        return self.arm // (self.arms // self.sites)

    def treatment(self, cell: Array) -> Array:
        """The treatment of each of these cells (w·K + k)."""
        plot, sub = np.divmod(cell, self.subs)
        return self.arm[plot] * self.subs + sub

    @cached_property
    def linked(self) -> tuple[Array, Array]:
        """For each arm (G,) and each block, a label that it shares with all those that plots link it to."""
        return linked_sets(self.plots)

    @property
    def block_sets(self) -> int:
        """How many sets of blocks share no treatment, if that is by design; otherwise 1."""
        return int(self.linked[1].max()) + 1 if self.confounded else 1

    @cached_property
    def confounded(self) -> bool:
        """Whether one size of plot lies in several sets of blocks, each repeating an equal part of the treatments."""
        if self.sub_shape or self.site_axes or self.force_by_block or self.blocks < 4 or self.plots.all():
            return False
        arms, blocks = map(np.bincount, self.linked)
        return bool(len(arms) == len(blocks) > 1 and arms.min() == arms.max() > 1 and blocks.min() > 1)

    @cached_property
    def slots(self) -> Array:
        """(G, blocks): whether the arm belongs in the block, as it does unless their sites or sets differ."""
        if self.confounded:
            return np.equal.outer(*self.linked)
        site = np.arange(self.arms) // (self.arms // self.sites)
        of_block = np.zeros(self.blocks, int)
        if self.site_axes:
            of_block[self.block] = site[self.arm]
        return site[:, None] == of_block

    @cached_property
    def by_block(self) -> bool:
        """Whether blocks, rather than whole plots, are the replicates."""
        wanted = self.slots & self.plots.any(1, keepdims=True)
        return self.force_by_block or self.confounded or bool(((self.plots < 2) & wanted)[wanted.sum(1) > 1].any())

    @cached_property
    def lost(self) -> Array:
        """(G, blocks): whether a block that is a replicate lacks the arm."""
        return (self.plots == 0) & self.slots & self.by_block

    @cached_property
    def each_site(self) -> list[tuple[slice, Layout | None]]:
        """Each site's whole plots, and their layout without the site factors if there are any."""
        arms = self.arms // self.sites

        def own(rows: slice) -> Layout:
            first, last = self.block[rows].min(), self.block[rows].max()
            return Layout(
                whole_shape=self.whole_shape[self.site_axes :],
                sub_shape=self.sub_shape,
                arm=self.arm[rows] % arms,
                block=self.block[rows] - first,
                observed=self.observed[rows],
                lost_size=np.broadcast_to(self.lost_size, self.blocks)[first : last + 1],
                force_by_block=self.by_block,
            )

        return [(slice(a, b), own(slice(a, b)) if b > a else None) for a, b in pairwise(self.arm_bounds[::arms])]

    @cached_property
    def has_gaps(self) -> bool:
        return not self._complete or bool(self.lost.any())

    def arm_totals(self, values: Array) -> Array:
        """Sum (..., W, K) over the whole plots of each arm, giving (..., G, K)."""
        return group_sums(values, self.arm_bounds)

    def filled(self, table: Array) -> Array:
        """The values (..., N) of a table (..., W, K) at the cells that have an outcome."""
        return table.reshape(*table.shape[:-2], self.observed.size) if self._complete else table[..., self.observed]

    def table(self, values: Array) -> Array:
        """The other way, with zeros in the empty cells."""
        if self._complete:
            return values.reshape(*values.shape[:-1], *self.observed.shape)
        table = np.zeros((*values.shape[:-1], *self.observed.shape), values.dtype)
        table[..., self.observed] = values
        return table

    @cached_property
    def _complete(self) -> bool:
        return bool(self.observed.all())
