"""What a finished experiment says about the next one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._models import required
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._stages import STAGES
from sp_notebook.design._units import PLOT
from sp_notebook.inference._layout import Array
from sp_notebook.planning._size import LETTERS, RESIDUAL, Scheme


@dataclass(frozen=True, eq=False)
class Pilot:
    """Several factors at one stage count as one, with a level for each combination. Sites are averaged over."""

    names: tuple[str, ...]
    scheme: Scheme
    means: Array  # an axis for each stage, the reference levels first
    spreads: dict[str, float]  # the standard deviation of each stratum
    sub_plots: int
    blocked: bool
    binary: bool
    experiment: Experiment
    df: int


def pilot_of(analysis: Analysis) -> Pilot:
    experiment, design = analysis.experiment, analysis.experiment.design
    stages = {
        s: [experiment.factors[experiment.axis(n)] for n in names] for s in STAGES if (names := getattr(design, s.role))
    }
    if design.repeated or design.units or not 2 <= len(stages) <= len(LETTERS):
        raise SplitPlotError(
            f"A plan has two or three stages of plots or strips, so a {design.kind} cannot be its pilot. Give the "
            "standard deviations instead: pilot.mixed_model() shows their squares."
        )
    shapes = [[len(factor.levels) for factor in factors] for factors in stages.values()]
    scheme = Scheme(tuple(stages), tuple(map(math.prod, shapes)))
    means = (analysis.residuals.treatment + experiment.offset).reshape(-1, *scheme.levels).mean(0)
    for axis, (factors, shape) in enumerate(zip(stages.values(), shapes, strict=True)):
        reference = np.ravel_multi_index([factor.reference for factor in factors], shape)
        means = means.take(np.argsort(np.arange(means.shape[axis]) != reference, kind="stable"), axis)

    model = required(analysis.mixed).method
    structure, variances = model.structure, model.variances
    spreads = {unit.name: float(variances[structure.names.index(unit.name)]) ** 0.5 for unit in scheme.units}
    sampled = not experiment.two_stage and experiment.sub_sampled  # the plan's unit is then the mean of as many samples
    spreads[RESIDUAL] = float(variances[-2] + variances[-1] / structure.sizes[-2] if sampled else variances[-1]) ** 0.5
    return Pilot(
        tuple("+".join(factor.name for factor in factors) for factors in stages.values()),
        scheme,
        means,
        spreads,
        max(round(float(np.median(experiment.counts.sum(1)))) * experiment.two_stage, scheme.subs),
        experiment.layout.blocks > experiment.layout.sites,
        experiment.binary,
        experiment,
        int(structure.error_df[structure.names.index(PLOT)]),
    )
