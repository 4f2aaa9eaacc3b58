"""Power by drawing experiments and analysing each as `analyze` would."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.planning._assumptions import Assumptions
from sp_notebook.planning._planned_design import RESIDUAL, Size

_BATCH_VALUES = 400_000


@dataclass(frozen=True)
class Power:
    """Of one term. The error and the width are those of its largest contrast."""

    std_error: float
    df: float
    width: float
    power: float


def _latent_correlation(risk: float, sd: float) -> float:
    """Of a probit model in which whole plots' risks have this mean and standard deviation."""

    def excess(rho: float) -> float:
        return risk * (1 - risk) - 2 * special.owens_t(special.ndtri(risk), math.sqrt((1 - rho) / (1 + rho))) - sd**2

    if excess(0) >= 0:
        return 0.0
    return 0.9999 if excess(0.9999) <= 0 else scipy.optimize.brentq(excess, 0, 0.9999)


def _experiments(assumed: Assumptions, size: Size) -> Iterator[Observations]:
    """In batches. Every call draws the same noise, so power changes smoothly with the effects."""
    structure, counts, means = size.structure, np.array(size.level_units), assumed.means()
    centres, sd = means.reshape(-1, len(counts))[size.layout.arm], assumed.spreads[RESIDUAL]
    rho = 0.0 if assumed.baseline_risk is None else _latent_correlation(means.mean(), assumed.shared_sd)
    rng, inside = np.random.default_rng(assumed.seed), np.random.default_rng([assumed.seed, 1])
    model_based, sites = assumed.method.model_based, size.scheme.sites
    values = sites * centres.size  # that a fit holds for each experiment
    if model_based and not size.balanced:
        values += len(means) ** 2
    step = max(1, _BATCH_VALUES // values)
    for start in range(0, assumed.draws, step):
        shape = (sites * min(step, assumed.draws - start), *centres.shape)
        shared = np.zeros(shape)
        for name, unit in zip(structure.names, structure.units, strict=False):
            shared += assumed.spreads[name] * rng.normal(size=(shape[0], unit.max() + 1))[:, unit].reshape(shape)
        if assumed.baseline_risk is None:
            cells = centres + shared + sd * rng.normal(size=shape) / counts**0.5
            squares = inside.gamma((counts - 1) / 2, 2 * sd**2, shape if model_based else None)
        else:
            latent = special.ndtri(centres) + math.sqrt(rho) * shared / (assumed.shared_sd or 1)
            cells = rng.binomial(counts, special.ndtr(latent / math.sqrt(1 - rho))) / counts
            squares = counts * cells * (1 - cells)
        joined = (-1, sites * centres.size)
        squares = np.broadcast_to(squares, shape).reshape(joined)
        rows = np.tile(counts, sites * size.plots)
        yield Observations(cells.reshape(joined), rows, squares, noise=1e-12 * np.abs(cells).max())


def simulate(assumed: Assumptions, size: Size, wanted: Sequence[str]) -> dict[str, Power]:
    """The power and precision of the `wanted` terms."""
    weights = size.over_sites(np.array([assumed.main_contrast(term) for term in wanted]))
    tested = {term: size.among_sites(size.scheme.terms[term]) for term in wanted if term in assumed.effects}
    sums, rejected = np.zeros((3, len(wanted))), np.zeros(len(tested))
    solver = prepare(Model(assumed.method.errors, *size.at_all_sites, interval=assumed.interval))
    for data in _experiments(assumed, size):
        fit = solver.fit(data)
        found = fit.contrast(weights).without_rounding(data.noise)
        tests = [fit.term_test(term, [np.ones(levels) for levels in fit.shape]) for term in tested.values()]
        parts = np.broadcast_arrays(found.std_error**2, found.df, 2 * found.half_width(assumed.alpha))
        sums += np.nansum(parts, 1)
        rejected += [(test.p_value < assumed.alpha).sum() for test in tests]
    power = dict(zip(tested, rejected / assumed.draws, strict=True))
    return {
        term: Power(math.sqrt(variance), df, width, power.get(term, math.nan))
        for term, (variance, df, width) in zip(wanted, sums.T / assumed.draws, strict=True)
    }
