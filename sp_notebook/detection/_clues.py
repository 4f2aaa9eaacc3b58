"""Every clue for or against a reading: its weight, its sentence, and how many times it holds.

A reading's points are the sum of weight × count, and read like log-odds. Structure earns more than a name, and a
name more than the look of the labels. A clue sees one part of a reading and nothing else, so a new one can change
which reading wins but not which are tried. Sentences name the columns of a role in braces.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from sp_notebook.design._names import kinds_of
from sp_notebook.detection._grouping import Spread
from sp_notebook.detection._hints import POSITIONS
from sp_notebook.detection._parts import Arms, Blocks, Inside, Key
from sp_notebook.detection._profile import Column, proportional
from sp_notebook.detection._stages import Stages, StageUnit

P = TypeVar("P", Arms, Blocks, Inside, Key, Stages)
Part = Arms | Blocks | Inside | Key | Stages

SHOWN = 4.0  # an id column marks out the whole plots; readings further apart than this are no rivals
_EXPLAINED = 1.5  # a column gets a designed role
_ADJACENT = 2.0  # the rows of each whole plot belong together in some other way


@dataclass(frozen=True)
class Clue:
    name: str
    weight: float
    sentence: str
    count: Callable[[Any], float]


CLUES: dict[type, list[Clue]] = {Key: [], Arms: [], Blocks: [], Inside: [], Stages: []}


def _clue(part: type[P], weight: float, sentence: str) -> Callable[[Callable[[P], Any]], Clue]:
    def listed(count: Callable[[P], Any]) -> Clue:
        CLUES[part].append(Clue(count.__name__, weight, sentence, count))
        return CLUES[part][-1]

    return listed


def points(part: Part) -> float:
    return sum(clue.weight * clue.count(part) for clue in CLUES[type(part)])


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
    by_chance = not (key.shown or key.grouping.in_order) and key.grouping.mostly_unequal
    return by_chance * sum(not column.kind for column in key.factors)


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
    arms = key.grouping.on_plots(key.factors)[1]
    return sum(1 + max(c.id, 0) * (c.levels == arms) for c in key.rest if _codes_combinations(key, c))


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


# The stages after the second, or none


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
    return bool(
        unit and unit.in_runs and (unit.shuffled or (stages.block and not stages.shown)) and len(stages.factors) == 3
    )


@_clue(Stages, -3.0, "The rows or the positions mix the levels of {middle} inside each whole plot.")
def sub_plots_mixed(stages: Stages) -> bool:
    unit = stages.sub_plots
    if not unit or unit.marks or unit.in_field:
        return False
    return unit.scattered or (stages.field.grouping(stages.plot).in_order and not unit.in_runs and unit.shuffled)


@_clue(Stages, -2.0, "{strip} would have been applied in strips across the whole plots.")
def in_strips(stages: Stages) -> bool:
    return bool(stages.strip)


@_clue(Stages, SHOWN + 2, "{whole} and {strip} each stay the same along strips that cross one another.")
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
    if stages.factorial:
        return any(c.stage for c in stages.whole)
    split_plot = any(c.stage == "whole_plot" for c in stages.whole) and not any(c.stage for c in stages.strip)
    return any(c.stage == "sub_plot" for c in stages.strip + stages.sub_sub) or bool(stages.strip and split_plot)


@_clue(Stages, -2 * SHOWN, "{middle} would have been shuffled in each whole plot, yet it lines up across them.")
def unshuffled_sub_plots(stages: Stages) -> bool:
    return bool(stages.sub and stages.block) and replace(stages, strip=stages.sub, sub=()).lined_up


@_clue(Stages, -2.5, "Times of measurement would have been randomised, beside another treatment.")
def randomised_times(stages: Stages) -> float:
    times = [column for column in stages.sub if column.time]
    return max((1 + ("duration" not in kinds_of(c.name)) for c in times), default=0) * (len(stages.sub) > 1)


@_clue(Stages, 2.5, "The same plots, with the same treatments, come again in each year.")
def perennial(stages: Stages) -> bool:
    times = stages.repeated or stages.sub[: len(stages.sub) == 1]
    return stages.shown and any(column.kind == "year" for column in times)


@_clue(Stages, 2.0, "Another column numbers the sub-plots, each with one level of {middle} at every {repeated}.")
def same_sub_plots_again(stages: Stages) -> bool:
    return bool(stages.repeated and stages.sub and StageUnit(stages, stages.plot, stages.sub, "sub_plot").marks)


@_clue(Stages, 2.5, "Another column numbers the treatments, and they are the combinations of just these factors.")
def treatment_numbers(stages: Stages) -> bool:
    count, factors = stages.field.count, stages.factors
    codes = (c for c in stages.field.columns if c.kind == "treatment" and c.levels > 3 and c not in factors)
    return any(c.levels == count(*factors) == count(*factors, c) for c in codes)


@_clue(Stages, 0.3, "The columns stand in the order of the stages, as most people write them.")
def columns_in_order(stages: Stages) -> bool:
    place, later = stages.field.columns.index, stages.factors[len(stages.whole) :]
    return not (stages.shown or stages.factorial) and max(map(place, stages.whole)) < min(map(place, later))


@_clue(Stages, -2.5, "Every combination of {whole} would have been randomised to a plot of its own.")
def plain_factorial(stages: Stages) -> bool:
    return stages.factorial


@_clue(Stages, SHOWN, "The field positions put no treatment's plots side by side in a block.")
def no_patches(stages: Stages) -> bool:
    patches = (StageUnit(stages, stages.block, (factor,), "") for factor in stages.whole)
    return stages.factorial and bool(stages.block) and all(unit.rectangles < 0.25 for unit in patches)


def _best_less_doubts(hints: list[float]) -> float:
    """Of several columns in one role, the best counts in full and the others only against it."""
    *others, best = sorted(hints) or [0.0]
    return best + sum(min(value, 0) for value in others)


def _codes_combinations(key: Key, column: Column) -> bool:
    return len(key.factors) > 1 and key.grouping.determines(key.factors, column)
