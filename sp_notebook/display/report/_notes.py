"""The last part of a report: what the author must know before submitting, and must not submit."""

from __future__ import annotations

import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._version import __version__
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.notices._gaps import blank_rows
from sp_notebook.display.notices._regression import notices_of_regression
from sp_notebook.display.notices._results import worded_notices
from sp_notebook.display.report._anova_tables import term_names
from sp_notebook.display.report._journal import letters_overrule_the_test
from sp_notebook.display.report._prose import MOST_NAMES, Paragraph, by_names, for_traits, shared_text
from sp_notebook.display.words import _letters, _regression
from sp_notebook.display.words._checks import Verdict, conclusion, verdicts
from sp_notebook.model._methods import CHOICES
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, WordedNotice, at_most, paragraph, say


def _opening(table: TidyTable) -> list[Block]:
    """The heading of the notes, what they are for, and the file that was analysed."""
    file = PurePath(table.file).name
    source = Message("notes.sheet" if len(table.sheets) > 1 else "notes.file", file=file, sheet=table.sheet)
    heading = Heading(say("notes.title"), major=True, new_page=True)
    return [heading, Text(paragraph([say("notes.purpose"), source if file else None]))]


def _titled(key: str, names: Sequence[str]) -> str:
    return say(f"{key}_for", traits=at_most(names, MOST_NAMES)) if names else say(key)


def versions() -> str:
    """The versions of this package, of Python, and of the libraries that its numbers and figures rest on."""
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))
    return ", ".join([f"sp_notebook {__version__}", f"Python {platform.python_version()}", *packages])


def _to_repeat(code: str) -> list[Block]:
    """The code and the versions that ran it, which a form's user has no use for."""
    blocks = Heading(say("notes.repeat")), Code(code), Text(say("notes.versions", versions=versions()), muted=True)
    return either(list(blocks), [])


def _cautions(notices: Iterable[WordedNotice], names: Sequence[str] = ()) -> list[Block]:
    return [Callout(own.worded(), "warning", _titled("notes.caution", names)) for own in notices if own.serious]


def of_traits(traits: Traits, code: str) -> Iterator[Block | Paragraph]:
    """The notes on one trait or several: cautions, the choice of method, the checks, and what was done to the data."""
    yield from _opening(traits.table)
    for name, cause in traits.failed.items():
        yield Callout(say("notes.cause", error=cause), "warning", say("notes.failed", trait=name))
    for names, sentences in by_names({trait.name: _assumed_design(trait) for trait in traits.each}).items():
        if sentences:
            yield Callout(paragraph(sentences), "warning", _titled("notes.caution", names))
    notices = _notices_by_traits(traits)
    for names, own in notices.items():
        yield from _cautions(own, names)
    yield from (Heading(say("notes.method")), Text(shared_text(traits.each, _on_the_method)))
    yield from _checks({trait.name: trait.report.diagnosis for trait in traits.each})
    first, *others = traits.each
    if not others and first.report.diagnosis.evidence.strata:
        yield _residuals(first.report.diagnosis.evidence, "stratum_residuals", first.name)
    if rest := [for_traits(names, n.worded()) for names, own in notices.items() for n in own if not n.serious]:
        yield from (Heading(say("notes.data")), Bullets(rest))
    yield from _to_repeat(code)


def of_regression(fitted: RegressionAnalysis) -> Iterator[Block | Paragraph]:
    """The notes on a regression: cautions, what the model and its best settings rest on, and the checks."""
    notices = notices_of_regression(fitted)
    rest = [own.worded() for own in notices if not own.serious]
    if not fitted.lacks_fit:
        rest.append(paragraph(_on_the_extremes(fitted)))
    if len(fitted.aliases):
        rest.append(say("regression.alias_sheet"))
    yield from (*_opening(fitted.table), *_cautions(notices), Heading(say("regression.notes")), Bullets(rest))
    yield from _checks({fitted.response.name: RegressionDiagnosis(fitted)})
    if strata := [key for key, df in zip(fitted.runs.strata, fitted.fit.error_df, strict=True) if df]:
        yield _residuals(fitted, "regression_residuals", fitted.response.name, strata=strata)
    yield from _to_repeat(_regression.code(fitted))


def _on_the_extremes(fitted: RegressionAnalysis) -> Iterator[Message]:
    yield Message("regression.confirm")
    if any(fitted.extrapolated(point)[0] for point in fitted.extremes.values()):
        yield Message("regression.remote")
    if fitted.extremes_may_be_excluded:
        yield Message("regression.best_excluded")
    if fitted.rivals:
        yield Message("regression.best_aliased", terms=at_most(fitted.rivals, 8))


def _notices_by_traits(traits: Traits) -> dict[tuple[str, ...], list[WordedNotice]]:
    """The notices under the names of the traits that they hold for. One tells of the blank rows of them all."""
    blanks = blank_rows([trait.report.analysis for trait in traits.each])

    def of_one(trait: Trait) -> list[WordedNotice]:
        own_blanks = blank_rows([trait.report.analysis])
        return [notice for notice in worded_notices(trait.report) if notice not in own_blanks]

    of_each = {trait.name: of_one(trait) for trait in traits.each}
    notices = by_names(of_each, lambda notice: notice.partition("\n")[0])  # less any commands
    notices[()] += dict.fromkeys([*blanks, *(notice for group in traits.by_design for notice in group.notices)])
    return notices


def _assumed_design(trait: Trait) -> Iterator[Message]:
    analysis = trait.report.analysis
    if analysis.detection.status != "assumed":
        return
    yield Message("notes.assumed")
    if analysis.overturned:
        names, terms = term_names(analysis.experiment), analysis.experiment.terms
        overturned = dict.fromkeys(names[terms[own.term]] for own in analysis.overturned)
        yield Message("notes.overturned", terms=list(overturned))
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
    if trait.anova and not analysis.needs_a_model:
        for method in CHOICES.values():
            if terms := [names[found.term] for found in trait.report.findings if found.only_by is method]:
                yield Message(f"notes.only_{method.name}", terms=at_most(terms, 8))
    yield from on_the_letters(trait)
    if any(found.is_quiet for found in trait.report.findings):
        yield Message("notes.not_significant")


def on_the_letters(trait: Trait) -> Iterator[Message]:
    """Where the letters of a trait's tables may claim too much."""
    factors = enumerate(trait.report.analysis.experiment.factors)
    if trait.adjust in _letters.LAX:
        yield Message("letters.lax", test=Message(f"adjust.{trait.adjust}"))
    if names := [factor.name for axis, factor in factors if letters_overrule_the_test(trait, axis)]:
        yield Message("notes.tentative", factors=names)


def _checks(diagnoses: Mapping[str, Diagnosis | RegressionDiagnosis]) -> Iterator[Block]:
    """The conclusion for each trait, every warning, and the notes and the passes that hold for them all."""
    found = {name: list(verdicts(diagnosis)) for name, diagnosis in diagnoses.items()}

    def sentences(verdict: str) -> dict[tuple[str, ...], list[str]]:
        return by_names(
            {name: [_check(own) for own in every if own.verdict == verdict] for name, every in found.items()}
        )

    conclusions = by_names({name: [conclusion(diagnosis)] for name, diagnosis in diagnoses.items()})
    yield Heading(say("notes.checks"))
    yield Text(paragraph(for_traits(names, paragraph(own)) for names, own in conclusions.items()))
    for names, warnings in sentences("warning").items():
        yield from (Callout(text, "warning", _titled("notes.warning", names)) for text in warnings)
    notes = sentences("note")[()]
    passes = {name: [own.check.lower() for own in every if own.verdict == "ok"] for name, every in found.items()}
    if passed := by_names(passes)[()]:
        notes.append(say("notes.passed", checks=passed))
    yield Bullets(notes)


def _check(own: Verdict) -> str:
    return say("notes.check", check=own.check, finding=own.finding, advice=own.advice)


def _residuals(record: Any, plot: str, trait: str, **options: Any) -> Paragraph:
    """The paragraph that brings in a figure of residuals."""
    figure = picture(record, plot, say("notes.residuals_figure", trait=trait), **options)
    return [Message("notes.residuals", figure=figure)]
