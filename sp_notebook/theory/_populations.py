"""The paper's fifteen kinds of potential outcomes."""

from __future__ import annotations

import numpy as np

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import reader
from sp_notebook._errors import SplitPlotError

OUTCOME_TYPES = {
    "I": "yes/no, whole plots alike",
    "II": "yes/no, set by the whole plot",
    "III": "numeric, whole plots alike",
    "IV": "numeric, whole plots differ",
    "V": "numeric, set by the whole plot",
}
ADDITIVITIES = {"strict": "strictly additive", "between": "between-plot additive", "none": "not additive"}


def checked_size(whole_plots: int, sub_plots: int, least_plots: int = 2) -> tuple[int, int]:
    """The numbers of whole plots and sub-plots, if a population of that size can be simulated."""
    most = _limits.SIMULATED_UNITS
    why = f" (each level of a factor needs its share, and the limit is {most:,} units)"
    if reader() == "magic" and (whole_plots < least_plots or sub_plots < 2 or whole_plots * sub_plots > most):
        raise SplitPlotError(  # one flag holds both numbers
            f"--sizes cannot hold {whole_plots}x{sub_plots}: the least is {least_plots}x2{why}. Try --sizes 40x40."
        )
    plots = _arguments.whole_number("whole_plots", whole_plots, least_plots, most // 2, why)
    return plots, _arguments.whole_number("sub_plots", sub_plots, 2, most // plots, why)


def _one_treatment(kind: str, plots: int, units: int, rng: np.random.Generator) -> Array:
    shape = (plots, units)
    if kind == "I":
        return rng.integers(2, size=shape).astype(float)
    if kind == "II":
        return rng.integers(2, size=(plots, 1)) + np.zeros(shape)
    if kind == "III":
        variances = 2.0 * (rng.permutation(plots * units) < plots * units // 2).reshape(shape)
        return np.where(np.arange(units) < units // 2, -2.0, 2.0) + np.sqrt(variances) * rng.normal(size=shape)
    return rng.normal(size=(plots, 1)) + (rng.normal(size=shape) if kind == "IV" else np.zeros(shape))


def potential_outcomes(outcome_type: str, additivity: str, whole_plots: int, sub_plots: int, seed: int | None) -> Array:
    """(W, M, 4): a simulated population of one kind."""
    kind = _arguments.choice("outcome_type", outcome_type, OUTCOME_TYPES)
    _arguments.choice("additivity", additivity, ADDITIVITIES)
    plots, units = checked_size(whole_plots, sub_plots)
    rng = np.random.default_rng(_arguments.seed(seed))
    first = _one_treatment(kind, plots, units, rng)

    def another() -> Array:
        if additivity == "none":
            return _one_treatment(kind, plots, units, rng)
        if additivity == "strict" or kind in ("II", "V"):
            return first
        if kind == "I":
            return rng.permuted(first, axis=1)
        fresh = _one_treatment(kind, plots, units, rng)
        return fresh + (first - fresh).mean(1, keepdims=True)

    return np.stack([first, another(), another(), another()], axis=-1)
