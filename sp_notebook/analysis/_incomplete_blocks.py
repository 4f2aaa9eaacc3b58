"""What incomplete blocks gained (docs/models.md, "Incomplete blocks")."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.inference._contrasts import crossed


def adjusts_for_them(analysis: Analysis) -> bool:
    """Whether the design has incomplete blocks, and the method adjusts the means for them."""
    return bool(analysis.experiment.as_run.incomplete_block) and analysis.method.model_based


def _mean_variance(answer: Answer, axis: int) -> float:
    """Of a level less the average, which is in proportion to the mean variance of a difference."""
    if not (kept := answer.tested[(axis,)]):
        return math.nan
    deviations = np.eye(len(kept[axis]))[kept[axis] > 0] - kept[axis] / kept[axis].sum()
    return float(np.mean(answer.estimates(crossed(answer.experiment.shape, {axis: deviations}, kept)).std_error ** 2))


def efficiency(analysis: Analysis) -> float:
    """The mean variance of a difference with the replicates as the only blocks, over that with the incomplete ones.

    It is averaged over the factors of the largest plots, and NaN where there are no replicates to compare with.
    """
    experiment = analysis.experiment
    if adjusts_for_them(analysis) and not analysis.needs_a_model:
        with suppress(SplitPlotError):
            without = analysis.recoded(replace(analysis.design, incomplete_block=())).answer
            axes = map(experiment.axis, experiment.design.whole_plot_factors)
            return float(np.mean([_mean_variance(without, a) / _mean_variance(analysis.answer, a) for a in axes]))
    return math.nan
