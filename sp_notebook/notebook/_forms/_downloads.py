"""Files to take away from either form. Each is built when it is asked for, so it is never for earlier values."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
from anywidget import AnyWidget
from traitlets import Bool, Dict

from sp_notebook.api._form_analysis import stem
from sp_notebook.display._blocks import Code, Text
from sp_notebook.display.formats._export import WRITERS
from sp_notebook.display.formats._files import MEDIA_TYPES
from sp_notebook.notebook._forms._parts import Fold, Panel, ProgressBar, asset, copy_button, row, title
from sp_notebook.notebook._forms._state import State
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
    _esm = asset("_file_links.js")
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


def download_step(views: Views[State], progress: ProgressBar) -> list[widgets.Widget]:
    """Step 4 of the analysis form: the report in each kind of file, and the code that repeats it."""

    def write(kind: str) -> tuple[str, bytes]:
        state = views.state
        assert state.analysed
        with progress.working("Writing the report"), in_language(state.focus.language, state.focus.decimal):
            content = WRITERS[kind](state.analysed.document)
        return f"{stem(state.examined.table, state.analysed.subject)}.{kind}", content

    def links(labels: Mapping[str, str], main: bool = False) -> FileLinks:
        files = FileLinks(write, main)
        return views.follow(files, lambda _: files.offer(labels), lambda s: s.analysed)

    def show_code(state: State) -> None:
        assert state.analysed
        python, magic = state.analysed.code("python"), state.analysed.code("magic")
        where = "An uploaded file must be in the notebook's folder. Run %load_ext sp_notebook before the magic."
        code.show(Code(python), Code(magic), Text(where, muted=True))
        code.value += copy_button("Copy the Python", python) + copy_button("Copy the magic", magic)

    code = Panel()
    names = [(name, tag) for tag, name in languages().items()]
    language = views.choice(focus("language"), "Language of the report", names, "12em")
    decimal = views.choice(focus("decimal"), "Decimal mark", _MARKS, "12em")
    return [
        title("4. Take them away"),
        row(language, views.when(lambda s: s.focus.language != "en" or s.focus.decimal, decimal)),
        links(_WORD, main=True),
        Fold("Other formats, and the figures", links(_OTHERS)),
        Fold("The code that gives the same numbers", views.follow(code, show_code, lambda s: s.analysed)),
    ]
