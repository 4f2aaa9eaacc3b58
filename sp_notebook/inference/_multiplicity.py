"""Adjusted p-values and letter groups for a family of comparisons."""

from __future__ import annotations

import numpy as np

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
