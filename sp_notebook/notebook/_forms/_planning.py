"""`plan_form`: power curves that follow the inputs, and the field book of the design on show."""

from typing import Any

import ipywidgets as widgets
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._code import call
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import field_book_bytes, page
from sp_notebook.api._plan import Plan, plan
from sp_notebook.display._blocks import Code, Text
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, field, reveal, row, text_field

_GOALS = [
    ("I have chosen the size", "size"),
    ("Reach a target power", "power"),
    ("Do the best within a budget", "budget"),
]
_NUMBERS = {  # label, first value and step
    "whole_plot_sd": ("Standard deviation between whole plots", 1.0, 0.1),
    "residual_sd": ("Standard deviation of units inside one", 1.0, 0.1),
    "baseline_risk": ("Chance of 'yes' at the first levels (0 to 1)", 0.3, 0.05),
    "A": ("Effect of the whole-plot treatment (A)", 1.5, 0.1),
    "B": ("Effect of the sub-plot treatment (B)", 0.8, 0.1),
    "A:B": ("Their interaction (A:B), or 0", 0.5, 0.1),
    "whole_plots": ("Whole plots in all", 12, 1),
    "sub_plots": ("Units in each whole plot", 4, 1),
    "power": ("Target power (0 to 1)", 0.8, 0.05),
    "budget": ("Budget", 1000, 100),
    "whole_plot_cost": ("Cost of one whole plot", 40, 5),
    "unit_cost": ("Cost of one unit", 5, 1),
}
_FOR_GOAL = {
    "size": ("whole_plots", "sub_plots"),
    "power": ("power", "sub_plots"),
    "budget": ("budget", "whole_plot_cost", "unit_cost"),
}
_TERMS = ("A", "B", "A:B")
_SCALED = ("whole_plot_sd", *_TERMS)
_FILES = {"xlsx": "Download the field book", "csv": "Field book as CSV", "pdf": "Map to print"}


class PlanForm(_parts.Form):
    """`plan` and `field_book` are those on show, and None while the inputs are impossible."""

    def __init__(self) -> None:
        self.plan: Plan | None = None
        self.field_book: pd.DataFrame | None = None
        self._changes = _parts.Changes()
        self._names = [
            text_field("Treatment applied to whole plots (A)", "irrigation"),
            text_field("Treatment varied inside them (B)", "variety"),
        ]
        self._levels = [
            text_field(f"Levels of {letter}, with commas between", value)
            for letter, value in (("A", "dry, wet"), ("B", "old, new"))
        ]
        self._shares = [text_field(f"Shares of {letter}'s levels, if unequal") for letter in "AB"]
        self._blocked = widgets.Checkbox(description="Arrange the whole plots in blocks", indent=False)
        self._binary = widgets.Checkbox(description="The outcome is yes or no", indent=False)
        self._goal = field(widgets.RadioButtons, "How should the size be set?", "auto", options=_GOALS).add_class(
            "spn-across"
        )
        numbers = self._numbers = {
            name: field(widgets.FloatText, label, value=value, step=step)
            for name, (label, value, step) in _NUMBERS.items()
        }
        self._other_scale = dict(zip(_SCALED, (0.1, 0.2, 0.15, 0.0), strict=True))  # for the other kind of outcome
        self._outcome = text_field("Heading of the blank column for results", "outcome")
        self._seed = field(
            widgets.IntText, "Seed: the same one gives the same layout", value=_arguments.seed(None) % 10**6
        )
        self._page, self._downloads, self._code, self._progress = (
            Panel(),
            Panel(),
            Panel(),
            _parts.ProgressBar(),
        )
        self._changes.watch(self._update, *self._levels, *self._shares, self._blocked, self._goal, *numbers.values())
        self._changes.watch(self._change_scale, self._binary)
        self._changes.watch(self._randomize, *self._names, self._outcome, self._seed)
        super().__init__(
            [
                _parts.title("1. Describe the experiment"),
                *(row(*controls) for controls in zip(self._names, self._levels, self._shares, strict=True)),
                row(self._blocked, self._binary),
                row(*(numbers[name] for name in ("whole_plot_sd", "residual_sd", "baseline_risk"))),
                Panel(
                    Text(
                        "Give the smallest effects that would matter: the difference from the first level to the "
                        "last. An interaction is half the difference of differences.",
                        True,
                    )
                ),
                row(*(numbers[term] for term in _TERMS)),
                row(_parts.title("2. Choose its size"), self._progress),
                self._goal,
                row(*(numbers[name] for name in ("whole_plots", "power", "sub_plots", *_FOR_GOAL["budget"]))),
                self._page,
                _parts.title("3. Take the field book"),
                row(self._outcome, self._seed),
                self._downloads,
                Fold("The code that gives the same plan", self._code),
            ]
        )
        self._update()

    def _change_scale(self) -> None:
        """Risks and measurements are on different scales, so each keeps its own numbers."""
        with self._changes.muted():
            for name, control in ((name, self._numbers[name]) for name in _SCALED):
                control.value, self._other_scale[name] = self._other_scale[name], control.value
        self._update()

    def _arguments(self) -> dict[str, Any]:
        wanted = (
            "whole_plot_sd",
            "baseline_risk" if self._binary.value else "residual_sd",
            *_FOR_GOAL[self._goal.value],
        )
        for name, control in self._numbers.items():
            reveal(control, name in wanted + _TERMS)
        values = {name: int(c.value) if float(c.value).is_integer() else c.value for name, c in self._numbers.items()}
        arguments: dict[str, Any] = {name: values[name] for name in wanted}
        arguments["effects"] = {term: values[term] for term in _TERMS if values[term]}
        levels = tuple(len(_items(control.value)) for control in self._levels)
        if min(levels) < 2:
            raise SplitPlotError("Each treatment needs two or more levels, with commas between them.")
        optional = {"levels": levels * (levels != (2, 2)), "blocked": self._blocked.value}
        for name, control in zip(("allocation", "sub_allocation"), self._shares, strict=True):
            shares = _items(control.value.replace(":", ","))
            if not all(share.isdecimal() for share in shares):
                raise SplitPlotError(f"Shares must be whole numbers with commas between them, not '{control.value}'.")
            optional[name] = [int(share) for share in shares]
        return arguments | {name: value for name, value in optional.items() if value}

    def _update(self) -> None:
        self.plan = None
        with self._page.catching(), self._progress.working("Working out the power"):
            self._asked = self._arguments()
            found = plan(**self._asked)
            self._page.show(*page(found))
            self.plan = found
        self._randomize()

    def _randomize(self) -> None:
        self.field_book = None
        self._code.show()
        if self.plan is None:
            self._downloads.show(Text("The field book follows once the plan above is possible.", muted=True))
            return
        with self._downloads.catching():
            whole, sub = (
                {n.value.strip(): _items(levels.value)} for n, levels in zip(self._names, self._levels, strict=True)
            )
            arguments: dict[str, Any] = {
                "whole_plot_factors": whole,
                "sub_plot_factors": sub,
                "seed": self._seed.value,
            }
            book = self.field_book = self.plan.randomize(**arguments)
            code = f"plan = {call('sp.plan', '', self._asked)}\nbook = {call('plan.randomize', '', arguments)}"
            self._code.show(Code(f"import sp_notebook as sp\n\n{code}"))
            self._downloads.value = "".join(self._link(book, kind) for kind in _FILES)

    def _link(self, book: pd.DataFrame, kind: str) -> str:
        if kind == "pdf" and len(book) > _limits.MAPPED_UNITS:
            return ""
        content = field_book_bytes(book, kind, self._outcome.value.strip())
        return _parts.download_link(_FILES[kind], f"field-book.{kind}", content)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def plan_form() -> PlanForm:
    """A form for planning an experiment. Its `plan` and `field_book` hold what it shows."""
    return PlanForm()
