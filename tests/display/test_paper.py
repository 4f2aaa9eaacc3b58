"""How blocks are set on paper and in a sheet."""

import io
from dataclasses import replace

import docx
import openpyxl
import pandas as pd
import pytest

from sp_notebook.display._blocks import Heading, Table, Text
from sp_notebook.display.formats import _docx, _latex, _paper
from sp_notebook.display.formats._workbook import workbook_bytes
from sp_notebook.text._language import in_language


def means(levels, columns=1):
    rows = [[f"L{level}", *[f"{level}.5"] * columns] for level in range(levels)]
    return Table(["line", *["y"] * columns], [*rows, ["SEm", *["0.1"] * columns]], 1, caption="Means", footer=1)


@pytest.mark.parametrize("levels", [19, 25, 200])
def test_a_long_narrow_table_is_set_in_panels_that_keep_every_row_in_order(levels):
    table = means(levels)
    [word] = docx.Document(io.BytesIO(_docx.render([table], "t"))).tables
    headings, *rows, footer = ([cell.text for cell in row.cells] for row in word.rows)
    assert len(headings) >= 4 and headings == ["line", "y"] * (len(headings) // 2)
    read = [row[at : at + 2] for at in range(0, len(headings), 2) for row in rows if row[at]]
    assert [*read, footer[:2]] == table.rows and not any(footer[2:])
    assert len(word._tbl.xpath("w:tr[1]//w:tcBorders/w:left")) == len(headings) // 2 - 1
    assert "r|p{" in _latex.render([table])


@pytest.mark.parametrize("table", [means(12), means(40, columns=6)])
def test_a_short_or_wide_table_is_not_set_in_panels(table):
    assert [piece.table for piece in _paper.pieces(table, 50)] == [table]


def test_no_line_ends_inside_a_p_value_and_an_argument_has_an_opening_quotation_mark():
    blocks = [Text("A (p < 0.001), with method='classical'.")]
    assert "(p\xa0<\xa00.001)" in docx.Document(io.BytesIO(_docx.render(blocks, "t"))).paragraphs[0].text
    text = _latex.render(blocks).replace(r"\allowbreak{}", "")
    assert r"(p~\textless{}~0.001)" in text and "={}`classical'" in text


def test_only_an_english_document_is_hyphenated_as_english():
    with in_language("pt"):
        assert r"\hyphenpenalty" in _latex.render([], standalone=True)
    assert r"\hyphenpenalty" not in _latex.render([], standalone=True)


def test_a_row_of_a_sheet_is_as_tall_as_its_wrapped_text():
    table = Table(["line", "Equation"], [["a", "ŷ = 3.675 − 0.01963x + 0.00005981x²"]], 2, caption="Curves")
    sheets = {"about": pd.DataFrame({"text": ["short", "word " * 90]}), "report": [table]}
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(sheets)))
    for sheet, row, lines in (("about", 3, 4), ("report", 4, 3)):
        heights = book[sheet].row_dimensions
        assert heights[row].height >= 14 * lines and heights[row - 1].height < 20


@pytest.mark.parametrize("levels", [3, 200])
def test_a_heading_has_room_for_its_longest_word_in_a_wider_font(levels):
    table = replace(means(levels), headings=["linhagem", "produtividade"])
    [piece] = _paper.pieces(table, 50, slack=1.2)
    for heading, width in zip(piece.table.headings, piece.widths, strict=True):
        assert width - _paper.PADDING >= 1.2 * 1.1 * _paper.ems(heading)


@pytest.mark.parametrize("words", ["** e *", "*, ** and ***", "B × Q", "SEm = 3.9", "P = −0,75", "− 4,5 A", "± 1"])
def test_no_line_ends_inside_a_term_a_setting_or_a_key_to_stars(words):
    blocks = [Text(words), replace(means(2), note=words)]
    text, _, note = docx.Document(io.BytesIO(_docx.render(blocks, "t"))).paragraphs
    assert text.text == note.text == words.replace(" ", "\xa0")


def test_a_citation_keeps_its_space_outside_the_field_that_word_renews():
    document = docx.Document(io.BytesIO(_docx.render([Text("See Table\xa01."), means(2)], "t")))
    assert document.paragraphs[0]._p.xpath("w:fldSimple//w:t/text()") == ["1"]
    assert "See Table\xa0" in document.paragraphs[0].text


def test_a_narrow_table_takes_half_the_width_of_a_wide_one():
    tables = docx.Document(io.BytesIO(_docx.render([means(3), means(3, columns=6)], "t"))).tables
    narrow, wide = (sum(column.width for column in table.columns) for table in tables)
    assert narrow == pytest.approx(wide / 2, rel=0.01)


def test_a_heading_can_start_a_page_but_not_in_a_fragment():
    blocks = [Heading("Title", major=True), Heading("Notes", major=True, new_page=True)]
    paragraphs = docx.Document(io.BytesIO(_docx.render(blocks, "t"))).paragraphs
    assert [bool(own.paragraph_format.page_break_before) for own in paragraphs] == [False, True]
    assert r"\newpage" in _latex.render(blocks, standalone=True) and r"\newpage" not in _latex.render(blocks)
