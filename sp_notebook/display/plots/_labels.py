"""Users' text as the labels of a plot: safe to draw, broken into lines with no word left out, and measured."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from sp_notebook.display.formats._paper import printable

_LONGEST = 400  # characters; anything longer is a remark, not a name, and loses its middle
_MOST_MEASURED = 200  # lines, those with most characters


def wrap(text: object, width: int = _LONGEST) -> str:
    """The text in lines of about `width` characters, which matplotlib neither reads as mathematics nor hides."""
    words = printable(re.sub(r"[^\S\xa0]+", " ", str(text)).strip())
    if len(words) > _LONGEST:
        words = f"{words[: _LONGEST // 2]}…{words[2 - _LONGEST // 2 :]}"
    if len(words) > width:
        longest_word = max(width * 3 // 2, 24)
        lines = textwrap.wrap(words, width, break_long_words=False, break_on_hyphens=False)
        words = "\n".join(part for line in lines for part in textwrap.wrap(line, longest_word))
    if words.startswith("_"):  # a legend would leave it out
        words = f" {words}"
    return words.replace("$", r"\$")


def wrap_each(texts: Iterable[object], width: int) -> list[str]:
    """Each of the texts, as `wrap` gives it."""
    return [wrap(text, width) for text in texts]


def wrap_to(text: str, room: float, points: float) -> str:
    """The text in the longest lines that fit so many inches. A single word may still be wider."""
    width = min(len(text), _LONGEST)
    while width > 1 and (taken := inches([wrap(text, width)], points)) > room:
        width = max(min(width - 1, int(1.1 * width * room / taken)), 1)
    return wrap(text, width)


def most_lines(labels: Iterable[str]) -> int:
    """The number of lines in the tallest of these labels."""
    return 1 + max((label.count("\n") for label in labels), default=0)


def inches(labels: Iterable[str], points: float) -> float:
    """The width of the widest of these labels, in type of that size, with a little to spare."""
    lines = {line for label in labels for line in label.split("\n") if line}
    longest = sorted(lines, key=lambda line: (len(line), line))[-_MOST_MEASURED:]
    return 1.06 * points / 72 * max(map(_ems, longest), default=0)


@lru_cache(maxsize=4096)
def _ems(line: str) -> float:
    return text_to_path.get_text_width_height_descent(line, FontProperties(size=10), ismath=False)[0] / 10
