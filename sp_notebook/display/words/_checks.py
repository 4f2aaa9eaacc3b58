"""The sentences for each case that a diagnostic check can find: what was found, and what to do about it.

Their words are in the catalogues' checks.ini.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.checks._coverage import can_be_rerun
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._finding import Finding
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.checks._residuals import UnitWithRow
from sp_notebook.design._experiment import Experiment
from sp_notebook.display.words._scales import on_scale
from sp_notebook.display.words._strata import StratumName, typed_names
from sp_notebook.model._methods import CLASSICAL, NEYMAN
from sp_notebook.text._message import Message, at_most, count_span, numeral, paragraph, say

_PLOTS = "plots plots_in_blocks"
_SIZES = "sizes empty lacking"
_EITHER_WAY = "hold_either_way takes_constant"
_TRANSFORM = "as_family transform piled score no_transform"

#: For each case, the names of the sentences of its finding, and of its advice.
_SENTENCES = {
    "replicated": (_PLOTS, "nothing"),
    "two plots": (f"{_PLOTS} two_plots exposed", "add_plots"),
    "small arm": (f"{_PLOTS} small_arm", "see_coverage confirm"),
    "balanced": (_SIZES, "nothing"),
    "gaps": (_SIZES, "find_out"),
    "large plots": (f"{_SIZES} large_plots", "weigh_plots"),
    "many df": ("df", "nothing"),
    "some df": ("df", "enough_df gains"),
    "few df": ("df few_df", "not_known gains"),
    "normal interval": ("df normal_interval", "use_t"),
    "no interval": ("no_interval", "leave_out_levels"),
    "variances": ("variances worth worth_split", "allowed"),
    "strata": ("strata worth worth_split", "allowed"),
    "one variance": ("one_variance", "nothing"),
    "no variances": ("no_variances", "check_copies reason"),
    "efficiency": ("efficiency", "use_pilot"),
    "one stage": ("one_stage", "nothing"),
    "no efficiency": ("no_efficiency", "nothing"),
    "additive": ("effect additive", _EITHER_WAY),
    "additivity unknown": ("effect additivity_unknown", _EITHER_WAY),
    "effects vary": ("effect effects_vary", "trust prefer_neyman"),
    "sub-plots differ": ("effect sub_plots_differ", "trust prefer_neyman"),
    "equal spread": ("equal_spread", "nothing"),
    "unequal spread": ("spreads unsure", "not_pooled narrow_too pooled"),
    "no correlation": ("aic_correlation", "nothing"),
    "correlation offered": ("correlated aic_correlation", "allow_correlation"),
    "correlation used": ("aic_correlation", "worth_it not_worth_it"),
    "spreads offered": ("aic_spreads", "allow_spreads"),
    "spreads used": ("aic_spreads", "worth_it not_worth_it"),
    "no outliers": ("no_outliers", "nothing"),
    "outliers": ("far_rows far_plots", "check_values"),
    "no residuals": ("no_residuals", "nothing"),
    "symmetric": ("skewness", "nothing"),
    "harmless skew": ("skewness harmless_skew", "nothing"),
    "skew": ("skewness long_tail", "see_coverage confirm"),
    "scale suits": ("scale_suits", "nothing"),
    "spread grows": ("spread_grows", _TRANSFORM),
    "spread falls": ("spread_falls", "transform untransformed"),
    "spread middle": ("spread_middle", _TRANSFORM),
    "out of range": ("out_of_range wide", "as_family keeps_in_range transform ends_at_limit"),
    "unaffected": ("unaffected", "nothing"),
    "affected": ("affected", "leave_covariate"),
    "common": ("rarest", "nothing"),
    "rare": ("rarest rare", "as_family see_coverage confirm"),
    "events": ("fewest_events fewest_answers", "nothing"),
    "few events": ("fewest_events fewest_answers", "rough_with_few"),
    "too sparse": ("no_interval", "use_randomization add_replicates"),
    "dispersion": ("dispersion", "dispersion_allowed"),
    "very dispersed": ("dispersion very_dispersed", "see_coverage confirm"),
    "too even": ("dispersion", "too_even"),
    "no influence": ("no_influence", "nothing"),
    "influence": ("moves", "nothing"),
    "influential": ("moves", "usual_influence"),
    "residuals": ("residuals", "nothing"),
    "few residuals": ("residuals few_residuals", "no_proof"),
    "fits": ("fits", "nothing"),
    "lacks fit": ("lacks_fit", "add_terms"),
    "fit untested": ("fit_untested", "look_for_bends"),
    "between clusters": ("between_clusters", "check_records"),
    "unknowable": ("unknowable", "check_records"),
}
#: A regression has no other method or scale to turn to.
_REGRESSION_ADVICE = {"unequal spread": "model_pools take_logs", "skew": "look_for_mistake take_logs"}

#: The sentences that are said only if a fact is true, each with the name of that fact.
_ONLY_IF = {
    **{name: name for name in ("exposed", "empty", "lacking", "gains", "reason", "unsure", "piled", "score", "wide")},
    "takes_constant": "could_switch",
    "prefer_neyman": "could_switch",
    "pooled": "could_switch",
    "see_coverage": "can_rerun",
    "narrow_too": "can_rerun",
    "confirm": "can_rerandomise",
    "use_randomization": "can_rerandomise",
    "worth_it": "lowers_aic",
    "fewest_answers": "bounded",
    "as_family": "family",
    "transform": "transform",
    "keeps_in_range": "transform",
    "plots_in_blocks": "blocks",
    "worth_split": "split",
    "far_rows": "rows",
    "far_plots": "plots",
}
#: Those that are said only if it is not.
_UNLESS = {
    "hold_either_way": "model_based",
    "trust": "model_based",
    "not_pooled": "model_based",
    "narrow_too": "model_based",
    "add_replicates": "can_rerandomise",
    "no_transform": "transform",
    "untransformed": "transform",
    "ends_at_limit": "transform",
    "plots": "blocks",
    "worth": "split",
    "fewest_events": "bounded",
    "not_worth_it": "lowers_aic",
}


class Verdict(NamedTuple):
    """One check, in the current language but for `verdict`: 'ok', 'note' or 'warning'."""

    check: str
    verdict: str
    finding: str
    advice: str


def _common(diagnosis: Diagnosis | RegressionDiagnosis) -> dict[str, Any]:
    """The facts that every case has. Those that name code give a form's control instead to a form's user."""
    if isinstance(diagnosis, RegressionDiagnosis):
        return {"scale": "", "columns": sum(diagnosis.fitted.roles.units, ())}
    experiment = diagnosis.evidence.experiment
    unit = "words.whole_plot" if experiment.sub_factors else "words.plot"
    return {
        "split": bool(experiment.sub_factors),
        "unit": Message(unit, count=1),
        "units": Message(unit, count=2),
        "treatment": Message("verdict.whole_plot_treatment" if experiment.sub_factors else "verdict.treatment"),
        "scale": on_scale(experiment),
        "family": _family_offered(diagnosis),
        "columns": typed_names(experiment),
        "lacking": experiment.covariates.lacking if experiment.covariates else (),
        "model_based": diagnosis.evidence.analysis.method.model_based,
        "could_switch": diagnosis.evidence.analysis.method.model_based and not experiment.needs_a_model,
        "can_rerun": can_be_rerun(experiment),
        "can_rerandomise": not experiment.layout.confounded,
        "coverage": either("result.coverage()", say("control.coverage")),
        "randomization": either("result.randomization_test()", say("control.randomization")),
        "use_neyman": either(setting("method", NEYMAN.name), say("control.neyman")),
        "use_classical": either(setting("method", CLASSICAL.name), say("control.classical")),
        "by_plots": either(setting("weights", "plots"), say("control.by_plots")),
        "t_interval": either(setting("interval", "t"), say("control.t_interval")),
        "pilot": either(_plan_from(experiment), say("control.pilot")),
        "reason": either("result.mixed_model()", ""),
    }


def _plan_from(experiment: Experiment) -> str:
    """The line that plans for twice as many whole plots. Without a size, any effect near 0 would be out of reach."""
    layout = experiment.layout
    replicates = min(2 * int(np.bincount(layout.arm).max()), _limits.PLANNED_WHOLE_PLOTS // layout.arms)
    return f"sp.plan(pilot=result, whole_plots={replicates * layout.arms})"


def _family_offered(diagnosis: Diagnosis) -> Message | None:
    """How to ask for the family that the outcome looks like, if it looks like one and the options allow it."""
    found, outcome = diagnosis.evidence.analysis.detection, diagnosis.evidence.experiment.outcome
    if not (family := found.families.get(outcome)) or diagnosis.evidence.experiment.options.shapes_residuals:
        return None
    total = found.totals.get(outcome)
    if not total and diagnosis.evidence.experiment.scale.total is not None:  # which may be 100, for percentages
        return None
    settings = [setting("family", family), *([setting("total", total)] if total else [])]
    return either(Message("verdict.with_code", settings=settings), Message(f"family.as_{family}"))


def _rescaled(transform: str, total: int | None) -> Message:
    """How to ask for a transform."""
    settings = [setting("transform", transform), *([setting("total", total)] if total else [])]
    scale = Message(f"scale.{transform}")
    in_form = Message("verdict.out_of", scale=scale, total=total) if total else scale
    return either(Message("verdict.with_code", settings=settings), in_form)


def _facts(finding: Finding, common: Mapping[str, Any]) -> dict[str, Any]:
    """A finding's facts, with its arrays and pairs as the phrases that its sentences take."""
    facts = {**common, **finding.facts}

    def by_stratum(style: str) -> list[Message]:
        named = ((StratumName(key, common["columns"]), numeral(value, style)) for key, value in facts["each"])
        return [Message("words.named", value=value, name=name) for name, value in named]

    def unit_name(unit: str | UnitWithRow) -> str:
        if isinstance(unit, str):
            return unit
        return say("verdict.unit_with_row", stratum=StratumName(unit.stratum, common["columns"]), row=unit.row)

    match finding.case:
        case "replicated" | "two plots" | "small arm":
            facts["each"] = count_span(facts["each"])
        case "balanced" | "gaps" | "large plots":
            facts |= {"sizes": count_span(facts["sizes"]), "most": int(facts["sizes"].max())}
        case "many df" | "some df" | "few df" | "normal interval":
            facts["df"] = Message("words.degrees", df=facts["df"])
        case "strata" | "residuals" | "few residuals":
            facts["each"] = by_stratum("")
        case "symmetric" | "harmless skew" | "skew":
            facts["each"] = by_stratum(".1f") if facts["each"][1:] else numeral(facts["each"][0][1], ".1f")
        case "efficiency":
            facts["each"] = [Message("verdict.efficiency_for", names=own, value=value) for own, value in facts["each"]]
        case "outliers":
            facts["rows"] = at_most((Message("verdict.row", row=str(row), value=y) for row, y in facts["rows"]), 5)
            facts["plots"] = at_most((f"({unit_name(unit)})" for unit in facts["plots"]), 5)
        case "out of range":
            facts["limit"] = Message("verdict.bounded" if facts["top"] else "verdict.not_negative", top=facts["top"])
    if form := facts.get("form"):
        facts["lowers_aic"], facts["value"] = form.aic < form.aic_without, form.value
        facts["option"] = either(setting(form.option, form.value), say("control.offered"))
    if facts.get("transform"):
        facts["rescaled"] = _rescaled(facts["transform"], facts["total"])
    return facts


def _said(names: str, facts: Mapping[str, Any]) -> str:
    return paragraph(
        Message(f"verdict.{name}", **facts)
        for name in names.split()
        if (name not in _ONLY_IF or facts.get(_ONLY_IF[name])) and not (name in _UNLESS and facts.get(_UNLESS[name]))
    )


def verdicts(diagnosis: Diagnosis | RegressionDiagnosis) -> list[Verdict]:
    """Each check with what it found and what to do, in the current language."""
    common, out = _common(diagnosis), []
    instead = _REGRESSION_ADVICE if isinstance(diagnosis, RegressionDiagnosis) else {}
    for check, finding in diagnosis.findings.items():
        (found, advice), facts = _SENTENCES[finding.case], _facts(finding, common)
        advice = instead.get(finding.case, advice)
        out.append(Verdict(say(f"check.{check.lower()}"), finding.verdict, _said(found, facts), _said(advice, facts)))
    return out


def verdict_table(diagnosis: Diagnosis | RegressionDiagnosis) -> pd.DataFrame:
    """The `verdicts` as a table: check, verdict, finding, advice."""
    return pd.DataFrame(verdicts(diagnosis))


def conclusion(diagnosis: Diagnosis | RegressionDiagnosis) -> str:
    """One sentence on how far the intervals can be trusted."""
    common, findings = _common(diagnosis), diagnosis.findings
    warnings = [finding for finding in findings.values() if finding.verdict == "warning"]
    warnings.sort(key=lambda finding: "transform" not in finding.facts)
    reasons = [Message(f"warning.{finding.case}", **{**common, **finding.facts}) for finding in warnings[:3]]
    scale = findings.get("Scale", Finding("ok", "scale suits"))
    transform = scale.facts.get("transform")
    if reasons:
        key = "care_transform" if transform and scale.verdict == "warning" else "care"
    elif transform and scale.case != "out of range":
        key = "transform"
    else:
        key = {"few df": "few_df", "few residuals": "few_residuals"}.get(findings["Degrees of freedom"].case, "sound")
    better = Message(f"scale.{transform}") if transform else None
    return say(f"conclusion.{key}", scale=common["scale"], reasons=reasons, transform=transform, better=better)
