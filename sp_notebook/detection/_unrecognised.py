"""What a table looks like when no split-plot fits it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._words import counted, quoted
from sp_notebook.detection._hints import kind_of
from sp_notebook.detection._outcome_columns import rank_outcomes
from sp_notebook.detection._profile import Column, joint, stray_labels
from sp_notebook.detection._readings import Roles


def what_instead(frame: pd.DataFrame, columns: list[Column], roles: Roles) -> tuple[str, ...]:
    start = "No split-plot fits the table" + " with the roles given" * bool(roles) + "."
    regular = [column for column in columns if column.balanced]
    measures = rank_outcomes(frame, [column.name for column in regular if column.levels < len(frame) / 2])
    if strays := stray_labels(frame, columns):
        look = " ".join(strays)
    elif any(_is_latin(frame, regular[i : i + 3]) for i in range(len(regular) - 2)):
        look = "It looks like a Latin square: one treatment factor, balanced over rows and columns."
    elif len(measures) >= 2 and len(columns) <= len(measures) + 2 and len(regular) <= 2:
        look = (
            f"If each row is a whole plot, with a column for each sub-plot level, reshape it first: "
            f"wide={list(measures[:6])!r} in sp.read_table, or --wide in the magic."
        )
    elif len(columns) >= 2:
        grouping = [column.name for column in regular or columns if kind_of(column.name) != "outcome"]
        look = (
            f"{quoted(grouping)} group the rows, but no grouping keeps one treatment fixed while another runs "
            "through its levels. That looks like a completely randomised or a randomised-block experiment."
        )
    else:
        look = (
            f"It has {counted(len(frame), 'row')} and {counted(len(columns), 'column')} of repeated labels. A "
            "split-plot needs two treatment columns and one that identifies whole plots or blocks."
        )
    return start, look, "If it is a split-plot, give whole_plot, whole_plot_factors and sub_plot_factors."


def _is_latin(frame: pd.DataFrame, three: list[Column]) -> bool:
    square = all(column.levels**2 == len(frame) for column in three)
    return square and all(joint([three[i], three[i - 1]])[1] == len(frame) for i in np.arange(3))
