"""The content of a path, an open file, bytes or pasted text, within the limit on size."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._words import did_you_mean


def is_file(source: Any) -> bool:
    """Whether the source is a path, pasted text, bytes or an open file, rather than a frame."""
    if isinstance(source, str | bytes | bytearray | memoryview | os.PathLike):
        return True
    return not isinstance(source, pd.DataFrame) and callable(getattr(source, "read", None))


def is_pasted(source: Any) -> bool:
    """Whether the source is the text of a table, rather than a path."""
    return isinstance(source, str) and ("\n" in source or "\r" in source or not source.strip())


def content_of(source: Any) -> bytes | str:
    """The bytes of a source that `is_file`, or its text if it is already decoded."""
    if is_pasted(source):
        content: Any = source
    elif isinstance(source, str | os.PathLike):
        content = _read_path(os.fspath(source))
    elif isinstance(source, bytes | bytearray | memoryview):
        content = source
    else:
        try:
            content = source.read(_limits.FILE_BYTES + 1)
        except (UnicodeError, OSError, ValueError) as error:
            raise SplitPlotError(
                f"The file object cannot be read ({error}). Open it with 'rb', or pass its path."
            ) from None
    _check_size(len(content))
    return content if isinstance(content, str) else bytes(content)


def _read_path(name: str) -> bytes:
    if "://" in name:
        raise SplitPlotError(f"'{name}' is a web address. Download the file and give its path.")
    path = Path(os.path.expanduser(name))
    try:
        if not path.is_file():
            if path.exists():
                raise SplitPlotError(
                    f"'{name}' is a folder or a device, not a file. Give the path of the table itself."
                )
            nearby = [str(path.with_name(n)) for n in os.listdir(path.parent)[:5000]] if path.parent.is_dir() else []
            raise SplitPlotError(f"There is no file '{name}'.{did_you_mean(path, nearby)} Check the path.")
        _check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise SplitPlotError(
            f"'{name[:200]}' cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def _check_size(size: int) -> None:
    if size > _limits.FILE_BYTES:
        raise SplitPlotError(
            f"The file is larger than the limit of {_limits.FILE_BYTES // 10**6} MB. Keep only the columns you "
            "need, or load it with pandas and pass the DataFrame."
        )
