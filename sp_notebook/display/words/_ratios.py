"""Counts and proportions in words: "38% fewer", "82% against 64%", and too few events for a test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sp_notebook._arrays import Array, antilog
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.display._numbers import NumberStyle, to_precision
from sp_notebook.inference._link_fit import LinkFit
from sp_notebook.text._message import Message, at_most, numeral

_TIMES_FROM = 2  # a larger ratio is told as so many times, and not as a percentage more


class RatioWords(NamedTuple):
    """A ratio as people say it, in the current language."""

    kind: str  # "fewer", "more", "times" or "odds", which is part of the key of a sentence
    size: str
    bounds: Message


def _percent(ratio: float, sign: str = "%") -> str:
    """How far a ratio is from 1. Some events never round to none, nor a small change to no change."""
    change = 100 * abs(ratio - 1)
    if ratio < 0.01:
        return numeral(min(change, 99.9), ".1f") + sign
    return numeral(change, ",.0f" if change >= 1 else ".1f") + sign


def ratio_words(grid: TreatmentGrid, estimate: float, low: float, high: float) -> RatioWords:
    """The words for a difference on the link scale, and for its interval."""
    assert grid.scale.family
    ratio, least, most = antilog([estimate, low, high]).tolist()
    if grid.scale.family.bounded or ratio >= _TIMES_FROM:
        kind = "odds" if grid.scale.family.bounded else "times"
        return RatioWords(kind, numeral(ratio), Message("words.span", low=least, high=most))
    if most < 1:
        bounds = Message("family.both_fewer", low=_percent(most, ""), high=_percent(least))
    elif least > 1:
        bounds = Message("family.both_more", low=_percent(least, ""), high=_percent(most))
    else:
        bounds = Message("family.either_way", low=_percent(least), high=_percent(most))
    return RatioWords("fewer" if ratio < 1 else "more", _percent(ratio), bounds)


def spoken_style(grid: TreatmentGrid, errors: Array) -> NumberStyle:
    """How a sentence writes means with these errors on the user's scale. A family's proportions are percentages."""
    if not (family := grid.scale.family):
        return to_precision(errors)
    largest = float(np.fmax.reduce(errors, axis=None))
    if not family.bounded:
        return to_precision([largest])
    style = to_precision([1000 * largest if largest > 0 else 1])
    return lambda value: f"{style(100 * value)}%"


def too_few_events(answer: Answer) -> Message:
    """The clause that says why the randomisation gives some means no error."""
    assert isinstance(answer.fit, LinkFit)
    key = "family.too_few_either" if answer.fit.family.bounded else "family.too_few_events"
    return Message(key, fewest=answer.fit.fewest_events)


def untested(answer: Answer) -> Message:
    """The sentence on the terms that have too few events for a test."""
    return Message("family.untested", terms=at_most(answer.sparse_terms, 12), why=too_few_events(answer))
