"""Blocks as a Word document, with the headings, captions and tables that Word itself would make."""

from __future__ import annotations

import io
import secrets
from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.shape import CT_Inline
from docx.shared import Inches, Mm, Pt, RGBColor

from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Picture, Table, Text, parts
from sp_notebook.display.formats import _paper
from sp_notebook.display.formats._paper import KEPT_TOGETHER, PADDING, Piece, printable
from sp_notebook.text._language import current_language

_WIDTH, _HEIGHT = 6.3, 8.4  # inches of an A4 page that a table or a picture may fill
_W = qn("w:")  # the namespace of Word's tags
_TABLE_POINTS = 9
_TABLE_EMS = 72 * _WIDTH / _TABLE_POINTS
_LAST_TOGETHER = 3  # paragraphs, so that the last page is never a stray line
_WIDER_FONT = 1.2  # how much wider than Times a font put in its place may be, with the padding to spare
_OVERHANG = 4  # ems by which a number's line is longer than its cell, so that no font can wrap it
_STYLES = {  # points: size, space before, space after
    "Normal": (11, 0, 6),
    "Title": (18, 0, 10),
    "Heading 1": (14, 16, 6),
    "Heading 2": (12, 12, 4),
    "Caption": (10, 10, 4),
    "List Bullet": (11, 0, 4),
    "Cell": (_TABLE_POINTS, 1.5, 1.5),
    "Note": (9, 4, 8),
    "Code": (8.5, 0, 6),
}


def render(blocks: Iterable[Block], title: str) -> bytes:
    """The blocks as a .docx file. The first, if a heading, is set as the title."""
    document = _blank(title)
    numbered = list(_paper.numbered(blocks))
    bookmarks = {label: f"_Ref{secrets.randbelow(10**12)}" for label, _ in numbered if label}  # unique in any thesis
    for place, (label, block) in enumerate(numbered):
        match block:
            case Heading(text, major, new_page):
                level = "Heading 1" if major else "Heading 2"
                heading = _paragraph(document, level if place else "Title", text)
                heading.paragraph_format.page_break_before = new_page or None
            case Text(text, muted):
                paragraph = _paragraph(document, "Note" if muted else "Normal")
                for words, cited in _paper.split_at_citations(_prose(text), bookmarks):
                    paragraph.add_run(words)
                    if cited:  # only the number is a field, since LibreOffice ends a line at any space inside one
                        kind, number = cited.rsplit(" ", 1)
                        paragraph.add_run(f"{kind}\xa0")
                        _field(paragraph, f"REF {bookmarks[cited]} \\h", number)
            case Bullets(items):
                for item in items:
                    _paragraph(document, "List Bullet", _prose(item))
            case Callout():
                _callout(document, block)
            case Code(text):
                _paragraph(document, "Code", text.rstrip())
            case Table():
                _captioned_table(document, label, bookmarks[label], block)
            case Picture():
                _picture(document, label, bookmarks[label], block)
    for paragraph in document.paragraphs[-_LAST_TOGETHER:-1]:
        paragraph.paragraph_format.keep_with_next = True
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _prose(text: str) -> str:
    return _paper.unbroken(printable(text))


def _paragraph(document: Any, style: str, text: str = "") -> Any:
    """Add a paragraph. Given a style's name, python-docx would read through all the styles each time."""
    paragraph = document.add_paragraph(printable(text))
    paragraph._p.style = style.replace(" ", "")  # noqa: SLF001
    return paragraph


def _add(parent: Any, tag: str, **attributes: object) -> Any:
    parent.append(child := parent.makeelement(_W + tag, {_W + name: str(v) for name, v in attributes.items()}))
    return child


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date."""
    run = paragraph.add_run(shown)
    field = _add(run.element.getparent(), "fldSimple", instr=instruction)
    field.append(run.element)


def _blank(title: str) -> Any:
    document = docx.Document()
    about, section = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = printable(title)[:255], "", ""
    about.created = about.modified = datetime.now(timezone.utc)
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(25)
    for name, (size, before, after) in _STYLES.items():
        styles = document.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for themed in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            themed.getparent().remove(themed)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size = "Courier New" if name == "Code" else "Times New Roman", Pt(size)
        font.color.rgb = RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    document.styles["Caption"].font.bold = False
    for name in ("Caption", "Note"):
        document.styles[name].paragraph_format.keep_together = True
    about.language = str(current_language().locale).replace("_", "-")
    for proofing in document.styles.element.xpath(".//w:lang"):
        proofing.set(qn("w:val"), about.language)
    footer = section.footer.paragraphs[0]
    footer.alignment = Align.CENTER
    _field(footer, "PAGE", "1")
    return document


def _callout(document: Any, block: Callout) -> None:
    first, *details = printable(block.text).split("\n")
    paragraph = document.add_paragraph()
    if block.title:
        paragraph.add_run(f"{printable(block.title)}. ").bold = True
    paragraph.add_run(_prose(first))
    for line in details:
        _paragraph(document, "Code" if line.startswith("    ") else "Note", line.strip().removeprefix("- "))


def _caption(document: Any, label: str, bookmark: str, text: str) -> Any:
    """Word renumbers it, and the text that cites its bookmark, in whatever document they are pasted into."""
    kind, number = label.rsplit(" ", 1)
    paragraph, serial = _paragraph(document, "Caption"), len(document.element.body)
    paragraph.add_run(f"{kind} ")
    _add(paragraph._p, "bookmarkStart", id=serial, name=bookmark)  # noqa: SLF001
    _field(paragraph, f"SEQ {kind} \\* ARABIC", number)
    _add(paragraph._p, "bookmarkEnd", id=serial)  # noqa: SLF001
    paragraph.add_run(f". {_prose(text)}")
    return paragraph


def _picture(document: Any, label: str, bookmark: str, block: Picture) -> None:
    png, (width, height), paragraph = block.files.png, block.files.inches, document.add_paragraph()
    # `add_picture` would search the whole document for a free id each time. The paragraph's place is one.
    relation, image = document.part.get_or_add_image(io.BytesIO(png))
    size = image.scaled_dimensions(Inches(min(width, _WIDTH, _HEIGHT * width / height)))
    inline = CT_Inline.new_pic_inline(len(document.element.body), relation, image.filename, *size)
    paragraph.add_run().element.add_drawing(inline)
    inline.docPr.set("descr", printable(block.description))
    for side in "TBLR":  # LibreOffice would otherwise add a gap, and push the picture into the margin
        inline.set(f"dist{side}", "0")
    paragraph.paragraph_format.keep_with_next, paragraph.alignment = True, Align.CENTER
    paragraph.paragraph_format.space_before, paragraph.paragraph_format.space_after = Pt(10), Pt(0)
    caption = _caption(document, label, bookmark, block.description)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(4), Pt(12)


def _captioned_table(document: Any, label: str, bookmark: str, block: Table) -> None:
    for place, piece in enumerate(_paper.pieces(block, _TABLE_EMS, _WIDER_FONT)):
        if place:
            caption = _paragraph(document, "Caption", f"{label} {piece.table.caption}")
        else:
            caption = _caption(document, label, bookmark, block.caption)
        caption.paragraph_format.keep_with_next = True
        _table(document, piece)
    _paragraph(document, "Note", _prose(block.note))


def _table(document: Any, piece: Piece) -> None:
    """Ruled as journals rule them: above and below, under the headings, and over the footer, whose labels slope.

    It is as wide as the text, or half as wide if that is room enough.
    """
    room = _TABLE_EMS / 2 if sum(piece.widths) <= _TABLE_EMS / 2 else _TABLE_EMS
    block, widths = piece.table, [width * room / sum(piece.widths) for width in piece.widths]
    table = document.add_table(0, len(widths))
    table.autofit, rows = False, table._tbl  # noqa: SLF001
    margins = OxmlElement("w:tblCellMar")
    rows.tblPr.find(qn("w:tblLayout")).addnext(margins)
    for side in ("left", "right"):
        _add(margins, side, w=round(10 * PADDING * _TABLE_POINTS), type="dxa")
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width * _TABLE_POINTS)
    twips = [column.width.twips for column in table.columns]
    marks, numbers, last = _paper.mark_widths(block), _paper.number_widths(block), len(block.rows)
    for number, texts in enumerate([block.headings, *block.rows]):
        if number - 1 in block.sections:
            of_cell, of_paragraph = _cell(_add(rows, "tr"), sum(twips), block.sections[number - 1], "i")
            _add(of_cell, "gridSpan", val=len(twips))
            _add(of_paragraph, "keepNext")
        row = _add(rows, "tr")
        of_row = _add(row, "trPr")
        for setting in ["cantSplit"] if number else ["cantSplit", "tblHeader"]:
            _add(of_row, setting)
        top = [] if number else ["top"]
        bottom = ["bottom"] if number in (0, last - block.footer, last) else []
        emphasis = "b" if not number or number - 1 in block.marked else None
        for at, (width, text) in enumerate(zip(twips, texts, strict=True)):
            labels_footer = at == 0 and number > last - block.footer
            of_cell, of_paragraph = _cell(row, width, text, "i" if labels_footer else emphasis)
            if last <= KEPT_TOGETHER or number in (0, 1) or number >= last - block.footer - 1:
                _add(of_paragraph, "keepNext")
            if at not in piece.labels and number:  # digits are all of one width, so an indent lines the numbers up
                margin = max(widths[at] - PADDING - numbers[at] - (marks[at] and marks[at] + 0.3), 0) / 2
                indent = margin + numbers[at] - _paper.ems(parts(text)[0])
                left, right = (Pt(ems * _TABLE_POINTS).twips for ems in (indent, -_OVERHANG))
                _add(of_paragraph, "ind", left=left, right=right)
            elif at not in piece.labels:
                _add(of_paragraph, "jc", val="center")
            between_panels = ["left"] if at in piece.labels and at >= block.labels else []
            if rules := top + between_panels + bottom:
                borders = _add(of_cell, "tcBorders")
                for side in rules:
                    _add(borders, side, val="single", sz=6, color="000000")
            if not number:
                _add(of_cell, "vAlign", val="bottom")


def _cell(row: Any, twips: int, text: str, emphasis: str | None) -> tuple[Any, Any]:
    """Add a cell, and return its properties and its paragraph's, to be filled in the order of Word's schema.

    python-docx's own cells search for the place of every property, which takes several times as long.
    """
    cell = _add(row, "tc")
    of_cell, paragraph = _add(cell, "tcPr"), _add(cell, "p")
    of_paragraph, run = _add(paragraph, "pPr"), _add(paragraph, "r")
    _add(of_cell, "tcW", type="dxa", w=twips)
    _add(of_paragraph, "pStyle", val="Cell")
    if emphasis:
        _add(_add(run, "rPr"), emphasis)
    if "\n" in (text := printable(text)) or "\t" in text or "\r" in text:
        run.text = text
    elif text:
        run.add_t(text)
    return of_cell, of_paragraph
