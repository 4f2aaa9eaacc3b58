"""Whether the values of a column recur through a table as the levels of a factor do."""

from collections.abc import Iterable

import numpy as np

from sp_notebook.inference._layout import Array

MOST_LEVELS = 50
#: The share of its peers' rows that a level keeps when some plots are lost.
LIKE_ITS_PEERS = 0.6


def evenness(codes: Array) -> float:
    """The rows of the rarest value, as a share of those of the commonest."""
    counts = np.bincount(codes)
    return counts[counts > 0].min() / counts.max()


def like_levels(codes: Array, others: Iterable[Array] = ()) -> bool:
    """Each value recurs: about as often as the rest, or in step with another column's levels. -1 is a blank."""
    filled = codes >= 0
    counts = np.bincount(codes[filled])
    if not len(counts) or counts[counts > 0].min() < 2:
        return False
    return evenness(codes[filled]) >= LIKE_ITS_PEERS or any(_in_step(codes[filled], other[filled]) for other in others)


def _in_step(codes: Array, groups: Array) -> bool:
    """Whether every group holds every value, in shares far more alike than chance leaves them."""
    codes, groups = (np.unique(own, return_inverse=True)[1] for own in (codes, groups))
    levels, size = codes.max() + 1, groups.max() + 1
    if levels * size > len(codes):
        return False
    table = np.bincount(groups * levels + codes, minlength=levels * size).reshape(size, levels)
    expected, freedom = np.outer(table.sum(1), table.sum(0)) / len(codes), (levels - 1) * (size - 1)
    return bool(freedom >= 4 and table.all() and ((table - expected) ** 2 / expected).sum() < 0.15 * freedom)
