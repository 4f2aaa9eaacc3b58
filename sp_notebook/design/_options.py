"""The options of an analysis that bear on how its table is coded."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import Design, Names, factors_of
from sp_notebook.design._scale import AS_MEASURED, Scale
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.inference._curve_shapes import SHAPES
from sp_notebook.reading._frames import column_names, require_columns
from sp_notebook.reading._labels import as_written
from sp_notebook.text._words import quoted

UNITS, PLOTS, HORVITZ_THOMPSON = WEIGHTS = ("units", "plots", "horvitz-thompson")
_COLUMN_OPTIONS = ("covariates", "unequal_spread")


@dataclass(frozen=True)
class Options:
    reference: Mapping[Any, Any] = field(default_factory=dict)
    weights: str = UNITS
    scale: Scale = AS_MEASURED
    covariates: Names = ()
    random_sites: bool = False
    correlation: str | None = None
    unequal_spread: Names = ()
    curves: Mapping[str, str | None] | None = None  # each dose with its shape, if given; None for the usual doses
    price_ratio: float | None = None
    uptake: Names = ()  # the column that says who took up the offer, if one was given

    @classmethod
    def checked(cls, frame: pd.DataFrame, given: Mapping[str, Any]) -> Options:
        """From the arguments of `analyze`, if they are valid."""
        if not isinstance(given["random_sites"], bool | np.bool_):
            raise SplitPlotError(
                f"{argument('random_sites')} must be True or False. The columns of sites go in {argument('site')}."
            )
        covariates, spread = (() if given[name] is None else column_names(given[name]) for name in _COLUMN_OPTIONS)
        require_columns(frame, spread, "unequal_spread")
        return cls(
            {} if given["reference"] is None else given["reference"],
            _arguments.choice("weights", given["weights"], WEIGHTS),
            Scale.checked(frame, *(given[name] for name in ("transform", "total", "family", "exposure"))),
            covariates,
            bool(given["random_sites"]),
            None if given["correlation"] is None else _arguments.choice("correlation", given["correlation"], ("ar1",)),
            spread,
            _shapes_by_dose(given["curves"]),
            None if given["price_ratio"] is None else checked_price_ratio(given["price_ratio"]),
            () if given["uptake"] is None else column_names(given["uptake"]),
        )

    def as_arguments(self) -> dict[str, Any]:
        """Those that can be given in several ways, as they are written in a command."""
        pairs = self.reference.items() if isinstance(self.reference, Mapping) else ()
        return {
            **{name: getattr(self, name) or None for name in _COLUMN_OPTIONS},
            "total": self.scale.total,
            "family": self.scale.family and self.scale.family.name,
            "exposure": self.scale.exposure,
            "reference": {str(name): as_written(level) for name, level in pairs},
            "curves": self._curves_as_written,
            "price_ratio": self.price_ratio,
            "uptake": self.uptake[0] if self.uptake else None,
        }

    @property
    def _curves_as_written(self) -> Mapping[str, str | None] | Names | bool | None:
        if self.curves is None or any(self.curves.values()):
            return self.curves
        return tuple(self.curves) or False

    @property
    def shapes_residuals(self) -> bool:
        """Whether a model's residuals are to be correlated, or of unequal spread."""
        return bool(self.correlation or self.unequal_spread)

    def check(self, design: Design) -> None:
        """Raise unless the design has the sites or times that these options need."""
        if self.random_sites and not design.site:
            raise SplitPlotError(
                f"Sites can be taken as a sample only if the design has some. Give the column of sites or years as "
                f"{argument('site')}, or leave out {argument('random_sites')}."
            )
        if self.random_sites and self.weights == HORVITZ_THOMPSON:
            raise SplitPlotError(
                "A sample of sites counts each site equally, so Horvitz–Thompson weights do not apply. Give "
                f"{setting('weights', UNITS)}, or leave out {argument('random_sites')}."
            )
        if self.scale.family and self.shapes_residuals:
            name = "correlation" if self.correlation else "unequal_spread"
            raise SplitPlotError(
                f"A family sets the errors' form itself, so it cannot go with {argument(name)}. Leave that out: the "
                "randomisation-based method does not need it."
            )
        if self.correlation and len(times := times_of(design)) != 1:
            has = f"has {quoted(times)}" if times else "has none"
            raise SplitPlotError(
                f"Correlated errors need one column of times, and this design {has}. Give it as "
                f"{argument('repeated')}, or leave out {argument('correlation')}."
            )

    def within(self, before: Design, after: Design) -> Options:
        """What is left of them once the design has lost a factor, or has had several joined."""
        gone, reference = set(factors_of(before)) - set(factors_of(after)), self.reference
        if isinstance(reference, Mapping):
            reference = {name: level for name, level in reference.items() if str(name) not in gone}
        return replace(
            self,
            reference=reference,
            random_sites=self.random_sites and bool(after.site),
            correlation=self.correlation if times_of(after) else None,
        )


USUAL = Options()


def _shapes_by_dose(curves: Any) -> dict[str, str | None] | None:
    """From the argument `curves`: True or None for the usual doses, False, some names, or a shape by name."""
    if curves is None or isinstance(curves, bool | np.bool_):
        return None if curves is None or curves else {}
    if not isinstance(curves, Mapping):
        return dict.fromkeys(column_names(curves))
    for shape in (shape for shape in curves.values() if shape is not None):
        _arguments.choice("curves", shape, SHAPES)
    return {str(name): shape for name, shape in curves.items()}


def checked_price_ratio(value: Any) -> float:
    """The value as a float, if it is a number that is not negative."""
    if (ratio := _arguments.number("price_ratio", value)) < 0:
        raise SplitPlotError(
            f"The price ratio is {ratio:g}, but a price cannot be negative. Give as {argument('price_ratio')} "
            "the price of one unit of the dose over that of one unit of the outcome, or 0 for the maximum."
        )
    return ratio


def times_of(design: Design) -> Names:
    """The factors that say when, or how deep, each unit was measured."""
    return design.repeated or settings_of(design)[len(design.site) :]
