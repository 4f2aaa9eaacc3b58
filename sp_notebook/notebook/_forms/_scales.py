"""The scale that each trait is tested on: chosen by hand, or in one click where the checks suggest one."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook.api._form_analysis import Suggestion
from sp_notebook.api._trait_parts import name_in_part
from sp_notebook.display._blocks import Callout
from sp_notebook.notebook._forms._answers import BINOMIAL, COUNT
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, focus, named
from sp_notebook.text._words import quoted

_SCALE_NAMES = {
    "log": "log",
    "log1p": "log(1 + y)",
    "sqrt": "square-root",
    "logit": "logit",
    "arcsine": "arcsine square-root",
}
_AS_FAMILY = {COUNT: "as a count", BINOMIAL: "as a proportion"}
_SCALES = [
    ("As measured", None),
    *((text.capitalize(), name) for name, text in _AS_FAMILY.items()),
    *((text.capitalize(), name) for name, text in _SCALE_NAMES.items()),
]
_MOST_BUTTONS = 4  # past this many suggestions, one button takes them all


def scale_controls(views: Views[State], progress: ProgressBar) -> list[widgets.Widget]:
    """A choice of trait, where there are several, of its scale, and for a family of what it is counted over."""

    def trait(state: State) -> str:
        return next(name for name in (state.focus.scaled_trait, *state.traits) if name in state.traits)

    def chosen(state: State) -> tuple[Any, Any]:
        return state.scales.get(trait(state), (None, None)) if state.traits else (None, None)

    def columns(state: State) -> list[tuple[str, str | None]]:
        return [("Nothing", None), *named(name for name in state.examined.columns if name != trait(state))]

    scale = Link[State](lambda s: chosen(s)[0], lambda s, name: _take([Suggestion(trait(s), name, None)], progress, s))
    beside = Link[State](
        lambda s: chosen(s)[1] if chosen(s)[0] in _AS_FAMILY else None,
        lambda s, column: _rescaled({**s.answers.scales, trait(s): (chosen(s)[0], column)}, progress, s),
    )
    which = views.choice(focus("scaled_trait", trait), "For the trait", lambda s: named(s.traits), "17em")
    return [
        views.when(lambda s: len(s.traits) > 1, which),
        views.when(lambda s: s.traits, views.choice(scale, "Test on which scale?", _SCALES, "15em")),
        views.when(
            lambda s: chosen(s)[0] == COUNT, views.choice(beside, "Counted over which area or time?", columns, "12em")
        ),
        views.when(
            lambda s: chosen(s)[0] == BINOMIAL and not s.answers.total.keys() & _columns_of(trait(s), s),
            views.choice(beside, "Counted out of which total?", columns, "12em"),
        ),
    ]


def suggested_scales(views: Views[State], progress: ProgressBar, state: State) -> list[widgets.Widget]:
    """A button for each scale that the checks suggest, and ahead of it one for the family of a count."""
    with progress.working("Checking") as advance:
        suggestions = state.traits_analysed.suggestions(advance)
    if not suggestions:
        return []
    text = (
        f"The checks suggest another scale for {quoted(found.trait for found in suggestions)}; the Diagnostics tab "
        "says why. Means are still shown on the scale of your data."
    )
    choices = [[*_as_family(found.trait, state), found] for found in suggestions]
    groups = {_label(found): [found] for own in choices for found in own}
    if len(choices) > _MOST_BUTTONS:
        groups = {f"Use the suggested scale for all {len(choices)}": [own[0] for own in choices]}
    buttons = (views.button(label, partial(_take, own, progress)) for label, own in groups.items())
    return [Panel(Callout(text, "warning")), row(*buttons)]


def _columns_of(trait: str, state: State) -> set[str]:
    """The column that a trait comes from, whose name it has unless the table is analysed in parts."""
    parts = state.examined.parts
    return {name for name in state.examined.columns if trait in (name_in_part(name, part) for part in parts)}


def _likely_family(trait: str, state: State) -> tuple[str | None, str | None]:
    """The family that detection offers for a trait, and its total."""
    return next((own[trait] for own in state.examined.families.values() if trait in own), (None, None))


def _as_family(trait: str, state: State) -> list[Suggestion]:
    family = _likely_family(trait, state)[0]
    return [Suggestion(trait, family, None)] if family else []


def _label(found: Suggestion) -> str:
    if found.transform in _AS_FAMILY:
        return f"Analyse '{found.trait}' {_AS_FAMILY[found.transform]}"
    return f"Use the {_SCALE_NAMES[found.transform]} scale for '{found.trait}'"


def _take(choices: Iterable[Suggestion], progress: ProgressBar, state: State) -> State:
    scales = dict(state.answers.scales)
    for trait, name, total in choices:
        before, total_before = scales.pop(trait, (None, None))
        if name == BINOMIAL:
            scales[trait] = name, _likely_family(trait, state)[1]
        elif name in ("logit", "arcsine") and before != COUNT:
            scales[trait] = name, total or total_before
        elif name:
            scales[trait] = name, total
    return _rescaled(scales, progress, state)


def _rescaled(scales: Mapping[str, Any], progress: ProgressBar, state: State) -> State:
    with progress.working("Analysing") as advance:
        return state.rescaled(scales, advance)
