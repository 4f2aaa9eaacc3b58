"""Where the analysis form's table comes from, and how it was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sp_notebook.api._front_ends import Names, TidyTable, load
from sp_notebook.api._reading import ChoiceNeeded, Reshape, new_names, reshapes
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._sources import example_table, variable_table

#: The options that make a wide table long, as they stand before anything is chosen.
UNSHAPED: Mapping[str, Any] = {"wide": (), "names_to": "treatment", "values_to": "outcome", "rows": ""}


@dataclass(frozen=True, eq=False)
class Source:
    """An upload, pasted cells, a path, a variable or an example. Its `content` is None until one is chosen."""

    kind: str
    content: Any = None
    name: str = ""  # of the uploaded file, or of the variable

    def load(self, options: Mapping[str, Any]) -> TidyTable:
        stated = {name: value for name, value in options.items() if value not in ("", None)}
        if self.kind == "notebook":
            return variable_table(self.name, self.content, stated)
        if self.kind == "example":
            return example_table(self.content, stated)
        return load(self.content, file_name=self.name or None, **stated)


@dataclass(frozen=True, eq=False)
class ReadSource:
    """A source under the options of `read_table`."""

    source: Source
    options: Mapping[str, Any] = field(default_factory=dict)
    shape: Mapping[str, Any] = field(default_factory=lambda: UNSHAPED)
    choices: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # the sheets and tables met, described
    unshaped: TidyTable | None = None
    table: Attempt[TidyTable] = field(default_factory=Attempt)
    where: Mapping[str, Names] = field(default_factory=dict)  # the values ticked in each column, perhaps none yet
    each: Names = ()

    @cached_property
    def reshapes(self) -> list[Reshape]:
        return list(reshapes(self.unshaped.frame)) if self.unshaped else []

    @property
    def headings(self) -> tuple[str, ...]:
        """Before any reshape."""
        return tuple(self.unshaped.frame.columns) if self.unshaped else ()

    @property
    def values_kept(self) -> dict[str, Names]:
        """The `where` of the analysis."""
        return {name: values for name, values in self.where.items() if values}

    @property
    def is_reshaped(self) -> bool:
        return len(self.shape["wide"]) > 1

    def read(self, **changes: Any) -> ReadSource:
        """The source read again, with some options changed. Another sheet is another table, and takes none along."""
        if self.source.content is None:
            return self
        if "sheet" in changes and changes["sheet"] != self.options.get("sheet"):
            sheets = {"sheet": self.choices["sheet"]}
            return ReadSource(self.source, {"sheet": changes["sheet"]}, choices=sheets).read()
        shape = {name: changes.pop(name, value) for name, value in self.shape.items()}
        options, choices = {**self.options, **changes}, dict(self.choices)
        table = Attempt.of(lambda: self.source.load(options))
        if isinstance(error := table.error, ChoiceNeeded):
            choices[error.option] = dict(error.choices)
        if unshaped := table.value:
            choices["sheet"] = {name: name for name in unshaped.sheets}
            if not {*shape["wide"]} <= {*unshaped.frame.columns}:
                shape = dict(UNSHAPED)
            if len(shape["wide"]) > 1:
                names = {"names_to": new_names(shape["names_to"] or UNSHAPED["names_to"])}
                table = Attempt.of(lambda: self.source.load(options | shape | names))
        return ReadSource(self.source, options, shape, choices, unshaped, table)
