"""Weigh the readings of a table, and say how sure the best one is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sp_notebook.design._design import ROLES, Design, Names, factors_of, is_complete
from sp_notebook.design._stages import MARKER, RUN, WHOLE
from sp_notebook.design._wide_forms import reshape_offer, reshapes
from sp_notebook.detection import _reasons
from sp_notebook.detection._candidates import SplitCandidate, listed_splits, split_candidates, split_readings
from sp_notebook.detection._clues import SHOWN
from sp_notebook.detection._columns import design_columns
from sp_notebook.detection._detected import Detected, Status, without_empty_rows
from sp_notebook.detection._field import Field
from sp_notebook.detection._field_books import numbering, read_field_book
from sp_notebook.detection._hints import names_treatment
from sp_notebook.detection._outcome_columns import rank_outcomes, trait_column
from sp_notebook.detection._plain import PlainCandidate, listed_plain, plain_candidates
from sp_notebook.detection._profile import Roles, all_given, profiles
from sp_notebook.detection._run_sheets import read_run_sheet
from sp_notebook.detection._search import without_noise
from sp_notebook.detection._treated_shares import planned_shares, uptake_column
from sp_notebook.detection._unused import Unused, with_sub_samples
from sp_notebook.detection._worksheets import Worksheet, worksheet
from sp_notebook.reading._read import TidyTable

_NARROW = 12  # columns


def detect_in(table: TidyTable, given: Roles, aside: Roles | None = None) -> Detected:
    """The designs that fit the table and the roles given. `aside` holds columns that have a role outside the design."""
    frame, outcome = table.frame, given.get("outcome", ())
    roles = {role: names for role, names in given.items() if role != "outcome"}
    forced, apart = all_given(roles), all_given(aside or {})
    by = trait_column(frame, (name for name in frame.columns.tolist() if name not in (*forced, *outcome, *apart)))
    if by:  # the fullest trait shows the design best
        frame = frame[frame[by[0]] == frame[by[0]].value_counts().idxmax()]
    frame = frame.drop(columns=[*{*apart, *by}]) if apart or by else frame
    start = Detected("found", (), outcome, (), table, outcome, by=by, aside=aside or {})
    if is_complete(roles):
        design = Design(**roles)
        if "whole_plot" not in roles and (sampled := with_sub_samples(frame, design)):
            design, forced = sampled[1], {*forced, sampled[0], *sampled[1].whole_plot}
        outcomes = outcome or rank_outcomes(frame, forced)
        found = replace(start, candidates=(design,), outcomes=outcomes, reasons=("Every role was given.",))
    else:
        frame = without_empty_rows(frame)
        found = _without_uptake(_as_stated(start, frame, roles) or _searched(start, frame, roles))
    return replace(found, reasons=(_reasons.traits(by), *found.reasons)) if by else found


def _without_uptake(found: Detected) -> Detected:
    """Uptake is no factor, since nobody assigned it; and where it surely is uptake, it is no outcome."""
    design, frame = next(iter(found.candidates), None), found.table.frame
    if not design or found.worksheet or found.by or not (uptake := uptake_column(frame, design, found.outcomes)):
        return found
    others = tuple(name for name in found.outcomes if name != uptake.name)
    return replace(found, outcomes=others) if uptake.certain and others else found


def _as_stated(start: Detected, frame: pd.DataFrame, roles: Roles) -> Detected | None:
    """The design that a run sheet or a field book states, unless the roles given contradict it."""
    if plan := read_run_sheet(frame):
        design = Design(WHOLE.column, plan.hard, plan.easy)
        layout: Names = MARKER, RUN, WHOLE.column
        sheet = Worksheet("optimal design", design, plan.factors, shown=True)
        found = replace(start, worksheet=sheet, run_sheet=plan, reasons=(_reasons.RUN_SHEET,))
    elif book := read_field_book(frame):
        (design, certain), layout = book, numbering(frame)
        found = replace(start, reasons=(_reasons.FIELD_BOOK,))
        if not certain:
            found = replace(start, status="assumed", reasons=(_reasons.FIELD_BOOK, _reasons.UNEVEN))
    else:
        return None
    if any(getattr(design, role) != own for role, own in roles.items()) or {*start.outcomes} & {*factors_of(design)}:
        return None
    outcomes = start.outcomes or rank_outcomes(frame, layout + factors_of(design))
    return replace(found, candidates=(design,), outcomes=outcomes)


def _searched(start: Detected, frame: pd.DataFrame, roles: Roles) -> Detected:
    """The readings that the clues favour, or else the one that the treated shares of a two-stage trial point to."""
    forced = all_given(roles)
    every = profiles(frame, [name for name in frame.columns if name not in start.outcomes], forced)
    columns = without_noise(design_columns(every, roles, forced), roles)
    found = _weighed(start, Field(columns, frame), roles)
    shares = planned_shares(columns, found.candidates[0] if found.candidates and found.outcomes else None)
    if not shares or any(roles.get(role, own) != own for role, own in shares.roles.items()):
        return found
    # The shares settle the two stages, which leaves only any blocks, sites and further treatments to be weighed.
    answers = [column.name for column in columns if column.levels == 2 and column.name not in forced]
    uptake = uptake_column(frame, Design(**shares.roles), answers)
    field = Field([column for column in columns if not (uptake and column.name == uptake.name)], frame)

    def fits(own: Detected) -> bool:
        return bool(own.candidates) and not own.worksheet and shares.fits(own.candidates[0])

    own = _weighed(start, field, roles) if uptake else found
    if own.status == "ambiguous" or not fits(own):
        own = _weighed(start, field, {**roles, **shares.roles})
    return replace(own, reasons=(shares.reason, *own.reasons)) if fits(own) else found


def _weighed(start: Detected, field: Field, roles: Roles) -> Detected:
    """The readings of these columns, with two stages or more and with one, ranked by their clues."""
    frame, columns = field.frame, field.columns
    # A reading that leaves nothing measured has taken the outcome for a factor.
    narrow = not start.outcomes and len(frame.columns) <= _NARROW and frame.iloc[:, -1].notna().any()
    outcomes = frozenset(rank_outcomes(frame, ()) if narrow else ())
    readings = split_readings(field, roles, outcomes)
    plain = [] if readings and readings[0].certain else plain_candidates(field, roles, outcomes)
    best_plain = plain[0].plain if plain else None
    split = split_candidates(readings, field, roles, best_plain)
    if sheet := worksheet(columns, roles, next(iter(split), None), best_plain):
        traits = start.outcomes or rank_outcomes(frame, sheet.factors + sheet.design.whole_plot + sheet.design.block)
        found = replace(start, status="assumed", candidates=(sheet.design,), outcomes=traits, worksheet=sheet)
        return replace(found, reasons=_reasons.of_worksheet(sheet))
    if not split:
        return _without_a_split(start, field, roles, listed_plain(plain))
    best = split[0]
    if best.stages.shown:  # the table shows larger plots, so a plain design must earn its place
        plain = [own for own in plain if own.points > best.points - SHOWN / 2]
    plain = listed_plain([p for p in plain if p.points > best.points or p.plain.accounts_for(best.stages.factors)])
    found = _ranked(start, field, [*listed_splits(split), *plain])
    if found.candidates[0] == best.design:
        status = _status(split, field, roles, alone=not plain)
        reasons = _reasons.of_splits(status, split)
    else:
        status, reasons = "assumed", _reasons.of_plain(plain, beside_splits=True)
    strays = _reasons.of_stray_labels(frame, columns) if status != "found" else []
    return replace(found, status=status, reasons=(*reasons, *strays))


def _ranked(start: Detected, field: Field, listed: Sequence[SplitCandidate | PlainCandidate]) -> Detected:
    """With these readings in the order of their points, and the outcomes that the first of them leaves."""
    listed = sorted(listed, key=lambda own: -round(own.points, 6))
    best, unlikely = listed[0], {c.name for c in field.columns if c.style == "counter" and c.levels > 2 and c.balanced}
    if isinstance(best, SplitCandidate):
        structural, unlikely = best.reading.structural, unlikely | best.reading.plot_level
    else:
        structural = best.structural
    weighed = ((at, clue.name, n, own.sentence(clue)) for at, own in enumerate(listed) for clue, n in own.clues.items())
    outcomes = start.outcomes or rank_outcomes(field.frame, structural, unlikely)
    return replace(start, candidates=tuple(own.design for own in listed), outcomes=outcomes, weighed=tuple(weighed))


def _status(fitting: list[SplitCandidate], field: Field, roles: Roles, alone: bool) -> Status:
    """How sure the best of these is. `alone` says that no plain design fits beside them."""
    best = fitting[0]
    if any(map(best.rivals, fitting)):
        return "ambiguous"
    if len(fitting) > 1 or not alone:
        return "assumed"
    shown, unused = best.reading.certain and best.stages.evident, Unused(field.columns, best.design)
    if not (shown or _follows_from(roles, best.design, field.frame, unused)):
        return "assumed"
    larger_plots = best.reading.key.larger_units or unused.larger_plots
    return "assumed" if larger_plots or unused.averaged_over or unused.like_treatments else "found"


def _follows_from(roles: Roles, design: Design, frame: pd.DataFrame, unused: Unused) -> bool:
    """Whether the user gave the blocks and every factor's stage, and that leaves no choice of whole plots.

    Where a block has each treatment once, a whole plot can only be one arm in one block, unless another column, of
    whatever name, gathers several of those.
    """
    stated = all(roles.get(role, ()) == getattr(design, role) for role in ROLES if role != "whole_plot")
    if not (stated and design.block) or frame.duplicated([*design.block, *factors_of(design)]).any():
        return False
    return not unused.gathering_plots


def _without_a_split(start: Detected, field: Field, roles: Roles, plain: list[PlainCandidate]) -> Detected:
    """The plain designs, unless the table should first be corrected or reshaped; or else what it lacks."""
    frame, suspects = field.frame, field.columns
    if plain:  # a replicate number or a count may well occur once
        best = plain[0].plain
        suspects = [c for c in suspects if c in best.used or names_treatment(c.kind) or not c.numeric]
        suspects = [c for c in suspects if c not in best.labels]
    strays = _reasons.of_stray_labels(frame, suspects)
    offer: list[str] = [] if strays else [*filter(None, [reshape_offer(start.table)])]
    no_split = "No split-plot fits the table with the roles given." if roles else "No split-plot fits the table."
    if plain and not strays:
        found = _ranked(start, field, plain)
        if not offer or _runs_as_it_stands(found):
            *why, how_far = _reasons.of_plain(plain, beside_splits=False)
            reasons = (no_split, *_reasons.of_blank_columns(frame), *why, *offer, how_far)
            return replace(found, status="assumed", instead=found.candidates[0], reasons=reasons)
        outcomes = found.outcomes
    else:
        outcomes = start.outcomes or rank_outcomes(frame, [column.name for column in field.columns if column.balanced])
    lacks = strays or [_reasons.of_no_design(len(frame), field.columns)]
    why = offer or [*_reasons.of_blank_columns(frame), *lacks, _reasons.way_out()]
    return replace(start, status="none", outcomes=outcomes, reasons=(no_split, *why))


def _runs_as_it_stands(found: Detected) -> bool:
    """Whether columns that look like one measurement may as well be several traits of a plain design."""
    shape, outcome = reshapes(found.table.frame)[0], next(iter(found.outcomes), None)
    if found.given_outcome:
        return True
    if shape.across == "replicates" or outcome not in shape.wide + shape.beside:
        return False
    few = outcome not in shape.wide or len(shape.wide) < 3
    return few or (len(found.candidates[0].factors) > 1 and shape.across == "treatments")
