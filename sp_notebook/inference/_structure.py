"""A design as its units. Strata, error terms and random effects follow from them (docs/methods.md, "Strata")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._layout import Layout, linked_sets


@dataclass(frozen=True, eq=False)
class Structure:
    """N observations, each the mean of `counts` rows. A grouping gives each observation a code from 0 up.

    There is a stratum for each unit, and a last one for the rows.
    """

    shape: tuple[int, ...]
    treatment: Array  # (N,)
    counts: Array  # (N,)
    blocks: tuple[Array, ...]  # groupings with fixed effects
    units: tuple[Array, ...]  # groupings with an error of their own, those of fewest groups first
    names: tuple[str, ...] = ("whole-plot", "sub-plot")  # of each stratum

    @classmethod
    def of_whole_plots(cls, layout: Layout, counts: Array) -> Structure:
        """Two stages, with an observation for each cell that has an outcome."""
        plot, sub = np.nonzero(layout.observed)
        blocks = (layout.block[plot],) if layout.blocks > 1 else ()
        return cls(layout.shape, layout.arm[plot] * layout.subs + sub, counts[plot, sub], blocks, (plot,))

    def is_whole_plots_of(self, layout: Layout) -> bool:
        """Whether the layout's whole plots are the only units, and its blocks the only blocks."""
        if len(self.units) != 1 or len(self.blocks) != (1 if layout.blocks > 1 else 0):
            return False
        return np.array_equal(self.units[0], np.nonzero(layout.observed)[0])

    @cached_property
    def constant_axes(self) -> list[set[int]]:
        """For each stratum, the factors that stay the same inside each of its units."""
        levels = np.unravel_index(self.treatment, self.shape)
        inside = [{axis for axis, level in enumerate(levels) if nested(unit, level)} for unit in self.units]
        return [*inside, set(range(len(self.shape)))]

    @cached_property
    def inside(self) -> Array:
        """(strata, strata): whether each unit of the second lies inside one of the first."""
        out = np.eye(len(self.units) + 1, dtype=bool)
        out[:, -1] = True
        for coarse, fine in combinations(range(len(self.units)), 2):
            out[coarse, fine] = nested(self.units[fine], self.units[coarse])
        return out

    @property
    def sizes(self) -> Array:
        """(strata,): the mean number of rows in a unit."""
        return np.array([*(self.counts.sum() / (unit.max() + 1) for unit in self.units), 1])

    def stratum(self, term: Term) -> int:
        """The coarsest in which the term is constant."""
        return next(index for index, axes in enumerate(self.constant_axes) if axes.issuperset(term))

    def treatment_in(self, stratum: int, treatments: Array) -> Array:
        """A code that these treatments share if they differ only in factors that vary inside the stratum's units."""
        levels, constant = np.unravel_index(treatments, self.shape), self.constant_axes[stratum]
        kept = [level if axis in constant else np.zeros_like(level) for axis, level in enumerate(levels)]
        return np.ravel_multi_index(kept, self.shape)

    @cached_property
    def error_df(self) -> Array:
        """(strata,): the units of each, less all that coarser strata and the fixed effects take."""
        out = np.zeros(len(self.units) + 1, int)
        present = np.unique(self.treatment)
        for index, unit in enumerate((*self.units, None)):
            units = self.counts.sum() if unit is None else unit.max() + 1
            treatments = len(np.unique(self.treatment_in(index, present)))
            blocks = sum(self._block_df(block) for block in self.blocks if unit is None or nested(unit, block))
            out[index] = units - treatments - blocks - out[self.inside[:, index]].sum()
        return out

    def _block_df(self, block: Array) -> int:
        """The differences between blocks that are not also differences between treatments."""
        treatments, blocks = int(self.treatment.max()) + 1, int(block.max()) + 1
        if len(np.unique(self.treatment[block == 0])) == treatments:
            return blocks - 1
        seen = np.zeros((treatments, blocks), bool)
        seen[self.treatment, block] = True
        return blocks - len(np.unique(linked_sets(seen)[1]))

    def error_df_with(self, covariates: Array | None) -> Array:
        """`error_df`, less one for each covariate (N, C) in the coarsest stratum in which it is constant."""
        out = self.error_df.copy()
        for column in () if covariates is None else covariates.T:
            out[next((index for index, unit in enumerate(self.units) if nested(unit, column)), -1)] -= 1
        return out
