"""Pages for what is simulated or planned."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._words import confidence, counted
from sp_notebook.analysis._design_coverage import DesignCoverage
from sp_notebook.display._blocks import Block, Bullets, Callout, Heading, Picture, Table, Text, callouts
from sp_notebook.display._tables import METHOD_NAMES, degrees, fixed, general, percent, table_of, to_precision
from sp_notebook.simulation._coverage import Coverage, CoverageStudy
from sp_notebook.simulation._plan import Plan
from sp_notebook.theory._potential_outcomes import PotentialOutcomes

_SHORTFALL = 0.02


def _coverage_table(frame: pd.DataFrame, words: dict[str, str], alpha: float) -> Table:
    number = to_precision(frame["mean_width"] / 4)
    numbers = [
        ("coverage", "Coverage", percent),
        ("mc_error", "± error", percent),
        ("mean_width", "Mean width", number),
        ("bias", "Bias", number),
    ]
    numbers += [
        (name, heading, fixed(0))
        for name, heading in (("failed", "Failed fits"), ("boundary", "On a boundary"))
        if frame[name].any()
    ]
    short = frame["coverage"] < 1 - alpha - _SHORTFALL
    note = f"Bold rows cover less than {confidence(alpha + _SHORTFALL)}. " * bool(short.any())
    note += "± error is the Monte Carlo standard error." + " A failed fit counts as a miss." * bool(
        frame["failed"].any()
    )
    note += " A boundary fit estimates a variance or a risk as 0." * bool(frame["boundary"].any())
    return table_of(frame.replace({"method": METHOD_NAMES}), words, numbers, short, note)


def _promise(found: Coverage | CoverageStudy | DesignCoverage) -> str:
    level, draws = (
        confidence(found.alpha),
        counted(int(found.table["draws"].iloc[0]), "simulated randomisation"),
    )
    return (
        f"A {level} interval should hold the true effect in at least {level} of experiments. This counts how "
        f"often it did in {draws}"
    )


def coverage(found: Coverage) -> list[Block]:
    return [
        Heading("Coverage of the intervals", major=True),
        Text(f"{_promise(found)}, with the {found.interval} interval."),
        Picture(found.plot, "Coverage of each method, as bars from the promised level"),
        _coverage_table(found.table, {"method": "Method", "term": "Term"}, found.alpha),
    ]


def study(found: CoverageStudy) -> list[Block]:
    table = found.table
    sizes = table[["whole_plots", "sub_plots"]].drop_duplicates().itertuples(index=False, name=None)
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
    ]
    numbers += [("failed", "Failed fits", fixed(0)), ("boundary", "On a boundary", fixed(0))]
    return [
        Heading("The paper's coverage study", major=True),
        Text(
            f"{_promise(found)} of each population, with the {found.interval} interval. Bars that hang down are "
            "broken promises."
        ),
        *(Picture(partial(found.plot, size), "Coverage by outcome type and additivity") for size in sizes),
        table_of(
            summary.reset_index().replace({"method": METHOD_NAMES}),
            {"method": "Method"},
            numbers,
            note="Over all populations and effects; .table has each rate. A failed fit counts as a miss.",
        ),
    ]


def design_coverage(found: DesignCoverage) -> list[Block]:
    table = found.table
    ours = table[table["method"] == "neyman"]
    worst = ours.iloc[int(ours["coverage"].argmin())]
    text = (
        f"The lowest coverage of the split-plot intervals was {percent(worst['coverage'])}, for '{worst['term']}' "
        f"with {worst['scenario']} effects."
    )
    if worst["coverage"] < 1 - found.alpha - _SHORTFALL:
        verdict = Callout(
            f"{text} Treat its interval as too narrow, and confirm with a randomisation test.",
            "warning",
            "Less than promised",
        )
    else:
        verdict = Callout(text, "ok", "About as promised")
    shown = table[table["term"].isin([*table["term"].unique()[:7], worst["term"]])]
    order = shown.groupby(["scenario", "term"], sort=False).ngroup()
    words = {"scenario": "Effects", "term": "Term", "method": "Method"}
    return [
        Heading(f"Can the intervals for '{found._outcome}' be trusted?", major=True),
        Text(f"{_promise(found)} of your own design."),
        verdict,
        Picture(found.plot, "Coverage and width of each method's intervals"),
        _coverage_table(shown.iloc[np.argsort(order.to_numpy(), kind="stable")], words, found.alpha),
        Heading("Assumptions"),
        Bullets(found.assumptions),
    ]


def potential_outcomes(science: PotentialOutcomes) -> list[Block]:
    adds = science.additivity()
    kind = next((name for name in adds if adds[name]), None)
    additivity = {
        "strict": "Every unit has the same effects (strictly additive).",
        "between": "Every whole plot has the same average effects, but its units differ (between-plot additive).",
        "within": "The units of a whole plot share their effects, but whole plots differ (within-plot additive).",
        None: "Effects vary both between whole plots and inside them (not additive).",
    }[kind]
    numbers = [
        ("effect", "True effect", general),
        ("split_plot", "Variance, split-plot", general),
        ("completely_randomized", "Variance, completely randomised", general),
        ("relative_efficiency", "Relative efficiency", general),
        ("estimator_bias", "Bias of the variance estimate", general),
    ]
    frame = science.effects().merge(science.variances())
    return [
        Heading("Potential outcomes", major=True),
        Text(
            f"{science.whole_plots:,} whole plots of {science.sub_plots:,} units, under four treatments. {additivity}"
        ),
        table_of(
            frame,
            {"term": "Term"},
            numbers,
            note="Exact variances, with half of the whole plots and units at each level.",
        ),
    ]


def plan(found: Plan) -> list[Block]:
    request, table = found._request, found.table
    number = to_precision(table["std_error"])
    size = f"{found.whole_plots:,} whole plots of {found.sub_plots:,} units"
    size += f" in {found.blocks:,} blocks" if found.blocks else ""
    cost = f" It costs {found.cost:,.10g}." if found.cost else ""
    whole = fixed(0, "%", 100)
    numbers = [
        ("effect", "Effect", general),
        ("power", "Power", whole),
        ("detectable_effect", f"Detectable with {found.target_power:.0%} power", number),
        ("std_error", "Std. error", number),
        ("interval_width", f"Width of {confidence(request.alpha)} interval", number),
        ("completely_randomized_power", "Power if completely randomised", whole),
        ("df", "df", degrees),
    ]
    names = {"A": "A (whole plots)", "B": "B (sub-plots)", "A:B": "A:B (interaction)"}
    note = "Power is the chance of detecting the effect. The interaction is half the difference of differences."
    note += (
        f" Simulated with {request.draws:,} draws, so a power may be off by {request.draws**-0.5:.0%}."
        * request.simulated
    )
    return [
        Heading(f"Plan: {size}", major=True),
        Text(found.explanation + cost),
        *callouts(found.notices),
        table_of(table.replace({"term": names}), {"term": "Term"}, numbers, note=note),
        Picture(found.plot, "Power against the number of whole plots, and against the size of each"),
    ]


PAGES: dict[type, Callable[[Any], list[Block]]] = {
    Coverage: coverage,
    CoverageStudy: study,
    DesignCoverage: design_coverage,
    PotentialOutcomes: potential_outcomes,
    Plan: plan,
}
