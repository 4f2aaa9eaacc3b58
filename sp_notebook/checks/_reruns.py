"""Batches of re-runs of an experiment: what makes them, and their randomisation-based fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _adjusted, _replicates
from sp_notebook.inference._adjusted import AdjustedFit
from sp_notebook.inference._layout import Array, Cells, Layout
from sp_notebook.inference._replicates import Fit, block_sizes

S = TypeVar("S")


@dataclass(frozen=True, eq=False)
class Reruns:
    """A batch of new experiments."""

    cells: Cells
    sizes: Array  # (W,) or (draws, W), the weights of their whole plots
    covariates: Array  # (draws, W, K, C), and C may be 0

    def __len__(self) -> int:
        return len(self.covariates)

    def __getitem__(self, draws: slice) -> Reruns:
        cells, sizes = self.cells, self.sizes
        counts = cells.counts[draws] if cells.counts.ndim == 3 else cells.counts
        cells = Cells(cells.means[draws], counts, cells.squares[draws])
        return Reruns(cells, sizes[draws] if sizes.ndim == 2 else sizes, self.covariates[draws])


class Replay(Protocol[S]):
    """Builds potential outcomes from an experiment's data, and re-randomises them as its design did.

    `RowReplay` deals single rows, so it follows unequal sizes and yes/no rows exactly, but knows only two stages.
    `CellReplay` deals the means of cells, under any design and with covariates.
    """

    units: int  # that are dealt in each draw
    binary: bool  # whether the re-runs have yes/no outcomes
    averaged: bool  # whether rows that share a cell are averaged first

    def science(self, scenario: str, rng: np.random.Generator) -> S:
        """The potential outcomes, with "constant" or "varying" effects."""

    def truth(self, science: S) -> Array:
        """(T,): the treatment means that the analysis estimates."""

    def draw(self, science: S, rng: np.random.Generator, draws: int) -> Reruns: ...


def testable_terms(analysis: Analysis, answer: Answer) -> set[str]:
    """Those with two levels left in each factor, and an error that the covariates have not used up."""
    experiment = analysis.experiment
    names = {name for name, term in experiment.terms.items() if analysis.neyman.tested[term]}
    return names - set(answer.tests["term"][answer.tests["statistic"].isna()]) if experiment.covariates else names


def plot_weights(experiment: Experiment) -> Array:
    """(W,): each whole plot's weight in the means. Those of a block stand in for any that it lost."""
    layout, sizes = experiment.layout, experiment.sizes
    return sizes * (block_sizes(layout, sizes) / np.bincount(layout.block, sizes))[layout.block]


def refit(layout: Layout, means: Array, sizes: Array, covariates: Array) -> Fit | AdjustedFit:
    """The randomisation-based fit of a batch of re-runs. `covariates` is (..., W, K, C), and C may be 0."""
    if covariates.shape[-1]:
        return _adjusted.fit(layout, means, sizes, covariates)
    return _replicates.fit(layout, means, sizes)


def refit_values(experiment: Experiment) -> int:
    """About how many it holds for each re-run."""
    return experiment.means.size * (math.prod(experiment.layout.shape) if experiment.covariates else 1)
