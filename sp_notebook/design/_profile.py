"""What detection needs to know about each column: its groups, and the evidence for each role.

Evidence is in points, read like log-odds. Structure earns more than a name, and a name more than the
look of the labels.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sp_notebook.design._codes import code_column, compact
from sp_notebook.design._names import kind_of
from sp_notebook.inference._layout import Array
from sp_notebook.reading._labels import as_number, label
from sp_notebook.reading._outcomes import is_numeric

# Points from a name, for the roles: whole-plot factor, sub-plot factor, block, id of a whole plot.
_BY_NAME = {
    "": (0, 0, 0, 0),
    "position": (-4, -2.5, -3, -1.5),
    "plot": (-5, -5, -4, 2.5),
    "block": (-5, -6, 4, -0.5),
    "replicate": (-5, -6, 2.5, 1),
    "site": (-2, -2, 0.5, 0),
    "unit": (-2, -3, -0.5, 1.5),
    "covariate": (-2, -2, -1.5, -2),
    "outcome": (-1, -1, -3, -3),
    "outer": (2, 1.25, -3, -3),
    "inner": (0.5, 1.5, -1, -2),
    "treatment": (1.5, 1.5, -3, -3),
    "letter": (1, 1, -2, -2),
}
_TWO_LEVELS = [{"-", "+"}, {"-1", "1"}, {"-1", "0", "1"}, {"no", "yes"}, {"off", "on"}, {"low", "high"}]
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    codes: Array
    levels: int
    kind: str  # what the name suggests
    style: str  # what the labels suggest: counter, numbered, measure, setting or words
    numeric: bool
    whole: float
    sub: float
    block: float
    id: float
    balanced: bool  # every level has the same number of rows
    twins: list[str] = field(default_factory=list)  # other columns that group the rows in the same way

    def on_rows(self, rows: Array) -> Column:
        codes, distinct = compact(self.codes[rows])
        return replace(self, codes=codes, levels=len(distinct))


def _style(labels: list[str], levels: int) -> str:
    folded = {text.casefold() for text in labels}
    if folded in _TWO_LEVELS or folded & {"control", "none", "placebo", "untreated"}:
        return "setting"
    numbers = [value for text in labels if (value := as_number(text)) is not None]
    if len(numbers) == len(labels):
        if any(value % 1 for value in numbers):
            return "measure" if levels > 8 else "words"
        consecutive = max(numbers) - min(numbers) == len(numbers) - 1
        return "counter" if consecutive and (min(numbers) == 1 or levels > 2) else "words"
    if set(labels) == set(_ROMAN[:levels]) or all(re.fullmatch(r"(?i)(rep|blo?c?k?|r|b)[ _-]?\d+", t) for t in labels):
        return "counter"
    return "numbered" if all(text[-1].isdigit() for text in labels) else "words"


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
    style = _style([label(level) for level in coded.levels[:50]], levels) if len(coded.levels) else "words"
    kind = kind_of(name)
    whole, sub, block, unit = _BY_NAME[kind]
    treatment, counter = {
        "setting": (1.0, -3.0), "measure": (-2.0, -3.0), "words": (0.3, -0.5), "counter": (-0.2, 0.3),
    }.get(style, (0.0, 0.0))  # fmt: skip
    if kind in ("block", "replicate", "plot"):
        counter = max(counter, 0)
    balanced = len(codes) % levels == 0 and bool(np.ptp(np.bincount(codes)) == 0)
    return Column(
        name, codes, levels, kind, style, is_numeric(values),
        whole + treatment, sub + treatment, block + counter, unit + counter, balanced,
    )  # fmt: skip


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
