"""The power of the analysis that `analyze` runs: in closed form for two numeric levels, else by simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize, special, stats

from sp_notebook.inference import _replicates
from sp_notebook.inference._contrasts import PAPER_TERMS, terms
from sp_notebook.inference._intervals import critical_value
from sp_notebook.inference._layout import Array, Layout
from sp_notebook.inference._term_tests import term_test
from sp_notebook.planning._request import Request, even_steps, room_for_effects

_BATCH_VALUES = 400_000


@dataclass(frozen=True)
class Size:
    arm_plots: tuple[int, ...]  # whole plots of each level of A, in all
    level_units: tuple[int, ...]  # units of each level of B, in one whole plot
    blocks: int  # 1 without blocks

    @property
    def plots(self) -> int:
        return sum(self.arm_plots)

    @property
    def units(self) -> int:
        return sum(self.level_units)

    @property
    def layout(self) -> Layout:
        in_block = tuple(plots // self.blocks for plots in self.arm_plots)
        return Layout.complete(in_block, len(self.level_units), self.blocks)


@dataclass(frozen=True)
class Power:
    """Of one term. The error and the width are those of its largest contrast."""

    std_error: float
    df: float
    width: float
    power: float


def _main_contrast(request: Request, term: str) -> Array:
    values = request.effects.get(term, even_steps(request.levels, term))
    return request.weights(term)[np.abs(values).argmax()]


def power_of(request: Request, size: Size, wanted: tuple[str, ...] = PAPER_TERMS) -> dict[str, Power]:
    if request.simulated:
        return _simulate(request, size, wanted)
    return {term: _closed_form(request, size, term) for term in wanted}


@cache
def _nodes() -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(64)
    return (points + 1) / 2, weights / 2


def _beyond(critical: Array | float, df: float, shift: float) -> Array:
    """P(|T| > critical) for a noncentral t, through its square."""
    if shift == 0:
        return 2 * special.stdtr(df, -critical)
    return _noncentral_f_tail(np.square(critical), 1, df, shift**2)


def _noncentral_f_tail(critical: Array | float, df_num: float, df_den: float, shift: float) -> Array:
    with np.errstate(all="ignore"):  # scipy overflows on the way to a power of 1
        return np.nan_to_num(stats.ncf.sf(critical, df_num, df_den, min(shift, 1e8)), nan=1.0)


def _closed_form(request: Request, size: Size, term: str) -> Power:
    """The variance estimate is a sum of one scaled χ² for each arm: a χ² times a function of a beta variable."""
    plots = np.array(size.arm_plots)
    per_plot = request.residual_sd**2 * (1 / np.array(size.level_units)).sum() / 4
    error = math.sqrt((per_plot + request.whole_plot_sd**2 * (term == "A")) * (1 / plots).sum())
    scale, mass = np.ones(1), np.ones(1)
    if size.blocks > 1 and plots.min() < 2 * size.blocks:
        df = total = size.blocks - 1.0
    else:
        own, share = plots - size.blocks, (1 / plots) / (1 / plots).sum()
        df, total = 1 / (share**2 / own).sum(), float(own.sum())
        if plots[0] != plots[1]:
            quantiles, mass = _nodes()
            first = special.betaincinv(own[0] / 2, own[1] / 2, quantiles)
            scale = np.sqrt(total * (first * share[0] / own[0] + (1 - first) * share[1] / own[1]))
    df = df if request.interval == "t" else math.inf
    critical = float(critical_value(df, request.alpha))
    mean_root = math.sqrt(2 / total) * math.exp(math.lgamma((total + 1) / 2) - math.lgamma(total / 2))
    effect = request.size(term)
    power = math.nan if math.isnan(effect) else float(_beyond(critical * scale, total, abs(effect) / error) @ mass)
    return Power(error, df, 2 * critical * error * mean_root * float(scale @ mass), min(power, 1.0))


def _latent_correlation(risk: float, sd: float) -> float:
    """Of a probit model in which whole plots' risks have this mean and standard deviation."""

    def excess(rho: float) -> float:
        return risk * (1 - risk) - 2 * special.owens_t(special.ndtri(risk), math.sqrt((1 - rho) / (1 + rho))) - sd**2

    return 0.0 if excess(0) >= 0 else 0.9999 if excess(0.9999) <= 0 else optimize.brentq(excess, 0, 0.9999)


def _simulate(request: Request, size: Size, wanted: tuple[str, ...]) -> dict[str, Power]:
    layout, counts, rng = size.layout, np.array(size.level_units), np.random.default_rng(request.seed)
    means = request.means()
    centres = means.reshape(request.levels)[layout.arm]
    rho = 0.0 if request.baseline_risk is None else _latent_correlation(means.mean(), request.whole_plot_sd)
    weights = np.array([_main_contrast(request, term) for term in wanted])
    every = [np.ones(levels) for levels in request.levels]
    sums = np.zeros((3, len(wanted)))
    step = max(1, _BATCH_VALUES // centres.size)
    for start in range(0, request.draws, step):
        shape = (min(step, request.draws - start), *centres.shape)
        plot = rng.normal(size=(*shape[:2], 1))
        if request.baseline_risk is None:
            cells = centres + request.whole_plot_sd * plot + request.residual_sd * rng.normal(size=shape) / counts**0.5
        else:
            risk = special.ndtr((special.ndtri(centres) + math.sqrt(rho) * plot) / math.sqrt(1 - rho))
            cells = rng.binomial(counts, risk) / counts
        fit = _replicates.fit(layout, cells, np.ones(size.plots))
        noise = 1e-12 * np.abs(cells).max()
        found = fit.contrast(weights).for_interval(request.interval).without_rounding(noise)
        half = found.half_width(request.alpha)
        rejected = (np.abs(found.estimate) > half) & (half > 0)
        for column, term in enumerate(wanted):
            if len(even_steps(request.levels, term)) > 1 and term in request.effects:
                test = term_test(fit, terms(2)[PAPER_TERMS.index(term)], every, noise)
                rejected[:, column] = test.p_value < request.alpha
        sums += (found.std_error**2).sum(0), 2 * half.sum(0), rejected.sum(0)
    variance, width, power = sums / request.draws
    return {
        term: Power(
            math.sqrt(variance[i]),
            float(found.df[i]),
            width[i],
            power[i] if term in request.effects else math.nan,
        )
        for i, term in enumerate(wanted)
    }


def detectable(request: Request, size: Size, term: str, target: float, error: float) -> float:
    """The smallest size of a term's largest contrast that reaches the target power; NaN if no risk allows it."""
    given = request.size(term)
    pattern = request.effects[term] / abs(given) if abs(given) > 0 else even_steps(request.levels, term)

    def scaled(effect: float) -> Request:
        return replace(request, effects={**request.effects, term: effect * pattern})

    def shortfall(effect: float) -> float:
        return power_of(scaled(effect), size, (term,))[term].power - target

    most = math.inf
    if request.baseline_risk is not None:
        without = scaled(0).means()
        most = room_for_effects(without, scaled(1).means() - without) if 0 < without.min() <= without.max() < 1 else 0
    if most <= 0 or error == 0:
        return math.nan
    if shortfall(0) >= 0:
        return 0.0
    high = min(4 * error, most)
    while shortfall(high) < 0:
        if high >= min(most, 1e6 * error):
            return math.nan
        high = min(2 * high, most)
    return float(optimize.brentq(shortfall, 0, high, xtol=error * (0.02 if request.simulated else 1e-9)))


def completely_randomized(request: Request, size: Size, term: str) -> tuple[float, float]:
    """The error and power had the same units been randomised one by one within blocks, by the F test."""
    total, means = size.plots * size.units, request.means()
    shared = request.whole_plot_sd**2 * (size.plots - size.blocks) * size.units / (total - size.blocks)
    own = request.residual_sd**2 if request.baseline_risk is None else means * (1 - means) - request.whole_plot_sd**2
    spreads = np.maximum(own + shared, 1e-12 * shared) / np.kron(size.arm_plots, size.level_units)
    error = math.sqrt(_main_contrast(request, term) ** 2 @ spreads)
    if term not in request.effects:
        return error, math.nan
    weights, effects = request.weights(term), request.effects[term]
    shift = effects @ np.linalg.solve((weights * spreads) @ weights.T, effects)
    df = total - len(means) - size.blocks + 1
    critical = special.fdtri(len(effects), df, 1 - request.alpha)
    power = request.alpha if shift == 0 else _noncentral_f_tail(critical, len(effects), df, float(shift))
    return error, float(power)
