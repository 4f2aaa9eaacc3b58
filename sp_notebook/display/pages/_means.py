"""The treatment means on a page: their picture, a table to take in at a glance, and the whole table."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from sp_notebook.analysis._answer import Answer, in_order
from sp_notebook.display import _tables
from sp_notebook.display._blocks import Block, Heading, Picture, Table
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import to_precision
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.display.words import _scales
from sp_notebook.display.words._methods import method_word
from sp_notebook.text._words import confidence, listed

_MOST_COLUMNS = 6
_EXTREMES = 5  # the highest and the lowest means shown, where there are too many to show them all
_MOST_ROWS = 96


def picture_of(answer: Answer) -> Picture:
    """The plot of the treatment means, in the form that suits the factors."""
    by = listed(factor.name for factor in answer.experiment.factors)
    return picture(answer, "interaction", f"{_caption(answer)} by {by}, with {confidence(answer.alpha)} intervals")


def _caption(answer: Answer) -> str:
    return f"{_scales.mean_word(answer.experiment).capitalize()}s of {_scales.outcome_label(answer.experiment)}"


def _listing(answer: Answer, most: int) -> Table:
    """A row for each treatment, or if they are more than `most`, for the highest and the lowest."""
    means = in_order(answer.means, answer.experiment.factors)
    means = means[~answer.experiment.impossible[means.index]]
    if len(means) <= most:
        return replace(_tables.means_table(answer, means), caption=_caption(answer))
    ranked = means.sort_values("mean" if answer.grid.scale.is_linear else "response", ascending=False)
    ranked = ranked.iloc[: max(ranked["mean"].count(), 2 * _EXTREMES)]
    rest = _tables.the_rest("means", reported=True)
    note = f"The {_EXTREMES} highest and {_EXTREMES} lowest of {len(means):,}, which chance makes more extreme{rest}"
    table = _tables.means_table(answer, ranked.iloc[np.r_[:_EXTREMES, -_EXTREMES:0]], note)
    return replace(table, caption=_caption(answer), footer=_EXTREMES)


def _two_way(answer: Answer) -> Table | None:
    """One factor across and the others down, with margins. None where that would be too large, or would mislead."""
    experiment, factors = answer.experiment, answer.experiment.factors
    narrow = [axis for axis, factor in enumerate(factors) if len(factor.levels) <= _MOST_COLUMNS]
    if len(factors) < 2 or not narrow or _scales.means_need_observed(answer):
        return None
    axis = max(narrow[::-1], key=lambda own: len(factors[own].levels))
    across, down = factors[axis], factors[:axis] + factors[axis + 1 :]
    if len(answer.means) > COMPACT_ROWS * len(across.levels):
        return None
    means = in_order(answer.means, factors)
    tested, errors = means["mean"].to_numpy(), means["std_error"].to_numpy()
    number = to_precision(_scales.shown_errors(experiment, tested, errors) / 2)
    cells = np.moveaxis(np.arange(len(tested)).reshape(experiment.shape), axis, -1).reshape(-1, len(across.levels))
    weights = np.eye(len(tested))[means.index.to_numpy()[cells]]
    weights = np.concatenate([weights, weights.mean(1, keepdims=True)], axis=1)
    weights = np.concatenate([weights, weights.mean(0, keepdims=True)])
    grid = experiment.scale.response(answer.observed(weights), answer.margin_means(weights))
    labels = [*product(*([f.spoken[level] for level in f.order] for f in down)), ("All", *[""] * (len(down) - 1))]
    rows = [[*own, *map(number, values)] for own, values in zip(labels, grid, strict=True)]
    headings = [*(factor.name for factor in down), *(across.spoken[level] for level in across.order), "All"]
    caption = f"{_caption(answer)}, by {listed(factor.name for factor in down)} (rows) and {across.name} (columns)"
    return Table(headings, rows, len(down), caption=caption, footer=1)


def tables(answer: Answer) -> tuple[list[Block], list[Block]]:
    """The table that stands open beneath the picture; and for a fold, every mean, if that adds any and fits a page."""
    two_way, count = _two_way(answer), len(answer.means)
    adds = two_way is not None or count > COMPACT_ROWS
    folded: list[Block] = [_listing(answer, count)] if adds and count <= _MOST_ROWS else []
    return [two_way or _listing(answer, COMPACT_ROWS)], folded


def every_mean(answer: Answer) -> list[Block]:
    """Every treatment mean with its interval, under a heading, for a form."""
    return [Heading(f"Treatment means ({method_word(answer.method)})"), _listing(answer, len(answer.means))]
