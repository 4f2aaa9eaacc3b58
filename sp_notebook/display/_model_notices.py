"""What a reader must be told of random sites, incomplete blocks, correlated times and unequal spread."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook._errors import Notice
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._error_forms import group_variances, least_group_df, nearest_correlation
from sp_notebook.design._options import times_of
from sp_notebook.inference._reml_residuals import MOST_CORRELATION
from sp_notebook.text._message import Message, at_most, noted

#: Below these, benchmarks/sites_level.py finds classical tests at 5% that reject a true hypothesis over 7% of the time.
_ENOUGH_SITES, _ENOUGH_SITES_FOR_SPREADS, _ENOUGH_LATTICE_REPLICATES, _ENOUGH_GROUP_DF = 5, 8, 4, 4
_NO_SPREAD = 1e-5  # of the largest group's variance


def few_sites(answer: Answer) -> list[Notice]:
    """The caution that so few random sites show little. Nothing if there are enough, or they are fixed."""
    sites = answer.experiment.layout.blocks
    if not answer.experiment.options.random_sites or sites >= _ENOUGH_SITES:
        return []
    too_sure = Message("sites.few_classical") if answer.method.model_based else None
    return [noted(Message("sites.few", count=sites), too_sure, serious=True)]


def of_options(analysis: Analysis) -> Iterator[Notice]:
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


def of_fit(answer: Answer) -> Iterator[Notice]:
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
