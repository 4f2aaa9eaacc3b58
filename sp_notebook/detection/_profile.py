"""What detection needs to know about each column: how it groups the rows, and what it hints at."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import code_column, combine, compact
from sp_notebook.design._names import names_occasions
from sp_notebook.detection._hints import (
    BLOCKS,
    SITES,
    are_blocks,
    are_times,
    hint_points,
    kind_if_numbered,
    kind_of,
    names_treatment,
    stage_of,
    style_of,
)
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import is_numeric

Roles = Mapping[str, tuple[str, ...]]

_BEYOND_CHANCE = 1e-3
_FEW_PLOTS = 8  # numbers that may restart in each block


@dataclass(frozen=True, eq=False)
class Column:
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
        return bool(few_lost or special.chdtr(self.levels - 1, self.counts.var() * self.levels / mean) < _BEYOND_CHANCE)

    @cached_property
    def stray_rows(self) -> Array:
        """The one or two rows with a label of their own, if the other labels are common and would be even with them."""
        lone = self.counts == 1
        common = self.counts[~lone]
        regular = len(common) > 1 and common.min() >= 3 and np.ptp(common) <= lone.sum() <= 2
        return np.flatnonzero(lone[self.codes]) if regular else np.zeros(0, np.intp)

    def on_rows(self, rows: Array) -> Column:
        codes, distinct = compact(self.codes[rows])
        return replace(self, codes=codes, levels=len(distinct))

    def taken_for(self, kind: str, doubted: bool = False) -> Column:
        """The same column with the hints of another kind of name."""
        whole, sub, block, unit = hint_points(kind, self.style, self.stage)
        return replace(self, kind=kind, whole=whole, sub=sub, block=block, id=unit, doubted=doubted)


Set = tuple[Column, ...]


def names(columns: Iterable[Column]) -> tuple[str, ...]:
    """The names of the columns, in their order."""
    return tuple(column.name for column in columns)


def _is_measurement(values: pd.Series) -> bool:
    """A quick look that saves coding a long column of floats."""
    if len(values) < 5000 or values.dtype.kind != "f":
        return False
    sample = values.iloc[:: len(values) // 2000].dropna().to_numpy(float)
    return len(np.unique(sample)) > len(sample) / 2 and bool((sample % 1 != 0).any())


def profile(frame: pd.DataFrame, name: str, forced: bool) -> Column | None:
    """A column's codes and hints. None if it cannot be part of the design, unless a role was `forced` on it."""
    values = frame[name]
    if not forced and _is_measurement(values):
        return None
    coded = code_column(values)
    codes, levels = coded.codes, len(coded.levels)
    if not forced and coded.blanks and np.mean(codes < 0) > 0.55:  # notes, or cells beside the table
        return None
    if coded.blanks:  # a blank may be a level that pandas misread; the analysis will ask about it
        codes, levels = np.where(codes < 0, levels, codes), levels + 1
    if not forced and not 1 < levels <= len(frame) / 1.6:
        return None
    labels = [label(level) for level in coded.levels[:50]]
    style, kind, stage = style_of(labels, levels) if labels else "words", kind_of(name), stage_of(name)
    if style in ("counter", "numbered") and kind in ("", "outcome", "position"):
        kind = kind_if_numbered(name) or kind
    if kind in ("", "variable") and labels and are_times(labels):
        kind = "time"
    elif kind in ("", "letter") and levels > 2 and are_blocks(labels):
        kind = "place"
    time, points = kind == "time" or names_occasions(name), hint_points(kind, style, stage)
    return Column(name, codes, levels, labels, is_numeric(values), style, kind, stage, time, *points)


def profiles(frame: pd.DataFrame, wanted: Iterable[str], forced: Collection[str]) -> list[Column]:
    """The profile of each of the wanted columns that could be part of the design."""
    return [column for name in wanted if (column := profile(frame, name, name in forced))]


def stray_labels(frame: pd.DataFrame, columns: list[Column]) -> list[str]:
    """A sentence for each row that has a label of its own, where every other label is common."""
    out = []
    for column in columns:
        for row in column.stray_rows:
            value = frame[column.name].iloc[row]
            what = "is blank" if pd.isna(value) else f"has the label '{label(value)}'"
            out.append(f"'{column.name}' {what} in row {frame.index[row]} only. If that is a slip, correct it first.")
    return out[:3]


def examples(codes: Array, groups: int) -> Array:
    """The first row of each group."""
    first = np.empty(groups, np.intp)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def fingerprint(codes: Array, groups: int) -> bytes:
    """A key that is equal for two codings exactly when they group the rows in the same way."""
    return examples(codes, groups).astype(np.int32)[codes].tobytes()


def merge_twins(columns: list[Column], forced: Collection[str]) -> list[Column]:
    """The columns, with those that repeat one another reduced to the one with the most telling name and labels.

    Plots that were numbered in the order of their treatment give way to it.
    """
    alike: dict[object, list[Column]] = {}
    starts = [(column.levels, pd.factorize(column.codes[:200])[0].tobytes()) for column in columns]
    for column, start in zip(columns, starts, strict=True):
        mark = fingerprint(column.codes, column.levels) if starts.count(start) > 1 else column
        alike.setdefault(mark, []).append(column)
    kept = []
    for group in alike.values():
        few = group[0].levels <= _FEW_PLOTS
        treatments = [c for c in group if few and (names_treatment(c.kind) or not (c.kind or c.numeric))]
        best = max([c for c in group if not (treatments and c.kind == "unit" and c.style == "counter")], key=_telling)
        if best.kind not in (*BLOCKS, *SITES) and not names_treatment(best.kind):  # such as the field of each year
            best = next((column for column in group if column.kind in SITES), best)
        chosen = [column for column in group if column.name in forced] or [best]
        twins = names(column for column in group if column not in chosen)
        kept += [replace(column, twins=twins) if twins else column for column in chosen]
    return kept


def _telling(column: Column) -> tuple[bool, float, bool]:
    """A column that only numbers a stage's plots gives way to the treatment that it repeats."""
    numbering = column.kind in ("position", "axis", column.stage or None)
    return not numbering, max(column.whole, column.sub, column.block, column.id), not column.numeric


def joint(columns: Sequence[Column], rows: Array | slice = slice(None)) -> tuple[Array, int]:
    """Each row's combination of the columns as a code, and the number of combinations."""
    codes, size = combine([column.codes[rows] for column in columns], [column.levels for column in columns])
    return codes.astype(np.intp), size


def together(columns: Sequence[Column]) -> Column:
    """One column for their combinations, to be used many times."""
    codes, size = joint(columns)
    return replace(columns[0], codes=codes, levels=size)


def groups(*columns: Column) -> int:
    """How many combinations of their levels occur."""
    return combine([c.codes for c in columns], [c.levels for c in columns])[1] if columns else 1


def determine(columns: Sequence[Column], other: Column) -> bool:
    """Whether `other` stays the same in each combination of the columns."""
    return groups(*columns, other) == groups(*columns)


def crosstab(first: Array, firsts: int, second: Array, seconds: int) -> Array:
    """(firsts, seconds): how often each pair of codes occurs."""
    return np.bincount(first * seconds + second, minlength=firsts * seconds).reshape(firsts, seconds)


def proportional(table: Array) -> bool:
    """Whether all the rows of a table of counts have the same proportions."""
    return bool((table * table.sum() == np.outer(table.sum(1), table.sum(0))).all())


def spread_evenly(column: Column, over: Sequence[Column]) -> bool:
    """Whether its levels fall in the groups of `over` as evenly as only a plan makes them."""
    codes, size = joint(over)
    if size < 2 or size * column.levels > 1.3 * len(codes):
        return False
    table = crosstab(codes, size, column.codes, column.levels)
    expected = np.outer(table.sum(1), table.sum(0)) / len(codes)
    misfit = ratio((table - expected) ** 2, expected).sum()
    lost_rows = table.max() == 1 and table.mean() >= 0.9
    return bool(lost_rows or special.chdtr((size - 1) * (column.levels - 1), misfit) < _BEYOND_CHANCE)
