"""The pieces of a page. They hold plain text; each renderer escapes it in its own way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str
    major: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    muted: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Callout:
    """Lines after the first are details, folded away in HTML. An indented one is a command."""

    text: str
    tone: str = "note"  # or "ok", "warning", "error"
    title: str = ""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int  # the leading columns that hold words; the rest are numbers
    marked: frozenset[int] = frozenset()  # rows to stress
    note: str = ""


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    description: str


Block = Heading | Text | Bullets | Callout | Code | Table | Picture


def callouts(notices: Iterable[str]) -> list[Block]:
    """Cautions first, each in a box; then the other notices as small print."""
    notices = list(notices)
    serious = [notice for notice in notices if getattr(notice, "serious", False)]
    rest = [notice for notice in notices if notice not in serious]
    return [
        *(Callout(notice, "warning", "Caution") for notice in serious),
        *(Text(notice, muted=True) for notice in rest),
    ]
