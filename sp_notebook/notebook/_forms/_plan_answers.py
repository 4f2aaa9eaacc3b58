"""All that a user of the planning form can say, and the arguments of `plan` or `optimal_design` that it comes to."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import Design, TidyTable, least_rows
from sp_notebook.api._optimal_design import DESIGN_LABELS
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._settings_text import settings_in, sizes_in

LAYOUTS = {  # the roles of B and C, and the deviations of the units that they add
    "Split-plot": (["sub_plot_factors"], []),
    "Split-split-plot": (["sub_plot_factors", "sub_sub_plot_factors"], ["sub_plot_sd"]),
    "Strip-plot": (["strip_factors"], ["strip_sd"]),
    "Strips across split plots": (["sub_plot_factors", "strip_factors"], ["sub_plot_sd", "strip_sd", "crossing_sd"]),
    "Strip-plot, each crossing split": (["strip_factors", "sub_sub_plot_factors"], ["strip_sd", "crossing_sd"]),
}
PLAIN_LAYOUTS: dict[str, dict[str, Any]] = {  # the arguments of `plan` that ask for each
    "Completely randomised": {},
    "Randomised blocks": {"blocked": True},
    "Latin square": {"latin_square": True},
}
TREATED_SHARES = "Treated shares"  # of the people in villages, schools or clinics
EVERY_LAYOUT = (*LAYOUTS, *PLAIN_LAYOUTS, TREATED_SHARES)
SPREADS = ("whole_plot_sd", "sub_plot_sd", "strip_sd", "crossing_sd")
TERMS = ("A", "B", "C", "A:B", "A:C", "B:C", "A:B:C")
COSTS = ("budget", "whole_plot_cost", "unit_cost")


class Number(NamedTuple):
    """A question whose answer is a number."""

    label: str
    first: float  # the answer that the form opens on
    step: float | None = None


FACTORIAL_NUMBERS = {
    "whole_plot_sd": Number("Standard deviation between whole plots", 1, 0.1),
    "sub_plot_sd": Number("Standard deviation between sub-plots", 0.5, 0.1),
    "strip_sd": Number("Standard deviation between strips", 0.5, 0.1),
    "crossing_sd": Number("Standard deviation between crossings", 0.5, 0.1),
    "residual_sd": Number("Standard deviation of the smallest units", 1, 0.1),
    "baseline_risk": Number("Chance of 'yes' at the first levels (0 to 1)", 0.3, 0.05),
    "A": Number("Effect of the whole-plot treatment (A)", 1.5, 0.1),
    "B": Number("Effect of the second treatment (B)", 0.8, 0.1),
    "C": Number("Effect of the third treatment (C)", 0.8, 0.1),
    **{term: Number(f"Interaction {term}, or 0", 0.5 if term == "A:B" else 0, 0.1) for term in TERMS[3:]},
    "whole_plots": Number("Whole plots in all", 12, 1),
    "replicates": Number("Replicates of each treatment", 4, 1),
    "squares": Number("Latin squares, one under another", 1, 1),
    "sub_plots": Number("Units in each whole plot", 4, 1),
    "power": Number("Target power (0 to 1)", 0.8, 0.05),
    "budget": Number("Budget", 1000, 100),
    "whole_plot_cost": Number("Cost of one whole plot", 40, 5),
    "unit_cost": Number("Cost of one unit", 5, 1),
}
SHARE_NUMBERS = {
    "whole_plot_sd": Number("Standard deviation between clusters", 0.3, 0.1),
    "residual_sd": Number("Standard deviation between people", 1, 0.1),
    "baseline_risk": Number("Chance of 'yes' when untreated (0 to 1)", 0.3, 0.05),
    "direct": Number("Direct effect", 0.4, 0.05),
    "spillover": Number("Spillover, lowest share to highest", 0.5, 0.05),
    "whole_plots": Number("Clusters in all", 60, 1),
    "power": FACTORIAL_NUMBERS["power"],
}
SHARE_LABELS = {name: number.label for name, number in SHARE_NUMBERS.items()} | {
    "treated_shares": "Shares treated, from 0 to 1, with commas",
    "sub_plots": "People in a cluster, or a list if they differ",
    "whole_plot": "Its column of villages, schools or clinics",
}
OPTIMAL_NUMBERS = {
    "whole_plots": 8,
    "budget": 1000,
    "whole_plot_cost": 60,
    "unit_cost": 15,
    "effect": 2,
    "residual_sd": 1,
    "variance_ratio": 1,
    "seed": 0,
}
_PLAIN_LABELS = {
    "residual_sd": "Standard deviation between plots",
    "A": "Effect of the first treatment (A)",
    "unit_cost": "Cost of one plot",
}
_SITE_LABELS = {"whole_plots": "Whole plots at each site", "replicates": "Replicates at each site"}
_FIRST_ON_RISKS = dict.fromkeys(SPREADS, 0.05) | dict.fromkeys(TERMS, 0.0)
_FIRST_ON_RISKS |= {"whole_plot_sd": 0.1, "A": 0.2, "B": 0.15, "C": 0.1}
_MAY_BE_UNEQUAL = (["factors"], ["whole_plot_factors", "sub_plot_factors"])


def _first(questions: Mapping[str, Number]) -> dict[str, float]:
    return {name: number.first for name, number in questions.items()}


@dataclass(frozen=True)
class Factorial:
    """The answers about a trial of every combination of up to three treatments, which go by the letters A, B and C."""

    layout: str
    names: Mapping[str, str]  # by letter
    levels: Mapping[str, str]  # by letter, as they were typed
    method: str | None  # None for the recommended one
    count: int  # of the treatments of a plain layout
    shares: Mapping[str, str] = field(default_factory=dict)  # by letter, where the levels get unequal numbers of plots
    sites: str = ""
    blocked: bool = False
    binary: bool = False
    goal: str = "size"  # or "power" or "budget"
    numbers: Mapping[str, float] = field(default_factory=lambda: _first(FACTORIAL_NUMBERS))
    other_scale: Mapping[str, float] = field(default_factory=lambda: _FIRST_ON_RISKS)  # for the other kind of outcome

    def with_outcome(self, binary: bool) -> Factorial:
        """The answers for the other kind of outcome. Risks and measurements each keep their own numbers."""
        left = {name: self.numbers[name] for name in self.other_scale}
        return replace(self, binary=binary, numbers={**self.numbers, **self.other_scale}, other_scale=left)

    @property
    def is_plain(self) -> bool:
        return self.layout in PLAIN_LAYOUTS

    @property
    def is_square(self) -> bool:
        return "latin_square" in PLAIN_LAYOUTS.get(self.layout, ())

    @property
    def roles(self) -> dict[str, str]:
        """The role of each treatment that the layout has, by letter."""
        roles = ["factors"] * self.count if self.is_plain else ["whole_plot_factors", *LAYOUTS[self.layout][0]]
        return dict(zip("ABC", roles, strict=False))

    @property
    def strips(self) -> str | None:
        """The letter of the treatment that runs in strips, if any does."""
        return next((letter for letter, role in self.roles.items() if role == "strip_factors"), None)

    @property
    def has_several_sites(self) -> bool:
        return len(_items(self.sites)) > 1

    @property
    def may_be_unequal(self) -> list[str]:
        """The letters of the treatments whose levels can have unequal numbers of plots in this layout."""
        if self.has_several_sites or self.is_square or list(self.roles.values()) not in _MAY_BE_UNEQUAL:
            return []
        return list(self.roles)

    @property
    def numbers_asked(self) -> dict[str, float]:
        """The standard deviations, what sets the size, and the effects, as far as the layout and the goal need them."""
        spreads = [] if self.is_plain else ["whole_plot_sd", *LAYOUTS[self.layout][1]]
        noise = "baseline_risk" if self.binary else "residual_sd"
        terms = [term for term in TERMS if {*term.split(":")} <= self.roles.keys()]
        asked = {name: _plain(self.numbers[name]) for name in (*spreads, noise, *self._size_questions, *terms)}
        if "squares" in asked and self._treatments > 1:  # one square of two treatments would leave no error
            asked["squares"] = max(asked["squares"], least_rows(self._treatments) // self._treatments)
        return asked

    @property
    def _size_questions(self) -> list[str]:
        if self.goal == "budget":
            return ["budget", "unit_cost"] if self.is_plain else [*COSTS]
        if self.is_plain:
            return ["power" if self.goal == "power" else "squares" if self.is_square else "replicates"]
        size = "power" if self.goal == "power" else "whole_plots"
        return [size, "sub_plots"] if self.may_be_unequal else [size]

    @property
    def _treatments(self) -> int:
        return math.prod(len(_items(self.levels[letter])) for letter in self.roles)

    @property
    def labels(self) -> dict[str, str]:
        """The question for each number, in the words of this layout."""
        labels = {name: number.label for name, number in FACTORIAL_NUMBERS.items()}
        return labels | (_PLAIN_LABELS if self.is_plain else {}) | (_SITE_LABELS if self.has_several_sites else {})

    @property
    def for_the_plan(self) -> Factorial:
        """Without the names, unless the terms go by them as in a plain layout."""
        return self if self.is_plain else replace(self, names={})

    def plan_arguments(self) -> dict[str, Any]:
        """Those of `plan`, but for the method."""
        numbers = self.numbers_asked
        arguments: dict[str, Any] = {name: value for name, value in numbers.items() if name not in TERMS}
        arguments["effects"] = {term: numbers[term] for term in TERMS if numbers.get(term)}
        levels = tuple(len(_items(self.levels[letter])) for letter in self.roles)
        if min(levels) < 2:
            raise SplitPlotError("Each treatment needs two or more levels, with commas between them.")
        optional: dict[str, Any] = {"sites": len(_items(self.sites)) if self.has_several_sites else None}
        if self.is_plain:
            arguments = self._as_plain(arguments)
        else:
            optional = {"levels": None if levels == (2, 2) else levels, "strips": self.strips, **optional}
            optional["blocked"] = self.blocked and not self.strips
        for name, letter in zip(("allocation", "sub_allocation"), self.may_be_unequal, strict=False):
            typed = self.shares.get(letter, "")
            shares = _items(typed.replace(":", ","))
            if not all(share.isdecimal() for share in shares):
                raise SplitPlotError(f"Shares must be whole numbers with commas between them, not '{typed}'.")
            optional[name] = [int(share) for share in shares]
        return arguments | {name: value for name, value in optional.items() if value}

    def _as_plain(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The same arguments with the factors by name, and Latin squares counted in rows."""
        names = {letter: self.names[letter].strip() for letter in self.roles}
        factors = {name: _items(self.levels[letter]) for letter, name in names.items()}
        if len(factors) < len(names) or not all(factors) or ":" in "".join(factors):
            raise SplitPlotError("Each treatment needs a name of its own, with no colon in it.")
        effects = {
            ":".join(names[letter] for letter in term.split(":")): size for term, size in arguments["effects"].items()
        }
        if "squares" in arguments:
            squares = _arguments.whole_number("The number of squares", arguments.pop("squares"), 1)
            arguments["replicates"] = self._treatments * squares
        return {"factors": factors, **PLAIN_LAYOUTS[self.layout], **arguments, "effects": effects}

    def book_arguments(self) -> dict[str, Any]:
        """Those of the plan's `randomize`, but for the seed. A plain layout's plan has its factors already."""
        roles = {} if self.is_plain else self.roles
        factors = {role: {self.names[letter].strip(): _items(self.levels[letter])} for letter, role in roles.items()}
        return {**factors, "site": _items(self.sites)} if self.has_several_sites else factors

    def sketched(self) -> tuple[Design, dict[str, list[str]]]:
        """A design of this layout and its factors' levels, to draw even while the plan is impossible."""
        names = {letter: f"{self.names[letter].strip()} ({letter})" for letter in self.roles}
        levels = {name: _items(self.levels[letter]) or ["?"] for letter, name in names.items()}
        if self.is_plain:
            square = {"block": "row", "crossed_block": "column"} if self.is_square else {}
            roles: dict[str, Any] = {"factors": list(names.values()), **square}
        else:
            roles = {"whole_plot": "plot", **{role: names[letter] for letter, role in self.roles.items()}}
        return Design(**roles), levels


@dataclass(frozen=True)
class TreatedShares:
    """The answers about a two-stage randomisation of villages, schools or clinics."""

    shares: str
    sizes: str = "20"
    binary: bool = False
    goal: str = "whole_plots"  # or "power": the number that sets the size
    numbers: Mapping[str, float] = field(default_factory=lambda: _first(SHARE_NUMBERS))
    roster: Attempt[TidyTable] | None = None
    roster_name: str = ""
    cluster: str | None = None

    labels = SHARE_LABELS

    @property
    def people(self) -> TidyTable | None:
        """The roster, if one was uploaded and could be read."""
        return self.roster.value if self.roster else None

    @property
    def numbers_asked(self) -> dict[str, float]:
        noise = "baseline_risk" if self.binary else "residual_sd"
        return {name: _plain(self.numbers[name]) for name in ("whole_plot_sd", noise, self.goal, "direct", "spillover")}

    @property
    def for_the_plan(self) -> TreatedShares:
        """Without the roster, which only the list of assignments needs."""
        return replace(self, roster=None, roster_name="", cluster=None)

    def plan_arguments(self) -> dict[str, Any]:
        """Those of `plan`."""
        numbers, sizes = self.numbers_asked, _listed(self.sizes, SHARE_LABELS["sub_plots"])
        effects = {name: numbers.pop(name) for name in ("direct", "spillover")}
        return {
            "treated_shares": _listed(self.shares, SHARE_LABELS["treated_shares"]),
            "sub_plots": sizes[0] if len(sizes) == 1 else sizes,
            **numbers,
            "effects": {name: size for name, size in effects.items() if size},
        }

    def book_arguments(self) -> dict[str, Any]:
        """Those of the plan's `randomize`, but for the seed."""
        return {"roster": self.people, "whole_plot": self.cluster} if self.people else {}


@dataclass(frozen=True)
class Optimal:
    """The answers about an optimal design."""

    hard: str = "oven=150:200"
    easy: str = "speed=20:50; resin=a,b"
    model: str = "interactions"  # or '' for the `terms` that are typed
    terms: str = ""
    criterion: str = "D"
    by_budget: bool = False
    sizes: str = "4"
    exclude: str = ""
    numbers: Mapping[str, float] = field(default_factory=lambda: OPTIMAL_NUMBERS)

    labels = DESIGN_LABELS

    @property
    def numbers_asked(self) -> dict[str, float]:
        unused = ("whole_plots",) if self.by_budget else COSTS
        return {name: _plain(value) for name, value in self.numbers.items() if name not in unused}

    def arguments(self) -> dict[str, Any]:
        """Those of `optimal_design`."""
        asked: dict[str, Any] = {
            "whole_plot_factors": settings_in([self.hard]),
            "sub_plot_factors": settings_in([self.easy]),
            "terms": self.model or self.terms,
            "criterion": self.criterion,
        }
        if lines := [line for line in self.exclude.splitlines() if line.strip(" ;")]:
            asked["exclude"] = [settings_in([line]) for line in lines]
        if not self.by_budget:
            try:
                asked["sub_plots"] = sizes_in(self.sizes)
            except ValueError:
                raise SplitPlotError(
                    "The runs in each whole plot must be a whole number, or several with commas."
                ) from None
        return asked | self.numbers_asked


@dataclass(frozen=True)
class PlanAnswers:
    """The answers about each kind of experiment, and which kind is on show. One that is left is found as it was."""

    factorial: Factorial
    treated_shares: TreatedShares
    treats_shares: bool
    seed: int
    optimal: Optimal = field(default_factory=Optimal)
    fewer_runs: bool = False  # whether an optimal design is on show, in place of either plan
    outcome: str = "outcome"

    @classmethod
    def first(
        cls, layout: str, names: Sequence[str] = (), method: str | None = None, shares: Sequence[float] = (0, 0.4, 0.8)
    ) -> PlanAnswers:
        """Those that a form opens on: the user's `names` of treatments or examples, and a new seed."""
        examples = (name for name in ("irrigation", "variety", "nitrogen") if name not in names)
        levels = ("a1, a2, a3", "b1, b2", "c1, c2") if names else ("dry, wet", "old, new", "low, high")
        factorial = Factorial(
            layout="Split-plot" if layout == TREATED_SHARES else layout,
            names=dict(zip("ABC", [*names, *examples], strict=False)),
            levels=dict(zip("ABC", levels, strict=True)),
            method=method,
            count=len(names) or 1,
        )
        treated_shares = TreatedShares(", ".join(map(str, shares)))
        return cls(factorial, treated_shares, layout == TREATED_SHARES, _arguments.seed(None) % 10**6)

    @property
    def planned(self) -> Factorial | TreatedShares:
        """The answers of the layout that is chosen."""
        return self.treated_shares if self.treats_shares else self.factorial

    @property
    def layout(self) -> str:
        return TREATED_SHARES if self.treats_shares else self.factorial.layout


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _plain(value: float) -> float:
    """A whole number as an int, which is how `plan` needs a count and how code should show it."""
    return int(value) if float(value).is_integer() else value


def _listed(text: str, label: str) -> list[float]:
    try:
        return [_plain(float(item)) for item in _items(text)]
    except ValueError:
        raise SplitPlotError(f"'{label}' takes numbers with commas between them, not '{text}'.") from None
