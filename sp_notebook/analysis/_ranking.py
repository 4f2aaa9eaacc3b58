"""A factor's levels from the greatest mean down, in the groups that letters stand for."""

from __future__ import annotations

import string
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.analysis._answer import Answer, GridAnswer, labelled, observed_column
from sp_notebook.analysis._margins import Margins
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._multiplicity import letter_groups, scott_knott

Groups = list[set[int]]  # the levels that have each letter

_ALPHABET = string.ascii_lowercase + string.ascii_uppercase
#: With more levels than this, letters that overlap cannot be read, and the levels are shown by rank.
MANY_LEVELS = 40


@dataclass(frozen=True, eq=False)
class Ranking:
    """Arrays and lists have a first axis for the families, which are the combinations of the `by` factors."""

    answer: GridAnswer
    margins: Margins
    adjust: str
    means: Array  # (families, levels), on the scale that was tested
    groups: list[Groups]
    critical_differences: Array  # root mean squares over the pairs; NaN for a method that has none

    @property
    def has_many_levels(self) -> bool:
        return self.means.shape[1] > MANY_LEVELS

    @cached_property
    def order(self) -> Array:
        """(families, levels): the levels from the greatest mean down, with unknown means last."""
        return np.argsort(-self.means, kind="stable")

    @cached_property
    def letters(self) -> pd.DataFrame:
        """A row for each level in that order. Groups that outnumber the alphabet are numbered."""
        margins, letters = self.margins, []
        for ranked, groups in zip(self.order.tolist(), self.groups, strict=True):
            if len(groups) <= len(_ALPHABET):
                marks, joint = list(_ALPHABET), ""
            else:
                marks, joint = [str(number + 1) for number in range(len(groups))], ","
            letters += [joint.join(marks[at] for at, own in enumerate(groups) if level in own) for level in ranked]
        labels = margins.labels(self.means.shape[1])
        labels[margins.factor.name] = [margins.factor.levels[level] for level in self.order.ravel()]
        mean = np.take_along_axis(self.means, self.order, 1).ravel()
        numbers = {"mean": mean, "letters": letters}
        if not margins.scale.is_linear and isinstance(self.answer, Answer):
            observed = np.take_along_axis(self.answer.observed(margins.weights), self.order, 1).ravel()
            numbers |= {"response": margins.scale.response(observed, mean), observed_column(labels): observed}
        return labelled(labels, numbers)


def groups_from_pairs(means: Array, pairs: Array, p_values: Array, alpha: float, control: bool) -> Groups:
    """Groups that two levels share unless their p-value parts them. A `control` has the only group."""
    high, low = pairs
    different, tested = np.zeros((2, len(means), len(means)), bool)
    different[high, low] = different[low, high] = p_values < alpha
    tested[high, low] = tested[low, high] = ~np.isnan(p_values)
    ranked = np.argsort(-means, kind="stable")
    known = ranked[tested[ranked].any(1)]
    if control:
        return [set(known[~different[low[0], known]].tolist())]
    return [set(known[list(group)].tolist()) for group in letter_groups(different[np.ix_(known, known)])]


def scott_knott_groups(means: Array, pairs: Array, differences: Estimates, alpha: float) -> Groups:
    """Scott and Knott's groups of the levels that can be compared.

    The variance of a mean is taken as half the mean variance of a difference. What the levels have in common, such as
    their whole plots, then cancels, and the error is that of their own stratum.
    """
    tested = (differences.std_error > 0) & ~np.isnan(means[pairs]).any(0)
    if not tested.any():
        return []
    known, variances = np.unique(pairs[:, tested]), differences.std_error[tested] ** 2
    df = float(variances.sum() / (variances / differences.df[tested]).sum())
    return [set(known[group].tolist()) for group in scott_knott(means[known], variances.mean() / 2, df, alpha)]
