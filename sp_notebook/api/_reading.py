"""`read_table`, and what a form needs to ask about a table."""

import re
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from sp_notebook._errors import ReadingNotice
from sp_notebook.design._wide_forms import Reshape as Reshape
from sp_notebook.design._wide_forms import reshapes as reshapes
from sp_notebook.reading._choices import ChoiceNeeded as ChoiceNeeded
from sp_notebook.reading._encodings import CODE_PAGES as CODE_PAGES
from sp_notebook.reading._encodings import alphabet as alphabet
from sp_notebook.reading._origin import numbered_from_zero
from sp_notebook.reading._read import NOTICES, load


def new_names(text: str) -> list[str]:
    """`names_to` as it is typed in a magic or a form: 'hand,load' is two names, and 'dose, kg' is one."""
    return re.split(r",(?! )", text)


def read_table(
    source: Any,
    *,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    wide: Sequence[str] | None = None,
    names_to: str | Sequence[str] = "treatment",
    values_to: str | Sequence[str] = "outcome",
    rows: Literal["whole_plots", "units"] | None = None,
    table: int | Literal["all"] | None = None,
) -> pd.DataFrame:
    """Read a path, bytes, a file object, pasted text or a frame as a clean DataFrame.

    Whatever is not given is worked out from the content. `header_row` counts from 1, and 0 means that there is no
    heading. `table` picks one of several on a sheet, from 1, or stacks them "all".

    `wide` names columns that hold one level each; they become the columns `names_to` and `values_to`. Several
    `names_to` split names such as left_easy. Each row gets a whole-plot id, unless `rows` is "units" or the columns
    are replicates. Several `values_to` name the traits in headings such as Yield R1 and Height R1, for a column each.

    Each change made is raised as a `ReadingNotice` warning, kept in `frame.attrs["notices"]` and repeated by `analyze`.
    """
    reshape: dict[str, Any] = (
        {} if wide is None else {"wide": wide, "names_to": names_to, "values_to": values_to, "rows": rows}
    )
    read = load(
        source, sheet=sheet, header_row=header_row, table=table, delimiter=delimiter, decimal=decimal,
        encoding=encoding, **reshape,
    )  # fmt: skip
    frame = numbered_from_zero(read.frame)
    frame.attrs[NOTICES] = list(read.notices)
    for notice in read.notices:
        warnings.warn(str(notice), ReadingNotice, stacklevel=2)
    return frame
