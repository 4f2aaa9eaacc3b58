"""The tables that `analyze_all` cuts from a larger one. The commands that they offer still run on what the user has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from sp_notebook._errors import SplitPlotError
from sp_notebook.reading._read import TidyTable


def _fields_of(table: TidyTable) -> dict[str, Any]:
    return {own.name: getattr(table, own.name) for own in fields(TidyTable)}


@dataclass(frozen=True, eq=False)
class PartOfAll(TidyTable):
    """Part of a table. The commands that it offers are for `analyze_all` on the whole, with some `arguments`."""

    whole: TidyTable = field(kw_only=True)
    arguments: Mapping[str, Any] = field(kw_only=True)
    alone: bool = field(kw_only=True)  # whether Python is to name the part by itself; a magic never can

    @classmethod
    def of(cls, part: TidyTable, whole: TidyTable, arguments: Mapping[str, Any], alone: bool = False) -> PartOfAll:
        return cls(**_fields_of(part), whole=whole, arguments=arguments, alone=alone)

    def command(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        if self.alone or function != "analyze":
            return super().command(arguments, function)
        return self.whole.command({**arguments, **self.arguments}, "analyze_all")

    def magic_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        if function != "analyze":
            return super().magic_line(arguments, function)
        return self.whole.magic_line({**arguments, **self.arguments}, "analyze_all")


@dataclass(frozen=True, eq=False)
class NamedForPart(TidyTable):
    """A trait's table, with its outcome named as in 'yield (hill)'. Its commands use the column's own name."""

    source: TidyTable = field(kw_only=True)
    outcome: str = field(kw_only=True)
    each: tuple[str, ...] = field(kw_only=True)

    @classmethod
    def of(cls, table: TidyTable, outcome: str, name: str, each: tuple[str, ...]) -> NamedForPart:
        if name in table.frame.columns:
            raise SplitPlotError(f"Its result would be named '{name}', as a column already is. Rename that column.")
        renamed = _fields_of(table) | {"frame": table.frame.rename(columns={outcome: name})}
        return cls(**renamed, source=table, outcome=outcome, each=each)

    def python_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        return self.source.python_line(self._restated(arguments, function), function)

    def magic_line(self, arguments: Mapping[str, Any], function: str = "analyze") -> str:
        return self.source.magic_line(self._restated(arguments, function), function)

    def _restated(self, arguments: Mapping[str, Any], function: str) -> dict[str, Any]:
        return {**arguments, "outcome": self.outcome, "each": self.each if function == "analyze_all" else ()}
