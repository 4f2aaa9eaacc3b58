"""Which outcomes look like counts or proportions. A family is only ever offered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from sp_notebook.design._names import kinds_of, words_of
from sp_notebook.detection._hints import kind_of
from sp_notebook.inference._families import BINOMIAL, COUNT
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._outcomes import has_codes, is_numeric, yes_no

_COUNTS = {"count", "counts", "contagem", "conteo", "recuento"}
_NOT_COUNTS = {
    *("percent", "percentage", "pct", "perc", "score", "rating", "grade", "scale", "rank", "nota", "note", "escala"),
    *("g", "kg", "mm", "cm", "ml", "day", "days", "dias", "age"),
}
_HIGHEST_SCORE = 10
_ROWS = 2000  # of text, looked at


def families_in(frame: pd.DataFrame, outcomes: Iterable[str], totals: Mapping[str, str]) -> dict[str, str]:
    """The name of the family that suits each outcome that has one. Those in `totals` are counts out of a total."""
    found = {name: BINOMIAL.name if name in totals else _family_of(frame[name]) for name in outcomes}
    return {name: family for name, family in found.items() if family}


def _family_of(column: pd.Series) -> str | None:
    if not is_numeric(column):
        answers = {trimmed(label(value)).casefold() for value in column.iloc[:_ROWS].dropna().unique()}
        return BINOMIAL.name if yes_no(answers) and not has_codes(column) else None
    values = column.to_numpy(float, na_value=np.nan)
    if (values[:_ROWS] != values[:_ROWS].round())[~np.isnan(values[:_ROWS])].any():
        return None
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if not 0 <= low < high < np.inf or (values % 1 > 0).any():
        return None
    if high == 1:
        return BINOMIAL.name
    return COUNT.name if _is_a_count(str(column.name), low, high) else None


def _is_a_count(name: str, low: float, high: float) -> bool:
    """Measurements are often rounded to whole numbers too. A count is named as one, or comes near zero as they do."""
    words = {*words_of(name)}
    if "%" in name or words & _NOT_COUNTS:
        return False
    named_a_measurement = kind_of(name) == "outcome" and not words & {"y", "response", "outcome", *_COUNTS}
    if named_a_measurement:
        return False
    if words & _COUNTS or "amount" in kinds_of(name):
        return True
    return low == 0 or (high > _HIGHEST_SCORE and low <= high / 3)
