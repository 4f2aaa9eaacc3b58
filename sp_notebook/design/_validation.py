"""What makes a table unfit for its design, said in terms of the user's rows and labels."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array, nested
from sp_notebook._audience import reader
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import Coded, chunks, joint
from sp_notebook.design._design import INNER_ROLES, Design, MisfitRoles, has_one_stage, is_split_once
from sp_notebook.design._experiment import Keys
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import bracketed, treatment_name
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, WordedNotice, noted, paragraph, say
from sp_notebook.text._words import counted, listed, quoted

#: In a trial of at least this many treatments a few are expected to fail, and the rest is still analysed.
_SCREENING = 40

RowsIn = Callable[[Array], pd.Index]  # the rows of some cells, given as whole plot · K + sub-plot treatment


class DamagedTable(SplitPlotError):
    """Many labels must be wrong, whichever design is meant."""


class Unreplicated(SplitPlotError):
    """Too few combinations were run, or too seldom, for anything but a regression."""


def outcome_range(y: Array, name: str, place: Callable[[int], str]) -> tuple[float, float, bool]:
    """The least and greatest outcome, and whether any is blank."""
    low = float(y.min())
    blank = math.isnan(low)
    if blank:
        if np.isnan(y).all():
            raise SplitPlotError(f"The outcome '{name}' is blank in every row. Fill it in, or choose another column.")
        low = float(np.nanmin(y))
    high = float(np.nanmax(y) if blank else y.max())
    if max(-low, high) > 1e100:
        row = int(np.argmax(np.abs(y) > 1e100))
        raise SplitPlotError(
            f"The outcome '{name}' is {'infinite' if np.isinf(y[row]) else 'too large to work with'} in "
            f"{place(row)}. Correct it, or leave it blank if the value is missing."
        )
    if 0 < high - low < 1e-100:
        raise SplitPlotError(f"The outcome '{name}' is too small to work with. Express it in smaller units.")
    return low, high, blank


def refuse_blank_labels(columns: Mapping[str, Coded], place: Callable[[int], str]) -> None:
    """Raise the error that names the first blank label."""
    name = next(name for name, coded in columns.items() if coded.blanks)
    rows = np.flatnonzero(columns[name].codes < 0)
    way_out = "Fill in the label or remove the row."
    if reader() != "form":
        way_out += " If the level is called None or NA and pandas read the file, load it with sp.read_table instead."
    more = f" and {counted(len(rows) - 1, 'other row')}" if len(rows) > 1 else ""
    raise SplitPlotError(f"'{name}' is blank in {place(rows[0])}{more}. {way_out}")


def check_levels(factors: Mapping[str, Coded]) -> None:
    """Raise if a factor has a single level, or if the factors make too many treatments."""
    for name, coded in factors.items():
        if len(coded.levels) < 2:
            raise SplitPlotError(
                f"The factor '{name}' has only the level '{label(coded.levels[0])}', so there is nothing to "
                "compare. Leave it out, or add the rows of its other levels."
            )
    treatments = math.prod(len(coded.levels) for coded in factors.values())
    if treatments > _limits.TREATMENTS or len(factors) > _limits.FACTORS:
        sizes = listed(f"'{name}' has {len(coded.levels):,} levels" for name, coded in factors.items())
        raise SplitPlotError(
            f"The factors make {treatments:,} treatments ({sizes}), and the limits are {_limits.TREATMENTS:,} "
            f"treatments and {_limits.FACTORS} factors. Check that no id or measurement is given as a factor."
        )


def check_constant(frame: pd.DataFrame, keys: Keys, columns: Mapping[str, Coded], plot: Array) -> None:
    """Raise unless blocks and whole-plot factors take one value in each whole plot."""
    design = keys.design
    for name in design.whole_plot_factors + design.block + design.crossed_block + design.incomplete_block + design.site:
        if name in design.whole_plot:
            continue
        codes, own = columns[name].codes, keys.columns[name].codes
        if all((own.take(plot[rows]) == codes[rows]).all() for rows in chunks(len(plot))):
            continue
        mixed = np.unique(plot[own[plot] != codes])
        rows = np.flatnonzero(plot == mixed[0])
        levels, first, counts = np.unique(codes[rows], return_index=True, return_counts=True)
        found = listed(
            f"'{label(columns[name].levels[level])}' in row {frame.index[rows[at]]}"
            + (f" and {count - 1} more" if count > 1 else "")
            for level, at, count in zip(levels, first, counts, strict=True)
        )
        throughout = len(mixed) > len(own) / 2
        if throughout:
            way_out = (
                f"It varies in {len(mixed):,} whole plots. If the ids restart for each '{name}', give "
                f"{setting('whole_plot', [name, *design.whole_plot])}; if it was varied inside whole plots, it is a "
                "sub-plot factor."
            )
        else:
            way_out = "Correct the label or the whole plot's id in the row that is wrong."
        role = "whole-plot factor" if name in design.whole_plot_factors else "site" if name in design.site else "block"
        raise (MisfitRoles if throughout else SplitPlotError)(
            f"The {role} '{name}' varies inside the whole plot ({keys.plot(mixed[0])}): {found}. {way_out}"
        )


def check_stages(rows: pd.Index, design: Design, columns: Mapping[str, Coded], plot: Array) -> None:
    """Raise unless each later factor varies inside the unit above it, and a second block factor crosses the first."""
    if design.crossed_block:
        first, second = (
            joint(design.site + names, columns)[0] if names else plot * 0
            for names in (design.block, design.crossed_block)
        )
        if nested(first, second) or nested(second, first):
            raise MisfitRoles(
                f"{quoted(design.crossed_block)} must cross the blocks, as the columns of a Latin square cross its "
                f"rows. Give the rows as {argument('block')}, or leave out {argument('crossed_block')}."
            )
    above = design.whole_plot
    for role in INNER_ROLES:
        for name in getattr(design, role):
            unit = joint(above, columns)[0]
            if nested(unit, columns[name].codes):
                own = np.flatnonzero(unit == unit[0])
                where = ", ".join(f"{n}={label(columns[n].levels[columns[n].codes[0]])}" for n in above)
                raise MisfitRoles(
                    f"'{name}' is given in {argument(role)}, but never varies inside the unit above it: for one, "
                    f"({where}) has only '{label(columns[name].levels[columns[name].codes[0]])}', in row "
                    f"{listed(rows[own], 6, len(own))}. Give it with the factors of that unit, or check "
                    f"{argument('whole_plot')}."
                )
        above += getattr(design, role)


def check_replication(
    keys: Keys, factors: tuple[Factor, ...], arm: Array, rows: Array, impossible: Array, rows_in: RowsIn
) -> list[WordedNotice]:
    """Cautions about absent treatments. Raises if too few are left. `rows` (whole plots, K) counts blanks too."""
    design = keys.design
    split = len(design.site + design.whole_plot_factors)
    whole, sub = factors[:split], factors[split:]
    arms = math.prod(len(factor.levels) for factor in whole)
    plots = np.bincount(arm, minlength=arms)
    present = np.repeat(plots[:, None] > 0, rows.shape[1], axis=1)
    notices: list[WordedNotice] = []
    if not rows.all():
        _check_varied(sub, rows)
        present = np.zeros_like(present)
        plot, treatment = np.nonzero(rows)
        present[arm[plot], treatment] = True

    def matters(bad: Array) -> bool:
        return bool(bad.any()) and (present.size < _SCREENING or bad.mean() > 0.25)

    absent = ~present.ravel() & ~impossible
    if absent.any():
        absent &= _at_measured_settings(design, factors, present)
    if absent.any():
        empty, lone = np.flatnonzero(absent), _lone_labels(factors, arm, rows, rows_in)
        treatments = bracketed((treatment_name(factors, index) for index in empty), 4, len(empty))
        if len(empty) >= present.size / 4 or (lone and matters(absent)):
            cause = (
                f"No row has the treatment {say('words.list', items=treatments)}: that treatment cell is empty, and "
                "too few combinations of levels are left. Check the labels and the roles. If the treatment was applied "
                "but its results were lost, keep its rows with the outcome blank."
            )
            raise Unreplicated(paragraph([lone, cause]))
        notices.append(noted(lone, Message("coding.absent", names=treatments), serious=True))
    noun = "plot" if has_one_stage(design) else "whole plot"
    if matters(plots == 1):
        single = np.flatnonzero(plots == 1)
        names = listed((f"({treatment_name(whole, index)})" for index in single), 3, len(single))
        names = f"each of {names}" if len(single) > 1 else names
        check = f"Check that {argument('whole_plot')} ({quoted(design.whole_plot)}) identifies them, or add {noun}s."
        if not design.whole_plot:
            check = "Check the labels, or add plots."
        raise Unreplicated(
            f"Only one {noun} received {names}. At least two are needed in each arm to tell a treatment's effect from "
            f"the differences between {noun}s. {check}"
        )
    for role, blocks in (("block", design.block), ("crossed_block", design.crossed_block)):
        codes = joint(design.site + blocks, keys.columns)[0] if blocks else None
        if codes is not None and codes.any() and nested(codes, arm):
            raise MisfitRoles(
                f"Each block of {quoted(blocks)} holds only one level of {quoted(design.whole_plot_factors)}. A block "
                f"is a group of {noun}s with different treatments: leave out {argument(role)}, or give that "
                f"column as {argument('whole_plot')}."
            )
    return notices


def impossible_treatments(design: Design, arms: int, arm: Array, rows: Array) -> Array:
    """(T,): the treatments that cannot exist, since in their arm none or all of each whole plot's units were treated.

    A whole plot of a single row may as well have lost its other one, so most of the arm's must have several. And
    where every cell that is left has the same number of rows, a treatment was lost rather than never given.
    """
    impossible = np.zeros((arms, rows.shape[1]), bool)
    if is_split_once(design) and rows.shape[1] == 2 and not rows.all() and np.ptp(rows[rows > 0]):
        several = np.bincount(arm, rows.sum(1) > 1, arms) > np.bincount(arm, minlength=arms) / 2
        impossible = np.column_stack([several & (np.bincount(arm, own, arms) == 0) for own in rows.T])
    return impossible.ravel()


def _at_measured_settings(design: Design, factors: tuple[Factor, ...], present: Array) -> Array:
    """(T,): whether any treatment is `present` at this one's site and time. A date missed at a site is no slip."""
    settings, grid = settings_of(design), present.reshape([len(factor.levels) for factor in factors])
    treatments = tuple(axis for axis, factor in enumerate(factors) if factor.name not in settings)
    return np.broadcast_to(grid.any(treatments, keepdims=True), grid.shape).ravel()


def _lone_labels(factors: tuple[Factor, ...], arm: Array, rows: Array, rows_in: RowsIn) -> Message | None:
    """A sentence on the levels that only one row has, if there are any."""
    cells = np.flatnonzero(rows)
    plot, sub = np.divmod(cells, rows.shape[1])
    levels = np.unravel_index(arm[plot].astype(int) * rows.shape[1] + sub, [len(factor.levels) for factor in factors])
    lone = [
        (f"{factor.name}={factor.labels[level]}", cells[own == level])
        for factor, own in zip(factors, levels, strict=True)
        for level in np.flatnonzero(np.bincount(own, rows[plot, sub]) == 1)[:3]
    ]
    if not lone:
        return None
    places, *others = (Message("coding.lone_label", row=str(rows_in(cell)[0]), level=name) for name, cell in lone[:3])
    for other in others:
        places = Message("coding.and_only", first=places, second=other)
    return Message("coding.lone_labels", places=places)


def _check_varied(sub: tuple[Factor, ...], rows: Array) -> None:
    grid = rows.reshape(len(rows), *(len(factor.levels) for factor in sub))
    for axis, factor in enumerate(sub, 1):
        levels = np.moveaxis(grid, axis, 1).reshape(len(rows), len(factor.levels), -1).any(2).sum(1)
        if levels.max() == 1:
            raise MisfitRoles(
                f"The sub-plot factor '{factor.name}' never varies inside a whole plot. Give it as a whole-plot "
                f"factor, or check that {argument('whole_plot')} identifies groups of rows rather than single rows."
            )
