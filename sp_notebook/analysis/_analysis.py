"""One call of `analyze`: the experiment, the options, and each method's answer, worked out when first needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook import _limits
from sp_notebook._arrays import Array, ratio
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Fits, Refusal, required
from sp_notebook.analysis._other_readings import Overturned, overturned
from sp_notebook.analysis._spillovers import reported_rows
from sp_notebook.design._coding import code_experiment
from sp_notebook.design._controls import Merged, controls_in, with_merged
from sp_notebook.design._design import Design, roles_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._options import HORVITZ_THOMPSON
from sp_notebook.detection._detected import Detected
from sp_notebook.inference._adjusted import AdjustedFit
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._families import FEWEST_EVENTS
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._replicate_fit import RandomisationFit, ReplicateFit
from sp_notebook.inference._residuals import Residuals, decompose
from sp_notebook.model._factorial import FactorialModel
from sp_notebook.model._methods import CLASSICAL, MIXED, NEYMAN, Method, gains_from_classical
from sp_notebook.reading._labels import as_written
from sp_notebook.text._message import WordedNotice
from sp_notebook.text._words import quoted


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    method: Method
    alpha: float
    interval: str
    detection: Detected
    changes: tuple[WordedNotice, ...]  # from reading and coding the table
    references: tuple[str, ...]  # the factors whose reference level was given
    merged: Sequence[Merged] = ()  # factorials with a control, each of which is one factor of the experiment

    @property
    def design(self) -> Design:
        """In the table's own columns."""
        return Design(**roles_of(self.experiment.table_design) | {own.role: own.columns for own in self.merged})

    @cached_property
    def other_readings(self) -> dict[Design, Analysis] | None:
        """If the design was assumed, the same analysis under each of the others. None if that would be slow."""
        found, own = self.detection, self.experiment
        if found.status != "assumed":
            return {}
        if len(own.row_names) > _limits.REREAD_ROWS or math.prod(own.layout.shape) > _limits.REREAD_TREATMENTS:
            return None
        out = {}
        for design in found.candidates[1:]:
            with suppress(SplitPlotError):
                other = self.recoded(design, reference={})
                if math.prod(other.experiment.shape) <= _limits.REREAD_TREATMENTS:
                    out[design] = replace(other, method=NEYMAN)
        return out

    def recoded(self, design: Design | None = None, **options: Any) -> Analysis:
        """The analysis of the same table under another design, or with some of its `Options` changed."""
        frame, design = self.detection.table.frame, design or self.design
        merged, changed = controls_in(frame, design), replace(self.experiment.options, **options)
        experiment, _ = code_experiment(*with_merged(frame, design, merged), self.experiment.outcome, changed)
        return replace(self, experiment=experiment, merged=merged)

    @cached_property
    def overturned(self) -> list[Overturned] | None:
        if not self.other_readings:
            return None if self.other_readings is None else []
        others = {design: (other.neyman, other.classical) for design, other in self.other_readings.items()}
        return overturned((self.neyman, self.classical), others)

    @cached_property
    def _fits(self) -> dict[bool, Fits]:
        return {
            apart: Fits(FactorialModel(self.experiment, apart), self.alpha, self.interval) for apart in (False, True)
        }

    @property
    def _rows_are_open(self) -> bool:
        """Whether cells hold several rows of which the design says nothing: they may be units, or sub-samples."""
        return self.experiment.two_stage and self.experiment.counts.max() > 1

    def fits(self, sub_samples: bool | None = None) -> Fits:
        """Every method's answer, with the rows of a cell as sub-samples or not where the design leaves that open."""
        if sub_samples is None or not self._rows_are_open:
            sub_samples = self.experiment.sub_sampled
        return self._fits[bool(sub_samples)]

    @property
    def answer(self) -> Answer:
        """By the method that was asked for."""
        return required(self.fits().answer(self.method))

    @property
    def neyman(self) -> Answer:
        return required(self.fits().answer(NEYMAN))

    @property
    def mixed(self) -> Answer | Refusal:
        return self.fits(False).answer(MIXED)

    @property
    def classical(self) -> Answer | Refusal:
        """To set beside the randomisation-based answer."""
        if self.method is CLASSICAL or self.fits().quick:
            return self.fits().answer(CLASSICAL)
        return Refusal("The classical method's mixed model would be slow on so many treatments, so it was not run.")

    @property
    def randomisation_fit(self) -> RandomisationFit:
        return cast(RandomisationFit, self.neyman.fit)

    @cached_property
    def plain_fit(self) -> ReplicateFit:
        """The randomisation-based fit of `cell_means`."""
        if not self.experiment.scale.family:
            return self.randomisation_fit.plain
        layout = self.experiment.layout
        data = Observations(layout.filled(self.cell_means), np.ones(1), sizes=self.experiment.sizes)
        return cast(ReplicateFit, prepare(Model(NEYMAN.errors, layout)).fit(data))

    @property
    def cell_means(self) -> Array:
        """(W, K), less what any covariates explain."""
        fit = self.neyman.fit
        return fit.cell_means if isinstance(fit, AdjustedFit) else self.experiment.means

    @cached_property
    def unadjusted(self) -> Analysis:
        """Of the same rows, without the covariates."""
        return replace(self, experiment=replace(self.experiment, covariates=None))

    @cached_property
    def adjustment(self) -> pd.DataFrame:
        """Each effect with and without the covariates."""
        now, before = self.answer.effects, self.unadjusted.answer.effects
        widths = [(table["conf_high"] - table["conf_low"]).to_numpy() for table in (now, before)]
        return now[["term", "contrast", "estimate"]].assign(
            unadjusted_estimate=before["estimate"],
            width=widths[0],
            unadjusted_width=widths[1],
            width_ratio=ratio(widths[0], widths[1], np.nan),
        )

    @cached_property
    def main_effect_df(self) -> dict[str, tuple[float, float]]:
        """Each factor's degrees of freedom by the randomisation and by the classical method. No outcome enters."""
        structure, out = self.fits().model.structure, {}
        for axis, factor in enumerate(self.experiment.factors):
            kept = self.neyman.tested[(axis,)]
            ours = (
                float(self.plain_fit.contrast(self.experiment.effect_weights((axis,), kept)).df.min()) if kept else 0.0
            )
            out[factor.name] = ours, float(structure.error_df[structure.stratum((axis,))])
        return out

    @property
    def needs_a_model(self) -> bool:
        """Whether the blocks are incomplete and make no complete replicates, which the default method needs."""
        return self.experiment.needs_a_model

    @property
    def has_few_events(self) -> bool:
        """Whether, with a family, the treatments average too few events or failures for the model to be trusted."""
        if not (family := self.experiment.scale.family):
            return False
        events, totals = (own.sum() for own in self.experiment.events)
        fewer = min(events, totals - events) if family.bounded else events
        return bool(fewer < FEWEST_EVENTS * np.count_nonzero(self.experiment.treatment_rows))

    @cached_property
    def recommended(self) -> Method:
        """The method to report, which follows from the design alone."""
        unbiased = self.experiment.options.weights == HORVITZ_THOMPSON
        if (self.has_few_events or unbiased) and not self.needs_a_model:
            return NEYMAN
        gains = self.design.incomplete_block or any(gains_from_classical(*df) for df in self.main_effect_df.values())
        return CLASSICAL if gains and not (self.fits().quick and isinstance(self.classical, Refusal)) else NEYMAN

    @cached_property
    def residuals(self) -> Residuals:
        return decompose(self.plain_fit, self.cell_means, self.experiment.counts)

    @cached_property
    def cells_differ(self) -> float:
        """The p-value of the cells' residuals against the spread of the rows inside them; NaN if that is unknown."""
        experiment = self.experiment
        if not self._rows_are_open or experiment.covariates:
            return math.nan
        spare = int(experiment.counts.sum() - experiment.layout.observed.sum())
        inside, parts = experiment.squares.sum(), self.residuals
        if not (inside > 0 and parts.cell_df):
            return math.nan
        value = (experiment.counts * parts.cell**2).sum() / parts.cell_df / (inside / spare)
        return float(special.fdtrc(parts.cell_df, spare, value))

    def least_df(self, terms: Iterable[Term]) -> float:
        """The fewest degrees of freedom among these terms' effects; infinite if none has an interval."""
        weights = np.concatenate([self.experiment.effect_weights(term) for term in terms])
        if self.experiment.impossible.any():
            weights = reported_rows(self.neyman)[2]
        with_t = self if self.interval == "t" else replace(self, interval="t")
        df = with_t.neyman.fit.contrast(weights).df
        return float(np.min(df, initial=np.inf, where=~np.isnan(df)))

    def too_narrow_with(self, df: float) -> bool:
        """Whether the normal interval is in use where it needs more degrees of freedom."""
        return self.interval == "normal" and df < 30

    def arguments(self) -> dict[str, Any]:
        """The keywords that make `analyze` repeat this analysis without detecting anything."""
        experiment = self.experiment
        reference = {
            factor.name: as_written(factor.levels[factor.reference])
            for factor in experiment.factors
            if factor.name in self.references
        }
        options = self.detection.options | ({"reference": reference} if self.references else {})
        return {"outcome": experiment.outcome, **self.detection.keywords(self.design), **options}


def check_covariates(analysis: Analysis) -> None:
    """Each must vary beyond what the treatments, the blocks and the others explain."""
    if own := analysis.experiment.covariates:
        sloped = set(analysis.neyman.slopes["covariate"])
        lost = [name for name in own.names if name not in sloped]
        if lost or (analysis.plain_fit.known & ~analysis.neyman.fit.known).any():
            raise SplitPlotError(
                f"The covariate {quoted(lost or own.names)} cannot be told apart from the treatments, the blocks or "
                "another covariate: it follows from them, or there are too few whole plots for so many. Leave "
                f"{'one' if len(lost or own.names) > 1 else 'it'} out."
            )
