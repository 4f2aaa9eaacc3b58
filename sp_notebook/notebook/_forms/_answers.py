"""All that a user of the analysis form can say about a table, and the analysis that it asks for."""
# ruff: noqa: RUF009 (`_answer` gives a dataclass field)

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

from sp_notebook._errors import SplitPlotError
from sp_notebook.api import _form_regression
from sp_notebook.api._analyze import analyze
from sp_notebook.api._analyze_all import BY_TRAIT, analyze_all
from sp_notebook.api._detection import Detection, detect
from sp_notebook.api._form_curves import Prices
from sp_notebook.api._front_ends import (
    DEFAULT_METHOD,
    Design,
    Names,
    TidyTable,
    by_trait,
    columns_read,
    keywords_of,
    only_rows,
    separate_parts,
    times_of,
)
from sp_notebook.api._result import Result
from sp_notebook.api._trait_parts import name_in_part, name_in_rows
from sp_notebook.api._trait_results import Results
from sp_notebook.notebook._forms._attempt import Attempt

EVERY, SOME = 0, 1  # as answers to what was measured, never equal to a column's name
COUNT, BINOMIAL = FAMILIES = "count", "binomial"
NO_DESIGN = Design((), (), ())
_TRIED_FOR_THE_MAP = 4  # traits, since the first may be one that cannot be analysed


def _answer(about: str, default: Any) -> Any:
    return field(default_factory=lambda: default, metadata={"about": about})


@dataclass(frozen=True)
class Answers:
    """A field for each question. One that is named after a keyword of `analyze` is passed to it."""

    roles: Design = _answer("the design", NO_DESIGN)
    measured: str | int | None = _answer("the traits", None)  # a column, EVERY or SOME
    ticked: Names = _answer("the traits", ())  # what SOME means
    by: Names = _answer("the traits", ())
    covariates: Names = _answer("the covariates", ())
    uptake: str | None = _answer("the uptake", None)
    total: Mapping[str, str] = _answer("the totals", {})
    random_sites: bool = _answer("the sites", False)
    correlation: str | None = _answer("the errors", None)
    unequal_spread: Names = _answer("the errors", ())
    method: str | None = _answer("the method", None)  # None for the recommended one
    reference: Mapping[str, str] = _answer("the reference levels", {})
    alpha: float = _answer("the confidence level", 0.05)
    weights: str = _answer("the weights", "units")
    # By trait: a transform or a family, and any total or exposure that was chosen with it.
    scales: Mapping[str, tuple[str, float | str | None]] = _answer("the scales", {})
    adjust: str | None = _answer("the letters", None)  # None for the method's usual one
    shown_as: Mapping[str, str] = _answer("the curves", {})  # by factor: letters or a curve, where not the usual
    prices: Prices = _answer("the prices", Prices())
    regression: bool = _answer("the model", False)
    runs: Mapping[str, Any] = _answer("the model", {})  # keywords of `regress`, where not the suggested ones

    def differences(self, other: Answers) -> list[str]:
        """What the two disagree about, in words."""
        differing = (own for own in fields(self) if getattr(self, own.name) != getattr(other, own.name))
        return list(dict.fromkeys(own.metadata["about"] for own in differing))


_PASSED_ON = [own.name for own in fields(Answers) if own.name in inspect.signature(analyze).parameters]


@dataclass(frozen=True, eq=False)
class Examined:
    """A table and what detection makes of it, which no answer changes."""

    table: TidyTable
    each: Names
    parts: Mapping[str, TidyTable]  # by name. A table that is analysed whole is the part ''

    @classmethod
    def of(cls, whole: TidyTable, where: Mapping[str, Names], each: Names) -> Examined:
        """The rows of `whole` that `where` keeps, in a part for each value of `each`."""
        table = only_rows(whole, where)
        return cls(table, each, separate_parts(table, each) if each else {"": table})

    @cached_property
    def part_shown(self) -> str:
        """The part that the questions and the map are about: the largest."""
        return max(self.parts, key=lambda name: len(self.parts[name].frame))

    @cached_property
    def columns(self) -> Names:
        return tuple(self.table.frame.columns)

    @cached_property
    def _detections(self) -> dict[str, Attempt[Detection]]:
        return {name: Attempt.of(partial(detect, part)) for name, part in self.parts.items()}

    @property
    def detection(self) -> Attempt[Detection]:
        return self._detections[self.part_shown]

    @cached_property
    def unlike_parts(self) -> list[str]:
        """The parts whose likeliest design is not that of the part shown."""
        first = {name: own.value and own.value.candidates[:1] for name, own in self._detections.items()}
        return [name for name in first if first[name] != first[self.part_shown]]

    @cached_property
    def likely_outcomes(self) -> Names:
        found = (own.value for own in (self.detection, *self._detections.values()) if own.value)
        return tuple(dict.fromkeys(name for own in found for name in own.outcomes))

    @cached_property
    def readings(self) -> list[Design]:
        """The first candidate for each way of reading the columns."""
        first: dict[Any, Design] = {}
        for design in found.candidates if (found := self.detection.value) else ():
            first.setdefault(columns_read(design), design)
        return list(first.values())

    @cached_property
    def suggested(self) -> Answers:
        if (found := self.detection.value) is None:
            return Answers()
        design = None if found.status == "ambiguous" else next(iter(found.candidates), found.instead)
        return Answers(
            roles=design or NO_DESIGN,
            measured=EVERY if len(self.likely_outcomes) > 1 else next(iter(found.outcomes), None),
            ticked=found.outcomes,
            by=found.by,
            regression=bool(found.regression),
        )

    @cached_property
    def suggested_runs(self) -> dict[str, Any]:
        found = self.detection.value
        return _form_regression.suggested_keywords(self.table, (found and found.regression) or {})

    def outcomes(self, answers: Answers) -> Names:
        """The columns to analyse: in a long export, those of the values."""
        if isinstance(answers.measured, str):
            return (answers.measured,)
        names = {None: (), EVERY: self.likely_outcomes, SOME: answers.ticked}[answers.measured]
        wanted = {*names} - {answers.uptake, *answers.covariates, *answers.total.values()}
        return tuple(name for name in self.columns if name in wanted)

    def traits(self, answers: Answers) -> Names:
        """The names that the results will have."""
        traits = values = self.outcomes(answers)
        if answers.by:
            parts = by_trait(self.table, answers.by).items()
            traits = tuple(name_in_rows(part, trait, value, values) for trait, part in parts for value in values)
        return tuple(name_in_part(trait, part) for trait in traits for part in self.parts)

    @cached_property
    def families(self) -> dict[str, dict[str, tuple[str, str | None]]]:
        """For each column that looks like a count or a proportion, the `scales` that analyse it so in every part."""
        if not (found := self.detection.value):
            return {}
        return {
            name: {name_in_part(name, part): (family, found.totals.get(name)) for part in self.parts}
            for name, family in found.families.items()
        }

    def keywords(self, answers: Answers) -> dict[str, Any]:
        """For `analyze_all`, without the scales; or for `regress`."""
        if answers.regression:
            runs = self.suggested_runs | dict(answers.runs)
            factors = tuple(name for name in runs["factors"] if name not in (runs["outcome"], *runs["block"]))
            labels = tuple(name for name in runs["categorical"] if name in factors)
            units = runs["units"] if runs["whole_plot"] else ()
            return runs | {"factors": factors, "categorical": labels, "units": units, "alpha": answers.alpha}
        outcomes = self.outcomes(answers)
        totals = {name: total for name, total in answers.total.items() if name in outcomes and not answers.by}
        keywords = {name: getattr(answers, name) for name in _PASSED_ON}
        keywords["random_sites"] &= bool(answers.roles.site)  # a question that is no longer asked has no answer
        keywords["correlation"] = answers.correlation if times_of(answers.roles) else None
        if not (self.unlike_parts and answers.roles == self.suggested.roles):  # else each part's own is detected
            keywords |= keywords_of(answers.roles) | {"whole_plot": answers.roles.whole_plot}
        return keywords | {"outcomes": outcomes, "by": answers.by or None, "total": totals}

    def analyze(self, keywords: Mapping[str, Any]) -> Result | Results:
        """By `analyze_all` where there are several traits, and by `analyze` where there is one."""
        if self.each or keywords["by"] or len(keywords["outcomes"]) > 1:
            return analyze_all(self.table, each=self.each, **keywords)
        (trait,) = keywords["outcomes"]
        own = {name: value for name, value in keywords.items() if name not in ("outcomes", "by", "progress")}
        return analyze(self.table, outcome=trait, **own | {name: own.get(name, {}).get(trait) for name in BY_TRAIT})

    def trial_run(self, answers: Answers) -> Result:
        """The analysis of one trait, to draw the map and to see which method suits."""
        if self.each:
            return Examined.of(self.parts[self.part_shown], {}, ()).trial_run(answers)
        keywords, errors = self.keywords(answers) | {"method": DEFAULT_METHOD.name, "progress": False}, []
        values = self.outcomes(answers)
        for trait in [*(by_trait(self.table, answers.by) if answers.by else values)][:_TRIED_FOR_THE_MAP]:
            try:
                found = self.analyze(keywords | {"outcomes": (values[0], trait) if answers.by else (trait,)})
            except SplitPlotError as error:
                errors.append(error)
            else:
                return found if isinstance(found, Result) else next(iter(found.values()))
        raise errors[0]
