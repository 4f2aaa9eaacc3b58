"""What kind of thing a factor's levels are, which decides how they are drawn and spoken of."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook._arrays import Array
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._names import names_occasions
from sp_notebook.design._order import line_of
from sp_notebook.text._words import listed, quoted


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


def levels_covered(factors: Sequence[Factor], kept: Sequence[Array]) -> str:
    """Such as "only where 'site' is 'hill' and without '0' of 'dose'". Empty if every level is kept."""
    parts = []
    for factor, mask in zip(factors, kept, strict=True):
        taken, left = ([factor.spoken[at] for at in factor.order if mask[at] == value] for value in (1, 0))
        if len(taken) == 1:
            parts.append(f"only where '{factor.name}' is '{taken[0]}'")
        elif left:
            parts.append(f"without {quoted(left, 12)} of '{factor.name}'")
    return listed(parts)
