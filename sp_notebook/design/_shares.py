"""Two-stage randomisation: who counts as treated, and the share of them that each arm was given."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._factor import Factor
from sp_notebook.reading._labels import as_number

_LEAST_RANGE = 0.1  # arms whose treated shares lie closer than this were not meant to differ
_NEAR = 0.08  # how far rounding and lost rows may take a share from its label
_UNTREATED = re.compile(r"(un|not?|non|sem|sin)[ _-]?(?P<rest>.+)|placebo|sham|comparison")


def treated_level(offer: Factor, reference_given: bool = False) -> int:
    """Of two levels, that which is not the reference; unless it only comes second by alphabet, and is a negation."""
    other = 1 - offer.reference
    found = _UNTREATED.fullmatch(offer.labels[other].casefold())
    negates = found and found["rest"] in (None, offer.labels[offer.reference].casefold())
    return offer.reference if negates and not reference_given else other


def stated_shares(labels: Sequence[str], observed: Array) -> Array | None:
    """The arms' labels as shares, if they read as the `observed` ones do: 0.4, 40 or 40%."""
    numbers = np.array([as_number(text.removesuffix("%").strip()) for text in labels], float)
    for stated in (numbers, numbers / 100):
        pure = np.isin(stated, (0, 1))
        if (np.abs(stated - observed) <= np.where(pure, 0, _NEAR)).all():
            return stated
    return None


def shares_differ(sizes: Array, treated: Array, arm: Array, labels: Sequence[str]) -> bool:
    """Whether arms were given different shares. The first three are for each whole plot, and `labels` for each arm.

    Either the labels state the shares, or these differ by more than chance would make them, among people and among
    whole plots. A few lost rows do neither.
    """
    people, present = np.bincount(arm, sizes, len(labels)), np.bincount(arm, minlength=len(labels)) > 0
    shares, overall = ratio(np.bincount(arm, treated, len(labels)), people), treated.sum() / sizes.sum()
    if np.ptp(shares[present]) < _LEAST_RANGE or np.median(sizes) < 2:
        return False
    if stated_shares(labels, shares) is not None:
        return True
    df = present.sum() - 1
    between = people @ (shares - overall) ** 2
    within = sizes @ (treated / sizes - shares[arm]) ** 2 / max(len(arm) - df - 1, 1)
    return bool(between > 10 * df * within and special.chdtrc(df, between / overall / (1 - overall)) < 1e-3)


def number_treated(sizes: Array, shares: Array | float) -> Array:
    """The nearest whole number to each share of a size. Between 0 and 1 it leaves someone on each side if it can."""
    nearest = np.floor(sizes * shares + 0.5 + 1e-9)
    mixed = (np.asarray(shares) > 0) & (np.asarray(shares) < 1) & (sizes > 1)
    return np.where(mixed, np.clip(nearest, 1, sizes - 1), nearest).astype(np.intp)
