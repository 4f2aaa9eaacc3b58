"""Every clue for or against a reading: its weight, its sentence, and how many times it holds.

A reading's points are the sum of weight × count, and read like log-odds. Structure earns more than a name, and a
name more than the look of the labels. A clue sees one part of a reading and nothing else, so a new one can change
which reading wins but not which are tried. Sentences name the columns of a role in braces, as in `Candidate.roles`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sp_notebook.design._names import kinds_of
from sp_notebook.detection._combinations import crosstab, proportional
from sp_notebook.detection._field import Field
from sp_notebook.detection._grouping import Spread
from sp_notebook.detection._hints import BLOCKS, POSITIONS, kind_of
from sp_notebook.detection._parts import Arms, Blocks, Inside, Key, Plain, larger_plots
from sp_notebook.detection._profile import Column, Set
from sp_notebook.detection._stages import Stages, StageUnit

P = TypeVar("P", Arms, Blocks, Inside, Key, Stages, Plain)
Part = Arms | Blocks | Inside | Key | Stages | Plain

SHOWN = 4.0  # an id column marks out the whole plots; readings further apart than this are no rivals
_EXPLAINED = 1.5  # a column gets a designed role
_ADJACENT = 2.0  # the rows of each whole plot belong together in some other way
_SCATTERED = 0.6  # a smaller share of the whole plots cannot lie together by a slip or two


@dataclass(frozen=True)
class Clue:
    """`count` says how many times it holds for one part of a reading."""

    name: str
    weight: float
    sentence: str
    count: Callable[[Any], float]


CLUES: dict[type, list[Clue]] = {Key: [], Arms: [], Blocks: [], Inside: [], Stages: [], Plain: []}


def _clue(part: type[P], weight: float, sentence: str) -> Callable[[Callable[[P], Any]], Clue]:
    def listed(count: Callable[[P], Any]) -> Clue:
        CLUES[part].append(Clue(count.__name__, weight, sentence, count))
        return CLUES[part][-1]

    return listed


def points(part: Part) -> float:
    """The sum of the points of the clues about this part."""
    return sum([clue.weight * clue.count(part) for clue in CLUES[type(part)]])


def weighed(parts: Iterable[Part]) -> dict[Clue, float]:
    """The points of each clue that holds."""
    return {clue: clue.weight * float(n) for part in parts for clue in CLUES[type(part)] if (n := clue.count(part))}


# What identifies a whole plot

_EACH_HAS = "{whole_plot}: each has one level of {whole} and several of {sub}."


@_clue(Key, SHOWN, f"The whole plots are given as {_EACH_HAS}")
def given_ids(key: Key) -> bool:
    return key.given


@_clue(Key, SHOWN, f"The whole plots are marked out by {_EACH_HAS}")
def marked_out(key: Key) -> bool:
    return key.shown and not key.given


@_clue(Key, _ADJACENT, "The field positions put the rows of each {whole_plot} side by side.")
def side_by_side(key: Key) -> bool:
    return key.grouping.in_field


@_clue(Key, -_ADJACENT, "The field positions scatter the rows of each {whole_plot}.")
def scattered_in_field(key: Key) -> bool:
    return not key.shown and key.grouping.rectangles < 0.25


@_clue(Key, _ADJACENT, "The rows come in runs of the same {whole_plot}.")
def in_runs(key: Key) -> bool:
    return key.grouping.in_order and not key.grouping.in_field


@_clue(Key, _ADJACENT, "Something was measured once in each {whole_plot}.")
def shared_measurement(key: Key) -> bool:
    measured = any(c.style == "measure" and c.levels >= 0.9 * key.grouping.plots for c in key.rest)
    return measured and not (key.grouping.in_order or key.grouping.in_field)


@_clue(Key, 1.0, "A column does nothing but number the whole plots.")
def id_column(key: Key) -> bool:
    return bool(key.ids) and not key.given


@_clue(Key, 1.0, "The names and labels of {whole_plot}, as ids.")
def id_hints(key: Key) -> float:
    return 0.0 if key.given else _best_less_doubts([column.id for column in key.ids])


@_clue(Key, -SHOWN, "{whole_plot} is only a code for {whole} and a treatment that this reading leaves out.")
def only_a_code(key: Key) -> bool:
    return key.only_a_code


@_clue(Key, -SHOWN / 2, "{whole_plot} gives a position, which need not be a whole plot.")
def position_as_id(key: Key) -> bool:
    return not (key.given or key.only_a_code) and any(c.kind in POSITIONS and c.id < 0 for c in key.ids)


@_clue(Key, -1.5, "The groups of {whole_plot} differ in size and some are absent, as if a covariate made them.")
def ragged_groups(key: Key) -> bool:
    ragged = not key.shown and bool(key.ids) and key.grouping.uneven
    return ragged and key.grouping.plots < math.prod(column.levels for column in key.columns)


@_clue(Key, -3.0, "The groups that {whole} would make differ in size, as if it fell on the rows by chance.")
def made_by_chance(key: Key) -> int:
    grouping = key.grouping
    if key.shown or grouping.in_order or np.bincount(grouping.sizes).max() >= grouping.plots / 2:
        return 0
    return sum(not column.kind for column in key.factors)


@_clue(Key, -3.0, "The same ids keep their treatments at every time, as plots that are measured again do.")
def same_plots_again(key: Key) -> bool:
    rest = tuple(column for column in key.columns if not column.time)
    again = key.shown and not key.given and rest != key.columns
    return again and all(key.grouping.determines(rest, factor) for factor in key.factors)


@_clue(Key, -2.0, "Each {whole_plot} lies in a larger unit, such as a cage, that has one treatment throughout.")
def inside_larger_units(key: Key) -> bool:
    return not key.given and bool(key.larger_units)


@_clue(Key, -0.7, "The numbers of the whole plots would have to restart for each combination of {whole}.")
def restarts_often(key: Key) -> int:
    return 0 if key.shown or not key.ids else len(key.factors) - 1


@_clue(Key, -2.0, "Inside the blocks, a column that crosses every treatment would only number replicates.")
def treatment_as_replicate(key: Key) -> bool:
    return bool(key.block) and not key.shown and any(not column.kind for column in key.ids)


@_clue(Key, 1.0, "Another column is a code for the combinations of {whole}.")
def combination_code(key: Key) -> float:
    arms = key.grouping.count(*key.factors)
    return sum(1 + max(c.id, 0) if c.levels == arms else 1 for c in key.rest if _codes_combinations(key, c))


@_clue(Key, 1.0, "Another column numbers the whole plots of each treatment.")
def numbered_in_arms(key: Key) -> float:
    grouping = key.grouping
    others = (c for c in key.rest if c.levels < grouping.plots and c not in key.larger_units)
    numbering = (c for c in others if grouping.identifies((*key.factors, c)))
    return sum(max(0.5 + c.id, 0) for c in numbering if not _codes_combinations(key, c)) if key.shown else 0.0


# The whole-plot factors


@_clue(Arms, _EXPLAINED, "{whole} stays the same inside each whole plot.")
def constant_in_plots(arms: Arms) -> int:
    return len(arms.factors)


@_clue(Arms, 1.0, "The names and labels of {whole}, as treatments of whole plots.")
def whole_plot_hints(arms: Arms) -> float:
    return sum(factor.whole for factor in arms.factors)


@_clue(Arms, -1.5, "{whole} changes inside a few whole plots, which would have to be slips.")
def slips(arms: Arms) -> int:
    return sum(factor in arms.grouping.slipped for factor in arms.factors)


@_clue(Arms, 1.0, "Every level of {whole} has the same number of whole plots.")
def equal_arms(arms: Arms) -> bool:
    return arms.replicated and arms.plots.min() == arms.plots.max()


@_clue(Arms, -3.0, "Some level of {whole} has a single whole plot.")
def lone_whole_plot(arms: Arms) -> bool:
    return arms.plots.min() == 1


@_clue(Arms, -2.5, "{whole} are unevenly crossed, as a treatment and a covariate would be.")
def unevenly_crossed(arms: Arms) -> int:
    others = ((tuple(c for c in arms.factors if c is not factor), (factor,)) for factor in arms.factors[1:])
    return sum(not proportional(arms.grouping.crosstab(*pair)) for pair in others) if arms.replicated else 0


# The blocks


@_clue(Blocks, _EXPLAINED, "Each {block} holds whole plots with different treatments, as a block does.")
def holds_every_arm(blocks: Blocks) -> int:
    return 0 if blocks.table is None else len(blocks.columns)


@_clue(Blocks, 1.0, "The names and labels of {block}, as blocks.")
def block_hints(blocks: Blocks) -> float:
    hints = [column.block for column in blocks.columns]
    return 0.0 if blocks.table is None else max(*hints, 0) if blocks.latin else _best_less_doubts(hints)


@_clue(Blocks, 1.5, "Each level of {whole} comes once in each {block} and each {crossed}, as in a Latin square.")
def latin_square(blocks: Blocks) -> bool:
    return blocks.latin


@_clue(Blocks, 1.5, "The blocks lie inside sites or years.")
def blocks_in_sites(blocks: Blocks) -> int:
    return len(blocks.columns) - len(blocks.proper) if blocks.proper else 0


@_clue(Blocks, -1.5, "It takes several columns to make a block, and one of them may be a treatment.")
def second_block_column(blocks: Blocks) -> int:
    unnamed = sum(column.block < 0.5 for column in blocks.proper)
    return 0 if blocks.table is None or blocks.latin else min(unnamed, len(blocks.columns) - 1)


@_clue(Blocks, -0.5, "Some {block} lacks a whole plot.")
def lost_plots(blocks: Blocks) -> bool:
    return not blocks.even and blocks.one_of_each


@_clue(Blocks, -3.0, "{block} crosses the treatments unevenly, as any covariate would.")
def uneven_blocks(blocks: Blocks) -> int:
    return 0 if blocks.even or blocks.one_of_each else len(blocks.columns)


# The sub-plot factors


@_clue(Inside, 2 * _EXPLAINED, "{sub} was given as varied inside whole plots.")
def given_inside(inside: Inside) -> bool:
    return inside.given


@_clue(Inside, _EXPLAINED, "{sub} runs through its levels inside each whole plot.")
def varies_in_plots(inside: Inside) -> int:
    return 0 if inside.given else len(inside.factors)


@_clue(Inside, 1.0, "The names and labels of {sub}, as treatments inside whole plots.")
def sub_plot_hints(inside: Inside) -> float:
    return 0.0 if inside.given else sum(factor.sub for factor in inside.factors)


@_clue(Inside, -0.5, "{sub} falls evenly in most whole plots, but not in all.")
def nearly_even(inside: Inside) -> int:
    return inside.spreads.count(Spread.NEARLY_EVEN)


@_clue(Inside, -2.5, "{sub} falls in the whole plots no more evenly than by chance.")
def scattered(inside: Inside) -> int:
    return inside.spreads.count(Spread.SCATTERED)


@_clue(Inside, -3.5, "{sub} falls unevenly, and some whole plots lack a level.")
def patchy(inside: Inside) -> int:
    return inside.spreads.count(Spread.PATCHY)


# The stages after the second


@_clue(Stages, -1.0, "The smaller plots would have been split again, for {sub_sub}.")
def split_again(stages: Stages) -> bool:
    return bool(stages.sub_sub or stages.sub_plots)


@_clue(Stages, SHOWN + 1, "Another column marks out the sub-plots, each with one level of {middle}.")
def sub_plots_marked_out(stages: Stages) -> bool:
    return bool(stages.sub_plots and stages.sub_plots.marks)


@_clue(Stages, 3.0, "The field positions put the rows of each level of {middle} side by side in its whole plot.")
def sub_plots_side_by_side(stages: Stages) -> bool:
    return bool(stages.sub_plots and stages.sub_plots.in_field and not stages.sub_plots.marks)


@_clue(Stages, 1.3, "Inside each whole plot the rows come in runs of the same {middle}.")
def sub_plots_in_runs(stages: Stages) -> bool:
    unit = stages.sub_plots
    if not unit or len(stages.factors) != 3:
        return False
    return unit.in_runs and (unit.shuffled or (bool(stages.block) and not stages.shown))


@_clue(Stages, -3.0, "The rows or the positions mix the levels of {middle} inside each whole plot.")
def sub_plots_mixed(stages: Stages) -> bool:
    unit = stages.sub_plots
    if not unit or unit.marks or unit.in_field:
        return False
    return unit.rectangles < 0.5 or (stages.field.grouping(stages.plot).in_order and not unit.in_runs and unit.shuffled)


@_clue(Stages, -2.0, "{strip} would have been applied in strips across the whole plots.")
def in_strips(stages: Stages) -> bool:
    return bool(stages.strip)


@_clue(Stages, SHOWN + 2, "{outer} and {strip} each stay the same along strips that cross one another.")
def strips_cross(stages: Stages) -> bool:
    return stages.lined_up


@_clue(Stages, -SHOWN, "The table shows whole plots, and no strips of {strip} across them.")
def no_strips_shown(stages: Stages) -> bool:
    unit = stages.strips
    return bool(unit and stages.shown and not (unit.marks or unit.in_field or any(c.stage for c in stages.strip)))


@_clue(Stages, SHOWN + 2, "The names of the columns say which stage each treatment had.")
def named_stages(stages: Stages) -> bool:
    in_strips = any(c.stage == "strip" for c in stages.strip)
    return in_strips or any(c.stage == "sub_sub_plot" for c in stages.sub_sub)


@_clue(Stages, -SHOWN, "A treatment is named for a stage that this reading does not give it.")
def misplaced_stage(stages: Stages) -> bool:
    split_plot = any(c.stage == "whole_plot" for c in stages.whole) and not any(c.stage for c in stages.strip)
    return any(c.stage == "sub_plot" for c in stages.strip + stages.sub_sub) or bool(stages.strip and split_plot)


@_clue(Stages, -2 * SHOWN, "{middle} would have been shuffled in each whole plot, yet it lines up across them.")
def unshuffled_sub_plots(stages: Stages) -> bool:
    return bool(stages.sub and stages.block) and replace(stages, strip=stages.sub, sub=()).lined_up


@_clue(Stages, -2.5, "Times of measurement would have been randomised, beside another treatment.")
def randomised_times(stages: Stages) -> int:
    """A duration may well be a treatment, and counts half as much."""
    times = [column for column in stages.sub if column.time and len(stages.sub) > 1]
    return max((1 if "duration" in kinds_of(column.name) else 2 for column in times), default=0)


@_clue(Stages, 2.5, "The same plots, with the same treatments, come again in each year.")
def perennial(stages: Stages) -> bool:
    times = stages.repeated or (stages.sub if len(stages.sub) == 1 else ())
    return stages.shown and any(column.kind == "year" for column in times)


@_clue(Stages, 2.0, "Another column numbers the sub-plots, each with one level of {middle} at every {repeated}.")
def same_sub_plots_again(stages: Stages) -> bool:
    return bool(stages.repeated and stages.sub and StageUnit(stages, stages.plot, stages.sub, "sub_plot").marks)


@_clue(Stages, 2.5, "Another column numbers the treatments, and they are the combinations of just these factors.")
def treatment_numbers(stages: Stages) -> bool:
    return _has_code(stages.field, stages.factors)


@_clue(Stages, 0.3, "The columns stand in the order of the stages, as most people write them.")
def columns_in_order(stages: Stages) -> bool:
    place, later = stages.field.columns.index, stages.factors[len(stages.whole) :]
    if stages.shown or max(map(place, stages.whole)) < min(map(place, later)):
        return not stages.shown
    strips_first = [place(column) for column in stages.strip + stages.whole + stages.sub]
    return bool(stages.strip and stages.sub) and strips_first == sorted(strips_first)


@_clue(Stages, _ADJACENT, "The plot numbers put the plots of each level of {outer} together in their block.")
def numbered_together(stages: Stages) -> bool:
    return stages.together_by_numbers >= 0.95


@_clue(Stages, -SHOWN, "The plot numbers scatter the plots of each level of {outer} in their block.")
def scattered_by_numbers(stages: Stages) -> bool:
    return stages.together_by_numbers < _SCATTERED


@_clue(Stages, -SHOWN, "A site or a year would have been randomised to plots.")
def site_as_treatment(stages: Stages) -> bool:
    sites = any(c.kind == "site" for c in stages.factors) or any(c.kind == "year" for c in stages.whole)
    return sites and not stages.shown


@_clue(Stages, -2 * SHOWN, "The years would be times of measurement, yet the plots were laid out afresh in each.")
def other_plots_each_year(stages: Stages) -> bool:
    treatments = tuple(column for column in stages.factors if column.kind != "year")
    years = (column for column in stages.factors[len(stages.whole) :] if column.kind == "year")
    return any(stages.field.laid_out_afresh(year, stages.block, treatments) for year in years)


@_clue(Stages, -2 * SHOWN, "The replicates have no telling name and repeat each treatment, as another factor would.")
def factor_as_replicates(stages: Stages) -> bool:
    field, replicates = stages.field, [c for c in stages.block + stages.plot if c not in stages.factors]
    if stages.shown or not replicates or any(c.kind for c in replicates):
        return False
    sampled = any(column.kind == "sample" for column in field.columns)
    return not sampled and field.rows >= 1.6 * field.count(*replicates, *stages.factors)


@_clue(Stages, -1.0, "The sites would only be groups of blocks, with the same effects at each.")
def sites_as_blocks(stages: Stages) -> bool:
    return stages.sites_as_blocks


# One size of plot


@_clue(Plain, -1.5, "Each treatment would have been randomised to plots of its own.")
def one_size_of_plot(plain: Plain) -> bool:
    return True


@_clue(Plain, _EXPLAINED, "{factors} gives the treatments, each with several plots.")
def replicated_treatments(plain: Plain) -> int:
    return len(plain.factors)


@_clue(Plain, 1.0, "The names and labels of {factors}, as treatments.")
def treatment_hints(plain: Plain) -> float:
    return sum(factor.treatment for factor in plain.factors)


@_clue(Plain, -0.5, "The levels of {factors} have unequal numbers of rows.")
def unequal_replication(plain: Plain) -> int:
    return sum(not factor.even for factor in plain.factors)


@_clue(Plain, 2.5, "Another column numbers the treatments, and they are the combinations of just {factors}.")
def numbered_treatments(plain: Plain) -> bool:
    return _has_code(plain.field, plain.factors)


@_clue(Plain, -SHOWN, "A treatment is named for a stage, as in a split design.")
def named_for_a_stage(plain: Plain) -> bool:
    return len(plain.factors) > 1 and any(factor.stage for factor in plain.factors)


@_clue(Plain, -_EXPLAINED, "An evenly laid-out column has no role, though it tells apart rows that would be alike.")
def leaves_out_a_column(plain: Plain) -> int:
    numbers = (*POSITIONS, "unit")
    others = (c for c in plain.unused if not (c.kind in BLOCKS or (c.kind in numbers and c.only_numbers)))
    return sum(plain.splits_cells(column) for column in others if plain.field.are_even(column))


@_clue(Plain, _EXPLAINED, "Each {block} holds plots with different treatments, as a block does.")
def holds_the_treatments(plain: Plain) -> bool:
    return bool(plain.block)


@_clue(Plain, 1.0, "The names and labels of {block}, as blocks.")
def plain_block_hints(plain: Plain) -> float:
    hint = _best_less_doubts([column.block for column in plain.block])
    return max(hint, hint / 10) if plain.crossed or any(c.kind == "axis" for c in plain.block) else hint


@_clue(Plain, -1.5, "Each {block} holds only some of the treatments.")
def incomplete_blocks(plain: Plain) -> bool:
    count, above = plain.field.count, plain.site + plain.block
    return bool(plain.block) and count(*plain.cell) < 0.8 * count(*above) * count(*plain.factors)


@_clue(Plain, -1.5, "{block} is not named for blocks and has each treatment several times, as another factor would.")
def factor_as_block(plain: Plain) -> bool:
    repeats = plain.field.rows >= 1.5 * plain.field.count(*plain.cell)
    sampled = any(column.kind == "sample" for column in plain.unused)
    return repeats and not sampled and any(not column.kind for column in plain.block)


@_clue(Plain, -2.5, "{block} is named for plain replicates, or runs from 1 to a different end in each treatment.")
def replicates_as_blocks(plain: Plain) -> bool:
    if len(plain.block) != 1 or plain.block[0].kind != "replicate" or plain.crossed or plain.incomplete:
        return False
    seen = crosstab(plain.site + plain.factors, plain.block) > 0
    ragged = (seen[:, :-1] >= seen[:, 1:]).all() and (~seen[:, -1]).sum() > 1
    return bool(ragged) or "unblocked_replicate" in kinds_of(plain.block[0].name)


@_clue(Plain, 1.0, "{labels} is taken to number the plots of each treatment, and not as blocks.")
def replicate_numbers(plain: Plain) -> float:
    return sum(2.5 if column.kind in BLOCKS else 1 for column in plain.labels)


@_clue(Plain, 2 * _EXPLAINED, "The treatments are balanced over {block} and {crossed}, as in a Latin square.")
def rows_and_columns(plain: Plain) -> bool:
    return bool(plain.crossed)


@_clue(Plain, -2 * _EXPLAINED, "The Latin square would have a column named like a treatment for its rows or columns.")
def treatment_as_side(plain: Plain) -> int:
    return sum(column.whole >= 1 for column in plain.block + plain.crossed) if plain.crossed else 0


@_clue(Plain, 2 * _EXPLAINED, "{incomplete} cuts each {block} into smaller blocks, each with some of the treatments.")
def blocks_in_replicates(plain: Plain) -> bool:
    return bool(plain.incomplete)


@_clue(Plain, 2 * _EXPLAINED, "The trial was repeated at each {site}.")
def at_sites(plain: Plain) -> int:
    return len(plain.site)


@_clue(Plain, -2.5, "Nothing shows that each year had plots of its own, and not the same ones measured again.")
def same_plots_each_year(plain: Plain) -> int:
    years = (column for column in plain.site if column.kind == "year")
    others = tuple(column for column in plain.site if column.kind != "year") + plain.block + plain.labels
    return sum(not plain.field.laid_out_afresh(year, others, plain.factors) for year in years)


@_clue(Plain, 0.1, "The rows of each {plot} are taken as samples of one plot.")
def samples_of_a_plot(plain: Plain) -> bool:
    return bool(plain.plot)


@_clue(Plain, -_ADJACENT, "Rows that a column marks as samples, or as parts of a larger unit, would count as plots.")
def samples_as_plots(plain: Plain) -> bool:
    if larger_plots(plain.unused, plain.site + plain.block, plain.factors, plain.plots, plain.field.count):
        return True
    samples = (column for column in plain.unused if column.kind == "sample")
    return bool(plain.block) and not plain.plot and any(map(plain.splits_cells, samples))


@_clue(Plain, -1.0, "Rows that have plot or replicate numbers of their own would be averaged.")
def plots_as_samples(plain: Plain) -> bool:
    numbers = [column for column in plain.unused if column.kind in BLOCKS] + [*filter(None, [plain.field.numbers])]
    return plain.plot == plain.cell and any(plain.splits_cells(column) for column in numbers)


@_clue(Plain, SHOWN, "The positions or the numbers of the plots scatter every factor in its block.")
def no_patches(plain: Plain) -> bool:
    field, block = plain.field, plain.site + plain.block + plain.labels
    if len(plain.factors) < 2 or not (plain.block or plain.labels):
        return False
    if field.coordinates and field.determines(block + field.coordinates, *plain.factors):
        return all(field.grouping((*block, factor)).rectangles < 0.25 for factor in plain.factors)
    return all(field.together_by_numbers(block, (factor,), plain.factors) < _SCATTERED for factor in plain.factors)


@_clue(Plain, 1.5 * SHOWN, "The table holds one time or depth of plots that are numbered for each of {factors}.")
def one_time_of_numbered_plots(plain: Plain) -> bool:
    """With the other times, those numbers would be read as the whole plots. A part is read as the whole would be."""
    field, block = plain.field, plain.site + plain.block
    if not (field.numbers and block) or field.count(*block, field.numbers) < field.rows:
        return False
    one_time = any(kind_of(name) == "time" and field.frame[name].nunique() == 1 for name in field.frame)
    return one_time and math.isnan(field.together_by_numbers(block, plain.factors[:1], plain.factors))


def _has_code(field: Field, factors: Set) -> bool:
    """Whether a column named for treatments stands for the combinations of just these factors."""
    codes = (c for c in field.columns if c.kind == "treatment" and c.levels > 3 and c not in factors)
    return any(c.levels == field.count(*factors) == field.count(*factors, c) for c in codes)


def _best_less_doubts(hints: list[float]) -> float:
    """Of several columns in one role, the best counts in full and the others only against it."""
    *others, best = sorted(hints) or [0.0]
    return best + sum(min(value, 0) for value in others)


def _codes_combinations(key: Key, column: Column) -> bool:
    return len(key.factors) > 1 and key.grouping.determines(key.factors, column)
