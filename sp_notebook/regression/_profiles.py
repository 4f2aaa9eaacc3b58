"""What the model predicts as one factor goes from its low setting to its high one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.regression._model import RegressionModel
from sp_notebook.regression._region import Region
from sp_notebook.regression._runs import Points


def path(region: Region, name: str, steps: int = 2) -> Points:
    """Even steps of a numeric or two-level factor, and of those that must move with it.

    An ingredient cannot change alone. It goes from the average blend that had least of it to that which had most.
    """
    runs, setting = region.runs, region.runs.settings[name]
    coded = setting.coded(setting.values)[:, 0]
    low, high = setting.values[[coded.argmin(), coded.argmax()]]
    own = {name: np.linspace(low, high, steps)}
    if name not in region.ties.names:
        return own
    least, most = runs.points[name] == low, runs.points[name] == high
    others = {other: runs.points[other] for other in region.ties.names if other != name}
    return own | {other: np.linspace(tried[least].mean(), tried[most].mean(), steps) for other, tried in others.items()}


def rows(model: RegressionModel, region: Region, moved: Points, held: Mapping[str, float] | None = None) -> Array:
    """The model's rows along a path, averaged evenly over the levels tried of each other factor, or over the blends."""
    size = len(next(iter(moved.values())))
    points = dict(moved) | {name: np.full(size, value) for name, value in (held or {}).items()}
    tied = [name for name in region.ties.names if name not in points]
    blends = np.unique(np.column_stack([model.runs.points[name] for name in tied]), axis=0) if tied else None
    return model.averaged(points, {} if blends is None else dict(zip(tied, blends.T, strict=True)))
