"""A factor with too many levels for letters: its means by rank, and the way to Scott and Knott's groups."""

from __future__ import annotations

from sp_notebook.analysis._ranking import MANY_LEVELS
from sp_notebook.display._rankings import MOST_RANKINGS, ranked_picture, scott_knott_offer
from sp_notebook.display._report import Report
from sp_notebook.display._traits import Trait
from sp_notebook.display.pages._parts import Part


def part(report: Report) -> Part:
    """The ranked plot for the page of an analysis, if a factor needs one."""
    if max(report.analysis.experiment.shape) <= MANY_LEVELS:
        return Part()
    for means in Trait.of(report).telling:
        if len(means.rows) * len(means.columns) > MOST_RANKINGS * len(means.down.levels):
            means = Trait.of(report).means((report.analysis.experiment.axis(means.down.name),))
        if ranking := means.long_ranking:
            return Part(pictures=[ranked_picture(ranking), *scott_knott_offer(ranking, compared=False)])
    return Part()
