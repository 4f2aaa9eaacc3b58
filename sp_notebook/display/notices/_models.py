"""What a reader must be told of a model: its units and variances, random sites, and the form of its errors."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._error_forms import group_variances, least_group_df, nearest_correlation
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._options import times_of
from sp_notebook.design._units import BLOCK, INCOMPLETE_BLOCK, PLOT, SAMPLING, SITE, SUB_PLOT
from sp_notebook.display.notices._gaps import UNRELATED, partial_tests
from sp_notebook.display.words._mixed_models import why_mixed
from sp_notebook.display.words._strata import strata_of
from sp_notebook.inference._reml_residuals import MOST_CORRELATION
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

#: Below these, benchmarks/sites_level.py finds classical tests at 5% that reject a true hypothesis over 7% of the time.
_ENOUGH_SITES, _ENOUGH_SITES_FOR_SPREADS, _ENOUGH_LATTICE_REPLICATES, _ENOUGH_GROUP_DF = 5, 8, 4, 4
_NO_SPREAD = 1e-5  # of the largest group's variance


def few_sites(answer: Answer) -> list[WordedNotice]:
    """The caution that so few random sites show little. Nothing if there are enough, or they are fixed."""
    sites = answer.experiment.layout.blocks
    if not answer.experiment.options.random_sites or sites >= _ENOUGH_SITES:
        return []
    too_sure = Message("sites.few_classical") if answer.method.model_based else None
    return [noted(Message("sites.few", count=sites), too_sure, serious=True)]


def of_options(analysis: Analysis) -> Iterator[WordedNotice]:
    """What these options mean for the method in use."""
    design, options = analysis.experiment.as_run, analysis.experiment.options
    if options.random_sites:
        yield noted(Message("sites.sample", factors=design.site, count=analysis.experiment.layout.blocks))
    elif analysis.detection.options.get("random_sites"):
        yield noted(Message("sites.only_one"), serious=True)
    if analysis.needs_a_model:
        yield noted(Message("lattice.needs_model", columns=design.incomplete_block))
    if analysis.method.model_based:
        return
    yield from few_sites(analysis.answer)
    if design.incomplete_block:
        yield noted(Message("lattice.ignored", columns=design.incomplete_block))
    if options.correlation:
        yield noted(Message("errors.correlation_unneeded"))
    if options.unequal_spread:
        yield noted(Message("errors.spread_unneeded"))


def _is_a_little_too_sure(answer: Answer) -> bool:
    experiment, options = answer.experiment, answer.experiment.options
    if options.random_sites:
        return bool(options.unequal_spread) and experiment.layout.blocks < _ENOUGH_SITES_FOR_SPREADS
    replicates = experiment.layout.plots.sum(1).mean()
    return bool(experiment.design.incomplete_block) and replicates < _ENOUGH_LATTICE_REPLICATES


def _of_fit(answer: Answer) -> Iterator[WordedNotice]:
    """Where a mixed model with these options rests on little, or has a parameter at the end of its range."""
    experiment, correlation, variances = answer.experiment, nearest_correlation(answer), group_variances(answer)
    yield from few_sites(answer)
    if _is_a_little_too_sure(answer):
        close = answer.tests["p_value"].between(answer.alpha / 2, answer.alpha).any()
        yield noted(Message("errors.too_sure", alpha=answer.alpha), serious=bool(close))
    if correlation == 0:
        yield noted(Message("errors.no_correlation"))
    elif correlation >= MOST_CORRELATION:
        yield noted(Message("errors.most_correlation", most=MOST_CORRELATION), serious=True)
    if experiment.options.correlation:
        times = experiment.factors[experiment.axis(times_of(experiment.design)[0])]
        if not times.line and len(times.levels) > 2:
            yield noted(Message("errors.unordered", factor=times.name, levels=at_most(times.labels, 8)), serious=True)
    if flat := [level for level, own in variances.items() if own < _NO_SPREAD * max(variances.values())]:
        columns = experiment.options.unequal_spread
        yield noted(Message("errors.no_spread", columns=columns, levels=at_most(flat, 6)), serious=True)
    if len(variances) > 1 and (df := least_group_df(answer)) < _ENOUGH_GROUP_DF:
        yield noted(Message("errors.few_df", df=Message("words.degrees", df=df)), serious=True)


def unused_options(analysis: Analysis) -> list[WordedNotice]:
    """The options that were given to a method which takes no notice of them."""
    unused = [name for name in ("interval", "weights") if name in analysis.arguments()]
    return [noted(Message("notice.unused_options", options=unused))] if unused else []


def rows_in_classical(analysis: Analysis) -> list[WordedNotice]:
    """Beside the randomisation-based result too, if the reader is being sent to the classical one."""
    if analysis.experiment.counts.max() == 1 or CLASSICAL not in (analysis.method, analysis.recommended):
        return []
    return several_rows(analysis.experiment, analysis.fits().model.structure, belied=analysis.cells_differ < 0.01)


def several_rows(
    experiment: Experiment, structure: Structure, way_out: Message | None = None, belied: bool = False
) -> list[WordedNotice]:
    """Unless told otherwise the models take each row as a unit of its own, which sub-samples are not."""
    design = experiment.design
    if experiment.counts.max() == 1 or design.units or structure.counts.sum() < experiment.counts.sum():
        return []
    if structure.names[-1] == SAMPLING:
        return [noted(Message("notice.sub_samples"))]
    if experiment.has_treated_shares:  # a share can only be drawn from rows that are units
        return []
    way_out = way_out or Message("notice.add", code=setting("units", (design.whole_plot + design.sub_plot_factors,)))
    how = Message("notice.in_that_case", how=either(way_out, Message("notice.average_first")))
    found = [Message("notice.several_rows"), Message("notice.rows_alike") if belied else None]
    return [
        noted(*found, Message("notice.optimistic"), serious=belied or bool(experiment.sample_column), details=[how])
    ]


def _zero_variances(answer: Answer) -> Iterator[WordedNotice]:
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


def of_model(answer: Answer) -> list[WordedNotice]:
    """What the fit of a method that rests on a model assumes, and where it is weak."""
    experiment = answer.experiment
    if experiment.scale.family:  # whose degrees of freedom are the design's, whatever the variances
        return partial_tests(answer)
    out: list[WordedNotice] = []
    if answer.variances and answer.method is CLASSICAL:
        unsaid = experiment.has_gaps and not np.isnan(experiment.response.analysed).any()
        out.append(noted(Message("notice.mixed", why=why_mixed(experiment)), UNRELATED if unsaid else None))
    out += [*_zero_variances(answer), *_of_fit(answer)]
    if experiment.response.binary:
        out.append(noted(Message("notice.binary"), serious=True))
    return out + partial_tests(answer)
