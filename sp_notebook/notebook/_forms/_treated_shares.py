"""The planning form's questions for a two-stage randomisation, and its list of assignments."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import pandas as pd

from sp_notebook._code import call
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._field_books import check_outcome
from sp_notebook.api._front_ends import TidyTable, field_book_bytes, load, page
from sp_notebook.api._plan import Plan, plan
from sp_notebook.display._blocks import Block, Code, Picture, Text
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._downloads import FileLinks
from sp_notebook.notebook._forms._parts import Fold, Panel, field, reveal, row, text_field
from sp_notebook.notebook._forms._upload import Upload

_NUMBERS = {  # label, first value and step
    "whole_plot_sd": ("Standard deviation between clusters", 0.3, 0.1),
    "residual_sd": ("Standard deviation between people", 1.0, 0.1),
    "baseline_risk": ("Chance of 'yes' when untreated (0 to 1)", 0.3, 0.05),
    "direct": ("Direct effect", 0.4, 0.05),
    "spillover": ("Spillover, lowest share to highest", 0.5, 0.05),
    "whole_plots": ("Clusters in all", 60, 1),
    "power": ("Target power (0 to 1)", 0.8, 0.05),
}
_GOALS = [("I have chosen the size", "whole_plots"), ("Reach a target power", "power")]
_FILES = {"xlsx": "Download the list of assignments", "csv": "List as CSV"}
_SHARES, _SIZES = "Shares treated, from 0 to 1, with commas", "People in a cluster, or a list if they differ"
_ROSTER = "A file with a row for each person. Without one, the people are only numbered."
_CLUSTER = "Its column of villages, schools or clinics"


class ShareStep(widgets.VBox):
    """`plan` and `book` are those on show. `layout`, `outcome` and `seed` are controls of the form around it."""

    def __init__(
        self, layout: widgets.Widget, outcome: widgets.Text, seed: widgets.IntText, shares: Sequence[float],
        changed: Callable[[], None],
    ) -> None:  # fmt: skip
        self.plan: Plan | None = None
        self.book: pd.DataFrame | None = None
        self.shown: list[Block] = []  # the page without its picture, and the code
        self._changed, self._outcome, self._seed = changed, outcome, seed
        self._shares, self._sizes = text_field(_SHARES, ", ".join(map(str, shares))), text_field(_SIZES, "20")
        self._binary = widgets.Checkbox(description="The outcome is yes or no", indent=False)
        self._goal = field(widgets.Dropdown, "How should the size be set?", options=_GOALS)
        numbers = self._numbers = {
            name: field(widgets.FloatText, label, value=value, step=step)
            for name, (label, value, step) in _NUMBERS.items()
        }
        # An upload and not a path, since the app shows this form to visitors.
        self._upload, self._about_roster = Upload(), Panel(Text(_ROSTER, muted=True))
        self._roster: TidyTable | None = None
        self._roster_name = ""
        self._cluster = field(widgets.Dropdown, _CLUSTER)
        self._page, self._about_book, self._code, self._progress = Panel(), Panel(), Panel(), _parts.ProgressBar()
        self._links, self._changes = FileLinks(self._write), _parts.Changes()
        self._changes.watch(self.update, self._shares, self._sizes, self._binary, self._goal, *numbers.values())
        self._changes.watch(self._read_roster, self._upload)
        self._changes.watch(self.draw, self._cluster)
        super().__init__(
            [
                _parts.title("1. Describe the experiment"),
                row(layout, self._shares, self._sizes),
                self._binary,
                row(*(numbers[name] for name in ("whole_plot_sd", "residual_sd", "baseline_risk"))),
                row(numbers["direct"], numbers["spillover"]),
                row(_parts.title("2. Choose its size"), self._progress),
                row(self._goal, numbers["whole_plots"], numbers["power"]),
                self._page,
                _parts.title("3. Take the list of assignments"),
                row(self._upload, self._about_roster).add_class("spn-offer"),
                self._cluster,
                row(outcome, seed),
                self._links,
                self._about_book,
                Fold("The code that gives the same plan", self._code),
            ]
        )

    def _arguments(self) -> dict[str, Any]:
        """Those of `plan`. The controls that they do not need are hidden."""
        names = ["whole_plot_sd", "baseline_risk" if self._binary.value else "residual_sd", self._goal.value]
        for name, control in self._numbers.items():
            reveal(control, name in (*names, "direct", "spillover"))
        values = {name: _plain(control.value) for name, control in self._numbers.items()}
        sizes = _listed(self._sizes.value, _SIZES)
        return {
            "treated_shares": _listed(self._shares.value, _SHARES),
            "sub_plots": sizes[0] if len(sizes) == 1 else sizes,
            **{name: values[name] for name in names},
            "effects": {name: values[name] for name in ("direct", "spillover") if values[name]},
        }

    def update(self) -> None:
        """Work out the plan again, and then its list."""
        self.plan = None
        with self._page.catching(), self._progress.working("Working out the power"):
            self._asked = self._arguments()
            try:
                found = plan(**self._asked)
            except SplitPlotError as error:
                raise SplitPlotError(_by_labels(str(error))) from None
            self._page.show(*page(found))
            self.plan = found
        self.draw()

    def _read_roster(self) -> None:
        (file,) = self._upload.value
        self._roster = None
        with self._about_roster.catching():
            if file["content"] is None:
                raise SplitPlotError(f"'{file['name']}' is too large or could not be read. Give it to sp.randomize.")
            self._roster, self._roster_name = load(bytes(file["content"]), file_name=file["name"]), file["name"]
            self._about_roster.show(Text(f"Current file: {file['name']}"))
            with self._changes.muted():
                self._cluster.options = [("Choose…", None), *((name, name) for name in self._roster.frame)]
                self._cluster.value = None
        self.draw()

    def draw(self) -> None:
        """Draw the list of assignments again."""
        self.book, self.shown = None, []
        self._code.show()
        self._about_book.show()
        reveal(self._cluster, self._roster is not None)
        if self.plan:
            self.shown = [block for block in page(self.plan) if not isinstance(block, Picture)]
            with self._about_book.catching():
                self._draw(self.plan)
        self._links.offer({} if self.book is None else _FILES)
        self._changed()

    def _draw(self, planned: Plan) -> None:
        drawn: dict[str, Any] = {"seed": self._seed.value}
        if self._roster is not None:
            drawn |= {"roster": self._roster, "whole_plot": self._cluster.value}
        try:
            book = planned.randomize(**drawn)
        except SplitPlotError as error:
            raise SplitPlotError(_by_labels(str(error))) from None
        check_outcome(book, self._outcome.value.strip())
        self.book, self._drawn = book, book.copy()
        if self._roster is not None:
            drawn["roster"] = self._roster_name
        lines = f"plan = {call('sp.plan', '', self._asked)}\nbook = {call('plan.randomize', '', drawn)}"
        self.shown.append(Code(f"import sp_notebook as sp\n\n{lines}"))
        self._code.show(self.shown[-1])
        self._about_book.show(Text(f"It lists {len(book):,} people. After any change, download it again.", muted=True))

    def _write(self, kind: str) -> tuple[str, bytes]:
        """From a copy, since a program may have changed `book`."""
        content = field_book_bytes(self._drawn, kind, self._outcome.value.strip())
        return f"assignments-seed-{self._drawn.attrs['seed']}.{kind}", content


def _plain(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def _listed(text: str, label: str) -> list[float]:
    try:
        return [_plain(float(item)) for item in text.split(",") if item.strip()]
    except ValueError:
        raise SplitPlotError(f"'{label}' takes numbers with commas between them, not '{text}'.") from None


def _by_labels(message: str) -> str:
    """A message of `plan`, with its arguments called what their controls are."""
    labels = {name: own[0] for name, own in _NUMBERS.items() if "_" in name}
    labels |= {"treated_shares": _SHARES, "sub_plots": _SIZES, "whole_plot": _CLUSTER}
    for name, label in labels.items():
        message = message.replace(name, f"'{label}'")
    return message
