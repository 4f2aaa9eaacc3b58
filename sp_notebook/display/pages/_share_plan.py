"""A planned two-stage randomisation."""

from __future__ import annotations

import math

from sp_notebook._arguments import doubts_about_alpha
from sp_notebook._errors import Notice, caution
from sp_notebook.display._blocks import Block, Fold, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import fixed, to_precision
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled, of_notices
from sp_notebook.planning._share_plan import SharePlanned
from sp_notebook.text._words import figure, listed, span, whole_percent


def explanation(found: SharePlanned) -> str:
    """What the numbers assume."""
    return (
        f"The numbers come from {found.draws:,} simulated experiments, analysed by the default method. The direct "
        "effect is the same at every share. The spillover is the change from the lowest share to the highest; it grows "
        "in a straight line, alike for the treated and the untreated. Both are effects of the offer, so if only some "
        "take it up, scale them down by that share."
    )


def notices(found: SharePlanned) -> tuple[Notice, ...]:
    """A caution if the target is missed."""
    out: list[Notice] = [*doubts_about_alpha(found.alpha)]
    if found.least_power < found.target_power:
        out.append(caution(f"Some effect has less than the target power of {whole_percent(found.target_power)}."))
    return tuple(out)


def _finding(found: SharePlanned, at: int, name: str) -> str:
    row = found.table.iloc[at]
    if math.isnan(row["power"]):
        target = whole_percent(found.target_power)
        return f"A {name}, of {figure(row['detectable_effect'])} would be found with a power of {target}."
    return f"The power is {whole_percent(row['power'])} for the {name}, if it is {figure(row['effect'])}."


def page(found: SharePlanned) -> list[Block]:
    """The size, the power of the leading effects, its curve, and the table of every effect."""
    names, number = found.names, to_precision(found.table["std_error"])
    arms = (
        f"{plots:,} with {whole_percent(share)}" for plots, share in zip(found.arm_plots, found.shares, strict=True)
    )
    about = [f"{found.whole_plots:,} clusters of {span(found.sizes)} people: {listed(arms, 12)} treated."]
    if found.cost:
        about.append(f"It costs about {figure(found.cost)}.")
    numbers = [
        ("effect", "Size", number),
        ("std_error", "Std. error", number),
        ("power", "Power", fixed(0, "%", 100)),
        ("detectable_effect", f"Detectable at {whole_percent(found.target_power)}", number),
    ]
    table = found.table.assign(name=[name.capitalize() for name in names])
    own = Part(
        about=about,
        findings=[_finding(found, at, names[at]) for at in found.leading],
        pictures=[picture(found, "share_plan", "The power as the number of clusters changes")],
        tables=[table_of(table, {"name": "Effect"}, numbers)],
        folds=[Fold("Assumptions", "what was simulated.", [Text(explanation(found))], ".explanation")],
    )
    parts = [own, of_notices(notices(found))]
    return assembled("Plan of a two-stage randomisation", parts, [], "What it can detect")
