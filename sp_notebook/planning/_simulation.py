"""Power by drawing experiments and analysing each as `analyze` would."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from sp_notebook.inference import _classical, _reml_proportional, _replicates
from sp_notebook.inference._balanced import Balanced
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates, Test
from sp_notebook.inference._layout import Array, Cells
from sp_notebook.inference._term_tests import term_test
from sp_notebook.planning._request import Request
from sp_notebook.planning._size import RESIDUAL, Size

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

    return 0.0 if excess(0) >= 0 else 0.9999 if excess(0.9999) <= 0 else scipy.optimize.brentq(excess, 0, 0.9999)


def _experiments(request: Request, size: Size) -> Iterator[Cells]:
    """In batches. Every call draws the same noise, so power changes smoothly with the effects."""
    structure, counts, means = size.structure, np.array(size.level_units), request.means()
    centres, sd = means.reshape(-1, len(counts))[size.layout.arm], request.spreads[RESIDUAL]
    rho = 0.0 if request.baseline_risk is None else _latent_correlation(means.mean(), request.shared_sd)
    rng, inside = np.random.default_rng(request.seed), np.random.default_rng([request.seed, 1])
    classical = request.method == "classical"
    sites = size.scheme.sites
    step = max(1, _BATCH_VALUES // (sites * centres.size + len(means) ** 2 * (classical and not size.balanced)))
    for start in range(0, request.draws, step):
        shape = (sites * min(step, request.draws - start), *centres.shape)
        shared = np.zeros(shape)
        for name, unit in zip(structure.names, structure.units, strict=False):
            shared += request.spreads[name] * rng.normal(size=(shape[0], unit.max() + 1))[:, unit].reshape(shape)
        if request.baseline_risk is None:
            cells = centres + shared + sd * rng.normal(size=shape) / counts**0.5
            squares = inside.gamma((counts - 1) / 2, 2 * sd**2, shape if classical else None)
        else:
            latent = special.ndtri(centres) + math.sqrt(rho) * shared / (request.shared_sd or 1)
            cells = rng.binomial(counts, special.ndtr(latent / math.sqrt(1 - rho))) / counts
            squares = counts * cells * (1 - cells)
        joined = (-1, sites * size.plots, len(counts))
        squares = np.broadcast_to(squares, shape).reshape(joined)
        yield Cells(cells.reshape(joined), np.tile(counts, (joined[1], 1)), squares)


def _analysed(
    request: Request, size: Size, cells: Cells, weights: Array, terms: Sequence[Term]
) -> tuple[Estimates, list[Test]]:
    (layout, structure), weights = size.at_all_sites, size.over_sites(weights)
    noise, levels, terms = 1e-12 * np.abs(cells.means).max(), layout.shape, [*map(size.among_sites, terms)]
    if request.method == "neyman":
        fit, every = _replicates.fit(layout, cells.means, np.ones(len(layout.arm))), [np.ones(n) for n in levels]
        tests = [term_test(fit, term, every, noise, request.interval) for term in terms]
        return fit.contrast(weights).for_interval(request.interval).without_rounding(noise), tests
    model = (
        Balanced(structure).fit(cells.means.reshape(len(cells.means), -1), cells.squares.sum((1, 2)), noise)
        if size.balanced
        else _reml_proportional.fit(layout, cells)
    )
    return model.contrast(weights), [_classical.test(model, levels, term) for term in terms]


def simulate(request: Request, size: Size, wanted: Sequence[str]) -> dict[str, Power]:
    weights = np.array([request.main_contrast(term) for term in wanted])
    tested = {term: size.scheme.terms[term] for term in wanted if term in request.effects}
    sums, rejected = np.zeros((3, len(wanted))), np.zeros(len(tested))
    for cells in _experiments(request, size):
        found, tests = _analysed(request, size, cells, weights, [*tested.values()])
        parts = np.broadcast_arrays(found.std_error**2, found.df, 2 * found.half_width(request.alpha))
        sums += np.nansum(parts, 1)
        rejected += [(test.p_value < request.alpha).sum() for test in tests]
    power = dict(zip(tested, rejected / request.draws, strict=True))
    return {
        term: Power(math.sqrt(variance), df, width, power.get(term, math.nan))
        for term, (variance, df, width) in zip(wanted, sums.T / request.draws, strict=True)
    }
