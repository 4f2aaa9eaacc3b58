"""The author's text on one trait or several: which sentences make the methods and the results, and in what order."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook._version import __version__
from sp_notebook.design._rows import which_rows
from sp_notebook.display._blocks import Block, Heading, Text
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.report import _control, _covariates, _curves, _methods, _results, _sites, _spillovers
from sp_notebook.display.report._prose import MOST_NAMES, Paragraph, for_traits, shared_text
from sp_notebook.display.report._results import SharedTables
from sp_notebook.text._message import Message, at_most, paragraph, say


def title(traits: Traits) -> Message:
    """The report's title. It names no design, which may be only a guess."""
    names = traits.variables
    if len(names) == 1:
        return Message("report.title", trait=names[0])
    return Message("report.title_several", count=len(names))


def methods(traits: Traits) -> list[str]:
    """The paragraphs of the methods: the design, the analysis, and what was done with the means."""
    designs = [shared_text(group.each, _methods.design) for group in traits.by_design]
    if len(designs) > 1:
        groups = zip(traits.by_design, designs, strict=True)
        designs = [for_traits([trait.name for trait in group.each], text) for group, text in groups]
    analysis = [
        paragraph(_responses(traits)),
        *(shared_text(traits.each, of) for of in (_methods.observations, _model)),
    ]
    means = [shared_text(traits.each, _on_the_means), say("methods.software", version=__version__)]
    return [*designs, paragraph(analysis), paragraph(means)]


def _responses(traits: Traits) -> Iterator[Message]:
    names = traits.variables
    if len(names) == 1:
        yield Message("methods.trait", trait=names[0])
    else:
        yield Message("methods.traits", traits=at_most(names, MOST_NAMES))
    yield from which_rows(traits.table, traits.separately)
    if traits.separately:
        yield Message("methods.named_by_part", example=traits.each[0].name)


def _model(trait: Trait) -> Iterator[Message]:
    yield from _control.methods(trait)
    yield from _methods.tests(trait)
    yield from _sites.methods(trait)
    yield from _covariates.methods(trait)


def _on_the_means(trait: Trait) -> Iterator[Message]:
    yield from _spillovers.methods(trait) if trait.report.spillovers else _methods.comparisons(trait)
    yield from _curves.methods(trait)


def results(traits: Traits) -> Iterator[Block | Paragraph]:
    """The results, design by design and trait by trait, and then any reference that the methods cite."""
    for group in traits.by_design:
        shared = SharedTables(group.each)
        if len(traits.by_design) > 1:
            yield Heading(say("words.list", items=at_most([trait.name for trait in group.each], 6)))
        if shared.several and not all(trait.report.spillovers for trait in group.each):
            yield from _results.side_by_side(shared)
        for trait in group.each:
            if shared.several:
                yield Heading(trait.name)
            yield from _results_of(trait, shared)
    sentences = (sentence for trait in traits.each for sentence in (*_model(trait), *_on_the_means(trait)))
    if references := _methods.references(sentences):
        yield Heading(say("report.references"), major=True)
        yield from map(Text, references)


def _results_of(trait: Trait, shared: SharedTables) -> Iterator[Paragraph]:
    """Each part gives nothing where it does not apply. Direct effects and spillovers take the place of the terms."""
    yield from _spillovers.results(trait) if trait.report.spillovers else _results.tests(trait, shared)
    yield from _sites.of_the_model(trait)
    yield from _covariates.results(trait)
    if not trait.report.spillovers:
        yield from _results.interactions(trait)  # before the main effects, which they qualify
        yield from _results.main_effects(trait, shared)
        yield from _results.figures(trait, shared)
    yield from _curves.results(trait)
    yield from _control.results(trait)
    yield from _sites.between_sites(trait)
