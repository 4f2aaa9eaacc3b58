"""What pages and reports both show of a mixed model: its variances, the form of its errors, and its sites."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._error_forms import group_variances, nearest_correlation
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._options import times_of
from sp_notebook.display import _scales
from sp_notebook.display._blocks import Picture, Table
from sp_notebook.display._drawing import picture
from sp_notebook.display._strata import strata_of
from sp_notebook.text._message import Message, numeral, say

_MOST_LEVELS = 8


def has_random_groups(experiment: Experiment) -> bool:
    """Whether the model has variances that are not errors of plots: of random sites, or of incomplete blocks."""
    return experiment.options.random_sites or bool(experiment.design.incomplete_block)


def variances_table(answer: Answer) -> Table:
    """The variance components, each with its share of their sum."""
    names, total = strata_of(answer.experiment, answer.variances, capital=True), sum(answer.variances.values())
    rows = [
        [str(name), numeral(own), numeral(math.sqrt(own)), numeral(own / total if total else 0, ".0%")]
        for name, own in zip(names, answer.variances.values(), strict=True)
    ]
    headings = [say("heading.source"), say("errors.variance"), say("errors.deviation"), say("errors.share")]
    key = "family_table.components" if answer.grid.scale.family else "errors.components"
    return Table(headings, rows, 1, caption=say(key, trait=_scales.tested_label(answer.experiment)))


def error_sentences(answer: Answer) -> Iterator[Message]:
    """The estimated correlation in time and the spread at each level, where the model has them."""
    experiment = answer.experiment
    if not math.isnan(correlation := nearest_correlation(answer)):
        yield Message("errors.correlation", value=correlation, factors=times_of(experiment.design))
    if variances := group_variances(answer):
        ranked = sorted(variances, key=variances.__getitem__)
        if len(ranked) > _MOST_LEVELS:
            variances = {level: variances[level] for level in (ranked[0], ranked[-1])}
        each = [Message("words.named", value=math.sqrt(own), name=level) for level, own in variances.items()]
        key = "errors.spreads" if len(variances) == len(ranked) else "errors.extreme_spreads"
        yield Message(key, columns=experiment.options.unequal_spread, each=each, scale=_scales.on_scale(experiment))


def sites_picture(found: SiteVariation) -> Picture:
    """One difference of each factor, at each random site."""
    key, trait = "sites.figure_predicted" if found.predicted else "sites.figure_observed", found.experiment.outcome
    return replace(picture(found, "sites", say(key, trait=trait, level=1 - found.answer.alpha)), captioned=True)
