"""Which conclusions would not stand under another reading of a table whose design was only assumed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Refusal
from sp_notebook.design._design import Design
from sp_notebook.model._methods import Method

BothMethods = Sequence[Answer | Refusal]  # the randomisation-based one, then the classical


@dataclass(frozen=True)
class Overturned:
    term: str
    method: Method
    p_value: float
    design: Design  # of the readings that overturn it, the likeliest
    p_there: float


def overturned(own: BothMethods, others: Mapping[Design, BothMethods]) -> list[Overturned]:
    """Tests that fall on the other side of alpha. Terms are matched by their factors, in whatever order."""
    found: dict[tuple[str, Method], Overturned] = {}
    for design, answers in others.items():
        for ours, theirs in zip(own, answers, strict=True):
            if isinstance(ours, Refusal) or isinstance(theirs, Refusal):
                continue
            there = _p_values(theirs)
            for term, (factors, p) in zip(ours.experiment.terms, _p_values(ours).items(), strict=True):
                other = there.get(factors, math.nan)
                if p < ours.alpha <= other or other < ours.alpha <= p:
                    found.setdefault((term, ours.method), Overturned(term, ours.method, p, design, other))
    return list(found.values())


def _p_values(answer: Answer) -> dict[frozenset[str], float]:
    experiment = answer.experiment
    terms = (frozenset(experiment.factors[axis].name for axis in term) for term in experiment.terms.values())
    return dict(zip(terms, answer.tests["p_value"], strict=True))
