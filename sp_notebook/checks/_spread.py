"""Whether the spread is the same at every level of every factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._finding import WARN, Finding
from sp_notebook.checks._residuals import SpreadTest, spread_finding, spread_tests
from sp_notebook.inference._residual_tests import bartlett

_FEW_PLOTS = 6
_WARN_EXPOSED = 0.03  # nearly all the false alarms allowed go where they matter most


def exposed(evidence: Evidence) -> bool:
    """Whether unequal spread would make even the randomisation-based intervals too narrow."""
    plots = evidence.layout.plots.sum(1)
    return not evidence.layout.by_block and bool(plots[plots > 0].min() < _FEW_PLOTS)


def _tests(evidence: Evidence) -> Iterator[SpreadTest]:
    errors, experiment = evidence.errors, evidence.experiment
    structure, whole = errors.structure, len(experiment.whole_factors)
    for axis, level in enumerate(np.unravel_index(structure.treatment, structure.shape)):
        factor, each = experiment.factors[axis], 1 / len(structure.shape)
        strata = [stratum for index, stratum in evidence.strata.items() if axis in structure.constant_axes[index]]
        alarms = _WARN_EXPOSED / WARN / whole if axis < whole and exposed(evidence) else each
        yield from spread_tests(factor, level, strata, alarms, each)
        if axis >= whole or structure.blocks:
            yield factor, *bartlett([errors.deviations_for(level)], level), each * (1 + (axis >= whole))


def equal_spread(evidence: Evidence) -> Finding:
    """The clearest difference in spread between the levels of a factor, if there is one."""
    return spread_finding(_tests(evidence))
