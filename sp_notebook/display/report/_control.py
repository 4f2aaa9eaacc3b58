"""What a report says of a factorial plus a control."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook.analysis._beside_control import factorial_effects
from sp_notebook.display._blocks import Table
from sp_notebook.display._records import Trait
from sp_notebook.display.report._cells import contrast_cell, estimate_cells, stars_key
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words import _scales
from sp_notebook.text._message import Message, paragraph, say


def methods(trait: Trait) -> Iterator[Message]:
    """That the treatments were analysed as one factor."""
    for own in trait.report.analysis.merged:
        yield Message(
            "methods.extras" if own.extras[1:] else "methods.control",
            factors=own.columns,
            control="; ".join(own.extras),
            count=len(own.labels),
            name=own.name,
        )


def results(trait: Trait) -> Iterator[Paragraph]:
    """The table of contrasts with the control and inside the factorial."""
    analysis, experiment = trait.report.analysis, trait.report.analysis.experiment
    if not analysis.merged or (effects := factorial_effects(analysis.answer, analysis.merged)).empty:
        return
    controls = {
        (own.name, text): say("table.the_factorial" if own.extras[1:] else "table.the_rest", control=extra)
        for own in analysis.merged
        for extra, text in zip(own.extras, effects.loc[effects["term"] == own.name, "contrast"], strict=False)
    }
    headings, rows = estimate_cells(effects, analysis.alpha)
    if family := experiment.scale.family:
        headings[0] = say(f"family_table.{family.name}_ratio")
    for row, effect in zip(rows, effects.itertuples(), strict=True):
        contrast = controls.get((effect.term, effect.contrast), effect.contrast)
        row[:0] = effect.term.replace(":", " × "), contrast_cell(contrast)
    outcome = _scales.outcome_label(experiment) if experiment.scale.in_ratios else _scales.tested_label(experiment)
    key = "family_table.key_control" if experiment.scale.family else "table.key_control"
    table = Table(
        [say("heading.term"), say("heading.contrast"), *headings],
        rows,
        labels=2,
        note=paragraph([stars_key(), Message(key, scale=_scales.on_scale(experiment))]),
        caption=say("table.control", trait=outcome),
    )
    yield [Message("results.control", table=table)]
