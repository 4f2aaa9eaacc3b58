"""Direct effects and spillovers in a two-stage randomisation (docs/models.md, "Spillovers and compliers")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer, columns_of_tests, effect_rows, with_ratios
from sp_notebook.analysis._margins import Margins
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.design._shares import stated_shares
from sp_notebook.reading._labels import label
from sp_notebook.text._words import counted

DIRECT, SPILLOVER = "direct", "spillover"
_SHOWN = {"mean": "estimate", "conf_low": "conf_low", "conf_high": "conf_high"}


class Contrast(NamedTuple):
    """One mean less another, each given as (0 for the untreated or 1 for the treated, arm)."""

    effect: str
    low: tuple[int, int]
    high: tuple[int, int]


def contrasts_among(exists: Array, order: list[int]) -> list[Contrast]:
    """The direct effects, then the spillovers on the untreated and the treated, among the groups that exist."""
    rows = [Contrast(DIRECT, (0, arm), (1, arm)) for arm in order if exists[:, arm].all()]
    for side in (0, 1):
        pairs = combinations((arm for arm in order if exists[side, arm]), 2)
        rows += [Contrast(SPILLOVER, (side, low), (side, high)) for low, high in pairs]
    return rows


@dataclass(frozen=True, eq=False)
class Spillovers:
    """An arm is a combination of the whole-plot factors' levels. Any sites are averaged over."""

    answer: Answer

    def __post_init__(self) -> None:
        if not self.experiment.has_one_offer:
            factors = self.experiment.sub_factors
            has = ", ".join(f"'{f.name}' with {counted(len(f.levels), 'level')}" for f in factors) or "none"
            raise SplitPlotError(
                "Direct effects and spillovers need one factor of two levels, treated or not, randomised inside the "
                f"whole plots, and this design has {has}. Give that column alone as {argument('sub_plot_factors')}, "
                "or compare the levels of one factor within those of another."
            )

    @property
    def experiment(self) -> Experiment:
        return self.answer.experiment

    @property
    def offer(self) -> Factor:
        """The factor that says who was treated."""
        return self.experiment.sub_factors[0]

    @property
    def treated(self) -> int:
        return self.experiment.treated

    @cached_property
    def _margins(self) -> Margins:
        return Margins(self.experiment, self.experiment.design.whole_plot_factors, self.offer.name)

    @property
    def arm(self) -> Factor:
        return self._margins.factor

    @cached_property
    def weights(self) -> Array:
        """(2, arms, T): the weights that give the mean of the untreated, and of the treated, in each arm."""
        return self._margins.weights[[1 - self.treated, self.treated]]

    @cached_property
    def people(self) -> Array:
        """(2, arms): how many of them have an outcome."""
        return (self.weights != 0) @ self.experiment.treatment_rows

    @cached_property
    def exists(self) -> Array:
        """(2, arms). At a share of 0 or 1 one of the two cannot."""
        return (self.weights != 0) @ ~self.experiment.impossible

    @cached_property
    def shares(self) -> Array:
        """(arms,): the share treated, as the arm's label states it or else as it was observed."""
        observed = ratio(self.people[1], self.people.sum(0))
        stated = stated_shares(self.arm.labels, observed)
        return observed if stated is None else stated

    @property
    def shares_name_arms(self) -> bool:
        """Whether the shares lie far enough apart to tell the arms by."""
        return bool(np.diff(np.sort(self.shares)).min() >= 0.05)

    @cached_property
    def order(self) -> list[int]:
        """The arms by rising share. Shares within a hundredth keep the order of the levels."""
        natural = sorted(self.arm.order, key=lambda arm: self.arm.line is None and arm != self.arm.reference)
        return natural if np.ptp(self.shares) < 0.01 else sorted(natural, key=self.shares.__getitem__)

    @cached_property
    def rows(self) -> list[Contrast]:
        return contrasts_among(self.exists, self.order)

    @cached_property
    def contrasts(self) -> tuple[pd.DataFrame, Array]:
        """The columns effect, at and contrast, and each row's weights on the treatments."""
        labels, levels = [], (1 - self.treated, self.treated)
        for effect, (side, low), (_, high) in self.rows:
            if effect == DIRECT:
                labels.append((effect, self.arm.levels[low], self.offer.difference(*levels[::-1])))
            else:
                labels.append((effect, self.offer.levels[levels[side]], self.arm.difference(high, low)))
        table = pd.DataFrame(labels, columns=["effect", "at", "contrast"], dtype=object)
        weights = np.array([self.weights[row.high] - self.weights[row.low] for row in self.rows])
        return table.astype({"effect": str, "contrast": str}), weights.reshape(len(table), self.weights.shape[-1])

    @cached_property
    def table(self) -> pd.DataFrame:
        labels, weights = self.contrasts
        return labels.assign(**with_ratios(self.experiment, self.answer.estimates(weights).columns(self.answer.alpha)))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """effect, and the test that all its contrasts are zero, as far as the data can estimate them."""
        usable = (self.weights != 0) @ ~self.answer.fit.usable == 0
        direct = [self.weights[1, arm] - self.weights[0, arm] for arm in self.order if usable[:, arm].all()]
        spillover = []
        for side, weights in enumerate(self.weights):
            arms = weights[[arm for arm in self.order if usable[side, arm]]]
            spillover += [high - low for low, high in pairwise(arms)]
        tested = {name: np.array(rows) for name, rows in ((DIRECT, direct), (SPILLOVER, spillover)) if rows}
        return pd.DataFrame({"effect": list(tested), **columns_of_tests(map(self.answer.fit.test, tested.values()))})

    @cached_property
    def groups(self) -> tuple[Array, Array]:
        """The side and the arm of each group of people that exists, by rising share."""
        side, arm = np.array([(side, arm) for arm in self.order for side in (0, 1) if self.exists[side, arm]]).T
        return side, arm

    def by_group(self, **numbers: Array) -> pd.DataFrame:
        """arm, share, treated, these numbers and people, with a row for each of `groups`."""
        side, arm = self.groups
        labels = {"arm": [self.arm.levels[at] for at in arm], "share": self.shares[arm], "treated": side == 1}
        return pd.DataFrame(labels | numbers | {"people": self.people[side, arm].astype(int)})

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean, conf_low and conf_high of each group, on the user's scale."""
        found = self.answer.estimates(self.weights[self.groups]).columns(self.answer.alpha)
        return self.by_group(**{new: self.experiment.scale.back(found[old]) for new, old in _SHOWN.items()})


def reported_rows(answer: Answer) -> tuple[list[str], list[str], Array]:
    """As `effect_rows`. But with a share of 0 or 1 no average effect exists, so the spillovers' rows stand for them."""
    if not answer.experiment.impossible.any():
        return effect_rows(answer.experiment)
    labels, weights = Spillovers(answer).contrasts
    texts = [f"{contrast} at {label(at)}" for at, contrast in zip(labels["at"], labels["contrast"], strict=True)]
    return list(labels["effect"]), texts, weights


def reported_effects(answer: Answer) -> pd.DataFrame:
    """The table of those rows."""
    return Spillovers(answer).table if answer.experiment.impossible.any() else answer.effects
