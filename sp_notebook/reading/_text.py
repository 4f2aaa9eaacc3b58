"""Delimited text to a grid of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._cells import Grid, too_many_cells

_DELIMITERS = ["\t", ";", ",", "|"]
_SNIFFED = 50_000


def rows_of(text: str, delimiter: str, strict: bool = False) -> list[list[str]]:
    """The cells of each line. A space as the delimiter stands for any run of spaces and tabs."""
    lines = io.StringIO(text, newline="")
    spaced = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines)
    return list(
        csv.reader(spaced if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    )


def _sniff(text: str) -> str:
    """The delimiter that splits most lines into one number of cells. Ties go against the comma."""

    def regularity(delimiter: str) -> float:
        widths = [len(row) for row in rows_of(text, delimiter) if "".join(row).strip()]
        common = Counter(width for width in widths if width > 1).most_common(1)
        if not common:
            return 0.0
        split = sum(width > 1 for width in widths)
        return (common[0][1] + split) / (2 * len(widths))

    scores = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if best < 0.5 and regularity(" ") > best:
        return " "
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] >= 0.9 * best)


def delimited(data: bytes, delimiter: str | None) -> tuple[bytes, str]:
    """UTF-8 text without any line that names its delimiter, and that delimiter."""
    head = data[:_SNIFFED].decode(errors="ignore")
    if re.match(r"\s*(<[?!a-zA-Z]|[\[{]\s*[\[{\"]|%PDF)", head):
        raise SplitPlotError("This looks like HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    if hint := re.match(r'"?sep=(.)"?\r?(?=\n)', head):
        delimiter, data = delimiter or hint[1], data[len(hint[0].encode()) :]
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'):
        raise SplitPlotError(f"The delimiter must be one character, such as ',' or ';', not {delimiter!r}.")
    delimiter = delimiter or _sniff("".join(islice(io.StringIO(head, newline=""), 200)))
    if len(data) > _limits.FILE_CELLS and _count_cells(data, delimiter) > _limits.FILE_CELLS:
        raise too_many_cells()
    return data, delimiter


def count_bytes(data: bytes | memoryview, byte: int) -> int:
    """How often the byte occurs."""
    view = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(view[at : at + 2**18] == byte)) for at in range(0, len(view), 2**18))


def _count_lines(data: bytes) -> int:
    return max(count_bytes(data, end) if end in data else 0 for end in b"\r\n")


def _count_cells(data: bytes, delimiter: str) -> int:
    lines = _count_lines(data)
    if delimiter != " ":
        return lines + count_bytes(data, delimiter.encode()[-1])
    view = np.frombuffer(data, np.uint8)
    gaps = (view[at : at + 2**18 + 1] <= 32 for at in range(0, len(view), 2**18))
    return max(lines, sum(int(np.count_nonzero(gap[1:] > gap[:-1])) for gap in gaps))


def grid_of(data: bytes, delimiter: str) -> Grid:
    """A grid with every cell as it is written."""
    try:
        rows = rows_of(data.decode(), delimiter)
    except csv.Error:
        raise SplitPlotError(
            "A cell of the file runs on for too long, which usually means a quotation mark that is never "
            "closed. Correct it, or save the file again as CSV."
        ) from None
    if len(rows) < _count_lines(data):
        usual = max(map(len, rows[:20]))
        for number, row in enumerate(rows, 1):
            if any("\n" in cell and cell.count(delimiter) >= max(2, usual - 1) for cell in row):
                raise SplitPlotError(
                    f"Row {number} opens a quotation mark that swallows the rows after it. Remove or close it."
                )
    return Grid.of_rows(rows, delimiter)
