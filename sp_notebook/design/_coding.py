"""Code a table's rows to integers under a design, checking on the way that the design fits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.design import _validation
from sp_notebook.design._codes import (
    Coded,
    a_row_of_each,
    chunks,
    code_column,
    code_type,
    compact,
    joined_column,
    joint,
)
from sp_notebook.design._covariates import Covariates, code_covariates, usable_value
from sp_notebook.design._design import Design, Names, factors_of, has_one_stage
from sp_notebook.design._experiment import Experiment, Keys
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import bracketed
from sp_notebook.design._odd_rows import odd_rows
from sp_notebook.design._options import PLOTS, USUAL, Options
from sp_notebook.design._response import Response
from sp_notebook.design._scale import AS_MEASURED
from sp_notebook.design._sub_samples import sample_column
from sp_notebook.design._unit_codes import unit_codes, whole_plots, with_site_units
from sp_notebook.design._units import SUB_PLOT, is_two_stage, sites_as_blocks
from sp_notebook.design._unmeasured import unmeasured_rows, with_uncrossed_joined, without_single_level
from sp_notebook.inference._layout import Layout
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.text._message import Message, WordedNotice, noted
from sp_notebook.text._words import did_you_mean, quoted


@dataclass(frozen=True, eq=False)
class _Columns:
    """The columns of a table that an analysis uses, and what was changed in reading them."""

    labels: dict[str, Coded]  # the design's
    response: Response
    covariates: Covariates | None
    has_blanks: bool  # whether some row has no outcome that can be used
    notices: list[WordedNotice]


def code_experiment(
    frame: pd.DataFrame, design: Design, outcome: str, options: Options = USUAL
) -> tuple[Experiment, list[WordedNotice]]:
    """The table as arrays, and what was changed on the way.

    Empty rows go first, then levels at which nothing was measured, and then any factor that is left with one level.
    """
    given, set_aside, notices = design, False, list[WordedNotice]()
    while True:
        options.check(design)
        labels, tidied = code_columns(frame, _label_columns(design, options))
        place = partial(_place, frame.index, labels)
        y, read_as = outcome_values(frame[outcome], place)
        has_blanks = _validation.outcome_range(y, outcome, place)[2]
        if any(coded.blanks for coded in labels.values()):
            empty = np.isnan(y) & np.all([coded.codes < 0 for coded in labels.values()], axis=0)
            if not empty.any():
                _validation.refuse_blank_labels(labels, place)
            frame = frame.loc[~empty]
            notices.append(noted(Message("coding.empty_rows", count=int(empty.sum()))))
            continue
        covariates = None
        if options.covariates:
            covariates, y, said = code_covariates(frame, options.covariates, y, place)
            read_as, has_blanks = read_as + said, has_blanks or bool(covariates.lacking)
        response = Response(outcome, y, options.scale, options.scale.checked_totals(frame, outcome, y, place))
        if options.scale != AS_MEASURED:
            _validation.outcome_range(response.analysed, outcome, place)

        before = design
        if has_blanks and (unmeasured := unmeasured_rows(design, labels, y, usable_value(outcome, covariates))):
            frame, notice, set_aside = frame.loc[~unmeasured[0]], unmeasured[1], True
        elif smaller := without_single_level(design, labels, set_aside):
            design, notice = smaller
        elif joined := with_uncrossed_joined(frame, design, labels):
            frame, design, notice = joined
        else:
            break
        options = options.within(before, design)
        notices.append(notice)

    notices += tidied
    experiment = _arranged(frame, design, _Columns(labels, response, covariates, has_blanks, read_as), options, notices)
    return experiment if design == given else replace(experiment, table_design=given), notices


def _plot_columns(design: Design) -> Names:
    """Those that stay the same inside a whole plot."""
    blocks = design.site + design.block + design.crossed_block + design.incomplete_block
    return blocks + design.whole_plot + design.whole_plot_factors


def _label_columns(design: Design, options: Options) -> Names:
    return tuple(dict.fromkeys(sum(design.units, _plot_columns(design) + factors_of(design) + options.unequal_spread)))


def _place(rows: pd.Index, labels: Mapping[str, Coded], row: int) -> str:
    """'row 5 (block=1, variety=a)'."""
    own = (f"{name}={label(coded.levels[coded.codes[row]])}" for name, coded in labels.items() if coded.codes[row] >= 0)
    return f"row {rows[row]} ({', '.join(own)})"


def _arranged(
    frame: pd.DataFrame, design: Design, table: _Columns, options: Options, notices: list[WordedNotice]
) -> Experiment:
    """The rows in their whole plots and cells. To keep the peak of memory low, it empties `table.labels`."""
    columns, y = table.labels, table.response.raw
    unused = [name for name in frame.columns.tolist() if name not in columns and name != table.response.name]
    as_run, plot, plots = whole_plots(design, columns, notices)
    design = sites_as_blocks(as_run) if options.random_sites else as_run
    factors = _factors(design, columns, options.reference)
    outer = len(design.site + design.whole_plot_factors)
    whole, sub = factors[:outer], factors[outer:]
    subs = math.prod(len(factor.levels) for factor in sub)
    if plots * subs > _limits.PLOT_CELLS:
        raise SplitPlotError(
            f"{plots:,} whole plots by {subs:,} sub-plot treatments is past the limit of {_limits.PLOT_CELLS:,} "
            "cells. Check that no id or measurement is given as a sub-plot factor."
        )
    example = a_row_of_each(plot, plots)
    of_plots = {name: replace(columns[name], codes=columns[name].codes[example]) for name in _plot_columns(as_run)}
    row_names = None if design.whole_plot else frame.index
    keys, keys_as_run = Keys(design, of_plots, row_names), Keys(as_run, of_plots, row_names)
    _validation.check_constant(frame, keys_as_run, columns, plot)
    units_as_run = {} if is_two_stage(as_run) else unit_codes(frame.index, as_run, columns, plot)
    units = with_site_units(units_as_run, as_run.site, factors, columns) if options.random_sites else units_as_run
    crossed = joint(as_run.crossed_block, columns)[0] if as_run.crossed_block else None
    spread = joined_column(options.unequal_spread, columns) if options.unequal_spread else None

    cell = _grid_codes(sub, columns, plot.astype(code_type(plots * subs + 1)))
    del plot, example
    columns.clear()
    rows = _count(cell, plots * subs).reshape(plots, subs)
    counts = rows - _count(cell[np.isnan(y)], plots * subs).reshape(plots, subs) if table.has_blanks else rows
    arm = _grid_codes(whole, of_plots, np.zeros(plots, np.int16))

    def rows_in(cells: Array) -> pd.Index:
        return frame.index[np.isin(cell, cells)]

    notices += table.notices + odd_rows(keys_as_run, sub, arm, rows, rows_in, refuse=not options.random_sites)
    impossible = _validation.impossible_treatments(design, math.prod(len(own.levels) for own in whole), arm, rows)
    notices += _validation.check_replication(keys, factors, arm, rows, impossible, rows_in)

    sizes = np.ones(plots)
    if options.weights != PLOTS:  # a whole plot weighs what it was planned to hold
        sizes = np.maximum(rows, ~impossible.reshape(-1, subs)[arm] if impossible.any() else 1) @ np.ones(subs)
    layout, order, sizes = _layout(keys, factors, arm, counts, sizes, options)
    if len(order) < plots:
        notices.append(_lost_plots(keys, counts, usable_value(table.response.name, table.covariates)))
    samples = sample_column(frame, unused, cell, rows)
    if SUB_PLOT in units and is_two_stage(design) and samples is None:
        # At a sample of sites, as at one site, each row is a unit unless the table says otherwise.
        units[SUB_PLOT] = units_as_run[SUB_PLOT] = np.arange(len(frame))
    return Experiment(
        factors=factors,
        response=replace(table.response, raw=y.copy()),  # the user may change the frame
        design=design,
        layout=layout,
        counts=counts.take(order, 0),
        sizes=sizes,
        options=options,
        keys=keys,
        source_plot=order,
        row_cell=cell,
        row_names=frame.index,
        sample_column=samples,
        row_units=units,
        row_crossed=crossed,
        covariates=table.covariates,
        table_design=as_run,
        impossible=impossible,
        row_spread=spread,
        as_run=as_run,
        units_as_run=units_as_run,
    )


def _lost_plots(keys: Keys, counts: Array, lacking: Message) -> WordedNotice:
    lost = np.flatnonzero(~counts.any(1))
    plots = Message("words.plot" if has_one_stage(keys.design) else "words.whole_plot", count=len(lost))
    names = bracketed(map(keys.plot, lost), 4, len(lost))
    return noted(Message("coding.lost_plots", lacking=lacking, count=len(lost), plots=plots, names=names), serious=True)


def code_columns(frame: pd.DataFrame, names: Iterable[str]) -> tuple[dict[str, Coded], list[WordedNotice]]:
    """These columns as codes, and a notice for each label that was tidied."""
    columns = {name: code_column(frame[name]) for name in names}
    return columns, [notice for coded in columns.values() for notice in coded.notices]


def _factors(design: Design, columns: dict[str, Coded], reference: Mapping[Any, Any]) -> tuple[Factor, ...]:
    names = factors_of(design)
    if not isinstance(reference, Mapping):
        raise SplitPlotError(f"reference must pair each factor with a level, such as {{{names[0]!r}: ...}}.")
    reference = {str(name): level for name, level in reference.items()}
    for name in reference:
        if name not in names:
            raise SplitPlotError(
                f"{argument('reference')} names '{name}', which is not a factor.{did_you_mean(name, names)} "
                f"The factors are {quoted(names)}."
            )
    _validation.check_levels({name: columns[name] for name in names})
    return tuple(Factor.from_coded(name, columns[name], reference.get(name)) for name in names)


def _grid_codes(factors: tuple[Factor, ...], columns: Mapping[str, Coded], start: Array) -> Array:
    for factor in factors:
        start *= len(factor.levels)
        start += columns[factor.name].codes
    return start


def _count(cell: Array, cells: int) -> Array:
    counts = np.zeros(cells, np.int32)
    for part in chunks(len(cell)):
        np.add.at(counts, cell[part].astype(np.intp), np.int32(1))
    return counts


def _layout(
    keys: Keys, factors: tuple[Factor, ...], arm: Array, counts: Array, sizes: Array, options: Options
) -> tuple[Layout, Array, Array]:
    """The layout of the whole plots that have an outcome, their positions among all of them, and their weights."""
    design, block = keys.design, keys.blocks(len(arm))
    order = np.lexsort((block, arm)) if block.any() else np.argsort(arm, kind="stable")
    complete = bool(counts.all())
    if not complete:
        order = order[counts[order].any(1)]
    order = order.astype(code_type(len(arm)))
    kept_block, blocks = compact(block[order])
    shape, outer = tuple(len(factor.levels) for factor in factors), len(design.site + design.whole_plot_factors)
    layout = Layout(
        shape[:outer],
        shape[outer:],
        arm[order].astype(np.intp),
        kept_block.astype(np.int32),
        np.broadcast_to(True, counts.shape) if complete else counts[order] > 0,
        site_axes=len(design.site),
    )
    if options.random_sites:  # each site is one replicate, and counts equally
        shares = sizes[order] / np.bincount(layout.block, sizes[order])[layout.block]
        return replace(layout, force_by_block=True), order, shares
    if layout.by_block and layout.has_gaps:
        # A lost whole plot weighs what its blank rows do, or one row for each cell if it has no rows at all.
        recorded = np.zeros(layout.plots.shape)
        here = np.isin(block, blocks)
        np.add.at(recorded, (arm[here], np.searchsorted(blocks, block[here])), sizes[here])
        lost = np.maximum(recorded, 1 if options.weights == PLOTS else layout.subs) * layout.lost
        layout = replace(layout, lost_size=lost.sum(0))
    return layout, order, sizes[order]
