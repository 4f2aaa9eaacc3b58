"""The columns that a design gives no role, and what their layout says against the design."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook.design._design import INNER_ROLES, Design, Names, factors_of, roles_of
from sp_notebook.design._names import kinds_of
from sp_notebook.detection._combinations import (
    crosstab,
    determine,
    first_rows,
    groups,
    proportional,
    spread_evenly,
    together,
)
from sp_notebook.detection._hints import BLOCKS, COVARIATES, PLOT_IDS, SITES, kind_of, names_treatment
from sp_notebook.detection._parts import larger_plots
from sp_notebook.detection._profile import Column, Set, coded, names, profiles

FEW_LEVELS = 12


def roles_by_column(design: Design) -> dict[str, str]:
    """The role of each column of a design. One that helps to identify a unit goes by its other role, if it has one."""
    roles = {"whole_plot": (), "units": (), **roles_of(design)} | {"units": sum(design.units, ())}
    return {name: role for role, own in roles.items() for name in own}


def with_sub_samples(frame: pd.DataFrame, design: Design) -> tuple[str, Design] | None:
    """For a design whose rows are its plots: a column that numbers samples instead, and the design with those plots."""
    if design.whole_plot or not design.factors:
        return None
    used = roles_by_column(design)
    unused = [name for name in frame.columns if name not in used]
    replicates = design.block + design.crossed_block or [name for name in unused if kind_of(name) in BLOCKS][:1]
    likely = (name for name in unused if replicates and {"sample", "numbered_sample"} & {*kinds_of(name)})
    for sample in (column for column in profiles(frame, likely) if column.kind == "sample"):
        plot = coded(frame, (*design.site, *replicates, *design.factors))
        if 1.5 * groups(*plot) <= len(frame) == groups(*plot, sample):
            return sample.name, replace(design, whole_plot=names(plot))
    return None


class Unused:
    """The `columns` that a design gives no role, and how they lie in its units."""

    def __init__(self, columns: list[Column], design: Design) -> None:
        self._design = design
        self._by_name = {name: column for column in columns for name in (*column.twins, column.name)}
        used = {self._by_name.get(name) for name in roles_by_column(design)}
        self.columns = [column for column in columns if column not in used]
        self.block, self.whole = self.named(design.site + design.block), self.named(design.whole_plot_factors)

    def named(self, wanted: Names) -> Set:
        """The columns of the design with these names."""
        return tuple(self._by_name[name] for name in wanted)

    @cached_property
    def plot(self) -> Column:
        """Each row's whole plot."""
        if self._design.whole_plot:
            return together(self.block + self.named(self._design.whole_plot))
        rows = len(self.whole[0].codes)
        return replace(self.whole[0], codes=np.arange(rows), levels=rows)

    @cached_property
    def treatment(self) -> Column:
        """Each row's combination of all the factors."""
        return together(self.named(factors_of(self._design)))

    def is_copy(self, column: Column) -> bool:
        """Whether it follows from the treatments or from the blocks."""
        return determine([self.treatment], column) or bool(self.block and determine(self.block, column))

    @cached_property
    def averaged_over(self) -> Set:
        """Those that say that rows of one plot and treatment are different things, and not its sub-samples."""
        if not self.columns:
            return ()
        cell = together((self.plot, *self.named(factors_of(self._design, INNER_ROLES))))

        def splits(column: Column) -> bool:
            if column.time or column.kind in (*SITES, "place", "block"):
                return groups(cell, column) >= max(1.5, min(column.levels, FEW_LEVELS) / 2) * cell.levels
            return (_could_be_treatment(column) or column.kind in COVARIATES) and spread_evenly(column, [cell])

        return tuple(filter(splits, self.columns)) if 1.5 * cell.levels <= len(cell.codes) else ()

    @cached_property
    def like_treatments(self) -> Set:
        """The others that fall as evenly as only a plan makes them."""

        def planned(column: Column) -> bool:
            if not _could_be_treatment(column) or (column.only_numbers and not column.kind):
                return False
            if not determine([self.plot], column):
                return spread_evenly(column, [self.plot])
            plots = first_rows(self.plot.codes, self.plot.levels)
            return column.balanced and proportional(crosstab(self.whole, [column], plots))

        return tuple(c for c in self.columns if c not in self.averaged_over and planned(c) and not self.is_copy(c))

    @cached_property
    def gathering_plots(self) -> Set:
        """Those that put the whole plots in groups other than the treatments' and the blocks'."""
        coarser = (column for column in self.columns if column.levels < self.plot.levels)
        return tuple(column for column in coarser if determine([self.plot], column) and not self.is_copy(column))

    @cached_property
    def larger_plots(self) -> dict[Column, Set]:
        """Ids whose groups each hold several plots, with the treatments that stay the same throughout each group."""
        ids = [c for c in self.columns if c.kind in PLOT_IDS and determine([self.plot], c) and not self.is_copy(c)]
        return larger_plots(ids, self.block, self.whole, self.plot.levels, groups) if ids else {}


def _could_be_treatment(column: Column) -> bool:
    return names_treatment(column.kind) or column.kind in ("", "variable", "trait")
