"""The effects inside a factorial plus a control, which is analysed as one factor."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer, crossed_text, with_ratios
from sp_notebook.design._controls import Merged
from sp_notebook.inference._contrasts import crossed, terms


def factorial_effects(answer: Answer, merged: Sequence[Merged]) -> pd.DataFrame:
    """Laid out like an effects table, and averaged evenly over the other factors."""
    experiment, shape = answer.experiment, answer.experiment.layout.shape
    rows = [
        (term, contrast, crossed(shape, {axis: weights[None]})[0])
        for own in merged
        if shape[axis := experiment.axis(own.name)] == len(own.labels)  # or some treatment has no outcome
        for term, contrast, weights in _contrasts(own, halved=not experiment.scale.family)
    ]
    if not rows:
        return answer.effects.iloc[:0]
    names, texts, weights = zip(*rows, strict=True)
    numbers = with_ratios(experiment, answer.estimates(np.array(weights)).columns(answer.alpha))
    return pd.DataFrame({"term": names, "contrast": texts, **numbers})


def _contrasts(merged: Merged, halved: bool) -> Iterator[tuple[str, str, Array]]:
    """The extra treatments are the first levels, and each factor's first level in the factorial is its reference."""
    sizes, extras = [len(levels) for levels in merged.levels], len(merged.extras)
    treated = len(merged.labels) - extras
    for extra, against in zip(merged.extras, -np.eye(extras), strict=True):
        text = f"the rest vs {extra}" if extras == 1 else f"the factorial vs {extra}"
        yield merged.name, text, np.append(against, np.full(treated, 1 / treated))
    for term in terms(len(sizes)):
        for levels in product(*(range(1, sizes[axis]) for axis in term)):
            chosen = list(zip(term, levels, strict=True))
            parts = {axis: np.eye(1, sizes[axis], level) - np.eye(1, sizes[axis]) for axis, level in chosen}
            texts = [f"{merged.levels[axis][level]} vs {merged.levels[axis][0]}" for axis, level in chosen]
            weights = crossed(tuple(sizes), parts)[0] / (2 ** (len(term) - 1) if halved else 1)
            yield (
                ":".join(merged.columns[axis] for axis in term),
                crossed_text(texts),
                np.append(np.zeros(extras), weights),
            )
