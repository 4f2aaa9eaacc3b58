"""From readings with two stages to whole designs, with their later stages and sites, and which of them to list."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from sp_notebook.design._design import INNER_ROLES, Design, factors_of, outline
from sp_notebook.design._names import kinds_of
from sp_notebook.detection import _clues
from sp_notebook.detection._clues import SHOWN, Clue
from sp_notebook.detection._hints import BLOCKS, SITES, STAGES, names_plots, names_treatment
from sp_notebook.detection._parts import Plain
from sp_notebook.detection._profile import Column, Roles, Set, groups, names
from sp_notebook.detection._readings import Reading
from sp_notebook.detection._search import search
from sp_notebook.detection._stages import Field, Stages, stagings
from sp_notebook.text._words import quoted

MOST_LISTED = 7
_FAVOURED = 0.6  # points by which the best must lead to be assumed
_PLAUSIBLE = 1.0  # points below which a reading is no reading
_MOST_STAGED = 40


@dataclass(frozen=True, eq=False)
class Candidate:
    design: Design
    points: float
    reading: Reading
    stages: Stages

    @property
    def clues(self) -> dict[Clue, float]:
        reading = self.reading
        return _clues.weighed((reading.key, reading.arms, reading.blocks, reading.inside, self.stages))

    @property
    def structural(self) -> frozenset[str]:
        return self.reading.structural

    @cached_property
    def replicates(self) -> tuple[object, ...]:
        """Candidates that share this have the same effects and intervals."""
        reading = self.reading
        by_block = reading.one_per_block
        plots = None if by_block else (reading.key.grouping, reading.arms.factors)
        return frozenset(factors_of(self.design)), frozenset(self.design.block), plots

    def rivals(self, other: Candidate) -> bool:
        return other.points > self.points - _FAVOURED and other.replicates != self.replicates

    def sentence(self, clue: Clue) -> str:
        """A clue is about the reading's two stages, or about the later ones."""
        key, stages, later = self.reading.key, self.stages, clue in _clues.CLUES[Stages]
        parts = {
            "whole_plot": key.columns,
            "whole": stages.whole if later else key.factors,
            "sub": self.reading.inside.factors,
            "middle": stages.sub,
            "strip": stages.strip,
            "sub_sub": stages.sub_sub or stages.strip,
            "repeated": stages.repeated,
        }
        own = {"block": self.design.block or names(key.block), "crossed": self.design.crossed_block}
        return clue.sentence.format_map(
            {k: quoted(v) for k, v in ({k: names(v) for k, v in parts.items()} | own).items()}
        )


def split_readings(field: Field, given: Roles, outcomes: frozenset[str]) -> list[Reading]:
    """The plausible readings with two stages, best first. One of `outcomes` must be left without a role."""
    readings = search(field.columns, _as_two_stages(given, field.columns), field.coordinates)
    readings = [reading for reading in readings if not _takes_numbers_for_treatments(reading, given)]
    readings = [reading for reading in readings if reading.points >= _PLAUSIBLE or "whole_plot" in given]
    readings = [reading for reading in readings if outcomes - reading.structural] or readings
    wanted = {name for role in (*INNER_ROLES, "site", "crossed_block") for name in given.get(role, ())}
    return [reading for reading in readings if wanted <= reading.structural | reading.plot_level]


def candidates(readings: list[Reading], field: Field, given: Roles, plain: Plain | None = None) -> list[Candidate]:
    """The designs that fit about as well as the best, best first. `plain` is the best reading with one size of plot."""
    readings = [reading for reading in readings if not (plain and _loses_treatments(reading, plain))]
    near = [reading for reading in readings[:_MOST_STAGED] if reading.points > readings[0].points - 2 * SHOWN]
    found = [candidate for reading in near for candidate in _staged(reading, field, given)]
    distinct: dict[object, Candidate] = {}
    for candidate in sorted(found, key=lambda candidate: -round(candidate.points, 6)):
        distinct.setdefault((candidate.replicates, candidate.stages.units, candidate.design.crossed_block), candidate)
    best = next(iter(distinct.values()), None)
    return [c for c in distinct.values() if best and c.points > best.points - SHOWN and not _drops_treatment(best, c)]


def listed(fitting: list[Candidate]) -> list[Candidate]:
    """Those to list: the best, its rivals, the next and the best of each kind come before the rest."""

    def kind(own: Candidate) -> tuple[object, bool]:
        stages, place = own.stages, own.stages.field.columns.index
        strips_first = bool(stages.sub and stages.strip) and place(stages.strip[0]) < place(stages.whole[0])
        return (outline(own.design), stages.sites_as_blocks), strips_first

    kinds = {kind(candidate): candidate for candidate in reversed(fitting)}.values()
    first = [
        fitting[0],
        *filter(fitting[0].rivals, fitting),
        *fitting[1:2],
        *sorted(kinds, key=fitting.index),
        *fitting,
    ]
    return sorted(list(dict.fromkeys(first))[:MOST_LISTED], key=fitting.index)


def _takes_numbers_for_treatments(reading: Reading, given: Roles) -> bool:
    """Whether a factor that was not given only numbers samples, replicates, plots or subjects."""
    named = {name for own in given.values() for name in own}
    factors = (c for c in reading.arms.factors + reading.inside.factors if c.only_numbers and c.name not in named)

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
    if not all(plain.field.determines(plain.factors, column) for column in factors):
        return False
    even = plain.field.are_even(*plain.factors)
    telling = (column for column in lost if column.kind or not column.only_numbers)
    return any(even or c in replicates or names_treatment(c.kind) for c in telling)


def _as_two_stages(given: Roles, columns: list[Column]) -> Roles:
    """Later factors are sub-plot factors to the search, and whole plots never span blocks."""
    roles = dict(given)
    if "sub_plot_factors" in given:
        roles["sub_plot_factors"] = tuple(name for role in INNER_ROLES for name in given.get(role, ()))
    if "whole_plot" in given and (above := given.get("site", ()) + given.get("block", ())):
        key = tuple(dict.fromkeys(above + given["whole_plot"]))
        alone, nested = (groups(*(c for c in columns if c.name in own)) for own in (given["whole_plot"], key))
        roles["whole_plot"] = key if nested >= 1.5 * alone else given["whole_plot"]
    return roles


def _staged(reading: Reading, field: Field, given: Roles) -> Iterator[Candidate]:
    key, blocks = reading.key, reading.blocks
    shown = key.shown or key.grouping.in_field
    plain = Stages(
        field, key.columns, blocks.columns[: 1 if blocks.latin else None], key.factors, reading.inside.factors, shown
    )
    site = _sites(reading, given)
    block = tuple(column for column in blocks.columns if column not in site)
    shared = {"site": names(site), "block": names(block[: 1 if blocks.latin else None])}
    shared["crossed_block"] = names(block[1:]) * blocks.latin
    strips = reading.one_per_block and not blocks.latin
    for stages in [plain] if given.get("units") else stagings(plain, strips):
        design = replace(_design(stages), **shared, units=given.get("units", ()))  # type: ignore[arg-type]
        guess = "whole_plot_factors" in given and stages.strip and not stages.evident
        if not guess and all(getattr(design, role) == own for role, own in given.items() if role != "whole_plot"):
            yield Candidate(design, reading.points + _clues.points(stages), reading, stages)
            if stages is plain and site and not (shown or given.keys() & {"site", "block"}):
                pooled, in_blocks = (
                    replace(plain, sites_as_blocks=True),
                    replace(design, site=(), block=names(site + block)),
                )
                yield Candidate(in_blocks, reading.points + _clues.points(pooled), reading, pooled)


def _design(stages: Stages) -> Design:
    roles = stages.plot, stages.whole, stages.sub, (), stages.sub_sub, stages.strip, stages.repeated
    return Design(*map(names, roles))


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
    if not site or blocks.latin or grouping.on_plots(site)[1] < math.prod(column.levels for column in site):
        return ()
    blocks_in_each = (grouping.crosstab(site, blocks.columns) > 0).sum(1)
    whole = blocks_in_each.min() > 1 and grouping.crosstab(site, reading.arms.factors).min() > 1
    return grouping.in_table_order(site) if whole else ()


def _drops_treatment(best: Candidate, other: Candidate) -> bool:
    """No reading is offered that leaves out what is evenly laid out and does more than count."""
    used = {*other.stages.factors, *other.stages.block, *other.stages.plot}
    planned = [c for c in best.stages.factors if c.style != "counter" or c.sub > 0]
    planned += [c for c in best.stages.block if c.kind in SITES]
    swapped = {*other.stages.factors} - {*best.stages.factors}
    return not swapped and any(c not in used and (c.even or c in best.reading.laid_out) for c in planned)
