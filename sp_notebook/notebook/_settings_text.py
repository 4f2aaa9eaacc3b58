"""Factors' settings as they are typed in a flag or a form: `oven=150:200; resin=a,b`."""

import re
from collections.abc import Iterable
from typing import Any

from sp_notebook._errors import SplitPlotError

_NUMBER = r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"


def _number(text: str) -> float:
    return int(text) if text.strip().lstrip("+-").isdecimal() and len(text) < 16 else float(text)


def _values(text: str) -> Any:
    if re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        return tuple(map(_number, text.split(":")))
    levels = [level.strip() for level in text.split(",") if level.strip()]
    return [*map(_number, levels)] if all(re.fullmatch(_NUMBER, level) for level in levels) else levels


def settings_in(texts: Iterable[str]) -> dict[str, Any]:
    """For each factor, a tuple for a range or a list of levels. Semicolons or new lines part the factors."""
    found = {}
    for part in (part for text in texts for part in re.split(r"[;\n]", text) if part.strip()):
        name, _, values = (own.strip() for own in part.partition("="))
        if not values or "=" in values or name in found:
            raise SplitPlotError(
                f"'{part.strip()}' cannot be read. Write each factor once, with a range or levels, and semicolons "
                "between factors: oven=150:200; resin=a,b"
            )
        found[name] = _values(values)
    return found


def sizes_in(text: str) -> int | list[int]:
    """One number of runs for every whole plot, or one for each. Raises ValueError for anything else."""
    sizes = [int(size) for size in text.split(",")]
    return sizes[0] if len(sizes) == 1 else sizes
