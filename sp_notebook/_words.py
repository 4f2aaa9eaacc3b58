"""Phrases shared by errors, notices and displays."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable
from itertools import islice
from typing import Any


def listed(items: Iterable[object], most: int = 8, total: int | None = None) -> str:
    """'a, b and c', cut to `most` items. Give `total` to leave a long iterator unread."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = [str(item) for item in islice(items, most)]
    if total > len(shown):
        return f"{', '.join(shown)} and {total - len(shown):,} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def named(title: str, names: Iterable[str], total: int, where: str = "") -> str:
    """The first few of a list, and `where` the rest are."""
    return f" {title}: {listed(names, 4, total)}{f'; {where} has them all' * bool(where and total > 4)}."


def quoted(items: Iterable[object], most: int = 8) -> str:
    return listed((f"'{item}'" for item in items), most)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def did_you_mean(word: object, choices: Iterable[object]) -> str:
    """' Did you mean ...?' for the nearest choice, or nothing."""
    folded = {str(choice).casefold().strip(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold().strip(), folded, n=1)
    return f" Did you mean '{folded[close[0]]}'?" if close else ""


def figure(value: float, digits: int = 3) -> str:
    """A number rounded for a sentence."""
    if value == 0 or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def degrees(value: float) -> str:
    text = f"{value:,.1f}".removesuffix(".0")
    return f"{text} degree{'s' * (text != '1')}"


def confidence(alpha: float) -> str:
    return f"{100 * (1 - alpha):.6g}%"


def p_figure(value: float) -> str:
    """A p-value for a table. Rounding never takes it to the other side of 0.05 or 0.01."""
    if value < 0.001:
        return "<0.001"
    text = f"{value:.3f}"
    return f"{value:.5f}" if float(text) in (0.05, 0.01) and abs(float(text) - value) > 1e-9 else text


def p_phrase(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_figure(value)}"


def span(counts: Any) -> str:
    """'4', or '2 to 6', for an array."""
    low, high = int(counts.min()), int(counts.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
