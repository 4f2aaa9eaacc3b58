"""Draw a randomisation as a field book, a stage at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._assignment import Assignment
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.design._stages import (
    LATIN_SQUARE,
    MARKER,
    SINGLE,
    STAGES,
    STRIP,
    SUB,
    SUB_SUB,
    WHOLE,
    PlainLayout,
    Stage,
    marker,
    plain_marker,
)
from sp_notebook.planning._planned_design import LETTERS, Size
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.text._words import did_you_mean, listed, quoted

Factors = Mapping[str, Sequence[Any]]
Counts = Mapping[Any, int] | Sequence[int] | None
Sites = Factors | Sequence[Any] | None


def field_book(
    given: Mapping[Stage, Factors | None], site: Sites, allocation: Counts, sub_allocation: Counts,
    replicates: int | None, blocked: bool, seed: int | None,
) -> pd.DataFrame:  # fmt: skip
    """A row for each smallest unit of a design in stages, in field order, with the treatments that it drew."""
    stages = _checked_stages(given)
    sites = _checked_sites(site)
    first_version = not sites and list(stages) == [WHOLE, SUB]
    taken = FIELD_BOOK if first_version else (MARKER, "block", *(stage.column for stage in STAGES))
    _check_names([*sites.items(), *(item for factors in stages.values() for item in factors.items())], taken)
    counts = _stage_counts(stages, allocation, sub_allocation)
    places = math.prod(map(len, sites.values()))
    least = 2 if STRIP in stages else least_replicates(counts[WHOLE])
    units = places * math.prod(int(own.sum()) for own in counts.values())
    replicates = _checked_replicates(replicates, least, units, "whole-plot treatment has two whole plots")

    seed, blocks = _arguments.seed(seed), replicates if blocked or STRIP in stages else 1
    counts[WHOLE] *= replicates // blocks
    shape = (places * blocks, *(int(own.sum()) for own in counts.values()))
    block, *positions = np.unravel_index(np.arange(math.prod(shape)), shape)
    position = dict(zip(stages, positions, strict=True))
    treatments: dict[str, Any] = {}
    numbers, rng = {}, np.random.default_rng(seed)
    for stage, own in counts.items():
        group = block
        for outer in (outer for outer in stage.inside if outer in stages):
            group = group * counts[outer].sum() + position[outer]
        treatments |= _levels(stages[stage], _drawn(own, group[-1] + 1, rng)[group, position[stage]])
        # Whole plots and strips are numbered through the book, and smaller units inside their own.
        numbers[stage.column] = position[stage] + 1 + (0 if stage.inside else group * own.sum())
    book = pd.DataFrame(_levels(sites, block // blocks) | {"block": block % blocks + 1} | numbers | treatments)
    if not first_version:
        book.insert(0, MARKER, marker(len(sites) + len(treatments)))
    book.attrs["seed"] = seed
    return book


def plain_book(
    given: Mapping[Stage, Factors | None], site: Sites, allocation: Counts, replicates: int | None,
    layout: PlainLayout, seed: int | None,
) -> pd.DataFrame:  # fmt: skip
    """A row for each plot of a design with one size of plot, in field order, with the treatment that it drew."""
    if staged := [stage.role for stage in STAGES if _is_given(given.get(stage))]:
        raise SplitPlotError(
            f"factors is for one size of plot, so it cannot go with {staged[0]}. If the plots are to be split, give "
            "their treatments as whole_plot_factors instead."
        )
    factors, sites = checked_factors(SINGLE.role, given[SINGLE]), _checked_sites(site)
    _check_names([*sites.items(), *factors.items()], (MARKER, *layout.blocks, SINGLE.column))
    counts, places = checked_counts("allocation", allocation, factors), math.prod(map(len, sites.values()))
    if layout is LATIN_SQUARE:
        if counts.max() > 1:
            raise SplitPlotError("A Latin square has each treatment once in a row. Leave out allocation.")
        replicates = checked_rows(least_rows(len(counts)) if replicates is None else replicates, len(counts))
    units = places * int(counts.sum())
    replicates = _checked_replicates(replicates, least_replicates(counts), units, "treatment has two plots")

    seed = _arguments.seed(seed)
    rng = np.random.default_rng(seed)
    if layout is LATIN_SQUARE:
        treatment = _latin_squares(len(counts), replicates, places, rng)
    elif layout.blocks:
        treatment = _drawn(counts, places * replicates, rng)
    else:
        treatment = _drawn(counts * replicates, places, rng)
    place, *position = np.unravel_index(np.arange(treatment.size), (places, replicates, counts.sum()))
    numbers = {name: own + 1 for name, own in zip(layout.blocks, position, strict=False)}
    numbers[SINGLE.column] = np.arange(treatment.size) + 1
    book = pd.DataFrame(_levels(sites, place) | numbers | _levels(factors, treatment.ravel()))
    book.insert(0, MARKER, plain_marker(layout, factors, sites))
    book.attrs["seed"] = seed
    return book


def least_replicates(allocation: Iterable[int]) -> int:
    """The fewest that give every treatment two plots, if one replicate gives each as many as `allocation` says."""
    return 2 if min(allocation) == 1 else 1


def _checked_replicates(replicates: Any, least: int, units: int, twice: str) -> int:
    """Their number, if it is at least `least`, and within the limit at so many `units` each."""
    count = _arguments.whole_number(
        "replicates", replicates, least, why=f", so that every {twice} and its effect an interval"
    )
    why = f" (the limit is {_limits.PLANNED_UNITS:,} units)"
    if least * units > _limits.PLANNED_UNITS:
        raise SplitPlotError(f"The smallest such book has {least * units:,} units{why}. Give smaller counts.")
    return _arguments.whole_number("replicates", count, 0, _limits.PLANNED_UNITS // units, why)


def least_rows(treatments: int) -> int:
    """The rows of the smallest Latin square that leaves an error: for two treatments, those of two squares."""
    return 4 if treatments == 2 else treatments


def checked_rows(replicates: Any, treatments: int) -> int:
    """The number of rows, if they make whole Latin squares. Further squares lie under the first, in its columns."""
    rows = _arguments.whole_number("replicates", replicates, least_rows(treatments), why=" to make a Latin square")
    if rows % treatments:
        fewer = rows - rows % treatments
        raise SplitPlotError(
            f"replicates is {rows}, which does not fill Latin squares of {treatments} rows. The nearest choices are "
            f"replicates={fewer} and {fewer + treatments}."
        )
    return rows


def _latin_squares(treatments: int, rows: int, sites: int, rng: np.random.Generator) -> Array:
    """(sites, rows, treatments): a cyclic square with its rows, its columns and its treatments each shuffled."""
    row, column, symbol = (_drawn(np.ones(size, int), sites, rng) for size in (rows, treatments, treatments))
    cyclic = (row[:, :, None] + column[:, None, :]) % treatments
    return symbol[np.arange(sites)[:, None, None], cyclic]


def lettered_levels(letter: str, count: int) -> list[str]:
    """Names for the levels of a factor that has none yet: a1, a2 and so on."""
    return [f"{letter.lower()}{level + 1}" for level in range(count)]


def planned_book(size: Size, given: Mapping[Stage, Factors | None], site: Sites, seed: int | None) -> pd.DataFrame:
    """The field book of a plan. Factors that are not given keep their letters or their planned levels."""
    scheme = size.scheme
    if extra := [stage.role for stage, factors in given.items() if _is_given(factors) and stage not in scheme.stages]:
        roles = listed(stage.role for stage in dict.fromkeys(scheme.stages))
        raise SplitPlotError(f"This {scheme.kind} has no {extra[0]}. Give its treatments as {roles}.")
    if scheme.sites > 1:
        site = _checked_sites(site) or {"site": [*range(1, scheme.sites + 1)]}
        if (count := math.prod(map(len, site.values()))) != scheme.sites:
            raise SplitPlotError(
                f"site names {count} sites, but the plan is for {scheme.sites}. Name that many, or plan again with "
                f"sites={count}."
            )
    in_block = [plots // size.blocks for plots in size.arm_plots]
    if scheme.plain:
        factors = checked_factors(SINGLE.role, given[SINGLE] or scheme.factors)
        if (shape := tuple(map(len, factors.values()))) != scheme.levels:
            raise SplitPlotError(
                f"factors has {listed(shape)} levels, but the plan is for {listed(scheme.levels)}. Give that many, or "
                "plan again with these factors."
            )
        return plain_book({SINGLE: factors}, site, in_block, size.blocks, scheme.plain, seed)
    stages = {}
    for stage, letter, levels in zip(scheme.stages, LETTERS, scheme.levels, strict=False):
        stages[stage] = checked_factors(stage.role, given[stage] or {letter: lettered_levels(letter, levels)})
        if (count := math.prod(map(len, stages[stage].values()))) != levels:
            raise SplitPlotError(
                f"{stage.role} has {count} treatments, but {letter} was planned with {levels} levels. Give that many, "
                "or plan again with other levels."
            )
    sub_allocation = size.level_units if size.units > scheme.subs else None
    return field_book(stages, site, in_block, sub_allocation, size.blocks, True, seed)


def _drawn(counts: Array, groups: int, rng: np.random.Generator) -> Array:
    """(groups, units): each unit's treatment, when treatment t goes to `counts[t]` units of every group."""
    in_order = np.tile(np.repeat(np.arange(len(counts)), counts), groups)
    assignment = Assignment.within(np.repeat(np.arange(groups), counts.sum()), in_order)
    return in_order[assignment.draw(rng, 1)].reshape(groups, -1)


def _levels(factors: Factors, treatment: Array) -> dict[str, Any]:
    codes = np.unravel_index(treatment, [len(levels) for levels in factors.values()]) if factors else ()
    return {
        name: pd.Series(levels).take(code).array for (name, levels), code in zip(factors.items(), codes, strict=True)
    }


def _is_given(factors: Any) -> bool:
    return factors is not None and not (isinstance(factors, Sized) and len(factors) == 0)


def _checked_stages(given: Mapping[Stage, Factors | None]) -> dict[Stage, dict[str, list[Any]]]:
    stages = {s: checked_factors(s.role, given.get(s)) for s in STAGES if s is WHOLE or _is_given(given.get(s))}
    if not {SUB, STRIP} & {*stages}:
        raise SplitPlotError(
            "There are no sub-plots or strips to split again. Give these factors as sub_plot_factors."
            if SUB_SUB in stages
            else "Give sub_plot_factors or strip_factors: each factor with its levels, such as {'variety': ['a', 'b']}."
            " If the plots are not to be split, give their treatments as factors."
        )
    return stages


def _checked_sites(site: Sites) -> dict[str, list[Any]]:
    return checked_factors("site", site if isinstance(site, Mapping) else {"site": site}) if _is_given(site) else {}


def _check_names(factors: list[tuple[str, list[Any]]], taken: Sequence[str]) -> None:
    names = [name for name, _ in factors]
    if clash := [name for name in names if name in taken or names.count(name) > 1]:
        raise SplitPlotError(f"The field book already has a column named '{clash[0]}'. Rename that factor.")
    if math.prod(len(levels) for _, levels in factors) > _limits.TREATMENTS or len(names) > _limits.FACTORS:
        raise SplitPlotError(
            f"The limits are {_limits.TREATMENTS:,} treatments and {_limits.FACTORS} factors. Use fewer."
        )


def _stage_counts(stages: Mapping[Stage, Factors], allocation: Counts, sub_allocation: Counts) -> dict[Stage, Array]:
    """How many of a stage's units each of its treatments gets, in one replicate."""
    if sub_allocation is not None and list(stages) != [WHOLE, SUB]:
        raise SplitPlotError(
            "With strips or a third stage, a sub-plot is known by its treatment, so each goes once in a whole plot. "
            "Leave out sub_allocation."
        )
    given = {WHOLE: ("allocation", allocation), SUB: ("sub_allocation", sub_allocation)}
    return {stage: checked_counts(*given.get(stage, (stage.role, None)), factors) for stage, factors in stages.items()}


def checked_factors(argument: str, factors: Any) -> dict[str, list[Any]]:
    """Each factor's levels as a list, if it has a name and two or more that differ."""
    if not isinstance(factors, Mapping) or not factors:
        raise SplitPlotError(f"{argument} must pair each factor with its levels, such as {{'water': ['dry', 'wet']}}.")
    out = {}
    for name, given in factors.items():
        levels = _arguments.as_list(given)
        texts = {"" if level is None or level != level else trimmed(label(level)) for level in levels}
        if not str(name).strip() or len(levels) < 2 or len(texts) < len(levels) or "" in texts:
            raise SplitPlotError(
                f"The factor '{name}' has the levels {quoted(levels) or 'none'}. It needs a name and two or more "
                "levels, all different and none blank."
            )
        out[str(name)] = levels
    return out


def checked_counts(argument: str, given: Counts, factors: Factors) -> Array:
    """A count for each treatment, given by level or in order. Any that is left out is 1."""
    treatments = [levels if len(levels) > 1 else levels[0] for levels in product(*factors.values())]
    if isinstance(given, Mapping):
        for treatment in given:
            if treatment not in treatments:
                raise SplitPlotError(
                    f"{argument} names {treatment!r}, which is not a treatment.{did_you_mean(treatment, treatments)} "
                    f"They are {quoted(treatments)}."
                )
        given = [given.get(treatment, 1) for treatment in treatments]
    counts = [1] * len(treatments) if given is None else given
    if np.ndim(counts) != 1 or len(counts) != len(treatments):
        raise SplitPlotError(
            f"The treatments {quoted(treatments)} do not match the {argument} {counts!r}. There must be one count "
            "for each."
        )
    return np.array([_arguments.whole_number(argument, count, 1, _limits.PLANNED_UNITS) for count in counts])
