"""Sites on a page: how far effects vary between a sample of them, or where taking them as one would matter."""

from __future__ import annotations

from typing import Any

import numpy as np

from sp_notebook._arrays import Array, antilog
from sp_notebook._audience import LABELS, either
from sp_notebook._code import setting
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import spoken
from sp_notebook.analysis._sites import SiteVariation, changed_by_a_sample
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Heading, Table
from sp_notebook.display._pictures import sites_picture
from sp_notebook.display._records import Report
from sp_notebook.display.notices import _models
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words import _scales
from sp_notebook.text._message import numeral
from sp_notebook.text._words import confidence, listed, p_phrase

_MOST_NAMED = 4


def _sentence(found: SiteVariation, row: Any, at_sites: Array) -> str:
    in_ratios, scale = found.experiment.scale.in_ratios, _scales.on_scale(found.experiment)

    def span(low: float, high: float) -> str:
        return " to ".join(numeral(float(antilog(end)) if in_ratios else end) for end in (low, high))

    subject = f"the {'ratio' if in_ratios else 'difference'} {row.contrast} ('{row.term}')"
    if np.isnan(row.pred_low):
        return f"How far {subject} varies between sites cannot be estimated."
    if row.site_sd == 0:
        return (
            f"No variation between sites is seen in {subject} beyond the plots' own error. There may still be some, so "
            f"the interval for a new site ({span(row.pred_low, row.pred_high)}) is likely too narrow."
        )
    seen, runs = at_sites[np.isfinite(at_sites)], "is predicted to run" if found.predicted else "runs"
    text = f"From site to site {subject} " + (f"{runs} from {span(seen.min(), seen.max())}" if len(seen) else "varies")
    if not in_ratios:
        text += f"{scale}, with a standard deviation of {numeral(row.site_sd)}"
    where = "At a new site" if found.predicted else "In a trial like these at a new site"
    way = "it could go either way" if row.pred_low <= 0 <= row.pred_high else "its direction should hold"
    return (
        f"{text}. {where}, expect {span(row.pred_low, row.pred_high)} ({confidence(found.answer.alpha)} interval), "
        f"so {way}."
    )


def _sentences(found: SiteVariation) -> list[str]:
    table, at_sites = found.featured
    sentences = []
    for factor, row, values in zip(found.featured_factors, table.itertuples(), at_sites.T, strict=True):
        text = _sentence(found, row, values)
        if not factor.evidence and len(factor.means) > 2:
            text = f"No levels of '{factor.name}' stand out, so two serve as an example. {text}"
        sentences.append(text)
    return sentences


def _table(found: SiteVariation) -> Table:
    experiment, rest = found.experiment, _tables.the_rest("sites().table")
    table, cut = _tables.first_rows(spoken(found.table, experiment), "effects", rest)
    prefix = "ratio_" if experiment.scale.in_ratios else ""
    value, low, high = table["ratio" if prefix else "estimate"], table[f"{prefix}pred_low"], table[f"{prefix}pred_high"]
    number = _numbers.to_precision((value - low) / 4)
    numbers = [
        ("value", "Average ratio" if prefix else "Average", number),
        ("site_sd", "SD of its log" if prefix else "SD between sites", _numbers.general if prefix else number),
        ("span", f"At a new site ({confidence(found.answer.alpha)})", str),
    ]
    if found.predicted:
        note = (
            "These are of the true effects, without the plots' own error. Each site's is predicted by the model (BLUP)."
        )
        note += " With few sites the interval for a new one is somewhat too narrow: simulated 95% ones held 90% to 95%."
    else:
        note = "These are of the effects as observed at a site, so they include the plots' own error."
    if experiment.scale.transform and not prefix:
        note += f" They are{_scales.on_scale(experiment)}."
    shown = table.assign(value=value, span=_tables.intervals(low, high, number))
    return _tables.table_of(shown, _tables.EFFECT_WORDS, numbers, note=f"{note} {cut}")


def _if_a_sample(analysis: Analysis) -> list[Block]:
    changed = changed_by_a_sample(analysis)
    clauses = []
    for evidence, words in ((False, "no clear evidence"), (True, "evidence")):
        if terms := [f"'{name}' ({p_phrase(p)})" for name, p in changed.items() if (p < analysis.alpha) == evidence]:
            clauses.append(f"{words} for {listed(terms, _MOST_NAMED)}")
    if not clauses:
        return []
    how = either(f"give {setting('random_sites', True)}", f"say so under “{LABELS['random_sites']}”")
    return [
        Callout(
            f"These findings are for these sites only. For sites in general there is {', and '.join(clauses)}. If "
            f"yours are a sample of many, {how}."
        )
    ]


def part(report: Report) -> Part:
    """With random sites, how far each effect varies. With fixed ones, a line if a sample would conclude otherwise."""
    if not report.analysis.experiment.options.random_sites:
        return Part(remarks=_if_a_sample(report.analysis))
    found = SiteVariation.of(report.analysis)
    summary = "how far each effect varies between them, and what to expect at a new one."
    fold = Fold("Sites", summary, [_table(found)], ".sites()")
    if not (sentences := _sentences(found)):
        return Part(folds=[fold])
    remarks: list[Block] = [Heading("Between sites"), Bullets(sentences)]
    return Part(remarks=remarks, pictures=[sites_picture(found)], folds=[fold])


def page(found: SiteVariation) -> list[Block]:
    """How far the effects vary, their picture, and the table of them all."""
    sentences, experiment = _sentences(found), found.experiment
    own = Part(findings=sentences, pictures=[sites_picture(found)] if sentences else [], tables=[_table(found)])
    title = f"Effects on '{experiment.outcome}' at a sample of {len(found.names):,} sites"
    return assembled(title, [own, of_notices(_models.few_sites(found.answer))], names_in(experiment))
