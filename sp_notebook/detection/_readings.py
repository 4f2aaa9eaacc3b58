"""Given one grouping of the rows into whole plots, every reading of the other columns that is worth weighing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from sp_notebook.detection import _clues
from sp_notebook.detection._clues import SHOWN
from sp_notebook.detection._combinations import are_crossed
from sp_notebook.detection._grouping import Grouping, Spread
from sp_notebook.detection._hints import (
    DOUBTED,
    NO_BLOCK,
    NO_FACTOR,
    POSITIONS,
    SITES,
    SURELY_A_BLOCK,
    TELLING,
    UNLIKELY,
    names_treatment,
)
from sp_notebook.detection._parts import Arms, Blocks, Inside, Key
from sp_notebook.detection._profile import Column, Roles, Set, named, with_twins

# How many of the likeliest columns are tried in a role, and how many of them at once.
_FACTORS, _BLOCKS, _IDS = (6, 5), (4, 2), (7, 3)
_SITES = 3
_SMALL_RUN = 8  # rows, in a whole plot of an unreplicated factorial
_MOSTLY_FILLED = 0.8  # of the cells of block by arm


@dataclass(frozen=True, eq=False)
class Reading:
    """Two stages: whole plots, and everything that varies inside them."""

    points: float
    key: Key
    arms: Arms
    blocks: Blocks
    inside: Inside
    laid_out: Set  # every column that falls as evenly in the whole plots as a treatment would

    @cached_property
    def certain(self) -> bool:
        """Whether ids show the whole plots, and nothing about the reading is irregular."""
        factors = self.arms.factors
        return (
            self.key.shown
            and self.inside.designed
            and not self.key.grouping.slipped & {*factors}
            and all(column.id > UNLIKELY for column in self.key.ids)
            and all(column.whole > -TELLING for column in factors)
            and all(column.sub > DOUBTED for column in self.inside.factors)
            and not any(column.doubted for column in factors + self.inside.factors)
        )

    @property
    def one_per_block(self) -> bool:
        """Whether each block has one whole plot in each arm."""
        return bool(self.blocks.columns) and self.key.grouping.identifies(self.blocks.columns + self.arms.factors)

    @property
    def structural(self) -> frozenset[str]:
        """The names of the columns that describe the layout, so are no outcomes."""
        factors = self.arms.factors + self.inside.factors
        return with_twins(self.key.columns + self.blocks.columns + factors + self.laid_out)

    @property
    def plot_level(self) -> frozenset[str]:
        """The names of the columns that stay the same in each whole plot."""
        return with_twins(self.key.grouping.constant)


def _subsets(columns: Sequence[Column], tried: int, at_once: int) -> Iterator[Set]:
    for size in range(1, at_once + 1):
        yield from combinations(columns[:tried], size)


def readings_of(grouping: Grouping, given: Roles) -> Iterator[Reading]:
    """Each reading with two stages that has these whole plots and agrees with the roles given."""
    for arms in _arms(grouping, given):
        insides, laid_out = _insides(grouping, arms.factors, given)
        if not insides:
            continue
        without_ids = [(inside, more) for inside, more in insides if _suggested_without_ids(arms, inside, given)]
        of_arms = _clues.points(arms)
        for blocks in _blocks(grouping, arms.factors, given):
            key = _key(grouping, arms.factors, blocks.columns, given)
            if key and (key.shown or without_ids):
                points = of_arms + _clues.points(blocks) + _clues.points(key)
                for inside, more in insides if key.shown else without_ids:
                    yield Reading(points + more, key, arms, blocks, inside, laid_out)


def _suggested_without_ids(arms: Arms, inside: Inside, given: Roles) -> bool:
    """Whether the factors alone are enough to suggest two stages."""
    if "whole_plot_factors" not in given and any(c.time and c.kind not in SITES for c in arms.factors):
        return False
    like_treatments = inside.designed or any(names_treatment(column.kind) for column in inside.factors)
    return like_treatments and (arms.replicated or len(inside.factors) == 1)


def _arms(grouping: Grouping, given: Roles) -> Iterator[Arms]:
    """Each set of columns that could be the whole-plot factors."""
    forced = "whole_plot_factors" in given
    if forced:
        options = [named(given["whole_plot_factors"], grouping.constant)]
    else:
        taken = given.get("block", ()) + given.get("sub_plot_factors", ())
        usable = [
            c for c in grouping.constant if c.name not in taken and c.whole > NO_FACTOR and c.levels <= grouping.plots
        ]
        usable.sort(key=lambda c: (-c.whole, c.levels))
        options = [grouping.in_table_order(subset) for subset in _subsets(usable, *_FACTORS)]
    for factors in filter(None, options):
        arm, count = grouping.on_plots(factors)
        if not (forced or are_crossed(factors, count, grouping.first)):
            continue
        arms = Arms(grouping, factors, np.bincount(arm, minlength=count))
        if arms.replicated:
            possible = forced or (arms.plots == 1).mean() <= 0.5
        else:  # only the row order of a factorial can suggest it
            suggested = len(factors) > 1 and grouping.in_order and grouping.sizes.max() <= _SMALL_RUN
            possible = suggested or (forced and "whole_plot" in given)
        if possible:
            yield arms


def _blocks(grouping: Grouping, factors: Set, given: Roles) -> Iterator[Blocks]:
    """Each set of columns that could be the blocks, with any sites above them, and no blocks at all."""
    sites = tuple(c for c in grouping.constant if c.kind in SITES and not grouping.determines(factors, c))[:_SITES]
    yield from _latin_squares(grouping, factors, given)
    if "block" in given:
        block = named(given["block"], grouping.constant)
        if block or not given["block"]:
            yield Blocks(block)
        if block and (apart := [c for c in sites if not grouping.determines(block, c)]):
            yield Blocks((*apart, *block))
        return
    yield Blocks(())
    usable = [c for c in grouping.constant if c.block > NO_BLOCK and c.levels < grouping.plots]
    usable = sorted((c for c in usable if not grouping.determines(factors, c)), key=lambda c: -c.block)
    in_sites = [(*sites, column) for column in usable[: _BLOCKS[0]] if len(sites) > 1 and column not in sites]
    for columns in (*_subsets(usable, *_BLOCKS), *in_sites):
        count, fewer = grouping.count(*columns), combinations(columns, len(columns) - 1)
        redundant = len(columns) > 1 and any(grouping.count(*own) == count for own in fewer)
        sparse = count * grouping.count(*factors) > 4 * grouping.plots
        if redundant or sparse or any(grouping.determines(columns, factor) for factor in factors):
            continue
        table, hint = grouping.crosstab(columns, factors), max(column.block for column in columns)
        blocks, filled = Blocks(grouping.in_table_order(columns), table), table > 0
        mixed = filled.mean() >= _MOSTLY_FILLED or (hint >= SURELY_A_BLOCK and (filled.sum(1) > 1).mean() > 0.5)
        if blocks.even or (mixed and hint > UNLIKELY):
            yield blocks


def _latin_squares(grouping: Grouping, factors: Set, given: Roles) -> Iterator[Blocks]:
    """Three positions in three blocks often fall so by chance, and must be named for rows or columns."""
    arms = grouping.count(*factors)
    if arms < 3 or grouping.plots != arms**2:
        return
    sides = [c for c in grouping.constant if c.levels == arms and grouping.identifies((*factors, c))]
    sides = [c for c in sides if c.kind == "axis" or (c.block > NO_BLOCK and c.whole < TELLING)]
    for pair in combinations(sorted(sides, key=lambda c: (c.name not in given.get("block", ()), -c.block)), 2):
        if grouping.identifies(pair) and (arms > 3 or pair[1].kind == "axis"):
            yield Blocks(pair, grouping.crosstab(pair[:1], factors), latin=True)


def _insides(grouping: Grouping, whole: Set, given: Roles) -> tuple[list[tuple[Inside, float]], Set]:
    """Sets of sub-plot factors with their points, and all the columns that fall evenly enough to be one."""
    if "sub_plot_factors" in given:
        factors = named(given["sub_plot_factors"], grouping.varying)
        spread = grouping.spread(factors, whole) if factors else None
        if spread is None and "whole_plot" in given:
            spread = Spread.PATCHY
        if not factors or spread is None:
            return [], ()
        inside = Inside(factors, (spread,), spread <= Spread.NEARLY_EVEN, given=True)
        return [(inside, _clues.points(inside))], ()
    single = {c: spread for c in grouping.varying if (spread := grouping.spread((c,), whole)) is not None}
    laid_out = tuple(column for column, spread in single.items() if spread <= Spread.NEARLY_EVEN)
    pool = list(single)
    if any(column.sub > DOUBTED for column in laid_out):
        pool = [c for c in pool if c in laid_out or names_treatment(c.kind)]
    pool.sort(key=lambda c: -round(_clues.points(Inside((c,), (single[c],), c in laid_out)), 6))
    options = []
    for subset in _subsets(pool, *_FACTORS):
        if (together := grouping.spread(subset, whole)) is None:
            continue
        *better, worst = sorted(single[column] for column in subset)
        designed = together <= Spread.NEARLY_EVEN
        if designed or worst > Spread.NEARLY_EVEN:  # positions and treatments are each even, but not crossed
            inside = Inside(grouping.in_table_order(subset), (*better, max(worst, together)), designed)
            options.append((inside, _clues.points(inside)))
    best = max((points for _, points in options), default=0)
    return [(inside, points) for inside, points in options if points > best - SHOWN], laid_out


def _key(grouping: Grouping, factors: Set, block: Set, given: Roles) -> Key | None:
    """The fewest columns that tell the whole plots apart, without the treatments if that can be done."""

    def made(columns: Set, shown: bool) -> Key:
        return Key(grouping, columns, factors, block, shown, "whole_plot" in given)

    if "whole_plot" in given:
        columns = named(given["whole_plot"], grouping.constant)
        return made(columns, shown=True) if columns else None
    free = [c for c in grouping.constant if c not in grouping.slipped and not grouping.determines(factors, c)]
    free = sorted(free, key=lambda c: (c not in block, -c.id, -c.levels))[: _IDS[0]]
    free = [c for c in free if not (c.time and grouping.slipped)]  # two years' dates may share a day by chance
    labels = [column for column in free if column.style != "measure"]

    def fewest(start: Set, pool: list[Column]) -> Set | None:
        for size in range(1, _IDS[1] + 1):
            if keys := [key for key in combinations(pool, size) if grouping.identifies(start + key)]:
                return max(keys, key=lambda key: sum(max(c.id, c.block) + 2 * (c in block) for c in key))
        return None

    if ids := fewest((), labels):
        return made(grouping.in_table_order(ids), shown=True)
    if grouping.identifies(block + factors):
        return _if_believable(made(block + factors, shown=False))
    if ids := fewest(factors, labels):
        return _if_believable(made(factors + ids, shown=False))
    ids = fewest((), free)  # a measurement taken once in each whole plot is the last resort
    return made(ids, shown=True) if ids else None


def _if_believable(key: Key) -> Key | None:
    """A column that splits the treatments at random is a covariate, not a replicate number."""
    grouping = key.grouping
    by_name = any(max(column.block, column.id) >= TELLING for column in key.columns)
    at_random = grouping.uneven and not (by_name or grouping.in_order)
    return None if grouping.slipped or at_random or any(column.kind in POSITIONS for column in key.ids) else key
