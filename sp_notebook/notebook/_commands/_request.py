"""A parsed magic line, turned into the table and the keywords that the Python functions take."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from sp_notebook._code import spelled
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._analyze import analyze
from sp_notebook.api._front_ends import TidyTable, by_trait, load, only_rows, values_in
from sp_notebook.api._result import Result
from sp_notebook.notebook._commands._flags import BY_TRAIT, COLUMN_FLAGS, FLAGS, OPTIONS, READING, ROLES, ROWS, TRAITS
from sp_notebook.notebook._sources import COMMANDS, example_table, frames_in, variable_table
from sp_notebook.text._words import did_you_mean, quoted


@dataclass(frozen=True, eq=False)
class Request:
    """One magic line: its command, the word or the cell that gives its data, and its flags by keyword."""

    command: str
    data: str | None
    cell: str | None
    flags: Mapping[str, Any]
    variables: Mapping[str, Any]

    def chosen(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these flags that were given, with their values."""
        return {name: self.flags[name] for name in names if name in self.flags}

    @cached_property
    def table(self) -> TidyTable:
        options = self.chosen(READING)
        if "wide" in options:
            plain = self._read({name: value for name, value in options.items() if name != "wide"})
            options["wide"] = _columns(options["wide"], plain.frame.columns)
        table = replace(self._read(options), in_magic=True)
        return only_rows(table, _values_to_keep(self.flags.get("where", []), table))

    def _read(self, options: dict[str, Any]) -> TidyTable:
        given = sum(source is not None for source in (self.data, self.cell, self.flags.get("example")))
        if given > 1:
            raise SplitPlotError("Give one table: a name, a pasted cell or --example, but not two of them.")
        if self.cell is not None:
            return load(self.cell.removesuffix("\n") + "\n", **options)
        if "example" in self.flags:
            return example_table(self.flags["example"], options)
        if self.data is not None and self.data in self.variables:
            return variable_table(self.data, self.variables[self.data], options)
        return load(self.path(), **options)

    def path(self) -> str:
        """The data as a file's path, when no variable has that name."""
        name, frames = self.data, frames_in(self.variables)
        here = f"The tables in this notebook are {quoted(frames)}." if frames else "This notebook has no tables yet."
        if name is None:
            raise SplitPlotError(f"Name a table or a file, as in: %splitplot {self.command} df. {here}")
        if os.path.exists(os.path.expanduser(name)) or not (name.isidentifier() or {*name} & {*"[("}):
            return name
        if not name.isidentifier():
            raise SplitPlotError(
                f"'{name}' is no variable or file. If it is an expression, assign it to a variable first."
            )
        raise SplitPlotError(f"There is no variable or file '{name}'.{did_you_mean(name, [*frames, *COMMANDS])} {here}")

    def roles(self) -> dict[str, Any]:
        """The outcome and the roles of the design that were given."""
        columns, given = self.table.frame.columns, self.chosen(ROLES)
        roles: dict[str, Any] = {
            role: _columns(texts, columns) if ROLES[role].repeats else _column(texts, columns)
            for role, texts in given.items()
        }
        return roles | ({"units": [_columns([text], columns) for text in given["units"]]} if "units" in given else {})

    def columns(self, *names: str) -> dict[str, Any]:
        """Those of these flags that were given, each as a list of columns."""
        return {name: _columns(texts, self.table.frame.columns) for name, texts in self.chosen(names).items()}

    def result(self) -> Result:
        """The analysis of the table, or the finished one that the data names."""
        finished = self.variables.get(self.data or "")
        if isinstance(finished, Result):
            if extra := self.chosen(ROLES | ROWS | OPTIONS | READING):
                raise SplitPlotError(
                    f"'{self.data}' is a finished analysis, which {quoted(map(spelled, extra))} cannot change. "
                    "Name the table instead."
                )
            return finished
        return analyze(self.table, **self.roles(), **self.options())

    def options(self) -> dict[str, Any]:
        """The other keywords of `analyze`, but for those that `analyze_all` takes by trait."""
        columns = self.table.frame.columns
        options = self.chosen(OPTIONS.keys() - BY_TRAIT if self.command == "all" else OPTIONS)
        options |= self.columns(*(name for name in options if name in COLUMN_FLAGS))
        options |= {name: _column(options[name], columns) for name in options.keys() & {"total", "exposure", "uptake"}}
        if "reference" in options:
            options["reference"] = _pairs("reference", options["reference"], columns)
        if "curves" in options:
            options["curves"] = _curves(options["curves"], columns)
        if "design" in options:
            name = options["design"]
            if name not in self.variables:
                raise SplitPlotError(f"--design names no variable: '{name}'.{did_you_mean(name, self.variables)}")
            options["design"] = self.variables[name]
        return options

    def traits(self) -> dict[str, Any]:
        """Those of `analyze_all` alone. In a long export the traits are labels, which may hold commas too."""
        frame, given = self.table.frame, self.chosen(TRAITS)
        by = _columns(given.get("by", []), frame.columns)
        names = [*frame.columns, *(by_trait(self.table, by) if by else ())]
        found = dict(given)
        found |= {name: _columns(given[name], names) for name in ("by", "each", "outcomes") if name in given}
        for name, texts in self.chosen(BY_TRAIT).items():
            for_all = len(texts) == 1 and ("=" not in texts[0] or texts[0] in names)
            found[name] = _column(texts[0], names) if for_all else _pairs(name, texts, names)
        if "price_ratio" in found:
            found["price_ratio"] = _numbers("price_ratio", found["price_ratio"])
        return found


def _column(text: str, columns: Iterable[str]) -> str:
    """A line cannot hold a line break, so a name matches whatever its spaces."""
    alike = [name for name in columns if name.split() == text.split()]
    return alike[0] if len(alike) == 1 else text


def _columns(texts: list[str], columns: Iterable[str]) -> list[str]:
    """Commas separate names, except inside the name of a column."""
    names = []
    for text in texts:
        whole = _column(text, columns)
        if whole in columns:
            names.append(whole)
        else:
            names += [_column(part.strip(), columns) for part in text.split(",") if part.strip()]
    return names


def _curves(texts: list[str], columns: Iterable[str]) -> dict[str, str | None]:
    """From 'nitrogen,water' or 'nitrogen=quadratic'. 'none' asks for no curve, unless a column has that name."""
    shapes: dict[str, str | None] = {}
    each = ([text] if text.rpartition("=")[0] in columns else _columns([text], columns) for text in texts)
    for text in chain.from_iterable(each):
        name, _, shape = text.rpartition("=") if "=" in text and text not in columns else (text, "", "")
        shapes[_column(name, columns)] = shape or None
    return {} if list(shapes) == ["none"] and "none" not in columns else shapes


def _numbers(flag: str, given: str | Mapping[str, str]) -> float | dict[str, Any]:
    """One number for all the traits, or a number by trait."""
    if isinstance(given, Mapping):
        return {trait: _numbers(flag, text) for trait, text in given.items()}
    try:
        return float(given)
    except ValueError:
        sample = f"{spelled(flag)} {BY_TRAIT[flag].value}"
        raise SplitPlotError(f"{spelled(flag)} cannot be '{given}'. Write it like this: {sample}") from None


def _values_to_keep(texts: list[str], table: TidyTable) -> dict[str, list[str]]:
    """From 'site=hill,vale' or from the flag given twice. Commas separate values, except inside one of the column's."""
    where: dict[str, list[str]] = {}
    for text in texts:
        for name, value in _pairs("where", [text], table.frame.columns).items():
            whole = name in table.frame and value.casefold() in map(str.casefold, values_in(table, name))
            where.setdefault(name, []).extend([value] if whole else value.split(","))
    return where


def _pairs(flag: str, texts: list[str], columns: Iterable[str]) -> dict[str, str]:
    """'a=1,b=2'. A comma or an equals sign is part of a name or a level unless it starts a new pair."""

    def pair(text: str) -> tuple[str, str] | None:
        cuts = [(_column(text[:at], columns), text[at + 1 :]) for at, mark in enumerate(text) if mark == "="]
        return next((cut for cut in reversed(cuts) if cut[0] in columns), None)

    found = {}
    for text in texts:
        if "=" not in text:
            raise SplitPlotError(
                f"{spelled(flag)} needs a name and its value, as in {FLAGS['all'][flag].value}, not '{text}'."
            )
        name, rest = pair(text) or text.split("=", 1)
        while at := next((i for i, mark in enumerate(rest) if mark == "," and pair(rest[i + 1 :])), 0):
            found[name] = rest[:at]
            name, rest = pair(rest[at + 1 :]) or ("", "")
        found[name] = rest
    return found
