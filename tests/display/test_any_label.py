"""Labels that the writers of workbooks and LaTeX could take for something else."""

import shutil
import subprocess
import unicodedata

import openpyxl
import pytest

import sp_notebook as sp
from sp_notebook.display._blocks import Code, Heading, Table, Text
from sp_notebook.display.formats import _latex

TAGGED = ["<r>a&b</r>", "<r><t>c</t></r>"]
LATIN = [chr(code) for code in range(0x80, 0x1E000) if "LATIN" in unicodedata.name(chr(code), "")]


def test_a_label_in_the_tags_of_rich_text_stays_text_in_field_books_and_reports(tmp_path):
    book = sp.randomize(whole_plot_factors={"<r>&</r>": TAGGED}, sub_plot_factors={"b": [1, 2]}, replicates=3, seed=1)
    table = sp.read_table(sp.save_field_book(book, tmp_path / "book.xlsx"))
    assert set(table["<r>&</r>"]) == set(TAGGED)
    result = sp.analyze(table.assign(y=[n * n % 7 for n in range(12)]), outcome="y")
    report = openpyxl.load_workbook(result.save(tmp_path / "report.xlsx"))
    for name in ("means", "report"):
        assert set(TAGGED) <= {value for row in report[name].values for value in row}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed.")
@pytest.mark.parametrize("standalone", [False, True])
def test_pdflatex_compiles_every_latin_letter(standalone, tmp_path):
    signs = [*LATIN, *map(chr, [*range(0xA0, 0x370), *range(0x2000, 0x2070)])]
    words = " ".join(f"a{sign}" for sign in signs)
    table = Table(["ħŧŀĸſ", "ąþệ"], [["Đắk Lắk «ŋ»", "1"]], 1, frozenset({0}), caption="Ħamrun")
    text = _latex.render([Heading("Ħamrun ǭ"), Text(words), Heading(words[:900]), Code(words), table], standalone)
    whole = text if standalone else rf"\documentclass{{report}}\begin{{document}}{text}\end{{document}}"
    (tmp_path / "a.tex").write_text(whole, "utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_letters_of_living_languages_print_as_letters_and_not_as_codes():
    assert "U+" not in _latex.render([Text("ħĦŧŦŀĿĸſ Đắk Lắk Việt Phở e\u0301")])
