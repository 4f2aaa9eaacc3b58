"""What detection needs to know about each column: how it groups the rows, and what it hints at."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sp_notebook.design._codes import code_column, combine, compact
from sp_notebook.detection._hints import hint_points, kind_of, style_of
from sp_notebook.inference._layout import Array
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import is_numeric


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    codes: Array
    levels: int
    kind: str  # what the name suggests
    style: str  # what the labels suggest: counter, numbered, measure, setting or words
    numeric: bool
    whole: float  # these four are the points of `hint_points`
    sub: float
    block: float
    id: float
    balanced: bool  # every level has the same number of rows
    twins: list[str] = field(default_factory=list)  # other columns that group the rows in the same way

    def on_rows(self, rows: Array) -> Column:
        codes, distinct = compact(self.codes[rows])
        return replace(self, codes=codes, levels=len(distinct))


def _is_measurement(values: pd.Series) -> bool:
    """A quick look that saves coding a long column of floats."""
    if len(values) < 5000 or values.dtype.kind != "f":
        return False
    sample = values.iloc[:: len(values) // 2000].dropna().to_numpy(float)
    return len(np.unique(sample)) > len(sample) / 2 and bool((sample % 1 != 0).any())


def profile(frame: pd.DataFrame, name: str, forced: bool) -> Column | None:
    """None for a column that cannot be part of the design, unless the user has `forced` a role on it."""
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
    style = style_of([label(level) for level in coded.levels[:50]], levels) if len(coded.levels) else "words"
    kind = kind_of(name)
    balanced = len(codes) % levels == 0 and bool(np.ptp(np.bincount(codes)) == 0)
    return Column(name, codes, levels, kind, style, is_numeric(values), *hint_points(kind, style), balanced)


def design_columns(frame: pd.DataFrame, names: Collection[str], forced: Collection[str]) -> list[Column]:
    """The columns that could have a role. An outcome by name is left out, unless it is laid out like a factor."""
    columns = []
    for name in names:
        column = profile(frame, name, name in forced)
        if column is None:
            continue
        measured = kind_of(name) == "outcome" and not (column.balanced and column.levels <= 6 and name not in "yY")
        if name in forced or not measured:
            columns.append(column)
    return columns


def stray_labels(frame: pd.DataFrame, columns: list[Column]) -> list[str]:
    """A sentence for each column where one row has a label of its own, and every other label is common."""
    out = []
    for column in columns:
        counts = np.bincount(column.codes)
        lone = counts == 1
        if lone.sum() == 1 < len(counts) and counts[~lone].min() >= 3 and np.ptp(counts[~lone]) <= 1:
            row = int(np.argmax(lone[column.codes]))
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
    """Equal for two codings exactly when they group the rows in the same way."""
    return examples(codes, groups).astype(np.int32)[codes].tobytes()


def merge_twins(columns: list[Column], forced: Collection[str]) -> list[Column]:
    """Of columns that repeat one another, keep the one with the most telling name and labels."""
    alike: dict[bytes, list[Column]] = {}
    for column in columns:
        alike.setdefault(fingerprint(column.codes, column.levels), []).append(column)
    kept = []
    for group in alike.values():
        best = max(group, key=lambda c: (c.kind != "position", max(c.whole, c.sub, c.block, c.id), not c.numeric))
        chosen = [column for column in group if column.name in forced] or [best]
        kept += [replace(column, twins=[c.name for c in group if c not in chosen]) for column in chosen]
    return kept


def joint(columns: Sequence[Column], rows: Array | slice = slice(None)) -> tuple[Array, int]:
    codes, size = combine([column.codes[rows] for column in columns], [column.levels for column in columns])
    return codes.astype(np.intp), size


def crosstab(first: Array, firsts: int, second: Array, seconds: int) -> Array:
    return np.bincount(first * seconds + second, minlength=firsts * seconds).reshape(firsts, seconds)


def proportional(table: Array) -> bool:
    return bool((table * table.sum() == np.outer(table.sum(1), table.sum(0))).all())
