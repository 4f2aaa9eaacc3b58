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
from sp_notebook._arrays import Array, ratio
from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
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
    "log": Transform(np.log, lambda x: np.exp(np.minimum(x, 700)), lambda y: y > 0, "values above 0"),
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

    @classmethod
    def checked(cls, frame: pd.DataFrame, transform: Any, total: Any) -> Scale:
        """The scale that a user's `transform` and `total` ask for, if they are valid."""
        if total is not None and not (isinstance(total, Real) and str(total) not in frame.columns):
            if len(names := column_names(total)) != 1:
                raise SplitPlotError(
                    f"{argument('total')} lists {quoted(names) or 'nothing'}. Give one column, or one number."
                )
            if names[0] in frame.columns or (total := as_number(names[0])) is None:
                require_columns(frame, names, "total")
                total = names[0]
        if isinstance(total, Real) and not _arguments.number("total", total) > 0:
            raise SplitPlotError(f"{argument('total')} is {total}, but must be above 0. Use 100 for percentages.")
        if transform in ("log10", "log2", "ln"):
            raise SplitPlotError(
                f"Use {setting('transform', 'log')}: the base of a logarithm changes no test, ratio or mean."
            )
        return cls(None if transform is None else _arguments.choice("transform", transform, TRANSFORMS), total)

    def back(self, values: Any) -> Any:
        """The values on the user's scale, which with a total is the share, from the analysed one."""
        return TRANSFORMS[self.transform].back(values) if self.transform else values

    @property
    def is_linear(self) -> bool:
        """Whether the analysed scale is the user's."""
        return self.transform is None

    def back_slope(self, values: Array) -> Array:
        """The derivative of `back`."""
        if self.is_linear:
            return np.ones_like(values)
        return (self.back(values + 1e-5) - self.back(values - 1e-5)) / 2e-5

    def to_analysed(self, response: float) -> float:
        """The other way from `back`, for one value that a user gives."""
        if self.transform is None:
            return response
        if not (transform := TRANSFORMS[self.transform]).allowed(np.array(response)):
            raise SplitPlotError(f"This scale has only {transform.needs}, so the response cannot be {response:g}.")
        return float(transform.forward(np.array(response)))

    def forward(self, y: Array, totals: Array | None) -> Array:
        """The outcome on the analysed scale, from the outcome as measured."""
        if totals is not None and self.transform == "logit":
            return np.log(ratio(y + 0.5, totals - y + 0.5, np.nan))
        shown = y if totals is None else ratio(y, totals, np.nan)
        return TRANSFORMS[self.transform].forward(shown) if self.transform else shown

    def checked_totals(self, frame: pd.DataFrame, name: str, y: Array, place: Callable[[int], str]) -> Array | None:
        """Each row's total, if there is one. An outcome `y` that this scale cannot take is an error."""
        shown, totals = y, None
        if self.total is not None:
            by_row = isinstance(self.total, str)
            totals = np.array(numbers_of(frame[self.total], "total", place) if by_row else np.full(len(y), self.total))
            if (bad := ~np.isnan(y) & ~((totals > 0) & (y >= 0) & (y <= totals))).any():
                row = int(bad.argmax())
                raise SplitPlotError(
                    f"'{name}' is {y[row]:g} out of {'a blank' if np.isnan(totals[row]) else f'{totals[row]:g}'} in "
                    f"{place(row)}. It must lie between 0 and a total above 0. Correct it, or leave '{name}' blank."
                )
            shown = ratio(y, totals, np.nan)
        if self.transform is None or (self.transform == "logit" and totals is not None):
            return totals
        transform = TRANSFORMS[self.transform]
        if (bad := ~np.isnan(y) & ~transform.allowed(shown)).any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            more = f" and {counted(others, 'other row')}" if others else ""
            raise SplitPlotError(
                f"The {self.transform} transform needs {transform.needs}, and '{name}' is {shown[row]:g} in "
                f"{place(row)}{more}. {self._way_out(shown)}"
            )
        return totals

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


def numbers_of(column: pd.Series, role: str, place: Callable[[int], str]) -> Array:
    """A column of measurements other than the outcome, as floats with NaN where blank."""
    values = outcome_values(column, place, role)[0]
    if (huge := np.abs(values) > 1e100).any():
        raise SplitPlotError(
            f"The {role} '{column.name}' is infinite or too large in {place(int(huge.argmax()))}. Correct it."
        )
    return values
