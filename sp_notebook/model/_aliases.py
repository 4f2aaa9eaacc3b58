"""The terms outside a model: which could join it, and which hide in its coefficients."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook.inference._regression import ROUNDING
from sp_notebook.model._region import Ties
from sp_notebook.model._regression import INTERCEPT, RegressionModel, coded_columns, width
from sp_notebook.model._runs import Runs
from sp_notebook.model._terms import NamedTerm, term_name

BLOCKS = "blocks"
_MOST_INTERACTIONS = 2_100  # all those of 11 factors
_MOST_PAIRS_OFFERED = 120
_MOST_OFFERED = 64  # every interaction of six factors


def second_order(runs: Runs) -> tuple[list[NamedTerm], list[NamedTerm]]:
    """The two-factor interactions, and the squares of factors that have the levels for one."""
    curved = [name for name, setting in runs.settings.items() if setting.numbers is not None and setting.levels > 2]
    return list(combinations(runs.settings, 2)), [(name, name) for name in curved]


def _with_higher_orders(terms: list[NamedTerm], names: Collection[str], most: float) -> list[NamedTerm]:
    """The terms, and then whole orders of interactions of three or more of these factors while all are few."""
    for order in range(3, len(names) + 1):
        if len(terms) + math.comb(len(names), order) > most:
            break
        terms = [*terms, *combinations(names, order)]
    return terms


def outside(model: RegressionModel) -> Iterator[NamedTerm]:
    """The terms up to second order that the model lacks, then whole orders of interactions while they are few."""
    runs, inside = model.runs, {tuple(sorted(term)) for term in model.terms}
    pairs, squares = second_order(runs)
    plain = [name for name, setting in runs.settings.items() if setting.width == 1]
    most = min(_MOST_INTERACTIONS, _limits.MODEL_VALUES / len(runs))
    terms = _with_higher_orders([*((name,) for name in runs.settings), *pairs, *squares], plain, most)
    return (term for term in terms if tuple(sorted(term)) not in inside and width(runs, term) <= _limits.TERMS)


@dataclass(frozen=True)
class Alias:
    """The least-squares coefficient of `term` includes `weight` times that of `other`, both on the coded scale."""

    term: str
    other: NamedTerm
    weight: float
    full: bool


def aliases(model: RegressionModel, tied: Collection[str]) -> list[Alias]:
    """The full aliases of any order, and partial ones up to the second. What a tie puts in the model is no alias."""
    solve, found = np.linalg.solve(model.basis.T @ model.x, model.basis.T), []
    names = np.array([term_name(owner) or INTERCEPT for owner in model.owners] + [BLOCKS] * (model.runs.blocks - 1))
    kind = np.array([0 if name not in (INTERCEPT, BLOCKS) else 1 if name == BLOCKS else 2 for name in names])
    for other in outside(model):
        columns = coded_columns(model.runs, other)
        weights = solve @ columns
        inside = np.abs(columns - model.x @ weights).max() < ROUNDING
        if {*other} & {*tied} and model.spans(columns).all():
            continue
        largest = np.take_along_axis(weights, np.abs(weights).argmax(1)[:, None], 1)[:, 0]
        involved = np.flatnonzero(np.abs(largest) > ROUNDING)
        # The intercept and the blocks count only when they alone make up the term.
        involved = involved[kind[involved] == (kind[involved].min(initial=2) if inside else 0)]
        own = {str(names[at]): float(largest[at]) for at in sorted(involved, key=lambda at: abs(largest[at]))}
        full = bool(inside) and len(own) == 1
        if full or len(other) <= 2:
            found += [Alias(name, other, weight, full) for name, weight in own.items()]
    place = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return sorted(found, key=lambda alias: (place[alias.term], not alias.full))


def alias_table(found: Sequence[Alias]) -> pd.DataFrame:
    """The aliases as a table of term, alias, kind and weight."""
    rows = [(a.term, term_name(a.other), "full" if a.full else "partial", a.weight) for a in found]
    return pd.DataFrame(rows, columns=["term", "alias", "kind", "weight"]).astype({"weight": float})


@dataclass(frozen=True)
class Choice:
    """A term to offer someone who is choosing a model."""

    term: NamedTerm
    taken: bool
    possible: bool  # beside the terms that are taken
    same_as: str  # the term of the model that has the same column, if any

    @property
    def name(self) -> str:
        return term_name(self.term)


def choices(model: RegressionModel, known: Sequence[Alias]) -> tuple[list[Choice], list[str]]:
    """The terms to offer, which are the same whichever are taken; and the model's terms that are not among them."""
    runs, inside = model.runs, {tuple(sorted(term)): term for term in model.terms}
    same = {tuple(sorted(alias.other)): alias.term for alias in known if alias.full}
    pairs, squares = second_order(runs)
    offered = [*((name,) for name in runs.settings), *(pairs if len(pairs) <= _MOST_PAIRS_OFFERED else ()), *squares]
    found = []
    for term in _with_higher_orders(offered, runs.settings, _MOST_OFFERED):
        key = tuple(sorted(term))
        possible = taken = inside.pop(key, None) is not None
        if not taken and width(runs, term) <= len(runs) - model.x.shape[1]:
            columns = coded_columns(runs, term)
            rank = np.linalg.matrix_rank(model.unexplained(columns), ROUNDING * np.linalg.norm(columns))
            possible = rank == columns.shape[1]
        found.append(Choice(term, taken, bool(possible), same.get(key, "")))
    return found, [term_name(term) for term in inside.values()]


def default_model(runs: Runs, ties: Ties) -> tuple[RegressionModel, dict[NamedTerm, str]]:
    """The main effects, then the interactions and the squares that can be estimated; and why any other is not taken.

    The reasons are 'aliased' (with one that is), 'inestimable', 'no error', 'limit' and 'tied'.
    """
    remainders = ties.remainders
    model = RegressionModel(runs, tuple((name,) for name in runs.settings if name not in remainders))
    model.require_estimable(either("Name fewer columns as factors, or give the terms.", "Untick it as a factor."))
    pairs, squares = second_order(runs)
    # Scheffé's quadratic for a mixture: the products of the ingredients stand for their squares.
    needless = [(name,) for name in remainders] + [term for term in squares if term[0] in ties.names]
    needless += [term for term in pairs if {*term} & {*remainders} and not {*term} <= {*ties.names}]
    passed: dict[NamedTerm, str] = dict.fromkeys(needless, "tied")
    for terms in filter(None, ([term for term in order if term not in needless] for order in (pairs, squares))):
        needed = model.x.shape[1] + sum(width(runs, term) for term in terms)
        if needed * len(runs) > _limits.MODEL_VALUES or needed > 4 * _limits.TERMS:
            passed |= dict.fromkeys(terms, "limit")
            continue
        passed |= _not_separable(model, terms)
        taken = [term for term in terms if term not in passed]
        if model.x.shape[1] + sum(width(runs, term) for term in taken) > _limits.TERMS:
            passed |= dict.fromkeys(taken, "limit")
            continue
        larger = RegressionModel(runs, (*model.terms, *taken))
        spent = larger.untestable() - model.untestable()
        if not spent <= {larger.strata[term] for term in taken}:  # terms that vary inside units can use them up too
            spent = set(larger.strata.values())
        passed |= {term: "no error" for term in taken if larger.strata[term] in spent}
        model = RegressionModel(runs, tuple(term for term in larger.terms if term not in passed))
    return model, passed


def _not_separable(model: RegressionModel, terms: Sequence[NamedTerm]) -> dict[NamedTerm, str]:
    """The first of several terms with the same column stands for them all. Of terms that are tangled in any other way
    none is taken, since which came first would decide the answer."""
    passed: dict[NamedTerm, str] = {}
    kept: dict[NamedTerm, Array] = {}
    seen = set()
    for term in terms:
        columns = coded_columns(model.runs, term)
        left = model.unexplained(columns)
        if (np.abs(left).max(0) < ROUNDING).any():
            passed[term] = "inestimable"
        elif (pattern := _pattern(columns)) in seen:
            passed[term] = "aliased"
        else:
            seen.add(pattern)
            kept[term] = left / np.linalg.norm(left, axis=0)
    if kept:
        _, lengths, directions = np.linalg.svd(np.hstack(list(kept.values())), full_matrices=False)
        separable = (directions[lengths > ROUNDING] ** 2).sum(0) > 1 - ROUNDING
        owners = [term for term, left in kept.items() for _ in left.T]
        passed |= {term: "inestimable" for term, alone in zip(owners, separable, strict=True) if not alone}
    return passed


def _pattern(columns: Array) -> bytes:
    """The same for columns that differ only in origin, scale and sign."""
    moved = (columns - columns[0]).ravel()
    return ((moved / moved[np.argmax(np.abs(moved) > ROUNDING)]).round(6) + 0.0).tobytes()


def further_effects(model: RegressionModel) -> Iterator[tuple[NamedTerm, Array]]:
    """Two-level terms outside the model that are nearly orthogonal to it and to each other, with their columns made
    wholly so and of length 1. They are what the errors are made of."""
    basis, runs = model.basis, model.runs
    for term in outside(model):
        if basis.shape[1] >= min(len(basis), _limits.TERMS, _limits.MODEL_VALUES / len(basis)):
            return
        if width(runs, term) == 1 and runs.two_level(list(runs.settings) if len({*term}) == 1 else term):
            column = coded_columns(runs, term)[:, 0]
            left = column - basis @ (basis.T @ column)
            if left @ left > max(0.8 * len(left) * column.var(), ROUNDING):
                basis = np.column_stack([basis, left / np.linalg.norm(left)])
                yield term, basis[:, -1]
