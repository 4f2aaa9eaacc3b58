"""A file that can be read in several ways: the errors that stop a reading, and the words that offer another."""

from collections.abc import Mapping
from typing import Any

from sp_notebook._audience import either, reader
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._message import Message


class ChoiceNeeded(SplitPlotError):
    """An `option` of `read_table` settles it. `choices` says what each value means, for a message or a form."""

    def __init__(self, message: str, option: str = "", choices: Mapping[Any, str] | None = None) -> None:
        super().__init__(message)
        self.cause, self.option, self.choices = message, option, dict(choices or {})


class SpellingNeeded(SplitPlotError):
    """A rule turns on how numbers were written, and they were parsed in bulk. The file is then read cell by cell."""


def way_out(option: str, value: Any) -> Message:
    """How the reader gives an option of `read_table` this value: as a keyword, as a flag, or in the form."""
    key = "reread.give_in_python" if reader() == "python" else "reread.give"  # only a magic takes it with the analysis
    return either(Message(key, setting=setting(option, value)), Message(f"reread.{option}"))
