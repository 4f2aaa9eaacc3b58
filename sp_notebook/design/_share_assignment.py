"""The randomisations of a two-stage design: whole plots to arms, then each arm's own share of their people."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import renumbered
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.design._shares import number_treated, stated_shares
from sp_notebook.inference._shuffles import Shuffles

_MOST_SUMMED = 20_000  # assignments of the whole plots; past that, each is counted as if it were the observed one


class ShareAssignment:
    """An assignment (draws, rows) gives the cell, slot · 2 + level, in which each of `experiment.rows` ends up.

    The whole-plot factors `moved` are redrawn. A whole plot with a gap, or of one person, stays in its arm.
    """

    def __init__(self, experiment: Experiment, moved: set[int]) -> None:
        layout = experiment.layout
        self._arm, self._plot = layout.arm, experiment.rows[1] // 2
        self._level = experiment.treated
        sizes, treated = experiment.counts.sum(1).astype(np.intp), experiment.counts[:, self._level].astype(np.intp)
        self._sizes, self._rank = sizes, np.arange(len(self._plot)) - (sizes.cumsum() - sizes)[self._plot]
        self._people = Shuffles(self._plot, self._plot)

        shares = ratio(np.bincount(layout.arm, treated, layout.arms), np.bincount(layout.arm, sizes, layout.arms))
        if (stated := stated_shares(experiment.arm_labels, shares)) is not None:
            shares = stated
        #: (W, G): how many of each whole plot's people each arm would treat.
        self._treated = number_treated(sizes[:, None], shares)
        self._treated[np.arange(len(sizes)), layout.arm] = treated

        fixed, label = split_levels(layout.arm, layout.whole_shape, moved)
        group = renumbered(experiment.plot_blocks[0] * layout.arms + fixed)
        stays = experiment.empty_cells.any(1) | (sizes < 2)
        self._plots = Shuffles(np.where(stays, group.max() + 1 + np.arange(len(sizes)), group), label)

    def _ways(self, sizes: Array, treated: Array) -> Array:
        """(...,): the number of ways to choose the treated in every whole plot."""
        logs = special.gammaln(sizes + 1) - special.gammaln(treated + 1) - special.gammaln(sizes - treated + 1)
        with np.errstate(over="ignore"):
            return np.rint(np.exp(logs.sum(-1)))

    def _slots(self, order: Array) -> tuple[Array, Array]:
        """(draws, rows): the slot of each person's whole plot, and whether a person of that rank is treated there."""
        slot = np.argsort(order, axis=-1)[..., self._plot]
        return slot, self._rank < self._treated[self._plot, self._arm[slot]]

    def _cells(self, slot: Array, treated: Array) -> Array:
        return 2 * slot + np.where(treated, self._level, 1 - self._level)

    def count(self) -> float:
        """How many different assignments there are."""
        first, orders = self._plots.count(), np.arange(len(self._arm))[None]
        if first <= _MOST_SUMMED:
            orders = next(self._plots.listing(_MOST_SUMMED))
        ways = float(self._ways(self._sizes[orders], self._treated[orders, self._arm]).mean())
        return float(round(first * ways)) if math.isfinite(first * ways) else math.inf

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        """Assignments drawn at random."""
        slot, treated = self._slots(self._plots.draw(rng, draws))
        return self._cells(slot, np.take_along_axis(treated, self._people.draw(rng, draws), 1))

    def listing(self, batch: int) -> Iterator[Array]:
        """Every assignment once, in batches."""
        for order in np.concatenate(list(self._plots.listing(batch))):
            slot, treated = self._slots(order)
            for people in Shuffles(self._plot, treated.astype(np.intp)).listing(batch):
                yield self._cells(slot, treated[np.argsort(people, axis=1)])

    def chances(self, counts: Array) -> Array:
        """(draws,): in proportion to the probability of assignments with these `counts` (draws, W, 2).

        With unequal sizes they differ, since some ways to place the whole plots leave more ways to choose people.
        """
        return 1 / self._ways(counts.sum(-1), counts[..., 0])
