"""What a reader must be told beside the numbers of an analysis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from sp_notebook._audience import either, reader
from sp_notebook._code import setting
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._compliers import compliers
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._gaps import empty_cells, gaps_table
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.design._covariates import usable_value
from sp_notebook.design._design import has_one_stage
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import treatment_name
from sp_notebook.design._names import names_occasions
from sp_notebook.design._units import BLOCK, INCOMPLETE_BLOCK, PLOT, SAMPLING, SITE, SUB_PLOT
from sp_notebook.display import _family_words, _model_notices, _scales
from sp_notebook.display._block_notices import of_blocks
from sp_notebook.display._findings import levels_covered
from sp_notebook.display._sentences import plots_word
from sp_notebook.display._spillovers import weak_uptake
from sp_notebook.display._strata import strata_of
from sp_notebook.display._table_notices import of_table
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import confidence, counted, degrees, figure, named, quoted

_UNRELATED = Message("notice.unrelated")


def of_analysis(analysis: Analysis) -> tuple[Notice, ...]:
    if not analysis.method.model_based:
        of_method = [*_filled(analysis), *inestimable(analysis), *_partial_tests(analysis.neyman)]
        of_method += _too_narrow(analysis)
    else:
        of_method = [*_of_model(analysis.answer), *_unused_options(analysis)]
    return (
        *of_table(analysis),
        *analysis.changes,
        *of_blocks(analysis),
        *_doubtful_data(analysis.experiment),
        *_of_design(analysis.experiment),
        *_model_notices.of_options(analysis),
        *_scales.notices(analysis.experiment),
        *_family_words.notices(analysis.answer),
        *_blank_rows(analysis),
        *_rows_in_classical(analysis),
        *of_method,
        *_no_spread(analysis),
        *_of_uptake(analysis),
    )


def _of_uptake(analysis: Analysis) -> list[Notice]:
    column = analysis.experiment.options.uptake
    return weak_uptake(compliers(analysis, column)) if column else []


def _doubtful_data(experiment: Experiment) -> list[Notice]:
    y, out = experiment.response.analysed, list[Notice]()
    for extreme in (np.nanmin(y), np.nanmax(y)):
        alike = y == extreme
        rest = y[~alike & ~np.isnan(y)]
        gap = np.abs(rest - extreme).min(initial=np.inf)
        if len(rest) >= 3 * alike.sum() and 0 < 5 * np.ptp(rest) < gap:
            rows = at_most(map(str, experiment.row_names[alike]), 5, int(alike.sum()))
            trait, value = _scales.outcome_label(experiment), float(experiment.response.shown[alike][0])
            out.append(noted(Message("notice.far_value", trait=trait, value=value, rows=rows), serious=True))
    if occasions := [name for name in experiment.design.sub_plot_factors if names_occasions(name)]:
        out.append(noted(Message("notice.occasions", factors=occasions)))
    return out


def _of_design(experiment: Experiment) -> Iterator[Notice]:
    design = experiment.as_run
    if experiment.design.site:
        yield noted(Message("notice.sites", factors=design.site))
    if design.repeated:
        yield noted(
            Message("errors.repeated" if experiment.options.correlation else "notice.repeated", factors=design.repeated)
        )
    if experiment.design.crossed_block:
        yield noted(Message("notice.crossed_blocks", rows=design.block, columns=design.crossed_block))


def _blank_rows(analysis: Analysis) -> list[Notice]:
    experiment = analysis.experiment
    blank = np.isnan(experiment.response.analysed)
    if experiment.covariates:
        blank &= ~experiment.covariates.lost  # they have a caution of their own
    if not len(rows := experiment.row_names[blank]):
        return []
    said_with_the_fill = not analysis.method.model_based and experiment.has_gaps
    named_rows = at_most(map(str, rows), 12, len(rows))
    blank_rows = Message("notice.blank", trait=experiment.outcome, count=len(rows), rows=named_rows)
    return [noted(blank_rows, None if said_with_the_fill else _UNRELATED)]


def _gaps() -> str | Message:
    return Message("notice.gaps_sheet") if reader() == "form" else "result.gaps"


def _filling(sentence: Message, names: Iterable[str], count: int) -> Notice:
    """The caution that some gaps were filled, with the first few of them."""
    which = Message(
        "notice.filled_first" if count > 4 else "notice.filled", names=at_most(names, 4, count), where=_gaps()
    )
    return noted(sentence, serious=True, details=[_UNRELATED, which])


def _filled(analysis: Analysis) -> list[Notice]:
    experiment, layout, out = analysis.experiment, analysis.experiment.layout, []
    if not experiment.has_gaps:
        return []
    if experiment.covariates:
        empty = counted(len(gaps_table(analysis)), "cell")
        lacks = usable_value(experiment.outcome, experiment.covariates)
        return [caution(f"No {lacks} in {empty} (see {_gaps()}), so the regression uses the rest. {_UNRELATED}")]
    plot, treatment, arm, block = empty_cells(experiment)
    known, unit = analysis.plain_fit.known, "words.plot" if has_one_stage(experiment.design) else "words.whole_plot"
    plot, treatment = plot[known[treatment]], treatment[known[treatment]]
    if len(plot):
        cells = (
            f"({experiment.plot_name(w)}: {treatment_name(experiment.sub_factors, t % layout.subs)})"
            for w, t in zip(plot, treatment, strict=True)
        )
        out.append(
            _filling(Message("notice.filled_cells", count=len(plot), plot=Message(unit, count=1)), cells, len(plot))
        )
    lost = [(g, b) for g, b in zip(arm, block, strict=True) if known.reshape(layout.arms, -1)[g].any()]
    if lost:
        names = (f"({experiment.block_name(b)}: {treatment_name(experiment.whole_factors, g)})" for g, b in lost)
        plots = Message(unit, count=len(lost))
        key = "sites.filled" if experiment.options.random_sites else "notice.filled_plots"
        out.append(_filling(Message(key, count=len(lost), plots=plots), names, len(lost)))
    share = (len(plot) + len(lost) * layout.subs) / ((len(layout.arm) + len(lost)) * layout.subs)
    if share > 0.2:
        groups = Message(unit, count=2) if len(plot) else Message("notice.blocks")
        model = either("result.mixed_model()", Message("notice.mixed_model"))
        out.append(noted(Message("notice.much_filled", share=share, groups=groups, model=model), serious=True))
    return out


def inestimable(analysis: Analysis) -> list[Notice]:
    fit, out = analysis.plain_fit, []
    effects = analysis.neyman.effects
    lacking = effects["std_error"].isna() & ~effects["term"].isin(analysis.neyman.sparse_terms)
    if analysis.experiment.covariates and fit.has_variance.all() and lacking.any():
        out.append(caution("The covariates use up all the replication of some effects, which have no interval."))
    for bad, lacks, why in (
        (
            ~fit.known & ~analysis.experiment.impossible,
            "no estimate",
            "has no outcome, or none that can be linked to the other treatments",
        ),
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
    if experiment.impossible.any() and (answer.fit.usable | experiment.impossible).all():
        names = [f"({treatment_name(experiment.factors, at)})" for at in np.flatnonzero(experiment.impossible)]
        return [noted(Message("spillover.impossible", treatments=at_most(names, 4)))]
    text = "".join(f" Tested {scope}: {quoted(names)}." for scope, names in alike.items())
    for axis, factor in enumerate(experiment.factors):
        if len(factor.levels) == 2 and (kept := answer.tested[(axis,)]):
            found = answer.estimates(experiment.effect_weights((axis,), kept)).columns(answer.alpha)
            estimate, low, high = (figure(found[name][0]) for name in ("estimate", "conf_low", "conf_high"))
            if found["std_error"][0] > 0:
                text += (
                    f" Over the levels that remain, the effect of '{factor.name}' "
                    f"({factor.versus(1 - factor.reference)}) is {estimate}{_scales.on_scale(experiment)}, with a "
                    f"{confidence(answer.alpha)} interval of {low} to {high}."
                )
    if answer.variances:
        text += " But an interaction is tested wherever it can be estimated."
    return [caution("Some tests cannot use every level.", text)]


def _no_spread(analysis: Analysis) -> list[Notice]:
    experiment, effects = analysis.experiment, reported_effects(analysis.answer)
    if experiment.response.spread == 0:
        value = figure(np.nanmax(experiment.response.shown), 6)
        return [
            caution(
                f"'{experiment.outcome}' is constant: it is {value} in every row, "
                "so there is nothing to compare and no p-value. Check that this is the right column."
            )
        ]
    exact = effects.iloc[:, 0][effects["std_error"] == 0].unique()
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
    experiment: Experiment, structure: Structure, way_out: Message | None = None, belied: bool = False
) -> list[Notice]:
    """Unless told otherwise the models take each row as a unit of its own, which sub-samples are not."""
    design = experiment.design
    if experiment.counts.max() == 1 or design.units or structure.counts.sum() < experiment.counts.sum():
        return []
    if structure.names[-1] == SAMPLING:
        return [noted(Message("notice.sub_samples"))]
    if experiment.has_treated_shares:  # a share can only be drawn from rows that are units
        return []
    way_out = way_out or Message("notice.add", code=f"units={[[*design.whole_plot, *design.sub_plot_factors]]!r}")
    how = Message("notice.in_that_case", how=either(way_out, Message("notice.average_first")))
    found = [Message("notice.several_rows"), Message("notice.rows_alike") if belied else None]
    return [
        noted(*found, Message("notice.optimistic"), serious=belied or bool(experiment.sample_column), details=[how])
    ]


def _zero_variances(answer: Answer) -> Iterator[Notice]:
    experiment, structure = answer.experiment, answer.model.structure
    zero = [key for key, variance in answer.variances.items() if variance == 0]
    if zero and (experiment.options.random_sites or experiment.design.incomplete_block):
        tested = {structure.names[structure.stratum(term)] for term in experiment.terms.values()}
        if idle := [key for key in zero if key in (SITE, BLOCK, INCOMPLETE_BLOCK) and key not in tested]:
            yield noted(Message("lattice.zero", strata=strata_of(experiment, idle)))
        zero = [key for key in zero if key not in idle]
    if zero:
        key = "notice.zero_variance" if [*answer.variances] == [PLOT, SUB_PLOT] else "notice.zero_variances"
        yield noted(Message(key, strata=strata_of(experiment, zero)), serious=True)


def _of_model(answer: Answer) -> list[Notice]:
    experiment = answer.experiment
    if experiment.scale.family:  # whose degrees of freedom are the design's, whatever the variances
        return _partial_tests(answer)
    out: list[Notice] = []
    if answer.variances and answer.method is CLASSICAL:
        unsaid = experiment.has_gaps and not np.isnan(experiment.response.analysed).any()
        out.append(noted(Message("notice.mixed", why=_scales.why_mixed(experiment)), _UNRELATED if unsaid else None))
    out += [*_zero_variances(answer), *_model_notices.of_fit(answer)]
    if experiment.response.binary:
        out.append(noted(Message("notice.binary"), serious=True))
    return out + _partial_tests(answer)


def of_mixed(answer: Answer) -> tuple[Notice, ...]:
    experiment = answer.experiment
    rows = _several_rows(experiment, answer.model.structure)
    return (*experiment.doubts(), *rows, *_family_words.notices(answer), *_of_model(answer))


def of_classical(analysis: Analysis) -> tuple[Notice, ...]:
    answer = required(analysis.classical)
    return (*_several_rows(analysis.experiment, answer.model.structure), *_of_model(answer))


def of_anova(found: AnovaTable) -> tuple[Notice, ...]:
    experiment = found.experiment
    out = [
        *experiment.doubts(),
        *_several_rows(experiment, found.structure, Message("notice.use", code="anova(sub_samples=True)")),
    ]
    out += _of_model(found.answer)
    if experiment.scale.family:
        out += [
            *_family_words.notices(found.answer),
            Notice(f"Critical differences are{_scales.on_scale(experiment)}."),
        ]
    elif experiment.scale.transform:
        out.append(
            Notice(f"All the numbers here are{_scales.on_scale(experiment)}. {_scales.cv_note(experiment)}".strip())
        )
    elif found.grand_mean <= 0:
        out.append(Notice("A coefficient of variation needs a positive mean, so none is given."))
    return tuple(out)
