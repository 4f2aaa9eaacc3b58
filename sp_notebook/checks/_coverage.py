"""Own-design coverage: can these intervals be trusted for this experiment?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._error_forms import CORRELATION, UNEQUAL_SPREAD
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.checks._cell_replay import CellReplay
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._model_replay import FamilyReplay, ModelReplay, needs_new_draws
from sp_notebook.checks._randomization import testable_terms
from sp_notebook.checks._replay import Replay
from sp_notebook.checks._row_replay import RowReplay
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._tally import Tally
from sp_notebook.model._methods import CLASSICAL, NEYMAN, Method
from sp_notebook.text._words import listed

_BATCH_VALUES = 400_000


@dataclass(frozen=True, eq=False)
class Replayed:
    analysis: Analysis
    table: pd.DataFrame
    seed: int
    binary: bool  # whether the re-runs had yes/no outcomes
    averaged: bool  # whether sub-samples were averaged first
    by_rows: bool  # whether single rows were dealt, or cells

    @property
    def alpha(self) -> float:
        return self.analysis.alpha

    @property
    def method(self) -> Method:
        """Whose intervals are judged: the result's, if they could be re-run."""
        return self.analysis.method if self.analysis.method.name in set(self.table["method"]) else NEYMAN

    @property
    def slack(self) -> float:
        """How much further coverage can fall in a sound experiment, because its re-runs share a few residuals.

        The rule is fitted to simulations, and benchmarks/interval_coverage.py holds it to them.
        """
        if needs_new_draws(self.analysis.experiment):
            return 0.0
        layout, df = self.analysis.experiment.layout, list(Evidence(self.analysis).errors.df)
        if layout.by_block and not self.method.model_based:
            df.append(layout.blocks - layout.sites)
        return 0.5 / float(min((own for own in df if own > 0), default=1)) ** 1.5

    def least_covered(self, method: Method) -> pd.Series:
        """Among the re-runs that gave an interval."""
        rows = self.table[self.table["method"] == method.name]
        rows = rows.assign(coverage=np.minimum(ratio(rows["coverage"], 1 - rows["failed"] / rows["draws"], 1.0), 1))
        return rows.iloc[int(rows["coverage"].argmin())]

    def widest(self, method: Method) -> pd.Series:
        """The row that is most `times` as wide as needed, with constant effects: varying ones widen any interval."""
        rows = self.table[(self.table["method"] == method.name) & (self.table["scenario"] != "varying")]
        needed = rows["needed_width"].where(rows["needed_width"] > 1e-9 * self.analysis.experiment.response.spread)
        rows = rows.assign(times=(rows["mean_width"] / needed).fillna(1))
        return rows.iloc[int(rows["times"].argmax())]


def can_be_rerun(experiment: Experiment) -> bool:
    """A yes/no outcome with no family cannot, if its re-runs would be drawn from a normal model."""
    return bool(experiment.scale.family) or not (experiment.response.binary and needs_new_draws(experiment))


def _replay(analysis: Analysis) -> Replay[Any]:
    experiment = analysis.experiment
    if experiment.scale.family:
        return FamilyReplay(analysis)
    if not needs_new_draws(experiment):
        return RowReplay(analysis) if experiment.two_stage and not experiment.covariates else CellReplay(analysis)
    if not can_be_rerun(experiment):
        forms = [argument(name) for name in (CORRELATION, UNEQUAL_SPREAD) if getattr(experiment.options, name)]
        family = setting("family", "binomial")
        if forms:
            family += f" in place of {listed(forms)}"
        raise SplitPlotError(
            "With random sites, incomplete blocks or other errors, re-runs are drawn from a normal model, which "
            f"a yes/no outcome does not follow. Analyse it with {family}, or use "
            f"{either('result.randomization_test()', 'the randomisation test')}, which needs no such model."
        )
    return ModelReplay(analysis)


def _contrasts(analysis: Analysis) -> dict[str, Array]:
    """The weights of the contrasts that have an interval: of each randomised term, and of any spillovers."""
    experiment = analysis.experiment
    testable = testable_terms(analysis, analysis.answer) - {*analysis.answer.sparse_terms}
    by_term = {
        name: experiment.effect_weights(term, analysis.neyman.tested[term])
        for name, term in experiment.terms.items()
        if name in testable and set(term) - experiment.unrandomised
    }
    if experiment.has_treated_shares:
        found = Spillovers(analysis.neyman)
        for effect, rows in found.table.dropna(subset="std_error").groupby("effect").groups.items():
            by_term[f"{effect} effects"] = found.contrasts[1][rows]
    if not by_term:
        raise SplitPlotError("No randomised effect has an interval, so there is none to check. The notices say why.")
    return by_term


def _table(tallies: dict[tuple[str, Method], tuple[Any, ...]], terms: list[str], alpha: float) -> pd.DataFrame:
    """Built in one step, which on a small trial costs far less than a frame for each method."""
    parts: list[dict[str, Any]] = [
        {"scenario": scenario, "method": method.name, "term": terms, **tally.columns()}
        | {"needed_width": tally.needed_width(alpha), "power": np.minimum(found / tally.draws, 1)}
        for (scenario, method), (tally, found) in sorted(tallies.items(), key=lambda item: item[0][1] is CLASSICAL)
    ]
    return pd.DataFrame(
        {name: np.concatenate([np.full(len(terms), part[name]) for part in parts]) for name in parts[0]}
    )


def design_coverage(analysis: Analysis, draws: int, seed: int, progress: Progress) -> Replayed:
    """How each method's intervals fare in `draws` re-runs, with constant effects and with varying ones."""
    experiment, parts = analysis.experiment, analysis.residuals
    scatter = max(np.abs(parts.plot).max(), np.abs(parts.cell).max(), np.sqrt(experiment.squares.max()))
    if scatter <= 10 * experiment.response.noise or not any(analysis.neyman.tested.values()):
        raise SplitPlotError(
            f"'{experiment.outcome}' has no variation left once the treatments are allowed for, so there is "
            "nothing to re-randomise. Check that it is the right column."
        )
    by_term = _contrasts(analysis)
    weights, lengths = np.concatenate(list(by_term.values())), np.array([len(w) for w in by_term.values()])
    averaging = np.repeat(np.diag(1 / lengths), lengths, axis=0)

    replay = _replay(analysis)
    methods = replay.refits()
    size = max(1, _BATCH_VALUES // max(replay.units, *(refit.values for refit in methods.values())))

    tallies: dict[tuple[str, Method], tuple[Any, ...]] = {}  # a Tally, and how often each term left out zero
    with progress_bar(len(replay.scenarios) * draws, progress) as advance:
        for index, scenario in enumerate(replay.scenarios):
            rng = np.random.default_rng([seed, index])
            outcomes = replay.outcomes(scenario, rng)
            truth = replay.targets(outcomes, weights, methods)
            for start in range(0, draws, size):
                reruns = replace(
                    replay.draw(outcomes, rng, min(size, draws - start)), offset=experiment.response.offset
                )
                fits: dict[str, Fit] = {}  # two methods can share a solver
                for method, refit in methods.items():
                    if start >= refit.most_draws:
                        continue
                    if (name := refit.solver.name) not in fits:
                        fits[name] = refit.solver.fit(reruns[: refit.most_draws - start])
                    found, boundary = fits[name].contrast(weights), fits[name].boundary
                    if method.model_based:  # a rare flat likelihood gives a width that would swamp the mean
                        found = replace(found, df=np.maximum(found.df, 1))
                    half, rounding = found.half_width(analysis.alpha), 1e-9 * experiment.response.spread
                    if replay.binary:
                        # As in the analysis, no spread gives no interval. With measurements, such ties come only
                        # from reusing a few residuals, and stand for intervals that are far too narrow.
                        half = np.where(found.std_error > rounding, half, np.nan)
                    new = (
                        Tally.of(found.estimate - truth[method], half, boundary, rounding, averaging),
                        (np.abs(found.estimate) > half + rounding).sum(0) @ averaging,
                    )
                    tallies[scenario, method] = tuple(map(add, tallies[scenario, method], new)) if start else new
                advance(len(reruns))
    table = _table(tallies, list(by_term), analysis.alpha)
    return Replayed(analysis, table, seed, replay.binary, replay.averaged, isinstance(replay, RowReplay))
