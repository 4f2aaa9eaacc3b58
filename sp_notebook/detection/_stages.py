"""Ways to share out the factors inside whole plots among later stages, and what in the table shows their units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from sp_notebook.design._design import INNER_ROLES
from sp_notebook.detection._combinations import joint
from sp_notebook.detection._field import Field
from sp_notebook.detection._hints import PLOT_IDS, POSITIONS, UNLIKELY, stage_of
from sp_notebook.detection._profile import Column, Set, names

_MOST_SHARED_OUT = 4  # factors
_ALL_BUT_SLIPS = 0.95
_BY_CHANCE = math.log(0.02)


@dataclass(frozen=True, eq=False)
class StageUnit:
    """The part of each group of `above` that has one combination of `factors`."""

    stages: Stages
    above: Set
    factors: Set
    stage: str

    @cached_property
    def marks(self) -> tuple[str, ...]:
        """The names of the columns that number these units."""
        twins = self.factors[0].twins if len(self.factors) == 1 else ()
        numbering = names(filter(self._numbers_them, self.stages.field.columns))
        return (*numbering, *(name for name in twins if stage_of(name) == self.stage))

    def _numbers_them(self, column: Column) -> bool:
        count, own, treatments = self.stages.field.count, self.above + self.factors, self.stages.factors
        kinds = ("axis", "strip") if self.stage == "strip" else (*POSITIONS, *PLOT_IDS)
        like_an_id = column.kind in kinds if column.kind else column.id > UNLIKELY
        if not like_an_id or column in own + treatments or (column.kind == "axis" and not self.stages.shown):
            return False
        if not count(*self.above, column) == count(*own, column) == count(*own):
            return False
        only_a_code = not column.stage and self.stages.field.determines(treatments, column)
        across_whole_plots = count(*self.factors) < count(*self.factors, column) == column.levels < count(*own)
        return not only_a_code and (self.stage == "strip" or not across_whole_plots)

    @cached_property
    def rectangles(self) -> float:
        """The share of them that fill a rectangle of the field. NaN if the coordinates do not tell them apart."""
        field = self.stages.field
        apart = field.coordinates and field.determines(self.above + field.coordinates, *self.factors)
        return field.grouping(self.above + self.factors).rectangles if apart else math.nan

    @property
    def in_field(self) -> bool:
        """Whether the coordinates show these units."""
        return self.rectangles >= _ALL_BUT_SLIPS

    @property
    def in_runs(self) -> bool:
        """Whether the rows of each follow one another."""
        return self.stages.field.grouping(self.above + self.factors).in_order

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
        """Those of every stage, times included."""
        return self.whole + self.sub + self.strip + self.sub_sub + self.repeated

    @property
    def inner_roles(self) -> dict[str, Any]:
        """The factors inside whole plots, as keywords of a `Design`."""
        return dict(zip(INNER_ROLES, map(names, (self.sub, self.strip, self.sub_sub, self.repeated)), strict=True))

    @cached_property
    def together_by_numbers(self) -> float:
        """The share of the whole plots that the plot numbers put together. NaN if they say nothing, or ids do."""
        treatments = self.whole + self.sub + self.strip + self.sub_sub
        return math.nan if self.shown else self.field.together_by_numbers(self.block, self.whole, treatments)

    @cached_property
    def sub_plots(self) -> StageUnit | None:
        """The sub-plots, if they are split again."""
        split = self.sub and (self.sub_sub or self.strip)
        return StageUnit(self, self.plot, self.sub, "sub_plot") if split else None

    @cached_property
    def strips(self) -> StageUnit | None:
        """The strips across each block, if there are any."""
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
        by_name = any(c.stage == "sub_sub_plot" for c in self.sub_sub)
        split = not self.sub_plots or by_name or bool(self.sub_plots.marks) or self.sub_plots.in_field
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


def stagings(split_once: Stages, strips: bool) -> Iterator[Stages]:
    """Each way to share out the factors that it has in `sub`. `strips` says whether its blocks allow strips."""
    yield split_once
    inner, count = split_once.sub, split_once.field.count
    times = tuple(column for column in inner if column.time)
    if times == inner:  # something must be left for the sub-plots
        times = times[1:]
    if strips and not split_once.shown and len(inner) == 2 and not times:  # any of the strips may have been split
        for first, second in (inner, inner[::-1]):
            plot = (*split_once.block, first)
            yield replace(split_once, plot=plot, whole=(first,), sub=(second,), strip=split_once.whole)
    for repeated in dict.fromkeys([(), times]):
        rest = [column for column in inner if column not in repeated]
        stages = range(3 if strips else 2) if len(rest) <= _MOST_SHARED_OUT else [0]
        for share in product(stages, repeat=len(rest)):
            sub, sub_sub, strip = (tuple(c for c, at in zip(rest, share, strict=True) if at == own) for own in range(3))
            parts = [part for part in (sub, sub_sub, strip, repeated) if part]
            if sub == inner or not (sub or strip) or any(column.time for column in strip + sub_sub):
                continue
            if len(parts) == 1 or count(*inner) == math.prod(count(*part) for part in parts):
                yield replace(split_once, sub=sub, sub_sub=sub_sub, strip=strip, repeated=repeated)
