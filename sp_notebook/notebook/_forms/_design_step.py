"""Step 2 of the analysis form: the design in plain words and maps, filled in by detection."""

from functools import partial

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._front_ends import columns_read, design_page
from sp_notebook.display._blocks import Block, Callout, Text
from sp_notebook.display.words._designs import reading_caption
from sp_notebook.notebook._forms._layout_cards import layout_cards
from sp_notebook.notebook._forms._options import options
from sp_notebook.notebook._forms._parts import Panel, title
from sp_notebook.notebook._forms._role_questions import role_questions
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._terms_step import terms_step
from sp_notebook.notebook._forms._trait_questions import trait_questions
from sp_notebook.notebook._forms._views import Link, Views, answer
from sp_notebook.text._words import listed, quoted

_SITES = [
    ("The only ones: I want to know what happened at these sites or in these years", False),
    ("A sample of many: I want to know what to expect at a new site or in a new year", True),
]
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
        "This looks like one size of plot",
        "No split-plot fits, so a plain trial is filled in below. Check it against how the experiment was done.",
    ),
    "regression": (
        "note",
        "This design needs a regression",
        "Its treatments are not all replicated, so the answer rests on a model. Check the columns and the terms.",
    ),
}


def design_step(views: Views[State]) -> list[widgets.Widget]:
    """What detection found, and the questions about the design or about a regression."""
    return [
        title("2. Confirm the design"),
        views.says(_verdict, lambda s: s.examined),
        views.says(_parts),
        views.anew(lambda s: (s.kept, s.earlier_answers), partial(_earlier_answers, views)),
        views.anew(
            lambda s: s.answers.regression,
            lambda s: terms_step(views) if s.answers.regression else _questions(views, s),
        ),
        *options(views),
    ]


def _verdict(state: State) -> list[Block]:
    found = state.examined.detection.checked()
    assert found is not None
    tone, heading, text = _VERDICTS["regression" if found.regression else "instead" if found.instead else found.status]
    return [Callout(f"{text}\nWhy: {' '.join(found.reasons)}", tone, heading)]


def _parts(state: State) -> list[Block]:
    """Which part the questions are about, and whether their answers hold for the others."""
    examined = state.examined
    if not examined.each:
        return []
    shown = f"The questions and the map are about '{examined.part_shown}'."
    if not examined.unlike_parts:
        return [Text(f"{shown} Your answers hold for every part.")]
    unlike = f"{shown} The design looks different in {quoted(examined.unlike_parts)}."
    if state.answers.roles == examined.suggested.roles:
        return [Callout(f"{unlike} Each part will get the design detected in it, unless you change the design below.")]
    return [Callout(f"{unlike} The design that you gave below will be used for every part.", "warning")]


def _earlier_answers(views: Views[State], state: State) -> list[widgets.Widget]:
    if (earlier := state.earlier_answers) is None:
        return []
    about = listed(earlier.differences(state.examined.suggested))
    if state.kept:
        said = Callout(f"They changed {about}. Check them against this table.", "warning", "Your answers were kept")
        return [Panel(said), views.button("Start afresh", lambda s: s.keeping_earlier(False))]
    text = (
        "This table has the headings of an earlier one, and has been looked at afresh. If it is the same experiment, "
        f"corrected, you can keep your answers about {about}."
    )
    return [Panel(Callout(text)), views.button("Keep my earlier answers", lambda s: s.keeping_earlier(True))]


def _questions(views: Views[State], state: State) -> list[widgets.Widget]:
    readings = state.examined.readings
    read = [columns_read(design) for design in readings]

    def place(state: State) -> int | None:
        own = columns_read(state.answers.roles)
        return read.index(own) if own in read else None

    reading = views.choice(
        Link(place, lambda s, at: s.answering(roles=readings[at])),
        "Which of these is how the experiment was done?",
        [(reading_caption(design), at) for at, design in enumerate(readings)],
        "auto",
        widgets.RadioButtons,
    )
    return [
        views.when(lambda _: len(readings) > 1, reading),
        layout_cards(views),
        role_questions(views),
        views.when(
            lambda s: s.answers.roles.site,
            views.choice(answer("random_sites"), LABELS["random_sites"], _SITES, "auto", widgets.RadioButtons),
        ),
        *trait_questions(views),
        views.says(_map, lambda s: s.trial, figures="design-map"),
    ]


def _map(state: State) -> list[Block]:
    trial = state.trial.checked()
    return design_page(trial) if trial else [Text(state.unanswered, muted=True)]
