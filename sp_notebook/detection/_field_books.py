"""Recognise a sheet written by `randomize`, whose order of columns says what each one is."""

import math

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook.design._design import Design
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.detection._profile import Column, crosstab, examples, joint, profile, proportional


def _repeats_in_each(groups: Column, factors: list[Column]) -> bool:
    """Whether every group holds every combination of the factors, in the same numbers."""
    codes, size = joint(factors)
    if size < math.prod(factor.levels for factor in factors) or size * groups.levels > len(codes):
        return False
    table = crosstab(groups.codes.astype(np.intp), groups.levels, codes, size)
    return bool(table.all() and (table == table[0]).all())


def read_field_book(frame: pd.DataFrame) -> tuple[Design, bool] | None:
    """The design, and whether it is certain. None unless the sheet is whole and its layout untouched."""
    names = list(frame.columns)
    if tuple(names[:3]) != FIELD_BOOK or len(names) < 6:
        return None
    block, plot, unit, *rest = (
        column for name in names[:-1][: 3 + _limits.FACTORS] if (column := profile(frame, name, True))
    )
    if joint([block, plot])[1] != plot.levels or not joint([plot, unit])[1] == len(frame) == plot.levels * unit.levels:
        return None
    first = examples(plot.codes, plot.levels)
    split = next((at for at, column in enumerate(rest) if joint([plot, column])[1] > plot.levels), 0)
    whole = rest[:split]
    sub: list[Column] = []
    for column in rest[split:]:
        if column.levels < 2 or not _repeats_in_each(plot, [*sub, column]):
            break
        sub.append(column)
    if not (whole and sub and min(column.levels for column in whole) > 1 and _repeats_in_each(block, whole)):
        return None
    # Unevenly crossed whole-plot columns come from an unequal allocation, or from a covariate put among them.
    pairs = ((joint(whole[:at], first), joint([whole[at]], first)) for at in range(1, len(whole)))
    certain = all(proportional(crosstab(*before, *after)) for before, after in pairs)
    factors = ([column.name for column in part] for part in (whole, sub))
    return Design(plot.name, next(factors), next(factors), [block.name] * (block.levels > 1)), certain
