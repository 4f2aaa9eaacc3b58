"""A planned experiment."""

from sp_notebook import _words
from sp_notebook._errors import Notice, caution
from sp_notebook._words import confidence, figure, listed
from sp_notebook.analysis._analysis import gains_from_classical
from sp_notebook.display._blocks import Block, Heading, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._tables import METHOD_WORDS, degrees, fixed, general, table_of, to_precision
from sp_notebook.planning._plan import Planned
from sp_notebook.planning._size import LETTERS


def explanation(found: Planned) -> str:
    kind, units = found.size.scheme.design.kind, found.whole_plots * found.sub_plots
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
        f"Against randomising all {units:,} units separately, the {kind} sets A only {found.whole_plots:,} times. "
        f"That makes the standard error {'; '.join(ratios)}."
    )


def _advice(found: Planned) -> list[Notice]:
    """Which method the analysis will recommend, where the plan is for the other."""
    if found.method == found.recommended:
        return []
    if found.recommended == "neyman":
        return [
            Notice(
                "For this design the randomisation-based method is the recommended one: it does not assume constant "
                "effects or equal spread. Its power may be lower, so check it with method='neyman'."
            )
        ]
    letter, (ours, theirs) = next(item for item in found.main_effect_df.items() if gains_from_classical(*item[1]))
    powers = [f"{power:.0%} for {term}" for term, power in found.classical_power.items()]
    return [
        caution(
            f"With so few {'blocks' if found.blocks else 'whole plots'} the classical method is the recommended one: "
            f"it has {_words.degrees(theirs)} of freedom for {letter}, where the randomisation-based method planned "
            f"for here has {degrees(ours)}."
            + f" Its power would be {listed(powers)}." * bool(powers)
            + " It assumes constant effects and equal spread. To plan for it, give method='classical'."
        )
    ]


def notices(found: Planned) -> tuple[Notice, ...]:
    if not (pilot := found.request.pilot):
        return tuple(_advice(found))
    spread = (
        listed(f"{letter} is '{name}'" for letter, name in zip(LETTERS, pilot.names, strict=False))
        + f". The pilot's whole-plot standard deviation rests on {pilot.df:,} degrees of freedom, so try a "
        + "larger one too."
        + " The plan is for one site." * bool(pilot.experiment.design.site)
        + f" Deviations and effects are on its {pilot.experiment.scale.transform} scale."
        * bool(pilot.experiment.scale.transform)
        + " The plan counts on adjusting for the same covariates." * bool(pilot.experiment.covariates)
    )
    effects = "The effects are the pilot's estimates, which are noisy. Better to give the smallest ones that matter."
    return (*map(caution, [spread, *[effects] * found.request.pilots_effects]), *_advice(found))


def page(found: Planned) -> list[Block]:
    request, table, scheme = found.request, found.table, found.size.scheme
    number = to_precision(table["std_error"])
    size = (
        f"a {scheme.design.kind} with " * (not scheme.plain)
        + f"{found.whole_plots:,} whole plots of {found.sub_plots:,} units"
    )
    size += f" in {found.blocks:,} blocks" if found.blocks else ""
    cost = f" It costs {found.cost:,.10g}." if found.cost else ""
    whole = fixed(0, "%", 100)
    numbers = [
        ("effect", "Effect", general),
        ("power", "Power", whole),
        *[("classical", "Power if classical", whole)] * bool(found.classical_power),
        ("detectable_effect", f"Detectable with {found.target_power:.0%} power", number),
        ("std_error", "Std. error", number),
        ("interval_width", f"Width of {confidence(request.alpha)} interval", number),
        ("completely_randomized_power", "Power if completely randomised", whole),
        ("df", "df", degrees),
    ]
    shown = table.assign(term=table["term"].map(scheme.names), classical=table["term"].map(found.classical_power))
    note = (
        f"Power is the chance of detecting the effect by the {METHOD_WORDS[found.method]} method. An interaction is "
        f"half the difference of differences{', halved again for a third factor' * (len(scheme.levels) > 2)}."
    )
    note += (
        f" Simulated with {request.draws:,} draws, so a power may be off by {request.draws**-0.5:.0%}."
        * found.simulated
    )
    description = "Power against the number of whole plots" + ", and against the size of each" * scheme.plain
    return [
        Heading(f"Plan: {size}", major=True),
        Text(explanation(found) + cost),
        *callouts(notices(found)),
        table_of(shown, {"term": "Term"}, numbers, note=note),
        picture(found, "plan", description, kind="both"),
    ]
