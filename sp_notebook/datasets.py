"""Example tables. All are simulated: no value in them was ever measured."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook.api._field_books import randomize
from sp_notebook.text._message import Message, noted

__all__ = ["field_trial", "schools", "villages"]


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


def villages(seed: int | None = 0) -> pd.DataFrame:
    """A simulated two-stage randomisation: 60 villages of 12 to 40 households, of which 0, 40% or 80% get an offer.

    Seven in ten of those take it up, which truly adds 6 to their income. Everyone also gains 5 times the share offered.
    """
    rng = np.random.default_rng(_arguments.seed(seed))
    village = np.repeat(np.arange(60), rng.integers(12, 41, 60))
    roster = pd.DataFrame({"village": village + 1})
    book = randomize(treated_shares=(0, 0.4, 0.8), roster=roster, whole_plot="village", seed=int(rng.integers(2**32)))
    took_up = book["treated"] * (rng.random(len(book)) < 0.7)
    noise = rng.normal(0, 2, 60)[village] + rng.normal(0, 6, len(book))
    income = (50 + 6 * took_up + 5 * book["share"] + noise).round(1)
    return _labelled(roster.assign(share=book["share"], offered=book["treated"], took_up=took_up, income=income))


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs = {"simulated": True, "notices": [noted(Message("tidied.simulated"))]}
    return frame
