"""A planned experiment."""

from sp_notebook._arguments import doubts_about_alpha
from sp_notebook._audience import either
from sp_notebook._errors import Notice, caution
from sp_notebook.display._blocks import Block, Heading, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._tables import METHOD_WORDS, degrees, fixed, general, table_of, to_precision
from sp_notebook.model._methods import NEYMAN, gains_from_classical
from sp_notebook.planning._pilot import Pilot
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._planned_design import LETTERS
from sp_notebook.text import _words
from sp_notebook.text._words import confidence, figure, listed, quoted, whole_percent


def explanation(found: Planned) -> str:
    kind, plots = found.size.scheme.design.kind, found.sites * found.whole_plots
    if found.request.shared_sd == 0:
        return (
            f"With whole plots that do not differ, the {kind} is as precise as randomising every unit "
            "separately, and loses only degrees of freedom."
        )
    structure, scheme = found.size.structure, found.size.scheme
    strata = found.table.groupby([structure.stratum(term) for term in scheme.terms.values()], sort=False)
    ratios = [
        f"{figure(rows['relative_efficiency'].iloc[0] ** -0.5, 2)} times as large for {listed(rows['term'])}"
        for _, rows in strata
    ]
    return (
        f"Against randomising all {plots * found.sub_plots:,} units separately, the {kind} sets A only {plots:,} "
        f"times. That makes the standard error {'; '.join(ratios)}."
    )


def _advice(found: Planned) -> list[Notice]:
    """Which method the analysis will recommend, where the plan is for the other."""
    if found.method == found.recommended:
        return []
    if found.recommended is NEYMAN:
        return [
            Notice(
                "For this design the randomisation-based method is the recommended one: it does not assume constant "
                "effects or equal spread. Its power may be lower, so "
                + either("check it with method='neyman'.", "choose it as the method to check.")
            )
        ]
    letter, (ours, theirs) = next(item for item in found.main_effect_df.items() if gains_from_classical(*item[1]))
    powers = [f"{whole_percent(power)} for {term}" for term, power in found.classical_power.items()]
    return [
        caution(
            f"With so few {'blocks' if found.blocks else 'whole plots'} the classical method is the recommended one: "
            f"it has {_words.degrees(theirs)} of freedom for {letter}, where the randomisation-based method planned "
            f"for here has {degrees(ours)}."
            + f" Its power would be {listed(powers)}." * bool(powers)
            + " It assumes constant effects and equal spread. To plan for it, "
            + either("give method='classical'.", "choose it as the method.")
        )
    ]


def _uneven_splits(found: Planned) -> list[Notice]:
    """A caution for the whole plots, and for the units in each, if they cannot be shared out as was asked."""
    size, family, cautions = found.size, found.family, []
    for counts, shares, what, letter, argument, label in (
        (size.arm_plots, family.allocation, "whole plots", "A", "whole_plots", "Whole plots in all"),
        (
            size.level_units,
            family.sub_allocation,
            "units in each whole plot",
            "B",
            "sub_plots",
            "Units in each whole plot",
        ),
    ):
        total, step = sum(counts), sum(shares)
        if total % step == 0:
            continue
        how = "equally" if len(set(shares)) == 1 else f"as {':'.join(map(str, shares))}"
        fewer = total - total % step
        cautions.append(
            caution(
                f"The {total:,} {what} cannot be shared {how} among the {len(counts)} levels of {letter}. In their "
                f"order, the levels get {listed(counts, len(counts))}, here and in the field book. "
                f"To share them {how}, "
                + either(f"give {argument}={fewer} or {fewer + step}.", f"set '{label}' to {fewer} or {fewer + step}.")
            )
        )
    return cautions


def _from_pilot(pilot: Pilot, sites: int) -> str:
    experiment, design = pilot.experiment, pilot.experiment.design
    whole = "whole-plot " * (len(pilot.spreads) > 1)
    times = [name for name in design.repeated if name in pilot.names]
    sentences = {
        listed(f"{letter} is '{name}'" for letter, name in zip(LETTERS, pilot.names, strict=False)) + ".": True,
        f"The pilot's {whole}standard deviation rests on {_words.degrees(pilot.df)} of freedom, so try a larger one "
        "too.": True,
        "The pilot had one size of plot, and the plan is for a split-plot whose sub-plots vary as much.": not whole,
        f"A unit's outcome is its mean over {quoted(pilot.averaged)}, with as many levels as before.": pilot.averaged,
        f"The times {quoted(times)} are planned as {pilot.scheme.stages[1].noun}s, but keep their order.": times,
        "The plan counts on blocks that are as good as the pilot's rows and columns together.": design.crossed_block,
        "The plan is for one site; give sites= for more.": design.site and sites == 1,
        f"Deviations and effects are on its {experiment.scale.transform} scale.": experiment.scale.transform,
        "The plan counts on adjusting for the same covariates.": experiment.covariates,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def notices(found: Planned) -> tuple[Notice, ...]:
    own = [caution(_from_pilot(pilot, found.sites))] if (pilot := found.request.pilot) else []
    own += doubts_about_alpha(found.request.alpha)
    if found.request.pilots_effects:
        own.append(
            caution(
                "The effects are the pilot's estimates, which are noisy. Better to give the smallest ones that matter."
            )
        )
    if found.sites > 1:
        own.append(
            Notice(f"Each effect is the mean over these {found.sites} sites. Its test says nothing of other sites.")
        )
    return (*_uneven_splits(found), *own, *_advice(found))


def page(found: Planned) -> list[Block]:
    request, table, scheme = found.request, found.table, found.size.scheme
    number = to_precision(table["std_error"])
    size = (
        f"a {scheme.design.kind} with " * (scheme.design.kind != "split-plot")
        + f"{found.whole_plots:,} whole plots of {found.sub_plots:,} units"
    )
    size += f" in {found.blocks:,} blocks" if found.blocks else ""
    size += f", at each of {found.sites} sites" * (found.sites > 1)
    cost = f" It costs {found.cost:,.10g}." if found.cost else ""
    whole = fixed(0, "%", 100)
    numbers = [
        ("effect", "Effect", general),
        ("power", "Power", whole),
        *[("classical", "Power if classical", whole)] * bool(found.classical_power),
        ("detectable_effect", f"Detectable with {whole_percent(found.target_power)} power", number),
        ("std_error", "Std. error", number),
        ("interval_width", f"Width of {confidence(request.alpha)} interval", number),
        ("completely_randomized_power", "Power if completely randomised", whole),
        ("df", "df", degrees),
    ]
    shown = table.assign(term=table["term"].map(scheme.names), classical=table["term"].map(found.classical_power))
    note = (
        f"Power is the chance of detecting the effect by the {METHOD_WORDS[found.method.name]} method. "
        f"An interaction is half the difference of differences"
        f"{', halved again for a third factor' if len(scheme.levels) > 2 else ''}."
    )
    note += (
        f" Simulated with {request.draws:,} draws, so a power may be off by {whole_percent(request.draws**-0.5)}."
        * found.simulated
    )
    trade = scheme.plain and found.trade["sub_plots"].nunique() > 1
    description = "Power against the number of whole plots" + ", and against the size of each" * trade
    return [
        Heading(f"Plan: {size}", major=True),
        Text(explanation(found) + cost),
        *callouts(notices(found)),
        table_of(shown, {"term": "Term"}, numbers, note=note),
        picture(found, "plan", description, kind="both" if trade else "curve"),
    ]
