"""Example tables. All are simulated: no value in them was ever measured."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook.api._field_books import randomize
from sp_notebook.text._message import Message, noted

__all__ = ["field_trial", "schools"]


def schools(seed: int | None = 0) -> pd.DataFrame:
    """A simulated version of the paper's school example: 224 schools in 16 groups of 14.

    Eight groups get a quality review, and half the schools of every group a teacher bonus. The true effects on
    the score are 4 for the review, 2.5 for the bonus and 1 for their interaction.
    """
    rng = np.random.default_rng(_arguments.seed(seed))
    book = randomize(
        whole_plot_factors={"quality_review": ["no", "yes"]},
        sub_plot_factors={"teacher_bonus": ["no", "yes"]},
        replicates=8,
        sub_allocation=[7, 7],
        seed=int(rng.integers(2**32)),
    )
    review, bonus = (np.where(book[name] == "yes", 0.5, -0.5) for name in ("quality_review", "teacher_bonus"))
    noise = rng.normal(0, 4, 16)[book["whole_plot"] - 1] + rng.normal(0, 4, len(book))
    frame = pd.DataFrame(
        {
            "school": np.arange(len(book)) + 1,
            "group": book["whole_plot"],
            "quality_review": book["quality_review"],
            "teacher_bonus": book["teacher_bonus"],
            "score": (65 + 4 * review + 2.5 * bonus + 2 * review * bonus + noise).round(1),
        }
    )
    return _labelled(frame)


def field_trial(seed: int | None = 0) -> pd.DataFrame:
    """A simulated field trial: three kinds of irrigation in five blocks, with four rates of nitrogen in each plot.

    Drip and sprinkler irrigation truly add 0.9 and 0.5 to the yield, and nitrogen adds with diminishing returns.
    """
    rng = np.random.default_rng(_arguments.seed(seed))
    book = randomize(
        whole_plot_factors={"irrigation": ["none", "drip", "sprinkler"]},
        sub_plot_factors={"nitrogen": [0, 50, 100, 150]},
        replicates=5,
        blocked=True,
        seed=int(rng.integers(2**32)),
    )
    water, rate = book["irrigation"].map({"none": 0.0, "drip": 0.9, "sprinkler": 0.5}), book["nitrogen"] / 100
    noise = rng.normal(0, 0.4, 5)[book["block"] - 1] + rng.normal(0, 0.3, 15)[book["whole_plot"] - 1]
    book["yield"] = (4 + water + 1.6 * rate - 0.5 * rate**2 + noise + rng.normal(0, 0.25, len(book))).round(2)
    return _labelled(book)


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs = {"simulated": True, "notices": [noted(Message("tidied.simulated"))]}
    return frame
