"""Blocks as LaTeX: a fragment that needs no packages, or a whole document."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Iterable, Mapping, Sequence

from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Picture, Table, Text, parts
from sp_notebook.display.formats import _latex_letters, _paper
from sp_notebook.display.formats._paper import PADDING, Piece
from sp_notebook.text._language import current_language
from sp_notebook.text._message import say

#: The text width of the standard classes at any of their sizes, in ems of the tables' type; and that of `_PREAMBLE`.
_EMS, _DOCUMENT_EMS = 38, 48
_LINES_TOGETHER = 24  # of a table. That is under half a page, so one that must wait leaves no page half empty
_GREEK = {
    sign: rf"$\{name.replace('amda', 'ambda')}$"
    for sign in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [(str.title if sign.isupper() else str.lower)(unicodedata.name(sign).split()[-1])]
}
_ESCAPES = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*`"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
        **{
            "<": r"\textless{}",
            ">": r"\textgreater{}",
            "'": r"\textquotesingle{}",
            "‘": "{}`",
            "’": "'",
            "“": "``",
            "”": "''",
        },
        **{"×": r"$\times$", "−": "$-$", "∞": r"$\infty$", "–": "--", "…": r"\ldots{}", "√": r"$\surd$"},
        **{"±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$", "†": r"\dag{}", "⁻": "$^-$", "⁺": "$^+$"},
        **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
        **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        **{chr(0x2400 + code): f"{{[}}U+{code:04X}{{]}}" for code in range(32)},
        **{"\ufffd": "?", "\xa0": "~", "\1": "{}", "\2": r"\allowbreak{}"},
        **_GREEK,
    }
)
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\ifdefined\Umathchar\else
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\fi
"""
#: LaTeX would otherwise break words, and space sentences, by the rules of English.
_NOT_ENGLISH = "\\hyphenpenalty=10000\n\\frenchspacing\n"


def _escaped(text: str, prose: bool = True, in_cell: bool = False) -> str:
    """Two hyphens stay two, a long word may be broken, and in prose quotation marks curl.

    A cell may be narrow, so its line can end at any space.
    """
    words = " ".join(unicodedata.normalize("NFC", _paper.printable(text)).split())
    if prose:
        words = re.sub(r"(?<![^\s(\[=])'", "‘", words if in_cell else _paper.unbroken(words)).replace("'", "’")
    words = re.sub(r"\S{17,}", lambda word: "\2".join(re.findall(r"[^\W_]{1,14}[\W_]?|.", word[0])), words)
    return re.sub("-(?=-)", "-\1", words).translate(_ESCAPES)


def _caption(counter: str, label: str, anchor: str, text: str) -> str:
    """Numbered with the document's own tables or figures."""
    kind = _escaped(label.rpartition(" ")[0])
    return rf"\refstepcounter{{{counter}}}\label{{{anchor}}}{kind}~\the{counter}. {_escaped(text)}"


def _citing(pieces: Sequence[tuple[str, str]], anchors: Mapping[str, str]) -> str:
    """A text with its citations. Those in `anchors` take the number that LaTeX gives their table or figure."""
    text = _escaped("".join(words + ("\N{OBJECT REPLACEMENT CHARACTER}" if label else "") for words, label in pieces))
    for _, label in pieces[:-1]:
        kind, _, number = label.rpartition(" ")
        cited = f"{_escaped(kind)}~" + (rf"\ref{{{anchors[label]}}}" if label in anchors else number)
        text = text.replace("\N{OBJECT REPLACEMENT CHARACTER}", cited, 1)
    return text


def _tabulars(piece: Piece) -> Iterable[str]:
    """The table in lengths that are each kept on one page."""
    table, widths, labels = piece
    inner, marks = [width - PADDING for width in widths], _paper.mark_widths(table)

    def cell(at: int, text: str, bold: bool) -> str:
        number, mark = (_escaped(part, in_cell=True) for part in parts(text))
        number = rf"\textbf{{{number}}}" if bold and number else number
        if at in labels:
            return rf"\raggedright {number}"
        return number + (rf"\makebox[{marks[at] + 0.3:.1f}em][l]{{~{mark}}}" if marks[at] else "")

    def heading(at: int, text: str) -> str:
        side = "raggedright" if at in labels else "raggedleft"
        return rf"\parbox[b]{{{inner[at]:.1f}em}}{{\{side}\strut {_escaped(text, in_cell=True)}\strut}}"

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \tabularnewline"

    def height(row: Sequence[str]) -> int:
        return 1 + max((int(_paper.ems(row[at]) / inner[at]) for at in labels), default=0)

    def column(at: int) -> str:
        if at not in labels:
            return "r"
        between_panels = "|" if at >= table.labels else ""
        return f"{between_panels}p{{{inner[at]:.1f}em}}"

    columns = "".join(map(column, range(len(inner))))
    start = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}\hline", line(map(heading, range(len(inner)), table.headings))]
    pages: dict[int, list[str]] = {}
    used = 0
    for number, row in enumerate(table.rows):
        rule = r"\hline " if number == len(table.rows) - table.footer else ""
        if section := table.sections.get(number):
            across = rf"{{{len(row)}}}{{@{{}}p{{{sum(widths) - PADDING:.1f}em}}@{{}}}}"
            rule += line([rf"\multicolumn{across}{{\itshape {_escaped(section)}}}"]) + "\n"
        cells = (cell(at, text, number in table.marked) for at, text in enumerate(row))
        pages.setdefault(used // _LINES_TOGETHER, []).append(rule + line(cells))
        used += height(row) + bool(section)
    return ("\n".join([*start, r"\hline", *rows, r"\hline\end{tabular}"]) for rows in pages.values())


def _table(label: str, anchor: str, table: Table, room: float) -> str:
    continued = rf"{_escaped(label.rpartition(' ')[0])}~\thetable{{}} {_escaped(say('report.continued'))}"
    tabulars = [text for piece in _paper.pieces(table, room) for text in _tabulars(piece)]
    boxes = []
    for place, tabular in enumerate(tabulars):
        lines = [
            r"\par\medskip\noindent\begin{minipage}{\linewidth}\small",
            (continued if place else _caption("table", label, anchor, table.caption)) + r"\par\smallskip",
            rf"\footnotesize\setlength{{\tabcolsep}}{{{PADDING / 2}em}}\renewcommand{{\arraystretch}}{{1.15}}",
            tabular,
        ]
        if table.note and place == len(tabulars) - 1:
            lines.append(rf"\par\smallskip {_escaped(table.note)}")
        boxes.append("\n".join([*lines, r"\end{minipage}\par\medskip"]))
    return "\n\n".join(boxes)


def figure_name(label: str) -> str:
    """The stem of a figure's file, which is the same in every language."""
    return f"figure-{label.rpartition(' ')[2]}"


def _picture(label: str, anchor: str, picture: Picture) -> str:
    size = rf"width=\linewidth,height={min(picture.files.inches[1], 8):.1f}in,keepaspectratio"
    return (
        rf"\begin{{center}}\begin{{minipage}}{{\linewidth}}\includegraphics[{size}]{{{figure_name(label)}.png}}"
        f"\n\\par\\small {_caption('figure', label, anchor, picture.description)}\n\\end{{minipage}}\\end{{center}}"
    )


def _code(text: str) -> str:
    lines = r"\par ".join(_escaped(line, False) for line in text.splitlines() if line.strip())
    return rf"{{\raggedright\footnotesize\ttfamily {lines}\par}}"


def render(blocks: Iterable[Block], standalone: bool = False, figures: bool = False) -> str:
    """The blocks as LaTeX. A fragment cites by LaTeX's labels, since it cannot know the numbers that it will get.

    With `figures`, each picture is taken from the file that `figure_name` names. Otherwise it is left out, and so is
    a paragraph that cites it.
    """
    numbered, pieces = list(_paper.numbered(blocks)), []
    stamp = zlib.crc32(ascii([block for _, block in numbered if isinstance(block, Text | Table)]).encode())
    anchors = {label: f"sp:{stamp:x}:{place}" for place, (label, _) in enumerate(numbered) if label}
    left_out = {label for label, block in numbered if isinstance(block, Picture) and not figures}
    for place, (label, block) in enumerate(numbered):
        match block:
            case Heading(text) if not place and standalone:
                pieces.append(rf"{{\raggedright\LARGE {_escaped(text)}\par}}\medskip")
            case Heading(text, major, new_page):
                if new_page and standalone:
                    pieces.append(r"\newpage")
                upper, lower = ("section", "subsection") if standalone else ("subsection", "subsubsection")
                command = upper if major else lower
                pieces.append(rf"\{command}*{{\raggedright {_escaped(text)}}}")
            case Text(text, muted):
                cut = _paper.split_at_citations(text, anchors)
                if left_out.isdisjoint(cited for _, cited in cut):
                    words = _citing(cut, {} if standalone else anchors)
                    pieces.append(rf"{{\small {words}\par}}" if muted else words)
            case Bullets(items) if items:
                pieces.append(
                    "\n".join([r"\begin{itemize}", *(rf"\item {_escaped(i)}" for i in items), r"\end{itemize}"])
                )
            case Callout(text, _, title):
                first, *details = text.split("\n")
                pieces.append(rf"\textbf{{{_escaped(title)}.}} {_escaped(first)}" if title else _escaped(first))
                pieces += [
                    _code(line) if line.startswith("    ") else _escaped(line.removeprefix("- ")) for line in details
                ]
            case Code(text):
                pieces.append(_code(text))
            case Table():
                pieces.append(_table(label, anchors[label], block, _DOCUMENT_EMS if standalone else _EMS))
            case Picture() if figures:
                pieces.append(_picture(label, anchors[label], block))
    text = "\n\n".join(pieces)
    body = f"\\begingroup\\sloppy\n{_latex_letters.definitions(text)}\n{text}\n\n\\endgroup\n"
    if not standalone:
        return body
    preamble = _PREAMBLE if current_language().code == "en" else _PREAMBLE + _NOT_ENGLISH
    return f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"
