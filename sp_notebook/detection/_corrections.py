"""The designs to offer in place of one that leaves out a unit or a column that the table shows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from sp_notebook.design._design import Design, has_one_stage, is_split_once
from sp_notebook.design._names import kinds_of, names_occasions
from sp_notebook.detection import _clues
from sp_notebook.detection._combinations import determine, groups
from sp_notebook.detection._field import Field
from sp_notebook.detection._hints import BLOCKS, SITES
from sp_notebook.detection._profile import Column, Set, names
from sp_notebook.detection._review import Review
from sp_notebook.detection._stages import Stages, stagings
from sp_notebook.detection._unused import Unused, with_sub_samples

_MOST_WITHIN = 3  # factors


@dataclass(frozen=True, eq=False)
class Corrections:
    """Other designs for the table that was reviewed under `design`. Some of them may not be possible to analyse."""

    review: Review
    design: Design

    @cached_property
    def in_larger_plots(self) -> tuple[str, Design] | None:
        """An unused id of larger plots, and the design in which they are the whole plots."""
        if not (self.review.spare and self.review.spare.larger_plots):
            return None
        column, fixed = next(iter(self.review.spare.larger_plots.items()))
        design, whole, inner = self.design, names(fixed), self.design.sub_plot_factors
        split = tuple(name for name in design.whole_plot_factors if name not in whole)
        larger = replace(design, whole_plot=(*design.site, *design.block, column.name), whole_plot_factors=whole)
        if not inner:
            return column.name, replace(larger, sub_plot_factors=split)
        if not (split and is_split_once(design)):
            plot = tuple(dict.fromkeys(design.site + design.block + design.whole_plot))
            units = (plot, *(design.units or [plot + inner]))
            return column.name, replace(larger, sub_plot_factors=split + inner, units=units)
        if all(map(names_occasions, inner)):
            return column.name, replace(larger, sub_plot_factors=split, repeated=inner)
        return column.name, replace(larger, sub_plot_factors=split, sub_sub_plot_factors=inner)

    @cached_property
    def sub_sampled(self) -> tuple[str, Design] | None:
        """An unused column that numbers samples of the plots, and the design in which they are no plots themselves."""
        return with_sub_samples(self.review.frame, self.design)

    @cached_property
    def within_subjects(self) -> Design | None:
        """For several factors inside each person or animal, the design that gives each of their terms its own error."""
        design, inner = self.design, self.design.sub_plot_factors
        subjects = any("subject" in kinds_of(name) for name in design.whole_plot)
        if not (subjects and is_split_once(design) and 1 < len(inner) <= _MOST_WITHIN):
            return None
        terms = (term for size in range(1, len(inner)) for term in combinations(inner, size))
        return replace(design, units=tuple(design.whole_plot + term for term in terms))

    @cached_property
    def later_stages(self) -> tuple[Stages, Design] | None:
        """The stages beyond two that ids, positions or names show, and the design that has them."""
        return self._restaged(()) if self.review.spare or len(self.design.sub_plot_factors) > 1 else None

    def _restaged(self, more: Set) -> tuple[Stages, Design] | None:
        """The best way to share out the sub-plot factors and `more`, if the table shows several stages for them."""
        if not is_split_once(self.design) or self.design.crossed_block:
            return None
        design, columns = self.design, self.review.columns
        unused = Unused(columns, design)
        ignored = (c for c in columns if c.kind in BLOCKS and determine([unused.plot], c))
        block = unused.block or tuple(c for c in ignored if not determine([c], unused.whole[0]))[:1]
        inner = tuple(dict.fromkeys(unused.named(design.sub_plot_factors) + more))
        plot = unused.block + unused.named(design.whole_plot)
        split_once = Stages(Field(columns, self.review.frame), plot, block, unused.whole, inner, shown=True)
        strips = bool(block) and groups(*block, *unused.whole) == unused.plot.levels
        best = max((own for own in stagings(split_once, strips) if own.evident), key=_clues.points)
        if best is split_once:
            return None
        blocks = names(block) if best.strip and not design.block else design.block
        return best, replace(design, **best.inner_roles, block=blocks)

    def with_role_for(self, column: Column) -> Iterator[Design]:
        """The designs that give an unused column each of the roles that it could have had."""
        design, own = self.design, (column.name,)
        assert self.review.spare
        if column.kind in (*SITES, "place", "block"):
            if design.block and column.kind != "block":
                yield replace(design, site=design.site + own, whole_plot=own + design.whole_plot)
            else:
                yield replace(design, block=design.block + own, whole_plot=own + design.whole_plot)
            if column.kind != "year":  # which may also be a time of measurement
                return
        if determine([self.review.spare.plot], column):
            yield replace(design, whole_plot_factors=design.whole_plot_factors + own)
            yield replace(design, block=design.block + own)
        elif column.time:
            yield replace(design, repeated=design.repeated + own)
        elif restaged := self._restaged((column,)):
            yield restaged[1]
        elif has_one_stage(design) or is_split_once(design):
            yield replace(design, sub_plot_factors=design.sub_plot_factors + own)
        else:
            yield replace(design, sub_sub_plot_factors=design.sub_sub_plot_factors + own)
