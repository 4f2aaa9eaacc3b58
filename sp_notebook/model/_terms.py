"""Terms as text. They are parsed against the table's column names, and never evaluated."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from itertools import combinations
from typing import Any

from sp_notebook import _arguments, _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._words import did_you_mean, quoted

NamedTerm = tuple[str, ...]  # the factors multiplied; a square has its factor twice

_POWER = re.compile(r"\s*(?:(?:\^|\*\*)\s*([0-9]{1,9})|([²³]))")
_JOIN = re.compile(r"\s*([:*+,]|\Z)\s*")
_HOW = "Write a term as a column's name, 'a:b' for an interaction, 'a^2' for a square, or 'a*b' for a, b and a:b."


def term_name(term: NamedTerm) -> str:
    """A term as it is written, such as 'a:b' or 'a^2'."""
    return ":".join(f"{name}^{power}" if power > 1 else name for name, power in Counter(term).items())


def parse_terms(terms: Any, columns: Collection[str]) -> list[NamedTerm]:
    """One text or several, each of which may list terms with '+' or ','. A term given twice counts once."""
    texts = _arguments.as_list(terms)
    found: dict[NamedTerm, NamedTerm] = {}
    for text in texts:
        if not isinstance(text, str) and str(text) not in columns:
            raise SplitPlotError(f"terms holds {text!r}, which is not text. {_HOW}")
        for term in _parsed(str(text), columns):
            found.setdefault(tuple(sorted(term)), term)
        require_few(len(found))
    if not found:
        raise SplitPlotError("terms names no term. Give at least one, or leave it out to have them chosen.")
    return list(found.values())


def require_few(coefficients: int) -> None:
    """Raise if a model would have more coefficients than the limit."""
    if coefficients > _limits.TERMS:
        raise SplitPlotError(
            f"The model needs {coefficients:,} coefficients or more, and the limit is {_limits.TERMS:,}. Give fewer "
            "terms, and check that no id or measurement is taken as a categorical factor or as the blocks."
        )


def _parsed(text: str, columns: Collection[str]) -> list[NamedTerm]:
    terms: list[NamedTerm] = []
    crossed: list[NamedTerm] = [()]
    rest = text if text in columns else text.strip()
    while True:
        name, power, join, rest = _first_factor(rest, text, columns)
        crossed[-1] += (name,) * power
        if join == "*":
            crossed.append(())
            require_few(2 ** len(crossed) - 1)
        elif join != ":":
            terms += [sum(some, ()) for size in range(len(crossed)) for some in combinations(crossed, size + 1)]
            crossed = [()]
        if not join:
            return terms


def _first_factor(rest: str, text: str, columns: Collection[str]) -> tuple[str, int, str, str]:
    """The column that `rest` starts with, its power, the sign after it and what follows.

    The longest name wins, so that a name may itself hold any of the signs.
    """
    for name in sorted(columns, key=len, reverse=True):
        if not (start := re.match(r"\s*" + r"\s+".join(map(re.escape, name.split())), rest)):
            continue
        raised = _POWER.match(rest, start.end())
        if join := _JOIN.match(rest, (raised or start).end()):
            power = int(raised[1] or "²³".index(raised[2]) + 2) if raised else 1
            if not 1 <= power <= _limits.POWER:
                raise SplitPlotError(f"The term '{text}' has the power {power}. Use one from 1 to {_limits.POWER}.")
            return name, power, join[1], rest[join.end() :]
    word = re.split(r"[:*+,^²³]", rest)[0].strip()
    if not word or word in columns or {*word} & {*"()~/|"}:
        raise SplitPlotError(f"The term '{text}' cannot be read.{did_you_mean(word, columns)} {_HOW}")
    raise SplitPlotError(
        f"The term '{text}' names no column: there is no '{word}'.{did_you_mean(word, columns)} The columns are "
        f"{quoted(columns, 20)}. {_HOW}"
    )
