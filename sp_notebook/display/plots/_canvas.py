"""What all plots share: the figure, the colours and safe labels."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any, cast

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sp_notebook.display._blocks import Picture
from sp_notebook.display._images import PRINT_DPI, SCREEN_DPI, figure_bytes
from sp_notebook.display.formats import _html
from sp_notebook.display.formats._paper import printable

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#555555", "#B8A600")
MARKERS = "osD^vPX*"
GREY = "#777777"
METHOD_COLOURS = {
    "neyman": COLOURS[0],
    "completely_randomized": COLOURS[4],
    "glm": COLOURS[1],
    "mixed": COLOURS[2],
    "classical": COLOURS[3],
}
WIDTH = 9.4  # inches
_LONGEST_NAME = 200  # characters; anything longer is a remark, not a name

_FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Nirmala UI",
)


@cache
def style() -> dict[Any, Any]:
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
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-9, 12),  # numbers are written out, with no multiplier in the title's place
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
    return NotebookFigure(figsize=(width, height), layout="constrained")


def one_panel(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    ax = ax or new_figure(width, height).add_subplot()
    return cast(Figure, ax.figure), ax


def plain(text: object, most: int = 40) -> str:
    """A user's text as a label: cut in the middle if long, and never read as mathematics or hidden."""
    words = printable(" ".join(str(text).split()))
    if len(words) > most:
        words = f"{words[: most // 2]}…{words[-((most - 1) // 2) :]}"
    if words.startswith("_"):
        words = f" {words}"
    return words.replace("$", r"\$")


def whole(text: object) -> str:
    """A user's text as a label with all its words, for a caller that wraps it."""
    return plain(text, _LONGEST_NAME)


def distinct(texts: Sequence[str], most: int) -> list[str]:
    """Labels like `plain`'s, cut so that those that differ still do: at the words that all start with, if need be."""
    words = [text.split() for text in texts]
    shared = next((at for at, own in enumerate(zip(*words, strict=False)) if len({*own}) > 1), 0)
    mark = "…" if shared else ""
    rests = [mark + " ".join(own[shared:]) for own in words]
    first = [rests] if max(map(len, rests)) <= most < max(map(len, texts)) else []
    for choice in (*first, texts, [rest if len(rest) <= most else f"{rest[: most - 1]}…" for rest in rests], rests):
        if len({*(labels := [plain(text, most) for text in choice])}) == len({*texts}):
            return labels
    return [plain(rest, 3 * most) for rest in rests]


def uncut(texts: Sequence[str], width: int) -> list[str]:
    """Labels that keep every word, in as many lines of about `width` characters as they need."""
    longest_word = max(width * 3 // 2, 24)
    labels = []
    for text in distinct(texts, _LONGEST_NAME) if texts else ():
        lines = textwrap.wrap(text.replace(r"\$", "$"), width, break_long_words=False)
        labels.append(
            "\n".join(plain(part, longest_word) for line in lines for part in textwrap.wrap(line, longest_word))
        )
    return labels


def most_lines(labels: Sequence[str]) -> int:
    """The number of lines in the tallest of these labels."""
    return 1 + max(label.count("\n") for label in labels)
