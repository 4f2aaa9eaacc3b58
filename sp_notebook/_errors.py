"""The one error a user's mistake raises, and the notices that travel with a result."""

from __future__ import annotations


class SplitPlotError(ValueError):
    """A problem with the input. The message names the place and the way out."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows these lines in place of a traceback through our own code.
        return [f"SplitPlotError: {self}"]


class ReadingNotice(UserWarning):
    """`read_table` changed something while tidying a table."""


class Notice(str):
    """A sentence about a result. A `serious` one bears on whether the numbers can be trusted.

    This plain kind is in English, for a page alone. A report takes only a `WordedNotice`, which `noted` makes.
    """

    serious: bool = False
    opening: str = ""  # its first sentence or two, if the rest is detail


def caution(text: str, details: str = "") -> Notice:
    """A serious notice for a page alone. Its top has the `text`, and its notes have the `details` too."""
    notice = Notice(text + details)
    notice.serious, notice.opening = True, text
    return notice


def gist(message: str) -> str:
    """A notice or an error without its details, which include every line after the first."""
    return (getattr(message, "opening", "") or message).partition("\n")[0]
