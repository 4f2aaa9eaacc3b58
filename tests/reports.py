"""Reading a report back, as blocks or from Word."""

import re

import pandas as pd
from docx.table import Table as WordTable

import sp_notebook as sp
from sp_notebook.api._shown import record_of
from sp_notebook.display._blocks import Heading, Table
from sp_notebook.display._records import Trait
from sp_notebook.display.report import _documents
from sp_notebook.text._language import in_language

ENGLISH = re.compile(r"\b(the|of|and|with|is|was|means?|plots?|Table|Figure|inglês|inglés)\b|\d\.\d\d?\b", re.I)


def trait_of(result, adjust=None):
    return Trait.of(record_of(result), adjust)


def blocks_of(result, language="en"):
    with in_language(language):
        if isinstance(result, sp.Regression):
            return _documents.of_regression(record_of(result)).blocks
        several = isinstance(result, sp.Results)
        return (_documents.of_traits(record_of(result)) if several else _documents.of_trait(trait_of(result))).blocks


def manuscript(blocks):
    """All the words before the notes for the author."""
    end = max(at for at, block in enumerate(blocks) if isinstance(block, Heading) and block.major)
    words = [getattr(own, part, "") for own in blocks[:end] for part in ("text", "caption", "note", "description")]
    cells = [
        cell for own in blocks[:end] if isinstance(own, Table) for row in (own.headings, *own.rows) for cell in row
    ]
    return "\n".join(words + cells)


def word_text(document):
    """All of it, with no-break spaces as plain ones."""
    paragraphs = ("".join(paragraph.xpath(".//w:t/text()")) for paragraph in document.element.xpath("//w:p"))
    return "\n".join(paragraphs).replace("\xa0", " ")


def word_tables(document):
    """By caption, as text, indexed by the first column."""
    tables, caption = {}, ""
    for part in document.iter_inner_content():
        if isinstance(part, WordTable):
            headings, *rows = ([cell.text for cell in row.cells] for row in part.rows)
            piece = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], headings[1:])
            tables[caption] = pd.concat([tables[caption], piece], axis=1) if caption in tables else piece
        elif part.style.name == "Caption" and "(continued)" not in part.text:
            caption = part.text.partition(". ")[2]
    return tables


def assert_shows(cell, value):
    """The cell starts with the value, rounded."""
    text = cell.split()[0].replace(",", "").replace("−", "-")
    if text.startswith("<"):
        assert value < float(text[1:]), (cell, value)
    else:
        assert abs(float(text) - value) <= 0.5001 * 10 ** -len(text.partition(".")[2]), (cell, value)


def check_chapter(document, results):
    """Against the classical `Result` of each trait of the wheat trial."""
    tables = word_tables(document)
    for name, result in results.items():
        anova = next(
            table for caption, table in tables.items() if caption.startswith(f"Analysis of variance of {name}")
        )
        for test in result.tests.itertuples():
            term = test.term.replace(":", " × ")
            assert_shows(anova.loc[term, "p"], test.p_value)
            assert_shows(anova.loc[term, "F"], test.statistic)
        cvs = tables["Analysis of variance: F values"].filter(like=name).iloc[-2:, 0]
        assert_shows(cvs.iloc[0], result.anova().cv_whole_plot)
        assert_shows(cvs.iloc[1], result.anova().cv_sub_plot)
        differences = result.anova().critical_differences.set_index("comparison")
        for factor in ("Irrigation", "Variety"):
            table, letters = tables[f"Means by {factor}"], result.compare(factor, adjust="tukey", letters=True).letters
            for _, row in letters.iterrows():
                assert_shows(cell := table.loc[row[factor], name], row.get("response", row["mean"]))
                assert re.sub("[^a-z]", "", cell) == row["letters"]
            tested = table.filter(like=name).iloc[:, -1]
            assert_shows(tested["SEm"], differences.loc[factor, "std_error_of_mean"])
            assert_shows(tested["LSD (5%)"], differences.loc[factor, "lsd"])
