"""The dose that pays best on a curve, and the dose for a given response, with their intervals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._dose_curve import DoseCurve, first_true
from sp_notebook.design._scale import Scale
from sp_notebook.inference._curve_shapes import CUBIC, LINEAR, MITSCHERLICH, Curves, Shape

#: Only "found" recommends a dose. The others say why none is.
Status = Literal["found", "above", "below", "undetermined", "minimum", "no maximum", "lack of fit", "time"]

_BEYOND = np.geomspace(0.05, 100, 20)
_UPWARDS = np.concatenate([np.linspace(0, 1, 21), 1 + _BEYOND])
_FINELY_UPWARDS = np.concatenate([np.linspace(0, 1, 101), 1 + _BEYOND])
_SLOPE_ONLY, _LEVEL_TOO = 2, 12  # directions around a fitted curve, by what a dose depends on


@dataclass(frozen=True)
class Optimum:
    """In the units of the dose, and on the user's scale. An end of the interval is infinite if nothing bounds it."""

    status: Status
    dose: float = np.nan
    conf_low: float = np.nan
    conf_high: float = np.nan
    response: float = np.nan
    rivals: tuple[Shape, ...] = ()  # the other shapes for which the interval was widened


class _Interval(NamedTuple):
    """Of scaled doses."""

    low: float
    high: float
    rivals: tuple[Shape, ...] = ()

    @property
    def holds_every_dose(self) -> bool:
        return self.low <= 0 and self.high >= 1


class _Reading(Protocol):
    """A way to read one scaled dose from each of some curves. More `rounds` of search make it more precise."""

    def __call__(self, curves: Curves, rounds: int = ...) -> Array: ...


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
        if curves.shape is MITSCHERLICH and not self.price:
            return np.where(curves.theta[:, 1] > 0, np.inf, -np.inf)
        pays = self(curves, grid) > 0
        stops = pays[:, :-1] & ~pays[:, 1:]
        at = np.where(stops, np.abs(grid[:-1] - 0.5), np.inf).argmin(1)
        found = first_true(lambda u: self(curves, u) <= 0, np.column_stack([grid[at], grid[at + 1]]), rounds)
        return np.where(stops.any(1), found, np.where(pays[:, -1], np.inf, -np.inf))

    def optima(self, curves: Curves, rounds: int = 7) -> Array:
        """The `turning_points`, but for a cubic's peak outside the doses tried on the side that it leads away from."""
        found = self.turning_points(curves, rounds)
        if curves.shape is not CUBIC:
            return found
        pays_first, pays_last = (self(curves, np.array([0.0, 1.0])) > 0).T
        return np.select([(found < 0) & pays_last, (found > 1) & ~pays_first], [np.inf, -np.inf], found)


@dataclass(frozen=True, eq=False)
class _Profile:
    """Intervals from the profile of the sum of squares: the range of a dose over all curves that fit nearly as well."""

    curve: DoseCurve
    read: _Reading
    directions: int

    @cached_property
    def allowance(self) -> float:
        """By how much a sum of squares may pass the least: t² times a mean's variance. NaN if there is no error.

        That variance, and t's degrees of freedom, are those of the contrast on which the dose rests. Under the
        classical method they are the error's; under the default they need no equal spread.
        """
        data, gradient = self.curve.data, self.curve.fitted.gradient(self.read, 1e-4)
        last_first = np.eye(len(gradient))[::-1]  # for a dose that no small change of the curve moves
        tried = np.vstack([np.where(np.isfinite(gradient), gradient, 0), last_first]) @ self.curve.influence
        contrast = tried[tried.any(1).argmax()]
        found = data.contrasts(contrast[None] / np.sqrt(contrast**2 @ (1 / data.means.weights)))
        return float(found.half_width(data.answer.alpha)[0]) ** 2 if found.std_error[0] > 0 else np.nan

    def _range(self, nearest: Curves, allowance: float) -> _Interval:
        doses = self.read(self.curve.data.means.nearly_as_good(nearest, allowance, self.directions), rounds=2)
        return _Interval(float(doses.min()), float(doses.max()))

    def of_own_shape(self) -> _Interval:
        """The interval if the curve's shape is known to be right."""
        if np.isnan(self.allowance):
            return _Interval(np.nan, np.nan)
        return self._range(self.curve.fitted, self.allowance)

    def widened(self, own: _Interval) -> _Interval:
        """The shape's `own` interval, stretched over the other shapes that the data do not rule out.

        All are held to one limit, the allowance above the least sum of squares of any. So a shape counts for less the
        worse it fits, and not at all once its best curve is past the limit. A shape with more parameters than this one
        fits better by chance alone, so each further parameter costs it the allowance.
        """
        data, shape = self.curve.data, self.curve.shape
        if np.isnan(own.low):
            return own
        others = [other.fitted for other in data.bent_curves if other.shape is not shape]
        further = np.array([max(other.shape.parameters - shape.parameters, 0) for other in others])
        squares = np.array([data.means.left_by(other) for other in others]) + further * self.allowance
        limit = min(squares.min(), data.means.left_by(self.curve.fitted)) + self.allowance
        low, high, rivals = own
        for other, spare in zip(others, limit - squares, strict=True):
            if spare > 0:
                theirs = self._range(other, spare)
                if theirs.low < own.low or theirs.high > own.high:
                    low, high, rivals = min(low, theirs.low), max(high, theirs.high), (*rivals, other.shape)
        return _Interval(low, high, rivals)


def optimum(curve: DoseCurve, price_ratio: float, chosen: bool) -> Optimum:
    """Where the slope on the user's scale falls to `price_ratio`. If the shape was `chosen`, others are allowed for.

    Outside the doses tried, only a polynomial's turning point is given, and only if its own interval is bounded. Its
    status still does not recommend it.
    """
    data, fitted, scale = curve.data, curve.fitted, curve.data.answer.grid.scale
    margin, lacking = _Margin(scale, price_ratio * data.span), curve.lacks_fit
    if curve.shape is LINEAR:
        return Optimum("lack of fit" if lacking else _of_a_line(curve, margin))
    best = float(margin.turning_points(Curves(curve.shape, fitted.theta[None]))[0])
    profile = _Profile(curve, margin.optima, _LEVEL_TOO if price_ratio and not scale.is_linear else _SLOPE_ONLY)
    own = _Interval(*_fieller(curve, margin, best)) if curve.shape.degree else profile.of_own_shape()
    status = _status(curve, margin, best)
    if status in ("minimum", "no maximum"):
        return Optimum("lack of fit" if lacking else status)
    interval = profile.widened(own) if chosen else own
    if interval.holds_every_dose and (status == "found" or not 0 <= best <= 1):
        status = "undetermined"
    bounded = curve.shape.degree > 0 and np.isfinite([best, own.low, own.high]).all()
    located = status == "found" or (status in ("above", "below") and bounded)
    dose, low, high = data.unscaled(np.array([best if located else np.nan, interval.low, interval.high])).tolist()
    response = scale.back(fitted.value(np.array([best]))[0]) if located else np.nan
    return Optimum("lack of fit" if lacking else status, dose, low, high, float(response), interval.rivals)


def _of_a_line(curve: DoseCurve, margin: _Margin) -> Status:
    """A line has no optimum, and can only point to one end."""
    ends = curve.linearised(*_excess(curve, margin, np.array([0.0, 1.0]))).columns(curve.data.answer.alpha)
    low, high = (np.where(ends["std_error"] == 0, ends["estimate"], ends[name]) for name in ("conf_low", "conf_high"))
    if (low > 0).all():
        return "above"
    return "below" if (high < 0).all() else "undetermined"


def _status(curve: DoseCurve, margin: _Margin, best: float) -> Status:
    """What the fitted curve says, whatever its errors."""
    ends = np.array([0.0, 1.0])
    pays_first, pays_last = margin(curve.fitted, ends) > 0
    if curve.shape is MITSCHERLICH and not margin.price and pays_first:
        return "no maximum"
    if 0 <= best <= 1:
        u = np.append(ends, best)
        profit = margin.scale.back(curve.fitted.value(u)) - margin.price * u
        if profit[2] < profit[:2].max() - 1e-9 * np.ptp(profit):  # a local peak, and an end of the range is higher
            return "above" if profit[1] > profit[0] else "below"
        return "found"
    if pays_last and not pays_first:
        return "minimum"
    return "above" if pays_last else "below"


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
        first = float(could.min(initial=1.0))
        return first if first > 0 else -np.inf, np.inf
    last = float(could.max(initial=0.0))
    return -np.inf, last if last < 1 else np.inf


def dose_for(curve: DoseCurve, response: float, chosen: bool) -> Optimum:
    """The lowest dose at which the curve passes a `response`, on the scale analysed, with Fieller's interval.

    If the shape was `chosen`, others are allowed for.
    """
    if curve.lacks_fit:
        return Optimum("lack of fit")
    data, fitted = curve.data, curve.fitted
    first, last = fitted.value(np.array([0.0, 1.0])) - response

    def crossings(curves: Curves, rounds: int = 7) -> Array:
        def passed(u: Array) -> Array:
            return np.sign(first) * (curves.value(u) - response) <= 0

        found = first_true(passed, np.tile(_FINELY_UPWARDS, (len(curves.theta), 1)), rounds)
        return np.where(np.sign(first) * (curves.value(np.zeros(1))[:, 0] - response) < 0, -np.inf, found)

    def excess(u: Array) -> tuple[Array, Array]:
        u = u if curve.shape.degree else np.maximum(u, 0)
        return fitted.value(u) - response, fitted.tangent(u)

    found = float(crossings(Curves(curve.shape, fitted.theta[None]))[0])
    if found > 1:
        return Optimum("above" if abs(last) < abs(first) else "below")
    own = _Interval(*curve.not_rejected(found, excess))
    interval = _Profile(curve, crossings, _LEVEL_TOO).widened(own) if chosen else own
    if interval.holds_every_dose:
        return Optimum("undetermined")
    dose, low, high = data.unscaled(np.array([found, interval.low, interval.high])).tolist()
    return Optimum("found", dose, low, high, float(data.answer.grid.scale.back(response)), interval.rivals)
