"""The report on a regression: the author's methods and results, and then the notes for the author."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook._version import __version__
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.design._rows import which_rows
from sp_notebook.display._blocks import Block, Bullets, Callout, Heading, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import to_precision
from sp_notebook.display.notices._regression import notices_of_regression
from sp_notebook.display.report import _notes
from sp_notebook.display.report import _regression_tables as tables
from sp_notebook.display.report._cells import local
from sp_notebook.display.report._methods import factor_with_levels
from sp_notebook.display.report._prose import Paragraph, laid_out
from sp_notebook.model._runs import Setting
from sp_notebook.reading._labels import label
from sp_notebook.text._language import in_language
from sp_notebook.text._message import Message, at_most, paragraph, say

_MOST_TERMS = 12  # that a sentence of the results lists
_MOST_CHANGES = 6


def title(fitted: RegressionAnalysis) -> Message:
    """The title of the report."""
    return Message("regression.title", trait=fitted.response.name)


def methods(fitted: RegressionAnalysis) -> list[str]:
    """The paragraphs of the methods: the runs, and then the model."""
    return [paragraph([*_design(fitted), *which_rows(fitted.table)]), paragraph(_model(fitted))]


def _factor(setting: Setting) -> Message:
    if setting.numbers is None or setting.levels == 2:
        return factor_with_levels(setting.factor)
    low, high = (label(setting.level_at(end)) for end in (setting.values.min(), setting.values.max()))
    return Message("regression.range", factor=setting.factor.name, low=low, high=high)


def _design(fitted: RegressionAnalysis) -> Iterator[Message]:
    runs, strata = fitted.runs, [tables.stratum_of(fitted, key) for key in fitted.runs.strata]
    groups = [
        Message(
            "regression.whole_plots" if at == 0 and fitted.roles.whole_plot else "regression.units",
            count=unit.max() + 1,
            stratum=strata[at],
        )
        for at, unit in enumerate(runs.units)
    ]
    if runs.blocks > 1:
        groups.insert(0, Message("regression.blocks", count=runs.blocks))
    yield Message("regression.grouped_runs" if groups else "regression.runs", runs=len(runs), groups=groups)
    for at, stratum in enumerate(strata):
        if factors := [_factor(setting) for name, setting in runs.settings.items() if runs.stage[name] == at]:
            yield Message(
                "regression.held" if at < len(runs.units) else "regression.varied", factors=factors, stratum=stratum
            )


def _model(fitted: RegressionAnalysis) -> Iterator[Message]:
    runs, strata = fitted.runs, [tables.stratum_of(fitted, key) for key in fitted.runs.strata]
    yield Message(
        "regression.model", trait=fitted.response.name, terms=tables.term_labels(fitted.tests.assign(aliased_with=""))
    )
    if runs.units:
        yield Message("regression.random", strata=strata[:-1])
    yield Message("regression.reml" if runs.units and fitted.fit.error_df.all() else "regression.least_squares")
    if runs.blocks > 1:
        yield Message("methods.fixed_blocks")
    if lenth := [name for name, source in zip(strata, fitted.strata["error_from"], strict=True) if source == "Lenth"]:
        yield Message("regression.lenth", strata=lenth)
    yield Message("regression.tested", alpha=fitted.alpha)
    if fitted.misfits:
        yield Message("regression.pure_error")
    yield Message("methods.software", version=__version__)


def _terms(fitted: RegressionAnalysis) -> Iterator[Message]:
    """Which were significant."""
    tests, alpha = fitted.tests.assign(term=tables.term_labels(fitted.tests)), fitted.alpha
    yield Message("regression.coefficients", table=tables.coefficients_table(fitted, coded=True))
    if len(tests) < len(fitted.coded) - 1:
        yield Message("regression.whole_terms", table=tables.tests_table(fitted))
    terms = [
        Message("results.term", term=test.term, p=test.p_value) for test in tests.itertuples() if test.p_value < alpha
    ]
    if terms:
        yield Message("regression.significant", terms=at_most(terms, _MOST_TERMS))
    if ((tests["p_value"] < alpha) & (tests["aliased_with"] != "")).any():
        yield Message("regression.aliased")
    if others := int((tests["p_value"] >= alpha).sum()):
        yield Message("regression.others" if terms else "regression.none", count=others, alpha=alpha)
    if untested := tests["term"][tests["p_value"].isna()].tolist():
        yield Message("results.untested", terms=at_most(untested, _MOST_TERMS))


def _changes(fitted: RegressionAnalysis) -> list[Message]:
    """From one end of a factor to the other, largest first, where that is significant and is the factor's own doing."""
    found = []
    for name in fitted.model.factors:
        setting = fitted.runs.settings[name]
        if (
            setting.width > 1
            or name in fitted.rivals
            or name in fitted.region.ties.names
            or (name,) not in fitted.model.terms
        ):
            continue
        change = {column: values[0] for column, values in fitted.change(name).columns(fitted.alpha).items()}
        if change["p_value"] < fitted.alpha:
            number = local(to_precision([change["std_error"]]))
            start, end = (tables.setting_words(fitted, name, value) for value in fitted.along(name)[0][name])
            interacts = any(name in term and len({*term}) > 1 for term in fitted.model.terms)
            sentence = Message(
                "regression.change_on_average" if interacts else "regression.change", factor=name, start=start, end=end,
                trait=fitted.response.name, estimate=number(change["estimate"]), level=1 - fitted.alpha,
                low=number(change["conf_low"]), high=number(change["conf_high"]),
            )  # fmt: skip
            found.append((-abs(change["estimate"]), sentence))
    return [sentence for _, sentence in sorted(found, key=lambda pair: pair[0])[:_MOST_CHANGES]]


def _extremes(fitted: RegressionAnalysis) -> Message:
    if fitted.lacks_fit:
        return Message("regression.seen", table=tables.seen_table(fitted))
    table = tables.best_table(fitted)
    settings, (_, high, low) = table.rows[: -table.footer], table.rows[-table.footer]
    top, bottom = ([Message("words.setting", factor=row[0], level=row[at]) for row in settings] for at in (1, 2))
    return Message(
        "regression.extremes", trait=fitted.response.name, high=high, low=low, top=top, bottom=bottom, table=table
    )


def _results(fitted: RegressionAnalysis) -> Iterator[Paragraph]:
    trait, settings = fitted.response.name, [fitted.runs.settings[name] for name in fitted.model.factors]
    yield list(_terms(fitted))
    if fitted.runs.two_level(fitted.model.factors) and len(fitted.screened) >= 3:
        caption = say("regression.half_normal_figure", trait=trait)
        figure = picture(fitted, "half_normal", caption, strata=fitted.runs.strata)
        yield [Message("regression.half_normal", figure=figure)]
    changes = [] if fitted.lacks_fit else _changes(fitted)
    if any(setting.centre != 0 or setting.half_range != 1 for setting in settings):
        changes.append(Message("regression.equation", table=tables.coefficients_table(fitted, coded=False)))
    yield changes
    errors = [Message("regression.errors", table=tables.errors_table(fitted))]
    if fitted.misfits:
        errors.append(
            Message("regression.lacks_fit" if fitted.lacks_fit else "regression.fits", table=tables.fit_table(fitted))
        )
    yield errors
    yield [_extremes(fitted)]
    caption = say("regression.misfit_figure" if fitted.lacks_fit else "regression.surface_figure", trait=trait)
    yield [Message("regression.surface", figure=picture(fitted, "surface", caption))]


def _on_the_extremes(fitted: RegressionAnalysis) -> Iterator[Message]:
    yield Message("regression.confirm")
    if any(fitted.extrapolated(point)[0] for point in fitted.extremes.values()):
        yield Message("regression.remote")
    if fitted.rivals:
        yield Message("regression.best_aliased", terms=at_most(fitted.rivals, 8))


def _for_the_author(fitted: RegressionAnalysis) -> Iterator[Block | Paragraph]:
    with in_language("en"):
        notices = notices_of_regression(fitted)
    yield from _notes.opening(fitted.table)
    yield from (Callout(_notes.worded(own), "warning", say("notes.caution")) for own in notices if own.serious)
    rest = [_notes.worded(own) for own in notices if not own.serious]
    if not fitted.lacks_fit:
        rest.append(paragraph(_on_the_extremes(fitted)))
    if len(fitted.aliases):
        rest.append(say("regression.alias_sheet"))
    yield from (Heading(say("regression.notes")), Bullets(rest))
    yield from _notes.of_diagnosis(RegressionDiagnosis(fitted))
    if strata := [key for key, df in zip(fitted.runs.strata, fitted.fit.error_df, strict=True) if df]:
        yield _notes.residuals(fitted, "regression_residuals", fitted.response.name, strata=strata)


def chapter(fitted: RegressionAnalysis) -> list[Block]:
    """The whole report, in the current language."""
    return laid_out(
        [
            Heading(str(title(fitted)), major=True),
            Heading(say("report.methods"), major=True),
            *map(Text, methods(fitted)),
            Heading(say("report.results"), major=True),
            *_results(fitted),
            *_for_the_author(fitted),
        ]
    )
