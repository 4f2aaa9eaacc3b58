"""The error for a file that can be read in several ways."""

from collections.abc import Mapping
from typing import Any

from sp_notebook._errors import SplitPlotError


class ChoiceNeeded(SplitPlotError):
    """An `option` of `read_table` settles it. `choices` says what each value means, for a message or a form."""

    def __init__(self, message: str, option: str = "", choices: Mapping[Any, str] | None = None) -> None:
        super().__init__(message)
        self.cause, self.option, self.choices = message, option, dict(choices or {})


class SpellingNeeded(SplitPlotError):
    """A rule turns on how numbers were written, and they were parsed in bulk. The file is then read cell by cell."""
