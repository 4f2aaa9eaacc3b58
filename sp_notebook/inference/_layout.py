"""The arrays every kernel takes.

Axes: W whole plots, G arms (combinations of whole-plot levels), K sub-plot treatments and T = G·K
treatments, the last factor changing fastest. `...` stands for any leading batch axes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the treatments went. Whole plots are sorted by arm, then by block."""

    whole_shape: tuple[int, ...]
    sub_shape: tuple[int, ...]
    arm: Array  # (W,)
    block: Array  # (W,), all zero without blocks
    observed: Array  # (W, K), whether the cell has an outcome; every whole plot has at least one
    lost_size: Array | float = 0.0  # (blocks,), the size of whole plots whose arm is lost from the block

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

    @cached_property
    def by_block(self) -> bool:
        """Whether blocks, rather than whole plots, are the replicates."""
        present = self.plots[self.plots.any(axis=1)]
        return self.blocks > 1 and bool((present < 2).any())

    @cached_property
    def has_gaps(self) -> bool:
        return not self.observed.all() or (self.by_block and not self.plots.all())

    def arm_totals(self, values: Array) -> Array:
        """Sum (..., W, K) over the whole plots of each arm, giving (..., G, K)."""
        return group_sums(values, self.arm_bounds)


@dataclass(frozen=True, eq=False)
class Cells:
    """Sufficient statistics of each whole plot and sub-plot treatment. Empty cells hold zeros."""

    means: Array  # (..., W, K)
    counts: Array  # (..., W, K) or (W, K)
    squares: Array  # (..., W, K), squared deviations from the cell's mean, summed


def group_sums(values: Array, bounds: Array) -> Array:
    """Sum runs of the second-last axis. Run i is `bounds[i]:bounds[i + 1]` and may be empty."""
    if len(bounds) == 2:
        return values.sum(-2, keepdims=True)
    filled = np.diff(bounds) > 0
    sums = np.add.reduceat(values, bounds[:-1][filled], axis=-2)
    if filled.all():
        return sums
    totals = np.zeros((*values.shape[:-2], len(filled), values.shape[-1]), sums.dtype)
    totals[..., filled, :] = sums
    return totals


def ratio(top: Array | float, bottom: Array | float, otherwise: float = 0.0) -> Array:
    """`top / bottom` where `bottom` is positive."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=np.asarray(bottom) > 0)
