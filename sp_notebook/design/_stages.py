"""The stages of a randomisation, and the columns in which a field book numbers their units."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from sp_notebook.reading._labels import trimmed


@dataclass(frozen=True)
class Stage:
    """One role's treatments, shuffled over their own units inside each unit of the stages `inside`, or each block."""

    role: str
    column: str
    inside: tuple[Stage, ...] = ()

    @property
    def noun(self) -> str:
        """What one of its units is called."""
        return self.column.replace("_", "-" if self.inside else " ")


WHOLE = Stage("whole_plot_factors", "whole_plot")
SUB = Stage("sub_plot_factors", "sub_plot", (WHOLE,))
STRIP = Stage("strip_factors", "strip")
SUB_SUB = Stage("sub_sub_plot_factors", "sub_sub_plot", (WHOLE, SUB, STRIP))
STAGES = (WHOLE, SUB, STRIP, SUB_SUB)
#: The one stage of a plain design.
SINGLE = Stage("factors", "plot")


@dataclass(frozen=True)
class PlainLayout:
    """A way to arrange one size of plot, and the columns in which a field book numbers its blocks."""

    name: str
    blocks: tuple[str, ...]


COMPLETELY_RANDOMISED = PlainLayout("completely randomised", ())
RANDOMISED_BLOCKS = PlainLayout("randomised blocks", ("block",))
LATIN_SQUARE = PlainLayout("Latin square", ("row", "column"))
PLAIN_LAYOUTS = (COMPLETELY_RANDOMISED, RANDOMISED_BLOCKS, LATIN_SQUARE)

#: Version 1 of the field book has two stages at one site. Any other layout opens with this column.
MARKER = "field_book"
#: Version 2 is for any other design in stages, and version 3 for one size of plot.
STAGED_VERSION, PLAIN_VERSION = 2, 3
#: Version 4 is the run sheet of an optimal design, which numbers its rows in the column `RUN`.
RUN_SHEET_VERSION, RUN = 4, "run"
#: The latest is the list of assignments of a two-stage randomisation.
SHARES_VERSION = 5
_TIMES, _AT = " x ", " @ "


def plain_layout(blocked: bool, latin_square: bool) -> PlainLayout:
    """The layout that these two arguments of `plan` and `randomize` ask for."""
    if latin_square:
        return LATIN_SQUARE
    return RANDOMISED_BLOCKS if blocked else COMPLETELY_RANDOMISED


def marker(factors: int) -> str:
    """The marker of a book in stages. The count tells the factors from whatever columns are added later."""
    return f"v{STAGED_VERSION} ({factors} factors)"


def plain_marker(layout: PlainLayout, factors: Collection[str], sites: Collection[str]) -> str:
    """The marker of a plain book. It names the factors, since with one size of plot any column could pass for one."""
    names = _AT.join(_TIMES.join(map(_in_marker, own)) for own in (factors, sites) if own)
    return f"v{PLAIN_VERSION} {layout.name}: {names}"


def read_plain_marker(text: object, columns: Collection[str]) -> tuple[PlainLayout, list[str], list[str]] | None:
    """The layout, the factors and the sites of a plain book. None unless it names just columns that are there."""
    start, _, names = trimmed(str(text)).partition(": ")
    layout = next((own for own in PLAIN_LAYOUTS if start == f"v{PLAIN_VERSION} {own.name}"), None)
    before, _, after = names.rpartition(_AT)
    if layout and (factors := _columns_named(names, columns)):
        return layout, factors, []
    if layout and (factors := _columns_named(before, columns)) and (sites := _columns_named(after, columns)):
        return layout, factors, sites
    return None


def _in_marker(name: str) -> str:
    """A mark that stood in every row of a text file could pass for its delimiter."""
    return trimmed(re.sub("[,;|]", " ", name))


def _columns_named(text: str, columns: Collection[str]) -> list[str]:
    """The columns in a list such as 'variety x dose', or none if it names any other. A name may hold ' x ' too."""
    for name in sorted(columns, key=len, reverse=True):
        if text == _in_marker(name):
            return [name]
        start = _in_marker(name) + _TIMES
        if text.startswith(start) and (rest := _columns_named(text.removeprefix(start), {*columns} - {name})):
            return [name, *rest]
    return []


def read_marker(text: object) -> tuple[int, int] | None:
    """The version, and the number of factors, which later versions need not state."""
    found = re.fullmatch(r"v(\d{1,3})(?: \((\d{1,3}) factors\)| .*)?", str(text).strip())
    return (int(found[1]), int(found[2] or 0)) if found else None
