"""The one door from a result to `display/`, opened only when something is shown."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _display() -> ModuleType:
    from sp_notebook import display

    return display


class Shown:
    """Gives a result its text and HTML forms, and the hooks for its plots and files."""

    def __repr__(self) -> str:
        return _display().as_text(self)

    def _repr_html_(self) -> str:
        return _display().as_html(self)

    def _draw(self, plot: str, *args: Any) -> Figure:
        return _display().draw(self, plot, *args)

    def _save(self, path: Any) -> Any:
        return _display().save(self, path)
