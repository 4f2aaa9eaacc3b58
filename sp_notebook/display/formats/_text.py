"""Blocks as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Fold, Heading, Table, Text, parts

_WIDTH = 100


def _wrapped(text: str, first: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=" " * len(first), break_long_words=False,
        break_on_hyphens=False,
    )  # fmt: skip


def _table(table: Table) -> str:
    marks = [max(len(parts(cell)[1]) for cell in column) for column in zip(table.headings, *table.rows, strict=True)]
    rows = [
        [
            f"{parts(cell)[0]} {parts(cell)[1]:{width}}" if width else cell
            for cell, width in zip(row, marks, strict=True)
        ]
        for row in table.rows
    ]
    widths = [max(map(len, column)) for column in zip(table.headings, *rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(widths[i]) if i < table.labels else cell.rjust(widths[i]) for i, cell in enumerate(row))
        + (" *" if number - 1 in table.marked else "")
        for number, row in enumerate([table.headings, *rows])
    ]
    note = _wrapped(table.note.replace("Bold rows", "Starred rows"))
    return "\n".join(line.rstrip() for line in [_wrapped(table.caption), *lines, note] if line)


def _block(block: Block) -> str:
    match block:
        case Heading(text, major):
            return f"{text}\n{('=' if major else '-') * min(len(text), _WIDTH)}"
        case Text(text):
            return _wrapped(text)
        case Bullets(items):
            return "\n".join(_wrapped(item, "- ") for item in items)
        case Callout(text, _, title):
            lines = (f"{title}: {text}" if title else text).split("\n")
            return "\n".join(line if line.startswith("    ") else _wrapped(line) for line in lines)
        case Code(text):
            return textwrap.indent(text.rstrip(), "    ")
        case Table():
            return _table(block)
        case Fold():
            return _fold(block)
    return ""


def _fold(fold: Fold) -> str:
    line = f"{fold.title}: {fold.summary}" if fold.summary else f"{fold.title}."
    if fold.attribute:
        return _wrapped(f"{line} See {fold.attribute}", "> ")
    return f"{_wrapped(line, '> ')}\n{textwrap.indent(render(fold.blocks), '  ')}".rstrip()


def render(blocks: Iterable[Block]) -> str:
    """The blocks as paragraphs of text. Pictures are left out."""
    return "".join(text + ("\n" if isinstance(b, Heading) else "\n\n") for b in blocks if (text := _block(b))).rstrip()
