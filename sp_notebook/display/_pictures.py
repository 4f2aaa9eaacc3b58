"""The pictures that a page and a report both show, each with its caption."""

from __future__ import annotations

import numpy as np

from sp_notebook.analysis._ranking import Ranking
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.display._blocks import Picture
from sp_notebook.display._drawing import picture
from sp_notebook.display.words import _scales
from sp_notebook.display.words._letters import test_used
from sp_notebook.text._message import Message, paragraph, say

MOST_RANKINGS = 8  # panels of a ranked plot that is to fit a page


def ranked_picture(ranking: Ranking) -> Picture:
    """The plot of means by rank, with a caption that says how to read it."""
    margins, trait = ranking.margins, _scales.ranked_label(ranking.answer.grid)
    facts = {"trait": trait, "count": ranking.means.shape[1], "factor": margins.factor.name, "by": margins.by_names}
    reading = {"scott-knott": "figure.ranked_groups", "dunnett": "figure.ranked_control"}
    sentences = [
        Message("figure.ranked_within" if margins.by else "figure.ranked", **facts),
        Message(
            reading.get(ranking.adjust, "figure.ranked_highest"), test=test_used(ranking.adjust, ranking.answer.alpha)
        ),
    ]
    if not np.isnan(ranking.critical_differences).all():
        sentences.append(Message("figure.ranked_average"))
    return picture(ranking, "ranked", paragraph(sentences), captioned=True)


def sites_picture(found: SiteVariation) -> Picture:
    """One difference of each factor, at each random site."""
    key, trait = "sites.figure_predicted" if found.predicted else "sites.figure_observed", found.experiment.outcome
    return picture(found, "sites", say(key, trait=trait, level=1 - found.answer.alpha), captioned=True)


def spillovers_picture(found: Spillovers) -> Picture:
    """The means of the treated and of the untreated against the share."""
    experiment = found.experiment
    facts = {"means": _scales.kind_of_mean(experiment, 2), "trait": _scales.outcome_label(experiment)}
    return picture(found, "spillovers", say("spillover.figure", level=1 - found.answer.alpha, **facts))
