"""Tell the format from the content, read it, and tidy it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._code import call, flag_value, flags
from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook._words import did_you_mean
from sp_notebook.reading import _columns, _grid, _merged, _spellings, _stats_files, _text, _wide, _workbook
from sp_notebook.reading._frames import as_frame, column_names, is_file

NOTICES = "notices"


@dataclass(frozen=True, eq=False)
class Table:
    """A table ready for analysis. One read from a file is indexed by the file's own row numbers."""

    frame: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    code: str = "df"  # an expression that gives the frame
    magic: str = "df"  # the same as words of a magic line
    pasted: str = ""  # the body of the cell magic, if the table is one
    in_magic: bool = False  # whether the user is working with magics, and wants commands in that style
    sheet: str | None = None
    sheets: tuple[str, ...] = ()

    def command(self, arguments: Mapping[str, Any]) -> str:
        """The line that analyses the table, in the style that the user is working in."""
        return self.magic_line(arguments) if self.in_magic else call("sp.analyze", self.code, arguments)

    def magic_line(self, arguments: Mapping[str, Any]) -> str:
        start = "%%splitplot" if self.pasted else "%splitplot"
        return " ".join(filter(None, [start, self.magic, flags(arguments)]))


def as_table(data: Any) -> Table:
    """What `analyze` and `detect` accept: a file is read, and a frame keeps its types."""
    if isinstance(data, Table):
        return data
    if is_file(data):
        return load(data)
    frame = as_frame(data)
    kept = frame.attrs.get(NOTICES)
    notices = [notice for notice in kept if isinstance(notice, Notice)] if isinstance(kept, list) else []
    frame = _merged.fill_down(frame, notices)
    return Table(frame, tuple(notices))


def load(source: Any, *, variable: str | None = None, file_name: str | None = None, **given: Any) -> Table:
    """Takes the options of `sp.read_table`. Generated code calls the source by `variable` or `file_name`."""
    options = {name: value for name, value in given.items() if value is not None}
    if "decimal" in options:
        _arguments.choice("decimal", options["decimal"], (".", ","))
    if "header_row" in options:
        options["header_row"] = _arguments.whole_number("header_row", options["header_row"], 0)
    notices: list[Notice] = []
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    if not is_file(source):
        frame = as_frame(source).dropna(how="all")
    elif isinstance(content := _content(source), bytes) and (kind := _stats_files.kind_of(content)):
        frame = _stats_files.read(content, kind)
    else:
        delimiter = None
        if isinstance(content, bytes) and _workbook.is_workbook(content):
            rows, sheet, sheets = _workbook.read_sheet(content, options.get("sheet"), notices)
        else:
            text = content if isinstance(content, str) else _text.decode(content, options.get("encoding"), notices)
            rows, delimiter = _text.split(text.lstrip("\ufeff"), options.get("delimiter"))
        cells = _grid.find_table(rows, options.get("header_row"), notices)
        frame = _columns.typed(cells, delimiter, options.get("decimal"), notices)
    frame = _merged.fill_down(_spellings.tidy_labels(as_frame(frame), notices), notices)
    if "wide" in options:
        options["wide"] = list(column_names(options["wide"]))
        names = options.get("names_to", "treatment"), options.get("values_to", "outcome")
        frame = _wide.to_long(frame, tuple(options["wide"]), *names, notices)

    code = word = variable or "df"
    pasted = ""
    if variable is None and is_pasted(source):
        code, word, pasted = repr(source), "", source
    elif variable is None and (file_name or isinstance(source, str | os.PathLike)):
        path = file_name or os.fspath(source)
        code, word = repr(path), flag_value(path)
    magic = f"{word} {flags(options)}".strip()
    return Table(frame, tuple(notices), call("sp.read_table", code, options), magic, pasted, False, sheet, sheets)


def is_pasted(source: Any) -> bool:
    return isinstance(source, str) and ("\n" in source or "\r" in source or not source.strip())


def _content(source: Any) -> bytes | str:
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
