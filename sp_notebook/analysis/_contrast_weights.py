"""The ways a user can write a contrast, as weights on the treatments."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import treatment_name
from sp_notebook.inference._contrasts import crossed
from sp_notebook.text._words import quoted, rounded


def contrast_rows(experiment: Experiment, weights: Any) -> tuple[list[str], Array]:
    """Names and weights (Q, T). See `Result.contrast` for the forms."""
    if isinstance(weights, Mapping):
        rows = _from_mapping(experiment, weights)[None]
    elif isinstance(weights, list | tuple) and weights and all(isinstance(row, Mapping) for row in weights):
        rows = np.array([_from_mapping(experiment, row) for row in weights])
    else:
        rows = _from_array(experiment, weights)
    if not rows.any(1).all():
        raise SplitPlotError("A contrast has only zero weights. Give at least one treatment a weight.")
    given = [weights] if isinstance(weights, Mapping) else list(weights)
    nested = len(given) == len(rows) and all(_is_by_factor(row) for row in given)
    return [_by_factor_name(row) for row in given] if nested else [_name(experiment, row) for row in rows], rows


def _is_by_factor(weights: Any) -> bool:
    return isinstance(weights, Mapping) and all(isinstance(value, Mapping) for value in weights.values())


def _from_array(experiment: Experiment, weights: Any) -> Array:
    shape, treatments = experiment.layout.shape, experiment.layout.arms * experiment.layout.subs
    try:
        rows = np.array(weights, float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    rows = np.atleast_2d(rows.ravel() if rows.shape == shape else rows)
    if rows.ndim != 2 or rows.shape[1] != treatments or not np.isfinite(rows).all():
        factor = experiment.factors[-1]
        example = {factor.name: {factor.levels[1]: 1, factor.levels[0]: -1}}
        raise SplitPlotError(
            f"Give {treatments} finite weights, one for each row of result.means, or weights by level such as "
            f"{example!r}."
        )
    return rows


def _from_mapping(experiment: Experiment, weights: Mapping[Any, Any]) -> Array:
    shape, factors = experiment.layout.shape, experiment.factors
    if weights and _is_by_factor(weights):
        parts = {}
        for name, levels in weights.items():
            axis = experiment.axis(str(name))
            parts[axis] = np.zeros((1, shape[axis]))
            for level, weight in levels.items():
                parts[axis][0, factors[axis].index(level)] += _arguments.number("A weight", weight)
        return crossed(shape, parts)[0]
    grid = np.zeros(shape)
    for treatment, weight in weights.items():
        if not isinstance(treatment, tuple) or len(treatment) != len(factors):
            raise SplitPlotError(
                f"{treatment!r} is not a treatment. Give one level each of {quoted(f.name for f in factors)} as a "
                f"tuple, or weights by factor such as {{{factors[-1].name!r}: {{level: weight}}}}."
            )
        place = tuple(factor.index(level) for factor, level in zip(factors, treatment, strict=True))
        grid[place] += _arguments.number("A weight", weight)
    return grid.ravel()


def _sum(parts: list[tuple[str, float]]) -> str:
    words = []
    for name, weight in sorted(parts, key=lambda part: part[1] < 0)[:6]:
        sign = "-" if weight < 0 else "+"
        words.append(f"{sign} {name}" if abs(weight) == 1 else f"{sign} {rounded(abs(weight), '.3g')} {name}")
    if len(parts) > 6:
        words.append("…")
    return " ".join(words).removeprefix("+ ")


def _by_factor_name(weights: Mapping[Any, Mapping[Any, float]]) -> str:
    sums = [_sum([(f"[{level}]", w) for level, w in levels.items() if w]) for levels in weights.values()]
    return " × ".join(f"{name}({text})" for name, text in zip(weights, sums, strict=True))


def _name(experiment: Experiment, row: Array) -> str:
    used = np.flatnonzero(row)
    return _sum([(f"[{treatment_name(experiment.factors, t, names=False)}]", float(row[t])) for t in used])
