"""Folds and names in bold, in every format."""

import io

import docx

from sp_notebook.display._blocks import Callout, Fold, Text
from sp_notebook.display._emphasis import with_bold_names
from sp_notebook.display.formats import _docx, _html, _latex, _text

FOLDS = [Fold("Notes", "two of them.", [Text("Inner words")], ".notices"), Fold("More", "", [Text("Other words")])]


def test_a_fold_is_shut_on_screen_and_open_on_paper():
    assert '<details class="spn-fold"><summary><strong>Notes</strong>: two of them.</summary>' in _html.render(FOLDS)
    word = " ".join(paragraph.text for paragraph in docx.Document(io.BytesIO(_docx.render(FOLDS, "t"))).paragraphs)
    for shown in (_html.render(FOLDS), _html.document(FOLDS, "t"), _latex.render(FOLDS), word):
        assert "Inner words" in shown and "two of them." in shown


def test_plain_text_names_the_attribute_or_else_prints_the_fold():
    assert _text.render(FOLDS) == "> Notes: two of them. See .notices\n\n> More.\n  Other words"


def test_names_are_bold_and_stay_text():
    sentence = "'<i>' and ('farmer's') differ, by 'other' and results['<i>']."
    blocks = with_bold_names([Text(sentence), Callout(f"{sentence}\nMore: x\n    f( '<i>')")], ["<i>", "farmer's"])
    page = _html.render(blocks)
    assert page.count("<strong>&lt;i&gt;</strong> and (<strong>farmer&#39;s</strong>) differ, by &#39;other&#39;") == 2
    assert page.count("<strong>") == 4 and "<i>" not in page
    assert _text.render(blocks[:1]) == sentence
