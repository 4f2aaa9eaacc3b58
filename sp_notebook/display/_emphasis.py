"""Names that a sentence quotes, set in bold where the format has bold type."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Heading, Table, Text

#: An indented command, names inside a call or an index, a list given to a keyword, or an opening quotation mark.
_CODE_OR_QUOTE = re.compile(r"^    .*|\w[\[(]['\[].*?[\])]|=\[.*?\]|(?<![^\s(])'", re.MULTILINE)


class Emphasised(str):
    """Text with names in quotation marks, which a format that has bold type sets in bold instead.

    It holds no markup, so nothing that a user wrote can be taken for any.
    """

    runs: Sequence[tuple[str, bool]]  # each piece of the text, and whether it is a name


def runs(text: str) -> Sequence[tuple[str, bool]]:
    """The pieces of any text, each with whether it is set in bold."""
    return text.runs if isinstance(text, Emphasised) else [(text, False)]


def with_bold_names(blocks: Iterable[Block], names: Iterable[str]) -> list[Block]:
    """The blocks, with each of `names` emphasised wherever a sentence quotes it. Code keeps its quotation marks."""
    known = set(names)
    longest = max(map(len, known), default=0)

    def emphasised(text: str) -> Emphasised:
        pieces, done = [], 0
        for found in _CODE_OR_QUOTE.finditer(text):
            start = found.end()
            if found[0] != "'" or start <= done:
                continue
            ends = (at for at in range(min(start + longest, len(text) - 1), start, -1) if text[at] == "'")
            if end := next((at for at in ends if text[start:at] in known), None):
                pieces += [(text[done : start - 1], False), (text[start:end], True)]
                done = end + 1
        whole = Emphasised(text)
        whole.runs = [*pieces, (text[done:], False)]
        return whole

    def each(block: Block) -> Block:
        match block:
            case Heading() | Text() | Callout():
                return replace(block, text=emphasised(block.text))
            case Bullets(items):
                return Bullets([emphasised(item) for item in items])
            case Table():
                return replace(block, note=emphasised(block.note))
            case Fold():
                return replace(block, summary=emphasised(block.summary), blocks=[each(own) for own in block.blocks])
        return block

    return [each(block) for block in blocks]


def lines(text: str) -> list[str]:
    """The lines of a text, each with the emphasis that it had."""
    split: list[list[tuple[str, bool]]] = [[]]
    for piece, bold in runs(text):
        first, *rest = [piece] if bold else piece.split("\n")
        split[-1].append((first, bold))
        split += [[(line, False)] for line in rest]
    out: list[str] = []
    for pieces in split:
        line = Emphasised("".join(f"'{piece}'" if bold else piece for piece, bold in pieces))
        line.runs = pieces
        out.append(line)
    return out
