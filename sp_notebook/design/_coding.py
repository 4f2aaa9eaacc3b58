"""Code a table's rows to integers under a design, checking on the way that the design fits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array, nested
from sp_notebook._code import argument
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.design import _validation
from sp_notebook.design._codes import Coded, chunks, code_column, code_type, combine, compact, joined_column, joint
from sp_notebook.design._covariates import code_covariates, usable_value
from sp_notebook.design._design import Design, Names, factors_of, has_one_stage
from sp_notebook.design._experiment import Experiment, Keys
from sp_notebook.design._factor import Factor
from sp_notebook.design._odd_rows import odd_rows
from sp_notebook.design._options import PLOTS, USUAL, Options
from sp_notebook.design._response import Response
from sp_notebook.design._scale import AS_MEASURED
from sp_notebook.design._sub_samples import sample_column
from sp_notebook.design._units import SUB_PLOT, Unit, is_two_stage, site_units, sites_as_blocks, units_of
from sp_notebook.design._unmeasured import unmeasured_rows, with_uncrossed_joined, without_single_level
from sp_notebook.inference._layout import Layout
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.text._words import counted, did_you_mean, named, quoted


def code_experiment(
    frame: pd.DataFrame, design: Design, outcome: str, options: Options = USUAL, set_aside: bool = False
) -> tuple[Experiment, list[Notice]]:
    """The table as arrays, and what was changed on the way. `set_aside` says that unmeasured levels are gone."""
    options.check(design)
    scale, by_units = options.scale, options.weights != PLOTS
    constant = design.site + design.block + design.crossed_block + design.incomplete_block
    constant += design.whole_plot + design.whole_plot_factors
    names = list(dict.fromkeys(sum(design.units, constant + factors_of(design) + options.unequal_spread)))
    columns, notices = code_columns(frame, names)

    def place(row: int) -> str:
        where = ", ".join(f"{n}={label(c.levels[c.codes[row]])}" for n, c in columns.items() if c.codes[row] >= 0)
        return f"row {frame.index[row]} ({where})"

    def again(rest: pd.DataFrame, own: Design, notice: Notice, aside: bool) -> tuple[Experiment, list[Notice]]:
        experiment, more = code_experiment(rest, own, outcome, options.within(design, own), aside)
        return experiment if own == design else replace(experiment, table_design=design), [notice, *more]

    def without(rows: Array, notice: Notice, aside: bool = set_aside) -> tuple[Experiment, list[Notice]]:
        return again(frame.loc[~rows], design, notice, aside)

    y, read_as = outcome_values(frame[outcome], place)
    blank = _validation.outcome_range(y, outcome, place)[2]
    if any(coded.blanks for coded in columns.values()):
        empty = np.isnan(y) & np.all([coded.codes < 0 for coded in columns.values()], axis=0)
        if empty.any():
            return without(empty, Notice(f"Left out {counted(int(empty.sum()), 'empty row')}."))
        _validation.refuse_blank_labels(columns, place)
    covariates = None
    if options.covariates:
        covariates, y, said = code_covariates(frame, options.covariates, y, place)
        read_as, blank = read_as + said, blank or bool(covariates.lacking)
    response = Response(outcome, y, scale, scale.checked_totals(frame, outcome, y, place))
    if scale != AS_MEASURED:
        _validation.outcome_range(response.analysed, outcome, place)
    if blank and (unmeasured := unmeasured_rows(design, columns, y, usable_value(outcome, covariates))):
        return without(*unmeasured, aside=True)
    if smaller := without_single_level(design, columns, set_aside):
        return again(frame, *smaller, set_aside)
    if joined := with_uncrossed_joined(frame, design, columns):
        return again(*joined, set_aside)

    design, plot, plots = _whole_plots(design, columns, notices)
    whole_design, design = design, sites_as_blocks(design) if options.random_sites else design
    factors = _factors(design, columns, options.reference)
    outer = len(design.site + design.whole_plot_factors)
    whole, sub = factors[:outer], factors[outer:]
    subs = math.prod(len(factor.levels) for factor in sub)
    if plots * subs > _limits.PLOT_CELLS:
        raise SplitPlotError(
            f"{plots:,} whole plots by {subs:,} sub-plot treatments is past the limit of {_limits.PLOT_CELLS:,} "
            "cells. Check that no id or measurement is given as a sub-plot factor."
        )
    example = _a_row_of_each(plot, plots)
    of_plots = {name: replace(columns[name], codes=columns[name].codes[example]) for name in constant}
    keys = Keys(whole_design, of_plots, None if design.whole_plot else frame.index)
    _validation.check_constant(frame, keys, columns, plot)
    units = {} if is_two_stage(whole_design) else _unit_codes(frame.index, whole_design, columns, plot)
    units_as_run = units
    if options.random_sites:
        units = _with_site_units(units, design.block, factors, columns)
    crossed = joint(whole_design.crossed_block, columns)[0] if whole_design.crossed_block else None
    spread = joined_column(options.unequal_spread, columns) if options.unequal_spread else None

    cell = _grid_codes(sub, columns, plot.astype(code_type(plots * subs + 1)))
    del plot, example
    columns.clear()
    rows = _count(cell, plots * subs).reshape(plots, subs)
    counts = rows - _count(cell[np.isnan(y)], plots * subs).reshape(plots, subs) if blank else rows
    arm = _grid_codes(whole, keys.columns, np.zeros(plots, np.int16))
    block = keys.blocks(plots)

    def rows_in(cells: Array) -> pd.Index:
        return frame.index[np.isin(cell, cells)]

    notices += read_as + odd_rows(keys, sub, arm, block, rows, rows_in, refuse=not options.random_sites)
    if options.random_sites:
        keys = replace(keys, design=design)
        block = keys.blocks(plots)
    impossible = _validation.impossible_treatments(design, math.prod(len(own.levels) for own in whole), arm, rows)
    notices += _validation.check_replication(keys, factors, arm, rows, impossible, rows_in)

    planned = np.maximum(rows, ~impossible.reshape(-1, subs)[arm] if impossible.any() else 1)
    sizes = planned @ np.ones(subs) if by_units else np.ones(plots)
    layout, order = _layout(whole, sub, arm, block, counts, sizes, by_units, len(design.site))
    if options.random_sites:  # each site is one replicate, and counts equally
        layout = replace(layout, lost_size=0.0, force_by_block=True)
        sizes[order] /= np.bincount(layout.block, sizes[order])[layout.block]
    if len(order) < plots:
        lost_plots = [f"({keys.plot(index)})" for index in np.flatnonzero(~counts.any(1))]
        noun = "plot" if has_one_stage(design) else "whole plot"
        notices.append(
            caution(
                f"No {usable_value(outcome, covariates)} was recorded in {counted(len(lost_plots), noun)}."
                + named("Left out", lost_plots, len(lost_plots))
            )
        )
    others = (name for name in frame.columns if name not in names and name != outcome)
    samples = sample_column(frame, others, cell, rows)
    if options.random_sites and is_two_stage(design) and samples is None and SUB_PLOT in units:
        # As at one site, each row is a unit unless the table says otherwise.
        units[SUB_PLOT] = units_as_run[SUB_PLOT] = np.arange(len(frame))
    response = replace(response, raw=y.copy())  # the user may change the frame. Copied last, to keep the peak low
    experiment = Experiment(
        factors, response, design, layout, counts.take(order, 0), sizes[order], options, keys, order, cell,
        frame.index, samples, units, crossed, covariates, whole_design, impossible, spread, whole_design, units_as_run,
    )  # fmt: skip
    return experiment, notices


def code_columns(frame: pd.DataFrame, names: Iterable[str]) -> tuple[dict[str, Coded], list[Notice]]:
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


def _whole_plots(design: Design, columns: dict[str, Coded], notices: list[Notice]) -> tuple[Design, Array, int]:
    """Each row's whole plot. Ids that restart in every block are nested in the blocks."""
    if not design.whole_plot:
        rows = len(columns[design.whole_plot_factors[0]].codes)
        return design, np.arange(rows), rows
    plot, plots = joint(design.whole_plot, columns)
    outside = tuple(name for name in design.site + design.block if name not in design.whole_plot)
    if outside:
        block, blocks = joint(outside, columns)
        inside, pieces = combine([block, plot], [blocks, plots])
        if pieces >= 1.5 * plots:
            notices.append(
                Notice(
                    f"{quoted(design.whole_plot)} repeats in each block, so a whole plot is one of them in one block."
                )
            )
            return replace(design, whole_plot=outside + design.whole_plot), inside, pieces
    return design, plot, plots


def nested_units(design: Design, columns: Mapping[str, Coded], plot: Array) -> list[Unit]:
    """The design's units. The ids of one given in `units` may restart in every whole plot."""
    above = joint(design.site + design.block, columns)[0] if design.block else plot
    units = [own if nested(joint(own, columns)[0], above) else design.whole_plot + own for own in design.units]
    return units_of(replace(design, units=tuple(tuple(dict.fromkeys(own)) for own in units)))


def _unit_codes(rows: pd.Index, design: Design, columns: Mapping[str, Coded], plot: Array) -> dict[str, Array]:
    """Each row's code in each unit."""
    _validation.check_stages(rows, design, columns, plot)
    return {
        unit.name: plot if design.whole_plot_factors == unit.factors else joint(sorted(unit.columns), columns)[0]
        for unit in nested_units(design, columns, plot)
    }


def _with_site_units(
    units: Mapping[str, Array], site: Names, factors: tuple[Factor, ...], columns: Mapping[str, Coded]
) -> dict[str, Array]:
    """A unit that is the same as one of the sites', as a plot is where a site has one block, takes that one's name."""
    of_sites = {
        name: joint(site + tuple(factors[axis].name for axis in term), columns)[0]
        for name, term in site_units(factors).items()
    }

    def is_new(codes: Array) -> bool:
        return not any(own.max() == codes.max() and nested(own, codes) for own in of_sites.values())

    return of_sites | {name: codes for name, codes in units.items() if is_new(codes)}


def _a_row_of_each(plot: Array, plots: int) -> Array:
    example = np.full(plots, -1, code_type(len(plot)))
    for rows in chunks(len(plot), plots):
        example[plot[rows]] = np.arange(rows.start, rows.stop)
        if example.min() >= 0:
            break
    return example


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
    whole: tuple[Factor, ...],
    sub: tuple[Factor, ...],
    arm: Array,
    block: Array,
    counts: Array,
    sizes: Array,
    by_units: bool,
    site_axes: int,
) -> tuple[Layout, Array]:
    """The layout of the whole plots that have an outcome, and their positions among all of them."""
    order = np.lexsort((block, arm)) if block.any() else np.argsort(arm, kind="stable")
    complete = bool(counts.all())
    if not complete:
        order = order[counts[order].any(1)]
    order = order.astype(code_type(len(arm)))
    kept_block, blocks = compact(block[order])
    layout = Layout(
        tuple(len(factor.levels) for factor in whole),
        tuple(len(factor.levels) for factor in sub),
        arm[order].astype(np.intp),
        kept_block.astype(np.int32),
        np.broadcast_to(True, counts.shape) if complete else counts[order] > 0,
        site_axes=site_axes,
    )
    if not (layout.by_block and layout.has_gaps):
        return layout, order
    # A lost whole plot weighs what its blank rows do, or one row for each cell if it has no rows at all.
    recorded = np.zeros(layout.plots.shape)
    here = np.isin(block, blocks)
    np.add.at(recorded, (arm[here], np.searchsorted(blocks, block[here])), sizes[here])
    lost = np.maximum(recorded, layout.subs if by_units else 1) * layout.lost
    return replace(layout, lost_size=lost.sum(0)), order
