"""A question in plain words for each role that a column can have in a design."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._front_ends import Design
from sp_notebook.notebook._forms._parts import Fold
from sp_notebook.notebook._forms._pickers import ColumnPicker, GroupsPicker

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


class RoleQuestions(widgets.VBox):
    """The questions about further stages are folded away, unless the design that was filled in answers them."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._pickers: dict[str, Any] = {
            role: (GroupsPicker if role == "units" else ColumnPicker)(LABELS[role], *labels, on_change)
            for role, labels in (_USUAL | _FURTHER).items()
        }
        self._shown, self._folded = widgets.VBox(), widgets.VBox()
        super().__init__([self._shown, Fold("A third stage, strips, times, sites or a Latin square", self._folded)])

    @property
    def design(self) -> Design:
        return Design(**{role: picker.names for role, picker in self._pickers.items()})

    @property
    def untouched(self) -> bool:
        return not any(picker.names for picker in self._pickers.values())

    @property
    def unanswered(self) -> list[str]:
        """In a plain factorial each row can be a plot, so nothing need tell the plots apart."""
        needed = ["whole_plot_factors", *["whole_plot"] * ("factorial" not in self.design.kind)]
        return [LABELS[role] for role in needed if not self._pickers[role].names]

    def fill(self, columns: Sequence[str], design: Design | None) -> None:
        for role, picker in self._pickers.items():
            picker.fill(columns, getattr(design, role, ()))
        shown = [picker for role, picker in self._pickers.items() if role in _USUAL or picker.names]
        self._folded.children = [picker for picker in self._pickers.values() if picker not in shown]
        self._shown.children = shown
