"""The words that explain the letters of a table or a figure."""

from __future__ import annotations

from functools import partial

import numpy as np

from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.analysis._ranking import Ranking
from sp_notebook.display import _scales
from sp_notebook.display._blocks import Picture
from sp_notebook.display._drawing import draw
from sp_notebook.display._marks import marks, ran_out
from sp_notebook.text._message import Message, paragraph

MOST_RANKINGS = 8  # panels of a ranked plot that is to fit a page
#: The tests that do not hold the familywise error.
LAX = ("lsd", "duncan", "none")


def test_used(adjust: str, alpha: float) -> Message:
    """Such as "by Tukey's test at the 5% level"."""
    return Message("adjust.at_level", test=Message(f"adjust.{adjust}"), alpha=alpha)


def key(means: LetteredMeans, in_table: bool = False) -> str:
    """What the letters say. A two-way table can speak of its columns and rows, and a figure must name the factors."""
    test = test_used(means.adjust, means.answer.alpha)
    own = means.adjust in ("dunnett", "scott-knott")
    sentences = [Message(f"letters.{means.adjust}" if own else "letters.shared", test=test)]
    if not any(means.letters(means.down).ravel()):
        sentences = [Message("letters.none", factor=means.down.name)]
    elif in_table and not (own or means.outer or ran_out(means)):
        sentences = [Message("letters.in_table", test=test)]
    if means.across and sentences[0].key != "letters.in_table":
        down, across, outer = means.down.name, means.across[0].name, [factor.name for factor in means.outer]
        directions = {"down": down, "across": across, "at_down": [down, *outer], "at_across": [across, *outer]}
        sentences.append(Message("letters.slash" if ran_out(means) else "letters.two_ways", **directions))
    if any("–" in letters for row in marks(means) for letters in row):
        sentences.append(Message("letters.dash"))
    return paragraph(sentences)


def ranked_picture(ranking: Ranking) -> Picture:
    """The plot of means by rank, with a caption that says how to read it."""
    margins, trait = ranking.margins, _scales.tested_label(ranking.answer.grid)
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
