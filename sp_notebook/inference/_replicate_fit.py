"""The randomisation-based fit: treatment means, and each replicate's part in their covariance."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference import _neyman
from sp_notebook.inference._contrasts import Term, effect_weights, project
from sp_notebook.inference._fit import Fit, in_pieces
from sp_notebook.inference._intervals import Estimates, Test, f_test, satterthwaite, t_test
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._neyman import ReplicateGroups
from sp_notebook.inference._term_tests import degrees_of_freedom, gram_norm
from sp_notebook.inference._tested_levels import Kept, contrast_count

_MANY_PAIRS = 500  # fewer are as quickly taken as plain contrasts


class RandomisationFit(Fit):
    """A fit whose variances are sums of squared scores, one for each replicate, and whose tests are ANOVA-type."""

    layout: Layout
    noise: float  # the rounding error to expect in a mean

    @property
    def shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return self.layout.shape

    @property
    @abstractmethod
    def plain(self) -> ReplicateFit:
        """The usual estimator with t intervals, of the cell means less what any covariates explain."""

    @abstractmethod
    def statistic(self, term: Term, kept: Kept) -> Array:
        """F = Ŷ′TŶ / tr(TV), with T the projection on the term."""

    @abstractmethod
    def df(self, weights: Array) -> Array:
        """The degrees of freedom of each contrast, had the design no gaps."""

    @abstractmethod
    def contrast_scores(self, weights: Array) -> Array:
        """(..., R, Q): each replicate's score for each contrast, in the order of `plain.groups`."""

    def covariance(self, weights: Array) -> Array:
        scores = self.contrast_scores(weights)
        return scores.swapaxes(-1, -2) @ scores

    def df_share(self, basis: Array) -> Array | float:
        """The share of the plain test's degrees of freedom that any slopes leave to these orthonormal contrasts."""
        return 1.0

    def _t_test(self, weights: Array) -> Test:
        return t_test(self.contrast(weights).without_rounding(self.noise * np.abs(weights).sum()))


@dataclass(frozen=True, eq=False)
class ReplicateFit(RandomisationFit):
    """R replicates fall into S independent groups, and groups into *parts*: the arms, or the sites (often one) when
    blocks are the replicates. A replicate bears on the P treatments of its part only."""

    layout: Layout
    means: Array  # (..., T), zero where not `known`
    scores: Array  # (..., R, P): a contrast's variance is the sum of its squared scores
    groups: ReplicateGroups
    part_bounds: Array  # (parts + 1,)
    support: Array  # (S, P), how many replicates observe each treatment
    has_mean: Array  # (T,), whether the mean can be estimated
    has_variance: Array  # (T,), whether its variance can
    noise: float = 0.0
    interval: str = "t"

    @property
    def plain(self) -> ReplicateFit:
        return replace(self, interval="t")

    @property
    def known(self) -> Array:
        return self.has_mean

    @property
    def usable(self) -> Array:
        return self.has_variance

    @property
    def _group_part(self) -> Array:
        return np.searchsorted(self.part_bounds, self.groups.bounds[:-1], side="right") - 1

    def _by_part(self, weights: Array) -> Array:
        return weights.reshape(len(weights), -1, self.scores.shape[-1])

    def contrast_scores(self, weights: Array) -> Array:
        parts, runs = self._by_part(weights), enumerate(pairwise(self.part_bounds))
        return np.concatenate([self.scores[..., a:b, :] @ parts[:, part].T for part, (a, b) in runs], axis=-2)

    def _thinning(self, used: Array) -> tuple[Array, Array]:
        """Factors (Q, S) on each group's size and df, as if it held only the replicates that observe
        the least observed of the treatments in `used` (Q, T)."""
        replicates = np.diff(self.groups.bounds)
        fewest = np.tile(replicates.astype(float), (len(used), 1))
        parts, used = self._group_part, self._by_part(used)
        for group in np.flatnonzero(self.support.min(1) < replicates):
            fewest[:, group] = np.where(used[:, parts[group]], self.support[group], np.inf).min(1)
        # A group that leans on other blocks for a treatment keeps half a degree of freedom.
        fewest = np.minimum(np.maximum(fewest, 1.5), replicates)
        return fewest / replicates, ratio(fewest - 1, replicates - 1)

    def df(self, weights: Array, thinned: bool = False) -> Array:
        """The degrees of freedom of each contrast: in the complete design, or `thinned` by its gaps."""
        size_factor, df_factor = self._thinning(weights != 0) if thinned else (1.0, 1.0)
        return self._df(self._squared_weights(weights), size_factor, df_factor)

    def _squared_weights(self, weights: Array) -> Array:
        """(..., Q, S): how much of each contrast falls on each group."""
        return (self._by_part(weights) ** 2).sum(-1)[:, self._group_part] * self.groups.pi[..., None, :] ** 2

    def _df(self, squared_weights: Array, size_factor: Array | float = 1.0, df_factor: Array | float = 1.0) -> Array:
        n, nu = self.groups.n[..., None, :], _neyman.group_df(self.groups)[..., None, :]
        return _neyman.degrees_of_freedom(squared_weights, n * size_factor, nu * df_factor)

    def estimable(self, weights: Array) -> Array:
        return ~np.asarray(weights[:, ~self.known].any(1))

    def contrast(self, weights: Array) -> Estimates:
        parts, variance = self._by_part(weights), np.zeros((*self.means.shape[:-1], len(weights)))
        for part, (start, stop) in enumerate(pairwise(self.part_bounds)):
            variance += _neyman.variance(self.scores[..., start:stop, :], parts[:, part])
        no_variance = weights[:, ~self.has_variance].any(1)
        return Estimates(
            np.where(self.estimable(weights), self.means @ weights.T, np.nan),
            np.where(no_variance, np.nan, np.sqrt(variance)),
            np.where(no_variance, np.nan, self.df(weights, self.layout.has_gaps)),
        ).for_interval(self.interval)

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        """For many pairs. Where no two means share a treatment, all that a difference needs follows from its sides."""
        used = weights != 0
        if pairs.shape[1] < _MANY_PAIRS or used.sum(0).max() > 1:
            return super().differences(weights, pairs)
        means = np.where(self.estimable(weights), weights @ self.means, np.nan)
        scores = np.where(used[:, ~self.has_variance].any(1), np.nan, self.contrast_scores(weights))
        squared = self._squared_weights(weights)
        factors = self._thinning(used) if self.layout.has_gaps else ()
        if np.count_nonzero(squared, axis=0).max() == 1:
            # No two means share a group either, so they are independent, and each is one part of Satterthwaite's sum.
            each, sides = self.plain.contrast(weights), pairs.T
            parts = (squared / self.groups.n / (factors[0] if factors else 1)).sum(-1)
            error = np.hypot(*each.std_error[pairs])
            df = np.where(np.isnan(error), np.nan, satterthwaite(parts[sides], each.df[sides]))
            return Estimates(means[pairs[0]] - means[pairs[1]], error, df).for_interval(self.interval)

        def of_pairs(high: Array, low: Array) -> Estimates:
            df = self._df(squared[high] + squared[low], *(np.minimum(own[high], own[low]) for own in factors))
            error = np.linalg.norm(scores[:, high] - scores[:, low], axis=0)
            return Estimates(means[high] - means[low], error, np.where(np.isnan(error), np.nan, df))

        return in_pieces(of_pairs, pairs, len(scores)).for_interval(self.interval)

    def test(self, weights: Array) -> Test:
        """One contrast gets its t test, and more the ANOVA-type test. NaN without spread.

        With more, gaps take no degrees of freedom away: the jackknife already makes the test cautious, and doing both
        brings its level below 1%.
        """
        if len(weights) == 1:
            return self._t_test(weights)
        basis = np.linalg.qr(weights.T)[0].T
        return self.scored_test(basis, self.means @ basis.T, self.contrast_scores(basis))

    def scored_test(self, basis: Array, estimates: Array, scores: Array) -> Test:
        """The ANOVA-type test of orthonormal contrasts, from these estimates and scores of them."""
        d = np.linalg.matrix_rank(self._by_part(basis).swapaxes(0, 1), tol=1e-9)[self._group_part]
        if (np.abs(basis[:, ~self.has_variance]) > 1e-12).any():
            scores = np.zeros_like(scores)
        between = np.ones((len(self.part_bounds) - 1,) * 2)
        return self._anova_type((estimates**2).sum(-1), scores, between, d, len(basis))

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        """As `test`, but the projection on a term is a Kronecker product, which saves forming its contrasts."""
        if (contrasts := contrast_count(kept, term)) == 1:
            return self._t_test(effect_weights(self.shape, [0] * len(kept), term, kept))
        signal, scores, between = self._projected(term, kept)
        inside = math.prod(kept[axis].sum() - 1 for axis in term if axis >= self._outer_axes)
        return self._anova_type(signal, scores, between, inside * (np.diag(between) > 0)[self._group_part], contrasts)

    def statistic(self, term: Term, kept: Kept) -> Array:
        """It is infinite for a difference with no spread, and zero for no difference."""
        signal, trace = self._above_rounding(*self._projected(term, kept))
        return np.where(signal > 0, ratio(signal, trace, np.inf), 0.0)

    @property
    def _outer_axes(self) -> int:
        """How many of the factors differ between parts, not inside them."""
        return self.layout.site_axes if self.layout.by_block else len(self.layout.whole_shape)

    def _projected(self, term: Term, kept: Kept) -> tuple[Array, Array, Array]:
        """Ŷ′TŶ, the scores projected inside their part, and T's factor between the parts."""
        shape, outer = self.shape, self._outer_axes
        each = (project(np.eye(shape[a]), [shape[a]], [0] if a in term else [], [kept[a]]) for a in range(outer))
        scores = project(self.scores, shape[outer:], [axis - outer for axis in term], kept[outer:])
        return (project(self.means, shape, term, kept) ** 2).sum(-1), scores, reduce(np.kron, each, np.ones((1, 1)))

    def _above_rounding(self, signal: Array, scores: Array, between: Array) -> tuple[Array, Array]:
        """Ŷ′TŶ and tr(TV), each zero if rounding alone could give it."""
        trace = np.einsum("...rp,...rp->...r", scores, scores) @ np.repeat(np.diag(between), np.diff(self.part_bounds))
        floor = self.noise**2 * self.means.shape[-1]
        return np.where(signal > floor, signal, 0.0), np.where(trace > floor, trace, 0.0)

    def _anova_type(self, signal: Array, scores: Array, between: Array, d: Array, contrasts: int) -> Test:
        signal, trace = self._above_rounding(signal, scores, between)
        # The degrees of freedom are ratios of fourth powers, which overflow unless scaled so that tr(TV) = 1.
        scores = scores * ratio(1.0, np.sqrt(trace))[..., None, None]
        w = np.diag(between)[self._group_part]
        traces = w * self.groups.total(np.einsum("...rp,...rp->...r", scores, scores))
        squares = w**2 * np.stack([gram_norm(scores[..., a:b, :]) for a, b in pairwise(self.groups.bounds)], axis=-1)
        square_of_sum, nu = self._trace_of_square(between, scores), _neyman.group_df(self.groups)
        df = degrees_of_freedom(traces, squares, square_of_sum, nu, d, contrasts)
        return f_test(ratio(signal, trace, np.nan), *(np.where(trace > 0, own, np.nan) for own in df))

    def _trace_of_square(self, between: Array, scores: Array) -> Array:
        """tr(TVTV)."""
        if len(between) == 1:
            return gram_norm(scores)
        pieces = [scores[..., start:stop, :] for start, stop in pairwise(self.part_bounds)]
        grams = np.stack([piece.swapaxes(-1, -2) @ piece for piece in pieces], axis=-3)
        grams = grams.reshape(*grams.shape[:-2], -1)
        return (grams * (between**2 @ grams)).sum((-1, -2))
