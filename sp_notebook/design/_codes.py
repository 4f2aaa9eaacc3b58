"""Columns as integer codes. Everything after `design/` works on these, and never on the frame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, nested
from sp_notebook.reading._labels import label
from sp_notebook.reading._spellings import distinct_labels, distinct_values
from sp_notebook.text._message import WordedNotice

_CHUNK = 1 << 16  # rows handled at a time, which keeps temporaries in cache and memory flat


@dataclass(frozen=True, eq=False)
class Coded:
    codes: Array  # -1 for a blank
    levels: Any  # a sequence of the values that occur
    blanks: bool = False
    ordered: bool = False
    notices: tuple[WordedNotice, ...] = ()


def code_type(levels: int) -> type[np.signedinteger[Any]]:
    """The narrowest of three integer types that can number so many levels."""
    return np.int8 if levels < 2**7 else np.int32 if levels < 2**31 else np.int64


def chunks(rows: int, least: int = 0) -> Iterator[slice]:
    """Slices that cover the rows a chunk at a time, each of at least `least` rows but the last."""
    step = max(_CHUNK, least)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def compact(values: Array) -> tuple[Array, Array]:
    """Codes 0, 1, ... for an integer array, and its distinct values in increasing order."""
    low, high = int(values.min()), int(values.max())
    if high - low > 4 * len(values) + 1000 or high >= 2**63:
        codes, distinct = pd.factorize(values, sort=True)
        return codes.astype(code_type(len(distinct))), distinct
    codes = np.empty(len(values), code_type(high - low + 1))
    np.subtract(values, low, out=codes, casting="unsafe", dtype=np.int64 if low else values.dtype)
    if high - low < 2:
        return codes, np.arange(low, high + 1)
    present = np.zeros(high - low + 1, bool)
    for rows in chunks(len(codes), len(present)):
        present[codes[rows]] = True
        if present.all():
            break
    distinct = np.flatnonzero(present) + low
    if len(distinct) < len(present):
        codes = (present.cumsum() - 1).astype(code_type(len(distinct)))[codes]
    return codes, distinct


def renumbered(values: Array) -> Array:
    """The codes of `compact`, in a type wide enough for arithmetic."""
    return compact(values)[0].astype(np.intp)


def a_row_of_each(codes: Array, count: int) -> Array:
    """(count,): for each code, the position of one of the rows that have it."""
    example = np.full(count, -1, code_type(len(codes)))
    for rows in chunks(len(codes), count):
        example[codes[rows]] = np.arange(rows.start, rows.stop)
        if example.min() >= 0:
            break
    return example


def combine(codes: Sequence[Array], sizes: Sequence[int]) -> tuple[Array, int]:
    """Codes for the combinations that occur, in sorted order, and how many there are."""
    joint, size = codes[0], sizes[0]
    for more, levels in zip(codes[1:], sizes[1:], strict=True):
        joint = joint.astype(code_type(size * levels + 1))
        joint *= levels
        joint += more
        joint, distinct = compact(joint)
        size = len(distinct)
    return joint, size


def code_column(column: pd.Series) -> Coded:
    """The column as codes and levels. Labels that differ only in padding or case are merged, with a notice."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "iu":
        return Coded(*compact(column.to_numpy()))
    ordered = False
    if isinstance(dtype, pd.CategoricalDtype):
        codes, used = compact(column.array.codes)
        if used[0] < 0:
            codes, used = codes - 1, used[1:]
        distinct, ordered = dtype.categories[used], bool(dtype.ordered)
    else:
        codes, distinct = distinct_values(column)
        codes = codes.astype(code_type(len(distinct)))

    notices: list[WordedNotice] = []
    levels, new_code = distinct_labels(str(column.name), distinct, codes, ordered, notices)
    if (new_code != np.arange(len(new_code))).any():
        codes = np.append(new_code, -1).astype(codes.dtype).take(codes)
    return Coded(codes, levels, bool(codes.min() < 0), ordered, tuple(notices))


def joint(names: Sequence[str], columns: Mapping[str, Coded]) -> tuple[Array, int]:
    """Codes for the combinations of the named columns that occur, and how many there are."""
    return combine([columns[name].codes for name in names], [len(columns[name].levels) for name in names])


def joined_column(names: Sequence[str], columns: Mapping[str, Coded]) -> Coded:
    """Several columns as one, whose levels are the combinations that occur."""
    codes = joint(names, columns)[0]
    examples = np.unique(codes, return_index=True)[1]
    levels = [", ".join(label(columns[name].levels[columns[name].codes[row]]) for name in names) for row in examples]
    return replace(columns[names[0]], codes=codes, levels=tuple(levels))


def distinct_units(groupings: Mapping[str, Array]) -> tuple[dict[str, Array], list[str]]:
    """The groupings that are a stratum of their own, the coarsest first; and the names of those that are the rows."""
    units: dict[str, Array] = {}
    of_rows = []
    for name, codes in sorted(((n, compact(own)[0]) for n, own in groupings.items()), key=lambda pair: pair[1].max()):
        if int(codes.max()) + 1 == len(codes):
            of_rows.append(name)
        elif not any(codes.max() == other.max() and nested(codes, other) for other in units.values()):
            units[name] = codes.astype(np.intp)
    return units, of_rows
