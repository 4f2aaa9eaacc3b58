"""What incomplete blocks gained (docs/models.md, "Incomplete blocks")."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable


def adjusts_for_them(analysis: Analysis) -> bool:
    """Whether the design has incomplete blocks, and the method adjusts the means for them."""
    return bool(analysis.experiment.as_run.incomplete_block) and analysis.method.model_based


def efficiency(analysis: Analysis) -> float:
    """The mean variance of a difference with the replicates as the only blocks, over that with the incomplete ones.

    It is averaged over the factors of the largest plots, and NaN where there are no replicates to compare with.
    """
    experiment = analysis.experiment
    if adjusts_for_them(analysis) and not analysis.needs_a_model:
        with suppress(SplitPlotError):
            without = AnovaTable(analysis.recoded(replace(analysis.design, incomplete_block=())).answer)
            adjusted, axes = AnovaTable(analysis.answer), map(experiment.axis, experiment.design.whole_plot_factors)
            ratios = [without.difference(axis).std_error / adjusted.difference(axis).std_error for axis in axes]
            return float(np.mean(np.square(ratios)))
    return math.nan
