"""Step 2 of the analysis form for a design without full replication: the columns, and terms to tick."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import REGRESSION_LABELS
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import listed
from sp_notebook.api import _regression_front
from sp_notebook.api._front_ends import Table
from sp_notebook.api._regress import Regression, regress
from sp_notebook.api._regression_front import Choice
from sp_notebook.display._blocks import Heading, Text
from sp_notebook.notebook._forms._parts import Changes, Fold, Panel, button, field, offer, reveal, row, text_field
from sp_notebook.notebook._forms._pickers import ColumnPicker, Names, Ticks
from sp_notebook.notebook._forms._trait_questions import OUTCOME

_GROUPS = REGRESSION_LABELS["whole_plot"]
_FACTORS = REGRESSION_LABELS["factors"]
_KINDS = ("Main effects", "Interactions of two factors", "Curvature", "Interactions of more factors")
_MOST_COLUMNS = 100  # with a box each


class TermsStep(widgets.VBox):
    """The terms are those that `regress` takes by itself, until one is ticked or unticked."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, Changes()
        self._table: Table | None = None
        self._columns: Names = ()
        self._units: tuple[Names, ...] = ()
        self._edited = self._own_terms = False
        self.outcome = field(widgets.Dropdown, OUTCOME, "29em")
        self.whole_plot = ColumnPicker(_GROUPS, "Another column that does", "Choose…", self._edit_roles)
        self.afresh = widgets.Checkbox(description="None: every factor was set afresh for every run", indent=False)
        self.block = ColumnPicker(REGRESSION_LABELS["block"], "Another one", "No blocks", self._edit_roles)
        self.factors = Ticks(_FACTORS, self._suggest)
        self.categorical = Ticks(REGRESSION_LABELS["categorical"], self._suggest)
        self.terms = [Ticks(kind, self._edit_terms) for kind in _KINDS]
        self.typed = text_field("Further terms, such as a:b:c + a^3", width="29em")
        self.barred, self.status = Panel(), Panel()
        self._changes.watch(self._edit_roles, self.outcome, self.afresh)
        self._changes.watch(self._edit_terms, self.typed)
        self._further = Fold("Higher interactions and other terms", self.terms[-1], self.typed)
        buttons = row(button("Suggested terms", self._suggest), button("Main effects only", self._main_effects))
        self._choosing = widgets.VBox(
            [Panel(Heading("Tick the terms of the model")), *self.terms[:-1], self._further, self.barred, buttons]
        )
        roles = [self.outcome, self.whole_plot, self.afresh, self.block, self.factors, self.categorical]
        super().__init__([*roles, self._choosing, self.status])

    def start(self, table: Table, keywords: Mapping[str, Any]) -> None:
        """`keywords` are for `regress`. The user's own answers are kept when a table comes back with its columns."""
        self._table, columns = table, tuple(table.frame.columns)
        if not (self._edited and columns == self._columns):
            self._columns, self._edited, self._own_terms = columns, False, False
            roles = _regression_front.suggested_roles(table, keywords)
            self._units = roles.get("units", ())
            with self._changes.muted():
                options = [("Choose…", None), *((name, name) for name in columns)]
                offer(self.outcome, options, next(iter(roles.get("outcome", ())), None))
                self.afresh.value = roles.get("whole_plot") == ()
            self.whole_plot.fill(columns, roles.get("whole_plot", ()))
            self.block.fill(columns, roles.get("block", ()))
            self._offer_factors(roles.get("factors", ()))
            self.categorical.fill(*[roles.get("categorical", ())] * 2)
        self._refresh()

    def arguments(self) -> dict[str, Any]:
        terms = [name for ticks in self.terms for name in ticks.names]
        terms += [self.typed.value] * bool(self.typed.value.strip())
        return {
            "outcome": self.outcome.value,
            "whole_plot": self.whole_plot.names,
            "block": self.block.names,
            "units": self._units if self.whole_plot.names else (),
            "factors": self.factors.names,
            "categorical": tuple(name for name in self.categorical.names if name in self.factors.names),
            "terms": terms if self._own_terms else None,
        }

    def fit(self, **changed: Any) -> Regression:
        if missing := self._unanswered():
            raise SplitPlotError(missing)
        return regress(self._table, **self.arguments() | changed)

    def _unanswered(self) -> str:
        asked = {
            OUTCOME: self.outcome.value is None,
            _GROUPS: not (self.whole_plot.names or self.afresh.value),
            _FACTORS: not self.factors.names,
            "Which terms should the model have?": self.arguments()["terms"] == [],
        }
        missing = [question for question, open_still in asked.items() if open_still]
        return f"Still to answer: {' '.join(missing)}" if missing else ""

    def _offer_factors(self, ticked: Names) -> None:
        taken = {self.outcome.value, *self.block.names}
        names = [name for at, name in enumerate(self._columns) if at < _MOST_COLUMNS or name in ticked]
        self.factors.fill([name for name in names if name not in taken], ticked)

    def _edit_roles(self) -> None:
        before = self.factors.names
        self._offer_factors(before)
        self._edit(self._own_terms and before == self.factors.names)

    def _edit_terms(self) -> None:
        self._edit(own_terms=True)

    def _suggest(self) -> None:
        self._edit(own_terms=False)

    def _main_effects(self) -> None:
        for ticks in self.terms:
            ticks.fill(*[self.factors.names if ticks is self.terms[0] else ()] * 2)
        with self._changes.muted():
            self.typed.value = ""
        self._edit(own_terms=True)

    def _edit(self, own_terms: bool) -> None:
        self._edited, self._own_terms = True, own_terms
        self._refresh()
        self._on_change()

    def _refresh(self) -> None:
        """Terms of the user's own stay on show when they cannot be fitted, so that they can be changed."""
        reveal(self.afresh, not self.whole_plot.names)
        self.barred.show()
        shown = self._own_terms
        if missing := self._unanswered():
            self.status.show(Text(missing, muted=True))
        else:
            with self.status.catching():
                model = self.fit()
                self._offer_terms(model)
                self.status.show(*_regression_front.summary(model))
                shown = True
        reveal(self._choosing, shown)

    def _offer_terms(self, model: Regression) -> None:
        choices, others = _regression_front.term_choices(model)
        for kind, ticks in enumerate(self.terms):
            own = {choice.name: choice for choice in choices if _kind(choice) == kind}
            taken = [name for name, choice in own.items() if choice.taken]
            ticks.fill(list(own), taken, [name for name, choice in own.items() if not choice.possible])
        with self._changes.muted():
            self.typed.value = " + ".join(others)
        if others or self.terms[-1].names:
            self._further.unfold(True)
        self.categorical.fill(_regression_front.quantities(model), self.categorical.names)
        if barred := [choice for choice in choices if not choice.possible and len(choice.term) <= 2]:
            same = listed((f"{choice.name} = {choice.same_as}" for choice in barred if choice.same_as), 8)
            text = "These runs cannot tell a greyed term from the ticked ones" + f": {same}" * bool(same)
            self.barred.show(Text(f"{text}.", muted=True))


def _kind(choice: Choice) -> int:
    """Its place in `_KINDS`."""
    factors = len({*choice.term})
    return 2 if factors < len(choice.term) else {1: 0, 2: 1}.get(factors, 3)
