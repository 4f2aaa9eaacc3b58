"""The roles that columns play in an experiment, and the units that follow from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import combinations
from typing import Any

import pandas as pd

from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import quoted
from sp_notebook.reading._frames import column_names, require_columns

Columns = str | Sequence[str]
Names = tuple[str, ...]

#: The roles that hold factors, coarser stages first. That is the order of the factors in a term's name.
FACTOR_ROLES = ("site", "whole_plot_factors", "sub_plot_factors", "strip_factors", "sub_sub_plot_factors", "repeated")
#: Any of these says what was varied or measured inside whole plots.
INNER_ROLES = FACTOR_ROLES[2:]
TWO_STAGE_ROLES = ("whole_plot", "whole_plot_factors", "sub_plot_factors", "block")
_MAY_SHARE = [{"whole_plot", role} for role in ("whole_plot_factors", "block", "site", "crossed_block")] + [
    {"covariates", "total"}
]


class MisfitRoles(SplitPlotError):
    """The roles contradict each other or the table's structure, so other roles may have been meant."""


@dataclass(frozen=True, init=False, repr=False)
class Design:
    """Which columns identify a whole plot, hold the factors of each stage, and identify a block.

    `sub_sub_plot_factors` were varied inside the smallest of the other units, and `strip_factors` applied in strips
    across the whole plots of a block. `repeated` holds the times at which every unit was measured, `site` locations or
    years, and `crossed_block` the second block factor of a Latin square. `units` describes any other design: a list of
    columns for each unit inside whole plots. With no factor inside whole plots the design is a plain factorial, and an
    empty `whole_plot` then makes each row a plot.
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

    def __init__(
        self,
        whole_plot: Columns,
        whole_plot_factors: Columns,
        sub_plot_factors: Columns,
        block: Columns | None = (),
        sub_sub_plot_factors: Columns | None = (),
        strip_factors: Columns | None = (),
        repeated: Columns | None = (),
        site: Columns | None = (),
        crossed_block: Columns | None = (),
        units: Sequence[Columns] | None = (),
    ) -> None:
        given = given_roles(locals())
        for role in ROLES:
            object.__setattr__(self, role, given.get(role, ()))

    def __repr__(self) -> str:
        return f"Design({', '.join(f'{role}={names!r}' for role, names in roles_of(self).items())})"

    @property
    def kind(self) -> str:
        """The design's usual name, such as 'split-plot', 'split-split-plot', 'strip-plot' or 'factorial'."""
        splits = bool(self.sub_plot_factors) + bool(self.sub_sub_plot_factors)
        stages = "strip-" * bool(self.strip_factors) + "split-" * splits
        name = "multi-stratum design" if self.units else f"{stages}plot" if stages else "factorial"
        if self.repeated:
            name = "repeated measures" if name == "factorial" else f"{name} with repeated measures"
        return "multi-site " * bool(self.site) + name + " in a Latin square" * bool(self.crossed_block)


ROLES = tuple(field.name for field in fields(Design))


def factors_of(design: Design, roles: Sequence[str] = FACTOR_ROLES) -> Names:
    return tuple(name for role in roles for name in getattr(design, role))


def roles_of(design: Design) -> dict[str, Any]:
    """As keywords. Those beyond two stages are left out when empty."""
    return {role: names for role, names in asdict(design).items() if names or role in TWO_STAGE_ROLES}


def given_roles(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a call's arguments that name the outcome or a role's columns and were given, as tuples."""
    given = {role: arguments[role] for role in ("outcome", *ROLES) if arguments.get(role) is not None}
    return {role: _unit_names(names) if role == "units" else column_names(names) for role, names in given.items()}


def _unit_names(units: Any) -> tuple[Names, ...]:
    several = isinstance(units, Iterable) and not isinstance(units, str)
    return tuple(column_names(unit) for unit in (units if several else [units]))


def is_complete(given: Mapping[str, Any]) -> bool:
    """Whether the roles leave nothing to detect."""
    return {"whole_plot", "whole_plot_factors"} <= set(given) and (
        "sub_plot_factors" in given or any(given.get(role) for role in INNER_ROLES)
    )


def check_roles(frame: pd.DataFrame, given: Mapping[str, Any]) -> None:
    """Every name is a column, and no column has two roles that exclude each other."""
    roles = {role: names for role, names in given.items() if role != "units"}
    for unit in given.get("units", ()):
        require_columns(frame, unit, "units")
    factorial = is_complete(roles) and not any(roles.get(role) for role in INNER_ROLES)
    for role, names in roles.items():
        require_columns(frame, names, role)
        if not names and role in ("outcome", "whole_plot_factors", *["whole_plot"] * (not factorial)):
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


def describe(design: Design) -> str:
    """One reading of a table, in plain words."""
    plots = "each combination of " * (len(design.whole_plot) > 1) + (quoted(design.whole_plot) or "each row")
    whole = "whole " * bool(factors_of(design, INNER_ROLES))
    parts = [f"{quoted(design.whole_plot_factors)} applied to {whole}plots ({plots})"]
    parts += [text.format(quoted(names)) for role, text in _PHRASES.items() if (names := getattr(design, role))]
    parts += [f"each combination of {quoted(unit)} a unit" for unit in design.units]
    return ", ".join(parts + ["no blocks"] * (not design.block))


_PHRASES = {
    "sub_plot_factors": "{} varied inside them",
    "strip_factors": "{} in strips across them",
    "sub_sub_plot_factors": "{} varied inside each of the smaller plots",
    "repeated": "measured at each {}",
    "block": "in blocks of {}",
    "crossed_block": "crossed by blocks of {}",
    "site": "at each {}",
}
