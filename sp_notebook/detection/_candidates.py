"""From readings with two stages to whole designs, with their later stages and sites, and which of them to list."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sp_notebook.design._design import INNER_ROLES, Design, factors_of, outline
from sp_notebook.design._names import kinds_of
from sp_notebook.detection import _clues
from sp_notebook.detection._clues import SHOWN, Clue, Part
from sp_notebook.detection._field import Field
from sp_notebook.detection._hints import BLOCKS, SITES, STAGES, names_plots, names_treatment
from sp_notebook.detection._parts import Plain
from sp_notebook.detection._profile import Column, Roles, Set, all_given, named, names
from sp_notebook.detection._readings import Reading
from sp_notebook.detection._search import search
from sp_notebook.detection._stages import Stages, stagings
from sp_notebook.text._words import quoted

MOST_LISTED = 7
_FAVOURED = 0.6  # points by which the best must lead to be assumed
_PLAUSIBLE = 1.0  # points below which a reading is no reading
_MOST_STAGED = 40


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that fits the table, and what was weighed for it."""

    design: Design
    points: float
    parts: tuple[Part, ...]
    roles: Mapping[str, Set]  # the columns that the sentence of a clue may name in braces

    @cached_property
    def clues(self) -> dict[Clue, float]:
        """The points of each clue that holds."""
        return _clues.weighed(self.parts)

    @cached_property
    def _quoted(self) -> dict[str, str]:
        return {role: quoted(names(columns)) if columns else "" for role, columns in self.roles.items()}

    def sentence(self, clue: Clue) -> str:
        """What a clue says about this design."""
        return clue.sentence.format_map(self._quoted)


@dataclass(frozen=True, eq=False)
class SplitCandidate(Candidate):
    """A design with two stages or more."""

    reading: Reading
    stages: Stages

    @cached_property
    def replicates(self) -> tuple[object, ...]:
        """A key that candidates share if they have the same effects and intervals."""
        plots = None if self.reading.one_per_block else (self.reading.key.grouping, self.reading.arms.factors)
        return frozenset(factors_of(self.design)), frozenset(self.design.block), plots

    def rivals(self, other: SplitCandidate) -> bool:
        """Whether another fits about as well, and would give other answers."""
        return other.points > self.points - _FAVOURED and other.replicates != self.replicates


def split_readings(field: Field, given: Roles, outcomes: frozenset[str]) -> list[Reading]:
    """The plausible readings with two stages, best first. One of `outcomes` must be left without a role."""
    readings = search(field.columns, _as_two_stages(given, field), field.coordinates)
    readings = [reading for reading in readings if not _takes_numbers_for_treatments(reading, given)]
    readings = [reading for reading in readings if reading.points >= _PLAUSIBLE or "whole_plot" in given]
    readings = [reading for reading in readings if outcomes - reading.structural] or readings
    wanted = {name for role in (*INNER_ROLES, "site", "crossed_block") for name in given.get(role, ())}
    return [reading for reading in readings if wanted <= reading.structural | reading.plot_level]


def split_candidates(readings: list[Reading], field: Field, given: Roles, plain: Plain | None) -> list[SplitCandidate]:
    """The designs that fit about as well as the best, best first. `plain` is the best reading with one size of plot."""
    readings = [reading for reading in readings if not (plain and _loses_treatments(reading, plain))]
    near = [reading for reading in readings[:_MOST_STAGED] if reading.points > readings[0].points - 2 * SHOWN]
    found = [candidate for reading in near for candidate in _staged(reading, field, given)]
    distinct: dict[object, SplitCandidate] = {}
    for candidate in sorted(found, key=lambda candidate: -round(candidate.points, 6)):
        distinct.setdefault((candidate.replicates, candidate.stages.units, candidate.design.crossed_block), candidate)
    best = next(iter(distinct.values()), None)
    return [c for c in distinct.values() if best and c.points > best.points - SHOWN and not _drops_treatment(best, c)]


def listed_splits(fitting: list[SplitCandidate]) -> list[SplitCandidate]:
    """Those to list: the best, its rivals, the next and the best of each kind come before the rest."""

    def kind(own: SplitCandidate) -> tuple[object, bool]:
        stages, place = own.stages, own.stages.field.columns.index
        strips_first = bool(stages.sub and stages.strip) and place(stages.strip[0]) < place(stages.whole[0])
        return (outline(own.design), stages.sites_as_blocks), strips_first

    kinds = {kind(candidate): candidate for candidate in reversed(fitting)}.values()
    first = [fitting[0], *filter(fitting[0].rivals, fitting), *fitting[1:2], *sorted(kinds, key=fitting.index)]
    return sorted(list(dict.fromkeys(first + fitting))[:MOST_LISTED], key=fitting.index)


def _takes_numbers_for_treatments(reading: Reading, given: Roles) -> bool:
    """Whether a factor that was not given only numbers samples, replicates, plots or subjects."""
    taken = all_given(given)
    factors = (c for c in reading.arms.factors + reading.inside.factors if c.only_numbers and c.name not in taken)

    def only_an_id(column: Column) -> bool:
        return column.kind == "unit" and (names_plots(column.name) or "subject" in kinds_of(column.name))

    return any(column.kind in ("sample", *BLOCKS, *STAGES) or only_an_id(column) for column in factors)


def _loses_treatments(reading: Reading, plain: Plain) -> bool:
    """Whether no ids show its whole plots, and it leaves out a treatment, makes one a block, or has no replicates."""
    key, factors = reading.key, reading.arms.factors + reading.inside.factors
    if key.shown or key.grouping.in_field:
        return False
    lost = [column for column in plain.factors if not plain.field.determines(factors, column)]
    replicates = key.columns + reading.blocks.columns
    if plain.crossed and not {*plain.block, *plain.crossed} <= {*replicates, *factors}:
        return True  # it ignores a side of a Latin square
    if not reading.arms.replicated and {*factors} <= {*plain.used}:
        return True
    if not plain.field.determines(plain.factors, *factors):
        return False
    even = plain.field.are_even(*plain.factors)
    telling = (column for column in lost if column.kind or not column.only_numbers)
    return any(even or c in replicates or names_treatment(c.kind) for c in telling)


def _as_two_stages(given: Roles, field: Field) -> Roles:
    """Later factors are sub-plot factors to the search, and whole plots never span blocks."""
    roles = dict(given)
    if "sub_plot_factors" in given:
        roles["sub_plot_factors"] = tuple(name for role in INNER_ROLES for name in given.get(role, ()))
    if "whole_plot" in given and (above := given.get("site", ()) + given.get("block", ())):
        key = tuple(dict.fromkeys(above + given["whole_plot"]))
        alone, nested = (field.count(*named(own, field.columns)) for own in (given["whole_plot"], key))
        roles["whole_plot"] = key if nested >= 1.5 * alone else given["whole_plot"]
    return roles


def _staged(reading: Reading, field: Field, given: Roles) -> Iterator[SplitCandidate]:
    """The reading under each way to share out its inner factors that agrees with the roles given."""
    key, blocks = reading.key, reading.blocks
    above, crossed = (blocks.columns[:1], blocks.columns[1:]) if blocks.latin else (blocks.columns, ())
    shown, sites = key.shown or key.grouping.in_field, _sites(reading, given)
    split_once = Stages(field, key.columns, above, key.factors, reading.inside.factors, shown)

    def candidate(stages: Stages, site: Set, block: Set) -> SplitCandidate:
        layout = {"block": names(block), "crossed_block": names(crossed), "site": names(site)}
        design = Design(names(stages.plot), names(stages.whole), **stages.inner_roles, **layout, units=units)
        roles = {"whole_plot": key.columns, "whole": key.factors, "sub": reading.inside.factors}
        roles |= {"block": block or key.block, "crossed": crossed, "outer": stages.whole, "middle": stages.sub}
        roles |= {"strip": stages.strip, "sub_sub": stages.sub_sub or stages.strip, "repeated": stages.repeated}
        parts = key, reading.arms, blocks, reading.inside, stages
        return SplitCandidate(design, reading.points + _clues.points(stages), parts, roles, reading, stages)

    block, units = tuple(column for column in above if column not in sites), given.get("units", ())
    for stages in [split_once] if units else stagings(split_once, strips=reading.one_per_block and not blocks.latin):
        found = candidate(stages, sites, block)
        guess = "whole_plot_factors" in given and stages.strip and not stages.evident
        if guess or any(getattr(found.design, role) != own for role, own in given.items() if role != "whole_plot"):
            continue
        yield found
        if stages is split_once and sites and not (shown or given.keys() & {"site", "block"}):
            yield candidate(replace(stages, sites_as_blocks=True), (), sites + block)


def _sites(reading: Reading, given: Roles) -> Set:
    """Columns named for sites or years are taken as such if they cross fully, and each has several blocks."""
    grouping, blocks = reading.key.grouping, reading.blocks
    if "site" in given:
        return tuple(c for name in given["site"] for c in grouping.constant if c.name == name)
    site: Set = ()
    for column in sorted(grouping.constant, key=lambda column: column.levels) if blocks.proper else ():
        above = column.kind in SITES and column.name not in given.get("block", ())
        if above and grouping.determines(blocks.columns, column) and not grouping.determines(site, column):
            site += (column,)
    if not site or blocks.latin or grouping.count(*site) < math.prod(column.levels for column in site):
        return ()
    blocks_in_each = (grouping.crosstab(site, blocks.columns) > 0).sum(1)
    whole = blocks_in_each.min() > 1 and grouping.crosstab(site, reading.arms.factors).min() > 1
    return grouping.in_table_order(site) if whole else ()


def _drops_treatment(best: SplitCandidate, other: SplitCandidate) -> bool:
    """No reading is offered that leaves out what is evenly laid out and does more than count."""
    used = {*other.stages.factors, *other.stages.block, *other.stages.plot}
    planned = [c for c in best.stages.factors if c.style != "counter" or c.sub > 0]
    planned += [c for c in best.stages.block if c.kind in SITES]
    swapped = {*other.stages.factors} - {*best.stages.factors}
    return not swapped and any(c not in used and (c.even or c in best.reading.laid_out) for c in planned)
