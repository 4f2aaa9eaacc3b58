"""`read_table`."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sp_notebook._errors import ReadingNotice
from sp_notebook.reading._read import NOTICES, load


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    wide: Sequence[str] | None = None,
    names_to: str = "treatment",
    values_to: str = "outcome",
) -> pd.DataFrame:
    """Read a path, bytes, a file object, pasted text or a frame as a clean DataFrame.

    Whatever is not given is worked out from the content. `header_row` counts from 1, and 0 means that
    there is no heading. `wide` names the columns that hold one sub-plot level each; they become the columns
    `names_to` and `values_to`. Each change made is raised as a `ReadingNotice` warning, kept in
    `frame.attrs["notices"]` and repeated by `analyze`.
    """
    table = load(
        source, sheet=sheet, header_row=header_row, delimiter=delimiter, decimal=decimal, encoding=encoding,
        wide=wide, names_to=names_to, values_to=values_to,
    )  # fmt: skip
    frame = table.frame.reset_index(drop=True)
    frame.attrs[NOTICES] = list(table.notices)
    for notice in table.notices:
        warnings.warn(str(notice), ReadingNotice, stacklevel=2)
    return frame
