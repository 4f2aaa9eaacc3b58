"""A grid of treatments: all that effects, tests and comparisons need to know of an experiment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._factor import Factor
from sp_notebook.design._response import Response
from sp_notebook.design._scale import Scale
from sp_notebook.inference._contrasts import Term, effect_weights, terms
from sp_notebook.text._message import Message, at_most
from sp_notebook.text._words import did_you_mean, quoted


@dataclass(frozen=True, eq=False)
class TreatmentGrid:
    """Every combination of the factors' levels, the last factor changing fastest, and what was measured on them."""

    factors: tuple[Factor, ...]
    response: Response

    @property
    def outcome(self) -> str:
        """The name of the outcome's column."""
        return self.response.name

    @property
    def scale(self) -> Scale:
        """The scale on which the outcome is analysed."""
        return self.response.scale

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each factor."""
        return tuple(len(factor.levels) for factor in self.factors)

    @property
    def references(self) -> list[int]:
        """The position of each factor's reference level."""
        return [factor.reference for factor in self.factors]

    @cached_property
    def terms(self) -> dict[str, Term]:
        """Each term's name, and the positions of its factors."""
        return {":".join(self.factors[a].name for a in term): term for term in terms(len(self.factors))}

    def effect_weights(self, term: Term, kept: Sequence[Array] | None = None) -> Array:
        """(contrasts, T): a term's effects against the reference levels, among the levels `kept`.

        With a family an interaction is a ratio of ratios, so it is not halved.
        """
        weights = effect_weights(self.shape, self.references, term, kept)
        return weights * 2 ** (len(term) - 1) if self.scale.family else weights

    def axis(self, name: str) -> int:
        """The position of the factor that a user names."""
        names = [factor.name for factor in self.factors]
        if name not in names:
            raise SplitPlotError(
                f"'{name}' is not a factor.{did_you_mean(name, names)} The factors are {quoted(names)}."
            )
        return names.index(name)


def split_levels(index: Array, shape: tuple[int, ...], axes: set[int]) -> tuple[Array, Array]:
    """Two codes for each position in a grid: of the other factors, and of those in `axes`."""
    own = np.ravel_multi_index([level * (a in axes) for a, level in enumerate(np.unravel_index(index, shape))], shape)
    return index - own, own


def treatment_name(factors: tuple[Factor, ...], index: int | np.integer, names: bool = True) -> str:
    """'variety=a, nitrogen=0' for a position in the grid of these factors, or without `names` 'a, 0'."""
    levels = np.unravel_index(index, [len(factor.labels) for factor in factors]) if factors else ()
    pairs = zip(factors, levels, strict=True)
    return ", ".join(f"{factor.name}={factor.labels[at]}" if names else factor.labels[at] for factor, at in pairs)


def bracketed(names: Iterable[Message | str], most: int, total: int) -> list[Message]:
    """The first few names of plots or treatments, each in brackets since it holds commas, as a list for a sentence."""
    return at_most((Message("words.bracketed", name=name) for name in names), most, total)
