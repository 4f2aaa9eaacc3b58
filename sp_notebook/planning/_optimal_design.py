"""An optimal design that has been found, and what it can do before anything is run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.design._design import Design
from sp_notebook.design._stages import MARKER, WHOLE
from sp_notebook.detection._run_sheets import RunSheet
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._regression import error_df
from sp_notebook.model import _aliases
from sp_notebook.model._regression import RegressionModel, given_model
from sp_notebook.model._runs import code_runs
from sp_notebook.model._terms import NamedTerm, term_name
from sp_notebook.planning._design_search import Searcher, Sizes, Spending
from sp_notebook.planning._design_space import frame_of

OTHER_RATIOS = (0.1, 10.0)
_BATCH = 50  # simulated experiments held at a time


@dataclass(frozen=True)
class PowerQuestion:
    effect: float
    residual_sd: float
    alpha: float
    draws: int


@dataclass(frozen=True, eq=False)
class FoundDesign:
    searcher: Searcher
    sizes: Sizes
    design: Array  # (N, F), positions in the space's grid
    question: PowerQuestion
    progress: Progress = False
    costs: Spending | None = None
    shapes: pd.DataFrame | None = None  # those tried for a budget

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(map(term_name, self.model.terms))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The whole plots in random order, and the runs of each in random order."""
        space, rng = self.searcher.space, np.random.default_rng([self.searcher.seed, 1])
        plot = rng.permutation(len(self.sizes))[self.searcher.problem(self.sizes).plot]
        order = np.lexsort((rng.permutation(len(plot)), plot))
        table = frame_of(space.settings, space.points(self.design[order]))
        table.insert(0, WHOLE.column, plot[order] + 1)
        names = tuple(space.settings)
        sheet = RunSheet(names[: space.hard], names[space.hard :], space.categorical, space.terms)
        table.attrs = {"seed": self.searcher.seed, MARKER: sheet.marker()}
        return table

    @cached_property
    def model(self) -> RegressionModel:
        """The model that `regress` will make of the filled-in table."""
        space = self.searcher.space
        runs, _ = code_runs(self.table, Design(WHOLE.column, (), ()), tuple(space.settings), space.categorical)
        return given_model(runs, space.terms, "Give more runs.")

    @cached_property
    def _information(self) -> Array:
        return self.searcher.problem(self.sizes).information(self.searcher.space.grid.rows(self.design))

    @property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self._information)[1])

    @property
    def average_variance(self) -> float:
        return float(np.trace(np.linalg.solve(self._information, self.searcher.space.moments)))

    @cached_property
    def prediction_variance(self) -> pd.DataFrame:
        space, fractions = self.searcher.space, np.linspace(0, 1, 101)
        x = np.vstack([space.model.at(space.region), space.grid.rows(self.design)])
        variances = np.quantile((x @ np.linalg.inv(self._information) * x).sum(1), fractions)
        errors = self.question.residual_sd * np.sqrt(variances)
        return pd.DataFrame({"fraction": fractions, "variance": variances, "std_error": errors})

    @cached_property
    def strata(self) -> pd.DataFrame:
        runs, df = self.model.runs, error_df(self.model.x, self.model.runs.units)
        spent = ["nothing" if at in self.model.untestable() else "Lenth" for at in range(len(df))]
        columns = {
            "units": [len(self.sizes), len(runs)],
            "error_df": df,
            "error_from": np.where(df, "residuals", spent),
        }
        return pd.DataFrame({"stratum": runs.strata, **columns})

    @cached_property
    def aliases(self) -> pd.DataFrame:
        return _aliases.alias_table(_aliases.aliases(self.model, ()))

    @cached_property
    def power(self) -> pd.DataFrame:
        return self._power_at(self.searcher.ratio, self.question.draws)

    def _power_at(self, ratio: float, draws: int) -> pd.DataFrame:
        """From simulated errors, fitted and tested as `regress` will."""
        model, rng = self.model, np.random.default_rng([self.searcher.seed, 2])
        (plot,), parts = model.runs.units, []
        errors = rng.normal(size=(draws, len(plot)))
        errors += math.sqrt(ratio) * rng.normal(size=(draws, len(self.sizes)))[:, plot]
        with progress_bar(draws, self.progress) as advance:
            for some in np.array_split(errors, math.ceil(draws / _BATCH)):
                null = self._fits(some)
                parts.append([self._rejections(term, some, null) for term in model.terms])
                advance(len(some))
        hits = np.hstack(parts)
        strata = [model.runs.strata[model.strata[term]] for term in model.terms]
        numbers = {"effect": self.question.effect, "power": hits.mean(1), "mc_error": hits.std(1) / math.sqrt(draws)}
        return pd.DataFrame({"term": self.terms, "stratum": strata, **numbers})

    def _fits(self, outcomes: Array) -> MixedFit:
        return MixedFit.stacked([self.model.fit(y) for y in outcomes])

    def _rejections(self, term: NamedTerm, errors: Array, null: MixedFit) -> Array:
        """For each draw, how often the term's test finds its effect; NaN if it has no test.

        A fit's variances do not depend on the coefficients, so the `null` fits of the errors serve for any effect and
        for its opposite. But Lenth's method takes an error from the coefficients themselves, and needs new fits.
        """
        model, question = self.model, self.question
        weights = np.eye(null.parameter_count)[model.columns_of(term)]
        shift = weights[0] * question.effect / question.residual_sd / _coded_range(term)
        if self.strata["error_from"][model.strata[term]] == "Lenth":
            fits = [self._fits(errors + model.x @ shift[:-1])]
        else:
            fits = [replace(null, parameters=null.parameters + sign * shift) for sign in (1, -1)]
        p_values = np.array([fit.test(weights).p_value for fit in fits])
        return np.full(len(errors), np.nan) if np.isnan(p_values).all() else (p_values < question.alpha).mean(0)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """At each ratio, the design beside the best found for that ratio, and the least power in each stratum."""
        rows = []
        for ratio in sorted({*OTHER_RATIOS, self.searcher.ratio}):
            efficiency, power = 1.0, self.power
            if ratio != self.searcher.ratio:
                other = replace(self.searcher, ratio=ratio)
                own, best = other.problem(self.sizes).scores(
                    np.stack([self.design, other.best(self.sizes, self.progress)])
                )
                efficiency, power = (
                    min(math.exp(own - best), 1),
                    self._power_at(ratio, math.ceil(self.question.draws / 2)),
                )
            least = power.groupby("stratum")["power"].min().reindex(self.model.runs.strata)
            rows.append((ratio, efficiency, *least))
        return pd.DataFrame(rows, columns=["variance_ratio", "efficiency", "whole_plot_power", "sub_plot_power"])


def _coded_range(term: NamedTerm) -> int:
    """A square runs from 0 to 1, and any term with an odd power from −1 to 1."""
    return 2 if any(term.count(name) % 2 for name in term) else 1
