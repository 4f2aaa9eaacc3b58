"""The report on one trait or several: the author's methods and results, and then the notes for the author."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sp_notebook._version import __version__
from sp_notebook.design._rows import which_rows
from sp_notebook.display._blocks import Block, Heading, Text
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.report import _control, _covariates, _curves, _methods, _notes, _results, _sites, _spillovers
from sp_notebook.display.report._prose import MOST_NAMES, Paragraph, for_traits, laid_out, shared_text
from sp_notebook.display.report._results import SharedTables
from sp_notebook.text._message import Message, at_most, paragraph, say


@dataclass(frozen=True)
class Topic:
    """What one feature adds to the report of a trait. Each function gives nothing where the feature is not in use."""

    #: Sentences that do not name the outcome. Those that several traits share are printed once.
    methods: Callable[[Trait], Iterable[Message]] = lambda _: ()
    #: Paragraphs. A Table or Picture among a sentence's facts is numbered, and placed after that paragraph.
    results: Callable[[Trait, SharedTables], Iterable[Paragraph]] = lambda *_: ()
    #: Whether its results are about the terms, which direct effects and spillovers replace.
    of_terms: bool = False


#: In the order in which they are printed.
TOPICS = (
    Topic(_methods.observations),
    Topic(_methods.tests, _results.tests, of_terms=True),
    Topic(_spillovers.methods, _spillovers.results),
    Topic(_sites.methods, _sites.of_the_model),
    Topic(_covariates.methods, _covariates.results),
    Topic(_methods.comparisons, _results.main_effects, of_terms=True),
    Topic(results=_results.interactions, of_terms=True),
    Topic(_curves.methods, _curves.results),
    Topic(_control.methods, _control.results),
    Topic(results=_results.figures, of_terms=True),
    Topic(results=_sites.between_sites),
)


def title(traits: Traits) -> Message:
    """It names no design, which may be only a guess."""
    if len(traits.each) == 1:
        return Message("report.title", trait=traits.each[0].name)
    return Message("report.title_several", count=len(traits.each))


def methods(traits: Traits) -> list[str]:
    """The paragraphs of the methods: the design, and then the analysis."""
    names = [trait.name for trait in traits.each]
    designs = [shared_text(group.each, _methods.design) for group in traits.by_design]
    if len(designs) > 1:
        groups = zip(traits.by_design, designs, strict=True)
        designs = [for_traits([trait.name for trait in group.each], text) for group, text in groups]
    analysis: list[Message | str] = [
        Message("methods.traits", traits=at_most(names, MOST_NAMES))
        if names[1:]
        else Message("methods.trait", trait=names[0]),
        *which_rows(traits.table, traits.separately),
        shared_text(traits.each, lambda trait: (sentence for topic in TOPICS for sentence in topic.methods(trait))),
        Message("methods.software", version=__version__),
    ]
    return [*designs, paragraph(analysis)]


def _results_of(traits: Traits) -> Iterator[Block | Paragraph]:
    """Of traits that share a design."""
    shared = SharedTables(traits.each)
    if len(traits.each) > 1 and not all(trait.report.spillovers for trait in traits.each):
        yield from _results.side_by_side(shared)
    for trait in traits.each:
        if len(traits.each) > 1:
            yield Heading(trait.name)
        for topic in TOPICS:
            if not (topic.of_terms and trait.report.spillovers):
                yield from topic.results(trait, shared)


def chapter(traits: Traits) -> list[Block]:
    """The whole report, in the current language."""
    parts: list[Block | Paragraph] = [
        Heading(str(title(traits)), major=True),
        Heading(say("report.methods"), major=True),
        *map(Text, methods(traits)),
        Heading(say("report.results"), major=True),
    ]
    for group in traits.by_design:
        if len(traits.by_design) > 1:
            parts.append(Heading(say("words.list", items=at_most([trait.name for trait in group.each], 6))))
        parts += _results_of(group)
    if not all(trait.report.analysis.method.model_based for trait in traits.each):
        parts += [Heading(say("report.references"), major=True), Text(say("report.paper"))]
    return laid_out([*parts, *_notes.of_traits(traits)])
