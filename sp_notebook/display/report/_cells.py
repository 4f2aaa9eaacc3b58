"""The cells of a journal's tables, with the stars that the current language's journals give."""

from __future__ import annotations

import math
import re

import pandas as pd

from sp_notebook.display._blocks import marked
from sp_notebook.display._numbers import BLANK, NumberStyle, p_value, to_precision
from sp_notebook.text._language import current_language
from sp_notebook.text._message import say

STAR_LEVELS = {"one": 0.05, "two": 0.01, "three": 0.001}


def stars(p: float) -> str:
    """As many stars as the language's journals give, 'ns', or nothing where there is no test."""
    if math.isnan(p):
        return ""
    levels = list(STAR_LEVELS.values())[: int(say("anova.most_stars"))]
    return "*" * sum(p < level for level in levels) or "ns"


def stars_key() -> str:
    """The sentence that explains `stars`."""
    return say("anova.stars", **STAR_LEVELS)


def p_cell(p: float) -> str:
    """A p-value with its stars."""
    return marked(p, p_value, stars(p))


def contrast_cell(contrast: str) -> str:
    """A contrast such as '(a vs b) × (0.5 vs 0)', with the language's marks in each level that is a number."""
    return "".join(map(current_language().level, re.split(r"( vs |[()])", contrast)))


def interval_cell(low: float, high: float, style: NumberStyle) -> str:
    """'1.2 to 3.4', or a dash where there is no interval."""
    return BLANK if math.isnan(low) else say("words.span", low=style(low), high=style(high))


def estimate_cells(table: pd.DataFrame, alpha: float, tested: bool = True) -> tuple[list[str], list[list[str]]]:
    """The headings and rows for a table of estimates, or of ratios if it has them, each row to its own precision.

    Estimates that are not `tested` make an equation, whose terms may nearly cancel, so they get three more digits.
    """
    ratios, rows = "ratio" in table, []
    for row in table.itertuples():
        if ratios:
            style = to_precision([(row.ratio - row.ratio_low) / 2])
            rows.append([marked(row.ratio, style), interval_cell(row.ratio_low, row.ratio_high, style)])
        else:
            style = to_precision([row.std_error])
            bounds = interval_cell(row.conf_low, row.conf_high, style)
            exact = style if tested else to_precision([row.std_error / 1000])
            rows.append([marked(row.estimate, exact), marked(row.std_error, style), bounds])
        if tested:
            rows[-1].append(p_cell(row.p_value))
    names = [*(["ratio"] if ratios else ["estimate", "std_error"]), "interval", *(["p_value"] if tested else [])]
    return [say(f"heading.{name}", level=1 - alpha) for name in names], rows
