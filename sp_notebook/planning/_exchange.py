"""The search for an optimal split-plot design by coordinate exchange (docs/optimal-designs.md, "Method").

A design is (N, F): for each run, the position of each factor's level in a `Grid`. Many designs are improved at once, on
a leading axis. With V = I + ratio ZZ′ and M = X′V⁻¹X, a score is log det M / p for D and −log tr(M⁻¹B) for I, so that
a difference of two scores is the log of a relative efficiency.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from sp_notebook._arrays import Array

_RIDGE = 1e-5  # keeps a singular start invertible, so that it can climb to full rank
_GAIN = 1e-7  # the least that is worth a move
_FEW_COMBINATIONS = 9  # up to which a move may change several factors at once
_MOST_SWEEPS = 30
_TURNOVER = 4  # how many times the whole population of designs is replaced in a search


@dataclass(frozen=True, eq=False)
class Grid:
    """The levels that each factor may take. The first `hard` factors are fixed in each whole plot."""

    tables: Sequence[Array]  # (levels, P) for each factor; the product of their rows is a run's expanded columns
    to_columns: Array  # (P − p, p): how the expanded columns beyond the model's own add to those
    allowed: Array  # which combinations can be run; an axis has length 1 if its factor is in no exclusion
    hard: int

    @cached_property
    def levels(self) -> Array:
        return np.array([len(table) for table in self.tables])

    @property
    def columns(self) -> int:
        return self.to_columns.shape[1]

    def among(self, kept: Sequence[Array]) -> Grid:
        """The grid of some of the levels. A factor that is in an exclusion must keep them all."""
        return replace(self, tables=[table[own] for table, own in zip(self.tables, kept, strict=True)])

    def rows(self, runs: Array) -> Array:
        """(..., p): the model's rows for runs (..., F)."""
        x = self.tables[0].take(runs[..., 0], 0)
        for factor, table in enumerate(self.tables[1:], 1):
            x *= table.take(runs[..., factor], 0)
        return x[..., : self.columns] + x[..., self.columns :] @ self.to_columns if len(self.to_columns) else x

    def permits(self, runs: Array) -> Array:
        """(...,): whether each run can be made."""
        if self.allowed.size == 1:
            return np.ones(runs.shape[:-1], bool)
        return self.allowed[tuple(np.moveaxis(runs % self.allowed.shape, -1, 0))]

    @cached_property
    def _cells(self) -> Array:
        return np.flatnonzero(self.allowed)

    def drawn(self, rng: np.random.Generator, shape: tuple[int, ...], beside: Array | None = None) -> Array:
        """(*shape, F): runs at random that can be made; with the hard factors of the runs `beside`, if given."""
        first, last, limited = 0, len(self._cells), np.array(self.allowed.shape) > 1
        if beside is not None:
            hard = beside % self.allowed.shape * (np.arange(len(limited)) < self.hard)
            start = np.ravel_multi_index(tuple(np.moveaxis(hard, -1, 0)), self.allowed.shape)
            first, last = np.searchsorted(self._cells, [start, start + math.prod(self.allowed.shape[self.hard :])])
        cells = np.stack(np.unravel_index(self._cells[rng.integers(first, last, shape)], self.allowed.shape), -1)
        runs = np.where(limited, cells, rng.integers(self.levels, size=(*shape, len(limited))))
        if beside is not None:
            runs[..., : self.hard] = beside[..., : self.hard]
        return runs

    def _steps(self, factors: range) -> Array:
        """(moves, F): what to add to a run's positions, modulo the levels, to reach each of its neighbours."""
        choices = [range(levels if factor in factors else 1) for factor, levels in enumerate(self.levels)]
        if math.prod(map(len, choices)) <= _FEW_COMBINATIONS:
            return np.array([*product(*choices)][1:])
        unit = np.eye(len(choices), dtype=int)
        return np.array([step * unit[factor] for factor in factors for step in choices[factor][1:]])

    @cached_property
    def hard_steps(self) -> Array:
        return self._steps(range(self.hard))

    @cached_property
    def easy_steps(self) -> Array:
        return self._steps(range(self.hard, len(self.levels)))


@dataclass(frozen=True, eq=False)
class Problem:
    grid: Grid
    sizes: tuple[int, ...]  # of the whole plots
    ratio: float  # their variance over that of the runs
    moments: Array | None = None  # B for the I criterion; None for D

    @cached_property
    def plot(self) -> Array:
        """(N,): the whole plot of each run."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def bounds(self) -> Array:
        return np.cumsum([0, *self.sizes])

    @cached_property
    def shrinkage(self) -> Array:
        """For each whole plot c, where its block of V⁻¹ is I − c11′."""
        return self.ratio / (1 + self.ratio * np.array(self.sizes))

    def information(self, x: Array) -> Array:
        """(..., p, p): M, from the model's rows (..., N, p)."""
        sums = np.add.reduceat(x, self.bounds[:-1], -2)
        return x.swapaxes(-1, -2) @ x - sums.swapaxes(-1, -2) @ (self.shrinkage[:, None] * sums)

    def steadied(self, x: Array) -> Array:
        """M with a small ridge."""
        return self.information(x) + _RIDGE / (1 + self.ratio) * np.eye(x.shape[-1])

    def scores(self, designs: Array) -> Array:
        """Rounded, so that designs which are equally good are ranked alike on every processor."""
        information = self.steadied(self.grid.rows(designs))
        if self.moments is None:
            return (np.linalg.slogdet(information)[1] / self.grid.columns).round(9)
        return -np.log((np.linalg.inv(information) * self.moments).sum((-1, -2))).round(9)

    def starts(self, rng: np.random.Generator, count: int) -> Array:
        """(count, N, F): designs at random."""
        plots = self.grid.drawn(rng, (count, len(self.sizes)))
        return self.grid.drawn(rng, (count, len(self.plot)), plots[:, self.plot])


class _Sweep:
    """One pass over the whole plots and runs of S designs, which it changes in place. A is M⁻¹."""

    def __init__(self, problem: Problem, designs: Array) -> None:
        self.problem, self.grid, self.designs = problem, problem.grid, designs
        self.x = self.grid.rows(designs)
        self.inverse = np.linalg.inv(problem.steadied(self.x))
        self.moved = np.zeros(len(designs), bool)

    def run(self) -> Array:
        """Which designs it improved."""
        for shrinkage, (start, stop) in zip(self.problem.shrinkage, pairwise(self.problem.bounds), strict=True):
            self._move_whole_plot(slice(start, stop), shrinkage)
            for run in range(start, stop):
                self._move_run(run, slice(start, stop), shrinkage)
        return self.moved

    def _chosen(self, gains: Array, possible: Array) -> tuple[Array, Array]:
        """The designs that have a move worth making, and the best move of each."""
        gains = np.where(possible, gains, 0).round(9)
        which = np.flatnonzero(gains.max(1) > _GAIN)
        self.moved[which] = True
        return which, gains[which].argmax(1)

    def _move_run(self, run: int, plot: slice, shrinkage: float) -> None:
        """Adding d to a row adds ud′ + du′ + vdd′ to M, with u its column of X′V⁻¹ and v its diagonal entry of V⁻¹."""
        tried = (self.designs[:, run, None] + self.grid.easy_steps) % self.grid.levels
        d = self.grid.rows(tried) - self.x[:, run, None]
        u = (self.x[:, run] - shrinkage * self.x[:, plot].sum(1))[:, None]
        ad, au = d @ self.inverse, u @ self.inverse
        dd, du, uu = _dot(ad, d), _dot(ad, u) + 1, _dot(au, u) - (1 - shrinkage)
        ratio = du**2 - dd * uu  # of the determinants
        if (moments := self.problem.moments) is None:
            gains = ratio - 1
        else:
            bad = ad @ moments
            fall = 2 * du * _dot(bad, au) - uu * _dot(bad, ad) - dd * _dot(au @ moments, au)
            gains = fall / np.maximum(ratio, _GAIN)
        which, move = self._chosen(gains, (ratio > _GAIN) & self.grid.permits(tried))
        if len(which):
            self.designs[which, run] = tried[which, move]
            self.x[which, run] += d[which, move]
            sides = np.stack([ad[which, move], au[which, 0]], 1)
            middle = np.stack([uu[which, 0], -du[which, move], -du[which, move], dd[which, move]], -1)
            self.inverse[which] += sides.swapaxes(1, 2) @ (
                middle.reshape(-1, 2, 2) / ratio[which, move, None, None] @ sides
            )

    def _move_whole_plot(self, plot: slice, shrinkage: float) -> None:
        """Changing n rows adds U′CU to M, with U the new rows and the old. Where 2n > p, C is that change itself."""
        tried = (self.designs[:, None, plot] + self.grid.hard_steps[:, None]) % self.grid.levels
        new, size = self.grid.rows(tried), plot.stop - plot.start
        u = np.concatenate([new, np.broadcast_to(self.x[:, None, plot], new.shape)], -2)
        c = np.zeros((2 * size, 2 * size))
        c[:size, :size], c[size:, size:] = np.eye(size) - shrinkage, shrinkage - np.eye(size)
        if 2 * size > self.grid.columns:
            u, c = np.eye(self.grid.columns), u.swapaxes(-1, -2) @ c @ u
        au = u @ self.inverse[:, None]
        cau = c @ au
        core = np.eye(au.shape[-2]) + cau @ u.swapaxes(-1, -2)
        ratio = np.linalg.det(core)
        possible = (ratio > _GAIN) & self.grid.permits(tried).all(-1)
        if (moments := self.problem.moments) is None:
            gains = ratio - 1
        else:
            core = np.where(possible[..., None, None], core, np.eye(au.shape[-2]))
            gains = _dot(np.linalg.solve(core, cau), au @ moments).sum(-1)
        which, move = self._chosen(gains, possible)
        if len(which):
            self.designs[which, plot], self.x[which, plot] = tried[which, move], new[which, move]
            each = np.broadcast_to(au, cau.shape)[which, move]
            self.inverse[which] -= each.swapaxes(1, 2) @ np.linalg.solve(core[which, move], cau[which, move])


def _dot(one: Array, other: Array) -> Array:
    return np.einsum("...p,...p->...", one, other)


def climbed(problem: Problem, designs: Array) -> Array:
    """The designs, each improved until no change of one run or one whole plot helps."""
    designs, active = designs.copy(), np.arange(len(designs))
    for _ in range(_MOST_SWEEPS):
        some = designs[active]
        moved = _Sweep(problem, some).run()
        designs[active], active = some, active[moved]
        if not len(active):
            break
    return designs


def _perturbed(problem: Problem, designs: Array, rng: np.random.Generator) -> Array:
    """Each design with a few runs drawn afresh, or a whole plot, or both."""
    count, runs, _ = designs.shape
    plots = rng.integers(len(problem.sizes), size=(count, 1)) == problem.plot
    plots &= rng.random((count, 1)) < 0.5
    beside = np.where(plots[..., None], problem.grid.drawn(rng, (count, 1)), designs)
    afresh = plots | (rng.random((count, runs)) < rng.uniform(1, 6, (count, 1)) / runs)
    return np.where(afresh[..., None], problem.grid.drawn(rng, (count, runs), beside), designs)


def search(
    problem: Problem, designs: Array, rounds: int, rng: np.random.Generator, advance: Callable[[int], object] = int
) -> Array:
    """The designs that these starts lead to, the best first. `advance` is called after each of the rounds.

    The first round climbs from the starts. Each later one perturbs every design, climbs again and keeps what is no
    worse. Copies of the best then replace the worst, a few in each round.
    """
    designs = climbed(problem, designs)
    scores, replaced = problem.scores(designs), 0.0
    advance(1)
    for _ in range(rounds - 1):
        replaced = replaced % 1 + min(_TURNOVER / rounds, 0.5) * len(designs)
        order = np.argsort(-scores, kind="stable")
        order = np.concatenate([order[: len(order) - int(replaced)], order[: int(replaced)]])
        designs, scores = designs[order], scores[order]
        tried = climbed(problem, _perturbed(problem, designs, rng))
        own = problem.scores(tried)
        designs[own >= scores], scores = tried[own >= scores], np.maximum(own, scores)
        advance(1)
    return designs[np.argsort(-scores, kind="stable")]
