"""The generalised mixed model: REML on a working response, reweighted until nothing moves.

Beside the design's units it has one for each observation, which carries any overdispersion.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._balanced import by_stratum
from sp_notebook.inference._contrasts import Term, squares_by_term
from sp_notebook.inference._families import Family
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Estimates, Test, f_test
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._model import Observations
from sp_notebook.inference._reml_strata import Problem, descend
from sp_notebook.inference._structure import Structure
from sp_notebook.inference._tested_levels import Kept

_SETTLED = 1e-6  # on the link scale
_MOST_ROUNDS, _DAMPED_AFTER = 200, 25


@dataclass(frozen=True, eq=False)
class GeneralisedFit(MixedFit):
    """A contrast has the fewest error degrees of freedom among the strata that it spans."""

    structure: Structure | None = None

    def _design_df(self, weights: Array) -> Array:
        assert self.structure
        spans = np.abs(by_stratum(self.structure, squares_by_term(weights[..., : math.prod(self.shape)], self.shape)))
        spanned = spans >= 1e-12 * spans.sum(-1, keepdims=True)  # all of them, for a slope
        return np.where(spanned, self.error_df, np.inf).min(-1)

    def contrast(self, weights: Array) -> Estimates:
        found = super().contrast(weights)
        return replace(found, df=np.where(np.isnan(found.std_error), np.nan, self._design_df(weights)))

    def differences(self, weights: Array, pairs: Array) -> Estimates:
        return Fit.differences(self, weights, pairs)

    def test(self, weights: Array) -> Test:
        return f_test(super().test(weights).statistic, float(len(weights)), self._design_df(weights).min())

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        assert self.structure
        found = super().term_test(term, kept, references)
        return f_test(found.statistic, found.df_num, float(self.error_df[self.structure.stratum(term)]))


def with_half_events(structure: Structure, family: Family, events: Array, totals: Array) -> Array:
    """A treatment or block with no event, or no failure, gets half of one spread over its rows."""
    for group in (structure.treatment, *structure.blocks):
        half = 0.5 / np.bincount(group)[group]
        events = events + half * (np.bincount(group, events)[group] <= 0)
        if family.bounded:
            events = events - half * (np.bincount(group, totals - events)[group] <= 0)
    return events


def fit(structure: Structure, family: Family, data: Observations) -> MixedFit:
    """Each observation is one row, or the sum of some yes/no rows."""
    if data.means.ndim > 1:
        return MixedFit.stacked([fit(structure, family, data[draw]) for draw in range(len(data))])
    assert data.totals is not None
    totals = data.totals * data.counts
    events = with_half_events(structure, family, data.means * data.counts, totals)
    single_trials = family.bounded and totals.max() <= 1  # which cannot vary more than the binomial says
    units = structure.units if single_trials else (*structure.units, np.arange(len(events)))

    def working(eta: Array) -> tuple[Array, Array]:
        rate = family.inverse(eta)
        weights = np.maximum(totals * family.variance(rate), 1e-10)
        return eta + (events - totals * rate) / weights, weights

    eta = family.corrected_link(events, totals)
    problem = Problem(replace(structure, units=units), data.covariates, *working(eta), known_scale=True)
    position, moved = np.log1p(0.1 * problem.sizes), math.inf
    for done in range(_MOST_ROUNDS):
        at, new_position, hessian, _ = descend(problem, position, steps=1)
        change = problem.predicted(at) - eta
        moved, position = max(np.abs(change).max(), np.abs(new_position - position).max(initial=0)), new_position
        if moved < _SETTLED or np.abs(eta).max() > 50:
            break
        eta = eta + np.clip(change, -3, 3) / (1 if done < _DAMPED_AFTER else 2)
        problem.reweigh(*working(eta))
    found = problem.fit(at, position, hessian, moved < _SETTLED, structure.error_df_with(data.covariates))
    own = {part.name: getattr(found, part.name) for part in fields(found)}
    own |= {"variances": np.append(at.gamma, [0.0] if single_trials else []), "exact": np.array(False)}
    return GeneralisedFit(**own, structure=structure)
