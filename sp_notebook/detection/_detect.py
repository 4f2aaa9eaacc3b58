"""Weigh the readings of a table, and say how sure the best one is."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from sp_notebook._words import quoted
from sp_notebook.design._design import (
    Design,
    describe,
    factors_of,
    is_complete,
    roles_of,
)
from sp_notebook.detection import _clues
from sp_notebook.detection._clues import SHOWN, Clue
from sp_notebook.detection._field_books import numbering, read_field_book
from sp_notebook.detection._outcome_columns import rank_outcomes
from sp_notebook.detection._profile import Column, design_columns, joint, stray_labels
from sp_notebook.detection._readings import Reading, Roles
from sp_notebook.detection._search import search
from sp_notebook.detection._unrecognised import what_instead
from sp_notebook.inference._layout import Array
from sp_notebook.reading._read import Table

Status = Literal["found", "assumed", "ambiguous", "none"]

_FAVOURED = 0.6  # points by which the best reading must lead to be assumed
_PLAUSIBLE = 1.0  # points below which a reading is no reading
_MOST_CANDIDATES = 6
_FIELD_BOOK = "The table is laid out as a field book: the numbers of its blocks and plots, then the factors."
_NO_IDS = (
    "No column identifies the whole plots, and a table like this looks the same whether it was a split-plot, a "
    "strip-plot or a plain factorial."
)
_UNEVEN = "Its whole-plot factors are unevenly crossed, so check that each was a treatment."


@dataclass(frozen=True)
class Detected:
    status: Status
    candidates: tuple[Design, ...]
    outcomes: tuple[str, ...]
    reasons: tuple[str, ...]
    table: Table = field(compare=False)
    given_outcome: tuple[str, ...] = field(default=(), compare=False)
    weighed: tuple[dict[Clue, float], ...] = field(default=(), compare=False)  # for each candidate, if they were

    @property
    def clues(self) -> pd.DataFrame:
        rows = [
            (place, clue.name, points, sentence(clue, self.candidates[place]))
            for place, held in enumerate(self.weighed)
            for clue, points in held.items()
        ]
        return pd.DataFrame(rows, columns=["candidate", "clue", "points", "sentence"])

    def command(self, design: Design) -> str:
        """The line that analyses the table under one reading."""
        return self.table.command({"outcome": self.given_outcome, **roles_of(design)})


def detect_in(table: Table, given: Roles) -> Detected:
    frame, outcome = table.frame, given.get("outcome", ())
    roles = {role: names for role, names in given.items() if role != "outcome"}
    forced = {name for role, names in roles.items() if role != "units" for name in names}
    if is_complete(roles):
        outcomes = outcome or rank_outcomes(frame, forced)
        return Detected(
            "found",
            (Design(**{"sub_plot_factors": (), **roles}),),
            outcomes,
            ("Every role was given.",),
            table,
            outcome,
        )

    frame = _without_empty_rows(frame)
    if book := read_field_book(frame):
        design, certain = book
        if all(getattr(design, role) == names for role, names in roles.items()) and not {*outcome} & {
            *factors_of(design)
        }:
            outcomes = outcome or rank_outcomes(frame, numbering(frame) + factors_of(design))
            reasons = (_FIELD_BOOK, *[_UNEVEN] * (not certain))
            return Detected("found" if certain else "assumed", (design,), outcomes, reasons, table, outcome)
    columns = design_columns(frame, [name for name in frame.columns if name not in outcome], forced)
    readings = search(columns, _nested(roles, columns), _coordinates(frame, columns))
    readings = [reading for reading in readings if reading.points >= _PLAUSIBLE or "whole_plot" in roles]
    if not outcome:  # a reading that leaves nothing measured has taken the outcome for a factor
        readings = _leaving_an_outcome(frame, readings)
    if not readings:
        outcomes = outcome or rank_outcomes(frame, [column.name for column in columns if column.balanced])
        return Detected("none", (), outcomes, what_instead(frame, columns, roles), table)

    best = readings[0]
    outcomes = outcome or rank_outcomes(frame, best.structural, best.plot_level)
    fitting = [reading for reading in readings if reading.points > best.points - SHOWN]
    found = Detected("assumed", tuple(r.design for r in fitting[:_MOST_CANDIDATES]), outcomes, (), table, outcome)
    if not roles and (strips := _strip_plot(readings)):
        reasons = (
            f"This looks like a strip-plot: {quoted(strips.whole_plot_factors)} and "
            f"{quoted(strips.sub_plot_factors)} each stay the same along strips that cross one another.",
            "With blocks as the replicates the effects table holds for a strip-plot too, though the mixed model, "
            f"the ANOVA and the randomisation test do not. To get it, run: {found.command(strips)}",
        )
        return replace(found, status="none", candidates=(), reasons=reasons)
    rivals = [r for r in fitting[1:] if r.points > best.points - _FAVOURED and not _same_answers(best, r)]
    status: Status = "ambiguous" if rivals else "found" if best.certain and len(fitting) == 1 else "assumed"
    strays = stray_labels(frame, columns) if status != "found" else []
    weighed = tuple(reading.clues for reading in fitting[:_MOST_CANDIDATES])
    return replace(found, status=status, reasons=(*_reasons(status, fitting), *strays), weighed=weighed)


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    kept = frame.dropna(how="all") if frame.iloc[:, 0].hasnans else frame
    return kept if len(kept) else frame


def _nested(roles: Roles, columns: list[Column]) -> Roles:
    """Whole plots never span blocks, so given ids that do are read within the given blocks."""
    if "whole_plot" not in roles or not roles.get("block"):
        return roles
    key = tuple(dict.fromkeys(roles["block"] + roles["whole_plot"]))
    alone, nested = (joint([c for c in columns if c.name in names])[1] for names in (roles["whole_plot"], key))
    return {**roles, "whole_plot": key} if nested >= 1.5 * alone else roles


def _coordinates(frame: pd.DataFrame, columns: list[Column]) -> list[Array]:
    """Two position columns that place every row in the field."""
    axes = [column for column in columns if column.kind == "position" and column.numeric][:4]
    pairs = ([a, b] for i, a in enumerate(axes) for b in axes[i + 1 :])
    return next(([a.codes, b.codes] for a, b in pairs if joint([a, b])[1] == len(frame)), [])


def _leaving_an_outcome(frame: pd.DataFrame, readings: list[Reading]) -> list[Reading]:
    possible = set(rank_outcomes(frame, ())) if readings and len(frame.columns) <= 12 else None
    if not possible or frame.iloc[:, -1].isna().all():
        return readings
    return [reading for reading in readings if possible - reading.structural] or readings


def _same_answers(first: Reading, second: Reading) -> bool:
    """With blocks as the replicates it does not matter which factor sat on the whole plots."""
    a, b = first.design, second.design
    same_terms = set(factors_of(a)) == set(factors_of(b)) and set(a.block) == set(b.block)
    return same_terms and first.one_per_block and second.one_per_block


def _strip_plot(readings: list[Reading]) -> Design | None:
    """Other columns mark out whole plots for each factor, with the other factor running across them."""
    marked = [r for r in readings[:30] if r.key.shown and r.one_per_block and r.points > readings[0].points - 2 * SHOWN]
    for first in marked[:1]:
        for second in marked[1:]:
            a, b = first.design, second.design
            swapped = (a.whole_plot_factors, a.sub_plot_factors) == (b.sub_plot_factors, b.whole_plot_factors)
            if swapped and a.block == b.block:
                return a
    return None


def sentence(clue: Clue, design: Design) -> str:
    roles = design.whole_plot, design.whole_plot_factors, design.sub_plot_factors, design.block
    return clue.sentence.format_map(dict(zip(("whole_plot", "whole", "sub", "block"), map(quoted, roles), strict=True)))


def _reasons(status: Status, fitting: list[Reading]) -> tuple[str, ...]:
    """The clues that a user can check against the experiment, then how far they settle it."""
    best = fitting[0]
    design, held = best.design, best.clues
    telling = (_clues.given_ids, _clues.marked_out) if best.key.shown else (_clues.side_by_side, _clues.in_runs)
    reasons = [_NO_IDS] * (not best.key.shown) + [sentence(clue, design) for clue in telling if clue in held]
    if design.block:
        reasons.append(sentence(_clues.holds_every_arm, design))
    if any(r.design.block != design.block and set(factors_of(r.design)) == set(factors_of(design)) for r in fitting):
        reasons.append("A column that only numbers the whole plots of each treatment looks just like one of blocks.")
    if len(fitting) > _MOST_CANDIDATES:
        reasons.append(f"Only {_MOST_CANDIDATES} of {len(fitting)} readings are listed; giving one role narrows them.")
    if status == "ambiguous":
        reasons.append("Nothing favours one reading, and their answers differ.")
    elif len(fitting) > 1 and all(_same_answers(best, reading) for reading in fitting):
        reasons.append("The effects and their intervals are the same under each of these readings.")
    elif len(fitting) > 1:
        reasons.append("Other readings fit too; the layout, the column names and the labels favour this one.")
    elif status == "assumed" and best.key.shown:
        reasons.append("The layout or the column names are unusual for a split-plot.")
    elif status == "assumed":
        reasons.append("No other split-plot fits, but only your records can show that it was one.")
    return tuple(reasons)


def reading_lines(found: Detected, skip: int = 0) -> list[str]:
    return [f"{describe(design)}:\n    {found.command(design)}" for design in found.candidates[skip:]]
