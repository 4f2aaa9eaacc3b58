"""Direct effects, spillovers and complier effects in words, for the page and the report alike."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sp_notebook.analysis._compliers import Compliers
from sp_notebook.analysis._spillovers import DIRECT, SPILLOVER, Spillovers
from sp_notebook.display._numbers import to_precision
from sp_notebook.display.words import _scales
from sp_notebook.text._message import Message, at_most, say

_MOST_ARMS = 6  # that one sentence lists
#: What a complier effect assumes beyond the randomisation.
ASSUMPTIONS = (Message("spillover.excludes"), Message("spillover.monotone"))


def arm_name(found: Spillovers, arm: int) -> Message:
    """'40% treated', or the arm's level where the shares do not tell the arms apart."""
    if found.shares_name_arms:
        return Message("spillover.share", share=float(found.shares[arm]))
    return Message("words.level", factor=found.arm.name, level=found.arm.spoken[arm])


def side_name(side: int) -> Message:
    """'the untreated' for 0, and 'the treated' for 1."""
    return Message("spillover.treated" if side else "spillover.untreated")


def row_names(found: Spillovers) -> list[str]:
    """A label for each row of the table."""
    return [
        say("spillover.direct_row", arm=arm_name(found, low))
        if effect == DIRECT
        else say("spillover.spillover_row", who=side_name(side), high=arm_name(found, high), low=arm_name(found, low))
        for effect, (side, low), (_, high) in found.rows
    ]


def _size(table: pd.DataFrame, at: int, alpha: float) -> Message:
    """A row's estimate, or its ratio, with the interval."""
    names = ["ratio", "ratio_low", "ratio_high"] if "ratio" in table else ["estimate", "conf_low", "conf_high"]
    value, bottom, top = table[names].iloc[at]
    style = to_precision((table["ratio"] - table["ratio_low"]) / 2 if "ratio" in table else table["std_error"])
    estimate, low, high = style(value), style(bottom), style(top)
    if not math.isfinite(bottom):
        return Message("spillover.no_interval" if math.isnan(bottom) else "spillover.unbounded", estimate=estimate)
    return Message("spillover.estimate", estimate=estimate, low=low, high=high, level=1 - alpha)


def _direct_sizes(found: Spillovers, table: pd.DataFrame) -> list[Message]:
    sizes = [
        Message("spillover.at", estimate=_size(table, at, found.answer.alpha), arm=arm_name(found, row.low[1]))
        for at, row in enumerate(found.rows)
        if row.effect == DIRECT and not math.isnan(table["estimate"].iloc[at])
    ]
    return at_most(sizes, _MOST_ARMS)


def _spillover_sizes(found: Spillovers) -> Iterator[dict[str, Message]]:
    """For the untreated and for the treated: from the lowest share that has any of them to the highest."""
    for side in (0, 1):
        known = np.flatnonzero(found.table["estimate"].notna()).tolist()
        rows = [at for at in known if found.rows[at].effect == SPILLOVER and found.rows[at].low[0] == side]
        if rows:
            at = [at for at in rows if found.rows[at].low == found.rows[rows[0]].low][-1]
            low, high = (arm_name(found, arm) for _, arm in found.rows[at][1:])
            size = _size(found.table, at, found.answer.alpha)
            yield {"size": size, "who": side_name(side), "low": low, "high": high}


def p_values(found: Spillovers) -> dict[str, float]:
    """The joint test of each kind of effect that the design has; NaN if it could not be tested."""
    tested = dict(zip(found.tests["effect"], found.tests["p_value"], strict=True))
    return {row.effect: tested.get(row.effect, math.nan) for row in found.rows}


def findings(found: Spillovers, trait: str) -> list[list[Message]]:
    """For the direct effect and then the spillover, whether there is one and how large. `trait` is printed as given."""
    experiment, out = found.experiment, []
    kind = "sizes"
    if "ratio" in found.table:
        kind = "odds" if experiment.scale.family and experiment.scale.family.bounded else "ratios"
    facts = {"scale": _scales.on_scale(experiment), "mean": _scales.kind_of_mean(experiment)}
    for effect, p in p_values(found).items():
        verdict = "untested_" if math.isnan(p) else "" if p < found.answer.alpha else "no_"
        out.append([Message(f"spillover.{verdict}{effect}", trait=trait, p=p)])
        if effect == SPILLOVER:
            out[-1] += [Message(f"spillover.spillover_{kind}", **own, **facts) for own in _spillover_sizes(found)]
        elif sizes := _direct_sizes(found, found.table):
            out[-1].append(Message(f"spillover.direct_{kind}", sizes=sizes, **facts))
    return out


def complier_finding(found: Compliers) -> list[Message]:
    """The sentence on the direct effects among compliers, if there are any."""
    sizes = _direct_sizes(found.outcome, found.table)
    scale = _scales.on_scale(found.outcome.experiment)
    return [Message("spillover.compliers", sizes=sizes, scale=scale)] if sizes else []
