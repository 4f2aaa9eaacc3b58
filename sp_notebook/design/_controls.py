"""A factorial plus a control or other extra treatments: factors that cross fully but for those."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook.design._codes import code_column, combine
from sp_notebook.design._design import TREATMENT_ROLES, Design, Names, has_one_stage, roles_of
from sp_notebook.reading._labels import label

_MOSTLY = 0.75  # of the combinations; where more occur, the rest are taken as gaps


def lone_combination(combinations: Array) -> Array | None:
    """Of distinct rows of level codes, the only one that shares no level with any other."""
    alone = np.all([np.bincount(codes)[codes] == 1 for codes in combinations.T], axis=0)
    return combinations[alone][0] if alone.sum() == 1 and len(combinations) > 2 else None


def factorial_core(combinations: Array) -> Array | None:
    """Of distinct rows of level codes, a mask of those that make a complete factorial, if they are most of them."""
    core = np.ones(len(combinations), bool)
    while 2 * core.sum() > len(core):
        counts = [np.bincount(codes) for codes in combinations[core].T]
        sizes = [np.count_nonzero(own) for own in counts]
        if math.prod(sizes) == core.sum():
            return core if min(sizes) > 1 else None
        # The level that meets the smallest share of the other factors' combinations goes first.
        shares = [np.where(own > 0, own * size, np.inf) for own, size in zip(counts, sizes, strict=True)]
        axis = int(np.argmin([own.min() for own in shares]))
        core &= combinations[:, axis] != shares[axis].argmin()
    return None


@dataclass(frozen=True, eq=False)
class Merged:
    """Such factors as one. The extras come first, and then the factorial with its last factor changing fastest."""

    role: str
    columns: Names
    levels: list[list[str]]  # of each column, in the factorial
    values: pd.Categorical

    @property
    def name(self) -> str:
        """The name of the joint column, such as 'source & dose'."""
        return " & ".join(self.columns)

    @property
    def labels(self) -> list[str]:
        """The joint levels, the control first."""
        return list(self.values.categories)

    @property
    def extras(self) -> list[str]:
        """The labels of the control, and of any other treatments outside the factorial."""
        return self.labels[: -math.prod(map(len, self.levels))]


def controls_in(frame: pd.DataFrame, design: Design) -> list[Merged]:
    """The stages whose factors must count as one. Only with one size of plot may there be more than a control."""
    stages = [role for role in TREATMENT_ROLES if len(getattr(design, role)) > 1 and not design.units]
    each = (_merged(frame, design, role) for role in stages)
    return [own for own in each if own and own.name not in frame.columns]


def with_merged(frame: pd.DataFrame, design: Design, merged: list[Merged]) -> tuple[pd.DataFrame, Design]:
    """The table with a joint column for each of those, and the design that has it as a factor."""
    if not merged:
        return frame, design
    roles = roles_of(design) | {own.role: own.name for own in merged}
    return frame.assign(**{own.name: own.values for own in merged}), Design(**roles)


def _merged(frame: pd.DataFrame, design: Design, role: str) -> Merged | None:
    names, any_extras = getattr(design, role), has_one_stage(design)
    columns = [code_column(frame[name]) for name in names]
    words = [[*(label(level) for level in column.levels), ""] for column in columns]  # a blank has the code -1
    if not any_extras and min(len(column.levels) for column in columns) < 3:
        return None
    rows = np.ones(len(frame), bool)
    if any(column.blanks for column in columns):  # a blank may stand for 'does not apply', but not in an empty row
        rows = frame[[*names, *design.block] if any_extras else [*names]].notna().any(axis=1).to_numpy()
    levels = [column.codes[rows].astype(np.intp) % len(own) for column, own in zip(columns, words, strict=True)]
    codes, count = combine(levels, [len(own) for own in words])
    every = math.prod(len(column.levels) + bool(column.blanks) for column in columns)
    if count == every or count > _limits.TREATMENTS or np.bincount(codes).min() < 2:
        return None
    first = np.unique(codes, return_index=True)[1]
    combinations = np.column_stack([own[first] for own in levels])
    if (core := factorial_core(combinations)) is None:
        return None
    blank = (combinations == [len(own) - 1 for own in words]).any(1)
    lone_control = (~core).sum() == 1 and lone_combination(combinations) is not None and not blank.any()
    more_than_gaps = blank.any() or count <= _MOSTLY * every
    if blank[core].any() or not (lone_control or (any_extras and more_than_gaps)):
        return None
    order = np.argsort(core, kind="stable")
    parts = ([own[code] for own, code in zip(words, row, strict=True)] for row in combinations[order])
    labels = [", ".join(filter(None, own)) or "(blank)" for own in parts]
    if len({text.casefold() for text in labels}) < count:
        return None
    places = np.full(len(frame), -1)
    places[rows] = np.argsort(order)[codes]
    crossed = [[own[code] for code in np.unique(used)] for own, used in zip(words, combinations[core].T, strict=True)]
    return Merged(role, names, crossed, pd.Categorical.from_codes(places, labels, ordered=True))
