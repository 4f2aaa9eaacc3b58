"""Whether the values of a column recur through a table as the levels of a factor do."""

import re
from collections.abc import Collection, Iterable
from itertools import takewhile

import numpy as np

from sp_notebook._arrays import Array

MOST_LEVELS = 50
#: The share of its peers' rows that a level keeps when some plots are lost.
LIKE_ITS_PEERS = 0.6
_TWO_PARTS = re.compile(r"([1-9][0-9]*)[.,]([0-9]{1,2})")


def evenness(codes: Array) -> float:
    """The rows of the rarest value, as a share of those of the commonest. -1 is a blank."""
    counts = np.bincount(codes[codes >= 0])
    return counts[counts > 0].min() / counts.max()


def like_levels(codes: Array, others: Iterable[Array] = ()) -> bool:
    """Each value recurs: about as often as the rest, or in step with another column's levels. -1 is a blank."""
    filled = codes >= 0
    counts = np.bincount(codes[filled])
    if not len(counts) or counts[counts > 0].min() < 2:
        return False
    return evenness(codes[filled]) >= LIKE_ITS_PEERS or any(_in_step(codes[filled], other[filled]) for other in others)


def are_measurements(codes: Array) -> bool:
    """Whether values occur too unevenly, or too seldom, to be levels or plot numbers. 0 is a blank."""
    counts = np.bincount(codes)[1:]
    counts = counts[counts > 0]
    return len(counts) > 3 and bool(np.mean(counts == 1) > 0.25 or counts.min() < 0.25 * counts.max())


def are_numbered_in_parts(texts: Collection[str]) -> bool:
    """Whether these are codes or days such as 1.9, 1.10 and 15.10, whose last zero counts, and not amounts."""
    found = list(takewhile(bool, map(_TWO_PARTS.fullmatch, texts)))
    pairs = {(int(own[1]), own[2]) for own in found if own}
    tens = {(first, int(second)) for first, second in pairs if second in ("10", "20", "30")}
    if not tens or len(found) < len(texts) or any(second in ("0", "00") for _, second in pairs):
        return False
    if len(found) > MOST_LEVELS:  # as many as measurements, so each must follow on from another
        following = sum(second == "1" or (first, str(int(second) - 1)) in pairs for first, second in pairs)
        return following >= 0.9 * len(pairs) and not any(second.startswith("0") for _, second in pairs)
    short = any(len(second) == 1 for _, second in pairs)  # amounts keep their last zeros all, or none
    in_a_run = any((first, f"{second + step:02}") in pairs for first, second in tens for step in (-1, 1))
    days = len(pairs) > 1 and all(first <= 31 and int(second) <= 12 for first, second in pairs)
    return short or in_a_run or (days and max(pairs)[0] > 1)


def _in_step(codes: Array, groups: Array) -> bool:
    """Whether every group holds every value, in shares far more alike than chance leaves them."""
    codes, groups = (np.unique(own, return_inverse=True)[1] for own in (codes, groups))
    levels, size = codes.max() + 1, groups.max() + 1
    if levels * size > len(codes):
        return False
    table = np.bincount(groups * levels + codes, minlength=levels * size).reshape(size, levels)
    expected, freedom = np.outer(table.sum(1), table.sum(0)) / len(codes), (levels - 1) * (size - 1)
    return bool(freedom >= 4 and table.all() and ((table - expected) ** 2 / expected).sum() < 0.15 * freedom)
