"""The report, read back from each kind of file."""

import io
import re
import shutil
import subprocess
import zipfile

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from reports import assert_shows, check_chapter, word_tables, word_text
from scipy import stats
from tables import HOSTILE, analyze, hostile, trial
from traits import DESIGN, TRAITS, wheat

import sp_notebook as sp

WHEAT, YIELD, WEEDS = wheat(), TRAITS[0], TRAITS[-1]


@pytest.fixture(scope="module")
def results():
    return sp.analyze_all(WHEAT, outcomes=[YIELD, WEEDS], method="classical", transform={WEEDS: "log"}, **DESIGN)


@pytest.fixture(scope="module")
def chapter(results, tmp_path_factory):
    return docx.Document(results.save(tmp_path_factory.mktemp("word") / "chapter.docx"))


@pytest.fixture(scope="module")
def awkward():
    frame, roles = hostile()
    frame[roles["whole_plot_factors"]] += " a\x01b\x1b 水"
    return sp.analyze(frame, **roles)


def test_word_has_the_numbers_of_analyze(chapter, results):
    check_chapter(chapter, results)


def test_word_has_its_headings_captions_figures_and_methods(chapter):
    styled = [(paragraph.style.name, paragraph.text) for paragraph in chapter.paragraphs]
    assert [text for style, text in styled if style == "Heading 1"] == ["Methods", "Results", "Notes for the author"]
    assert sum(style == "Caption" for style, _ in styled) == len(chapter.tables) + len(chapter.inline_shapes)
    assert len(chapter.inline_shapes) == 3  # the means of each factor, and the residuals
    methods = word_text(chapter).partition("\nResults\n")[0]
    for words in ("a split-plot", "9 whole plots", "3 blocks", "REML", "Tukey", "1 missing", sp.__version__):
        assert words in methods
    assert f"For {WEEDS}: values were analysed on the log scale" in methods


def test_the_two_way_table_has_letters_for_each_direction(chapter, results):
    table = word_tables(chapter)[f"Means of {YIELD} by Variety (rows) and Irrigation (columns)"]
    for factor, by, letters in (("Variety", "Irrigation", "[a-z]"), ("Irrigation", "Variety", "[A-Z]")):
        for row in results[YIELD].compare(factor, by=by, adjust="tukey", letters=True).letters.itertuples():
            cell = table.loc[row.Variety, row.Irrigation]
            assert_shows(cell, row.mean)
            assert "".join(re.findall(letters, cell)).lower() == row.letters


@pytest.mark.usefixtures("blank_pictures")
def test_the_balanced_tables_are_the_textbooks(tmp_path):
    """From sums of squares and Tukey's range, worked out here."""
    frame = wheat(missing=False)
    y = frame[YIELD].to_numpy().reshape(3, 3, 4)
    inside = y - y.mean(2, keepdims=True)
    error, variety = ((inside - inside.mean(0)) ** 2).sum(), 9 * (inside.mean((0, 1)) ** 2).sum()
    result = sp.analyze(frame, outcome=YIELD, method="classical", **DESIGN)
    tables = word_tables(document := docx.Document(result.save(tmp_path / "one.docx")))
    anova, means = tables[f"Analysis of variance of {YIELD}"], tables[f"Means of {YIELD} by Variety"][YIELD]
    sem = np.sqrt(error / 18 / 9)
    for cell, value in (
        (anova.loc["Sub-plot error", "Sum of squares"], error),
        (anova.loc["Variety", "F"], variety / 3 / (error / 18)),
        (anova.loc["Variety", "Partial η²"], variety / (variety + error)),
        (anova.loc["CV (%), sub-plot error", "Mean square"], 100 * np.sqrt(error / 18) / y.mean()),
        (means["SEm"], sem),
        (means["LSD (5%)"], stats.t.ppf(0.975, 18) * np.sqrt(2) * sem),
        (means["HSD (5%)"], stats.studentized_range.ppf(0.95, 4, 18) * sem),
    ):
        assert_shows(cell, value)
    assert f"{100 * np.sqrt(error / 18) / y.mean():.1f}% for the sub-plot error" in word_text(document)


@pytest.mark.usefixtures("blank_pictures")
def test_every_kind_of_file_has_the_same_tables(chapter, results, tmp_path):
    sheet = openpyxl.load_workbook(results.save(tmp_path / "a.xlsx"))["report"]
    texts = [results.save(tmp_path / f"a.{kind}").read_text("utf-8") for kind in ("html", "tex")]
    texts.append(" ".join(str(row[0].value) for row in sheet))
    for caption in word_tables(chapter):
        assert all(caption in text for text in texts)
    amber = next(row[1] for row in sheet if row[0].value == "Amber")
    letters = results[YIELD].compare("Variety", adjust="tukey", letters=True).letters.set_index("Variety")
    assert amber.value == pytest.approx(letters.loc["Amber", "mean"], rel=1e-12)
    assert amber.number_format == f'#,##0.000" {letters.loc["Amber", "letters"]}"'


@pytest.mark.usefixtures("blank_pictures")
def test_a_workbook_has_formats_widths_and_all_of_a_long_code(tmp_path):
    frame = trial((3, 3), (1, 1)).drop(columns="block").assign(note="a remark " * 400)
    result = analyze(frame.to_csv(index=False))
    book = openpyxl.load_workbook(path := result.save(tmp_path / "long.xlsx"))
    about = pd.read_excel(path, "about", engine="openpyxl")
    assert len(result.code()) > 32_767 and "".join(about["text"][about["item"] == "code"]) == result.code()
    assert book["effects"]["C2"].number_format.startswith("0.0") and book["about"].column_dimensions["B"].width > 60


def test_users_text_stays_text_in_word(awkward, tmp_path):
    text = word_text(docx.Document(awkward.save(tmp_path / "awkward.docx")))
    assert all(label in text for label in (*HOSTILE, "a␁b␛ 水"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed.")
def test_latex_compiles_and_fits_as_a_fragment_and_as_a_document(awkward, results, tmp_path):
    awkward.save(tmp_path / "one.tex")
    awkward.save(tmp_path / "whole.tex", standalone=True)
    results.save(tmp_path / "all.tex")
    thesis = tmp_path / "thesis.tex"
    thesis.write_text(r"\documentclass[12pt]{report}\begin{document}\input{one}\input{all}\end{document}")
    with zipfile.ZipFile(io.BytesIO(results.save(tmp_path / "all.zip").read_bytes())) as bundle:
        assert {"figure-2.png", "figure-2.svg"} < {*bundle.namelist()}
        bundle.extractall(tmp_path)
    for name in ("thesis", "whole", "report"):
        done = subprocess.run(["pdflatex", "-interaction=nonstopmode", name], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout.decode(errors="replace")


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("adjust", ["lsd", "tukey"])
def test_letters_that_separate_where_the_test_finds_nothing_are_called_tentative(adjust, tmp_path):
    result = sp.analyze(wheat(missing=False), outcome="Protein (%)", method="classical", alpha=0.2, **DESIGN)
    tests = result.tests.set_index("term")["p_value"]
    expected = [
        factor
        for factor in ("Irrigation", "Variety")
        if tests[factor] >= 0.2 and (result.compare(factor, adjust=adjust).table["p_adjusted"] < 0.2).any()
    ]
    words = word_text(docx.Document(result.save(tmp_path / "protein.docx", adjust=adjust)))
    assert re.findall(r"although the test of (\w+)", words) == expected
    assert bool(expected) == (adjust == "lsd")
