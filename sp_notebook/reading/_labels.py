"""A column of labels as integer codes, in an order that never depends on the rows."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice
from sp_notebook._words import listed, quoted
from sp_notebook.inference._layout import Array

_MANY = 5_000  # past this many levels a column is an id, and plain sorting will do
_MANY_NUMBERS = 300
_CHUNK = 1 << 16  # rows handled at a time, which keeps temporaries in cache and memory flat


@dataclass(frozen=True, eq=False)
class Coded:
    codes: Array  # -1 for a blank
    levels: Any  # a sequence of the values that occur
    blanks: bool = False
    ordered: bool = False
    notices: tuple[Notice, ...] = ()


def label(value: Any) -> str:
    """A level as text, the same for 1, 1.0 and '1'."""
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None


def natural_key(text: str) -> tuple[Any, ...]:
    """Numbers first, by value; then text, with 'plot 2' before 'plot 10'."""
    value = as_number(text)
    if value is not None:
        return 0, value, text
    pieces = re.split(r"([0-9]{1,30})", text.casefold())
    return 1, [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], text


def trimmed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


def code_type(levels: int) -> type[np.signedinteger[Any]]:
    return np.int8 if levels < 2**7 else np.int32 if levels < 2**31 else np.int64


def chunks(rows: int, least: int = 0) -> Iterator[slice]:
    step = max(_CHUNK, least)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def compact(values: Array) -> tuple[Array, Array]:
    """Codes 0, 1, ... for an integer array, and its distinct values in increasing order."""
    low, high = int(values.min()), int(values.max())
    if high - low > 4 * len(values) + 1000 or high >= 2**63:
        codes, distinct = pd.factorize(values, sort=True)
        return codes.astype(code_type(len(distinct))), distinct
    codes = np.empty(len(values), code_type(high - low + 1))
    np.subtract(values, low, out=codes, casting="unsafe", dtype=np.int64 if low else values.dtype)
    if high - low < 2:
        return codes, np.arange(low, high + 1)
    present = np.zeros(high - low + 1, bool)
    for rows in chunks(len(codes), len(present)):
        present[codes[rows]] = True
        if present.all():
            break
    distinct = np.flatnonzero(present) + low
    if len(distinct) < len(present):
        codes = (present.cumsum() - 1).astype(code_type(len(distinct)))[codes]
    return codes, distinct


def combine(codes: Sequence[Array], sizes: Sequence[int]) -> tuple[Array, int]:
    """Codes for the combinations that occur, in sorted order, and how many there are."""
    joint, size = codes[0], sizes[0]
    for more, levels in zip(codes[1:], sizes[1:], strict=True):
        joint = joint.astype(code_type(size * levels + 1))
        joint *= levels
        joint += more
        joint, distinct = compact(joint)
        size = len(distinct)
    return joint, size


def code_column(column: pd.Series) -> Coded:
    """Labels that differ only in padding or case are merged, with a notice."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "iu":
        return Coded(*compact(column.to_numpy()))
    ordered = False
    if isinstance(dtype, pd.CategoricalDtype):
        codes, used = compact(column.array.codes)
        if used[0] < 0:
            codes, used = codes - 1, used[1:]
        distinct, ordered = dtype.categories[used], bool(dtype.ordered)
    else:
        if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "value_type"):
            column = column.astype(object)
        try:
            codes, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError):  # cells that hold lists, and the like
            codes, distinct = pd.factorize(column.astype(object).map(str))
        codes = codes.astype(code_type(len(distinct)))

    notices: list[Notice] = []
    if _already_tidy(distinct):
        order = np.arange(len(distinct)) if ordered else distinct.argsort()
        levels, new_code = distinct.take(order), np.empty(len(order), int)
        new_code[order] = np.arange(len(order))
    else:
        levels, new_code = _tidy(str(column.name), distinct, codes, ordered, notices)
    if (new_code != np.arange(len(new_code))).any():
        codes = np.append(new_code, -1).astype(codes.dtype)[codes]
    return Coded(codes, levels, bool(codes.min() < 0), ordered, tuple(notices))


def _already_tidy(distinct: pd.Index) -> bool:
    if pd.api.types.is_numeric_dtype(distinct.dtype):
        return len(distinct) > _MANY_NUMBERS
    if len(distinct) <= _MANY or distinct.inferred_type != "string":
        return False
    folded = distinct.str.strip().str.lower()
    return not (folded == "").any() and (bool((folded == distinct).all()) or folded.is_unique)


def _plain(value: Any, narrow: bool) -> Any:
    if narrow:  # 0.2 stored in 32 bits is still 0.2
        return float(str(np.float32(value)))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and math.isnan(value) else value


def _tidy(name: str, distinct: pd.Index, codes: Array, ordered: bool, notices: list[Notice]) -> tuple[list[Any], Array]:
    narrow = getattr(distinct.dtype, "numpy_dtype", distinct.dtype) == np.float32
    values = [_plain(value, narrow) for value in distinct]
    texts = ["" if value is None else trimmed(label(value)) for value in values]
    keys = [text.casefold() for text in texts]
    counts = np.ones(len(keys), int)
    if len(set(keys)) < len(keys):
        counts = np.bincount(codes[codes >= 0], minlength=len(keys))
        if _case_matters(texts, counts):
            keys = texts
            notices.append(
                Notice(f"In '{name}' the labels {quoted(sorted({*texts} - {''}))} were kept apart: some differ only "
                       "in case, but they look like separate levels. Make their case agree to merge them.")
            )  # fmt: skip

    spellings: defaultdict[str, list[int]] = defaultdict(list)
    for index, key in enumerate(keys):
        if key:
            spellings[key].append(index)
    chosen = {key: min(group, key=lambda i: (-counts[i], texts[i])) for key, group in spellings.items()}
    order = list(chosen) if ordered else sorted(chosen, key=lambda key: natural_key(texts[chosen[key]]))
    place = {key: index for index, key in enumerate(order)}
    merged = [
        f"{quoted(sorted({label(values[i]) for i in spellings[key]}))} as '{texts[chosen[key]]}'"
        for key in order
        if len({label(values[i]) for i in spellings[key]}) > 1
    ]
    if merged:
        notices.append(Notice(f"In '{name}', labels that differ only in spaces or case were merged: {listed(merged)}."))
    levels = [texts[i] if isinstance(values[i], str) else values[i] for i in (chosen[key] for key in order)]
    return levels, np.array([place.get(key, -1) for key in keys], int)


def _case_matters(texts: list[str], counts: Array) -> bool:
    """Whether labels such as AA, Aa and aa are levels in their own right, not slips of typing."""
    apart: defaultdict[str, int] = defaultdict(int)
    merged: defaultdict[str, int] = defaultdict(int)
    for text, count in zip(texts, counts, strict=True):
        if text:
            apart[text] += count
            merged[text.casefold()] += count
    if len(apart) == len(merged):
        return False
    balanced_apart, balanced_merged = (len(set(table.values())) == 1 for table in (apart, merged))
    short = max(map(len, apart)) <= 2 and all(text.isalpha() for text in apart)
    return (len(merged) == 1 and (short or balanced_apart)) or (balanced_apart and (short or not balanced_merged))
