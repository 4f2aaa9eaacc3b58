"""The options of the analysis: its method, and folded away, the reference levels, confidence level and weights."""

from collections.abc import Callable, Collection
from typing import Any

import ipywidgets as widgets

from sp_notebook._words import confidence
from sp_notebook.api import _front_ends
from sp_notebook.api._front_ends import Factor
from sp_notebook.api._result import Result
from sp_notebook.notebook._forms._parts import Changes, Fold, field, offer, reveal, row

_METHODS = {
    "neyman": "Randomisation-based: assumes least",
    "classical": "Classical: the textbook's analysis of variance",
}
_ALPHAS = (0.2, 0.1, 0.05, 0.01, 0.001)
_WEIGHTS = [("Count every row equally", "units"), ("Count every group equally", "plots")]


class Options(widgets.VBox):
    def __init__(self, on_change: Callable[[], None], on_regression: Callable[[], None]) -> None:
        self._on_change, self._changes = on_change, Changes()
        self._levels: dict[str, str] = {}  # the reference levels that the user chose
        self._method_chosen = False
        self._method = field(widgets.Dropdown, "Method of analysis", "34em", options=_method_options(None))
        self._references = row()
        self.alpha = field(
            widgets.Dropdown, "Confidence level", "10em", options=[(confidence(a), a) for a in _ALPHAS], value=0.05
        )
        self._weights = field(widgets.Dropdown, "If groups differ in size", options=_WEIGHTS)
        self.regression = widgets.Checkbox(
            description="Fit a regression: for a fraction, a response surface or a single replicate", indent=False
        )
        self._changes.watch(self._choose_method, self._method)
        self._changes.watch(on_change, self.alpha, self._weights)
        self._changes.watch(on_regression, self.regression)
        folded = self._references, row(self.alpha, self._weights), self.regression
        super().__init__([self._method, Fold("Reference levels and other options", *folded)])

    def reset(self, regression: bool) -> None:
        self._levels, self._method_chosen = {}, False
        with self._changes.muted():
            self.regression.value = regression

    def arguments(self, factors: Collection[str]) -> dict[str, Any]:
        reference = {name: level for name, level in self._levels.items() if name in factors}
        options = {"alpha": self.alpha, "weights": self._weights, "method": self._method}
        return {"reference": reference} | {name: control.value for name, control in options.items()}

    def refresh(self) -> None:
        for control in (self._method, self._references, self._weights):
            reveal(control, not self.regression.value)

    def suit(self, result: Result) -> None:
        """Offer what fits this trial run of the analysis."""
        chosen = self._method.value if self._method_chosen else result.recommended
        with self._changes.muted():
            offer(self._method, _method_options(result.recommended), chosen)
        for old in self._references.children:
            old.close()
        self._references.children = [self._reference_control(f) for f in _front_ends.factors(result).values()]

    def _choose_method(self) -> None:
        self._method_chosen = True
        self._on_change()

    def _reference_control(self, factor: Factor) -> widgets.Dropdown:
        usual = factor.labels[factor.reference]
        if self._levels.get(factor.name) not in factor.labels:
            self._levels.pop(factor.name, None)
        label, levels = f"Compare the levels of '{factor.name}' with", [factor.labels[at] for at in factor.order]
        control = field(widgets.Dropdown, label, "23em", options=levels, value=self._levels.get(factor.name, usual))

        def choose() -> None:
            self._levels[factor.name] = control.value
            if control.value == usual:
                del self._levels[factor.name]
            self._on_change()

        self._changes.watch(choose, control)
        return control


def _method_options(recommended: str | None) -> list[tuple[str, str]]:
    return [(text + " (recommended)" * (name == recommended), name) for name, text in _METHODS.items()]
