"""The power of the analysis that `analyze` runs: in closed form where there is one, else by simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import scipy  # loads stats and optimize, which are slow, on first use
from scipy import special

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook.design._stages import SUB, WHOLE
from sp_notebook.inference._intervals import critical_value
from sp_notebook.planning._assumptions import Assumptions, even_steps, room_for_effects
from sp_notebook.planning._planned_design import RESIDUAL, Size
from sp_notebook.planning._simulation import Power, simulate

_MOST_CELLS = 200_000
_MOST_SIMULATED_CELLS = 10_000
MOST_UNBALANCED_TREATMENTS = 48


def simulated(assumed: Assumptions, size: Size) -> bool:
    """Whether the power has to be simulated, for want of a closed form."""
    if assumed.method.model_based:
        exact = size.balanced or size.scheme.plain is not None
    else:  # the paper's 2 × 2 split-plot
        exact = size.scheme.stages == (WHOLE, SUB) and size.scheme.levels == (2, 2) and size.scheme.sites == 1
    return assumed.baseline_risk is not None or not exact


def most_plots(assumed: Assumptions, size: Size) -> int:
    """The most whole plots for which the power of such a design can be worked out in good time. It may be 0."""
    searched = assumed.method.model_based and not size.balanced and simulated(assumed, size)
    if searched and math.prod(size.scheme.levels) > MOST_UNBALANCED_TREATMENTS:
        return 0
    cells = _MOST_SIMULATED_CELLS if simulated(assumed, size) else _MOST_CELLS
    return min(cells // (size.scheme.subs * size.scheme.sites), _limits.PLANNED_WHOLE_PLOTS)


def power_of(assumed: Assumptions, size: Size, wanted: Sequence[str] = ()) -> dict[str, Power]:
    """The power and precision of every term, unless some are `wanted`."""
    wanted = wanted or [*size.scheme.terms]
    if simulated(assumed, size):
        return simulate(assumed, size, wanted)
    closed_form = _textbook if assumed.method.model_based else _two_levels
    return {term: closed_form(assumed, size, term) for term in wanted}


@cache
def _nodes() -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(64)
    return (points + 1) / 2, weights / 2


def t_power(critical: Array | float, df: float, shift: float) -> Array:
    """P(|T| > critical) for a noncentral t, through its square."""
    if shift == 0:
        return 2 * special.stdtr(df, -critical)
    return _noncentral_f_tail(np.square(critical), 1, df, shift**2)


def _noncentral_f_tail(critical: Array | float, df_num: float, df_den: float, shift: float) -> Array:
    with np.errstate(all="ignore"):  # scipy overflows on the way to a power of 1
        return np.nan_to_num(scipy.stats.ncf.sf(critical, df_num, df_den, min(shift, 1e8)), nan=1.0)


def _mean_root(df: float) -> float:
    """The mean of an estimated standard deviation, over the true one."""
    return math.sqrt(2 / df) * math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2))


def _two_levels(assumed: Assumptions, size: Size, term: str) -> Power:
    """The variance estimate is a sum of one scaled χ² for each arm: a χ² times a function of a beta variable."""
    plots = np.array(size.arm_plots)
    per_plot = assumed.spreads[RESIDUAL] ** 2 * (1 / np.array(size.level_units)).sum() / 4
    if term == "A":
        per_plot += assumed.shared_sd**2
    error = math.sqrt(per_plot * (1 / plots).sum())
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
    df = df if assumed.interval == "t" else math.inf
    critical = float(critical_value(df, assumed.alpha))
    effect = assumed.size(term)
    power = math.nan if math.isnan(effect) else float(t_power(critical * scale, total, abs(effect) / error) @ mass)
    return Power(error, df, 2 * critical * error * _mean_root(total) * float(scale @ mass), min(power, 1.0))


def _f_test(assumed: Assumptions, term: str, variances: Array | float, df: float) -> Power:
    """For a term that varies as if the treatment means were independent, with these variances and df at each site."""
    variances, df = variances / assumed.scheme.sites, df * assumed.scheme.sites
    error, power = math.sqrt((assumed.main_contrast(term) ** 2 * variances).sum()), math.nan
    if term in assumed.effects:
        weights, effects = assumed.weights(term), assumed.effects[term]
        shift = float(effects @ np.linalg.solve((weights * variances) @ weights.T, effects))
        critical = special.fdtri(len(effects), df, 1 - assumed.alpha)
        power = assumed.alpha if shift == 0 else float(_noncentral_f_tail(critical, len(effects), df, shift))
    return Power(error, df, 2 * float(critical_value(df, assumed.alpha)) * error * _mean_root(df), power)


def _variances(assumed: Assumptions, size: Size) -> Array:
    return np.array([assumed.spreads[name] ** 2 for name in size.structure.names])


def _textbook(assumed: Assumptions, size: Size, term: str) -> Power:
    """A stratum's expected mean square holds the variance of each unit inside it, times that unit's size."""
    structure = size.structure
    stratum = structure.stratum(size.scheme.terms[term])
    mean_square = structure.inside[stratum] @ (structure.sizes * _variances(assumed, size))
    replication = np.kron(size.arm_plots, size.level_units)
    return _f_test(assumed, term, mean_square / replication, float(structure.error_df[stratum]))


def detectable(assumed: Assumptions, size: Size, term: str, target: float, error: float) -> float:
    """The smallest size of a term's largest contrast that reaches the target power; NaN if no risk allows it."""
    given = assumed.size(term)
    pattern = assumed.effects[term] / abs(given) if abs(given) > 0 else even_steps(assumed.scheme, term)

    def scaled(effect: float) -> Assumptions:
        return replace(assumed, effects={**assumed.effects, term: effect * pattern})

    def shortfall(effect: float) -> float:
        return power_of(scaled(effect), size, (term,))[term].power - target

    most = math.inf
    if assumed.baseline_risk is not None:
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
    return float(scipy.optimize.brentq(shortfall, 0, high, xtol=error * (0.02 if simulated(assumed, size) else 1e-9)))


def completely_randomized(assumed: Assumptions, size: Size, term: str) -> Power:
    """The power of the F test, had the same units been randomised one by one within blocks."""
    if size.scheme.plain:  # they were, so there is nothing to compare
        return Power(math.nan, math.nan, math.nan, math.nan)
    total, means, sizes = size.plots * size.units, assumed.means(), size.structure.sizes
    parts = _variances(assumed, size) * (total - size.blocks * sizes) / (total - size.blocks)
    shared = parts[:-1].sum()
    own = parts[-1] if assumed.baseline_risk is None else means * (1 - means) - assumed.shared_sd**2
    variances = np.maximum(own + shared, 1e-12 * shared) / np.kron(size.arm_plots, size.level_units)
    return _f_test(assumed, term, variances, total - len(means) - size.blocks + 1)
