"""The tabs of the results, and the controls of those that have any."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as widgets

from sp_notebook.api import _form_analysis, _front_ends
from sp_notebook.api._form_analysis import POOLED, Pages, stem
from sp_notebook.api._front_ends import page
from sp_notebook.api._result import Result
from sp_notebook.api._shown import Shown
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display.formats._files import file_name
from sp_notebook.notebook._forms._parts import Panel, ProgressBar, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, focus, named

OPTIONS, LETTERS = "Change the scale or the letters", "Letters by"
_SEED = 0
_METHODS: dict[str, Callable[[Result, Callable[[float], None]], Shown[Any]]] = {
    "Three methods side by side": lambda result, _: result.compare_methods(),
    "Mixed model": lambda result, _: result.mixed_model(),
    "Classical analysis of variance": lambda result, _: _form_analysis.anova(result),
    "Randomisation test": lambda result, advance: result.randomization_test(seed=_SEED, progress=advance),
}
_KINDS = [
    ("Every pair of levels", "pairs"),
    ("Each level with the reference", "control"),
    ("Trend over ordered levels", "trend"),
]
#: Each with the kinds of comparison that it suits, the safest of the usual ones first.
_ADJUSTMENTS = {
    "tukey": ("Tukey's method", ["pairs"]),
    "dunnett": ("Dunnett's method", ["control"]),
    "holm": ("Holm's method", ["pairs", "control", "trend"]),
    "bonferroni": ("Bonferroni's method", ["pairs", "control", "trend"]),
    "fdr": ("False discovery rate", ["pairs", "control", "trend"]),
    "duncan": ("Duncan's method", ["pairs"]),
    "scott-knott": ("Scott–Knott groups", ["pairs"]),
    "lsd": ("Nothing (LSD)", ["pairs", "control", "trend"]),
}


class _Comparison(NamedTuple):
    result: Result
    factor: str
    by: str | None
    kind: str
    adjust: Any
    letters: bool


def adjustments(state: State, kind: str | None = None) -> list[tuple[str, str]]:
    """Those that the method of the results allows, for one `kind` of comparison or for any."""
    pooled = state.result is not None and _front_ends.method_named(state.result.method).model_based
    suited = ((text, name) for name, (text, kinds) in _ADJUSTMENTS.items() if kind in (None, *kinds))
    return [(text, name) for text, name in suited if pooled or name not in POOLED]


def trait_on_show(state: State) -> str | None:
    """None while all the traits are."""
    return state.focus.trait if state.analysed and state.focus.trait in state.analysed.results else None


def result_tabs(views: Views[State], progress: ProgressBar) -> widgets.Box:
    """A tab is worked out when it is first opened, and the open one stays open from one result to the next."""

    def titles(state: State) -> list[str]:
        return list(_pages(state, progress.advance))

    def tab(title: str, is_open: Callable[[State], bool]) -> widgets.Widget:
        panel = Panel()

        def show(state: State) -> None:
            assert state.analysed is not None
            name = stem(state.examined.table, trait_on_show(state) or state.analysed.subject)
            panel.figures = f"{name}-{file_name(title.lower())}"
            panel.show(Text("Working on it…", muted=True))
            with panel.catching(), progress.working(title):
                panel.show(*_pages(state, progress.advance)[title]())

        def asked(state: State) -> tuple[Any, ...]:
            own = {"Comparisons": _comparison, "Other methods": _other_method}.get(title)
            return state.analysed, trait_on_show(state), own and own(state)

        return views.when(is_open, *_controls(views, title), views.follow(panel, show, asked))

    def tabs(state: State) -> list[widgets.Widget]:
        names = titles(state)

        def place(state: State) -> int:
            return names.index(state.focus.tab) if state.focus.tab in names else 0

        def is_open(at: int, state: State) -> bool:
            return place(state) == at

        opened = Link[State](place, lambda s, at: focus("tab").put(s, names[at or 0]))
        boxes = [widgets.VBox([tab(title, partial(is_open, at))]) for at, title in enumerate(names)]
        return [views.bound(opened, widgets.Tab(boxes, titles=names), "selected_index")]

    return views.anew(titles, tabs)


def _pages(state: State, advance: Callable[[float], None]) -> Pages:
    analysed, trait, result = state.analysed, trait_on_show(state), state.result
    assert analysed is not None
    if result is None or (trait is None and state.has_several_traits):
        return analysed.pages(None)
    return analysed.pages(trait) | {
        "Comparisons": lambda: _comparisons_page(_comparison(state)),
        "Diagnostics": lambda: page(result.diagnose()),
        "Coverage": lambda: page(result.coverage(seed=_SEED, progress=advance)),
        "Other methods": lambda: page(_METHODS[_other_method(state)](result, advance)),
    }


def _controls(views: Views[State], title: str) -> list[widgets.Widget]:
    def link(name: str) -> Link[State]:
        return focus(name, lambda s: getattr(_comparison(s), name))

    def factors(state: State) -> list[tuple[str, Any]]:
        return named(_front_ends.factors(_comparison(state).result))

    if title == "Other methods":
        return [views.choice(focus("other_method", _other_method), "Which method?", named(_METHODS))]
    if title != "Comparisons":
        return []
    others = [("Nothing: overall", None)]
    return [
        row(
            views.choice(link("factor"), "Compare the levels of", factors, "14em"),
            views.choice(link("by"), "Separately for each", lambda s: others + factors(s), "14em"),
            views.choice(link("kind"), "Which comparisons?", _kinds, "17em"),
            views.when(lambda s: _comparison(s).kind == "pairs", views.tick(link("letters"), "Show letter groups")),
        ),
        Panel(Text(f"The allowance for many comparisons is chosen above, under '{OPTIONS}'.", muted=True)),
    ]


def _other_method(state: State) -> str:
    return state.focus.other_method or next(iter(_METHODS))


def _kinds(state: State) -> list[tuple[str, str]]:
    """Pairs come with letters, so they are compared only as the tables compare them."""
    return _KINDS if "pairs" in _ADJUSTMENTS[state.traits_analysed.adjust][1] else _KINDS[1:]


def _comparison(state: State) -> _Comparison:
    """What was chosen, as far as it suits the result on show."""
    assert state.result is not None
    chosen, factors = state.focus, list(_front_ends.factors(state.result))
    factor = _among(chosen.factor, [factors[-1], *factors])
    kind = _among(chosen.kind, [name for _, name in _kinds(state)])
    adjust = _among(state.traits_analysed.adjust, [name for _, name in adjustments(state, kind)])
    by = chosen.by if chosen.by in factors and chosen.by != factor else None
    return _Comparison(state.result, factor, by, kind, adjust, chosen.letters and kind == "pairs")


def _among(chosen: str | None, possible: list[str]) -> str:
    return chosen if chosen is not None and chosen in possible else possible[0]


def _comparisons_page(asked: _Comparison) -> list[Block]:
    result, name, by, kind, adjust, letters = asked
    if kind == "trend":
        return page(result.trend(name, by=by, adjust=adjust))
    factor = _front_ends.factors(result)[name]
    control = factor.labels[factor.reference] if kind == "control" else None
    return _form_analysis.comparisons_page(result.compare(name, by=by, control=control, adjust=adjust, letters=letters))
