"""The levels that a term's test covers when some treatments cannot be used (docs/methods.md, "Gaps")."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._contrasts import Term

#: For each factor, a 0/1 mask of its levels.
Kept = list[Array]


def tested_levels(usable: Array, shape: Sequence[int], term: Term) -> Kept | None:
    """Levels whose every combination is `usable` (T,), or None if the term's own factors cannot keep two each.

    As few treatments as possible are lost, unless that costs the term half of its contrasts. It then keeps all its own
    levels, and averages over fewer of the other factors'.
    """
    if usable.all():
        return [np.ones(levels) for levels in shape]
    kept = _complete_grid(usable, shape, [2 if axis in term else 1 for axis in range(len(shape))])
    if kept is None or 2 * contrast_count(kept, term) <= math.prod(shape[axis] - 1 for axis in term):
        return _complete_grid(usable, shape, [n if axis in term else 1 for axis, n in enumerate(shape)]) or kept
    return kept


def contrast_count(kept: Sequence[Array], term: Term) -> int:
    """The number of independent contrasts that a term has among these levels."""
    return math.prod(int(kept[axis].sum()) - 1 for axis in term)


def _complete_grid(usable: Array, shape: Sequence[int], fewest: Sequence[int]) -> Kept | None:
    """Drop levels one at a time, leaving each factor at least `fewest`, until every treatment is usable."""
    bad, axes = ~usable.reshape(shape), range(len(shape))
    kept = [np.ones(levels) for levels in shape]
    while bad.any():
        spare = [axis for axis in axes if kept[axis].sum() > fewest[axis]]
        if not spare:
            return None
        # Drop the level that clears the most bad treatments for the share of the design that it costs.
        gains = {axis: bad.sum(tuple(a for a in axes if a != axis)) * (kept[axis].sum() - 1) for axis in spare}
        axis = max(spare, key=lambda own: gains[own].max())
        level = int(gains[axis].argmax())
        kept[axis][level] = 0
        np.moveaxis(bad, axis, 0)[level] = False
    return kept
