"""Step 2 of the analysis form for a design without full replication: the columns, and terms to tick."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import REGRESSION_LABELS as LABELS
from sp_notebook.api import _form_regression
from sp_notebook.api._form_regression import Choice
from sp_notebook.display._blocks import Block, Heading, Text
from sp_notebook.notebook._forms._parts import Panel, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, named
from sp_notebook.text._words import listed

_KINDS = ("Main effects", "Interactions of two factors", "Curvature", "Interactions of more factors")
_TYPED = len(_KINDS)  # the place of the terms that have no box
_MOST_COLUMNS = 100  # with a box each


def terms_step(views: Views[State]) -> list[widgets.Widget]:
    """The terms are those that `regress` takes by itself, until one is ticked or unticked."""
    offered = lru_cache(maxsize=1)(_offered)

    def boxes(kind: int, state: State) -> list[Choice]:
        return [choice for choice in offered(state)[0] if _kind(choice) == kind]

    def taken(kind: int, state: State) -> list[str]:
        return offered(state)[1] if kind == _TYPED else [choice.name for choice in boxes(kind, state) if choice.taken]

    def take(kind: int, state: State, names: Any) -> State:
        every = (names if own == kind else taken(own, state) for own in range(_TYPED + 1))
        return _with(state, terms=tuple(name for own in every for name in own if name.strip()))

    def ticks(kind: int) -> widgets.Widget:
        return views.ticks(
            Link(partial(taken, kind), partial(take, kind)),
            _KINDS[kind],
            lambda s: [choice.name for choice in boxes(kind, s)],
            lambda s: [choice.name for choice in boxes(kind, s) if not choice.possible],
        )

    typed = Link[State](lambda s: " + ".join(taken(_TYPED, s)), lambda s, text: take(_TYPED, s, [text]))
    groups = Link[State](lambda s: s.keywords["whole_plot"] or (), lambda s, names: _with(s, whole_plot=names or None))
    afresh = Link[State](
        lambda s: s.keywords["whole_plot"] == (), lambda s, yes: _with(s, whole_plot=() if yes else None)
    )
    terms = [
        Panel(Heading("Tick the terms of the model")),
        *map(ticks, range(3)),
        views.fold(
            "Higher interactions and other terms",
            ticks(3),
            views.text(typed, "Further terms, such as a:b:c + a^3", width="29em"),
            opens=lambda s: taken(3, s) + taken(_TYPED, s),
        ),
        views.says(lambda s: _greyed(offered(s)[0])),
        row(
            views.button("Suggested terms", partial(_with, terms=None)),
            views.button("Main effects only", lambda s: _with(s, terms=s.keywords["factors"])),
        ),
    ]
    return [
        views.choice(
            _keyword("outcome"), LABELS["outcome"], lambda s: [("Choose…", None), *named(s.examined.columns)], "29em"
        ),
        views.columns(groups, LABELS["whole_plot"], "Another column that does", "Choose…"),
        views.when(lambda s: not groups.get(s), views.tick(afresh, "None: every factor was set afresh for every run")),
        views.columns(_keyword("block"), LABELS["block"], "Another one", "No blocks"),
        views.ticks(_keyword("factors"), LABELS["factors"], _possible_factors),
        views.ticks(_keyword("categorical"), LABELS["categorical"], _quantities),
        views.when(lambda s: s.trial.value or s.keywords["terms"] is not None, *terms),
        views.says(_summary, lambda s: s.trial),
    ]


def _with(state: State, **keywords: Any) -> State:
    return state.answering(runs={**state.answers.runs, **keywords})


def _keyword(name: str) -> Link[State]:
    """The link to a keyword of `regress`. Other factors have other terms, so those are then suggested again."""

    def put(state: State, value: Any) -> State:
        new = _with(state, **{name: value})
        same = all(new.keywords[own] == state.keywords[own] for own in ("factors", "categorical"))
        return new if same or new.keywords["terms"] is None else _with(new, terms=None)

    return Link(lambda s: s.keywords[name], put)


def _offered(state: State) -> tuple[list[Choice], list[str]]:
    """The terms that have a box, and the others of the model. Terms that cannot be fitted stay, to be changed."""
    if state.trial.value:
        return _form_regression.term_choices(state.trial.value)
    own, suggested = state.keywords["terms"] or (), _with(state, terms=None).trial.value
    choices = _form_regression.term_choices(suggested)[0] if suggested else []
    others = [name for name in own if name not in {choice.name for choice in choices}]
    return [replace(choice, taken=choice.name in own, possible=True) for choice in choices], others


def _possible_factors(state: State) -> list[str]:
    ticked, taken = state.keywords["factors"], {state.keywords["outcome"], *state.keywords["block"]}
    columns = enumerate(state.examined.columns)
    return [name for at, name in columns if name not in taken and (at < _MOST_COLUMNS or name in ticked)]


def _quantities(state: State) -> list[str]:
    return _form_regression.quantities(state.trial.value) if state.trial.value else state.keywords["categorical"]


def _greyed(choices: list[Choice]) -> list[Block]:
    barred = [choice for choice in choices if not choice.possible and len(choice.term) <= 2]
    text = "These runs cannot tell a greyed term from the ticked ones"
    if same := listed((f"{choice.name} = {choice.same_as}" for choice in barred if choice.same_as), 8):
        text += f": {same}"
    return [Text(f"{text}.", muted=True)] if barred else []


def _summary(state: State) -> list[Block]:
    trial = state.trial.checked()
    return _form_regression.summary(trial) if trial else [Text(state.unanswered, muted=True)]


def _kind(choice: Choice) -> int:
    """Its place in `_KINDS`."""
    factors = len({*choice.term})
    return 2 if factors < len(choice.term) else {1: 0, 2: 1}.get(factors, 3)
