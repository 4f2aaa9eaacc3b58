"""An outcome column as floats."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._misfits import misfit
from sp_notebook.reading._origin import origin_of
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_PAIRS = [
    ("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t"), ("fail", "pass"), ("failure", "success"),
    ("absent", "present"), ("negative", "positive"), ("dead", "alive"),
    ("nein", "ja"), ("nee", "ja"), ("non", "oui"), ("no", "si"), ("no", "sí"), ("não", "sim"),
]  # fmt: skip


def yes_no(texts: set[str]) -> tuple[str, str] | None:
    """The words for 0 and 1, if these casefolded texts are a yes/no answer."""
    words = texts - _numbers.MISSING
    return next((pair for pair in _PAIRS if words and words <= {*pair}), None)


def is_numeric(column: pd.Series | ExtensionArray) -> bool:
    """Whether the column is stored as real numbers."""
    dtype = column.dtype
    return dtype.kind in "iuf" or (dtype.kind != "c" and pd.api.types.is_numeric_dtype(dtype))


def has_codes(column: pd.Series) -> bool:
    """Whether the column holds the value labels of an SPSS, Stata or SAS file, whose codes can be an outcome."""
    codes = origin_of(column).codes.get(str(column.name))
    return codes is not None and bool(column.dropna().isin(codes).all())


def is_hidden(column: pd.Series) -> bool:
    """Whether the column was hidden on the sheet that it was read from."""
    return column.name in origin_of(column).hidden


def outcome_values(
    column: pd.Series, place: Callable[[int], str], role: str = "outcome"
) -> tuple[Array, list[WordedNotice]]:
    """The column as floats, perhaps a view of it, and how any words were read. `place` describes a row by position."""
    if is_numeric(column):
        plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy(float) if plain else column.to_numpy(float, na_value=np.nan), []

    cells = column.astype(object)
    codes, distinct = pd.factorize(cells.where(cells.isna(), cells.map(str)))
    texts = [_numbers.in_ascii(trimmed(label(value))) for value in distinct]
    folded = [text.casefold() for text in texts]
    if pair := yes_no(set(folded)):
        values = [float(pair.index(text)) if text in pair else np.nan for text in folded]
        notice = noted(Message("tidied.yes_no", column=column.name, no=pair[0], yes=pair[1]))
        return np.array([*values, np.nan])[codes], [notice]

    if has_codes(column):
        known = origin_of(column).codes[str(column.name)]
        in_order = sorted(known.items(), key=lambda pair: pair[1])
        pairs = (Message("tidied.value_label", code=label(code), label=text) for text, code in in_order)
        notice = noted(Message("tidied.value_labels", column=column.name, codes=at_most(pairs, 8)))
        return np.array([*(known[text] for text in distinct), np.nan])[codes], [notice]

    parsed, wrong = _parse(np.array(texts, object), np.bincount(codes[codes >= 0], minlength=len(texts)))
    stray = np.flatnonzero(np.append(wrong, False)[codes])
    if len(stray):
        text = texts[codes[stray[0]]]
        held = misfit(text) or _stray_text(text, len(stray) - 1, role)
        raise SplitPlotError(f"The {role} '{column.name}' must be numbers, but {place(stray[0])} holds {held}")
    return np.append(parsed, np.nan)[codes], []


def _stray_text(text: str, others: int, role: str) -> str:
    """As `misfit`, for a text with no known cause. `others` counts the further rows that are no number."""
    more = f", and so do {others:,} other rows" if others > 1 else ""
    words = f"text: '{text[:60]}'{more}. Correct it, leave it blank if the value is missing, or choose another {role}."
    if role == "outcome":
        words += " A yes/no outcome can be written as yes and no, or 1 and 0."
    return words


def _parse(texts: Array, counts: Array) -> tuple[Array, Array]:
    """Distinct texts as numbers, and which of them cannot be trusted as one."""
    proved = _numbers.proved(texts)
    decimal = _numbers.commoner_mark(texts, counts) if len(proved) > 1 else min(proved, default=".")
    parsed, odd = _numbers.parse(texts, decimal), _numbers.odd_marks(texts, counts, decimal)
    if not proved and not odd.any():  # "1,234" alone could be a little over one or a little over a thousand
        doubted = ".," if _numbers.thousands_likely(parsed) else ","
        odd = np.array([any(mark in text for mark in doubted) for text in texts], bool)
    missing = np.array([_numbers.is_missing(text) for text in texts], bool)
    return parsed, (np.isnan(parsed) | odd) & ~missing
