"""Step 1 of the analysis form: choose a table, and see how it was read."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd
from IPython import get_ipython

from sp_notebook import _limits
from sp_notebook.api._front_ends import is_file, is_pasted, label, which_rows
from sp_notebook.api._reading import CODE_PAGES, ChoiceNeeded, alphabet
from sp_notebook.display._blocks import Block, Callout, Table, Text, callouts
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, field, row, title
from sp_notebook.notebook._forms._reading import UNSHAPED, ReadSource, Source
from sp_notebook.notebook._forms._some_rows import row_questions
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._upload import Upload
from sp_notebook.notebook._forms._views import Link, Views, named
from sp_notebook.notebook._sources import EXAMPLES, frames_in
from sp_notebook.text._message import paragraph
from sp_notebook.text._words import counted

_SOURCES = {
    "upload": "Upload a file",
    "paste": "Paste cells",
    "path": "A file's path",
    "notebook": "A table in this notebook",
    "example": "An example",
}
_AUTOMATIC, _CHOOSE = ("Work it out", ""), ("Choose…", "")
#: For a table that was read wrongly, by option of `read_table`: the label, the width and the choices.
_OPTIONS: dict[str, tuple[str, str, list[tuple[str, Any]]]] = {
    "header_row": ("Row of headings", "12em", [("There is none", 0), *((str(n), n) for n in range(1, 31))]),
    "decimal": ("Decimal mark", "12em", [("Point: 1.5", "."), ("Comma: 1,5", ",")]),
    "encoding": ("Alphabet of a text file", "14em", [(str(alphabet(page)), page) for page in CODE_PAGES]),
    "table": ("If the sheet has several tables", "26em", [(f"Table {n}", n) for n in range(1, 6)]),
}
_ROWS = [_AUTOMATIC, ("A whole plot or a subject", "whole_plots"), ("Something smaller", "units")]
_OFFERS = 3
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _PREVIEW_LETTERS = 5, 30, 24


def _variables() -> Mapping[str, Any]:
    shell = get_ipython()
    return shell.user_ns if shell else {}


def source_of(data: Any, name: str | None) -> Source:
    """The source of the data that a form is opened on, if any."""
    if data is None:
        return Source("upload")
    if name is None and isinstance(data, str | os.PathLike):
        return Source("paste", data) if is_pasted(data) else Source("path", os.fspath(data))
    known = (key for key, value in _variables().items() if value is data and key[0] != "_")
    return Source("notebook", data, name or next(known, "data" if "df" in _variables() else "df"))


class DataStep(widgets.VBox):
    """With `app`, nothing on the server can be chosen. A source that is left is found again as it was."""

    def __init__(self, views: Views[State], app: bool) -> None:
        self._views, self._app, self._progress = views, app, ProgressBar()
        self._left: dict[str, State] = {}
        first = views.state.reading.source
        self._given = {first.name: first.content} if first.kind == "notebook" else {}
        example = Link[State](
            lambda s: s.reading.source.content, lambda s, name: self._open(s, Source("example", name))
        )
        inputs = {"upload": self._upload(), "paste": self._paste(first.content if first.kind == "paste" else "")}
        inputs["example"] = [views.choice(example, "Which example?", [(v, k) for k, v in EXAMPLES.items()], "28em")]
        if not app:
            inputs |= {"path": self._path(), "notebook": self._variable()}
        sources = [(text, kind) for kind, text in _SOURCES.items() if kind in inputs]
        kinds = Link[State](lambda s: s.reading.source.kind, self._switch)
        where = views.choice(kinds, "Where is your table?", sources, "auto", widgets.RadioButtons)
        boxes = [views.when(partial(_is_from, kind), *own) for kind, own in inputs.items()]
        reading = views.anew(lambda s: s.reading.source, self._reading)
        super().__init__(
            [row(title("1. Choose the data"), self._progress), where.add_class("spn-across"), *boxes, reading]
        )

    def _switch(self, state: State, kind: str) -> State:
        self._left[state.reading.source.kind] = state
        first = next(iter(EXAMPLES)) if kind == "example" else None
        return self._left.pop(kind, None) or self._open(state, Source(kind, first))

    def _open(self, state: State, source: Source) -> State:
        with self._progress.working("Reading"):
            return state.with_table(ReadSource(source).read())

    def _read_again(self, state: State, **changes: Any) -> State:
        with self._progress.working("Reading"):
            return state.with_table(state.reading.read(**changes))

    def _upload(self) -> list[widgets.Widget]:
        limit = f"{_limits.UPLOAD_BYTES // 10**6} MB"
        way_out = "Keep only the columns you need." if self._app else "Choose 'A file's path' above instead."
        refusal = Panel()

        def receive(state: State, files: tuple[dict[str, Any]]) -> State:
            (file,) = files
            refusal.show()
            if file["content"] is not None:
                return self._open(state, Source("upload", bytes(file["content"]), file["name"]))
            cause = "The browser could not read it. Close it in other programs, and choose it again."
            if file["size"] > _limits.UPLOAD_BYTES:
                cause = f"It is larger than {limit}, the most that can be uploaded. {way_out}"
            if state.reading.source.name:
                cause += f" What follows is still about '{state.reading.source.name}'."
            refusal.show(Callout(cause, "error", f"'{file['name']}' was not uploaded"))
            return state

        def current(state: State) -> list[Block]:
            if name := state.reading.source.name:
                return [Text(f"Current file: {name}")]
            return [Text(f"CSV, Excel or OpenDocument, up to {limit}.", muted=True)]

        upload = self._views.bound(Link(lambda _: (), receive), Upload())
        return [row(upload, self._views.says(current)).add_class("spn-offer"), refusal]

    def _paste(self, text: str) -> list[widgets.Widget]:
        cells = field(widgets.Textarea, "Paste the cells here, headings included", "98%", rows=6, value=text)

        def read(state: State) -> State:
            text = cells.value.rstrip("\n") + "\n"  # the line break rules out a path
            return self._open(state, Source("paste", text if text.strip() else None))

        return [cells, self._views.button("Read the pasted cells", read)]

    def _path(self) -> list[widgets.Widget]:
        def read(state: State, path: str) -> State:
            return self._open(state, Source("path", path.strip().strip('"') or None))

        link = Link[State](lambda s: s.reading.source.content or "", read)
        path = self._views.text(link, "The path of the file", width="36em")
        return [row(path, self._views.button("Read the file", lambda s: read(s, path.value)))]

    def _variable(self) -> list[widgets.Widget]:
        def frames() -> dict[str, Any]:
            return self._given | frames_in(_variables())

        def options(state: State) -> list[tuple[str, str]]:
            names = [name for name in dict.fromkeys([*frames(), state.reading.source.name]) if name]
            return [_CHOOSE if names else ("There are none", ""), *named(names)]

        def read(state: State, name: str) -> State:
            return self._open(
                state, Source("notebook", frames()[name], name) if name in frames() else Source("notebook")
            )

        variable = self._views.choice(Link(lambda s: s.reading.source.name, read), "Which table?", options)
        return [row(variable, self._views.button("Look again", lambda s: read(s, variable.value)))]

    def _option(self, name: str) -> Link[State]:
        def shown(state: State) -> Any:
            reading = state.reading
            sheet = {"sheet": reading.unshaped.sheet} if reading.unshaped else {}
            return {**reading.options, **reading.shape, **sheet}.get(name, "")

        return Link(shown, lambda s, value: self._read_again(s, **{name: value}))

    def _reading(self, state: State) -> list[widgets.Widget]:
        """How one source was read, and the controls that read it otherwise."""
        views, option, source = self._views, self._option, state.reading.source
        if source.content is None:
            return []
        sheet = views.choice(option("sheet"), "Which sheet?", partial(_choices, "sheet"))
        options = (
            views.choice(option(n), text, partial(_choices, n), width) for n, (text, width, _) in _OPTIONS.items()
        )
        wide = views.choice(
            option("wide"),
            "Select those columns (hold Shift or Ctrl for several)",
            lambda s: named(s.reading.headings),
            "26em",
            widgets.SelectMultiple,
            rows=6,
        )
        names = [
            views.text(option("names_to"), "What varies across those columns?"),
            views.text(option("values_to"), "What do their cells measure?"),
            views.choice(option("rows"), "What is each row?", _ROWS),
        ]
        wrongly = views.fold("The table was read wrongly", row(*options), opens=lambda s: _asked(s) in _OPTIONS)
        reshaping = views.fold(
            "The table has one column for each treatment, time or replicate",
            row(wide, widgets.VBox(names)),
            opens=lambda s: s.reading.is_reshaped,
        )
        return [
            views.when(lambda s: len(s.reading.choices.get("sheet", ())) > 1, sheet),
            views.says(_preview, lambda s: s.reading),
            views.anew(lambda s: s.reading, self._reshapes),
            views.when(lambda _: source.kind != "example" and is_file(source.content), wrongly),
            views.when(lambda s: s.reading.unshaped, reshaping),
            row_questions(views),
        ]

    def _reshapes(self, state: State) -> list[widgets.Widget]:
        def button(words: str, shape: Mapping[str, Any], main: bool = True) -> widgets.Button:
            return self._views.button(words, partial(self._read_again, **shape), main)

        reading = state.reading
        if reading.is_reshaped:
            return [button("Undo the reshape", UNSHAPED, main=False)]
        buttons = [
            button(
                f"Reshape {own.wide[0][:20]} … {own.wide[-1][:20]}",
                {
                    "wide": own.wide,
                    "names_to": ",".join(own.names_to),
                    "values_to": own.values_to,
                    "rows": own.rows or "",
                },
            )
            for own in reading.reshapes[:_OFFERS]
        ]
        if before := state.earlier_shapes.get(reading.headings):
            buttons.append(button("Reshape it as before", before, main=False))
        why = [Callout(f"{own} To analyse it, give each value a row of its own.") for own in reading.reshapes[:1]]
        return [Panel(*why), row(*buttons)]


def _is_from(kind: str, state: State) -> bool:
    return state.reading.source.kind == kind


def _asked(state: State) -> str | None:
    """The option without which the source cannot be read, if there is one."""
    error = state.reading.table.error
    return error.option if isinstance(error, ChoiceNeeded) else None


def _choices(option: str, state: State) -> list[tuple[str, Any]]:
    met = state.reading.choices.get(option, {})
    if option == "sheet":
        return named(met) if state.reading.unshaped else [_CHOOSE, *named(met)]
    if option == "table" and met:
        return [_CHOOSE, *((text[0].upper() + text[1:], value) for value, text in met.items())]
    return [_AUTOMATIC, *_OPTIONS[option][2]]


def _preview(state: State) -> list[Block]:
    if isinstance(error := state.reading.table.error, ChoiceNeeded):
        if error.option == "sheet":
            return [Callout("Several sheets hold a table. Choose one above.")]
        return [Callout(f"{error.cause} Choose below, under '{_OPTIONS[error.option][0]}'.")]
    state.reading.table.checked()
    table = state.examined.table
    corner = table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object)
    cells = [[_cell(value) for value in values] for values in corner.to_numpy()]
    size = f"{counted(len(table.frame), 'row')} and {counted(table.frame.shape[1], 'column')}. It starts like this:"
    size = paragraph([*which_rows(table), size])
    return [Text(size), Table(list(corner.columns), cells, corner.shape[1]), *callouts(table.notices)]


def _cell(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    text = f"{value:.8g}" if isinstance(value, float) else label(value)
    return text if len(text) <= _PREVIEW_LETTERS else f"{text[: _PREVIEW_LETTERS - 1]}…"
