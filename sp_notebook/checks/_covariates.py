"""Whether the treatments seem to have affected a covariate."""

from __future__ import annotations

import numpy as np
from scipy import special

from sp_notebook._arrays import ratio
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._finding import Finding, graded
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._stratum_errors import split


def unaffected(evidence: Evidence) -> Finding:
    """Each randomised factor's F test on each covariate, against the error of its own stratum."""
    experiment, layout, structure = evidence.experiment, evidence.layout, evidence.errors.structure
    assert experiment.covariates and experiment.cell_covariates is not None
    solver = prepare(Model(ErrorSource.RANDOMISATION, layout))
    levels, tests = np.unravel_index(structure.treatment, structure.shape), []
    for column, name in enumerate(experiment.covariates.sources):
        errors = split(structure, experiment.covariates.rows[experiment.rows[0], column], noise=1e-9)
        fit = solver.fit(Observations(experiment.cell_covariates[:, column], np.ones(1), sizes=experiment.sizes))
        for axis in sorted({*range(len(levels))} - experiment.unrandomised):
            stratum, rows = structure.stratum((axis,)), np.bincount(levels[axis], minlength=layout.shape[axis])
            table, known = (
                np.moveaxis(own.reshape(layout.shape), axis, 0).reshape(len(rows), -1) for own in (fit.means, fit.known)
            )
            if errors.mean_squares[stratum] > 0 and known.all(0).any():
                means = table[:, known.all(0)].mean(1)
                value = ratio(rows @ (means - rows @ means / rows.sum()) ** 2, errors.mean_squares[stratum])
                p = special.fdtrc(len(rows) - 1, errors.df[stratum], value / (len(rows) - 1))
                tests.append((float(p), name, experiment.factors[axis].name))
    p, name, factor = min(tests, default=(1.0, "", ""))
    if (verdict := graded(p * max(len(tests), 1))) == "ok":
        return Finding("ok", "unaffected", {"names": experiment.covariates.names})
    return Finding(verdict, "affected", {"name": name, "factor": factor, "p": p})
