"""What a form's answers about curves and prices come to, as keywords of `analyze`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._doses import usual_doses
from sp_notebook.api._result import Result
from sp_notebook.api._shown import record_of
from sp_notebook.design._amounts import lies_on_a_scale
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.inference._curve_shapes import SHAPES
from sp_notebook.reading._labels import as_number

LETTERS, SIMPLEST = "letters", "simplest"
_FEWEST_LEVELS = 3


@dataclass(frozen=True)
class Prices:
    """As they were typed, and what they are the prices of. None is the first dose, or the first trait."""

    of_dose: str = ""
    of_trait: str = ""
    dose: str | None = None
    trait: str | None = None

    @property
    def ratio(self) -> float | None:
        """None until a price is given."""
        if not (self.of_dose.strip() or self.of_trait.strip()):
            return None
        dose, trait = (as_number(text.strip().replace(",", ".")) for text in (self.of_dose, self.of_trait))
        if dose is None or trait is None:
            raise SplitPlotError("Give both prices as plain numbers, such as 1.25, or leave both empty.")
        if dose < 0 or trait <= 0:
            raise SplitPlotError("A price cannot be negative, and that of what is sold must be above 0. Correct it.")
        return dose / trait


@dataclass(frozen=True)
class DoseChoices:
    """The factors of a trial run that can have a curve, and how the user wants those shown that they have changed."""

    levels: Mapping[str, int]
    usual: tuple[str, ...]
    times: tuple[str, ...]
    changed: Mapping[str, str]  # LETTERS, SIMPLEST or a shape

    @classmethod
    def of(cls, trial: object, changed: Mapping[str, str]) -> DoseChoices:
        """There is nothing to choose unless the trial run gave a `Result`."""
        if not isinstance(trial, Result):
            return cls({}, (), (), {})
        experiment = record_of(trial).analysis.experiment
        levels = {
            own.name: len(own.levels)
            for own in experiment.factors
            if lies_on_a_scale(own) and len(own.levels) >= _FEWEST_LEVELS and own.name not in experiment.design.site
        }
        return cls(levels, tuple(usual_doses(experiment)), settings_of(experiment.design), changed)

    def shapes(self, name: str) -> list[str]:
        """Those for which the factor has levels enough."""
        return [shape.name for shape in SHAPES.values() if shape.parameters <= self.levels[name]]

    def usually(self, name: str) -> str:
        return SIMPLEST if name in self.usual else LETTERS

    def shown_as(self, name: str) -> str:
        chosen = self.changed.get(name, "")
        return chosen if chosen in (LETTERS, SIMPLEST, *self.shapes(name)) else self.usually(name)

    @property
    def _curved(self) -> list[str]:
        return [name for name in dict.fromkeys([*self.usual, *self.levels]) if self.shown_as(name) != LETTERS]

    @property
    def doses(self) -> list[str]:
        """The factors that have a curve and can have a price."""
        return [name for name in self._curved if name not in self.times]

    def priced(self, prices: Prices) -> str:
        """The dose that the price is for."""
        return prices.dose if prices.dose is not None and prices.dose in self.doses else self.doses[0]

    def curves(self, prices: Prices) -> dict[str, str | None] | None:
        """The keyword `curves`, with the priced dose first; None if the usual curves will do."""
        names = self._curved
        if len(self.doses) > 1 and (prices.of_dose or prices.of_trait):
            names.sort(key=lambda name: name != self.priced(prices))
        elif all(self.shown_as(name) == self.usually(name) for name in self.levels):
            return None
        return {name: None if self.shown_as(name) == SIMPLEST else self.shown_as(name) for name in names}


def sold(prices: Prices, traits: tuple[str, ...]) -> str:
    """The trait that the second price is for."""
    return prices.trait if prices.trait is not None and prices.trait in traits else traits[0]
