"""The flags of each command: splitting a line, parsing it, and the help made from the same table."""

import argparse
import shlex
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from sp_notebook._code import spelled
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import CHOICES, DEFAULT_METHOD, RECOMMENDED
from sp_notebook.api._reading import new_names
from sp_notebook.api._theory import METHODS
from sp_notebook.display.words._methods import method_title
from sp_notebook.notebook._settings_text import sizes_in
from sp_notebook.notebook._sources import COMMANDS
from sp_notebook.text._words import did_you_mean, listed, quoted


@dataclass(frozen=True)
class Flag:
    """How one flag is read, and what the help says of it."""

    value: str  # a sample, for the help and for errors; none if the flag is a switch
    meaning: str
    convert: Callable[[str], Any] = str
    repeats: bool = False


def _sizes(text: str) -> list[tuple[int, int]]:
    pairs = [size.lower().split("x") for size in text.split(",")]
    return [(int(plots), int(units)) for plots, units in pairs]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _methods(*others: str) -> str:
    """The methods that can be chosen, for the help. One whose name does not say what it is gets its title too."""
    titles = {name: method_title(name).lower() for name in CHOICES}
    choices = [name if name == title else f"{name} for the {title} analysis" for name, title in titles.items()]
    *rest, last = [*choices, *others]
    return f"{', '.join(rest)}, or {last}"


ROLES = {
    "outcome": Flag("yield", "what was measured"),
    "factors": Flag("variety,dose", "the treatments, if there was one size of plot", repeats=True),
    "whole_plot": Flag("block,variety", "the columns that identify a whole plot", repeats=True),
    "whole_plot_factors": Flag("variety", "treatments applied to whole plots", repeats=True),
    "sub_plot_factors": Flag("nitrogen", "treatments varied inside whole plots", repeats=True),
    "block": Flag("block", 'groups of whole plots; --block "" says there are none', repeats=True),
    "sub_sub_plot_factors": Flag("density", "treatments varied inside the smallest of the other units", repeats=True),
    "strip_factors": Flag("harvest", "treatments in strips across the whole plots of a block", repeats=True),
    "repeated": Flag("week", "times at which every unit was measured", repeats=True),
    "site": Flag("location,year", "locations or years, each with its own blocks", repeats=True),
    "crossed_block": Flag("column", "the second block factor of a Latin square", repeats=True),
    "incomplete_block": Flag("iblock", "the small blocks of an alpha design or a lattice", repeats=True),
    "units": Flag("subject,hand", "the columns of a unit inside whole plots; repeat it for each", repeats=True),
}
_INTERVALS = {
    "alpha": Flag("0.05", "one minus the confidence level", float),
    "interval": Flag("t", "t, or normal for the paper's interval"),
}
ROWS = {"where": Flag("year=2024", "use only these rows; site=hill,vale keeps either value", repeats=True)}
OPTIONS = {
    "design": Flag("NAME", "a variable that holds an sp.Design"),
    "method": Flag(DEFAULT_METHOD.name, _methods(RECOMMENDED)),
    "covariates": Flag("stand", "columns to adjust for, which the treatments did not affect", repeats=True),
    "transform": Flag("log", "the scale to test on: log, log1p, sqrt, logit or arcsine"),
    "total": Flag("sown", "the column or number that the outcome is counted out of"),
    "family": Flag("count", "count, or binomial for yes/no or a count out of --total; gives ratios"),
    "exposure": Flag("area", "the column or number for the area or time that a count covers"),
    "random_sites": Flag("", "take the sites as a sample of many"),
    "correlation": Flag("ar1", "for the classical method: errors of nearby times correlate"),
    "unequal_spread": Flag("year", "for the classical method: each level has its own error variance", repeats=True),
    "reference": Flag("nitrogen=0", "the level that the others are compared with", repeats=True),
    **_INTERVALS,
    "weights": Flag("units", "units; plots to count every whole plot equally; or horvitz-thompson"),
    "uptake": Flag("enrolled", "the column that says who took up the offer, for the effects on compliers"),
    "curves": Flag("nitrogen", "the doses that get a curve, or none; nitrogen=quadratic gives its shape", repeats=True),
    "price_ratio": Flag("5.3", "the price of a unit of dose over that of a unit of outcome", float),
}
READING = {
    "sheet": Flag("Sheet1", "the sheet of a workbook"),
    "header_row": Flag("1", "the row of headings; 0 if there is none", int),
    "table": Flag("2", "one of several tables on a sheet, or all", lambda text: text if text == "all" else int(text)),
    "delimiter": Flag(";", "what separates the cells of a text file", lambda text: text.replace("\\t", "\t")),
    "decimal": Flag(",", "the decimal mark"),
    "encoding": Flag("cp1252", "the encoding of a text file"),
    "wide": Flag("n0,n60", "columns that hold one treatment, time or replicate each", repeats=True),
    "names_to": Flag(
        "hand,load", "with --wide: the name for those levels; several split names like left_easy", new_names
    ),
    "values_to": Flag("yield", "with --wide: the name for their values"),
    "rows": Flag("units", "with --wide: whole_plots gives each row an id, and units does not"),
}
_EXAMPLE = {"example": Flag("schools", "a simulated table in place of yours: schools, field_trial or villages")}
DRAWS = {
    "draws": Flag("1000", "how many randomisations to simulate", int),
    "seed": Flag("0", "makes the simulation repeatable", int),
}
TRAITS = {
    "outcomes": Flag("yield,height", "the traits to analyse, if not all", repeats=True),
    "by": Flag("trait", "in a long export, the column that names each row's trait", repeats=True),
    "each": Flag("site", "analyse the rows of each value of this column separately", repeats=True),
    "adjust": Flag("tukey", "for the letters: tukey, lsd, duncan, dunnett, scott-knott, holm, bonferroni or fdr"),
}
BY_TRAIT = {
    "transform": Flag("weeds=sqrt", "the scale to test a trait on; or one name, such as log, for all", repeats=True),
    "total": Flag("emerged=sown", "the column or number that a trait is counted out of", repeats=True),
    "family": Flag("weeds=count", "count or binomial, for a trait; or one name for all", repeats=True),
    "exposure": Flag("weeds=area", "the column or number for the area or time that a count covers", repeats=True),
    "price_ratio": Flag("yield=5.3", "the price of a unit of dose over that of a unit of a trait", repeats=True),
}
_STUDY = {
    "sizes": Flag("40x40,80x80", "whole plots by sub-plots", _sizes),
    "outcome_types": Flag("II,V", "some of I to V", _names),
    "additivities": Flag("strict,none", "some of strict, between and none", _names),
    "methods": Flag(f"{METHODS[0]},{METHODS[-1]}", f"some of {listed(METHODS)}", _names),
    "high_plots": Flag("20", "whole plots at the high level of A", int),
    "high_units": Flag("20", "units of each at the high level of B", int),
}
REGRESSION = {
    "terms": Flag("a,b,a:b,a^2", "the model; a*b stands for a, b and a:b", repeats=True),
    "factors": Flag("a,b", "the columns that were varied on purpose", repeats=True),
    "categorical": Flag("oven", "columns whose numbers are only labels", repeats=True),
    "alpha": _INTERVALS["alpha"],
}
PLAN_FORM = {
    "method": Flag(DEFAULT_METHOD.name, _methods()),
    "factors": Flag("variety,dose", "the treatments of a trial with one size of plot", _names),
    "treated_shares": Flag("0,0.4,0.8", "the shares to treat in villages, schools or clinics", _numbers),
    "layout": Flag("latin-square", "or completely-randomised, randomised-blocks, split-plot, strip-plot and so on"),
}
OPTIMAL = {
    "whole_plot_factors": Flag("oven=150:200", "for an optimal design: a hard factor, with its range", repeats=True),
    "sub_plot_factors": Flag("resin=a,b", "an easy factor; either kind may have a range or levels", repeats=True),
    "whole_plots": Flag("8", "how many whole plots", int),
    "sub_plots": Flag("4", "the runs in each, or a list such as 4,4,3", sizes_in),
    "terms": Flag("quadratic", '"main effects", interactions, quadratic, or terms such as a*b,a^2'),
    "criterion": Flag("D", "D to estimate the effects, or I to predict"),
    "variance_ratio": Flag("1", "the variance between whole plots over that inside them", float),
    "exclude": Flag('"oven=190:200; resin=b"', "a combination that cannot be run", repeats=True),
    "budget": Flag("1000", "in place of the size, with the two costs", float),
    "whole_plot_cost": Flag("60", "the cost of setting up one whole plot", float),
    "unit_cost": Flag("15", "the cost of one run", float),
    "effect": Flag("2", "the smallest effect that would matter", float),
    "residual_sd": Flag("1", "the standard deviation of runs in one whole plot", float),
    "alpha": _INTERVALS["alpha"],
    "draws": Flag("400", "how many experiments to simulate for the power", int),
    "effort": Flag("1", "how many times as long to search", float),
    "seed": Flag("0", "the same one gives the same runs", int),
}
COLUMN_FLAGS = (*ROLES, "covariates", "unequal_spread", "wide", "outcomes", "by", "each", "factors", "categorical")
_ANALYSIS = ROLES | ROWS | OPTIONS | READING | _EXAMPLE
FLAGS: dict[str, dict[str, Flag]] = {
    "analyze": _ANALYSIS,
    "all": TRAITS | _ANALYSIS | BY_TRAIT,
    "detect": ROLES | ROWS | READING | _EXAMPLE,
    "diagnose": _ANALYSIS,
    "coverage": _ANALYSIS | DRAWS,
    "regress": {role: ROLES[role] for role in ("outcome", "whole_plot", "block", "units")}
    | REGRESSION
    | ROWS
    | READING
    | _EXAMPLE,
    "form": {},
    "plan": PLAN_FORM | OPTIMAL,
    "paper": _STUDY | DRAWS | _INTERVALS,
}
_USAGE = {
    "analyze": ("DATA", "analyse a table, detecting whatever is not given"),
    "all": ("all DATA", "analyse every trait of a table"),
    "detect": ("detect DATA", "show the designs that fit the table"),
    "diagnose": ("diagnose DATA", "check the design and the data"),
    "coverage": ("coverage DATA", "simulate whether the intervals can be trusted"),
    "regress": ("regress DATA", "fit a fraction, a response surface or a single replicate"),
    "form": ("form [DATA]", "do the same in a form"),
    "plan": ("plan", "plan an experiment in a form; or with factors, find an optimal design"),
    "paper": ("paper", "run the paper's coverage study"),
}


def split(line: str) -> list[str]:
    """Quotes group words and a # between words starts a comment. A backslash is plain, as in Windows paths."""
    lexer, words = shlex.shlex(line, posix=True), []
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        while not line[lexer.instream.tell() :].lstrip().startswith("#"):  # type: ignore[attr-defined]
            if (word := lexer.get_token()) is None:
                break
            words.append(word)
    except ValueError:
        raise SplitPlotError(
            """A quotation mark is never closed. Put a name with an apostrophe in double quotes: "farmer's"."""
        ) from None
    return words


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        flag = message.removeprefix("argument ").partition(":")[0].partition("/")[0]
        raise SplitPlotError(f"{flag} needs a value after it. Write one that starts with a dash as {flag}=-x.")


def parse(command: str, words: list[str]) -> tuple[str | None, dict[str, Any]]:
    """The word that names the data, and the flags by their keyword names."""
    flags, parser = FLAGS[command], _Parser(add_help=False, allow_abbrev=False)
    for name, own in flags.items():
        how: dict[str, Any] = {"action": "append" if own.value else "store_true"}
        parser.add_argument(*dict.fromkeys([spelled(name), f"--{name}"]), dest=name, **how)
    found, rest = parser.parse_known_args(words)
    for word in rest:
        if word.startswith("-"):
            raise _unknown_flag(command, word.partition("=")[0])
    if rest and command in ("plan", "paper"):
        raise SplitPlotError(f"%splitplot {command} takes no table, but was given {quoted(rest)}. Leave it out.")
    if len(rest) > 1:
        raise SplitPlotError(
            f"Expected one table but got {quoted(rest)}.{did_you_mean(rest[0], COMMANDS)} Put quotes round a "
            "name with spaces, and join several columns with commas."
        )
    given = {name: texts is True or _value(name, flags[name], texts) for name, texts in vars(found).items() if texts}
    return next(iter(rest), None), given


def _unknown_flag(command: str, flag: str) -> SplitPlotError:
    homes = [other for other, flags in FLAGS.items() if flag in map(spelled, flags)]
    hint = did_you_mean(flag, map(spelled, FLAGS[command]))
    if homes:
        hint = f" It belongs to {quoted(homes)}."
    return SplitPlotError(f"'{command}' has no flag {flag}.{hint} %splitplot {command} --help lists its flags.")


def _value(name: str, flag: Flag, texts: list[str]) -> Any:
    if flag.repeats:
        return texts
    if len(texts) > 1:
        raise SplitPlotError(f"{spelled(name)} is given twice, as {quoted(texts)}. Keep one.")
    try:
        return flag.convert(texts[0])
    except ValueError:
        raise SplitPlotError(
            f"{spelled(name)} cannot be '{texts[0]}'. Write it like this: {spelled(name)} {flag.value}"
        ) from None


def help_text(command: str | None) -> str:
    """For one command, or for all with the flags of an analysis."""
    lines = [f"%splitplot {_USAGE[name][0]:<24}{_USAGE[name][1]}" for name in ([command] if command else COMMANDS)]
    if command is None:
        lines.append(f"{'%%splitplot':<35}analyse a table pasted into the cell")
    if command not in ("plan", "paper"):
        advice = (
            "DATA is a variable or a file path. Join several columns with commas, and put quotes round a name "
            "with spaces. Keep the result with: r = %splitplot df"
        )
        lines += ["", textwrap.fill(advice, 96)]
    if flags := FLAGS[command or "analyze"]:
        lines += [
            "",
            *(f"  {f'{spelled(name)} {flag.value}':<32} {flag.meaning}" for name, flag in flags.items()),
        ]
    if command is None:
        lines += ["", "Each command has its own help, such as: %splitplot paper --help"]
    return "\n".join(lines)
