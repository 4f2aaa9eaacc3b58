"""Arguments written out as a line of Python, or as magic flags."""

import re
import shlex
from collections.abc import Mapping
from typing import Any


def _stated(arguments: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Empty arguments go without saying, except those that make a design a plain factorial or a plain regression."""
    inside = ("sub_plot_factors", "strip_factors", "sub_sub_plot_factors", "repeated")
    factorial = "whole_plot_factors" in arguments and not any(arguments.get(role) for role in inside)
    said = ("whole_plot", "sub_plot_factors") * (factorial or "factors" in arguments)
    return [(name, value) for name, value in arguments.items() if value not in ((), [], "", {}) or name in said]


def call(function: str, data: str, arguments: Mapping[str, Any]) -> str:
    """A line of Python."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple) and any(isinstance(item, tuple) for item in value):
            return [list(item) for item in value]
        return value if not isinstance(value, tuple) else value[0] if len(value) == 1 else list(value)

    pieces = [f"{name}={plain(value)!r}" for name, value in _stated(arguments)]
    return f"{function}({', '.join(filter(None, [data, *pieces]))})"


def flag_value(text: str) -> str:
    """Text as one word of a magic line."""
    return text if re.fullmatch(r"[\w.,=/:+-]+", text) else shlex.quote(" ".join(text.splitlines()))


def spelled(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def flags(arguments: Mapping[str, Any]) -> str:
    """The same arguments as magic flags."""
    words = []
    for name, value in _stated(arguments):
        if value == ():
            values = [""]
        elif isinstance(value, Mapping):
            values = [f"{factor}={level}" for factor, level in value.items()]
        elif name == "units":
            values = [",".join(unit) for unit in value]
        elif isinstance(value, tuple | list):
            values = [*value] if any("," in item or item != item.strip() for item in value) else [",".join(value)]
        else:
            values = [str(value)]
        words += [spelled(name) + ("=" if text.startswith("-") else " ") + flag_value(text) for text in values]
    return " ".join(words)
