"""The roles that columns play in a split-plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._words import quoted
from sp_notebook.reading._frames import column_names, require_columns

ROLES = ("whole_plot", "whole_plot_factors", "sub_plot_factors", "block")
Columns = str | Sequence[str]


@dataclass(frozen=True, init=False)
class Design:
    """Which columns identify a whole plot, hold the factors of each stage, and identify a block."""

    whole_plot: tuple[str, ...]
    whole_plot_factors: tuple[str, ...]
    sub_plot_factors: tuple[str, ...]
    block: tuple[str, ...]

    def __init__(
        self,
        whole_plot: Columns,
        whole_plot_factors: Columns,
        sub_plot_factors: Columns,
        block: Columns | None = (),
    ) -> None:
        for role, names in zip(ROLES, (whole_plot, whole_plot_factors, sub_plot_factors, block), strict=True):
            object.__setattr__(self, role, () if names is None else column_names(names))


def factors_of(design: Design) -> tuple[str, ...]:
    return design.whole_plot_factors + design.sub_plot_factors


def roles_of(design: Design) -> dict[str, tuple[str, ...]]:
    return asdict(design)


def given_roles(**arguments: Any) -> dict[str, tuple[str, ...]]:
    """The column arguments that the user gave, as tuples."""
    return {role: column_names(names) for role, names in arguments.items() if names is not None}


def check_roles(frame: pd.DataFrame, roles: Mapping[str, tuple[str, ...]]) -> None:
    """Every name is a column, and no column has two roles that exclude each other."""
    for role, names in roles.items():
        require_columns(frame, names, role)
        if not names and role != "block":
            raise SplitPlotError(f"{role} names no column. Give at least one, or leave it out to have it detected.")
        if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
            raise SplitPlotError(f"{role} lists {quoted(twice)} twice. Name each column once.")
    if len(roles.get("outcome", ())) > 1:
        raise SplitPlotError(f"outcome lists {quoted(roles['outcome'])}. Analyse one outcome at a time.")
    may_share = ({"whole_plot", "whole_plot_factors"}, {"whole_plot", "block"})
    for first in roles:
        for second in roles:
            shared = [name for name in roles[first] if name in roles[second]]
            if first < second and shared and {first, second} not in may_share:
                raise SplitPlotError(
                    f"{quoted(shared)} is given as both {first} and {second}. Remove it from one of them."
                )


def describe(design: Design) -> str:
    """One reading of a table, in plain words."""
    blocks = f"in blocks of {quoted(design.block)}" if design.block else "no blocks"
    whole = "each combination of " * (len(design.whole_plot) > 1) + quoted(design.whole_plot)
    return (
        f"{quoted(design.whole_plot_factors)} applied to whole plots ({whole}), "
        f"{quoted(design.sub_plot_factors)} varied inside them, {blocks}"
    )
