"""The ways in which a design's treatments could have been laid out, as one choice for each stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, combinations

from sp_notebook.design._design import LATER_STAGES, Design, Names, factors_of

_MOST_TREATMENTS = 4


def plot_ids(design: Design) -> Names:
    """The columns that have no other role than to tell whole plots apart."""
    return _without(
        design.whole_plot, factors_of(design) + design.block + design.crossed_block + design.incomplete_block
    )


def layout_choices(design: Design, order: Sequence[str]) -> dict[str, list[Design]]:
    """The alternatives for the "largest" plots and for what lay "inside" those of `design`, or of two treatments "all".

    Each list holds `design`, and keeps its order, which follows the columns in `order`, whichever is chosen. A stage
    that the table settles, or that has one answer, is left out.
    """
    treatments = tuple(name for name in order if name in design.factors)
    if design.units or not 1 < len(treatments) <= _MOST_TREATMENTS:
        return {}
    whole = tuple(name for name in treatments if name in design.whole_plot_factors)
    every = (own for size in range(len(treatments)) for own in combinations(treatments, size + 1))
    inside = {
        own: _inside(design, own, _without(treatments, own)) for own in (every if _without_ids(design) else [whole])
    }
    if len(treatments) == 2:
        found = {"all": sorted(chain(*inside.values()), key=lambda own: not own.sub_plot_factors)}
    else:
        found = {"largest": [design if own == whole else inside[own][0] for own in inside], "inside": inside[whole]}
    distinct = {stage: _distinct(designs, design) for stage, designs in found.items()}
    return {stage: designs for stage, designs in distinct.items() if len(designs) > 1}


def swapped(design: Design) -> Design | None:
    """The design with its whole-plot and sub-plot factors exchanged, or None if the table rules that out."""
    if design.units or not (design.sub_plot_factors and _without_ids(design)):
        return None
    return replace(_on_whole_plots(design, design.sub_plot_factors), sub_plot_factors=design.whole_plot_factors)


def _shape(design: Design) -> tuple[object, ...]:
    """Equal for designs that differ only in the order of columns, or in which of two sets of strips comes first."""
    whole, sub, strip, sub_sub = (frozenset(getattr(design, role)) for role in ("whole_plot_factors", *LATER_STAGES))
    return frozenset([whole, strip]) if strip and not sub else (whole, sub, strip), sub_sub


def columns_read(design: Design) -> tuple[frozenset[str], ...]:
    """A key that is equal for designs that take each column for the same thing, however they are laid out."""
    parts = design.factors, plot_ids(design), design.block, design.site, design.crossed_block, design.repeated
    return tuple(map(frozenset, (*parts, design.incomplete_block)))


def _without(names: Names, others: Names) -> Names:
    return tuple(name for name in names if name not in others)


def _without_ids(design: Design) -> bool:
    """Ids show which treatments stay the same in a whole plot. Without them any could have, in each replicate."""
    if not design.whole_plot:
        return bool(design.block)
    return {*design.whole_plot_factors} < {*design.whole_plot}


def _on_whole_plots(design: Design, whole: Names) -> Design:
    if {*whole} == {*design.whole_plot_factors}:
        return design
    plot = (_without(design.whole_plot, design.whole_plot_factors) or design.site + design.block) + whole
    return replace(design, whole_plot=plot, whole_plot_factors=whole)


def _inside(design: Design, whole: Names, rest: Names) -> list[Design]:
    """Each way to lay `rest` out in whole plots of `whole`, the plain split first."""
    shares: list[tuple[Names, Names, Names]] = [(rest, (), ())]
    first = [((name,), _without(rest, (name,))) for name in rest if len(rest) > 1]
    shares += [(own, (), others) for own, others in first]
    if rest and design.block and not design.crossed_block:
        shares += [((), rest, ()), *((others, own, ()) for own, others in first), *(((), *pair) for pair in first)]
    base = _on_whole_plots(design, whole)
    return [replace(base, sub_plot_factors=a, strip_factors=b, sub_sub_plot_factors=c) for a, b, c in shares]


def _distinct(designs: list[Design], chosen: Design) -> list[Design]:
    return [*({_shape(design): design for design in designs} | {_shape(chosen): chosen}).values()]
