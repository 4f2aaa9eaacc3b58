"""The letters that follow a mean, as they are printed."""

from __future__ import annotations

import re
import string
from collections.abc import Iterable
from itertools import combinations

from sp_notebook.analysis._lettered import LetteredMeans

_RUN = re.compile(
    "|".join(f"{a}(?={b})" for a, b in zip(string.ascii_lowercase, string.ascii_lowercase[1:], strict=False))
)
_LONG_RUN = re.compile(f"(?:{_RUN.pattern}){{4,}}.")


def _short(letters: str) -> str:
    """'abcdef' as 'a–f'. Where the groups outnumber the alphabet they are numbered, and '1,2,3' is '1–3'."""
    if not letters[:1].isdigit():
        both_cases = re.compile(_LONG_RUN.pattern, re.IGNORECASE)
        return both_cases.sub(lambda run: f"{run[0][0]}–{run[0][-1]}", letters)
    numbers = [int(number) for number in letters.split(",")]
    ends = zip([n for n in numbers if n - 1 not in numbers], [n for n in numbers if n + 1 not in numbers], strict=True)
    return ",".join(str(first) if first == last else f"{first}–{last}" for first, last in ends)


def ran_out(means: LetteredMeans) -> bool:
    """Whether the groups down a column are more than the small letters."""
    return bool(re.search("[^a-z]", "".join(means.letters(means.down).ravel())))


def marks(means: LetteredMeans) -> list[list[str]]:
    """(rows, columns): small letters for the comparisons down a column, then capitals for those along a row."""
    small = means.letters(means.down)
    if not means.across:
        return [[_short(letters) for letters in row] for row in small]
    joint = "/" if ran_out(means) else ""
    rows = zip(small, means.letters(means.across[0]), strict=True)
    return [[(_short(a) + joint + _short(b).upper()).strip("/") for a, b in zip(*row, strict=True)] for row in rows]


def separate(letters: Iterable[str]) -> bool:
    """Whether any two of these means share no letter, or no number where the groups are numbered."""
    groups = {frozenset(own.split(",") if own[:1].isdigit() else own) for own in letters}
    return any(first.isdisjoint(second) for first, second in combinations(groups, 2))
