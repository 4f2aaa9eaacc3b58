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
from sp_notebook.display.words._regression import FEW_DF, setting_text, tie, with_rivals
from sp_notebook.display.words._strata import StratumName
from sp_notebook.inference._regression import unit_means
from sp_notebook.model._aliases import BLOCKS
from sp_notebook.model._runs import WHOLE_PLOT, Points
from sp_notebook.model._terms import term_name
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, WordedNotice, at_most, noted
from sp_notebook.text._words import listed

RESTS_ON_A_MODEL = noted(Message("notice.rests_on_model"))
#: What a column that is no factor may look like, in the order that they are told.
_LOOKS = ("layout", "blocks", "measurement", "notes", "copy", "constant")
_WHOLE_PLOTS, _RUNS = Message("words.whole_plot", count=2), Message("regression_notice.runs")
_NOTABLE_WEIGHT = 0.25  # of a partial alias; a lost run alone gives less


def notices_of_regression(fitted: RegressionAnalysis) -> tuple[WordedNotice, ...]:
    """Every notice of a regression, as `Regression.notices` gives them."""
    parts = (_of_fit, _of_layout, _of_factors, _of_errors, _of_aliases, _of_scales, _of_choices)
    own = [notice for part in parts for notice in part(fitted)]
    return (*fitted.table.notices, *fitted.notices, *own, RESTS_ON_A_MODEL)


def misfit(fitted: RegressionAnalysis) -> Message:
    """The evidence that the model lacks fit."""
    row = fitted.lack_of_fit.query("lacks_fit").sort_values("p_adjusted").iloc[0]
    if np.isnan(row["p_adjusted"]):
        return Message("regression_notice.misfit_exact")
    units = _WHOLE_PLOTS if row["stratum"] == WHOLE_PLOT else _RUNS
    return Message("regression_notice.misfit", units=units, p=row["p_adjusted"])


def _of_fit(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    if fitted.lacks_fit:
        way_out = "verdict.add_terms"
        curved = any(setting.numbers is not None and setting.levels > 2 for setting in fitted.runs.settings.values())
        if curved and not fitted.region.ties.names:
            way_out = either("regression_notice.add_terms_or_categories", "regression_notice.add_terms_in_form")
        yield noted(misfit(fitted), Message("regression_notice.misleads"), Message(way_out), serious=True)
    if fitted.misfits is None:
        yield noted(Message("regression_notice.too_many"))


def _of_layout(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    roles = fitted.roles
    if roles.guessed:
        guess = "regression_notice.guessed_plots" if roles.whole_plot else "regression_notice.guessed_no_plots"
        way_out = either("regression_notice.other_plots", "regression_notice.other_plots_in_form")
        yield noted(
            Message(guess, columns=roles.whole_plot), Message(way_out, role=argument("whole_plot")), serious=True
        )
    if fitted.region.ties.names:
        yield noted(Message("regression_notice.not_alone", tie=tie(fitted)))
    blocks = [name for name, look in roles.unused.items() if look == "blocks"]
    if blocks and not roles.block and "block" not in roles.given:
        role = argument("block", REGRESSION_LABELS)
        yield noted(Message("regression_notice.like_blocks", columns=at_most(blocks, 8), role=role), serious=True)


def _of_factors(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    runs, factors = fitted.runs, fitted.model.factors
    for at, name in enumerate(factors):
        source = fitted.follows[name]
        # Where each settles the other, as a dose and its square do, the later is taken to be the derived one.
        is_original = source in factors[at + 1 :] and fitted.follows[source] == name
        if source in factors and not is_original and name not in fitted.region.ties.names:
            yield noted(Message("regression_notice.follows", factor=name, source=source), serious=True)
        if runs.units and runs.stage[name] and runs.units[0].max() >= 3:
            values, plot = runs.settings[name].coded(runs.points[name]), runs.units[0]
            varying = np.abs(values - unit_means(plot, values)).max(1) > 1e-9
            if len(np.unique(plot[varying])) == 1:
                stratum = StratumName(runs.strata[0], sum(fitted.roles.units, ()))
                row = str(fitted.residuals.index[varying.argmax()])
                yield noted(
                    Message("regression_notice.varies_once", factor=name, stratum=stratum, row=row), serious=True
                )


def _of_errors(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    model, strata = fitted.fit, fitted.strata
    for at, row in enumerate(strata.itertuples()):
        stratum = StratumName(PLOT if row.stratum == WHOLE_PLOT else row.stratum, sum(fitted.roles.units, ()))
        terms = fitted.tests["stratum"] == row.stratum
        if row.error_from == "Lenth":
            yield noted(Message("notice.lenth", stratum=stratum, count=terms.sum()))
        elif row.error_from == "nothing":
            units = _RUNS if at == len(fitted.runs.units) else Message("regression_notice.units_of", stratum=stratum)
            units = _WHOLE_PLOTS if row.stratum == WHOLE_PLOT else units
            yield noted(Message("regression_notice.no_error", stratum=stratum, units=units), serious=True)
        elif row.variance == 0 and at < len(fitted.runs.units) and model.error_df.all() and not model.exact:
            yield noted(Message("notice.zero_stratum", stratum=stratum, df=row.error_df), serious=True)
        elif row.error_df < FEW_DF and terms.any():
            df = Message("words.degrees", df=row.error_df)
            yield noted(Message("notice.few_df", stratum=stratum, df=df), serious=True)
    if model.exact:
        yield noted(Message("regression_notice.exact"), serious=True)
    if not model.converged:
        yield noted(Message("regression_notice.not_converged"), serious=True)
    if len(np.unique(fitted.y)) == 2:
        yield noted(Message("regression_notice.two_values"), serious=True)
    if missed := fitted.screened.query("active and not in_model")["term"].tolist():
        yield noted(Message("regression_notice.missed", terms=at_most(missed, 8)), serious=True)


def _of_aliases(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    if rivals := [with_rivals(fitted, name) for name in fitted.rivals]:
        yield noted(Message("notice.rivals", count=len(rivals), names=at_most(rivals, 4)), serious=True)
    found = fitted.aliases
    partial = found[(found["kind"] == "partial") & (found["weight"].abs() >= _NOTABLE_WEIGHT)]
    if len(partial := partial[partial["term"].isin(fitted.terms)]):
        terms, aliases = (at_most(partial[column].unique(), 5) for column in ("term", "alias"))
        yield noted(Message("notice.partial_aliases", terms=terms, aliases=aliases), serious=True)
    if lost := found.loc[found["term"] == BLOCKS, "alias"].tolist():
        yield noted(Message("regression_notice.in_blocks", terms=at_most(lost, 8)))


def _of_scales(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
    if implied := fitted.model.implied:
        yield noted(Message("regression_notice.implied", terms=at_most(map(term_name, implied), 8)), serious=True)
    for name in fitted.model.factors:
        setting = fitted.runs.settings[name]
        reference = setting.factor.reference
        if setting.numbers is None and setting.width == 1:
            first, second = (setting.factor.labels[at] for at in (reference, 1 - reference))
            yield noted(Message("notice.two_levels", factor=name, first=first, second=second))
        elif setting.numbers is None:
            yield noted(Message("notice.sum_coding", factor=name, first=setting.factor.labels[reference]))
        elif setting.levels > 2 and sorted(setting.numbers) == list(range(1, setting.levels + 1)):
            key = either("regression_notice.quantity", "regression_notice.quantity_in_form")
            yield noted(Message(key, factor=name, role=argument("categorical")), serious=True)


def _of_choices(fitted: RegressionAnalysis) -> Iterator[WordedNotice]:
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
    looks = {look: [name for name, own in roles.unused.items() if own == look] for look in _LOOKS}
    if told := [Message(f"no_factor.{look}", columns=at_most(names, 8)) for look, names in looks.items() if names]:
        yield noted(Message("regression_notice.not_factors", columns=told, role=argument("factors", REGRESSION_LABELS)))


def extrapolation(fitted: RegressionAnalysis, points: Points) -> str:
    """The warning for predictions at points of which some lie outside the region tried."""
    beyond = fitted.region.beyond_range(points)
    settings = {name: fitted.runs.settings[name] for name, outside in beyond.items() if outside.any()}
    if not settings:
        why = f" {tie(fitted)}." if fitted.region.ties.names else ""
        return (
            "Some settings lie outside the region tried: each factor is within its range, but no runs surround that "
            f"combination.{why} The model may not hold there."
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
    found: list[Notice] = [*_of_fit(fitted), *_of_errors(fitted), *_of_aliases(fitted)]
    if not fitted.region.contains(points).all():
        found.append(caution(extrapolation(fitted, points)))
    if held:
        found.append(Notice(f"The means are the model's predictions at {listed(held)}."))
    return (*found, RESTS_ON_A_MODEL)
