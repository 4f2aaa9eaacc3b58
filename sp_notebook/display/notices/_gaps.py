"""What a reader must be told of missing outcomes: what was filled, and what cannot be estimated or tested."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sp_notebook._audience import either, reader
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._gaps import empty_cells, gaps_table
from sp_notebook.design._covariates import usable_value
from sp_notebook.design._design import has_one_stage
from sp_notebook.design._grid import treatment_name
from sp_notebook.display.words import _scales
from sp_notebook.display.words._levels import levels_covered
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import confidence, counted, figure, named, quoted

_UNRELATED = Message("notice.unrelated")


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
