"""Propose ways of grouping the rows into whole plots, and collect the readings of each.

Every single column is tried as an id. Combinations come from a short list of the likeliest columns, so the
work grows with the number of columns and not with its powers.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from sp_notebook.design._codes import combine
from sp_notebook.detection._grouping import Grouping
from sp_notebook.detection._profile import Column, fingerprint, joint, merge_twins
from sp_notebook.detection._readings import Reading, Roles, readings_of
from sp_notebook.inference._layout import Array

_LARGE = 12_000  # rows; past this the search runs on a sample of whole groups
_SHORT_LIST = 9
_LONGEST_KEY = 4


def search(columns: list[Column], given: Roles, coordinates: list[Array]) -> list[Reading]:
    """All readings, best first."""
    if not columns:
        return []
    rows = len(columns[0].codes)
    readings = _search_sampled(columns, given) if rows > _LARGE else None
    if readings is None:
        readings = _search(columns, given, coordinates, _SHORT_LIST if rows <= _LARGE else 6)
    # Between equals, the finer whole plots: those are what the fastest-changing column runs through.
    return sorted(readings, key=lambda reading: (-round(reading.points, 6), -reading.whole_plots))


def _search_sampled(columns: list[Column], given: Roles) -> list[Reading] | None:
    """Search some groups of a likely id, and accept the answer if it rests on that id and holds throughout."""
    named = [column for column in columns if column.name in given.get("whole_plot", ())]
    anchors = sorted(named or columns, key=lambda c: (c.levels < 20, -max(c.id, c.block), not c.balanced, -c.levels))
    by_name, rows = {column.name: column for column in columns}, len(columns[0].codes)
    for anchor in anchors[:6]:
        groups = max(40, anchor.levels * 4000 // rows)
        if groups >= anchor.levels:
            continue
        chosen = np.zeros(anchor.levels, bool)
        chosen[np.random.default_rng(0).choice(anchor.levels, groups, replace=False)] = True
        kept = np.flatnonzero(chosen[anchor.codes])
        sample = [column.on_rows(kept) for column in columns]
        readings = _search([c for c in sample if c.levels > 1 or c.name in given], given, [], 5)
        if not readings:
            continue
        best = max(readings, key=lambda reading: reading.points).design
        key = [by_name[name] for name in best.whole_plot]
        if anchor in key:
            plots = joint(key)[1]
            if joint([*key, *(by_name[name] for name in best.whole_plot_factors)])[1] <= 1.05 * plots:
                return readings
    return None


def _search(columns: list[Column], given: Roles, coordinates: list[Array], short_list: int) -> list[Reading]:
    columns = merge_twins(columns, {name for names in given.values() for name in names})
    matrix = np.array([column.codes for column in columns])
    readings: list[Reading] = []
    for plot, plots, parts in _groupings(columns, given, short_list):
        if parts > 1 and any(reading.certain and reading.whole_plots >= 30 for reading in readings[:50]):
            break  # so many whole plots under one id leave no room for another reading
        grouping = Grouping(plot, plots, columns, coordinates)
        grouping.sort_columns(matrix, given.get("whole_plot_factors", ()) if "whole_plot" in given else ())
        if len(grouping.constant) > 1 or "whole_plot" in given:
            readings += readings_of(grouping, given)
    return readings


def _promise(column: Column) -> float:
    """How likely a column is to be part of the design, from its name and how even its counts are."""
    counts = np.bincount(column.codes)
    even = special.chdtr(column.levels - 1, counts.var() * column.levels / counts.mean()) < 1e-3
    named = max(column.whole, column.sub, column.block, column.id)
    return named + 2 * (column.balanced or even) + 1 / column.levels


def _groupings(columns: list[Column], given: Roles, short_list: int) -> Iterator[tuple[Array, int, int]]:
    """Distinct groupings of the rows: the codes, the number of groups, and the columns it took."""
    if "whole_plot" in given:
        yield *joint([column for column in columns if column.name in given["whole_plot"]]), 1
        return
    rows = len(columns[0].codes)
    allowed = [column for column in columns if column.name not in given.get("sub_plot_factors", ())]
    seen = {fingerprint(column.codes, column.levels) for column in allowed}
    for column in allowed:
        if column.levels >= 3:
            yield column.codes.astype(np.intp), column.levels, 1

    named = given.get("whole_plot_factors", ()) + given.get("block", ())
    pool = sorted(allowed, key=lambda column: (column.name not in named, -_promise(column)))[:short_list]
    frontier = [(column.codes, column.levels, place) for place, column in enumerate(pool)]
    for parts in range(2, max(_LONGEST_KEY, len(named) + 1) + 1):
        grown = []
        for codes, groups, last in frontier:
            for place, column in enumerate(pool[last + 1 :], last + 1):
                plot, plots = combine([codes, column.codes], [groups, column.levels])
                # A column that splits only a few groups is a typing slip, not another level of nesting.
                if not 1.3 * max(groups, column.levels) <= plots <= rows / 1.6:
                    continue
                grown.append((plot, plots, place))
                if (mark := fingerprint(plot, plots)) not in seen:
                    seen.add(mark)
                    yield plot.astype(np.intp), plots, parts
        frontier = grown
