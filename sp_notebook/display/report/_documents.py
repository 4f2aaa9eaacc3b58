"""Everything that can be saved of one trait, of several, or of a regression."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.display._blocks import Block, Heading, Text
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.formats._export import Document
from sp_notebook.display.report import _chapter, _notes, _regression_chapter, _sheets
from sp_notebook.display.report._prose import Paragraph, laid_out
from sp_notebook.text._message import Message, say


def _report(
    title: Message, methods: list[str], results: Iterable[Block | Paragraph], notes: Iterable[Block | Paragraph]
) -> list[Block]:
    """The author's text and then the notes for the author, in the current language."""
    return laid_out(
        [
            Heading(str(title), major=True),
            Heading(say("report.methods"), major=True),
            *map(Text, methods),
            Heading(say("report.results"), major=True),
            *results,
            *notes,
        ]
    )


def of_trait(trait: Trait) -> Document:
    """The report and the tables of one analysis."""
    detection = trait.report.analysis.detection
    alone = Traits((trait,), detection.table, detection, variables=(trait.name,))
    title = _chapter.title(alone)
    return Document(
        title,
        lambda: _report(title, _chapter.methods(alone), _chapter.results(alone), _notes.of_traits(alone, trait.code())),
        lambda: _sheets.of_trait(trait, _chapter.methods(alone)),
        lambda: reported_effects(trait.report.analysis.answer),
    )


def of_traits(traits: Traits) -> Document:
    """The report and the tables of several traits."""
    title = _chapter.title(traits)
    return Document(
        title,
        lambda: _report(
            title, _chapter.methods(traits), _chapter.results(traits), _notes.of_traits(traits, traits.code())
        ),
        lambda: _sheets.of_traits(traits, _chapter.methods(traits)),
        lambda: traits.stacked([reported_effects(trait.report.analysis.answer) for trait in traits.each]),
        [partial(_work_out, trait) for trait in traits.each],
    )


def _work_out(trait: Trait) -> object:
    """The slow records that a report reads of every trait, each of which is kept once it is worked out."""
    return trait.report.findings, trait.report.diagnosis.findings, trait.report.analysis.overturned


def of_regression(fitted: RegressionAnalysis) -> Document:
    """The report and the tables of a regression."""
    title = Message("regression.title", trait=fitted.response.name)
    return Document(
        title,
        lambda: _report(
            title,
            _regression_chapter.methods(fitted),
            _regression_chapter.results(fitted),
            _notes.of_regression(fitted),
        ),
        lambda: _sheets.of_regression(fitted, _regression_chapter.methods(fitted)),
        lambda: fitted.coefficients,
    )
