"""The degrees of freedom of the ANOVA-type statistic F = Ŷ′TŶ / tr(TV) (docs/methods.md, "Tests of a term")."""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array, ratio


def gram_norm(scores: Array) -> Array:
    """‖E′E‖², through the smaller of E′E and EE′."""
    flipped = scores.swapaxes(-1, -2)
    gram = flipped @ scores if scores.shape[-1] < scores.shape[-2] else scores @ flipped
    return (gram**2).sum((-1, -2))


def unbiased_traces(trace: Array, trace_of_square: Array, nu: Array, d: Array | float) -> tuple[Array, Array]:
    """Estimates of tr Σ² and (tr Σ)², from tr S and tr S² of a d × d covariance S on ν degrees of freedom.

    With ν = 1 the two cannot be told apart, so Σ is taken to be spherical. The unbiased estimates grow wild as
    ν falls towards 1, so between 2 and 1 they give way to those.
    """
    c, spherical = ratio(nu, (nu + 2) * np.maximum(nu - 1, 1)), np.clip(2 - nu, 0, 1) * trace**2 / (d + 2)
    c = c * (nu > 1 + 1e-9)
    q = c * (nu * trace_of_square - trace**2)
    t = c * ((nu + 1) * trace**2 - 2 * trace_of_square)
    return q + spherical, t + d * spherical


def degrees_of_freedom(
    traces: Array, squares: Array, square_of_sum: Array, nu: Array, d: Array, contrasts: int
) -> tuple[Array, Array]:
    """The numerator's and the denominator's degrees of freedom, where TV is scaled to a trace of 1.

    Each group of replicates adds a part S to TV. Along their last axis, `traces` holds tr S, `squares` tr S², `nu` the
    group's degrees of freedom and `d` how many contrasts it bears on. `square_of_sum` is tr(TVTV).
    """
    q, t = unbiased_traces(traces, squares, nu, d)
    # The groups are independent, so products of two of them are unbiased as they stand.
    total = t.sum(-1) + 1 - (traces**2).sum(-1)
    df_num = ratio(total, q.sum(-1) + square_of_sum - squares.sum(-1), np.inf)
    df_den = ratio(total, ratio(q, nu).sum(-1), np.inf)
    return np.clip(df_num, 1, contrasts), np.clip(df_den, np.where(d > 0, nu, np.inf).min(-1), (d * nu).sum(-1))
