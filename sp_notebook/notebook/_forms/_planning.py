"""`plan_form`: power curves that follow the inputs, and the field book of the design on show."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

import ipywidgets as widgets
import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._code import argument, call
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._field_books import check_outcome
from sp_notebook.api._front_ends import Design, column_names, field_book_bytes, least_rows, method_named, page
from sp_notebook.api._optimal_design import OptimalDesign
from sp_notebook.api._plan import Plan, plan
from sp_notebook.display._blocks import Block, Callout, Code, Picture, Text
from sp_notebook.display._drawing import picture
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._downloads import FileLinks
from sp_notebook.notebook._forms._optimal_design import DesignStep
from sp_notebook.notebook._forms._parts import Fold, Panel, field, reveal, row, text_field
from sp_notebook.notebook._forms._treated_shares import ShareStep
from sp_notebook.text._words import listed

_FEWER_RUNS = "Too many factors to try every combination: find an optimal design"
_GOALS = [
    ("I have chosen the size", "size"),
    ("Reach a target power", "power"),
    ("Do the best within a budget", "budget"),
]
_LAYOUTS = {  # the roles of B and C, and the deviations of the units that they add
    "Split-plot": (["sub_plot_factors"], []),
    "Split-split-plot": (["sub_plot_factors", "sub_sub_plot_factors"], ["sub_plot_sd"]),
    "Strip-plot": (["strip_factors"], ["strip_sd"]),
    "Strips across split plots": (["sub_plot_factors", "strip_factors"], ["sub_plot_sd", "strip_sd", "crossing_sd"]),
    "Strip-plot, each crossing split": (["strip_factors", "sub_sub_plot_factors"], ["strip_sd", "crossing_sd"]),
}
_PLAIN_LAYOUTS: dict[str, dict[str, Any]] = {  # the arguments of `plan` that ask for each
    "Completely randomised": {},
    "Randomised blocks": {"blocked": True},
    "Latin square": {"latin_square": True},
}
_SHARES = "Treated shares"  # of the people in villages, schools or clinics
_TREATMENTS = {
    "factors": "Treatment",
    "whole_plot_factors": "Treatment applied to whole plots",
    "sub_plot_factors": "Treatment varied inside them",
    "strip_factors": "Treatment in strips across them",
    "sub_sub_plot_factors": "Treatment varied inside those",
}
_MAY_BE_UNEQUAL = (["factors"], ["whole_plot_factors", "sub_plot_factors"])
_METHODS = [("Randomisation-based", "neyman"), ("Classical (ANOVA)", "classical")]
_SPREADS = ("whole_plot_sd", "sub_plot_sd", "strip_sd", "crossing_sd")
_TERMS = ("A", "B", "C", "A:B", "A:C", "B:C", "A:B:C")
_NUMBERS = {  # label, first value and step
    "whole_plot_sd": ("Standard deviation between whole plots", 1.0, 0.1),
    "sub_plot_sd": ("Standard deviation between sub-plots", 0.5, 0.1),
    "strip_sd": ("Standard deviation between strips", 0.5, 0.1),
    "crossing_sd": ("Standard deviation between crossings", 0.5, 0.1),
    "residual_sd": ("Standard deviation of the smallest units", 1.0, 0.1),
    "baseline_risk": ("Chance of 'yes' at the first levels (0 to 1)", 0.3, 0.05),
    "A": ("Effect of the whole-plot treatment (A)", 1.5, 0.1),
    "B": ("Effect of the second treatment (B)", 0.8, 0.1),
    "C": ("Effect of the third treatment (C)", 0.8, 0.1),
    **{term: (f"Interaction {term}, or 0", 0.5 * (term == "A:B"), 0.1) for term in _TERMS[3:]},
    "whole_plots": ("Whole plots in all", 12, 1),
    "replicates": ("Replicates of each treatment", 4, 1),
    "squares": ("Latin squares, one under another", 1, 1),
    "sub_plots": ("Units in each whole plot", 4, 1),
    "power": ("Target power (0 to 1)", 0.8, 0.05),
    "budget": ("Budget", 1000, 100),
    "whole_plot_cost": ("Cost of one whole plot", 40, 5),
    "unit_cost": ("Cost of one unit", 5, 1),
}
_PLAIN_LABELS = {
    "residual_sd": "Standard deviation between plots",
    "A": "Effect of the first treatment (A)",
    "unit_cost": "Cost of one plot",
}
_FOR_GOAL = {
    "size": ("whole_plots", "sub_plots"),
    "power": ("power", "sub_plots"),
    "budget": ("budget", "whole_plot_cost", "unit_cost"),
}
_ON_RISKS = {
    **dict.fromkeys(_SPREADS, 0.05),
    **dict.fromkeys(_TERMS, 0.0),
    "whole_plot_sd": 0.1,
    "A": 0.2,
    "B": 0.15,
    "C": 0.1,
}
_FILES = {"xlsx": "Download the field book", "csv": "Field book as CSV", "pdf": "Map to print"}
_FILE_NOUNS = {"xlsx": "the field book", "csv": "the CSV", "pdf": "the map"}


class PlanForm(_parts.Form):
    """`plan` and `field_book` are those on show, and None while the inputs are impossible."""

    def __init__(
        self, method: str | None = None, layout: str = "Split-plot", names: Sequence[str] = (),
        shares: Sequence[float] = (0, 0.4, 0.8),
    ) -> None:  # fmt: skip
        self.plan: Plan | None = None
        self.field_book: pd.DataFrame | None = None
        self._changes = _parts.Changes()
        self._layout = field(widgets.Dropdown, "Layout", options=[*_LAYOUTS, *_PLAIN_LAYOUTS, _SHARES], value=layout)
        self._count = field(widgets.Dropdown, "How many treatment factors?", options=(1, 2, 3), value=len(names) or 1)
        examples = (name for name in ("irrigation", "variety", "nitrogen") if name not in names)
        self._names = [text_field("Treatment", name) for name in [*names, *examples][:3]]
        levels = ("a1, a2, a3", "b1, b2", "c1, c2") if names else ("dry, wet", "old, new", "low, high")
        self._levels = [
            text_field(f"Levels of {letter}, with commas between", own)
            for letter, own in zip("ABC", levels, strict=True)
        ]
        self._shares = [text_field(f"Shares of {letter}'s levels, if unequal") for letter in "AB"]
        self._blocked = widgets.Checkbox(description="Arrange the whole plots in blocks", indent=False)
        self._binary = widgets.Checkbox(description="The outcome is yes or no", indent=False)
        self._goal = field(widgets.RadioButtons, "How should the size be set?", "auto", options=_GOALS).add_class(
            "spn-across"
        )
        numbers = self._numbers = {
            name: field(widgets.FloatText, label, value=value, step=step)
            for name, (label, value, step) in _NUMBERS.items()
        }
        self._other_scale = dict(_ON_RISKS)  # for the other kind of outcome
        self._method = field(widgets.Dropdown, "Method of analysis", options=_METHODS, value=method or "neyman")
        self._method_chosen = method is not None  # until then it follows the recommendation
        self._sites = text_field("Names of the sites, if several, with commas")
        self._outcome = text_field("Heading of the blank column for results", "outcome")
        self._seed = field(
            widgets.IntText, "Seed: the same one gives the same layout", value=_arguments.seed(None) % 10**6
        )
        self._page, self._code, self._progress = Panel(), Panel(), _parts.ProgressBar()
        self._links, self._about_book = FileLinks(self._write), Panel()
        self._drawn: dict[str, Any] = {}  # the arguments that gave the field book
        self._plan_and_seed: list[Block] = []
        self._taken: dict[str, pd.DataFrame] = {}  # the book in the last file of each kind
        self._changes.watch(self._update, self._layout, self._sites, *self._levels, *self._shares, self._blocked)
        self._changes.watch(self._update, self._count, self._goal, *numbers.values())
        self._changes.watch(self._change_scale, self._binary)
        self._changes.watch(self._choose_method, self._method)
        self._changes.watch(self._rename, *self._names)
        self._changes.watch(self._randomize, self._outcome, self._seed)
        self._treatments = [row(*controls) for controls in zip(self._names, self._levels, strict=True)]
        self._unequal, self._sketch = Fold("Unequal numbers of plots", row(*self._shares)), Panel()
        self._optimal: DesignStep | None = None  # made when it is first asked for
        self._two_stages: ShareStep | None = None  # and so is this
        self._first_shares = shares
        self._fewer_runs = widgets.Checkbox(description=_FEWER_RUNS, indent=False, layout={"width": "auto"})
        self._changes.watch(self._switch, self._fewer_runs)
        description = [
            row(self._layout, self._sites),
            self._count,
            *self._treatments,
            row(self._blocked, self._binary),
        ]
        self._factorial = [
            _parts.title("1. Describe the experiment"),
            row(widgets.VBox(description), self._sketch),
            row(*(numbers[name] for name in (*_SPREADS, "residual_sd", "baseline_risk"))),
            Panel(
                Text(
                    "Give the smallest effects that would matter: the difference from the first level to the "
                    "last. An interaction is half the difference of differences.",
                    True,
                )
            ),
            row(*(numbers[term] for term in _TERMS)),
            row(_parts.title("2. Choose its size"), self._progress),
            self._goal,
            row(
                *(numbers[name] for name in ("whole_plots", "replicates", "squares", "power", "sub_plots")),
                *(numbers[name] for name in _FOR_GOAL["budget"]),
                self._method,
            ),
            self._unequal,
            self._page,
            _parts.title("3. Take the field book"),
            row(self._outcome, self._seed),
            self._links,
            self._about_book,
            Fold("The code that gives the same plan", self._code),
        ]
        self._other_half = widgets.VBox()
        super().__init__([self._fewer_runs, self._other_half, *self._factorial])
        self._update()

    @property
    def design(self) -> OptimalDesign | None:
        """The optimal design on show, if one has been found."""
        return self._optimal.design if self._optimal and self._fewer_runs.value else None

    def _switch(self) -> None:
        """Show the questions for an optimal design in place of the others, or go back."""
        self._optimal = self._optimal or DesignStep(self._keep)
        if self._fewer_runs.value:
            self._show_instead(self._optimal)
            self._keep()
        else:
            self._update()

    def _show_instead(self, step: widgets.VBox | None) -> None:
        """Other questions in place of those for a factorial, or with None those again."""
        self._other_half.children = [step] if step else []
        for part in self._factorial:
            reveal(part, step is None)

    @property
    def _share_step(self) -> ShareStep | None:
        """The questions for a two-stage randomisation, if that is the layout."""
        if self._layout.value != _SHARES:
            return None
        self._two_stages = self._two_stages or ShareStep(
            self._layout, self._outcome, self._seed, self._first_shares, self._take_shares
        )
        return self._two_stages

    def _take_shares(self) -> None:
        assert self._two_stages
        self.plan, self.field_book = self._two_stages.plan, self._two_stages.book
        self._keep()

    def _change_scale(self) -> None:
        """Risks and measurements are on different scales, so each keeps its own numbers."""
        with self._changes.muted():
            for name, control in ((name, self._numbers[name]) for name in _ON_RISKS):
                control.value, self._other_scale[name] = self._other_scale[name], control.value
        self._update()

    def _choose_method(self) -> None:
        self._method_chosen = True
        self._update()

    def _rename(self) -> None:
        """The terms of a plain design go by the names of its factors."""
        if self._is_plain:
            self._update()
        else:
            self._randomize()

    @property
    def _is_plain(self) -> bool:
        return self._layout.value in _PLAIN_LAYOUTS

    @property
    def _is_square(self) -> bool:
        return "latin_square" in _PLAIN_LAYOUTS.get(self._layout.value, ())

    @property
    def _roles(self) -> list[str]:
        if self._is_plain:
            return ["factors"] * self._count.value
        return ["whole_plot_factors", *_LAYOUTS[self._layout.value][0]]

    @property
    def _terms(self) -> list[str]:
        return [term for term in _TERMS if {*term} <= {*"ABC"[: len(self._roles)], ":"}]

    @property
    def _site_count(self) -> int:
        return max(len(_items(self._sites.value)), 1)

    @property
    def _shared_out(self) -> list[widgets.Text]:
        """The controls for unequal shares that this layout can take."""
        if self._site_count > 1 or self._is_square:
            return []
        return self._shares[: len(self._roles)] if self._roles in _MAY_BE_UNEQUAL else []

    @property
    def _numbers_asked(self) -> list[str]:
        """The standard deviations, and what sets the size."""
        goal, noise = self._goal.value, "baseline_risk" if self._binary.value else "residual_sd"
        if self._is_plain:
            sizes = {"size": ["squares" if self._is_square else "replicates"], "budget": ["budget", "unit_cost"]}
            return [noise, *sizes.get(goal, ["power"])]
        size = [name for name in _FOR_GOAL[goal] if name != "sub_plots" or self._shared_out]
        return ["whole_plot_sd", *_LAYOUTS[self._layout.value][1], noise, *size]

    def _arrange(self) -> None:
        """Show just the controls that the layout and the goal need, in their words."""
        roles, shown = self._roles, self._numbers_asked + self._terms
        labels = _PLAIN_LABELS if self._is_plain else {}
        if self._site_count > 1:
            labels = labels | {"whole_plots": "Whole plots at each site", "replicates": "Replicates at each site"}
        for name, control in self._numbers.items():
            reveal(control, name in shown)
            control.description = control.tooltip = labels.get(name, _NUMBERS[name][0])
        for control, role, letter in zip(self._names, roles, "ABC", strict=False):
            control.description = control.tooltip = f"{_TREATMENTS[role]} ({letter})"
        for place, controls in enumerate(self._treatments):
            reveal(controls, place < len(roles))
        for control in self._shares:
            reveal(control, control in self._shared_out)
        reveal(self._unequal, self._shared_out)
        reveal(self._count, self._is_plain)
        reveal(self._blocked, not self._is_plain and "strip_factors" not in roles)

    def _arguments(self) -> dict[str, Any]:
        """Those of `plan`, but for the method."""
        roles = self._roles
        values = {name: int(c.value) if float(c.value).is_integer() else c.value for name, c in self._numbers.items()}
        arguments: dict[str, Any] = {name: values[name] for name in self._numbers_asked}
        arguments["effects"] = {term: values[term] for term in self._terms if values[term]}
        levels = tuple(len(_items(control.value)) for control in self._levels[: len(roles)])
        if min(levels) < 2:
            raise SplitPlotError("Each treatment needs two or more levels, with commas between them.")
        optional: dict[str, Any] = {"sites": self._site_count if self._site_count > 1 else None}
        if self._is_plain:
            arguments = self._as_plain(arguments, math.prod(levels))
        else:
            strips = "ABC"[roles.index("strip_factors")] if "strip_factors" in roles else None
            optional = {"levels": None if levels == (2, 2) else levels, "strips": strips, **optional}
            optional["blocked"] = self._blocked.value and not strips
        for name, control in zip(("allocation", "sub_allocation"), self._shared_out, strict=False):
            shares = _items(control.value.replace(":", ","))
            if not all(share.isdecimal() for share in shares):
                raise SplitPlotError(f"Shares must be whole numbers with commas between them, not '{control.value}'.")
            optional[name] = [int(share) for share in shares]
        return arguments | {name: value for name, value in optional.items() if value}

    def _as_plain(self, arguments: dict[str, Any], treatments: int) -> dict[str, Any]:
        """The same arguments with the factors by name, and Latin squares counted in rows."""
        names = dict(zip("ABC", (control.value.strip() for control in self._names[: len(self._roles)]), strict=False))
        factors = {name: _items(levels.value) for name, levels in zip(names.values(), self._levels, strict=False)}
        if len(factors) < len(names) or not all(factors) or ":" in "".join(factors):
            raise SplitPlotError("Each treatment needs a name of its own, with no colon in it.")
        effects = {":".join(map(names.__getitem__, term.split(":"))): own for term, own in arguments["effects"].items()}
        if "squares" in arguments:
            squares = max(arguments.pop("squares"), least_rows(treatments) // treatments)
            arguments["replicates"] = treatments * _arguments.whole_number("The number of squares", squares, 1)
            with self._changes.muted():  # one square of two treatments would leave no error
                self._numbers["squares"].value = squares
        return {"factors": factors, **_PLAIN_LAYOUTS[self._layout.value], **arguments, "effects": effects}

    def _planned(self) -> Plan:
        """By the method that was chosen, or else by the recommended one if its power can be worked out."""
        self._asked = self._arguments()
        if self._method_chosen and self._method.value == "classical":
            self._asked["method"] = "classical"
        try:
            found = plan(**self._asked)
        except SplitPlotError as error:
            raise SplitPlotError(self._by_labels(str(error))) from None
        if not self._method_chosen and found.recommended == "classical":
            with suppress(SplitPlotError):
                found = plan(**self._asked, method="classical")
                self._asked["method"] = "classical"
        with self._changes.muted():
            self._method.value = found.method
        return found

    def _by_labels(self, message: str) -> str:
        """A message of `plan`, with its arguments called what their controls are."""

        def label(found: re.Match[str]) -> str:
            control = self._numbers.get(found[1])
            if not control:
                return found[0]
            return f"'{control.tooltip}' = " if found[2] else f"'{control.tooltip}'"

        return re.sub(r"\b([a-z]+(?:_[a-z]+)+|[a-z]+(?==))(=?)", label, message)

    def _update(self) -> None:
        self.plan = None
        self._show_instead(self._share_step)
        if self._share_step:
            self._share_step.update()
            return
        self._arrange()
        with self._page.catching(), self._progress.working("Working out the power"):
            found = self._planned()
            self._page.show(*page(found))
            self.plan = found
        self._randomize()

    def _show_sketch(self) -> None:
        """Of the layout that was chosen, even while its plan is impossible."""
        names = [f"{name.value.strip()} ({letter})" for letter, name in zip("ABC", self._names, strict=True)]
        levels = {name: _items(control.value) or ["?"] for name, control in zip(names, self._levels, strict=True)}
        if self._is_plain:
            square = {"block": "row", "crossed_block": "column"} if self._is_square else {}
            roles: dict[str, Any] = {"factors": names[: len(self._roles)], **square}
        else:
            roles = {"whole_plot": "plot", **dict(zip(self._roles, names, strict=False))}
        with self._sketch.catching():
            self._sketch.show(picture(Design(**roles), "sketch", "One replicate of this layout", levels=levels))

    def _randomize(self) -> None:
        if self._share_step:
            self._share_step.draw()
            return
        self.field_book, self._plan_and_seed = None, []
        self._code.show()
        self._show_sketch()
        if self.plan is None:
            self._about_book.show(Text("The field book follows once the plan above is possible.", muted=True))
        else:
            with self._about_book.catching():
                self._draw(self.plan)
        self._links.offer({kind: label for kind, label in _FILES.items() if self._can_write(kind)})
        self._keep()

    def _to_keep(self) -> list[Block]:
        """Without the plan's picture, which would be drawn again at every change."""
        if self._optimal and self._fewer_runs.value:
            return self._optimal.shown
        if self._share_step:
            return self._share_step.shown
        blocks = page(self.plan) if self.plan else []
        return [*(block for block in blocks if not isinstance(block, Picture)), *self._plan_and_seed]

    def _draw(self, planned: Plan) -> None:
        self._drawn = {
            role: {name.value.strip(): _items(levels.value)}
            for role, name, levels in zip(self._roles, self._names, self._levels, strict=False)
            if not self._is_plain  # whose plan has its factors already
        }
        if planned.sites > 1:
            self._drawn["site"] = _items(self._sites.value)
        self._drawn["seed"] = self._seed.value
        book = planned.randomize(**self._drawn)
        check_outcome(book, self._outcome.value.strip())
        self.field_book = book
        code = f"plan = {call('sp.plan', '', self._asked)}\nbook = {call('plan.randomize', '', self._drawn)}"
        script = Code(f"import sp_notebook as sp\n\n{code}")
        self._code.show(script)
        self._plan_and_seed = [Text(f"The field book has seed {self._seed.value}. This code gives it again:"), script]
        self._compare_with_taken(book)

    def _can_write(self, kind: str) -> bool:
        return self.field_book is not None and (kind != "pdf" or len(self.field_book) <= _limits.MAPPED_UNITS)

    def _write(self, kind: str) -> tuple[str, bytes]:
        """The book is drawn again, since a program may have changed `field_book`."""
        assert self.plan
        book = self.plan.randomize(**self._drawn)
        content = field_book_bytes(book, kind, self._outcome.value.strip())
        self._taken[kind] = book
        self._compare_with_taken(book)
        return f"field-book-seed-{self._drawn['seed']}.{kind}", content

    def _compare_with_taken(self, book: pd.DataFrame) -> None:
        """A trial that is sown from one layout and recorded on another is ruined, so name the files that differ."""
        earlier = [_FILE_NOUNS[kind] for kind, taken in self._taken.items() if not taken.equals(book)]
        if not earlier:
            self._about_book.show()
            return
        text = (
            f"The layout has changed since you downloaded {listed(earlier)}. Download again, so that your files agree."
        )
        self._about_book.show(Callout(text, "warning", "Earlier downloads do not match"))


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def plan_form(
    *,
    method: Literal["neyman", "classical"] | None = None,
    layout: str | None = None,
    factors: str | Sequence[str] | None = None,
    treated_shares: Sequence[float] | None = None,
) -> PlanForm:
    """A form for planning an experiment. Its `plan` and `field_book` hold what it shows.

    It opens on a split-plot, or on another `layout` such as 'Latin square'. `factors` names the treatments of a trial
    with one size of plot, which is in randomised blocks unless `layout` says otherwise. Until a `method` is chosen,
    here or in the form, it plans for the one that the analysis will recommend. With `treated_shares` it opens on
    a two-stage randomisation of villages, schools or clinics.
    """
    if treated_shares is not None:
        if (method, layout, factors) != (None, None, None) or not np.iterable(treated_shares):
            raise SplitPlotError(
                f"Give {argument('treated_shares')} alone, as a list of shares such as 0, 0.4 and 0.8."
            )
        return PlanForm(layout=_SHARES, shares=treated_shares)
    names = () if factors is None else column_names(factors)
    if len(names) > 3:
        raise SplitPlotError(f"{argument('factors')} names {len(names)} treatments, and the form takes 3. Use sp.plan.")
    layouts = [*_PLAIN_LAYOUTS] if names else [*_LAYOUTS, *_PLAIN_LAYOUTS, _SHARES]
    if layout is None:
        layout = "Randomised blocks" if names else "Split-plot"
    typed = next((own for own in layouts if _letters(own) == _letters(str(layout))), layout)
    return PlanForm(
        None if method is None else method_named(method).name, _arguments.choice("layout", typed, layouts), names
    )


def _letters(layout: str) -> str:
    return re.sub(r"[\W_]", "", layout.casefold()).replace("ized", "ised")
