"""What a reader must be told beside the numbers of a regression."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._audience import REGRESSION_LABELS, either
from sp_notebook._code import argument
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.design._units import PLOT
from sp_notebook.display.words._regression import FEW_DF, _tie, plural, setting_text, with_rivals
from sp_notebook.display.words._strata import StratumName
from sp_notebook.inference._regression import unit_means
from sp_notebook.model._aliases import BLOCKS
from sp_notebook.model._runs import WHOLE_PLOT, Points
from sp_notebook.model._terms import term_name
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import listed, p_phrase, quoted

RESTS_ON_A_MODEL = noted(Message("notice.rests_on_model"))
_UNUSED = {
    "layout": "ids or run order",
    "blocks": "blocks",
    "measurement": "measured, not set",
    "notes": "notes",
    "copy": "worked out from other columns",
    "constant": "constant",
}
_NOTABLE_WEIGHT = 0.25  # of a partial alias; a lost run alone gives less


def notices_of_regression(fitted: RegressionAnalysis) -> tuple[Notice, ...]:
    parts = (_of_fit, _of_layout, _of_errors, _of_aliases, _of_scales, _of_choices)
    own = [notice for part in parts for notice in part(fitted)]
    return (*fitted.table.notices, *fitted.notices, *own, RESTS_ON_A_MODEL)


def misfit(fitted: RegressionAnalysis) -> str:
    """The evidence that the model lacks fit."""
    row = fitted.lack_of_fit.query("lacks_fit").sort_values("p_adjusted").iloc[0]
    if np.isnan(row["p_adjusted"]):
        return "The model does not fit: repeated runs agree exactly, and it misses them."
    repeats = plural(row["stratum"]) if row["stratum"] == WHOLE_PLOT else "runs"
    return (
        f"The model does not fit: it misses the settings tried by more than repeated {repeats} differ (lack of fit, "
        f"{p_phrase(row['p_adjusted'])})."
    )


def _of_fit(fitted: RegressionAnalysis) -> Iterator[Notice]:
    if fitted.lacks_fit:
        settings = fitted.runs.settings
        numeric = [name for name, setting in settings.items() if setting.numbers is not None and setting.levels > 2]
        way_out = "Add the terms that it lacks, such as a higher power or an interaction"
        if numeric and not fitted.region.ties.names:
            way_out += either(", or give a numeric factor as categorical", ", or tick a factor as labels in step 2")
        yield caution(f"{misfit(fitted)} Its effects and predictions may mislead. {way_out}.")
    if fitted.misfits is None:
        yield Notice("The settings and units are too many to test for lack of fit. Look at the residuals.")


def _of_layout(fitted: RegressionAnalysis) -> Iterator[Notice]:
    roles, runs = fitted.roles, fitted.runs
    if roles.guessed:
        guess = f"each {quoted(roles.whole_plot)} is taken as one" if roles.whole_plot else "none are assumed"
        yield caution(
            f"The table does not settle its whole plots, and {guess}. If other groups of runs shared one setting of "
            f"a hard-to-change factor, the p-values are wrong: "
            + either(f"give {argument('whole_plot')}.", "say so in step 2.")
        )
    if fitted.region.ties.names:
        yield Notice(f"{_tie(fitted)}, so none can change alone, and a coefficient of one is not its own effect.")
    blocks = [name for name, look in roles.unused.items() if look == "blocks"]
    if blocks and not roles.block and "block" not in roles.given:
        role = argument("block", REGRESSION_LABELS)
        yield caution(f"{quoted(blocks)} looks like blocks, but is not in the model. If it is, give it as {role}.")
    for name in fitted.model.factors:
        if fitted.follows[name] in fitted.model.factors and name not in fitted.region.ties.names:
            yield caution(
                f"'{name}' follows from '{fitted.follows[name]}', but predictions may move them apart. "
                f"If it is a square, write the term as '{fitted.follows[name]}^2'."
            )
        if runs.units and runs.stage[name] and runs.units[0].max() >= 3:
            values, plot = runs.settings[name].coded(runs.points[name]), runs.units[0]
            varying = np.abs(values - unit_means(plot, values)).max(1) > 1e-9
            if len(np.unique(plot[varying])) == 1:
                yield caution(
                    f"'{name}' varies inside only one {runs.strata[0]}, the one with row "
                    f"{fitted.residuals.index[varying.argmax()]}. If that is a slip, correct it."
                )


def _of_errors(fitted: RegressionAnalysis) -> Iterator[Notice]:
    model, strata = fitted.fit, fitted.strata
    for at, row in enumerate(strata.itertuples()):
        stratum = StratumName(PLOT if row.stratum == WHOLE_PLOT else row.stratum, sum(fitted.roles.units, ()))
        terms = fitted.tests["stratum"] == row.stratum
        if row.error_from == "Lenth":
            yield noted(Message("notice.lenth", stratum=stratum, count=terms.sum()))
        elif row.error_from == "nothing":
            yield caution(
                f"No error is left in the {stratum} stratum, so whatever needs it has no interval or p-value. Lenth's "
                "method would take three or more independent two-level effects there. Leave out a term that you "
                f"believe is negligible, or add {row.stratum}s."
            )
        elif row.variance == 0 and at < len(fitted.runs.units) and model.error_df.all() and not model.exact:
            yield noted(Message("notice.zero_stratum", stratum=stratum, df=row.error_df), serious=True)
        elif row.error_df < FEW_DF and terms.any():
            df = Message("words.degrees", df=row.error_df)
            yield noted(Message("notice.few_df", stratum=stratum, df=df), serious=True)
    if model.exact:
        yield caution(
            "An error is estimated as exactly 0, which is no proof of certainty. Check for copied, computed or "
            "coarsely rounded values."
        )
    if not model.converged:
        yield caution("The search for the variances did not converge, so the intervals and p-values are only rough.")
    if len(np.unique(fitted.y)) == 2:
        yield caution("This is a linear model of an outcome with two values, so its equal variances are only rough.")
    if missed := fitted.screened.query("active and not in_model")["term"].tolist():
        yield caution(f"{quoted(missed)} looks active but is not in the model, so it inflates the error. Add it.")


def _of_aliases(fitted: RegressionAnalysis) -> Iterator[Notice]:
    if rivals := [with_rivals(fitted, name) for name in fitted.rivals]:
        yield noted(Message("notice.rivals", count=len(rivals), names=at_most(rivals, 4)), serious=True)
    found = fitted.aliases
    partial = found[(found["kind"] == "partial") & (found["weight"].abs() >= _NOTABLE_WEIGHT)]
    if len(partial := partial[partial["term"].isin(fitted.terms)]):
        terms, aliases = (at_most(partial[column].unique(), 5) for column in ("term", "alias"))
        yield noted(Message("notice.partial_aliases", terms=terms, aliases=aliases), serious=True)
    if lost := found.loc[found["term"] == BLOCKS, "alias"].tolist():
        yield Notice(f"{quoted(lost)} cannot be told from the blocks.")


def _of_scales(fitted: RegressionAnalysis) -> Iterator[Notice]:
    if implied := fitted.model.implied:
        yield caution(
            f"The model lacks {quoted(map(term_name, implied))}, so its fit depends on where the zero of each factor's "
            "scale happens to be. Add what is lacking, unless that zero means something."
        )
    for name in fitted.model.factors:
        setting = fitted.runs.settings[name]
        if setting.numbers is None and setting.width == 1:
            levels = setting.factor.labels[:: 1 - 2 * setting.factor.reference]
            yield noted(Message("notice.two_levels", factor=name, first=levels[0], second=levels[1]))
        elif setting.numbers is None:
            yield noted(
                Message("notice.sum_coding", factor=name, first=setting.factor.labels[setting.factor.reference])
            )
        elif setting.levels > 2 and sorted(setting.numbers) == list(range(1, setting.levels + 1)):
            how = either(f"give it as {argument('categorical')}", "tick it as such in step 2")
            yield caution(f"'{name}' is taken as a quantity. If its numbers are only labels, {how}.")


def _of_choices(fitted: RegressionAnalysis) -> Iterator[Notice]:
    roles = fitted.roles
    if "terms" not in roles.given:
        kinds = [(len(term), len({*term})) for term in fitted.model.terms]
        keys = {(1, 1): "notice.main_effects", (2, 2): "notice.interactions", (2, 1): "notice.squares"}
        taken = [Message(key, count=kinds.count(kind)) for kind, key in keys.items() if kind in kinds]
        passed = [
            Message(
                f"not_taken.{reason}",
                terms=at_most((term_name(t) for t, own in fitted.passed.items() if own == reason), 6),
            )
            for reason in dict.fromkeys(fitted.passed.values())
        ]
        yield noted(Message(either("notice.default_terms", "notice.suggested_terms"), terms=taken), *passed)
    looks = {look: [name for name, own in roles.unused.items() if own == look] for look in _UNUSED}
    if told := [f"{quoted(names)} ({_UNUSED[look]})" for look, names in looks.items() if names]:
        yield Notice(f"Not taken as factors: {'; '.join(told)}. To choose for yourself, give factors.")


def extrapolation(fitted: RegressionAnalysis, points: Points) -> str:
    beyond = fitted.region.beyond_range(points)
    settings = {name: fitted.runs.settings[name] for name, outside in beyond.items() if outside.any()}
    if not settings:
        tie = f" {_tie(fitted)}." if fitted.region.ties.names else ""
        return (
            "Some settings lie outside the region tried: each factor is within its range, but no runs surround that "
            f"combination.{tie} The model may not hold there."
        )
    ranges = (f"'{name}' ({label(s.values.min())} to {label(s.values.max())})" for name, s in settings.items())
    return f"Some settings lie outside the range tried for {listed(ranges)}. The model may not hold there."


def conditions(fitted: RegressionAnalysis, grid: TreatmentGrid, points: Points) -> tuple[Notice, ...]:
    """What a comparison of the levels of a grid's factors rests on."""
    named = [factor.name for factor in grid.factors]
    held = [
        f"{name} = {setting_text(fitted.runs.settings[name], values[0])}"
        for name, values in points.items()
        if name not in named and not np.ptp(values)
    ]
    found = [*_of_fit(fitted), *_of_errors(fitted), *_of_aliases(fitted)]
    if not fitted.region.contains(points).all():
        found.append(caution(extrapolation(fitted, points)))
    if held:
        found.append(Notice(f"The means are the model's predictions at {listed(held)}."))
    return (*found, RESTS_ON_A_MODEL)
