"""The shape of a planned experiment: its stages, and how many of each unit it has."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._design import Design
from sp_notebook.design._stages import SUB, WHOLE, Stage
from sp_notebook.design._units import Unit, units_of
from sp_notebook.inference._contrasts import Term, terms
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._structure import Structure

LETTERS = "ABC"
RESIDUAL = "residual"


@dataclass(frozen=True)
class PlannedStages:
    """One factor at each stage, lettered from A. The same design is run at each site."""

    stages: tuple[Stage, ...]
    levels: tuple[int, ...]
    sites: int = 1

    @property
    def plain(self) -> bool:
        """Whether it is a split-plot of two stages at one site."""
        return self.stages == (WHOLE, SUB) and self.sites == 1

    @property
    def kind(self) -> str:
        return (replace(self.design, site=("site",)) if self.sites > 1 else self.design).kind

    @property
    def subs(self) -> int:
        return math.prod(self.levels[1:])

    @cached_property
    def terms(self) -> dict[str, Term]:
        return {":".join(LETTERS[axis] for axis in term): term for term in terms(len(self.levels))}

    @cached_property
    def names(self) -> dict[str, str]:
        """Each term, a factor's with the units that it is applied to."""
        units = {letter: f" ({stage.noun}s)" for letter, stage in zip(LETTERS, self.stages, strict=False)}
        return {term: term + units.get(term, "") for term in self.terms}

    @cached_property
    def design(self) -> Design:
        roles = {stage.role: letter for stage, letter in [(SUB, ()), *zip(self.stages, LETTERS, strict=False)]}
        return Design("plot", block="block", **roles)

    @cached_property
    def units(self) -> list[Unit]:
        """Those that hold several treatments."""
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

    @property
    def balanced(self) -> bool:
        return len({*self.arm_plots}) == len({*self.level_units}) == 1

    @cached_property
    def layout(self) -> Layout:
        in_block = tuple(plots // self.blocks for plots in self.arm_plots)
        return replace(Layout.complete(in_block, self.scheme.subs, self.blocks), sub_shape=self.scheme.levels[1:])

    @cached_property
    def structure(self) -> Structure:
        """With an observation for each whole plot and treatment inside it."""
        layout, scheme = self.layout, self.scheme
        plot, sub = np.divmod(np.arange(self.plots * scheme.subs), scheme.subs)
        inner = zip(LETTERS[1:], np.unravel_index(sub, layout.sub_shape), strict=False)
        columns = {"block": layout.block[plot], "plot": plot, **dict(inner)}

        def groups(unit: Unit) -> Array:
            codes = [own for name, own in columns.items() if name in unit.columns]
            return np.unique(np.ravel_multi_index(codes, [own.max() + 1 for own in codes]), return_inverse=True)[1]

        named = {unit.name: plot if unit is scheme.units[0] else groups(unit) for unit in scheme.units}
        names = sorted(named, key=lambda name: named[name].max())
        return Structure(
            scheme.levels, layout.arm[plot] * scheme.subs + sub, np.array(self.level_units)[sub],
            (columns["block"],) * (self.blocks > 1), tuple(map(named.__getitem__, names)), (*names, RESIDUAL),
        )  # fmt: skip

    @cached_property
    def at_all_sites(self) -> tuple[Layout, Structure]:
        """With several, the site is a first factor."""
        one, own, sites = self.layout, self.structure, self.scheme.sites
        if sites == 1:
            return one, own

        def each(codes: Array) -> Array:
            return (np.arange(sites)[:, None] * (codes.max() + 1) + codes).ravel()

        observed, counts = np.tile(one.observed, (sites, 1)), np.tile(own.counts, sites)
        units, names = tuple(map(each, own.blocks + own.units)), ("block",) * len(own.blocks) + own.names
        return (
            Layout((sites, *one.whole_shape), one.sub_shape, each(one.arm), each(one.block), observed, site_axes=1),
            Structure((sites, *own.shape), each(own.treatment), counts, (), units, names),
        )

    def over_sites(self, weights: Array) -> Array:
        """The weights of contrasts at one site, as those of their means over the sites."""
        return np.tile(weights, self.scheme.sites) / self.scheme.sites

    def among_sites(self, term: Term) -> Term:
        """Its factors' positions in `at_all_sites`."""
        return tuple(axis + (self.scheme.sites > 1) for axis in term)
