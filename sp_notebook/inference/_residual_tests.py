"""Tests on the residuals of strata: equal spread, outliers and skew. Each gives a p-value, and what it saw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._stratum_errors import Stratum


def bartlett(strata: Sequence[Stratum], level: Array) -> tuple[float, Array]:
    """Equal spread at each `level` (N,), over strata in whose units it is constant. And each level's spread, or NaN."""
    squares, df = (
        np.sum([np.bincount(level[own.first], getattr(own, name), level.max() + 1) for own in strata], axis=0)
        for name in ("squares", "share")
    )
    usable = (df >= 0.9) & (squares > 1e-12)
    spreads = np.sqrt(ratio(squares, df * usable, np.nan))
    if usable.sum() < 2:
        return 1.0, spreads
    df, groups = df[usable], usable.sum()
    value = df.sum() * np.log(squares[usable].sum() / df.sum()) - 2 * df @ np.log(spreads[usable])
    value /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (groups - 1))
    return float(special.chdtrc(groups - 1, max(value, 0))), spreads


def spread_trend(strata: Sequence[Stratum], scores: Sequence[Array]) -> tuple[float, float]:
    """Whether the log variance rises with each unit's score: the signed root of the likelihood ratio, about standard
    normal, and the spread above the average score over that below it."""
    scale = max((float(np.ptp(score)) for score in scores), default=0.0)
    if scale <= 1e-9 * max((np.sqrt(own.variance) for own in strata), default=0.0):
        return 0.0, 1.0
    centred = [(score - own.share @ score / own.df) / scale for own, score in zip(strata, scores, strict=True)]

    def deviance(slope: float) -> float:
        pairs = zip(strata, centred, strict=True)
        return sum(own.df * np.log(own.squares @ np.exp(-slope * score) / own.df) for own, score in pairs)

    best = scipy.optimize.minimize_scalar(deviance, bounds=(-20, 20), method="bounded", options={"xatol": 1e-3})
    side = np.sign(np.concatenate(centred).round(9)).astype(int) + 1
    squares, df = (
        np.bincount(side, np.concatenate([getattr(own, name) for own in strata]), 3) for name in ("squares", "share")
    )
    low, _, high = ratio(squares, df)
    return float(np.sign(best.x) * np.sqrt(max(-best.fun, 0))), float(np.sqrt(ratio(high, low, np.inf)))


def outlier_p(stratum: Stratum, explained: Array | float) -> Array:
    """Bonferroni's, for the externally studentised residual of a unit that `explained` this share of the squares."""
    return special.betainc((stratum.df - 1) / 2, 0.5, np.maximum(1 - explained, 0)) * len(stratum.residuals)


def outlying(stratum: Stratum, level: float) -> dict[int, float]:
    """The units whose p-value is under `level`, the worst first."""
    explained = ratio(stratum.squares, stratum.share) / stratum.df
    found = np.flatnonzero(explained > min(4 / stratum.df, 0.5)) if stratum.df >= 3 else np.empty(0, int)
    found = found[np.argsort(-explained[found].round(9), kind="stable")]
    p_values = zip(found.tolist(), outlier_p(stratum, explained[found]).tolist(), strict=True)
    return {unit: p for unit, p in p_values if p < level}


def skewness(stratum: Stratum) -> tuple[float, float]:
    """D'Agostino's test, which needs eight values, and the skewness."""
    values, n = stratum.residuals / np.sqrt(np.mean(stratum.residuals**2)), float(len(stratum.residuals))
    skew = float(np.mean(values**3))
    if n < 8:
        return 1.0, skew
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = np.sqrt(2 * (kurtosis - 1)) - 1
    z = np.arcsinh(skew * np.sqrt((n + 1) * (n + 3) * (w - 1) / (12 * (n - 2)))) / np.sqrt(np.log(w) / 2)
    return float(2 * special.ndtr(-abs(z))), skew
