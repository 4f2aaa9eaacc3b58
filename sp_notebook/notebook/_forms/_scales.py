"""The scale that each trait is tested on: chosen by hand, or in one click where the checks suggest one."""

from collections.abc import Iterable
from functools import partial

import ipywidgets as widgets

from sp_notebook.api._form_analysis import Analysed, Suggestion
from sp_notebook.display._blocks import Callout
from sp_notebook.display._scales import SCALE_NAMES
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, focus, named
from sp_notebook.text._words import quoted

_SCALES = [("As measured", None), *((text.capitalize(), name) for name, text in SCALE_NAMES.items())]
_MOST_BUTTONS = 4  # past this many suggestions, one button takes them all


def scale_controls(views: Views, progress: ProgressBar) -> list[widgets.Widget]:
    """A choice of trait, where there are several, and of its scale."""

    def trait(state: State) -> str:
        return next(name for name in (state.focus.scaled_trait, *state.traits) if name in state.traits)

    scale = Link(
        lambda s: s.scales.get(trait(s), (None, None))[0],
        lambda s, transform: _take([Suggestion(trait(s), transform, None)], progress, s),
    )
    which = views.choice(focus("scaled_trait", trait), "For the trait", lambda s: named(s.traits), "17em")
    return [
        views.when(lambda s: len(s.traits) > 1, which),
        views.when(lambda s: s.traits, views.choice(scale, "Test on which scale?", _SCALES, "15em")),
    ]


def suggested_scales(views: Views, progress: ProgressBar, state: State) -> list[widgets.Widget]:
    """A button for each scale that the checks suggest."""
    panel, suggestions = Panel(), []
    with panel.catching(), progress.working("Checking") as advance:
        suggestions = state.analysed.suggestions(advance) if isinstance(state.analysed, Analysed) else []
    if not suggestions:
        return [panel]
    text = (
        f"The checks suggest another scale for {quoted(found.trait for found in suggestions)}; the Diagnostics tab "
        "says why. Means are still shown on the scale of your data."
    )
    panel.show(Callout(text, "warning"))
    groups = {f"Use the {SCALE_NAMES[found.transform]} scale for '{found.trait}'": [found] for found in suggestions}
    if len(groups) > _MOST_BUTTONS:
        groups = {f"Use the suggested scale for all {len(groups)}": suggestions}
    return [panel, row(*(views.button(label, partial(_take, own, progress)) for label, own in groups.items()))]


def _take(choices: Iterable[Suggestion], progress: ProgressBar, state: State) -> State:
    scales = dict(state.answers.scales)
    for trait, transform, total in choices:
        _, total_before = scales.pop(trait, (None, None))
        if transform:
            scales[trait] = transform, (total or total_before) if transform in ("logit", "arcsine") else total
    with progress.working("Analysing") as advance:
        return state.rescaled(scales, advance)
