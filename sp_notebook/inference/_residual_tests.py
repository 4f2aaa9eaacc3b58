"""Tests on residuals: equal spread, outliers and skew."""

from __future__ import annotations

import numpy as np
from scipy import special

from sp_notebook.inference._layout import Array, ratio


def bartlett(squares: Array, df: Array) -> tuple[float, Array]:
    """The p-value for equal variances, and the standard deviations (NaN without degrees of freedom)."""
    variance = ratio(squares, df, np.nan)
    usable = (df >= 1) & (squares > 0)
    if usable.sum() < 2:
        return 1.0, np.sqrt(variance)
    df, groups = df[usable], usable.sum()
    value = df.sum() * np.log(squares[usable].sum() / df.sum()) - df @ np.log(variance[usable])
    value /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (groups - 1))
    return float(special.chdtrc(groups - 1, max(value, 0))), np.where(usable, np.sqrt(variance), np.nan)


def outlying(residuals: Array, df: int) -> Array:
    """Positions whose externally studentised residual passes a Bonferroni test at 5%, the worst first."""
    total = (residuals**2).sum()
    if df < 3 or total == 0:
        return np.empty(0, int)
    own = np.minimum(residuals**2 * len(residuals) / df, total)
    value = ratio(own * (df - 1), total - own, np.inf)
    found = np.flatnonzero(value > special.stdtrit(df - 1, 0.025 / len(residuals)) ** 2)
    return found[np.argsort(-np.abs(residuals[found]), kind="stable")]


def skewness(values: Array) -> float:
    scaled = ratio(values, np.sqrt(np.mean(values**2)))
    return round(float(np.mean(scaled**3)), 1) + 0.0
