"""Blocks as a LaTeX fragment that needs no packages."""

from __future__ import annotations

from collections.abc import Iterable

from sp_notebook.display._blocks import Block, Callout, Heading, Table, Text

_ROWS_A_PAGE = 40
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{
            "\\": r"\textbackslash{}",
            "~": r"\textasciitilde{}",
            "^": r"\textasciicircum{}",
            "|": r"\textbar{}",
        },
        **{
            "<": r"\textless{}",
            ">": r"\textgreater{}",
            "[": "{[}",
            "]": "{]}",
            "*": "{*}",
            "\n": " ",
            "\r": " ",
        },
        **{"×": r"$\times$", "−": "$-$", "∞": r"$\infty$", "–": "--", "…": r"\ldots{}", "√": r"$\surd$"},
    }
)


def _escaped(text: str) -> str:
    return text.replace("--", "-\0-").translate(_ESCAPES).replace("\0", "{}")


def _table(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(map(_escaped, cells)) + r" \\"

    columns = "l" * table.labels + "r" * (len(table.headings) - table.labels)
    start, end = (
        [rf"\noindent\begin{{tabular}}{{{columns}}}", r"\hline", line(table.headings), r"\hline"],
        [r"\hline", r"\end{tabular}", ""],
    )
    pages = [table.rows[at : at + _ROWS_A_PAGE] for at in range(0, len(table.rows), _ROWS_A_PAGE)]
    return "\n".join(text for rows in pages for text in (*start, *map(line, rows), *end))


def render(blocks: Iterable[Block]) -> str:
    pieces = []
    for block in blocks:
        match block:
            case Heading(text):
                pieces.append(rf"\subsection*{{{_escaped(text)}}}")
            case Text(text) | Callout(text):
                pieces.append(_escaped(text))
            case Table():
                pieces.append(_table(block))
    return "\n\n".join(pieces) + "\n"
