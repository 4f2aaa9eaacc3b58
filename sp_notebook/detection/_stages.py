"""Ways to share out the factors inside whole plots among later stages, and what in the table shows their units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.detection._grouping import Grouping
from sp_notebook.detection._hints import BLOCKS, POSITIONS, SITES, UNLIKELY, kind_of, stage_of
from sp_notebook.detection._plot_numbers import plot_numbers, share_together
from sp_notebook.detection._profile import Column, Set, crosstab, groups, joint, together

_MOST_SHARED_OUT = 4  # factors
_ALL_BUT_SLIPS = 0.95
_FEW_RECTANGLES = 0.5
_BY_CHANCE = math.log(0.02)


class Field:
    """The table's groupings of rows, each worked out once."""

    def __init__(self, columns: list[Column], frame: pd.DataFrame) -> None:
        self.columns, self.coordinates, self.numbers = columns, _coordinates_in(columns), plot_numbers(frame)
        self.rows, self.first_column = len(frame), frame.columns[0]
        self.at_one_time = any(kind_of(name) == "time" and frame[name].nunique() == 1 for name in frame.columns)
        self._groupings: dict[frozenset[Column], Grouping] = {}
        self._counts: dict[frozenset[Column], int] = {}
        self._even: dict[frozenset[Column], bool] = {}

    def grouping(self, columns: Set) -> Grouping:
        if (key := frozenset(columns)) not in self._groupings:
            self._groupings[key] = Grouping(*joint(columns), self.columns, self.coordinates)
        return self._groupings[key]

    def count(self, *columns: Column) -> int:
        if (key := frozenset(columns)) not in self._counts:
            self._counts[key] = groups(*key)
        return self._counts[key]

    def determines(self, columns: Set, other: Column) -> bool:
        return self.count(*columns, other) == self.count(*columns)

    def are_even(self, *columns: Column) -> bool:
        """Whether their combinations are about equally common, or come in the same numbers in every block."""
        if (key := frozenset(columns)) not in self._even:
            blocks, both = (c for c in self.columns if c.kind in BLOCKS and c not in key), together(columns)
            tables = (crosstab(*joint([both]), *joint([block])) for block in blocks)
            # Beside factors that are even, one that fell at random still makes combinations more even than chance.
            overall = both.even and (len(columns) == 1 or np.ptp(both.counts) <= max(1, both.counts.mean() / 10))
            self._even[key] = bool(overall) or any(_same_in_each_column(table) for table in tables)
        return self._even[key]

    def named(self, names: tuple[str, ...]) -> Set:
        return tuple(column for name in names for column in self.columns if column.name == name)

    def together_by_numbers(self, block: Set, factors: Set, treatments: Set) -> float:
        """The share of the groups of `factors` in each block that the plot numbers put together, or NaN."""
        if not (block and self.numbers and self.numbers.numeric):
            return math.nan
        return share_together(self.numbers, block, factors, treatments)

    def laid_out_afresh(self, year: Column, block: Set, treatments: Set) -> bool:
        """Whether each year has a field, blocks or plots of its own, or the same plots under other treatments."""
        block = tuple(column for column in block if column is not year)
        elsewhere = any(kind_of(name) in ("site", "place", "unit") for name in year.twins)
        if elsewhere or (block and self.determines(block, year)):
            return True
        spots = (self.numbers,) if self.numbers else self.coordinates
        plots = (*block, *spots)
        if not spots or self.count(year, *plots, *treatments) > self.count(year, *plots):
            return False
        return self.count(*plots, *treatments) >= 1.3 * self.count(*block, *treatments)


def _same_in_each_column(table: Array) -> bool:
    """Whether each row of counts has one number above zero throughout, but for a few lost rows."""
    return bool(((table == np.median(table, axis=1, keepdims=True)) & (table > 0)).mean() >= 0.9)


def _coordinates_in(columns: list[Column]) -> Set:
    """Two columns that place each unit in the field, or in its block. A unit may have several rows."""
    axes = sorted((c for c in columns if c.kind in ("axis", "position") and c.numeric), key=lambda c: c.kind)[:4]
    others = [c for c in columns if c.kind in (*BLOCKS, *SITES, "sample") or c.time]
    return next((pair for pair in combinations(axes, 2) if groups(*pair, *others) == len(pair[0].codes)), ())


@dataclass(frozen=True, eq=False)
class StageUnit:
    """The part of each group of `above` that has one combination of `factors`."""

    stages: Stages
    above: Set
    factors: Set
    stage: str

    @property
    def _grouping(self) -> Grouping:
        return self.stages.field.grouping(self.above + self.factors)

    @cached_property
    def marks(self) -> tuple[str, ...]:
        """The columns that number these units. One that follows a treatment across whole plots marks no sub-plots."""
        count, own, treatments = self.stages.field.count, self.above + self.factors, self.stages.factors
        kinds = ("axis", "strip", "") if self.stage == "strip" else (*POSITIONS, "whole_plot", "unit", "")
        found = [
            c.name
            for c in self.stages.field.columns
            if c not in own + treatments and c.kind in kinds and (c.kind or c.id > UNLIKELY)
            if c.kind != "axis" or self.stages.shown
            if count(*self.above, c) == count(*own, c) == count(*own)
            if c.stage or count(*treatments, c) > count(*treatments)  # or it is only a code for the treatments
            if self.stage == "strip" or not count(*self.factors) < count(*self.factors, c) == c.levels < count(*own)
        ]
        repeats = [name for c in self.factors[: len(self.factors) == 1] for name in c.twins]
        return (*found, *(name for name in repeats if stage_of(name) == self.stage))

    @cached_property
    def rectangles(self) -> float:
        """The share of them that fill a rectangle of the field. NaN if the coordinates do not tell them apart."""
        field = self.stages.field
        spots = self.above + field.coordinates
        apart = field.coordinates and field.count(*spots, *self.factors) == field.count(*spots)
        return self._grouping.rectangles if apart else math.nan

    @property
    def in_field(self) -> bool:
        return self.rectangles >= _ALL_BUT_SLIPS

    @property
    def scattered(self) -> bool:
        return self.rectangles < _FEW_RECTANGLES

    @property
    def in_runs(self) -> bool:
        return self._grouping.in_order

    @property
    def shuffled(self) -> bool:
        """Whether the groups above start with different treatments, so that the rows were not merely sorted."""
        return bool(np.ptp(joint(self.factors, self.stages.field.grouping(self.above).first)[0]))


@dataclass(frozen=True, eq=False)
class Stages:
    """The factors of each stage of a reading, and the units above them."""

    field: Field
    plot: Set
    block: Set
    whole: Set
    sub: Set
    shown: bool  # whether ids or positions show the whole plots
    strip: Set = ()
    sub_sub: Set = ()
    repeated: Set = ()
    sites_as_blocks: bool = False

    @property
    def factors(self) -> Set:
        return self.whole + self.sub + self.strip + self.sub_sub + self.repeated

    @cached_property
    def together_by_numbers(self) -> float:
        """The share of the whole plots that the plot numbers put together. NaN if they say nothing, or ids do."""
        treatments = self.whole + self.sub + self.strip + self.sub_sub
        return math.nan if self.shown else self.field.together_by_numbers(self.block, self.whole, treatments)

    @cached_property
    def sub_plots(self) -> StageUnit | None:
        """If they are split again."""
        split = self.sub and (self.sub_sub or self.strip)
        return StageUnit(self, self.plot, self.sub, "sub_plot") if split else None

    @cached_property
    def strips(self) -> StageUnit | None:
        return StageUnit(self, self.block, self.strip, "strip") if self.strip else None

    @property
    def lined_up(self) -> bool:
        """Whether sub-plots line up across whole plots more often than shuffling them could have done."""
        if not (self.shown and self.strips and (self.strips.marks or self.strips.in_field)):
            return False
        count = self.field.count
        return (count(*self.block) - count(*self.plot)) * math.lgamma(count(*self.strip) + 1) < _BY_CHANCE

    @property
    def evident(self) -> bool:
        """Whether ids, positions or names speak for each stage beyond the second."""
        named = any(c.stage == "sub_sub_plot" for c in self.sub_sub)
        split = not self.sub_plots or named or bool(self.sub_plots.marks) or self.sub_plots.in_field
        strips = not self.strip or self.lined_up or any(c.stage == "strip" for c in self.strip)
        return split and strips

    @cached_property
    def units(self) -> frozenset[frozenset[str]]:
        """The factors that stay the same in each size of unit. Designs that share these have the same errors."""
        smallest = self.whole + self.sub + self.strip
        own = self.whole, self.whole + self.sub, self.strip, smallest + self.sub_sub, self.repeated
        found: set[frozenset[str]] = set()
        for unit in (frozenset(c.name for c in columns) for columns in own if columns):
            found |= {unit, *(unit | other for other in found)}
        return frozenset(found)


def stagings(plain: Stages, strips: bool) -> Iterator[Stages]:
    """Each way to share out the factors that `plain` has in `sub`. `strips` says whether its blocks allow strips."""
    yield plain
    inner, count = plain.sub, plain.field.count
    times = tuple(column for column in inner if column.time)[len(inner) == sum(c.time for c in inner) :]
    if strips and not plain.shown and len(inner) == 2 and not times:  # the table cannot say which strips were split
        for first, second in (inner, inner[::-1]):
            yield replace(plain, plot=(*plain.block, first), whole=(first,), sub=(second,), strip=plain.whole)
    for repeated in dict.fromkeys([(), times]):
        rest = [column for column in inner if column not in repeated]
        shares = product(range(2 + strips), repeat=len(rest)) if len(rest) <= _MOST_SHARED_OUT else [(0,) * len(rest)]
        for share in shares:
            sub, sub_sub, strip = (tuple(c for c, at in zip(rest, share, strict=True) if at == own) for own in range(3))
            parts = [part for part in (sub, sub_sub, strip, repeated) if part]
            if sub == inner or not (sub or strip) or any(column.time for column in strip + sub_sub):
                continue
            if len(parts) == 1 or count(*inner) == math.prod(count(*part) for part in parts):
                yield replace(plain, sub=sub, sub_sub=sub_sub, strip=strip, repeated=repeated)
