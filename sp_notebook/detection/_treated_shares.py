"""Two-stage randomisation, known by treated shares that differ between arms, and its column of uptake."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook._arrays import Array, ratio
from sp_notebook.design._codes import a_row_of_each, code_column
from sp_notebook.design._design import Design, is_split_once
from sp_notebook.design._factor import Factor
from sp_notebook.design._names import kinds_of
from sp_notebook.design._shares import shares_differ, stated_shares, treated_level
from sp_notebook.detection._combinations import determine, together
from sp_notebook.detection._hints import BLOCKS, SITES
from sp_notebook.detection._profile import Column, Roles, coded
from sp_notebook.reading._outcomes import yes_no

_MOST_TRIED = 8  # columns for each role
_MOST_ARMS = 12
_LEAST_UPTAKE = 0.3  # the rise with the offer that marks a column whose name says nothing


@dataclass(frozen=True, eq=False)
class TreatedShares:
    """A yes/no column, as it falls in the clusters of each arm."""

    cluster: Column
    arm: Column
    offer: Column
    treated: Array  # (clusters,): the rows at the offer's second level

    @cached_property
    def arms(self) -> Array:
        """(clusters,): the arm of each."""
        return self.arm.codes[a_row_of_each(self.cluster.codes, self.cluster.levels)].astype(np.intp)

    @property
    def _shares(self) -> Array:
        return np.bincount(self.arms, self.treated) / self.arm.counts

    @property
    def _labels(self) -> list[str]:
        return self.arm.labels if len(self.arm.labels) == self.arm.levels else [""] * self.arm.levels

    @property
    def differ(self) -> bool:
        """Whether the arms were given different shares, and some cluster has both levels."""
        sizes = self.cluster.counts
        mixed = (self.treated > 0) & (self.treated < sizes)
        sides = (self.treated, sizes - self.treated)
        return mixed.sum() > 1 and any(shares_differ(sizes, own, self.arms, self._labels) for own in sides)

    @property
    def dispersion(self) -> float:
        """The chance that a coin for each person would give the clusters of an arm such equal shares."""
        sizes, shares = self.cluster.counts, self._shares[self.arms]
        mixed = (shares > 0) & (shares < 1)
        misfit = ratio((self.treated - sizes * shares) ** 2, sizes * shares * (1 - shares)).sum()
        return float(special.chdtr(max(mixed.sum() - len(set(self.arms[mixed])), 1), misfit))

    @property
    def planned(self) -> bool:
        """Whether the arms' labels state the shares, or their clusters keep to them as no outcome would."""
        stated = any(stated_shares(self._labels, own) is not None for own in (self._shares, 1 - self._shares))
        return stated or self.dispersion < 1e-4

    def fits(self, design: Design) -> bool:
        """Whether a design has these clusters, these arms and only this offer."""
        stages = self.cluster.name in design.whole_plot and self.arm.name in design.whole_plot_factors
        return stages and is_split_once(design) and design.sub_plot_factors == (self.offer.name,)

    @property
    def reason(self) -> str:
        """The sentence that says what shows the two stages."""
        return (
            f"The share of each '{self.cluster.name}' that has one level of '{self.offer.name}' differs with "
            f"'{self.arm.name}', as in a two-stage randomisation."
        )

    @property
    def roles(self) -> Roles:
        """The two stages, as keywords of a `Design`."""
        cluster, arm, offer = (self.cluster.name,), (self.arm.name,), (self.offer.name,)
        return {"whole_plot": cluster, "whole_plot_factors": arm, "sub_plot_factors": offer}


def _each(columns: Sequence[Column]) -> Iterator[TreatedShares]:
    """Each cluster, arm and offer among the columns, if the offer has different shares in different clusters."""
    offers = [column for column in columns if column.levels == 2][:_MOST_TRIED]
    clusters = [column for column in columns if 4 <= column.levels <= len(column.codes) / 3 and column.id >= 0]
    arms = [column for column in columns if column.levels <= _MOST_ARMS and column.kind not in (*BLOCKS, *SITES)]
    for cluster in sorted(clusters, key=lambda column: -column.levels)[:_MOST_TRIED] if offers else ():
        treated = {offer: np.bincount(cluster.codes, offer.codes) for offer in offers}
        mixed = [offer for offer, rows in treated.items() if (rows % cluster.counts).any()]
        uneven = [offer for offer in mixed if np.ptp(treated[offer] / cluster.counts) > 0]
        for arm in arms[: 2 * _MOST_TRIED] if uneven else ():
            if 2 * arm.levels <= cluster.levels and determine([cluster], arm):
                yield from (TreatedShares(cluster, arm, offer, treated[offer]) for offer in uneven)


def planned_shares(columns: Sequence[Column], best: Design | None) -> TreatedShares | None:
    """The two stages, if the shares show them beyond doubt, or differ under the `best` reading.

    Uptake follows the arm too, but less closely than the offer does.
    """
    found = [own for own in _each(columns) if own.differ and (own.planned or (best and own.fits(best)))]
    return min(
        found, key=lambda own: (-own.cluster.levels, _names_uptake(own.offer.name), own.dispersion), default=None
    )


def _names_uptake(name: str) -> bool:
    return "uptake" in kinds_of(name)


@dataclass(frozen=True)
class Uptake:
    """A column that seems to say who took up the offer."""

    name: str
    certain: bool  # whether its name says so, or nobody has it without the offer; otherwise it may be an outcome


def uptake_column(frame: pd.DataFrame, design: Design, among: Sequence[str]) -> Uptake | None:
    """The yes/no column that seems to say who took up the offer, if the design's arms treat different shares."""
    if not (is_split_once(design) and len(design.sub_plot_factors) == 1 and among):
        return None
    name = design.sub_plot_factors[0]
    levels = code_column(frame[name])
    if len(levels.levels) != 2 or levels.blanks:
        return None
    offered = levels.codes == treated_level(Factor.from_coded(name, levels))
    if not (found := [own for name in among if (own := _as_uptake(frame[name], offered))]):
        return None
    roles = design.site + design.block + design.whole_plot, design.whole_plot_factors, design.sub_plot_factors
    cluster, arm, offer = (together(coded(frame, own)) for own in roles)
    shares = TreatedShares(cluster, arm, offer, np.bincount(cluster.codes, offer.codes))
    if not (determine([cluster], arm) and shares.differ):
        return None
    # An arm of two levels rises with the offer too, but is the same for everyone in a cluster.
    found = [own for own in found if not determine([cluster], *coded(frame, [own.name]))]
    return max(found, key=lambda own: (_names_uptake(own.name), own.certain), default=None)


def _as_uptake(values: pd.Series, offered: Array) -> Uptake | None:
    """The column as uptake, if it is a yes/no answer that is commoner with the offer."""
    if values.iloc[:500].nunique() > 2 or len((own := code_column(values)).levels) != 2:
        return None
    name = str(values.name)
    labels = [text.casefold() for text in Factor.from_coded(name, own).labels]
    pair = ("0", "1") if sorted(labels) == ["0", "1"] else yes_no({*labels})
    if pair is None:
        return None
    taken, by_name = own.codes == labels.index(pair[1]), _names_uptake(name)
    with_offer, without = (np.count_nonzero(taken & rows) / np.count_nonzero(rows) for rows in (offered, ~offered))
    if with_offer - without < (0 if by_name else _LEAST_UPTAKE) or (taken == offered).all():
        return None
    return Uptake(name, bool(by_name or without == 0))
