"""The names of strata. Records know a stratum by its key, which public tables also show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import CROSSING
from sp_notebook.text._language import catalogue
from sp_notebook.text._message import say


@dataclass(frozen=True)
class StratumName:
    """Prints in the current language, such as 'whole-plot × time'."""

    key: str
    columns: tuple[str, ...] = ()  # those that name units which the user gave; they stay as typed
    capital: bool = False

    def __str__(self) -> str:
        names = []
        for place, part in enumerate(self.key.split(CROSSING)):
            if part in self.columns or f"stratum.{part}" not in catalogue("en"):
                names.append(part)
            else:
                name = say(f"stratum.{part}")
                names.append(name.capitalize() if self.capital and place == 0 else name)
        return CROSSING.join(names)


def typed_names(experiment: Experiment) -> tuple[str, ...]:
    """The user's own names among those of an experiment's strata: of its `units`, and of factors at random sites."""
    factors = (factor.name for factor in experiment.factors if experiment.options.random_sites)
    return (*sum(experiment.design.units, ()), *factors)


def strata_of(experiment: Experiment, keys: Iterable[str], capital: bool = False) -> list[StratumName]:
    """The names of these strata of an experiment."""
    return [StratumName(key, typed_names(experiment), capital) for key in keys]
