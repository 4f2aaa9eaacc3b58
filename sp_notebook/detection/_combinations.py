"""Which combinations of some factors' levels a table holds."""

from __future__ import annotations

import math
from itertools import permutations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._controls import lone_combination
from sp_notebook.detection._profile import Set, examples, joint

_MOSTLY = 0.75


def occurring(factors: Set, rows: Array | slice = slice(None)) -> Array:
    """(combinations, factors): the level codes of each combination."""
    first = examples(*joint(factors, rows))
    return np.column_stack([factor.codes[rows][first] for factor in factors])


def are_crossed(factors: Set, count: int, rows: Array | slice = slice(None)) -> bool:
    """Whether their `count` combinations are all, nearly all, or a factorial plus a control."""
    every = math.prod(factor.levels for factor in factors)
    if count == every:
        return True
    if count > _MOSTLY * every:
        return not any(joint(pair, rows)[1] == pair[0].levels for pair in permutations(factors, 2))
    beside_control = math.prod(factor.levels - 1 for factor in factors)
    return count == beside_control + 1 and lone_combination(occurring(factors, rows)) is not None
