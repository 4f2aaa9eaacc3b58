"""What `prepare` takes, and what its solvers are then given to fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._families import Family
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._structure import Structure


class ErrorSource(Enum):
    """Where a fit's standard errors come from."""

    RANDOMISATION = auto()  # the spread between the design's replicates, with no model for the outcome
    STRATA = auto()  # a mean square for each stratum where the data are balanced, and otherwise REML
    REML = auto()  # the mixed model, which pools two errors when a variance is estimated as zero
    ROWS = auto()  # each treatment's own rows, as if they had been completely randomised


@dataclass(frozen=True, eq=False)
class ResidualForm:
    """How the N residuals depart from being independent and of one variance."""

    subject: Array | None = None  # (N,): those of one subject correlate as ρ^|s − t|
    time: Array | None = None  # (N,)
    group: Array | None = None  # (N,): each has a variance of its own


@dataclass(frozen=True, eq=False)
class Model:
    """All that a fit needs but the outcome.

    The errors that rest on a model need the `structure`. The others need only the `layout`, which may be given
    whenever the observations are its filled cells, and then opens the fast paths for whole plots.
    """

    errors: ErrorSource
    layout: Layout | None = None
    structure: Structure | None = None
    covariates: int = 0  # how many. Their values come with the observations, since they move when units are re-drawn
    columns: Array | None = None  # (N, p): a regression's, which take the place of the treatments and blocks
    screened: Sequence[Array] = ()  # for each stratum, the columns from which Lenth's method may take an error
    interval: str = "t"  # or "normal", which the errors that rest on a model ignore
    residual: ResidualForm | None = None  # which only those errors need
    family: Family | None = None
    unbiased: bool = False  # whether to take Horvitz and Thompson's mean over units, rather than Hájek's


@dataclass(frozen=True, eq=False)
class Observations:
    """The outcome at a model's N observations, each the mean of some rows. `...` is empty, or one batch axis."""

    means: Array  # (..., N)
    counts: Array  # (N,) or (..., N), of the rows
    squares: Array = field(default_factory=lambda: np.zeros(1))  # (..., N), of the rows about their means
    covariates: Array | None = None  # (..., N, C), centred and of about unit spread
    sizes: Array | None = None  # (W,) or (..., W), the weight of each whole plot; equal if None
    noise: float = 0.0  # the rounding error to expect in a mean
    offset: float = 0.0  # what was taken from every outcome
    totals: Array | None = None  # (N,) or (..., N): with a family, the mean of what the rows' events are out of

    @classmethod
    def of_cells(cls, layout: Layout, means: Array, counts: Array, squares: Array) -> Observations:
        """From tables (..., W, K) with a row for each whole plot."""
        return cls(layout.filled(means), layout.filled(counts), layout.filled(squares))

    @property
    def inside(self) -> Array:
        """(...,): the squares of all the rows about their own observations' means."""
        return self.squares.sum(-1)

    def __len__(self) -> int:
        return len(self.means)

    def __getitem__(self, draws: int | slice) -> Observations:
        """Some experiments of a batch."""

        def part(values: Array, axes: int = 1) -> Array:
            return values[draws] if values.ndim > axes else values

        return replace(
            self,
            means=self.means[draws],
            counts=part(self.counts),
            squares=part(self.squares),
            covariates=None if self.covariates is None else part(self.covariates, 2),
            sizes=None if self.sizes is None else part(self.sizes),
            totals=None if self.totals is None else part(self.totals),
        )
