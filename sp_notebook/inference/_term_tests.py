"""The ANOVA-type statistic for a whole term (docs/methods.md, "Tests of a term")."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import special

from sp_notebook.inference import _neyman
from sp_notebook.inference._contrasts import Term, crossed, project
from sp_notebook.inference._layout import Array, ratio
from sp_notebook.inference._replicates import Fit


def testable_levels(usable: Array, shape: Sequence[int]) -> list[Array]:
    """For each factor a 0/1 mask of levels, chosen so that all their treatments are `usable` (T,)."""
    bad = ~usable.reshape(shape)
    kept = [np.ones(levels) for levels in shape]
    while bad.any():
        axes = range(len(shape))
        # Drop the level that clears the most bad treatments for the share of the design it costs.
        gains = [bad.sum(tuple(a for a in axes if a != axis)) * (kept[axis].sum() - 1) for axis in axes]
        axis = max(axes, key=lambda a: (kept[a].sum() > 2, gains[a].max()))
        if gains[axis].max() == 0:
            return [np.zeros(levels) for levels in shape]
        level = int(gains[axis].argmax())
        kept[axis][level] = 0
        np.moveaxis(bad, axis, 0)[level] = False
    return kept


def _split(fit: Fit, term: Term, kept: Sequence[Array]) -> tuple[Array, Array]:
    """The projection factors as (between parts) ⊗ (inside a part): the first, and the projected scores."""
    shape = fit.layout.shape
    outer = 0 if fit.layout.by_block else len(fit.layout.whole_shape)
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


def _gram_norm(scores: Array) -> Array:
    """‖E′E‖², through the smaller of E′E and EE′."""
    flipped = scores.swapaxes(-1, -2)
    gram = flipped @ scores if scores.shape[-1] < scores.shape[-2] else scores @ flipped
    return (gram**2).sum((-1, -2))


def term_test(fit: Fit, term: Term, kept: Sequence[Array], noise: float) -> dict[str, Array]:
    """The statistic, its two degrees of freedom and its p-value; NaN without spread."""
    signal, trace, between, scores = _ratio(fit, term, kept, noise)
    # The degrees of freedom are ratios of fourth powers, which overflow unless scaled first.
    scores = scores * ratio(1.0, np.sqrt(trace))[..., None, None]
    if len(between) == 1:
        total = _gram_norm(scores)
    else:
        pieces = [scores[..., start:stop, :] for start, stop in pairwise(fit.part_bounds)]
        grams = np.stack([piece.swapaxes(-1, -2) @ piece for piece in pieces], axis=-3)
        grams = grams.reshape(*grams.shape[:-2], -1)
        total = (grams * (between**2 @ grams)).sum((-1, -2))
    own = np.stack([_gram_norm(scores[..., a:b, :]) for a, b in pairwise(fit.strata.bounds)], axis=-1)
    df = _neyman.stratum_df(fit.strata) * fit.thinning(crossed(fit.layout.shape, {}, kept) > 0)[1][0]
    df_num = ratio(1.0, total, np.nan)
    df_den = ratio(1.0, ratio(own * np.diag(between)[fit.stratum_part] ** 2, df).sum(-1), np.nan)
    value = ratio(signal, trace, np.nan)
    return {
        "statistic": value,
        "df_num": df_num,
        "df_den": df_den,
        "p_value": special.fdtrc(df_num, df_den, value),
    }
