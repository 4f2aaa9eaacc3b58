"""Which columns are the outcome, the units and the factors of a regression, where the user has not said."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import nested
from sp_notebook._audience import REGRESSION_LABELS, either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import Coded, code_column
from sp_notebook.design._design import Names, factors_of, has_one_stage, is_split_once
from sp_notebook.design._names import kinds_of, words_of
from sp_notebook.design._units import PLOT, units_of
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._hints import BLOCKS, kind_of, names_layout, names_treatment, style_of
from sp_notebook.detection._outcome_columns import rank_outcomes
from sp_notebook.reading._frames import column_names, require_columns
from sp_notebook.reading._labels import as_number, label
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import quoted

#: What Minitab, JMP and Design-Expert write beside the factors.
_WORKSHEET = {"stdorder", "runorder", "std", "run", "pttype", "pointtype", "centerpt", "spacetype", "pattern"}


@dataclass(frozen=True)
class RegressionRoles:
    """The columns of a regression, whether they were given or chosen."""

    outcome: str
    whole_plot: Names
    block: Names
    units: tuple[Names, ...]
    factors: Names
    categorical: Names
    given: frozenset[str]  # the arguments that the user gave
    guessed: bool  # the table suggests its whole plots, but does not show them
    unused: Mapping[str, str]  # the other columns: 'layout', 'blocks', 'measurement', 'notes', 'copy' or 'constant'


def settle(table: TidyTable, given: Mapping[str, Any], in_terms: Collection[str]) -> RegressionRoles:
    """The roles given, and the rest chosen. Factors outside the terms stay, as a term may be aliased with them."""
    frame, stated = table.frame, frozenset(given) | ({"terms"} if in_terms else set())
    _check(frame, {**given, "terms": tuple(dict.fromkeys(in_terms))})
    roles, guessed = dict(given), False
    if "whole_plot" not in given:
        found, guessed = _detected(table, given)
        for role in ("outcome", "block"):  # a column that the terms name is a factor, whatever it looks like
            found[role] = tuple(name for name in found.get(role, ()) if name not in in_terms)
        roles = found | {"factors": given.get("factors", found.get("factors", ()))} | roles
    layout = {*roles["whole_plot"], *roles.get("block", ()), *sum(roles.get("units", ()), ())}
    named = {*roles.get("factors", ()), *in_terms, *roles.get("categorical", ())}
    outcome = next(iter(roles.get("outcome") or _likely_outcomes(frame, layout | named)), None)
    if outcome is None:
        raise SplitPlotError(
            f"No column looks like a measured outcome. Name it as {argument('outcome')}. "
            f"The columns are {quoted(frame.columns, 20)}."
        )
    taken = {outcome, *roles.get("block", ())}
    unused = {} if "factors" in given else _not_factors(frame, outcome, taken, layout, named - taken)
    factors = [n for n in frame.columns if n not in taken and (n in named or not ("factors" in given or n in unused))]
    if not factors:
        raise SplitPlotError(
            "No column looks like a factor, with settings that repeat. Name those that were varied on purpose as "
            f"{argument('factors', REGRESSION_LABELS)}. The columns are {quoted(frame.columns, 20)}."
        )
    block, units, categorical = (roles.get(role, ()) for role in ("block", "units", "categorical"))
    others = {name: why for name, why in unused.items() if name not in layout}
    return RegressionRoles(
        outcome, roles["whole_plot"], block, units, (*factors,), categorical, stated, guessed, others
    )


def _check(frame: pd.DataFrame, given: Mapping[str, Any]) -> None:
    for role, names in given.items():
        require_columns(frame, sum(names, ()) if role == "units" else names, role)
    if len(given.get("outcome", "y")) != 1:
        raise SplitPlotError(f"{argument('outcome')} must name one column. Fit one outcome at a time.")
    if given.get("factors") == ():
        raise SplitPlotError(
            either(
                f"{argument('factors', REGRESSION_LABELS)} names no column. Give at least one, or leave it out to "
                "have them chosen.",
                "Tick at least one column that you set on purpose.",
            )
        )
    for first, others in {"outcome": ("whole_plot", "block"), "block": ()}.items():
        for second in (*others, "terms", "factors", "categorical"):
            if shared := [name for name in given.get(first, ()) if name in given.get(second, ())]:
                both = " and ".join(argument(role, REGRESSION_LABELS) for role in (first, second))
                raise SplitPlotError(f"{quoted(shared)} is in both {both}. Remove it from one of them.")


def _detected(table: TidyTable, given: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """The whole plots and what goes with them, and whether they are a guess."""
    found = detect_in(table, {role: given[role] for role in ("outcome", "block") if role in given})
    if found.worksheet and found.regression and found.regression["whole_plot"]:
        return {role: column_names(names) for role, names in found.regression.items()}, not found.worksheet.shown
    splits = [design for design in found.candidates if not has_one_stage(design)]
    plots = {(design.whole_plot, design.site + design.block) for design in splits}
    no_other_units = all(is_split_once(design) and not design.crossed_block for design in splits)
    if found.status == "ambiguous" and len(plots) == 1 and no_other_units:
        whole_plot, block = plots.pop()  # only the factors are in doubt, as in a mixture
        return {"whole_plot": whole_plot, "block": block}, True
    unsettled = found.worksheet or found.status in ("none", "ambiguous")
    if unsettled or has_one_stage(found.candidates[0]) or found.candidates[0].crossed_block:
        raise SplitPlotError(
            "The table does not show which runs shared one setting of the hard-to-change factors. Give "
            f"{argument('whole_plot', REGRESSION_LABELS)}: the column that numbers those groups of runs, or the "
            "hard-to-change factors themselves if each of their combinations was set once. Give "
            f"{setting('whole_plot', [], REGRESSION_LABELS)} if every factor was set afresh for every run. "
            f"The columns are {quoted(table.frame.columns, 20)}."
        )
    design, frame = found.candidates[0], table.frame
    if all("duration" in kinds_of(name) for name in design.repeated):  # in a worksheet, a time is a setting
        design = replace(design, sub_plot_factors=design.sub_plot_factors + design.repeated, repeated=())
    block = design.site + design.block
    # As in `analyze`, rows with the same settings are runs of their own where there are only two strata.
    strata = units_of(design)
    inside = [unit for unit in strata if unit.name != PLOT and unit.columns > {*block}] if len(strata) > 2 else []
    units = (tuple(name for name in frame.columns if name in unit.columns) for unit in inside)
    roles = {"whole_plot": design.whole_plot, "block": block, "outcome": found.outcomes[:1]}
    repeating = tuple(unit for unit in units if frame.duplicated(list(unit)).any())
    return roles | {"units": repeating, "factors": factors_of(design)}, found.status != "found"


def _likely_outcomes(frame: pd.DataFrame, structural: Collection[str]) -> tuple[str, ...]:
    ranked = [name for name in rank_outcomes(frame, structural) if "".join(words_of(name)) not in _WORKSHEET]
    return tuple(sorted(ranked, key=lambda name: not _is_measured(code_column(frame[name]), len(frame))))


def _is_measured(coded: Coded, rows: int) -> bool:
    """Settings are few, or in an optimal design at least crowd at the two ends."""
    counts = np.bincount(coded.codes[coded.codes >= 0])
    few = len(counts) <= min(7, max(rows / 2, 3), rows - 1) or 2 < counts.min() == counts.max()
    return not (few or (min(counts[0], counts[-1]) > 1 and counts[0] + counts[-1] >= 0.4 * rows))


def _not_factors(
    frame: pd.DataFrame, outcome: str, taken: Collection[str], layout: Collection[str], named: Collection[str]
) -> dict[str, str]:
    """The columns that do not look varied on purpose, each with what it looks like."""
    columns = {name: code_column(frame[name]) for name in frame.columns if name not in taken}
    kept: list[str] = []
    unused, after = {}, False
    for name in frame.columns:
        after |= name == outcome and bool(kept)  # worksheets put what was measured after what was set
        if name in columns:
            if name not in named and (look := _look(frame[name], columns[name], name in layout, after)):
                unused[name] = look
            else:
                kept.append(name)
    for name in [name for name in kept if name not in named and _is_combination(name, kept, columns)]:
        unused[name] = "copy"
        kept.remove(name)
    for name in reversed(kept.copy()):
        others = {other: columns[other] for other in kept if other != name}
        if name not in named and (follows_from(columns[name], others) or _is_product(frame, name, others)):
            unused[name] = "copy"
            kept.remove(name)
    return {name: unused[name] for name in frame.columns if name in unused}


def _look(column: pd.Series, coded: Coded, identifies_units: bool, after_outcome: bool) -> str:
    """Empty for a factor."""
    name, rows, levels = str(column.name), len(column), len(coded.levels)
    if np.mean(coded.codes < 0) > 0.5:
        return "notes"
    if levels < 2:
        return "constant"
    labels = [label(level) for level in coded.levels[:50]]
    kind, style = kind_of(name), style_of(labels, levels)
    numbers = all(as_number(text) is not None for text in labels)
    counts = style in ("counter", "numbered") or not numbers
    if kind in BLOCKS:
        return "blocks"
    if (
        "".join(words_of(name)) in _WORKSHEET
        or kind == "whole_plot"
        or (names_layout(kind) and (identifies_units or (counts and style != "setting")))
    ):
        return "layout"
    many = levels > rows / 2 or (identifies_units and levels > 3)
    if many and style in ("counter", "numbered") and not names_treatment(kind):
        return "layout"
    if not numbers:
        return "notes" if levels > rows / 2 else ""
    even = np.ptp(np.bincount(coded.codes[coded.codes >= 0])) <= 1 or labels[0].startswith("-")
    measured = _is_measured(coded, rows) or (not even and (after_outcome or kind == "outcome"))
    return "measurement" if measured else ""


def follows_from(coded: Coded, others: Mapping[str, Coded]) -> str | None:
    """A column whose repeated values settle this one's, as those of x1 do for x1sq."""
    repeating = {name: other.codes + 1 for name, other in others.items() if len(other.levels) <= len(other.codes) / 2}
    return next((name for name, codes in repeating.items() if nested(codes.astype(np.intp), coded.codes)), None)


def _is_combination(name: str, others: Collection[str], columns: Mapping[str, Coded]) -> bool:
    """A treatment code, with a level for each combination of some other columns."""
    own = columns[name]
    codes = own.codes.astype(np.intp) + 1
    parts = [
        columns[n].codes for n in others if len(columns[n].levels) < len(own.levels) and nested(codes, columns[n].codes)
    ]
    return len(parts) > 1 and len(pd.DataFrame(np.column_stack(parts)).drop_duplicates()) == len(own.levels)


def _is_product(frame: pd.DataFrame, name: str, others: Collection[str]) -> bool:
    """'AB' beside 'A' and 'B'. The name must say so, because a fraction sets real factors in the same way."""
    parts = [other for other in others if other.casefold() in name.casefold() and is_numeric(frame[other])]
    return is_numeric(frame[name]) and any(
        np.allclose(*(column.to_numpy(float, na_value=0) for column in (frame[name], frame[a] * frame[b])))
        for a, b in combinations(parts, 2)
    )
