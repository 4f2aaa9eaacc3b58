"""The diagnostic checks. Each gives a verdict, the case that it found, and the numbers behind it.

`display/words/_checks.py` words each case. benchmarks/interval_coverage.py holds the thresholds for
warnings against simulated coverage.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from sp_notebook._arrays import ratio
from sp_notebook.analysis._error_forms import ErrorForm
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.checks._error_forms import error_forms
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._family import dispersion, events
from sp_notebook.checks._finding import Finding, graded
from sp_notebook.checks._influence import left_out
from sp_notebook.checks._residuals import outliers, skew
from sp_notebook.checks._scale import scale
from sp_notebook.checks._spread import equal_spread, needs_equal_spread
from sp_notebook.design._grid import treatment_name
from sp_notebook.design._units import PLOT, SUB_PLOT
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._stratum_errors import split

_FEW_DF = 4.5
_FEW_EVENTS = 10
_MANY_PLOTS = 100


@dataclass(frozen=True, eq=False)
class Diagnosis:
    evidence: Evidence

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """By the name of the check."""
        evidence, experiment = self.evidence, self.evidence.experiment
        found = {
            "Replication": _replication(evidence),
            "Balance": _balance(evidence),
            "Degrees of freedom": _degrees_of_freedom(evidence),
            **(_of_a_family(evidence) if experiment.scale.family else _of_measurements(evidence)),
            "Influence": _influence(evidence),
            "What data cannot show": Finding(
                "note", "between clusters" if experiment.has_treated_shares else "unknowable"
            ),
        }
        if not (experiment.response.binary or experiment.scale.family):
            found["Scale"] = scale(evidence)
            # Both look at spread, so a warning from one leaves little doubt about a note from the other.
            pair = [name for name in ("Equal spread", "Scale") if "times" in found[name].facts]
            if any(found[name].verdict == "warning" for name in pair):
                for name in pair:
                    found[name] = Finding("warning", found[name].case, {**found[name].facts, "unsure": False})
        if not experiment.scale.family:
            found |= error_forms(evidence.analysis, found["Equal spread"])
        if experiment.covariates:
            found["Covariates"] = _covariates(evidence)
        return found

    @property
    def suggested_transform(self) -> str | None:
        return self.findings["Scale"].facts.get("transform") if "Scale" in self.findings else None

    @property
    def error_forms(self) -> list[ErrorForm]:
        """Correlated times and unequal spread, where the model has them or they were tried."""
        return [finding.facts["form"] for finding in self.findings.values() if "form" in finding.facts]

    @property
    def suggested_options(self) -> dict[str, Any]:
        """The keywords of `analyze` for those of them that the data call for."""
        offered = (own for own in self.findings.values() if own.case in ("correlation offered", "spreads offered"))
        return {own.facts["form"].option: own.facts["form"].value for own in offered}

    @property
    def suggested_total(self) -> int | None:
        return self.findings["Scale"].facts["total"] if self.suggested_transform else None


def _of_measurements(evidence: Evidence) -> dict[str, Finding]:
    experiment, found = evidence.experiment, {"Variation": _variation(evidence)}
    if experiment.sub_factors and not experiment.options.random_sites:  # there, effects are meant to vary
        found |= {"Efficiency": _efficiency(evidence), "Additivity": _additivity(evidence)}
    found["Equal spread"] = equal_spread(evidence)
    if experiment.response.binary:
        return found | {"Rare outcome": _rare(evidence)}
    return found | {"Outliers": outliers(evidence), "Skew": _skew(evidence)}


def _of_a_family(evidence: Evidence) -> dict[str, Finding]:
    """Its spread is meant to follow the mean. A single yes or no can be neither overdispersed nor outlying."""
    found = {"Events": events(evidence.experiment)}
    if evidence.experiment.response.binary:
        return found
    return found | {"Dispersion": dispersion(evidence.of_family), "Outliers": outliers(evidence)}


def _replication(evidence: Evidence) -> Finding:
    layout = evidence.layout
    plots = layout.plots.sum(1)
    facts = {"plots": len(layout.arm), "each": plots, "blocks": evidence.experiment.complete_blocks}
    if needs_equal_spread(evidence) and plots.max() >= 1.5 * plots.min():
        return Finding("note", "small arm", facts)
    if plots.min() < 3:
        return Finding("note", "two plots", {**facts, "exposed": needs_equal_spread(evidence)})
    return Finding("ok", "replicated", facts)


def _balance(evidence: Evidence) -> Finding:
    layout, sizes = evidence.layout, evidence.experiment.sizes
    lost = int(layout.lost.sum()) * layout.subs
    empty, effective = int(evidence.experiment.empty_cells.sum()) + lost, sizes.sum() ** 2 / (sizes**2).sum()
    facts = {"sizes": evidence.plot_sizes, "empty": empty, "plots": len(sizes), "effective": effective}
    weighed = not (evidence.analysis.method.model_based or evidence.experiment.options.random_sites)
    if effective < 0.8 * len(sizes) and weighed:
        return Finding("warning" if effective / layout.arms < 25 else "note", "large plots", facts)
    if empty:
        return Finding("warning" if empty > 0.2 * (layout.observed.size + lost) + 1 else "note", "gaps", facts)
    return Finding("ok", "balanced", facts)


def _degrees_of_freedom(evidence: Evidence) -> Finding:
    analysis, df = evidence.analysis, reported_effects(evidence.analysis.answer)["df"]
    if df.isna().all():
        return Finding("warning", "too sparse" if analysis.answer.sparse_terms else "no interval")
    facts = {"df": (least := df.min()), "gains": analysis.recommended.model_based and not analysis.method.model_based}
    if not analysis.method.model_based and analysis.interval == "normal":
        facts["df"] = least = analysis.least_df(evidence.experiment.terms.values())
        if analysis.too_narrow_with(least):
            return Finding("warning", "normal interval", facts)
    if least < _FEW_DF:
        return Finding("note", "few df", facts)
    return Finding("note", "some df", facts) if least < 10 else Finding("ok", "many df", facts)


def _variation(evidence: Evidence) -> Finding:
    variances, rows, effect = evidence.variances, evidence.plot_sizes.sum(), evidence.design_effect
    if np.isnan(variances[-1]):
        return Finding("note" if evidence.errors.strata[-1].variance else "warning", "no variances")
    if len(variances) == 1:
        return Finding("ok", "one variance", {"within": variances[0]})
    facts = {"effect": effect, "rows": rows, "worth": rows / effect}
    if evidence.structure.names != (PLOT, SUB_PLOT):
        return Finding("ok", "strata", {**facts, "each": list(zip(evidence.structure.names, variances, strict=True))})
    between, within = variances
    return Finding("ok", "variances", {**facts, "between": between, "within": within, "ratio": between / within})


def _efficiency(evidence: Evidence) -> Finding:
    factors: dict[int, list[str]] = {}
    for axis, factor in enumerate(evidence.experiment.factors):
        if np.isfinite(evidence.efficiencies[stratum := evidence.structure.stratum((axis,))]):
            factors.setdefault(stratum, []).append(factor.name)
    if len(factors) < 2:
        return Finding("ok", "one stage") if factors else Finding("note", "no efficiency")
    return Finding("ok", "efficiency", {"each": [(names, evidence.efficiencies[at]) for at, names in factors.items()]})


def _additivity(evidence: Evidence) -> Finding:
    layout, experiment = evidence.layout, evidence.experiment
    name, values = evidence.plot_effects
    seen = ~np.isnan(values)
    arm = layout.arm[seen]
    centres = ratio(np.bincount(arm, values[seen]), np.bincount(arm))
    spread = np.sqrt(ratio(((values[seen] - centres[arm]) ** 2).sum(), len(arm) - len(set(arm))))
    facts = {"effect": name, "spread": float(spread)}
    if np.isnan(p := evidence.analysis.cells_differ):
        return Finding("note", "additivity unknown", facts)
    facts["p"] = p
    if p < 0.05:
        return Finding("note", "sub-plots differ" if experiment.sample_column else "effects vary", facts)
    return Finding("ok", "additive", facts)


def _skew(evidence: Evidence) -> Finding:
    found = skew(evidence)
    if found.case == "skew" and evidence.layout.plots.sum(1).min() >= _MANY_PLOTS:
        return Finding("note", "harmless skew", found.facts)
    return found


def _rare(evidence: Evidence) -> Finding:
    experiment, layout = evidence.experiment, evidence.layout
    units = layout.arm_totals(experiment.counts).ravel()
    ones = np.rint(layout.arm_totals(experiment.counts * (experiment.means + experiment.response.offset)).ravel())
    fewer = np.where(units > 0, np.minimum(ones, units - ones), np.inf)
    worst = int(fewer.argmin())
    facts = {"times": int(fewer[worst]), "rows": units[worst], "treatment": treatment_name(experiment.factors, worst)}
    if fewer[worst] >= _FEW_EVENTS:
        return Finding("ok", "common", facts)
    return Finding("warning" if fewer[worst] < max(units[worst] / 10, 1) else "note", "rare", facts)


def _influence(evidence: Evidence) -> Finding:
    table = evidence.influence
    worst = table.iloc[row := int(table["change_in_std_errors"].abs().argmax())]
    facts = {**worst, "moved": abs(worst["change_in_std_errors"]), "left_out": left_out(evidence.analysis, row)}
    if facts["moved"] < 1e-6:
        return Finding("ok", "no influence")
    return Finding("note", "influential", facts) if facts["moved"] > 0.8 else Finding("ok", "influence", facts)


def _covariates(evidence: Evidence) -> Finding:
    """Whether a factor seems to have affected one: its F test on each, against the error of its own stratum."""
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
