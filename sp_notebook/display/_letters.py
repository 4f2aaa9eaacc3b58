"""Letters as they are printed, and the words that explain them."""

from __future__ import annotations

import re
import string
from functools import partial

import numpy as np

from sp_notebook._words import listed
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.analysis._ranking import Ranking
from sp_notebook.display import _scales
from sp_notebook.display._blocks import Picture
from sp_notebook.display._drawing import draw
from sp_notebook.display._tables import METHOD_WORDS

TESTS = {
    "tukey": "Tukey's test",
    "lsd": "the least significant difference (LSD)",
    "duncan": "Duncan's multiple range test",
    "dunnett": "Dunnett's test",
    "scott-knott": "the Scott–Knott test",
    "holm": "t tests with Holm's adjustment",
    "bonferroni": "t tests with Bonferroni's adjustment",
    "fdr": "t tests that hold the false discovery rate (Benjamini and Hochberg)",
    "none": "t tests without adjustment",
}
MOST_RANKINGS = 8  # panels of a ranked plot that is to fit a page
_LAX = ("lsd", "duncan", "none")
_RUN = re.compile(
    "|".join(f"{a}(?={b})" for a, b in zip(string.ascii_lowercase, string.ascii_lowercase[1:], strict=False))
)
_LONG_RUN = re.compile(f"(?:{_RUN.pattern}){{4,}}.")


def _short(letters: str) -> str:
    """'abcdef' as 'a–f'. Where the groups outnumber the alphabet they are numbered, and '1,2,3' is '1–3'."""
    if not letters[:1].isdigit():
        both_cases = re.compile(_LONG_RUN.pattern, re.IGNORECASE)
        return both_cases.sub(lambda run: f"{run[0][0]}–{run[0][-1]}", letters)
    numbers = [int(number) for number in letters.split(",")]
    ends = zip([n for n in numbers if n - 1 not in numbers], [n for n in numbers if n + 1 not in numbers], strict=True)
    return ",".join(str(first) if first == last else f"{first}–{last}" for first, last in ends)


def _ran_out(means: LetteredMeans) -> bool:
    """Whether the groups down a column are more than the small letters."""
    return bool(re.search("[^a-z]", "".join(means.letters(means.down).ravel())))


def marks(means: LetteredMeans) -> list[list[str]]:
    """(rows, columns): small letters for the comparisons down a column, then capitals for those along a row."""
    small = means.letters(means.down)
    if not means.across:
        return [[_short(letters) for letters in row] for row in small]
    joint = "/" * _ran_out(means)
    rows = zip(small, means.letters(means.across[0]), strict=True)
    return [[(_short(a) + joint + _short(b).upper()).strip("/") for a, b in zip(*row, strict=True)] for row in rows]


def key(means: LetteredMeans) -> str:
    """What the letters say."""
    method = METHOD_WORDS[means.answer.method.name]
    how = f"by {TESTS[means.adjust]} at the {100 * means.answer.alpha:.6g}% level ({method})"
    text = f"Means that share a letter were not shown to differ, {how}."
    if means.adjust == "dunnett":
        text = f"Means without a letter differ from that of the reference level, {how}."
    if means.adjust == "scott-knott":
        text = f"Means that share a letter fall in one group, {how}."
    if not any(means.letters(means.down).ravel()):
        text = f"The levels of {means.down.name} have no letters: their pairs are too many, or could not be tested."
    if any("–" in letters for row in marks(means) for letters in row):
        text += " A dash stands for every letter between."
    if means.across:
        down, across = means.down.name, means.across[0].name
        at = "".join(f" and of {factor.name}" for factor in means.outer)
        first, second = ("Those before the slash", "those after") if _ran_out(means) else ("Small letters", "capitals")
        text += f" {first} compare {down} at one level of {across}{at};"
        text += f" {second} compare {across} at one level of {down}{at}."
    return text + " This method does not hold the familywise error." * (means.adjust in _LAX)


def ranked_picture(ranking: Ranking) -> Picture:
    """The plot of means by rank, with a caption that says how to read it."""
    margins, experiment = ranking.margins, ranking.answer.experiment
    outcome = _scales.outcome_label(experiment) + _scales.on_scale(experiment)
    text = f"Means of {outcome} for the {ranking.means.shape[1]} levels of {margins.factor.name}, by rank"
    if margins.by:
        text += f" within each {listed(margins.by_names)}"
    how = f"by {TESTS[ranking.adjust]} at the {100 * ranking.answer.alpha:.6g}% level"
    if ranking.adjust == "scott-knott":
        reading = f"Each letter marks one group, {how}."
    elif ranking.adjust == "dunnett":
        reading = f"Filled dots were not shown to differ from the reference level, {how}."
    else:
        reading = f"Filled dots were not shown to differ from the highest mean, {how}."
    if not np.isnan(ranking.critical_differences).all():
        reading += " Where pairs differ in precision, the critical difference is their average."
    return Picture(partial(draw, ranking, "ranked"), f"{text}, with the highest named. {reading}", captioned=True)
