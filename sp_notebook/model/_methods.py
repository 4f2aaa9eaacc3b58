"""The methods of analysis. Everything else asks a method what it is like, and never compares its name."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sp_notebook import _arguments
from sp_notebook.inference._model import ErrorSource


@dataclass(frozen=True)
class Method:
    name: str  # as users write it, and the key of its wording
    errors: ErrorSource

    @property
    def model_based(self) -> bool:
        """Whether it assumes constant effects and equal spread. It then pools errors, which Tukey's method needs."""
        return self.errors in (ErrorSource.STRATA, ErrorSource.REML)


NEYMAN = Method("neyman", ErrorSource.RANDOMISATION)
CLASSICAL = Method("classical", ErrorSource.STRATA)
MIXED = Method("mixed", ErrorSource.REML)
COMPLETELY_RANDOMIZED = Method("completely_randomized", ErrorSource.ROWS)

#: Those that `analyze` and `plan` take, the default first.
CHOICES = {method.name: method for method in (NEYMAN, CLASSICAL)}
#: `analyze` takes this too, for whichever of them suits the design.
RECOMMENDED = "recommended"

ENOUGH_DF = 6


def method_named(name: Any) -> Method:
    """The method that a user's argument names."""
    return CHOICES[_arguments.choice("method", name, CHOICES)]


def gains_from_classical(randomisation_df: float, classical_df: float) -> bool:
    """Whether a main effect with these degrees of freedom is better reported by the classical method."""
    return round(randomisation_df, 6) < min(ENOUGH_DF, classical_df)
