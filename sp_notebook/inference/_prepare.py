"""The one place that picks a solver for a model. Analyses, re-runs, plans and the paper's study all come here."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

from sp_notebook import _limits
from sp_notebook.inference import (
    _adjusted,
    _horvitz_thompson,
    _ignoring_plots,
    _link_fit,
    _pseudo_likelihood,
    _regression,
    _reml_residuals,
    _reml_strata,
    _reml_whole_plots,
    _replicates,
    _two_errors,
)
from sp_notebook.inference._balanced import Balanced
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._structure import Structure

ANOVA = "analysis of variance"


class Effort(Enum):
    """What a solver does for a batch of experiments."""

    CLOSED_FORM = auto()
    ONE_SEARCH = auto()  # for all of them at once
    A_SEARCH_EACH = auto()


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    fit: Callable[[Observations], Fit]
    effort: Effort = Effort.CLOSED_FORM
    values: int = 0  # about how many numbers it holds for each experiment of a batch, if more than the data


def prepare(model: Model, tolerance: float = 1e-10) -> Solver:
    """The quickest solver of the model. `tolerance` is that of a batched search, which simulations can loosen.

    Raises `TooLarge`, here or when fitting, rather than exhaust the memory.
    """
    return next(solvers(model, tolerance))


def solvers(model: Model, tolerance: float = 1e-10) -> Iterator[Solver]:
    """Every solver that accepts the model, the quickest first."""
    layout, structure = model.layout, model.structure
    if model.errors is ErrorSource.RANDOMISATION:
        assert layout
        yield _randomisation_solver(model, layout)
    elif model.errors is ErrorSource.ROWS:
        assert layout
        yield Solver("rows", partial(_ignoring_plots.fit, layout, interval=model.interval))
    elif model.columns is not None:
        assert structure
        yield Solver(
            "regression", partial(_regression.fit, structure, model.columns, model.screened), Effort.A_SEARCH_EACH
        )
    elif model.family:
        assert structure
        yield Solver(
            "pseudo-likelihood", partial(_pseudo_likelihood.fit, structure, model.family), Effort.A_SEARCH_EACH
        )
    else:
        assert structure
        yield from _model_solvers(model, structure, tolerance)


def _randomisation_solver(model: Model, layout: Layout) -> Solver:
    """The estimator, with or without covariates, inside whatever its weights and its family add."""
    if model.unbiased:
        layout = replace(layout, lost_size=layout.lost.sum(0))
    fit: Callable[[Observations], Fit] = partial(_replicates.fit, layout, interval=model.interval)
    values = layout.observed.size
    if model.covariates:
        treatments = math.prod(layout.shape)
        replicate = layout.subs * (layout.plots.sum(0).max() if layout.by_block else 1)
        if values * (treatments + replicate) > _limits.MODEL_VALUES:
            raise TooLarge
        fit, values = partial(_adjusted.fit, layout, interval=model.interval), values * treatments
    if model.unbiased:
        fit = partial(_horvitz_thompson.fit, layout, fit)
    if model.family:
        fit = partial(_link_fit.fit, layout, model.family, fit)
    return Solver("replicates", fit, values=values)


def _model_solvers(model: Model, structure: Structure, tolerance: float) -> Iterator[Solver]:
    layout, form = model.layout, model.residual
    if form:
        yield Solver("residual search", partial(_reml_residuals.fit, structure, form), Effort.A_SEARCH_EACH)
        return
    if model.errors is ErrorSource.STRATA and not model.covariates and (balanced := Balanced.of(structure)):
        yield Solver(ANOVA, balanced.fit)
    if layout and not model.covariates and structure.is_whole_plots_of(layout):
        if _two_errors.is_orthogonal(layout, structure.counts):
            yield Solver("two errors", partial(_two_errors.fit, layout), values=layout.observed.size)
        values = layout.observed.size * layout.arms
        if values > _limits.PLOT_CELLS:
            raise TooLarge
        yield Solver(
            "whole-plot search", partial(_reml_whole_plots.fit, layout, tolerance=tolerance), Effort.ONE_SEARCH, values
        )
    yield Solver("general search", partial(_reml_strata.fit, structure), Effort.A_SEARCH_EACH)
