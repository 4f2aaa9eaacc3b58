"""Results in nbconvert's sanitised HTML, which is JupyterLab's default export."""

import re

import nbformat
import pytest
from nbconvert import HTMLExporter
from tables import hostile

import sp_notebook as sp
from sp_notebook.display._blocks import Bullets, Callout, Code, Heading, Table, Text
from sp_notebook.display.formats import _html


def exported(html):
    output = nbformat.v4.new_output("display_data", {"text/html": html})
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("", outputs=[output])])
    return HTMLExporter(sanitize_html=True).from_notebook_node(notebook)[0].split("<body")[1]


@pytest.mark.slow
def test_only_styles_pictures_and_folds_are_lost_and_each_is_hidden():
    table = Table(["Term", "p"], [["A", "0.01"]], 1, frozenset({0}), "A note.", "A caption", sections={0: "Plots"})
    blocks = [Heading("Title", True), Heading("Part"), Text("Words"), Bullets(["one"]), Code("x"), table]
    page = _html.cell_output([*blocks, Callout("Take care.\nWhy: because", "warning", "Caution")])
    body = exported(page + sp.analyze(sp.datasets.schools())._repr_html_())
    body = re.sub(r'<div class="jp-LastModified-hidden">&lt;(style|img).*?</div>', "", body, flags=re.S)
    assert set(re.findall(r"&lt;/?([a-z]\w*)", body)) == {"details", "summary"}
    assert "<strong>0.01</strong>" in body and "[Picture not exported" in body and "base64" not in body


@pytest.mark.slow
def test_users_text_stays_text():
    frame, roles = hostile()
    body = exported(sp.analyze(frame, **roles)._repr_html_())
    assert "&lt;b&gt;cost$x$&lt;/b&gt;" in body and "<script>window.hit" not in body
