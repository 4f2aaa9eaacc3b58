"""A table and its design, reduced to the arrays that the kernels take."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import Coded, chunks, joint, renumbered
from sp_notebook.design._covariates import Covariates
from sp_notebook.design._design import Design, is_split_once
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.design._options import PLOTS, Options
from sp_notebook.design._shares import shares_differ, treated_level
from sp_notebook.design._units import BLOCK, INCOMPLETE_BLOCK, is_two_stage
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._shuffles import run_means
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, WordedNotice


@dataclass(frozen=True, eq=False)
class Keys:
    """The design columns' codes on one row of each whole plot, lost ones included, to name them by."""

    design: Design
    columns: dict[str, Coded]
    rows: Any = None  # their names, where each row is a plot

    def named(self, columns: tuple[str, ...], plot: int | np.integer, names: bool = True) -> str:
        """A whole plot's labels in these columns, with or without the `names` of the columns."""
        labels = {name: label(self.columns[name].levels[self.columns[name].codes[plot]]) for name in columns}
        return ", ".join(f"{name}={text}" if names else text for name, text in labels.items())

    def plot(self, plot: int | np.integer) -> Message | str:
        """A whole plot's name, such as 'block=1, variety=a' or 'row 5'."""
        return self.named(self.design.whole_plot, plot) or Message("coding.row", row=str(self.rows[plot]))

    def block(self, plot: int | np.integer, names: bool = True) -> str:
        """The name of a whole plot's block, with its site, and with or without the `names` of their columns."""
        return self.named(self.design.site + self.design.block, plot, names)

    def blocks(self, plots: int) -> Array:
        """Each whole plot's block. No two sites share one."""
        columns = self.design.site + self.design.block
        return joint(columns, self.columns)[0] if columns else np.zeros(plots, np.int8)


@dataclass(frozen=True, eq=False)
class Experiment(TreatmentGrid):
    """`means` and `rows` are on the scale analysed and less the response's offset, as a fit takes them.

    With random sites, `design` and `layout` have the sites as their blocks, and the real blocks are among the units.
    """

    design: Design
    layout: Layout
    counts: Array  # (W, K), rows with an outcome
    sizes: Array  # (W,), each whole plot's weight
    options: Options
    keys: Keys
    source_plot: Array  # (W,), each whole plot's position in `keys`
    row_cell: Array  # (rows,), position in `keys` · K + sub-plot treatment
    row_names: pd.Index
    sample_column: str | None  # a column that says that rows are sub-samples
    row_units: Mapping[str, Array]  # beyond two stages, each row's code in each of the design's units
    row_crossed: Array | None  # (rows,), the second block factor
    covariates: Covariates | None
    table_design: Design  # of the whole table: it keeps any factor that `design` lost or joined to another
    impossible: Array  # (T,), whether a treatment cannot exist, as for the treated at a share of 0
    row_spread: Coded | None  # the groups of rows that each have a residual variance of their own
    as_run: Design  # `design`, with any random sites as its sites and the real blocks as its blocks
    units_as_run: Mapping[str, Array]  # `row_units` of that design, without those that random sites add
    doubts: Callable[[], tuple[WordedNotice, ...]] = tuple  # what the table's other columns say against these units

    @property
    def by_units(self) -> bool:
        """Whether the means are over units, rather than over whole plots."""
        return self.options.weights != PLOTS

    @property
    def has_fixed_blocks(self) -> bool:
        """Whether the models give the layout's blocks fixed effects. Inside sites they are random."""
        return not (self.design.site or self.options.random_sites)

    @property
    def needs_a_model(self) -> bool:
        """Whether the blocks are incomplete and make no complete replicates, which the default method needs."""
        return bool(self.design.incomplete_block and not self.design.block)

    @property
    def whole_factors(self) -> tuple[Factor, ...]:
        """The factors that stay the same in a whole plot, sites first."""
        return self.factors[: len(self.layout.whole_shape)]

    @property
    def sub_factors(self) -> tuple[Factor, ...]:
        """The factors that vary inside a whole plot."""
        return self.factors[len(self.layout.whole_shape) :]

    @cached_property
    def rows(self) -> tuple[Array, Array, Array]:
        """The rows with an outcome, sorted by cell and then by value: position, cell (w·K + k), outcome."""
        y = self.response.analysed
        rows = np.flatnonzero(~np.isnan(y))
        rank = np.zeros(int(self.source_plot.max()) + 1, np.intp)
        rank[self.source_plot] = np.arange(len(self.source_plot))
        plot, sub = np.divmod(self.row_cell[rows].astype(np.intp), self.layout.subs)
        cell = rank[plot] * self.layout.subs + sub
        order = np.lexsort((y[rows], cell))
        return rows[order], cell[order], y[rows[order]] - self.response.offset

    def _cell_sums(self, of_rows: Callable[[slice], Array]) -> Array:
        """(W, K): the sum in each cell of a value for each row, a NaN counting as 0."""
        subs, blank = self.layout.subs, self.counts.sum() < len(self.row_cell)
        sums = np.zeros((int(self.row_cell.max()) // subs + 1) * subs)
        for part in chunks(len(self.row_cell)):
            np.add.at(
                sums, self.row_cell[part].astype(np.intp), np.nan_to_num(of_rows(part)) if blank else of_rows(part)
            )
        return sums.reshape(-1, subs).take(self.source_plot, 0)

    @cached_property
    def means(self) -> Array:
        """(W, K): of each cell's rows, and zero in an empty cell."""
        sums = self._cell_sums(lambda rows: self.response.analysed[rows] - self.response.offset)
        sums /= np.maximum(self.counts, 1)
        return sums

    @cached_property
    def squares(self) -> Array:
        """(W, K): the squares of each cell's rows about their mean."""
        means = np.zeros((int(self.row_cell.max()) // self.layout.subs + 1, self.layout.subs))
        means[self.source_plot] = self.means
        y, offset = self.response.analysed, self.response.offset
        return self._cell_sums(lambda rows: (y[rows] - offset - means.take(self.row_cell[rows])) ** 2)

    @cached_property
    def treatment_rows(self) -> Array:
        """(T,): the number of rows with an outcome."""
        return self.layout.arm_totals(self.counts.astype(float)).ravel()

    @cached_property
    def events(self) -> tuple[Array, Array]:
        """(W, K): with a family, the sums of each cell's events and of what they are out of."""
        assert self.response.totals is not None
        return self._cell_sums(self.response.raw.__getitem__), self._cell_sums(self.response.totals.__getitem__)

    @cached_property
    def shown_totals(self) -> tuple[Array, Array]:
        """(T,): the top and the bottom of each treatment's plain mean on the user's scale."""
        if self.scale.family:
            return self.layout.arm_totals(self.events[0]).ravel(), self.layout.arm_totals(self.events[1]).ravel()
        return self.layout.arm_totals(self._cell_sums(self.response.shown.__getitem__)).ravel(), self.treatment_rows

    @cached_property
    def cell_covariates(self) -> Array | None:
        """(N, C): the covariates' means in the cells that have an outcome."""
        if self.covariates is None:
            return None
        rows, _, _ = self.rows
        return run_means(self.covariates.rows[rows].T, self.layout.filled(self.counts)).T

    @cached_property
    def plot_blocks(self) -> list[Array]:
        """The smallest block that each whole plot was randomised in and, in a Latin square, its crossed block.

        No two sites share one.
        """
        layout, site = self.layout, self.layout.block if self.options.random_sites else self.layout.site
        own = self.row_units.get(INCOMPLETE_BLOCK, self.row_units.get(BLOCK))
        blocks = [layout.block.astype(np.intp) if own is None else renumbered(self._of_plots(own))]
        if self.row_crossed is not None:
            crossed = self._of_plots(self.row_crossed)
            blocks.append(renumbered(site * (crossed.max() + 1) + crossed))
        return blocks

    def count_of(self, columns: tuple[str, ...]) -> int:
        """How many combinations of these columns of sites and blocks have an outcome."""
        return len(np.unique(joint(columns, self.keys.columns)[0][self.source_plot])) if columns else 1

    @property
    def complete_blocks(self) -> int:
        """The number of blocks or replicates at all the sites together; 0 if no site has more than one."""
        design = self.as_run
        blocks = self.count_of(design.site + design.block)
        return blocks if blocks > self.count_of(design.site) else 0

    @property
    def incomplete_blocks(self) -> int:
        """Their number in all the replicates together; 0 if there are none."""
        design = self.as_run
        return self.count_of(design.site + design.block + design.incomplete_block) if design.incomplete_block else 0

    def _of_plots(self, of_rows: Array) -> Array:
        rows, cell, _ = self.rows
        codes = np.empty(len(self.layout.arm), np.intp)
        codes[cell // self.layout.subs] = of_rows[rows]
        return codes

    @property
    def two_stage(self) -> bool:
        """Whether whole plots and sub-plots are the only units, so that the closed forms apply."""
        return not self.row_units

    @property
    def sub_sampled(self) -> bool:
        """Whether rows of one cell are sub-samples, not units. With two stages, only if the table says so."""
        said = self.sample_column is not None if is_two_stage(self.design) else not self.design.units
        return said and self.counts.max() > 1

    @property
    def unrandomised(self) -> set[int]:
        """The factors that nobody assigned: sites and times."""
        return {self.axis(name) for name in self.design.site + self.design.repeated}

    def between_plots(self, term: Term) -> bool:
        """Whether the term has whole-plot factors only."""
        return max(term) < len(self.whole_factors)

    @cached_property
    def shares_follow_arm(self) -> bool:
        """Whether the arms divide their whole plots among the sub-plot treatments in different shares."""
        layout = self.layout
        if self.counts.max() == 1:
            return False
        shares = self.counts / self.counts.sum(1, keepdims=True)
        centres = ratio(layout.arm_totals(shares), layout.plots.sum(1)[:, None])[layout.arm]
        between = ((centres - shares.mean(0)) ** 2).sum() / (layout.arms - 1)
        within = ((shares - centres) ** 2).sum() / max(len(shares) - layout.arms, 1)
        return bool(between > 10 * within + 1e-12)

    @property
    def has_one_offer(self) -> bool:
        """Whether all that varies inside whole plots is one factor of two levels, such as treated or not."""
        return is_split_once(self.design) and self.layout.sub_shape == (2,)

    @cached_property
    def has_treated_shares(self) -> bool:
        """Whether it is a two-stage randomisation, whose arms differ in the share of their units that is treated."""
        if not self.has_one_offer or (self.sample_column is not None and not self.impossible.any()):
            return False
        sizes, treated = self.counts.sum(1), self.counts[:, self.treated]
        return bool(self.impossible.any()) or shares_differ(sizes, treated, self.layout.arm, self.arm_labels)

    @property
    def treated(self) -> int:
        """With one offer, the position of its level that stands for the treated."""
        return treated_level(self.sub_factors[0], self.sub_factors[0].name in self.options.reference)

    @property
    def arm_labels(self) -> tuple[str, ...]:
        """(G,): each arm's level of the last whole-plot factor, which may state its share."""
        return self.whole_factors[-1].labels * (self.layout.arms // self.layout.whole_shape[-1])

    @cached_property
    def empty_cells(self) -> Array:
        """(W, K): the cells that could have had an outcome, and have none."""
        return ~self.layout.observed & ~self.impossible.reshape(self.layout.arms, -1)[self.layout.arm]

    @property
    def has_gaps(self) -> bool:
        """Whether a cell or a whole plot was lost. A treatment that cannot exist is no gap."""
        return self.layout.has_gaps and bool(self.empty_cells.any() or self.layout.lost.any())

    def plot_name(self, plot: int) -> str:
        """The name of a whole plot of the layout, in the table's own labels."""
        return str(self.keys.plot(self.source_plot[plot]))

    def block_name(self, block: int, names: bool = True) -> str:
        """The name of a block of the layout in the table's own labels, with or without the `names` of its columns."""
        return self.keys.block(self.source_plot[np.argmax(self.layout.block == block)], names)
