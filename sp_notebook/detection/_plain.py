"""Every reading of a table with one size of plot: completely randomised, in blocks, or in rows and columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from sp_notebook.design._controls import factorial_core
from sp_notebook.design._design import Design
from sp_notebook.detection import _clues
from sp_notebook.detection._candidates import Candidate
from sp_notebook.detection._clues import SHOWN
from sp_notebook.detection._combinations import are_crossed, occurring, spread_evenly
from sp_notebook.detection._field import Field
from sp_notebook.detection._hints import BLOCKS, POSITIONS, SITES, names_plots, names_treatment
from sp_notebook.detection._parts import Plain, larger_plots
from sp_notebook.detection._profile import Column, Roles, Set, all_given, named, names, with_twins

_MOST_TRIED = 7  # columns, in each role
_MOST_LISTED = 5
_FEW_PLOTS = 8  # numbers that may restart for each treatment
_MOSTLY = 0.75
_INSIDE_PLOTS = tuple(kind for kind in POSITIONS if kind != "axis")
_GROUPS = ("unit", "place", *SITES)  # named for a group of rows, which may yet be what was compared


@dataclass(frozen=True, eq=False)
class PlainCandidate(Candidate):
    """A design with one size of plot."""

    plain: Plain

    @cached_property
    def structural(self) -> frozenset[str]:
        """The names of the columns that describe the layout, so are no outcomes."""
        plain = self.plain
        copies = (c for c in plain.field.columns if plain.field.determines(plain.factors, c) and c.kind != "outcome")
        return with_twins((*plain.used, *copies))


def plain_candidates(field: Field, given: Roles, outcomes: frozenset[str]) -> list[PlainCandidate]:
    """The readings that agree with the roles given, best first. One of `outcomes` must be left without a role."""
    found: dict[Design, PlainCandidate] = {}
    for factors in _treatments(field, given, outcomes):
        layouts = (own for site in _sites(field, factors, given) for own in _blocks(Plain(field, factors, site), given))
        for plain in (own for layout in layouts for own in _plots(layout, given)):
            if plain.plots < 1.6 * field.count(*plain.site, *factors):
                continue  # most treatments must have several plots at each site
            own = _candidate(plain)
            agrees = all({*getattr(own.design, role)} == {*columns} for role, columns in given.items())
            better = own.design not in found or own.points > found[own.design].points
            if agrees and better and not (outcomes and outcomes <= own.structural):
                found[own.design] = own
    # Between equals, the treatments are the earlier columns.
    return sorted(found.values(), key=lambda own: (-round(own.points, 6), field.columns.index(own.plain.factors[0])))


def listed_plain(fitting: list[PlainCandidate]) -> list[PlainCandidate]:
    """The best, the same treatments without its blocks or with them, and the nearest others that lose no treatment."""
    if not fitting:
        return []
    best, field = fitting[0].plain, fitting[0].plain.field
    planned = tuple(column for column in best.factors + best.site if field.are_even(column))
    kept = [own for own in fitting if own.plain.accounts_for(planned)]
    alike = [own for own in kept if (own.plain.factors, own.plain.site) == (best.factors, best.site)]
    other_way = [own for own in alike if bool(own.plain.block) != bool(best.block)]
    other_way = [own for own in other_way if own.plain.labels or own.plain.block][:1]
    near = [own for own in kept if own.points > fitting[0].points - SHOWN - 1]
    near = [own for own in near if own.plain.accounts_for(best.block + best.labels)]
    return sorted(list(dict.fromkeys([fitting[0], *other_way, *near]))[:_MOST_LISTED], key=fitting.index)


def _candidate(plain: Plain) -> PlainCandidate:
    design = Design(
        factors=names(plain.factors),
        whole_plot=names(plain.plot),
        block=names(plain.block),
        incomplete_block=names(plain.incomplete),
        crossed_block=names(plain.crossed),
        site=names(plain.site),
    )
    roles = ("factors", "site", "block", "crossed", "incomplete", "labels", "plot")
    return PlainCandidate(design, _clues.points(plain), (plain,), {role: getattr(plain, role) for role in roles}, plain)


def _treatments(field: Field, given: Roles, outcomes: frozenset[str]) -> Iterator[Set]:
    """Each set of columns that could be the treatments: crossed, or crossed but for some extra treatments."""
    if "whole_plot_factors" in given:
        yield from filter(None, [named(given["whole_plot_factors"], field.columns)])
        return
    taken = all_given(given)
    pool = [column for column in field.columns if column.name not in taken and _may_be_treatment(column, field)]
    likeliest = sorted(pool, key=lambda column: -column.treatment - 2 * column.even)[:_MOST_TRIED]
    pool = [column for column in pool if column in likeliest]
    sets: list[Set] = [(column,) for column in pool]
    for factors in sets:  # which grows on the way
        if field.are_even(*factors) or all(_was_planned(column, factors, field, outcomes) for column in factors):
            yield factors
        more = ((*factors, column) for column in pool[pool.index(factors[-1]) + 1 :])
        sets += [own for own in more if _cross(own, field)]


def _may_be_treatment(column: Column, field: Field) -> bool:
    """Whether it is more than an id, a position or a count of samples."""
    if column.kind in (*BLOCKS, *POSITIONS, "whole_plot", "total") or (column.counts == 1).mean() > 1 / 3:
        return False
    plots = [own for own in field.columns if names_plots(own.name) and own.kind == "unit"]
    if column.kind in _GROUPS:
        worded = column.kind not in SITES and not column.only_numbers
        an_id = any(field.determines((column,), own) for own in field.columns if own is not column)
        return not (column in plots or an_id) and (worded or not (plots or field.numbers))
    if column.style == "counter" and (column.stage or not column.kind):  # numbers inside a plot count its samples
        blocks = tuple(own for own in field.columns if own.kind in (*BLOCKS, *SITES))
        ids = (own for own in plots if blocks or own.levels > _FEW_PLOTS)
        return not any(field.count(*blocks, own, column) > 1.5 * field.count(*blocks, own) for own in ids)
    return True


def _cross(factors: Set, field: Field) -> bool:
    """Whether they make a replicated factorial, perhaps with some extra treatments."""
    count = field.count(*factors)
    if 1.6 * count > field.rows or any(c.kind in SITES or (c.kind in _GROUPS and c.only_numbers) for c in factors):
        return False
    if any(field.count(a, b) == max(a.levels, b.levels) for a, b in combinations(factors, 2)):
        return False  # one follows from another
    return are_crossed(factors, count) or factorial_core(occurring(factors)) is not None


def _was_planned(column: Column, factors: Set, field: Field, outcomes: frozenset[str]) -> bool:
    """Whether an uneven column is more than a score, a count or a scorer's name, which also have a few values."""
    others = tuple(own for own in factors if own is not column)
    replicates = [own for own in field.columns if own.kind in BLOCKS]
    if names_treatment(column.kind) or field.grouping(factors).in_order:
        return True
    labelled = column.name == field.frame.columns[0] or not (column.numeric or column.name in outcomes)
    if (labelled or column.balanced) and not (others and replicates):
        return True
    needed = (own for own in replicates if 1.5 * field.count(own, *others) <= field.rows)
    return any(field.count(own, *factors) == field.rows for own in needed)


def _sites(field: Field, factors: Set, given: Roles) -> Iterator[Set]:
    """None, and all the columns named for places or years at which most of the treatments were replicated."""
    if "site" in given:
        yield named(given["site"], field.columns)
        return
    yield ()
    blocked = any(column.kind in BLOCKS for column in field.columns)
    places = [c for c in field.columns if c.kind in SITES or (c.kind == "place" and blocked)]
    places = [c for c in places if c not in factors and c.name not in given.get("block", ())]
    site: Set = ()
    for column in sorted(places, key=lambda column: column.levels):
        if not field.determines(site, column) and field.filled((*site, column), factors) >= _MOSTLY:
            site = (*(own for own in site if not field.determines((column,), own)), column)
    if site:
        yield tuple(column for column in field.columns if column in site)


def _blocks(plain: Plain, given: Roles) -> Iterator[Plain]:
    """The same treatments and sites under each way of taking the other columns as blocks, or as replicate numbers."""
    field, site, factors = plain.field, plain.site, plain.factors
    free = [c for c in field.columns if c not in plain.used and not field.determines(factors, c)]
    free = [c for c in free if not field.determines(site, c) and c.kind not in ("worksheet", "total")]
    free = sorted(free, key=lambda column: -column.block - 2 * column.even)[:_MOST_TRIED]
    if not given.get("block"):
        yield plain
        yield from (replace(plain, labels=(c,)) for c in free if _numbers_replicates(c, plain))
    if "block" in given:
        options = [named(given["block"], field.columns)]
    else:
        options = [(column,) for column in free if _holds_treatments(column, plain)]
        # The rows of several Latin squares, or the animals of each, may be numbered afresh in every square.
        nested = [(a, b) for (a,) in options for (b,) in options if a.kind in BLOCKS and b.kind in ("unit", "axis")]
        complete = (own for own in nested if field.filled(site + own, factors) > _MOSTLY)
        options += [own for own in complete if field.count(*site, *own, *factors) == field.rows]
    for block in filter(None, options):
        blocked = replace(plain, block=block)
        yield blocked
        for column in (column for column in free if column not in block):
            if _crosses_blocks(column, blocked):
                yield replace(blocked, crossed=(column,))
            elif _divides_blocks(column, blocked):
                yield replace(blocked, incomplete=(column,))


def _numbers_replicates(column: Column, plain: Plain) -> bool:
    """Whether it could count the plots of each treatment."""
    field, above = plain.field, plain.site + plain.factors
    if column.kind not in BLOCKS and (not column.only_numbers or column.kind in SITES or names_treatment(column.kind)):
        return False
    if column.kind in BLOCKS:
        return field.filled((*plain.site, column), plain.factors) > 0.5 or column.kind == "replicate"
    samples = (own for own in field.columns if own.kind == "sample")
    return field.filled((column,), above) > 0.5 and field.count(*above, column, *samples) == field.rows


def _holds_treatments(column: Column, plain: Plain) -> bool:
    """Whether its groups could be blocks. Those that are incomplete need a name, or to be all of one size."""
    field, block = plain.field, (*plain.site, column)
    cells = field.count(*block, *plain.factors)
    if cells < 1.5 * field.count(*block) or any(field.determines(block, factor) for factor in plain.factors):
        return False
    if column.kind in BLOCKS:
        return True
    if (column.kind in _INSIDE_PLOTS or names_treatment(column.kind)) and 1.5 * cells <= field.rows:
        return False
    if field.filled(block, plain.factors) < _MOSTLY:
        return column.balanced and cells == field.rows and column.kind in ("", "unit", "place", "day", "axis")
    return spread_evenly(column, plain.factors) or (column.even and cells == field.rows)


def _crosses_blocks(column: Column, plain: Plain) -> bool:
    """As the columns of a Latin square do. Three positions in three blocks often fall so by chance, and need a name."""
    field, above, treatments = plain.field, plain.site + plain.block, plain.field.count(*plain.factors)
    if column.kind in _INSIDE_PLOTS or (treatments <= 3 and names_plots(column.name)):
        return False
    crossings = field.count(*above, column)
    if not crossings == field.count(*above, column, *plain.factors) == field.count(*above, *plain.factors):
        return False
    if min(field.filled(above, (column,)), field.filled((column,), plain.factors)) < 0.85:
        return False
    # Each of its levels has every treatment about equally often, which chance would hardly bring about.
    return spread_evenly(column, plain.factors) or field.count(column, *plain.factors) == field.rows


def _divides_blocks(column: Column, plain: Plain) -> bool:
    """Whether it cuts complete replicates into smaller blocks, as in a lattice or a confounded factorial."""
    field, above = plain.field, plain.site + plain.block
    blocks, plots = field.count(*above, column), field.count(*above, *plain.factors)
    if column.kind not in BLOCKS or field.filled(above, plain.factors) < _MOSTLY:
        return False
    if any(field.determines((*above, column), factor) for factor in plain.factors):
        return False  # they are whole plots
    once_each = field.count(*above, column, *plain.factors) <= 1.1 * plots
    return once_each and 1.5 * field.count(*above) <= blocks <= plots / 2


def _plots(plain: Plain, given: Roles) -> Iterator[Plain]:
    """With each row as a plot, and with each way in which several rows could be samples of one."""
    field, above = plain.field, plain.site + plain.block
    if given.get("whole_plot"):
        plot = named(given["whole_plot"], field.columns)
        if field.determines(above + plot, *plain.factors):
            yield replace(plain, plot=plot)
        return
    several_rows = bool(plain.block or plain.labels) and 1.5 * field.count(*plain.cell) <= field.rows
    if not (several_rows and plain.labels):
        yield plain
    larger = {} if plain.labels else larger_plots(plain.unused, above, plain.factors, field.rows, field.count)
    ids = [column for column, fixed in larger.items() if fixed == plain.factors]
    for column in ids:
        yield replace(plain, plot=(column,) if field.count(*above, column) == column.levels else (*above, column))
    if several_rows and all(field.count(*above, column) != field.count(*plain.cell) for column in ids):
        yield replace(plain, plot=plain.cell)
