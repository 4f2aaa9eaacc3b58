"""The logistic random-intercept model of a 2×2 split-plot, by the Laplace approximation.

The parameters are the four treatment logits and the variance s of the intercept. For a whole plot with
conditional mode v, the log-likelihood is ℓ(η + v) − v²/2s − ½ log(1 + s·w), where w = Σ m·p·(1 − p).
Newton's method uses its exact first and second derivatives. Arrays keep the batch on their last axis,
so that finished fits drop out cheaply.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook.inference._intervals import Estimates

_MOST_LOG_VARIANCE = 16.0
_PAIRS = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]


@dataclass(frozen=True, eq=False)
class LogisticFit:
    logits: Array  # (batch, 4)
    variance: Array  # (batch,)
    covariance: Array  # (batch, 5, 5), of the logits and the variance
    log_likelihood: Array  # (batch,), without the binomial coefficients
    failed: Array
    boundary: Array

    def risk_contrast(self, weights: Array) -> Estimates:
        """Contrasts of the risks averaged over the intercept, by the delta method."""
        risk, by_logit, by_variance = _marginal_risk(self.logits, self.variance[:, None])
        gradient = np.concatenate([weights * by_logit[:, None], (by_variance @ weights.T)[..., None]], -1)
        variance = ((gradient @ self.covariance) * gradient).sum(-1)
        blank = np.where(self.failed, np.nan, 0.0)[:, None]
        return Estimates(risk @ weights.T + blank, np.sqrt(np.maximum(variance, 0)) + blank, np.array(np.inf))


def _marginal_risk(logit: Array, variance: Array) -> tuple[Array, Array, Array]:
    """E expit(logit + √variance·Z), and its derivatives in the logit and the variance.

    This is P(L < logit + √variance·Z) for a logistic L. The trapezoid rule runs over whichever of Z and
    L is the narrower, which keeps the integrand smooth at any variance.
    """
    out = np.empty((3, *logit.shape))
    wide = variance[:, 0] > 2.25
    sd = np.sqrt(variance)[..., None]

    z = np.arange(-14, 15) * 0.5
    mass = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    p = special.expit(logit[~wide, :, None] + sd[~wide] * z)
    out[:, ~wide] = p @ mass, (p * (1 - p)) @ mass, (p * (1 - p) * (0.5 - p)) @ mass

    nodes = np.arange(-30, 31) * 0.75
    mass = np.cosh(nodes / 2) ** -2 / (np.cosh(nodes / 2) ** -2).sum()
    z = (logit[wide, :, None] - nodes) / sd[wide]
    density = np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * sd[wide])
    out[:, wide] = special.ndtr(z) @ mass, density @ mass, (-density * z / (2 * sd[wide])) @ mass
    return out[0], out[1], out[2]


def _expit(x: Array) -> Array:
    # Several times faster than scipy's, and this is the inner loop.
    return 1 / (1 + np.exp(np.minimum(-x, 500.0)))


def _modes(eta: Array, variance: Array, ones: Array, trials: Array, start: Array) -> Array:
    """Solve v = s·Σ(y − m·p) for each whole plot, by Newton's method inside a shrinking bracket."""
    total = ones[0] + ones[1]
    low, high = variance * (total - trials.sum()), variance * total
    mode = np.clip(start, low, high)
    out, live = mode.copy(), np.arange(mode.shape[-1])
    for _ in range(200):
        p = _expit(eta + mode)
        expected = trials * p
        spread = expected - expected * p
        gap = variance * (total - expected[0] - expected[1]) - mode
        low, high = np.where(gap > 0, mode, low), np.where(gap < 0, mode, high)
        step = gap / (1 + variance * (spread[0] + spread[1]))
        reach = 2 + 0.5 * np.abs(mode)
        trial = mode + np.clip(step, -reach, reach)
        inside = ((trial > low) & (trial < high)) | (np.abs(step) < 1e-6)
        mode = np.where(inside, trial, (low + high) / 2)
        out[:, live] = mode
        moving = np.abs(step).max(0) > 1e-6  # convergence is quadratic, so the error is now near 1e-12
        if not moving.any():
            break
        if not moving.all():
            live, eta, variance, total, mode, low, high = (
                x[..., moving] for x in (live, eta, variance, total, mode, low, high)
            )
    return out


def _evaluate(theta: Array, arm: Array, ones: Array, trials: Array, start: Array) -> tuple[Array, ...]:
    """The log-likelihood, its gradient (5, batch), its Hessian (5, 5, batch) and the modes."""
    s = theta[4]
    eta = theta[:4].reshape(2, 2, -1)[arm].swapaxes(0, 1)
    mode = _modes(eta, s, ones, trials, start)
    linear = eta + mode
    p = _expit(linear)
    pq = p * (1 - p)
    g_cell, w_cell = ones - trials * p, trials * pq
    t_cell, q_cell = w_cell * (1 - 2 * p), w_cell * (1 - 6 * pq)
    g, w, t = g_cell[0] + g_cell[1], w_cell[0] + w_cell[1], t_cell[0] + t_cell[1]
    shrink = 1 / (1 + s * w)
    softplus = np.maximum(linear, 0) - np.log(np.maximum(p, 1 - p))
    value = (ones * linear - trials * softplus).sum((0, 1)) - ((mode * g - np.log(shrink)) / 2).sum(0)

    # Index 0 and 1 are the whole plot's two logits and 2 is s. e[x][k] is ∂(η_k + v)/∂x.
    dg = [-w_cell[0] * shrink, -w_cell[1] * shrink, -w * g * shrink]
    dv = [s * dg[0], s * dg[1], g * shrink]
    e = [(1 + dv[0], dv[0]), (dv[1], 1 + dv[1]), (dv[2], dv[2])]
    dw = [t_cell[0] * a + t_cell[1] * b for a, b in e]
    dlog = [s * dw[0] * shrink, s * dw[1] * shrink, (s * dw[2] + w) * shrink]
    first = [g_cell[0] - dlog[0] / 2, g_cell[1] - dlog[1] / 2, (g * g - dlog[2]) / 2]
    bend = q_cell - t_cell * (s * t * shrink)
    extra = [s * t * shrink * dg[x] + dw[x] for x in range(3)]

    gradient, hessian = np.zeros((5, len(s))), np.zeros((5, 5, len(s)))
    member = (arm == np.arange(2)[:, None]).astype(float)
    places = [(0, 2), (1, 3), (4, 4)]
    for x in range(3):
        for place, total in zip(places[x], member @ first[x], strict=True):
            gradient[place] += total
    for x, y in _PAIRS:
        second = s * (bend[0] * e[x][0] * e[y][0] + bend[1] * e[x][1] * e[y][1])
        if y == 2:
            second += extra[x] * (2 if x == 2 else 1)
        plain = g * dg[2] if x == 2 else -w_cell[x] * e[y][x]
        totals = member @ (plain + (dlog[x] * dlog[y] - second * shrink) / 2)
        for row, column, total in zip(places[x], places[y], totals, strict=True):
            hessian[row, column] += total
            hessian[column, row] = hessian[row, column]
    return value, gradient, hessian, mode


def _newton_step(theta: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """An ascent step in the logits and log(1 + s), and the gain it promises."""
    scale = np.ones_like(theta)
    scale[4] = 1 + theta[4]
    slope = gradient * scale
    bend = -hessian * scale * scale[:, None]
    bend[4, 4] -= slope[4]
    pinned = (theta[4] == 0) & (slope[4] <= 0)
    slope[4, pinned] = bend[4, :, pinned] = bend[:, 4, pinned] = 0
    bend[4, 4, pinned] = 1
    values, vectors = np.linalg.eigh(bend.T)
    along = np.einsum("bij,ib->bj", vectors, slope) / np.maximum(np.abs(values), 1e-8)
    # Symmetric data put the start on a saddle, where the slope is zero but the likelihood curves upwards.
    uphill = values < -1e-7
    along = np.where(uphill, np.copysign(np.maximum(np.abs(along), 0.5), along), along)
    step = np.einsum("bij,bj->ib", vectors, along)
    reach = np.maximum(np.abs(step[:4]).max(0) / (2 + 0.25 * np.sqrt(theta[4])), np.abs(step[4]) / 2)
    return step / np.maximum(reach, 1), (step * slope).sum(0) + uphill.any(1)


def _start(arm: Array, ones: Array, trials: Array) -> tuple[Array, Array]:
    """Moment estimates from the empirical logits."""
    logit = np.log((ones + 0.5) / (trials - ones + 0.5))
    centres = np.stack([logit[:, arm == side].mean(1) for side in range(2)])
    level = (logit - centres[arm].swapaxes(0, 1)).mean(0)
    noise = (1 / (ones + 0.5) + 1 / (trials - ones + 0.5)).mean((0, 1)) / 2
    variance = np.maximum((level**2).mean(0) - noise, 0)
    return np.vstack([centres.reshape(4, -1), variance]), level * variance / (variance + noise)


def fit(arm: Array, successes: Array, trials: Array) -> LogisticFit:
    """Fit `successes` (batch, W, 2) out of `trials` (2,) in whole plots with `arm` (W,) of 0 or 1.

    A fit fails if a treatment has only one kind of outcome, so that no maximum exists, or if it does
    not converge to a point of negative curvature.
    """
    ones = np.ascontiguousarray(successes.T, dtype=float)
    trials = np.asarray(trials, float)[:, None, None]
    risks = np.concatenate([(ones / trials)[:, arm == side].mean(1) for side in range(2)])
    separated = ((risks == 0) | (risks == 1)).any(0)
    theta, mode = _start(arm, ones, trials)
    value, gradient, hessian, mode = _evaluate(theta, arm, ones, trials, mode)

    converged = np.zeros(len(value), bool)
    length = np.ones(len(value))
    live = np.flatnonzero(~separated)
    for _ in range(150):
        step, gain = _newton_step(theta[:, live], gradient[:, live], hessian[..., live])
        converged[live] = gain < 1e-10
        going = ~converged[live] & (length[live] > 1e-8)
        live, step = live[going], step[:, going]
        if not len(live):
            break
        trial = theta[:, live] + step * length[live]
        trial[4] = np.expm1(np.clip(np.log1p(theta[4, live]) + step[4] * length[live], 0, _MOST_LOG_VARIANCE))
        new = _evaluate(trial, arm, ones[..., live], trials, mode[:, live])
        better = new[0] >= value[live] - 1e-9
        for old, update in zip((theta, value, gradient, hessian, mode), (trial, *new), strict=True):
            old[..., live[better]] = update[..., better]
        length[live] = np.where(better, np.minimum(2 * length[live], 1), length[live] / 4)

    boundary = theta[4] == 0
    information = -hessian.T
    information[boundary, 4, :] = information[boundary, :, 4] = 0
    information[boundary, 4, 4] = 1
    failed = ~converged | (np.linalg.eigvalsh(information)[:, 0] <= 0)
    information[failed] = np.eye(5)
    covariance = np.linalg.inv(information)
    covariance[boundary, 4, 4] = 0
    return LogisticFit(theta[:4].T, theta[4], covariance, value, failed, boundary & ~failed)
