"""What a reader must be told beside the numbers of an analysis."""

from __future__ import annotations

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._gaps import empty_cells, gaps_table
from sp_notebook.design._covariates import usable_value
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import treatment_name
from sp_notebook.design._names import names_occasions
from sp_notebook.design._units import PLOT
from sp_notebook.display import _scales
from sp_notebook.display._findings import levels_covered
from sp_notebook.display._sentences import plots_word
from sp_notebook.display._table_notices import of_table
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.text._words import confidence, counted, degrees, figure, listed, named, quoted, rounded, whole_percent

_UNRELATED = "This assumes that the loss is unrelated to the outcome."


def of_analysis(analysis: Analysis) -> tuple[Notice, ...]:
    if not analysis.method.model_based:
        of_method = [*_filled(analysis), *inestimable(analysis), *_partial_tests(analysis.neyman)]
        of_method += _too_narrow(analysis)
    else:
        of_method = [*_of_model(analysis.answer), *_unused_options(analysis)]
    return (
        *of_table(analysis),
        *analysis.changes,
        *_doubtful_data(analysis.experiment),
        *_of_design(analysis.experiment),
        *_scales.notices(analysis.experiment),
        *_blank_rows(analysis),
        *_rows_in_classical(analysis),
        *of_method,
        *_no_spread(analysis),
    )


def _doubtful_data(experiment: Experiment) -> list[Notice]:
    y, out = experiment.response.analysed, []
    for extreme in (np.nanmin(y), np.nanmax(y)):
        alike = y == extreme
        rest = y[~alike & ~np.isnan(y)]
        gap = np.abs(rest - extreme).min(initial=np.inf)
        if len(rest) >= 3 * alike.sum() and 0 < 5 * np.ptp(rest) < gap:
            rows = listed(experiment.row_names[alike], 5, int(alike.sum()))
            value = experiment.scale.back(extreme)
            out.append(
                caution(
                    f"'{_scales.outcome_label(experiment)}' is {rounded(value, '.6g')} in row {rows}, very far from "
                    "every other value. If that is a slip or a code for 'missing', correct it or leave it blank."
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


def _of_design(experiment: Experiment) -> list[Notice]:
    design, out = experiment.design, []
    if design.site:
        out.append(f"The results hold for these levels of {quoted(design.site)}, which were not randomised.")
    if design.repeated:
        out.append(
            f"{quoted(design.repeated)} was not randomised, so its effects describe these times and are not causes. "
            "The classical method takes all pairs of times as equally correlated; the randomisation-based one does not."
        )
    if design.crossed_block:
        out.append(
            f"The randomisation-based result uses only {quoted(design.block)} as blocks, so it is cautious: "
            f"differences between levels of {quoted(design.crossed_block)} count as noise. The classical "
            "method removes both."
        )
    return list(map(Notice, out))


def _blank_rows(analysis: Analysis) -> list[Notice]:
    experiment = analysis.experiment
    blank = np.isnan(experiment.response.analysed)
    if experiment.covariates:
        blank &= ~experiment.covariates.lost  # they have a caution of their own
    if not len(rows := experiment.row_names[blank]):
        return []
    said_with_the_fill = not analysis.method.model_based and experiment.layout.has_gaps
    text = f"'{experiment.outcome}' is blank in {counted(len(rows), 'row')} ({listed(rows, 12, len(rows))})."
    return [Notice(text if said_with_the_fill else f"{text} {_UNRELATED}")]


def _gaps() -> str:
    return either("result.gaps", "the sheet 'gaps' of the tables for Excel")


def _filled(analysis: Analysis) -> list[Notice]:
    experiment, layout, out = analysis.experiment, analysis.experiment.layout, []
    if not layout.has_gaps:
        return []
    if experiment.covariates:
        empty = counted(len(gaps_table(analysis)), "cell")
        lacks = usable_value(experiment.outcome, experiment.covariates)
        return [caution(f"No {lacks} in {empty} (see {_gaps()}), so the regression uses the rest. {_UNRELATED}")]
    plot, treatment, arm, block = empty_cells(experiment)
    known, plots = analysis.plain_fit.known, plots_word(experiment)
    plot, treatment = plot[known[treatment]], treatment[known[treatment]]
    if len(plot):
        cells = (
            f"({experiment.plot_name(w)}: {treatment_name(experiment.sub_factors, t % layout.subs)})"
            for w, t in zip(plot, treatment, strict=True)
        )
        out.append(
            caution(
                f"Filled {counted(len(plot), 'missing cell')} by least squares from {plots[:-1]} and treatment, "
                "and widened the intervals to allow for it.",
                f" {_UNRELATED}" + named("Filled", cells, len(plot), _gaps()),
            )
        )
    lost = [(g, b) for g, b in zip(arm, block, strict=True) if known.reshape(layout.arms, -1)[g].any()]
    if lost:
        names = (f"({experiment.block_name(b)}: {treatment_name(experiment.whole_factors, g)})" for g, b in lost)
        out.append(
            caution(
                f"Filled {counted(len(lost), f'lost {plots[:-1]}')} by least squares from block and treatment, "
                "and widened the intervals to allow for it.",
                f" {_UNRELATED}" + named("Filled", names, len(lost), _gaps()),
            )
        )
    share = (len(plot) + len(lost) * layout.subs) / ((len(layout.arm) + len(lost)) * layout.subs)
    if share > 0.2:
        out.append(
            caution(
                f"{whole_percent(share)} of the cells were filled, so the results lean on treatments and "
                f"{plots if len(plot) else 'blocks'} "
                "adding up, not on the randomisation alone. Check the roles, and compare "
                + either("result.mixed_model().", "the mixed model.")
            )
        )
    return out


def inestimable(analysis: Analysis) -> list[Notice]:
    fit, out = analysis.plain_fit, []
    if analysis.experiment.covariates and fit.has_variance.all() and analysis.neyman.effects["std_error"].isna().any():
        out.append(caution("The covariates use up all the replication of some effects, which have no interval."))
    for bad, lacks, why in (
        (~fit.known, "no estimate", "has no outcome, or none that can be linked to the other treatments"),
        (fit.known & ~fit.has_variance, "no interval", "rests on a single replicate, so its error is unknown"),
    ):
        if bad.any():
            names = (f"({treatment_name(analysis.experiment.factors, t)})" for t in np.flatnonzero(bad))
            out.append(
                caution(
                    f"An effect has {lacks} (NaN) if it uses a treatment that {why}.",
                    named("Treatments concerned", names, int(bad.sum())),
                )
            )
    return out


def _partial_tests(answer: Answer) -> list[Notice]:
    """Which levels each test covers, where that is not all of them."""
    experiment, alike = answer.experiment, dict[str, list[str]]()
    for name, term in experiment.terms.items():
        if (kept := answer.tested[term]) and (scope := levels_covered(experiment.factors, kept)):
            alike.setdefault(scope, []).append(name)
    if not alike:
        return []
    text = "".join(f" Tested {scope}: {quoted(names)}." for scope, names in alike.items())
    for axis, factor in enumerate(experiment.factors):
        if len(factor.levels) == 2 and (kept := answer.tested[(axis,)]):
            found = answer.estimates(experiment.effect_weights((axis,), kept)).columns(answer.alpha)
            estimate, low, high = (figure(found[name][0]) for name in ("estimate", "conf_low", "conf_high"))
            if found["std_error"][0] > 0:
                text += (
                    f" Over the levels that remain, the effect of '{factor.name}' "
                    f"({factor.versus(1 - factor.reference)}) is {estimate}, with a "
                    f"{confidence(answer.alpha)} interval of {low} to {high}."
                )
    if answer.variances:
        text += " But an interaction is tested wherever it can be estimated."
    return [caution("Some tests cannot use every level.", text)]


def _no_spread(analysis: Analysis) -> list[Notice]:
    experiment, effects = analysis.experiment, analysis.answer.effects
    if experiment.response.spread == 0:
        return [
            caution(
                f"'{experiment.outcome}' is constant: it is {figure(experiment.response.offset, 6)} in every row, "
                "so there is nothing to compare and no p-value. Check that this is the right column."
            )
        ]
    exact = effects["term"][effects["std_error"] == 0].unique()
    if not len(exact):
        return []
    return [
        caution(
            f"A contrast of {quoted(exact)} is exactly the same in every replicate, so its standard error is 0 "
            "and it has no p-value or interval. That is no proof of certainty: check for copied or coarsely "
            "rounded values, and use " + either("result.randomization_test().", "a randomisation test.")
        )
    ]


def _too_narrow(analysis: Analysis) -> list[Notice]:
    layout = analysis.experiment.layout
    least = analysis.least_df((axis,) for axis in range(len(layout.shape)))
    if analysis.too_narrow_with(least):
        return [
            caution(
                f"The normal interval needs many {plots_word(analysis.experiment)}, and this design has as few as "
                f"{degrees(least)} of freedom, so its intervals are too narrow. Use {setting('interval', 't')}."
            )
        ]
    return []


def _unused_options(analysis: Analysis) -> list[Notice]:
    if unused := [name for name in ("interval", "weights") if name in analysis.arguments()]:
        return [Notice(f"Only the randomisation-based tests use {quoted(unused)}; the classical method does not.")]
    return []


def _rows_in_classical(analysis: Analysis) -> list[Notice]:
    """Beside the randomisation-based result too, if the reader is being sent to the classical one."""
    if analysis.experiment.counts.max() == 1 or CLASSICAL not in (analysis.method, analysis.recommended):
        return []
    return _several_rows(analysis.experiment, analysis.fits().model.structure, belied=analysis.cells_differ < 0.01)


def _several_rows(
    experiment: Experiment, structure: Structure, way_out: str = "", belied: bool = False
) -> list[Notice]:
    """Unless told otherwise the models take each row as a unit of its own, which sub-samples are not."""
    design = experiment.design
    if experiment.counts.max() == 1 or design.units:
        return []
    if structure.names[-1] == "sampling":
        return [Notice("Rows that share a plot and a treatment are taken as sub-samples, not as replicates.")]
    way_out = way_out or f"add units={[[*design.whole_plot, *design.sub_plot_factors]]!r}"
    text = "Several rows share a whole plot and a treatment, and the ANOVA and the mixed model take each as a "
    text += "separately randomised unit. "
    if belied:
        text += "Such rows are more alike than separate units would be. "
    text += "If they are sub-samples of one sub-plot, those sub-plot tests are too optimistic"
    how = either(way_out, "average them first")
    if belied or experiment.sample_column:
        return [caution(f"{text}.", f" In that case, {how}.")]
    return [Notice(f"{text}: {how}.")]


def _of_model(answer: Answer) -> list[Notice]:
    experiment, out = answer.experiment, []
    if answer.variances and answer.method is CLASSICAL:
        cause = _scales.why_mixed(experiment).capitalize()
        text = f"{cause}, so these are the mixed model's results (REML, type III tests), without sums of squares."
        if experiment.layout.has_gaps and not np.isnan(experiment.response.analysed).any():
            text += f" {_UNRELATED}"
        out.append(Notice(text))
    zero = [name for name, variance in answer.variances.items() if variance == 0]
    if zero and [*answer.variances] != [PLOT, "sub-plot"]:
        out.append(
            caution(
                f"The variance is estimated as 0 for the {listed(zero)} units, so the model pools their error with "
                "that of smaller units and takes more degrees of freedom than the design gives. Where a conclusion "
                "is close, check it against the randomisation-based result."
            )
        )
    elif zero:
        out.append(
            caution(
                "The whole-plot variance is estimated as 0, so the model treats all rows as independent and "
                "takes many more degrees of freedom than there are whole plots. Prefer the "
                "randomisation-based result for whole-plot factors."
            )
        )
    if experiment.response.binary:
        out.append(caution("This is a linear model of a yes/no outcome, so its equal variances are only rough."))
    return out + _partial_tests(answer)


def of_mixed(answer: Answer) -> tuple[Notice, ...]:
    experiment = answer.experiment
    return (*experiment.doubts(), *_several_rows(experiment, answer.model.structure), *_of_model(answer))


def of_classical(analysis: Analysis) -> tuple[Notice, ...]:
    answer = required(analysis.classical)
    return (*_several_rows(analysis.experiment, answer.model.structure), *_of_model(answer))


def of_anova(found: AnovaTable) -> tuple[Notice, ...]:
    experiment = found.experiment
    out = [*experiment.doubts(), *_several_rows(experiment, found.structure, "use anova(sub_samples=True)")]
    out += _of_model(found.answer)
    if experiment.scale.transform:
        out.append(
            Notice(f"All the numbers here are{_scales.on_scale(experiment)}. {_scales.cv_note(experiment)}".strip())
        )
    elif found.grand_mean <= 0:
        out.append(Notice("A coefficient of variation needs a positive mean, so none is given."))
    return tuple(out)
