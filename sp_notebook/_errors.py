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
    """A sentence about a result. A `serious` one bears on whether the numbers can be trusted."""

    serious: bool = False


def caution(text: str) -> Notice:
    """A serious notice: one that bears on whether the numbers can be trusted."""
    notice = Notice(text)
    notice.serious = True
    return notice
