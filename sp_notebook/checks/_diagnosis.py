"""The diagnostic checks. Each gives a verdict, the case that it found, and the numbers behind it.

`display/_verdicts.py` has the words for each case. benchmarks/interval_coverage.py holds the thresholds for
warnings against simulated coverage.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from sp_notebook.checks._evidence import Evidence
from sp_notebook.design._experiment import treatment_name
from sp_notebook.inference._layout import ratio
from sp_notebook.inference._residual_tests import bartlett, outlying, skewness

_FEW_DF = 4.5
_FEW_PLOTS = 6
_FEW_EVENTS = 10


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "warning"]
    case: str
    facts: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Diagnosis:
    evidence: Evidence

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """By the name of the check."""
        checks = {
            "Replication": _replication,
            "Balance": _balance,
            "Degrees of freedom": _degrees_of_freedom,
            "Variation": _variation,
            "Efficiency": _efficiency,
            "Additivity": _additivity,
            "Equal spread": _spread,
            **({"Rare outcome": _rare} if self.evidence.experiment.binary else {"Outliers": _outliers, "Skew": _skew}),
            "Influence": _influence,
            "What data cannot show": lambda _: Finding("note", "unknowable"),
        }
        return {name: check(self.evidence) for name, check in checks.items()}


def _replication(evidence: Evidence) -> Finding:
    layout = evidence.layout
    plots = layout.plots.sum(1)
    facts = {"plots": len(layout.arm), "each": plots, "blocks": layout.blocks * (layout.blocks > 1)}
    if not layout.by_block and plots.min() < _FEW_PLOTS and plots.max() >= 1.5 * plots.min():
        return Finding("warning", "small arm", facts)
    return Finding("note", "two plots", facts) if plots.min() < 3 else Finding("ok", "replicated", facts)


def _balance(evidence: Evidence) -> Finding:
    layout, sizes = evidence.layout, evidence.experiment.sizes
    empty = int((~layout.observed).sum() + layout.by_block * (layout.plots == 0).sum() * layout.subs)
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    facts = {"sizes": evidence.plot_sizes, "empty": empty, "plots": len(sizes), "effective": effective}
    if effective < 0.8 * len(sizes):
        return Finding("warning" if effective / layout.arms < 25 else "note", "large plots", facts)
    if empty:
        return Finding("warning" if empty > 0.2 * layout.observed.size else "note", "gaps", facts)
    return Finding("ok", "balanced", facts)


def _degrees_of_freedom(evidence: Evidence) -> Finding:
    facts = {"df": (least := evidence.analysis.least_df(evidence.experiment.terms.values()))}
    if np.isinf(least):
        return Finding("warning", "no interval")
    if evidence.analysis.too_narrow_with(least):
        return Finding("warning", "normal interval", facts)
    if least < _FEW_DF:
        return Finding("warning", "few df", facts)
    return Finding("note", "some df", facts) if least < 10 else Finding("ok", "many df", facts)


def _variation(evidence: Evidence) -> Finding:
    (between, within), rows, effect = evidence.variances, evidence.plot_sizes.sum(), evidence.design_effect
    if np.isnan(between):
        return Finding("warning", "no variances")
    facts = {"between": between, "within": within, "ratio": between / within, "effect": effect}
    return Finding("ok", "variances", {**facts, "rows": rows, "worth": rows / effect})


def _efficiency(evidence: Evidence) -> Finding:
    (whole, sub), design = evidence.efficiencies, evidence.experiment.design
    if np.isnan(whole):
        return Finding("note", "no efficiency")
    return Finding("ok", "efficiency", {"whole": whole, "sub": sub, "design": design})


def _additivity(evidence: Evidence) -> Finding:
    layout, experiment, parts = evidence.layout, evidence.experiment, evidence.analysis.residuals
    name, values = evidence.plot_effects
    seen = ~np.isnan(values)
    arm = layout.arm[seen]
    centres = ratio(np.bincount(arm, values[seen]), np.bincount(arm))
    spread = np.sqrt(ratio(((values[seen] - centres[arm]) ** 2).sum(), len(arm) - len(set(arm))))
    facts = {"effect": name, "spread": float(spread)}
    spare, inside = int(experiment.counts.sum() - layout.observed.sum()), experiment.cells.squares.sum()
    if not (spare and inside > 0 and parts.cell_df):
        return Finding("note", "additivity unknown", facts)
    value = (experiment.counts * parts.cell**2).sum() / parts.cell_df / (inside / spare)
    facts["p"] = p = float(special.fdtrc(parts.cell_df, spare, value))
    if p < 0.05:
        return Finding("note", "sub-plots differ" if experiment.sample_column else "effects vary", facts)
    return Finding("ok", "additive", facts)


def _spread(evidence: Evidence) -> Finding:
    layout, experiment = evidence.layout, evidence.experiment
    arm = layout.arm[experiment.rows[1] // layout.subs]
    plots = layout.plots.sum(1)
    cells = np.bincount(arm, minlength=layout.arms) - plots - layout.subs + 1
    for what, group, residuals, df in (
        ("Whole plots", layout.arm, evidence.scaled_plot_residuals, plots - 1),
        ("Units", arm, evidence.unit_residuals[1], cells),
    ):
        p, spreads = bartlett(np.bincount(group, residuals**2, layout.arms), df)
        if p < 0.02 and (times := np.nanmax(spreads) / np.nanmin(spreads)) > 2:
            most, least = (
                treatment_name(experiment.whole_factors, int(f(spreads))) for f in (np.nanargmax, np.nanargmin)
            )
            return Finding("warning", "unequal spread", {"what": what, "times": times, "most": most, "least": least})
    return Finding("ok", "equal spread")


def _outliers(evidence: Evidence) -> Finding:
    experiment, parts = evidence.experiment, evidence.analysis.residuals
    rows, _, y = experiment.rows
    units = outlying(evidence.unit_residuals[1], parts.cell_df + len(rows) - int(evidence.layout.observed.sum()))
    plots = outlying(evidence.scaled_plot_residuals, parts.plot_df)
    if not len(units) + len(plots):
        return Finding("ok", "no outliers")
    values = list(zip(experiment.row_names[rows[units]], y[units] + experiment.offset, strict=True))
    return Finding("warning", "outliers", {"rows": values, "plots": [experiment.plot_name(plot) for plot in plots]})


def _skew(evidence: Evidence) -> Finding:
    plots, units = evidence.scaled_plot_residuals, evidence.unit_residuals[1]
    facts = {"between": skewness(plots), "within": skewness(units)}
    if not any(abs(skewness(values)) > max(0.7, 2 * np.sqrt(6 / (len(values) + 6))) for values in (plots, units)):
        return Finding("ok", "symmetric", facts)
    if evidence.layout.plots.sum(1).min() >= 100:
        return Finding("note", "harmless skew", facts)
    return Finding("warning", "skew", facts)


def _rare(evidence: Evidence) -> Finding:
    experiment, layout = evidence.experiment, evidence.layout
    units = layout.arm_totals(experiment.counts).ravel()
    ones = np.rint(layout.arm_totals(experiment.counts * (experiment.means + experiment.offset)).ravel())
    fewer = np.minimum(ones, units - ones)
    worst = int(fewer.argmin())
    facts = {"times": int(fewer[worst]), "rows": units[worst], "treatment": treatment_name(experiment.factors, worst)}
    return Finding("warning", "rare", facts) if fewer[worst] < _FEW_EVENTS else Finding("ok", "common", facts)


def _influence(evidence: Evidence) -> Finding:
    table = evidence.influence
    worst = table.iloc[int(table["change_in_std_errors"].abs().argmax())]
    facts = {**worst, "moved": abs(worst["change_in_std_errors"])}
    if facts["moved"] == 0:
        return Finding("ok", "no influence")
    return Finding("note", "influential", facts) if facts["moved"] > 0.8 else Finding("ok", "influence", facts)
