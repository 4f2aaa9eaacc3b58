"""Text, HTML, plots and files for results. `Shown` calls these four functions; each loads only what it needs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_text(shown: Any) -> str:
    from sp_notebook.display import _pages, _text

    return _text.render(_pages.page(shown))


def as_html(shown: Any) -> str:
    from sp_notebook.display import _html, _pages

    return _html.render(_pages.page(shown))


def draw(shown: Any, plot: str, *args: Any) -> Figure:
    from sp_notebook.display._plots import _catalogue

    return _catalogue.draw(shown, plot, *args)


def save(result: Any, path: Any) -> Path:
    from sp_notebook.display import _export

    return _export.save(result, path)
