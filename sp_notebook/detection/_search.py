"""Propose ways of grouping the rows into whole plots, and collect the readings of each.

Every single column is tried as an id. Combinations come from a short list of the likeliest columns, so the
work grows with the number of columns and not with its powers.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._codes import combine
from sp_notebook.detection._columns import merge_twins
from sp_notebook.detection._combinations import crosstab, fingerprint, first_rows, joint, proportional
from sp_notebook.detection._grouping import Grouping
from sp_notebook.detection._hints import SITES
from sp_notebook.detection._profile import Column, Roles, Set, all_given, named, names
from sp_notebook.detection._readings import Reading, readings_of

_LARGE = 12_000  # rows
_SAMPLE = 4_000
_MANY = 20  # levels
_SHORT_LIST = 9
_LONGEST_KEY = 5


def search(columns: list[Column], given: Roles, coordinates: Set = ()) -> list[Reading]:
    """Every reading with two stages that agrees with the roles given, best first."""
    if not columns:
        return []
    matrix = np.array([column.codes for column in columns])

    def read(plot: Array, plots: int) -> Iterator[Reading]:
        grouping = Grouping(plot.astype(np.intp, copy=False), plots, columns, coordinates)
        grouping.sort_columns(matrix, given.get("whole_plot_factors", ()) if "whole_plot" in given else ())
        if len(grouping.constant) > 1 or "whole_plot" in given:
            yield from readings_of(grouping, given)

    if "whole_plot" in given:
        readings = list(read(*joint([column for column in columns if column.name in given["whole_plot"]])))
    else:
        allowed = [column for column in columns if column.name not in given.get("sub_plot_factors", ())]
        readings = [reading for c in allowed if c.levels >= 3 for reading in read(c.codes, c.levels)]
        if sure := [reading for reading in readings if reading.certain and reading.key.grouping.plots >= 30]:
            # So many whole plots under one id leave room for another reading only among planned columns.
            best = max(sure, key=lambda reading: reading.points)
            constant, laid_out = {*best.key.grouping.constant}, {*best.laid_out, *best.inside.factors}
            allowed = [c for c in allowed if c.kind or c in laid_out or (c.even and c in constant)]
            if len({*allowed} - constant) < 2:
                allowed = []
        readings += [reading for grouping in _combined(allowed, given) for reading in read(*grouping)]
    # Between equals, the finer whole plots: those are what the fastest-changing column runs through.
    return sorted(readings, key=lambda reading: (-round(reading.points, 6), -reading.key.grouping.plots))


def _promise(column: Column) -> float:
    """How likely a column is to be part of the design, from its name and how even its counts are."""
    return max(column.whole, column.sub, column.block, column.id) + 2 * column.even + 1 / column.levels


def _combined(columns: list[Column], given: Roles) -> Iterator[tuple[Array, int]]:
    """The distinct groupings that take several columns: their codes, and the number of groups."""
    first = given.get("whole_plot_factors", ()) + given.get("block", ())
    pool = sorted(columns, key=lambda column: (column.name not in first, -_promise(column)))[:_SHORT_LIST]
    seen = {fingerprint(column.codes, column.levels) for column in columns if column.levels >= 3}
    sites = sum(column.kind in SITES for column in pool)
    frontier = [(column.codes, column.levels, place) for place, column in enumerate(pool)]
    for _ in range(1, max(min(3 + max(sites, 1), _LONGEST_KEY), len(first) + 1)):
        grown = []
        for codes, size, last in frontier:
            for place, column in enumerate(pool[last + 1 :], last + 1):
                plot, plots = combine([codes, column.codes], [size, column.levels])
                # A column that splits only a few groups is a typing slip, not another level of nesting.
                if not 1.3 * max(size, column.levels) <= plots <= len(plot) / 1.6:
                    continue
                grown.append((plot, plots, place))
                if (mark := fingerprint(plot, plots)) not in seen:
                    seen.add(mark)
                    yield plot, plots
        frontier = grown


def without_noise(columns: list[Column], given: Roles) -> list[Column]:
    """The columns, less for a long or wide table the unnamed ones that fall at random in a sample of its groups.

    The sample settles nothing else: it would break up blocks, so the search still runs on every row.
    """
    forced = all_given(given)
    doubtful = {c for c in columns if not (c.kind or c.name in forced or c.levels >= _MANY)}
    large = any(len(column.codes) > _LARGE and not column.balanced for column in doubtful)
    if not large and sum(not column.balanced for column in doubtful) <= _SHORT_LIST:
        return columns
    anchors = [c for c in columns if c.name in given.get("whole_plot", ())] or columns
    for anchor in sorted((c for c in anchors if c.levels >= _MANY), key=lambda c: -max(c.id, c.block))[:4]:
        kept = _some_groups(anchor.codes, anchor.levels) if large else None
        sample = columns if kept is None else [column.on_rows(kept) for column in columns]
        sample = merge_twins([own for own in sample if own.levels > 1 or own.name in forced], forced)
        best = next(iter(search(sample, {"whole_plot": (anchor.name,), **given})), None)
        if large and not (best and best.certain):
            best = next(iter(search(sample, given)), None)
        if best is None or anchor.name not in best.plot_level or not (large or best.certain):
            continue
        plots = first_rows(*joint(named(names(best.key.columns), columns)))
        arms = named(names(best.arms.factors), columns)
        level, structural = best.plot_level, best.structural
        constant = (c for c in doubtful if c.name in level)
        even = {c for c in constant if c.balanced or proportional(crosstab(arms, [c], plots))}
        return [c for c in columns if c not in doubtful or c in even or c.name in structural]
    return columns


def _some_groups(codes: Array, size: int) -> Array:
    """The rows of a fixed sample of the groups."""
    chosen = np.zeros(size, bool)
    chosen[np.random.default_rng(0).permutation(size)[: max(40, size * _SAMPLE // len(codes))]] = True
    return np.flatnonzero(chosen[codes])
