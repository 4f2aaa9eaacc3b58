"""Step 2 of the analysis form: the design in plain words and maps, filled in by detection."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from sp_notebook._errors import SplitPlotError
from sp_notebook.api import _front_ends
from sp_notebook.api._analyze import analyze
from sp_notebook.api._analyze_all import BY_TRAIT, analyze_all
from sp_notebook.api._detection import Detection, detect
from sp_notebook.api._front_ends import Design, Table, columns_read, factors_of, roles_of
from sp_notebook.api._regress import Regression
from sp_notebook.api._result import Result
from sp_notebook.api._results import Results
from sp_notebook.display._blocks import Callout, Text
from sp_notebook.display._layout_words import reading_caption
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._layout_cards import LayoutCards
from sp_notebook.notebook._forms._options import Options
from sp_notebook.notebook._forms._parts import Panel, field, reveal
from sp_notebook.notebook._forms._role_questions import RoleQuestions
from sp_notebook.notebook._forms._terms_step import TermsStep
from sp_notebook.notebook._forms._trait_questions import OUTCOME, TraitQuestions

_TRIED_FOR_THE_MAP = 4  # traits, since the first may be one that cannot be analysed
_VERDICTS = {
    "found": ("ok", "Design found", "The answers below were filled in from the table. Check them."),
    "assumed": (
        "warning",
        "This is a guess",
        "The table does not settle the design. Check it against how the experiment was done.",
    ),
    "ambiguous": ("warning", "Your choice is needed", "Several designs fit the table, and their results differ."),
    "none": (
        "warning",
        "No split-plot was recognised",
        "If it is one, answer the questions below. If it has one column for each treatment, say so in step 1.",
    ),
    "instead": (
        "warning",
        "This looks like no split-plot",
        "It can be analysed with one size of plot, as filled in below. Check that against how it was done.",
    ),
    "regression": (
        "note",
        "This design needs a regression",
        "Its treatments are not all replicated, so the answer rests on a model. Check the columns and the terms.",
    ),
}


class DesignStep(widgets.VBox):
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, _parts.Changes()
        self._table: Table | None = None
        self._columns: tuple[str, ...] = ()
        self._found: Detection | None = None
        self._readings: list[Design] = []  # the first candidate for each way of reading the columns
        self._edited = False
        self._status, self._map = Panel(), Panel(figures="design-map")
        self._reading = field(widgets.RadioButtons, "Which of these is how the experiment was done?", "auto")
        self._cards = LayoutCards(self._choose)
        self._measured, self._roles = TraitQuestions(self._edit), RoleQuestions(self._edit)
        self._terms, self._options = TermsStep(self._keep), Options(self._keep, self._edit)
        self._changes.watch(self._pick_reading, self._reading)
        self._questions = widgets.VBox([self._reading, self._cards, self._roles, self._measured, self._map])
        super().__init__(
            [_parts.title("2. Confirm the design"), self._status, self._questions, self._terms, self._options]
        )

    def start(self, table: Table | None) -> None:
        """The user's own answers are kept when a table comes back with the same columns."""
        self._table = table
        reveal(self, table)
        if table is None:
            return
        columns = tuple(table.frame.columns)
        if not (self._edited and columns == self._columns):
            self._columns, self._edited = columns, False
            self._show_detection(None)
            with self._status.catching():
                self._show_detection(detect(table))
        self._redraw()

    def arguments(self) -> dict[str, Any]:
        """For `analyze_all`, or for `regress`."""
        if self._options.regression.value:
            return self._terms.arguments() | {"alpha": self._options.alpha.value}
        design = self._roles.design
        return self._measured.arguments() | roles_of(design) | self._options.arguments(factors_of(design))

    def analyze(self, **changed: Any) -> Result | Results | Regression:
        """`changed` are keywords of `analyze_all`. Transforms and totals are by trait, and add to those chosen here."""
        if self._options.regression.value:
            return self._terms.fit(alpha=self._options.alpha.value)
        if missing := self._unanswered():
            raise SplitPlotError(missing)
        arguments = self.arguments()
        traits = _trait_names(self._table, arguments)
        for name in BY_TRAIT:
            given = arguments.get(name, {}) | changed.get(name, {})
            changed[name] = {trait: value for trait, value in given.items() if trait in traits}
        arguments |= changed
        if arguments["by"] or len(arguments["outcomes"]) > 1:
            return analyze_all(self._table, **arguments)
        return self._one(arguments["outcomes"][0], arguments)

    def _one(self, trait: str, arguments: Mapping[str, Any]) -> Result:
        own = {name: value for name, value in arguments.items() if name not in ("outcomes", "by", "progress")}
        own |= {name: own.get(name, {}).get(trait) for name in BY_TRAIT}
        return analyze(self._table, outcome=trait, **own)

    def _show_detection(self, found: Detection | None) -> None:
        self._found, candidates = found, found.candidates if found else ()
        self._readings = [*{columns_read(design): design for design in reversed(candidates)}.values()]
        self._readings.sort(key=candidates.index)
        self._status.show(*[_verdict(found)] if found else ())
        with self._changes.muted():
            self._reading.options = [(reading_caption(design), at) for at, design in enumerate(self._readings)]
        reveal(self._reading, len(self._readings) > 1)
        self._measured.fill(self._columns, found)
        self._options.reset(regression=bool(found and found.regression))
        settled = found and found.status != "ambiguous"
        self._roles.fill(self._columns, next(iter(candidates), found.instead) if found and settled else None)

    def _pick_reading(self) -> None:
        if self._reading.value is not None:
            self._choose(self._readings[self._reading.value])

    def _choose(self, design: Design) -> None:
        self._roles.fill(self._columns, design)
        self._edit()

    def _edit(self) -> None:
        self._redraw()
        self._keep()

    def _keep(self) -> None:
        self._edited = True
        self._on_change()

    def _unanswered(self) -> str | None:
        if self._readings and self._roles.untouched:
            return "Pick how the experiment was done, or answer the questions."
        questions = self._roles.unanswered + [OUTCOME] * (not self._measured.outcomes)
        return f"Still to answer: {' '.join(questions)}" if questions else None

    def _redraw(self) -> None:
        regression = self._options.regression.value
        reveal(self._terms, regression)
        reveal(self._questions, not regression)
        self._options.refresh()
        if self._table is None:
            return
        if regression:
            self._terms.start(self._table, (self._found and self._found.regression) or {})
            return
        with self._map.catching():
            self._show_layouts(self._table)
            if missing := self._unanswered():
                self._map.show(Text(missing, muted=True))
                return
            result = self._trial_run(self._table)
            self._options.suit(result)
            self._map.show(*_front_ends.design_page(result))

    def _show_layouts(self, table: Table) -> None:
        """Where the table showed its design, the cards would only be in the way."""
        design, untouched = self._roles.design, self._roles.untouched
        read = [columns_read(own) for own in self._readings]
        with self._changes.muted():
            self._reading.index = read.index(columns_read(design)) if columns_read(design) in read else None
        shown = next(iter(self._readings), None) if untouched else design
        known = self._found and self._found.status == "found" and design == self._found.candidates[0]
        self._cards.show(table, None if known else shown, chosen=not untouched)

    def _trial_run(self, table: Table) -> Result:
        """Of one trait, to draw the map and to see which method suits."""
        arguments, errors = self.arguments(), []
        arguments.update(reference={}, method="neyman")
        for trait in _trait_names(table, arguments)[:_TRIED_FOR_THE_MAP]:
            try:
                if not arguments["by"]:
                    return self._one(trait, arguments)
                one = {**arguments, "outcomes": (arguments["outcomes"][0], trait), "progress": False}
                return next(iter(analyze_all(table, **one).values()))
            except SplitPlotError as error:
                errors.append(error)
        raise errors[0]


def _trait_names(table: Any, arguments: Mapping[str, Any]) -> list[str]:
    return [*(_front_ends.by_trait(table, arguments["by"]) if arguments["by"] else arguments["outcomes"])]


def _verdict(found: Detection) -> Callout:
    tone, title, text = _VERDICTS["regression" if found.regression else "instead" if found.instead else found.status]
    return Callout(f"{text}\nWhy: {' '.join(found.reasons)}", tone, title)
