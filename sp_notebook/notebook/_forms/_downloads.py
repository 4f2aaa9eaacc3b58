"""Files to take away from either form. Each is built when it is asked for, so it is never for earlier values."""

from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

import ipywidgets as widgets
from anywidget import AnyWidget
from traitlets import Bool, Dict

from sp_notebook.display._blocks import Code, Text
from sp_notebook.display.formats._export import WRITERS, Document
from sp_notebook.display.formats._files import MEDIA_TYPES
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel
from sp_notebook.notebook._forms._views import Views, focus
from sp_notebook.text._language import in_language, languages

_WORD = {"docx": "Download the report for Word"}
_MARKS = [("As in that language", None), ("Comma: 1,5", ","), ("Point: 1.5", ".")]
_OTHERS = {
    "xlsx": "Tables for Excel",
    "html": "Report as a web page",
    "zip": "All figures, and a LaTeX document",
    "tex": "LaTeX to input",
    "csv": "Effects as CSV",
}


class _Links(AnyWidget):
    _esm = resources.files(__package__).joinpath("_file_links.js").read_text(encoding="utf-8")
    files = Dict().tag(sync=True)
    main = Bool().tag(sync=True)


class FileLinks(widgets.VBox):
    """A link for each kind of file on offer. At a click, `build(kind)` gives the file's name and content.

    The file goes straight to the browser, so nothing is written on the server. What `build` raises is shown beneath.
    """

    def __init__(self, build: Callable[[str], tuple[str, bytes]], main: bool = False) -> None:
        self._build, self._links, self._problem = build, _Links(main=main), Panel()
        self._links.on_msg(self._answer)
        super().__init__([self._links, self._problem])

    def offer(self, labels: Mapping[str, str]) -> None:
        """Show a link with each label, keyed by the ending of its file, and no others."""
        self._links.files = dict(labels)
        self._problem.show()

    def _answer(self, _: Any, request: dict[str, Any], __: Any) -> None:
        """Every request is answered, with a file if it is to be built and is still on offer."""
        reply, buffers, kind = dict(request), [], request["kind"]
        if request["step"] == "build" and kind in self._links.files:
            self._problem.show()
            with self._problem.catching():
                name, content = self._build(kind)
                reply |= {"name": name, "type": MEDIA_TYPES[kind]}
                buffers.append(content)
        self._links.send(reply, buffers)


class Downloads(widgets.VBox):
    """Step 4 of the analysis form: the report in each kind of file, and the code that repeats it."""

    def __init__(self, progress: _parts.ProgressBar, views: Views) -> None:
        self._progress, self._views, self._stem = progress, views, ""
        self._document: Document | None = None
        self._word, self._others, self._code = FileLinks(self._write, main=True), FileLinks(self._write), Panel()
        others = Fold("Other formats, and the figures", self._others)
        code = Fold("The code that gives the same numbers", self._code)
        names = [(name, code) for code, name in languages().items()]
        language = views.choice(focus("language", lambda s: s.focus.language), "Language of the report", names, "12em")
        decimal = views.choice(focus("decimal", lambda s: s.focus.decimal), "Decimal mark", _MARKS, "12em")
        choices = _parts.row(language, views.when(lambda s: s.focus.language != "en" or s.focus.decimal, decimal))
        super().__init__([_parts.title("4. Take them away"), choices, self._word, others, code])

    def show(self, document: Document, stem: str, code: Callable[[Any], str]) -> None:
        """Offer `document` in files named `stem`, with the code that `code("python")` and `code("magic")` give."""
        self._document, self._stem = document, stem
        python, magic = code("python"), code("magic")
        where = "An uploaded file must be in the notebook's folder. Run %load_ext sp_notebook before the magic."
        self._code.show(Code(python), Code(magic), Text(where, muted=True))
        self._code.value += _parts.copy_button("Copy the Python", python) + _parts.copy_button("Copy the magic", magic)
        self._word.offer(_WORD)
        self._others.offer(_OTHERS)

    def _write(self, kind: str) -> tuple[str, bytes]:
        assert self._document
        chosen = self._views.state.focus
        with self._progress.working("Writing the report"), in_language(chosen.language, chosen.decimal):
            return f"{self._stem}.{kind}", WRITERS[kind](self._document)
