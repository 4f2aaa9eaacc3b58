"""A figure as the bytes of a file."""

from __future__ import annotations

import io
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCREEN_DPI, PRINT_DPI = 140, 300


def figure_bytes(figure: Figure, kind: str = "png", dpi: int = PRINT_DPI) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white")
    return buffer.getvalue()


@dataclass(frozen=True, eq=False)
class FigureFiles:
    figure: Figure
    dpi: int = PRINT_DPI

    @property
    def inches(self) -> tuple[float, float]:
        return self.figure.get_figwidth(), self.figure.get_figheight()

    @cached_property
    def png(self) -> bytes:
        content = figure_bytes(self.figure, "png", self.dpi)
        type(self.figure.canvas)(self.figure)  # a fresh canvas lets go of the pixels, which are many
        return content

    @cached_property
    def svg(self) -> bytes:
        return figure_bytes(self.figure, "svg")
