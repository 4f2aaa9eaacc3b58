"""Correlated times and unequal spread: chosen by hand, or in one click where the checks call for them."""

from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._form_analysis import Analysed
from sp_notebook.api._front_ends import times_of
from sp_notebook.display._blocks import Callout
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, answer
from sp_notebook.text._words import quoted


def error_questions(views: Views) -> widgets.Widget:
    """The two questions, which only the classical method has."""
    correlated = Link(
        lambda s: bool(s.answers.correlation), lambda s, on: s.answering(correlation="ar1" if on else None)
    )
    return views.when(
        lambda s: s.keywords.get("method") == "classical",
        views.when(lambda s: times_of(s.answers.roles), views.tick(correlated, LABELS["correlation"])),
        views.columns(answer("unequal_spread"), LABELS["unequal_spread"], "And by", "No"),
    )


def suggested_errors(views: Views, progress: ProgressBar, state: State) -> list[widgets.Widget]:
    """A button for each that the checks suggest."""
    panel, suggested = Panel(), {}
    with panel.catching():
        suggested = state.analysed.suggested_options() if isinstance(state.analysed, Analysed) else {}
    if not suggested:
        return [panel]
    traits = dict.fromkeys(trait for own in suggested.values() for trait in own)
    text = f"The checks suggest another model of the errors for {quoted(traits)}; the Diagnostics tab says why."
    panel.show(Callout(f"{text} It will be used for every trait." if state.has_several_traits else text, "warning"))
    buttons = []
    for option, value in suggested:
        label = "Allow for correlated times" if option == "correlation" else f"Let the spread differ by {quoted(value)}"
        buttons.append(views.button(label, partial(_take, {option: value}, progress)))
    return [panel, row(*buttons)]


def _take(changes: dict[str, Any], progress: ProgressBar, state: State) -> State:
    with progress.working("Analysing") as advance:
        return state.answering(**changes).confirming(advance)
