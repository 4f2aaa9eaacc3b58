"""Arguments written out as a line of Python, as magic flags, or in a message for whoever reads it."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from sp_notebook._audience import LABELS, reader
from sp_notebook.text._words import quoted


def _stated(arguments: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Empty arguments go without saying, except a `whole_plot` beside `factors`, which makes each row a plot."""
    said = ["whole_plot"] if "factors" in arguments else []
    return [(name, value) for name, value in arguments.items() if value not in ((), [], "", {}) or name in said]


def _keyword(name: str, value: Any) -> str:
    if isinstance(value, tuple) and any(isinstance(item, tuple) for item in value):
        value = [list(item) for item in value]
    elif isinstance(value, tuple):
        value = value[0] if len(value) == 1 else list(value)
    return f"{name}={value!r}"


def call(function: str, data: str, arguments: Mapping[str, Any]) -> str:
    """The line of Python that calls a function on the data with these keywords."""
    pieces = [_keyword(name, value) for name, value in _stated(arguments)]
    return f"{function}({', '.join(filter(None, [data, *pieces]))})"


def flag_value(text: str) -> str:
    """Text as one word of a magic line."""
    return text if re.fullmatch(r"[\w.,=/:+-]+", text) else shlex.quote(" ".join(text.splitlines()))


def spelled(keyword: str) -> str:
    """The flag for a keyword: '--whole-plot' for 'whole_plot'."""
    return "--" + keyword.replace("_", "-")


def flag(name: str, value: Any) -> str:
    """One argument as words of a magic line."""
    if value is True:
        return spelled(name)
    if value is False:
        values = ["none"]
    elif isinstance(value, tuple | list) and not value:
        values = [""]
    elif isinstance(value, Mapping):
        pairs = ((key, item) for key, own in value.items() for item in (own if isinstance(own, list) else [own]))
        values = [f"{key}={'' if item is None else item}" for key, item in pairs]
    elif name == "units":
        values = [",".join(unit) for unit in value]
    elif isinstance(value, tuple | list):
        values = [*value] if any("," in item or item != item.strip() for item in value) else [",".join(value)]
    else:
        values = [str(value)]
    return " ".join(spelled(name) + ("=" if text.startswith("-") else " ") + flag_value(text) for text in values)


def flags(arguments: Mapping[str, Any]) -> str:
    """Keywords as the flags of a magic line."""
    return " ".join(flag(name, value) for name, value in _stated(arguments))


def argument(name: str, labels: Mapping[str, str] = LABELS) -> str:
    """An argument as the reader of a message knows it: a keyword, a flag, or one of the form's `labels`."""
    if reader() == "form":
        return f"the answer to “{labels[name]}”" if name in labels else f"the {name.replace('_', ' ')}"
    return spelled(name) if reader() == "magic" else name


def setting(name: str, value: Any, labels: Mapping[str, str] = LABELS) -> str:
    """An argument with its value, as the reader of a message would give it. It reads on from the word 'give'."""
    if reader() == "form":
        shown = (quoted(value) or "none") if isinstance(value, tuple | list) else repr(value)
        return f"{shown} as {argument(name, labels)}"
    return flag(name, value) if reader() == "magic" else _keyword(name, value)
