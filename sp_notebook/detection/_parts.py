"""The parts of a reading with two stages. Each holds the facts that its clues weigh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from sp_notebook._arrays import Array
from sp_notebook.detection._grouping import Grouping, Spread
from sp_notebook.detection._hints import SITES, UNLIKELY, names_treatment
from sp_notebook.detection._profile import Column, Set, proportional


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

        def larger(unit: Column) -> bool:
            fixed = tuple(c for c in treatments if grouping.determines((unit,), c))
            return bool(fixed) and 2 * grouping.on_plots(fixed)[1] <= unit.levels <= grouping.plots / 2

        units = (c for c in grouping.constant if c.kind in ("unit", "whole_plot") and c not in restarting)
        return tuple(filter(larger, units))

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
