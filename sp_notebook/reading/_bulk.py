"""The grid of a long text file, with the measurements in its middle parsed by pandas.

No rule lives here. Both ends of the file and every column of labels stay as written, so the rules see titles, footers
and decimal marks as usual. Where one needs a spelling that was parsed away, it raises, and the file is read again.
"""

from __future__ import annotations

import csv
import io
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook.reading import _numbers
from sp_notebook.reading._cells import Cells, Grid, too_large
from sp_notebook.reading._choices import SpellingNeeded
from sp_notebook.reading._levels import MOST_LEVELS
from sp_notebook.reading._text import count_bytes, rows_of

_HEAD, _TAIL, _SAMPLE = 80, 20, 200  # lines
_FEWEST_LINES = 500
_EXACT_BY_DEFAULT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def grid_of(data: bytes, delimiter: str, decimal: str | None) -> Grid:
    """Raises SpellingNeeded for a file that is short, or irregular in its middle."""
    lines = count_bytes(data, 10)
    if lines < _FEWEST_LINES or delimiter == " " or not delimiter.isascii() or b"\0" in data:
        raise SpellingNeeded
    start, stop = 0, len(data)
    for _ in range(_HEAD):
        start = data.index(b"\n", start) + 1
    for _ in range(_TAIL):
        stop = data.rindex(b"\n", 0, stop)
    stop, height = stop + 1, lines - _HEAD - _TAIL + 1
    # Steps of the golden ratio fall in step with no design's rows.
    places = (start + (stop - start) * (np.arange(_SAMPLE) * 0.6180339887 % 1)).astype(int)
    spread = b"".join(data[data.rindex(b"\n", 0, at) + 1 : data.index(b"\n", at) + 1] for at in places)
    try:
        head, sample, tail = (rows_of(part.decode(), delimiter, True) for part in (data[:start], spread, data[stop:]))
    except csv.Error:
        raise SpellingNeeded from None
    width = len(sample[0])
    regular = all(len(row) == width or not row for row in sample) and (len(head), len(sample)) == (_HEAD, _SAMPLE)
    if not regular or width < 2 or too_large(lines, max(map(len, head + sample + tail))):
        raise SpellingNeeded
    if any("\n" in cell for row in tail for cell in row):
        raise SpellingNeeded

    samples = [list(cells) for cells in zip(*filter(None, sample), strict=True)]
    marks = Counter(text for cells in samples for text in cells if text and _numbers.is_missing(text))
    gap = marks.most_common(1)[0][0] if marks else ""
    mark = decimal or max(_numbers.OTHER, key=lambda own: sum(_is_measured(cells, own) for cells in samples))
    gaps = {place: gap * (gap in cells) for place, cells in enumerate(samples) if _is_measured(cells, mark)}
    middle = _parse(data[start:stop], delimiter, mark, samples, gaps)
    if middle.shape != (height, width):
        raise SpellingNeeded

    first, last = Grid.of_rows(head, delimiter), Grid.of_rows(tail, delimiter)
    last = replace(last, row_numbers=last.row_numbers + _HEAD + height)
    columns = []
    for place in range(width):
        shown = [row[place] for row in head[_HEAD // 2 :] if place < len(row)]
        values = middle.pop(place)
        columns.append(
            _numbers_of(values, gaps[place], mark, shown, samples[place]) if place in gaps else _texts(values)
        )
    bulk = Grid(columns, np.arange(height) + _HEAD + 1, np.full(height, width))
    return replace(first.stacked(bulk, last), parsed_with=mark)


def _is_measured(sample: Sequence[str], mark: str) -> bool:
    """Plain numbers, too varied to be levels."""
    distinct = np.array([text.strip() for text in {*sample} if not _numbers.is_missing(text)], object)
    if len(distinct) <= MOST_LEVELS or not {*"".join(distinct)} <= {*"0123456789+-eE", mark}:
        return False
    return not np.isnan(_numbers.parse(distinct, mark)).any() and not any(
        text[0] == "0" and text.isdigit() and text != "0" for text in distinct
    )


def _parse(data: bytes, delimiter: str, mark: str, samples: list[list[str]], gaps: dict[int, str]) -> pd.DataFrame:
    options: dict[str, Any] = {}
    if not _EXACT_BY_DEFAULT and any(len(text) > 15 or "e" in text.lower() for at in gaps for text in samples[at]):
        options["float_precision"] = "round_trip"
    kinds = {at: "category" if len({*cells}) <= MOST_LEVELS else object for at, cells in enumerate(samples)}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(data), sep=delimiter, decimal=mark, header=None, skipinitialspace=True,
                skip_blank_lines=False, keep_default_na=False, na_values={at: [gap] for at, gap in gaps.items()},
                dtype={at: kind for at, kind in kinds.items() if at not in gaps}, **options,
            )  # fmt: skip
    except (ValueError, OverflowError):
        raise SpellingNeeded from None


def _texts(values: pd.Series) -> Cells:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return Cells.coded(values.array.codes, list(values.array.categories), True)
    return Cells.of_texts(values.to_numpy())


def _numbers_of(values: pd.Series, gap: str, mark: str, shown: list[str], sample: list[str]) -> Cells:
    """`shown` are the column's cells that the rules will see as written."""
    if values.dtype.kind in "if":
        cells = Cells.of_numbers(values.to_numpy(float), gap)
    else:  # stretches with some text come back as text
        cells = Cells.of_values(values.astype(object).fillna(gap).to_numpy(), delimited=True)
    numbers = np.zeros(1) if cells.numbers is None else cells.numbers
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    hidden_mark = not any(mark in text and text != mark for text in shown) and (numbers % 1 > 0).any()
    digits = {len(text) * text.isdigit() for text in sample if text}
    maybe_padded = len(digits) == 1 and min(digits) > 1 and low < 10 ** (min(digits) - 1)
    if hidden_mark or maybe_padded or max(-low, high) >= 1e15:
        raise SpellingNeeded
    return cells
