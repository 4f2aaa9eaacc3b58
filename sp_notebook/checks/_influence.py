"""How far the effects move when one whole plot is left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._spillovers import reported_effects, reported_rows
from sp_notebook.design._codes import renumbered
from sp_notebook.design._response import Response
from sp_notebook.design._units import INCOMPLETE_BLOCK
from sp_notebook.inference import _gaps
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._replicates import block_sizes
from sp_notebook.model._methods import NEYMAN
from sp_notebook.text._language import in_language
from sp_notebook.text._message import Message

_MOST_REFITS = 1000
_REFITTED = 3_000_000  # values in all the refits of a regression; past that its slopes are held fixed


def _leaves_out_blocks(analysis: Analysis) -> bool:
    """Whether whole blocks are left out in turn, rather than whole plots."""
    layout = analysis.experiment.layout
    by_jackknife = bool(analysis.experiment.scale.family) or len(layout.arm) > _MOST_REFITS
    return layout.confounded or (layout.by_block and by_jackknife)


def _refilled(layout: Layout, means: Array, sizes: Array) -> Array:
    """(W, T): the change in one site's means when each whole plot is filled in from its block, as if lost."""
    plots, share = np.arange(len(layout.arm)), block_sizes(layout, sizes)
    tables = (_gaps.block_table(layout, means, sizes, plots != plot) for plot in (-1, *plots))
    before, *after = (np.where(known.all(0), share @ table / share.sum(), np.nan) for table, known in tables)
    return np.nan_to_num(np.array(after) - before)


def _changes(analysis: Analysis, weights: Array) -> Iterator[Array]:
    """The change in each contrast, for one run of whole plots after another. Blocks keep their weights."""
    experiment, fit, layout = analysis.experiment, analysis.plain_fit, analysis.experiment.layout
    if experiment.scale.family or layout.confounded:
        scores = (analysis.randomisation_fit if experiment.scale.family else fit).contrast_scores(weights)
        moves = -ratio(scores, np.sqrt(1 - fit.groups.h[:, None]))
        # With confounding the replicates are the blocks of one set after another.
        yield moves[np.argsort(np.argsort(layout.linked[1], kind="stable"))] if layout.confounded else moves
        return
    model = analysis.fits().model
    solver = prepare(model.for_method(NEYMAN))
    if experiment.covariates and len(layout.arm) <= min(_MOST_REFITS, _REFITTED / solver.values):
        for plot in np.arange(len(layout.arm)):  # a trace of weight keeps what rests on it alone where it is
            sizes = experiment.sizes * np.where(np.arange(len(layout.arm)) == plot, 1e-7, 1)
            moved = solver.fit(replace(model.observations(NEYMAN), sizes=sizes)).means
            yield (moved - analysis.neyman.fit.means)[None] @ weights.T
        return
    if layout.by_block and not _leaves_out_blocks(analysis):
        for (rows, site), own in zip(layout.each_site, np.split(weights, layout.sites, axis=1), strict=True):
            if site:
                yield _refilled(site, analysis.cell_means[rows], experiment.sizes[rows]) @ own.T
        return
    parts = weights.reshape(len(weights), -1, fit.scores.shape[-1])
    for part, (start, stop) in enumerate(pairwise(fit.part_bounds)):
        yield -ratio(fit.scores[start:stop], np.sqrt(1 - fit.groups.h[start:stop, None])) @ parts[:, part].T


def _less_incomplete_blocks(analysis: Analysis) -> Analysis:
    """Of the outcome less the predicted effects of any incomplete blocks that the method adjusts for."""
    experiment, fit, names = analysis.experiment, analysis.answer.fit, analysis.fits().model.structure.names
    if not isinstance(fit, MixedFit) or INCOMPLETE_BLOCK not in names[:-1] or experiment.scale.family:
        return analysis
    rows, y = experiment.rows[0], experiment.response.analysed.copy()
    y[rows] -= fit.unit_effects[names.index(INCOMPLETE_BLOCK)][renumbered(experiment.row_units[INCOMPLETE_BLOCK][rows])]
    return replace(analysis, experiment=replace(experiment, response=Response(experiment.outcome, y)))


def left_out(analysis: Analysis, row: int) -> Message | str:
    """The name of the whole plot or block that a row of the table of influence leaves out."""
    experiment = analysis.experiment
    return (
        experiment.block_name(row)
        if _leaves_out_blocks(analysis)
        else experiment.keys.plot(experiment.source_plot[row])
    )


def influence(analysis: Analysis) -> pd.DataFrame:
    """A table of the effect that moves most without each whole plot, counted in its standard errors."""
    experiment = analysis.experiment
    terms, contrasts, weights = reported_rows(analysis.answer)
    errors = np.nan_to_num(reported_effects(analysis.answer)["std_error"].to_numpy())
    worst, change = [], []
    for moves in _changes(_less_incomplete_blocks(analysis), weights):
        worst.append(np.abs(ratio(moves, errors)).argmax(1))
        change.append(moves[np.arange(len(moves)), worst[-1]])
    row, moved = np.concatenate(worst), np.concatenate(change)
    name = experiment.block_name if _leaves_out_blocks(analysis) else experiment.plot_name
    with in_language("en"):  # the table is kept, and may first be needed by a report in another language
        names = [name(index) for index in range(len(row))]
    return pd.DataFrame(
        {
            "left_out": names,
            "term": np.array(terms, object)[row],
            "contrast": np.array(contrasts, object)[row],
            "change": moved,
            "change_in_std_errors": ratio(moved, errors[row]),
        }
    )
