"""What re-runs an experiment, and which of its terms can be judged on the re-runs."""

from __future__ import annotations

from typing import Protocol, TypeVar

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._model import Observations
from sp_notebook.inference._replicates import block_sizes
from sp_notebook.inference._structure import Structure

S = TypeVar("S")


class Replay(Protocol[S]):
    """Builds potential outcomes from an experiment's data, and re-randomises them as its design did.

    `RowReplay` deals single rows, so it follows unequal sizes and yes/no rows exactly, but knows only two stages.
    `CellReplay` deals the means of cells, under any design and with covariates.
    """

    structure: Structure  # of the cells that have an outcome
    has_errors: bool  # whether each stratum has some error left, which the models need
    units: int  # that are dealt in each draw
    binary: bool  # whether the re-runs have yes/no outcomes
    averaged: bool  # whether rows that share a cell are averaged first

    def science(self, scenario: str, rng: np.random.Generator) -> S:
        """The potential outcomes, with "constant" or "varying" effects."""

    def truth(self, science: S) -> Array:
        """(T,): the treatment means that the analysis estimates."""

    def draw(self, science: S, rng: np.random.Generator, draws: int) -> Observations:
        """A batch of new experiments."""


def testable_terms(analysis: Analysis, answer: Answer) -> set[str]:
    """The terms with two levels left in each factor, and an error that the covariates have not used up."""
    experiment = analysis.experiment
    names = {name for name, term in experiment.terms.items() if analysis.neyman.tested[term]}
    return names - set(answer.tests["term"][answer.tests["statistic"].isna()]) if experiment.covariates else names


def plot_weights(experiment: Experiment) -> Array:
    """(W,): each whole plot's weight in the means. Those of a block stand in for any that it lost."""
    layout, sizes = experiment.layout, experiment.sizes
    return sizes * (block_sizes(layout, sizes) / np.bincount(layout.block, sizes))[layout.block]
