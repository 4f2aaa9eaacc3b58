"""A figure as a PNG, made quickly and in little memory, since a report may have scores of them."""

from __future__ import annotations

import io
import zlib
from functools import lru_cache

from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure

_renderer = lru_cache(maxsize=2)(RendererAgg)


class _SharedCanvas(FigureCanvasAgg):
    """Figures of one size share a renderer, and with it the pixels and the texts that it has measured."""

    def get_renderer(self) -> RendererAgg:
        self.renderer = _renderer(*self.get_width_height(physical=True), self.figure.dpi)
        return self.renderer


def png_bytes(figure: Figure, dpi: int) -> bytes:
    """The pixels that `savefig` gives on white, without its rehearsal of the whole drawing."""
    own = {"canvas": figure.canvas, "dpi": figure.dpi, "facecolor": figure.get_facecolor()}
    try:
        figure.set(dpi=dpi, facecolor="white")
        # A plot is mostly runs of one colour, which this strategy packs quickly and small.
        _SharedCanvas(figure).print_png(buffer := io.BytesIO(), pil_kwargs={"compress_type": zlib.Z_RLE})
    finally:
        figure.set(**own)
    return buffer.getvalue()
