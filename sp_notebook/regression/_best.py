"""The setting at which a fitted model is highest, inside the range tried."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import scipy

from sp_notebook.inference._layout import Array
from sp_notebook.regression._model import Model
from sp_notebook.regression._runs import Points

_GRID = 4096  # settings tried before any is improved
_STARTS = 24


def highest(model: Model, coefficients: Array, held: Mapping[str, float]) -> Points:
    """One point. The best of a grid are improved a factor at a time, and the best of those by gradient."""
    names, settings = model.factors, model.runs.settings
    curved = [name for name in names if name not in held and any(term.count(name) > 1 for term in model.terms)]

    def choices(name: str) -> Array:
        """A model that is linear in a factor is highest at one of its ends."""
        values = settings[name].values
        if name in held or settings[name].numbers is None:
            return np.array([held[name]]) if name in held else values
        return np.linspace(values.min(), values.max(), 9 if name in curved else 2)

    def height(rows: Array) -> Array:
        return model.at(dict(zip(names, rows.T, strict=True)))[:, 1:] @ coefficients[1:]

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
    scale, steps = np.abs(coefficients[1:]).max() or 1.0, 1e-5 * np.eye(len(free))

    def moved(row: Array, coded: Array) -> Array:
        out = np.repeat(row[None], len(coded), 0)
        out[:, free] = centre + half * coded
        return out

    def depth(coded: Array, row: Array) -> tuple[float, Array]:
        around = -height(moved(row, np.vstack([coded, coded + steps, coded - steps]))) / scale
        return around[0], (around[1 : len(free) + 1] - around[len(free) + 1 :]) / 2e-5

    rows = np.unique(rows, axis=0)
    for row in rows if free else ():
        start, bounds = (row[free] - centre) / half, [(-1, 1)] * len(free)
        found = scipy.optimize.minimize(depth, start, (row,), "L-BFGS-B", True, bounds=bounds, tol=1e-14)
        row[free] = np.clip(centre + half * found.x, *np.array([options[axis][[0, -1]] for axis in free]).T)
    return dict(zip(names, rows[height(rows).argmax()][:, None], strict=True))
