"""The language that is being written: its catalogue of sentences, its number marks, lists and plurals.

A language is a folder under `catalogues/`, and every .ini file there is part of its catalogue.
"""

from __future__ import annotations

import configparser
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from babel import Locale
from babel.lists import format_list
from babel.numbers import get_decimal_symbol, get_group_symbol

from sp_notebook._errors import SplitPlotError
from sp_notebook.text._words import listed

_CATALOGUES = Path(__file__).with_name("catalogues")
_PLURAL_ORDER = ("zero", "one", "two", "few", "many", "other")
_BRACKETED = re.compile(r"\([^()]*\)")
_OWN_COMMA = re.compile(r", |,\d+$")
_NUMBER_LABEL = re.compile(r"[-+−]?(\d*\.)?\d+")


@cache
def catalogue(code: str) -> Mapping[str, str]:
    """Every sentence of a language, under the key 'section.name'. A key that occurs twice is an error."""
    parser = configparser.ConfigParser(interpolation=None, delimiters=("=",), comment_prefixes=("#",))
    files = sorted((_CATALOGUES / code).glob("*.ini"))
    parser.read_string("\n".join(file.read_text(encoding="utf-8-sig") for file in files), f"catalogues/{code}")
    return {f"{part}.{name}": text.replace("\n", " ").strip() for part in parser for name, text in parser[part].items()}


@cache
def languages() -> dict[str, str]:
    """Each language's own name for itself, by its code, with English first."""
    codes = sorted(file.parent.name for file in _CATALOGUES.glob("*/language.ini"))
    return {code: catalogue(code)["language.name"] for code in ("en", *codes)}


@dataclass(frozen=True)
class Language:
    code: str = "en"
    decimal: str | None = None  # a mark in place of the language's own

    def sentence(self, key: str) -> str:
        """The catalogue's text for a key, with its gaps unfilled. English stands in for one not yet translated."""
        own = catalogue(self.code)
        return own[key] if key in own else catalogue("en")[key]

    @cached_property
    def locale(self) -> Locale:
        return Locale.parse(self.sentence("language.locale"))

    @cached_property
    def decimal_mark(self) -> str:
        return self.decimal or get_decimal_symbol(self.locale)

    @cached_property
    def _marks(self) -> dict[int, str]:
        thousands = get_group_symbol(self.locale)
        if thousands == self.decimal_mark:
            thousands = get_decimal_symbol(self.locale)
        return {ord("."): self.decimal_mark, ord(","): thousands}

    def number(self, english: str) -> str:
        """A number that was written as '1,234.5', with this language's marks."""
        return english.translate(self._marks)

    def in_english(self, number: str) -> str:
        """The other way: a number that has this language's marks, as '1,234.5'."""
        return number.translate({ord(own): chr(mark) for mark, own in self._marks.items()})

    def level(self, label: str) -> str:
        """A factor's level as it is printed: a number takes this language's mark and a true minus sign."""
        return self.number(label).replace("-", "−") if _NUMBER_LABEL.fullmatch(label) else label

    def listed(self, items: Sequence[str]) -> str:
        """'a, b and c'. Items that hold commas of their own, as 0,5 does, are parted by semicolons."""
        if len(items) < 2:
            return "".join(items)
        *first, last = items
        if any(_OWN_COMMA.search(_BRACKETED.sub("", item)) for item in items):
            first = ["; ".join(first)]
        before = self.sentence("language.other_and_before")
        if before and re.match(before, last, re.IGNORECASE):
            return f"{', '.join(first)} {self.sentence('language.other_and')} {last}"
        return format_list([*first, last], locale=self.locale)

    def plural(self, count: float, forms: Sequence[str]) -> str:
        """The form that goes with a count. Forms run from singular to plural, and the last serves for the rest."""
        if not math.isfinite(count):
            return forms[-1]
        rule = self.locale.plural_form
        kinds = [kind for kind in _PLURAL_ORDER if kind in rule.tags or kind == "other"]
        return forms[min(kinds.index(rule(count)), len(forms) - 1)]


_ENGLISH = Language()
_CURRENT: ContextVar[Language] = ContextVar("language", default=_ENGLISH)


def current_language() -> Language:
    """The language of what is being worded now: English, except inside `in_language`."""
    return _CURRENT.get()


@contextmanager
def in_language(code: str, decimal: str | None = None) -> Iterator[None]:
    """Messages worded and plots drawn inside this are in that language, with its decimal mark unless given another."""
    known = languages()
    if not isinstance(code, str) or code not in known:
        choices = listed(f"'{own}' ({name})" for own, name in known.items())
        raise SplitPlotError(f"There is no report in the language {code!r}. The languages are {choices}.")
    if decimal not in (None, ".", ","):
        raise SplitPlotError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    token = _CURRENT.set(Language(code, decimal))
    try:
        yield
    finally:
        _CURRENT.reset(token)
