"""The router: the first word of a magic line picks the module that runs it."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from sp_notebook.notebook._commands._flags import help_text, parse, split
from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._sources import COMMANDS, is_frame


def route(line: str, cell: str | None, variables: Mapping[str, Any]) -> Any:
    words = split(line)
    named = bool(words) and words[0] in COMMANDS
    command = words.pop(0) if named else "analyze"
    if {"--help", "-h"} & {*words} or not (named or words or cell is not None):
        print(help_text(command if named else None))
        return None
    data, options = parse(command, words)
    if named and data is None and cell is None and is_frame(variables.get(command)):
        print(f"'{command}' is a command. To analyse the table of that name: %splitplot analyze {command}")
    return import_module(f"{__name__}._{command}").run(Request(command, data, cell, options, variables))
