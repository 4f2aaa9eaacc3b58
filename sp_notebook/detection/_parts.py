"""The parts of a reading with two stages, and a reading with one. Each holds the facts that its clues weigh."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from sp_notebook._arrays import Array
from sp_notebook.detection._combinations import proportional
from sp_notebook.detection._field import Field
from sp_notebook.detection._grouping import Grouping, Spread
from sp_notebook.detection._hints import PLOT_IDS, SITES, UNLIKELY, names_treatment
from sp_notebook.detection._profile import Column, Set


def larger_plots(
    columns: Iterable[Column], block: Set, treatments: Set, plots: int, count: Callable[..., int]
) -> dict[Column, Set]:
    """Those ids that mark groups of several plots, such as cages, each with the treatments constant in its groups.

    Those treatments must have several groups each. `count` gives the number of combinations of some columns.
    """
    found = {}
    for column in columns:
        size = count(*block, column)
        fixed = tuple(own for own in treatments if count(*block, column, own) == size)
        if fixed and 2 * count(*fixed) <= size <= plots / 1.5:
            found[column] = fixed
    return found


@dataclass(frozen=True, eq=False)
class Arms:
    """The whole-plot factors."""

    grouping: Grouping
    factors: Set
    plots: Array  # how many whole plots each arm has

    @cached_property
    def replicated(self) -> bool:
        """Whether some arm has several whole plots."""
        return len(self.plots) < self.grouping.plots


@dataclass(frozen=True, eq=False)
class Blocks:
    """The columns that group the whole plots, sites and years among them."""

    columns: Set
    table: Array | None = None  # whole plots of each block and arm; None if the blocks were given or there are none
    latin: bool = False  # the two columns are the rows and columns of a Latin square

    @cached_property
    def even(self) -> bool:
        """Whether every block has the arms in the same proportions."""
        return self.table is None or proportional(self.table)

    @property
    def one_of_each(self) -> bool:
        """Whether no block has an arm twice."""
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
        """Ids of groups of whole plots, of which several share each level of some treatment, used here or not.

        The groups may run across blocks, as chambers that are used again do. An id in the key that most blocks or
        sites have only restarts in each.
        """
        grouping, in_blocks = self.grouping, any(c.block > 0 for c in self.block)

        def could_be_larger(column: Column) -> bool:
            if not (in_blocks and column in self.columns):
                return column.kind in PLOT_IDS
            met = (grouping.count(own, column) / grouping.count(own) for own in self.block)  # ids in each, on average
            return column in self.ids and max(met) <= grouping.count(column) / 2

        treatments = (*self.factors, *(c for c in grouping.constant if c.whole > 0 and c not in self.factors))
        ids = filter(could_be_larger, grouping.constant)
        return tuple(larger_plots(ids, (), treatments, grouping.plots, grouping.count))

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
        """The columns that have a role."""
        return self.cell + self.incomplete + self.plot

    @property
    def unused(self) -> list[Column]:
        """The columns that have none."""
        used = self.used
        return [column for column in self.field.columns if column not in used]

    @property
    def plots(self) -> int:
        """How many plots there are."""
        return self.field.count(*self.cell, *self.plot) if self.plot else self.field.rows

    def accounts_for(self, columns: Set) -> bool:
        """Whether each of the columns has a role, or follows from the treatments."""
        return all(column in self.used or self.field.determines(self.factors, column) for column in columns)

    def splits_cells(self, column: Column) -> bool:
        """Whether it tells apart the rows of one treatment in one replicate."""
        return self.field.count(*self.cell, column) >= 1.5 * self.field.count(*self.cell)
