"""Recognise a sheet written by `randomize`, in any version of its format."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import Design
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.design._share_books import SHARE, TREATED, read_share_book
from sp_notebook.design._stages import (
    MARKER,
    PLAIN_VERSION,
    SHARES_VERSION,
    SINGLE,
    STAGES,
    SUB,
    WHOLE,
    Stage,
    read_marker,
    read_plain_marker,
)
from sp_notebook.detection._combinations import crosstab, determine, first_rows, groups, joint, proportional
from sp_notebook.detection._profile import Column, coded, names


def numbering(frame: pd.DataFrame) -> tuple[str, ...]:
    """The columns that number a field book's blocks and plots."""
    if MARKER not in frame:
        return FIELD_BOOK
    if design := read_share_book(frame):  # a roster's columns were filled in before the experiment
        roster = frame.columns[: frame.columns.get_loc(SHARE)] if frame.columns[-1] != TREATED else (SUB.column,)
        return tuple(name for name in frame.columns if name in (*roster, *design.block, *design.whole_plot))
    if plain := read_plain_marker(frame[MARKER].iloc[0], frame.columns):
        return (*plain[0].blocks, SINGLE.column)
    return ("block", *(s.column for s in STAGES if s.column in frame))


def read_field_book(frame: pd.DataFrame) -> tuple[Design, bool] | None:
    """The design, and whether it is certain. None unless the layout is as it was drawn."""
    stated = read_marker(frame[MARKER].iloc[0]) if MARKER in frame and len(frame) else None
    if stated and stated[0] > SHARES_VERSION:
        raise SplitPlotError(
            f"This field book is of version {stated[0]}, from a later release of sp_notebook. Upgrade, or give "
            "every role yourself."
        )
    if design := read_share_book(frame):
        return design, True
    if stated and stated[0] == PLAIN_VERSION:
        return _plain(frame)
    return (_marked(frame, stated[1]) if stated else None) or _unmarked(frame)


def _repeats_in_each(unit: Column, factors: list[Column]) -> bool:
    """Whether every group holds every combination of the factors, in the same numbers."""
    size = groups(*factors)
    if size < math.prod(factor.levels for factor in factors) or size * unit.levels > len(unit.codes):
        return False
    table = crosstab([unit], factors)
    return bool(table.all() and (table == table[0]).all())


def _unmarked(frame: pd.DataFrame) -> tuple[Design, bool] | None:
    """Version 1, which only the order of its columns gives away, so the sheet must be whole."""
    headings = list(frame.columns)
    if tuple(headings[:3]) != FIELD_BOOK or len(headings) < 6:
        return None
    block, plot, unit, *rest = coded(frame, headings[:-1][: 3 + _limits.FACTORS])
    if not (determine([plot], block) and groups(plot, unit) == len(frame) == plot.levels * unit.levels):
        return None
    split = next((at for at, column in enumerate(rest) if not determine([plot], column)), 0)
    whole = rest[:split]
    sub: list[Column] = []
    for column in rest[split:]:
        if column.levels < 2 or not _repeats_in_each(plot, [*sub, column]):
            break
        sub.append(column)
    if not (whole and sub and min(column.levels for column in whole) > 1 and _repeats_in_each(block, whole)):
        return None
    # Unevenly crossed whole-plot columns come from an unequal allocation, or from a covariate put among them.
    plots = first_rows(plot.codes, plot.levels)
    certain = all(proportional(crosstab(whole[:at], [whole[at]], plots)) for at in range(1, len(whole)))
    return Design(plot.name, names(whole), names(sub), block.name if block.levels > 1 else ()), certain


def _fits(factors: list[Column], unit: list[Column], above: list[Column]) -> bool:
    """Whether they stay the same in each `unit`, and some group of `above` holds every combination of them."""
    if min(factor.levels for factor in factors) < 2 or groups(*unit, *factors) > groups(*unit):
        return False
    (group, _), (cell, cells) = joint(above), joint([*above, *factors])
    return bool(np.bincount(group[first_rows(cell, cells)]).max() == math.prod(factor.levels for factor in factors))


def _marked(frame: pd.DataFrame, count: int) -> tuple[Design, bool] | None:
    """Version 2, with `count` factors. Rows may be missing or in any order, and columns added anywhere."""
    headings = list(frame.columns)
    if not {"block", WHOLE.column} <= {*headings}:
        return None
    columns = coded(frame, headings)
    block = columns[headings.index("block")]
    numbers = {stage: columns[headings.index(stage.column)] for stage in STAGES if stage.column in headings}
    if len(numbers) < 2 or groups(*numbers.values()) < len(frame):
        return None
    places = columns[headings.index(MARKER) + 1 : headings.index("block")]
    site = [column for column in places if _fits([column], [numbers[WHOLE]], [block])]
    count -= len(site) + sum(column.levels == 1 for column in places)  # the sheet may be one site's part
    above = {stage: [*site, block, *(numbers[s] for s in stage.inside if s in numbers)] for stage in numbers}

    def applied(stage: Stage, factors: list[Column]) -> bool:
        return _fits(factors, [*above[stage], numbers[stage]], above[stage])

    later = columns[max(map(headings.index, numbering(frame))) + 1 :]
    fitting = [(stage, c) for c in later if (stage := next((s for s in numbers if applied(s, [c])), None))]
    for start in range(len(fitting) - count + 1):
        run = fitting[start : start + count]
        stages = [(stage, [c for _, c in own]) for stage, own in groupby(run, key=lambda pair: pair[0])]
        if [stage for stage, _ in stages] == [*numbers] and all(applied(*pair) for pair in stages):
            roles = {stage.role: names(own) for stage, own in [(SUB, []), *stages]}
            return Design(WHOLE.column, block=block.name if block.levels > 1 else (), site=names(site), **roles), True
    return None


def _plain(frame: pd.DataFrame) -> tuple[Design, bool] | None:
    """Version 3, which names its factors. Rows may be missing or in any order, and columns added or moved anywhere."""
    stated = read_plain_marker(frame[MARKER].iloc[0], frame.columns)
    if not stated or frame[MARKER].nunique() > 1:
        return None
    layout, factors, sites = stated
    if not {*layout.blocks, SINGLE.column} <= {*frame.columns} or not frame[SINGLE.column].is_unique:
        return None
    if not (factors := _varying(frame, factors)):
        return None
    blocks = _varying(frame, layout.blocks)
    return Design(factors=factors, block=blocks[:1], crossed_block=blocks[1:], site=_varying(frame, sites)), True


def _varying(frame: pd.DataFrame, wanted: Sequence[str]) -> list[str]:
    """Those of the columns that have several levels. The sheet may be a part, such as one site's."""
    return [name for name in wanted if frame[name].nunique() > 1]
