"""The ANOVA-type statistic for a whole term (docs/methods.md, "Tests of a term")."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from sp_notebook.inference import _neyman
from sp_notebook.inference._contrasts import Term, effect_weights, project
from sp_notebook.inference._intervals import Test, f_test, t_test
from sp_notebook.inference._layout import Array, ratio
from sp_notebook.inference._replicates import Fit
from sp_notebook.inference._tested_levels import contrast_count


def _outer_axes(fit: Fit) -> int:
    """How many of the factors differ between parts, not inside them."""
    return fit.layout.site_axes if fit.layout.by_block else len(fit.layout.whole_shape)


def _split(fit: Fit, term: Term, kept: Sequence[Array]) -> tuple[Array, Array]:
    """The projection factors as (between parts) ⊗ (inside a part): the first, and the projected scores."""
    shape, outer = fit.layout.shape, _outer_axes(fit)
    between: Array = reduce(
        np.kron,
        [project(np.eye(shape[a]), [shape[a]], [0] if a in term else [], [kept[a]]) for a in range(outer)],
        np.ones((1, 1)),
    )
    return between, project(fit.scores, shape[outer:], [axis - outer for axis in term], kept[outer:])


def _ratio(fit: Fit, term: Term, kept: Sequence[Array], noise: float) -> tuple[Array, Array, Array, Array]:
    between, scores = _split(fit, term, kept)
    diagonal = np.repeat(np.diag(between), np.diff(fit.part_bounds))
    trace = np.einsum("...rp,...rp->...r", scores, scores) @ diagonal
    signal = (project(fit.means, fit.layout.shape, term, kept) ** 2).sum(-1)
    floor = noise**2 * fit.means.shape[-1]
    return np.where(signal > floor, signal, 0.0), np.where(trace > floor, trace, 0.0), between, scores


def statistic(fit: Fit, term: Term, kept: Sequence[Array], noise: float) -> Array:
    """F = Ŷ′TŶ / tr(TV): infinite for a difference with no spread, zero for no difference."""
    signal, trace, _, _ = _ratio(fit, term, kept, noise)
    return np.where(signal > 0, ratio(signal, trace, np.inf), 0.0)


def gram_norm(scores: Array) -> Array:
    """‖E′E‖², through the smaller of E′E and EE′."""
    flipped = scores.swapaxes(-1, -2)
    gram = flipped @ scores if scores.shape[-1] < scores.shape[-2] else scores @ flipped
    return (gram**2).sum((-1, -2))


def unbiased_traces(trace: Array, trace_of_square: Array, nu: Array, d: float) -> tuple[Array, Array]:
    """Estimates of tr Σ² and (tr Σ)², from tr S and tr S² of a d × d covariance S on ν degrees of freedom.

    With ν = 1 the two cannot be told apart, so Σ is taken to be spherical. The unbiased estimates grow wild as
    ν falls towards 1, so between 2 and 1 they give way to those.
    """
    c, spherical = ratio(nu, (nu + 2) * np.maximum(nu - 1, 1)), np.clip(2 - nu, 0, 1) * trace**2 / (d + 2)
    c = c * (nu > 1 + 1e-9)
    q = c * (nu * trace_of_square - trace**2)
    t = c * ((nu + 1) * trace**2 - 2 * trace_of_square)
    return q + spherical, t + d * spherical


def term_test(fit: Fit, term: Term, kept: Sequence[Array], noise: float, interval: str = "t") -> Test:
    """A term of one contrast gets that contrast's test. NaN without spread.

    With more, gaps take no degrees of freedom away: the jackknife already makes the test cautious, and doing both
    brings its level below 1%.
    """
    contrasts = contrast_count(kept, term)
    if contrasts == 1:
        weights = effect_weights(fit.layout.shape, [0] * len(kept), term, kept)
        return t_test(fit.contrast(weights).for_interval(interval).without_rounding(noise * np.abs(weights).sum()))
    signal, trace, between, scores = _ratio(fit, term, kept, noise)
    # The degrees of freedom are ratios of fourth powers, which overflow unless scaled so that tr(TV) = 1.
    scores = scores * ratio(1.0, np.sqrt(trace))[..., None, None]
    w = np.diag(between)[fit.stratum_part]
    traces = w * fit.strata.total(np.einsum("...rp,...rp->...r", scores, scores))
    squares = w**2 * np.stack([gram_norm(scores[..., a:b, :]) for a, b in pairwise(fit.strata.bounds)], axis=-1)
    d = math.prod(kept[axis].sum() - 1 for axis in term if axis >= _outer_axes(fit))
    nu = _neyman.stratum_df(fit.strata)
    q, t = unbiased_traces(traces, squares, nu, d)
    # Strata are independent, so products of two of them are unbiased as they stand.
    total = t.sum(-1) + 1 - (traces**2).sum(-1)
    df_num = ratio(total, q.sum(-1) + _trace_of_square(fit, between, scores) - squares.sum(-1), np.inf)
    df_den = ratio(total, ratio(q, nu).sum(-1), np.inf)
    bounds = np.where(w > 0, nu, np.inf).min(-1), d * (nu * (w > 0)).sum(-1)
    blank = np.where(trace > 0, 0.0, np.nan)
    return f_test(ratio(signal, trace, np.nan), np.clip(df_num, 1, contrasts) + blank, np.clip(df_den, *bounds) + blank)


def _trace_of_square(fit: Fit, between: Array, scores: Array) -> Array:
    """tr(TVTV)."""
    if len(between) == 1:
        return gram_norm(scores)
    pieces = [scores[..., start:stop, :] for start, stop in pairwise(fit.part_bounds)]
    grams = np.stack([piece.swapaxes(-1, -2) @ piece for piece in pieces], axis=-3)
    grams = grams.reshape(*grams.shape[:-2], -1)
    return (grams * (between**2 @ grams)).sum((-1, -2))
