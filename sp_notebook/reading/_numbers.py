"""Numbers written as text, in either decimal convention."""

from __future__ import annotations

import re
from collections.abc import Iterable

#: What people write for a missing number. `None` is absent: it is a common treatment.
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", ".", "*", "-", "--", "–", "—", "?"})


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{3}})+)"
    return re.compile(rf"[+\-−]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans({",": None, " ": None, "'": None, "’": None, "−": "-"}),
    ",": str.maketrans({",": ".", ".": None, " ": None, "'": None, "’": None, "−": "-"}),
}


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def parse(text: str, decimal: str) -> float | None:
    return float(text.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(text) else None


def looks_numeric(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def conventions(texts: Iterable[str]) -> tuple[dict[str, str], str | None]:
    """An example of each decimal mark that some number proves, and a number that fits both."""
    proved: dict[str, str] = {}
    either = None
    for text in texts:
        if "," in text or ("." in text and "." not in proved):
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                proved.setdefault(fits[0], text)
            elif fits:
                either = text
    return proved, either
