"""The stages of a randomisation, and the columns in which a field book numbers their units."""

from __future__ import annotations

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """One role's treatments, shuffled over their own units inside each unit of the stages `inside`, or each block."""

    role: str
    column: str
    inside: tuple[Stage, ...] = ()

    @property
    def noun(self) -> str:
        return self.column.replace("_", "-" if self.inside else " ")


WHOLE = Stage("whole_plot_factors", "whole_plot")
SUB = Stage("sub_plot_factors", "sub_plot", (WHOLE,))
STRIP = Stage("strip_factors", "strip")
SUB_SUB = Stage("sub_sub_plot_factors", "sub_sub_plot", (WHOLE, SUB, STRIP))
STAGES = (WHOLE, SUB, STRIP, SUB_SUB)

#: Version 1 of the field book has two stages at one site. Any other layout opens with this column.
MARKER = "field_book"
VERSION = 2


def marker(factors: int) -> str:
    """The count tells the factors from whatever columns are added later."""
    return f"v{VERSION} ({factors} factors)"


def read_marker(text: object) -> tuple[int, int] | None:
    """The version, and the number of factors, which later versions need not state."""
    found = re.fullmatch(r"v(\d{1,3})(?: \((\d{1,3}) factors\)| .*)?", str(text).strip())
    return (int(found[1]), int(found[2] or 0)) if found else None
