"""A table under one design: what each column was taken to be, and what the design seems to leave out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook.design._coding import code_experiment
from sp_notebook.design._controls import controls_in, with_merged
from sp_notebook.design._design import INNER_ROLES, Design, Names, factors_of, has_one_stage, is_split_once, roles_of
from sp_notebook.design._names import kinds_of, names_occasions
from sp_notebook.design._units import is_two_stage
from sp_notebook.detection import _clues
from sp_notebook.detection._columns import design_columns
from sp_notebook.detection._hints import BLOCKS, COVARIATES, SITES, kind_of, names_layout, names_treatment
from sp_notebook.detection._outcome_columns import rank_outcomes, totals_in
from sp_notebook.detection._parts import fixed_in_larger_units
from sp_notebook.detection._profile import (
    Column,
    Roles,
    Set,
    crosstab,
    determine,
    examples,
    groups,
    joint,
    names,
    profiles,
    proportional,
    spread_evenly,
    together,
)
from sp_notebook.detection._stages import Field, Stages, stagings
from sp_notebook.detection._treated_shares import Uptake, uptake_column
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.text._words import quoted

_FEW_LEVELS = 12


def _named_in(design: Design) -> Roles:
    return {role: sum(own, ()) if role == "units" else own for role, own in roles_of(design).items()}


def refusal(frame: pd.DataFrame, design: Design, outcomes: Names) -> SplitPlotError | None:
    """Why the table cannot be analysed under this design, if it cannot."""
    try:
        for outcome in outcomes[:1]:
            code_experiment(*with_merged(frame, design, controls_in(frame, design)), outcome)
    except SplitPlotError as error:
        return error
    return None


def with_sub_samples(frame: pd.DataFrame, design: Design) -> tuple[str, Design] | None:
    """For a design whose rows are its plots: a column that numbers samples instead, and the design with those plots."""
    if design.whole_plot or not design.factors:
        return None
    named = {name for own in _named_in(design).values() for name in own}
    unused = [name for name in frame.columns if name not in named]
    likely = (name for name in unused if {"sample", "numbered_sample"} & {*kinds_of(name)})
    for sample in (column for column in profiles(frame, likely, ()) if column.kind == "sample"):
        replicates = design.block + design.crossed_block or [name for name in unused if kind_of(name) in BLOCKS][:1]
        plot = profiles(frame, own := (*design.site, *replicates, *design.factors), own)
        if replicates and 1.5 * groups(*plot) <= len(frame) == groups(*plot, sample):
            return sample.name, replace(design, whole_plot=names(plot))
    return None


class Unused:
    """The columns that a design gives no role, and how they lie in its units."""

    def __init__(self, columns: list[Column], design: Design) -> None:
        self._named = {name: column for column in columns for name in (*column.twins, column.name)}
        used = {self._named[name] for own in _named_in(design).values() for name in own if name in self._named}
        self.columns = [column for column in columns if column not in used]
        self.factors, self.block = self.of(factors_of(design)), self.of(design.site + design.block)
        self.whole, self._inner = self.of(design.whole_plot_factors), self.of(factors_of(design, INNER_ROLES))
        self._key = self.block + self.of(design.whole_plot) if design.whole_plot else ()

    def of(self, own: Names) -> Set:
        return tuple(self._named[name] for name in own)

    @cached_property
    def plot(self) -> Column:
        rows = len(self.factors[0].codes)
        return together(self._key) if self._key else replace(self.factors[0], codes=np.arange(rows), levels=rows)

    @cached_property
    def cell(self) -> Column:
        return together((self.plot, *self._inner))

    @cached_property
    def treatment(self) -> Column:
        return together(self.factors)

    def is_copy(self, column: Column) -> bool:
        return determine([self.treatment], column) or bool(self.block and determine(self.block, column))

    @cached_property
    def averaged_over(self) -> Set:
        """Those that say that rows of one plot and treatment are different things, and not its sub-samples."""
        cell = self.cell if self.columns else None

        def splits(column: Column) -> bool:
            if not cell or cell.levels * 1.5 > len(cell.codes):
                return False
            if column.time or column.kind in (*SITES, "place", "block"):
                return groups(cell, column) >= max(1.5, min(column.levels, _FEW_LEVELS) / 2) * cell.levels
            return (_could_be_treatment(column) or column.kind in COVARIATES) and spread_evenly(column, [cell])

        return tuple(filter(splits, self.columns))

    @cached_property
    def like_treatments(self) -> Set:
        """The others that fall as evenly as only a plan makes them."""

        def planned(column: Column) -> bool:
            if not _could_be_treatment(column) or (column.only_numbers and not column.kind):
                return False
            if not determine([self.plot], column):
                return spread_evenly(column, [self.plot]) and not self.is_copy(column)
            first = examples(self.plot.codes, self.plot.levels)
            crossed = column.balanced and proportional(crosstab(*joint(self.whole, first), *joint([column], first)))
            return crossed and not self.is_copy(column)

        return tuple(column for column in self.columns if column not in self.averaged_over and planned(column))

    @cached_property
    def larger_plots(self) -> tuple[Column, Set] | None:
        """An id whose groups each hold several plots, and the treatments that stay the same throughout each group."""
        for column in (c for c in self.columns if c.kind in ("unit", "whole_plot") and determine([self.plot], c)):
            fixed = fixed_in_larger_units((*self.block, column), self.whole, self.plot.levels, groups)
            if fixed and not self.is_copy(column):
                return column, fixed
        return None


def _could_be_treatment(column: Column) -> bool:
    return names_treatment(column.kind) or column.kind in ("", "variable", "trait")


@dataclass(frozen=True, eq=False)
class Review:
    frame: pd.DataFrame
    design: Design | None
    outcomes: Names  # the first is the one analysed
    aside: Roles = field(default_factory=dict)  # covariates, total and by

    @cached_property
    def _roles(self) -> dict[str, str]:
        """A column that helps to identify the whole plots goes by its other role, if it has one."""
        roles = {"whole_plot": (), "units": (), **(_named_in(self.design) if self.design else {}), **self.aside}
        return {name: role for role, own in {**roles, "outcome": self.outcomes[:1]}.items() for name in own}

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self.frame.dropna(how="all") if self.frame.iloc[:, 0].hasnans else self.frame

    @cached_property
    def _profiled(self) -> list[Column]:
        design = _named_in(self.design) if self.design else {}
        forced = {name for own in design.values() for name in own}
        return profiles(self._frame, [name for name in self.frame if name in forced or name not in self._roles], forced)

    @cached_property
    def _columns(self) -> list[Column]:
        return design_columns(self._profiled, _named_in(self.design) if self.design else {})

    @cached_property
    def _unused(self) -> Unused | None:
        return Unused(self._columns, self.design) if self.design and len(self._roles) < self.frame.shape[1] else None

    @property
    def unused(self) -> list[str]:
        return [name for name in self.frame.columns if name not in self._roles]

    @property
    def averaged_over(self) -> Set:
        return self._unused.averaged_over if self._unused else ()

    @property
    def like_treatments(self) -> Set:
        return self._unused.like_treatments if self._unused else ()

    @cached_property
    def totals(self) -> dict[str, str]:
        planned = [name for name, role in self._roles.items() if role not in ("outcome", "total")]
        return totals_in(self.frame, [*planned, *names(self.averaged_over + self.like_treatments)])

    @cached_property
    def covariates(self) -> Names:
        """Columns named like something known beforehand, and those that were recorded once in each whole plot."""
        unused, design = self._unused, self.design
        if not (unused and design):
            return ()
        taken = {*self._roles, *self.totals.values(), *names(self.averaged_over + self.like_treatments)}
        profiled = {column.name: column for column in self._profiled}
        taken |= {name for column in self._columns for name in column.twins if profiled[name].levels <= _FEW_LEVELS}

        def likely(name: str) -> bool:
            kind, column, values = kind_of(name), profiled.get(name), self.frame[name]
            if names_layout(kind) or names_treatment(kind) or kind == "total" or values.isna().mean() > 0.2:
                return False
            if not (is_numeric(values) or (column and column.levels <= _FEW_LEVELS)):
                return False
            named = kind in COVARIATES[:2] or "baseline" in kinds_of(name)
            if column is None:
                return named and values.nunique() > 1
            numbering = column.only_numbers and column.balanced
            once = bool(design.whole_plot) and not numbering and determine([unused.plot], column)
            return (named or once) and not unused.is_copy(column)

        return tuple(name for name in self.frame.columns if name not in taken and likely(name))

    @cached_property
    def uptake(self) -> Uptake | None:
        """The unused column that seems to say who took up the offer, unless one was given."""
        if not self.design or self.aside.get("uptake") or self.aside.get("by"):
            return None
        return uptake_column(self._frame, self.design, self.unused)

    @cached_property
    def later_stages(self) -> Stages | None:
        """The stages beyond two that ids, positions or names show, for a design that has two."""
        if not self.design or not is_split_once(self.design) or self.design.crossed_block:
            return None
        return self._staged(self.design, ())

    @cached_property
    def within_subjects(self) -> Design | None:
        """For several factors inside each person or animal, the design that gives each of their terms its own error."""
        design = self.design
        if not design or not is_two_stage(design) or not 1 < len(inner := design.sub_plot_factors) <= 3:
            return None
        if not any("subject" in kinds_of(name) for name in design.whole_plot):
            return None
        units = [design.whole_plot + own for size in range(1, len(inner)) for own in combinations(inner, size)]
        return Design(**roles_of(design), units=units)

    @cached_property
    def sub_sampled(self) -> tuple[str, Design] | None:
        """An unused column that numbers samples of the plots, and the design in which they are no plots themselves."""
        return with_sub_samples(self._frame, self.design) if self.design else None

    @cached_property
    def in_larger_plots(self) -> tuple[str, Design] | None:
        """An unused id of larger plots, and the design in which they are the whole plots."""
        if not (self.design and self._unused and self._unused.larger_plots):
            return None
        design, (column, fixed) = self.design, self._unused.larger_plots
        whole, above = names(fixed), design.site + design.block
        split = tuple(name for name in design.whole_plot_factors if name not in whole)
        roles: dict[str, Any] = {"whole_plot": (*above, column.name), "whole_plot_factors": whole}
        if not (inner := design.sub_plot_factors):
            roles["sub_plot_factors"] = split
        elif split and is_split_once(design):
            later = "repeated" if all(map(names_occasions, inner)) else "sub_sub_plot_factors"
            roles |= {"sub_plot_factors": split, later: inner}
        else:
            plot = tuple(dict.fromkeys(above + design.whole_plot))
            roles |= {"sub_plot_factors": split + inner, "units": (plot, *(design.units or [plot + inner]))}
        return column.name, _with(design, **roles)

    def _staged(self, design: Design, more: Set) -> Stages | None:
        """The best way to share out the factors inside whole plots, with `more` of them, if it is not the plain one."""
        if not (self._unused or len(design.sub_plot_factors) > 1):
            return None
        unused, columns = Unused(self._columns, design), self._columns
        ignored = (c for c in columns if c.kind in BLOCKS and determine([unused.plot], c))
        block = unused.block or tuple(c for c in ignored if not determine([c], unused.whole[0]))[:1]
        inner = tuple(dict.fromkeys(unused.of(design.sub_plot_factors) + more))
        plot, whole = unused.block + unused.of(design.whole_plot), unused.whole
        plain = Stages(Field(columns, self._frame), plot, block, whole, inner, shown=True)
        strips = bool(block) and groups(*block, *whole) == unused.plot.levels
        best = max((own for own in stagings(plain, strips) if own.evident), key=_clues.points, default=plain)
        return None if best is plain else best

    def restaged(self, stages: Stages) -> Design:
        assert self.design
        inner = dict(
            zip(INNER_ROLES, map(names, (stages.sub, stages.strip, stages.sub_sub, stages.repeated)), strict=True)
        )
        block = self.design.block or names(stages.block) * bool(stages.strip)
        return _with(self.design, **inner, block=block)

    def with_role_for(self, column: Column) -> list[Design]:
        """Designs that give an unused column the roles it could have had, if the table can be analysed so."""
        return self.runnable(self._with_role_for(column))

    def runnable(self, designs: Iterable[Design]) -> list[Design]:
        return [design for design in designs if not refusal(self.frame, design, self.outcomes)]

    def _with_role_for(self, column: Column) -> Iterator[Design]:
        design, own = self.design, (column.name,)
        assert design and self._unused
        if column.kind in (*SITES, "place", "block"):
            role = "site" if design.block and column.kind != "block" else "block"
            yield _with(design, **{role: getattr(design, role) + own}, whole_plot=own + design.whole_plot)
        if column.kind in ("site", "place", "block"):
            return
        if determine([self._unused.plot], column):
            yield _with(design, whole_plot_factors=design.whole_plot_factors + own)
            yield _with(design, block=design.block + own)
        elif column.time:
            yield _with(design, repeated=design.repeated + own)
        elif is_two_stage(design) and (stages := self._staged(design, (column,))):
            yield self.restaged(stages)
        else:
            role = "sub_plot_factors" if is_two_stage(design) else "sub_sub_plot_factors"
            yield _with(design, **{role: getattr(design, role) + own})

    @cached_property
    def table(self) -> pd.DataFrame:
        """column, role, note."""
        rows = [(name, *self._use(name)) for name in self.frame.columns]
        return pd.DataFrame(rows, columns=["column", "role", "note"])

    @cached_property
    def _measured(self) -> frozenset[str]:
        planned = [name for name, role in self._roles.items() if role != "outcome"]
        copies = [name for column in self._columns if column.name in planned for name in column.twins]
        laid_out = [column.name for column in self._columns if column.balanced and column.levels <= _FEW_LEVELS]
        return frozenset((*self.outcomes, *rank_outcomes(self.frame, [*planned, *copies, *laid_out])))

    def _use(self, name: str) -> tuple[str, str]:
        if role := self._roles.get(name):
            plain = self.design and has_one_stage(self.design)
            return role, (_PLAIN_ROLES if plain else _ROLES)[role]
        return "unused", self._why_unused(name)

    def _why_unused(self, name: str) -> str:
        unused, values = self._unused, self.frame[name]
        column = next((c for c in self._columns if name in (c.name, *c.twins)), None)
        if self.uptake and name == self.uptake.name:
            return "may say who took up the offer"
        if name in names(self.averaged_over):
            return "tells apart rows that were averaged"
        if name in names(self.like_treatments):
            return "laid out like a treatment"
        if name in self.covariates:
            return "a possible covariate"
        if counts := [count for count, total in self.totals.items() if total == name]:
            return f"what {quoted(counts, 3)} may be out of"
        if column and column.name != name and (column.name in self._roles or column.balanced):
            return f"repeats '{column.name}'"
        if column is None and values.iloc[:2000].nunique() <= 1 and values.nunique() <= 1:
            return "blank" if values.isna().all() else "mostly blank" if values.hasnans else "the same in every row"
        if column and unused and unused.is_copy(column):
            return "follows from the " + ("treatments" if determine([unused.treatment], column) else "blocks")
        if name in self._measured:
            return "another possible outcome"
        if values.isna().mean() > 0.5:
            return "mostly blank"
        kind = kind_of(name)
        return _LAYOUT.get(kind, "an id or a position" if names_layout(kind) else "fits no role in the design")


def _with(design: Design, **roles: Names) -> Design:
    return Design(**roles_of(design) | roles)


_ROLES = {
    "outcome": "the outcome",
    "whole_plot": "identifies the whole plots",
    "whole_plot_factors": "a treatment of whole plots",
    "sub_plot_factors": "a treatment varied inside whole plots",
    "sub_sub_plot_factors": "a treatment varied inside the smaller plots",
    "strip_factors": "a treatment applied in strips",
    "repeated": "times of measurement",
    "block": "blocks",
    "crossed_block": "blocks that cross the others",
    "incomplete_block": "smaller blocks inside the others",
    "site": "sites or years",
    "units": "identifies a unit",
    "covariates": "a covariate",
    "total": "what the outcome is out of",
    "exposure": "the area or time that the count covers",
    "uptake": "who took up the offer",
    "by": "names each row's trait",
}
_PLAIN_ROLES = _ROLES | {"whole_plot": "identifies the plots", "whole_plot_factors": "a treatment"}
_LAYOUT = {
    "sample": "numbers the sub-samples",
    **dict.fromkeys(("sub_plot", "sub_sub_plot", "strip"), "numbers the smaller plots"),
    "axis": "a position in the field",
    **dict.fromkeys(BLOCKS, "numbers replicates, but is not taken as blocks"),
    **dict.fromkeys((*SITES, "place"), "a place or a year, but not taken as one"),
}
