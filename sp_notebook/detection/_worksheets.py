"""Recognise an engineer's worksheet: a fraction, a response surface or a single replicate, which need a regression."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._design import Design
from sp_notebook.detection._candidates import SplitCandidate
from sp_notebook.detection._combinations import (
    are_crossed,
    crosstab,
    determine,
    first_rows,
    groups,
    joint,
    occurring,
    proportional,
    runs,
)
from sp_notebook.detection._hints import BLOCKS, POSITIONS, are_signs, names_layout, names_treatment
from sp_notebook.detection._parts import Plain
from sp_notebook.detection._profile import Column, Roles, Set, names
from sp_notebook.reading._labels import as_number

_MOST_RUNS = 2_000
_MOST_SETTINGS = 7
_MOST_FACTORS = 40

#: Each kind of worksheet, and what shows it.
KINDS = {
    "fraction": "only some combinations of the factors were run",
    "design with centre points": "some runs have the factors at their middle settings, and the rest at the ends",
    "response surface": "the factors have three or more settings, in only some of their combinations",
    "single replicate": "each combination of the hard-to-change factors was set only once",
    "irregular design": "only some combinations of the factors were run, as in an optimal design",
}


@dataclass(frozen=True)
class Worksheet:
    """A table without full replication, and the roles that a regression would give its columns."""

    kind: str
    design: Design  # a plain factorial if nothing suggests whole plots
    factors: tuple[str, ...]
    shown: bool  # whether a column numbers the whole plots


def worksheet(
    columns: list[Column], given: Roles, best: SplitCandidate | None, plain: Plain | None
) -> Worksheet | None:
    """The table as a worksheet. None if it is none, or if `best` or `plain` gives every setting a replicated role."""
    if not columns or len(columns[0].codes) > _MOST_RUNS or "sub_plot_factors" in given:
        return None
    factors = _factors([c for c in columns if c.name not in given.get("block", ())], best)
    if len(factors) < 2:
        return None
    if best and best.reading.arms.replicated and {*factors} <= {*best.stages.factors} and not _has_centre(factors):
        return None
    others = [column for column in columns if column not in factors]
    blocks = [c for c in others if (c.name in given["block"] if "block" in given else c.kind in BLOCKS)]
    plot = _numbered_plots(factors, others, blocks, given)
    block = tuple(c for c in blocks if not plot or (determine(plot, c) and c.levels < groups(*plot)))[:1]
    if plain and not plot and _replicates(plain, factors):
        return None
    shown, plot = bool(plot), plot or _plots_in_runs(factors, block)
    whole = tuple(c for c in factors if not plot or determine(plot, c))
    if not whole:  # the whole plots that were given hold no factor fixed
        return None
    kind = _kind(factors, np.bincount(joint(whole, first_rows(*joint(plot)) if plot else slice(None))[0]))
    if not kind or (kind == "single replicate" and len(factors) < 3 and not shown):
        return None
    inside = [column for column in factors if column not in whole]
    return Worksheet(kind, Design(*map(names, (plot, whole, inside, block))), names(factors), shown)


def _replicates(plain: Plain, factors: Set) -> bool:
    """Whether the settings are its factors, or are given by a column that names the treatments."""
    if any(names_treatment(c.kind) and all(determine([c], own) for own in factors) for c in plain.factors):
        return True
    return {*factors} <= {*plain.factors, *plain.crossed} and not _has_centre(factors)


def _settings(column: Column) -> Array | None:
    """Its levels from -1 to 1, if they are numbers or signs."""
    signs = {"-": -1.0, "+": 1.0}
    values = np.array([signs.get(text, as_number(text)) for text in column.labels], float)
    if len(values) < column.levels or np.isnan(values).any() or not np.ptp(values):
        return None
    scaled: Array = 2 * (values - values.min()) / np.ptp(values) - 1
    return scaled


def _is_symmetric(column: Column) -> bool:
    """As many runs at each setting as at its mirror image, or all of its labels equally often."""
    settings = _settings(column)
    if column.balanced or settings is None:
        return column.balanced
    order = np.argsort(settings)
    mirrored = np.allclose(settings[order], -settings[order][::-1], atol=0.02)
    return mirrored and bool((column.counts[order] == column.counts[order][::-1]).all())


def _are_orthogonal(first: Column, second: Column) -> bool:
    if proportional(crosstab([first], [second])):
        return True
    x, z = _settings(first), _settings(second)
    if x is None or z is None or max(first.levels, second.levels) == 2:
        return False
    return bool(abs(np.corrcoef(x[first.codes], z[second.codes])[0, 1]) < 0.01)


def _factors(columns: list[Column], best: SplitCandidate | None) -> Set:
    """The columns that look set on purpose. Counters and bare words could be blocks, and need more in their favour."""
    few = [c for c in columns if c.levels <= _MOST_SETTINGS and c.kind != "worksheet"][:_MOST_FACTORS]
    free = [c for c in few if names_treatment(c.kind) or c.kind in ("", "variable") or are_signs(c.labels)]
    two_level = sum(c.levels == 2 and c.balanced for c in free) >= 4

    def set_on_purpose(c: Column) -> bool:
        if names_treatment(c.kind) or c.style == "setting":
            return True
        return c.style == "words" and (c.numeric or (two_level and c.levels == 2))

    pool = sorted(filter(set_on_purpose, free), key=lambda c: (not are_signs(c.labels), -c.sub))
    # A square, or a code for the combinations of other factors, adds nothing to them.
    pool = [c for c in pool if not (c.labels == ["0", "1"] and any(_is_square(c, o) for o in pool))]
    pool = [c for c in pool if not any(o.levels < c.levels and determine([c], o) for o in pool)]
    pool = [c for c in pool if not _is_product(c, pool)]
    sure: list[Column] = []
    for column in pool:
        if are_signs(column.labels) or (_is_symmetric(column) and all(_are_orthogonal(column, c) for c in sure)):
            sure.append(column)
    if best is None or not best.reading.inside.designed:  # an optimal design need not be symmetric
        sure += [c for c in pool if c not in sure and _favours_the_ends(c)]
    return tuple(column for column in columns if column in sure)


def _is_square(column: Column, other: Column) -> bool:
    return other.levels == 3 and are_signs(other.labels) and determine([other], column)


def _is_product(column: Column, pool: list[Column]) -> bool:
    """'AB' beside 'A' and 'B'. The name must say so, because a fraction sets real factors in the same way."""
    parts = [c for c in pool if c is not column and c.name.casefold() in column.name.casefold()]
    return any(determine(pair, column) for pair in combinations(parts, 2))


def _favours_the_ends(column: Column) -> bool:
    settings = _settings(column)
    if settings is None or column.levels > 5 or {*column.labels} == {"0", "1"}:
        return False
    ends = column.counts[np.abs(settings) == 1]
    return bool(ends.min() >= max(2, len(column.codes) / 6, ends.max() / 2))


def _numbered_plots(factors: Set, others: list[Column], blocks: list[Column], given: Roles) -> Set:
    """Ids inside which some factors stay the same and others change. They may restart in each block."""
    if "whole_plot" in given:
        return tuple(column for column in (*others, *factors) if column.name in given["whole_plot"])
    ids = [c for c in others if c.kind not in POSITIONS]
    ids = [c for c in ids if names_layout(c.kind) or c.only_numbers or c.levels > _MOST_SETTINGS]
    keys: list[Set] = [(c,) for c in ids] + [(block, c) for c in ids for block in blocks[:2] if block is not c]
    for key in sorted(keys, key=lambda key: (len(key), -key[-1].id, -key[-1].levels)):
        constant = sum(determine(key, factor) for factor in factors)
        if 0 < constant < len(factors) and 3 <= groups(*key) <= len(key[0].codes) / 1.6:
            return key
    return ()


def _plots_in_runs(factors: Set, block: Set) -> Set:
    """The most factors whose combinations each make one unbroken run of rows."""
    slowest = sorted(factors, key=lambda column: runs(column.codes))
    for count in range(len(factors) - 1, 0, -1):
        key = (*block, *(column for column in factors if column in slowest[:count]))
        codes, size = joint(key)
        if runs(codes) == size and 4 <= size <= len(codes) / 2:
            return key
    return ()


def _graded(factors: Set) -> Array:
    """(factors with over two numeric settings, combinations run): how far each is from its middle setting."""
    tried, scales = occurring(factors), [_settings(column) for column in factors]
    graded = [own[tried[:, at]] for at, own in enumerate(scales) if own is not None and len(own) > 2]
    return np.abs(graded).reshape(len(graded), len(tried))


def _has_centre(factors: Set) -> bool:
    """Whether two or more factors are at their middle settings together, and otherwise at their ends."""
    graded = _graded(factors)
    middle = (graded < 0.02).all(0)
    return len(graded) > 1 and bool(middle.any() and (graded[:, ~middle] == 1).all() and (~middle).sum() >= 4)


def _kind(factors: Set, arms: Array) -> str:
    """`arms` counts the whole plots of each. Empty for a replicated factorial."""
    run, graded = groups(*factors), _graded(factors)
    if _has_centre(factors):
        return "design with centre points"
    curved = len(graded) > 0 and bool((graded < 0.02).all(0).any()) and not all(c.balanced for c in factors)
    if are_crossed(factors, run) and (arms.max() == 1 or (arms == 1).mean() <= 0.5):
        return "single replicate" if arms.max() == 1 else ""
    if curved:
        return "response surface"
    return "fraction" if all(column.balanced for column in factors) else "irregular design"
