"""Step 3 of the analysis form: the results of one trait, of several, or of a regression."""

from functools import partial

import ipywidgets as widgets

from sp_notebook.api._form_analysis import Analysed
from sp_notebook.display._blocks import Block, Callout
from sp_notebook.notebook._forms._downloads import download_step
from sp_notebook.notebook._forms._error_forms import suggested_errors
from sp_notebook.notebook._forms._parts import Anchor, Panel, ProgressBar, button, row, title
from sp_notebook.notebook._forms._scales import scale_controls, suggested_scales
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._tabs import LETTERS, OPTIONS, adjustments, result_tabs, trait_on_show
from sp_notebook.notebook._forms._views import Views, answer, focus, named

_STALE = "These results and downloads are for earlier answers than those above. Analyse again to update them."


def results_step(views: Views[State]) -> list[widgets.Widget]:
    """The button that confirms the answers, and the results and downloads that it gives."""
    analysing, progress, anchor = ProgressBar(), ProgressBar(), Anchor()

    def confirm() -> None:
        with analysing.working("Analysing") as advance:
            views.change(lambda state: state.confirming(advance))
        if views.state.last_run.value:
            anchor.scroll()

    trait = views.choice(focus("trait", trait_on_show), "Show", _traits, "24em")
    letters = views.choice(answer("adjust", lambda s: s.traits_analysed.adjust), LETTERS, adjustments, "15em")
    options = views.fold(
        OPTIONS,
        row(*scale_controls(views, analysing), views.when(lambda s: s.result, letters)),
        opens=lambda s: s.kept and bool(s.scales or s.answers.adjust),
    )
    body = widgets.VBox(
        [
            row(views.when(lambda s: s.has_several_traits, trait), progress),
            result_tabs(views, progress),
            *download_step(views, progress),
        ]
    )
    views.follow(body, lambda s: body.add_class("spn-stale") if s.is_stale else body.remove_class("spn-stale"))
    suggested = views.anew(lambda s: s.analysed, partial(_suggestions, views, analysing))
    return [
        widgets.HBox([button("This is right: analyse", confirm, main=True), analysing]),
        views.says(_problem),
        views.when(
            lambda s: s.analysed,
            anchor,
            title("3. Read the results"),
            views.says(lambda s: [Callout(_STALE, "warning", "Out of date")] if s.is_stale else []),
            views.when(lambda s: not s.is_stale, suggested),
        ),
        views.when(lambda s: s.result or s.scales, options),
        views.when(lambda s: s.analysed, body),
    ]


def _suggestions(views: Views[State], progress: ProgressBar, state: State) -> list[widgets.Widget]:
    """The other scales and errors that the checks call for, each with a button that takes it."""
    if not isinstance(state.analysed, Analysed):
        return []
    problem = Panel()
    with problem.catching():
        return [*suggested_scales(views, progress, state), *suggested_errors(views, progress, state)]
    return [problem]


def _problem(state: State) -> list[Block]:
    state.last_run.checked()
    return []


def _traits(state: State) -> list[tuple[str, str | None]]:
    return [("All the traits", None), *named(state.analysed.results if state.analysed else ())]
