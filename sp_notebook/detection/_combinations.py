"""How several columns group the rows together, and whether they cross as a plan would make them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import combine
from sp_notebook.design._controls import lone_combination
from sp_notebook.detection._profile import BEYOND_CHANCE, Column, Set

_MOSTLY = 0.75
_ALL = slice(None)


def joint(columns: Sequence[Column], rows: Array | slice = _ALL) -> tuple[Array, int]:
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


def first_rows(codes: Array, size: int) -> Array:
    """The first row that has each code."""
    first = np.empty(size, np.intp)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def runs(codes: Array) -> int:
    """How many unbroken runs of one code the rows make."""
    return int(np.count_nonzero(codes[1:] != codes[:-1])) + 1


def fingerprint(codes: Array, size: int) -> bytes:
    """A key that is equal for two codings exactly when they group the rows in the same way."""
    return first_rows(codes, size).astype(np.int32)[codes].tobytes()


def pair_counts(first: Array, firsts: int, second: Array, seconds: int) -> Array:
    """(firsts, seconds): how often each pair of codes occurs."""
    return np.bincount(first * seconds + second, minlength=firsts * seconds).reshape(firsts, seconds)


def crosstab(first: Sequence[Column], second: Sequence[Column], rows: Array | slice = _ALL) -> Array:
    """How many of the rows have each combination of `first` with each combination of `second`."""
    return pair_counts(*joint(first, rows), *joint(second, rows))


def proportional(table: Array) -> bool:
    """Whether all the rows of a table of counts have the same proportions."""
    return bool((table * table.sum() == np.outer(table.sum(1), table.sum(0))).all())


def spread_evenly(column: Column, over: Sequence[Column]) -> bool:
    """Whether its levels fall in the groups of `over` as evenly as only a plan makes them."""
    codes, size = joint(over)
    if size < 2 or size * column.levels > 1.3 * len(codes):
        return False
    table = pair_counts(codes, size, column.codes, column.levels)
    expected = np.outer(table.sum(1), table.sum(0)) / len(codes)
    misfit = ratio((table - expected) ** 2, expected).sum()
    lost_rows = table.max() == 1 and table.mean() >= 0.9
    return bool(lost_rows or special.chdtr((size - 1) * (column.levels - 1), misfit) < BEYOND_CHANCE)


def occurring(factors: Set, rows: Array | slice = _ALL) -> Array:
    """(combinations, factors): the level codes of each combination."""
    first = first_rows(*joint(factors, rows))
    return np.column_stack([factor.codes[rows][first] for factor in factors])


def are_crossed(factors: Set, count: int, rows: Array | slice = _ALL) -> bool:
    """Whether their `count` combinations are all, nearly all, or a factorial plus a control."""
    every = math.prod(factor.levels for factor in factors)
    if count == every:
        return True
    if count > _MOSTLY * every:
        return not any(joint(pair, rows)[1] == pair[0].levels for pair in permutations(factors, 2))
    beside_control = math.prod(factor.levels - 1 for factor in factors)
    return count == beside_control + 1 and lone_combination(occurring(factors, rows)) is not None
