"""A factor with too many levels for letters: its means by rank, and the way to Scott and Knott's groups."""

from __future__ import annotations

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.analysis._ranking import MANY_LEVELS, Ranking
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display._pictures import MOST_RANKINGS, ranked_picture
from sp_notebook.display._records import Report, Trait
from sp_notebook.display.pages._parts import Part
from sp_notebook.model._methods import CLASSICAL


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


def scott_knott_offer(ranking: Ranking, compared: bool = True) -> list[Block]:
    """A way to one letter for each level, for whoever has too many levels to read letters that overlap.

    A reader who has not yet `compared` the levels is given the whole call.
    """
    if not ranking.has_many_levels or ranking.adjust in ("scott-knott", "dunnett"):
        return []
    in_code = f"give {setting('adjust', 'scott-knott')}"
    if not compared:
        by = f", by={list(ranking.margins.by_names)!r}" if ranking.margins.by else ""
        in_code = f"use result.compare({ranking.margins.factor.name!r}{by}, adjust='scott-knott')"
    how = either(in_code, "choose Scott–Knott groups under 'Letters by'")
    if not ranking.answer.method.model_based:
        how = f"analyse with {either(setting('method', CLASSICAL.name), 'the classical method')} and {how}"
    return [Text(f"For groups that do not overlap, with one letter for each level, {how}.", muted=True)]
