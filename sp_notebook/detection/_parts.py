"""The parts of a reading with two stages, and a reading with one. Each holds the facts that its clues weigh."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sp_notebook._arrays import Array
from sp_notebook.detection._grouping import Grouping, Spread
from sp_notebook.detection._hints import SITES, UNLIKELY, names_treatment
from sp_notebook.detection._profile import Column, Set, proportional
from sp_notebook.detection._stages import Field


def fixed_in_larger_units(unit: Set, treatments: Set, plots: int, count: Callable[..., int]) -> Set:
    """The treatments that stay the same in each group of `unit`, if those hold several plots and replicate them.

    `count` gives the number of combinations of some columns.
    """
    fixed = tuple(column for column in treatments if count(*unit, column) == count(*unit))
    return fixed if fixed and 2 * count(*fixed) <= count(*unit) <= plots / 1.5 else ()


@dataclass(frozen=True, eq=False)
class Arms:
    """The whole-plot factors."""

    grouping: Grouping
    factors: Set
    plots: Array  # how many whole plots each arm has

    @cached_property
    def replicated(self) -> bool:
        return len(self.plots) < self.grouping.plots


@dataclass(frozen=True, eq=False)
class Blocks:
    columns: Set
    table: Array | None = None  # whole plots of each block and arm; None if the blocks were given or there are none
    latin: bool = False  # the two columns are the rows and columns of a Latin square

    @cached_property
    def even(self) -> bool:
        return self.table is None or proportional(self.table)

    @property
    def one_of_each(self) -> bool:
        return self.table is not None and self.table.max() == 1

    @property
    def proper(self) -> Set:
        """The columns that are not sites or years."""
        return tuple(column for column in self.columns if column.kind not in SITES)


@dataclass(frozen=True, eq=False)
class Inside:
    """The sub-plot factors."""

    factors: Set
    spreads: tuple[Spread, ...]  # one for each factor, the worst made no better than that of their combinations
    designed: bool  # their combinations fall more evenly than chance would have it
    given: bool = False


@dataclass(frozen=True, eq=False)
class Key:
    """The columns that identify a whole plot."""

    grouping: Grouping
    columns: Set
    factors: Set
    block: Set
    shown: bool  # they do so without the treatments
    given: bool

    @cached_property
    def ids(self) -> Set:
        """Those with no other role."""
        return tuple(column for column in self.columns if column not in self.block + self.factors)

    @cached_property
    def rest(self) -> Set:
        """Columns that are constant in each whole plot and have no role."""
        return tuple(c for c in self.grouping.constant if c not in (*self.columns, *self.block, *self.factors))

    @cached_property
    def larger_units(self) -> Set:
        """Ids of groups of whole plots, of which several share each level of some treatment, used here or not."""
        grouping, restarting = self.grouping, self.columns if any(c.block > 0 for c in self.block) else ()
        treatments = (*self.factors, *(c for c in grouping.constant if c.whole > 0 and c not in self.factors))

        def count(*columns: Column) -> int:
            return grouping.on_plots(columns)[1]

        units = (c for c in grouping.constant if c.kind in ("unit", "whole_plot") and c not in restarting)
        return tuple(c for c in units if fixed_in_larger_units((c,), treatments, grouping.plots, count))

    @cached_property
    def only_a_code(self) -> bool:
        """Whether the ids merely stand for the whole-plot factors together with one that the reading misses."""
        if self.given or not self.shown:
            return False
        grouping = self.grouping
        codes = (c for c in self.ids if names_treatment(c.kind) and not c.time)
        if self.block and any(grouping.determines(self.factors + self.block, c) for c in codes):
            return True
        crossed = [c for c in self.rest if c.whole > UNLIKELY and proportional(grouping.crosstab(self.factors, (c,)))]
        return bool(crossed) and all(
            c.levels < grouping.plots and grouping.determines((*self.factors, *crossed), c) for c in self.ids
        )


@dataclass(frozen=True, eq=False)
class Plain:
    """A reading with one size of plot."""

    field: Field
    factors: Set
    site: Set = ()
    block: Set = ()
    crossed: Set = ()  # the columns of a Latin square
    incomplete: Set = ()  # smaller blocks inside each of `block`
    labels: Set = ()  # numbers that only count the plots of each treatment
    plot: Set = ()  # empty if each row is a plot

    @property
    def cell(self) -> Set:
        """The columns that stay the same for one treatment in one replicate."""
        return self.site + self.block + self.crossed + self.labels + self.factors

    @property
    def used(self) -> Set:
        return self.cell + self.incomplete + self.plot

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.field.columns if column not in self.used]

    @property
    def is_replicated(self) -> bool:
        """Whether most treatments have several plots at each site."""
        plots = self.field.count(*self.cell, *self.plot) if self.plot else self.field.rows
        return plots >= 1.6 * self.field.count(*self.site, *self.factors)

    def accounts_for(self, columns: Set) -> bool:
        """Whether each of the columns has a role, or follows from the treatments."""
        return all(column in self.used or self.field.determines(self.factors, column) for column in columns)

    def splits_cells(self, column: Column) -> bool:
        """Whether it tells apart the rows of one treatment in one replicate."""
        return self.field.count(*self.cell, column) >= 1.5 * self.field.count(*self.cell)
