"""The page of a regression, in sections that the form and the exports also use."""

from __future__ import annotations

import pandas as pd

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.analysis._surface import GOALS
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Fold, Heading, Picture, Table, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import BLANK, degrees, fixed, general, p_value
from sp_notebook.display._tables import table_of
from sp_notebook.display.findings._regression import findings
from sp_notebook.display.notices._regression import notices_of_regression
from sp_notebook.display.pages._layout import rows_used
from sp_notebook.display.pages._parts import Part, assembled, of_notices
from sp_notebook.display.words import _regression as words
from sp_notebook.text._words import confidence, counted, listed

_SOURCES = {"residuals": "its residuals", "Lenth": "Lenth's method", "nothing": "nothing"}
_MOST_ROWS = 40


def _surface(fitted: RegressionAnalysis, goal: str = "highest") -> Picture:
    shows = "which does not fit the runs" if fitted.lacks_fit else f"with its {goal} setting"
    return picture(fitted, "surface", f"The fitted surface, {shows}", goal=goal)


def _main_picture(fitted: RegressionAnalysis) -> Picture:
    """Half-normal plots for a screening of two-level factors, and otherwise the surface."""
    if not fitted.runs.two_level(fitted.model.factors) or len(fitted.screened) < 3:
        return _surface(fitted)
    return picture(fitted, "half_normal", "Half-normal plots of the effects in each stratum", strata=fitted.runs.strata)


def residuals(fitted: RegressionAnalysis) -> Picture:
    """The plots of the residuals in each stratum."""
    return picture(fitted, "regression_residuals", "Residuals in each stratum", strata=fitted.runs.strata)


def _by_stratum(fitted: RegressionAnalysis, frame: pd.DataFrame, full: bool) -> tuple[pd.DataFrame, str]:
    """Coarser strata first, each term with its aliases; and a note if rows are left out."""
    order = frame["stratum"].map(fitted.runs.strata.index).sort_values(kind="stable").index
    named = frame.assign(term=frame["term"] + (" = " + frame["aliased_with"]).where(frame["aliased_with"] != "", ""))
    if full or len(frame) <= _MOST_ROWS:
        return named.loc[order], ""
    shown = named.loc[order[order.isin(frame["p_value"].fillna(1).nsmallest(_MOST_ROWS).index)]]
    return shown, f"Showing the {len(shown)} of {len(frame)} rows with the smallest p. "


def _coefficients(fitted: RegressionAnalysis, frame: pd.DataFrame, one_scale: bool, full: bool, note: str) -> Table:
    """Coefficients in different units need different numbers of decimals."""
    shown, cut = _by_stratum(fitted, frame, full)
    common = _numbers.to_precision(frame["std_error"])
    styles = [common if one_scale else _numbers.to_precision([error]) for error in shown["std_error"]]
    rows = [
        (number(row.estimate), *_tables.intervals([row.conf_low], [row.conf_high], number), number(row.std_error))
        for row, number in zip(shown.itertuples(), styles, strict=True)
    ]
    headings = ["Coefficient", f"{confidence(fitted.alpha)} interval", "Std. error"]
    shown = shown.join(pd.DataFrame(rows, shown.index, headings))
    numbers: list[tuple[str, str, _numbers.NumberStyle]] = [(heading, heading, str) for heading in headings]
    labels = {"stratum": "Stratum", "term": "Term"} if fitted.runs.units else {"term": "Term"}
    if not one_scale:
        return table_of(shown, labels, numbers, note=cut + note)
    active = (shown["p_value"] < fitted.alpha) & (shown.index > 0)
    if active.any():
        note = f"Bold rows have p below {fitted.alpha:g}, not adjusted for multiplicity. {note}"
    return table_of(shown, labels, [*numbers, ("df", "df", degrees), ("p_value", "p", p_value)], active, cut + note)


def coefficient_tables(fitted: RegressionAnalysis, full: bool) -> list[Block]:
    """The coefficients, the tests, the errors and the lack of fit, each under a heading; shortened unless `full`."""
    settings = [fitted.runs.settings[name] for name in fitted.model.factors]
    half = "A main effect's coefficient is half the change from its factor's low setting to its high one."
    if fitted.region.ties.names or any(term.count(name) > 2 for term in fitted.model.terms for name in term):
        half = "A main effect's coefficient is a slope, which here is not the change from one end to the other."
    if all(setting.centre == 0 and setting.half_range == 1 for setting in settings):
        blocks: list[Block] = [Heading("Coefficients"), _coefficients(fitted, fitted.coded, True, full, half)]
    else:
        given = (
            "These make the equation. A term that is part of a higher one is here its effect where the factors are 0."
        )
        blocks = [
            Heading("Coefficients, with each factor coded from −1 to 1"),
            _coefficients(fitted, fitted.coded, True, full, f"{half} Each holds at the centre of the range tried."),
            Heading("Coefficients per unit of each column"),
            _coefficients(fitted, fitted.coefficients, False, full, given),
        ]
    if len(fitted.tests) < len(fitted.coded) - 1:
        blocks += [
            Heading("Tests of whole terms"),
            _tables.tests_table(_by_stratum(fitted, fitted.tests, True)[0], fitted.alpha, full),
        ]
    strata = fitted.strata.assign(error_from=fitted.strata["error_from"].map(_SOURCES))
    numbers = [
        ("units", "Units", fixed(0)),
        ("error_df", "df left for error", fixed(0)),
        ("variance", "Variance", general),
    ]
    if strata["pseudo_std_error"].notna().any():
        numbers.append(("pseudo_std_error", "Pseudo std. error", general))
    errors = table_of(strata, {"stratum": "Stratum", "error_from": "Error from"}, numbers)
    return [*blocks, Heading("The error of each stratum"), errors, *_lack_of_fit(fitted)]


def _lack_of_fit(fitted: RegressionAnalysis) -> list[Block]:
    found = fitted.lack_of_fit
    if found.empty:
        return []
    numbers = [
        ("statistic", "F", fixed(2)),
        ("df_num", "df", fixed(0)),
        ("df_den", "df of pure error", fixed(0)),
        ("p_value", "p", p_value),
    ]
    if len(found) > 1:
        numbers.append(("p_adjusted", f"p, for {len(found)} tests", p_value))
    note = "A small p shows that the model misses the settings tried by more than their repeats differ."
    if found["statistic"].isna().any():
        note += " Repeats that agree exactly give no F."
    return [Heading("Lack of fit"), table_of(found, {"stratum": "Stratum"}, numbers, found["lacks_fit"], note)]


def _observed_extremes(fitted: RegressionAnalysis) -> list[Block]:
    """What can be said of the best settings without the model."""
    runs, extremes = fitted.runs, fitted.observed_extremes
    rows = [
        [name, *(words.setting_text(setting, runs.points[name][own][0]) for own in extremes.values())]
        for name, setting in runs.settings.items()
    ]
    rows.append(
        [f"Observed mean of {fitted.response.name}", *(general(fitted.y[own].mean()) for own in extremes.values())]
    )
    rows.append(["Runs", *(fixed(0)(own.sum()) for own in extremes.values())])
    note = "Plain means of the settings that were run. The best of many tends to be overrated."
    table = Table(["Setting", *(f"The {goal} seen" for goal in extremes)], rows, 1, note=note, footer=2)
    return [Text("None is predicted, because the model does not fit."), table]


def _best_settings(fitted: RegressionAnalysis) -> list[Block]:
    if fitted.lacks_fit:
        return _observed_extremes(fitted)
    found = pd.concat([fitted.prediction_at(point) for point in fitted.extremes.values()])
    number, level = _numbers.to_precision(found["std_error"]), confidence(fitted.alpha)
    rows = [
        [name, *(words.setting_text(fitted.runs.settings[name], point[name][0]) for point in fitted.extremes.values())]
        for name in fitted.named_in_settings
    ]
    rows.append([f"Predicted {fitted.response.name}", *map(number, found["estimate"])])
    for kind, what in (("conf", "the mean"), ("pred", "a new run")):
        bounds = _tables.intervals(found[f"{kind}_low"], found[f"{kind}_high"], number)
        rows.append([f"{level} interval for {what}", *bounds])
    headings = ["Setting", *(f"For the {goal}" for goal in fitted.extremes)]
    return [Table(headings, rows, 1, note=words.about_extremes(fitted), footer=3)]


def surfaces(fitted: RegressionAnalysis) -> list[Block]:
    """The best settings, and the surface around each."""
    goals = GOALS[:1] if fitted.lacks_fit else GOALS
    return [Heading("Best settings"), *_best_settings(fitted), *(_surface(fitted, goal) for goal in goals)]


def alias_table(fitted: RegressionAnalysis, full: bool) -> list[Block]:
    """What each term cannot be told from, under a heading. Nothing if no term has an alias."""
    found = fitted.aliases
    if found.empty:
        return []
    rows = []
    for term, own in found.groupby("term", sort=False):
        whole, part = (
            own[own["kind"] == "full"],
            own[own["kind"] == "partial"].sort_values("weight", key=lambda w: -w.abs().round(9), kind="stable"),
        )
        signed = (f"−{row.alias}" if row.weight < 0 else row.alias for row in whole.itertuples())
        shares = (f"{fixed(2)(row.weight)} × {row.alias}" for row in part.itertuples())
        rows.append([str(term), listed(signed, 20 if full else 4) or BLANK, listed(shares, 20 if full else 3) or BLANK])
    columns = [0, *(at for at in (1, 2) if any(row[at] != BLANK for row in rows))]
    shown = [[row[at] for at in columns] for row in (rows if full else rows[:_MOST_ROWS])]
    headings = [("Term", "Cannot be told from", "Includes a share of")[at] for at in columns]
    note = "The terms on the right are not in the model. If one is active, its effect shows under the name on the left."
    return [Heading("Aliases"), Table(headings, shown, len(columns), note=note)]


def _names(fitted: RegressionAnalysis) -> list[str]:
    levels = [level for setting in fitted.runs.settings.values() for level in setting.factor.spoken]
    return [*fitted.table.frame.columns, *fitted.terms, *levels]


def _assembled(fitted: RegressionAnalysis, below: Part) -> list[Block]:
    answer = Part(about=[words.design_sentence(fitted)], findings=findings(fitted), pictures=[_main_picture(fitted)])
    *notices, rests_on_a_model = notices_of_regression(fitted)
    found = "What this model gives, although it does not fit" if fitted.lacks_fit else "What was found"
    parts = [
        answer,
        rows_used(fitted.table),
        Part(remarks=[Text(rests_on_a_model, muted=True)]),
        below,
        of_notices(notices),
    ]
    return assembled(words.title(fitted), parts, _names(fitted), found)


def first_tab(fitted: RegressionAnalysis) -> list[Block]:
    """The page without its tables, which a form has in other tabs."""
    return _assembled(fitted, Part())


def page(fitted: RegressionAnalysis) -> list[Block]:
    """What was found, its picture and the coefficients, and in folds the other tables."""
    heading, coefficients, *others = coefficient_tables(fitted, full=False)
    if fitted.lacks_fit:
        best = "none is predicted, because the model does not fit."
    else:
        found = pd.concat([fitted.prediction_at(point) for point in fitted.extremes.values()])
        heights = map(_numbers.to_precision(found["std_error"]), found["estimate"])
        ends = (f"{height} at its {goal}" for height, goal in zip(heights, fitted.extremes, strict=True))
        best = f"the model predicts {listed(ends)}."
    more = listed(block.text.lower() for block in others if isinstance(block, Heading))
    folds = [
        Fold("Best settings", best, _best_settings(fitted), ".best()"),
        Fold("More tables", f"{more}.", others, ".coefficients, .tests, .strata and .lack_of_fit"),
    ]
    if aliases := alias_table(fitted, full=False):
        summary = f"{counted(fitted.aliases['term'].nunique(), 'estimate')} may hold the effect of a term left out."
        folds.append(Fold("Aliases", summary, aliases[1:], ".aliases"))
    return _assembled(fitted, Part(tables=[heading, coefficients], folds=folds))
