"""An optimal design: what it can detect, and then the runs and the details in folds."""

from __future__ import annotations

import math

from sp_notebook._audience import either
from sp_notebook._errors import Notice, caution
from sp_notebook.display._blocks import Block, Fold, Table, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import NumberStyle
from sp_notebook.display._tables import first_rows, table_of
from sp_notebook.display.pages._parts import Part, assembled
from sp_notebook.display.words._regression import FEW_DF, NO_ALIASES, plural
from sp_notebook.planning._design_search import ENOUGH_ERROR, shape_words
from sp_notebook.planning._optimal_design import FoundDesign
from sp_notebook.reading._labels import label
from sp_notebook.text._words import counted, degrees, figure, listed, quoted, rounded, whole_percent

_GOOD_POWER = 0.8
_MOST_ROWS = 60


def _percent(share: float) -> str:
    return "no test" if math.isnan(share) else whole_percent(share)


def notices(found: FoundDesign) -> tuple[Notice, ...]:
    """A caution for each stratum with little or no error, and for terms left out that pass for terms of the model."""
    out = []
    for row in found.strata.itertuples():
        where, add = plural(row.stratum), "whole plots" if row.Index == 0 else "runs"
        if row.error_from == "nothing":
            text = f"No error is left for the {where}, so their terms can be estimated but not tested."
        elif row.error_from == "Lenth":
            text = (
                f"No error is left for the {where}. Lenth's method will test their terms, and fails if many are active."
            )
        elif row.error_df < FEW_DF:
            text = f"The error of the {where} has only {degrees(row.error_df)} of freedom, so their tests are rough."
        else:
            continue
        out.append(caution(f"{text} Add {add}, or give fewer terms."))
    full = found.aliases[(found.aliases["kind"] == "full") & found.aliases["term"].isin(found.terms)]
    if pairs := [f"'{row.term}' from '{row.alias}'" for row in full.itertuples() if row.alias.count(":") < 2]:
        out.append(
            caution(f"These runs cannot tell {listed(pairs, 4)}. If the second may matter, add it to the terms.")
        )
    if found.searcher.space.limited:
        out.append(
            Notice(
                "The run sheet does not record the exclusions. The best setting that the regression finds may be an "
                "excluded one, so check it against them."
            )
        )
    return tuple(out)


def _design_sentence(found: FoundDesign) -> str:
    space, names = found.searcher.space, list(found.searcher.space.settings)
    text = (
        f"{counted(sum(found.sizes), 'run')} in {shape_words(found.sizes)}, with {quoted(names[: space.hard], 20)} set "
        f"once for each whole plot and {quoted(names[space.hard :], 20)} for each run."
    )
    if found.costs:
        text += f" It costs {found.costs.of(found.sizes):,.10g} of a budget of {found.costs.budget:,.10g}."
    return text


def _power_sentence(found: FoundDesign) -> str:
    tested, question = found.power.dropna(subset="power"), found.question
    if tested.empty:
        return f"It estimates {counted(len(found.terms), 'term')}, but can test none."
    weakest, good = tested.loc[tested["power"].idxmin()], int((tested["power"].round(2) >= _GOOD_POWER).sum())
    return (
        f"An effect of {figure(question.effect)}, where runs in a whole plot have a standard deviation of "
        f"{figure(question.residual_sd)}, is found with at least {whole_percent(_GOOD_POWER)} power for {good} of "
        f"{counted(len(found.terms), 'term')}. The weakest test is of '{weakest['term']}', with "
        f"{_percent(weakest['power'])}."
    )


def _errors_sentence(found: FoundDesign) -> str:
    between, inside = found.strata["error_df"]
    return f"It leaves {degrees(between)} of freedom for the error between whole plots, and {inside} inside them."


def _power(found: FoundDesign) -> Table:
    table = found.power.sort_values("stratum", ascending=False, kind="stable")
    note = (
        "An effect is the change from a term's lowest to its highest: end to end for a slope, middle to end for a "
        f"square, and between two levels of a category. The tests are at {found.question.alpha:g}, with a variance "
        f"ratio of {found.searcher.ratio:g}."
    )
    if (error := table["mc_error"].max()) > 0:
        note += f" The power is simulated, with a standard error of up to {100 * error:.1f} points."
    return table_of(table, {"stratum": "Stratum", "term": "Term"}, [("power", "Power", _percent)], note=note)


def _runs(found: FoundDesign) -> Fold:
    table, note = first_rows(found.table, "runs", most=_MOST_ROWS)
    rows = [[str(run), *map(label, row)] for run, row in enumerate(table.astype(object).to_numpy(), 1)]
    how = Text(
        "Set the hard-to-change factors afresh for each whole plot, even where they do not change. "
        + either("Save the sheet with sp.save_field_book, fill it in, and give it to sp.regress.", "")
    )
    runs = Table(["Run", "Whole plot", *table.columns[1:]], rows, 1 + len(table.columns), note=note)
    return Fold("The runs", f"in random order, from seed {found.searcher.seed}.", [how, runs], ".table")


def _precision(found: FoundDesign) -> Fold:
    errors = found.prediction_variance["std_error"]
    summary = (
        f"a predicted mean has a standard error under {figure(errors.median(), 2)} in half the region, and of about "
        f"{figure(errors.max(), 2)} at worst."
    )
    criteria = Text(
        f"The D criterion, log det M, is {found.log_determinant:.4f}. The I criterion, the average variance of a "
        f"prediction over that of a run, is {found.average_variance:.4f}.",
        muted=True,
    )
    drawn = picture(found, "prediction_variance", "The standard error of a prediction over the region")
    return Fold("Predictions", summary, [drawn, criteria], ".prediction_variance")


def _sensitivity(found: FoundDesign) -> Fold:
    table = found.sensitivity
    others = table[table["variance_ratio"] != found.searcher.ratio]
    kept = listed(f"{_percent(row.efficiency)} at {row.variance_ratio:g}" for row in others.itertuples())
    numbers = [
        ("variance_ratio", "Variance ratio", "{:g}".format),
        ("efficiency", "Efficiency", _percent),
        ("whole_plot_power", "Least power, whole plots", _percent),
        ("sub_plot_power", "Least power, sub-plots", _percent),
    ]
    summary = f"beside a design made for the true ratio, its efficiency is {kept}."
    if not math.isnan(power := table["whole_plot_power"].iloc[-1]):
        summary += f" At {table['variance_ratio'].iloc[-1]:g} the weakest whole-plot test has {_percent(power)} power."
    return Fold("If the variance ratio is wrong", summary, [table_of(table, {}, numbers)], ".sensitivity")


def _aliases(found: FoundDesign) -> Fold:
    table = found.aliases.sort_values("weight", key=lambda own: -own.abs().round(9), kind="stable")
    own = table[table["term"].isin(found.terms)]
    settings = found.model.runs.settings
    straight = [name for name, setting in settings.items() if setting.numbers is not None and setting.levels == 2]
    curves = f" Two settings can show no curve in {quoted(straight)}." if straight else ""
    if own.empty:
        return Fold("Aliases", f"none among the terms.{curves}", [Text(NO_ALIASES)], ".aliases")
    worst = own.iloc[0]
    summary = f"at worst, '{worst['term']}' includes {abs(worst['weight']):.2f} of any '{worst['alias']}'."
    shown, note = first_rows(own, "aliases, by their size", most=_MOST_ROWS)
    words, weight = {"term": "Term", "alias": "Left out"}, ("weight", "Weight", lambda value: rounded(value, ".2f"))
    return Fold("Aliases", summary + curves, [table_of(shown, words, [weight], note=note)], ".aliases")


def _shapes(found: FoundDesign) -> list[Fold]:
    if (table := found.shapes) is None or len(table) < 2:
        return []
    headings = {
        "whole_plots": "Whole plots",
        "runs": "Runs",
        "whole_plot_df": "Whole-plot df",
        "sub_plot_df": "Sub-plot df",
    }
    numbers: list[tuple[str, str, NumberStyle]] = [
        *((name, text, str) for name, text in headings.items()),
        ("efficiency", "Efficiency", _percent),
    ]
    summary = f"of {len(table)} that were tried, this is the most efficient."
    if table["efficiency"].max() > 1:
        summary = f"the more efficient ones leave an error fewer than {ENOUGH_ERROR} degrees of freedom."
    return [Fold("Other shapes for the budget", summary, [table_of(table, {}, numbers, table["chosen"])], ".shapes")]


def page(found: FoundDesign) -> list[Block]:
    """The design in a line, the cautions, the power of each term, and then the folds."""
    own = Part(
        about=[_design_sentence(found)],
        cautions=notices(found),
        findings=[_power_sentence(found), _errors_sentence(found)],
        tables=[_power(found)],
        folds=[_runs(found), _precision(found), _sensitivity(found), _aliases(found), *_shapes(found)],
    )
    names = [*found.searcher.space.settings, *found.terms, *found.aliases["alias"]]
    return assembled(f"{found.searcher.criterion}-optimal split-plot design", [own], names, "What it can do")
