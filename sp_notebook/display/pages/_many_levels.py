"""A factor with too many levels for letters: its means by rank, and the way to Scott and Knott's groups."""

from __future__ import annotations

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.analysis._ranking import MANY_LEVELS, Ranking
from sp_notebook.display import _letters
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display._report import Report
from sp_notebook.display._traits import Trait
from sp_notebook.display.pages._parts import Part
from sp_notebook.model._methods import CLASSICAL


def scott_knott_offer(ranking: Ranking) -> list[Block]:
    """A way to one letter for each level, for whoever has too many levels to read letters that overlap."""
    if not ranking.has_many_levels or ranking.adjust in ("scott-knott", "dunnett"):
        return []
    name, known = ranking.margins.factor.name, [factor.name for factor in ranking.answer.grid.factors]
    arguments = repr(name if name in known else name.split(":"))
    if ranking.margins.by:
        arguments += f", by={list(ranking.margins.by_names)!r}"
    how = either(f"use result.compare({arguments}, adjust='scott-knott')", "choose Scott–Knott under 'Letters by'")
    if not ranking.answer.method.model_based:
        how = f"analyse with {either(setting('method', CLASSICAL.name), 'the classical method')} and {how}"
    return [Text(f"For groups that do not overlap, with one letter for each level, {how}.", muted=True)]


def part(report: Report) -> Part:
    """The ranked plot for the page of an analysis, if a factor needs one."""
    if max(report.analysis.experiment.shape) <= MANY_LEVELS:
        return Part()
    for means in Trait.of(report).telling:
        if len(means.rows) * len(means.columns) > _letters.MOST_RANKINGS * len(means.down.levels):
            means = Trait.of(report).means((report.analysis.experiment.axis(means.down.name),))
        if ranking := means.long_ranking:
            return Part(pictures=[_letters.ranked_picture(ranking), *scott_knott_offer(ranking)])
    return Part()
