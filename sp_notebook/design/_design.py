"""The roles that columns play in an experiment, and the units that follow from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._frames import column_names, require_columns
from sp_notebook.text._message import Message
from sp_notebook.text._words import quoted

Columns = str | Sequence[str]
Names = tuple[str, ...]

#: The roles that hold factors, coarser stages first. That is the order of the factors in a term's name.
FACTOR_ROLES = ("site", "whole_plot_factors", "sub_plot_factors", "strip_factors", "sub_sub_plot_factors", "repeated")
#: The stages after the first at which treatments were randomised.
LATER_STAGES = ("sub_plot_factors", "strip_factors", "sub_sub_plot_factors")
#: The roles whose factors were randomised, unlike sites and times.
TREATMENT_ROLES = ("whole_plot_factors", *LATER_STAGES)
#: Any of these says what was varied or measured inside whole plots.
INNER_ROLES = FACTOR_ROLES[2:]
TWO_STAGE_ROLES = ("whole_plot", "whole_plot_factors", "sub_plot_factors", "block")
_STAGED_ROLES = (*TREATMENT_ROLES, "units")  # what `factors` stands in place of
_DESCRIBED = (*INNER_ROLES, "block", "crossed_block", "incomplete_block", "site")  # in this order
_MAY_SHARE = [
    *(
        {"whole_plot", role}
        for role in ("factors", "whole_plot_factors", "block", "site", "crossed_block", "incomplete_block")
    ),
    {"covariates", "total"},
    {"covariates", "exposure"},
]


class MisfitRoles(SplitPlotError):
    """The roles contradict each other or the table's structure, so other roles may have been meant."""


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """Which columns identify a whole plot, hold the factors of each stage, and identify a block.

    `sub_sub_plot_factors` were varied inside the smallest of the other units, and `strip_factors` applied in strips
    across the whole plots of a block. `repeated` holds the times at which every unit was measured, `site` locations or
    years, and `crossed_block` the second block factor of a Latin square. `units` describes any other design: a list of
    columns for each unit inside whole plots. `incomplete_block` holds the small blocks of an alpha design or a lattice,
    whose replicates are `block`.

    With one size of plot, give the treatments as `factors` instead. They are kept as `whole_plot_factors`, and each row
    is a plot unless `whole_plot` tells the plots apart.
    """

    whole_plot: Names
    whole_plot_factors: Names
    sub_plot_factors: Names
    block: Names
    sub_sub_plot_factors: Names
    strip_factors: Names
    repeated: Names
    site: Names
    crossed_block: Names
    units: tuple[Names, ...]
    incomplete_block: Names

    def __init__(
        self,
        whole_plot: Columns | None = None,
        whole_plot_factors: Columns | None = None,
        sub_plot_factors: Columns | None = None,
        block: Columns | None = (),
        sub_sub_plot_factors: Columns | None = (),
        strip_factors: Columns | None = (),
        repeated: Columns | None = (),
        site: Columns | None = (),
        crossed_block: Columns | None = (),
        units: Sequence[Columns] | None = (),
        *,
        factors: Columns | None = None,
        incomplete_block: Columns | None = (),
    ) -> None:
        given = given_roles(locals())
        if "factors" in given:
            given = _in_one_stage(given)
        elif "whole_plot_factors" not in given:
            raise SplitPlotError(
                "A Design needs its treatments: factors if there was one size of plot, or else whole_plot, "
                "whole_plot_factors and sub_plot_factors."
            )
        for role in ROLES:
            object.__setattr__(self, role, given.get(role, ()))

    def __repr__(self) -> str:
        return f"Design({', '.join(f'{role}={names!r}' for role, names in keywords_of(self).items())})"

    @property
    def factors(self) -> Names:
        """Every treatment factor, coarser stages first. Sites and times of measurement are not treatments."""
        return factors_of(self, TREATMENT_ROLES)

    @property
    def kind(self) -> str:
        """The design's usual name, such as 'split-plot', 'strip-plot', 'factorial' or 'Latin square'."""
        if self.units:
            name = "multi-stratum design"
        elif not has_one_stage(self):
            stages = ["strip" if role == "strip_factors" else "split" for role in LATER_STAGES if getattr(self, role)]
            name = "-".join([*sorted(stages, reverse=True), "plot"])
        elif self.repeated:
            name = "repeated measures"
        elif len(self.factors) > 1:
            name = "factorial"
        elif self.crossed_block:
            name = "Latin square"
        elif self.incomplete_block:
            name = "incomplete block design"
        else:
            name = "randomised block design" if self.block else "completely randomised design"
        if self.repeated and not has_one_stage(self):
            name += " with repeated measures"
        if self.crossed_block and not (is_plain(self) and len(self.factors) == 1):
            name += " in a Latin square"
        if self.incomplete_block and not (is_plain(self) and len(self.factors) == 1 and not self.crossed_block):
            name += " in incomplete blocks"
        return f"multi-site {name}" if self.site else name


ROLES = tuple(field.name for field in fields(Design))
#: The keywords that describe a design in a call. Each is also an attribute of a `Design`.
DESIGN_KEYWORDS = ("factors", *ROLES)


def has_one_stage(design: Design) -> bool:
    """Whether all the treatments were randomised to one size of plot, which may have been measured several times."""
    return not (design.units or factors_of(design, LATER_STAGES))


def is_plain(design: Design) -> bool:
    """Whether there is one size of plot, measured once: completely randomised, in blocks or in a Latin square."""
    return has_one_stage(design) and not design.repeated


def is_split_once(design: Design) -> bool:
    """Whether whole plots hold sub-plots and nothing else, whatever the blocks and sites above them."""
    return bool(design.sub_plot_factors) and outline(design).isdisjoint((*INNER_ROLES[1:], "units"))


def outline(design: Design) -> frozenset[str]:
    """The roles that a design uses beyond its whole plots and blocks. Designs of one kind have the same."""
    return frozenset(role for role in ROLES if getattr(design, role)) - {"whole_plot", "whole_plot_factors", "block"}


def factors_of(design: Design, roles: Sequence[str] = FACTOR_ROLES) -> Names:
    """The columns in these roles: by default every factor of the analysis, sites and times included."""
    return tuple(name for role in roles for name in getattr(design, role))


def roles_of(design: Design) -> dict[str, Any]:
    """The design's fields by name. Those beyond two stages are left out when empty."""
    return {role: names for role in ROLES if (names := getattr(design, role)) or role in TWO_STAGE_ROLES}


def keywords_of(design: Design) -> dict[str, Any]:
    """The design as a user would write it in a call: with `factors` where there is one size of plot."""
    roles = roles_of(design)
    if not (design.factors and has_one_stage(design)):
        return roles
    return {"factors": design.factors} | {role: own for role, own in roles.items() if own and role not in _STAGED_ROLES}


def given_roles(arguments: Mapping[str, Any], design: Design | None = None) -> dict[str, Any]:
    """Those of a call's arguments that name the outcome or a role's columns, as tuples. They overrule `design`."""
    if design is not None and not isinstance(design, Design):
        raise SplitPlotError(f"{argument('design')} must be an sp.Design, such as sp.detect(df).candidates[0].")
    stated = {role: arguments[role] for role in ("outcome", *DESIGN_KEYWORDS) if arguments.get(role) is not None}
    given = {role: _unit_names(names) if role == "units" else column_names(names) for role, names in stated.items()}
    kept = roles_of(design) if design else {}
    if design and "factors" in given:
        replaced = _STAGED_ROLES if has_one_stage(design) else (*_STAGED_ROLES, "whole_plot")
        kept = {role: names for role, names in kept.items() if role not in replaced}
    return kept | given


def _unit_names(units: Any) -> tuple[Names, ...]:
    return tuple(map(column_names, _arguments.as_list(units)))


def _in_one_stage(given: Mapping[str, Any]) -> dict[str, Any]:
    """The roles that `factors` stands for. Where plots were measured several times, a row cannot be a plot."""
    if staged := [role for role in _STAGED_ROLES if given.get(role)]:
        raise SplitPlotError(
            f"{argument('factors')} is for one size of plot, so it cannot go with {argument(staged[0])}. If the plots "
            f"were split, give their treatments as {argument('whole_plot_factors')} instead."
        )
    plot = given.get("whole_plot", ())
    if given.get("repeated") and given.get("block") and not plot:
        plot = sum(
            (given.get(role, ()) for role in ("site", "block", "crossed_block", "incomplete_block", "factors")), ()
        )
    return {**given, "whole_plot": plot, "whole_plot_factors": given["factors"]}


def is_complete(given: Mapping[str, Any]) -> bool:
    """Whether the roles say how every treatment was randomised, so that no reading has to be searched for."""
    inside = "sub_plot_factors" in given or any(given.get(role) for role in INNER_ROLES)
    return "factors" in given or ({"whole_plot", "whole_plot_factors"} <= set(given) and inside)


def check_roles(frame: pd.DataFrame, given: Mapping[str, Any]) -> None:
    """Raise unless every name is a column, and no column has two roles that exclude each other."""
    roles = {role: names for role, names in given.items() if role != "units"}
    for unit in given.get("units", ()):
        require_columns(frame, unit, "units")
    needed = ["outcome", "factors", "whole_plot_factors", "whole_plot"]
    if "factors" in given:
        if not _in_one_stage(given)["whole_plot"] and given.get("repeated"):
            raise SplitPlotError(
                f"Each plot was measured at several levels of {quoted(given['repeated'])}, so a row is not a plot. "
                f"Give the column that tells the plots apart as {argument('whole_plot')}."
            )
        needed = needed[:2]
    elif is_complete(roles) and not any(roles.get(role) for role in INNER_ROLES):
        needed.remove("whole_plot")
    for role, names in roles.items():
        require_columns(frame, names, role)
        if not names and role in needed:
            raise SplitPlotError(
                f"No column is given as {argument(role)}. Give at least one, or leave it out to have it detected."
            )
        if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
            raise SplitPlotError(f"There is {quoted(twice)} twice in {argument(role)}. Name each column once.")
    if len(roles.get("outcome", ())) > 1:
        raise SplitPlotError(f"{argument('outcome')} lists {quoted(roles['outcome'])}. Analyse one outcome at a time.")
    pairs = [(first, second, roles[second]) for first, second in combinations(sorted(roles), 2)]
    for first, second, names in [*pairs, ("outcome", "units", sum(given.get("units", ()), ()))]:
        shared = [name for name in roles.get(first, ()) if name in names]
        if shared and {first, second} not in _MAY_SHARE:
            both = f"{argument(first)} and {argument(second)}"
            raise MisfitRoles(f"{quoted(shared)} is given as both {both}. Remove it from one of them.")


def describe(design: Design) -> Message:
    """One reading of a table, in plain words."""
    plots = Message("described.columns", columns=design.whole_plot) if design.whole_plot else Message("described.rows")
    if len(design.whole_plot) > 1:
        plots = Message("described.combinations", columns=design.whole_plot)
    key = "described.on_plots" if has_one_stage(design) else "described.on_whole_plots"
    parts = [Message(key, columns=design.whole_plot_factors, plots=plots)]
    parts += [Message(f"described.{role}", columns=names) for role in _DESCRIBED if (names := getattr(design, role))]
    parts += [Message("described.unit", columns=unit) for unit in design.units]
    if not design.block:
        parts.append(Message("described.no_blocks"))
    return Message("described.parts", parts=parts)
