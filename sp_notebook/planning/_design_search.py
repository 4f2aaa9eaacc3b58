"""The best design of a given shape, the best shape for a budget, and the smallest shape that works."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import either, reader
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.inference._regression import ROUNDING, error_df
from sp_notebook.planning._design_space import DesignSpace
from sp_notebook.planning._exchange import Problem, climbed, search
from sp_notebook.text._words import counted, listed, span

Sizes = tuple[int, ...]  # the runs in each whole plot

WORTHWHILE = 0.005  # the gain in efficiency for which settings leave the ends and the middle of their ranges
ENOUGH_ERROR = 2  # degrees of freedom in each stratum, for a shape to be preferred
_SHAPES = 7  # tried in each of two passes over the number of whole plots


@dataclass(frozen=True)
class Spending:
    """A budget, and what a whole plot and a run take from it."""

    budget: float
    whole_plot: float
    run: float

    def of(self, sizes: Sizes) -> float:
        """The cost of a design of this shape."""
        return len(sizes) * self.whole_plot + sum(sizes) * self.run

    def runs_beside(self, plots: int) -> int:
        """How many runs the budget buys, once these whole plots are paid for."""
        return math.floor((self.budget - plots * self.whole_plot) / self.run + 1e-9)


@dataclass(frozen=True, eq=False)
class Searcher:
    space: DesignSpace
    criterion: str
    ratio: float
    seed: int
    effort: float = 1.0

    def problem(self, sizes: Sizes) -> Problem:
        return Problem(self.space.grid, sizes, self.ratio, self.space.moments if self.criterion == "I" else None)

    def _starts_and_rounds(self, sizes: Sizes) -> tuple[int, int]:
        """They follow from the size of the problem and never from the clock, so a seed gives one design."""
        grid = self.space.grid.among(self.space.plain_levels)
        work = sum(sizes) * (len(grid.easy_steps) + len(grid.hard_steps)) * grid.columns**2
        starts = np.clip(3e7 / work, 4, 32)
        rounds = np.clip(2e8 / (work * starts), 3, 8)
        return math.ceil(starts * math.sqrt(self.effort)), math.ceil(rounds * math.sqrt(self.effort))

    def best(self, sizes: Sizes, progress: Progress = False, refined: bool = True) -> Array:
        """(N, F): the best design found. It leaves the plain levels only if `refined`, and if that is worthwhile."""
        problem, kept, rng = self.problem(sizes), self.space.plain_levels, np.random.default_rng(self.seed)
        plain, (starts, rounds) = replace(problem, grid=problem.grid.among(kept)), self._starts_and_rounds(sizes)
        with progress_bar(rounds + 1, progress, " rounds") as advance:
            found = search(plain, plain.starts(rng, starts), rounds, rng, advance)[: math.ceil(starts / 8)]
            designs = np.stack([own[found[..., factor]] for factor, own in enumerate(kept)], -1)
            curved = any(len({*term}) < len(term) for term in self.space.terms)
            if refined and curved and (plain.grid.levels < problem.grid.levels).any():
                designs = np.concatenate([designs[:1], climbed(problem, designs)])
            scores = problem.scores(designs)
            advance(1)
        return designs[scores.argmax() if scores.max() > scores[0] + WORTHWHILE else 0]

    def errors_left(self, sizes: Sizes, design: Array) -> Array | None:
        """The degrees of freedom between and inside whole plots; None if the design cannot estimate the terms."""
        x = self.space.grid.rows(design)
        if np.linalg.matrix_rank(x, ROUNDING * math.sqrt(len(x))) < x.shape[1]:
            return None
        return error_df(x, [self.problem(sizes).plot])

    def could_work(self, sizes: Sizes) -> bool:
        """Whether the whole plots and the runs are as many as the coefficients that need them."""
        return len(sizes) >= self.space.whole_plot_coefficients and sum(sizes) >= self.space.grid.columns

    def first_that_works(self, shapes: Iterable[Sizes]) -> Sizes | None:
        """The first shape, within the limit, for which a short search finds a design that estimates the terms."""
        quick = replace(self, criterion="D", ratio=1.0, effort=0.1)
        for sizes in (own for own in shapes if sum(own) <= _limits.DESIGN_RUNS and self.could_work(own)):
            if self.errors_left(sizes, quick.best(sizes, refined=False)) is not None:
                return sizes
        return None


def shape_words(sizes: Sizes) -> str:
    """'8 whole plots of 4 runs'."""
    return f"{counted(len(sizes), 'whole plot')} of {span(np.array(sizes))} runs"


def _spread(runs: int, plots: int) -> Sizes:
    """The runs shared among the whole plots as evenly as they can be."""
    size, larger = divmod(runs, plots)
    return (size + 1,) * larger + (size,) * (plots - larger)


def given_sizes(whole_plots: Any, sub_plots: Any) -> Sizes:
    """The shape that the user asked for, checked."""
    unequal = pd.api.types.is_list_like(sub_plots)
    if sub_plots is None or (whole_plots is None and not unequal):
        raise SplitPlotError(
            f"Give the size as {argument('whole_plots')} and {argument('sub_plots')}, or give {argument('budget')} "
            f"with {argument('whole_plot_cost')} and {argument('unit_cost')}."
        )
    why = f" (the limit is {_limits.DESIGN_RUNS} runs)"
    plots = len(sub_plots) if whole_plots is None else whole_plots
    plots = _arguments.whole_number("whole_plots", plots, 1)
    _arguments.whole_number("whole_plots", plots, 1, _limits.DESIGN_RUNS, why)
    sizes = tuple(
        _arguments.whole_number("sub_plots", size, 1) for size in (sub_plots if unequal else [sub_plots] * plots)
    )
    if len(sizes) != plots:
        raise SplitPlotError(f"There are {plots} whole plots but {len(sizes)} sizes. Give one size, or one for each.")
    if max(sizes) < 2:
        raise SplitPlotError("With one run in every whole plot nothing varies inside them. Give two runs or more.")
    _require_few_runs(sum(sizes), "That is")
    return sizes


def _require_few_runs(runs: int, subject: str) -> None:
    if runs > _limits.DESIGN_RUNS:
        raise SplitPlotError(f"{subject} {runs:,} runs, and the limit is {_limits.DESIGN_RUNS}. Plan a smaller design.")


def _as_arguments(sizes: Sizes) -> str:
    between = " " if reader() == "magic" else ", "
    return either(f" ({setting('whole_plots', len(sizes))}{between}{setting('sub_plots', sizes[0])})", "")


def too_small(searcher: Searcher, sizes: Sizes) -> SplitPlotError:
    """The error for a shape that cannot estimate the terms, with the smallest like it that can."""
    space, counts = searcher.space, range(2, _limits.DESIGN_RUNS)
    plots, runs = max(len(sizes), space.whole_plot_coefficients, 2), max(sizes)
    more_plots = searcher.first_that_works((runs,) * count for count in counts)
    more_runs = searcher.first_that_works((count,) * plots for count in counts)
    ways = [
        shape_words(own) + _as_arguments(own)
        for own in sorted({more_plots or (), more_runs or ()} - {()}, key=lambda own: (sum(own), len(own)))
    ]
    smallest = f"The smallest that can is {', or '.join(ways)}; more leave an error to test against. " if ways else ""
    return SplitPlotError(
        f"A design with {shape_words(sizes)} cannot estimate these terms. They have {space.grid.columns} coefficients, "
        f"of which {space.whole_plot_coefficients} need a whole plot each. {smallest}Or give fewer terms."
    )


def given_costs(budget: Any, whole_plot_cost: Any, unit_cost: Any) -> Spending:
    """The budget and the two costs, checked."""
    names = ("budget", "whole_plot_cost", "unit_cost")
    if any(value is None for value in (budget, whole_plot_cost, unit_cost)):
        raise SplitPlotError(f"Give {listed(map(argument, names))} together.")
    costs = Spending(*map(_arguments.number, names, (budget, whole_plot_cost, unit_cost), (0, 0, 0)))
    if not costs.run:
        raise SplitPlotError("If a run costs nothing the budget sets no size. Give it a cost above 0.")
    return costs


def _affordable(searcher: Searcher, costs: Spending, whole_plots: Any, sub_plots: Any) -> list[Sizes]:
    """The shapes that spend the budget, by rising number of whole plots. The user may have fixed one dimension."""
    fewest = max(searcher.space.whole_plot_coefficients, 2)
    if whole_plots is not None and sub_plots is not None:
        raise SplitPlotError(
            f"A budget chooses the size. Leave out {argument('whole_plots')} or {argument('sub_plots')}."
        )
    if sub_plots is not None:
        size = _arguments.whole_number("sub_plots", sub_plots, 2, _limits.DESIGN_RUNS)
        plots = math.floor(costs.budget / costs.of((size,)) + 1e-9)
        _require_few_runs(plots * size, "The budget buys")
        shapes, cheapest = [(size,) * plots], [(size,) * count for count in range(fewest, _limits.DESIGN_RUNS)]
    else:
        if whole_plots is not None:
            fewest = _arguments.whole_number("whole_plots", whole_plots, fewest, why=" for these terms")
        _require_few_runs(max(costs.runs_beside(fewest), fewest), "The budget buys")
        counts = range(fewest, _limits.DESIGN_RUNS) if whole_plots is None else [fewest]
        shapes = [_spread(costs.runs_beside(plots), plots) for plots in counts if costs.runs_beside(plots) > plots]
        cheapest = [_spread(runs, fewest) for runs in range(fewest + 1, _limits.DESIGN_RUNS)]
    if first := searcher.first_that_works(shapes):
        return [own for own in shapes[shapes.index(first) :] if searcher.could_work(own)]
    least = searcher.first_that_works(cheapest)
    needed = f"The smallest budget that works is {costs.of(least):,.13g}, for {shape_words(least)}. " if least else ""
    raise SplitPlotError(
        f"A budget of {costs.budget:,.10g} buys too few runs or whole plots for these terms. {needed}"
        "Or give fewer terms."
    )


def best_shape(
    searcher: Searcher, costs: Spending, whole_plots: Any, sub_plots: Any, progress: Progress
) -> tuple[Sizes, pd.DataFrame]:
    """The most efficient shape among those that leave an error in both strata, if any does; and the shapes tried."""
    shapes, quick = _affordable(searcher, costs, whole_plots, sub_plots), replace(searcher, effort=0.1)
    tried: dict[int, tuple[float, Array]] = {}

    def merit(at: int) -> tuple[int, float]:
        score, df = tried[at]
        return min(int(df.min()), ENOUGH_ERROR), score

    def attempt(places: Sequence[int], advance: Callable[[int], object]) -> None:
        for at in places:
            if at not in tried:
                design = quick.best(shapes[at], refined=False)
                if (df := quick.errors_left(shapes[at], design)) is not None:
                    tried[at] = float(quick.problem(shapes[at]).scores(design)), df
            advance(1)

    with progress_bar(2 * _SHAPES, progress, " shapes") as advance:
        attempt((np.geomspace(3, len(shapes) + 2, _SHAPES).round().astype(int) - 3).tolist(), advance)
        best = max(tried, key=merit, default=0)
        low = max((at for at in tried if at < best), default=-1) + 1
        high = min((at for at in tried if at > best), default=len(shapes)) - 1
        attempt(np.linspace(low, high, _SHAPES).round().astype(int).tolist(), advance)
    best = max(tried, key=merit, default=0)
    rows = [
        (len(shapes[at]), sum(shapes[at]), costs.of(shapes[at]), math.exp(score - tried[best][0]), *df, at == best)
        for at, (score, df) in sorted(tried.items())
    ]
    columns = ["whole_plots", "runs", "cost", "efficiency", "whole_plot_df", "sub_plot_df", "chosen"]
    return shapes[best], pd.DataFrame(rows, columns=columns)
