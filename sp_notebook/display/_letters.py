"""The words that explain the letters of a table or a figure."""

from __future__ import annotations

from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.display._marks import marks, ran_out
from sp_notebook.text._message import Message, paragraph, say

#: The tests that do not hold the familywise error.
LAX = ("lsd", "duncan", "none")


def test_used(adjust: str, alpha: float) -> Message:
    """Such as "by Tukey's test at the 5% level"."""
    return Message("adjust.at_level", test=Message(f"adjust.{adjust}"), alpha=alpha)


def key(means: LetteredMeans, in_table: bool = False) -> str:
    """What the letters say. A two-way table can speak of its columns and rows, and a figure must name the factors."""
    if means.down.name in means.curved:
        return say("curve_letters.none", factor=means.down.name)
    test, one_way = test_used(means.adjust, means.answer.alpha), any(own.name in means.curved for own in means.across)
    own = means.adjust in ("dunnett", "scott-knott")
    sentences = [Message(f"letters.{means.adjust}" if own else "letters.shared", test=test)]
    if not any(means.letters(means.down).ravel()):
        sentences = [Message("letters.none", factor=means.down.name)]
    elif in_table and not (own or one_way or means.outer or ran_out(means)):
        sentences = [Message("letters.in_table", test=test)]
    if one_way:
        others = [factor.name for factor in (*means.across, *means.outer)]
        sentences.append(Message("curve_letters.one_way", down=means.down.name, others=others))
    elif means.across and sentences[0].key != "letters.in_table":
        down, across, outer = means.down.name, means.across[0].name, [factor.name for factor in means.outer]
        directions = {"down": down, "across": across, "at_down": [down, *outer], "at_across": [across, *outer]}
        sentences.append(Message("letters.slash" if ran_out(means) else "letters.two_ways", **directions))
    if any("–" in letters for row in marks(means) for letters in row):
        sentences.append(Message("letters.dash"))
    return paragraph(sentences)
