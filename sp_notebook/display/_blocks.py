"""The pieces of a page. They hold plain text; each renderer escapes it in its own way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from sp_notebook.display._images import FigureFiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    text: str
    major: bool = False
    new_page: bool = False  # on paper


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


class Marked(str):
    """A number in a table, with the letters or stars that follow it. Renderers line the numbers up."""

    number: str
    mark: str
    value: float  # before rounding


def marked(value: float, style: Callable[[float], str], mark: str = "") -> Marked:
    """A table's cell for a number in that style, followed by its `mark`."""
    cell = Marked(f"{style(value)} {mark}".rstrip())
    cell.number, cell.mark, cell.value = style(value), mark, value
    return cell


def parts(cell: str) -> tuple[str, str]:
    """The number of any cell, and the letters or stars that follow it."""
    return (cell.number, cell.mark) if isinstance(cell, Marked) else (cell, "")


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int  # the leading columns that hold words; the rest are numbers
    marked: frozenset[int] = frozenset()  # rows to stress
    note: str = ""
    caption: str = ""
    footer: int = 0  # the last rows, which are ruled off
    sections: Mapping[int, str] = field(default_factory=dict)  # on paper, lines across the table above these rows


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    description: str
    captioned: bool = False  # whether the description is needed on screen too; a document always prints it

    @cached_property
    def files(self) -> FigureFiles:
        """Drawn once, however many documents hold it."""
        return FigureFiles(self.draw)


@dataclass(frozen=True)
class Fold:
    """Blocks that stay shut behind one line until the reader opens them. Paper prints them open."""

    title: str
    summary: str  # what is inside, in a line that may spare the reader from opening it
    blocks: Sequence[Block]
    attribute: str = ""  # such as ".effects". Plain text names it in place of the blocks, or else prints them


Block = Heading | Text | Bullets | Callout | Code | Table | Picture | Fold


def unfolded(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks with each fold opened: its title as a heading, then its summary and what it holds."""
    for block in blocks:
        if isinstance(block, Fold):
            yield Heading(block.title)
            if block.summary:
                yield Text(block.summary)
            yield from unfolded(block.blocks)
        else:
            yield block


def callouts(notices: Iterable[str]) -> list[Block]:
    """Cautions first, each in a box; then the other notices as small print."""
    notices = list(notices)
    serious = [notice for notice in notices if getattr(notice, "serious", False)]
    rest = [notice for notice in notices if notice not in serious]
    return [
        *(Callout(notice, "warning", "Caution") for notice in serious),
        *(Text(notice, muted=True) for notice in rest),
    ]
