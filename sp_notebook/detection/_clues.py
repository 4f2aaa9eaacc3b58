"""Every clue for or against a reading: its weight, its sentence, and how many times it holds.

A reading's points are the sum of weight × count, and read like log-odds. Structure earns more than a name, and a
name more than the look of the labels. A clue sees one part of a reading and nothing else, so a new one can change
which reading wins but not which are tried. Sentences may name {whole_plot}, {whole}, {sub} and {block}.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from sp_notebook.detection._grouping import Spread
from sp_notebook.detection._parts import Arms, Blocks, Inside, Key, Part
from sp_notebook.detection._profile import Column, proportional

P = TypeVar("P", Arms, Blocks, Inside, Key)

SHOWN = 4.0  # an id column marks out the whole plots; readings further apart than this are no rivals
_EXPLAINED = 1.5  # a column gets a designed role
_ADJACENT = 2.0  # the rows of each whole plot belong together in some other way


@dataclass(frozen=True)
class Clue:
    name: str
    weight: float
    sentence: str
    count: Callable[[Any], float]


CLUES: dict[type, list[Clue]] = {Key: [], Arms: [], Blocks: [], Inside: []}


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
    return not (key.given or key.only_a_code) and any(column.kind == "position" for column in key.ids)


@_clue(Key, -1.5, "The groups of {whole_plot} differ in size and some are absent, as if a covariate made them.")
def ragged_groups(key: Key) -> bool:
    ragged = not key.shown and bool(key.ids) and key.grouping.uneven
    return ragged and key.grouping.plots < math.prod(column.levels for column in key.columns)


@_clue(Key, -0.7, "The numbers of the whole plots would have to restart for each combination of {whole}.")
def restarts_often(key: Key) -> int:
    return 0 if key.shown or not key.ids else len(key.factors) - 1


@_clue(Key, 1.0, "Another column is a code for the combinations of {whole}.")
def combination_code(key: Key) -> float:
    arms = key.grouping.on_plots(key.factors)[1]
    return sum(1 + max(c.id, 0) * (c.levels == arms) for c in key.rest if _codes_combinations(key, c))


@_clue(Key, 1.0, "Another column numbers the whole plots of each treatment.")
def numbered_in_arms(key: Key) -> float:
    grouping = key.grouping
    numbering = (c for c in key.rest if c.levels < grouping.plots and grouping.identifies((*key.factors, c)))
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
    return 0.0 if blocks.table is None else _best_less_doubts([column.block for column in blocks.columns])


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


def _best_less_doubts(hints: list[float]) -> float:
    """Of several columns in one role, the best counts in full and the others only against it."""
    *others, best = sorted(hints) or [0.0]
    return best + sum(min(value, 0) for value in others)


def _codes_combinations(key: Key, column: Column) -> bool:
    return len(key.factors) > 1 and key.grouping.determines(key.factors, column)
