"""The setting at which a fitted model is highest, inside the region tried."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import scipy

from sp_notebook._arrays import Array
from sp_notebook.inference._regression import ROUNDING
from sp_notebook.model._region import Region
from sp_notebook.model._regression import RegressionModel
from sp_notebook.model._runs import Points

_GRID = 4096  # settings tried before any is improved
_STARTS = 24
_STARTS_IN_REGION = 8
_STEP = 1e-5  # of a coded setting, for a gradient


def _heights(model: RegressionModel, coefficients: Array, points: Points) -> Array:
    """The predictions, less the intercept."""
    return model.at(points)[:, 1:] @ coefficients[1:]


def _moved(model: RegressionModel, start: Points, free: Sequence[str], coded: Array) -> Points:
    """A copy of one point for each row of `coded`, which has the settings of the `free` factors."""
    points = {name: np.repeat(value, len(coded)) for name, value in start.items()}
    for name, own in zip(free, coded.T, strict=True):
        setting = model.runs.settings[name]
        points[name] = setting.centre + setting.half_range * own
    return points


def _depth(
    model: RegressionModel, coefficients: Array, free: Sequence[str], coded: Array, start: Points
) -> tuple[float, Array]:
    """Minus the height of one such copy, in units of the largest coefficient; and its gradient."""
    size, steps = len(coded), _STEP * np.eye(len(coded))
    points = _moved(model, start, free, np.vstack([coded, coded + steps, coded - steps]))
    around = -_heights(model, coefficients, points) / (np.abs(coefficients[1:]).max() or 1.0)
    return around[0], (around[1 : size + 1] - around[size + 1 :]) / (2 * _STEP)


def highest_in_ranges(model: RegressionModel, coefficients: Array, held: Mapping[str, float]) -> Points:
    """One point, with each factor anywhere in its range.

    The best of a grid are improved a factor at a time, and the best of those by gradient.
    """
    names, settings = model.factors, model.runs.settings
    curved = [name for name in names if name not in held and any(term.count(name) > 1 for term in model.terms)]

    def choices(name: str) -> Array:
        """A model that is linear in a factor is highest at one of its ends."""
        values = settings[name].values
        if name in held or settings[name].numbers is None:
            return np.array([held[name]]) if name in held else values
        return np.linspace(values.min(), values.max(), 9 if name in curved else 2)

    def height(rows: Array) -> Array:
        return _heights(model, coefficients, dict(zip(names, rows.T, strict=True)))

    options = [choices(name) for name in names]
    if math.prod(map(len, options)) <= _GRID:
        rows = np.stack(np.meshgrid(*options), -1).reshape(-1, len(names)).astype(float)
    else:
        rng = np.random.default_rng(0)
        rows = np.column_stack([rng.choice(own, _GRID) for own in options]).astype(float)
    rows = rows[np.argsort(-height(rows), kind="stable")[:_STARTS]]
    for _ in range(20):
        before = rows
        for axis, own in enumerate(options):
            tried = np.repeat(rows[:, None], len(own), 1)
            tried[..., axis] = own
            rows = tried[np.arange(len(rows)), height(tried.reshape(-1, len(names))).reshape(len(rows), -1).argmax(1)]
        if (rows == before).all():
            break

    free = [names.index(name) for name in curved]
    centre, half = (np.array([getattr(settings[n], part) for n in curved]) for part in ("centre", "half_range"))
    depth, rows = partial(_depth, model, coefficients, curved), np.unique(rows, axis=0)
    for row in rows if free else ():
        start, point = (row[free] - centre) / half, dict(zip(names, row[:, None], strict=True))
        found = scipy.optimize.minimize(
            depth, start, (point,), "L-BFGS-B", True, bounds=[(-1, 1)] * len(free), tol=1e-14
        )
        row[free] = np.clip(centre + half * found.x, *np.array([options[axis][[0, -1]] for axis in free]).T)
    return dict(zip(names, rows[height(rows).argmax()][:, None], strict=True))


def highest(model: RegressionModel, coefficients: Array, held: Mapping[str, float], region: Region) -> Points | None:
    """One point of the region, or None if it has none with the settings `held`."""
    names, settings = model.factors, model.runs.settings
    unlimited = highest_in_ranges(model, coefficients, held)
    groups = region.groups(names)
    limited = [name for group in groups for name in group]
    if not groups or region.contains(unlimited, ROUNDING)[0]:
        return unlimited

    height = partial(_heights, model, coefficients)

    # Start from the best of the runs, as they were and with the other factors at their best.
    tried = np.column_stack([model.runs.points[name] for name in names])
    rows = np.vstack([tried, np.where(np.isin(names, limited), tried, [unlimited[name][0] for name in names])])
    rows = np.unique(np.where(np.isin(names, [*held]), [held.get(name, 0) for name in names], rows), axis=0)
    rows = rows[np.argsort(-height(dict(zip(names, rows.T, strict=True))), kind="stable")]
    chosen = [np.arange(min(len(rows), _STARTS_IN_REGION))]
    chosen += [
        np.unique(rows[:, at], return_index=True)[1] for at, n in enumerate(names) if settings[n].numbers is None
    ]
    climber = _Climber(model, coefficients, held, region, groups)
    starts = (dict(zip(names, row[:, None], strict=True)) for row in rows[np.unique(np.concatenate(chosen))])
    best = max(filter(None, map(climber.climb, starts)), key=lambda point: height(point)[0], default=None)
    if best is None:
        return None
    freed = highest_in_ranges(model, coefficients, {name: best[name][0] for name in limited} | dict(held))
    return climber.climb(freed)


class _Climber:
    """Simplicial decomposition: a linear programme finds the corner of the region that lies furthest uphill, and the
    best blend of the corners found so far is the next point. Categorical factors stay as they start."""

    def __init__(
        self, model: RegressionModel, coefficients: Array, held: Mapping[str, float], region: Region,
        groups: Sequence[Sequence[str]],
    ) -> None:  # fmt: skip
        self.model, self.region, settings = model, region, model.runs.settings
        self.free = [name for name in model.factors if name not in held and settings[name].numbers is not None]
        # A factor that is held beyond its range limits no other.
        beyond = region.beyond_range({name: np.array([value]) for name, value in held.items()})
        groups = [[name for name in group if not beyond.get(name, False)] for group in groups]
        groups += [[name] for name in self.free if not any(name in group for group in groups)]
        groups = [group for group in groups if group]
        self.names = [name for group in groups for name in group]
        widths = [settings[name].levels if settings[name].numbers is None else 1 for name in self.names]
        owners = np.repeat(self.names, widths)
        corners = [region.corners(group).T for group in groups]
        self.corners = scipy.linalg.block_diag(*corners)  # coordinates = corners @ weights
        self.sums = scipy.linalg.block_diag(*(np.ones(own.shape[1]) for own in corners))
        self.moving = np.isin(owners, self.free)
        self.free = owners[self.moving].tolist()
        self._depth = partial(_depth, model, coefficients, self.free)

    def climb(self, start: Points) -> Points | None:
        """The top that is reached from the start, or None if no point of the region has its fixed settings."""
        coded = self.region.coordinates(start, self.names)[0]
        equations = np.vstack([self.sums, self.corners[~self.moving]])
        totals = np.append(np.ones(len(self.sums)), coded[~self.moving])
        if not self.free:
            return start if self.region.contains(start)[0] else None
        here, found = coded[self.moving], []
        if self.region.contains(start, ROUNDING)[0]:
            found.append(here)
        for _ in range(50):
            depth, gradient = self._depth(here, start)
            uphill = scipy.optimize.linprog(gradient @ self.corners[self.moving], A_eq=equations, b_eq=totals)
            if not uphill.success:
                return None
            corner = self.corners[self.moving] @ uphill.x
            if found and gradient @ (here - corner) < 1e-8:
                break
            blend = self._best_blend(np.array([here, *found, corner] if found else [corner]), start)
            if found and self._depth(blend, start)[0] >= depth:
                break
            here, found = blend, [*found, corner]
        return _moved(self.model, start, self.free, here[None].round(10).clip(-1, 1))

    def _best_blend(self, corners: Array, start: Points) -> Array:
        def depth(weights: Array) -> tuple[float, Array]:
            value, gradient = self._depth(weights @ corners, start)
            return value, corners @ gradient

        size = len(corners)
        whole = scipy.optimize.LinearConstraint(np.ones(size), 1, 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = scipy.optimize.minimize(
                depth, np.eye(size)[0], method="SLSQP", jac=True, bounds=[(0, 1)] * size, constraints=whole, tol=1e-14
            )
        weights = found.x.clip(0)
        return weights @ corners / weights.sum()
