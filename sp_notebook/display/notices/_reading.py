"""What a reader must be told about how the table was read: an assumed design, and columns that it leaves out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sp_notebook._audience import either
from sp_notebook._code import argument
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._design import Design, describe
from sp_notebook.design._units import is_two_stage
from sp_notebook.design._wide_forms import reshape_offer
from sp_notebook.detection._detect import Detected, reading_lines
from sp_notebook.detection._hints import kind_of, names_treatment
from sp_notebook.detection._profile import Column
from sp_notebook.detection._stages import Stages
from sp_notebook.inference._confounded import confounded_terms
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import listed, quoted

_MOST_CAUTIONS = 3


def of_table(analysis: Analysis) -> list[Notice]:
    found = analysis.detection
    return [
        *assumed(found, [analysis]),
        *_left_out(found),
        *_never_filled(found),
        *of_errors(found),
        *_controls(analysis),
        *_other_outcomes(found),
        *_offers(analysis),
        *_unused(found),
    ]


def of_errors(found: Detected) -> tuple[Notice, ...]:
    """Why the errors of the ANOVA and the mixed model may be the wrong ones."""
    review = found.review
    out = [_averaged(found, column) for column in review.averaged_over[:_MOST_CAUTIONS]]
    if (larger := review.in_larger_plots) and (designs := review.runnable([larger[1]])):
        text = (
            f"'{larger[0]}' groups the plots into larger ones, each with one level of "
            f"{quoted(designs[0].whole_plot_factors)}. If that was randomised to them, it has fewer replicates than "
            "were counted, and its p-values are too small by every method."
        )
        out.append(caution(text + _ways_out(found, designs)))
    elif (sampled := review.sub_sampled) and (designs := review.runnable([sampled[1]])):
        text = (
            f"'{sampled[0]}' seems to number the samples of each plot, but each row was counted as a plot. Samples "
            "are no replicates, so the p-values may be far too small."
        )
        out.append(caution(text + _ways_out(found, designs)))
    elif review.within_subjects and (designs := review.runnable([review.within_subjects])):
        text = (
            f"Each {quoted(designs[0].whole_plot)} had every combination of {quoted(designs[0].sub_plot_factors)}. The "
            "ANOVA and the mixed model pool their errors, so p-values are too small if subjects respond differently."
        )
        out.append(caution(text + _ways_out(found, designs)))
    elif (stages := review.later_stages) and (designs := review.runnable([review.restaged(stages)])):
        text = (
            f"The table shows more than two stages: {_what_shows(stages)}. With two, the ANOVA and the mixed model "
            "pool errors that differ, so their p-values can be far too small or too large."
        )
        out.append(caution(text + _ways_out(found, designs)))
    return tuple(out)


def _what_shows(stages: Stages) -> str:
    def names(columns: Iterable[Column]) -> str:
        return quoted(column.name for column in columns)

    shown = []
    if stages.strip:
        shown.append(f"{names(stages.strip)} lies in strips across the whole plots")
    if stages.sub_sub or stages.sub_plots:
        marks = stages.sub_plots.marks if stages.sub_plots else ()
        units = f"the sub-plots that '{marks[0]}' numbers" if marks else "smaller plots"
        shown.append(f"{names(stages.sub_sub or stages.strip)} was varied inside {units}")
    if stages.repeated:
        shown.append(f"{names(stages.repeated)} looks like times at which the same units were measured")
    return listed(shown)


def _ways_out(found: Detected, designs: list[Design], more: Iterable[str] = ()) -> str:
    lines = [*(f"{describe(design)}:\n    {found.command(design)}" for design in designs), *more]
    heading = "The corrected commands" if len(lines) > 1 else "The corrected command"
    commands = f"\n{heading}:" + "".join(f"\n- {line}" for line in lines)
    return either(commands if lines else "", " Correct the design in step 2.")


def _averaged(found: Detected, column: Column) -> Notice:
    text = (
        f"Rows that differ in '{column.name}' ({listed(column.labels, 3, column.levels)}) were taken as samples of one "
        f"plot, because '{column.name}' has no role. They were averaged for the effects, and the ANOVA and the mixed "
        "model may count them as replicates, which makes p-values too small."
    )
    apart = f"each '{column.name}' on its own:\n    {found.command(found.candidates[0], by=(column.name,))}"
    more = [apart] if column.kind != "block" and column.levels <= 50 else []
    return caution(text + _ways_out(found, found.review.with_role_for(column), more))


def _left_out(found: Detected) -> list[Notice]:
    return [
        caution(
            f"'{column.name}' is laid out like a treatment, but has no role, so any effect of it counts as noise."
            + _ways_out(found, found.review.with_role_for(column), _as_regression(found, column))
        )
        for column in found.review.like_treatments[:_MOST_CAUTIONS]
    ]


def _never_filled(found: Detected) -> list[Notice]:
    """A caution about columns that are named as treatments and are blank, as on a sheet that is half filled in."""
    frame = found.table.frame
    blank = [name for name in frame.columns if names_treatment(kind_of(name)) and frame[name].isna().all()]
    return [noted(Message("notice.never_filled", columns=blank), serious=True)] if blank else []


def _as_regression(found: Detected, column: Column) -> list[str]:
    if found.review.with_role_for(column) or not is_two_stage(found.candidates[0]):
        return []
    line = found.as_regression(column.name)
    return [f"a regression, since not every combination with it is replicated:\n    {line}"]


def assumed(found: Detected, analyses: Sequence[Analysis]) -> list[Notice]:
    """For the analysis of one trait, or those of several."""
    if found.status != "assumed":
        return []
    terms = [*dict.fromkeys(own.term for analysis in analyses for own in analysis.overturned or ())]
    if terms:
        subject = quoted(terms, 5)
        if len(analyses) > 1:
            subject += f" for {quoted((a.experiment.outcome for a in analyses if a.overturned), 5)}"
        stakes = f" Another reading would change what is concluded about {subject}."
    elif any(analysis.overturned is None for analysis in analyses):
        stakes = " The table is too large to try the other readings on." if len(found.candidates) > 1 else ""
    else:
        stakes = " No other listed reading would change a conclusion." if analyses[0].other_readings else ""
    others = "".join(f"\n- {line}" for line in reading_lines(found, skip=1))
    confirm = f"\n- To confirm this reading:\n    {found.command(found.candidates[0])}"
    return [
        caution(
            f"The design was assumed, so check it: {describe(found.candidates[0])}. {found.reasons[-1]}{stakes}"
            + f"\n{'Why, and the other readings' if others else 'Why'}: {' '.join(found.reasons[:-1])}{confirm}{others}"
        )
    ]


def _controls(analysis: Analysis) -> list[Notice]:
    where = either("result.factorial_effects", Message("notice.control_table"))
    return [
        noted(
            Message(
                "notice.extras" if own.extras[1:] else "notice.control",
                columns=own.columns,
                control="; ".join(own.extras),
                count=len(own.labels),
                name=own.name,
                where=where,
            )
        )
        for own in analysis.merged
    ]


def _other_outcomes(found: Detected) -> list[Notice]:
    if len(found.outcomes) < 2:
        return []
    took = noted(Message("notice.other_outcomes", trait=found.outcomes[0], others=at_most(found.outcomes[1:], 30)))
    offer = either(reshape_offer(found.table, found.outcomes[0]), "")
    return [took, Notice(offer)] if offer else [took]


def _unused(found: Detected) -> list[Notice]:
    """Those that no other notice names."""
    review = found.review
    told = {*found.outcomes, *review.covariates, *review.totals.values(), found.uptake}
    told |= {column.name for column in review.averaged_over + review.like_treatments}
    if found.given_outcome or not (rest := [name for name in review.unused if name not in told]):
        return []
    return [noted(Message("notice.unused", columns=at_most(rest, 12)), either(Message("notice.see_columns"), None))]


def _offers(analysis: Analysis) -> list[Notice]:
    """None is ever applied unasked."""
    found, experiment, out = analysis.detection, analysis.experiment, list[Notice]()
    design = found.candidates[0]
    scale, total = experiment.scale, found.totals.get(experiment.outcome)
    unasked = scale.total is None and not scale.family and (total or not scale.transform)
    if unasked and (family := found.families.get(experiment.outcome)):
        looks = Message(
            "notice.maybe_share" if total else f"family.maybe_{family}", trait=experiment.outcome, total=total
        )
        line = found.with_family(experiment.outcome)
        out.append(noted(looks, Message(either("family.offer_code", "family.offer_in_form"), code=line)))
    if (names := found.covariates) and not experiment.covariates:
        line = found.command(design, covariates=names[:1])
        way = Message(either("notice.covariate_code", "notice.covariate_in_form"), name=names[0], code=line)
        out.append(noted(Message("notice.maybe_covariates", names=at_most(names, 8)), way))
    return out


def of_blocks(analysis: Analysis) -> list[Notice]:
    """A notice that names the terms that the blocks confound, and says what becomes of them."""
    experiment, layout = analysis.experiment, analysis.experiment.layout
    if not experiment.design.block or not (lost := confounded_terms(layout)):
        return []
    terms = quoted((name for name, term in experiment.terms.items() if term in lost), 6)
    blocks = quoted(experiment.design.block)
    start = f"The blocks of {blocks} fall into sets that share no treatment, and confound {terms}."
    if not layout.confounded:
        return [
            caution(
                f"{start} That cannot be told apart from the differences between blocks, so it is not tested in full. "
                f"If that column is no block, leave out {argument('block')}. If each of its groups got one level of a "
                f"treatment, give it as {argument('whole_plot')}."
            )
        ]
    if analysis.method.model_based:
        rest = (
            "With fixed blocks that cannot be estimated, nor can the mean of a single treatment. The "
            "randomisation-based method gives both."
        )
    else:
        rest = (
            "That is compared between blocks, so it is imprecise, and it is valid only if the sets of treatments were "
            "randomised to the blocks. So are the means, and any comparison of treatments from different sets."
        )
    return [Notice(f"{start} {rest} The other terms are compared inside blocks.")]
