"""A label as text: how it is written, trimmed, sorted and read as a number."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from typing import Any

import numpy as np


def label(value: Any) -> str:
    """A level as text, the same for 1, 1.0 and '1'."""
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def natural_key(text: str) -> tuple[Any, ...]:
    """Numbers first, by value; then text, with 'plot 2' before 'plot 10'."""
    value = as_number(text)
    if value is not None:
        return 0, value, text
    pieces = re.split(r"([0-9]{1,30})", text.casefold())
    return 1, [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], text


def trimmed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


def cell_name(row: int, column: int) -> str:
    """'B3' for the row 2 and the column 1."""
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(65 + column % 26) + letters
    return f"{letters}{row + 1}"
