"""Whether the spread is the same at every level of every factor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._finding import WARN, Finding
from sp_notebook.checks._residuals import SpreadTest, spread_finding, spread_tests
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.inference._residual_tests import bartlett

_FEW_PLOTS = 6
_WARN_WHERE_NEEDED = 0.03  # nearly all the false alarms allowed go where they matter most


def needs_equal_spread(evidence: Evidence) -> bool:
    """Whether unequal spread would make even the randomisation-based intervals too narrow."""
    plots = evidence.layout.plots.sum(1)
    return not evidence.layout.by_block and bool(plots[plots > 0].min() < _FEW_PLOTS)


def _site_factor(experiment: Experiment) -> Factor:
    names = tuple(experiment.block_name(site, names=False) for site in range(experiment.layout.blocks))
    return Factor(", ".join(experiment.as_run.site), names, names, 0)


def _between_sites(evidence: Evidence) -> Iterator[SpreadTest]:
    """The smallest units' spread at each random site. The default method takes no account of it, and needs none."""
    experiment, last = evidence.experiment, len(evidence.errors.strata) - 1
    if evidence.analysis.method.model_based and last in evidence.strata:
        site = experiment.layout.block[experiment.rows[1] // experiment.layout.subs]
        yield _site_factor(experiment), *bartlett([evidence.strata[last]], site), 1.0


def _tests(evidence: Evidence) -> Iterator[SpreadTest]:
    errors, experiment = evidence.errors, evidence.experiment
    structure, whole = errors.structure, len(experiment.whole_factors)
    modelled = experiment.options.unequal_spread if evidence.analysis.method.model_based else ()
    if experiment.options.random_sites and not set(experiment.as_run.site) <= set(modelled):
        yield from _between_sites(evidence)
    for axis, level in enumerate(np.unravel_index(structure.treatment, structure.shape)):
        factor, each = experiment.factors[axis], 1 / len(structure.shape)
        if factor.name in modelled:
            continue
        strata = [stratum for index, stratum in evidence.strata.items() if axis in structure.constant_axes[index]]
        alarms = _WARN_WHERE_NEEDED / WARN / whole if axis < whole and needs_equal_spread(evidence) else each
        yield from spread_tests(factor, level, strata, alarms, each)
        if axis >= whole or structure.blocks:
            yield factor, *bartlett([errors.deviations_for(level)], level), each if axis < whole else 2 * each


def equal_spread(evidence: Evidence) -> Finding:
    """The clearest difference in spread between the levels of a factor, if there is one."""
    found, experiment = spread_finding(_tests(evidence)), evidence.experiment
    if "factor" not in found.facts:
        return found
    of_treatments = found.facts["factor"] in experiment.factors
    columns = (found.facts["factor"].name,) if of_treatments else experiment.as_run.site
    return found._replace(facts={**found.facts, "columns_that_differ": columns})
