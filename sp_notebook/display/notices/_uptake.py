"""What a reader must be told of effects among those who took up an offer."""

from __future__ import annotations

from sp_notebook.analysis._compliers import Compliers
from sp_notebook.analysis._spillovers import DIRECT
from sp_notebook.display.words._spillovers import arm_name
from sp_notebook.text._message import Message, WordedNotice, noted


def weak_uptake(found: Compliers) -> list[WordedNotice]:
    """Where uptake hardly moved. That is usual between arms, so it is a caution only for a direct effect."""
    rows = found.outcome.rows
    weak = [row for row, own in zip(rows, found.weak, strict=True) if own]
    named = [
        Message("spillover.weak_direct", arm=arm_name(found.outcome, row.low[1]))
        for row in weak
        if row.effect == DIRECT
    ]
    serious = bool(named)
    if count := len(weak) - len(named):
        named.append(Message("spillover.weak_spillovers", count=count, total=sum(r.effect != DIRECT for r in rows)))
    return [noted(Message("spillover.weak", column=found.column, contrasts=named), serious=serious)] if named else []
