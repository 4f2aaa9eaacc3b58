"""From an estimate, its error and its degrees of freedom to an interval and a p-value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio

_FEW = 8  # quantiles, which are as quickly worked out as searched for repeats


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays of shape (..., contrasts). `df` may leave out the batch axes."""

    estimate: Array
    std_error: Array
    df: Array

    @classmethod
    def joined(cls, pieces: list[Estimates]) -> Estimates:
        """The contrasts of all the pieces, one after another."""
        return cls(*(np.concatenate([getattr(p, name) for p in pieces]) for name in ("estimate", "std_error", "df")))

    def without_rounding(self, noise: Array | float) -> Estimates:
        """Zero whatever is no larger than rounding error, which would otherwise test as significant."""
        return replace(
            self,
            estimate=np.where(np.abs(self.estimate) <= noise, 0.0, self.estimate),
            std_error=np.where(self.std_error <= noise, 0.0, self.std_error),
        )

    def only_where(self, known: Array) -> Estimates:
        """NaN for the other contrasts."""
        if known.all():
            return self
        return Estimates(*(np.where(known, own, np.nan) for own in (self.estimate, self.std_error, self.df)))

    def for_interval(self, interval: str) -> Estimates:
        """As they are for the "t" interval, and with infinite degrees of freedom for the "normal" one."""
        return self if interval == "t" else replace(self, df=np.where(np.isnan(self.df), np.nan, np.inf))

    def half_width(self, alpha: float) -> Array:
        """Half the width of each two-sided interval."""
        return critical_value(self.df, alpha) * self.std_error

    @cached_property
    def statistic(self) -> Array:
        """With no spread there is none, and no p-value."""
        return ratio(self.estimate, self.std_error, np.nan)

    @property
    def p_value(self) -> Array:
        below = -np.abs(self.statistic)
        return 2 * np.where(np.isinf(self.df), special.ndtr(below), special.stdtr(self.df, below))

    def columns(self, alpha: float) -> dict[str, Array]:
        """The numeric columns of an effects table. With no spread there is no interval, as there is no p-value."""
        half = np.where(self.std_error > 0, self.half_width(alpha), np.nan)
        return {
            "estimate": self.estimate,
            "std_error": self.std_error,
            "statistic": self.statistic,
            "df": np.broadcast_to(self.df, self.estimate.shape).copy(),
            "p_value": self.p_value,
            "conf_low": self.estimate - half,
            "conf_high": self.estimate + half,
        }


def critical_value(df: Array | float, alpha: float) -> Array:
    """The two-sided t quantile; the normal one for infinite `df`."""

    def quantile(own: Array | float) -> Array:
        return np.where(np.isinf(own), -special.ndtri(alpha / 2), -special.stdtrit(own, alpha / 2))

    if np.size(df) <= _FEW:
        return quantile(df)
    distinct, where = np.unique(df, return_inverse=True)
    return quantile(distinct)[where].reshape(np.shape(df))


def satterthwaite(parts: Array, df: Array) -> Array:
    """Degrees of freedom of a sum, over the last axis, of independent variance estimates."""
    return ratio(parts.sum(-1) ** 2, ratio(parts**2, df).sum(-1), np.nan)


class Test(NamedTuple):
    """Arrays over the batch axes."""

    statistic: Array
    df_num: Array
    df_den: Array
    p_value: Array


def f_test(statistic: Array, df_num: Array | float, df_den: Array | float) -> Test:
    """An F statistic with its p-value."""
    return Test(statistic, np.asarray(df_num), np.asarray(df_den), special.fdtrc(df_num, df_den, statistic))


def t_test(found: Estimates) -> Test:
    """The t test of a single contrast, as an F test."""
    return Test(found.statistic[..., 0] ** 2, np.ones(()), found.df[..., 0], found.p_value[..., 0])
