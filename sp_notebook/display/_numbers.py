"""How the numbers of a table or a sentence are rounded. Every style writes them with the current language's marks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sp_notebook.text._language import current_language
from sp_notebook.text._message import numeral
from sp_notebook.text._words import p_figure

BLANK = "–"
NumberStyle = Callable[[Any], str]


def fixed(digits: int, suffix: str = "", scale: float = 1.0) -> NumberStyle:
    """The style with so many decimals, for numbers that are first multiplied by `scale`."""

    def text(value: float) -> str:
        if not math.isfinite(value):
            return BLANK if math.isnan(value) else "∞"
        return numeral(value * scale, f",.{digits}f") + suffix

    return text


def to_precision(errors: Iterable[float]) -> NumberStyle:
    """One number of decimals for a table: enough for two digits of its smaller errors."""
    positive = [error for error in errors if error > 0]
    if not positive:
        return general
    digits = 1 - math.floor(math.log10(np.quantile(positive, 0.25, method="lower")))
    return fixed(max(digits, 0)) if -9 <= digits <= 7 else general


def general(value: float) -> str:
    """A number to four figures, or in full if it is in the thousands."""
    if math.isnan(value):
        return BLANK
    return fixed(0)(value) if 1e3 <= abs(value) < 1e12 else numeral(value, ".4g")


def degrees(value: float) -> str:
    """Degrees of freedom, with a decimal only if they are not whole."""
    return numeral(value, "df") if math.isfinite(value) else fixed(0)(value)


def p_value(value: float) -> str:
    """A p-value for a table, or a dash where there is no test."""
    return BLANK if math.isnan(value) else current_language().number(p_figure(value))


percent = fixed(1, "%", 100)
