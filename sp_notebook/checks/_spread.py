"""Whether the spread is the same at every level of every factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._finding import NOTE, WARN, Finding
from sp_notebook.inference._residual_tests import bartlett

_FEW_PLOTS = 6
_WARN_EXPOSED = 0.03  # nearly all the false alarms allowed go where they matter most
_MATTERS = 1.5  # times the spread


def exposed(evidence: Evidence) -> bool:
    """Whether unequal spread would make even the randomisation-based intervals too narrow."""
    plots = evidence.layout.plots.sum(1)
    return not evidence.layout.by_block and bool(plots[plots > 0].min() < _FEW_PLOTS)


def _tests(evidence: Evidence) -> Iterator[tuple[int, float, Array, float]]:
    """For each test: the factor, its p-value, each level's spread, and its part of the false alarms."""
    errors, experiment = evidence.errors, evidence.experiment
    structure, whole = errors.structure, len(experiment.whole_factors)
    for axis, level in enumerate(np.unravel_index(structure.treatment, structure.shape)):
        each = 1 / len(structure.shape)
        strata = [stratum for index, stratum in evidence.strata.items() if axis in structure.constant_axes[index]]
        if strata:
            alarms = _WARN_EXPOSED / WARN / whole if axis < whole and exposed(evidence) else each
            yield axis, *bartlett(strata, level), alarms
        for stratum in strata if len(strata) > 1 else ():
            yield axis, *bartlett([stratum], level), each / len(strata)
        if axis >= whole or structure.blocks:
            yield axis, *bartlett([errors.deviations_for(level)], level), each * (1 + (axis >= whole))


def equal_spread(evidence: Evidence) -> Finding:
    found = []
    for axis, p, spreads, alarms in _tests(evidence):
        if p < max(NOTE, WARN * alarms) and (times := np.nanmax(spreads) / np.nanmin(spreads)) > _MATTERS:
            labels, name = evidence.experiment.factors[axis].labels, evidence.experiment.factors[axis].name
            most, least = (f"{name}={labels[int(pick(spreads))]}" for pick in (np.nanargmax, np.nanargmin))
            found.append((p / alarms, {"times": times, "most": most, "least": least}))
    if not found:
        return Finding("ok", "equal spread")
    p, facts = min(found, key=lambda one: one[0])
    return Finding("warning" if p < WARN else "note", "unequal spread", {**facts, "unsure": p >= WARN})
