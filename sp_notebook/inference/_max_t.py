"""The tails of Tukey's and Dunnett's statistics, for thousands of comparisons at once.

Each is M / s, where M is a range or a largest size among normal variables and s² is an independent χ²/df. The
tail of M is tabulated once, and then averaged over s by the trapezoid rule in log s.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from scipy import special

from sp_notebook._arrays import Array, ratio

Tail = Callable[[Array], Array]  # of M

_SIZES = np.arange(0, 30.01, 0.05)
_Z = np.arange(-8, 22, 0.1)[:, None]
_NODES = np.linspace(0, 1, 400)
_AT_ONCE = 2_000


def _tabulated(tail: Array) -> Tail:
    spline = scipy.interpolate.CubicSpline(_SIZES, np.log(np.maximum(tail / tail[0], 1e-300)))
    return lambda size: np.exp(spline(np.minimum(size, _SIZES[-1])))


@lru_cache(maxsize=8)
def range_tail(means: int) -> Tail:
    """The tail of the range of that many standard normals, over √2 so that it is on the scale of a t statistic."""
    top = special.ndtr(_Z)
    with np.errstate(divide="ignore"):
        beyond = -np.expm1((means - 1) * np.log1p(-special.ndtr(_Z - math.sqrt(2) * _SIZES) / top))
    return _tabulated((np.exp(-(_Z**2) / 2) * top ** (means - 1) * beyond).sum(0))


def largest_tail(loadings: Array) -> Tail:
    """The tail of the largest size among standard normals whose correlations are the products of `loadings`."""
    z, log_inside = np.abs(_Z[_Z > -0.05])[:, None], np.zeros(1)
    distinct, repeats = np.unique(loadings.round(2 if np.ptp(loadings) > 0.1 else 6), return_counts=True)
    for loading, times in zip(distinct, repeats, strict=True):
        own = math.sqrt(1 - loading**2)
        outside = special.ndtr((loading * z - _SIZES) / own) + special.ndtr((-loading * z - _SIZES) / own)
        with np.errstate(divide="ignore"):
            log_inside = log_inside + times * np.log1p(-np.minimum(outside, 1))
    return _tabulated((np.where(z < 0.05, 0.5, 1) * np.exp(-(z**2) / 2) * -np.expm1(log_inside)).sum(0))


def p_values(tail: Tail, t: Array, df: Array) -> Array:
    """P(M / s > |t|), NaN where either is."""
    out = np.full(len(t), np.nan)
    known = np.flatnonzero(~np.isnan(t + df))
    if len(known) > _AT_ONCE and np.ptp(1 / df[known]) < 1e-12:  # one curve serves them all
        sizes = np.arcsinh(np.abs(t[known]))
        knots = np.linspace(0, sizes.max() + 0.1, _AT_ONCE // 2)
        at_knots = p_values(tail, np.sinh(knots), np.full(len(knots), df[known[0]]))
        out[known] = np.exp(scipy.interpolate.CubicSpline(knots, np.log(np.maximum(at_knots, 1e-300)))(sizes))
        return np.minimum(out, 1)
    for start in range(0, len(known), _AT_ONCE):
        rows = known[start : start + _AT_ONCE]
        size, nu = np.abs(t[rows, None]), np.minimum(df[rows, None], 1e7)
        low = -np.log1p(size**2 / nu) / 2 - np.maximum(9 / np.sqrt(2 * nu), 24 / nu)
        high = np.minimum(9 / np.sqrt(2 * nu), np.log1p(80 / nu + 13 / np.sqrt(nu)) / 2)
        u = low + (high - low) * _NODES
        density = np.exp(nu * (u + np.log(nu / 2) / 2 - np.exp(2 * u) / 2) + math.log(2) - special.gammaln(nu / 2))
        out[rows] = (density * tail(size * np.exp(u))).sum(1) * (high - low)[:, 0] * _NODES[1]
    return np.minimum(out, 1)


def critical_values(tail: Tail, df: Array, alpha: float) -> Array:
    """The |t| whose p-value is `alpha`. Among many df, a few are solved for and the rest interpolated in 1/df."""
    inverse = 1 / df
    knots = np.unique(inverse[~np.isnan(inverse)].round(12))
    knots = np.linspace(knots[0], knots[-1], 24) if len(knots) > 24 else knots
    low, high = np.full(len(knots), -10.0), np.full(len(knots), 20.0)
    for _ in range(40):
        middle = (low + high) / 2
        passed = p_values(tail, np.exp(middle), ratio(1.0, knots, np.inf)) < alpha
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    if len(knots) > 1:
        return np.exp(scipy.interpolate.CubicSpline(knots, high)(inverse))
    return np.where(np.isnan(inverse), np.nan, np.exp(high.sum()))
