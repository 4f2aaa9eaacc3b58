"""Direct effects and spillovers in a two-stage randomisation (docs/methods.md, "Spillovers and compliers")."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer, with_ratios
from sp_notebook.analysis._margins import Margins
from sp_notebook.design._design import is_split_once
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.inference._intervals import Test
from sp_notebook.text._words import counted

DIRECT, SPILLOVER = "direct", "spillover"
_UNTREATED = re.compile(r"(un|not?|non|sem|sin)[ _-]?(?P<rest>.+)|placebo|sham|comparison")


@dataclass(frozen=True, eq=False)
class Spillovers:
    """An arm is a combination of the whole-plot factors' levels. Any sites are averaged over."""

    answer: Answer

    def __post_init__(self) -> None:
        factors = self.answer.experiment.sub_factors
        if not is_split_once(self.answer.experiment.design) or [len(factor.levels) for factor in factors] != [2]:
            has = ", ".join(f"'{f.name}' with {counted(len(f.levels), 'level')}" for f in factors) or "none"
            raise SplitPlotError(
                "Direct effects and spillovers need one factor of two levels, treated or not, varied inside the whole "
                f"plots, and this design has {has}. Give that column alone as {argument('sub_plot_factors')}, or "
                "compare the levels of one factor within those of another."
            )

    @property
    def experiment(self) -> Experiment:
        return self.answer.experiment

    @property
    def offer(self) -> Factor:
        """The factor that says who was treated."""
        return self.experiment.sub_factors[0]

    @cached_property
    def treated(self) -> int:
        """Its level that is not the reference; unless that is only first by alphabet, and the other is its negation."""
        offer, other = self.offer, 1 - self.offer.reference
        found = _UNTREATED.fullmatch(offer.labels[other].casefold())
        negates = found and found["rest"] in (None, offer.labels[offer.reference].casefold())
        return offer.reference if negates and offer.name not in self.experiment.options.reference else other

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
        """(arms,): the share treated."""
        return ratio(self.people[1], self.people.sum(0))

    @cached_property
    def order(self) -> list[int]:
        """The arms by rising share. Shares within a hundredth keep the order of the levels."""
        natural = sorted(self.arm.order, key=lambda arm: self.arm.line is None and arm != self.arm.reference)
        return natural if np.ptp(self.shares) < 0.01 else sorted(natural, key=self.shares.__getitem__)

    @cached_property
    def contrasts(self) -> tuple[pd.DataFrame, Array]:
        """The columns effect, at and contrast, and each row's weights on the treatments."""
        rows, levels = [], (1 - self.treated, self.treated)
        for arm in (arm for arm in self.order if self.exists[:, arm].all()):
            text = self.offer.difference(*levels[::-1])
            rows.append((DIRECT, self.arm.levels[arm], text, self.weights[1, arm] - self.weights[0, arm]))
        for side, level in enumerate(levels):
            for low, high in combinations(self._arms_with(side), 2):
                weights = self.weights[side, high] - self.weights[side, low]
                rows.append((SPILLOVER, self.offer.levels[level], self.arm.difference(high, low), weights))
        labels = pd.DataFrame([row[:3] for row in rows], columns=["effect", "at", "contrast"], dtype=object)
        return labels.astype({"effect": str, "contrast": str}), np.array([row[3] for row in rows])

    def _arms_with(self, side: int) -> list[int]:
        return [arm for arm in self.order if self.exists[side, arm]]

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
        tests = {
            name: self.answer.fit.test(np.array(own)) for name, own in ((DIRECT, direct), (SPILLOVER, spillover)) if own
        }
        return pd.DataFrame(
            [(name, *map(float, test)) for name, test in tests.items()], columns=["effect", *Test._fields]
        )

    @cached_property
    def means(self) -> pd.DataFrame:
        """arm, share, treated, mean, conf_low, conf_high and people; the means on the user's scale."""
        arm, side = np.array([(arm, side) for arm in self.order for side in (0, 1) if self.exists[side, arm]]).T
        found = self.answer.estimates(self.weights[side, arm]).columns(self.answer.alpha)
        ends = {new: self.experiment.scale.back(found[old]) for new, old in _SHOWN.items()}
        labels = {"arm": [self.arm.levels[at] for at in arm], "share": self.shares[arm], "treated": side == 1}
        return pd.DataFrame(labels | ends | {"people": self.people[side, arm].astype(int)})


_SHOWN = {"mean": "estimate", "conf_low": "conf_low", "conf_high": "conf_high"}
