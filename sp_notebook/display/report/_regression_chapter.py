"""The author's text on a regression: its methods and its results."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook._version import __version__
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.design._rows import which_rows
from sp_notebook.display._blocks import Block, Picture, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import to_precision
from sp_notebook.display.report import _regression_tables as tables
from sp_notebook.display.report._methods import factor_with_levels
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words._equations import regression_equation
from sp_notebook.display.words._surface import slice_of
from sp_notebook.model._runs import Setting
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, at_most, paragraph, say

_MOST_TERMS = 12  # that a sentence of the results lists
_MOST_CHANGES = 6
_LONGEST_EQUATION = 27  # terms: those of a quadratic surface in six factors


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
    groups = [Message("regression.blocks", count=runs.blocks)] if runs.blocks > 1 else []
    for at, unit in enumerate(runs.units):
        key = "regression.whole_plots" if at == 0 and fitted.roles.whole_plot else "regression.units"
        groups.append(Message(key, count=unit.max() + 1, stratum=strata[at]))
    yield Message("regression.grouped_runs" if groups else "regression.runs", runs=len(runs), groups=groups)
    for at, stratum in enumerate(strata):
        if factors := [_factor(setting) for name, setting in runs.settings.items() if runs.stage[name] == at]:
            key = "regression.held" if at < len(runs.units) else "regression.varied"
            yield Message(key, factors=factors, stratum=stratum)


def _model(fitted: RegressionAnalysis) -> Iterator[Message]:
    runs, strata = fitted.runs, [tables.stratum_of(fitted, key) for key in fitted.runs.strata]
    terms = tables.term_labels(fitted.tests.assign(aliased_with=""))
    yield Message("regression.model", trait=fitted.response.name, terms=terms)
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


def _stands_alone(fitted: RegressionAnalysis, name: str) -> bool:
    """Whether the change from one end of a factor to the other is one number, and is that factor's own doing."""
    confounded = name in fitted.rivals or name in fitted.region.ties.names
    return fitted.runs.settings[name].width == 1 and (name,) in fitted.model.terms and not confounded


def _changes(fitted: RegressionAnalysis) -> Iterator[Message]:
    """A sentence for each significant change from one end of a factor to the other, largest first."""
    found = {}
    for name in fitted.model.factors:
        if _stands_alone(fitted, name):
            change = {column: values[0] for column, values in fitted.change(name).columns(fitted.alpha).items()}
            if change["p_value"] < fitted.alpha:
                found[name] = change
    names = sorted(found, key=lambda name: -abs(found[name]["estimate"]))[:_MOST_CHANGES]
    for name in names:
        number, rose = to_precision([found[name]["std_error"]]), found[name]["estimate"] > 0
        size, *bounds = (abs(found[name][column]) for column in ("estimate", "conf_low", "conf_high"))
        start, end = (tables.setting_words(fitted, name, value) for value in fitted.along(name)[0][name])
        sizes = {"size": number(size), "low": number(min(bounds)), "high": number(max(bounds))}
        facts = {"trait": fitted.response.name, "factor": name, "start": start, "end": end, "level": 1 - fitted.alpha}
        yield Message("regression.rose" if rose else "regression.fell", **facts, **sizes)
    if any(name in term and len(set(term)) > 1 for name in names for term in fitted.model.terms):
        yield Message("regression.on_average", count=len(names))


def _equation(fitted: RegressionAnalysis) -> Iterator[Block | Paragraph]:
    """In the factors' own units: written out if it fits and can be read, and as a table if the coding differs."""
    settings = [fitted.runs.settings[name] for name in fitted.model.factors]
    is_short = len(fitted.model.terms) <= _LONGEST_EQUATION and all(setting.width == 1 for setting in settings)
    if is_short and not fitted.lacks_fit:
        yield [Message("regression.equation", trait=fitted.response.name)]
        yield Text(regression_equation(fitted, tables.term_labels(fitted.coefficients.assign(aliased_with=""))[1:]))
        yield tables.level_coding(fitted)
    if any(setting.centre != 0 or setting.half_range != 1 for setting in settings):
        yield [Message("regression.own_units", table=tables.coefficients_table(fitted, coded=False))]


def _surface(fitted: RegressionAnalysis) -> Picture:
    shown = slice_of(fitted)
    facts = {"trait": fitted.response.name, "factors": list(filter(None, (shown.x, shown.y))), "settings": shown.rest}
    subject = Message("regression.surface_figure_at" if shown.rest else "regression.surface_figure", **facts)
    reading = Message("regression.misfit_figure" if fitted.lacks_fit else "regression.star")
    return picture(fitted, "surface", paragraph([subject, reading]), titled=False)


def _extremes(fitted: RegressionAnalysis) -> Message:
    if fitted.lacks_fit:
        return Message("regression.seen", table=tables.seen_table(fitted))
    table = tables.best_table(fitted)
    settings, (_, high, low) = table.rows[: -table.footer], table.rows[-table.footer]
    top, bottom = ([Message("words.setting", factor=row[0], level=row[at]) for row in settings] for at in (1, 2))
    return Message(
        "regression.extremes", trait=fitted.response.name, high=high, low=low, top=top, bottom=bottom, table=table
    )


def results(fitted: RegressionAnalysis) -> Iterator[Block | Paragraph]:
    """The coefficients and equation, each factor's effect, the errors, the best settings and the surface."""
    yield list(_terms(fitted))
    yield from _equation(fitted)
    if fitted.runs.two_level(fitted.model.factors) and len(fitted.screened) >= 3:
        caption = say("regression.half_normal_figure", trait=fitted.response.name)
        figure = picture(fitted, "half_normal", caption, strata=fitted.runs.strata, titled=False)
        yield [Message("regression.half_normal", figure=figure)]
    if not fitted.lacks_fit:
        yield list(_changes(fitted))
    errors = [Message("regression.errors", table=tables.errors_table(fitted))]
    if fitted.misfits:
        key = "regression.lacks_fit" if fitted.lacks_fit else "regression.fits"
        errors.append(Message(key, table=tables.fit_table(fitted)))
    yield errors
    yield [_extremes(fitted)]
    yield [Message("regression.surface", figure=_surface(fitted))]
