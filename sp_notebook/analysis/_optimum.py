"""The dose that pays best on a curve, and the dose for a given response, with their intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._dose_curve import DoseCurve, first_true
from sp_notebook.design._scale import Scale
from sp_notebook.inference._curve_shapes import LEVELLING, LINEAR, QUADRATIC, Curves, Shape
from sp_notebook.inference._intervals import critical_value

#: Only "found" recommends a dose. The others say why none is.
Status = Literal["found", "above", "below", "undetermined", "minimum", "no maximum", "lack of fit", "time"]

_BEYOND = np.geomspace(0.05, 100, 20)
_UPWARDS = np.concatenate([np.linspace(0, 1, 21), 1 + _BEYOND])


@dataclass(frozen=True)
class Optimum:
    """In the units of the dose, and on the user's scale. An end of the interval is infinite if nothing bounds it."""

    status: Status
    dose: float = np.nan
    conf_low: float = np.nan
    conf_high: float = np.nan
    response: float = np.nan


@dataclass(frozen=True, eq=False)
class _Margin:
    """What more of the dose earns: the slope on the user's scale, less the price. Doses are scaled."""

    scale: Scale
    price: float

    def __call__(self, curves: Curves, u: Array) -> Array:
        if not self.price:  # every scale rises, so the maximum is the same on all of them
            return curves.slope(u)
        return curves.slope(u) * self.scale.back_slope(curves.value(u)) - self.price

    def turning_points(self, curves: Curves, rounds: int = 7) -> Array:
        """For each of some curves, where it stops paying: infinite if it always or never does."""
        grid = np.concatenate([-_BEYOND[::-1], _UPWARDS]) if curves.shape.degree else _UPWARDS
        if curves.shape.name == "mitscherlich" and not self.price:
            return np.where(curves.theta[:, 1] > 0, np.inf, -np.inf)
        pays = self(curves, grid) > 0
        stops = pays[:, :-1] & ~pays[:, 1:]
        at = np.where(stops, np.abs(grid[:-1] - 0.5), np.inf).argmin(1)
        found = first_true(lambda u: self(curves, u) <= 0, np.column_stack([grid[at], grid[at + 1]]), rounds)
        return np.where(stops.any(1), found, np.where(pays[:, -1], np.inf, -np.inf))


def optimum(curve: DoseCurve, price_ratio: float) -> Optimum:
    """Where the slope on the user's scale falls to `price_ratio`.

    Outside the doses tried, only a polynomial's turning point is given, and only if its interval is bounded. Its status
    still does not recommend it.
    """
    data, fitted, scale = curve.data, curve.fitted, curve.data.answer.grid.scale
    margin, lacking = _Margin(scale, price_ratio * data.span), curve.lacks_fit
    best = float(margin.turning_points(Curves(curve.shape, fitted.theta[None]))[0])
    if curve.shape is LINEAR:
        return Optimum("lack of fit" if lacking else _of_a_line(curve, margin))
    low, high = _fieller(curve, margin, best) if curve.shape.degree else _profile(curve, margin)
    status = _status(curve, margin, best, low, high)
    bounded = curve.shape.degree > 0 and np.isfinite([best, low, high]).all()
    located = status == "found" or (status in ("above", "below") and bounded)
    if status in ("minimum", "no maximum"):
        low = high = np.nan
    dose, low, high = data.unscaled(np.array([best if located else np.nan, low, high])).tolist()
    response = scale.back(fitted.value(np.array([best]))[0]) if located else np.nan
    return Optimum("lack of fit" if lacking else status, dose, low, high, float(response))


def rival_optimum(curve: DoseCurve, best: Optimum, price_ratio: float) -> tuple[Shape, float] | None:
    """Of the other shapes that also fit, the one whose optimum lies farthest outside this one's interval, with it.

    An interval holds only for its own shape. A parabola often fits a plateau, and then overstates the best dose.
    """
    data, found = curve.data, {}
    margin = _Margin(data.answer.grid.scale, price_ratio * data.span)
    for shape in (QUADRATIC, *LEVELLING):
        if shape is not curve.shape and (other := data.curve(shape)).is_seen_to_fit:
            dose = float(data.unscaled(margin.turning_points(Curves(shape, other.fitted.theta[None]))[0]))
            if data.doses[0] <= dose <= data.doses[-1] and (dose < best.conf_low or dose > best.conf_high):
                found[shape] = dose
    return max(found.items(), key=lambda own: abs(own[1] - best.dose), default=None)


def _of_a_line(curve: DoseCurve, margin: _Margin) -> Status:
    """A line has no optimum, and can only point to one end."""
    ends = curve.linearised(*_excess(curve, margin, np.array([0.0, 1.0]))).columns(curve.data.answer.alpha)
    low, high = (np.where(ends["std_error"] == 0, ends["estimate"], ends[name]) for name in ("conf_low", "conf_high"))
    return "above" if (low > 0).all() else "below" if (high < 0).all() else "undetermined"


def _status(curve: DoseCurve, margin: _Margin, best: float, low: float, high: float) -> Status:
    ends = np.array([0.0, 1.0])
    pays_first, pays_last = margin(curve.fitted, ends) > 0
    if curve.shape.name == "mitscherlich" and not margin.price and pays_first:
        return "no maximum"
    if 0 <= best <= 1:
        u = np.append(ends, best)
        profit = margin.scale.back(curve.fitted.value(u)) - margin.price * u
        if profit[2] < profit[:2].max() - 1e-9 * np.ptp(profit):  # a local peak, and an end of the range is higher
            return "above" if profit[1] > profit[0] else "below"
        return "undetermined" if low <= 0 and high >= 1 else "found"
    if pays_last and not pays_first:
        return "minimum"
    return "undetermined" if low <= 0 and high >= 1 else "above" if pays_last else "below"


def _excess(curve: DoseCurve, margin: _Margin, u: Array) -> tuple[Array, Array]:
    """A polynomial's margin at these doses, and its gradient in the coefficients."""
    if margin.price and not margin.scale.is_linear:
        return margin(curve.fitted, u), curve.fitted.gradient(lambda curves: margin(curves, u))
    return margin(curve.fitted, u), Curves(curve.shape, np.eye(curve.shape.parameters)).slope(u).T


def _fieller(curve: DoseCurve, margin: _Margin, best: float) -> tuple[float, float]:
    if np.isfinite(best):
        return curve.not_rejected(best, lambda u: _excess(curve, margin, u))
    # The curve bends upwards. An optimum is ruled out only where the slope clearly differs from the price.
    u = np.linspace(0, 1, 51)
    found = curve.linearised(*_excess(curve, margin, u))
    could = u[~(found.p_value < curve.data.answer.alpha)]
    if found.estimate[-1] > 0:
        return (float(could.min(initial=1.0)) or -np.inf), np.inf
    last = float(could.max(initial=0.0))
    return -np.inf, last if last < 1 else np.inf


def _profile(curve: DoseCurve, margin: _Margin) -> tuple[float, float]:
    """The range of the optima of the curves whose sum of squares is within t² times a mean's variance of the least.

    That variance, and t's degrees of freedom, are those of the contrast on which the optimum rests. Under the classical
    method they are the error's; under the default they need no equal spread.
    """
    data, fitted = curve.data, curve.fitted
    gradient = fitted.gradient(margin.turning_points, 1e-4)
    tried = np.vstack([np.where(np.isfinite(gradient), gradient, 0), [0, 0, 1], [0, 1, 0]]) @ curve.influence
    contrast = tried[tried.any(1).argmax()]
    found = data.contrasts(contrast[None] / np.sqrt(contrast**2 @ (1 / data.means.weights)))
    if not found.std_error[0] > 0:
        return np.nan, np.nan
    allowance = float(critical_value(found.df, data.answer.alpha)[0] * found.std_error[0]) ** 2
    directions = 2 if margin.scale.is_linear or not margin.price else 12
    optima = margin.turning_points(data.means.nearly_as_good(fitted, allowance, directions), rounds=2)
    return float(optima.min()), float(optima.max())


def dose_for(curve: DoseCurve, response: float) -> Optimum:
    """The lowest dose at which the curve passes a `response`, on the scale analysed, with Fieller's interval."""
    data, fitted = curve.data, curve.fitted
    side = np.sign(fitted.value(np.zeros(1))[0] - response)
    found = float(first_true(lambda u: side * (fitted.value(u) - response) <= 0, np.linspace(0, 1, 101)[None])[0])
    if curve.lacks_fit:
        return Optimum("lack of fit")
    if not np.isfinite(found):
        first, last = np.abs(fitted.value(np.array([0.0, 1.0])) - response)
        return Optimum("above" if last < first else "below")

    def excess(u: Array) -> tuple[Array, Array]:
        u = u if curve.shape.degree else np.maximum(u, 0)
        return fitted.value(u) - response, fitted.tangent(u)

    low, high = curve.not_rejected(found, excess)
    if low <= 0 and high >= 1:
        return Optimum("undetermined")
    numbers = map(float, data.unscaled(np.array([found, low, high])))
    return Optimum("found", *numbers, float(data.answer.grid.scale.back(response)))  # type: ignore[call-arg]
