"""Paragraphs of messages as blocks, with each table or figure placed after the paragraph that first cites it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from sp_notebook.display._blocks import Block, Picture, Table, Text
from sp_notebook.display._records import Trait
from sp_notebook.display.formats._paper import citation, label_of
from sp_notebook.text._message import Message, at_most, paragraph, say

T = TypeVar("T", bound=Hashable)

#: Its sentences. To cite a Table or a Picture, give it to one of them as a fact.
Paragraph = list[Message]

MOST_NAMES = 30  # of traits, in one sentence
_MOST_LEVELS = 8


def laid_out(parts: Iterable[Block | Paragraph]) -> list[Block]:
    """The blocks of a report, in the current language. Tables and figures are numbered as they are cited."""
    blocks: list[Block] = []
    labels: dict[int, str] = {}
    counts: Counter[type] = Counter()
    kept = []  # so that no later table or figure takes the id of an earlier one

    def cited(fact: Any) -> Any:
        if isinstance(fact, tuple):
            return tuple(map(cited, fact))
        if not isinstance(fact, Table | Picture):
            return fact
        if id(fact) not in labels:
            counts[type(fact)] += 1
            labels[id(fact)] = citation(label_of(fact, counts[type(fact)]))
            kept.append(fact)
        return labels[id(fact)]

    for part in parts:
        placed = len(kept)
        if not isinstance(part, list):
            blocks.append(part)
        elif part:
            sentences = [Message(own.key, **{name: cited(fact) for name, fact in own.facts.items()}) for own in part]
            blocks += [Text(paragraph(sentences)), *kept[placed:]]
    return blocks


def by_names(
    items: Mapping[str, Iterable[T]], key: Callable[[T], Hashable] = lambda item: item
) -> dict[tuple[str, ...], list[T]]:
    """Each trait's items, under the names of the traits that share them. What holds for all comes first, under ().

    Items with the same `key` count as one.
    """
    holders: dict[Hashable, tuple[T, dict[str, None]]] = {}
    for name, own in items.items():
        for item in own:
            holders.setdefault(key(item), (item, {}))[1][name] = None
    groups: dict[tuple[str, ...], list[T]] = {(): []}
    for item, names in holders.values():
        groups.setdefault(tuple(names) if len(names) < len(items) else (), []).append(item)
    return groups


def for_traits(names: Sequence[str], text: str) -> str:
    """'For a and b: ...' before a text that holds for those traits only. With no names, the text as it is."""
    if not names:
        return text
    return say("methods.for_traits", traits=at_most(names, MOST_NAMES), sentences=text[:1].lower() + text[1:])


def named_levels(factor: str, *levels: str) -> Message:
    """One level of a factor or several, as a sentence of the results names them."""
    return Message("results.levels", factor=factor, levels=at_most(levels, _MOST_LEVELS))


def shared_text(traits: Sequence[Trait], of: Callable[[Trait], Iterable[Message]]) -> str:
    """The sentences that hold for every trait, and then those that hold for some."""
    groups = by_names({trait.name: of(trait) for trait in traits})
    return paragraph(for_traits(names, paragraph(own)) for names, own in groups.items())
