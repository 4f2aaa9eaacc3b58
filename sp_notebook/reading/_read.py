"""Tell the format from the content, read it, and tidy it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._audience import reader
from sp_notebook._code import call, flag_value, flags, setting
from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook.reading import _bulk, _encodings, _merged, _spellings, _stats_files, _text, _wide, _workbook
from sp_notebook.reading._cells import Grid
from sp_notebook.reading._choices import ChoiceNeeded
from sp_notebook.reading._columns import DECIMAL_MARKS, typed
from sp_notebook.reading._frames import as_frame, column_names
from sp_notebook.reading._hundreds import with_replicates
from sp_notebook.reading._indicators import gather_indicators
from sp_notebook.reading._origin import numbered_as_in_file, remember
from sp_notebook.reading._shown import as_shown, hidden_columns
from sp_notebook.reading._sources import content_of, is_file, is_pasted
from sp_notebook.reading._summary_rows import is_plainly_labelled, without_summary_rows
from sp_notebook.reading._tables import find_table
from sp_notebook.reading._transposed import upright
from sp_notebook.text._message import Message, WordedNotice, noted

NOTICES = "notices"
_SURVEY_MARK = '{"ImportId"'  # opens the third row of a Qualtrics export's heading, which pandas takes for data


@dataclass(frozen=True, eq=False)
class TidyTable:
    """A table ready for analysis. One read from a file is indexed by the file's own row numbers."""

    frame: pd.DataFrame
    notices: tuple[WordedNotice, ...] = ()
    code: str = "df"  # an expression that gives the frame
    magic: str = "df"  # the same as words of a magic line
    pasted: str = ""  # the body of the cell magic, if the table is one
    in_magic: bool = False  # whether the user is working with magics, and wants commands in that style
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    reshaped: bool = False
    file: str = ""  # the name or path of the file that it was read from
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # the values kept, if it is part of a table
    rows_in_all: int = 0  # of that whole table, which is what `code` and `magic` give

    def command(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        """The line that analyses the table, in the style that the user is working in."""
        return (self.magic_line if self.in_magic else self.python_line)(arguments, function)

    def python_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        """The call of `function` on the table with these arguments."""
        return call(f"sp.{function}", self.code, self._with_rows(arguments))

    def magic_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        """The magic line that calls `function` on the table with these arguments."""
        start = "%%splitplot" if self.pasted else "%splitplot"
        command = function.removeprefix("analyze").lstrip("_")  # analyze goes without saying, and analyze_all is 'all'
        data = self.magic.removeprefix("analyze ") if command else self.magic
        return " ".join(filter(None, [start, command, data, flags(self._with_rows(arguments))]))

    def _with_rows(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        where = {name: values[0] if len(values) == 1 else list(values) for name, values in self.where.items()}
        return {"where": where, **arguments}

    def read_with(self, options: Mapping[str, Any]) -> TidyTable:
        """The same table, with code that reads it under further options."""
        start = "sp.read_table("
        source = self.code[len(start) : -1] if self.code.startswith(start) else self.code
        magic = f"{self.magic} {flags(options)}".strip()
        return replace(self, code=call("sp.read_table", source, options), magic=magic)


def as_table(data: Any) -> TidyTable:
    """The data as a tidy table: a file is read, and a frame keeps its types."""
    if isinstance(data, TidyTable):
        return data
    if is_file(data):
        return load(data)
    frame, notices = _given_frame(data)
    return TidyTable(_complete(frame, notices), tuple(notices))


def _given_frame(data: Any) -> tuple[pd.DataFrame, list[WordedNotice]]:
    """The data as a frame, with the row numbers and the notices of the file that `read_table` took it from, if any."""
    frame = as_frame(data)
    if len(frame) > 2 and str(frame.iat[1, 0]).startswith(_SURVEY_MARK):
        table = _read(frame.to_csv(index=False), {"delimiter": ",", "header_row": 1})
        return table.frame, list(table.notices)
    kept = frame.attrs.get(NOTICES)
    notices = [_worded(notice) for notice in kept if isinstance(notice, Notice)] if isinstance(kept, list) else []
    return numbered_as_in_file(frame), notices


def _worded(notice: Notice) -> WordedNotice:
    """A frame that an earlier release read, and that was then pickled, can have notices in English alone."""
    if isinstance(notice, WordedNotice):
        return notice
    return noted(Message("words.list", items=[str(notice)]), serious=notice.serious)


def _complete(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    """The frame less its summary rows, with labels where blanks stood for them, and with any hidden replicates."""
    said: list[WordedNotice] = []
    if not is_plainly_labelled(frame):
        measured = without_summary_rows(frame, said)
        frame = _with_every_label(measured, said)
        if frame is not measured:  # labels that were copied down may show more groups
            frame = without_summary_rows(frame, said)
    frame = with_replicates(frame, said)
    notices += [notice for notice in dict.fromkeys(said) if notice not in notices]
    return frame


def _with_every_label(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    top = frame.iloc[:4].to_numpy(object)
    gathered = gather_indicators(frame, top[0], notices)
    return _merged.fill_down(gathered, notices) if pd.isna(top).any() else gathered


def load(source: Any, *, variable: str | None = None, file_name: str | None = None, **given: Any) -> TidyTable:
    """The table, read with the options of `sp.read_table`. Its code calls the source `variable` or `file_name`."""
    options = _checked(given)
    code = word = variable or "df"
    pasted = path = ""
    if variable is None and is_pasted(source):
        code, word, pasted = repr(source), "", source
    elif variable is None and (file_name or isinstance(source, str | os.PathLike)):
        path = file_name or os.fspath(source)
        code, word = repr(path), flag_value(path)
    try:
        table = _read(source, options)
    except ChoiceNeeded as error:
        raise _with_ways_out(error, code if variable or path else None, options) from None
    notices = list(table.notices)
    frame = _complete(table.frame, notices)
    if "wide" in options:
        names = column_names(options.get("names_to", "treatment")), options.get("values_to", "outcome")
        frame = _wide.to_long(frame, options["wide"], *names, options.get("rows"), notices)
        table = replace(table, reshaped=True)
    code, magic = call("sp.read_table", code, options), f"{word} {flags(options)}".strip()
    return replace(table, frame=frame, notices=tuple(notices), code=code, magic=magic, pasted=pasted, file=path)


def _checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `read_table` that were given, each in its one form."""
    options = {name: value for name, value in given.items() if value is not None}
    for name, choices in (("decimal", tuple(DECIMAL_MARKS)), ("rows", _wide.ROWS)):
        if name in options:
            _arguments.choice(name, options[name], choices)
    if "header_row" in options:
        options["header_row"] = _arguments.whole_number("header_row", options["header_row"], 0)
    if options.get("table", "all") != "all":
        options["table"] = _arguments.whole_number("table", options["table"], 1)
    if "wide" in options:
        options["wide"] = list(column_names(options["wide"]))
    if "names_to" in options:
        options["names_to"] = column_names(options["names_to"])
    if "values_to" in options:
        several = isinstance(options["values_to"], list | tuple)
        options["values_to"] = column_names(options["values_to"]) if several else str(options["values_to"])
    return options


def _with_ways_out(error: ChoiceNeeded, code: str | None, options: Mapping[str, Any]) -> ChoiceNeeded:
    """The error, with the option that gives each answer. `code` names the source, if anything does."""
    ways = "; ".join(f"{setting(error.option, value)} for {text}" for value, text in islice(error.choices.items(), 8))
    if reader() != "python":
        error.args = (f"{error.cause} Give {ways}.",)
        return error
    first = {error.option: next(iter(error.choices))}
    line = f" For example: {call('sp.read_table', code, {**options, **first})}" if code else ""
    error.args = (f"{error.cause} Give sp.read_table {ways}. The magic takes {flags(first)} in the same way.{line}",)
    return error


def _read(source: Any, options: Mapping[str, Any]) -> TidyTable:
    """The table in a frame, a statistical package's file, a workbook or a text, before `_complete`."""
    notices: list[WordedNotice] = []
    if not is_file(source):
        frame, notices = _given_frame(source)
        return TidyTable(_spellings.tidy_labels(as_frame(frame.dropna(how="all")), notices), tuple(notices))
    content = content_of(source)
    if isinstance(content, bytes) and (kind := _stats_files.kind_of(content)):
        frame = as_frame(_stats_files.read(content, kind, notices))
        return TidyTable(_spellings.tidy_labels(frame, notices), tuple(notices))
    if isinstance(content, bytes) and _workbook.is_workbook(content):
        grid, sheet, sheets = _workbook.read_sheet(content, options.get("sheet"), notices)
        return replace(_table_in(grid, options, notices), sheet=sheet, sheets=sheets)
    content = _encodings.as_utf8(content, options.get("encoding"), notices)
    content, delimiter = _text.delimited(content, options.get("delimiter"))
    # The quick grid serves only a reading that succeeds, so every refusal rests on the cells as they are written.
    with contextlib.suppress(SplitPlotError):
        return _table_in(_bulk.grid_of(content, delimiter, options.get("decimal")), options, notices)
    return _table_in(_text.grid_of(content, delimiter), options, notices)


def _table_in(grid: Grid, options: Mapping[str, Any], earlier: list[WordedNotice]) -> TidyTable:
    notices = list(earlier)
    if "header_row" not in options:
        grid = upright(grid, notices)
    columns, rows = find_table(grid, options.get("header_row"), options.get("table"), notices)
    if grid.sheet:
        columns = as_shown(columns, grid.sheet, notices)
    frame = typed(columns, rows, grid, options.get("decimal"), notices)
    if grid.sheet and (hidden := hidden_columns(columns, grid.sheet, notices)):
        remember(frame, hidden=hidden)
    return TidyTable(frame, tuple(notices))
