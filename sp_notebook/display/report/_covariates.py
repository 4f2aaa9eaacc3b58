"""What a report says of covariates."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook.display._blocks import Table
from sp_notebook.display._records import Trait
from sp_notebook.display.report._cells import estimate_cells, stars_key
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words import _scales
from sp_notebook.text._message import Message, say

#: By the key in the column `part` of the slopes.
_PARTS = {"between whole plots": "table.between_plots", "inside whole plots": "table.inside_plots"}


def methods(trait: Trait) -> Iterator[Message]:
    """How the means were adjusted."""
    analysis = trait.report.analysis
    if covariates := analysis.experiment.covariates:
        twice = analysis.answer.slopes["part"].isin(_PARTS).any()
        yield Message("methods.covariates_twice" if twice else "methods.covariates", covariates=covariates.names)


def results(trait: Trait) -> Iterator[Paragraph]:
    """The table of slopes."""
    answer = trait.report.analysis.answer
    if not answer.experiment.covariates:
        return
    headings, rows = estimate_cells(answer.slopes, answer.alpha)
    for row, slope in zip(rows, answer.slopes.itertuples(), strict=True):
        name = say("words.named", value=slope.covariate, name=slope.contrast) if slope.contrast else slope.covariate
        row.insert(0, say(_PARTS[slope.part], covariate=name) if slope.part in _PARTS else name)
    caption = say("table.slopes", trait=_scales.tested_label(answer.experiment))
    table = Table([say("heading.covariate"), *headings], rows, 1, note=stars_key(), caption=caption)
    yield [Message("results.slopes", table=table)]
