"""What a reader must be told of missing outcomes: what was filled, and what cannot be estimated or tested."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sp_notebook._audience import either, reader
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._gaps import empty_cells, gaps_table
from sp_notebook.design._covariates import usable_value
from sp_notebook.design._design import has_one_stage
from sp_notebook.design._grid import treatment_name
from sp_notebook.display.words._levels import levels_covered, treatments_named
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

UNRELATED = Message("notice.unrelated")
_MOST_TRAITS = 30  # in one sentence


def blank_rows(analyses: Sequence[Analysis]) -> list[WordedNotice]:
    """One notice of the rows in which these traits are blank. Traits that lack the same rows share a sentence."""
    traits_lacking: dict[tuple[str, ...], list[str]] = {}
    assumption = None
    for analysis in analyses:
        experiment = analysis.experiment
        blank = np.isnan(experiment.response.analysed)
        if experiment.covariates:
            blank &= ~experiment.covariates.lost  # they have a caution of their own
        if rows := tuple(map(str, experiment.row_names[blank])):
            traits_lacking.setdefault(rows, []).append(experiment.outcome)
            if analysis.method.model_based or not experiment.has_gaps:  # or else it is said with what was filled
                assumption = UNRELATED
    sentences = [
        Message("notice.blank", traits=at_most(traits, _MOST_TRAITS), count=len(rows), rows=at_most(rows, 12))
        for rows, traits in traits_lacking.items()
    ]
    return [noted(*sentences, assumption)] if sentences else []


def _gaps() -> str | Message:
    return Message("notice.gaps_sheet") if reader() == "form" else "result.gaps"


def _filling(sentence: Message, names: Iterable[str], count: int) -> WordedNotice:
    """The caution that some gaps were filled, with the first few of them."""
    which = Message(
        "notice.filled_first" if count > 4 else "notice.filled", names=at_most(names, 4, count), where=_gaps()
    )
    return noted(sentence, serious=True, details=[UNRELATED, which])


def filled(analysis: Analysis) -> list[WordedNotice]:
    """What the randomisation-based method did about cells and plots that have no outcome."""
    experiment, layout, out = analysis.experiment, analysis.experiment.layout, []
    if not experiment.has_gaps:
        return []
    if experiment.covariates:
        value, count = usable_value(experiment.outcome, experiment.covariates), len(gaps_table(analysis))
        return [
            noted(Message("gap_notice.regression", value=value, count=count, where=_gaps()), UNRELATED, serious=True)
        ]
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
        advice = Message("notice.check_roles")
        if not (analysis.fits().quick and isinstance(analysis.mixed, Refusal)):
            model = either("result.mixed_model()", Message("notice.mixed_model"))
            advice = Message("notice.check_and_compare", model=model)
        out.append(noted(Message("notice.much_filled", share=share, groups=groups), advice, serious=True))
    return out


def inestimable(analysis: Analysis) -> Iterator[WordedNotice]:
    """Why the randomisation-based method gives some effects no estimate, or no interval."""
    experiment, fit, effects = analysis.experiment, analysis.plain_fit, analysis.neyman.effects
    lacking = effects["std_error"].isna() & ~effects["term"].isin(analysis.neyman.sparse_terms)
    if experiment.covariates and fit.has_variance.all() and lacking.any():
        yield noted(Message("gap_notice.used_up"), serious=True)
    for key, concerned in (
        ("gap_notice.no_estimate", ~fit.known & ~experiment.impossible),
        ("gap_notice.no_interval", fit.known & ~fit.has_variance),
    ):
        if concerned.any():
            which = Message("gap_notice.concerned", treatments=treatments_named(experiment, concerned))
            yield noted(Message(key), serious=True, details=[which])


def partial_tests(answer: Answer) -> list[WordedNotice]:
    """Which levels each test covers, where that is not all of them."""
    experiment, terms_covering = answer.experiment, dict[Message, list[str]]()
    for name, term in experiment.terms.items():
        if (kept := answer.tested[term]) and (scope := levels_covered(experiment.factors, kept)):
            terms_covering.setdefault(scope, []).append(name)
    if not terms_covering:
        return []
    if experiment.impossible.any() and (answer.fit.usable | experiment.impossible).all():
        return [noted(Message("spillover.impossible", treatments=treatments_named(experiment, experiment.impossible)))]
    details = [
        Message("gap_notice.tested", scope=scope, terms=at_most(own, 8)) for scope, own in terms_covering.items()
    ]
    details += _effects_over_the_rest(answer)
    if answer.variances:
        details.append(Message("gap_notice.interactions"))
    return [noted(Message("gap_notice.partial"), serious=True, details=details)]


def _effects_over_the_rest(answer: Answer) -> Iterator[Message]:
    """The effect of each factor with two levels, over those levels of the others that its test covers."""
    experiment = answer.experiment
    for axis, factor in enumerate(experiment.factors):
        if len(factor.levels) != 2 or not (kept := answer.tested[(axis,)]):
            continue
        found = answer.estimates(experiment.effect_weights((axis,), kept)).columns(answer.alpha)
        estimate, low, high = (found[name][0] for name in ("estimate", "conf_low", "conf_high"))
        if scale := experiment.scale.tested_on:
            estimate = Message("gap_notice.on_scale", value=estimate, scale=Message(f"scale.{scale}"))
        if found["std_error"][0] > 0:
            yield Message(
                "gap_notice.effect_over_rest",
                factor=factor.name,
                versus=factor.versus(1 - factor.reference),
                estimate=estimate,
                level=1 - answer.alpha,
                low=low,
                high=high,
            )
