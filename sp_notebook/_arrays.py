"""Small operations on numpy arrays that every package uses."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ratio(top: Array | float, bottom: Array | float, otherwise: float = 0.0) -> Array:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    positive = np.greater(bottom, 0)
    if positive.all():  # far quicker than a masked division
        return np.asarray(np.divide(top, bottom, dtype=float))
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, otherwise), where=positive)


def antilog(logs: Any) -> Any:
    """The exponential, held below overflow."""
    return np.exp(np.minimum(logs, 700))


def group_sums(values: Array, bounds: Array) -> Array:
    """The sums of runs of the second-last axis. Run i is `bounds[i]:bounds[i + 1]` and may be empty."""
    if len(bounds) == 2:
        return values.sum(-2, keepdims=True)
    filled = bounds[1:] > bounds[:-1]
    sums = np.add.reduceat(values, bounds[:-1][filled], axis=-2)
    if filled.all():
        return sums
    totals = np.zeros((*values.shape[:-2], len(filled), values.shape[-1]), sums.dtype)
    totals[..., filled, :] = sums
    return totals


def nested(fine: Array, coarse: Array) -> bool:
    """Whether each group of `fine` has one value of `coarse`."""
    value = np.empty(int(fine.max()) + 1, coarse.dtype)
    value[fine] = coarse
    return bool((value[fine] == coarse).all())
