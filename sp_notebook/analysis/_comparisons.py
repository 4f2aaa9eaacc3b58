"""Pairwise comparisons, trends and contrasts of the user's own, by whichever method."""

from __future__ import annotations

import math
import string
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import quoted
from sp_notebook.analysis._answer import Answer, labelled, observed_column, with_ratios
from sp_notebook.analysis._contrast_weights import contrast_rows
from sp_notebook.analysis._margins import Margins
from sp_notebook.design._design import Columns
from sp_notebook.inference import _max_t
from sp_notebook.inference._contrasts import polynomial_weights
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._max_t import largest_tail, range_tail
from sp_notebook.inference._multiplicity import adjusted, duncan, letter_groups
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.reading._frames import column_names

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic")


#: These adjust the whole table as one family. "lsd" is the textbooks' name for no adjustment.
_GENERAL = ("holm", "bonferroni", "fdr", "none", "lsd")
#: These need a pooled error, and take each `by` group as a family.
POOLED = ("tukey", "dunnett", "duncan")


@dataclass(frozen=True, eq=False)
class ComparisonSet:
    """Contrasts whose p-values were adjusted together."""

    answer: Answer
    kind: Literal["differences", "trends", "contrasts"]
    table: pd.DataFrame
    spoken: list[str]  # each contrast as a person would say it
    adjust: str
    simultaneous: bool
    factor: str = ""
    by: tuple[str, ...] = ()
    letters: pd.DataFrame | None = None
    levels: bool = False  # whether some weights do not sum to zero


def compare(
    answer: Answer, factor: Columns, by: Columns | None, control: Any, adjust: str, simultaneous: bool,
    letters: bool,
) -> ComparisonSet:  # fmt: skip
    margins = Margins(answer.experiment, factor, by)
    _check_options(answer, _arguments.choice("adjust", adjust, _GENERAL + POOLED), control, simultaneous, letters)
    own, pairs = margins.factor, _pairs(margins, control, adjust == "dunnett")
    step, means = max(1, 1_000_000 // margins.weights.shape[-1]), margins.means(answer)
    groups = [
        _joined(
            [
                answer.estimates(group[high] - group[low])
                for high, low in np.array_split(pairs, range(step, pairs.shape[1], step), 1)
            ]
        )
        for group in margins.weights
    ]
    if adjust in POOLED:
        each = zip(groups, margins.weights, means, strict=True)
        parts = [_pooled(answer, adjust, simultaneous, pairs, *group) for group in each]
        numbers = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    else:
        numbers = _together(groups, adjust, answer.alpha, simultaneous)
    names, spoken = ([text(*pair) for pair in pairs.T.tolist()] * len(groups) for text in (own.difference, own.versus))
    table = _table(margins.labels(pairs.shape[1]), names, with_ratios(answer.experiment, numbers))
    p_values = _for_letters(numbers).reshape(len(groups), -1)
    grouped = _letters(answer, margins, pairs, p_values, adjust == "dunnett") if letters else None
    return ComparisonSet(
        answer, "differences", table, spoken, adjust, simultaneous, own.name, margins.by_names, grouped
    )


def _for_letters(numbers: dict[str, Array]) -> Array:
    """The adjusted p-values. A difference that never varies has none, but two means that it parts share no letter."""
    p_values = numbers["p_adjusted"]
    if np.isnan(p_values).all():
        return p_values
    return np.where(numbers["std_error"] == 0, np.where(numbers["estimate"] == 0, 1.0, 0.0), p_values)


def _check_options(answer: Answer, adjust: str, control: Any, simultaneous: bool, letters: bool) -> None:
    if adjust in POOLED and not answer.method.model_based:
        raise SplitPlotError(
            f"{adjust.title()}'s method needs one pooled error, and the randomisation-based analysis gives each "
            f"comparison its own. Analyse with {setting('method', CLASSICAL.name)}, or keep "
            f"{setting('adjust', 'holm')}, which holds under either method."
        )
    if control is not None and adjust in ("tukey", "duncan"):
        raise SplitPlotError(
            f"{adjust.title()}'s method compares every pair. Leave out control, or use adjust='dunnett'."
        )
    if control is not None and letters and adjust != "dunnett":
        raise SplitPlotError("Letter groups need every pair compared. Leave out control, or leave out letters.")
    if simultaneous and adjust == "duncan":
        raise SplitPlotError("Duncan's method has no simultaneous intervals. Leave them out, or use adjust='tukey'.")


def _pairs(margins: Margins, control: Any, with_reference: bool) -> Array:
    """(2, pairs): the level that each comparison starts from, and the one that it takes away."""
    own, levels = margins.factor, len(margins.factor.levels)
    if control is not None or with_reference:
        text = ", ".join(column_names(control)) if isinstance(control, tuple | list) else control
        baseline = own.reference if control is None else own.index(text)
        return np.array([(level, baseline) for level in range(levels) if level != baseline]).T
    if (count := math.comb(levels, 2) * len(margins.groups)) > _limits.COMPARISONS:
        raise SplitPlotError(
            f"That is {count:,} comparisons, and the limit is {_limits.COMPARISONS:,}. Compare each level "
            "with one control= instead."
        )
    return np.array(list(combinations(sorted(range(levels), key=lambda level: level != own.reference), 2))).T[::-1]


def trend(answer: Answer, factor: str, by: Columns | None, degree: int | None, adjust: str) -> ComparisonSet:
    margins = Margins(answer.experiment, factor, by)
    own = margins.factor
    if own.line is None:
        raise SplitPlotError(
            f"A trend needs ordered or numeric levels, and '{own.name}' has {quoted(own.labels)}. Recode them as "
            "numbers or as an ordered category, or use compare."
        )
    most = min(len(own.levels) - 1, len(_DEGREES))
    why = f" for {len(own.levels)} levels"
    degree = min(most, 3) if degree is None else _arguments.whole_number("degree", degree, 1, most, why)
    polynomials = polynomial_weights(np.array(own.line.places, float), degree)
    pieces = [answer.estimates(polynomials @ group) for group in margins.weights]
    names = list(_DEGREES[:degree]) * len(margins.groups)
    table = _table(margins.labels(degree), names, _together(pieces, adjust, answer.alpha, False))
    return ComparisonSet(answer, "trends", table, names, adjust, False, own.name, margins.by_names)


def contrast(answer: Answer, weights: Any, adjust: str) -> ComparisonSet:
    names, rows = contrast_rows(answer.experiment, weights)
    table = _table(
        {}, names, with_ratios(answer.experiment, _together([answer.estimates(rows)], adjust, answer.alpha, False))
    )
    levels = bool((np.abs(rows.sum(1)) > 1e-9 * np.abs(rows).sum(1)).any())
    return ComparisonSet(answer, "contrasts", table, names, adjust, False, levels=levels)


def _joined(pieces: list[Estimates]) -> Estimates:
    return Estimates(*(np.concatenate([getattr(p, n) for p in pieces]) for n in ("estimate", "std_error", "df")))


def _table(labels: Mapping[str, Any], names: list[str], numbers: dict[str, Array]) -> pd.DataFrame:
    return labelled(labels, {"contrast": names, **numbers})


def _together(pieces: list[Estimates], adjust: str, alpha: float, simultaneous: bool) -> dict[str, Array]:
    """The numeric columns of one family."""
    if adjust in POOLED:
        raise SplitPlotError(f"{adjust.title()}'s method is for the differences of compare. Use adjust='holm' here.")
    found = _joined(pieces)
    numbers = found.columns(alpha / (max(int((found.std_error > 0).sum()), 1) if simultaneous else 1))
    return {**numbers, "p_adjusted": adjusted(numbers["p_value"], _arguments.choice("adjust", adjust, _GENERAL))}


def _pooled(
    answer: Answer,
    adjust: str,
    simultaneous: bool,
    pairs: Array,
    found: Estimates,
    weights: Array,
    means: Array,
) -> dict[str, Array]:
    """The numeric columns of one `by` group, whose levels have these `weights` and `means`."""
    numbers, tested = found.columns(answer.alpha), found.std_error > 0
    if tested.sum() < 2:
        return {**numbers, "p_adjusted": found.p_value}
    if adjust == "duncan":
        ranks = np.argsort(np.argsort(means, kind="stable"))
        return {**numbers, "p_adjusted": duncan(found.statistic, found.df, ranks[pairs])}
    if adjust == "tukey":
        tail = range_tail(len(np.unique(pairs[:, tested])))
    else:
        # The differences share their control, whose part of each variance is their mean covariance.
        variances, count = found.std_error[tested] ** 2, tested.sum()
        total = answer.estimates((weights[pairs[0, tested]] - weights[pairs[1, tested]]).sum(0)[None]).std_error ** 2
        tail = largest_tail(np.sqrt(np.clip((total - variances.sum()) / (count * (count - 1)) / variances, 0, 0.95)))
    if simultaneous:
        half = np.where(tested, _max_t.critical_values(tail, found.df, answer.alpha) * found.std_error, np.nan)
        numbers |= {"conf_low": found.estimate - half, "conf_high": found.estimate + half}
    return {**numbers, "p_adjusted": _max_t.p_values(tail, found.statistic, found.df)}


def _letters(answer: Answer, margins: Margins, pairs: Array, p_values: Array, control: bool) -> pd.DataFrame:
    """Levels from the greatest mean down, with a letter for each group. A `control` has the only group."""
    means, alpha = margins.means(answer), answer.alpha
    (high, low), levels, alphabet = pairs, means.shape[1], string.ascii_lowercase + string.ascii_uppercase
    ranks, letters = np.argsort(-means, kind="stable"), []
    for ranked, p in zip(ranks, p_values, strict=True):
        different, tested = np.zeros((2, levels, levels), bool)
        different[high, low] = different[low, high] = p < alpha
        tested[high, low] = tested[low, high] = ~np.isnan(p)
        known = ranked[tested[ranked].any(1)]
        if control:
            groups = [set(known[~different[low[0], known]])]
        else:
            groups = [set(known[list(group)]) for group in letter_groups(different[np.ix_(known, known)])]
        few = len(groups) <= len(alphabet)
        marks = list(alphabet) if few else [str(number + 1) for number in range(len(groups))]
        letters += [("" if few else ",").join(marks[i] for i, g in enumerate(groups) if level in g) for level in ranked]
    labels = {**margins.labels(levels), margins.factor.name: [margins.factor.levels[level] for level in ranks.ravel()]}
    mean, scale = np.take_along_axis(means, ranks, 1).ravel(), margins.scale
    numbers = {"mean": mean, "letters": letters}
    if scale.transform:
        observed = np.take_along_axis(answer.observed(margins.weights), ranks, 1).ravel()
        numbers |= {"response": scale.back(mean), observed_column(labels): observed}
    return labelled(labels, numbers)
