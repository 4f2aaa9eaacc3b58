"""The sentences of a report's methods. None names the outcome, so that the traits of one trial can share them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.design._codes import joint
from sp_notebook.design._design import LATER_STAGES, Names, has_one_stage
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._options import HORVITZ_THOMPSON
from sp_notebook.design._units import SAMPLING
from sp_notebook.display._records import Trait
from sp_notebook.display.report import _family
from sp_notebook.display.words import _letters
from sp_notebook.display.words._mixed_models import why_mixed
from sp_notebook.display.words._strata import strata_of
from sp_notebook.inference._structure import Structure
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, count_span, say

_MOST_LEVELS = 8  # that a sentence lists
#: The works that a sentence may cite, as its fact `source`.
_BELL, _BRUNNER, _HOLM, _ZHAO = (Message(f"cited.{name}") for name in ("bell", "brunner", "holm", "zhao"))
#: By the stages after the first.
_SCHEMES: dict[tuple[str, ...], str] = {
    ("sub_plot_factors",): "design.split",
    ("sub_sub_plot_factors",): "design.split",
    ("strip_factors",): "design.strip",
    ("sub_plot_factors", "sub_sub_plot_factors"): "design.split_split",
    ("sub_plot_factors", "strip_factors"): "design.strip_split",
    ("strip_factors", "sub_sub_plot_factors"): "design.strip_split",
}


def design(trait: Trait) -> Iterator[Message]:
    """How the experiment was laid out. A design that was only assumed is not stated as a fact."""
    experiment, assumed = trait.report.analysis.experiment, trait.report.analysis.detection.status == "assumed"
    roles = experiment.as_run
    if spillovers := trait.report.spillovers:
        yield from _clusters_and_people(spillovers, assumed)
    else:
        yield _layout(experiment, assumed)
        yield _treatments(experiment, assumed)
    for unit in roles.units:
        yield Message("design.unit", columns=unit)
    if roles.repeated:
        yield Message("design.repeated", factors=_factors(experiment, roles.repeated))
    if experiment.options.random_sites:
        yield Message("sites.design", count=experiment.layout.blocks, factors=roles.site)
    elif roles.site:
        yield Message("design.sites", factors=_factors(experiment, roles.site))


def _layout(experiment: Experiment, assumed: bool) -> Message:
    base = _blocking(experiment)
    if scheme := _scheme(experiment):
        return Message("design.assumed_scheme" if assumed else "design.stated_scheme", base=base, scheme=scheme)
    return Message("design.assumed" if assumed else "design.stated", base=base)


def _treatments(experiment: Experiment, assumed: bool) -> Message:
    """The factors with their levels, and the units that each was given to."""
    roles, plots = experiment.as_run, len(_groups(experiment, ()))
    if has_one_stage(roles):
        first, *others = (experiment.factors[experiment.axis(name)] for name in roles.factors)
        if not others and len(first.levels) > _MOST_LEVELS:
            return Message("design.many_treatments", factor=first.name, count=len(first.levels), plots=plots)
        return Message("design.treatments", factors=_factors(experiment, roles.factors), plots=plots)
    keys = {role: f"design.{role}" for role in ("whole_plot_factors", *LATER_STAGES) if getattr(roles, role)}
    if roles.strip_factors and roles.sub_sub_plot_factors:
        keys["sub_sub_plot_factors"] = "design.inside_crossings"
    stages = [
        Message(key, factors=_factors(experiment, getattr(roles, role)), plots=plots) for role, key in keys.items()
    ]
    return Message("design.stages_assumed" if assumed else "design.stages", stages=stages)


def _clusters_and_people(found: Spillovers, assumed: bool) -> Iterator[Message]:
    """A split-plot as a trial of spillovers describes it."""
    experiment = found.experiment
    yield Message(
        "spillover.two_stages_assumed" if assumed else "spillover.two_stages",
        clusters=len(experiment.layout.arm),
        arms=_factors(experiment, experiment.as_run.whole_plot_factors),
        offer=found.offer.name,
        treated=found.offer.spoken[found.treated],
    )
    if blocks := experiment.as_run.block + experiment.as_run.crossed_block:
        yield Message("spillover.blocks", columns=blocks)


def _groups(experiment: Experiment, names: Names) -> Array:
    """For each whole plot, lost ones included, the code of its combination of these columns."""
    columns = experiment.keys.columns
    return joint(names, columns)[0] if names else np.zeros(len(next(iter(columns.values())).codes), int)


def _blocking(experiment: Experiment) -> Message:
    """Completely randomised, in blocks or in a Latin square, with the replicates at one site."""
    roles = experiment.as_run
    if roles.crossed_block:
        return Message("design.latin_square", rows=roles.block, columns=roles.crossed_block)
    site, block = _groups(experiment, roles.site), _groups(experiment, roles.site + roles.block)
    blocks = np.bincount(site[np.unique(block, return_index=True)[1]])
    if roles.incomplete_block:
        small = _groups(experiment, roles.site + roles.block + roles.incomplete_block)
        each = count_span(np.bincount(block[np.unique(small, return_index=True)[1]]))
        key = "lattice.design_in_replicates" if blocks.max() > 1 else "lattice.design"
        return Message(key, replicates=count_span(blocks), blocks=each)
    treatment = _groups(experiment, roles.site + roles.whole_plot_factors)
    if blocks.max() == 1:
        return Message("design.completely_randomised", replicates=count_span(np.bincount(treatment)))
    complete = np.bincount(block).max() >= (treatment.max() + 1) / len(blocks)
    return Message("design.complete_blocks" if complete else "design.incomplete_blocks", blocks=count_span(blocks))


def _scheme(experiment: Experiment) -> Message | None:
    """How the treatments were arranged. One factor on one size of plot needs no name."""
    roles = experiment.design
    if not has_one_stage(roles):
        stages = tuple(role for role in LATER_STAGES if getattr(roles, role))
        return Message("design.strata" if roles.units else _SCHEMES.get(stages, "design.strata"))
    sizes = [str(experiment.shape[experiment.axis(name)]) for name in roles.factors]
    return Message("design.factorial", sizes=" × ".join(sizes)) if len(sizes) > 1 else None


def _factors(experiment: Experiment, names: Names) -> list[Message]:
    return [factor_with_levels(experiment.factors[experiment.axis(name)]) for name in names]


def factor_with_levels(factor: Factor) -> Message:
    """A factor's name and its levels, or their number if they are many."""
    if len(factor.levels) > _MOST_LEVELS:
        return Message("design.long_factor", factor=factor.name, count=len(factor.levels))
    return Message("design.factor", factor=factor.name, levels=[factor.spoken[level] for level in factor.order])


def observations(trait: Trait) -> Iterator[Message]:
    """How many there were and how many were missing, and the scale that they were analysed on."""
    experiment = trait.report.analysis.experiment
    seen, scale = int(experiment.counts.sum()), experiment.scale
    if missing := max(len(experiment.response.analysed) - seen, len(gaps_table(trait.report.analysis))):
        yield Message("methods.missing", count=seen, missing=missing)
    else:
        yield Message("methods.observations", count=seen)
    if experiment.covariates and (lost := int(experiment.covariates.lost.sum())):
        yield Message("methods.no_covariate", count=lost, covariates=experiment.covariates.lacking)
    if scale.family:
        yield from _family.observations(trait.report.analysis)
    elif scale.total is not None:
        yield Message("methods.share", total=label(scale.total))
    if scale.transform:
        yield Message("methods.transformed", scale=Message(f"scale.{scale.transform}"))
    if scale.transform in ("log", "log1p"):
        yield Message("methods.natural_logs")
    if scale.transform == "logit" and scale.total is not None:
        yield Message("methods.half_added")


def tests(trait: Trait) -> Iterator[Message]:
    """How the terms were tested."""
    analysis = trait.report.analysis
    if analysis.method.model_based:
        yield from _classical(analysis)
    else:
        yield from _randomisation_based(trait)
        if trait.anova and not trait.report.spillovers:
            yield Message("family_methods.model_too" if analysis.experiment.scale.family else "methods.anova_too")


def _classical(analysis: Analysis) -> Iterator[Message]:
    experiment, structure, alpha = analysis.experiment, analysis.fits().model.structure, analysis.alpha
    if experiment.scale.family:
        yield from _family.model(analysis)
        yield from _random_and_fixed(experiment, structure)
    elif analysis.fits().balanced:
        yield Message("methods.anova_strata" if structure.units else "methods.anova", alpha=alpha)
    elif experiment.options.shapes_residuals:
        yield Message("errors.mixed_model", alpha=alpha)
        yield from _random_and_fixed(experiment, structure)
    elif structure.units:
        yield Message("methods.mixed_model", why=why_mixed(experiment), alpha=alpha)
        yield from _random_and_fixed(experiment, structure)
    else:
        yield Message("methods.linear_model", why=why_mixed(experiment), alpha=alpha)
    if structure.names[-1] == SAMPLING:
        yield Message("methods.sub_samples")
    if experiment.design.repeated and not experiment.options.correlation:
        yield Message("methods.equal_correlation")


def _random_and_fixed(experiment: Experiment, structure: Structure) -> Iterator[Message]:
    """Which of a mixed model's groupings were random, and which were fixed."""
    if structure.units:
        yield Message("methods.random", strata=strata_of(experiment, structure.names[:-1]))
    if len(structure.blocks) > 1:
        yield Message("methods.fixed_rows_and_columns")
    elif structure.blocks:
        yield Message("methods.fixed_replicates" if experiment.as_run.incomplete_block else "methods.fixed_blocks")


def _randomisation_based(trait: Trait) -> Iterator[Message]:
    analysis = trait.report.analysis
    experiment, layout = analysis.experiment, analysis.experiment.layout
    unit = "words.plot" if has_one_stage(experiment.design) else "words.whole_plot"
    if trait.report.spillovers:
        unit = "spillover.cluster"
    plot, plots = Message(unit, count=1), Message(unit, count=2)
    yield Message("methods.randomisation", alpha=analysis.alpha, source=_ZHAO)
    if experiment.options.random_sites:
        yield Message("sites.errors_from_sites")
    elif not experiment.scale.family:
        key = "methods.errors_from_blocks" if layout.by_block else "methods.errors_from_plots"
        yield Message(key, plots=plots, source=_BELL)
    if experiment.scale.family:
        yield from _family.jackknife(analysis, plots)
    yield (
        Message("methods.interval_t", source=_BELL) if analysis.interval == "t" else Message("methods.interval_normal")
    )
    if experiment.scale.family and analysis.interval == "t":
        yield Message("family_methods.uneven")
    if np.ptp(experiment.counts.sum(1)):
        yield Message("methods.weighted_by_size" if experiment.by_units else "methods.weighted_equally", plot=plot)
        if experiment.options.weights == HORVITZ_THOMPSON:
            yield Message("spillover.unbiased")
    if max(layout.shape) > 2 or experiment.has_treated_shares:
        yield Message("methods.anova_type", source=_BRUNNER)
    if experiment.has_gaps:
        yield Message("methods.left_out" if experiment.covariates else "methods.filled")


def comparisons(trait: Trait) -> Iterator[Message]:
    """How the means were compared, if any were."""
    if len(trait.report.curved) == len(trait.report.analysis.experiment.factors):
        return
    test = _letters.test_used(trait.adjust, trait.report.analysis.alpha)
    if trait.adjust == "holm":
        yield Message("methods.compared_after", test=test, source=_HOLM)
    else:
        yield Message("methods.grouped" if trait.adjust == "scott-knott" else "methods.compared", test=test)
    if len(trait.report.analysis.experiment.factors) > 1:
        yield Message("methods.sliced")


def references(sentences: Iterable[Message]) -> list[str]:
    """The works that these sentences cite, in alphabetical order."""
    cited = {sentence.facts["source"].key for sentence in sentences if "source" in sentence.facts}
    return sorted(say(key.replace("cited.", "reference.")) for key in cited)
