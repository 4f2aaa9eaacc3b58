"""The tables of a regression's report."""

from __future__ import annotations

import pandas as pd

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display._blocks import Table, marked
from sp_notebook.display._numbers import fixed, general, to_precision
from sp_notebook.display.report._anova_tables import f_table
from sp_notebook.display.report._cells import estimate_cells, interval_cell, stars_key
from sp_notebook.display.words._regression import setting_text
from sp_notebook.display.words._strata import StratumName
from sp_notebook.text._language import current_language
from sp_notebook.text._message import Message, paragraph, say


def stratum_of(fitted: RegressionAnalysis, key: str, capital: bool = False) -> str:
    """The name of one of a regression's strata."""
    return str(StratumName(key, sum(fitted.roles.units, ()), capital))


def term_labels(table: pd.DataFrame) -> list[str]:
    """The term of each row as a journal writes it, such as 'A × B' or 'A²', and never without its aliases."""
    names = (" = ".join(filter(None, pair)) for pair in zip(table["term"], table["aliased_with"], strict=True))
    return [name.replace(":", " × ").replace("^2", "²").replace("^3", "³") for name in names]


def _by_term(fitted: RegressionAnalysis, table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the labels: each term, and its stratum if there are several."""
    if not fitted.runs.units:
        return [say("heading.term")], [[name] for name in term_labels(table)]
    each = zip(term_labels(table), table["stratum"], strict=True)
    return [say("heading.term"), say("regression.stratum")], [[name, stratum_of(fitted, key)] for name, key in each]


def coefficients_table(fitted: RegressionAnalysis, coded: bool) -> Table:
    """The coefficients with each factor coded from −1 to 1, as they are tested, or else per unit of each factor."""
    table = fitted.coded if coded else fitted.coefficients
    over_labels, labels = _by_term(fitted, table)
    over_numbers, numbers = estimate_cells(table, fitted.alpha, tested=coded)
    labels[0][0] = say("regression.intercept")
    rows = [label + cells for label, cells in zip(labels, numbers, strict=True)]
    note = [
        stars_key() if coded else "",
        say("regression.aliased") if fitted.rivals else "",
        *map(str, level_coding(fitted)),
    ]
    caption = say("regression.coded_table" if coded else "regression.given_table", trait=fitted.response.name)
    return Table(over_labels + over_numbers, rows, len(over_labels), note=paragraph(note), caption=caption)


def level_coding(fitted: RegressionAnalysis) -> list[Message]:
    """How to read the coefficients of each categorical factor."""
    sentences = []
    for name in fitted.model.factors:
        setting = fitted.runs.settings[name]
        if setting.numbers is None:
            others = list(setting.factor.labels)
            first = others.pop(setting.factor.reference)
            key = "regression.two_levels" if len(others) == 1 else "regression.sum_coding"
            sentences.append(Message(key, factor=name, first=first, second=others[0]))
    return sentences


def tests_table(fitted: RegressionAnalysis) -> Table:
    """The test of each whole term."""
    caption = say("regression.tests_table", trait=fitted.response.name)
    return f_table(*_by_term(fitted, fitted.tests), fitted.tests, caption)


def errors_table(fitted: RegressionAnalysis) -> Table:
    """The units, degrees of freedom and variance of each stratum."""
    columns = {"units": "regression.count", "error_df": "heading.df_den", "variance": "regression.variance"}
    if fitted.strata["pseudo_std_error"].notna().any():
        columns["pseudo_std_error"] = "regression.pseudo_error"
    rows = [
        [stratum_of(fitted, row["stratum"], capital=True), *(marked(row[name], general) for name in columns)]
        for row in fitted.strata.to_dict("records")
    ]
    headings = [say("regression.stratum"), *map(say, columns.values())]
    return Table(headings, rows, 1, note=say("anova.key_df"), caption=say("regression.errors_table"))


def fit_table(fitted: RegressionAnalysis) -> Table:
    """The test of lack of fit in each stratum that has pure error."""
    tests = fitted.lack_of_fit.assign(p_value=fitted.lack_of_fit["p_adjusted"])
    strata = [[stratum_of(fitted, key, capital=True)] for key in tests["stratum"]]
    adjusted = say("regression.fit_adjusted", count=len(tests)) if len(tests) > 1 else ""
    exact = say("regression.exact_repeats") if tests["statistic"].isna().any() else ""
    return f_table([say("regression.stratum")], strata, tests, say("regression.fit_table"), adjusted, exact)


def setting_words(fitted: RegressionAnalysis, name: str, value: float) -> str:
    """A factor's setting, in the current language's marks."""
    return current_language().level(setting_text(fitted.runs.settings[name], value))


def best_table(fitted: RegressionAnalysis) -> Table:
    """The settings with the highest and the lowest prediction."""
    found = pd.concat([fitted.prediction_at(point) for point in fitted.extremes.values()])
    number, trait = to_precision(found["std_error"]), fitted.response.name
    rows = [
        [name, *(setting_words(fitted, name, point[name][0]) for point in fitted.extremes.values())]
        for name in fitted.named_in_settings
    ]
    rows.append([say("regression.predicted", trait=trait), *(marked(value, number) for value in found["estimate"])])
    for kind in ("conf", "pred"):
        bounds = zip(found[f"{kind}_low"], found[f"{kind}_high"], strict=True)
        rows.append(
            [say(f"regression.{kind}", level=1 - fitted.alpha), *(interval_cell(*own, number) for own in bounds)]
        )
    headings = [say("regression.factor"), *(say(f"regression.{goal}") for goal in fitted.extremes)]
    return Table(headings, rows, 1, caption=say("regression.best_table", trait=trait), footer=3)


def seen_table(fitted: RegressionAnalysis) -> Table:
    """For a model that does not fit, the settings with the highest and the lowest plain mean."""
    runs, extremes = fitted.runs, fitted.observed_extremes
    rows = [
        [name, *(setting_words(fitted, name, runs.points[name][own][0]) for own in extremes.values())]
        for name in runs.settings
    ]
    means = [marked(fitted.y[own].mean(), general) for own in extremes.values()]
    rows.append([say("regression.observed", trait=fitted.response.name), *means])
    rows.append([say("regression.run_count"), *(marked(own.sum(), fixed(0)) for own in extremes.values())])
    headings = [say("regression.factor"), *(say(f"regression.{goal}_seen") for goal in extremes)]
    return Table(headings, rows, 1, caption=say("regression.best_table", trait=fitted.response.name), footer=2)
