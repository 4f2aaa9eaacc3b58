"""A planned experiment."""

import math
from collections.abc import Iterator, Sequence

from sp_notebook._arguments import doubts_about_alpha
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice, caution
from sp_notebook.design._stages import COMPLETELY_RANDOMISED, LATIN_SQUARE, RANDOMISED_BLOCKS
from sp_notebook.display._blocks import Block, Fold, Table, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import degrees, fixed, general, to_precision
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled, of_notices
from sp_notebook.display.words._methods import method_word
from sp_notebook.model._methods import CLASSICAL, NEYMAN, gains_from_classical
from sp_notebook.planning._pilot import Pilot
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._planned_design import LETTERS, PlannedStages
from sp_notebook.text import _words
from sp_notebook.text._words import confidence, figure, listed, quoted, whole_percent

_DEVIATION_OF = {
    COMPLETELY_RANDOMISED: "Its standard deviation is that between any two plots, which blocks might reduce.",
    RANDOMISED_BLOCKS: "Its standard deviation is that between the plots of one block.",
    LATIN_SQUARE: "Its standard deviation is what is left after the differences between rows and between columns.",
}
#: What is shared among each factor's levels, the argument that counts them, and its label in the form.
_SHARED_OUT = {
    "A": ("whole plots", "whole_plots", "Whole plots in all"),
    "B": ("units in each whole plot", "sub_plots", "Units in each whole plot"),
}


def explanation(found: Planned) -> str:
    """What the design gains and loses against randomising every unit separately."""
    kind, plots = found.size.scheme.design.kind, found.sites * found.whole_plots
    if layout := found.size.scheme.plain:
        df = _words.degrees(found.main_effect_df[found.size.scheme.factor_names[0]][1])
        return (
            f"All terms share one error, which has {df} of freedom in the analysis of variance. {_DEVIATION_OF[layout]}"
        )
    if found.assumed.shared_sd == 0:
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
                + either(f"check it with {setting('method', NEYMAN.name)}.", "choose it as the method to check.")
            )
        ]
    letter, (ours, theirs) = next(item for item in found.main_effect_df.items() if gains_from_classical(*item[1]))
    powers = [f"{whole_percent(power)} for {term}" for term, power in found.classical_power.items()]
    scheme = found.size.scheme
    few = "rows" if scheme.plain is LATIN_SQUARE else "blocks" if found.blocks else f"{scheme.plot_noun}s"
    text = (
        f"With so few {few} the classical method is the recommended one: "
        f"it has {_words.degrees(theirs)} of freedom for {letter}, where the randomisation-based method planned "
        f"for here has {degrees(ours)}."
    )
    if powers:
        text += f" Its power would be {listed(powers)}."
    if not found.classical_is_in_reach:
        return [caution(text, " It assumes constant effects and equal spread. Its power cannot be worked out here.")]
    how = either(f"give {setting('method', CLASSICAL.name)}.", "choose it as the method.")
    return [caution(text, f" It assumes constant effects and equal spread. To plan for it, {how}")]


def _uneven_split(counts: Sequence[int], shares: Sequence[int], letter: str) -> list[Notice]:
    """A caution if the whole plots (for A), or the units in each (for B), cannot be shared out as was asked."""
    (what, argument, label), total, step = _SHARED_OUT[letter], sum(counts), sum(shares)
    if total % step == 0:
        return []
    how = "equally" if len(set(shares)) == 1 else f"as {':'.join(map(str, shares))}"
    fewer = total - total % step
    return [
        caution(
            f"The {total:,} {what} cannot be shared {how} among the {len(counts)} levels of {letter}. In their order, "
            f"the levels get {listed(counts, len(counts))}, here and in the field book. To share them {how}, "
            + either(f"give {argument}={fewer} or {fewer + step}.", f"set '{label}' to {fewer} or {fewer + step}.")
        )
    ]


def _from_pilot(pilot: Pilot, scheme: PlannedStages) -> Iterator[str]:
    """A sentence for each thing that the plan takes from the pilot, or in which it departs from it."""
    experiment, design, was_split = pilot.experiment, pilot.experiment.design, len(pilot.spreads) > 1
    if not scheme.plain:
        yield listed(f"{letter} is '{name}'" for letter, name in zip(LETTERS, pilot.names, strict=False)) + "."
    deviation = "whole-plot standard deviation" if was_split else "standard deviation"
    yield f"The pilot's {deviation} rests on {_words.degrees(pilot.df)} of freedom, so try a larger one too."
    if not (scheme.plain or was_split):
        yield "The pilot had one size of plot, and the plan is for a split-plot whose sub-plots vary as much."
    if pilot.blocked and scheme.plain is COMPLETELY_RANDOMISED:
        yield "The pilot had blocks and the plan has none, so its plots will probably differ more."
    if pilot.averaged:
        yield f"A unit's outcome is its mean over {quoted(pilot.averaged)}, with as many levels as before."
    if experiment.sub_sampled:
        yield "A unit's outcome is the mean of its sub-samples, with as many as before."
    if pilot.has_certain_risks:
        yield "A treatment that always had the same answer is counted as if it had had half of the other."
    if times := [name for name in design.repeated if name in pilot.names]:
        yield f"The times {quoted(times)} are planned as {pilot.scheme.stages[1].noun}s, but keep their order."
    if design.crossed_block and scheme.plain is not LATIN_SQUARE:
        yield "The plan counts on blocks that are as good as the pilot's rows and columns together."
    if design.site and scheme.sites == 1:
        yield "The plan is for one site; give sites= for more."
    if experiment.scale.transform:
        yield f"Deviations and effects are on its {experiment.scale.transform} scale."
    if experiment.covariates:
        yield "The plan counts on adjusting for the same covariates."


def notices(found: Planned) -> tuple[Notice, ...]:
    """What the plan takes for granted, and where it differs from what was asked."""
    own = _uneven_split(found.size.arm_plots, found.choices.allocation, "A")
    own += _uneven_split(found.size.level_units, found.choices.sub_allocation, "B")
    if found.assumed.pilot:
        own.append(caution(" ".join(_from_pilot(found.assumed.pilot, found.size.scheme))))
    own += doubts_about_alpha(found.assumed.alpha)
    if found.assumed.pilots_effects:
        own.append(
            caution(
                "The effects are the pilot's estimates, which are noisy. Better to give the smallest ones that matter."
            )
        )
    if found.size.scheme.plain is LATIN_SQUARE and found.method is NEYMAN:
        own.append(
            caution(
                "The randomisation-based method allows for the rows but not the columns, so its power is lower than "
                "this if the columns differ. The classical method allows for both."
            )
        )
    if found.sites > 1:
        own.append(
            Notice(f"Each effect is the mean over these {found.sites} sites. Its test says nothing of other sites.")
        )
    return (*own, *_advice(found))


def _size(found: Planned) -> str:
    plain = found.size.scheme.plain
    size = str(found.size)
    if plain is LATIN_SQUARE:
        size += f" in {found.blocks:,} rows and {found.size.scheme.arms} columns"
    elif found.blocks:
        size += f" in {found.blocks:,} blocks"
    elif plain:
        size += f" in {found.replicates:,} replicates"
    if found.sites > 1:
        size += f", at each of {found.sites} sites"
    return f"{size} ({found.size.scheme.design.kind})"


def _findings(found: Planned) -> list[str]:
    """The power for each effect that was given, and what could be detected of each other term."""
    number, target = to_precision(found.table["std_error"]), whole_percent(found.target_power)
    out, others = [], []
    for row in found.table.itertuples():
        if row.effect and not math.isnan(row.effect):
            text = f"An effect of {general(row.effect)} for '{row.term}' is found with {whole_percent(row.power)} power"
            enough = row.power >= found.target_power or not math.isfinite(row.detectable_effect)
            out.append(f"{text}." if enough else f"{text}; {target} needs one of {number(row.detectable_effect)}.")
        elif math.isfinite(row.detectable_effect):
            others.append(f"{number(row.detectable_effect)} for '{row.term}'")
    if others:
        out.append(f"With {target} power it can detect an effect of {listed(others)}.")
    return out


def _table(found: Planned) -> Table:
    assumed, table, scheme = found.assumed, found.table, found.size.scheme
    number, whole = to_precision(table["std_error"]), fixed(0, "%", 100)
    numbers = [("effect", "Effect", general), ("power", "Power", whole)]
    if found.classical_power:
        numbers.append(("classical_power", "Power if classical", whole))
    numbers += [
        ("detectable_effect", f"Detectable with {whole_percent(found.target_power)} power", number),
        ("std_error", "Std. error", number),
        ("interval_width", f"Width of {confidence(assumed.alpha)} interval", number),
    ]
    if not scheme.plain:
        numbers.append(("completely_randomized_power", "Power if completely randomised", whole))
    numbers.append(("df", "df", degrees))
    shown = table.assign(term=table["term"].map(scheme.names), classical_power=table["term"].map(found.classical_power))
    note = f"Power is the chance of detecting the effect by the {method_word(found.method)} method."
    if len(scheme.levels) == 2:
        note += " An interaction is half the difference of differences."
    elif len(scheme.levels) > 2:
        note += " An interaction is half the difference of differences, halved again for a third factor."
    if found.simulated:
        off = whole_percent(assumed.draws**-0.5)
        note += f" Simulated with {assumed.draws:,} draws, so a power may be off by {off}."
    return table_of(shown, {"term": "Term"}, numbers, note=note)


def page(found: Planned) -> list[Block]:
    """What the design can detect, its power curve and table, and in a fold what its layout costs in precision."""
    scheme, summary = found.size.scheme, "how it compares with randomising every unit separately."
    if scheme.plain:
        curve = picture(found, "plan", "Power against the number of replicates", kind="curve")
        summary = "the error that the terms share."
    elif not found.choices.fixed_units and found.trade["sub_plots"].nunique() > 1:
        curve = picture(
            found, "plan", "Power against the number of whole plots, and against the size of each", kind="both"
        )
    else:
        curve = picture(found, "plan", "Power against the number of whole plots", kind="curve")
    own = Part(
        about=[f"It costs {found.cost:,.10g}."] if found.cost else [],
        findings=_findings(found),
        pictures=[curve],
        tables=[_table(found)],
        folds=[Fold("Precision", summary, [Text(explanation(found))], ".explanation")],
    )
    parts = [own, of_notices(notices(found))]
    return assembled(f"Plan: {_size(found)}", parts, found.table["term"], "What it can detect")
