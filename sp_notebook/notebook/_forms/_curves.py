"""The questions about doses: which factors get a curve and of what shape, and the two prices."""

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._form_curves import LETTERS, SIMPLEST, sold
from sp_notebook.display._blocks import Text
from sp_notebook.notebook._forms._parts import Panel, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views, answer, named

_PRICES = answer("prices")
_WAYS = [("Means with letters", LETTERS), ("The simplest curve that fits", SIMPLEST)]
_UNITS = (
    "Give both in one currency, for the units of your table: if nitrogen is in kg and yield in tonnes, the price of "
    "a kilogram and of a tonne. Left empty, they give the dose for the maximum."
)


def shape_choices(views: Views[State]) -> widgets.Box:
    """For each factor whose levels are numbers or dates, a choice between letters and the shapes of a curve."""

    def choice(state: State, name: str) -> widgets.Dropdown:
        put = answer("shown_as").entry(name, state.doses.usually(name)).put
        ways = [*_WAYS, *((f"A curve: {shape}", shape) for shape in state.doses.shapes(name))]
        return views.choice(Link(lambda s: s.doses.shown_as(name), put), f"Show '{name}' as", ways, "23em")

    return views.anew(
        lambda s: (s.doses.levels, s.doses.usual), lambda s: [choice(s, n) for n in s.doses.levels], row()
    )


def price_questions(views: Views[State]) -> widgets.VBox:
    """A fold with the two prices, which is there only while some dose has a curve."""

    def dose(state: State) -> str:
        return state.doses.priced(state.answers.prices)

    def trait(state: State) -> str:
        return sold(state.answers.prices, state.traits)

    def fields(state: State) -> list[widgets.Widget]:
        names = {"of_dose": dose(state), "of_trait": trait(state)}
        return [views.text(_PRICES.part(key), f"Price of one unit of '{own}'") for key, own in names.items()]

    which_dose = views.choice(_PRICES.part("dose", dose), "Which dose is bought?", lambda s: named(s.doses.doses))
    which_trait = views.choice(_PRICES.part("trait", trait), "Which trait is sold?", lambda s: named(s.traits))
    fold = views.fold(
        LABELS["price_ratio"],
        row(
            views.when(lambda s: len(s.doses.doses) > 1, which_dose),
            views.when(lambda s: len(s.traits) > 1, which_trait),
        ),
        views.anew(lambda s: (dose(s), trait(s)), fields, row()),
        Panel(Text(_UNITS, muted=True)),
        opens=lambda s: s.kept and bool(s.answers.prices.of_dose),
    )
    return views.when(lambda s: s.doses.doses and s.traits, fold)
