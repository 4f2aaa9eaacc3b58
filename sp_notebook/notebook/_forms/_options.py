"""The options of the analysis: its method, and folded away, the prices, the curves and the less usual ones."""

import ipywidgets as widgets

from sp_notebook.api._front_ends import method_labels
from sp_notebook.notebook._forms._curves import price_questions, shape_choices
from sp_notebook.notebook._forms._error_forms import error_questions
from sp_notebook.notebook._forms._parts import row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Views, answer, named
from sp_notebook.text._words import confidence

_ALPHAS = [(confidence(alpha), alpha) for alpha in (0.2, 0.1, 0.05, 0.01, 0.001)]
_WEIGHTS = [
    ("Count every row equally", "units"),
    ("Count every group equally", "plots"),
    ("Every row, exactly unbiased (Horvitz–Thompson)", "horvitz-thompson"),
]


def options(views: Views[State]) -> list[widgets.Widget]:
    """The controls for the options, of which a regression has only the confidence level."""

    def unless_regression(view: widgets.Widget) -> widgets.VBox:
        return views.when(lambda s: not s.answers.regression, view)

    def references(state: State) -> list[widgets.Dropdown]:
        return [
            views.choice(
                answer("reference").entry(name, usual), f"Compare the levels of '{name}' with", named(levels), "23em"
            )
            for name, (levels, usual) in _levels(state).items()
        ]

    method = views.choice(answer("method", lambda s: s.method.name), "Method of analysis", _methods, "34em")
    folded = views.fold(
        "Reference levels and other options",
        views.anew(_levels, references, row()),
        shape_choices(views),
        row(
            views.choice(answer("alpha"), "Confidence level", _ALPHAS, "10em"),
            unless_regression(views.choice(answer("weights"), "If groups differ in size", _WEIGHTS)),
        ),
        error_questions(views),
        views.tick(answer("regression"), "Fit a regression: for a fraction, a response surface or a single replicate"),
        opens=lambda s: s.kept,
    )
    return [unless_regression(method), price_questions(views), folded]


def _methods(state: State) -> list[tuple[str, str]]:
    labels = method_labels(in_full=True)
    return [(f"{text} (recommended)" if name == state.recommended else text, name) for name, text in labels.items()]


def _levels(state: State) -> dict[str, tuple[list[str], str]]:
    """By factor: its levels, and the usual reference."""
    return {name: ([f.labels[at] for at in f.order], f.labels[f.reference]) for name, f in state.factors.items()}
