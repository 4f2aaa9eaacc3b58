"""The region that the runs cover, which is smaller than the factors' ranges where some did not vary freely."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from sp_notebook._arrays import Array
from sp_notebook.inference._regression import ROUNDING
from sp_notebook.model._runs import Points, Runs

_NEAR = 0.01  # on the coded scale: the slack for settings that were rounded, as 33.3 is for a third
_MOST_ROUNDED = 20
_MOST_CORNERS = 400


@dataclass(frozen=True, eq=False)
class Ties:
    """Linear equations that every run obeys, as when ingredients add to 100: coded settings @ weights = totals."""

    names: tuple[str, ...]
    weights: Array  # (names, equations), orthonormal
    totals: Array

    @property
    def remainders(self) -> list[str]:
        """One factor for each equation, as late in the table as may be, that the other factors settle."""
        found: list[int] = []
        for at in reversed(range(len(self.names))):
            if np.linalg.matrix_rank(self.weights[[*found, at]], _NEAR) > len(found):
                found.append(at)
        return [self.names[at] for at in found]


def _ties(runs: Runs) -> Ties:
    """Two-level factors that move together are aliases, and not ties."""
    names = [name for name, setting in runs.settings.items() if setting.numbers is not None]
    none = Ties((), np.zeros((0, 0)), np.zeros(0))
    if len(names) < 2:
        return none
    rows = np.unique(np.hstack([runs.settings[name].coded(runs.points[name]) for name in names]), axis=0)
    if len(rows) <= len(names):
        return none
    _, lengths, directions = np.linalg.svd(rows - rows.mean(0), full_matrices=False)
    flat = directions[lengths < _NEAR * np.sqrt(len(rows))]
    involved = np.linalg.norm(flat, axis=0) > _NEAR
    names, rows = [name for name, own in zip(names, involved, strict=True) if own], rows[:, involved]
    if all(runs.settings[name].levels == 2 for name in names):
        return none
    # The few runs whose settings were rounded are set aside, so that the equations are those that were meant.
    for _ in range(max(min(len(rows) - len(names), _MOST_ROUNDED), 1)):
        weights = np.linalg.svd(rows - rows.mean(0), full_matrices=False)[2][-len(flat) :].T
        totals, misses = rows.mean(0) @ weights, np.linalg.norm((rows - rows.mean(0)) @ weights, axis=1)
        if misses.max() < ROUNDING:
            break
        rows = np.delete(rows, misses.argmax(), 0)
    return Ties(tuple(names), weights, totals)


@dataclass(frozen=True, eq=False)
class Region:
    """Each factor's range, and for each group of factors that limit each other, the convex hull of their runs.

    Two factors limit each other if they are tied, or if an end of one was never tried with an end or level of the
    other. So a fraction covers all its corners, while a mixture or a rotatable design does not.
    """

    runs: Runs
    together: tuple[str, ...] = ()  # factors taken as one group in any case
    _corners: dict[tuple[str, ...], Array] = field(default_factory=dict, init=False)

    @cached_property
    def ties(self) -> Ties:
        """The equations that every run obeys."""
        return _ties(self.runs)

    def coordinates(self, points: Points, names: Sequence[str]) -> Array:
        """The points on the coded scale, with a column for each level of a categorical factor."""
        settings = self.runs.settings
        return np.hstack(
            [
                np.eye(settings[name].levels)[points[name].astype(int)]
                if settings[name].numbers is None
                else settings[name].coded(points[name])
                for name in names
            ]
        )

    def groups(self, names: Collection[str]) -> list[list[str]]:
        """Those of these factors that limit each other."""
        merged: list[set[str]] = []
        for group in ({*own} & {*names} for own in (self.ties.names, self.together, *self._limiting_pairs)):
            merged = [own for own in merged if not own & group] + [group.union(*(own for own in merged if own & group))]
        return [[name for name in self.runs.settings if name in group] for group in merged if len(group) > 1]

    @cached_property
    def _limiting_pairs(self) -> list[tuple[str, str]]:
        settings, ends = self.runs.settings, {}
        for name, setting in settings.items():
            own = self.coordinates(self.runs.points, [name])
            ends[name] = own if setting.numbers is None else np.hstack([-own, own]) > 1 - _NEAR
        return [
            (first, second)
            for first, second in combinations(settings, 2)
            if settings[first].numbers is not None or settings[second].numbers is not None
            if not (ends[first].T @ ends[second]).all()
        ]

    def corners(self, group: Sequence[str]) -> Array:
        """The coordinates of runs whose convex hull is the group's part of the region."""
        if (key := tuple(group)) not in self._corners:
            self._corners[key] = _outermost(np.unique(self.coordinates(self._tied_runs, group), axis=0))
        return self._corners[key]

    @cached_property
    def _tied_runs(self) -> Points:
        return self.blended(self.runs.points, ())

    def blended(self, points: Points, fixed: Collection[str]) -> Points:
        """The points, with the tied factors that are not `fixed` moved as little as makes the equations hold."""
        names, settings = self.ties.names, self.runs.settings
        free = [at for at, name in enumerate(names) if name not in fixed]
        if not free:
            return points
        size = len(next(iter(points.values())))
        whole = {name: np.full(size, settings[name].centre) for name in names} | dict(points)
        misses = self.ties.totals - self.coordinates(whole, names) @ self.ties.weights
        steps = misses @ np.linalg.pinv(self.ties.weights[free], ROUNDING)
        for at, step in zip(free, steps.T, strict=True):
            whole[names[at]] = whole[names[at]] + step.round(12) * settings[names[at]].half_range
        return whole

    def beyond_range(self, points: Points) -> dict[str, Array]:
        """For each factor, which of the points lie outside the range tried."""
        return {name: np.abs(self.runs.settings[name].coded(points[name])).max(1) > 1 + 1e-9 for name in points}

    def contains(self, points: Points, slack: float = _NEAR) -> Array:
        """For each point, whether it is inside. The factors that the points leave out may be anything."""
        inside = ~np.any(list(self.beyond_range(points).values()), axis=0)
        for group in self.groups(points):
            hull = np.pad(self.corners(group), [(0, 0), (0, 1)], constant_values=1).T
            tried = {row.tobytes() for row in self.coordinates(self.runs.points, group)}
            rows, place = np.unique(self.coordinates(points, group), axis=0, return_inverse=True)
            near = [row.tobytes() in tried or _distance(hull, np.append(row, 1)) <= slack for row in rows]
            inside &= np.array(near, bool)[place.ravel()]
        return inside


def _outermost(points: Array) -> Array:
    """The corners of their hull. Of very many, those that stand out most, which leaves the hull a little smaller."""
    if len(points) > 100 and 1 < points.shape[1] <= 4:
        points = points[scipy.spatial.ConvexHull(points, qhull_options="QJ").vertices]
    if len(points) <= _MOST_CORNERS:
        return points
    directions = np.random.default_rng(0).normal(size=(5 * _MOST_CORNERS, points.shape[1]))
    furthest, times = np.unique([(points @ direction).argmax() for direction in directions], return_counts=True)
    return points[furthest[np.argsort(-times, kind="stable")[:_MOST_CORNERS]]]


def _distance(columns: Array, target: Array) -> float:
    """From the nearest sum of the columns with no negative weight."""
    try:
        return float(scipy.optimize.nnls(columns, target, maxiter=50 * columns.shape[1])[1])
    except (RuntimeError, np.linalg.LinAlgError):  # some versions of scipy fail on a flat hull
        return float(np.linalg.norm(scipy.optimize.lsq_linear(columns, target, (0, np.inf), "bvls").fun))
