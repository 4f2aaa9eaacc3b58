"""A figure as the bytes of a file."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCREEN_DPI, PRINT_DPI = 140, 300
_MOST_POINTS = 5_000  # more than these are pixels even in an SVG, which would otherwise run to megabytes


@contextmanager
def missing_glyphs_unremarked() -> Iterator[None]:
    """The user can see a missing character, and matplotlib would warn of it each time that it measured one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def figure_bytes(figure: Figure, kind: str = "png", dpi: int = PRINT_DPI) -> bytes:
    for ax in figure.axes if kind == "svg" else ():
        for line in ax.lines:
            line.set_rasterized(len(line.get_path()) > _MOST_POINTS)
        for points in ax.collections:
            points.set_rasterized(max(len(points.get_paths()), np.size(points.get_offsets()) // 2) > _MOST_POINTS)
    with missing_glyphs_unremarked():
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, facecolor="white")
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
