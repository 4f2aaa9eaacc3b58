"""Numbers written as text, in either decimal convention."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from itertools import product

import numpy as np

from sp_notebook._arrays import Array

#: What people write for a missing number. `None` is absent: it is a common treatment.
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", ".", "*", "-", "--", "–", "—", "?"})
_IN_ANY_CASE = frozenset("".join(own) for mark in MISSING for own in product(*zip(mark, mark.upper(), strict=True)))
OTHER = {".": ",", ",": "."}
_FAR = 30  # about halfway, as a ratio, between reading 1.024 as one and as a thousand
_SIGNS = str.maketrans("٫·．，–－＋٪％ʼ´", "...,--+%%''", "٬")
_IN_ANY_SCRIPT = re.compile(r"[+\-−–－＋]?\d(?:[\d.,' ٫٬·．，ʼ´]*\d)? ?[%٪％]?")


def in_ascii(text: str) -> str:
    """A number in the digits or marks of any script, such as ١٢٫٨ or 12·8, as 12.8. Other text stays as it is."""
    if text.isascii() or not _IN_ANY_SCRIPT.fullmatch(text):
        return text
    plain = "".join(str(unicodedata.decimal(sign, sign)) for sign in text.translate(_SIGNS))
    return plain if looks_numeric(plain.rstrip("% ")) else text


def _pattern(decimal: str) -> str:
    point, groups = re.escape(decimal), (rf"(?:[{between}][0-9]{{3}})+" for between in (OTHER[decimal], " '’"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""  # as in 12,34,567
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{'|'.join(groups)}){lakhs})"
    return rf"[+\-−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"


_NUMBER = {mark: re.compile(_pattern(mark)) for mark in OTHER}
_ANY = re.compile(f"{_pattern('.')}|{_pattern(',')}")
_PROOF = {mark: re.compile(rf"(?m)^(?!{_pattern(OTHER[mark])}$){_pattern(mark)}$") for mark in OTHER}
_FIRST_SIGN = re.compile(r"\n[+\-−.,0-9]")
_EITHER = re.compile(r"(?m)^[+\-−]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", OTHER[mark]: None, " ": None, "'": None, "’": None, "−": "-"}) for mark in OTHER
}


def is_missing(text: str) -> bool:
    """Whether the text is a usual mark for a missing number."""
    return text in _IN_ANY_CASE


def any_missing(texts: Array) -> bool:
    """Whether any of the texts `is_missing`."""
    return not _IN_ANY_CASE.isdisjoint(texts.tolist())


def looks_numeric(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return _ANY.fullmatch(text) is not None


def _plain(texts: Array, decimal: str) -> Array | None:
    """The numbers, if every text is one that needs no tidying."""
    joined = "\n".join(texts)
    if not re.search(rf"[^0-9\n{decimal}-]", joined):
        with contextlib.suppress(ValueError):
            return np.array(joined.replace(decimal, ".").split("\n"), float)
    return None


def parse(texts: Array, decimal: str) -> Array:
    """Each text as a float, or NaN if it is no number under this decimal mark."""
    numbers = np.full(len(texts), np.nan)
    if not _FIRST_SIGN.search("\n" + "\n".join(texts.tolist())):
        return numbers
    first = texts.astype("U1")
    likely = np.flatnonzero((first <= "9") | (first == "−"))  # passes over words and ids at once
    likely = likely[np.array([text[-1:].isdigit() or text[-2:-1].isdigit() for text in texts[likely]], bool)]
    if (plain := _plain(texts[likely], decimal)) is None:
        fits, table = _NUMBER[decimal].fullmatch, _TO_PYTHON[decimal]
        plain = np.array([float(text.translate(table)) if fits(text) else np.nan for text in texts[likely]])
    numbers[likely] = plain
    return numbers


def whole_if_all_are(numbers: Array) -> Array:
    """The floats as integers if each is exactly one, and otherwise as they are."""
    whole = all((part == part.round()).all() for part in (numbers[:100], numbers))
    return numbers.astype(np.int64) if whole and np.abs(numbers).max() < 2**53 else numbers


def proved(texts: Iterable[str]) -> set[str]:
    """The decimal marks under which alone some text is a number."""
    joined = "\n".join(texts)
    marked = "." in joined or "," in joined
    return {mark for mark, proof in _PROOF.items() if marked and proof.search(joined)}


def either(texts: Iterable[str]) -> str | None:
    """The first of the texts that is a different number under each decimal mark, as 1.024 is."""
    found = _EITHER.search("\n".join(texts))
    return found and found[0]


def commoner_mark(texts: Array, counts: Array) -> str:
    """The decimal mark under which more rows are numbers. `counts` are the rows that hold each text."""
    return max(OTHER, key=lambda mark: counts[~np.isnan(parse(texts, mark))].sum())


def thousands_likely(numbers: Array) -> bool:
    """Whether numbers read with decimals, such as 1.024, would sit better among the whole ones, such as 887."""
    sizes = np.abs(numbers[np.isfinite(numbers)])
    is_whole = sizes == np.floor(sizes)
    whole, broken = sizes[is_whole], sizes[~is_whole]
    if not len(broken) or whole.max(initial=0) <= _FAR * broken.min():
        return False
    large = whole[whole > _FAR * np.median(broken)]
    # 999 alone is a code for missing.
    return bool(np.isin(large, (99, 999), invert=True).any() and large.max() < 1000)


def lost_thousands(numbers: Array) -> Array | None:
    """Which numbers seem to have had a thousands separator taken for a decimal mark, as 1.093 has beside 880."""
    sizes = np.abs(numbers[:1000])
    if np.fmax.reduce(sizes) >= 1000 or ((sizes > 0) & (sizes < 1)).any() or not thousands_likely(sizes):
        return None
    sizes = np.abs(numbers)
    broken = sizes[sizes % 1 > 0]

    def have_decimals(most: int) -> bool:
        return np.allclose(broken, broken.round(most), rtol=0, atol=1e-9)

    if broken.min() < 1 or broken.max() > _FAR * np.median(broken) or have_decimals(2) or not have_decimals(3):
        return None
    return (sizes > 0) & (sizes <= np.ceil(broken.max()))


def percent_scale(bare: Array, signed: Array) -> int | None:
    """What makes percentages of the `bare` numbers in a column whose others are `signed` with %: 1, 100, or unknown."""
    bare, signed = (np.abs(own[np.abs(own) > 0]) for own in (bare, signed))
    if not len(bare) or not len(signed) or 100 * bare.max() > max(100, 3 * signed.max()):
        return 1
    if np.median(bare) > 1.1 and signed.max() <= 100:
        return 1
    ratio = np.median(signed) / np.median(bare)
    if ratio < 5:
        return 1
    return 100 if ratio > 20 else None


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
