"""How far the effects move when one whole plot is left out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import effect_rows
from sp_notebook.inference import _gaps
from sp_notebook.inference._layout import Array, ratio

_MOST_REFITS = 1000


def leaves_out_blocks(analysis: Analysis) -> bool:
    layout = analysis.experiment.layout
    return layout.by_block and len(layout.arm) > _MOST_REFITS


def _changes(analysis: Analysis, weights: Array) -> Iterator[Array]:
    """The change in each contrast, for one run of whole plots after another. Blocks keep their weights."""
    experiment, fit, layout = analysis.experiment, analysis.fit, analysis.experiment.layout
    if layout.by_block and not leaves_out_blocks(analysis):
        plots = np.arange(len(layout.arm))
        moves = []
        for plot in plots:  # it is filled in from its block, as a lost whole plot would be
            table, known = _gaps.block_table(layout, experiment.means, experiment.sizes, plots != plot)
            moves.append(np.where(known.all(0), fit.strata.h @ table - fit.means, 0.0))
        yield np.array(moves) @ weights.T
        return
    parts = weights.reshape(len(weights), -1, fit.scores.shape[-1])
    for part, (start, stop) in enumerate(pairwise(fit.part_bounds)):
        yield -ratio(fit.scores[start:stop], np.sqrt(1 - fit.strata.h[start:stop, None])) @ parts[:, part].T


def influence(analysis: Analysis) -> pd.DataFrame:
    """For each whole plot, the effect that moves most, counted in its standard errors."""
    experiment = analysis.experiment
    terms, contrasts, weights = effect_rows(experiment)
    errors = np.nan_to_num(analysis.neyman.effects["std_error"].to_numpy())
    worst, change = [], []
    for moves in _changes(analysis, weights):
        worst.append(np.abs(ratio(moves, errors)).argmax(1))
        change.append(moves[np.arange(len(moves)), worst[-1]])
    row, moved = np.concatenate(worst), np.concatenate(change)
    name = experiment.block_name if leaves_out_blocks(analysis) else experiment.plot_name
    return pd.DataFrame(
        {
            "left_out": [name(index) for index in range(len(row))],
            "term": np.array(terms, object)[row],
            "contrast": np.array(contrasts, object)[row],
            "change": moved,
            "change_in_std_errors": ratio(moved, errors[row]),
        }
    )
