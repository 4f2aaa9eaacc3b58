"""The planning form's questions: for a factorial, for treated shares and for an optimal design."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import DEFAULT_METHOD, load, method_labels, page
from sp_notebook.api._optimal_design import DESIGN_LABELS, MODELS
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display._drawing import picture
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._forms._parts import Fold, Panel, ProgressBar, field, reveal, row, text_field, title
from sp_notebook.notebook._forms._plan_answers import (
    COSTS,
    EVERY_LAYOUT,
    FACTORIAL_NUMBERS,
    OPTIMAL_NUMBERS,
    SHARE_LABELS,
    SHARE_NUMBERS,
    SPREADS,
    TERMS,
    TREATED_SHARES,
    Number,
)
from sp_notebook.notebook._forms._plan_files import ASSIGNMENTS, FIELD_BOOK, RUN_SHEET, sheet_files
from sp_notebook.notebook._forms._plan_state import PlanState
from sp_notebook.notebook._forms._upload import Upload
from sp_notebook.notebook._forms._views import Link, Views, answer, named

_FACTORIAL, _SHARES, _OPTIMAL = answer("factorial"), answer("treated_shares"), answer("optimal")
_BINARY, _GOAL = "The outcome is yes or no", "How should the size be set?"
_CHOSEN, _POWER = "I have chosen the size", "Reach a target power"
_TREATMENTS = {
    "factors": "Treatment",
    "whole_plot_factors": "Treatment applied to whole plots",
    "sub_plot_factors": "Treatment varied inside them",
    "strip_factors": "Treatment in strips across them",
    "sub_sub_plot_factors": "Treatment varied inside those",
}
_EFFECTS = (
    "Give the smallest effects that would matter: the difference from the first level to the last. An interaction is "
    "half the difference of differences."
)
_AIMS = [("Estimate the effects (D-optimal)", "D"), ("Predict, and find the best setting (I-optimal)", "I")]
_SETTINGS = "Write a range as oven=150:200 and levels as resin=a,b, with a semicolon between factors."


def factorial_questions(views: Views[PlanState]) -> list[widgets.Widget]:
    """From the layout to the field book. Only the controls that the layout and the goal need are shown."""
    numbers = partial(_numbers, views, _FACTORIAL, FACTORIAL_NUMBERS)

    def share(letter: str) -> widgets.Widget:
        text = views.text(_FACTORIAL.part("shares").entry(letter, ""), f"Shares of {letter}'s levels, if unequal")
        return views.when(lambda s: letter in s.answers.factorial.may_be_unequal, text)

    def method(state: PlanState) -> str:
        return state.plan.method if state.plan else state.answers.factorial.method or DEFAULT_METHOD.name

    count = views.choice(_FACTORIAL.part("count"), "How many treatment factors?", [(str(n), n) for n in (1, 2, 3)])
    blocked = views.tick(_FACTORIAL.part("blocked"), "Arrange the whole plots in blocks")
    binary = Link[PlanState](
        lambda s: s.answers.factorial.binary, lambda s, on: s.answering(factorial=s.answers.factorial.with_outcome(on))
    )
    description = [
        row(_layout(views), views.text(_FACTORIAL.part("sites"), "Names of the sites, if several, with commas")),
        views.when(lambda s: s.answers.factorial.is_plain, count),
        *(_treatment(views, letter) for letter in "ABC"),
        row(
            views.when(lambda s: not (s.answers.factorial.is_plain or s.answers.factorial.strips), blocked),
            views.tick(binary, _BINARY),
        ),
    ]
    goals = [(_CHOSEN, "size"), (_POWER, "power"), ("Do the best within a budget", "budget")]
    methods = [(label, name) for name, label in method_labels(in_full=False).items()]
    size = [
        views.choice(_FACTORIAL.part("goal"), _GOAL, goals, "auto", widgets.RadioButtons).add_class("spn-across"),
        row(
            *numbers("whole_plots", "replicates", "squares", "power", "sub_plots", *COSTS),
            views.choice(_FACTORIAL.part("method", method), "Method of analysis", methods),
        ),
        views.when(
            lambda s: s.answers.factorial.may_be_unequal, Fold("Unequal numbers of plots", row(*map(share, "AB")))
        ),
    ]
    waiting = Panel(Text("The field book follows once the plan above is possible.", muted=True))
    return [
        title("1. Describe the experiment"),
        row(widgets.VBox(description), views.says(_sketch, lambda s: s.answers.factorial.sketched())),
        row(*numbers(*SPREADS, "residual_sd", "baseline_risk")),
        Panel(Text(_EFFECTS, muted=True)),
        row(*numbers(*TERMS)),
        *_size_step(views, *size),
        title("3. Take the field book"),
        row(_outcome(views), _seed(views)),
        views.when(lambda s: not s.plan, waiting),
        *sheet_files(views, FIELD_BOOK, lambda s: s.book),
    ]


def _treatment(views: Views[PlanState], letter: str) -> widgets.Widget:
    """Its name, under the role that the layout gives it, and its levels."""
    name, link = text_field("Treatment"), _FACTORIAL.part("names").entry(letter)

    def show(state: PlanState) -> None:
        name.description = name.tooltip = f"{_TREATMENTS[state.answers.factorial.roles[letter]]} ({letter})"
        name.value = link.get(state)

    levels = views.text(_FACTORIAL.part("levels").entry(letter), f"Levels of {letter}, with commas between")
    return views.when(lambda s: letter in s.answers.factorial.roles, row(views.bound(link, name, show=show), levels))


def _sketch(state: PlanState) -> list[Block]:
    design, levels = state.answers.factorial.sketched()
    return [picture(design, "sketch", "One replicate of this layout", levels=levels)]


def share_questions(views: Views[PlanState]) -> list[widgets.Widget]:
    """From the shares to the list of assignments. A roster is uploaded, since the app shows this form to visitors."""
    numbers = partial(_numbers, views, _SHARES, SHARE_NUMBERS)

    def columns(state: PlanState) -> list[tuple[str, Any]]:
        return [("Choose…", None), *named(_SHARES.get(state).people.frame)]

    def listed(state: PlanState) -> list[Block]:
        if (book := state.book.value) is None:
            return []
        return [Text(f"It lists {len(book.table):,} people. After any change, download it again.", muted=True)]

    goal = views.choice(_SHARES.part("goal"), _GOAL, [(_CHOSEN, "whole_plots"), (_POWER, "power")])
    cluster = views.choice(_SHARES.part("cluster"), SHARE_LABELS["whole_plot"], columns)
    return [
        title("1. Describe the experiment"),
        row(
            _layout(views),
            views.text(_SHARES.part("shares"), SHARE_LABELS["treated_shares"]),
            views.text(_SHARES.part("sizes"), SHARE_LABELS["sub_plots"]),
        ),
        views.tick(_SHARES.part("binary"), _BINARY),
        row(*numbers("whole_plot_sd", "residual_sd", "baseline_risk")),
        row(*numbers("direct", "spillover")),
        *_size_step(views, row(goal, *numbers("whole_plots", "power"))),
        title("3. Take the list of assignments"),
        row(views.bound(Link(lambda _: (), _with_roster), Upload()), views.says(_about_roster)).add_class("spn-offer"),
        views.when(lambda s: s.answers.treated_shares.people, cluster),
        row(_outcome(views), _seed(views)),
        views.says(listed),
        *sheet_files(views, ASSIGNMENTS, lambda s: s.book),
    ]


def _with_roster(state: PlanState, files: tuple[dict[str, Any]]) -> PlanState:
    (file,) = files
    if file["content"] is None:
        error = SplitPlotError(f"'{file['name']}' is too large or could not be read. Give it to sp.randomize.")
        roster: Attempt[Any] = Attempt(error=error)
    else:
        roster = Attempt.of(lambda: load(bytes(file["content"]), file_name=file["name"]))
    return _SHARES.put(state, replace(_SHARES.get(state), roster=roster, roster_name=file["name"], cluster=None))


def _about_roster(state: PlanState) -> list[Block]:
    answers = state.answers.treated_shares
    if answers.roster is None:
        return [Text("A file with a row for each person. Without one, the people are only numbered.", muted=True)]
    answers.roster.checked()
    return [Text(f"Current file: {answers.roster_name}")]


def optimal_questions(views: Views[PlanState]) -> list[widgets.Widget]:
    """From the factors to the run sheet."""
    questions = {name: Number(DESIGN_LABELS[name], first) for name, first in OPTIMAL_NUMBERS.items()}
    numbers, progress = partial(_numbers, views, _OPTIMAL, questions), ProgressBar()

    def found(state: PlanState) -> list[Block]:
        design = state.search.checked()
        return page(design) if design else []

    def search(state: PlanState) -> PlanState:
        with progress.working("Searching") as advance:
            return state.searching(advance)

    models = [*((name.capitalize(), name) for name in MODELS), ("The terms that I name", "")]
    terms = views.text(_OPTIMAL.part("terms"), "Terms, such as oven*speed + speed^2 + resin")
    sizes = views.text(_OPTIMAL.part("sizes"), "Runs in each whole plot, or a list if they differ")
    exclude = field(
        widgets.Textarea,
        "Combinations that cannot be run, one to a line",
        placeholder="oven=190:200; resin=b",
        continuous_update=False,
    )
    return [
        row(
            views.text(_OPTIMAL.part("hard"), DESIGN_LABELS["whole_plot_factors"]),
            views.text(_OPTIMAL.part("easy"), DESIGN_LABELS["sub_plot_factors"]),
        ),
        Panel(Text(_SETTINGS, muted=True)),
        row(
            views.choice(_OPTIMAL.part("model"), "What should it estimate?", models),
            views.when(lambda s: not s.answers.optimal.model, terms),
            views.choice(_OPTIMAL.part("criterion"), "What matters most?", _AIMS),
        ),
        views.tick(_OPTIMAL.part("by_budget"), "Choose the size within a budget"),
        row(*numbers("whole_plots"), views.when(lambda s: not s.answers.optimal.by_budget, sizes), *numbers(*COSTS)),
        row(*numbers("effect", "residual_sd")),
        Fold(
            "Exclusions, the variance ratio and the seed",
            row(views.bound(_OPTIMAL.part("exclude"), exclude), *numbers("variance_ratio", "seed")),
        ),
        row(views.button("Find the design", search, main=True), progress),
        views.says(found, lambda s: s.search),
        views.when(lambda s: s.search.value, _outcome(views), *sheet_files(views, RUN_SHEET, lambda s: s.run_sheet)),
    ]


def _layout(views: Views[PlanState]) -> widgets.Widget:
    def choose(state: PlanState, layout: str) -> PlanState:
        if layout == TREATED_SHARES:
            return state.answering(treats_shares=True)
        return state.answering(treats_shares=False, factorial=replace(state.answers.factorial, layout=layout))

    return views.choice(Link(lambda s: s.answers.layout, choose), "Layout", named(EVERY_LAYOUT))


def _numbers(
    views: Views[PlanState], answers: Link[PlanState], questions: Mapping[str, Number], *names: str
) -> list[widgets.Widget]:
    """A control for each of these numbers, which is shown while the `answers` ask for it, and in their words."""

    def show(name: str, control: widgets.FloatText, state: PlanState) -> None:
        asked = answers.get(state).numbers_asked
        reveal(control, name in asked)
        control.description = control.tooltip = answers.get(state).labels[name]
        control.value = asked.get(name, control.value)

    controls = {name: field(widgets.FloatText, questions[name].label, step=questions[name].step) for name in names}
    return [
        views.bound(answers.part("numbers").entry(name), control, show=partial(show, name, control))
        for name, control in controls.items()
    ]


def _size_step(views: Views[PlanState], *questions: widgets.Widget) -> list[widgets.Widget]:
    """Step 2: the questions, and the plan's page."""
    progress, panel = ProgressBar(), Panel()

    def show(state: PlanState) -> None:
        with panel.catching(), progress.working("Working out the power"):
            planned = state.planning.attempt.checked()
            assert planned
            panel.show(*page(planned))

    # The heading does the work, ahead of the views that need the plan, so that its bar is on show meanwhile.
    heading = views.follow(row(title("2. Choose its size"), progress), show, lambda s: s.planning)
    return [heading, *questions, panel]


def _outcome(views: Views[PlanState]) -> widgets.Widget:
    return views.text(answer("outcome"), "Heading of the blank column for results")


def _seed(views: Views[PlanState]) -> widgets.Widget:
    return views.bound(answer("seed"), field(widgets.IntText, "Seed: the same one gives the same layout"))
