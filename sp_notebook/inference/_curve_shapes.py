"""The shapes of a response to a dose, fitted to its means by weighted least squares (docs/models.md, "Curves").

Doses are scaled to u, from 0 at the lowest to 1 at the highest. A shape that levels off has a `bend`, k on that scale,
and for a given bend every shape is linear. So only the bend is searched for, and no fit can fail.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sp_notebook._arrays import Array, antilog, ratio

_POINTS = 300
_NEVER = 1e3  # a bend so far out that the curve is a straight line
_STEP = 1e-6
_ALL_DOSES = 0.5 + 0.5 * np.tan(np.linspace(-1.57, 1.57, 61))  # close together among those tried


@dataclass(frozen=True, eq=False)
class Shape:
    """A polynomial of some `degree`, or else a + b · rise(u, k)."""

    name: str
    degree: int = 0
    rise: Callable[[Array, Array], Array] | None = None
    rise_slope: Callable[[Array, Array], Array] | None = None
    bends: Array | None = None  # those that the search starts from

    @property
    def parameters(self) -> int:
        return self.degree + 1 if self.degree else 3


_ODDS = np.linspace(0, 1, _POINTS)[1:-1]
_ANYWHERE = np.append(0.6 * _ODDS / (1 - _ODDS), _NEVER)
LINEAR, QUADRATIC, CUBIC = (Shape(name, degree) for degree, name in enumerate(("linear", "quadratic", "cubic"), 1))
LINEAR_PLATEAU = Shape("linear-plateau", 0, np.minimum, lambda u, k: 1.0 * (u < k), np.append(_ODDS, [1, _NEVER]))
QUADRATIC_PLATEAU = Shape(
    "quadratic-plateau",
    0,
    lambda u, k: 1 - np.maximum(1 - u / k, 0) ** 2,
    lambda u, k: 2 * np.maximum(1 - u / k, 0) / k,
    _ANYWHERE,
)
MITSCHERLICH = Shape("mitscherlich", 0, lambda u, k: -np.expm1(-u / k), lambda u, k: np.exp(-u / k) / k, _ANYWHERE)
LEVELLING = (LINEAR_PLATEAU, QUADRATIC_PLATEAU, MITSCHERLICH)
SHAPES = {shape.name: shape for shape in (LINEAR, QUADRATIC, CUBIC, *LEVELLING)}


@dataclass(frozen=True, eq=False)
class Curves:
    """One curve of a shape, or an array of them. `theta` is (..., parameters): a polynomial's, or a, b and k."""

    shape: Shape
    theta: Array

    def value(self, u: Array) -> Array:
        """The height at `u`, which is (points,) or (..., points)."""
        parts = np.moveaxis(self.theta[..., None], -2, 0)
        if self.shape.rise is None:
            return np.polynomial.polynomial.polyval(u, parts, tensor=False)
        return parts[0] + parts[1] * self.shape.rise(u, parts[2])

    def slope(self, u: Array) -> Array:
        """The derivative in `u`."""
        parts = np.moveaxis(self.theta[..., None], -2, 0)
        if self.shape.rise_slope is None:
            return np.polynomial.polynomial.polyval(u, np.polynomial.polynomial.polyder(parts), tensor=False)
        return parts[1] * self.shape.rise_slope(u, parts[2])

    def gradient(self, of: Callable[[Curves], Array], step: float = _STEP) -> Array:
        """(..., parameters): the derivatives in `theta` of something that follows from a single curve."""
        steps = step * np.maximum(np.abs(self.theta), 1e-3 * np.abs(self.theta[: self.shape.degree + 1 or 2]).max())
        steps = np.where(steps > 0, steps, step)
        if self.shape.rise is not None:
            steps[2] = step * self.theta[2]
        above, below = np.split(of(replace(self, theta=self.theta + np.vstack([np.diag(steps), -np.diag(steps)]))), 2)
        with np.errstate(invalid="ignore"):
            return (above - below).T / (2 * steps)

    def tangent(self, u: Array) -> Array:
        """(points, parameters): the derivatives of a single curve's heights in `theta`."""
        if self.shape.rise is None:
            return np.vander(u, self.shape.parameters, increasing=True)
        _, b, k = self.theta
        by_bend = (self.shape.rise(u, k * (1 + _STEP)) - self.shape.rise(u, k * (1 - _STEP))) / (2 * _STEP * k)
        return np.column_stack([np.ones_like(u), self.shape.rise(u, k), b * by_bend])


@dataclass(frozen=True, eq=False)
class Means:
    """The means at the doses `u`, and the `weights` that their replication gives them."""

    u: Array
    values: Array
    weights: Array

    def squares(self, fitted: Array | float) -> Array:
        """The weighted sum of squares about `fitted`."""
        return (self.values - fitted) ** 2 @ self.weights

    @property
    def centre(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    def orthogonal(self, columns: Array) -> Array:
        """(doses, doses): contrasts of the means that take up each of the `columns` in turn, and then what is left."""
        root = np.sqrt(self.weights)
        return np.linalg.qr(root[:, None] * columns, "complete")[0].T * root

    def influence(self, curve: Curves) -> Array:
        """(parameters, doses): how the fitted parameters move with the means."""
        root = np.sqrt(self.weights)
        columns = root[:, None] * curve.tangent(self.u)
        lengths = np.linalg.norm(columns, axis=0)
        return ratio(np.linalg.pinv(ratio(columns, lengths), 1e-8), lengths[:, None]) * root

    def fit(self, shape: Shape) -> Curves:
        """The curve of this shape that lies nearest the means. Of bends that fit equally well, the last is taken."""
        if shape.bends is None:
            return Curves(shape, self.influence(Curves(shape, np.zeros(shape.parameters))) @ self.values)
        bends, tie = shape.bends, 1e-14 * self.squares(self.centre)
        for _ in range(4):
            curves, squares, _, _ = self._at_bends(shape, bends)
            best = np.flatnonzero(squares <= squares.min() + tie)[-1]
            bends = np.linspace(bends[max(best - 1, 0)], bends[min(best + 1, len(bends) - 1)], 41)
        return Curves(shape, curves.theta[best])

    def left_by(self, curve: Curves) -> float:
        """The weighted sum of squares about a single curve."""
        return float(self.squares(curve.value(self.u)))

    def nearly_as_good(self, best: Curves, allowance: float, directions: int) -> Curves:
        """The edge of the set of curves of one shape whose sum of squares is within `allowance` of that of the `best`.

        For each bend the set is an ellipse in a and b, of which this takes points in so many `directions`. Two are
        enough for whatever does not depend on a curve's level.
        """
        if best.shape.bends is None:
            return self._polynomials_around(best, allowance, directions)
        limit, grid = self.left_by(best) + allowance, np.sort(np.append(best.shape.bends, best.theta[2]))
        inside = np.flatnonzero((self._at_bends(best.shape, grid)[1] <= limit) | (grid == best.theta[2]))
        ends = np.clip([inside[0] - 1, inside[0], inside[-1], inside[-1] + 1], 0, len(grid) - 1)
        bends = np.concatenate([grid[inside], np.linspace(grid[ends[::2]], grid[ends[1::2]], 30).ravel()])
        curves, squares, centres, spreads = self._at_bends(best.shape, bends)
        angles = _angles(directions)
        radius = np.sqrt(np.maximum(limit - squares, 0))
        b = radius * np.cos(angles) * ratio(1.0, np.sqrt(spreads))
        a = radius * np.sin(angles) / np.sqrt(self.weights.sum()) - b * centres
        theta = curves.theta + np.stack([a, b, np.zeros_like(a)], axis=-1)
        return Curves(best.shape, np.vstack([best.theta, theta[:, squares <= limit].reshape(-1, 3)]))

    def _polynomials_around(self, best: Curves, allowance: float, directions: int) -> Curves:
        """For a polynomial the edge is an ellipsoid. These are its points at which the slope at some dose, the height
        there, or a blend of the two is most extreme."""
        to_theta = np.linalg.inv(np.linalg.qr(np.sqrt(self.weights)[:, None] * best.tangent(self.u), "r"))
        orthonormal, angles = Curves(best.shape, to_theta.T), _angles(directions)[..., None]
        slopes, heights = (
            _of_unit_length(orthonormal.slope(_ALL_DOSES).T),
            _of_unit_length(orthonormal.value(_ALL_DOSES).T),
        )
        steps = _of_unit_length(np.concatenate(np.cos(angles) * slopes + np.sin(angles) * heights))
        return Curves(best.shape, best.theta + np.sqrt(allowance) * steps @ to_theta.T)

    def _at_bends(self, shape: Shape, bends: Array) -> tuple[Curves, Array, Array, Array]:
        """For each bend: the best curve, its sum of squares, and the mean and the sum of squares of its rise."""
        assert shape.rise is not None
        rise = shape.rise(self.u, bends[:, None])
        centres = rise @ self.weights / self.weights.sum()
        rise = rise - centres[:, None]
        spreads = rise**2 @ self.weights
        b = ratio(rise @ (self.weights * (self.values - self.centre)), spreads)
        curves = Curves(shape, np.column_stack([self.centre - b * centres, b, bends]))
        return curves, self.squares(self.centre + b[:, None] * rise), centres, spreads


def _angles(directions: int) -> Array:
    return np.linspace(0, 2 * np.pi, directions, endpoint=False)[:, None]


def _of_unit_length(rows: Array) -> Array:
    return ratio(rows, np.linalg.norm(rows, axis=1, keepdims=True))


def in_doses(curves: Curves, lowest: float, span: float) -> Array:
    """(..., parameters): the coefficients for the doses as given, in the forms that docs/methods.md prints."""
    shape, theta = curves.shape, curves.theta
    if shape.rise is None:
        u = np.polynomial.Polynomial([-lowest / span, 1 / span])
        powers = [(u**power).coef for power in range(shape.parameters)]
        return theta @ np.array([np.pad(own, (0, shape.parameters - len(own))) for own in powers])
    a, b, k = np.moveaxis(theta, -1, 0)
    if shape is LINEAR_PLATEAU:
        return np.stack([a - b * lowest / span, b / span, lowest + k * span], axis=-1)
    if shape is QUADRATIC_PLATEAU:
        bend = lowest + k * span
        gain = b * (bend / (k * span)) ** 2
    else:
        bend = k * span
        gain = b * antilog(lowest / bend)
    return np.stack([a + b - gain, gain, bend], axis=-1)
