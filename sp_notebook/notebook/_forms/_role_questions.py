"""A question in plain words for each role that a column can have in a design."""

from dataclasses import replace
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS, PLAIN_LABELS
from sp_notebook.api._front_ends import Design, Names
from sp_notebook.notebook._forms._parts import Fold
from sp_notebook.notebook._forms._pickers import ColumnPicker, GroupsPicker
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views

# The label for a further answer, and what no answer means.
_USUAL = {
    "whole_plot_factors": ("Another whole-group treatment", "Choose…"),
    "sub_plot_factors": ("Another treatment varied inside", "None"),
    "whole_plot": ("Another column that does", "Choose…"),
    "block": ("Another column of blocks", "No blocks"),
}
_FURTHER = {
    "sub_sub_plot_factors": ("Another one", "No"),
    "strip_factors": ("Another one in strips", "No"),
    "repeated": ("Another column of times", "No"),
    "site": ("Another column of sites or years", "No"),
    "crossed_block": ("Another column of them", "None"),
    "incomplete_block": ("Another column of them", "No"),
    "units": ("With", "None"),
}
_PLAIN_USUAL = {"factors": ("Another treatment factor", "Choose…"), "block": _USUAL["block"]}
_PLAIN_FURTHER = {
    "crossed_block": _FURTHER["crossed_block"],
    "incomplete_block": _FURTHER["incomplete_block"],
    "site": _FURTHER["site"],
    "repeated": _FURTHER["repeated"],
    "whole_plot": ("Another column that does", "Each row is a plot"),
    "sub_plot_factors": ("Another treatment varied inside", "No"),
}


def role_questions(views: Views[State]) -> widgets.Box:
    """The questions that suit the design as it is answered: those of a plain trial, or those of a split one."""
    return views.anew(lambda s: s.asks_about_one_stage, lambda s: [_questions(views, s.asks_about_one_stage)])


def _questions(views: Views[State], plain: bool) -> widgets.VBox:
    """The less usual questions are folded away, unless they have an answer."""
    if plain:
        usual, further, asked = _PLAIN_USUAL, _PLAIN_FURTHER, PLAIN_LABELS
        more = "A Latin square, a lattice, sites, times, sub-samples or split plots"
    else:
        usual, further, asked = _USUAL, _FURTHER, LABELS
        more = "A third stage, strips, times, sites or a Latin square"
    pickers = {
        role: views.columns(_role(role, plain), asked[role], *labels, GroupsPicker if role == "units" else ColumnPicker)
        for role, labels in (usual | further).items()
    }
    shown, folded = widgets.VBox(), widgets.VBox()
    fold = Fold(more, folded)

    def arrange(state: State) -> None:
        if not fold.is_open:  # no question moves from under the pointer
            out = [picker for role, picker in pickers.items() if role in usual or getattr(state.answers.roles, role)]
            folded.children, shown.children = [picker for picker in pickers.values() if picker not in out], out

    return views.follow(widgets.VBox([shown, fold]), arrange)


def _role(role: str, plain: bool) -> Link[State]:
    def put(state: State, names: Names) -> State:
        design = state.answers.roles
        if plain and role == "sub_plot_factors":
            return state.answering(roles=_split_for(design, names))
        changed: dict[str, Any] = {"whole_plot_factors" if role == "factors" else role: names}
        return state.answering(roles=replace(design, **changed))

    return Link(lambda s: getattr(s.answers.roles, role), put)


def _split_for(design: Design, inside: Names) -> Design:
    """A plain design whose other treatments went on larger plots: in blocks, one of each to a block."""
    whole = tuple(name for name in design.factors if name not in inside)
    plot = design.site + design.block + whole if design.block else ()
    return replace(design, whole_plot=plot, whole_plot_factors=whole, sub_plot_factors=inside)
