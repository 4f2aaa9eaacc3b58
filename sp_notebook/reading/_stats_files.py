"""SPSS, Stata and SAS files, through the optional pyreadstat."""

from __future__ import annotations

import tempfile
from pathlib import Path

import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._text import too_many_cells

_SAS = bytes(12) + bytes.fromhex("c2ea8160")


def kind_of(data: bytes) -> str | None:
    if data.startswith((b"$FL2", b"$FL3")):
        return "sav"
    if data.startswith(b"<stata_dta>") or (len(data) > 4 and 104 <= data[0] <= 115 and data[1:3] in (b"\1\1", b"\2\1")):
        return "dta"
    if data.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    return "sas7bdat" if data.startswith(_SAS) else None


def read(data: bytes, kind: str) -> pd.DataFrame:
    """Value labels replace codes where every code in the column has one."""
    try:
        import pyreadstat
    except ImportError:
        raise SplitPlotError(
            "Reading SPSS, Stata and SAS files needs the 'stats-files' extra. Run `pip install pyreadstat`, "
            "or save the table as CSV."
        ) from None
    reader = getattr(pyreadstat, f"read_{kind}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(data)
        try:
            columns = reader(str(path), metadataonly=True)[1].number_columns
            most = _limits.FILE_CELLS // max(columns, 1)
            frame, about = reader(str(path), row_limit=most + 1)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise SplitPlotError(f"The file cannot be read ({error}). Save it again, or as CSV.") from None
    if len(frame) > most:
        raise too_many_cells()
    for name, labels in about.variable_value_labels.items():
        if frame[name].dropna().isin(labels).all():
            order = dict.fromkeys(labels[code] for code in sorted(labels, key=lambda c: (isinstance(c, str), c)))
            frame[name] = pd.Categorical(frame[name].map(labels), categories=list(order))
    return frame
