"""The same effects by three methods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.model._methods import COMPLETELY_RANDOMIZED, NEYMAN, Method


@dataclass(frozen=True, eq=False)
class SideBySide:
    analysis: Analysis
    effects: dict[Method, pd.DataFrame]
    table: pd.DataFrame  # the same, with each effect's rows together

    @property
    def clearest(self) -> pd.DataFrame:
        """The randomisation-based effects, each with the smallest p-value that any of the methods gives it."""
        smallest = np.fmin.reduce([table["p_value"].to_numpy() for table in self.effects.values()])
        return self.effects[NEYMAN].assign(p_value=smallest)


def three_methods(analysis: Analysis) -> SideBySide:
    """The effects by the randomisation, by a model, and as if completely randomised."""
    if analysis.needs_a_model:
        raise SplitPlotError(
            "Incomplete blocks that make no complete replicates have only the classical analysis, so there is no other "
            f"to set beside it. If they do make replicates, give those as {argument('block')}."
        )
    model = analysis.classical if analysis.method.model_based else analysis.mixed
    answers = analysis.neyman, model, analysis.fits().answer(COMPLETELY_RANDOMIZED)
    effects = {own.method: own.effects for own in answers if not isinstance(own, Refusal)}
    table = (
        pd.concat({method.name: own for method, own in effects.items()}, names=["method"])
        .reset_index(level=0)
        .sort_index(kind="stable")
    )
    return SideBySide(analysis, effects, table.reset_index(drop=True))
