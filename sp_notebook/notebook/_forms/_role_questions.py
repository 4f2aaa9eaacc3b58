"""A question in plain words for each role that a column can have in a design."""

from dataclasses import replace

import ipywidgets as widgets

from sp_notebook._audience import LABELS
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
    "units": ("With", "None"),
}


def role_questions(views: Views) -> widgets.VBox:
    """The questions about further stages are folded away, unless they have an answer."""
    pickers = {
        role: views.columns(_role(role), LABELS[role], *labels, GroupsPicker if role == "units" else ColumnPicker)
        for role, labels in (_USUAL | _FURTHER).items()
    }
    shown, folded = widgets.VBox(), widgets.VBox()
    fold = Fold("A third stage, strips, times, sites or a Latin square", folded)

    def arrange(state: State) -> None:
        if not fold.is_open:  # no question moves from under the pointer
            out = [picker for role, picker in pickers.items() if role in _USUAL or getattr(state.answers.roles, role)]
            folded.children, shown.children = [picker for picker in pickers.values() if picker not in out], out

    return views.follow(widgets.VBox([shown, fold]), arrange)


def _role(role: str) -> Link:
    return Link(
        lambda s: getattr(s.answers.roles, role),
        lambda s, names: s.answering(roles=replace(s.answers.roles, **{role: names})),
    )
