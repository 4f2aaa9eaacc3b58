"""Step 1 of the analysis form: choose a table, and see how it was read."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd
from IPython import get_ipython

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import counted
from sp_notebook.api._front_ends import Table, is_file, is_pasted, label, load
from sp_notebook.api._reading import CODE_PAGES, ChoiceNeeded, Reshape, new_names, reshapes
from sp_notebook.display import _blocks
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, button, field, offer, reveal, row, text_field
from sp_notebook.notebook._sources import EXAMPLES, example_table, frames_in, variable_table

_SOURCES = {
    "upload": "Upload a file",
    "paste": "Paste cells",
    "path": "A file's path",
    "notebook": "A table in this notebook",
    "example": "An example",
}
_AUTOMATIC = ("Work it out", "")
_TABLES = [_AUTOMATIC, *((f"Table {number}", number) for number in range(1, 6))]
_OFFERS = 3
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 30


def notebook_variables() -> Mapping[str, Any]:
    shell = get_ipython()
    return shell.user_ns if shell else {}


class DataStep(widgets.VBox):
    """`table` is None until one is read. With `app`, nothing on the server can be chosen."""

    def __init__(self, app: bool, on_change: Callable[[], None]) -> None:
        self.table: Table | None = None
        self._on_change, self._changes = on_change, _parts.Changes()
        self._given: dict[str, Any] = {}
        limit = f"CSV, Excel or OpenDocument, up to {_limits.UPLOAD_BYTES // 10**6} MB. A larger file never arrives"
        limit += ": keep only the columns you need." if app else ": give its path instead."
        self.upload = widgets.FileUpload(description="Choose a file", button_style="primary")
        self.paste = field(widgets.Textarea, "Paste the cells here, headings included", "98%", rows=6)
        self.example = field(widgets.Dropdown, "Which example?", "28em", options=[(v, k) for k, v in EXAMPLES.items()])
        self._inputs = {
            "upload": widgets.VBox([self.upload, Panel(_blocks.Text(limit, muted=True))]),
            "paste": widgets.VBox([self.paste, button("Read the pasted cells", self._new_source)]),
            "example": self.example,
        }
        self._changes.watch(self._new_source, self.upload, self.example)
        if not app:
            self.path = text_field("The path of the file", width="36em")
            self.variable = field(widgets.Dropdown, "Which table?")
            self._inputs["path"] = row(self.path, button("Read the file", self._read))
            self._inputs["notebook"] = row(self.variable, button("Look again", self._switch))
            self._changes.watch(self._new_source, self.path, self.variable)
        sources = [(text, name) for name, text in _SOURCES.items() if name in self._inputs]
        self.source = field(widgets.RadioButtons, "Where is your table?", "auto", options=sources).add_class(
            "spn-across"
        )
        self._changes.watch(self._switch, self.source)

        self.sheet = field(widgets.Dropdown, "Which sheet?")
        self.header_row = field(
            widgets.Dropdown,
            "Row of headings",
            "12em",
            options=[_AUTOMATIC, ("There is none", 0), *((str(n), n) for n in range(1, 31))],
        )
        self.decimal = field(
            widgets.Dropdown,
            "Decimal mark",
            "12em",
            options=[_AUTOMATIC, ("Point: 1.5", "."), ("Comma: 1,5", ",")],
        )
        self.encoding = field(
            widgets.Dropdown,
            "Alphabet of a text file",
            "14em",
            options=[_AUTOMATIC, *((name, page) for page, (name, _) in CODE_PAGES.items())],
        )
        self.which = field(widgets.Dropdown, "If the sheet has several tables", "26em", options=_TABLES)
        self.wide = field(
            widgets.SelectMultiple, "Select those columns (hold Shift or Ctrl for several)", "26em", rows=6
        )
        self.names_to = text_field("What varies across those columns?", "treatment")
        self.values_to = text_field("What do their cells measure?", "outcome")
        self.rows = field(
            widgets.Dropdown,
            "What is each row?",
            options=[_AUTOMATIC, ("A whole plot or a subject", "whole_plots"), ("Something smaller", "units")],
        )
        self._reading = Fold(
            "The table was read wrongly", row(self.header_row, self.decimal, self.encoding, self.which)
        )
        self._reshaping = Fold(
            "The table has one column for each treatment, time or replicate",
            row(self.wide, widgets.VBox([self.names_to, self.values_to, self.rows])),
        )
        self._offer_text, self._offer_buttons = Panel(), row()
        self._options = {
            name: getattr(self, name)
            for name in ("sheet", "header_row", "decimal", "encoding", "wide", "names_to", "values_to", "rows")
        } | {"table": self.which}
        self._changes.watch(self._new_sheet, self.sheet)
        self._changes.watch(self._read, *(control for control in self._options.values() if control is not self.sheet))
        self.preview, self._progress = Panel(), _parts.ProgressBar()
        super().__init__(
            [row(_parts.title("1. Choose the data"), self._progress), self.source, *self._inputs.values(), self.sheet,
             self.preview, self._offer_text, self._offer_buttons, self._reading, self._reshaping]
        )  # fmt: skip

    def start(self, data: Any, name: str | None) -> None:
        """Open on the data that the form was given, if any."""
        with self._changes.muted():
            if data is None:
                pass
            elif name is None and is_pasted(data):
                self.source.value, self.paste.value = "paste", data
            elif name is None and isinstance(data, str | os.PathLike):
                self.source.value, self.path.value = "path", os.fspath(data)
            else:
                known = (key for key, value in notebook_variables().items() if value is data and key[0] != "_")
                name = name or next(known, "data" if "df" in notebook_variables() else "df")
                self._given, self.source.value = {name: data}, "notebook"
                offer(self.variable, [(name, name)], name)
        self._switch()

    def _frames(self) -> dict[str, Any]:
        return frames_in(notebook_variables()) | self._given

    def _switch(self) -> None:
        for name, box in self._inputs.items():
            reveal(box, name == self.source.value)
        if self.source.value == "notebook":
            with self._changes.muted():
                names = [(name, name) for name in self._frames()]
                offer(
                    self.variable,
                    [("Choose…" if names else "There are none", ""), *names],
                    self.variable.value,
                )
        self._new_source()

    def _new_source(self) -> None:
        with self._changes.muted():
            self.sheet.options = ()
            self.header_row.index = self.decimal.index = self.encoding.index = 0
        self._new_sheet()

    def _new_sheet(self) -> None:
        with self._changes.muted():
            offer(self.which, _TABLES, "")
        self._read()

    def _load(self, options: dict[str, Any]) -> Table | None:
        source = self.source.value
        if source == "upload" and self.upload.value:
            file = self.upload.value[-1]
            return load(bytes(file["content"]), file_name=file["name"], **options)
        if source == "paste" and self.paste.value.strip():
            return load(self.paste.value.rstrip("\n") + "\n", **options)  # the line break rules out a path
        if source == "path" and self.path.value.strip():
            return load(self.path.value.strip().strip('"'), **options)
        if source == "notebook" and self.variable.value:
            if self.variable.value not in (frames := self._frames()):
                raise SplitPlotError(f"'{self.variable.value}' is no longer a table. Press 'Look again'.")
            return variable_table(self.variable.value, frames[self.variable.value], options)
        return example_table(self.example.value, options) if source == "example" else None

    def _chosen(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := self._options[name].value) not in ("", None)}

    def _read(self) -> None:
        self.table = None
        self.preview.show()
        self._offer(None, [])
        with self.preview.catching(), self._progress.working("Reading"), self._changes.muted():
            try:
                self.table = self._read_and_reshape()
            except ChoiceNeeded as error:
                self._ask(error)
            if self.table is not None:
                self.preview.show(*_preview(self.table))
        from_file = self.source.value in ("upload", "paste", "path") or any(map(is_file, self._given.values()))
        reveal(self.sheet, len(self.sheet.options) > 1)
        reveal(self._reading, self.preview.value and from_file)
        reveal(self._reshaping, self.preview.value and self.wide.options)
        self._on_change()

    def _ask(self, error: ChoiceNeeded) -> None:
        control = self._options[error.option]
        if control is self.sheet:
            offer(control, [("Choose…", ""), *((name, name) for name in error.choices)], "")
            self.preview.show(_blocks.Callout("Several sheets hold a table. Choose one above."))
            return
        if control is self.which:
            choices = ((text[0].upper() + text[1:], value) for value, text in error.choices.items())
            offer(control, [("Choose…", ""), *choices], "")
        self._reading.unfold(True)
        self.preview.show(_blocks.Callout(f"{error.cause} Choose below, under '{control.tooltip}'."))

    def _offer(self, text: str | None, actions: Sequence[tuple[str, Callable[[], None]]]) -> None:
        self._offer_text.show(*([_blocks.Callout(text)] if text else []))
        self._offer_buttons.children = [button(words, action, main=bool(text)) for words, action in actions]
        reveal(self._offer_text, text)
        reveal(self._offer_buttons, actions)

    def _reshape(self, reshape: Reshape | None) -> None:
        """Fill in the controls, where the user can then change the names. None puts the table back."""
        with self._changes.muted():
            self.wide.value, self.rows.value = (reshape.wide, reshape.rows or "") if reshape else ((), "")
            self.names_to.value = ",".join(reshape.names_to) if reshape else "treatment"
            self.values_to.value = reshape.values_to if reshape else "outcome"
        self._reshaping.unfold(reshape is not None)
        self._read()

    def _read_and_reshape(self) -> Table | None:
        options = self._chosen("sheet", "header_row", "table", "decimal", "encoding")
        if (table := self._load(options)) is None:
            return None
        if len(table.sheets) > 1:
            offer(self.sheet, [(name, name) for name in table.sheets], table.sheet)
        wide, columns = self.wide.value, tuple(table.frame.columns)
        if columns != self.wide.options:
            self.wide.options = columns
            self.wide.value = wide if {*wide} <= {*columns} else ()
        if len(self.wide.value) < 2:
            if found := reshapes(table.frame)[:_OFFERS]:
                words = [f"Reshape {own.wide[0][:20]} … {own.wide[-1][:20]}" for own in found]
                actions = [(text, partial(self._reshape, own)) for text, own in zip(words, found, strict=True)]
                self._offer(f"{found[0]} To analyse it, give each value a row of its own.", actions)
            return table
        self._offer(None, [("Undo the reshape", partial(self._reshape, None))])
        names = {"names_to": new_names(self.names_to.value or "treatment")}
        return self._load(options | self._chosen("wide") | names | self._chosen("values_to", "rows"))


def _preview(table: Table) -> list[_blocks.Block]:
    frame = table.frame
    corner = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object)
    cells = [[_cell(value) for value in values] for values in corner.to_numpy()]
    size = f"{counted(len(frame), 'row')} and {counted(frame.shape[1], 'column')}. It starts like this:"
    return [
        _blocks.Text(size),
        _blocks.Table(list(corner.columns), cells, corner.shape[1]),
        *_blocks.callouts(table.notices),
    ]


def _cell(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return f"{value:.8g}" if isinstance(value, float) else label(value)[:60]
