"""The scale on which the outcome is analysed, and the way back to the user's (docs/methods.md, "Other scales")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook import _arguments
from sp_notebook._arrays import Array, antilog, ratio
from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.inference._families import BINOMIAL, COUNT, FAMILIES, Family
from sp_notebook.reading._frames import column_names, require_columns
from sp_notebook.reading._labels import as_number
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.text._words import counted, quoted


class Transform(NamedTuple):
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    allowed: Callable[[Array], Array]
    needs: str


TRANSFORMS = {
    "log": Transform(np.log, antilog, lambda y: y > 0, "values above 0"),
    "log1p": Transform(np.log1p, lambda x: np.expm1(np.minimum(x, 700)), lambda y: y > -1, "values above −1"),
    "sqrt": Transform(np.sqrt, lambda x: np.maximum(x, 0) ** 2, lambda y: y >= 0, "values of 0 or more"),
    "logit": Transform(special.logit, special.expit, lambda y: (y > 0) & (y < 1), "shares strictly between 0 and 1"),
    "arcsine": Transform(
        lambda y: np.arcsin(np.sqrt(y)),
        lambda x: np.sin(np.clip(x, 0, np.pi / 2)) ** 2,
        lambda y: (y >= 0) & (y <= 1),
        "shares from 0 to 1",
    ),
}


@dataclass(frozen=True)
class Scale:
    transform: str | None = None
    total: str | float | None = None  # a column, or the same number for every row
    family: Family | None = None
    exposure: str | float | None = None  # likewise: the area or time that a count covers

    @classmethod
    def checked(
        cls, frame: pd.DataFrame, transform: Any, total: Any, family: Any = None, exposure: Any = None
    ) -> Scale:
        """The scale that a user's arguments ask for, if they are valid and go together."""
        if transform in ("log10", "log2", "ln"):
            raise SplitPlotError(
                f"Use {setting('transform', 'log')}: the base of a logarithm changes no test, ratio or mean."
            )
        scale = cls(
            None if transform is None else _arguments.choice("transform", transform, TRANSFORMS),
            _column_or_number(frame, "total", total),
            None
            if family is None
            else FAMILIES[_arguments.choice("family", "count" if family == "poisson" else family, FAMILIES)],
            _column_or_number(frame, "exposure", exposure),
        )
        if scale.family and scale.transform:
            raise SplitPlotError(
                "A family takes the counts as they are and has a scale of its own, so it cannot go with a transform. "
                f"Leave out {argument('transform')}."
            )
        if scale.family is COUNT and scale.total is not None:
            raise SplitPlotError(
                f"A count has no upper limit. If it is out of a total, give {setting('family', BINOMIAL.name)}; for "
                f"the area or time that it covers, give {setting('exposure', scale.total)} in place of "
                f"{argument('total')}."
            )
        if scale.family is not COUNT and scale.exposure is not None:
            raise SplitPlotError(
                f"Only a count has an exposure. Give {setting('family', COUNT.name)}, or leave out "
                f"{argument('exposure')}."
            )
        return scale

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """By argument, the columns that the scale needs."""
        own = {"total": self.total} | ({"exposure": self.exposure} if self.exposure is not None else {})
        return {name: (value,) if isinstance(value, str) else () for name, value in own.items()}

    @property
    def in_ratios(self) -> bool:
        """Whether a difference on the analysed scale is the log of a ratio: of geometric means, rates or odds."""
        return self.transform == "log" or self.family is not None

    @property
    def tested_on(self) -> str | None:
        """The name of the transform, or of the family's link. None if the outcome is tested as it was measured."""
        if self.family:
            return "logit" if self.family.bounded else "log"
        return self.transform

    @property
    def _map(self) -> Transform | None:
        return TRANSFORMS[self.tested_on] if self.tested_on else None

    def back(self, values: Any) -> Any:
        """The values on the user's scale, which with a total is the share, from the analysed one."""
        return self._map.back(values) if self._map else values

    def at_an_end(self, observed: Array) -> Array:
        """Which plain means have no event, or no failure. Only a family has such ends."""
        return np.isin(observed, () if self.family is None else (0, 1) if self.family.bounded else (0,))

    def response(self, observed: Array, mean: Array) -> Array:
        """Means on the user's scale. The half of an event that keeps a link finite is no part of them."""
        return np.where(self.at_an_end(observed) & ~np.isnan(mean), observed, self.back(mean))

    def responses(self, observed: Array, mean: Array, low: Array, high: Array) -> dict[str, Array]:
        """Means and the ends of their intervals, on the user's scale: response, response_low and response_high."""
        return {
            "response": self.response(observed, mean),
            "response_low": self.response(np.where(observed == 0, 0, np.nan), low),
            "response_high": self.response(np.where(observed == 1, 1, np.nan), high),
        }

    @property
    def is_linear(self) -> bool:
        """Whether the analysed scale is the user's."""
        return self._map is None

    def back_slope(self, values: Array) -> Array:
        """The derivative of `back`."""
        if self.is_linear:
            return np.ones_like(values)
        return (self.back(values + 1e-5) - self.back(values - 1e-5)) / 2e-5

    def to_analysed(self, response: float) -> float:
        """The other way from `back`, for one value that a user gives."""
        if (transform := self._map) is None:
            return response
        if not transform.allowed(np.array(response)):
            raise SplitPlotError(f"This scale has only {transform.needs}, so the response cannot be {response:g}.")
        return float(transform.forward(np.array(response)))

    def forward(self, y: Array, totals: Array | None) -> Array:
        """The outcome on the analysed scale, from the outcome as measured.

        A family is not fitted on single rows' links, but its checks look at them.
        """
        if totals is not None and self.family:
            return self.family.corrected_link(y, totals)
        if totals is not None and self.transform == "logit":
            return np.log(ratio(y + 0.5, totals - y + 0.5, np.nan))
        shown = y if totals is None else ratio(y, totals, np.nan)
        return TRANSFORMS[self.transform].forward(shown) if self.transform else shown

    def checked_totals(self, frame: pd.DataFrame, name: str, y: Array, place: Callable[[int], str]) -> Array | None:
        """Each row's total, if there is one. An outcome `y` that this scale cannot take is an error."""
        shown, totals = y, None
        if self.family:
            self._check_counts(name, y, place)
        if self.family and self.total is None:
            totals = _each_row(frame, "exposure", self.exposure or 1.0, place)
            if (bad := ~np.isnan(y) & ~(totals > 0)).any():
                value = "blank" if np.isnan(totals[bad.argmax()]) else f"{totals[bad.argmax()]:g}"
                raise SplitPlotError(
                    f"The exposure '{self.exposure}' is {value} in {place(int(bad.argmax()))}, but must be above 0. "
                    f"Correct it, or leave '{name}' blank."
                )
        if self.total is not None:
            totals = _each_row(frame, "total", self.total, place)
            if (bad := ~np.isnan(y) & ~((totals > 0) & (y >= 0) & (y <= totals))).any():
                row = int(bad.argmax())
                raise SplitPlotError(
                    f"'{name}' is {y[row]:g} out of {'a blank' if np.isnan(totals[row]) else f'{totals[row]:g}'} in "
                    f"{place(row)}. It must lie between 0 and a total above 0. Correct it, or leave '{name}' blank."
                )
            if self.family and (bad := ~np.isnan(y) & (np.abs(totals - totals.round()) > 1e-9 * totals)).any():
                raise SplitPlotError(
                    f"The total is {totals[bad.argmax()]:g} in {place(int(bad.argmax()))}, but a number of trials "
                    f"must be whole. For a count over an area or a time, give {setting('family', COUNT.name)} and "
                    f"{setting('exposure', self.total)}."
                )
            shown = ratio(y, totals, np.nan)
        if self.transform is None or (self.transform == "logit" and totals is not None):
            return None if totals is None else np.where(np.isnan(y), np.nan, totals)
        transform = TRANSFORMS[self.transform]
        if (bad := ~np.isnan(y) & ~transform.allowed(shown)).any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            more = f" and {counted(others, 'other row')}" if others else ""
            raise SplitPlotError(
                f"The {self.transform} transform needs {transform.needs}, and '{name}' is {shown[row]:g} in "
                f"{place(row)}{more}. {self._way_out(shown)}"
            )
        return totals

    def _check_counts(self, name: str, y: Array, place: Callable[[int], str]) -> None:
        """Raise unless they are whole numbers from 0 up; or, for proportions without a total, yes and no."""
        if (bad := (y < 0) | (np.abs(y - y.round()) > 1e-9 * np.maximum(y, 1))).any():
            raise SplitPlotError(
                f"'{name}' is {y[bad.argmax()]:g} in {place(int(bad.argmax()))}, but a count must be a whole number, 0 "
                f"or more. Give the counts themselves, not their means or percentages, or leave out "
                f"{argument('family')}."
            )
        if self.family is BINOMIAL and self.total is None and (y > 1).any():
            row = int((y > 1).argmax())
            raise SplitPlotError(
                f"'{name}' is {y[row]:g} in {place(row)}, so it is no yes/no outcome. Give the column or the number "
                f"that it is out of as {argument('total')}, or {setting('family', COUNT.name)} if there is none."
            )

    def _way_out(self, y: Array) -> str:
        if np.nanmin(y) < 0:
            return "Correct the value, or " + either(f"leave out {argument('transform')}.", "test it as measured.")
        if self.transform == "log":
            return "With zeros, use " + either(
                f"{setting('transform', 'log1p')} or {setting('transform', 'sqrt')}.", "log(1 + y) or the square root."
            )
        if np.nanmax(y) > 1:
            return either(
                f"For counts give the column they are out of as {argument('total')}; "
                f"for percentages give {setting('total', 100)}.",
                "For counts choose the column they are out of in step 2; divide percentages by 100.",
            )
        return "Analyse the counts with their total, or use " + either(
            f"{setting('transform', 'arcsine')}.", "the arcsine scale."
        )


AS_MEASURED = Scale()


def _column_or_number(frame: pd.DataFrame, role: str, value: Any) -> str | float | None:
    if value is not None and not (isinstance(value, Real) and str(value) not in frame.columns):
        if len(names := column_names(value)) != 1:
            raise SplitPlotError(
                f"{argument(role)} lists {quoted(names) or 'nothing'}. Give one column, or one number."
            )
        if names[0] in frame.columns or (value := as_number(names[0])) is None:
            require_columns(frame, names, role)
            value = names[0]
    if isinstance(value, Real) and not _arguments.number(role, value) > 0:
        hint = " Use 100 for percentages." if role == "total" else ""
        raise SplitPlotError(f"{argument(role)} is {value}, but must be above 0.{hint}")
    return value


def _each_row(frame: pd.DataFrame, role: str, value: str | float, place: Callable[[int], str]) -> Array:
    return (
        np.array(numbers_of(frame[value], role, place)) if isinstance(value, str) else np.full(len(frame), float(value))
    )


def numbers_of(column: pd.Series, role: str, place: Callable[[int], str]) -> Array:
    """A column of measurements other than the outcome, as floats with NaN where blank."""
    values = outcome_values(column, place, role)[0]
    if (huge := np.abs(values) > 1e100).any():
        raise SplitPlotError(
            f"The {role} '{column.name}' is infinite or too large in {place(int(huge.argmax()))}. Correct it."
        )
    return values
