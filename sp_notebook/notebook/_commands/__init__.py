"""The router: the first word of a magic line picks the command."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from sp_notebook._errors import SplitPlotError
from sp_notebook.notebook._commands._flags import help_text, parse, split
from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._commands._run import run
from sp_notebook.notebook._commands._slips import explained
from sp_notebook.notebook._sources import COMMANDS, is_frame


def route(line: str, cell: str | None, variables: Mapping[str, Any]) -> Any:
    """Run a magic line. If it fails through a slip in how it is written, the error offers the mended line."""
    try:
        words = split(line)
        if _asks_for_help(words, cell):
            print(help_text(_command(words)))
            return None
        request = _request(words, cell, variables)
        if request.data is None and cell is None and _command(words) and is_frame(variables.get(words[0])):
            print(f"'{words[0]}' is a command. To analyse the table of that name: %splitplot analyze {words[0]}")
        return run(request)
    except SplitPlotError as error:
        raise explained(error, line, cell, variables, partial(_attempt, cell=cell, variables=variables)) from None


def _command(words: list[str]) -> str | None:
    return words[0] if words and words[0] in COMMANDS else None


def _asks_for_help(words: list[str], cell: str | None) -> bool:
    return bool({"--help", "-h"} & {*words}) or (not words and cell is None)


def _request(words: list[str], cell: str | None, variables: Mapping[str, Any]) -> Request:
    command = _command(words) or "analyze"
    data, options = parse(command, words[1:] if _command(words) else words)
    return Request(command, data, cell, options, variables)


def _attempt(line: str, cell: str | None, variables: Mapping[str, Any]) -> None:
    """Raise what the line would, short of opening a form or starting a simulation."""
    words = split(line)
    if _asks_for_help(words, cell):
        return
    request = _request(words, cell, variables)
    if request.command == "coverage":
        request.result()
    elif request.command not in ("form", "plan", "paper"):
        run(request)
