"""Why the methods' intervals differ."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._answer import spoken
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.display import _notices, _tables
from sp_notebook.display._blocks import Block, Heading, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN
from sp_notebook.text._words import degrees, figure, quoted


def _width_ratio(table: pd.DataFrame, neyman: pd.DataFrame, rows: pd.Series) -> float:
    ours, theirs = ((t["conf_high"] - t["conf_low"])[rows] for t in (neyman, table))
    usable = (ours > 0) & theirs.notna()
    return float((theirs[usable] / ours[usable]).median()) if usable.any() else np.nan


def _as_wide(ratio: float) -> str:
    return "about as wide" if 0.9 <= ratio <= 1.1 else f"{figure(ratio, 2)} times as wide"


def explanation(found: SideBySide) -> str:
    analysis, tables = found.analysis, found.effects
    experiment, neyman = analysis.experiment, tables[NEYMAN]
    layout = experiment.layout
    whole = neyman["term"].isin([n for n, term in experiment.terms.items() if experiment.between_plots(term)])
    outer, inner = (_width_ratio(tables[COMPLETELY_RANDOMIZED], neyman, rows) for rows in (whole, ~whole))
    sentences = []
    for value, factors in (
        (outer, experiment.whole_factors),
        (inner, experiment.sub_factors),
    ):
        if not np.isnan(value):
            sentences.append(f"{_as_wide(value)} for {quoted(factor.name for factor in factors)}")
    if not sentences:
        return "The randomisation-based intervals have no width or are missing, so the widths cannot be compared."
    text = f"Treating the rows as completely randomised makes the intervals {' and '.join(sentences)}"
    if outer < 0.9 and experiment.counts.sum() > len(layout.arm):
        rows, plots = int(experiment.counts.sum()), len(layout.arm)
        text += f", because it counts {rows:,} rows as independent evidence where there are {plots:,} whole plots"
        text += ", and counts their differences as noise even where they cancel out." if inner > 1.1 else "."
    elif np.fmax(outer, inner) > 1.1:
        groups = "blocks and whole plots" if layout.blocks > 1 else "whole plots"
        text += f", because it counts differences between {groups} as noise even where they cancel out."
    else:
        text += ", because the whole plots differ little here, which could not be known beforehand."
    text += " It does not adjust for the covariates." * bool(experiment.covariates)
    if model := next((method for method in tables if method.model_based), None):
        whose = "mixed model" if model is MIXED else "classical method"
        ratio = _width_ratio(tables[model], neyman, whole | ~whole)
        ours, theirs = (degrees(tables[name]["df"].median()) for name in (NEYMAN, model))
        text += f" The {whose}'s are {_as_wide(ratio)} as the randomisation-based ones: it pools the variation of"
        text += f" all treatments, by assuming that it is equal, and has {theirs} of freedom"
        text += f" against {ours.split()[0]}." if analysis.interval == "t" else "."
    return text


def notices(found: SideBySide) -> tuple[Notice, ...]:
    if CLASSICAL in found.effects:
        return _notices.of_classical(found.analysis)
    mixed = found.analysis.mixed
    return (caution(mixed),) if isinstance(mixed, Refusal) else _notices.of_mixed(mixed)


def page(found: SideBySide) -> list[Block]:
    kept = _tables.most_telling(found.clearest, COMPACT_ROWS // 2)
    shown = spoken(found.table.merge(kept[["term", "contrast"]]), found.analysis.experiment).replace(
        {"method": _tables.METHOD_NAMES}
    )
    words = {"term": "Term", "contrast": "Contrast", "method": "Method"}
    note = _tables.shortened(kept, found.clearest, found.analysis.alpha, _tables.the_rest("table"), "effects")
    return [
        Heading("The same effects by three methods", major=True),
        Text(explanation(found)),
        *callouts(notices(found)),
        picture(found, "methods", "Each effect's interval by each method"),
        _tables.estimates_table(shown, words, found.analysis.alpha, note),
    ]
