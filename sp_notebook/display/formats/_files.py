"""Writing files safely: whole or not at all, and with text that a spreadsheet will not run."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._labels import as_number
from sp_notebook.text._language import current_language
from sp_notebook.text._words import listed

MEDIA_TYPES = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "tex": "application/x-tex",
    "pdf": "application/pdf",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "zip": "application/zip",
}


def destination(path: Any, kinds: Collection[str]) -> tuple[Path, str]:
    """The path, and the kind of file that its ending asks for."""
    if not isinstance(path, str | os.PathLike):
        raise SplitPlotError(f"Give the path of the file to write, not a {type(path).__name__}.")
    target = Path(os.path.expanduser(path))
    kind = target.suffix.lower().removeprefix(".")
    if kind not in kinds:
        raise SplitPlotError(
            f"'{target.name}' has no ending that can be written. The choices are {listed(f'.{k}' for k in kinds)}."
        )
    return target, kind


def file_name(*words: str) -> str:
    """Users' words as the stem of a name that every system allows."""
    return "-".join(filter(None, (re.sub(r"\W+", "-", word)[:40].strip("-") for word in words)))


def write(path: Path, content: bytes) -> Path:
    """Write beside the file and then swap, so that a failure leaves an existing file as it was."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise SplitPlotError(
            f"'{path}' cannot be written: {error.strerror or error}. Check that its folder exists and has room, and "
            "that the file is not open elsewhere. Nothing was changed."
        ) from None
    return path


def _inert(value: Any) -> Any:
    """An apostrophe stops a spreadsheet from reading text as a formula; `read_table` removes it."""
    risky = isinstance(value, str) and len(value) > 1 and re.match(r"'*[=+\-@]|[\t\r]", value)
    return f"'{value}" if risky and as_number(value) is None else value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A csv file that a spreadsheet opens rightly. With a decimal comma, semicolons part the columns."""
    safe = pd.DataFrame({_inert(name): [_inert(value) for value in frame[name]] for name in frame})
    decimal = current_language().decimal_mark
    text = safe.to_csv(index=False, lineterminator="\n", decimal=decimal, sep=";" if decimal == "," else ",")
    return text.encode("utf-8-sig")
