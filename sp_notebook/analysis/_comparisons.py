"""Pairwise comparisons, trends and contrasts of the user's own, by whichever method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._code import setting
from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook.analysis._answer import Answer, GridAnswer, labelled, with_ratios
from sp_notebook.analysis._contrast_weights import contrast_rows
from sp_notebook.analysis._margins import Margins
from sp_notebook.analysis._ranking import Ranking, groups_from_pairs, scott_knott_groups
from sp_notebook.design._design import Columns
from sp_notebook.inference import _max_t
from sp_notebook.inference._contrasts import polynomial_weights
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._max_t import largest_tail, range_tail
from sp_notebook.inference._multiplicity import adjusted, duncan, level_of_each
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.reading._frames import column_names
from sp_notebook.text._words import quoted

_DEGREES = ("linear", "quadratic", "cubic", "quartic", "quintic")


#: These adjust the whole table as one family. "lsd" is the textbooks' name for no adjustment.
_GENERAL = ("holm", "bonferroni", "fdr", "none", "lsd")
#: These need a pooled error, and take each `by` group as a family. Each has its name as a sentence gives it.
POOLED = {
    "tukey": "Tukey's method",
    "dunnett": "Dunnett's method",
    "duncan": "Duncan's method",
    "scott-knott": "The Scott–Knott method",
}


@dataclass(frozen=True, eq=False)
class ComparisonSet:
    """Contrasts whose p-values were adjusted together."""

    answer: GridAnswer
    kind: Literal["differences", "trends", "contrasts"]
    table: pd.DataFrame
    spoken: list[str]  # each contrast as a person would say it
    adjust: str
    simultaneous: bool
    factor: str = ""
    by: tuple[str, ...] = ()
    ranking: Ranking | None = None  # if letters were asked for
    levels: bool = False  # whether some weights do not sum to zero
    conditions: tuple[Notice, ...] = ()  # what a regression's comparisons rest on

    @property
    def letters(self) -> pd.DataFrame | None:
        return self.ranking.letters if self.ranking else None


def compare(
    answer: GridAnswer, factor: Columns, by: Columns | None, control: Any, adjust: str, simultaneous: bool,
    letters: bool,
) -> ComparisonSet:  # fmt: skip
    """The differences between a factor's levels. Scott and Knott's method gives letters whether asked or not."""
    margins = Margins(answer.grid, factor, by)
    _check_options(answer, _arguments.choice("adjust", adjust, [*_GENERAL, *POOLED]), control, simultaneous, letters)
    own, pairs = margins.factor, _pairs(margins, control, adjust == "dunnett")
    means = answer.margin_means(margins.weights)
    families = [answer.differences(weights, pairs) for weights in margins.weights]
    if adjust in POOLED:
        each = zip(families, margins.weights, means, strict=True)
        parts, critical = zip(*(_pooled(answer, adjust, simultaneous, pairs, *one) for one in each), strict=True)
        numbers = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    else:
        numbers = _together(families, adjust, answer.alpha, simultaneous)
        level = level_of_each(numbers["p_adjusted"], adjust, answer.alpha)
        critical = tuple(_root_mean_square(family.half_width(level)) for family in families)
    names, spoken = (list(map(text, *pairs.tolist())) * len(means) for text in (own.difference, own.versus))
    table = _table(margins.labels(pairs.shape[1]), names, with_ratios(answer.grid, numbers))
    if adjust == "scott-knott":
        groups = [scott_knott_groups(m, pairs, family, answer.alpha) for m, family in zip(means, families, strict=True)]
    elif letters:
        tests = zip(means, _for_letters(numbers).reshape(len(means), -1), strict=True)
        groups = [groups_from_pairs(m, pairs, p_values, answer.alpha, adjust == "dunnett") for m, p_values in tests]
    else:
        groups = []
    if answer.grid.scale.family:  # whose pairs differ too much in precision for one critical difference to serve
        critical = (math.nan,) * len(means)
    ranking = Ranking(answer, margins, adjust, means, groups, np.array(critical)) if groups else None
    return ComparisonSet(
        answer, "differences", table, spoken, adjust, simultaneous, own.name, margins.by_names, ranking
    )


def _root_mean_square(values: Array) -> float:
    """Of the positive values; NaN if there are none."""
    positive = values[values > 0]
    return math.sqrt((positive**2).mean()) if len(positive) else math.nan


def _for_letters(numbers: dict[str, Array]) -> Array:
    """The adjusted p-values. A difference that never varies has none, but two means that it parts share no letter."""
    p_values = numbers["p_adjusted"]
    if np.isnan(p_values).all():
        return p_values
    return np.where(numbers["std_error"] == 0, np.where(numbers["estimate"] == 0, 1.0, 0.0), p_values)


def _check_options(answer: GridAnswer, adjust: str, control: Any, simultaneous: bool, letters: bool) -> None:
    if adjust in POOLED and not answer.method.model_based:
        raise SplitPlotError(
            f"{POOLED[adjust]} needs one pooled error, and the randomisation-based analysis gives each "
            f"comparison its own. Analyse with {setting('method', CLASSICAL.name)}, or keep "
            f"{setting('adjust', 'holm')}, which holds under either method."
        )
    if control is not None and adjust in POOLED and adjust != "dunnett":
        raise SplitPlotError(f"{POOLED[adjust]} compares every pair. Leave out control, or use adjust='dunnett'.")
    if control is not None and letters and adjust != "dunnett":
        raise SplitPlotError("Letter groups need every pair compared. Leave out control, or leave out letters.")
    if simultaneous and adjust in ("duncan", "scott-knott"):
        raise SplitPlotError(f"{POOLED[adjust]} has no simultaneous intervals. Leave them out, or use adjust='tukey'.")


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
    reference_first = np.argsort(np.arange(levels) != own.reference, kind="stable")
    return reference_first[np.array(np.triu_indices(levels, 1))[::-1]]


def trend(answer: Answer, factor: str, by: Columns | None, degree: int | None, adjust: str) -> ComparisonSet:
    """The orthogonal polynomial contrasts of a factor, within each level of `by`."""
    margins = Margins(answer.grid, factor, by)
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
    """The user's own contrasts, adjusted as one family."""
    names, rows = contrast_rows(answer.experiment, weights)
    numbers = _together([answer.estimates(rows)], adjust, answer.alpha, False)
    table = _table({}, names, with_ratios(answer.experiment, numbers))
    levels = bool((np.abs(rows.sum(1)) > 1e-9 * np.abs(rows).sum(1)).any())
    return ComparisonSet(answer, "contrasts", table, names, adjust, False, levels=levels)


def _table(labels: Mapping[str, Any], names: list[str], numbers: dict[str, Array]) -> pd.DataFrame:
    return labelled(labels, {"contrast": names, **numbers})


def _together(pieces: list[Estimates], adjust: str, alpha: float, simultaneous: bool) -> dict[str, Array]:
    """The numeric columns of one family."""
    if adjust in POOLED:
        raise SplitPlotError(f"{POOLED[adjust]} is for the differences of compare. Use adjust='holm' here.")
    found = Estimates.joined(pieces)
    numbers = found.columns(alpha / (max(int((found.std_error > 0).sum()), 1) if simultaneous else 1))
    return {**numbers, "p_adjusted": adjusted(numbers["p_value"], _arguments.choice("adjust", adjust, _GENERAL))}


def _pooled(
    answer: GridAnswer,
    adjust: str,
    simultaneous: bool,
    pairs: Array,
    found: Estimates,
    weights: Array,
    means: Array,
) -> tuple[dict[str, Array], float]:
    """The numeric columns of one `by` group, whose levels have these `weights` and `means`; and its critical
    difference, if the method has just one."""
    numbers, tested = found.columns(answer.alpha), found.std_error > 0
    if adjust == "scott-knott":
        return {**numbers, "p_adjusted": np.full(len(tested), np.nan)}, math.nan
    if tested.sum() < 2:
        return {**numbers, "p_adjusted": found.p_value}, _root_mean_square(found.half_width(answer.alpha))
    if adjust == "duncan":
        ranks = np.argsort(np.argsort(means, kind="stable"))
        return {**numbers, "p_adjusted": duncan(found.statistic, found.df, ranks[pairs])}, math.nan
    if adjust == "tukey":
        tail = range_tail(len(np.unique(pairs[:, tested])))
    else:
        # The differences share their control, whose part of each variance is their mean covariance.
        variances, count = found.std_error[tested] ** 2, tested.sum()
        total = answer.estimates((weights[pairs[0, tested]] - weights[pairs[1, tested]]).sum(0)[None]).std_error ** 2
        tail = largest_tail(np.sqrt(np.clip((total - variances.sum()) / (count * (count - 1)) / variances, 0, 0.95)))
    half = np.where(tested, _max_t.critical_values(tail, found.df, answer.alpha) * found.std_error, np.nan)
    if simultaneous:
        numbers |= {"conf_low": found.estimate - half, "conf_high": found.estimate + half}
    return {**numbers, "p_adjusted": _max_t.p_values(tail, found.statistic, found.df)}, _root_mean_square(half)
