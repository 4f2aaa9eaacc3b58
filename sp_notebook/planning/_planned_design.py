"""The shape of a planned experiment: its stages, and how many of each unit it has."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._design import Design, Names
from sp_notebook.design._stages import LATIN_SQUARE, SUB, PlainLayout, Stage
from sp_notebook.design._units import Unit, units_of
from sp_notebook.inference._contrasts import Term, terms
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._structure import Structure

LETTERS = "ABC"
RESIDUAL = "residual"


@dataclass(frozen=True)
class PlannedStages:
    """One factor at each stage, lettered from A, or in a `plain` design all at one. Each site runs the same design."""

    stages: tuple[Stage, ...]  # of each factor
    levels: tuple[int, ...]
    sites: int = 1
    plain: PlainLayout | None = None
    factors: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # of a plain design, with their levels

    @property
    def takes_unequal_shares(self) -> bool:
        """Whether a treatment may go more than once in a replicate or a whole plot.

        With strips, a third stage or sites, the analysis knows a unit by its treatment.
        """
        return len(self.units) <= 1 and self.sites == 1 and self.plain is not LATIN_SQUARE

    @property
    def factor_names(self) -> Names:
        return tuple(self.factors or LETTERS[: len(self.levels)])

    @property
    def whole_axes(self) -> int:
        """How many of the factors go on the largest plots, which in a plain design is all of them."""
        return len(self.levels) if self.plain else 1

    @property
    def arms(self) -> int:
        return math.prod(self.levels[: self.whole_axes])

    @property
    def plot_noun(self) -> str:
        """What one of the largest plots is called."""
        return self.stages[0].noun

    @property
    def kind(self) -> str:
        return (replace(self.design, site=("site",)) if self.sites > 1 else self.design).kind

    @property
    def subs(self) -> int:
        return math.prod(self.levels[self.whole_axes :])

    @cached_property
    def terms(self) -> dict[str, Term]:
        return {":".join(self.factor_names[axis] for axis in term): term for term in terms(len(self.levels))}

    @cached_property
    def names(self) -> dict[str, str]:
        """Each term, a factor's with the units that it is applied to."""
        if self.plain:
            return {term: term for term in self.terms}
        units = {letter: f" ({stage.noun}s)" for letter, stage in zip(LETTERS, self.stages, strict=False)}
        return {term: term + units.get(term, "") for term in self.terms}

    @cached_property
    def design(self) -> Design:
        if self.plain:
            return Design(factors=self.factor_names, block=self.plain.blocks[:1], crossed_block=self.plain.blocks[1:])
        roles = {stage.role: letter for stage, letter in [(SUB, ()), *zip(self.stages, LETTERS, strict=False)]}
        return Design("plot", block="block", **roles)

    @cached_property
    def units(self) -> list[Unit]:
        """Those that hold several treatments."""
        if self.plain:
            return []
        smallest = {"plot", *LETTERS[1 : len(self.levels)]}
        return [unit for unit in units_of(self.design) if not smallest <= unit.columns]


@dataclass(frozen=True)
class Size:
    """Of the experiment at one site."""

    scheme: PlannedStages
    arm_plots: tuple[int, ...]  # whole plots of each level of A, in all
    level_units: tuple[int, ...]  # units of each treatment inside one whole plot
    blocks: int  # 1 without blocks

    @property
    def plots(self) -> int:
        return sum(self.arm_plots)

    @property
    def units(self) -> int:
        return sum(self.level_units)

    def __str__(self) -> str:
        return f"{self.plots:,} plots" if self.scheme.plain else f"{self.plots:,} whole plots of {self.units:,} units"

    @property
    def balanced(self) -> bool:
        return len({*self.arm_plots}) == len({*self.level_units}) == 1

    @cached_property
    def layout(self) -> Layout:
        in_block = tuple(plots // self.blocks for plots in self.arm_plots)
        levels, split = self.scheme.levels, self.scheme.whole_axes
        complete = Layout.complete(in_block, self.scheme.subs, self.blocks)
        return replace(complete, whole_shape=levels[:split], sub_shape=levels[split:])

    @cached_property
    def structure(self) -> Structure:
        """With an observation for each whole plot and treatment inside it."""
        layout, scheme = self.layout, self.scheme
        if scheme.plain:
            blocks: tuple[Array, ...] = (layout.block,) if self.blocks > 1 else ()
            if scheme.plain is LATIN_SQUARE:  # its columns. Every square has the same analysis of variance
                blocks = ((layout.arm + layout.block) % scheme.arms, *blocks)
            return Structure(scheme.levels, layout.arm, np.ones(self.plots, int), blocks, (), (RESIDUAL,))
        plot, sub = np.divmod(np.arange(self.plots * scheme.subs), scheme.subs)
        inner = zip(LETTERS[1:], np.unravel_index(sub, layout.sub_shape), strict=False)
        columns = {"block": layout.block[plot], "plot": plot, **dict(inner)}

        def groups(unit: Unit) -> Array:
            codes = [own for name, own in columns.items() if name in unit.columns]
            return np.unique(np.ravel_multi_index(codes, [own.max() + 1 for own in codes]), return_inverse=True)[1]

        named = {unit.name: plot if unit is scheme.units[0] else groups(unit) for unit in scheme.units}
        names = sorted(named, key=lambda name: named[name].max())
        treatment, counts = layout.arm[plot] * scheme.subs + sub, np.array(self.level_units)[sub]
        blocks = (columns["block"],) if self.blocks > 1 else ()
        units = tuple(named[name] for name in names)
        return Structure(scheme.levels, treatment, counts, blocks, units, (*names, RESIDUAL))

    @cached_property
    def at_all_sites(self) -> tuple[Layout, Structure]:
        """With several, the site is a first factor."""
        one, own, sites = self.layout, self.structure, self.scheme.sites
        if sites == 1:
            return one, own

        def each(codes: Array) -> Array:
            return (np.arange(sites)[:, None] * (codes.max() + 1) + codes).ravel()

        observed, counts = np.tile(one.observed, (sites, 1)), np.tile(own.counts, sites)
        units = tuple(map(each, own.blocks + own.units))
        names = ("crossed block", "block")[2 - len(own.blocks) :] + own.names
        return (
            Layout((sites, *one.whole_shape), one.sub_shape, each(one.arm), each(one.block), observed, site_axes=1),
            Structure((sites, *own.shape), each(own.treatment), counts, (), units, names),
        )

    def over_sites(self, weights: Array) -> Array:
        """The weights of contrasts at one site, as those of their means over the sites."""
        return np.tile(weights, self.scheme.sites) / self.scheme.sites

    def among_sites(self, term: Term) -> Term:
        """Its factors' positions in `at_all_sites`."""
        return term if self.scheme.sites == 1 else tuple(axis + 1 for axis in term)
