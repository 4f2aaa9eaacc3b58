"""Result tables, rounded and headed for reading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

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
EFFECT_WORDS = {"term": "Term", "contrast": "Contrast"}  # the columns that name an effect, and their headings

#: A column of a frame, its heading, and how its numbers are written.
Numbers = tuple[str, str, NumberStyle]


def table_of(
    frame: pd.DataFrame,
    words: dict[str, str],
    numbers: Sequence[Numbers],
    marked: Iterable[bool] = (),
    note: str = "",
) -> Table:
    """A table of some columns of a frame: `words`, which maps each to its heading, and then `numbers`.

    A word that repeats the row above, in all but the last word column, is written once.
    """
    columns = [[label(value) for value in frame[name]] for name in words]
    columns += [[style(value) for value in frame[name]] for name, _, style in numbers]
    rows = [list(row) for row in zip(*columns, strict=True)]
    for above, row in reversed(list(pairwise(rows))):
        repeats = 0
        while repeats < len(words) - 1 and row[repeats] == above[repeats]:
            repeats += 1
        row[:repeats] = [""] * repeats
    headings = [*words.values(), *(heading for _, heading, _ in numbers)]
    return Table(headings, rows, len(words), frozenset(np.flatnonzero(list(marked)).tolist()), note.strip())


def intervals(lows: Iterable[float], highs: Iterable[float], style: NumberStyle) -> list[str]:
    """Each interval as '1.2 to 3.4', or a dash where there is none."""
    return [BLANK if math.isnan(a) else f"{style(a)} to {style(b)}" for a, b in zip(lows, highs, strict=True)]


def _with_intervals(
    frame: pd.DataFrame, value: str, heading: str, alpha: float
) -> tuple[pd.DataFrame, list[Numbers], NumberStyle]:
    """The frame with each interval in words, the columns to show from `value` to the df, and the style of `value`.

    A value that was brought back from another scale has ends of its own, and no standard error.
    """
    if value in ("response", "ratio"):
        low, high = frame[f"{value}_low"], frame[f"{value}_high"]
        style, error = to_precision((frame[value] - low) / 2), []
    else:
        low, high = frame["conf_low"], frame["conf_high"]
        style = to_precision(frame["std_error"])
        error = [("std_error", "Std. error", style)]
    frame = frame.assign(_interval=intervals(low, high, style))
    interval = ("_interval", f"{confidence(alpha)} interval", str)
    return frame, [(value, heading, style), interval, *error, ("df", "df", degrees)], style


def means_table(answer: Answer, means: pd.DataFrame, note: str = "") -> Table:
    """These rows of `answer.means` on the user's scale, with the plain means if the whole table needs them."""
    value = "mean" if answer.grid.scale.is_linear else "response"
    frame, numbers, style = _with_intervals(means, value, "Mean", answer.alpha)
    if _scales.means_need_observed(answer):
        numbers.insert(2, (means.columns[-1], "Observed", style))
        note = f"{note} Observed is the plain mean of the rows."
    words = {column: factor.name for column, factor in zip(means, answer.grid.factors, strict=False)}
    return table_of(frame, words, [*numbers, ("units", "Rows", fixed(0))], note=note)


def estimates_table(frame: pd.DataFrame, words: dict[str, str], alpha: float, note: str = "") -> Table:
    """Any table with the numeric columns of `effects`, as ratios if it has them, with the significant rows in bold."""
    value = "ratio" if "ratio_low" in frame else "estimate"
    shown, numbers, _ = _with_intervals(frame, value, value.capitalize(), alpha)
    numbers.append(("p_value", "p", p_value))
    adjusted = "p_adjusted" in frame and not frame["p_adjusted"].equals(frame["p_value"])
    if adjusted:
        numbers.append(("p_adjusted", "Adjusted p", p_value))
    marked = frame["p_adjusted" if adjusted else "p_value"] < alpha
    if marked.any():
        note = f"Bold rows have {'an adjusted p' if adjusted else 'p'} below {alpha:g}. {note}"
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


def first_rows(frame: pd.DataFrame, rows: str, rest: str = ".", most: int = COMPACT_ROWS) -> tuple[pd.DataFrame, str]:
    """As many of the frame's `rows` as fit a page, and if that is not all, a note that says so and ends in `rest`."""
    return frame.head(most), f"The first {most} of {len(frame):,} {rows}{rest}" if len(frame) > most else ""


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


def effects_table(answer: Answer) -> Table:
    """The effects with their intervals: the clearest, if they are too many for a page."""
    effects, alpha = spoken(answer.effects, answer.experiment), answer.alpha
    shown = most_telling(effects, COMPACT_ROWS)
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
    return estimates_table(shown, EFFECT_WORDS, alpha, note)


def tests_table(tests: pd.DataFrame, alpha: float, full: bool = True) -> Table:
    """The F test of each term: all of them, or unless `full` the first that fit a page."""
    most = len(tests) if full else 2 * COMPACT_ROWS
    shown, note = first_rows(tests, "terms", the_rest("tests", reported=True), most)
    numbers = [
        ("statistic", "F", fixed(2)),
        ("df_num", "df of term", degrees),
        ("df_den", "df of error", degrees),
        ("p_value", "p", p_value),
    ]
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
