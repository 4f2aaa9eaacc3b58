"""What a report says of random sites, incomplete blocks, correlated times and unequal spread."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sp_notebook._arrays import antilog
from sp_notebook.analysis._incomplete_blocks import adjusts_for_them, efficiency
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.display._pictures import sites_picture
from sp_notebook.display._records import Trait
from sp_notebook.display._tables import variances_table
from sp_notebook.display.report._cells import contrast_cell
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words import _scales
from sp_notebook.display.words._mixed_models import error_sentences, has_random_groups
from sp_notebook.text._message import Message


def methods(trait: Trait) -> Iterator[Message]:
    """The intervals for a new site, the use of incomplete blocks, and the form of the errors."""
    analysis = trait.report.analysis
    options, classical = analysis.experiment.options, analysis.method.model_based
    if options.random_sites:
        yield Message("sites.new_site_method")
    if analysis.experiment.as_run.incomplete_block:
        yield Message("lattice.adjusted" if classical else "lattice.unadjusted")
    if classical and options.correlation:
        yield Message("errors.correlation_method")
    if classical and options.unequal_spread:
        yield Message("errors.spread_method", columns=options.unequal_spread)


def of_the_model(trait: Trait) -> Iterator[Paragraph]:
    """The variance components, the efficiency of incomplete blocks, and the errors' correlation and spreads."""
    analysis = trait.report.analysis
    if not analysis.method.model_based:
        return
    sentences = []
    if has_random_groups(analysis.experiment):
        sentences.append(Message("errors.see_components", table=variances_table(analysis.answer)))
    if adjusts_for_them(analysis) and not math.isnan(gain := efficiency(analysis)):
        sentences.append(Message("lattice.efficiency", value=gain))
    if analysis.experiment.options.shapes_residuals:
        sentences += error_sentences(analysis.answer)
        for form in trait.report.diagnosis.error_forms:
            if getattr(analysis.experiment.options, form.option):
                sentences.append(Message(f"errors.aic_{form.option}", aic=form.aic, aic_without=form.aic_without))
    yield sentences


def between_sites(trait: Trait) -> Iterator[Paragraph]:
    """How far the main contrasts vary, the interval for a new site, and the figure."""
    analysis, experiment = trait.report.analysis, trait.report.analysis.experiment
    if not experiment.options.random_sites:
        return
    found, sentences = SiteVariation.of(analysis), []
    for row in found.featured.table.dropna(subset="pred_low").itertuples():
        numbers = np.array([row.estimate, row.pred_low, row.pred_high])
        estimate, low, high = (antilog(numbers) if experiment.scale.in_ratios else numbers).tolist()
        key = "sites.ratio" if experiment.scale.in_ratios else "sites.difference"
        what = {"term": row.term, "contrast": contrast_cell(row.contrast), "scale": _scales.on_scale(experiment)}
        sizes = {"estimate": estimate, "deviation": row.site_sd, "low": low, "high": high}
        sentences.append(Message(key, level=1 - analysis.alpha, **what, **sizes))
    if sentences:
        yield [*sentences, Message("sites.see_figure", figure=sites_picture(found))]
