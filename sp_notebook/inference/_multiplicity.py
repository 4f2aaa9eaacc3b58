"""Adjusted p-values and letter groups for a family of comparisons."""

from __future__ import annotations

import numpy as np

from sp_notebook.inference._layout import Array

ADJUSTMENTS = ("holm", "bonferroni", "fdr", "none")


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


def letter_groups(different: Array) -> list[set[int]]:
    """Groups such that two levels share one exactly when `different` (n, n) is false for them.

    Each pair not yet together seeds a group, which then takes in every level it can. That needs at most
    one group a pair, where listing all maximal groups can take exponential time.
    """
    groups: list[set[int]] = []
    together = different.copy()
    for first in range(len(different)):
        for second in range(first, len(different)):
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
