"""The units of a design: each is a set of columns, and crossing two gives another (docs/methods.md, "Strata")."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import INNER_ROLES, TWO_STAGE_ROLES, Design, Names, factors_of, roles_of
from sp_notebook.design._factor import Factor
from sp_notebook.inference._contrasts import Term, terms

#: The keys of the strata. Public tables show them, so they never change. Their names are in the catalogues.
PLOT, SUB_PLOT, BLOCK, INCOMPLETE_BLOCK, SITE = "whole-plot", "sub-plot", "block", "incomplete block", "site"
ONLY_PLOT, CROSSED_BLOCK, SAMPLING = "plot", "crossed block", "sampling"
#: Joins the keys of two units in that of their crossing, and the columns of a unit that the user gave.
CROSSING = " × "


@dataclass(frozen=True)
class Unit:
    name: str
    columns: frozenset[str]
    factors: Names = ()  # those that were applied to units of this size


def is_two_stage(design: Design) -> bool:
    """Whether whole plots and sub-plots are the design's only units, at one site and in at most one kind of block."""
    return bool(design.sub_plot_factors) and set(roles_of(design)) == set(TWO_STAGE_ROLES)


def units_of(design: Design) -> list[Unit]:
    """The design's units, each of which has an error of its own. An empty `whole_plot` stands for the rows."""
    block = frozenset(design.site + design.block)
    plot = block | {*(design.whole_plot or design.whole_plot_factors)}
    across, smallest = block if design.block else plot, plot | {*design.sub_plot_factors, *design.strip_factors}
    units = [Unit(BLOCK, block, design.site)] if design.site and design.block else []
    if design.site and design.crossed_block:
        units.append(Unit(CROSSED_BLOCK, frozenset(design.site + design.crossed_block)))
    units.append(Unit(PLOT if factors_of(design, INNER_ROLES) else ONLY_PLOT, plot, design.whole_plot_factors))
    units += [Unit(CROSSING.join(columns), frozenset(columns)) for columns in design.units]
    for name, columns, factors in (
        (SUB_PLOT, plot, () if design.units else design.sub_plot_factors),
        ("strip", across, design.strip_factors),
        ("sub-sub-plot", smallest, () if design.units else design.sub_sub_plot_factors),
        ("time", across, design.repeated),
    ):
        if factors:
            units.append(Unit(name, columns | {*factors}, factors))
    incomplete = [Unit(INCOMPLETE_BLOCK, block | {*design.incomplete_block})] if design.incomplete_block else []
    return [*incomplete, *_with_crossings(units)]


def sites_as_blocks(design: Design) -> Design:
    """The design as the randomisation-based analysis takes it when the sites are a sample."""
    plot = tuple(dict.fromkeys(design.site + design.block + design.whole_plot)) if design.whole_plot else ()
    return replace(design, whole_plot=plot, block=design.site, site=(), crossed_block=(), incomplete_block=())


def site_units(factors: Sequence[Factor]) -> dict[str, Term]:
    """The units that a sample of sites adds, by name: the site, and its crossing with each term."""
    return {CROSSING.join([SITE, *(factors[axis].name for axis in term)]): term for term in [(), *terms(len(factors))]}


def _with_crossings(units: list[Unit]) -> list[Unit]:
    found: dict[frozenset[str], Unit] = {}
    for unit in units:
        earlier = list(found.values())
        found.setdefault(unit.columns, unit)
        for other in earlier:
            columns = other.columns | unit.columns
            found.setdefault(columns, Unit(CROSSING.join([other.name, unit.name]), columns))
        if len(found) > _limits.STRATA:
            raise SplitPlotError(
                f"These units cross to make more than {_limits.STRATA} strata, which is the limit. List fewer units."
            )
    return list(found.values())
