"""The last part of a report: what the author must know before submitting, and must not submit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.display._blocks import Block, Bullets, Callout, Heading, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.notices._reading import assumed
from sp_notebook.display.notices._results import notices_of_analysis
from sp_notebook.display.report._anova_tables import term_names
from sp_notebook.display.report._journal import letters_overrule_the_test
from sp_notebook.display.report._prose import MOST_NAMES, Paragraph, by_traits, for_traits, shared_text
from sp_notebook.display.words import _letters
from sp_notebook.display.words._checks import conclusion, verdicts
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._language import in_language
from sp_notebook.text._message import Message, WordedNotice, at_most, paragraph, say


def opening(table: TidyTable) -> list[Block]:
    """The heading of the notes, what they are for, and the file that was analysed."""
    file = PurePath(table.file).name
    source = Message("notes.sheet" if len(table.sheets) > 1 else "notes.file", file=file, sheet=table.sheet)
    return [Heading(say("notes.title"), major=True), Text(paragraph([say("notes.purpose"), source if file else None]))]


def worded(notice: str) -> str:
    """A notice in the current language if it comes from the catalogues, and otherwise in English, marked as such."""
    if isinstance(notice, WordedNotice):
        return paragraph(notice.sentences)
    return paragraph([say("notes.in_english"), notice])


def is_serious(notice: str) -> bool:
    """Whether a notice is a caution."""
    return isinstance(notice, Notice) and notice.serious


def _titled(key: str, names: Sequence[str]) -> str:
    return say(f"{key}_for", traits=at_most(names, MOST_NAMES)) if names else say(key)


def of_traits(traits: Traits) -> Iterator[Block | Paragraph]:
    """Cautions first, then the choice of method, the checks, and what was done to the data."""
    yield from opening(traits.table)
    for name, cause in traits.failed.items():
        yield Callout(worded(cause), "warning", say("notes.failed", trait=name))
    for names, sentences in by_traits(traits.each, _assumed_design).items():
        if sentences:
            yield Callout(paragraph(sentences), "warning", _titled("notes.caution", names))
    with in_language("en"):
        notices = by_traits(traits.each, _notices_of, lambda notice: notice.partition("\n")[0])  # less any commands
    notices[()] += dict.fromkeys(notice for group in traits.by_design for notice in group.notices)
    for names, own in notices.items():
        yield from (Callout(worded(n), "warning", _titled("notes.caution", names)) for n in own if is_serious(n))
    yield from (Heading(say("notes.method")), Text(shared_text(traits.each, _on_the_method)))
    yield from _checks_of_several(traits.each) if traits.each[1:] else _checks_of_one(traits.each[0])
    if rest := [for_traits(names, worded(n)) for names, own in notices.items() for n in own if not is_serious(n)]:
        yield from (Heading(say("notes.data")), Bullets(rest))


def _notices_of(trait: Trait) -> list[Notice]:
    """All but that of an assumed design, which the notes give in their own words."""
    analysis = trait.report.analysis
    told = assumed(analysis.detection, [analysis])
    return [notice for notice in notices_of_analysis(analysis) if notice not in told]


def _assumed_design(trait: Trait) -> Iterator[Message]:
    analysis = trait.report.analysis
    if analysis.detection.status != "assumed":
        return
    yield Message("notes.assumed")
    if analysis.overturned:
        names, terms = term_names(analysis.experiment), analysis.experiment.terms
        yield Message(
            "notes.overturned", terms=list(dict.fromkeys(names[terms[own.term]] for own in analysis.overturned))
        )
    elif analysis.other_readings:
        yield Message("notes.not_overturned")


def _on_the_method(trait: Trait) -> Iterator[Message]:
    analysis, names = trait.report.analysis, term_names(trait.report.analysis.experiment)
    if analysis.method == analysis.recommended:
        yield Message("notes.suits")
    else:
        choice = either(setting("method", analysis.recommended.name), say("notes.in_form"))
        in_lattice = analysis.design.incomplete_block and analysis.recommended.model_based
        yield Message("lattice.prefer" if in_lattice else f"notes.prefer_{analysis.recommended.name}", choice=choice)
    if trait.report.spillovers:  # the report then has no terms and no letters
        return
    for grade in () if analysis.needs_a_model else ("classical", "neyman"):
        if trait.anova and (terms := [names[found.term] for found in trait.report.findings if found.grade == grade]):
            yield Message(f"notes.only_{grade}", terms=at_most(terms, 8))
    yield from on_the_letters(trait)
    if any(found.grade == "neither" for found in trait.report.findings):
        yield Message("notes.not_significant")


def on_the_letters(trait: Trait) -> Iterator[Message]:
    """Where the letters of a trait's tables may claim too much."""
    factors = enumerate(trait.report.analysis.experiment.factors)
    if trait.adjust in _letters.LAX:
        yield Message("letters.lax", test=Message(f"adjust.{trait.adjust}"))
    if names := [factor.name for axis, factor in factors if letters_overrule_the_test(trait, axis)]:
        yield Message("notes.tentative", factors=names)


def _checks_with(diagnosis: Diagnosis | RegressionDiagnosis, verdict: str) -> list[str]:
    found = (own for own in verdicts(diagnosis) if own.verdict == verdict)
    return [say("notes.check", check=own.check, finding=own.finding, advice=own.advice) for own in found]


def of_diagnosis(diagnosis: Diagnosis | RegressionDiagnosis) -> Iterator[Block]:
    """The conclusion of one outcome's checks, each warning and note, and the names of those that passed."""
    yield from (Heading(say("notes.checks")), Text(conclusion(diagnosis)))
    yield from (Callout(text, "warning", say("notes.warning")) for text in _checks_with(diagnosis, "warning"))
    passed = [own.check.lower() for own in verdicts(diagnosis) if own.verdict == "ok"]
    yield Bullets([*_checks_with(diagnosis, "note"), *([say("notes.passed", checks=passed)] if passed else [])])


def residuals(record: Any, plot: str, trait: str, **options: Any) -> Paragraph:
    """The paragraph that brings in a figure of residuals."""
    return [
        Message("notes.residuals", figure=picture(record, plot, say("notes.residuals_figure", trait=trait), **options))
    ]


def _checks_of_one(trait: Trait) -> Iterator[Block | Paragraph]:
    diagnosis = trait.report.diagnosis
    yield from of_diagnosis(diagnosis)
    if diagnosis.evidence.strata:
        yield residuals(diagnosis.evidence, "stratum_residuals", trait.name)


def _checks_of_several(traits: Sequence[Trait]) -> Iterator[Block]:
    """The conclusion for each trait, every warning, and the notes that hold for them all."""

    def with_verdict(verdict: str) -> Iterable[tuple[tuple[str, ...], list[str]]]:
        return by_traits(traits, lambda trait: _checks_with(trait.report.diagnosis, verdict)).items()

    yield Heading(say("notes.checks"))
    conclusions = by_traits(traits, lambda trait: [conclusion(trait.report.diagnosis)])
    yield Text(paragraph(for_traits(names, paragraph(own)) for names, own in conclusions.items()))
    for names, own in with_verdict("warning"):
        yield from (Callout(text, "warning", _titled("notes.warning", names)) for text in own)
    yield Bullets(dict(with_verdict("note"))[()])
