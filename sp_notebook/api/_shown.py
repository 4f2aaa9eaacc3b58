"""What every public result is: a record from the packages above, with its text, HTML and tables."""

from typing import Any, Generic, TypeVar

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._audience import Reader, read_by, reader
from sp_notebook.display._blocks import Block
from sp_notebook.display.formats import _html, _text
from sp_notebook.display.pages._page_of import page_of

R = TypeVar("R")


class Shown(Generic[R]):
    """Holds one record, and shows its page."""

    _reader: Reader = "python"
    _blocks: list[Block] | None = None  # kept, since a notebook asks for both the text and the HTML

    def __init__(self, record: R) -> None:
        self._record = record
        self._reader = "magic" if reader() == "magic" else "python"

    def _page(self) -> list[Block]:
        """A magic has returned by the time its result is shown, and its user still reads flags."""
        if self._blocks is None:
            with read_by(self._reader):
                self._blocks = page_of(self._record)
        return self._blocks

    def __repr__(self) -> str:
        return _text.render(self._page())

    def _repr_html_(self) -> str:
        return _html.cell_output(self._page())


def record_of(shown: Shown[R]) -> R:
    """The record behind a public result."""
    return shown._record  # noqa: SLF001


def is_magic(style: Any) -> bool:
    """Whether the `style` that a result's `code` was given asks for a magic line, and not for Python."""
    return _arguments.choice("style", style, ("python", "magic")) == "magic"


class FromRecord(Generic[R]):
    """An attribute of the record. Records are shared between results, so each result gets its own copy of a table."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, shown: Shown[Any], _: type) -> R:
        if shown is None:
            return self
        value = getattr(record_of(shown), self._name)
        return vars(shown).setdefault(self._name, value.copy() if isinstance(value, pd.DataFrame) else value)
