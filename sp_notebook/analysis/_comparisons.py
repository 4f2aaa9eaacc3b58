"""Pairwise comparisons, trends and contrasts of the user's own, by whichever method."""

from __future__ import annotations

import math
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import quoted
from sp_notebook.analysis._answer import Answer, first_fastest, labelled
from sp_notebook.analysis._contrast_weights import contrast_rows
from sp_notebook.analysis.methods._interface import Method
from sp_notebook.design._design import Columns
from sp_notebook.design._factor import Factor
from sp_notebook.inference._contrasts import crossed, polynomial_weights
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._multiplicity import ADJUSTMENTS, adjusted, letter_groups
from sp_notebook.reading._frames import column_names

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic")


@dataclass(frozen=True, eq=False)
class Family:
    """Contrasts whose p-values were adjusted together."""

    answer: Answer[Method]
    kind: Literal["differences", "trends", "contrasts"]
    table: pd.DataFrame
    adjust: str
    simultaneous: bool
    factor: str = ""
    by: tuple[str, ...] = ()
    letters: pd.DataFrame | None = None
    levels: bool = False  # whether some weights do not sum to zero


class _Margins:
    """The means of some factors' levels, within each combination of the `by` factors."""

    def __init__(self, answer: Answer[Method], factor: Columns, by: Columns | None) -> None:
        experiment = answer.experiment
        own, outer = column_names(factor), () if by is None else column_names(by)
        if not own or len({*own, *outer}) < len(own + outer):
            raise SplitPlotError("Name a factor to compare, and name each factor once: by= takes the others.")
        axes = [experiment.axis(name) for name in own + outer]
        factors = [experiment.factors[axis] for axis in axes]
        self.factor, self.by = _combined(factors[: len(own)]), factors[len(own) :]
        self.by_names = outer
        self.groups = first_fastest([factor.levels for factor in self.by])
        shape = experiment.layout.shape
        rows = crossed(shape, {axis: np.eye(shape[axis]) for axis in axes})
        # `crossed` runs through the axes in the design's order; put them in the order they were named.
        present = sorted(axes, reverse=True)
        grid = rows.reshape(*(shape[axis] for axis in present), -1)
        grid = grid.transpose(*(present.index(axis) for axis in axes[::-1]), len(axes))
        self.weights = grid.reshape(len(self.groups), len(self.factor.levels), -1)

    def labels(self, rows_each: int) -> dict[str, list[Any]]:
        return {f.name: [g[i] for g in self.groups for _ in range(rows_each)] for i, f in enumerate(self.by)}


def _combined(factors: Sequence[Factor]) -> Factor:
    if len(factors) == 1:
        return factors[0]
    labels = tuple(", ".join(parts) for parts in first_fastest([factor.labels for factor in factors]))
    return Factor(":".join(factor.name for factor in factors), labels, labels, 0)


def compare(
    answer: Answer[Method],
    factor: Columns,
    by: Columns | None,
    control: Any,
    adjust: str,
    simultaneous: bool,
    letters: bool,
) -> Family:
    margins = _Margins(answer, factor, by)
    own, levels = margins.factor, len(margins.factor.levels)
    if control is None:
        count = math.comb(levels, 2) * len(margins.groups)
        if count > _limits.COMPARISONS:
            raise SplitPlotError(
                f"That is {count:,} comparisons, and the limit is {_limits.COMPARISONS:,}. Compare each level "
                "with one control= instead."
            )
        order = sorted(range(levels), key=lambda level: level != own.reference)
        pairs = [(second, first) for first, second in combinations(order, 2)]
    elif letters:
        raise SplitPlotError("Letter groups need every pair compared. Leave out control, or leave out letters.")
    else:
        baseline = own.index(", ".join(column_names(control)) if isinstance(control, tuple | list) else control)
        pairs = [(level, baseline) for level in range(levels) if level != baseline]

    high, low = np.array(pairs).T
    step = max(1, 1_000_000 // margins.weights.shape[-1])
    pieces = [
        answer.estimates(group[high[at : at + step]] - group[low[at : at + step]])
        for group in margins.weights
        for at in range(0, len(pairs), step)
    ]
    names = [own.difference(*pair) for pair in pairs] * len(margins.groups)
    table = _table(answer, margins.labels(len(pairs)), names, pieces, adjust, simultaneous)
    groups = _letters(answer, margins, high, low, table["p_adjusted"].to_numpy()) if letters else None
    return Family(answer, "differences", table, adjust, simultaneous, own.name, margins.by_names, groups)


def trend(answer: Answer[Method], factor: str, by: Columns | None, degree: int | None, adjust: str) -> Family:
    margins = _Margins(answer, factor, by)
    own = margins.factor
    if own.numbers is None:
        raise SplitPlotError(
            f"A trend needs numeric levels, and '{own.name}' has {quoted(own.labels)}. Recode them as numbers, "
            "or use compare."
        )
    most = min(len(own.levels) - 1, len(_DEGREES))
    why = f" for {len(own.levels)} levels"
    degree = min(most, 3) if degree is None else _arguments.whole_number("degree", degree, 1, most, why)
    polynomials = polynomial_weights(np.array(own.numbers), degree)
    pieces = [answer.estimates(polynomials @ group) for group in margins.weights]
    names = list(_DEGREES[:degree]) * len(margins.groups)
    table = _table(answer, margins.labels(degree), names, pieces, adjust, False)
    return Family(answer, "trends", table, adjust, False, own.name, margins.by_names)


def contrast(answer: Answer[Method], weights: Any, adjust: str) -> Family:
    names, rows = contrast_rows(answer.experiment, weights)
    table = _table(answer, {}, names, [answer.estimates(rows)], adjust, False)
    levels = bool((np.abs(rows.sum(1)) > 1e-9 * np.abs(rows).sum(1)).any())
    return Family(answer, "contrasts", table, adjust, False, levels=levels)


def _table(
    answer: Answer[Method],
    labels: Mapping[str, Any],
    names: list[str],
    pieces: list[Estimates],
    adjust: str,
    simultaneous: bool,
) -> pd.DataFrame:
    _arguments.choice("adjust", adjust, ADJUSTMENTS)
    found = Estimates(*(np.concatenate([getattr(p, n) for p in pieces]) for n in ("estimate", "std_error", "df")))
    size = max(int(np.count_nonzero(found.std_error > 0)), 1)
    numbers = found.columns(answer.alpha / (size if simultaneous else 1))
    numbers["p_adjusted"] = adjusted(numbers["p_value"], adjust)
    return labelled(labels, {"contrast": names, **numbers})


def _letters(answer: Answer[Method], margins: _Margins, high: Array, low: Array, p_values: Array) -> pd.DataFrame:
    """Levels from the greatest mean down, with a letter for each group."""
    levels, alphabet = len(margins.factor.levels), string.ascii_lowercase + string.ascii_uppercase
    unknown = np.isnan(answer.method.means)
    order, means, letters = [], [], []
    for weights, p in zip(margins.weights, p_values.reshape(len(margins.groups), -1), strict=True):
        mean = np.where(weights @ unknown > 0, np.nan, weights @ np.nan_to_num(answer.method.means))
        different, tested = np.zeros((2, levels, levels), bool)
        different[high, low] = different[low, high] = p < answer.alpha
        tested[high, low] = tested[low, high] = ~np.isnan(p)
        ranked = np.argsort(-mean, kind="stable")
        known = ranked[tested[ranked].any(1)]
        groups = [set(known[list(group)]) for group in letter_groups(different[np.ix_(known, known)])]
        few = len(groups) <= len(alphabet)
        marks = list(alphabet) if few else [str(number + 1) for number in range(len(groups))]
        for level in ranked:
            letters.append(("" if few else ",").join(marks[i] for i, group in enumerate(groups) if level in group))
        order += [margins.factor.levels[level] for level in ranked]
        means += list(mean[ranked] + answer.experiment.offset)
    return labelled({**margins.labels(levels), margins.factor.name: order}, {"mean": means, "letters": letters})
