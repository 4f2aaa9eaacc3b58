"""The grid of a long text file, with the measurements in its middle parsed by pandas.

No rule lives here. Both ends of the file and every column of labels stay as written, so the rules see titles, footers
and decimal marks as usual. Where one needs a spelling that was parsed away, it raises, and the file is read again.
"""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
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
_PART_BYTES, _MOST_PARTS = 2_000_000, 4  # parsed side by side
_IN_TWO_PARTS = re.compile(r"[0-9]+[.,][1-9][0-9]?")
_EXACT_BY_DEFAULT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def grid_of(data: bytes, delimiter: str, decimal: str | None) -> Grid:
    """The file's grid. Raises SpellingNeeded for a file that is short, or irregular in its middle."""
    lines = count_bytes(data, 10)
    if lines < _FEWEST_LINES or delimiter == " " or not delimiter.isascii():
        raise SpellingNeeded
    start, stop = 0, len(data)
    for _ in range(_HEAD):
        start = data.index(b"\n", start) + 1
    for _ in range(_TAIL):
        stop = data.rindex(b"\n", 0, stop)
    stop += 1
    head, samples, tail = _looked_at(data, start, stop, delimiter)
    if too_large(lines, max(len(samples), *map(len, head + tail))):
        raise SpellingNeeded

    mark, gaps = _measurements(samples, decimal)
    shown = [[row[place] for row in head[_HEAD // 2 :] if place < len(row)] for place in range(len(samples))]

    def bulk(first: int, last: int) -> Grid:
        part = memoryview(data)[first:last]
        middle, height = _parse(part, delimiter, mark, samples, gaps), count_bytes(part, 10)
        if middle.shape != (height, len(samples)):
            raise SpellingNeeded
        columns = [
            _numbers_of(values, gaps[at], mark, shown[at], samples[at]) if at in gaps else _texts(values, samples[at])
            for at, values in middle.items()
        ]
        return Grid(columns, np.arange(height), np.full(height, len(columns)))

    parts = min(os.cpu_count() or 1, _MOST_PARTS, 1 + (stop - start) // _PART_BYTES)
    cuts = [data.rindex(b"\n", 0, start + (stop - start) * part // parts) + 1 for part in range(parts + 1)]
    with warnings.catch_warnings(), ThreadPoolExecutor(parts) as pool:
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        middle = [*pool.map(bulk, cuts, cuts[1:])]
    grid = Grid.of_rows(head, delimiter).stacked(*middle, Grid.of_rows(tail, delimiter))
    return replace(grid, row_numbers=np.arange(len(grid.lengths)) + 1, parsed_with=mark)


def _looked_at(data: bytes, start: int, stop: int, delimiter: str) -> tuple[list[list[str]], ...]:
    """The rows before `start`, the columns of some rows from the middle, and the rows after `stop`."""
    # Steps of the golden ratio fall in step with no design's rows.
    places = (start + (stop - start) * (np.arange(_SAMPLE) * 0.6180339887 % 1)).astype(int).tolist()
    spread = b"".join(data[data.rindex(b"\n", 0, at) + 1 : data.index(b"\n", at) + 1] for at in places)
    try:
        head, sample, tail = (rows_of(part.decode(), delimiter, True) for part in (data[:start], spread, data[stop:]))
    except csv.Error:
        raise SpellingNeeded from None
    widths = {*map(len, sample)} - {0}
    if len(widths) != 1 or min(widths) < 2 or (len(head), len(sample)) != (_HEAD, _SAMPLE):
        raise SpellingNeeded
    if any("\n" in cell for row in tail for cell in row):
        raise SpellingNeeded
    return head, [list(cells) for cells in zip(*filter(None, sample), strict=True)], tail


def _measurements(samples: list[list[str]], decimal: str | None) -> tuple[str, dict[int, str]]:
    """The decimal mark, and for each column that can be parsed with it, the text that stands for a gap there."""
    missing = [{*filter(_numbers.is_missing, {*cells})} for cells in samples]
    seen = Counter(text for own in missing for text in sorted(own) if text)
    gap = max(seen, key=seen.__getitem__, default="")
    fitting = [_decimal_marks({*cells} - own) for cells, own in zip(samples, missing, strict=True)]
    mark = decimal or max(_numbers.OTHER, key=lambda mark: sum(mark in own for own in fitting))
    return mark, {place: gap if gap in missing[place] else "" for place, own in enumerate(fitting) if mark in own}


def _decimal_marks(distinct: set[str]) -> list[str]:
    """The marks under which the texts are plain numbers, too varied to be levels."""
    texts = np.array([*{text.strip() for text in distinct}], object)
    signs = {*"".join(texts)} - {*"0123456789+-eE"}
    if len(texts) <= MOST_LEVELS or any(text[:1] == "0" and text.isdigit() and text != "0" for text in texts):
        return []
    if all(_IN_TWO_PARTS.fullmatch(text) for text in texts) and any(text.endswith("0") for text in texts):
        return []  # perhaps ids such as 1.9 and 1.10
    return [mark for mark in _numbers.OTHER if signs <= {mark} and not np.isnan(_numbers.parse(texts, mark)).any()]


def _parse(
    lines: memoryview, delimiter: str, mark: str, samples: list[list[str]], gaps: dict[int, str]
) -> pd.DataFrame:
    # pandas takes the width from the first row. A text there that trims to nothing keeps levels such as 001 as text.
    data = (delimiter.join("0" if at in gaps else "\u200b" for at in range(len(samples))) + "\n").encode() + lines
    options: dict[str, Any] = {
        "na_values": {at: [gap] for at, gap in gaps.items()},
        "dtype": {at: "category" if _are_few(cells) else object for at, cells in enumerate(samples) if at not in gaps},
        "skipinitialspace": b" " in data and (f"{delimiter} ".encode() in data or b"\n " in data),  # it is slow
    }
    if not _EXACT_BY_DEFAULT and any(len(text) > 15 or "e" in text.lower() for at in gaps for text in samples[at]):
        options["float_precision"] = "round_trip"
    try:
        return pd.read_csv(
            io.BytesIO(data), sep=delimiter, decimal=mark, header=None, skip_blank_lines=False, keep_default_na=False,
            **options,
        ).iloc[1:]  # fmt: skip
    except (ValueError, OverflowError):
        raise SpellingNeeded from None


def _are_few(sample: list[str]) -> bool:
    """Whether a column holds levels, which pandas reads quickest as categories."""
    return len({*sample}) <= MOST_LEVELS


def _texts(values: pd.Series, sample: list[str]) -> Cells:
    if _are_few(sample):
        return Cells.coded(values.array.codes, values.array.categories.tolist(), True)
    return Cells.to_be_stacked(values.to_numpy())


def _numbers_of(values: pd.Series, gap: str, mark: str, shown: list[str], sample: list[str]) -> Cells:
    """`shown` are the column's cells that the rules will see as written."""
    if values.dtype.kind in "if":
        cells = Cells.of_numbers(values.to_numpy(float), gap)
    else:  # stretches with some text come back as text
        [cells] = Cells.of_values(values.to_numpy(object, copy=True, na_value=gap), delimited=True)
    numbers = np.zeros(1) if cells.numbers is None else cells.numbers
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    hidden_mark = not any(mark in text and text != mark for text in shown) and (numbers > np.floor(numbers)).any()
    digits = {*map(len, filter(None, sample))} if "".join(sample).isdigit() else set()
    maybe_padded = len(digits) == 1 and min(digits) > 1 and low < 10 ** (min(digits) - 1)
    if hidden_mark or maybe_padded or max(-low, high) >= 1e15:
        raise SpellingNeeded
    return cells
