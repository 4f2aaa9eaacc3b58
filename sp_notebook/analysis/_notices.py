"""What a reader must be told beside the numbers of an analysis."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, caution
from sp_notebook._words import confidence, counted, degrees, figure, listed, named, quoted
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._design import describe
from sp_notebook.design._experiment import Experiment, treatment_name
from sp_notebook.design._names import names_occasions
from sp_notebook.detection._detect import reading_lines
from sp_notebook.inference._layout import Array


def notices(analysis: Analysis) -> tuple[Notice, ...]:
    return (
        *_detected(analysis),
        *analysis.changes,
        *_doubtful_data(analysis.experiment),
        *_filled(analysis),
        *inestimable(analysis),
        *_partial_tests(analysis),
        *_no_spread(analysis),
        *_few_replicates(analysis),
    )


def _detected(analysis: Analysis) -> list[Notice]:
    found, out = analysis.detection, []
    if found.status == "assumed":
        others = "".join(f"\n- {line}" for line in reading_lines(found, skip=1))
        out.append(
            caution(
                f"The design was assumed, so check it: {describe(found.candidates[0])}. {found.reasons[-1]}"
                + f"\n{'Why, and the other readings' if others else 'Why'}: {' '.join(found.reasons[:-1])}{others}"
            )
        )
    if len(found.outcomes) > 1:
        out.append(
            Notice(
                f"Took '{found.outcomes[0]}' as the outcome. Other possible outcomes: {quoted(found.outcomes[1:], 30)}."
            )
        )
    return out


def _doubtful_data(experiment: Experiment) -> list[Notice]:
    y, out = experiment.row_y, []
    for extreme in (np.nanmin(y), np.nanmax(y)):
        alike = y == extreme
        rest = y[~alike & ~np.isnan(y)]
        gap = np.abs(rest - extreme).min(initial=np.inf)
        if len(rest) >= 3 * alike.sum() and 0 < 5 * np.ptp(rest) < gap:
            rows = listed(experiment.row_names[alike], 5, int(alike.sum()))
            out.append(
                caution(
                    f"'{experiment.outcome}' is {extreme + experiment.offset:.6g} in row {rows}, very far from every "
                    "other value. If that is a slip or a code for 'missing', correct it or leave it blank."
                )
            )
    if occasions := [name for name in experiment.design.sub_plot_factors if names_occasions(name)]:
        out.append(
            Notice(
                f"If {quoted(occasions)} marks repeated measurements, it was not randomised: its effects then "
                "describe differences, not causes, and its randomisation test and the mixed model may not hold."
            )
        )
    return out


def _empty_cells(experiment: Experiment) -> tuple[Array, Array, Array, Array]:
    """The whole plot and treatment of each empty cell, then the arm and block of each lost whole plot."""
    layout = experiment.layout
    plot, sub = np.nonzero(~layout.observed)
    arm, block = np.nonzero((layout.plots == 0) & layout.by_block)
    return plot, layout.arm[plot] * layout.subs + sub, arm, block


def gaps(analysis: Analysis) -> pd.DataFrame:
    """A row for each cell without an outcome in a whole plot or block that was analysed."""
    experiment, subs = analysis.experiment, analysis.experiment.layout.subs
    plot, treatment, arm, block = _empty_cells(experiment)
    places = [experiment.plot_name(index) for index in plot]
    places += [experiment.block_name(index) for index in block for _ in range(subs)]
    treatment = np.concatenate([treatment, (arm[:, None] * subs + np.arange(subs)).ravel()])
    names = [treatment_name(experiment.factors, index) for index in treatment]
    return pd.DataFrame({"place": places, "treatment": names, "filled": analysis.fit.known[treatment]})


def _filled(analysis: Analysis) -> list[Notice]:
    experiment, layout, out = analysis.experiment, analysis.experiment.layout, []
    assumption = "This assumes that the loss is unrelated to the outcome."
    if blank := int(np.isnan(experiment.row_y).sum()):
        rows = experiment.row_names[np.isnan(experiment.row_y)]
        out.append(
            Notice(
                f"'{experiment.outcome}' is blank in {counted(blank, 'row')} ({listed(rows, 12, blank)})."
                + f" {assumption}" * (not layout.has_gaps)
            )
        )
    if not layout.has_gaps:
        return out
    plot, treatment, arm, block = _empty_cells(experiment)
    known = analysis.fit.known
    plot, treatment = plot[known[treatment]], treatment[known[treatment]]
    if len(plot):
        cells = (
            f"({experiment.plot_name(w)}: {treatment_name(experiment.sub_factors, t % layout.subs)})"
            for w, t in zip(plot, treatment, strict=True)
        )
        out.append(
            caution(
                f"Filled {counted(len(plot), 'missing cell')} by least squares from whole plot and treatment, "
                f"and widened the intervals to allow for it. {assumption}" + named("Filled", cells, len(plot))
            )
        )
    lost = [(g, b) for g, b in zip(arm, block, strict=True) if known.reshape(layout.arms, -1)[g].any()]
    if lost:
        names = (f"({experiment.block_name(b)}: {treatment_name(experiment.whole_factors, g)})" for g, b in lost)
        out.append(
            caution(
                f"Filled {counted(len(lost), 'lost whole plot')} by least squares from block and treatment, "
                f"and widened the intervals to allow for it. {assumption}" + named("Filled", names, len(lost))
            )
        )
    share = (len(plot) + len(lost) * layout.subs) / ((len(layout.arm) + len(lost)) * layout.subs)
    if share > 0.2:
        out.append(
            caution(
                f"{share:.0%} of the cells were filled, so the results lean on treatments and whole plots adding "
                "up, not on the randomisation alone. Check the roles, and compare result.mixed_model()."
            )
        )
    return out


def inestimable(analysis: Analysis) -> list[Notice]:
    fit, out = analysis.fit, []
    for bad, lacks, why in (
        (~fit.known, "no estimate", "has no outcome, or none that can be linked to the other treatments"),
        (fit.known & ~fit.judged, "no interval", "rests on a single replicate, so its error is unknown"),
    ):
        if bad.any():
            names = (f"({treatment_name(analysis.experiment.factors, t)})" for t in np.flatnonzero(bad))
            out.append(
                caution(
                    f"An effect has {lacks} (NaN) if it uses a treatment that {why}."
                    + named("Treatments concerned", names, int(bad.sum()))
                )
            )
    return out


def levels_left_out(experiment: Experiment, kept: list[Array]) -> str:
    return listed(
        f"'{factor.name}' {quoted([factor.labels[level] for level in np.flatnonzero(mask == 0)], 12)}"
        for factor, mask in zip(experiment.factors, kept, strict=True)
        if not mask.all()
    )


def _partial_tests(analysis: Analysis) -> list[Notice]:
    experiment, kept = analysis.experiment, analysis.testable
    if analysis.fit.judged.all() or not kept[0].any():
        return []
    text = f"The tests of whole terms leave out {levels_left_out(experiment, kept)}."
    for axis, factor in enumerate(experiment.factors):
        if len(factor.levels) == 2 and kept[axis].all():
            found = analysis.estimator.estimates(experiment.effect_weights((axis,), kept)).columns(analysis.alpha)
            estimate, low, high = (figure(found[name][0]) for name in ("estimate", "conf_low", "conf_high"))
            text += (
                f" Over the levels that remain, the effect of '{factor.name}' "
                f"({factor.difference(1 - factor.reference)}) is {estimate}, with a "
                f"{confidence(analysis.alpha)} interval of {low} to {high}."
            )
    return [caution(text)]


def _no_spread(analysis: Analysis) -> list[Notice]:
    experiment, effects = analysis.experiment, analysis.effects
    if experiment.spread == 0:
        return [
            caution(
                f"'{experiment.outcome}' is constant: it is {figure(experiment.offset, 6)} in every row, so there "
                "is nothing to compare and no p-value. Check that this is the right column."
            )
        ]
    exact = effects["term"][effects["std_error"] == 0].unique()
    if not len(exact):
        return []
    return [
        caution(
            f"A contrast of {quoted(exact)} is exactly the same in every replicate, so its standard error is 0 "
            "and it has no p-value. An interval of no width is no proof of certainty: check for copied or "
            "coarsely rounded values, and use result.randomization_test()."
        )
    ]


def _few_replicates(analysis: Analysis) -> list[Notice]:
    layout = analysis.experiment.layout
    least = analysis.least_df((axis,) for axis in range(len(layout.shape)))
    if analysis.too_narrow_with(least):
        return [
            caution(
                "The normal interval needs many whole plots, and this design has as few as "
                f"{degrees(least)} of freedom, so its intervals are too narrow. Use interval='t'."
            )
        ]
    if layout.by_block and layout.blocks <= 10:
        return [
            Notice(
                f"The {layout.blocks} blocks are the replicates, which leaves at most "
                f"{counted(layout.blocks - 1, 'degree')} of freedom. A mixed model has more, by assuming that "
                "effects are the same in every block: result.compare_methods() shows both."
            )
        ]
    return []
