"""A factorial plus a control: factors that cross fully, but for one treatment with a level of its own in each."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._codes import code_column, combine
from sp_notebook.design._design import Design, Names, roles_of
from sp_notebook.reading._labels import label

_MERGEABLE = ("whole_plot_factors", "sub_plot_factors", "strip_factors", "sub_sub_plot_factors")


def lone_combination(combinations: Array) -> Array | None:
    """Of distinct rows of level codes, the only one that shares no level with any other."""
    alone = np.all([np.bincount(codes)[codes] == 1 for codes in combinations.T], axis=0)
    return combinations[alone][0] if alone.sum() == 1 and len(combinations) > 2 else None


@dataclass(frozen=True, eq=False)
class Merged:
    """Such factors as one. The control comes first, and then the factorial with its last factor changing fastest."""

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


def controls_in(frame: pd.DataFrame, design: Design) -> list[Merged]:
    """The stages whose factors make a factorial plus a control."""
    stages = [(role, names) for role in _MERGEABLE if len(names := getattr(design, role)) > 1 and not design.units]
    return [own for role, names in stages if (own := _merged(frame, role, names)) and own.name not in frame.columns]


def with_merged(frame: pd.DataFrame, design: Design, merged: list[Merged]) -> tuple[pd.DataFrame, Design]:
    """The table with a joint column for each of those, and the design that has it as a factor."""
    if not merged:
        return frame, design
    roles = roles_of(design) | {own.role: own.name for own in merged}
    return frame.assign(**{own.name: own.values for own in merged}), Design(**roles)


def _merged(frame: pd.DataFrame, role: str, names: Names) -> Merged | None:
    columns = [code_column(frame[name]) for name in names]
    sizes = [len(column.levels) for column in columns]
    if min(sizes) < 3:
        return None
    blank = np.all([column.codes < 0 for column in columns], axis=0)
    if any((column.codes[~blank] < 0).any() for column in columns):
        return None
    codes, count = combine([column.codes[~blank] for column in columns], sizes)
    if count != math.prod(size - 1 for size in sizes) + 1 or np.bincount(codes).min() < 2:
        return None
    first = np.unique(codes, return_index=True)[1]
    combinations = np.column_stack([column.codes[~blank][first] for column in columns])
    if (control := lone_combination(combinations)) is None:
        return None
    words = [[label(level) for level in column.levels] for column in columns]
    order = np.argsort((combinations != control).any(1), kind="stable")
    labels = [", ".join(own[code] for own, code in zip(words, row, strict=True)) for row in combinations[order]]
    if len({text.casefold() for text in labels}) < count:
        return None
    places = np.full(len(frame), -1)
    places[~blank] = np.argsort(order)[codes]
    levels = [own[:code] + own[code + 1 :] for own, code in zip(words, control, strict=True)]
    return Merged(role, names, levels, pd.Categorical.from_codes(places, labels, ordered=True))
