"""A planned experiment."""

from sp_notebook._errors import Notice, caution
from sp_notebook._words import confidence, figure
from sp_notebook.display._blocks import Block, Heading, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._tables import degrees, fixed, general, table_of, to_precision
from sp_notebook.planning._plan import Planned


def explanation(found: Planned) -> str:
    if found.request.whole_plot_sd == 0:
        return (
            "With whole plots that do not differ, the split-plot is as precise as randomising every unit "
            "separately, and loses only degrees of freedom."
        )
    whole, sub, _ = (figure(value**-0.5, 2) for value in found.table["relative_efficiency"])
    return (
        f"Against randomising all {found.whole_plots * found.sub_plots:,} units separately, the split-plot sets A "
        f"only {found.whole_plots:,} times. That makes the standard error {whole} times as large for A, and "
        f"{sub} times as large for B and the interaction."
    )


def notices(found: Planned) -> tuple[Notice, ...]:
    if not (pilot := found.request.pilot):
        return ()
    spread = (
        f"A is '{pilot.names[0]}' and B is '{pilot.names[1]}'. The pilot's whole-plot standard deviation "
        f"rests on {pilot.df:,} degrees of freedom, so try a larger one too."
    )
    effects = "The effects are the pilot's estimates, which are noisy. Better to give the smallest ones that matter."
    return tuple(map(caution, [spread, *[effects] * found.request.pilots_effects]))


def page(found: Planned) -> list[Block]:
    request, table = found.request, found.table
    number = to_precision(table["std_error"])
    size = f"{found.whole_plots:,} whole plots of {found.sub_plots:,} units"
    size += f" in {found.blocks:,} blocks" if found.blocks else ""
    cost = f" It costs {found.cost:,.10g}." if found.cost else ""
    whole = fixed(0, "%", 100)
    numbers = [
        ("effect", "Effect", general),
        ("power", "Power", whole),
        ("detectable_effect", f"Detectable with {found.target_power:.0%} power", number),
        ("std_error", "Std. error", number),
        ("interval_width", f"Width of {confidence(request.alpha)} interval", number),
        ("completely_randomized_power", "Power if completely randomised", whole),
        ("df", "df", degrees),
    ]
    names = {"A": "A (whole plots)", "B": "B (sub-plots)", "A:B": "A:B (interaction)"}
    note = "Power is the chance of detecting the effect. The interaction is half the difference of differences."
    note += (
        f" Simulated with {request.draws:,} draws, so a power may be off by {request.draws**-0.5:.0%}."
        * request.simulated
    )
    return [
        Heading(f"Plan: {size}", major=True),
        Text(explanation(found) + cost),
        *callouts(notices(found)),
        table_of(table.replace({"term": names}), {"term": "Term"}, numbers, note=note),
        picture(found, "plan", "Power against the number of whole plots, and against the size of each", kind="both"),
    ]
