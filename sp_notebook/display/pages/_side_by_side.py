"""Why the methods' intervals differ."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._answer import spoken
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._side_by_side import SideBySide
from sp_notebook.display import _tables
from sp_notebook.display._blocks import Block, Fold
from sp_notebook.display._drawing import picture
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.display.notices._results import notices_of_classical, notices_of_mixed
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words._designs import plots_word
from sp_notebook.display.words._methods import method_title
from sp_notebook.display.words._scales import on_scale
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN
from sp_notebook.text._words import counted, degrees, figure, listed, quoted


def _width_ratio(table: pd.DataFrame, neyman: pd.DataFrame, rows: pd.Series) -> float:
    ours, theirs = ((t["conf_high"] - t["conf_low"])[rows] for t in (neyman, table))
    usable = (ours > 0) & theirs.notna()
    return float((theirs[usable] / ours[usable]).median()) if usable.any() else np.nan


def _as_wide(ratio: float) -> str:
    return "about as wide" if 0.9 <= ratio <= 1.1 else f"{figure(ratio, 2)} times as wide"


def _ignoring_the_layout(found: SideBySide) -> str:
    """What a completely randomised analysis does to the intervals, and why. Nothing if no widths can be compared."""
    experiment, neyman = found.analysis.experiment, found.effects[NEYMAN]
    layout, plots = experiment.layout, plots_word(experiment)
    whole = neyman["term"].isin([n for n, term in experiment.terms.items() if experiment.between_plots(term)])
    outer, inner = (_width_ratio(found.effects[COMPLETELY_RANDOMIZED], neyman, rows) for rows in (whole, ~whole))
    widths = [
        f"{_as_wide(value)} for {quoted(factor.name for factor in factors)}"
        for value, factors in ((outer, experiment.whole_factors), (inner, experiment.sub_factors))
        if not np.isnan(value)
    ]
    if not widths:
        return ""
    text, rows = (
        f"Treating the rows as completely randomised makes the intervals {' and '.join(widths)}",
        experiment.counts.sum(),
    )
    groups = [name for name, exist in (("blocks", layout.blocks > 1), (plots, rows > len(layout.arm))) if exist]
    if outer < 0.9 and rows > len(layout.arm):
        text += (
            f", because it counts {rows:,.0f} rows as independent evidence where there are {len(layout.arm):,} {plots}"
        )
        text += ", and counts their differences as noise even where they cancel out." if inner > 1.1 else "."
    elif not groups:
        text += ": this trial was completely randomised."
    elif np.fmax(outer, inner) > 1.1:
        text += f", because it counts differences between {listed(groups)} as noise even where they cancel out."
    else:
        text += f", because the {groups[-1]} differ little here, which could not be known beforehand."
    return f"{text} It does not adjust for the covariates." if experiment.covariates else text


def _of_a_family(found: SideBySide) -> list[str]:
    """No method here ignores the layout, and the two that remain estimate slightly different ratios."""
    neyman, model = found.effects[NEYMAN], next((own for by, own in found.effects.items() if by.model_based), None)
    if model is None or np.isnan(ratio := _width_ratio(model, neyman, neyman["term"].notna())):
        return ["Only one of the methods gives intervals, so the widths cannot be compared."]
    return [
        f"The generalised mixed model's intervals are {_as_wide(ratio)} as the randomisation-based ones"
        f"{on_scale(found.analysis.experiment)}. It pools the variation of all treatments, and has "
        f"{degrees(model['df'].median())} of freedom.",
        "The estimates differ a little too: the model's ratios are for a typical plot, and the randomisation-based "
        "ones are of the pooled counts.",
    ]


def _sentences(found: SideBySide) -> list[str]:
    if found.analysis.experiment.scale.family:
        return _of_a_family(found)
    tables, neyman = found.effects, found.effects[NEYMAN]
    if not (first := _ignoring_the_layout(found)):
        return ["The randomisation-based intervals have no width or are missing, so the widths cannot be compared."]
    if not (model := next((method for method in tables if method.model_based), None)):
        return [first]
    whose = "mixed model" if model is MIXED else "classical method"
    ratio = _width_ratio(tables[model], neyman, neyman["term"].notna())
    ours, theirs = (degrees(tables[name]["df"].median()) for name in (NEYMAN, model))
    against = f" against {ours.split()[0]}" if found.analysis.interval == "t" else ""
    return [
        first,
        f"The {whose}'s are {_as_wide(ratio)} as the randomisation-based ones: it pools the variation of all "
        f"treatments, by assuming that it is equal, and has {theirs} of freedom{against}.",
    ]


def explanation(found: SideBySide) -> str:
    """How much wider or narrower each other method's intervals are, and why."""
    return " ".join(_sentences(found))


def notices(found: SideBySide) -> tuple[Notice, ...]:
    """Those of the classical method or the mixed model, whichever is shown."""
    if CLASSICAL in found.effects:
        return notices_of_classical(found.analysis)
    mixed = found.analysis.mixed
    return (caution(mixed),) if isinstance(mixed, Refusal) else notices_of_mixed(mixed)


def page(found: SideBySide) -> list[Block]:
    """How the intervals differ, their picture, and in a fold their numbers."""
    kept = _tables.most_telling(found.clearest, COMPACT_ROWS // 2)
    shown = spoken(found.table.merge(kept[["term", "contrast"]]), found.analysis.experiment).assign(
        method=lambda rows: rows["method"].map(method_title)
    )
    words = _tables.EFFECT_WORDS | {"method": "Method"}
    note = _tables.shortened(kept, found.clearest, found.analysis.alpha, _tables.the_rest("table"), "effects")
    table = _tables.estimates_table(shown, words, found.analysis.alpha, note)
    own = Part(
        findings=_sentences(found),
        pictures=[picture(found, "methods", "Each effect's interval by each method")],
        folds=[Fold("Table", f"{counted(len(kept), 'effect')} by each method.", [table], ".table")],
    )
    parts = [own, of_notices(notices(found))]
    title = "The same effects by three methods" if len(found.effects) == 3 else "The same effects by each method"
    return assembled(title, parts, names_in(found.analysis.experiment))
