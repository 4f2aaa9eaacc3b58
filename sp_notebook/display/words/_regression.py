"""A regression in words: what was fitted, and what its runs can show."""

from __future__ import annotations

import numpy as np

from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.display._records import script
from sp_notebook.model._runs import WHOLE_PLOT, Setting
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, at_most
from sp_notebook.text._words import counted, degrees, listed, quoted, rounded

NO_ALIASES = "No term that was left out is aliased with a term of the model."
FEW_DF = 3


def title(fitted: RegressionAnalysis) -> str:
    """The heading of a regression's page."""
    return f"Regression of '{fitted.response.name}'"


def design_sentence(fitted: RegressionAnalysis) -> str:
    """The runs, their whole plots and blocks, and which factors stayed fixed in which units."""
    runs, roles = fitted.runs, fitted.roles
    blocks = f" in {runs.blocks:,} blocks ({quoted(roles.block)})" if runs.blocks > 1 else ""
    if not runs.units:
        return f"{counted(len(runs), 'run')}{blocks}, with {quoted(runs.settings, 20)} set afresh for each."
    groups = [
        f"{unit.max() + 1:,} " + (f"whole plots ({quoted(roles.whole_plot)})" if name == WHOLE_PLOT else f"of {name}")
        for name, unit in zip(runs.strata, runs.units, strict=False)
    ]
    stages = [[name for name in runs.settings if runs.stage[name] == at] for at in range(len(runs.strata))]
    told = [
        f"{quoted(names, 20)} " + (f"stayed fixed in each {name}" if at < len(runs.units) else "varied inside")
        for at, (name, names) in enumerate(zip(runs.strata, stages, strict=True))
        if names
    ]
    return f"{counted(len(runs), 'run')} in {listed(groups)}{blocks}. {'; '.join(told)}."


def errors_left(fitted: RegressionAnalysis) -> str:
    """What the terms leave to test them against, which does not depend on the outcome."""
    spent = {"Lenth": "none, so Lenth's method is used", "nothing": "none, so their terms cannot be tested"}
    parts = (
        f"{plural(row.stratum)}, {spent.get(row.error_from) or degrees(row.error_df) + ' of freedom'}"
        for row in fitted.strata.itertuples()
    )
    return f"Left for error: {'; '.join(parts)}."


def plural(stratum: str) -> str:
    """A stratum's units, such as 'whole plots'. One that is named after the user's columns keeps that name."""
    return f"{stratum}s" if stratum in ("whole plot", "sub-plot", "run") else stratum


def with_rivals(fitted: RegressionAnalysis, name: str) -> str:
    """A term's name never stands alone for an estimate that is as much another's."""
    return " = ".join(filter(None, [name, fitted.rivals.get(name)]))


def setting_text(setting: Setting, value: float) -> str:
    """A factor's level at a value of the model, to about a thousandth of its range if no run had it."""
    level = setting.level_at(value)
    if level in setting.factor.levels:
        return label(level) if setting.numbers is None else label(level).replace("-", "−")
    decimals = max(0, 2 - int(np.floor(np.log10(setting.half_range * 2) - 1e-9)))
    return rounded(level, f".{decimals}f").replace("-", "−")


def tie(fitted: RegressionAnalysis) -> Message:
    """A clause on the factors that cannot change alone, as those of a mixture cannot."""
    names = fitted.region.ties.names
    sums = sum(fitted.region.blended(fitted.runs.points, ())[name] for name in names)
    if np.ptp(sums) <= 1e-3 * np.abs(sums).max():
        return Message("regression_notice.add_to", factors=at_most(names, 8), total=np.median(sums))
    return Message("regression_notice.tied", factors=at_most(names, 8))


def about_extremes(fitted: RegressionAnalysis) -> str:
    """What to bear in mind of the settings with the highest and lowest predictions."""
    remote = [goal for goal, point in fitted.extremes.items() if fitted.extrapolated(point)[0]]
    note = (
        "The search keeps to the region tried. Every term of the model counts, active or not, and the best of many "
        "settings tends to be overrated: confirm it with a new run."
    )
    if fitted.region.ties.names:
        note += f" {tie(fitted)}, as here."
    if remote:
        note += f" The {listed(remote)} lies far from every combination that was run."
    if fitted.extremes_may_be_excluded:
        note += " A run sheet does not record exclusions, so if the design had any, check these settings against them."
    if fitted.rivals:
        note += f" All this may be wrong if an effect credited to {quoted(fitted.rivals)} belongs to its alias."
    return note


def code(fitted: RegressionAnalysis, magic: bool = False) -> str:
    """What repeats the regression."""
    return script(fitted.table, "regress", fitted.arguments(), "model", magic)
