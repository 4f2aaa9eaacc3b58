"""The same contrasts under each way of weighting whole plots of unequal size."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._options import HORVITZ_THOMPSON, WEIGHTS


@dataclass(frozen=True, eq=False)
class Weightings:
    estimates: Array  # (3, contrasts), in the order of WEIGHTS
    std_errors: Array

    @property
    def differ_much(self) -> bool:
        """Whether two estimates of some contrast lie further apart than the larger of their standard errors.

        Horvitz and Thompson's often strays by one of its own through chance alone, so its standard error counts double.
        """
        errors = self.std_errors * np.where(np.array(WEIGHTS) == HORVITZ_THOMPSON, 2, 1)[:, None]
        gaps = np.abs(self.estimates[:, None] - self.estimates)
        return bool(
            ((gaps > np.maximum(errors[:, None], errors)) & ~np.isclose(self.estimates[:, None], self.estimates)).any()
        )


def weights_matter(analysis: Analysis) -> bool:
    """Whether the method weights whole plots, and they differ in size."""
    experiment = analysis.experiment
    if analysis.method.model_based or experiment.options.random_sites:
        return False
    return bool(np.ptp(experiment.counts.sum(1)))


def weightings(analysis: Analysis, contrasts: Array) -> Weightings:
    """The randomisation-based estimates of these `contrasts` (Q, T) under all three."""
    used = analysis.experiment.options.weights
    each = [(analysis if name == used else analysis.recoded(weights=name)).neyman for name in WEIGHTS]
    found = [answer.estimates(contrasts) for answer in each]
    return Weightings(np.array([own.estimate for own in found]), np.array([own.std_error for own in found]))
