"""Checks on the arguments of public functions."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import did_you_mean, quoted


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise SplitPlotError(
            f"{name} cannot be {value!r}.{did_you_mean(value, options)} The choices are {quoted(options, 20)}."
        )
    return value


def whole_number(name: str, value: Any, least: int, most: int | None = None, why: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise SplitPlotError(f"{name} must be a whole number, not {value!r}.")
    count = int(value) if isinstance(value, Integral) else round(float(value))
    nearest = max(least, count if most is None else min(count, most))
    if count != nearest:
        bound = f"at least {least:,}" if count < least else f"at most {most:,}"
        raise SplitPlotError(f"{name} is {count:,} but must be {bound}{why}. The nearest choice is {name}={nearest}.")
    return count


def number(name: str, value: Any, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SplitPlotError(f"{name} must be a finite number, not {value!r}.")
    if value < least:
        raise SplitPlotError(
            f"{name} is {value} but cannot be below {least:g}. The nearest choice is {name}={least:g}."
        )
    return float(value)


def alpha(value: Any) -> float:
    level = number("alpha", value)
    if not 0 < level < 1:
        raise SplitPlotError(f"alpha is {value} but must lie between 0 and 1. Use 0.05 for 95% intervals.")
    return level


def interval(value: Any) -> str:
    return choice("interval", value, ("t", "normal"))


def method(value: Any) -> str:
    return choice("method", value, ("neyman", "classical"))


def draws(value: Any) -> int:
    return whole_number("draws", value, 1, _limits.DRAWS)


def seed(value: Any) -> int:
    """A non-negative seed. `None` draws a fresh one, and a numpy Generator supplies one."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**32))
    return whole_number("seed", value, 0)


def panel(kind: Any, options: Sequence[str], ax: Any) -> str:
    """Which plot to draw. The first option has several panels, so with an `ax` the default is the second."""
    name = choice("kind", options[ax is not None] if kind is None else kind, options)
    if name == options[0] and ax is not None:
        raise SplitPlotError(f"Several panels do not fit one ax. Name one, such as kind={options[1]!r}.")
    return name
