"""Correlated times and unequal spread: chosen by hand, or in one click where the checks call for them."""

from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._front_ends import times_of
from sp_notebook.display._blocks import Callout
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, answer
from sp_notebook.text._words import quoted


def error_questions(views: Views[State]) -> widgets.Widget:
    """The two questions, which only a model-based method has."""
    correlated = Link[State](
        lambda s: bool(s.answers.correlation), lambda s, on: s.answering(correlation="ar1" if on else None)
    )
    return views.when(
        lambda s: not s.answers.regression and s.method.model_based,
        views.when(lambda s: times_of(s.answers.roles), views.tick(correlated, LABELS["correlation"])),
        views.columns(answer("unequal_spread"), LABELS["unequal_spread"], "And by", "No"),
    )


def suggested_errors(views: Views[State], progress: ProgressBar, state: State) -> list[widgets.Widget]:
    """A button for each that the checks suggest."""
    if not (suggested := state.traits_analysed.suggested_options()):
        return []
    traits = dict.fromkeys(trait for own in suggested.values() for trait in own)
    text = f"The checks suggest another model of the errors for {quoted(traits)}; the Diagnostics tab says why."
    if state.has_several_traits:
        text += " It will be used for every trait."
    buttons = []
    for option, value in suggested:
        label = "Allow for correlated times" if option == "correlation" else f"Let the spread differ by {quoted(value)}"
        buttons.append(views.button(label, partial(_take, {option: value}, progress)))
    return [Panel(Callout(text, "warning")), row(*buttons)]


def _take(changes: dict[str, Any], progress: ProgressBar, state: State) -> State:
    with progress.working("Analysing") as advance:
        return state.answering(**changes).confirming(advance)
