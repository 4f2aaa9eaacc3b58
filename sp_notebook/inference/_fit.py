"""What every fit offers, whichever solver made it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._contrasts import Term, effect_weights
from sp_notebook.inference._intervals import Estimates, Test, f_test
from sp_notebook.inference._tested_levels import Kept


class Fit(ABC):
    """Estimates of the T treatment means, and then of any slopes, for one experiment or a batch of them.

    `weights` is (Q, parameters), with a row for each contrast. It may stop after the treatments.
    """

    shape: tuple[int, ...]  # the levels of each factor
    means: Array  # (..., T), which mean nothing where they are not estimable

    @property
    def parameter_count(self) -> int:
        """The number of treatment means and slopes."""
        return self.means.shape[-1]

    @property
    def usable(self) -> Array:
        """(T,): whether a treatment's mean has both an estimate and an error, so that it can enter a test."""
        return np.ones(self.means.shape[-1], bool)

    @property
    def known(self) -> Array:
        """(T,): whether it has an estimate."""
        return self.usable

    @property
    def boundary(self) -> Array:
        """(...,): whether some variance was estimated as zero."""
        return np.zeros(self.means.shape[:-1], bool)

    def estimable(self, weights: Array) -> Array:
        """(..., Q): whether the data determine each contrast."""
        return np.ones(weights.shape[:-1], bool)

    @property
    def of_slopes(self) -> Fit:
        """The fit whose parameters hold the slopes of any covariates."""
        return self

    def values(self, weights: Array) -> Array:
        """(..., Q): the estimates alone, of weights (Q, T). They mean nothing where they are not estimable."""
        return self.means @ weights.T

    @abstractmethod
    def contrast(self, weights: Array) -> Estimates:
        """The estimate, standard error and degrees of freedom of each contrast; NaN where the data cannot tell."""

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        """The `contrast` of each row `pairs[0]` of `weights` less the row `pairs[1]`, for a single experiment.

        Some fits have a quicker way, from the products of the rows, which never writes out the pairs' weights.
        """
        return in_pieces(lambda high, low: self.contrast(weights[high] - weights[low]), pairs, weights.shape[-1])

    @abstractmethod
    def covariance(self, weights: Array) -> Array:
        """(..., Q, Q): the covariance of the contrasts' estimates."""

    def test(self, weights: Array) -> Test:
        """The test that all these independent contrasts are zero: Wald's F, on Fai and Cornelius's df."""
        if len(weights) == 1:
            found = self.contrast(weights)
            return f_test(found.statistic[..., 0] ** 2, 1.0, found.df[..., 0])
        _, directions = np.linalg.eigh(np.nan_to_num(self.covariance(weights)))
        parts = self.contrast(directions.swapaxes(-1, -2) @ weights)
        df = parts.df
        expected = ratio(df, df - 2).sum(-1)  # the mean of the sum of the squared t statistics
        pooled = np.where((df <= 2).any(-1), 2.0, ratio(2 * expected, expected - len(weights), np.nan))
        df_den = np.where(np.ptp(df, axis=-1) < 1e-5 * df.mean(-1), df.mean(-1), pooled)
        return f_test((parts.statistic**2).mean(-1), float(len(weights)), df_den)

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        """The test of a term's contrasts among the levels `kept`. Most fits have a quicker way to it than `test`.

        The contrasts are with each factor's reference level, which as in lmerTest can move the df a little.
        """
        return self.test(effect_weights(self.shape, references or [0] * len(kept), term, kept))


def in_pieces(of_pairs: Callable[[Array, Array], Estimates], pairs: Array, values_each: int) -> Estimates:
    """The estimates of all the `pairs` (2, any), taking few enough at a time to hold about a million values."""
    step = max(1, 1_000_000 // values_each)
    pieces = np.array_split(pairs, range(step, pairs.shape[1], step), axis=1)
    return Estimates.joined([of_pairs(high, low) for high, low in pieces])


def of_differences(products: Array, pairs: Array) -> Array:
    """(pairs, ...): a quadratic form of each difference of two rows, from its `products` (Q, Q, ...) of the rows."""
    high, low = pairs
    own = products[high, high] + products[low, low]
    found = own - products[high, low] - products[low, high]
    return np.where(np.abs(found) > 1e-13 * np.abs(own), found, 0.0)


def padded(weights: Array, parameters: int) -> Array:
    """The weights, with zeros for the parameters that they do not reach."""
    spare = parameters - weights.shape[-1]
    return np.pad(weights, [(0, 0)] * (weights.ndim - 1) + [(0, spare)]) if spare else weights
