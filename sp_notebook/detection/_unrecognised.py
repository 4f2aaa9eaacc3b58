"""What a table looks like when no split-plot fits it."""

from __future__ import annotations

from itertools import combinations

from sp_notebook._words import counted, quoted
from sp_notebook.design._design import Design
from sp_notebook.detection._combinations import are_crossed
from sp_notebook.detection._hints import BLOCKS, SITES, UNLIKELY
from sp_notebook.detection._profile import Column, Roles, Set, determine, groups, names, spread_evenly

_MOST_TRIED = 8
_GROUPS = ("unit", "axis", "place", "day")


def plain_design(columns: list[Column], given: Roles) -> Design | None:
    """One size of plot: completely randomised, in blocks, or in a Latin square."""
    regular = [c for c in columns if c.even or c.kind in BLOCKS or c.whole > 1][:_MOST_TRIED]
    for three in combinations(regular, 3) if "block" not in given else ():
        if all(groups(*pair) == len(c.codes) == c.levels**2 for c in three for pair in combinations(three, 2)):
            factor = max(reversed(three), key=lambda c: (c.name in given.get("whole_plot_factors", ()), c.whole))
            rows, across = (column.name for column in three if column is not factor)
            return Design((rows, across), factor.name, (), rows, crossed_block=across)
    blocks = [c for c in columns if (c.name in given["block"] if "block" in given else c.kind in (*BLOCKS, *SITES))]
    block = tuple(c for c in blocks if not any(o.levels > c.levels and determine([o], c) for o in blocks))
    factors: Set = ()
    for column in sorted((c for c in regular if c not in blocks and c.whole > UNLIKELY), key=lambda c: -c.whole):
        more = (*factors, column)
        crossed = not factors or (are_crossed(more, groups(*more)) and spread_evenly(column, factors))
        if crossed and 2 * groups(*more) <= len(column.codes) + 2:
            factors = more
    if not factors:
        return None
    if not block and "block" not in given:  # subjects, litters or rows that each hold every treatment
        block = tuple(c for c in columns if c.kind in _GROUPS and spread_evenly(c, factors))[:1]
    block *= not any(determine(block, factor) for factor in factors)
    return Design((), names(c for c in columns if c in factors), (), names(block))


def what_instead(rows: int, columns: list[Column], design: Design | None) -> str:
    if design and design.crossed_block:
        return "It looks like a Latin square: one treatment factor, balanced over rows and columns."
    if len(columns) >= 2 or design:
        grouping = names([column for column in columns if column.balanced] or columns)
        return (
            f"{quoted(grouping)} group{'s' * (len(grouping) == 1)} the rows, but no grouping keeps one treatment fixed "
            "while another runs through its levels. That looks like a completely randomised or a randomised-block "
            "experiment."
        )
    return (
        f"It has {counted(rows, 'row')} and {counted(len(columns), 'column')} of repeated labels. A "
        "split-plot needs two treatment columns and one that identifies whole plots or blocks."
    )
