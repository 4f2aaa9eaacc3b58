"""Tables that a notebook user can name: variables and examples, with the code that names them again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sp_notebook import _arguments, datasets
from sp_notebook._code import call, flags
from sp_notebook.api._front_ends import TidyTable, as_table, is_file, load

COMMANDS = ("analyze", "all", "detect", "diagnose", "coverage", "regress", "form", "plan", "paper")
EXAMPLES = {
    "schools": "224 schools in 16 groups (simulated)",
    "field_trial": "Irrigation and nitrogen in five blocks (simulated)",
    "villages": "An offer to a share of each of 60 villages (simulated)",
}


def is_frame(value: Any) -> bool:
    """Whether it is a table of pandas, polars or pyarrow, told without importing them."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return bool(kinds & {("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table")})


def frames_in(variables: Mapping[str, Any]) -> dict[str, Any]:
    """The notebook's tables by name, without those of its output history."""
    return {name: value for name, value in variables.items() if is_frame(value) and not name.startswith("_")}


def variable_table(name: str, value: Any, options: Mapping[str, Any]) -> TidyTable:
    """A frame is taken as it stands, unless there are reading `options`."""
    if options or is_file(value):
        table = load(value, variable=name, **options)
    else:
        table = replace(as_table(value), code=name, magic=name)
    return replace(table, magic=f"analyze {table.magic}") if name in COMMANDS else table


def example_table(name: str, options: Mapping[str, Any]) -> TidyTable:
    """One of the simulated `EXAMPLES`, read with these options."""
    frame = getattr(datasets, _arguments.choice("example", name, EXAMPLES))()
    table = variable_table(call(f"sp.datasets.{name}", "", {}), frame, options)
    return replace(table, magic=flags({"example": name, **options}))
