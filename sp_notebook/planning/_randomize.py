"""Draw the two-stage randomisation as a field book."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import did_you_mean, quoted
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.inference._layout import Array
from sp_notebook.reading._labels import label, trimmed

Factors = Mapping[str, Sequence[Any]]
Counts = Mapping[Any, int] | Sequence[int] | None


def field_book(
    whole: Factors,
    sub: Factors,
    allocation: Counts,
    sub_allocation: Counts,
    replicates: int,
    blocked: bool,
    seed: int | None,
) -> pd.DataFrame:
    whole, sub = _checked("whole_plot_factors", whole), _checked("sub_plot_factors", sub)
    if clash := [name for name in (*whole, *sub) if name in FIELD_BOOK or (name in whole and name in sub)]:
        raise SplitPlotError(f"The field book already has a column named '{clash[0]}'. Rename that factor.")
    if math.prod(map(len, [*whole.values(), *sub.values()])) > _limits.TREATMENTS or len(whole | sub) > _limits.FACTORS:  # type: ignore[operator]
        raise SplitPlotError(
            f"The limits are {_limits.TREATMENTS:,} treatments and {_limits.FACTORS} factors. Use fewer."
        )
    arms, subs = _counts("allocation", allocation, whole), _counts("sub_allocation", sub_allocation, sub)
    why = ", so that every whole-plot treatment has two whole plots and its effect an interval"
    _arguments.whole_number("replicates", replicates, 2 if arms.min() == 1 else 1, why=why)
    most = _limits.PLANNED_UNITS // int(arms.sum() * subs.sum())
    _arguments.whole_number("replicates", replicates, 0, most, f" (the limit is {_limits.PLANNED_UNITS:,} units)")

    seed = _arguments.seed(seed)
    rng, blocks = np.random.default_rng(seed), replicates if blocked else 1

    def shuffled(counts: Array, groups: int) -> Array:
        return rng.permuted(np.tile(np.repeat(np.arange(len(counts)), counts), (groups, 1)), axis=1).ravel()

    arm = shuffled(arms * (replicates // blocks), blocks)
    plot, unit = np.divmod(np.arange(len(arm) * subs.sum()), subs.sum())
    columns: dict[str, Any] = dict(zip(FIELD_BOOK, (plot // (len(arm) // blocks) + 1, plot + 1, unit + 1), strict=True))
    for factors, treatment in ((whole, arm[plot]), (sub, shuffled(subs, len(arm)))):
        codes = np.unravel_index(treatment, [len(levels) for levels in factors.values()])
        columns |= {
            name: pd.Series(levels).take(code).array
            for (name, levels), code in zip(factors.items(), codes, strict=True)
        }
    book = pd.DataFrame(columns)
    book.attrs["seed"] = seed
    return book


def _checked(argument: str, factors: Any) -> dict[str, list[Any]]:
    if not isinstance(factors, Mapping) or not factors:
        raise SplitPlotError(f"{argument} must pair each factor with its levels, such as {{'water': ['dry', 'wet']}}.")
    out = {}
    for name, given in factors.items():
        levels = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        texts = {"" if level is None or level != level else trimmed(label(level)) for level in levels}
        if not str(name).strip() or len(levels) < 2 or len(texts) < len(levels) or "" in texts:
            raise SplitPlotError(
                f"The factor '{name}' has the levels {quoted(levels) or 'none'}. It needs a name and two or more "
                "levels, all different and none blank."
            )
        out[str(name)] = levels
    return out


def _counts(argument: str, given: Counts, factors: Factors) -> Array:
    treatments = [levels if len(levels) > 1 else levels[0] for levels in product(*factors.values())]
    if isinstance(given, Mapping):
        for treatment in given:
            if treatment not in treatments:
                raise SplitPlotError(
                    f"{argument} names {treatment!r}, which is not a treatment.{did_you_mean(treatment, treatments)} "
                    f"They are {quoted(treatments)}."
                )
        given = [given.get(treatment, 1) for treatment in treatments]
    counts = [1] * len(treatments) if given is None else given
    if np.ndim(counts) != 1 or len(counts) != len(treatments):
        raise SplitPlotError(
            f"The treatments {quoted(treatments)} do not match the {argument} {counts!r}. There must be one count "
            "for each."
        )
    return np.array([_arguments.whole_number(argument, count, 1, _limits.PLANNED_UNITS) for count in counts])
