"""Questions on what was measured: the traits, their totals, and covariates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._form_analysis import has_treated_shares
from sp_notebook.api._front_ends import Names
from sp_notebook.api._result import Result
from sp_notebook.display._blocks import Text
from sp_notebook.notebook._forms._answers import COUNT, EVERY, SOME
from sp_notebook.notebook._forms._parts import Panel, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Views, answer, named
from sp_notebook.text._words import listed, quoted

_MOST_CONTROLS = 24  # for the totals of traits
_MOST_OFFERS = 4


def trait_questions(views: Views[State]) -> list[widgets.Widget]:
    """Detection's families and covariates are offered as buttons. None applies until it is chosen."""
    some = views.ticks(answer("ticked"), "Tick the traits to analyse:", lambda s: s.examined.columns)
    return [
        views.choice(answer("measured", _measured), LABELS["outcome"], _outcomes(views.state), "29em"),
        views.when(lambda s: s.answers.measured == SOME, some),
        views.anew(lambda s: (_counts(s), s.answers.total, s.answers.covariates, s.scales), partial(_offers, views)),
        views.when(_asks_about_uptake, views.choice(answer("uptake"), LABELS["uptake"], _uptakes, "29em")),
        views.fold(
            "Covariates, totals, or a trait in each row",
            views.columns(answer("covariates"), LABELS["covariates"], "Another covariate", "No"),
            views.anew(_counts, partial(_totals, views), row()),
            views.columns(answer("by"), LABELS["by"], "Another one", "No"),
            opens=lambda s: s.answers.by + s.answers.covariates + tuple(s.answers.total),
        ),
    ]


def _asks_about_uptake(state: State) -> bool:
    trial = state.trial.value
    return bool(state.answers.uptake or (isinstance(trial, Result) and has_treated_shares(trial)))


def _uptakes(state: State) -> list[tuple[str, Any]]:
    found = state.examined.detection.value
    likely = [(f"{found.uptake} (likely)", found.uptake)] if found and found.uptake else []
    others = (name for name in state.examined.columns if not (found and name == found.uptake))
    return [("None: only the effects of the offer", None), *likely, *named(others)]


def _measured(state: State) -> str | int | None:
    """Answers that were kept can ask for every trait of a table that has only one."""
    if state.answers.measured == EVERY and len(state.examined.likely_outcomes) < 2:
        return state.examined.suggested.measured
    return state.answers.measured


def _outcomes(state: State) -> list[tuple[str, Any]]:
    columns, likely = state.examined.columns, state.examined.likely_outcomes
    names = [name for name in columns if name in likely]
    every = [(f"All {len(names)}: {listed(names, 6)}", EVERY)] if len(names) > 1 else []
    return [("Choose…", None), *every, *named(dict.fromkeys([*likely, *columns])), ("Several…", SOME)]


def _counts(state: State) -> Names:
    """The traits that can be given a total."""
    return () if state.answers.by else state.examined.outcomes(state.answers)


def _totals(views: Views[State], state: State) -> list[widgets.Widget]:
    controls = []
    for at, trait in enumerate(_counts(state)):
        if at < _MOST_CONTROLS or trait in state.answers.total or trait in _likely_totals(state):
            others = [("No total", None), *named(name for name in state.examined.columns if name != trait)]
            controls.append(views.choice(answer("total").entry(trait), f"'{trait}' is a count out of", others, "14em"))
    return controls


def _likely_totals(state: State) -> dict[str, str]:
    found = state.examined.detection.value
    return found.totals if found else {}


def _family_offers(state: State) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The words, the button and the answers for each kind of count that is still taken as a plain number."""
    answers, counts = state.answers, {*_counts(state)}
    groups: dict[tuple[str, str | None, str], list[str]] = {}
    for name, scales in state.examined.families.items():
        if name in counts and name not in answers.total and not scales.keys() & answers.scales.keys():
            family, total = next(iter(scales.values()))
            # Any small count fits under a total by chance, so each is asked about alone.
            groups.setdefault((family, total, name if total else ""), []).append(name)
    for (family, total, name), names in groups.items():
        scales = {trait: (family, None) for own in names for trait in state.examined.families[own]}
        changes: dict[str, Any] = {"scales": {**answers.scales, **scales}}
        if total:
            changes["total"] = {**answers.total, name: total}
            yield f"'{name}' may be a count out of '{total}'.", "Analyse the share", changes
        elif family == COUNT:
            yield f"{quoted(names)} may be {'counts' if names[1:] else 'a count'}.", "Analyse as counts", changes
        else:
            yield f"{quoted(names)} can only be yes or no.", "Analyse as a proportion", changes


def _offers(views: Views[State], state: State) -> list[widgets.Widget]:
    found, answers, offers = state.examined.detection.value, state.answers, list(_family_offers(state))
    for name in found.covariates if found else ():
        if name not in answers.covariates:
            adjusted: dict[str, Any] = {"covariates": (*answers.covariates, name)}
            offers.append((f"'{name}' may be a covariate, if no treatment changed it.", "Adjust for it", adjusted))
    return [
        row(Panel(Text(text)), views.button(label, partial(State.answering, **changes))).add_class("spn-offer")
        for text, label, changes in offers[:_MOST_OFFERS]
    ]
