"""The letters that follow a mean as they are printed, and the words that explain them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.text._message import Message, paragraph, say

#: The tests that do not hold the familywise error.
LAX = ("lsd", "duncan", "none")
_LONG_RUN = 5  # letters, which are then written as the first and the last


def test_used(adjust: str, alpha: float) -> Message:
    """Such as "by Tukey's test at the 5% level"."""
    return Message("adjust.at_level", test=Message(f"adjust.{adjust}"), alpha=alpha)


def key(means: LetteredMeans, in_table: bool = False) -> str:
    """What the letters say. A two-way table can speak of its columns and rows, and a figure must name the factors."""
    if means.down.name in means.curved:
        return say("curve_letters.none", factor=means.down.name)
    test = test_used(means.adjust, means.answer.alpha)
    one_way = any(factor.name in means.curved for factor in means.across)
    has_own_words = means.adjust in ("dunnett", "scott-knott")
    if not any(means.letters(means.down).ravel()):
        sentences = [Message("letters.none", factor=means.down.name)]
    elif in_table and not (has_own_words or one_way or means.outer or _ran_out(means)):
        sentences = [Message("letters.in_table", test=test)]
    else:
        sentences = [Message(f"letters.{means.adjust}" if has_own_words else "letters.shared", test=test)]
    if one_way:
        others = [factor.name for factor in (*means.across, *means.outer)]
        sentences.append(Message("curve_letters.one_way", down=means.down.name, others=others))
    elif means.across and sentences[0].key != "letters.in_table":
        down, across, outer = means.down.name, means.across[0].name, [factor.name for factor in means.outer]
        directions = {"down": down, "across": across, "at_down": [down, *outer], "at_across": [across, *outer]}
        sentences.append(Message("letters.slash" if _ran_out(means) else "letters.two_ways", **directions))
    if any("–" in letters for row in marks(means) for letters in row):
        sentences.append(Message("letters.dash"))
    return paragraph(sentences)


def _runs(numbers: Iterable[int]) -> list[list[int]]:
    """The numbers, parted wherever one does not follow on from the last."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return runs


def _short(letters: str) -> str:
    """'abcdef' as 'a–f'. Where the groups outnumber the alphabet they are numbered, and '1,2,3' is '1–3'."""
    if letters[:1].isdigit():
        runs = _runs(map(int, letters.split(",")))
        return ",".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    pieces = ("".join(map(chr, run)) for run in _runs(map(ord, letters)))
    return "".join(f"{piece[0]}–{piece[-1]}" if len(piece) >= _LONG_RUN else piece for piece in pieces)


def _ran_out(means: LetteredMeans) -> bool:
    """Whether the groups down a column are more than the small letters."""
    return bool(re.search("[^a-z]", "".join(means.letters(means.down).ravel())))


def marks(means: LetteredMeans) -> list[list[str]]:
    """(rows, columns): small letters for the comparisons down a column, then capitals for those along a row."""
    small = means.letters(means.down)
    if not means.across:
        return [[_short(letters) for letters in row] for row in small]
    joint = "/" if _ran_out(means) else ""
    rows = zip(small, means.letters(means.across[0]), strict=True)
    return [[(_short(a) + joint + _short(b).upper()).strip("/") for a, b in zip(*row, strict=True)] for row in rows]


def separate(letters: Iterable[str]) -> bool:
    """Whether any two of these means share no letter, or no number where the groups are numbered."""
    return any(first.isdisjoint(second) for first, second in combinations({*map(_groups, letters)}, 2))


def _groups(letters: str) -> frozenset[str]:
    return frozenset(letters.split(",") if letters[:1].isdigit() else letters)


def is_out_of_order(means: LetteredMeans) -> bool:
    """Whether the letters look mistyped: they part two means, and yet join two that lie farther apart."""
    if means.adjust == "dunnett":
        return False
    values, size = means.numbers["estimate"], len(means.down.levels)
    families = [*zip(values.T.reshape(-1, size), means.letters(means.down).T.reshape(-1, size), strict=True)]
    if means.across:
        families += zip(values, means.letters(means.across[0]), strict=True)
    return any(_skips_a_mean(*family) for family in families)


def _skips_a_mean(values: Array, letters: Array) -> bool:
    """Whether some letter skips a mean, when the means that have letters are ranked."""
    ranks: dict[str, list[int]] = {}
    for rank, own in enumerate(filter(None, letters[np.argsort(values, kind="stable")])):
        for letter in _groups(own):
            ranks.setdefault(letter, []).append(rank)
    return any(len(_runs(own)) > 1 for own in ranks.values())
