"""English phrases for errors and pages, and the rounding of every number that a reader sees."""

from __future__ import annotations

import decimal
import difflib
import math
import re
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


def quoted(items: Iterable[object], most: int = 8) -> str:
    """The items in quotation marks, as a list that is cut to `most`."""
    return listed((f"'{item}'" for item in items), most)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, such as '1 row' or '3 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def did_you_mean(word: object, choices: Iterable[object]) -> str:
    """' Did you mean ...?' for the nearest choice, or nothing."""
    folded = {str(choice).casefold().strip(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).casefold().strip(), folded, n=1)
    return f" Did you mean '{folded[close[0]]}'?" if close else ""


def exact_half(value: float) -> float:
    """The value, unless it is a hair from a short decimal that ends in 5, such as 41.845: then that decimal."""
    near = f"{value:.11e}"
    return float(near) if re.search("50{2,}e", near.replace(".", "")) else float(value)


def rounded(value: float, spec: str) -> str:
    """`format` for a spec such as ',.2f', '.0%' or '.4g', but with halves rounded away from zero, as in a spreadsheet.

    Every number that is rounded for a reader goes through here.
    """
    if not math.isfinite(value):
        return format(value, spec)
    number = decimal.Decimal(repr(exact_half(value)))
    with decimal.localcontext(decimal.Context(rounding=decimal.ROUND_HALF_UP)) as context:
        if spec.endswith("g"):
            context.prec = int(spec[:-1].partition(".")[2])
            return format(float(context.plus(number)), spec)
        text = format(number, spec)
    return text if re.search("[1-9]", text) else text.removeprefix("-")


def figure(value: float, digits: int = 3) -> str:
    """A number rounded for a sentence, with a true minus sign."""
    if value == 0 or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        spec = f".{digits}g"
    else:
        spec = f",.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f"
    return rounded(value, spec).replace("-", "−")


def whole_percent(share: float) -> str:
    """A share from 0 to 1, for a sentence."""
    return rounded(share, ".0%")


def degrees(value: float) -> str:
    """'1 degree' or '4.5 degrees', to be followed by 'of freedom'."""
    text = rounded(value, ",.1f").removesuffix(".0")
    return "1 degree" if text == "1" else f"{text} degrees"


def confidence(alpha: float) -> str:
    """The level of the intervals that go with tests at `alpha`, such as '95%'."""
    return f"{100 * (1 - alpha):.6g}%"


def p_figure(value: float) -> str:
    """A p-value for a table. Rounding never takes it to the other side of 0.05 or 0.01."""
    if value < 0.001:
        return "<0.001"
    for spec in (".3f", ".4f", ".5f"):
        text = rounded(value, spec)
        if float(text) not in (0.05, 0.01) or abs(float(text) - value) <= 1e-9:
            break
    return text


def p_phrase(value: float) -> str:
    """A p-value for a sentence: 'p = 0.012' or 'p < 0.001'."""
    return "p < 0.001" if value < 0.001 else f"p = {p_figure(value)}"


def span(counts: Any) -> str:
    """'4', or '2 to 6', for an array."""
    low, high = int(counts.min()), int(counts.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
