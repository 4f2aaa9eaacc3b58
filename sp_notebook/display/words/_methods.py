"""The methods in words: their names, and which to report."""

from __future__ import annotations

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.model._methods import ENOUGH_DF, NEYMAN, Method, gains_from_classical
from sp_notebook.text._message import numeral, say
from sp_notebook.text._words import degrees


def method_word(method: Method) -> str:
    """A method as a sentence names it, such as 'randomisation-based'."""
    return say(f"method.{method.name}")


def method_title(name: str) -> str:
    """The heading of a method's rows or marks, for its name in a table's column `method`."""
    return say(f"method_title.{name}")


def recommendation(analysis: Analysis) -> str:
    """Which method to report, and what it assumes."""
    df = analysis.main_effect_df
    if analysis.recommended is NEYMAN:
        if analysis.has_few_events:
            why = "with so few events the classical method misses more effects"
        elif min(ours for ours, _ in df.values()) >= ENOUGH_DF:
            why = "this design has enough replicates for it"
        else:
            why = "the classical method " + (
                "cannot be fitted" if isinstance(analysis.classical, Refusal) else "has no more to go on here"
            )
        return (
            f"Report the randomisation-based result: {why}, and it assumes only that the treatments were randomised "
            "as described."
        )
    if analysis.design.incomplete_block:
        return (
            "Report the classical result: it adjusts the means for the incomplete blocks, by assuming that the effects "
            "of blocks and treatments add up, and that the design above is right."
        )
    options, assumed = analysis.experiment.options, ["that effects are constant from plot to plot"]
    if not options.unequal_spread:
        assumed.append("that all treatments vary equally")
    if options.correlation:
        assumed.append("that times are less alike the farther apart they are")
    elif analysis.experiment.design.repeated:
        assumed.append("that all pairs of times are equally alike")
    name = max((name for name in df if gains_from_classical(*df[name])), key=lambda name: df[name][1] - df[name][0])
    return (
        f"Report the classical result: it has {degrees(df[name][1])} of freedom for comparing levels of '{name}' "
        f"where the randomisation alone has {numeral(df[name][0], 'df')}, by assuming {', '.join(assumed)}, "
        "and that the design above is right."
    )
