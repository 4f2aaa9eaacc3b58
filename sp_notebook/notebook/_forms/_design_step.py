"""Step 2 of the analysis form: the design in plain words, filled in by detection, with a live map."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import ipywidgets as widgets

from sp_notebook._errors import SplitPlotError
from sp_notebook._words import confidence, quoted
from sp_notebook.api import _front_ends
from sp_notebook.api._analyze import analyze
from sp_notebook.api._detection import Detection, detect
from sp_notebook.api._front_ends import Design, Factor, Table, roles_of
from sp_notebook.api._result import Result
from sp_notebook.display._blocks import Block, Callout, Text
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, field, offer, reveal, row

_QUESTIONS = {
    "whole_plot_factors": (
        "Which treatment was applied to whole groups at once?",
        "Another whole-group treatment",
    ),
    "sub_plot_factors": ("Which treatment was varied inside each group?", "Another treatment varied inside"),
    "whole_plot": (
        "Which column tells those groups (whole plots) apart?",
        "Another column that does",
    ),
    "block": ("Were the groups arranged in blocks? By which column?", "Another column of blocks"),
}
_OUTCOME = "Which column holds what you measured?"
_METHODS = {
    "neyman": "Randomisation-based: assumes least",
    "classical": "Classical: the textbook's analysis of variance",
}
_ALPHAS = (0.2, 0.1, 0.05, 0.01, 0.001)


class ColumnPicker(widgets.HBox):
    """Several columns as a row of drop-downs, with an empty one at the end for the next."""

    def __init__(self, question: str, another: str, empty: str, on_change: Callable[[], None]) -> None:
        super().__init__()
        self.add_class("spn-row")
        self.question, self._another, self._empty = question, another, empty
        self._on_change, self._changes = on_change, _parts.Changes()
        self._columns: tuple[str, ...] = ()
        self.children: Sequence[widgets.Dropdown] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(box.value for box in self.children if box.value is not None))

    def fill(self, columns: Sequence[str], names: Sequence[str]) -> None:
        self._columns, boxes = tuple(columns), list(self.children)
        while len(boxes) <= len(names):
            boxes.append(
                field(widgets.Dropdown, self._another if boxes else self.question, "17em" if boxes else "29em")
            )
            self._changes.watch(self._changed, boxes[-1])
        with self._changes.muted():
            for place, box in enumerate(boxes):
                options = [("None" if place else self._empty, None), *((name, name) for name in columns)]
                offer(box, options, names[place] if place < len(names) else None)
                reveal(box, place <= len(names))
        self.children = boxes

    def _changed(self) -> None:
        self.fill(self._columns, self.names)
        self._on_change()


class DesignStep(widgets.VBox):
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, _parts.Changes()
        self._table: Table | None = None
        self._columns: tuple[str, ...] = ()
        self._candidates: tuple[Design, ...] = ()
        self._edited = False
        self._levels: dict[str, str] = {}  # the reference levels that the user chose
        self.status, self.map = Panel(), Panel()
        self.reading = field(widgets.RadioButtons, "Which of these is how the experiment was done?", "auto")
        self.outcome = field(widgets.Dropdown, _OUTCOME, "29em")
        self.roles = {
            role: ColumnPicker(*labels, "No blocks" if role == "block" else "Choose…", self._edit)
            for role, labels in _QUESTIONS.items()
        }
        self.references = row()
        self.alpha = field(
            widgets.Dropdown,
            "Confidence level",
            "10em",
            options=[(confidence(a), a) for a in _ALPHAS],
            value=0.05,
        )
        self.weights = field(
            widgets.Dropdown, "If groups differ in size",
            options=[("Count every row equally", "units"), ("Count every group equally", "plots")],
        )  # fmt: skip
        self.method = field(widgets.Dropdown, "Method of analysis", "34em", options=_method_options(None))
        self._method_chosen = False
        self._changes.watch(self._choose_method, self.method)
        self._changes.watch(self._pick_reading, self.reading)
        self._changes.watch(self._edit, self.outcome)
        self._changes.watch(on_change, self.alpha, self.weights)
        options = Fold("Reference levels and confidence level", self.references, row(self.alpha, self.weights))
        super().__init__(
            [
                _parts.title("2. Confirm the design"),
                self.status,
                self.reading,
                self.outcome,
                *self.roles.values(),
                self.map,
                self.method,
                options,
            ]
        )

    def start(self, table: Table | None) -> None:
        """The user's own answers are kept when a table comes back with the same columns."""
        self._table = table
        reveal(self, table)
        if table is None:
            return
        columns = tuple(table.frame.columns)
        if not (self._edited and columns == self._columns):
            self._columns, self._edited, self._levels, self._method_chosen = columns, False, {}, False
            self._show_detection(None)
            with self.status.catching():
                self._show_detection(detect(table))
        self._redraw()

    def _show_detection(self, found: Detection | None) -> None:
        self._candidates = found.candidates if found else ()
        self.status.show(*(_verdict(found) if found else ()))
        with self._changes.muted():
            self.reading.options = [(_in_plain_words(design), at) for at, design in enumerate(self._candidates)]
            outcomes = found.outcomes if found else ()
            others = [name for name in self._columns if name not in outcomes]
            offer(
                self.outcome,
                [("Choose…", None), *((n, n) for n in (*outcomes, *others))],
                next(iter(outcomes), None),
            )
        reveal(self.reading, len(self._candidates) > 1)
        self._fill(found.candidates[0] if found and found.status in ("found", "assumed") else None)

    def _fill(self, design: Design | None) -> None:
        for role, picker in self.roles.items():
            picker.fill(self._columns, roles_of(design)[role] if design else ())
        self._mark_reading()

    def _mark_reading(self) -> None:
        design = Design(**{role: picker.names for role, picker in self.roles.items()})
        with self._changes.muted():
            self.reading.index = self._candidates.index(design) if design in self._candidates else None

    def _pick_reading(self) -> None:
        if self.reading.value is not None:
            self._fill(self._candidates[self.reading.value])
            self._edit()

    def _edit(self) -> None:
        self._edited = True
        self._mark_reading()
        self._redraw()
        self._on_change()

    def _choose_method(self) -> None:
        self._edited = self._method_chosen = True
        self._on_change()

    def arguments(self) -> dict[str, Any]:
        roles = {role: picker.names for role, picker in self.roles.items()}
        factors = roles["whole_plot_factors"] + roles["sub_plot_factors"]
        reference = {name: level for name, level in self._levels.items() if name in factors}
        options = {
            "reference": reference,
            "alpha": self.alpha.value,
            "weights": self.weights.value,
            "method": self.method.value,
        }
        return {"outcome": self.outcome.value, **roles, **options}

    def _unanswered(self) -> str | None:
        if self._candidates and not any(picker.names for picker in self.roles.values()):
            return "Pick how the experiment was done, or answer the questions."
        questions = [_OUTCOME] * (self.outcome.value is None)
        questions += [picker.question for role, picker in self.roles.items() if role != "block" and not picker.names]
        return f"Still to answer: {' '.join(questions)}" if questions else None

    def analyze(self, **changed: Any) -> Result:
        if missing := self._unanswered():
            raise SplitPlotError(missing)
        return analyze(self._table, **self.arguments() | changed)

    def _redraw(self) -> None:
        if missing := self._unanswered():
            self.map.show(Text(missing, muted=True))
            return
        with self.map.catching():
            result = self.analyze(reference={}, method="neyman")
            with self._changes.muted():
                offer(
                    self.method,
                    _method_options(result.recommended),
                    self.method.value if self._method_chosen else result.recommended,
                )
            self._offer_references(_front_ends.factors(result).values())
            self.map.show(*_front_ends.design_page(result))

    def _offer_references(self, factors: Iterable[Factor]) -> None:
        for old in self.references.children:
            old.close()
        self.references.children = [self._reference_control(factor) for factor in factors]

    def _reference_control(self, factor: Factor) -> widgets.Dropdown:
        usual = factor.labels[factor.reference]
        if self._levels.get(factor.name) not in factor.labels:
            self._levels.pop(factor.name, None)
        label = f"Compare the levels of '{factor.name}' with"
        control = field(
            widgets.Dropdown, label, "23em", options=factor.labels, value=self._levels.get(factor.name, usual)
        )

        def choose() -> None:
            self._edited = True
            self._levels[factor.name] = control.value
            if control.value == usual:
                del self._levels[factor.name]
            self._on_change()

        self._changes.watch(choose, control)
        return control


def _method_options(recommended: str | None) -> list[tuple[str, str]]:
    return [(text + " (recommended)" * (name == recommended), name) for name, text in _METHODS.items()]


def _in_plain_words(design: Design) -> str:
    blocks = f"blocks by {quoted(design.block)}" if design.block else "no blocks"
    return (
        f"{quoted(design.whole_plot_factors)} was applied to whole groups and {quoted(design.sub_plot_factors)} "
        f"varied inside them; groups by {quoted(design.whole_plot)}; {blocks}"
    )


def _verdict(found: Detection) -> list[Block]:
    why = f"\nWhy: {' '.join(found.reasons)}"
    if found.status == "found":
        return [Callout(f"The answers below were filled in from the table. Check them.{why}", "ok", "Design found")]
    if found.status == "assumed":
        text = "The table does not settle the design. Check the answers below against how the experiment was done."
        return [Callout(text + why, "warning", "This is a guess")]
    if found.status == "ambiguous":
        return [
            Callout(
                f"Several designs fit the table, and their results differ.{why}",
                "warning",
                "Your choice is needed",
            )
        ]
    text = "If it is one, answer the questions below. If it has one column for each treatment, say so in step 1."
    return [Callout(text + why, "warning", "No split-plot was recognised")]
