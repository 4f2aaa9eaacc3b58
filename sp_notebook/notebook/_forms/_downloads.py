"""Step 4 of the analysis form: the report in each kind of file, and the code that repeats it."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets

from sp_notebook.display import _html
from sp_notebook.display._blocks import Code, Text
from sp_notebook.display._export import WRITERS, Document
from sp_notebook.display._files import MEDIA_TYPES
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, reveal

_OTHERS = {
    "xlsx": "Tables for Excel",
    "html": "Report as a web page",
    "zip": "All figures, and a LaTeX document",
    "tex": "LaTeX to input",
    "csv": "Effects as CSV",
}


class Downloads(widgets.VBox):
    """Only the Word file is written unasked: a file travels to the browser whether or not it is wanted."""

    def __init__(self, progress: _parts.ProgressBar) -> None:
        self._progress, self._stem = progress, ""
        self._document: Document | None = None
        self._word, self._others, self._code = Panel(), Panel(), Panel()
        self._write = _parts.button("Write the report", self._write_word, main=True)
        self._fold = Fold("Other formats, and the figures", self._others, on_open=self._write_others)
        code = Fold("The code that gives the same numbers", self._code)
        super().__init__([_parts.title("4. Take them away"), self._write, self._word, self._fold, code])

    def clear(self) -> None:
        self._document = None
        reveal(self._write, False)
        for panel in (self._word, self._others, self._code):
            panel.show()

    def show(self, document: Document, stem: str, code: Callable[[Any], str], long: bool = False) -> None:
        """A `long` report waits until it is asked for."""
        self._document, self._stem = document, stem
        python, magic = code("python"), code("magic")
        where = "An uploaded file must be in the notebook's folder. Run %load_ext sp_notebook before the magic."
        self._code.show(Code(python), Code(magic), Text(where, muted=True))
        self._code.value += _parts.copy_button("Copy the Python", python) + _parts.copy_button("Copy the magic", magic)
        reveal(self._write, long)
        if long:
            self._fold.unfold(False)
            return
        self._write_word()
        if self._fold.is_open:
            self._write_others()

    def _write_word(self) -> None:
        reveal(self._write, False)
        self._links(self._word, [("docx", "Download the report for Word")], main=True)

    def _write_others(self) -> None:
        if not self._others.value:
            self._links(self._others, _OTHERS.items())

    def _links(self, panel: Panel, labels: Iterable[tuple[str, str]], main: bool = False) -> None:
        if (document := self._document) is None:
            return
        panel.show(Text("Writing…", muted=True))
        with panel.catching(), self._progress.working("Writing the report"):
            panel.value = "".join(
                download_link(label, f"{self._stem}.{kind}", WRITERS[kind](document), main) for kind, label in labels
            )


def download_link(label: str, name: str, content: bytes, main: bool = False) -> str:
    """The file travels inside the link, so nothing is written on the server."""
    address = _html.data_uri(content, MEDIA_TYPES[name.rpartition(".")[2]])
    look = "spn-take" + " spn-main" * main
    return f'<a class="{look}" download="{html.escape(name)}" href="{address}">{html.escape(label)}</a>'
