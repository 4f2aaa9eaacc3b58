"""The way to the plots, which loads matplotlib only when one is drawn."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from sp_notebook.display._blocks import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(record: Any, plot: str, *args: Any, **options: Any) -> Figure:
    """The figure of a record that `plots/_catalogue.py` knows by the name `plot`."""
    from sp_notebook.display.plots import _catalogue

    return _catalogue.draw_named(record, plot, *args, **options)


def picture(record: Any, plot: str, description: str, *, captioned: bool = False, **options: Any) -> Picture:
    """The block for that figure, which is drawn only when it is shown."""
    return Picture(partial(draw, record, plot, **options), description, captioned=captioned)
