"""What kind of thing a factor's levels are, which decides how they are drawn and spoken of."""

from __future__ import annotations

from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._names import names_occasions
from sp_notebook.design._order import line_of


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
