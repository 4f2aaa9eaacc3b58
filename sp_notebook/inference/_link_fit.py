"""Randomisation-based ratios of rates and of odds (docs/models.md, "Counts and proportions").

The events and the totals are averaged over the factors outside a contrast, and only then is the link taken. So the
means are the observed ones. The variance is the delete-one-replicate jackknife on the link scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._contrasts import Term, centred_weights
from sp_notebook.inference._families import FEWEST_EVENTS, FEWEST_EVENTS_IN_TWO, Family
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Estimates, Test, critical_value, f_test
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations
from sp_notebook.inference._replicate_fit import RandomisationFit, ReplicateFit
from sp_notebook.inference._replicates import jackknife_scores
from sp_notebook.inference._tested_levels import Kept

_NONE_SEEN = math.log(3.689 / 0.5)  # from the ½ that stands for no event, up to the exact 95% limit for none
_USUAL_UNEVENNESS = 1.35  # the replicates may be worth this many times fewer before degrees of freedom are taken away


@dataclass(frozen=True, eq=False)
class _Margin:
    """Some contrasts, on the margin that is left when the factors which they all average over are pooled."""

    weights: Array  # (Q, M)
    links: Array  # (..., M)
    scores: Array  # (..., R, M)
    empty: Array  # (..., M): whether there was no event, or no failure
    sparse: Array  # (...,): whether the events are too few for an error
    unevenness: Array  # (..., M): the squared relative error of the events, less what chance gives
    df: Array  # (..., 1), of one mean
    counts: Array  # (..., M): the events in all, or the failures if those are fewer

    @property
    def df_share(self) -> Array:
        """(..., Q): when a few replicates hold most of the events, only they inform the error.

        n replicates with shares w of the events are worth 1 / Σw² equal ones, as in Kish's effective sample size.
        """
        squares = self.weights**2
        unevenness = np.minimum(ratio(self.unevenness @ squares.T, squares.sum(1)), 0.99)
        return np.minimum(_USUAL_UNEVENNESS * (1 - unevenness) / (1 + self.df * unevenness), 1)


@dataclass(frozen=True, eq=False)
class LinkFit(RandomisationFit):
    family: Family
    events: RandomisationFit
    totals: RandomisationFit
    rows: Array  # (T,)
    layout: Layout
    linearised: Callable[[], Fit]  # gives the fit of the link's first-order change about the overall rate
    noise: float = 1e-12

    @property
    def plain(self) -> ReplicateFit:
        return self.events.plain

    @property
    def usable(self) -> Array:
        return self.events.usable

    @property
    def known(self) -> Array:
        return self.events.known

    @cached_property
    def means(self) -> Array:  # type: ignore[override]
        return self._margin(np.eye(len(self.rows))).links

    def estimable(self, weights: Array) -> Array:
        return self.events.estimable(weights)

    @cached_property
    def of_slopes(self) -> Fit:  # type: ignore[override]
        return self.linearised()

    @property
    def fewest_events(self) -> int:
        """How many events, and failures, the means of a contrast must average for it to have an error."""
        plots = self.layout.plots.sum(1)
        return FEWEST_EVENTS_IN_TWO if plots[plots > 0].mean() < 2.5 else FEWEST_EVENTS

    def is_sparse(self, weights: Array) -> Array:
        """(...,): whether the means that these contrasts compare have too few events, on average, for an error."""
        return self._margin(weights).sparse

    def df(self, weights: Array) -> Array:
        return self.events.df(weights)

    def _by_margin(self, weights: Array, find: Callable[[_Margin], Array]) -> Array:
        """Something with a last axis for the contrasts, found together for those that pool the same factors."""
        kinds = np.hstack(_pooled_levels(weights.reshape(len(weights), *self.shape)))
        kind = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        parts = [find(self._margin(weights[kind == own])) for own in range(kind.max() + 1)]
        return np.concatenate(parts, axis=-1)[..., np.argsort(np.argsort(kind, kind="stable"))]

    def values(self, weights: Array) -> Array:
        return self._by_margin(weights, lambda margin: margin.links @ margin.weights.T)

    def contrast_scores(self, weights: Array) -> Array:
        return self._by_margin(weights, lambda margin: margin.scores @ margin.weights.T)

    def contrast(self, weights: Array) -> Estimates:
        """A mean with no event never varies, so it adds the variance that takes its interval to the exact limit."""

        def parts(margin: _Margin) -> Array:
            variance = np.where(margin.sparse[..., None], np.nan, ((margin.scores @ margin.weights.T) ** 2).sum(-2))
            empty = margin.empty @ margin.weights.T**2
            return np.array([margin.links @ margin.weights.T, variance, empty, margin.df_share])

        estimate, variance, empty, share = self._by_margin(weights, parts)
        df = np.where(np.isnan(variance), np.nan, self.events.contrast(weights).df)
        df = np.maximum(df * share, np.minimum(df, 1))
        error = np.sqrt(variance + empty * (_NONE_SEEN / critical_value(df, 0.05)) ** 2)
        return Estimates(np.where(self.estimable(weights), estimate, np.nan), error, df)

    def covariance(self, weights: Array) -> Array:
        """With the variance that `contrast` gives a mean with no event."""
        return super().covariance(weights) + self._unseen_covariance(weights)

    def _unseen_covariance(self, weights: Array) -> Array:
        margin = self._margin(weights)
        size = _NONE_SEEN / critical_value(self.df(weights).min(-1), 0.05)
        return (margin.weights * (margin.empty * size[..., None] ** 2)[..., None, :]) @ margin.weights.T

    def test(self, weights: Array) -> Test:
        if len(weights) == 1:
            return self._t_test(weights)
        basis = np.linalg.qr(weights.T)[0].T
        margin = self._margin(weights, basis)
        scores = np.where(margin.sparse[..., None, None], 0.0, margin.scores @ margin.weights.T)
        found = replace(self.plain, noise=self.noise).scored_test(basis, margin.links @ margin.weights.T, scores)
        # A mean of very few events can seem steadier than chance allows, so the trace is given the difference.
        chance = (margin.counts < FEWEST_EVENTS) / (np.maximum(margin.counts, 0) + 2)  # about that of its link
        lacking = np.maximum(chance - (margin.scores**2).sum(-2), 0) @ (margin.weights**2).sum(0)
        trace = (scores**2).sum((-1, -2))
        return f_test(
            found.statistic * ratio(trace, trace + lacking), found.df_num, found.df_den * self.events.df_share(basis)
        )

    def statistic(self, term: Term, kept: Kept) -> Array:
        margin = self._margin(centred_weights(self.shape, term, kept))
        signal = ((margin.links @ margin.weights.T) ** 2).sum(-1)
        trace = ((margin.scores @ margin.weights.T) ** 2).sum((-1, -2))
        return np.where(signal > self.noise**2, ratio(signal, np.where(trace > self.noise**2, trace, 0), np.inf), 0.0)

    @cached_property
    def _left_out(self) -> Array:
        """(2, ..., 1 + R, T): the treatments' mean events and totals, then the same without each replicate in turn."""
        rest, each = np.sqrt(1 - self.plain.groups.h)[..., None], []
        for own in (self.events, self.totals):
            means, scores = own.means[..., None, :], own.contrast_scores(np.eye(len(self.rows)))
            each.append(np.concatenate([means, means - ratio(scores, rest)], axis=-2))
        return np.stack(np.broadcast_arrays(*each))

    def _margin(self, weights: Array, basis: Array | None = None) -> _Margin:
        """The `weights` say which factors are pooled. A `basis` of them is then returned in their place."""
        pool, first = _pooling(weights.reshape(len(weights), *self.shape))
        pooled = first.sum()
        rows, share = np.maximum(pool(self.rows), 1), self.plain.groups.h
        events, totals = pool(self._left_out) / pooled
        remaining = np.concatenate([np.ones_like(share[..., :1]), np.maximum(1 - share, 1e-9)], axis=-1)
        half = 0.5 / (rows * remaining[..., None])
        totals = np.maximum(totals, 2 * half) if self.family.bounded else np.where(totals > 0, totals, 1.0)
        kept = np.clip(events, half, totals - half if self.family.bounded else np.inf)
        links = self.family.link(kept / totals)
        seen, tried = (np.where(self.known, own[..., 0, :], 0) @ self.rows for own in self._left_out)
        fewer = np.minimum(seen, tried - seen) if self.family.bounded else seen
        rarer = events
        if self.family.bounded:
            rarer = np.where(2 * events[..., :1, :] > totals[..., :1, :], totals - events, events)
        errors = (jackknife_scores(rarer[..., 1:, :], share, self.plain.groups.bounds) ** 2).sum(-2)
        return _Margin(
            pool(weights if basis is None else basis),
            links[..., 0, :],
            jackknife_scores(links[..., 1:, :], share, self.plain.groups.bounds),
            np.abs(kept - events)[..., 0, :] > half[..., 0, :] / 2,
            np.asarray(fewer * pooled / np.count_nonzero(self.rows) < self.fewest_events - 1e-9),
            np.maximum(ratio(errors - rarer[..., 0, :] / rows, rarer[..., 0, :] ** 2), 0),
            np.nan_to_num(self.df(first[None])),
            rarer[..., 0, :] * rows,
        )


def _pooled_levels(weights: Array) -> list[Array]:
    """For each factor, (Q, levels): the levels that a contrast averages over; none if it tells any of them apart.

    `weights` has an axis for the contrasts and one for each factor.
    """
    found = []
    for axis in range(1, weights.ndim):
        by_level = np.moveaxis(weights, axis, 1).reshape(len(weights), weights.shape[axis], -1)
        used, size = np.asarray(by_level.any(2)), np.abs(by_level).max((1, 2))
        first = by_level[np.arange(len(weights)), used.argmax(1)]
        alike = np.abs((by_level - first[:, None]) * used[..., None]).max((1, 2)) <= 1e-12 * size
        found.append(used & (alike & (used.sum(1) > 1))[:, None])
    return found


def _pooling(weights: Array) -> tuple[Callable[[Array], Array], Array]:
    """A function that sums (..., T) over what all the contrasts average over, and (T,) which the first sum holds."""
    shape = weights.shape[1:]
    each = enumerate(_pooled_levels(weights), -len(shape))
    masks = {axis: used[0] for axis, used in each if used.any() and (used == used[0]).all()}

    def pool(values: Array) -> Array:
        grid = values.reshape(*values.shape[:-1], *shape)
        for axis, used in masks.items():
            grid = grid.compress(used, axis).sum(axis, keepdims=True)
        return grid.reshape(*values.shape[:-1], -1)

    parts = (masks.get(axis, np.arange(size) == 0) for axis, size in enumerate(shape, -len(shape)))
    return pool, reduce(np.kron, parts, np.ones(1))


def fit(layout: Layout, family: Family, linear: Callable[[Observations], Fit], data: Observations) -> LinkFit:
    """`linear` fits the events, and then the totals, as it would any outcome."""
    assert data.totals is not None
    events, totals = (
        linear(replace(data, means=own, noise=0.0)) for own in np.broadcast_arrays(data.means, data.totals)
    )
    assert isinstance(events, RandomisationFit) and isinstance(totals, RandomisationFit)

    def linearised() -> Fit:
        assert data.totals is not None
        rate = data.means.sum() / data.totals.sum()
        weight = data.totals.mean() * family.variance(rate)
        return linear(replace(data, means=ratio(data.means - rate * data.totals, weight), noise=0.0))

    counts = layout.table(np.atleast_2d(data.counts)[0].astype(float))
    return LinkFit(family, events, totals, layout.arm_totals(counts).ravel(), layout, linearised)
