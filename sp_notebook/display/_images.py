"""A figure as the bytes of a file."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
    """The figure as a file of that kind, on white."""
    for ax in figure.axes if kind == "svg" else ():
        for line in ax.lines:
            line.set_rasterized(len(line.get_path()) > _MOST_POINTS)
        for points in ax.collections:
            points.set_rasterized(max(len(points.get_paths()), np.size(points.get_offsets()) // 2) > _MOST_POINTS)
    with missing_glyphs_unremarked():
        if kind == "png":
            from sp_notebook.display._png import png_bytes  # it loads matplotlib

            return png_bytes(figure, dpi)
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, facecolor="white")
    return buffer.getvalue()


class FigureFiles:
    """The files of a figure. The figure itself is large, so it is drawn for each file and then let go."""

    def __init__(self, draw: Callable[[], Figure], dpi: int = PRINT_DPI) -> None:
        self._draw, self._dpi = draw, dpi
        self._inches: tuple[float, float] | None = None

    def _figure(self) -> Figure:
        figure = self._draw()
        self._inches = figure.get_figwidth(), figure.get_figheight()
        return figure

    @property
    def inches(self) -> tuple[float, float]:
        """Its width and height, which cost nothing once a file has been made."""
        if self._inches is None:
            self._figure()
        assert self._inches
        return self._inches

    @cached_property
    def png(self) -> bytes:
        return figure_bytes(self._figure(), "png", self._dpi)

    @cached_property
    def svg(self) -> bytes:
        return figure_bytes(self._figure(), "svg")
