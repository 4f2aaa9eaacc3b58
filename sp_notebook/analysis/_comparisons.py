"""Pairwise comparisons, trends and contrasts of the user's own, by whichever estimator."""

from __future__ import annotations

import math
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook._shown import Shown
from sp_notebook._words import confidence, counted, quoted
from sp_notebook.analysis._contrast_weights import contrast_rows
from sp_notebook.analysis._estimator import Estimator, first_fastest, labelled
from sp_notebook.design._design import Columns
from sp_notebook.design._factor import Factor
from sp_notebook.inference._contrasts import crossed, polynomial_weights
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._multiplicity import ADJUSTMENTS, adjusted, letter_groups
from sp_notebook.reading._frames import column_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic")
_ADJUSTED = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "Benjamini and Hochberg's false discovery rate",
}
_LETTER_CAVEAT = (
    "Levels that share a letter were not shown to differ. That is no evidence that they are equal: it may "
    "only mean that the experiment was small. Read the intervals."
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparisons(Shown):
    """`table` has the `by` factors, contrast, the numeric columns of an effects table, and p_adjusted."""

    table: pd.DataFrame
    letters: pd.DataFrame | None
    notices: tuple[str, ...]
    adjust: str
    simultaneous: bool
    _title: str = field(kw_only=True)
    _estimator: Estimator = field(kw_only=True)

    def plot(self, ax: Axes | None = None) -> Figure:
        return self._draw("comparisons", ax)


class _Margins:
    """The means of some factors' levels, within each combination of the `by` factors."""

    def __init__(self, estimator: Estimator, factor: Columns, by: Columns | None) -> None:
        experiment = estimator.experiment
        own, outer = column_names(factor), () if by is None else column_names(by)
        if not own or len({*own, *outer}) < len(own + outer):
            raise SplitPlotError("Name a factor to compare, and name each factor once: by= takes the others.")
        axes = [experiment.axis(name) for name in own + outer]
        factors = [experiment.factors[axis] for axis in axes]
        self.factor, self.by = _combined(factors[: len(own)]), factors[len(own) :]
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

    def title(self, what: str) -> str:
        within = f" within each {quoted(factor.name for factor in self.by)}" if self.by else ""
        return f"{what} '{self.factor.name}'{within}"


def _combined(factors: Sequence[Factor]) -> Factor:
    if len(factors) == 1:
        return factors[0]
    labels = tuple(", ".join(parts) for parts in first_fastest([factor.labels for factor in factors]))
    return Factor(":".join(factor.name for factor in factors), labels, labels, 0)


def compare(
    estimator: Estimator,
    factor: Columns,
    by: Columns | None,
    control: Any,
    adjust: str,
    simultaneous: bool,
    letters: bool,
) -> Comparisons:
    margins = _Margins(estimator, factor, by)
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
        estimator.estimates(group[high[at : at + step]] - group[low[at : at + step]])
        for group in margins.weights
        for at in range(0, len(pairs), step)
    ]
    names = [own.difference(*pair) for pair in pairs] * len(margins.groups)
    title = margins.title("Comparisons of")
    found = _family(estimator, title, margins.labels(len(pairs)), names, pieces, adjust, simultaneous)
    if not letters:
        return found
    groups = _letters(estimator, margins, high, low, found.table["p_adjusted"].to_numpy())
    notices = (*found.notices, Notice(_LETTER_CAVEAT))
    return Comparisons(found.table, groups, notices, adjust, simultaneous, _title=title, _estimator=estimator)


def trend(estimator: Estimator, factor: str, by: Columns | None, degree: int | None, adjust: str) -> Comparisons:
    margins = _Margins(estimator, factor, by)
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
    pieces = [estimator.estimates(polynomials @ group) for group in margins.weights]
    names = list(_DEGREES[:degree]) * len(margins.groups)
    meaning = Notice(
        f"The linear estimate is the change in '{estimator.experiment.outcome}' for one unit of '{own.name}'. "
        "Each other one is the leading coefficient of the best-fitting curve of that degree."
    )
    return _family(estimator, margins.title("Trends in"), margins.labels(degree), names, pieces, adjust, False, meaning)


def contrast(estimator: Estimator, weights: Any, adjust: str) -> Comparisons:
    names, rows = contrast_rows(estimator.experiment, weights)
    notices = []
    if (np.abs(rows.sum(1)) > 1e-9 * np.abs(rows).sum(1)).any():
        notices.append(Notice("Weights that do not sum to zero give a level of the outcome, not a difference."))
    return _family(estimator, "Contrasts", {}, names, [estimator.estimates(rows)], adjust, False, *notices)


def _family(
    estimator: Estimator, title: str, labels: Mapping[str, Any], names: list[str], pieces: list[Estimates],
    adjust: str, simultaneous: bool, *notices: Notice,
) -> Comparisons:  # fmt: skip
    _arguments.choice("adjust", adjust, ADJUSTMENTS)
    found = Estimates(*(np.concatenate([getattr(p, n) for p in pieces]) for n in ("estimate", "std_error", "df")))
    size = max(int(np.count_nonzero(found.std_error > 0)), 1)
    numbers = found.columns(estimator.alpha / (size if simultaneous else 1))
    numbers["p_adjusted"] = adjusted(numbers["p_value"], adjust)
    level = confidence(estimator.alpha)
    if len(names) > 1:
        tests = counted(size, "comparison")
        p_values = "not adjusted" if adjust == "none" else f"adjusted for all {tests} by {_ADJUSTED[adjust]}"
        intervals = (
            f"simultaneous (Bonferroni): all hold together with {level} confidence"
            if simultaneous
            else f"not simultaneous: each has {level} confidence on its own"
        )
        notices = (*notices, Notice(f"The p-values are {p_values}. The intervals are {intervals}."))
    if size < len(names) or not (found.std_error > 0).any():
        text = "A row has no p-value when this method cannot estimate it or its error, or when that error is 0."
        notices = (caution(text), *notices)
    table = labelled(labels, {"contrast": names, **numbers})
    return Comparisons(table, None, notices, adjust, simultaneous, _title=title, _estimator=estimator)


def _letters(estimator: Estimator, margins: _Margins, high: Array, low: Array, p_values: Array) -> pd.DataFrame:
    """Levels from the greatest mean down, with a letter for each group."""
    levels, alphabet = len(margins.factor.levels), string.ascii_lowercase + string.ascii_uppercase
    unknown = np.isnan(estimator.centres)
    order, means, letters = [], [], []
    for weights, p in zip(margins.weights, p_values.reshape(len(margins.groups), -1), strict=True):
        mean = np.where(weights @ unknown > 0, np.nan, weights @ np.nan_to_num(estimator.centres))
        different, tested = np.zeros((2, levels, levels), bool)
        different[high, low] = different[low, high] = p < estimator.alpha
        tested[high, low] = tested[low, high] = ~np.isnan(p)
        ranked = np.argsort(-mean, kind="stable")
        known = ranked[tested[ranked].any(1)]
        groups = [set(known[list(group)]) for group in letter_groups(different[np.ix_(known, known)])]
        few = len(groups) <= len(alphabet)
        marks = list(alphabet) if few else [str(number + 1) for number in range(len(groups))]
        for level in ranked:
            letters.append(("" if few else ",").join(marks[i] for i, group in enumerate(groups) if level in group))
        order += [margins.factor.levels[level] for level in ranked]
        means += list(mean[ranked] + estimator.experiment.offset)
    return labelled({**margins.labels(levels), margins.factor.name: order}, {"mean": means, "letters": letters})
