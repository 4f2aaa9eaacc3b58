"""The columns that could have a role, with their names overruled where the layout speaks against them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from sp_notebook.design._names import kinds_of, words_of
from sp_notebook.detection._combinations import determine, fingerprint, groups, runs, spread_evenly
from sp_notebook.detection._hints import (
    BLOCKS,
    COVARIATES,
    PLOT_IDS,
    SITES,
    STAGES,
    UNLIKELY,
    are_blocks,
    names_layout,
    names_treatment,
)
from sp_notebook.detection._profile import Column, Roles, names
from sp_notebook.reading._labels import as_number

_FEW_LEVELS = 8
_FEW_PLOTS = 8  # numbers that may restart in each block
_MOST_TRIED = 12
# What a column is taken for when the user has given it one of these roles.
_GIVEN = {
    "site": ("site", ""),
    "repeated": ("time", ""),
    "crossed_block": ("axis", ""),
    "incomplete_block": ("block", ""),
    "strip_factors": ("treatment", "strip"),
    "sub_sub_plot_factors": ("treatment", "sub_sub_plot"),
}


def design_columns(columns: list[Column], given: Roles, forced: Collection[str]) -> list[Column]:
    """The columns that could have a role: no copies, and no outcomes by name unless they are laid out like a factor."""
    columns = [c.taken_for("treatment") if _is_dose(c) or _is_spacing(c, columns) else c for c in columns]
    ids = [c for c in columns if c.kind in (*BLOCKS, *PLOT_IDS)][:3]

    def planned(column: Column) -> bool:
        few = column.levels <= _FEW_LEVELS and column.name not in ("y", "Y")
        return few and (
            column.balanced or len(column.stray_rows) > 0 or any(spread_evenly(column, [own]) for own in ids)
        )

    columns = merge_twins([c for c in columns if c.kind != "outcome" or c.name in forced or planned(c)], forced)
    columns = [c for c in columns if c.name in forced or not _is_worked_out(c, columns)]
    crossed = _crossed(columns) if any(_may_be_misnamed(column) for column in columns) else []
    roles = {name: _GIVEN[role] for role, own in given.items() if role in _GIVEN for name in own}

    def reconsidered(column: Column) -> Column:
        if column.name in roles:
            kind, stage = roles[column.name]
            return replace(column, stage=stage, time=kind == "time").taken_for(kind)
        if column.kind in ("site", "place") and column.name not in forced and _lies_inside_units(column, columns):
            return column.taken_for("", doubted=True)
        if column.kind in STAGES and column in crossed and _holds_treatment(column, columns, crossed, ids):
            return column.taken_for("treatment")
        if column.kind not in STAGES and column in crossed and _may_be_misnamed(column):
            return column.taken_for("", doubted=column.kind != "outcome" and column.style != "setting")
        return column

    return [reconsidered(column) for column in columns]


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


def _is_dose(column: Column) -> bool:
    """A rate that was measured does not have a few values, each about equally often."""
    return column.kind == "outcome" and "rate" in kinds_of(column.name) and column.levels <= _FEW_LEVELS and column.even


def _is_spacing(column: Column, columns: list[Column]) -> bool:
    """A lone 'row' of 15 and 30, or of narrow and wide, is a treatment: positions in a field run on without gaps."""
    if column.kind != "axis" or column.only_numbers or column.levels > 5 or not column.even:
        return False
    lettered = all(len(text) == 1 for text in column.labels) and not column.numeric
    steps = np.diff([as_number(text) or 0 for text in column.labels]) if column.numeric else np.zeros(0)
    alone = sum(own.kind == "axis" and own.levels <= column.levels for own in columns) == 1
    return alone and not lettered and not (steps == 1).any() and not are_blocks(column.labels)


def _lies_inside_units(site: Column, columns: list[Column]) -> bool:
    """Whether a column named for sites holds places in each greenhouse, tree or patient, and not repeats of the trial.

    The same ids then come at every 'site' with the same treatment, which separate randomisations would not give.
    """
    if any(c.kind in BLOCKS for c in columns) or runs(site.codes) <= 2 * site.levels:
        return False
    for unit in (c for c in columns if c.levels >= 4 and c is not site and not names_treatment(c.kind)):
        fixed = [c for c in columns if 2 * c.levels <= unit.levels and c.whole > UNLIKELY and determine([unit], c)]
        if fixed and groups(*fixed) < unit.levels and groups(unit, site) >= 0.8 * unit.levels * site.levels:
            return True
    return False


def _is_worked_out(column: Column, columns: list[Column]) -> bool:
    """'x1sq' beside 'x1': named after a column that settles it."""
    if not column.numeric or column.levels > _FEW_LEVELS or names_layout(column.kind):
        return False
    sources = (c for c in columns if c.numeric and column.levels < c.levels <= _FEW_LEVELS and c.name in column.name)
    return any(determine([source], column) for source in sources)


def _may_be_misnamed(column: Column) -> bool:
    """A treatment can be called 'main_plot', 'soil', 'rate', 'pot size' or 'trayT'."""
    if column.kind in ("unit", "position"):
        worded = column.style in ("words", "setting") and column.levels <= _FEW_LEVELS
        return worded and (len(words_of(column.name)) > 1 or column.style == "setting")
    return column.kind in (*STAGES, *COVARIATES) or (column.kind in ("outcome", "total") and column.style != "counter")


def _crossed(columns: list[Column]) -> list[Column]:
    """As many columns as all cross one another evenly, as blocks and treatments do. The likelier have first claim."""
    pool = [c for c in columns if c.kind in BLOCKS or c.sub > -2 or _may_be_misnamed(c)]
    pool = sorted(pool, key=lambda c: (c.kind not in BLOCKS, not c.even, -c.sub))[:_MOST_TRIED]
    found: list[Column] = []
    for column in pool:
        parts = [other for other in pool if other.levels < column.levels and determine([column], other)]
        if len(parts) > 1 and groups(*parts) == column.levels and column.kind not in BLOCKS:
            continue  # a code for the combinations of the others
        if spread_evenly(column, found) if found else column.even or column.kind in BLOCKS:
            found.append(column)
    return found if len(found) > 1 else []


def _holds_treatment(column: Column, columns: list[Column], crossed: list[Column], ids: list[Column]) -> bool:
    """A column named for a stage only numbers its plots, if another treatment goes with each of them."""
    ids = [own for own in ids if own is not column]
    above = (c for c in columns if c.levels < column.levels and c.kind in (*BLOCKS, *SITES, "place", "day", "unit"))
    if any(determine([column], own) for own in above):  # a treatment is never nested in blocks
        return False
    alike = any(c.levels == column.levels and (names_treatment(c.kind) or not c.kind) for c in columns)
    if column.style == "counter" and (alike or not ids):  # it may count the whole plots of each treatment
        return False
    others = [c for c in crossed if c is not column and (names_treatment(c.kind) or not c.kind)]
    return determine(ids, column) or not determine([*ids, *others], column)
