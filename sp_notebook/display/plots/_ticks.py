"""The numbers along a plot's axes, in the language that it was drawn in."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from sp_notebook.text._language import Language, current_language


class _Numbers(ScalarFormatter):
    """Keeps its language, since ticks are only worded when the figure is saved."""

    def __init__(self, language: Language) -> None:
        super().__init__()
        self.language = language

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.language.number(super().__call__(x, pos))


def localise_ticks(figure: Figure) -> Figure:
    """The figure, with the current language's decimal mark on every axis whose numbers matplotlib chooses."""
    language = current_language()
    if language.decimal_mark != ".":
        for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            if type(axis.get_major_formatter()) is ScalarFormatter:
                axis.set_major_formatter(_Numbers(language))
    return figure
