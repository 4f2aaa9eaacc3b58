"""What a finished experiment says about the next one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._models import required
from sp_notebook.inference._layout import Array


@dataclass(frozen=True, eq=False)
class Pilot:
    """Several factors at one stage count as one, with a level for each combination."""

    names: tuple[str, str]
    means: Array  # (G, K), the reference levels first
    whole_plot_sd: float
    residual_sd: float
    sub_plots: int
    blocked: bool
    binary: bool
    df: int


def pilot_of(analysis: Analysis) -> Pilot:
    experiment, layout = analysis.experiment, analysis.experiment.layout
    model = required(analysis.mixed).method
    means = analysis.residuals.treatment + experiment.offset
    for axis, factors in enumerate((experiment.whole_factors, experiment.sub_factors)):
        reference = np.ravel_multi_index([f.reference for f in factors], [len(f.levels) for f in factors])
        means = means.take(np.argsort(np.arange(means.shape[axis]) != reference, kind="stable"), axis)
    design = experiment.design
    return Pilot(
        ("+".join(design.whole_plot_factors), "+".join(design.sub_plot_factors)),
        means,
        float(model.variances[0]) ** 0.5,
        float(model.variances[-1]) ** 0.5,
        max(round(float(np.median(experiment.counts.sum(1)))), layout.subs),
        layout.blocks > 1,
        experiment.binary,
        analysis.residuals.plot_df,
    )
