"""A regression with an error for each stratum: by REML, or by Lenth's method where a stratum has no error left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import sparse

from sp_notebook._arrays import Array, nested
from sp_notebook.inference import _reml_strata
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._model import Observations
from sp_notebook.inference._structure import Structure

ROUNDING = 1e-7  # of a column's length: what is left of one that other columns make up
_LEAST_EFFECTS = 3  # with fewer, none could ever stand out from the median
_MOST_CORRELATION = 0.3  # Lenth's method takes the effects as independent; a lost run or two does little harm


def totals(unit: Array, values: Array) -> Array:
    """The sums of `values` (N, ...) over each unit."""
    return sparse.csr_matrix((np.ones(len(unit)), (unit, np.arange(len(unit))))) @ values


def unit_means(unit: Array, values: Array) -> Array:
    """Each row's value replaced by the mean of its unit. `values` is (N,) or (N, columns)."""
    return (totals(unit, values).T / np.bincount(unit)).T[unit]


def stratum_of(columns: Array, units: Sequence[Array]) -> int:
    """The coarsest in which all the columns are constant. The rows are the last."""
    noise = ROUNDING * np.abs(columns).max()
    constant = (np.abs(columns - unit_means(unit, columns)).max() <= noise for unit in units)
    return next((index for index, holds in enumerate(constant) if holds), len(units))


def by_stratum(values: Array, units: Sequence[Array]) -> list[Array]:
    """Parts that add up to `values`: the means of each unit in turn, and what is then left."""
    parts = []
    for unit in units:
        parts.append(unit_means(unit, values))
        values = values - parts[-1]
    return [*parts, values]


def error_df(x: Array, units: Sequence[Array]) -> Array:
    """(strata,): what each unit adds to the span of `x` and the coarser units. `x` has full rank."""
    ranks = [x.shape[1]]
    for index, unit in enumerate(units):
        crossed = [other[:, None] == np.arange(other.max() + 1) for other in units[:index] if not nested(unit, other)]
        columns = np.hstack([x, *crossed])
        columns /= np.linalg.norm(columns, axis=0)
        ranks.append(unit.max() + 1 + np.linalg.matrix_rank(columns - unit_means(unit, columns), tol=ROUNDING))
    return np.diff([*ranks, len(x)])


def pseudo_error(effects: Array) -> float:
    """Lenth (1989): the standard error of effects of which most are noise, on a third as many degrees of freedom."""
    sizes = np.abs(effects)
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    return 1.5 * float(np.median(small)) if len(small) else 0.0


def suits_lenth(x: Array, effects: Array) -> bool:
    """Whether the coefficients of the columns `effects` are enough, and nearly independent."""
    if len(effects) < _LEAST_EFFECTS:
        return False
    rows = np.linalg.inv(np.linalg.qr(x, "r"))[effects]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(np.abs(rows @ rows.T - np.eye(len(rows))).max() <= _MOST_CORRELATION)


@dataclass(frozen=True, eq=False)
class LinearFit(MixedFit):
    """The p coefficients are its `means`. One more parameter is the error of a new run in new units, which is 0."""

    sizes: Array  # (p,): the least-squares coefficients, as if each column were ±1 and orthogonal to the others
    residual_errors: Array  # (strata,): the standard error of a size, from the residuals; NaN if there are none
    pseudo_errors: Array  # (strata,): the same by Lenth's method, where it was used

    @property
    def coefficients(self) -> Array:
        return self.means

    def estimates(self, weights: Array, new_run: bool = False) -> Estimates:
        """`weights` is (Q, p). What needs an error that is not there keeps its estimate, and has no interval."""
        found = self.contrast(np.column_stack([weights, np.full(len(weights), float(new_run))]))
        return replace(found, estimate=weights @ self.coefficients)


class GridFit(Fit):
    """A regression's predictions at the model's `rows` (T, p), less an offset, as the means of a grid of treatments."""

    def __init__(self, fit: LinearFit, shape: tuple[int, ...], rows: Array, offset: float) -> None:
        self._fit, self._rows = fit, rows
        self.shape, self.means = shape, rows @ fit.coefficients - offset

    def contrast(self, weights: Array) -> Estimates:
        return replace(self._fit.estimates(weights @ self._rows), estimate=weights @ self.means)

    def covariance(self, weights: Array) -> Array:
        return self._fit.covariance(weights @ self._rows)


def fit(structure: Structure, x: Array, effects: Sequence[Array], data: Observations) -> LinearFit:
    """`x` has full rank. `effects` lists, for each stratum, the columns from which Lenth's method may take an error
    if none is left."""
    y, units = data.means, structure.units
    q, r = np.linalg.qr(x)
    inverse, df = np.linalg.inv(r), error_df(x, units)
    beta, residuals = inverse @ (q.T @ y), y - q @ (q.T @ y)
    sizes = beta / np.linalg.norm(inverse, axis=1) / np.sqrt(len(y))
    noise = 1e-13 * np.abs(y).max()
    sizes[np.abs(sizes) <= noise] = 0
    pseudo_errors = np.full(len(df), np.nan)
    parts = by_stratum(residuals, units)
    squares = np.array([part @ part if np.abs(part).max() > 100 * noise else 0.0 for part in parts])
    mean_squares = squares / np.where(df, df, np.nan)
    residual_errors = np.sqrt(mean_squares / len(y))
    if df.all() and squares[-1]:
        # An orthonormal model of the residuals keeps the search precise, whatever the units of x and y.
        model = _with_new_run(_reml_strata.fit_columns(structure, q, replace(data, means=residuals), df), inverse)
    else:
        freedom = df.astype(float)
        for stratum in np.flatnonzero(df == 0).tolist():
            if suits_lenth(x, effects[stratum]):
                pseudo_errors[stratum] = pseudo_error(sizes[effects[stratum]])
                mean_squares[stratum] = len(y) * pseudo_errors[stratum] ** 2
                freedom[stratum] = len(effects[stratum]) / 3
        model = _from_mean_squares(q, inverse, units, mean_squares, freedom)
    return model.extended(
        LinearFit, shape=beta.shape, parameters=model.parameters + np.append(beta, 0), error_df=df,
        observed=np.ones(len(beta), bool), converged=np.array(True), sizes=sizes, residual_errors=residual_errors,
        pseudo_errors=pseudo_errors,
    )  # fmt: skip


def _bordered(matrices: Array, corner: Array | float) -> Array:
    out = np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, 1)] * 2)
    out[..., -1, -1] = corner
    return out


def _with_new_run(model: MixedFit, back: Array) -> MixedFit:
    """`back` maps the coefficients to those wanted."""
    return replace(
        model,
        parameters=np.append(back @ model.parameters, 0),
        parameter_covariance=_bordered(back @ model.parameter_covariance @ back.T, model.variances.sum()),
        covariance_slopes=_bordered(back @ model.covariance_slopes @ back.T, model.variances[-1]),
        null_space=np.zeros((len(back) + 1, 0)),
    )


def _from_mean_squares(q: Array, inverse: Array, units: Sequence[Array], mean_squares: Array, df: Array) -> MixedFit:
    """Least squares, whose covariance is linear in the strata's mean squares. Their logarithms take the place of γ.

    A mean square that is NaN leaves without an interval just those estimates that need it.
    """
    strata, rows = len(df), len(q)
    expected = np.zeros((strata, strata))  # each mean square, from the variances of the units and the rows
    expected[:, -1] = 1
    for coarse, fine in product(range(len(units)), repeat=2):
        expected[coarse, fine] = nested(units[fine], units[coarse]) * rows / (units[fine].max() + 1)
    to_variances = np.linalg.inv(expected)
    halves = [*(totals(unit, q) @ inverse.T for unit in units), inverse.T]
    shares = np.tensordot(to_variances.T, _bordered(np.array([half.T @ half for half in halves]), 1), 1)
    known = ~np.isnan(mean_squares)
    parts = shares[known] * mean_squares[known, None, None]
    lengths = np.sqrt(np.append((inverse**2).sum(1), 1))
    values, vectors = np.linalg.eigh(shares[~known] / np.outer(lengths, lengths))
    null = (vectors * lengths[:, None]).swapaxes(1, 2)[np.abs(values) > ROUNDING]
    variances = np.where(np.abs(to_variances) > ROUNDING / rows, to_variances * mean_squares, 0).sum(1)
    return MixedFit(
        (len(inverse),),
        np.zeros(len(lengths)),
        parts.sum(0),
        parts,
        np.diag([*2 / df[known], 0]),
        np.maximum(variances, 0),
        (null / np.linalg.norm(null, axis=1, keepdims=True)).T,
        np.array((mean_squares == 0).any()),
        np.array(True),
        df,
        np.ones(len(inverse), bool),
    )
