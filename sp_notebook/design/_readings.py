"""Given one way of grouping the rows into whole plots, every reading of the other columns, with its points."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from sp_notebook.design._codes import combine
from sp_notebook.design._design import Design
from sp_notebook.design._names import names_treatment
from sp_notebook.design._profile import Column, examples
from sp_notebook.inference._layout import Array, ratio

Roles = Mapping[str, tuple[str, ...]]
Set = tuple[Column, ...]

EXPLAINED = 1.5  # a column that the reading gives a designed role
SHOWN = 4.0  # an id column marks out the whole plots
ADJACENT = 2.0  # the rows of each whole plot stand together in the table or the field, or share a measurement


@dataclass(frozen=True)
class Reading:
    design: Design
    points: float
    shown: bool  # by columns other than the treatments
    certain: bool  # those columns are ids, and nothing about the reading is irregular
    whole_plots: int
    one_per_block: bool  # each block has one whole plot in each arm
    in_order: bool
    in_field: bool
    structural: frozenset[str]  # columns that describe the layout, so are no outcomes
    plot_level: frozenset[str]


def joint(columns: Sequence[Column], rows: Array | slice = slice(None)) -> tuple[Array, int]:
    codes, size = combine([column.codes[rows] for column in columns], [column.levels for column in columns])
    return codes.astype(np.intp), size


def crosstab(first: Array, firsts: int, second: Array, seconds: int) -> Array:
    return np.bincount(first * seconds + second, minlength=firsts * seconds).reshape(firsts, seconds)


def proportional(table: Array) -> bool:
    return bool((table * table.sum() == np.outer(table.sum(1), table.sum(0))).all())


def _subsets(columns: Sequence[Column], most: int) -> Iterator[Set]:
    for size in range(1, most + 1):
        yield from combinations(columns, size)


class Grouping:
    """One candidate set of whole plots."""

    def __init__(self, plot: Array, plots: int, columns: list[Column], given: Roles, coordinates: list[Array]) -> None:
        self.plot, self.plots, self.columns, self.given = plot, plots, columns, given
        self.first = examples(plot, plots)
        self.sizes = np.bincount(plot, minlength=plots)
        self._coordinates = coordinates
        self._joints: dict[Set, tuple[Array, int]] = {}
        self._tables: dict[Set, Array | None] = {}
        self.constant: list[Column] = []
        self.varying: list[Column] = []
        self.slipped: set[Column] = set()  # constant but for a few whole plots: a likely typing slip

    def sort_columns(self, matrix: Array) -> None:
        """`matrix` (columns, rows) holds every column's codes."""
        differs = matrix[:, self.first[self.plot]] != matrix
        for column, rows, count in zip(self.columns, differs, differs.sum(1), strict=True):
            allowed = max(1, self.plots // 20) if self.plots >= 4 else 0
            slip = 0 < count <= allowed * self.sizes.max() and len(np.unique(self.plot[rows])) <= allowed
            if slip:
                self.slipped.add(column)
            named = column.name in self.given.get("whole_plot_factors", ()) and "whole_plot" in self.given
            (self.constant if count == 0 or slip or named else self.varying).append(column)

    def _on_plots(self, columns: Set) -> tuple[Array, int]:
        if columns not in self._joints:
            self._joints[columns] = joint(columns, self.first) if columns else (np.zeros(self.plots, np.intp), 1)
        return self._joints[columns]

    def _determines(self, columns: Set, column: Column) -> bool:
        return self._on_plots((*columns, column))[1] == self._on_plots(columns)[1]

    def _named(self, role: str, among: Sequence[Column]) -> Set | None:
        """The columns the user gave for a role, if they can all play it here."""
        found = {column.name: column for column in among}
        return tuple(found[n] for n in self.given[role]) if all(n in found for n in self.given[role]) else None

    @cached_property
    def in_order(self) -> bool:
        return bool(np.count_nonzero(np.diff(self.plot)) + 1 == self.plots)

    @cached_property
    def in_field(self) -> bool:
        """Whether most whole plots fill a rectangle of the field's coordinates."""
        if len(self._coordinates) != 2:
            return False
        order, starts = np.argsort(self.plot, kind="stable"), self.sizes.cumsum() - self.sizes
        area = np.ones(self.plots)
        for axis in self._coordinates:
            area *= np.maximum.reduceat(axis[order], starts) - np.minimum.reduceat(axis[order], starts) + 1.0
        return bool((area == self.sizes).mean() >= 0.8)

    def readings(self) -> Iterator[Reading]:
        taken = {name for role in ("block", "sub_plot_factors") for name in self.given.get(role, ())}
        if "whole_plot_factors" in self.given:
            options = [self._named("whole_plot_factors", self.constant)]
        else:
            usable = [c for c in self.constant if c.name not in taken and c.whole > -4.5 and c.levels <= self.plots]
            options = list(_subsets(sorted(usable, key=lambda c: (-c.whole, c.levels))[:6], 5))
        for factors in filter(None, options):
            factors = factors if "whole_plot_factors" in self.given else self._in_table_order(factors)
            points = self._arm_points(factors)
            if points is not None and (inside := self._sub_plot_options(factors)):
                for block, block_points in self._block_options(factors):
                    yield from self._assemble(factors, block, inside, points + block_points)

    def _in_table_order(self, columns: Sequence[Column]) -> Set:
        return tuple(sorted(columns, key=self.columns.index))

    def _arm_points(self, factors: Set) -> float | None:
        arm, arms = self._on_plots(factors)
        counts, forced = np.bincount(arm, minlength=arms), "whole_plot_factors" in self.given
        points = sum(EXPLAINED + factor.whole - 1.5 * (factor in self.slipped) for factor in factors)
        if arms < math.prod(factor.levels for factor in factors) and not forced:
            return None
        if arms == self.plots:  # no replication: only the row order of a factorial can suggest it
            suggested = len(factors) > 1 and self.in_order and self.sizes.max() <= 8
            return points - 3 if suggested or (forced and "whole_plot" in self.given) else None
        if (counts == 1).mean() > 0.5 and not forced:
            return None
        for factor in factors[1:]:
            rest = self._on_plots(tuple(other for other in factors if other is not factor))
            if not proportional(crosstab(*rest, *self._on_plots((factor,)))):
                points -= 2.5
        return points + (np.ptp(counts) == 0) - 3 * (counts == 1).any()

    def _block_options(self, factors: Set) -> Iterator[tuple[Set, float]]:
        if "block" in self.given:
            if (named := self._named("block", self.constant)) is not None:
                yield named, 0.0
            return
        yield (), 0.0
        arm, arms = self._on_plots(factors)
        usable = [c for c in self.constant if c.block > -3.6 and c.levels < self.plots]
        usable = [column for column in usable if not self._determines(factors, column)]
        for block in _subsets(sorted(usable, key=lambda c: -c.block)[:4], 2):
            codes, blocks = self._on_plots(block)
            redundant = len(block) > 1 and blocks == max(column.levels for column in block)
            if redundant or blocks * arms > 4 * self.plots:
                continue
            table = crosstab(codes, blocks, arm, arms)
            best = max(column.block for column in block)
            points = EXPLAINED * len(block) + best + sum(min(column.block, 0) for column in block) - min(best, 0)
            if any(self._determines(block, factor) for factor in factors):
                continue
            if proportional(table):
                yield self._in_table_order(block), points
            elif (table > 0).mean() >= 0.8 or (best >= 4 and ((table > 0).sum(1) > 1).mean() > 0.5):
                # Any covariate crosses the arms unevenly, so each such column is doubted on its own.
                lost_plots = table.max() == 1
                if best > -1:
                    yield self._in_table_order(block), points - (0.5 if lost_plots else 3 * len(block))

    def _table(self, factors: Set) -> Array | None:
        """Rows for each whole plot and sub-plot treatment; None if too many of those cells are empty."""
        if factors not in self._tables:
            self._tables[factors] = None
            levels = math.prod(factor.levels for factor in factors)
            if levels * self.plots <= len(self.plot) / 0.6:
                codes, size = joint(factors)
                table = crosstab(self.plot, self.plots, codes, size)
                if size == levels and (table > 0).mean() >= 0.7:
                    self._tables[factors] = table
        return self._tables[factors]

    def _regularity(self, factors: Set, arm: Array, arms: int) -> float | None:
        """Points for how much more evenly the treatments fall in the whole plots than chance would have it."""
        table = self._table(factors)
        if table is None:
            return None
        totals = np.zeros((arms, table.shape[1]))
        np.add.at(totals, arm, table)
        expected = self.sizes[:, None] * ratio(totals, totals.sum(1, keepdims=True))[arm]
        misfit = ratio((table - expected) ** 2, expected).sum()
        if misfit < 1e-9 and table.all():
            return 0.0
        chance = special.chdtr(max(self.plots - arms, 1) * (table.shape[1] - 1), misfit)
        lost_rows = table.max() == 1 and (table > 0).mean() >= 0.9
        if chance < 0.01 / len(self.varying) or lost_rows:
            return -0.5
        return -2.5 if table.all() else -3.5

    def _sub_plot_options(self, factors: Set) -> list[tuple[Set, float, bool, list[Column]]]:
        """Sets of sub-plot factors: the points, whether they look designed, and all columns that do."""
        arm, arms = self._on_plots(factors)
        if "sub_plot_factors" in self.given:
            named = self._named("sub_plot_factors", self.varying)
            points = self._regularity(named, arm, arms) if named else None
            if named and points is None and "whole_plot" in self.given:
                points = -3.5
            return [(named, 3 + points, points > -1, [])] if named and points is not None else []
        single = {c: p for c in self.varying if (p := self._regularity((c,), arm, arms)) is not None}
        designed = [column for column, points in single.items() if points > -1]
        pool = sorted(single, key=lambda c: -(single[c] + c.sub))
        if any(column.sub > -2 for column in designed):
            pool = [c for c in pool if c in designed or names_treatment(c.kind)]
        options = []
        for subset in _subsets(pool[:6], 5):
            points = self._regularity(subset, arm, arms)
            if points is None or (len(subset) > 1 and points < -1 and min(single[c] for c in subset) > -1):
                continue  # positions and treatments are each balanced, but not crossed
            total = sum(EXPLAINED + column.sub + single[column] for column in subset)
            total += min(points - min(single[column] for column in subset), 0)
            options.append((self._in_table_order(subset), total, points > -1, designed))
        best = max((option[1] for option in options), default=0)
        return [option for option in options if option[1] > best - SHOWN]

    def _key(self, factors: Set, block: Set) -> tuple[Set, bool] | None:
        """The columns that identify a whole plot, and whether they do so without the treatments."""
        if "whole_plot" in self.given:
            return self._named("whole_plot", self.constant) or (), True
        free = [c for c in self.constant if c not in self.slipped and not self._determines(factors, c)]
        free = sorted(free, key=lambda c: (c not in block, -c.id, -c.levels))[:7]
        labels = [column for column in free if column.style != "measure"]

        def best(start: Set, pool: list[Column]) -> Set | None:
            for size in range(1, 4):
                keys = [k for k in combinations(pool, size) if self._on_plots(start + k)[1] == self.plots]
                if keys:
                    return max(keys, key=lambda k: sum(max(c.id, c.block) + 2 * (c in block) for c in k))
            return None

        if key := best((), labels):
            return self._in_table_order(key), True
        if self._on_plots(block + factors)[1] == self.plots:
            return block + factors, False
        if key := best(factors, labels):
            return factors + key, False
        key = best((), free)  # a measurement taken once in each whole plot is the last resort
        return (key, True) if key else None

    def _key_points(self, key: Set, ids: list[Column], shown: bool, factors: Set, rest: list[Column]) -> float | None:
        """How well the `ids`, the key's columns with no other role, bear being read as ids. None if they cannot."""
        worst_first = sorted(column.id for column in ids)
        points = 1 + worst_first[-1] + sum(min(value, 0) for value in worst_first[:-1]) if ids else 0.0
        if shown:
            arms = self._on_plots(factors)
            crossed = [c for c in rest if c.whole > -1 and proportional(crosstab(*arms, *self._on_plots((c,))))]
            if crossed and all(c.levels < self.plots and self._determines((*factors, *crossed), c) for c in ids):
                return points - SHOWN  # only a code for these factors and one that the reading leaves out
            return points - SHOWN / 2 * any(column.kind == "position" for column in ids)
        # A column that splits the others at random is a covariate, not a replicate number.
        uneven = np.std(self.sizes) > 0.25 * np.mean(self.sizes)
        named = any(max(column.block, column.id) >= 1.5 for column in key)
        if (
            self.slipped
            or any(column.kind == "position" for column in ids)
            or (uneven and not (named or self.in_order))
        ):
            return None
        incomplete = bool(ids) and self.plots < math.prod(column.levels for column in key)
        return points - 1.5 * (uneven and incomplete) - 0.7 * bool(ids) * (len(factors) - 1)

    def _assemble(
        self, factors: Set, block: Set, inside: list[tuple[Set, float, bool, list[Column]]], points: float
    ) -> Iterator[Reading]:
        found = self._key(factors, block)
        if found is None or not found[0]:
            return
        key, shown = found
        ids = [column for column in key if column not in block + factors]
        rest = [column for column in self.constant if column not in (*key, *block, *factors)]
        if "whole_plot" not in self.given:
            credit = self._key_points(key, ids, shown, factors, rest)
            if credit is None:
                return
            points += credit
        for column in rest:
            if self._determines(factors, column) and len(factors) > 1:  # a code for the combination
                points += 1 + max(column.id, 0) * (column.levels == self._on_plots(factors)[1])
            elif shown and self._on_plots((*factors, column))[1] == self.plots and column.levels < self.plots:
                points += max(0.5 + column.id, 0)  # numbers the whole plots of each arm
        measured = any(column.style == "measure" and column.levels >= 0.9 * self.plots for column in rest)
        points += SHOWN * shown + ADJACENT * max(self.in_order, self.in_field, measured)

        one_per_block = bool(block) and self._on_plots(block + factors)[1] == self.plots
        regular = not self.slipped & {*factors} and all(c.id > -1 for c in ids) and all(c.whole > -1.5 for c in factors)
        for sub, sub_points, designed, laid_out in inside:
            if not (shown or designed or any(names_treatment(column.kind) for column in sub)):
                continue
            if len(sub) > 1 and self._on_plots(factors)[1] == self.plots and not shown:
                continue
            used = (*key, *block, *factors, *sub)
            names = [tuple(column.name for column in part) for part in (key, factors, sub, block)]
            yield Reading(
                Design(*names),
                points + sub_points,
                shown,
                shown and regular and designed and min(c.sub for c in sub) > -2,
                self.plots,
                one_per_block,
                self.in_order,
                self.in_field,
                frozenset(name for column in (*used, *laid_out) for name in (column.name, *column.twins)),
                frozenset(name for column in self.constant for name in (column.name, *column.twins)),
            )
