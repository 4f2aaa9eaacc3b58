"""A message is a key and its facts. It takes its words from the current language's catalogue when it is printed.

`catalogues/README.md` says how a sentence shows its facts.
"""

from __future__ import annotations

import string
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

from sp_notebook._errors import Notice
from sp_notebook.text._language import current_language, in_language
from sp_notebook.text._words import figure, p_phrase, rounded

_SEPARATORS = {"commas": ", ", "semicolons": "; "}


@dataclass(frozen=True, init=False)
class Message:
    """`Message("design.blocks", count=4)`. A fact is a text, a number, another message, or a list of these."""

    key: str
    _facts: tuple[tuple[str, Any], ...]

    def __init__(self, key: str, /, **facts: Any) -> None:
        fixed = {name: tuple(fact) if isinstance(fact, list | Iterator) else fact for name, fact in facts.items()}
        object.__setattr__(self, "key", key)
        object.__setattr__(self, "_facts", tuple(sorted(fixed.items())))

    @property
    def facts(self) -> dict[str, Any]:
        return dict(self._facts)

    def __str__(self) -> str:
        return _Filler().vformat(current_language().sentence(self.key), (), self.facts)


class _Filler(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        language = current_language()
        if "|" in format_spec:
            count = len(value) if isinstance(value, tuple) else round(value, 1)  # as degrees of freedom are printed
            return language.plural(count, format_spec.split("|"))
        if format_spec == "capital":
            text = self.format_field(value, "")
            return text[:1].upper() + text[1:]
        if isinstance(value, tuple):
            if format_spec in _SEPARATORS:
                return _SEPARATORS[format_spec].join(self.format_field(item, "") for item in value)
            return language.listed([self.format_field(item, format_spec) for item in value])
        if isinstance(value, Real):
            return numeral(value, format_spec)
        if format_spec == "quoted" and not isinstance(value, Message):
            return f"'{value}'"
        if format_spec == "label" and isinstance(value, str) and value[:1].isalpha():
            return f"“{value}”"
        return language.level(str(value)) if format_spec in ("level", "label") else str(value)


def numeral(value: Any, style: str = "") -> str:
    """A number in the current language, with halves rounded up.

    The style is 'p' for 'p = 0.012', 'df' for degrees of freedom, 'percent' for a level such as 0.95, 'rough' for two
    figures, or a format such as '.2f'. Without one, a whole number is given in full and any other to three figures.
    """
    if style == "p":
        text = p_phrase(value)
    elif style == "df":
        text = rounded(value, ",.1f").removesuffix(".0")
    elif style == "percent":
        text = f"{100 * value:.6g}%"
    elif style == "rough":
        text = figure(value, 2)
    elif style:
        text = rounded(value, style)
    else:
        text = f"{value:,}" if isinstance(value, Integral) else figure(value)
    return current_language().number(text).replace("-", "−")


def say(key: str, /, **facts: Any) -> str:
    """A message's words in the current language, for a label or a caption that is needed at once."""
    return str(Message(key, **facts))


def paragraph(sentences: Iterable[Message | str | None]) -> str:
    """The sentences in the current language, one after another. One that is None or empty is left out."""
    return " ".join(filter(None, (str(sentence) for sentence in sentences if sentence)))


def at_most(items: Iterable[Any], most: int, total: int | None = None) -> list[Any]:
    """A list for a sentence, cut to 'a, b and 3 more'. Give `total` to leave a long iterator unread."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = list(islice(items, most))
    return [*shown, Message("words.more", count=total - len(shown))] if total > len(shown) else shown


def count_span(counts: Any) -> int | Message:
    """'4', or '2 to 6', for an array of counts."""
    low, high = int(counts.min()), int(counts.max())
    return low if low == high else Message("words.span", low=low, high=high)


class Command(NamedTuple):
    """A line of code that a notice offers as a way out."""

    purpose: Message
    line: str

    def __str__(self) -> str:
        return f"{self.purpose}:\n    {self.line}"


class WordedNotice(Notice):
    """A notice that keeps its messages, so that a report can give it in another language. As a string it is English."""

    sentences: tuple[Message, ...]
    commands: tuple[Command, ...] = ()

    def worded(self) -> str:
        """The notice in the current language."""
        return _with_commands(self.sentences, self.commands)


def _with_commands(sentences: Sequence[Message], commands: Sequence[Command]) -> str:
    lines = [paragraph(sentences)]
    if commands:
        lines += [say("notice.commands", count=len(commands)), *(f"- {command}" for command in commands)]
    return "\n".join(lines)


def noted(
    *sentences: Message | None, serious: bool = False, details: Sequence[Message] = (), commands: Sequence[Command] = ()
) -> WordedNotice:
    """A notice of these sentences, less any that is None. A page folds its `details` and `commands` away."""
    every = (*filter(None, sentences), *details)
    with in_language("en"):
        notice = WordedNotice(_with_commands(every, commands))
        notice.opening = paragraph(sentences)
    notice.sentences, notice.commands, notice.serious = every, tuple(commands), serious
    return notice
