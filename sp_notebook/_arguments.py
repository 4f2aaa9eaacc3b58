"""Checks on the arguments of public functions."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from sp_notebook import _limits
from sp_notebook._audience import reader
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._message import Message, WordedNotice, noted
from sp_notebook.text._words import did_you_mean, quoted


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list. A text is one value."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _subject(name: str) -> str:
    """A form's controls are bounded, and the planning form puts its own labels in place of the keywords."""
    return argument(name) if reader() == "magic" else name


def _nearest(name: str, value: object) -> str:
    return f"The nearest choice is {setting(name, value) if reader() == 'magic' else f'{name}={value}'}."


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """The value, if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        raise SplitPlotError(
            f"{_subject(name)} cannot be {value!r}.{did_you_mean(value, options)} "
            f"The choices are {quoted(options, 20)}."
        )
    return value


def whole_number(name: str, value: Any, least: int, most: int | None = None, why: str = "") -> int:
    """The value as an int, if it lies within the bounds. `why` follows the bound in the error."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise SplitPlotError(f"{_subject(name)} must be a whole number, not {value!r}.")
    count = int(value) if isinstance(value, Integral) else round(float(value))
    nearest = max(least, count if most is None else min(count, most))
    if count != nearest:
        bound = f"at least {least:,}" if count < least else f"at most {most:,}"
        raise SplitPlotError(f"{_subject(name)} is {count:,} but must be {bound}{why}. {_nearest(name, nearest)}")
    return count


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """The value as a float, if it is finite and within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SplitPlotError(f"{_subject(name)} must be a finite number, not {value!r}.")
    if value < least:
        raise SplitPlotError(
            f"{_subject(name)} is {value} but cannot be below {least:g}. {_nearest(name, f'{least:g}')}"
        )
    if float(value) > most:
        raise SplitPlotError(f"{_subject(name)} is {value} but cannot be above {most:g}. {_nearest(name, f'{most:g}')}")
    return float(value)


def alpha(value: Any) -> float:
    """The level of the tests as a float, if it lies between 0 and 1."""
    level = number("alpha", value)
    if not 0 < level < 1:
        # A percentage, either of the test (5) or of the interval (95).
        meant = f" Did you mean {_alpha_for(level / 100)}?" if 1 <= level < 100 else ""
        raise SplitPlotError(
            f"{_subject('alpha')} is {level:g} but must lie between 0 and 1.{meant} Use 0.05 for 95% intervals."
        )
    return level


def doubts_about_alpha(level: float) -> tuple[WordedNotice, ...]:
    """A caution if `level` looks like a confidence level. It is a valid alpha, so it is still used."""
    if level <= 0.5:
        return ()
    doubt = Message(
        "notice.alpha", level=level, other=1 - level, given=setting("alpha", level), meant=_alpha_for(level)
    )
    return (noted(doubt, serious=True),)


def _alpha_for(share: float) -> str:
    return setting("alpha", round(min(share, 1 - share), 10))


def interval(value: Any) -> str:
    """The distribution for intervals, if it is 't' or 'normal'."""
    return choice("interval", value, ("t", "normal"))


def draws(value: Any) -> int:
    """The number of random draws as an int, if it is within the limit."""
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
