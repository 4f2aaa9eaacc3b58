"""Result tables, rounded and headed for reading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sp_notebook._audience import either
from sp_notebook.analysis._answer import Answer, spoken
from sp_notebook.display._blocks import Table
from sp_notebook.display._numbers import BLANK, NumberStyle, degrees, fixed, p_value, to_precision
from sp_notebook.display.words import _scales
from sp_notebook.display.words._strata import strata_of
from sp_notebook.reading._labels import label
from sp_notebook.text._message import numeral, say
from sp_notebook.text._words import confidence

COMPACT_ROWS = 24


def table_of(
    frame: pd.DataFrame, words: dict[str, str], numbers: Sequence[tuple[str, str, NumberStyle]],
    marked: Iterable[bool] = (), note: str = "",
) -> Table:  # fmt: skip
    """`words` maps columns to headings, and each of `numbers` is (column, heading, format).

    A word that repeats the row above, in all but the last word column, is written once.
    """
    columns = [[label(value) for value in frame[name]] for name in words]
    columns += [[style(value) for value in frame[name]] for name, _, style in numbers]
    full = list(zip(*columns, strict=True))
    rows = [
        [
            "" if i and j < len(words) - 1 and row[: j + 1] == full[i - 1][: j + 1] else cell
            for j, cell in enumerate(row)
        ]
        for i, row in enumerate(full)
    ]
    headings = [*words.values(), *(heading for _, heading, _ in numbers)]
    return Table(headings, rows, len(words), frozenset(np.flatnonzero(list(marked)).tolist()), note)


def estimates_table(frame: pd.DataFrame, words: dict[str, str], alpha: float, note: str = "") -> Table:
    """For any table with the numeric columns of `effects`, or those of `shown_means`.

    Ratios and back-transformed means are shown where it has them, without the standard error of the other scale.
    """
    means = "p_value" not in frame or "p_value" in words
    value, low, high = "mean" if means else "estimate", "conf_low", "conf_high"
    numbers: list[tuple[str, str, NumberStyle]] = [
        ("std_error", "Std. error", number := to_precision(frame["std_error"]))
    ]
    heading = value.capitalize()
    if f"{(own := 'response' if means else 'ratio')}_low" in frame:
        value, low, high, heading, numbers = own, f"{own}_low", f"{own}_high", "Mean" if means else "Ratio", []
        number = to_precision((frame[value] - frame[low]) / 2)
    bounds = [
        BLANK if math.isnan(a) else f"{number(a)} to {number(b)}" for a, b in zip(frame[low], frame[high], strict=True)
    ]
    shown = frame.assign(_interval=bounds)
    numbers = [
        (value, heading, number),
        ("_interval", f"{confidence(alpha)} interval", str),
        *numbers,
        ("df", "df", degrees),
    ]
    if means:
        if "_beside" in frame and frame["_beside"].any():
            numbers.insert(2, ("_observed", "Observed", number))
            note = f"{note} Observed is the plain mean of the rows.".strip()
        return table_of(shown, words, [*numbers, ("units", "Rows", fixed(0))], note=note)
    numbers.append(("p_value", "p", p_value))
    adjusted = "p_adjusted" in frame and not frame["p_adjusted"].equals(frame["p_value"])
    if adjusted:
        numbers.append(("p_adjusted", "Adjusted p", p_value))
    marked = frame["p_adjusted" if adjusted else "p_value"] < alpha
    if marked.any():
        note = f"Bold rows have {'an adjusted p' if adjusted else 'p'} below {alpha:g}. {note}".strip()
    return table_of(shown, words, numbers, marked, note)


def most_telling(frame: pd.DataFrame, most: int) -> pd.DataFrame:
    """The `most` rows with the smallest p-values, in their own order. An exact difference counts as the clearest.

    So that a term of many levels does not crowd out the others, up to half are the clearest of their terms.
    """
    exact = (frame["std_error"] == 0) & (frame["estimate"] != 0)
    ranked = np.lexsort((-frame["statistic"].abs(), frame["p_value"].mask(exact, -1)))
    of_terms = ranked[~frame["term"].iloc[ranked].duplicated().to_numpy()] if _of_terms(frame) else ranked
    return frame.iloc[np.sort(pd.unique(np.concatenate([of_terms[: most // 2], ranked]))[:most])]


def _of_terms(frame: pd.DataFrame) -> bool:
    """Whether these are effects, and not comparisons, in which a factor may be named 'term'."""
    return "p_adjusted" not in frame


def the_rest(attribute: str, reported: bool = False) -> str:
    """Where the rest of a shortened table is. A form's user has it only if it is `reported`."""
    return either(f"; .{attribute} has them all.", "; the report has them all." if reported else ".")


def shortened(shown: pd.DataFrame, whole: pd.DataFrame, alpha: float, rest: str, rows: str = "rows") -> str:
    """Says that only the `most_telling` rows are shown, and how many with evidence are not."""
    if len(shown) == len(whole):
        return ""
    which = "those with the smallest p-values"
    if _of_terms(whole) and whole["term"].duplicated().any():
        which += ", overall or within a term"
    text = f"Showing {len(shown)} of {len(whole):,} {rows}: {which}, which overstates them{rest} "
    column, name = ("p_value", "p") if _of_terms(whole) else ("p_adjusted", "an adjusted p")
    if hidden := int((whole[column] < alpha).sum() - (shown[column] < alpha).sum()):
        text += f"Of those left out, {hidden:,} also {'has' if hidden == 1 else 'have'} {name} below {alpha:g}. "
    return text


def effects_table(answer: Answer, full: bool) -> Table:
    """The effects with their intervals: all of them, or unless `full` the clearest that fit a page."""
    effects, alpha = spoken(answer.effects, answer.experiment), answer.alpha
    shown = effects if full else most_telling(effects, COMPACT_ROWS)
    note = shortened(shown, effects, alpha, the_rest("effects", reported=True))
    if family := answer.grid.scale.family:
        note += "Ratios are of odds. " if family.bounded else ""
        interaction, again = "a ratio of ratios", "divided"
    elif answer.grid.scale.in_ratios:
        interaction, again = "the square root of the ratio of ratios", "rooted"
    else:
        interaction, again = "half the difference of differences", "halved"
        if answer.experiment.scale.transform:
            note += f"Estimates are{_scales.on_scale(answer.experiment)}. "
    if (factors := len(answer.experiment.factors)) > 2:
        interaction += f", {again} again for each further factor"
    if factors > 1:
        note += f"A main effect is averaged over the other factors. An interaction is {interaction}. "
    if effects["term"].duplicated().any():
        note += "Rows are not adjusted for multiplicity."
    return estimates_table(shown, {"term": "Term", "contrast": "Contrast"}, alpha, note.strip())


def tests_table(tests: pd.DataFrame, alpha: float, full: bool = True) -> Table:
    """The F test of each term: all of them, or unless `full` the first that fit a page."""
    shown = tests if full else tests.head(2 * COMPACT_ROWS)
    numbers = [
        ("statistic", "F", fixed(2)),
        ("df_num", "df of term", degrees),
        ("df_den", "df of error", degrees),
        ("p_value", "p", p_value),
    ]
    note = f"The first {len(shown)} terms{the_rest('tests', reported=True)}" if len(shown) < len(tests) else ""
    return table_of(shown, {"term": "Term"}, numbers, shown["p_value"] < alpha, note)


def variances_table(answer: Answer) -> Table:
    """The variance components, each with its share of their sum."""
    names, total = strata_of(answer.experiment, answer.variances, capital=True), sum(answer.variances.values())
    rows = [
        [str(name), numeral(own), numeral(math.sqrt(own)), numeral(own / total if total else 0, ".0%")]
        for name, own in zip(names, answer.variances.values(), strict=True)
    ]
    headings = [say("heading.source"), say("errors.variance"), say("errors.deviation"), say("errors.share")]
    key = "family_table.components" if answer.grid.scale.family else "errors.components"
    return Table(headings, rows, 1, caption=say(key, trait=_scales.tested_label(answer.experiment)))
