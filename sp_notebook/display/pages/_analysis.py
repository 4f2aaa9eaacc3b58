"""The page of an analysis. To give it a finding, a picture or a fold, add a function to `_FEATURES`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from sp_notebook import _limits
from sp_notebook._audience import either
from sp_notebook.analysis._findings import findings_by
from sp_notebook.display._blocks import Block, Fold
from sp_notebook.display._records import Report
from sp_notebook.display.findings._headlines import headlines
from sp_notebook.display.notices._results import worded_notices
from sp_notebook.display.pages import (
    _curves,
    _diagnostics,
    _effects,
    _layout,
    _many_levels,
    _means,
    _model_terms,
    _other_method,
    _sites,
    _spillovers,
    _weightings,
)
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words import _scales
from sp_notebook.text._words import counted


def _scale(report: Report) -> Part:
    experiment = report.analysis.experiment
    if family := experiment.scale.family:
        return Part(about=["Analysed as a proportion." if family.bounded else "Analysed as a count."])
    return Part(about=[f"Tested{_scales.on_scale(experiment)}."]) if experiment.scale.transform else Part()


#: What only some analyses have; each gives an empty `Part` for the others. A feature's findings come first, in place of
#: those of the terms that it `speaks_for`. If it has a picture or a table, the usual one moves into the fold of means.
_FEATURES: Sequence[Callable[[Report], Part]] = (
    _scale,
    _effects.of_covariates,
    _effects.beside_a_control,
    _spillovers.part,
    _weightings.part,
    _curves.part,
    _many_levels.part,
    _sites.part,
    _model_terms.part,
)


def _terms(report: Report, features: Sequence[Part]) -> Part:
    """The findings, the picture and the table of means, as far as no feature has its own."""
    answer = report.analysis.answer
    spoken_for = {term for feature in features for term in feature.speaks_for}
    pictures, tables, folded = [_means.picture_of(answer)], *_means.tables(answer)
    if any(feature.tables for feature in features):
        tables, folded = [], folded or tables
    if any(feature.pictures for feature in features):
        pictures, folded = [], [*pictures, *folded]
    summary = f"{counted(int((~answer.experiment.impossible).sum()), 'treatment')}, with intervals."
    return Part(
        findings=headlines([found for found in findings_by(answer) if found.term not in spoken_for]),
        pictures=pictures,
        tables=tables,
        folds=[Fold("Means", summary, folded, ".means")] if folded else [],
    )


def _checks(report: Report) -> Part:
    experiment = report.analysis.experiment
    if len(experiment.row_names) > _limits.REREAD_ROWS or math.prod(experiment.shape) > _limits.REREAD_TREATMENTS:
        where = either("result.diagnose() runs them.", "The Diagnostics tab runs them.")
        return Part(folds=[Fold("Checks", f"not run unasked on so large a trial. {where}", [])])
    return _diagnostics.part(report.diagnosis)


def page(report: Report) -> list[Block]:
    """The page of one analysis, for a notebook or a form."""
    analysis = report.analysis
    features = [feature(report) for feature in _FEATURES]
    layout, in_full = _layout.parts([analysis], analysis.detection)
    parts = [
        layout,
        _layout.rows_used(analysis.detection.table),
        *features,
        _terms(report, features),
        _effects.of_terms(report),
        _other_method.of_one(report),
        in_full,
        _checks(report),
        of_notices(worded_notices(report)),
    ]
    title = _layout.title(f"'{analysis.experiment.outcome}'", analysis, analysis.detection)
    return assembled(title, parts, [*names_in(analysis.experiment), *analysis.detection.table.frame.columns])
