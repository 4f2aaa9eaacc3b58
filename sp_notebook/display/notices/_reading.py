"""What a reader must be told about how the table was read: a doubtful design, and columns left out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from sp_notebook._audience import either, reader
from sp_notebook._code import argument
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._design import Design, describe, factors_of
from sp_notebook.design._wide_forms import reshape_offer
from sp_notebook.detection._corrections import Corrections
from sp_notebook.detection._detected import Detected, reading_lines
from sp_notebook.detection._hints import kind_of, names_treatment
from sp_notebook.detection._profile import Column
from sp_notebook.detection._stages import Stages
from sp_notebook.inference._confounded import confounded_terms
from sp_notebook.text._message import Command, Message, WordedNotice, at_most, noted
from sp_notebook.text._words import quoted

_MOST_CAUTIONS = 3
_MOST_APART = 50  # levels of a column, for the offer to analyse each on its own


def of_table(analysis: Analysis) -> list[WordedNotice]:
    """What the table's other columns say against the design, and what else they might be used for."""
    found = analysis.detection
    return [
        *_left_out(analysis),
        *_never_filled(found),
        *of_errors(found),
        *_controls(analysis),
        *_other_outcomes(found),
        *_offers(analysis),
        *_unused(found),
    ]


def of_errors(found: Detected) -> tuple[WordedNotice, ...]:
    """Why the errors of the ANOVA and the mixed model may be the wrong ones."""
    out = [_averaged(found, column) for column in found.review.averaged_over[:_MOST_CAUTIONS]]
    for doubt, design in _other_units(found.corrections):
        if found.runnable([design]):
            return (*out, _with_ways_out(doubt, _commands(found, [design])))
    return tuple(out)


def _other_units(corrections: Corrections) -> Iterator[tuple[Message, Design]]:
    """Each sign that the units are not those of the design, the gravest first, with the design that it points to."""
    if corrections.in_larger_plots:
        column, design = corrections.in_larger_plots
        yield Message("design_notice.larger_plots", column=column, factors=design.whole_plot_factors), design
    if corrections.sub_sampled:
        column, design = corrections.sub_sampled
        yield Message("design_notice.samples", column=column), design
    if own := corrections.within_subjects:
        yield Message("design_notice.within_subjects", subjects=own.whole_plot, factors=own.sub_plot_factors), own
    if corrections.later_stages:
        stages, design = corrections.later_stages
        yield Message("design_notice.more_stages", signs=_signs_of(stages)), design


def _signs_of(stages: Stages) -> Iterator[Message]:
    if stages.strip:
        yield Message("design_notice.strips", factors=[column.name for column in stages.strip])
    inner = [column.name for column in stages.sub_sub or stages.strip]
    if stages.sub_plots and stages.sub_plots.marks:
        yield Message("design_notice.inside_numbered", factors=inner, column=stages.sub_plots.marks[0])
    elif stages.sub_plots or stages.sub_sub:
        yield Message("design_notice.inside_smaller", factors=inner)
    if stages.repeated:
        yield Message("design_notice.times", factors=[column.name for column in stages.repeated])


def _commands(found: Detected, designs: Iterable[Design]) -> list[Command]:
    return [Command(describe(design), found.command(design)) for design in designs]


def _with_ways_out(doubt: Message, commands: Sequence[Command]) -> WordedNotice:
    if reader() == "form":
        return noted(doubt, Message("design_notice.in_form"), serious=True)
    return noted(doubt, serious=True, commands=commands)


def _averaged(found: Detected, column: Column) -> WordedNotice:
    commands = _commands(found, found.runnable(found.corrections.with_role_for(column)))
    if column.kind != "block" and column.levels <= _MOST_APART:
        line = found.command(found.candidates[0], by=(column.name,))
        commands.append(Command(Message("design_notice.each_apart", column=column.name), line))
    levels = at_most(map(str, column.labels), 3, column.levels)
    return _with_ways_out(Message("design_notice.averaged", column=column.name, levels=levels), commands)


def _gives_an_interval(analysis: Analysis, design: Design) -> bool:
    """Whether the table would give any interval under that design. A fraction of a factorial does not."""
    try:
        other = analysis.recoded(design, reference={})
        return other.needs_a_model or bool(other.plain_fit.usable.any())
    except SplitPlotError:
        return False


def _left_out(analysis: Analysis) -> Iterator[WordedNotice]:
    found = analysis.detection
    for column in found.review.like_treatments[:_MOST_CAUTIONS]:
        designs = [own for own in found.corrections.with_role_for(column) if _gives_an_interval(analysis, own)]
        commands = _commands(found, designs)
        if not any(column.name in factors_of(design) for design in designs):
            commands.append(Command(Message("design_notice.regression"), found.as_regression(column.name)))
        yield _with_ways_out(Message("design_notice.left_out", column=column.name), commands)


def _never_filled(found: Detected) -> list[WordedNotice]:
    """A caution about columns that are named as treatments and are blank, as on a sheet that is half filled in."""
    frame = found.table.frame
    blank = [name for name in frame.columns if names_treatment(kind_of(name)) and frame[name].isna().all()]
    return [noted(Message("notice.never_filled", columns=blank), serious=True)] if blank else []


def assumed(found: Detected, analyses: Sequence[Analysis]) -> list[Notice]:
    """The caution that the design of one trait, or of several, is a guess. A report says so in words of its own."""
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


def _controls(analysis: Analysis) -> list[WordedNotice]:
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


def _other_outcomes(found: Detected) -> list[WordedNotice]:
    if len(found.outcomes) < 2:
        return []
    took = noted(Message("notice.other_outcomes", trait=found.outcomes[0], others=at_most(found.outcomes[1:], 30)))
    offer = either(reshape_offer(found.table, found.outcomes[0]), None)
    return [took, offer] if offer else [took]


def _unused(found: Detected) -> list[WordedNotice]:
    """Those that no other notice names."""
    review = found.review
    told = {*found.outcomes, *review.covariates, *review.totals.values(), found.uptake}
    told |= {column.name for column in review.averaged_over + review.like_treatments}
    if found.given_outcome or not (rest := [name for name in review.unused if name not in told]):
        return []
    return [noted(Message("notice.unused", columns=at_most(rest, 12)), either(Message("notice.see_columns"), None))]


def _offers(analysis: Analysis) -> list[WordedNotice]:
    """None is ever applied unasked."""
    found, experiment, out = analysis.detection, analysis.experiment, list[WordedNotice]()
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


def of_blocks(analysis: Analysis) -> list[WordedNotice]:
    """A notice that names the terms that the blocks confound, and says what becomes of them."""
    experiment, layout = analysis.experiment, analysis.experiment.layout
    if not experiment.design.block or not (lost := confounded_terms(layout)):
        return []
    terms = at_most((name for name, term in experiment.terms.items() if term in lost), 6)
    start = Message("design_notice.confounded", blocks=experiment.design.block, terms=terms)
    if not layout.confounded:
        roles = {"block": argument("block"), "whole_plot": argument("whole_plot")}
        return [noted(start, Message("design_notice.confounded_untested", **roles), serious=True)]
    rest = "design_notice.confounded_fixed" if analysis.method.model_based else "design_notice.confounded_between"
    return [noted(start, Message(rest), Message("design_notice.inside_blocks"))]
