"""How many random sites the next trial needs, from a pilot that had some (docs/planning.md, "How many sites")."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._findings import findings_by
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._sites import has_replicates_at_sites, variance_between_sites
from sp_notebook.inference._intervals import critical_value
from sp_notebook.model._methods import CLASSICAL, NEYMAN, Method, gains_from_classical, method_named
from sp_notebook.planning._power import t_power
from sp_notebook.planning._size_search import checked_power, fewest
from sp_notebook.text._words import did_you_mean, listed, quoted, whole_percent

#: The arguments of `plan` that such a pilot leaves open.
_ARGUMENTS = ("pilot", "effects", "sites", "replicates", "power", "alpha", "method")
_MOST_TRADED_REPLICATES = 6


class TermSpread(NamedTuple):
    """One comparison of a term. Its variances are averaged over the term's effects."""

    effect: float
    between_sites: float  # of its true value
    in_one_replicate: float  # of its estimate from one replicate at one site
    contrasts: int  # of the term


@dataclass(frozen=True, eq=False)
class SitesPlanned:
    """The pilot's design, with `replicates` of it at each of `sites` new sites."""

    pilot: Answer
    terms: Mapping[str, TermSpread]
    pilots_effect: bool  # whether the effect to find is the pilot's own estimate
    method: Method
    alpha: float
    target_power: float
    replicates: int
    sites: int
    cost = None

    @property
    def whole_plots(self) -> int:
        """At each site."""
        return self.replicates * self.pilot.experiment.layout.arms

    @property
    def sub_plots(self) -> int:
        return self.pilot.experiment.layout.subs

    @property
    def blocks(self) -> int | None:
        return self.replicates if self.pilot.experiment.as_run.block else None

    @property
    def recommended(self) -> Method:
        df = ((self.sites - 1, (self.sites - 1) * (levels - 1)) for levels in self.pilot.experiment.shape)
        gains = self.pilot.experiment.as_run.incomplete_block or any(gains_from_classical(*pair) for pair in df)
        return CLASSICAL if gains else NEYMAN

    def _row(self, term: TermSpread, sites: int) -> dict[str, float]:
        error = float(np.sqrt((term.between_sites + term.in_one_replicate / self.replicates) / sites))
        df = float((sites - 1) * (term.contrasts if self.method.model_based else 1))
        critical = float(critical_value(df, self.alpha))
        power = float(t_power(critical, df, abs(term.effect) / error))
        return {"effect": term.effect, "std_error": error, "df": df, "power": power, "site_sd": term.between_sites**0.5}

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame([{"term": name, **self._row(term, self.sites)} for name, term in self.terms.items()])

    def with_enough_sites(self) -> SitesPlanned | None:
        """The plan with the fewest sites that give every term the target power. None if that passes the limit."""

        def is_enough(sites: int) -> bool:
            return all(self._row(term, sites)["power"] >= self.target_power for term in self.terms.values())

        enough = fewest(2, _limits.PLANNED_SITES, is_enough)
        return replace(self, sites=enough) if enough else None

    @cached_property
    def curve(self) -> pd.DataFrame:
        """sites, term, std_error, power."""
        counts = sorted({*np.linspace(2, max(2 * self.sites, 8), 14).round().astype(int).tolist(), self.sites})
        tables = pd.concat({sites: replace(self, sites=sites).table for sites in counts}, names=["sites"])
        return tables.reset_index()[["sites", "term", "std_error", "power"]]

    @cached_property
    def trade(self) -> pd.DataFrame:
        """replicates, sites, whole_plots: the sites that reach the target power with each number of replicates."""
        counts = {self.replicates}
        if has_replicates_at_sites(self.pilot.experiment):
            counts |= {*range(1, _MOST_TRADED_REPLICATES + 1)}
        plans = filter(None, (replace(self, replicates=count).with_enough_sites() for count in sorted(counts)))
        rows = [(plan.replicates, plan.sites, plan.sites * plan.whole_plots) for plan in plans]
        return pd.DataFrame(rows, columns=["replicates", "sites", "whole_plots"])


def _replicates_of(pilot: Answer) -> int:
    plots = pilot.experiment.layout.plots
    return round(float(np.median(plots[plots > 0])))


def _effects(pilot: Answer, given: Any) -> dict[str, float]:
    """Those given, or else the largest difference of the pilot's clearest treatment factor."""
    experiment = pilot.experiment
    if given is None:
        found = [own for own in findings_by(pilot) if len(own.term) == 1 and own.tested]
        found = [own for own in found if not set(own.term) & experiment.unrandomised]
        if found:
            clearest = min(found, key=lambda own: own.p_value(pilot.method))
            return {clearest.name: clearest.size}
    if not isinstance(given, Mapping) or not given:
        example = {experiment.factors[0].name: 1.5}
        raise SplitPlotError(f"effects must pair terms with the differences to find, such as {example}.")
    for name in given:
        if name not in experiment.terms:
            terms = experiment.terms
            raise SplitPlotError(f"effects names '{name}'.{did_you_mean(name, terms)} The terms are {quoted(terms)}.")
    return {name: _arguments.number(f"The effect of '{name}'", size) for name, size in given.items()}


def _spread(pilot: Answer, name: str, effect: float) -> TermSpread:
    """What the variance between sites leaves of an estimate's variance is that of the plots, whatever their design."""
    experiment, term = pilot.experiment, pilot.experiment.terms[name]
    if not (kept := pilot.tested[term]):
        raise SplitPlotError(f"The pilot has too few outcomes to say how '{name}' varies. Leave it out of effects.")
    weights = experiment.effect_weights(term, kept)
    between = float(variance_between_sites(pilot, weights).mean())
    at_one_site = float(np.mean(pilot.estimates(weights).std_error ** 2)) * experiment.layout.blocks
    return TermSpread(effect, between, max(at_one_site - between, 0) * _replicates_of(pilot), len(weights))


def plan_sites(analysis: Analysis, given: Mapping[str, Any], stated: Iterable[str]) -> SitesPlanned:
    """From the arguments of `plan`, of which the user `stated` some. Unless given `sites`, it finds the fewest."""
    if unused := [name for name in stated if name not in _ARGUMENTS]:
        raise SplitPlotError(
            f"A pilot with random sites plans the number of sites for its own design, so leave out {listed(unused)}. "
            "To plan another design, analyse the pilot without random_sites."
        )
    pilot, alpha = required(analysis.fits().answer(CLASSICAL)), _arguments.alpha(given["alpha"])
    replicates = own = _replicates_of(pilot)
    if given["replicates"] is not None:
        replicates = _arguments.whole_number("replicates", given["replicates"], 1, _limits.PLANNED_WHOLE_PLOTS)
    if replicates != own and not has_replicates_at_sites(pilot.experiment):
        raise SplitPlotError(
            "The pilot had one replicate at each site, so it cannot say what more would gain. Leave out replicates."
        )
    terms = {name: _spread(pilot, name, effect) for name, effect in _effects(pilot, given["effects"]).items()}
    method, target = method_named(given["method"]), checked_power(given["power"], alpha)
    sites = _arguments.whole_number("sites", given["sites"], 1, _limits.PLANNED_SITES)
    asked = SitesPlanned(pilot, terms, given["effects"] is None, method, alpha, target, replicates, sites)
    if asked.sites > 1:
        return asked
    if enough := asked.with_enough_sites():
        return enough
    raise SplitPlotError(
        f"Not even {_limits.PLANNED_SITES:,} sites would give {whole_percent(asked.target_power)} power for so small "
        "an effect. Give larger effects, or give sites to see the power of that many."
    )
