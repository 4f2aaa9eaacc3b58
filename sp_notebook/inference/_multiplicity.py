"""Adjusted p-values and letter groups for a family of comparisons."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook.inference import _max_t
from sp_notebook.inference._max_t import range_tail


def adjusted(p_values: Array, method: str) -> Array:
    """Missing p-values stay missing and do not count towards the family."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    ranked, size = p_values[order], len(order)
    if method == "holm":
        ranked = np.maximum.accumulate(ranked * np.arange(size, 0, -1))
    elif method == "bonferroni":
        ranked = ranked * size
    elif method == "fdr":
        ranked = np.minimum.accumulate((ranked * size / np.arange(1, size + 1))[::-1])[::-1]
    out = np.full(len(p_values), np.nan)
    out[order] = np.minimum(ranked, 1)
    return out


def level_of_each(p_adjusted: Array, method: str, alpha: float) -> float:
    """The unadjusted p-value below which `adjusted` finds a difference in this family."""
    size, found = max(int((~np.isnan(p_adjusted)).sum()), 1), int((p_adjusted < alpha).sum())
    if method == "holm":
        return alpha / max(size - found, 1)
    if method == "bonferroni":
        return alpha / size
    if method == "fdr":
        return alpha * max(found, 1) / size
    return alpha


def duncan(t: Array, df: Array, ranks: Array) -> Array:
    """Duncan's p-value for every pair of means, whose places in order of size are `ranks` (2, pairs).

    A pair that spans r means is tested at the level 1 − (1 − α)^(r − 1), and differs only if each wider pair
    around it does.
    """
    first, last = ranks.min(0), ranks.max(0)
    own = np.full(len(t), np.nan)
    for steps in np.unique((last - first)[~np.isnan(t)]):
        rows = last - first == steps
        with np.errstate(divide="ignore"):
            own[rows] = -np.expm1(np.log1p(-_max_t.p_values(range_tail(steps + 1), t[rows], df[rows])) / steps)
    table = np.zeros((last.max() + 1,) * 2)
    table[first, last] = np.nan_to_num(own)
    widest = np.maximum.accumulate(np.maximum.accumulate(table[:, ::-1], axis=1), axis=0)[:, ::-1]
    return np.where(np.isnan(own), np.nan, widest[first, last])


def letter_groups(different: Array) -> list[set[int]]:
    """Groups such that two levels share one exactly when `different` (n, n) is false for them.

    Each pair not yet together seeds a group, which then takes in every level it can. That needs at most
    one group a pair, where listing all maximal groups can take exponential time.
    """
    groups: list[set[int]] = []
    together = different.copy()
    for first in range(len(different)):
        for second in (first + np.flatnonzero(~together[first, first:])).tolist():
            if together[first, second]:
                continue
            group, barred = {first, second}, different[first] | different[second]
            for level in range(len(different)):
                if not barred[level]:
                    group.add(level)
                    barred = barred | different[level]
            together[np.ix_(list(group), list(group))] = True
            groups.append(group)
    return sorted(groups, key=sorted)


def scott_knott(means: Array, variance: float, df: float, alpha: float) -> list[Array]:
    """Scott and Knott's (1974) groups, which do not overlap: their members' places in `means`, the greatest first.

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
