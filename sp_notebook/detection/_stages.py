"""Ways to share out the factors inside whole plots among later stages, and what in the table shows their units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from sp_notebook.detection._grouping import Grouping
from sp_notebook.detection._hints import POSITIONS, UNLIKELY, stage_of
from sp_notebook.detection._profile import Column, Set, groups, joint

_MOST_SHARED_OUT = 4  # factors
_ALL_BUT_SLIPS = 0.95
_FEW_RECTANGLES = 0.5
_BY_CHANCE = math.log(0.02)


class Field:
    """The table's groupings of rows, each worked out once."""

    def __init__(self, columns: list[Column], coordinates: Set) -> None:
        self.columns, self.coordinates = columns, coordinates
        self._groupings: dict[frozenset[Column], Grouping] = {}
        self._counts: dict[frozenset[Column], int] = {}

    def grouping(self, columns: Set) -> Grouping:
        if (key := frozenset(columns)) not in self._groupings:
            self._groupings[key] = Grouping(*joint(columns), self.columns, self.coordinates)
        return self._groupings[key]

    def count(self, *columns: Column) -> int:
        if (key := frozenset(columns)) not in self._counts:
            self._counts[key] = groups(*key)
        return self._counts[key]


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
    """With no factor but those of `whole`, a plain factorial."""

    field: Field
    plot: Set
    block: Set
    whole: Set
    sub: Set
    shown: bool  # whether ids or positions show the whole plots
    strip: Set = ()
    sub_sub: Set = ()
    repeated: Set = ()

    @property
    def factors(self) -> Set:
        return self.whole + self.sub + self.strip + self.sub_sub + self.repeated

    @property
    def factorial(self) -> bool:
        return self.factors == self.whole

    @property
    def two_stage(self) -> bool:
        return bool(self.sub) and self.factors == self.whole + self.sub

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
        return split and strips and not self.factorial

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
    """`plain` has every later factor in `sub`. `strips` says whether its blocks leave room for strips."""
    yield plain
    inner, count = plain.sub, plain.field.count
    times = tuple(column for column in inner if column.time)[len(inner) == sum(c.time for c in inner) :]
    if not (plain.shown or any(column.time for column in inner)):
        yield replace(plain, whole=plain.factors, sub=())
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
