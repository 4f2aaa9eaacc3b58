"""Incomplete blocks, correlated times and unequal spread on the page of an analysis."""

from __future__ import annotations

import math

from sp_notebook.analysis._incomplete_blocks import adjusts_for_them, efficiency
from sp_notebook.design._options import times_of
from sp_notebook.display._blocks import Block, Fold, Text
from sp_notebook.display._records import Report
from sp_notebook.display._tables import variances_table
from sp_notebook.display.pages._parts import Part
from sp_notebook.display.words._mixed_models import error_sentences, has_random_groups
from sp_notebook.text._words import quoted, whole_percent


def part(report: Report) -> Part:
    """What the classical model allows for, and a fold with its variances. Nothing if it is the usual model."""
    analysis, experiment = report.analysis, report.analysis.experiment
    options, about = experiment.options, []
    if not analysis.method.model_based or not (has_random_groups(experiment) or options.shapes_residuals):
        return Part()
    if adjusts_for_them(analysis):
        about.append("Means are adjusted for the incomplete blocks.")
        if not math.isnan(gain := efficiency(analysis)):
            about.append(f"Their efficiency over complete blocks is {whole_percent(gain)}.")
    if options.correlation:
        about.append(f"Errors are correlated along {quoted(times_of(experiment.design))}.")
    if options.unequal_spread:
        about.append(f"Each level of {quoted(options.unequal_spread)} has its own spread.")
    blocks: list[Block] = [variances_table(analysis.answer), *map(Text, map(str, error_sentences(analysis.answer)))]
    return Part(about=about, folds=[Fold("Variances", "where the variation lies.", blocks, ".mixed_model()")])
