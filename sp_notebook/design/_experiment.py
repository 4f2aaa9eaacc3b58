"""A table and its design, reduced to the arrays that the kernels take."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._words import did_you_mean, quoted
from sp_notebook.design._codes import Coded
from sp_notebook.design._covariates import Covariates
from sp_notebook.design._design import Design
from sp_notebook.design._factor import Factor
from sp_notebook.design._scale import Scale
from sp_notebook.design._units import is_two_stage
from sp_notebook.inference._contrasts import Term, effect_weights, terms
from sp_notebook.inference._layout import Array, Cells, Layout, ratio
from sp_notebook.reading._labels import label


@dataclass(frozen=True, eq=False)
class Keys:
    """The design columns' codes on one row of each whole plot, lost ones included, to name them by."""

    design: Design
    columns: dict[str, Coded]
    rows: Any = None  # their names, where each row is a plot

    def _name(self, names: tuple[str, ...], plot: int | np.integer) -> str:
        return ", ".join(f"{n}={label(self.columns[n].levels[self.columns[n].codes[plot]])}" for n in names)

    def plot(self, plot: int | np.integer) -> str:
        return self._name(self.design.whole_plot, plot) or f"row {self.rows[plot]}"

    def block(self, plot: int | np.integer) -> str:
        return self._name(self.design.site + self.design.block, plot)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Outcomes are held less `offset`, so that a large common value costs no precision."""

    design: Design
    outcome: str
    factors: tuple[Factor, ...]
    layout: Layout
    means: Array  # (W, K)
    counts: Array  # (W, K), rows with an outcome
    sizes: Array  # (W,), each whole plot's weight
    by_units: bool  # whether that weight is its number of units, or one
    offset: float
    spread: float  # half the range of the outcome
    keys: Keys
    source_plot: Array  # (W,), each whole plot's position in `keys`
    row_y: Array  # (rows,), NaN where blank
    row_cell: Array  # (rows,), position in `keys` · K + sub-plot treatment
    row_names: pd.Index
    sample_column: str | None  # a column that says that rows are sub-samples
    row_units: Mapping[str, Array]  # beyond two stages, each row's code in each of the design's units
    row_crossed: Array | None  # (rows,), the second block factor
    scale: Scale
    row_shown: Array | None  # (rows,), the outcome on the user's scale, where that is not the outcome's own column
    covariates: Covariates | None
    table_design: Design  # of the whole table: it keeps any factor that `design` lost or joined to another
    doubts: Callable[[], tuple[Notice, ...]] = tuple  # what the table's other columns say against these units

    @property
    def noise(self) -> float:
        """The rounding error to expect in a mean."""
        return 2 * np.finfo(float).eps * abs(self.offset) + 1e-12 * self.spread

    @property
    def whole_factors(self) -> tuple[Factor, ...]:
        return self.factors[: len(self.layout.whole_shape)]

    @property
    def sub_factors(self) -> tuple[Factor, ...]:
        return self.factors[len(self.layout.whole_shape) :]

    @cached_property
    def rows(self) -> tuple[Array, Array, Array]:
        """The rows with an outcome, sorted by cell and then by value: position, cell (w·K + k), outcome."""
        rows = np.flatnonzero(~np.isnan(self.row_y))
        rank = np.zeros(int(self.source_plot.max()) + 1, np.intp)
        rank[self.source_plot] = np.arange(len(self.source_plot))
        plot, sub = np.divmod(self.row_cell[rows].astype(np.intp), self.layout.subs)
        cell = rank[plot] * self.layout.subs + sub
        order = np.lexsort((self.row_y[rows], cell))
        return rows[order], cell[order], self.row_y[rows[order]]

    @cached_property
    def cells(self) -> Cells:
        subs, cell = self.layout.subs, self.row_cell.astype(np.intp)
        means = np.zeros((max(cell.max() // subs, self.source_plot.max()) + 1, subs))
        means[self.source_plot] = self.means
        squares = np.bincount(cell, np.fmax((self.row_y - means.take(cell)) ** 2, 0), means.size)  # a blank adds 0
        return Cells(self.means, self.counts, squares.reshape(means.shape)[self.source_plot])

    @cached_property
    def cell_covariates(self) -> Array:
        """(W, K, C), zero in empty cells."""
        rows, cell, _ = self.rows
        columns = () if self.covariates is None else self.covariates.rows[rows].T
        sums = np.array([np.bincount(cell, column, self.means.size) for column in columns])
        return ratio(sums.T.reshape(*self.means.shape, len(columns)), self.counts[..., None])

    @property
    def two_stage(self) -> bool:
        return is_two_stage(self.design)

    @property
    def sub_sampled(self) -> bool:
        """Whether rows of one cell are sub-samples, not units. With two stages, only if the table says so."""
        said = self.sample_column is not None if self.two_stage else not self.design.units
        return said and self.counts.max() > 1

    @cached_property
    def binary(self) -> bool:
        values = self.row_y + self.offset
        return (
            self.spread == 0.5
            and not self.scale.transform
            and bool(((values == 0) | (values == 1) | np.isnan(values)).all())
        )

    @cached_property
    def terms(self) -> dict[str, Term]:
        """Each term's name, and the positions of its factors."""
        return {":".join(self.factors[a].name for a in term): term for term in terms(len(self.factors))}

    @property
    def unrandomised(self) -> set[int]:
        """The factors that nobody assigned: sites and times."""
        return {self.axis(name) for name in self.design.site + self.design.repeated}

    def between_plots(self, term: Term) -> bool:
        """Whether the term has whole-plot factors only."""
        return max(term) < len(self.whole_factors)

    def effect_weights(self, term: Term, kept: Sequence[Array] | None = None) -> Array:
        return effect_weights(self.layout.shape, [factor.reference for factor in self.factors], term, kept)

    def axis(self, name: str) -> int:
        names = [factor.name for factor in self.factors]
        if name not in names:
            raise SplitPlotError(
                f"'{name}' is not a factor.{did_you_mean(name, names)} The factors are {quoted(names)}."
            )
        return names.index(name)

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

    def plot_name(self, plot: int) -> str:
        return self.keys.plot(self.source_plot[plot])

    def block_name(self, block: int) -> str:
        return self.keys.block(self.source_plot[np.argmax(self.layout.block == block)])


def treatment_name(factors: tuple[Factor, ...], index: int | np.integer, names: bool = True) -> str:
    """'variety=a, nitrogen=0' for a position in the grid of these factors."""
    levels = np.unravel_index(index, [len(factor.labels) for factor in factors]) if factors else ()
    return ", ".join(
        f"{factor.name}=" * names + factor.labels[level] for factor, level in zip(factors, levels, strict=True)
    )
