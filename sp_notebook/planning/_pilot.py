"""What a finished experiment says about the next one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array, nested
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import required
from sp_notebook.design._design import INNER_ROLES, Names, factors_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._stages import STAGES, STRIP, SUB, WHOLE, Stage
from sp_notebook.design._units import PLOT
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import MIXED
from sp_notebook.planning._planned_design import LETTERS, RESIDUAL, PlannedStages
from sp_notebook.text._words import listed

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Pilot:
    """Several factors at one stage count as one, with a level for each combination.

    Factors that a plan has no stage for, such as times, are `averaged` over, and so are sites and sub-samples.
    """

    names: tuple[str, ...]  # of the lettered factors; a pilot of one factor has none for B
    averaged: Names
    scheme: PlannedStages
    means: Array  # an axis for each stage, the reference levels first; NaN for a treatment never tried
    spreads: dict[str, float]  # the standard deviation of each stratum that the pilot has
    sub_plots: int
    blocked: bool
    binary: bool
    has_certain_risks: bool  # whether a treatment always had the same answer, and was given half of the other
    experiment: Experiment
    df: int


def _repeats_treatments(experiment: Experiment) -> bool:
    """Whether a treatment went to several units of a whole plot, as it does not if they are samples of one."""
    return bool(experiment.counts.max() > 1 and not experiment.sub_sampled and not experiment.design.units)


def _stages(experiment: Experiment, structure: Structure) -> dict[Stage, Names]:
    design = experiment.design
    whole, inner = design.whole_plot_factors, factors_of(design, INNER_ROLES)
    if not inner:
        return {WHOLE: whole[:1], SUB: whole[1:]}
    stages = [(stage, names) for stage in STAGES if (names := getattr(design, stage.role))]
    if not design.units and (design.sub_plot_factors or design.strip_factors):
        return dict(stages[: len(LETTERS)])
    plot, axis = structure.units[structure.names.index(PLOT)], experiment.axis(inner[0])
    across = (
        axis in axes and not nested(u, plot) for u, axes in zip(structure.units, structure.constant_axes, strict=False)
    )
    return {WHOLE: whole, STRIP if any(across) else SUB: inner[:1]}


def _means(analysis: Analysis, stages: dict[Stage, Names]) -> Array:
    experiment, layout = analysis.experiment, analysis.experiment.layout
    tried = layout.arm_totals(experiment.counts) > 0
    means = np.where(tried, analysis.residuals.treatment + experiment.response.offset, np.nan).reshape(layout.shape)
    axes = [[experiment.axis(name) for name in names] for names in stages.values()]
    planned = [axis for own in axes for axis in own]
    sizes = [math.prod(layout.shape[axis] for axis in own) for own in axes]
    means = np.moveaxis(means, planned, range(len(planned))).reshape(*sizes, -1).mean(-1)
    for stage, own in enumerate(axes):
        references = [experiment.factors[axis].reference for axis in own]
        reference = np.ravel_multi_index(references, [layout.shape[axis] for axis in own]) if own else 0
        means = means.take(np.argsort(np.arange(sizes[stage]) != reference, kind="stable"), stage)
    return means if axes[1] else means.repeat(2, axis=1)


def _spreads(
    experiment: Experiment, stages: dict[Stage, Names], scheme: PlannedStages, structure: Structure, variances: Array
) -> dict[str, float]:
    """Each of the pilot's variances goes to the planned unit that holds its units, divided by how many that holds."""
    if _repeats_treatments(experiment):  # the plan's units are its rows
        return {PLOT: float(variances[0]) ** 0.5, RESIDUAL: float(variances[-1]) ** 0.5}
    counts = structure.counts.sum() / structure.sizes
    if PLOT not in structure.names:  # one size of plot, perhaps sampled
        first = structure.names.index("plot")
        return {RESIDUAL: float(variances[first:] @ (counts[first] / counts[first:])) ** 0.5}
    plot = structure.units[structure.names.index(PLOT)]
    axes = {
        letter: {*map(experiment.axis, names)}
        for letter, names in zip(LETTERS[1:], [*stages.values()][1:], strict=False)
    }
    planned = {unit.columns - {"block"}: unit.name for unit in scheme.units} | {frozenset({"plot", *axes}): RESIDUAL}
    sizes = dict(zip(LETTERS, scheme.levels, strict=False)) | {"plot": int(plot.max()) + 1}
    totals = dict.fromkeys(planned.values(), 0.0)
    for unit, constant, count, variance in zip(
        (*structure.units, None), structure.constant_axes, counts, variances, strict=True
    ):
        columns = {letter for letter, own in axes.items() if own <= constant}
        columns |= {"plot"} if unit is None or nested(unit, plot) else set()
        if name := planned.get(frozenset(columns)):  # the others are shared by a whole block
            holders = math.prod(sizes[column] for column in columns) * (
                1 if "plot" in columns else experiment.layout.blocks
            )
            totals[name] += variance / max(round(count / holders), 1)
    return {name: float(total) ** 0.5 for name, total in totals.items()}


def _without_family(experiment: Experiment) -> str:
    """How to analyse a pilot of counts or proportions so that a plan can take it."""
    scale = experiment.scale
    options = listed(map(argument, ("family", "exposure") if scale.exposure else ("family",)))
    if experiment.response.binary:
        return f"without {options}"
    transform = setting("transform", "sqrt" if scale.total is None else "logit")
    return f"with {transform} in place of {options}, or as it was measured"


def pilot_of(analysis: Analysis) -> Pilot:
    """The stages, means and standard deviations that a plan can take from this analysis."""
    experiment = analysis.experiment
    if experiment.scale.family:
        raise SplitPlotError(
            "A plan needs one spread for all the treatments, and under a family the spread follows the mean. Analyse "
            f"the pilot {_without_family(experiment)}."
        )
    mixed = required(analysis.fits().answer(MIXED))
    structure, design = mixed.model.structure, experiment.design
    stages = _stages(experiment, structure)
    means = _means(analysis, stages)
    scheme = PlannedStages(tuple(stages), means.shape)
    planned = {name for names in stages.values() for name in names}
    averaged = tuple(name for name in factors_of(design, INNER_ROLES) if name not in planned)
    repeats = _repeats_treatments(experiment)
    binary = experiment.response.binary and not averaged and (repeats or bool(experiment.counts.max() == 1))
    units = round(float(np.median(experiment.counts.sum(1)))) if repeats else scheme.subs
    certain = binary & ((means < _ROUNDING) | (means > 1 - _ROUNDING))
    half = 0.5 / (experiment.counts.sum() / means.size + 1)
    return Pilot(
        tuple("+".join(names) for names in stages.values() if names),
        averaged,
        scheme,
        np.where(certain, means.clip(half, 1 - half), means),
        _spreads(experiment, stages, scheme, structure, np.array([*mixed.variances.values()])),
        max(units, scheme.subs),
        experiment.layout.blocks > experiment.layout.sites,
        binary,
        bool(certain.any()),
        experiment,
        int(structure.error_df[structure.names.index(PLOT if PLOT in structure.names else "plot")]),
    )
