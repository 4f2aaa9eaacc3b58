"""SPSS, Stata and SAS files, through the optional pyreadstat."""

from __future__ import annotations

import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._cells import too_large, too_many_cells
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._origin import remember
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_SAS = bytes(12) + bytes.fromhex("c2ea8160")


def kind_of(data: bytes) -> str | None:
    """pyreadstat's name for the file's format, or None if it is none of these."""
    if data.startswith((b"$FL2", b"$FL3")):
        return "sav"
    if data.startswith(b"<stata_dta>") or (len(data) > 4 and 104 <= data[0] <= 115 and data[1:3] in (b"\1\1", b"\2\1")):
        return "dta"
    if data.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    return "sas7bdat" if data.startswith(_SAS) else None


def read(data: bytes, kind: str, notices: list[WordedNotice]) -> pd.DataFrame:
    """The file's table, with value labels in place of codes where every code in the column has one."""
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
            about = reader(str(path), metadataonly=True)[1]
            if too_large(about.number_rows or 0, about.number_columns):
                raise too_many_cells()
            most = _limits.FILE_CELLS // max(about.number_columns, 1)
            frame, about = reader(str(path), row_limit=most + 1)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise SplitPlotError(f"The file cannot be read ({error}). Save it again, or as CSV.") from None
    if len(frame) > most:
        raise too_many_cells()
    frame.index, codes = frame.index + 1, {}
    for name, labels in about.variable_value_labels.items():
        if frame[name].dropna().isin(labels).all():
            labels = _told_apart(name, labels, {*frame[name].unique()}, notices)
            order = dict.fromkeys(labels[code] for code in sorted(labels, key=lambda c: (isinstance(c, str), c)))
            if frame[name].dtype.kind in "if":
                codes[name] = {labels[code]: float(code) for code in frame[name].dropna().unique()}
            frame[name] = pd.Categorical(frame[name].map(labels), categories=list(order))
    remember(frame, codes=codes)
    return frame


def _told_apart(name: str, labels: dict[Any, str], used: set[Any], notices: list[WordedNotice]) -> dict[Any, str]:
    """Codes that share a label are still different levels."""
    keys = {code: trimmed(text).casefold() for code, text in labels.items() if code in used}
    times = Counter(keys.values())
    apart = {code: f"{labels[code]} ({label(code)})".strip() for code, key in keys.items() if times[key] > 1 or not key}
    if apart:
        notices.append(noted(Message("tidied.shared_labels", column=name, labels=at_most(apart.values(), 8))))
    return labels | apart
