"""How a factor's levels are spoken of and drawn: as times, amounts or names, and which of them a sentence means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._grid import treatment_name
from sp_notebook.design._names import names_occasions
from sp_notebook.design._order import line_of
from sp_notebook.text._message import Message, at_most


def is_time(experiment: Experiment, factor: Factor) -> bool:
    """Whether the levels are the times at which the plots were measured."""
    if factor.name in experiment.design.site:
        return False
    return factor.name in experiment.design.repeated or (names_occasions(factor.name) and factor.line is not None)


def has_between(experiment: Experiment, factor: Factor) -> bool:
    """Whether anything lies between the levels, as with times and amounts. Levels numbered 1, 2, 3 may be names."""
    if factor.name in experiment.design.site:
        return False
    if is_time(experiment, factor):
        return True
    if numbers := factor.numbers:
        return sorted(numbers) not in ([0, 1], list(range(1, len(numbers) + 1)))
    return line_of(factor.spoken) is not None


def levels_covered(factors: Sequence[Factor], kept: Sequence[Array], most: int = 12) -> Message | None:
    """Such as "only where 'site' is 'hill' and without '0' of 'dose'". None if every level is kept."""
    parts = []
    for factor, mask in zip(factors, kept, strict=True):
        taken = [factor.spoken[at] for at in factor.order if mask[at]]
        left = [factor.spoken[at] for at in factor.order if not mask[at]]
        if len(taken) == 1:
            parts.append(Message("gap_notice.only_where", factor=factor.name, level=taken[0]))
        elif left:
            parts.append(Message("gap_notice.without", factor=factor.name, levels=at_most(left, most)))
    return Message("words.list", items=parts) if parts else None


def treatments_named(experiment: Experiment, chosen: Array) -> list[str | Message]:
    """The first few of the treatments that a mask chooses, each as '(variety=a, dose=0)', for a sentence to list."""
    names = (f"({treatment_name(experiment.factors, at)})" for at in np.flatnonzero(chosen))
    return at_most(names, 4, int(chosen.sum()))
