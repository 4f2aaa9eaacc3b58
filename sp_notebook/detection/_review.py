"""What each column of a table is taken to be under one design."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sp_notebook.design._design import Design, Names, has_one_stage, roles_of
from sp_notebook.design._names import kinds_of
from sp_notebook.detection._columns import design_columns
from sp_notebook.detection._combinations import determine
from sp_notebook.detection._hints import BLOCKS, SITES, kind_of, names_layout, names_treatment
from sp_notebook.detection._outcome_columns import rank_outcomes, totals_in
from sp_notebook.detection._profile import Column, Roles, Set, names, profiles
from sp_notebook.detection._treated_shares import Uptake, uptake_column
from sp_notebook.detection._unused import FEW_LEVELS, Unused, roles_by_column
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.text._words import quoted


@dataclass(frozen=True, eq=False)
class Review:
    """The role of each column, and for the others what they may be."""

    frame: pd.DataFrame
    design: Design | None
    outcomes: Names  # the first is the one analysed
    aside: Roles  # covariates, total and by

    @cached_property
    def _in_design(self) -> dict[str, str]:
        return roles_by_column(self.design) if self.design else {}

    @cached_property
    def _roles(self) -> dict[str, str]:
        others = {**self.aside, "outcome": self.outcomes[:1]}
        return self._in_design | {name: role for role, own in others.items() for name in own}

    @cached_property
    def _profiled(self) -> list[Column]:
        wanted = [name for name in self.frame if name in self._in_design or name not in self._roles]
        return profiles(self.frame, wanted, forced=self._in_design)

    @cached_property
    def columns(self) -> list[Column]:
        """The columns of the design, and the others that could have had a role."""
        given = roles_of(self.design) if self.design else {}
        return design_columns(self._profiled, given, forced=self._in_design)

    @property
    def unused(self) -> list[str]:
        """The names of the columns that have no role."""
        return [name for name in self.frame.columns if name not in self._roles]

    @cached_property
    def spare(self) -> Unused | None:
        """How those columns lie in the design's units. None if there is no such column, or no design."""
        return Unused(self.columns, self.design) if self.design and self.unused else None

    @property
    def averaged_over(self) -> Set:
        """The unused columns that tell apart rows that were averaged."""
        return self.spare.averaged_over if self.spare else ()

    @property
    def like_treatments(self) -> Set:
        """The other unused columns that are laid out like a treatment."""
        return self.spare.like_treatments if self.spare else ()

    @cached_property
    def totals(self) -> dict[str, str]:
        """Columns of counts, each with the column that it seems to be out of."""
        planned = [name for name, role in self._roles.items() if role not in ("outcome", "total")]
        return totals_in(self.frame, [*planned, *names(self.averaged_over + self.like_treatments)])

    @cached_property
    def covariates(self) -> Names:
        """Columns named like something known beforehand, and those that were recorded once in each whole plot."""
        unused, design = self.spare, self.design
        if not (unused and design):
            return ()
        taken = {*self._roles, *self.totals.values(), *names(self.averaged_over + self.like_treatments)}
        profiled = {column.name: column for column in self._profiled}
        taken |= {name for column in self.columns for name in column.twins if profiled[name].levels <= FEW_LEVELS}

        def likely(name: str) -> bool:
            kind, column, values = kind_of(name), profiled.get(name), self.frame[name]
            if names_layout(kind) or names_treatment(kind) or kind == "total" or values.isna().mean() > 0.2:
                return False
            if not (is_numeric(values) or (column and column.levels <= FEW_LEVELS)):
                return False
            by_name = kind in ("baseline", "covariate") or "baseline" in kinds_of(name)
            if column is None:
                return by_name and values.nunique() > 1
            numbering = column.only_numbers and column.balanced
            once = bool(design.whole_plot) and not numbering and determine([unused.plot], column)
            return (by_name or once) and not unused.is_copy(column)

        return tuple(name for name in self.frame.columns if name not in taken and likely(name))

    @cached_property
    def uptake(self) -> Uptake | None:
        """The unused column that seems to say who took up the offer, unless one was given."""
        if not self.design or self.aside.get("uptake") or self.aside.get("by"):
            return None
        return uptake_column(self.frame, self.design, self.unused)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each column: its name, its role and a note."""
        notes = _PLAIN_ROLES if self.design and has_one_stage(self.design) else _ROLES
        rows = [
            (name, role, notes[role]) if (role := self._roles.get(name)) else (name, "unused", self._why_unused(name))
            for name in self.frame.columns
        ]
        return pd.DataFrame(rows, columns=["column", "role", "note"])

    @cached_property
    def _measured(self) -> frozenset[str]:
        planned = [name for name, role in self._roles.items() if role != "outcome"]
        copies = [name for column in self.columns if column.name in planned for name in column.twins]
        laid_out = [column.name for column in self.columns if column.balanced and column.levels <= FEW_LEVELS]
        return frozenset((*self.outcomes, *rank_outcomes(self.frame, [*planned, *copies, *laid_out])))

    def _why_unused(self, name: str) -> str:
        unused, values = self.spare, self.frame[name]
        column = next((c for c in self.columns if name in (c.name, *c.twins)), None)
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
            if not values.hasnans:
                return "the same in every row"
            return "blank" if values.isna().all() else "mostly blank"
        if column and unused and unused.is_copy(column):
            return "follows from the treatments" if determine([unused.treatment], column) else "follows from the blocks"
        if name in self._measured:
            return "another possible outcome"
        if values.isna().mean() > 0.5:
            return "mostly blank"
        kind = kind_of(name)
        return _LAYOUT.get(kind, "an id or a position" if names_layout(kind) else "fits no role in the design")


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
