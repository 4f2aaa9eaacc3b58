"""The equation of a curve or a regression, with as many digits as it takes to give the fitted values back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._dose_curve import DoseCurve
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.inference._curve_shapes import Curves, in_doses
from sp_notebook.text._language import current_language
from sp_notebook.text._words import rounded

_LEFT_SIDES = {
    None: "ŷ",
    "log": "ln(ŷ)",
    "log1p": "ln(1 + ŷ)",
    "sqrt": "sqrt(ŷ)",
    "logit": "logit(ŷ)",
    "arcsine": "arcsin(sqrt(ŷ))",
}
_RISES = {
    "linear-plateau": " min({x}{comma} {k})",
    "quadratic-plateau": " [1 − (1 − min({x}{comma} {k})/{k})²]",
    "mitscherlich": " [1 − exp(−{x}/{k})]",
}
_DIGITS = (4, 5, 6)
_TOLERANCE = 0.002  # of the range of the means


def equation(curve: DoseCurve) -> str:
    """Such as 'ŷ = 3.02 + 0.0561x − 0.000201x²'. Doses far from zero, such as years, are counted from the lowest."""
    origin, coefficients = _rounded_coefficients(curve)
    x = f"(x {_signed(-origin)})" if origin else "x"
    if curve.shape.degree:
        terms = [_signed(b) + x + power for b, power in zip(coefficients[1:], ("", "²", "³"), strict=False)]
    else:
        comma = ";" if current_language().decimal_mark == "," else ","
        terms = [
            _signed(coefficients[1]) + _RISES[curve.shape.name].format(x=x, comma=comma, k=_plain(coefficients[2]))
        ]
    left = _LEFT_SIDES[curve.data.answer.grid.scale.tested_on]
    return " ".join([left, "=", _plain(coefficients[0]), *terms])


def _rounded_coefficients(curve: DoseCurve) -> tuple[float, Array]:
    """The dose from which x is counted, and the shortest coefficients that still give the fitted values."""
    data = curve.data
    fitted, lowest = curve.fitted.value(data.means.u), float(data.doses[0])
    allowed = _TOLERANCE * np.ptp(data.means.values)
    for origin, digits in [*((0.0, own) for own in _DIGITS), *((lowest, own) for own in range(_DIGITS[0], 16))]:
        with np.errstate(all="ignore"):
            exact = in_doses(curve.fitted, lowest - origin, data.span)
            short = _shortened(exact, digits)
            if np.abs(Curves(curve.shape, short).value(data.doses - origin) - fitted).max() <= allowed:
                break
    return origin, short


def regression_equation(fitted: RegressionAnalysis, terms: Sequence[str]) -> str:
    """Such as 'ŷ = 74.91 + 4.558 A − 1.039 A × B', in the factors' own units. `terms` names those after the intercept.

    Each factor must be numeric, or have two levels, which stand for −1 and 1.
    """
    runs, exact = fitted.runs, fitted.coefficients["estimate"].to_numpy()
    values = {
        name: own.coded(runs.points[name])[:, 0] if own.numbers is None else runs.points[name]
        for name, own in runs.settings.items()
    }
    ones = np.ones(len(runs))
    columns = np.column_stack(
        [np.prod([ones, *(values[name] for name in term)], axis=0) for term in fitted.model.owners]
    )
    allowed = _TOLERANCE * np.ptp(fitted.y)
    exact = np.where(np.abs(columns * exact).max(0) < 1e-7 * allowed, 0, exact)  # zero, but for rounding error
    for digits in range(_DIGITS[0], 16):
        short = _shortened(exact, digits)
        if np.abs(columns @ (short - exact)).max() <= allowed:
            break
    products = (f"{_signed(coefficient)} {term}" for coefficient, term in zip(short[1:], terms, strict=True))
    return " ".join(["ŷ =", _plain(short[0]), *products])


def _shortened(values: Array, digits: int) -> Array:
    return np.array([float(rounded(value, f".{digits}g")) for value in values])


def _plain(value: float) -> str:
    text = np.format_float_positional(value, trim="-") if 1e-7 < abs(value) < 1e12 else f"{value:.15g}"
    return current_language().number(text).replace("-", "−")


def _signed(value: float) -> str:
    return f"{'−' if value < 0 else '+'} {_plain(abs(value))}"
