"""Very many means by rank: their picture, and the way to Scott and Knott's groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.analysis._ranking import Ranking
from sp_notebook.display import _scales
from sp_notebook.display._blocks import Block, Picture, Text
from sp_notebook.display._drawing import draw
from sp_notebook.display._letters import test_used
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.text._message import Message, paragraph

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
    return Picture(partial(draw, ranking, "ranked"), paragraph(sentences), captioned=True)


def scott_knott_offer(ranking: Ranking, compared: bool = True) -> list[Block]:
    """A way to one letter for each level, for whoever has too many levels to read letters that overlap.

    A reader who has not yet `compared` the levels is given the whole call.
    """
    if not ranking.has_many_levels or ranking.adjust in ("scott-knott", "dunnett"):
        return []
    in_code = f"give {setting('adjust', 'scott-knott')}"
    if not compared:
        by = f", by={list(ranking.margins.by_names)!r}" if ranking.margins.by else ""
        in_code = f"use result.compare({ranking.margins.factor.name!r}{by}, adjust='scott-knott')"
    how = either(in_code, "choose Scott–Knott groups under 'Letters by'")
    if not ranking.answer.method.model_based:
        how = f"analyse with {either(setting('method', CLASSICAL.name), 'the classical method')} and {how}"
    return [Text(f"For groups that do not overlap, with one letter for each level, {how}.", muted=True)]
