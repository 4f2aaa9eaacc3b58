"""Which slice through a fitted surface a figure shows, for the figure and for its caption."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display.words._regression import setting_text
from sp_notebook.model._runs import Points
from sp_notebook.text._message import say


class Slice(NamedTuple):
    """One or two factors vary, and the rest stay at their best settings."""

    x: str
    y: str | None
    best: Points
    rest: list[str]  # where the other factors stand, in words


def slice_of(
    fitted: RegressionAnalysis,
    x: str | None = None,
    y: str | None = None,
    goal: str = "highest",
    held: Mapping[str, float] | None = None,
) -> Slice:
    """The slice through the best setting, along the most important factors unless `x` or `y` names others."""
    settings, held = fitted.runs.settings, held or {}
    best = fitted.best(goal, held) if held else fitted.extremes[goal]
    others = iter(name for name in _by_importance(fitted) if name not in (x, y, *held))
    x, y = x or next(others, None), y or next(others, None)
    if x is None or (y and settings[x].numbers is None and settings[y].numbers is not None):
        x, y = y, x
    tied = fitted.region.ties.names
    following = [name for name in tied if name not in (x, y, *held)] if x in tied or y in tied else []
    still = [name for name in best if name not in (x, y, *following)]
    rest = [say("words.setting", factor=name, level=setting_text(settings[name], best[name][0])) for name in still]
    if following:
        rest.append(say("plot.remainder", factors=following))
    return Slice(cast(str, x), y, best, rest)


def _by_importance(fitted: RegressionAnalysis) -> list[str]:
    """Numeric factors first, and then by the size of the terms that each is in."""

    def key(name: str) -> tuple[bool, float]:
        own = np.flatnonzero([name in owner for owner in fitted.model.owners])
        return fitted.runs.settings[name].numbers is None, -float((fitted.fit.sizes[own] ** 2).sum())

    return sorted(fitted.model.factors, key=key)
