"""What detection needs to know about each column: how it groups the rows, and what it hints at."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook.design._codes import code_column, compact
from sp_notebook.design._names import names_occasions
from sp_notebook.detection._hints import (
    are_blocks,
    are_times,
    hint_points,
    kind_if_numbered,
    kind_of,
    stage_of,
    style_of,
)
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import is_numeric

Roles = Mapping[str, tuple[str, ...]]

BEYOND_CHANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Column:
    """A column that could be part of the design. A blank counts as a level."""

    name: str
    codes: Array
    levels: int
    labels: list[str]  # the first few
    numeric: bool
    style: str  # what the labels suggest: counter, numbered, measure, setting or words
    kind: str  # what the name suggests
    stage: str  # the stage that it is named for
    time: bool  # whether its name or its labels suggest times of measurement
    whole: float  # these four are the points of `hint_points`
    sub: float
    block: float
    id: float
    doubted: bool = False  # its name speaks against a treatment, and was overruled
    twins: tuple[str, ...] = ()  # other columns that group the rows in the same way

    @cached_property
    def counts(self) -> Array:
        """The number of rows at each level."""
        return np.bincount(self.codes, minlength=self.levels)

    @property
    def balanced(self) -> bool:
        """Whether every level has the same number of rows."""
        return len(self.codes) % self.levels == 0 and bool(np.ptp(self.counts) == 0)

    @property
    def only_numbers(self) -> bool:
        """Whether its labels do no more than count: 1, 2, 3 or B1, B2, B3."""
        return self.style in ("counter", "numbered")

    @property
    def treatment(self) -> float:
        """Points from its name and labels, as a treatment on one size of plot. A soil or a storage day is one."""
        worded = self.kind in ("covariate", "property") and not self.numeric
        return max(self.whole, 0) if worded or (self.kind == "day" and self.style != "counter") else self.whole

    @cached_property
    def even(self) -> bool:
        """Whether it is balanced but for lost rows or slips, or more nearly so than chance would have it."""
        if len(self.stray_rows) and len(self.codes) >= 8 * len(self.stray_rows) + 4:
            return True
        mean = self.counts.mean()
        few_lost = len(self.codes) <= 200 and self.counts.max() - mean <= min(2, mean / 10)
        return bool(few_lost or special.chdtr(self.levels - 1, self.counts.var() * self.levels / mean) < BEYOND_CHANCE)

    @cached_property
    def stray_rows(self) -> Array:
        """The one or two rows with a label of their own, if the other labels are common and would be even with them."""
        lone = self.counts == 1
        common = self.counts[~lone]
        regular = len(common) > 1 and common.min() >= 3 and np.ptp(common) <= lone.sum() <= 2
        return np.flatnonzero(lone[self.codes]) if regular else np.zeros(0, np.intp)

    def on_rows(self, rows: Array) -> Column:
        """The same column in a part of the table."""
        codes, distinct = compact(self.codes[rows])
        return replace(self, codes=codes, levels=len(distinct))

    def taken_for(self, kind: str, doubted: bool = False) -> Column:
        """The same column with the hints of another kind of name."""
        whole, sub, block, unit = hint_points(kind, self.style, self.stage)
        return replace(self, kind=kind, whole=whole, sub=sub, block=block, id=unit, doubted=doubted)


#: The columns that have one role.
Set = tuple[Column, ...]


def names(columns: Iterable[Column]) -> tuple[str, ...]:
    """The names of the columns, in their order."""
    return tuple(column.name for column in columns)


def with_twins(columns: Iterable[Column]) -> frozenset[str]:
    """The names of the columns, and of those that repeat them."""
    return frozenset(name for column in columns for name in (column.name, *column.twins))


def named(wanted: Sequence[str], among: Sequence[Column]) -> Set:
    """The columns with these names, in that order. Empty unless all of them are there."""
    by_name = {column.name: column for column in among}
    return tuple(by_name[name] for name in wanted) if by_name.keys() >= {*wanted} else ()


def all_given(roles: Roles) -> set[str]:
    """The names of the columns that have any of the roles."""
    return {name for role, own in roles.items() if role != "units" for name in own}


def _is_measurement(values: pd.Series) -> bool:
    """A quick look that saves coding a column of floats. Single precision ignores the noise of arithmetic."""
    if values.dtype.kind != "f":
        return False
    sample = sample_of(values).to_numpy(float)
    if len(values) >= 5000:
        return len(np.unique(sample)) > len(sample) / 2 and bool((sample % 1 != 0).any())
    with np.errstate(over="ignore"):
        return len(np.unique(sample.astype(np.float32))) > len(values) / 1.6


def sample_of(values: pd.Series) -> pd.Series:
    """The values that are not blank: of a long column, those in about 2,000 evenly spaced rows."""
    sample = values.iloc[:: len(values) // 2000] if len(values) >= 4000 else values
    return sample.dropna() if sample.array.isna().any() else sample


def _profile(frame: pd.DataFrame, name: str, forced: bool) -> Column | None:
    """A column's codes and hints. None if it cannot be part of the design, unless a role was `forced` on it."""
    values = frame[name]
    if not forced and _is_measurement(values):
        return None
    own = code_column(values)
    codes, levels = own.codes, len(own.levels)
    if not forced and own.blanks and np.mean(codes < 0) > 0.55:  # notes, or cells beside the table
        return None
    if own.blanks:  # a blank may be a level that pandas misread; the analysis will ask about it
        codes, levels = np.where(codes < 0, levels, codes), levels + 1
    if not forced and not 1 < levels <= len(frame) / 1.6:
        return None
    labels = [label(level) for level in own.levels[:50]]
    style, kind, stage = style_of(labels, levels) if labels else "words", kind_of(name), stage_of(name)
    if style in ("counter", "numbered") and kind in ("", "outcome", "position"):
        kind = kind_if_numbered(name) or kind
    if kind in ("", "variable") and labels and are_times(labels):
        kind = "time"
    elif kind in ("", "letter") and levels > 2 and are_blocks(labels):
        kind = "place"
    time, points = kind == "time" or names_occasions(name), hint_points(kind, style, stage)
    return Column(name, codes, levels, labels, is_numeric(values), style, kind, stage, time, *points)


def profiles(frame: pd.DataFrame, wanted: Iterable[str], forced: Collection[str] = ()) -> list[Column]:
    """The profile of each of the wanted columns that could be part of the design, or that is `forced` to be."""
    return [column for name in wanted if (column := _profile(frame, name, name in forced))]


def coded(frame: pd.DataFrame, wanted: Iterable[str]) -> list[Column]:
    """The profile of every one of the wanted columns."""
    return profiles(frame, wanted, forced=frame.columns)
