"""The terms to offer someone who is choosing a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sp_notebook.inference._regression import ROUNDING
from sp_notebook.regression._aliases import second_order
from sp_notebook.regression._model import coded_columns, width
from sp_notebook.regression._regression import RegressionAnalysis
from sp_notebook.regression._runs import Runs
from sp_notebook.regression._terms import NamedTerm, term_name

_MOST_OF_SECOND_ORDER = 120
_MOST_OF_ALL = 64  # every interaction of six factors


@dataclass(frozen=True)
class Choice:
    term: NamedTerm
    taken: bool
    possible: bool  # beside the terms that are taken
    same_as: str  # the term of the model that has the same column, if any

    @property
    def name(self) -> str:
        return term_name(self.term)


def _offered(runs: Runs) -> list[NamedTerm]:
    """Whole orders of terms, while they are few enough to look through."""
    terms: list[NamedTerm] = [(name,) for name in runs.settings]
    pairs, squares = second_order(runs)
    terms += pairs * (len(pairs) <= _MOST_OF_SECOND_ORDER) + squares
    for order in range(3, len(runs.settings) + 1):
        if len(terms) + math.comb(len(runs.settings), order) > _MOST_OF_ALL:
            break
        terms += combinations(runs.settings, order)
    return terms


def choices(fitted: RegressionAnalysis) -> tuple[list[Choice], list[str]]:
    """The same terms whichever are taken; and the model's terms that are not among them."""
    runs, model = fitted.runs, fitted.model
    inside = {tuple(sorted(term)): term for term in model.terms}
    same = {tuple(sorted(alias.other)): alias.term for alias in fitted.alias_list if alias.full}
    spare, found = len(runs.y) - model.x.shape[1], []
    for term in _offered(runs):
        key = tuple(sorted(term))
        possible = taken = inside.pop(key, None) is not None
        if not taken and width(runs, term) <= spare:
            columns = coded_columns(runs, term)
            left = columns - model.basis @ (model.basis.T @ columns)
            possible = np.linalg.matrix_rank(left, ROUNDING * np.linalg.norm(columns)) == columns.shape[1]
        found.append(Choice(term, taken, bool(possible), same.get(key, "")))
    return found, [term_name(term) for term in inside.values()]
