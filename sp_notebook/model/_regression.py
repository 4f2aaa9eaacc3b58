"""Terms as the columns of a model, on the coded scale and on the user's own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np
from scipy import linalg

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._regression import ROUNDING, LinearFit, error_df, stratum_of, suits_lenth
from sp_notebook.inference._structure import Structure
from sp_notebook.model._runs import Points, Runs, sum_coding
from sp_notebook.model._terms import NamedTerm, require_few, term_name
from sp_notebook.text._words import counted, listed

Product = tuple[tuple[str, int], ...]  # of coded columns, each a factor and which of its columns

INTERCEPT = "Intercept"
_SPANNED = 0.05  # the most that is left of a coded column which others make up, but for rounded settings


def width(runs: Runs, term: NamedTerm) -> int:
    """The number of coefficients that a term has."""
    return math.prod(runs.settings[name].width for name in term)


def _products(runs: Runs, term: NamedTerm) -> list[Product]:
    return list(product(*([(name, at) for at in range(runs.settings[name].width)] for name in term)))


def _multiplied(runs: Runs, products: Sequence[Product], points: Points) -> Array:
    coded = {name: runs.settings[name].coded(points[name]) for name in {name for p in products for name, _ in p}}
    out = np.ones((len(next(iter(points.values()))), len(products)), order="F")
    for column, own in enumerate(products):
        for name, at in own:
            out[:, column] *= coded[name][:, at]
    return out


def coded_columns(runs: Runs, term: NamedTerm) -> Array:
    """(N, width): a term's columns on the coded scale."""
    return _multiplied(runs, _products(runs, term), runs.points)


@dataclass(frozen=True, eq=False)
class RegressionModel:
    """The columns are the intercept, the terms' in order, and the blocks'.

    They span what products of the user's own columns would. Their coefficients are those of the same polynomial
    written in coded factors, so each is its term's effect at the centre of the range tried.
    """

    runs: Runs
    terms: tuple[NamedTerm, ...]

    def __post_init__(self) -> None:
        for term in self.terms:
            if powers := [name for name in term if term.count(name) > 1 and self.runs.settings[name].numbers is None]:
                raise SplitPlotError(
                    f"The term '{term_name(term)}' cannot be estimated: '{powers[0]}' is categorical, so it has no "
                    "powers. Leave the term out; its own term already allows any difference between its levels."
                )
        columns = sum(width(self.runs, term) for term in self.terms) + self.runs.blocks
        require_few(columns - 1)
        if columns * len(self.runs) > _limits.MODEL_VALUES:
            raise SplitPlotError(
                f"{len(self.runs):,} rows by {columns:,} coefficients is past the limit of {_limits.MODEL_VALUES:,} "
                "values. Give fewer terms."
            )

    @cached_property
    def factors(self) -> list[str]:
        """The factors that are in some term."""
        return [name for name in self.runs.settings if any(name in term for term in self.terms)]

    @cached_property
    def products(self) -> list[Product]:
        """The coded columns that are multiplied for each coefficient, the intercept's first."""
        return [own for term in ((), *self.terms) for own in _products(self.runs, term)]

    @cached_property
    def owners(self) -> list[NamedTerm]:
        """The term of each coefficient. That of the intercept is empty."""
        return [tuple(name for name, _ in own) for own in self.products]

    @cached_property
    def names(self) -> list[str]:
        """The name of each coefficient. A categorical factor of more than two levels shows the level."""

        def part(name: str, at: int) -> str:
            if self.runs.settings[name].width <= 1:
                return name
            factor = self.runs.settings[name].factor
            return f"{name}[{factor.labels[at + (at >= factor.reference)]}]"

        return [term_name(tuple(part(*column) for column in own)) or INTERCEPT for own in self.products]

    def columns_of(self, term: NamedTerm) -> Array:
        """The positions of a term's coefficients."""
        return np.flatnonzero([owner == term for owner in self.owners])

    @cached_property
    def _expansion(self) -> tuple[list[Product], Array, Array]:
        """The coded products that make up the user's, the model's columns in terms of them, and `to_given`."""
        places = {tuple(sorted(own)): at for at, own in enumerate(self.products)}
        entries = {}
        for column, own in enumerate(self.products):
            shifts = [self.runs.settings[name].centre / self.runs.settings[name].half_range for name, _ in own]
            for part, weight in _expanded(own, shifts).items():
                entries[places.setdefault(part, len(places)), column] = weight
        size, expansion = len(self.products), np.zeros((len(places), len(self.products)))
        expansion[tuple(zip(*entries, strict=True))] = list(entries.values())
        by_degree = np.ix_(*[np.argsort([len(own) for own in self.products], kind="stable")] * 2)
        inverse = np.empty((size, size))
        inverse[by_degree] = linalg.solve_triangular(expansion[by_degree], np.eye(size))
        scales = [math.prod(self.runs.settings[name].half_range for name in owner) for owner in self.owners]
        return list(places), expansion[size:] @ inverse, inverse / np.array(scales)[:, None]

    @property
    def to_given(self) -> Array:
        """From the coefficients of the terms and the intercept to those per unit of each column as given."""
        return self._expansion[2]

    @property
    def implied(self) -> list[NamedTerm]:
        """Lower terms that the model lacks, and whose lack makes it depend on where a factor's zero is."""
        parts = self._expansion[0][len(self.products) :]
        spanned = self.spans(_multiplied(self.runs, parts, self.runs.points))
        parts = [part for part, made_up in zip(parts, spanned, strict=True) if not made_up]
        order = list(self.runs.settings).index
        return list(dict.fromkeys(tuple(sorted((name for name, _ in part), key=order)) for part in parts))

    def at(self, points: Points) -> Array:
        """The rows of the model for these settings, averaged evenly over the blocks."""
        return self._rows(_multiplied(self.runs, self._expansion[0], points))

    def averaged(self, points: Points, jointly: Points) -> Array:
        """The rows for settings of some factors, averaged over the settings `jointly` of others, and evenly over the
        levels tried of each factor that is in neither."""
        parts, settings = self._expansion[0], self.runs.settings

        def columns(some: Points) -> Array:
            return _multiplied(self.runs, [tuple(own for own in part if own[0] in some) for part in parts], some)

        rest = [{name: settings[name].values} for name in self.factors if name not in (*points, *jointly)]
        means = [columns(some).mean(0) for some in (jointly, *rest) if some]
        return self._rows(columns(points) * np.prod(means, axis=0))

    def factor_columns(self, name: str, values: Array) -> Array:
        """(values, P): one factor's part in each expanded column. A run's are the product of its factors' parts."""
        parts = [tuple(own for own in part if own[0] == name) for part in self._expansion[0]]
        return np.ascontiguousarray(_multiplied(self.runs, parts, {name: values}))

    @property
    def from_expanded(self) -> Array:
        """(P − p, p): the model's columns are the first p expanded ones, plus the rest with these weights."""
        return self._expansion[1]

    def _rows(self, columns: Array) -> Array:
        weights, size = self._expansion[1], len(self.products)
        return np.pad(columns[:, :size] + columns[:, size:] @ weights, [(0, 0), (0, self.runs.blocks - 1)])

    @cached_property
    def x(self) -> Array:
        """(N, p): the model matrix."""
        x = self.at(self.runs.points)
        x[:, len(self.products) :] = sum_coding(self.runs.blocks, 0)[self.runs.block]
        return x

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns with the span of `x`."""
        return np.linalg.qr(self.x)[0]

    @cached_property
    def strata(self) -> Mapping[NamedTerm, int]:
        """The stratum in which each term, and the intercept, is estimated."""
        return {term: stratum_of(self.x[:, self.columns_of(term)], self.runs.units) for term in ((), *self.terms)}

    @cached_property
    def effects(self) -> list[Array]:
        """For each stratum the columns of its terms, if it is one of a two-level design."""
        own = [[term for term in self.terms if self.strata[term] == at] for at in range(len(self.runs.strata))]
        two_level = [self.runs.two_level({name for term in terms for name in term}) for terms in own]
        return [
            np.flatnonzero([suits and owner in terms for owner in self.owners])
            for terms, suits in zip(own, two_level, strict=True)
        ]

    def unexplained(self, columns: Array) -> Array:
        """What is left of the columns once those of the model are taken out."""
        return columns - self.basis @ (self.basis.T @ columns)

    def spans(self, columns: Array) -> Array:
        """For each coded column, whether those of the model make it up."""
        return np.abs(self.unexplained(columns)).max(0) < _SPANNED

    @cached_property
    def structure(self) -> Structure:
        """The units alone, since the columns take the place of treatments and blocks."""
        rows = np.ones(len(self.runs), int)
        return Structure((), np.zeros_like(rows), rows, (), self.runs.units, self.runs.strata)

    def fit(self, y: Array) -> LinearFit:
        """The fit of an outcome for each run."""
        model = Model(ErrorSource.REML, None, self.structure, columns=self.x, screened=self.effects)
        try:
            return cast(LinearFit, prepare(model).fit(Observations(y, self.structure.counts)))
        except TooLarge:
            raise SplitPlotError("The units are too many for this model. Give fewer terms or fewer units.") from None

    def untestable(self) -> set[int]:
        """The strata with no error left, where Lenth's method cannot supply one."""
        spent = np.flatnonzero(error_df(self.x, self.runs.units) == 0)
        return {int(stratum) for stratum in spent if not suits_lenth(self.x, self.effects[stratum])}

    def require_estimable(self, way_out: str) -> None:
        """Name the first term that the intercept, the blocks and the terms before it make up."""
        size, (rows, columns) = len(self.products), self.x.shape
        order = [0, *range(size, columns), *range(1, size)]
        x = self.x[:, order] / np.maximum(np.linalg.norm(self.x[:, order], axis=0), ROUNDING)
        r = linalg.qr(x, mode="economic")[1]
        first = next((at for at in range(columns) if at == rows or abs(r[at, at]) < ROUNDING), None)
        if first is None:
            return
        term = self.owners[order[first]]
        weights = linalg.solve_triangular(r[:first, :first], r[:first, first])
        involved = [order[at] for at in np.flatnonzero(np.abs(weights) > 10 * ROUNDING) if at]
        others = dict.fromkeys(f"'{term_name(self.owners[at])}'" if at < size else "the blocks" for at in involved)
        others.pop(f"'{term_name(term)}'", None)
        name, power = Counter(term).most_common(1)[0]
        if power >= self.runs.settings[name].levels:
            why = f"that needs {power + 1} levels of '{name}', and {self.runs.settings[name].levels} were tried"
        elif first == rows and len(others) > 1:
            why = f"the model has {columns} coefficients, and the table only {counted(rows, 'run')}"
        elif width(self.runs, term) > 1 and len(term) > 1:
            why = "some combinations of its levels were not tried, or it is aliased with other terms"
        elif others:
            why = f"it is aliased with {listed(others)}, so these runs cannot tell them apart"
        else:
            why = "it is the same in every run"
        raise SplitPlotError(f"The term '{term_name(term)}' cannot be estimated: {why}. {way_out}")


def given_model(runs: Runs, terms: Sequence[NamedTerm], way_out: str) -> RegressionModel:
    """The model of these terms, or an error that names one which the runs cannot estimate."""
    ordered = (tuple(sorted(term, key=lambda name: (runs.stage[name], term.index(name)))) for term in terms)
    model = RegressionModel(runs, tuple(ordered))
    model.require_estimable(way_out)
    return model


def _expanded(own: Product, shifts: Sequence[float]) -> dict[Product, float]:
    """The product of (column + shift) over its columns, multiplied out."""
    parts: dict[Product, float] = {(): 1.0}
    for column, shift in zip(own, shifts, strict=True):
        longer = {tuple(sorted((*part, column))): weight for part, weight in parts.items()}
        for part, weight in parts.items() if abs(shift) > 1e-12 else ():
            longer[part] = longer.get(part, 0.0) + shift * weight
        parts = longer
        if len(parts) > 4 * _limits.TERMS:
            require_few(len(parts))
    return parts
