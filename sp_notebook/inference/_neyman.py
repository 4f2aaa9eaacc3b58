"""The randomisation-based estimate, its variance and its degrees of freedom (docs/methods.md, "One estimator").

Replicates fall into independent groups, which the literature calls strata. In a group of n units and weight π,
replicate r has the share h of the units, and x is a contrast c of its treatment means:

    m = Σ h x                           estimate = Σ π m
    v = Σ h² (x − m)² / (1 − h)         variance = Σ π² v
    df = (Σ k t₁)² / Σ k² t₂,           k = π² ‖the group's part of c‖²

In the design of Zhao, Ding and Dasgupta the groups are the two arms, a replicate is a whole plot, π = 1 and
h = 1/W±. Then the estimate is mean₋(x) + mean₊(x), and the variance is s²₋/W₋ + s²₊/W₊. In general the variance
is CR2, and the degrees of freedom are Bell and McCaffrey's.

m and x − m are linear in c, so they are worked out once for the P treatment means, and c is applied last.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, group_sums, ratio
from sp_notebook.inference._intervals import satterthwaite


@dataclass(frozen=True, eq=False)
class ReplicateGroups:
    """R replicates in S groups. Group s holds those from `bounds[s]` up to `bounds[s + 1]`."""

    bounds: Array  # (S + 1,)
    h: Array  # (..., R)
    pi: Array  # (..., S)
    n: Array  # (..., S)

    def total(self, values: Array) -> Array:
        """Σ over the replicates of each group: (..., R) to (..., S)."""
        return np.add.reduceat(values, self.bounds[:-1], axis=-1)

    def each(self, values: Array, axis: int = -1) -> Array:
        """A group's value for each of its replicates: S to R along `axis`."""
        return np.repeat(values, np.diff(self.bounds), axis=axis)


def group_means(groups: ReplicateGroups, x: Array) -> Array:
    """m = Σ h x, from (..., R, P) to (..., S, P)."""
    return group_sums(groups.h[..., None] * x, groups.bounds)


def estimate(groups: ReplicateGroups, m: Array, parts: Array) -> Array:
    """Σ π m over each run of groups that share their treatments, `parts` being the edges of the runs."""
    return group_sums(groups.pi[..., None] * m, parts)


def scores(groups: ReplicateGroups, x: Array, m: Array) -> Array:
    """π h (x − m) / √(1 − h), whose squares sum to Σ π² v."""
    weight = groups.each(groups.pi) * ratio(groups.h, np.sqrt(1 - groups.h))
    out = groups.each(-m, axis=-2)
    out += x
    out *= weight[..., None]
    return out


def variance(scores: Array, c: Array) -> Array:
    """Σ π² v of each of the contrasts (Q, P)."""
    of_contrast = scores @ c.T
    return np.einsum("...rq,...rq->...q", of_contrast, of_contrast)


def group_df(groups: ReplicateGroups) -> Array:
    """ν = t₁² / t₂, which is replicates − 1 when their sizes are equal.

    t₁ = 1/n, and t₂ = [Σ h² + Σ_{r≠s} g_r g_s] / n² with g = h² / (1 − h). The double sum is the square of a sum
    less its diagonal.
    """
    g = ratio(groups.h, 1 - groups.h)
    g *= groups.h
    return 1 / (groups.total(groups.h**2) + groups.total(g) ** 2 - groups.total(g**2))


def degrees_of_freedom(k: Array, n: Array, nu: Array) -> Array:
    """(Σ k t₁)² / Σ k² t₂ over the last axis, with t₁ = 1/n and t₂ = t₁² / ν."""
    return satterthwaite(k / n, nu)
