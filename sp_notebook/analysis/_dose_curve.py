"""One curve through the means of a dose, with its errors taken from the analysis (docs/models.md, "Curves")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._answer import Answer
from sp_notebook.inference._curve_shapes import (
    CUBIC,
    LEVELLING,
    LINEAR,
    MITSCHERLICH,
    QUADRATIC,
    Curves,
    Means,
    Shape,
    in_doses,
)
from sp_notebook.inference._intervals import Estimates, Test, critical_value

POWERS = ("linear", "quadratic", "cubic")


def replication_of(answer: Answer, margins: Array) -> Array:
    """The weight of each mean in a curve: its rows, or with a family its precision on the link scale.

    The link of a mean near none or all is far less sure than the rest. To what chance gives each, the same variance is
    added for the plots: the median of what their standard errors leave over.
    """
    experiment, used = answer.experiment, margins != 0
    if not (family := experiment.scale.family) or not len(margins):
        return used @ experiment.treatment_rows
    found = answer.estimates(margins)
    chance = 1 / (used @ experiment.shown_totals[1] * family.variance(family.inverse(np.nan_to_num(found.estimate))))
    return 1 / (chance + max(float(np.median(np.nan_to_num(found.std_error**2 - chance))), 0))


@dataclass(frozen=True, eq=False)
class DoseMeans:
    """The means of one group at each dose that has one, by rising dose and on the scale analysed."""

    answer: Answer
    doses: Array
    margins: Array  # (doses, T), the weights that make each mean from the treatments'
    replication: Array

    @property
    def span(self) -> float:
        return float(self.doses[-1] - self.doses[0])

    def scaled(self, doses: Array) -> Array:
        """From 0 at the lowest dose to 1 at the highest."""
        return (doses - self.doses[0]) / self.span

    def unscaled(self, u: Array | float) -> Array:
        """Scaled doses in their own units again."""
        return self.doses[0] + self.span * np.asarray(u)

    @cached_property
    def estimates(self) -> Estimates:
        return self.answer.estimates(self.margins)

    @cached_property
    def means(self) -> Means:
        return Means(self.scaled(self.doses), self.estimates.estimate, self.replication / self.replication.mean())

    @cached_property
    def covariance(self) -> Array:
        return self.answer.fit.covariance(self.margins)

    def contrasts(self, weights: Array) -> Estimates:
        """Of rows of weights on the means."""
        return self.answer.estimates(weights @ self.margins)

    def test(self, weights: Array) -> Test:
        """That all these contrasts of the means are zero."""
        return self.answer.fit.test(weights @ self.margins)

    @cached_property
    def trends(self) -> Array:
        """The linear, quadratic and cubic contrasts, as far as the doses allow, and then the rest."""
        powers = np.vander(self.means.u - 0.5, min(len(POWERS) + 1, len(self.doses)), increasing=True)
        return self.means.orthogonal(powers)[1:]

    @cached_property
    def trend_tests(self) -> Estimates:
        """Of the linear, quadratic and cubic contrasts, as far as the doses allow."""
        return self.contrasts(self.trends[: len(POWERS)])

    def curve(self, shape: Shape) -> DoseCurve:
        """The curve of this shape that lies nearest the means."""
        return DoseCurve(self, self.means.fit(shape))

    @cached_property
    def levelling(self) -> list[DoseCurve]:
        """The nearest curve of each shape that levels off."""
        return [self.curve(shape) for shape in LEVELLING]

    @property
    def bent_curves(self) -> list[DoseCurve]:
        """The nearest curve of each shape but the line, as far as the doses allow."""
        polynomials = [self.curve(shape) for shape in (QUADRATIC, CUBIC) if shape.parameters <= len(self.doses)]
        return [*polynomials, *self.levelling]

    def chosen(self) -> DoseCurve | None:
        """The line, or else the parabola, or else the nearest curve that levels off: the first that is seen to fit.

        A lack-of-fit test spreads its evidence over every contrast, so the next trend is heeded too. A quadratic trend
        rules out the line, and with a cubic trend the parabola gives way to a curve that levels off and lies nearer.
        """
        quadratic, cubic = ((self.trend_tests.p_value[at : at + 1] < self.answer.alpha).any() for at in (1, 2))
        if not quadratic and (line := self.curve(LINEAR)).is_seen_to_fit:
            return line
        if len(self.doses) <= QUADRATIC.parameters:
            return None
        if (parabola := self.curve(QUADRATIC)).is_seen_to_fit and not cubic:
            return parabola
        tried = parabola, max(self.levelling, key=lambda curve: curve.r_squared)
        return max((own for own in tried if own.is_seen_to_fit), key=lambda curve: curve.r_squared, default=None)


@dataclass(frozen=True, eq=False)
class DoseCurve:
    data: DoseMeans
    fitted: Curves

    @property
    def shape(self) -> Shape:
        return self.fitted.shape

    @cached_property
    def influence(self) -> Array:
        """(parameters, doses): the weights on the means that give the parameters, to first order."""
        return self.data.means.influence(self.fitted)

    @cached_property
    def r_squared(self) -> float:
        """The share of the means' variation that the curve takes up."""
        means = self.data.means
        return 1 - float(ratio(means.left_by(self.fitted), means.squares(means.centre), np.nan))

    @cached_property
    def lack_of_fit(self) -> Test | None:
        """The test of the contrasts that the curve leaves over; None if it has a parameter for every dose."""
        means, parameters = self.data.means, self.shape.parameters
        if len(means.u) <= parameters:
            return None
        contrasts = means.orthogonal(self.fitted.tangent(means.u))
        left = contrasts @ (means.values - self.fitted.value(means.u))
        if not self.shape.degree and abs(left[2]) > 1e-3 * np.linalg.norm(left[3:]):
            parameters -= 1  # a bend held at a dose, or at the end of its range, takes nothing up
        return self.data.test(contrasts[parameters:])

    @property
    def lacks_fit(self) -> bool:
        """With no error to judge it by, any miss at all is a lack of fit."""
        if self.lack_of_fit is None:
            return False
        p_value = float(self.lack_of_fit.p_value)
        return self.r_squared < 1 - 1e-9 if np.isnan(p_value) else p_value < self.data.answer.alpha

    @property
    def is_seen_to_fit(self) -> bool:
        return self.lack_of_fit is not None and not self.lacks_fit

    @property
    def shows_a_trend(self) -> bool:
        """Whether any polynomial contrast that this shape can follow is significant."""
        return bool((self.data.trend_tests.p_value[: self.shape.parameters - 1] < self.data.answer.alpha).any())

    def linearised(self, values: Array, gradient: Array) -> Estimates:
        """Functions of the parameters with their errors, from their `gradient` (functions, parameters)."""
        weights = gradient @ self.influence
        usable = np.isfinite(weights).all(1) & weights.any(1)
        found = self.data.contrasts(np.where(usable[:, None], weights, self.data.trends[0]))
        return Estimates(values, *(np.where(usable, own, np.nan) for own in (found.std_error, found.df)))

    @cached_property
    def coefficients(self) -> Estimates:
        """For the doses as given, on the scale analysed."""

        def as_given(curves: Curves) -> Array:
            return in_doses(curves, self.data.doses[0], self.data.span)

        return self.linearised(as_given(self.fitted), self.fitted.gradient(as_given))

    def at(self, doses: Array) -> Estimates:
        """The curve's heights, on the scale analysed."""
        u = self.data.scaled(doses)
        if self.shape is MITSCHERLICH:  # far below the lowest dose its exponential would overflow
            u = np.maximum(u, -300 * self.fitted.theta[2])
        return self.linearised(self.fitted.value(u), self.fitted.tangent(u))

    def band(self, doses: Array) -> dict[str, Array]:
        """The curve's heights with their pointwise intervals, on the scale analysed.

        A curve that levels off never turns, so between two doses its interval stays within theirs. The linear
        approximation would otherwise bulge far out where the bend is poorly known.
        """
        alpha, tried = self.data.answer.alpha, self.data.doses
        found = self.at(doses).columns(alpha)
        if self.shape.degree:
            return found
        ends, between = self.at(tried).columns(alpha), (tried[0] < doses) & (doses < tried[-1])
        after = np.clip(np.searchsorted(tried, doses), 1, len(tried) - 1)
        least = np.where(between, np.minimum(ends["conf_low"][after - 1], ends["conf_low"][after]), -np.inf)
        most = np.where(between, np.maximum(ends["conf_high"][after - 1], ends["conf_high"][after]), np.inf)
        return found | {name: np.clip(found[name], least, most) for name in ("conf_low", "conf_high")}

    def not_rejected(self, start: float, excess: Callable[[Array], tuple[Array, Array]]) -> tuple[float, float]:
        """Fieller's interval: the scaled doses around `start` at which a function of the curve could be zero.

        `excess` gives its value and its gradient (points, parameters) at some doses. An end may be infinite.
        """
        covariance = self.influence @ self.data.covariance @ self.influence.T
        ends, steps = np.array([start, start]), np.append(0, np.geomspace(1e-4, 1e3, 160))
        df = np.full(2, np.nan)
        for _ in range(4):  # the degrees of freedom can change a little with the dose
            before, df = df, np.where(np.isfinite(ends), self.linearised(*excess(np.clip(ends, -1e3, 1e3))).df, df)
            if np.isnan(df).any():
                return np.nan, np.nan
            if np.allclose(before, df, 1e-6):
                break
            critical = critical_value(df, self.data.answer.alpha)[:, None]

            def rejected(u: Array, critical: Array = critical) -> Array:
                value, gradient = excess(u.ravel())
                variance = ((gradient @ covariance) * gradient).sum(-1)
                return value.reshape(u.shape) ** 2 > critical**2 * variance.reshape(u.shape)

            with np.errstate(over="ignore", invalid="ignore"):  # far out, a curve under the log passes the floats
                ends = first_true(rejected, start + np.array([[-1.0], [1.0]]) * steps)
        return float(ends[0]), float(ends[1])


def first_true(holds: Callable[[Array], Array], points: Array, rounds: int = 7) -> Array:
    """Along each row of `points`, where a condition first holds after the first point; infinite if it never does.

    Each round cuts the gap in which it changes into 32.
    """
    rows, never = np.arange(len(points)), np.where(points[:, -1] > points[:, 0], np.inf, -np.inf)
    found = holds(points)[:, 1:]
    ever = found.any(1)
    for _ in range(rounds):
        at = np.where(found.any(1), found.argmax(1), found.shape[1] - 1)
        points = np.linspace(points[rows, at], points[rows, at + 1], 33, axis=1)
        found = holds(points)[:, 1:]
    return np.where(ever, points[rows, found.argmax(1)], never)
