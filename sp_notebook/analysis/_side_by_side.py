"""The same effects by three methods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import effects_by
from sp_notebook.analysis._models import Refusal
from sp_notebook.inference import _ignoring_plots
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array


@dataclass(frozen=True, eq=False)
class SideBySide:
    analysis: Analysis
    effects: dict[str, pd.DataFrame]  # by method
    table: pd.DataFrame  # the same, with each effect's rows together

    @property
    def clearest(self) -> pd.DataFrame:
        """The randomisation-based effects, each with the smallest p-value that any of the methods gives it."""
        smallest = np.fmin.reduce([table["p_value"].to_numpy() for table in self.effects.values()])
        return self.effects["neyman"].assign(p_value=smallest)


def three_methods(analysis: Analysis) -> SideBySide:
    experiment = analysis.experiment

    def ignoring_plots(weights: Array) -> Estimates:
        return _ignoring_plots.completely_randomized(experiment.layout, experiment.cells, weights).for_interval(
            analysis.interval
        )

    answers = analysis.neyman, analysis.mixed if analysis.method == "neyman" else analysis.classical
    effects = {a.name: a.effects for a in answers if not isinstance(a, Refusal)}
    effects["completely_randomized"] = effects_by(experiment, ignoring_plots, analysis.alpha)
    table = pd.concat(effects, names=["method"]).reset_index(level=0).sort_index(kind="stable")
    return SideBySide(analysis, effects, table.reset_index(drop=True))
