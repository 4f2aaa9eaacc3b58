"""`plan`: the precision and power of an experiment before it is run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._field_books import listed_people, refuse_beside_shares, stated_arguments
from sp_notebook.api._result import Result
from sp_notebook.api._shown import FromRecord, Shown, record_of
from sp_notebook.design._design import Columns
from sp_notebook.design._stages import SINGLE, STRIP, SUB, SUB_SUB, WHOLE
from sp_notebook.display._drawing import draw
from sp_notebook.display.pages import _plan, _share_plan, _site_plan
from sp_notebook.planning._pilot import pilot_of
from sp_notebook.planning._plan import plan_size
from sp_notebook.planning._randomize import Factors, Sites, planned_book
from sp_notebook.planning._share_plan import ARGUMENTS, SharePlanned, plan_shares
from sp_notebook.planning._site_plan import SitesPlanned, plan_sites

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plan(Shown[Any]):
    """A design, and what it can detect. A is the whole-plot factor, and B and C those of later stages.

    `table` has a row for each term. Its `completely_randomized` columns are for the same units randomised one by one.
    The numbers are those of `method`, and `recommended` is the method that the analysis will advise reporting.
    In a plain design the terms have the factors' names, and `whole_plots` counts the plots.
    """

    _words: ModuleType = _plan  # the page of this kind of plan

    table = FromRecord[pd.DataFrame]()
    whole_plots = FromRecord[int]()
    sub_plots = FromRecord[int]()
    replicates = FromRecord[int | None]()
    blocks = FromRecord[int | None]()
    sites = FromRecord[int]()
    cost = FromRecord[float | None]()
    target_power = FromRecord[float]()

    @property
    def method(self) -> str:
        return self._record.method.name

    @property
    def recommended(self) -> str:
        return self._record.recommended.name

    @property
    def explanation(self) -> str:
        return self._words.explanation(self._record)

    @property
    def notices(self) -> tuple[str, ...]:
        return self._words.notices(self._record)

    def curve(self) -> pd.DataFrame:
        """The power of each term as the number of whole plots changes."""
        return self._record.curve.copy()

    def trade(self) -> pd.DataFrame:
        """The power of designs with other numbers of sub-plots, at the same budget, cost or number of units."""
        return self._record.trade.copy()

    def plot(self, kind: Literal["both", "curve", "trade"] | None = None, ax: Axes | None = None) -> Figure:
        """The power curves, the trade between whole plots and sub-plots, or both. Given only `ax`, the curves."""
        return draw(self._record, "plan", _arguments.panel(kind, ("both", "curve", "trade"), ax), ax)

    def randomize(
        self,
        *,
        factors: Factors | None = None,
        whole_plot_factors: Factors | None = None,
        sub_plot_factors: Factors | None = None,
        seed: int | None = None,
        sub_sub_plot_factors: Factors | None = None,
        strip_factors: Factors | None = None,
        site: Sites = None,
    ) -> pd.DataFrame:
        """The field book of this design, repeated at each `site`. Name the factors as for `sp.randomize`."""
        given = {WHOLE: whole_plot_factors, SUB: sub_plot_factors, STRIP: strip_factors, SUB_SUB: sub_sub_plot_factors}
        return planned_book(self._record.size, {**given, SINGLE: factors}, site, seed)


class SitesPlan(Plan):
    """A pilot's design at enough random sites. `table` has term, effect, std_error, df, power and site_sd.

    `curve()` is by the number of sites, and `trade()` has the sites needed with each number of replicates.
    """

    _record: SitesPlanned
    _words = _site_plan

    def plot(self, kind: Literal["both", "curve", "trade"] | None = None, ax: Axes | None = None) -> Figure:
        """The power by the number of sites, which is the only `kind`."""
        _arguments.choice("kind", kind or "curve", ("curve",))
        return draw(self._record, "site_plan", ax)

    def randomize(self, **_: Any) -> NoReturn:
        if self.replicates == 1:
            size = f"replicates={self.sites}, blocked=True, and lay out one block at each site"
        else:
            size = f"site=range(1, {self.sites + 1}), replicates={self.replicates}, blocked={bool(self.blocks)}"
        raise SplitPlotError(
            f"This plan sets only the numbers of sites ({self.sites}) and of replicates at each ({self.replicates}). "
            f"For the field book, give sp.randomize your factors with {size}."
        )


class SharePlan(Plan):
    """A two-stage randomisation. `table` has a row for each of `result.spillovers`; `sub_plots` is the mean size."""

    _record: SharePlanned
    _words = _share_plan

    def trade(self) -> pd.DataFrame:
        """Not for this design, whose clusters are as large as they are."""
        raise SplitPlotError("With treated_shares the clusters' sizes are given. Plan again with other sub_plots.")

    def plot(self, kind: Literal["both", "curve", "trade"] | None = None, ax: Axes | None = None) -> Figure:
        """The power curves."""
        _arguments.choice("kind", kind or "curve", ("curve",))
        return draw(self._record, "share_plan", ax)

    def randomize(  # type: ignore[override]
        self,
        *,
        roster: Any = None,
        whole_plot: Columns | None = None,
        block: Columns | None = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The list of assignments: of a `roster` as in `sp.randomize`, or else of numbered people."""
        own = self._record
        return listed_people(roster, whole_plot, block, own.shares, own.allocation, seed, (own.sizes, own.whole_plots))


def plan(
    *,
    whole_plots: int | None = None,
    sub_plots: int | Sequence[int] | None = None,
    whole_plot_sd: float | None = None,
    residual_sd: float | None = None,
    effects: Mapping[str, Any] | None = None,
    blocked: bool | None = None,
    high_plots: int | None = None,
    high_units: int | None = None,
    levels: Sequence[int] | None = None,
    allocation: Sequence[int] | None = None,
    sub_allocation: Sequence[int] | None = None,
    baseline_risk: float | None = None,
    pilot: Result | None = None,
    power: float | None = None,
    budget: float | None = None,
    whole_plot_cost: float | None = None,
    unit_cost: float | None = None,
    alpha: float = 0.05,
    interval: Literal["t", "normal"] = "t",
    draws: int = 2000,
    seed: int | None = 0,
    method: Literal["neyman", "classical"] = "neyman",
    strips: Literal["B", "C"] | None = None,
    sub_plot_sd: float | None = None,
    strip_sd: float | None = None,
    crossing_sd: float | None = None,
    sites: int = 1,
    factors: Mapping[str, int | Sequence[Any]] | Columns | None = None,
    replicates: int | None = None,
    latin_square: bool = False,
    treated_shares: Sequence[float] | None = None,
) -> Plan:
    """Plan `whole_plots` whole plots at each of `sites` sites, each of `sub_plots` units.

    Without `whole_plots` it finds the fewest that give every effect the `power` (0.8 by default), or with a
    `budget` and costs the design whose weakest effect has the most. Three `levels` add a third stage, and `strips`
    names the factor that crosses the whole plots in strips.

    `factors`, such as {'variety': 4, 'dose': [0, 60]}, plans one size of plot: completely randomised, `blocked` or in
    a `latin_square`. Its size is the number of `replicates`. docs/planning.md explains each argument.

    A `pilot` with random sites plans the number of `sites` for its own design, with `replicates` at each.

    `treated_shares`, such as (0, 0.4, 0.8), plans a two-stage randomisation of villages, schools or clinics. Its
    `effects` are 'direct' and 'spillover', and `sub_plots` may list the clusters' unequal sizes.
    """
    given = dict(locals())
    if treated_shares is not None:
        refuse_beside_shares(stated_arguments(plan, given), ARGUMENTS)
        return SharePlan(plan_shares(given))
    if isinstance(sub_plots, Sequence):
        raise SplitPlotError("sub_plots must be a whole number. It can be a list of sizes only with treated_shares.")
    if pilot is None:
        return Plan(plan_size(None, given))
    if not isinstance(pilot, Result):
        raise SplitPlotError("pilot must be the result of sp.analyze.")
    analysis = record_of(pilot).analysis
    if analysis.experiment.options.random_sites:
        return SitesPlan(plan_sites(analysis, given, stated_arguments(plan, given)))
    return Plan(plan_size(pilot_of(analysis), given))
