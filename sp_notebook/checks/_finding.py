"""What a diagnostic check returns, and how a test becomes a verdict."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

Verdict = Literal["ok", "note", "warning"]

#: The chance that one test warns of a sound experiment. All of them together must stay under 5%.
WARN = 0.008
NOTE = 0.025


class Finding(NamedTuple):
    verdict: Verdict
    case: str
    facts: Mapping[str, Any] = {}


def graded(p: float, warn: float = WARN) -> Verdict:
    """The verdict that a p-value earns."""
    return "warning" if p < warn else "note" if p < NOTE else "ok"
