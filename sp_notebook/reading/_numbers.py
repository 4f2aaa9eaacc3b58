"""Numbers written as text, in either decimal convention."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable

import numpy as np

from sp_notebook.inference._layout import Array

#: What people write for a missing number. `None` is absent: it is a common treatment.
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", ".", "*", "-", "--", "–", "—", "?"})
OTHER = {".": ",", ",": "."}
_FAR = 30  # about halfway, as a ratio, between reading 1.024 as one and as a thousand


def _pattern(decimal: str) -> str:
    point, groups = re.escape(decimal), (rf"(?:[{between}][0-9]{{3}})+" for between in (OTHER[decimal], " '’"))
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{'|'.join(groups)}))"
    return rf"[+\-−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"


_NUMBER = {mark: re.compile(_pattern(mark)) for mark in OTHER}
_ANY = re.compile(f"{_pattern('.')}|{_pattern(',')}")
_PROOF = {mark: re.compile(rf"(?m)^(?!{_pattern(OTHER[mark])}$){_pattern(mark)}$") for mark in OTHER}
_EITHER = re.compile(r"(?m)^[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", OTHER[mark]: None, " ": None, "'": None, "’": None, "−": "-"}) for mark in OTHER
}


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def looks_numeric(text: str) -> bool:
    return _ANY.fullmatch(text) is not None


def _plain(texts: Array, decimal: str) -> Array | None:
    """The numbers, if every text is one that needs no tidying."""
    joined = "\n".join(texts)
    if not re.search(rf"[^0-9\n{decimal}-]", joined):
        with contextlib.suppress(ValueError):
            return np.array(joined.replace(decimal, ".").split("\n"), float)
    return None


def parse(texts: Array, decimal: str) -> Array:
    """NaN for a text that is no number under this decimal mark."""
    numbers = np.full(len(texts), np.nan)
    likely = np.flatnonzero(
        ((first := texts.astype("U1")) <= "9") | (first == "−")
    )  # passes over words and ids at once
    likely = likely[np.array([text[-1:].isdigit() or text[-2:-1].isdigit() for text in texts[likely]], bool)]
    if (plain := _plain(texts[likely], decimal)) is None:
        fits, table = _NUMBER[decimal].fullmatch, _TO_PYTHON[decimal]
        plain = np.array([float(text.translate(table)) if fits(text) else np.nan for text in texts[likely]])
    numbers[likely] = plain
    return numbers


def proved(texts: Iterable[str]) -> set[str]:
    """The decimal marks under which alone some text is a number."""
    joined = "\n".join(texts)
    marked = "." in joined or "," in joined
    return {mark for mark, proof in _PROOF.items() if marked and proof.search(joined)}


def either(texts: Iterable[str]) -> str | None:
    """A number such as 1.024, which fits both marks."""
    found = _EITHER.search("\n".join(texts))
    return found and found[0]


def commoner_mark(texts: Array, counts: Array) -> str:
    return max(OTHER, key=lambda mark: counts[~np.isnan(parse(texts, mark))].sum())


def thousands_likely(numbers: Array) -> bool:
    """Whether numbers read with decimals, such as 1.024, would sit better among the whole ones, such as 887."""
    sizes = np.abs(numbers[np.isfinite(numbers)])
    whole, broken = sizes[(sizes % 1 == 0) & (sizes > 0)], sizes[sizes % 1 != 0]
    large = whole[whole > _FAR * np.median(broken)] if len(broken) else whole[:0]
    # 999 alone is a code for missing.
    return bool(np.isin(large, (99, 999), invert=True).any() and large.max() < 1000)


def odd_marks(texts: Array, counts: Array, decimal: str) -> Array:
    """Which texts break the column's habit, as 5.180 does among 4,267 and 4,533: one reading is 1,000 times out."""
    grouped, pointed = (np.array([mark in text for text in texts], bool) for mark in (OTHER[decimal], decimal))
    if grouped.any() and pointed.any():
        sizes = np.abs(parse(texts, decimal))
        grouped, pointed = grouped & ~pointed & (sizes >= 0), pointed & (sizes >= 0)
        rest = sizes[~grouped & (sizes >= 0)]
        if grouped.any() and pointed.any() and sizes[grouped].min() > _FAR * rest.max():
            return grouped if counts[grouped].sum() <= counts[pointed].sum() else pointed
    return np.zeros(len(texts), bool)
