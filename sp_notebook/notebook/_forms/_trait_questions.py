"""Questions on what was measured: the traits, their totals, and covariates."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook._words import listed
from sp_notebook.api._detection import Detection
from sp_notebook.display._blocks import Text
from sp_notebook.notebook._forms._parts import Changes, Fold, Panel, button, field, offer, reveal, row
from sp_notebook.notebook._forms._pickers import ColumnPicker, Names, Ticks

OUTCOME = LABELS["outcome"]
_EVERY, _SOME = 0, 1  # as answers, never equal to a column's name
_MOST_CONTROLS = 24  # for the totals of traits


class TraitQuestions(widgets.VBox):
    """Detection's covariates and totals are offered as buttons. None applies until it is chosen."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, Changes()
        self._columns: Names = ()
        self._found: Detection | None = None
        self._totals: dict[str, str] = {}
        self._outcome = field(widgets.Dropdown, OUTCOME, "29em")
        self._some = Ticks("Tick the traits to analyse:", self._changed)
        self._by = ColumnPicker(LABELS["by"], "Another one", "No", self._changed)
        self._covariates = ColumnPicker(LABELS["covariates"], "Another covariate", "No", self._changed)
        self._offers, self._out_of = widgets.VBox(), row()
        self._more = Fold("Covariates, totals, or a trait in each row", self._covariates, self._out_of, self._by)
        self._changes.watch(self._changed, self._outcome)
        super().__init__([self._outcome, self._some, self._offers, self._more])

    def fill(self, columns: Sequence[str], found: Detection | None) -> None:
        self._columns, self._found, self._totals = tuple(columns), found, {}
        likely = found.outcomes if found else ()
        every = [name for name in columns if name in likely]
        names = [*likely, *(name for name in columns if name not in likely)]
        several = [(f"All {len(every)}: {listed(every, 6)}", _EVERY)] * (len(every) > 1) + [("Several…", _SOME)]
        with self._changes.muted():
            options = [("Choose…", None), *several[:-1], *((name, name) for name in names), several[-1]]
            offer(self._outcome, options, _EVERY if len(every) > 1 else next(iter(likely), None))
        self._some.fill([], [])
        self._covariates.fill(columns, ())
        self._by.fill(columns, found.by if found else ())
        self._more.unfold(bool(self._by.names))
        self._refresh()

    @property
    def outcomes(self) -> Names:
        """In a long export, the columns of values."""
        chosen = self._outcome.value
        if chosen not in (_EVERY, _SOME):
            return (chosen,) * (chosen is not None)
        names = self._some.names if chosen == _SOME else self._found.outcomes if self._found else ()
        apart = {*self._covariates.names, *self._totals.values()}
        return tuple(name for name in self._columns if name in names and name not in apart)

    def arguments(self) -> dict[str, Any]:
        """For `analyze_all`."""
        traits, by = self.outcomes, self._by.names
        totals = {} if by else {name: total for name, total in self._totals.items() if name in traits}
        return {"outcomes": traits, "by": by or None, "covariates": self._covariates.names or None, "total": totals}

    def _changed(self) -> None:
        self._refresh()
        self._on_change()

    def _refresh(self) -> None:
        some = self._outcome.value == _SOME
        if some and not self._some.names:
            self._some.fill(self._columns, self._found.outcomes if self._found else ())
        reveal(self._some, some)
        traits = () if self._by.names else self.outcomes
        shown = [name for at, name in enumerate(traits) if at < _MOST_CONTROLS or name in self._totals]
        _replace(self._out_of, [self._total_control(name) for name in shown])
        _replace(self._offers, self._suggestions(self._found, traits) if self._found else [])

    def _total_control(self, trait: str) -> widgets.Dropdown:
        options = [("No total", None), *((name, name) for name in self._columns if name != trait)]
        control = field(
            widgets.Dropdown, f"'{trait}' is a count out of", "14em", options=options, value=self._totals.get(trait)
        )
        self._changes.watch(lambda: self._set_total(trait, control.value), control)
        return control

    def _suggestions(self, found: Detection, traits: Names) -> list[widgets.Widget]:
        offers = [
            (f"'{name}' may be a count out of '{total}'.", "Analyse the share", partial(self._set_total, name, total))
            for name, total in found.totals.items()
            if name in traits and name not in self._totals
        ] + [
            (
                f"'{name}' may be a covariate, if no treatment changed it.",
                "Adjust for it",
                partial(self._adjust, name),
            )
            for name in found.covariates
            if name not in self._covariates.names
        ]
        return [row(Panel(Text(text)), button(label, act)).add_class("spn-offer") for text, label, act in offers[:4]]

    def _set_total(self, trait: str, total: str | None) -> None:
        self._totals = {name: own for name, own in (self._totals | {trait: total}).items() if own is not None}
        self._more.unfold(True)
        self._changed()

    def _adjust(self, name: str) -> None:
        self._covariates.fill(self._columns, (*self._covariates.names, name))
        self._more.unfold(True)
        self._changed()


def _replace(box: widgets.Box, children: Sequence[widgets.Widget]) -> None:
    for old in box.children:
        old.close()
    box.children = children
