"""The numbers along a plot's axes: each complete in itself, and in the language that it was drawn in."""

from __future__ import annotations

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from sp_notebook.text._language import Language, current_language


class _Numbers(ScalarFormatter):
    """A power of ten goes with each number, and not at the end of the axis, where the title stands."""

    def __init__(self, language: Language) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-5, 9))
        self.language = language  # kept, since ticks are only worded when the figure is saved

    def __call__(self, x: float, pos: int | None = None) -> str:
        number = self.language.number(super().__call__(x, pos))
        return number + super().get_offset().removeprefix("1") if x else number

    def get_offset(self) -> str:
        return ""


def word_ticks(axes: Iterable[Axes]) -> None:
    """Words in this way every axis of these panels whose numbers matplotlib chooses."""
    for axis in (axis for ax in axes for axis in (ax.xaxis, ax.yaxis)):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_Numbers(current_language()))
