"""Scott and Knott's (1974) division of means into groups that do not overlap."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sp_notebook._arrays import Array


def scott_knott(means: Array, variance: float, df: float, alpha: float) -> list[Array]:
    """The places in `means` of the members of each group, from the greatest mean down.

    `variance` is that of one mean, estimated on `df` degrees of freedom.
    """
    groups, undecided = [], [np.argsort(-means, kind="stable")]
    while undecided:
        members = undecided.pop()
        if cut := _cut(means[members], variance, df, alpha):
            undecided += [members[cut:], members[:cut]]
        else:
            groups.append(members)
    return groups


def _cut(ranked: Array, variance: float, df: float, alpha: float) -> int:
    """How many of the means are above their best cut, or 0 if the likelihood ratio test does not support it."""
    k = len(ranked)
    if k < 2:
        return 0
    centred, above = ranked - ranked.mean(), np.arange(1, k)
    between = centred.cumsum()[:-1] ** 2 * k / (above * (k - above))
    pooled = ((centred**2).sum() + df * variance) / (k + df)
    statistic = math.pi / (2 * (math.pi - 2)) * between.max() / pooled
    if special.chdtrc(k / (math.pi - 2), statistic) < alpha:
        return int(between.argmax()) + 1
    return 0
