"""The pages of a thesis chapter: methods, findings, tables, figures and checks, for one trait or several."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook._version import __version__
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.display import _findings, _letters, _sentences
from sp_notebook.display._blocks import Block, Bullets, Heading, Text, callouts
from sp_notebook.display._traits import Trait, Traits
from sp_notebook.display.pages import _diagnostics, _result, _several, _side_by_side
from sp_notebook.display.report import _journal
from sp_notebook.text._words import listed

_PAPER = (
    "Zhao, A., Ding, P. and Dasgupta, T. (2016). Randomization-based causal inference from unbalanced 2² split-plot "
    "designs. arXiv preprint."
)


def title(traits: Traits) -> str:
    return _several.title(traits)


def methods_paragraph(traits: Sequence[Trait]) -> str:
    def sentences(trait: Trait) -> list[str]:
        experiment = trait.report.analysis.experiment
        seen, empty = int(experiment.counts.sum()), len(gaps_table(trait.report.analysis))
        missing = max(len(experiment.response.analysed) - seen, empty)
        count = f"There were {seen:,} observations" + f", with {missing:,} missing" * bool(missing)
        if experiment.covariates and (lost := int(experiment.covariates.lost.sum())):
            count += f" ({lost:,} for want of a value of {listed(experiment.covariates.lacking)})"
        return [*_sentences.methods_sentences(trait.report.analysis), f"{count}."]

    first, groups = traits[0], _several.shared(traits, sentences)
    analysis = first.report.analysis
    design, *rest = groups.pop(()) or [""]
    names = listed((trait.name for trait in traits), 30)
    what = f"The traits were {names}, each analysed separately." if len(traits) > 1 else f"The trait was {names}."
    own = [
        f"For {listed(names, 30)}: {text[0].lower()}{text[1:]}" for names, s in groups.items() for text in [" ".join(s)]
    ]
    classical = " The analysis of variance has a separate error for each size of plot, and assumes constant effects."
    compared = f"Means were compared by {_letters.TESTS[first.adjust]} at the {100 * analysis.alpha:.6g}% level."
    compared += classical * (not analysis.method.model_based and first.anova is not None)
    return " ".join([design, what, *rest, *own, compared, f"Calculations used sp_notebook {__version__}."]).strip()


def _methods(traits: Sequence[Trait]) -> list[Block]:
    return [Heading("Methods", major=True), Text(methods_paragraph(traits)), Text(_PAPER, muted=True)]


def of_trait(trait: Trait) -> list[Block]:
    report, answer = trait.report, trait.report.analysis.answer
    heading, *overview = _result.overview(report, [Text(_result.other_method(report.analysis), muted=True)])
    return [
        heading,
        *_several.source(report.analysis.detection.table),
        *overview,
        *_methods([trait]),
        Heading("Tables and figures", major=True),
        *_several.tables_of(trait),
        *_journal.bar_pictures(trait),
        *_result.effect_pictures(answer),
        *_result.effect_tables(answer, full=True),
        *_result.means_table(answer),
        *_result.factorial_table(report.analysis),
        *_result.covariate_tables(report.analysis),
        *_side_by_side.page(report.side_by_side),
        *_diagnostics.page(report.diagnosis),
    ]


def of_traits(traits: Traits) -> list[Block]:
    notices = _several.notices_of(traits)
    cautions, notes = _several.common(traits, notices.pop(()))
    blocks = [
        *_several.opening(traits, cautions),
        *_methods(traits.each),
        Heading("Results", major=True),
        *_several.summary(traits),
        *_several.side_by_side(traits.each),
    ]
    for trait in traits.each:
        blocks += [
            Heading(trait.name),
            Bullets(_findings.bullets(trait.report.findings)),
            *callouts(notice for names, own in notices.items() if trait.name in names for notice in own),
            *_several.anova_of(trait),
            *_several.two_way(trait),
            *_result.factorial_table(trait.report.analysis),
            *_result.covariate_tables(trait.report.analysis),
            *_journal.bar_pictures(trait),
        ]
    return [*blocks, *_several.checks(traits.each), Heading("Notes on the data"), *notes]
