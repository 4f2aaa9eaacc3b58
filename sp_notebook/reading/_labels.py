"""A label as text: how it is written, trimmed, sorted and read as a number."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

_DIGITS = re.compile(r"([0-9]{1,30})")
#: Spaces of no width, the soft hyphen, and the marks that set the direction of writing.
_INVISIBLE = dict.fromkeys([0x200B, 0x2060, 0xFEFF, 0xAD, 0x200E, 0x200F, 0x61C, *range(0x202A, 0x202F)])


def label(value: Any) -> str:
    """A level as text, the same for 1, 1.0 and '1'."""
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def as_written(value: Any) -> Any:
    """A level as it can be written in a command: a plain number as it is, and anything else as its label."""
    plain = value.item() if isinstance(value, np.number | np.bool_) else value
    return plain if type(plain) in (int, float, bool) else label(value)


def as_number(text: str) -> float | None:
    """The finite number that the text spells with a decimal point, or None."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def natural_key(text: str) -> tuple[Any, ...]:
    """A key that sorts numbers first, by value, and then text, with 'plot 2' before 'plot 10'."""
    value = None if text[:1].isalpha() else as_number(text)
    if value is not None:
        return 0, value, text
    pieces: list[Any] = _DIGITS.split(text.casefold())
    pieces[1::2] = map(int, pieces[1::2])
    return 1, pieces, text


def natural_order(texts: Sequence[str]) -> list[int]:
    """The positions in the order of `natural_key`. Ids that are one word and a number need only the number."""
    word = texts[0].rstrip("0123456789") if texts else ""
    ends = [text[len(word) :] if text.startswith(word) else "" for text in texts]
    if word[:1].isalpha() and all(map(_DIGITS.fullmatch, ends)):
        keys: list[Any] = list(zip(map(int, ends), ends, strict=True))
    else:
        keys = list(map(natural_key, texts))
    return sorted(range(len(keys)), key=keys.__getitem__)


def trimmed(text: str) -> str:
    """The text without padding, doubled spaces or invisible characters."""
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column that is counted from 0: 'B' for 1."""
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(65 + column % 26) + letters
    return letters


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell: 'B3' for the row 2 and the column 1."""
    return f"{column_letters(column)}{row + 1}"
