"""What all plots share: the style, the colours, the figure and its panels."""

from __future__ import annotations

import math
from functools import cache
from typing import Any, cast

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from sp_notebook.display._blocks import Picture
from sp_notebook.display._images import PRINT_DPI, SCREEN_DPI, figure_bytes
from sp_notebook.display.formats import _html
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#555555", "#B8A600")
MARKERS = "osD^vPX*"
GREY = "#777777"
WIDTH, PRINTED_WIDTH = 9.4, 6.3  # inches: of a notebook's output, and of the text of a printed page
_METHODS = (NEYMAN.name, "glm", MIXED.name, CLASSICAL.name, COMPLETELY_RANDOMIZED.name)  # in the order of the colours

_FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Nirmala UI",
)


@cache
def style() -> dict[Any, Any]:
    """The settings of matplotlib under which every plot is made."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        "text.usetex": False,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # matplotlib would otherwise measure every tick again to place each title
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "legend.frameon": False,
    }


class NotebookFigure(Figure):
    """Shows itself once in a notebook, with no help from pyplot, and follows a dark theme."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/html": _html.cell_output([Picture(lambda: self, str(self.get_label() or "Plot"))])}

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, dpi=SCREEN_DPI)

    def savefig(self, fname: Any, **options: Any) -> None:
        """At the resolution that journals ask for, unless given another."""
        super().savefig(fname, **{"dpi": PRINT_DPI, **options})


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this size in inches, which makes room for its labels when it is drawn."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def figure_of(ax: Axes) -> Figure:
    """The figure that holds these axes."""
    return cast(Figure, ax.figure)


def one_panel(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """The axes that the user gave, or else new ones in a figure of this size; and their figure."""
    ax = ax or new_figure(width, height).add_subplot()
    return figure_of(ax), ax


def grid(place: Figure | SubFigure, count: int, columns: int, **sharing: Any) -> list[Axes]:
    """So many panels, in rows of at most `columns`. `sharing` is matplotlib's `sharex` and `sharey`."""
    axes = place.subplots(math.ceil(count / columns), min(count, columns), squeeze=False, **sharing).ravel()
    for unused in axes[count:]:
        unused.remove()
    return list(axes[:count])


def series_look(index: int) -> dict[str, Any]:
    """The colour and the marker of one of several series. When the colours come round again, the markers differ."""
    rounds, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "marker": MARKERS[(colour + rounds) % len(MARKERS)]}


def method_colour(name: str) -> str:
    """The colour that a method has in every plot. A method that is not listed takes the next one."""
    return COLOURS[_METHODS.index(name) if name in _METHODS else len(_METHODS)]
