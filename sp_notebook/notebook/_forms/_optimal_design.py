"""The planning form's other half: an optimal design, which is searched for at a click."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import field_book_bytes, page
from sp_notebook.api._optimal_design import DESIGN_LABELS, MODELS, OptimalDesign, optimal_design
from sp_notebook.api._shown import record_of
from sp_notebook.display._blocks import Block, Code, Text
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._downloads import FileLinks
from sp_notebook.notebook._forms._parts import Fold, Panel, field, reveal, row, text_field
from sp_notebook.notebook._settings_text import settings_in, sizes_in

_AIMS = [("Estimate the effects (D-optimal)", "D"), ("Predict, and find the best setting (I-optimal)", "I")]
_NUMBERS = {
    "whole_plots": 8,
    "budget": 1000,
    "whole_plot_cost": 60,
    "unit_cost": 15,
    "effect": 2,
    "residual_sd": 1,
    "variance_ratio": 1,
    "seed": 0,
}
_FOR_BUDGET = ("budget", "whole_plot_cost", "unit_cost")
_FILES = {"xlsx": "Download the run sheet", "csv": "Run sheet as CSV"}
_HOW = "Write a range as oven=150:200 and levels as resin=a,b, with a semicolon between factors."


class DesignStep(widgets.VBox):
    """`design` is the one on show. A change to any answer takes it away, so a download is never of earlier answers."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.design: OptimalDesign | None = None
        self.shown: list[Block] = []  # its page and its code
        self._changed = changed
        self._hard = text_field(DESIGN_LABELS["whole_plot_factors"], "oven=150:200")
        self._easy = text_field(DESIGN_LABELS["sub_plot_factors"], "speed=20:50; resin=a,b")
        models = [*((name.capitalize(), name) for name in MODELS), ("The terms that I name", "")]
        self._model = field(widgets.Dropdown, "What should it estimate?", options=models, value="interactions")
        self._terms = text_field("Terms, such as oven*speed + speed^2 + resin")
        self._aim = field(widgets.Dropdown, "What matters most?", options=_AIMS)
        self._by_budget = widgets.Checkbox(description="Choose the size within a budget", indent=False)
        self._sizes = text_field("Runs in each whole plot, or a list if they differ", "4")
        numbers = self._numbers = {
            name: field(widgets.FloatText, DESIGN_LABELS[name], value=value) for name, value in _NUMBERS.items()
        }
        label = "Combinations that cannot be run, one to a line"
        self._exclude = field(widgets.Textarea, label, placeholder="oven=190:200; resin=b")
        self._outcome = text_field("Heading of the blank column for results", "outcome")
        self._page, self._code, self._progress = Panel(), Panel(), _parts.ProgressBar()
        self._links = FileLinks(self._write)
        self._taking = widgets.VBox(
            [self._outcome, self._links, Fold("The code that gives the same design", self._code)]
        )
        controls = [self._hard, self._easy, self._model, self._terms, self._aim, self._by_budget, self._sizes]
        _parts.Changes().watch(self._clear, *controls, self._exclude, *numbers.values())
        super().__init__(
            [
                row(self._hard, self._easy),
                Panel(Text(_HOW, muted=True)),
                row(self._model, self._terms, self._aim),
                self._by_budget,
                row(numbers["whole_plots"], self._sizes, *(numbers[name] for name in _FOR_BUDGET)),
                row(numbers["effect"], numbers["residual_sd"]),
                Fold(
                    "Exclusions, the variance ratio and the seed",
                    row(self._exclude, numbers["variance_ratio"], numbers["seed"]),
                ),
                row(_parts.button("Find the design", self._search, main=True), self._progress),
                self._page,
                self._taking,
            ]
        )
        self._clear()

    def _clear(self) -> None:
        if self.design:
            self.design, self.shown = None, []
            self._changed()
        self._page.show()
        self._links.offer({})
        reveal(self._taking, False)
        reveal(self._terms, not self._model.value)
        for control in (self._numbers["whole_plots"], self._sizes):
            reveal(control, not self._by_budget.value)
        for name in _FOR_BUDGET:
            reveal(self._numbers[name], self._by_budget.value)

    def _arguments(self) -> dict[str, Any]:
        asked: dict[str, Any] = {
            "whole_plot_factors": settings_in([self._hard.value]),
            "sub_plot_factors": settings_in([self._easy.value]),
            "terms": self._model.value or self._terms.value,
            "criterion": self._aim.value,
        }
        if lines := [line for line in self._exclude.value.splitlines() if line.strip(" ;")]:
            asked["exclude"] = [settings_in([line]) for line in lines]
        unused = ["whole_plots"] if self._by_budget.value else _FOR_BUDGET
        if not self._by_budget.value:
            try:
                asked["sub_plots"] = sizes_in(self._sizes.value)
            except ValueError:
                raise SplitPlotError(
                    "The runs in each whole plot must be a whole number, or several with commas."
                ) from None
        values = {name: float(control.value) for name, control in self._numbers.items() if name not in unused}
        return asked | {name: int(value) if value.is_integer() else value for name, value in values.items()}

    def _search(self) -> None:
        self._clear()
        with self._page.catching(), self._progress.working("Searching") as advance:
            asked = self._arguments()
            found = optimal_design(**asked, progress=advance)
            arguments = "".join(f"    {name}={value!r},\n" for name, value in asked.items())
            blocks, code = page(found), Code(f"import sp_notebook as sp\n\nruns = sp.optimal_design(\n{arguments})")
            self._page.show(*blocks)
            self._code.show(code)
            self.design, self.shown = found, [*blocks, code]
            self._changed()
            self._links.offer(_FILES)
            reveal(self._taking, True)

    def _write(self, kind: str) -> tuple[str, bytes]:
        """From the record, since a program may have changed the design's `table`."""
        assert self.design
        content = field_book_bytes(record_of(self.design).table, kind, self._outcome.value.strip())
        return f"run-sheet-seed-{self.design.seed}.{kind}", content
