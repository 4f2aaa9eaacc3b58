"""Each diagnostic check: a verdict, what was found, and what to do about it.

The thresholds for warnings are checked against simulated coverage by benchmarks/interval_coverage.py.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from sp_notebook._words import counted, degrees, figure, listed, p_phrase, quoted
from sp_notebook.analysis._evidence import Evidence
from sp_notebook.design._experiment import treatment_name
from sp_notebook.inference._layout import Array, ratio

Finding = tuple[str, str, str]  # verdict, finding, advice

_FEW_DF = 4.5
_FEW_PLOTS = 6
_FEW_EVENTS = 10
_NOTHING = "Nothing to do."
_CHECK_COVERAGE = (
    "See result.coverage() for what this does to the intervals, and confirm with result.randomization_test()."
)


def findings(evidence: Evidence) -> Iterator[tuple[str, ...]]:
    checks = {
        "Replication": _replication,
        "Balance": _balance,
        "Degrees of freedom": _degrees_of_freedom,
        "Variation": _variation,
        "Efficiency": _efficiency,
        "Additivity": _additivity,
        "Equal spread": _spread,
        **({"Rare outcome": _rare} if evidence.experiment.binary else {"Outliers": _outliers, "Skew": _skew}),
        "Influence": _influence,
    }
    for name, check in checks.items():
        yield name, *check(evidence)
    yield (
        "What data cannot show",
        "note",
        "No table can show that treatments were really randomised, that units did not affect one another, that "
        "values are missing by chance, or how one unit would have responded to another treatment.",
        "Check these against the records of how the experiment was run.",
    )


def _span(values: Array) -> str:
    low, high = int(values.min()), int(values.max())
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _replication(evidence: Evidence) -> Finding:
    layout = evidence.layout
    plots = layout.plots.sum(1)
    text = f"{counted(len(layout.arm), 'whole plot')}, {_span(plots)} for each whole-plot treatment"
    text += f", in {layout.blocks:,} blocks." if layout.blocks > 1 else "."
    if not layout.by_block and plots.min() < _FEW_PLOTS and plots.max() >= 1.5 * plots.min():
        text += (
            " If the smallest arm is also the most variable the intervals are too narrow, and so few whole plots "
            "cannot show whether it is."
        )
        return "warning", text, _CHECK_COVERAGE
    if plots.min() < 3:
        return (
            "note",
            text + " That is the least that gives an interval.",
            "Next time, add whole plots before units.",
        )
    return "ok", text, _NOTHING


def _balance(evidence: Evidence) -> Finding:
    experiment, layout = evidence.experiment, evidence.layout
    text = f"Each whole plot has {_span(evidence.plot_sizes)} outcomes."
    empty = int((~layout.observed).sum() + layout.by_block * (layout.plots == 0).sum() * layout.subs)
    if empty:
        text += f" {counted(empty, 'cell')} of a whole plot and a treatment {'has' if empty == 1 else 'have'} none."
    sizes = experiment.sizes
    effective = sizes.sum() ** 2 / (sizes**2).sum()
    if effective < 0.8 * len(sizes):
        text += f" The large ones dominate: the {len(sizes):,} weigh as much as {figure(effective, 2)} of equal size."
        few = effective / layout.arms < 25
        return (
            "warning" if few else "note",
            text,
            "Compare weights='plots', which counts each whole plot equally.",
        )
    if empty:
        many = empty > 0.2 * layout.observed.size
        return (
            "warning" if many else "note",
            text,
            "Find out why. A loss caused by a treatment biases its effect.",
        )
    return "ok", text, _NOTHING


def _degrees_of_freedom(evidence: Evidence) -> Finding:
    least = evidence.analysis.least_df(evidence.experiment.terms.values())
    if np.isinf(least):
        return (
            "warning",
            "No effect of the table has an interval.",
            "Leave out the levels with too few outcomes.",
        )
    text = f"The least well supported interval has {degrees(least)} of freedom."
    if evidence.analysis.too_narrow_with(least):
        return "warning", text + " That is too few for the normal interval.", "Use interval='t'."
    if least < _FEW_DF:
        text += " With so few the intervals are wide, and right only if whole plots vary in a bell-shaped way."
        return "warning", text, "Read a large p-value as 'not known'. " + _CHECK_COVERAGE
    return (
        ("note", text, "Compare result.mixed_model(), which has more by assuming more.")
        if least < 10
        else ("ok", text, _NOTHING)
    )


def _variation(evidence: Evidence) -> Finding:
    between, within = evidence.variances
    if np.isnan(between):
        text = "The variation between and inside whole plots cannot be told apart: too little is left over."
        return "warning", text, "Check the outcome for copied or constant values."
    text = (
        f"The variance is {figure(between)} between whole plots and {figure(within)} inside them, a ratio of "
        f"{figure(between / within, 2)}. The design effect is {figure(evidence.design_effect, 2)}: for "
        f"whole-plot factors, the {evidence.plot_sizes.sum():,} rows are worth about "
        f"{evidence.plot_sizes.sum() / evidence.design_effect:,.0f} independent ones."
    )
    return "ok", text, "The intervals allow for this. Do not analyse the rows as if they were independent."


def _efficiency(evidence: Evidence) -> Finding:
    whole, sub = evidence.efficiencies
    if np.isnan(whole):
        return "note", "It cannot be estimated without the two variances.", _NOTHING
    design = evidence.experiment.design
    text = (
        f"Against randomising every unit separately, this design is an estimated {whole:.0%} as efficient for "
        f"{quoted(design.whole_plot_factors)}, and {sub:.0%} for {quoted(design.sub_plot_factors)} and its "
        "interactions. The estimate assumes constant effects."
    )
    return "ok", text, "To size the next experiment, use sp.plan(pilot=result)."


def _additivity(evidence: Evidence) -> Finding:
    layout, experiment, parts = evidence.layout, evidence.experiment, evidence.analysis.residuals
    name, values = evidence.plot_effects
    seen = ~np.isnan(values)
    arm = layout.arm[seen]
    centres = ratio(np.bincount(arm, values[seen]), np.bincount(arm))
    spread = np.sqrt(ratio(((values[seen] - centres[arm]) ** 2).sum(), len(arm) - len(set(arm))))
    text = f"Among whole plots treated alike, the effect of {name} has a standard deviation of {figure(float(spread))}."
    spare, inside = int(experiment.counts.sum() - layout.observed.sum()), experiment.cells.squares.sum()
    advice = "The intervals hold either way: effects that vary only make them cautious."
    if not (spare and inside > 0 and parts.cell_df):
        return (
            "note",
            text + " These data cannot tell effects that vary from the noise of single units.",
            advice,
        )
    value = (experiment.counts * parts.cell**2).sum() / parts.cell_df / (inside / spare)
    p = float(special.fdtrc(parts.cell_df, spare, value))
    if p < 0.05:
        cause = (
            "sub-plots differ more than their sub-samples"
            if experiment.sample_column
            else "effects vary between whole plots"
        )
        text += f" That is more than the noise of single rows explains ({p_phrase(p)}), so {cause}."
        return "note", text, "Trust these intervals over the mixed model's, which assume otherwise."
    return "ok", text + f" The noise of single units could explain that ({p_phrase(p)}).", advice


def _bartlett(squares: Array, df: Array) -> tuple[float, Array]:
    """The p-value for equal variances, and the standard deviations (NaN without degrees of freedom)."""
    variance = ratio(squares, df, np.nan)
    usable = (df >= 1) & (squares > 0)
    if usable.sum() < 2:
        return 1.0, np.sqrt(variance)
    df, groups = df[usable], usable.sum()
    value = df.sum() * np.log(squares[usable].sum() / df.sum()) - df @ np.log(variance[usable])
    value /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (groups - 1))
    return float(special.chdtrc(groups - 1, max(value, 0))), np.where(usable, np.sqrt(variance), np.nan)


def _spread(evidence: Evidence) -> Finding:
    layout, experiment = evidence.layout, evidence.experiment
    arm = layout.arm[experiment.units[1] // layout.subs]
    plots = layout.plots.sum(1)
    cells = np.bincount(arm, minlength=layout.arms) - plots - layout.subs + 1
    for what, group, residuals, df in (
        ("Whole plots", layout.arm, evidence.scaled_plot_residuals, plots - 1),
        ("Units", arm, evidence.unit_residuals[1], cells),
    ):
        p, spreads = _bartlett(np.bincount(group, residuals**2, layout.arms), df)
        if p < 0.02 and (times := np.nanmax(spreads) / np.nanmin(spreads)) > 2:
            most, least = (
                treatment_name(experiment.whole_factors, int(f(spreads))) for f in (np.nanargmax, np.nanargmin)
            )
            text = f"{what} vary {figure(times, 2)} times as much under {most} as under {least}."
            advice = "Prefer these intervals to the ANOVA or the mixed model, which pool the spreads. "
            return (
                "warning",
                text,
                advice + "With few whole plots they too can be narrow: see result.coverage().",
            )
    return "ok", "No clear difference in spread between the whole-plot treatments.", _NOTHING


def _outlying(residuals: Array, df: int) -> Array:
    """Positions whose externally studentised residual passes a Bonferroni test at 5%, the worst first."""
    total = (residuals**2).sum()
    if df < 3 or total == 0:
        return np.empty(0, int)
    own = np.minimum(residuals**2 * len(residuals) / df, total)
    value = ratio(own * (df - 1), total - own, np.inf)
    found = np.flatnonzero(value > special.stdtrit(df - 1, 0.025 / len(residuals)) ** 2)
    return found[np.argsort(-np.abs(residuals[found]), kind="stable")]


def _outliers(evidence: Evidence) -> Finding:
    experiment, parts = evidence.experiment, evidence.analysis.residuals
    rows, _, y = experiment.units
    units = _outlying(evidence.unit_residuals[1], parts.cell_df + len(rows) - int(evidence.layout.observed.sum()))
    plots = _outlying(evidence.scaled_plot_residuals, parts.plot_df)
    found = []
    if len(units):
        names = (f"row {experiment.row_names[rows[i]]} ({y[i] + experiment.offset:.6g})" for i in units)
        found.append(f"Far from the rest of their whole plot: {listed(names, 5, len(units))}.")
    if len(plots):
        names = (f"({experiment.plot_name(plot)})" for plot in plots)
        found.append(f"Whole plots far from others treated alike: {listed(names, 5, len(plots))}.")
    if not found:
        return "ok", "No row or whole plot stands out more than chance would explain.", _NOTHING
    return (
        "warning",
        " ".join(found),
        "Check these against the records. Remove a value only if it is a known mistake.",
    )


def _skewness(values: Array) -> float:
    scaled = ratio(values, np.sqrt(np.mean(values**2)))
    return round(float(np.mean(scaled**3)), 1) + 0.0


def _skew(evidence: Evidence) -> Finding:
    plots, units = evidence.scaled_plot_residuals, evidence.unit_residuals[1]
    text = (
        f"The residuals have a skewness of {_skewness(plots):.1f} between whole plots and {_skewness(units):.1f} "
        "inside them."
    )
    skewed = any(abs(_skewness(values)) > max(0.7, 2 * np.sqrt(6 / (len(values) + 6))) for values in (plots, units))
    if not skewed:
        return "ok", text, _NOTHING
    if evidence.layout.plots.sum(1).min() >= 100:
        return "note", text + " With this many whole plots that matters little.", _NOTHING
    advice = "If effects multiply rather than add, analyse the logarithm. " + _CHECK_COVERAGE
    return "warning", text + " A long tail makes intervals miss more often than they promise.", advice


def _rare(evidence: Evidence) -> Finding:
    experiment, layout = evidence.experiment, evidence.layout
    units = layout.arm_totals(experiment.counts).ravel()
    ones = np.rint(layout.arm_totals(experiment.counts * (experiment.means + experiment.offset)).ravel())
    fewer = np.minimum(ones, units - ones)
    worst = int(fewer.argmin())
    text = (
        f"The rarest answer is seen {counted(int(fewer[worst]), 'time')} in {units[worst]:,} rows, under "
        f"{treatment_name(experiment.factors, worst)}."
    )
    if fewer[worst] < _FEW_EVENTS:
        return (
            "warning",
            text + " With so few, an interval can be too narrow or pass 0 or 1.",
            _CHECK_COVERAGE,
        )
    return "ok", text, _NOTHING


def _influence(evidence: Evidence) -> Finding:
    table = evidence.influence
    worst = table.iloc[int(table["change_in_std_errors"].abs().argmax())]
    moved = abs(worst["change_in_std_errors"])
    if moved == 0:
        return "ok", "Leaving out any one whole plot moves no effect.", _NOTHING
    text = (
        f"Leaving out ({worst['left_out']}) matters most: it moves '{worst['term']}' ({worst['contrast']}) by "
        f"{figure(worst['change'])}, which is {moved:.1f} standard errors."
    )
    if moved > 0.8:
        return (
            "note",
            text,
            "With few replicates that is usual. Check that whole plot's records before concluding.",
        )
    return "ok", text, _NOTHING
