"""The power of a two-stage randomisation, by running the default analysis on simulated experiments.

A person's outcome is their cluster's level, plus the direct effect if treated, plus a spillover that grows in a
straight line with the share, plus noise. docs/planning.md, "Villages, schools and clinics", has the arguments.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._spillovers import DIRECT, SPILLOVER, Contrast, contrasts_among
from sp_notebook.design._shares import number_treated
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.model._methods import NEYMAN
from sp_notebook.planning._assumptions import checked_residual_sd, checked_risk, rounded_down
from sp_notebook.planning._randomize import least_replicates
from sp_notebook.planning._share_book import checked_shares, checked_sizes
from sp_notebook.planning._size_search import SLACK, Costs, check_budget, checked_power, fewest
from sp_notebook.text._words import whole_percent

_MOST_CLUSTERS = 3_000
_BATCH_CELLS = 200_000
_CURVE = (0.25, 0.5, 0.75, 1, 1.5, 2)  # times the planned number of clusters
#: The arguments of `plan` that go with treated shares.
ARGUMENTS = (
    "treated_shares", "whole_plots", "replicates", "sub_plots", "allocation", "whole_plot_sd", "residual_sd",
    "baseline_risk", "effects", "power", "budget", "whole_plot_cost", "unit_cost", "alpha", "interval", "draws", "seed",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class SharePlanned:
    """Its whole plots are clusters of people, and each of its G arms treats one share of them."""

    shares: Array  # (G,), rising
    allocation: Array  # (G,)
    sizes: Array  # of all the clusters if there are that many, and otherwise of a sample like them
    whole_plot_sd: float
    residual_sd: float
    baseline_risk: float | None
    effects: Mapping[str, float]
    target_power: float
    alpha: float
    interval: str
    draws: int
    seed: int
    cost_each: float | None  # of a cluster of the mean size
    whole_plots: int = 0

    method = recommended = NEYMAN
    blocks, sites = None, 1

    @property
    def sub_plots(self) -> float:
        """The mean size of a cluster."""
        return int(self.sizes[0]) if np.ptp(self.sizes) == 0 else float(self.sizes.mean())

    @property
    def cost(self) -> float | None:
        return self.cost_each and self.cost_each * self.whole_plots

    @property
    def replicate(self) -> int:
        return int(self.allocation.sum())

    @property
    def replicates(self) -> int | None:
        return None if self.whole_plots % self.replicate else self.whole_plots // self.replicate

    @property
    def replicate_range(self) -> tuple[int, int]:
        """The fewest replicates that can be planned, and the most."""
        return least_replicates(self.allocation), _MOST_CLUSTERS // self.replicate

    @property
    def least_plots(self) -> int:
        """The fewest that give every share two clusters."""
        return self.replicate * least_replicates(self.allocation)

    @property
    def arm_plots(self) -> Array:
        """(G,): the clusters at each share."""
        return np.bincount(np.resize(np.repeat(np.arange(len(self.shares)), self.allocation), self.whole_plots))

    @cached_property
    def rows(self) -> list[Contrast]:
        return contrasts_among(np.array([self.shares < 1, self.shares > 0]), list(range(len(self.shares))))

    @cached_property
    def names(self) -> list[str]:
        """A label for each of the rows."""
        share = [whole_percent(own) for own in self.shares]
        return [
            f"direct effect at {share[low]} treated"
            if effect == DIRECT
            else f"spillover on the {'treated' if side else 'untreated'}, {share[high]} vs {share[low]}"
            for effect, (side, low), (_, high) in self.rows
        ]

    @cached_property
    def leading(self) -> list[int]:
        """The rows that set the size: each direct effect, and the widest spillover, on the untreated if it can be."""
        direct = [at for at, row in enumerate(self.rows) if row.effect == DIRECT]
        first = self.rows[len(direct)]
        return [*direct, max(at for at, row in enumerate(self.rows) if row[:2] == first[:2])]

    @property
    def means(self) -> Array:
        """(G, 2): of the untreated and the treated. The spillover is that from the lowest share to the highest."""
        spillover = self.effects.get(SPILLOVER, 0) * (self.shares - self.shares[0]) / np.ptp(self.shares)
        return (self.baseline_risk or 0) + spillover[:, None] + self.effects.get(DIRECT, 0) * np.arange(2)

    def _experiments(self, layout: Layout, rng: np.random.Generator, draws: int) -> Observations:
        """A group that cannot exist gets one person, whom no contrast uses."""
        shape = (draws, self.whole_plots)
        if len(self.sizes) == self.whole_plots:
            sizes = rng.permuted(np.broadcast_to(self.sizes, shape), axis=1)
        else:
            sizes = rng.choice(self.sizes, shape)
        treated = number_treated(sizes, self.shares[layout.arm])
        counts = np.maximum(np.stack([sizes - treated, treated], -1), 1)
        level = self.means[layout.arm] + rng.normal(0, self.whole_plot_sd, shape)[..., None]
        if self.baseline_risk is None:
            means = level + rng.normal(0, self.residual_sd, counts.shape) / np.sqrt(counts)
        else:
            means = rng.binomial(counts, level.clip(0, 1)) / counts
        return Observations(layout.filled(means), layout.filled(counts), sizes=sizes.astype(float))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each of `result.spillovers`."""
        layout, rng = Layout.complete(tuple(self.arm_plots), 2), np.random.default_rng(self.seed)
        solver, cells = prepare(Model(NEYMAN.errors, layout, interval=self.interval)), np.eye(2 * len(self.shares))
        weights = np.array([cells[2 * high[1] + high[0]] - cells[2 * low[1] + low[0]] for _, low, high in self.rows])
        size, truth = max(1, _BATCH_CELLS // layout.observed.size), weights @ self.means.ravel()
        batches = (self._experiments(layout, rng, min(size, self.draws - at)) for at in range(0, self.draws, size))
        found = [solver.fit(data).contrast(weights) for data in batches]
        estimate, df = (np.concatenate([getattr(own, name) for own in found]) for name in ("estimate", "df"))
        half = np.concatenate([own.half_width(self.alpha) for own in found])
        wanted = np.array([row.effect in self.effects for row in self.rows])
        power = np.where(wanted, ((np.abs(estimate) > half) & (half > 0)).mean(0), np.nan)
        return self._labels().assign(
            effect=np.where(wanted, truth, np.nan),
            std_error=np.sqrt(((estimate - truth) ** 2).mean(0)),
            df=df.mean(0),
            interval_width=2 * half.mean(0),
            power=power,
            mc_error=np.sqrt(power * (1 - power) / self.draws),
            detectable_effect=np.quantile(half - (estimate - truth), self.target_power, axis=0),
        )

    def _labels(self) -> pd.DataFrame:
        shares = self.shares.tolist()
        rows = [
            (effect, shares[low], "1 - 0")
            if effect == DIRECT
            else (effect, side, f"{shares[high]:g} - {shares[low]:g}")
            for effect, (side, low), (_, high) in self.rows
        ]
        return pd.DataFrame(rows, columns=["term", "at", "contrast"], dtype=object).astype(
            {"term": str, "contrast": str}
        )

    @property
    def least_power(self) -> float:
        """Among the leading rows that have an effect of interest."""
        return float(self.table["power"].iloc[self.leading].min())

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The leading rows, with fewer clusters and with more."""
        steps = {round(self.whole_plots * times / self.replicate) * self.replicate for times in _CURVE if times != 1}
        counts = {min(max(own, self.least_plots), _MOST_CLUSTERS) for own in steps} | {self.whole_plots}
        plans = [self if own == self.whole_plots else replace(self, whole_plots=own) for own in sorted(counts)]
        tables = [own.table.iloc[self.leading].assign(whole_plots=own.whole_plots) for own in plans]
        return pd.concat(tables, ignore_index=True)[["whole_plots", "term", "at", "contrast", "std_error", "power"]]


def _checked_effects(effects: Any) -> dict[str, float]:
    if effects is not None and not (isinstance(effects, Mapping) and {*effects} <= {DIRECT, SPILLOVER}):
        raise SplitPlotError(
            "With treated_shares the effects are 'direct' and 'spillover', such as {'direct': 2, 'spillover': 1}."
        )
    return {name: _arguments.number("effects", size) for name, size in (effects or {}).items()}


def _without_a_size(given: Mapping[str, Any]) -> SharePlanned:
    """The arguments of `plan`, checked."""
    risk, alpha = given["baseline_risk"], _arguments.alpha(given["alpha"])
    if given["whole_plot_sd"] is None or (given["residual_sd"] is None) == (risk is None):
        raise SplitPlotError(
            "Give whole_plot_sd, the standard deviation between clusters; and either residual_sd, that between the "
            "people of one cluster, or baseline_risk for a yes/no outcome."
        )
    sizes = checked_sizes(given["sub_plots"])
    found = SharePlanned(
        *checked_shares(given["treated_shares"], given["allocation"]),
        sizes,
        _arguments.number("whole_plot_sd", given["whole_plot_sd"], 0),
        0.0 if risk is not None else checked_residual_sd(given["residual_sd"]),
        None if risk is None else checked_risk(risk),
        _checked_effects(given["effects"]),
        checked_power(given["power"], alpha),
        alpha,
        _arguments.interval(given["interval"]),
        _arguments.draws(given["draws"]),
        _arguments.seed(given["seed"]),
        Costs.checked(given).of(1, float(sizes.mean())) or None,
    )
    if risk is not None and not 0 < found.means.min() <= found.means.max() < 1:
        raise SplitPlotError("With these effects some chance lies outside 0 to 1. Change baseline_risk or the effects.")
    if found.least_plots > _MOST_CLUSTERS:
        raise SplitPlotError(
            f"This allocation needs {found.least_plots:,} clusters, and the limit is {_MOST_CLUSTERS:,}. Give it in "
            "smaller numbers."
        )
    return found


def _for_power(asked: SharePlanned) -> SharePlanned:
    """The fewest whole replicates that reach the target."""
    if not asked.effects or not all(asked.effects.values()):
        example = 2 if asked.baseline_risk is None else rounded_down((1 - asked.baseline_risk) / 2)
        raise SplitPlotError(f"Give whole_plots, or effects that are not 0, such as effects={ {DIRECT: example} }.")

    @cache
    def of_size(replicates: int) -> SharePlanned:
        return replace(asked, whole_plots=replicates * asked.replicate)

    least, most = asked.replicate_range
    if enough := fewest(least, most, lambda count: of_size(count).least_power >= asked.target_power):
        return of_size(enough)
    raise SplitPlotError(
        f"Even {most * asked.replicate:,} clusters give a power of only {whole_percent(of_size(most).least_power)}. "
        "Plan for larger effects, or for shares that lie further apart."
    )


def plan_shares(given: Mapping[str, Any]) -> SharePlanned:
    """From the arguments of `plan`: the size that was given, or the one that the power or the budget calls for."""
    asked, clusters = _without_a_size(given), given["whole_plots"]
    if len(sizes := [name for name in ("whole_plots", "replicates", "budget") if given[name] is not None]) > 1:
        raise SplitPlotError(f"{sizes[0]} and {sizes[1]} both set the size. Give one of them.")
    if not sizes:
        return _for_power(asked)
    if given["replicates"] is not None:
        clusters = asked.replicate * _arguments.whole_number("replicates", given["replicates"], *asked.replicate_range)
    if given["budget"] is not None:
        if not asked.cost_each:
            raise SplitPlotError("Give whole_plot_cost and unit_cost: what one more cluster and one more person cost.")
        budget = _arguments.number("budget", given["budget"])
        check_budget(budget, asked.least_plots * asked.cost_each, f"{asked.least_plots} clusters")
        clusters = min(math.floor(budget * SLACK / asked.cost_each), _MOST_CLUSTERS)
    return replace(
        asked, whole_plots=_arguments.whole_number("whole_plots", clusters, asked.least_plots, _MOST_CLUSTERS)
    )
