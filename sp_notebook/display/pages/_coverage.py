"""Simulated coverage: of one population, of the paper's study, and of the user's own design."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._arguments import doubts_about_alpha
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.checks._coverage import Replayed
from sp_notebook.checks._model_replay import needs_new_draws
from sp_notebook.design._experiment import Experiment
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Table, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import fixed, percent, to_precision
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled, names_in
from sp_notebook.display.words._methods import method_title, method_word
from sp_notebook.display.words._scales import on_scale
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN
from sp_notebook.text._words import confidence, counted, listed, quoted, whole_percent
from sp_notebook.theory._study import Rates, Study

_SHORTFALL = 0.02
_FEW_RESIDUALS = 4  # degrees of freedom between whole plots
_WIDE = 1.4  # times the needed width; a t interval passes it with 3 degrees of freedom or fewer
_STUDIED = {  # the paper's methods, by its own names for them
    NEYMAN.name: "the split-plot analysis",
    COMPLETELY_RANDOMIZED.name: "the completely randomised one",
    "glm": "the linear or logistic model",
    MIXED.name: "the mixed model",
}
_TROUBLES = [("failed", "Failed fits", fixed(0)), ("boundary", "On a boundary", fixed(0))]
_POWER = (
    " The width needed is what would do if the true standard error were known. Power is how often an interval left out "
    "zero, for effects the size of your estimates."
)


def _coverage_table(frame: pd.DataFrame, words: dict[str, str], alpha: float) -> Table:
    number = to_precision(frame["mean_width"] / 4)
    numbers = [
        ("coverage", "Coverage", percent),
        ("mc_error", "± error", percent),
        ("mean_width", "Mean width", number),
    ]
    if "power" in frame:
        numbers += [("needed_width", "Width needed", number), ("power", "Power", fixed(0, "%", 100))]
    numbers.append(("bias", "Bias", number))
    numbers += [column for column in _TROUBLES if frame[column[0]].any()]
    short = frame["coverage"] < 1 - alpha - _SHORTFALL
    note = "± error is the Monte Carlo standard error."
    if short.any():
        note = f"Bold rows cover less than {confidence(alpha + _SHORTFALL)}. {note}"
    if frame["failed"].any():
        note += " A failed fit counts as a miss."
    if frame["boundary"].any():
        note += " A boundary fit estimates a variance or a risk as 0."
    if "power" in frame:
        note += _POWER
    return table_of(frame.assign(method=lambda rows: rows["method"].map(method_title)), words, numbers, short, note)


def _promise(found: Rates | Study | Replayed) -> str:
    level, draws = confidence(found.alpha), counted(int(found.table["draws"].iloc[0]), "simulated randomisation")
    return (
        f"A {level} interval should hold the true effect in at least {level} of experiments. This counts how "
        f"often it did in {draws}"
    )


def coverage(found: Rates) -> list[Block]:
    """Which methods kept their promise on one population, the picture, and the table."""
    own = Part(
        remarks=[
            Callout(_conclusion(found), title="Conclusion"),
            Text(f"{_promise(found)}, with the {found.interval} interval.", muted=True),
        ],
        pictures=[picture(found, "coverage", "Coverage of each method, as bars from the promised level")],
        tables=[_coverage_table(found.table, {"method": "Method", "term": "Term"}, found.alpha)],
    )
    return assembled("Coverage of the intervals", [own], ())


def _conclusion(found: Rates | Study) -> str:
    parts = []
    for method, rates in found.table.groupby("method", sort=False)["coverage"]:
        short = int((rates < 1 - found.alpha - _SHORTFALL).sum())
        parts.append(f"{short or 'none'} for {_STUDIED[method]} (lowest {percent(rates.min())})")
    return (
        f"Of {counted(len(rates), 'case')}, the {confidence(found.alpha)} intervals covered less than "
        f"{confidence(found.alpha + _SHORTFALL)} in {listed(parts)}."
    )


def study(found: Study) -> list[Block]:
    """The conclusion of the paper's study, its figures, and a summary of each method."""
    table = found.table
    summary = table.groupby("method", sort=False).agg(
        least=("coverage", "min"),
        median=("coverage", "median"),
        most=("coverage", "max"),
        failed=("failed", "sum"),
        boundary=("boundary", "sum"),
    )
    summary[["failed", "boundary"]] //= table["term"].nunique()
    numbers = [
        ("least", "Lowest coverage", percent),
        ("median", "Median", percent),
        ("most", "Highest", percent),
        *_TROUBLES,
    ]
    about = f"{_promise(found)} of each population, with the {found.interval} interval."
    note = "Over all populations and effects; .table has each rate. A failed fit counts as a miss."
    summary = summary.reset_index().assign(method=[*map(method_title, summary.index)])
    own = Part(
        remarks=[
            *callouts(doubts_about_alpha(found.alpha)),
            Callout(_conclusion(found), title="Conclusion"),
            Text(f"{about} Bars that hang down are broken promises."),
        ],
        pictures=[picture(found, "study", "Coverage by outcome type and additivity", size=own) for own in found.sizes],
        tables=[table_of(summary, {"method": "Method"}, numbers, note=note)],
    )
    return assembled("The paper's coverage study", [own], ())


def _verdict(found: Replayed) -> Callout:
    worst, widest = found.least_covered(found.method), found.widest(found.method)
    text = (
        f"The lowest coverage of the {method_word(found.method)} intervals was {percent(worst['coverage'])}, for "
        f"'{worst['term']}' with {worst['scenario']} effects."
    )
    short = 1 - found.alpha - worst["coverage"]
    if short > _SHORTFALL + found.slack:
        if short < 2.5 * worst["mc_error"] + found.slack:
            return Callout(f"{text} With so few draws that could be chance: use more.", "note", "Too close to call")
        advice = "Treat its interval as too narrow, and confirm with a randomisation test."
        if found.analysis.experiment.layout.confounded:  # which has no such test
            advice = "Treat its interval as too narrow."
        return Callout(f"{text} {advice}", "warning", "Less than promised")
    wide = widest["times"] > _WIDE
    width = (
        f"For '{widest['term']}' the intervals are {fixed(1)(widest['times'])} times as wide as needed, and find an "
        f"effect like yours in {whole_percent(widest['power'])} of experiments. {_narrower(found, widest)}"
        if wide
        else "No interval is much wider than it needs to be."
    )
    if short > _SHORTFALL:
        why = "Sound experiments this small fall as low, because every re-run shares the same few residuals."
        return Callout(f"{text} {why} {width}", "note", "Too few plots to tell")
    tone, title = ("note", "Safe, but wide") if wide else ("ok", "About as promised")
    return Callout(f"{text} {width}", tone, title)


def _narrower(found: Replayed, ours: pd.Series) -> str:
    rows, key = found.table.set_index(["scenario", "method", "term"]), (ours["scenario"], CLASSICAL.name, ours["term"])
    if key not in rows.index or not rows.loc[key, "mean_width"] <= 0.95 * ours["mean_width"]:
        return "More replicates would narrow them."
    method = either(setting("method", CLASSICAL.name), "the classical method")
    return (
        f"With {method} they are {whole_percent(1 - rows.loc[key, 'mean_width'] / ours['mean_width'])} narrower and "
        f"find it in {whole_percent(rows.loc[key, 'power'])}; that method's lowest coverage was "
        f"{percent(found.least_covered(CLASSICAL)['coverage'])}."
    )


def design_coverage(found: Replayed) -> list[Block]:
    """Whether the intervals of the user's design hold, the picture, and in folds the table and the assumptions."""
    table, named = found.table, [found.least_covered(found.method)["term"], found.widest(found.method)["term"]]
    shown = table[table["term"].isin([*table["term"].unique()[:7], *named])]
    order = shown.groupby(["scenario", "term"], sort=False).ngroup()
    words, experiment = {"scenario": "Effects", "term": "Term", "method": "Method"}, found.analysis.experiment
    rates: list[Block] = [_coverage_table(shown.iloc[np.argsort(order.to_numpy(), kind="stable")], words, found.alpha)]
    if hidden := table["term"].nunique() - shown["term"].nunique():
        rates.append(Text(f"Not shown: {counted(hidden, 'more term')}{either(', which .table has', '')}.", True))
    source = "fitted model" if needs_new_draws(experiment) else "estimates and residuals"
    simulated = f"this is a simulation, built from your {source}."
    own = Part(
        remarks=[_verdict(found), Text(f"{_promise(found)} of your own design{on_scale(experiment)}.", muted=True)],
        pictures=[picture(found, "design_coverage", "Coverage, width and power of each method's intervals")],
        folds=[
            Fold("Table", "the coverage, width and power of each method for each term.", rates, ".table"),
            Fold("Assumptions", simulated, [Bullets(assumptions(found))], ".assumptions"),
        ],
    )
    return assembled(f"Can the intervals for '{experiment.outcome}' be trusted?", [own], names_in(experiment))


def _drawn_from_the_model(experiment: Experiment) -> list[str]:
    groups = {"sites": experiment.options.random_sites, "incomplete blocks": experiment.as_run.incomplete_block}
    anew = listed([*(name for name, has in groups.items() if has), "plots"])
    model = "mixed model: normal, and with its variances and any correlation."
    if experiment.scale.family:
        model = (
            "generalised mixed model, and then new counts. The classical method is judged on the ratios for a typical "
            "plot, and the randomisation-based one on those of the expected totals."
        )
    return [
        f"This is a simulation. Each re-run has your design and your estimated means, with new {anew} drawn from the "
        f"fitted {model}",
        "So it shows how the intervals fare in an experiment of this size if that model is right. It cannot show "
        "whether the model is right; the diagnostics look at that.",
    ]


def _re_randomised(found: Replayed) -> list[str]:
    analysis, experiment = found.analysis, found.analysis.experiment
    varying = (
        "each whole plot responds in its own way, by as much as the whole plots of that arm"
        if found.by_rows
        else "each plot of every size responds in its own way, by as much as the plots with that treatment"
    )
    out = [
        "This is a simulation. Each unit was seen under one treatment only, so its outcomes under the others are "
        "built from the estimated effects and the residuals of your data. The real ones may differ.",
        "Constant effects: every unit responds to a treatment by the same amount"
        + (", as nearly as a yes/no outcome allows." if found.binary else "."),
        f"Varying effects: {varying} differ in your data. The seed picks one such pattern. Intervals are expected to "
        "cover more often than promised then.",
        "Treatments are re-randomised within your blocks and whole plots, with your numbers and sizes."
        if found.by_rows
        else f"Each factor is re-randomised to its own units, as in your {experiment.design.kind}.",
    ]
    if analysis.residuals.plot_df <= _FEW_RESIDUALS:
        out.append(
            "So few plots allow few assignments, and say little about the tails. Coverage then moves in large steps, "
            "and can be too hopeful or too gloomy."
        )
    return out


def assumptions(found: Replayed) -> tuple[str, ...]:
    """What the simulation takes for granted, a sentence or two for each point."""
    analysis, experiment = found.analysis, found.analysis.experiment
    methods = found.table.groupby("method")["draws"].max()
    out = _drawn_from_the_model(experiment) if needs_new_draws(experiment) else _re_randomised(found)
    if names := experiment.design.site + experiment.design.repeated:
        out.append(
            f"Nobody randomised {quoted(names)}, so only {'its' if len(names) == 1 else 'their'} interactions with the "
            "treatments are checked."
        )
    if experiment.covariates:
        out.append(
            "Covariates stay with their units. Every re-run is adjusted for them afresh, except as if completely "
            "randomised."
        )
    if not experiment.scale.is_linear:
        out.append(f"The effects, the residuals and the widths are all{on_scale(experiment)}.")
    if experiment.has_gaps:
        out.append("Every re-run has the same gaps as your data, unrelated to the outcome.")
    if experiment.has_treated_shares and found.by_rows:
        out.append("A whole plot that moves to another arm has that arm's share of its people treated.")
    if not (analysis.plain_fit.has_variance | experiment.impossible).all():
        out.append("Levels with too few outcomes for an interval are left out.")
    if found.averaged:
        column = experiment.sample_column
        rows = f"Sub-samples ('{column}')" if column else "Rows that share a plot and a treatment"
        out.append(f"{rows} are averaged first, for every method.")
    if not {MIXED.name, CLASSICAL.name} & {*methods.index}:
        out.append("The mixed model is left out: it cannot be refitted quickly, or at all, on this design.")
    elif methods.min() < methods.max():
        out.append(f"The classical method is slow to refit on this design, so it had only {methods.min()} draws.")
    return tuple(out)
