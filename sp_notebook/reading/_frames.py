"""Any frame a user hands over, as a pandas DataFrame with plain, distinct column names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._words import did_you_mean, quoted


def _from_polars(data: Any) -> pd.DataFrame:
    import polars

    try:
        frame = data.to_pandas()
    except ImportError:  # polars needs pyarrow for the quick route
        narrow = {name: "float32" for name, dtype in data.schema.items() if dtype == polars.Float32}
        frame = pd.DataFrame(data.to_dict(as_series=False)).astype(narrow)
    for name, dtype in data.schema.items():
        if dtype == polars.Enum:
            frame[name] = frame[name].astype("category").cat.set_categories(list(dtype.categories), ordered=True)
    return frame


def _to_pandas(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "collect"):
        data = data.collect()
    if library == "polars" and hasattr(data, "schema"):
        data = _from_polars(data)
    elif library == "pyarrow" and hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise SplitPlotError(f"The dictionary is not a table ({error}). Give equally long columns.") from None
    if not isinstance(data, pd.DataFrame):
        raise SplitPlotError(
            f"Expected a table but got a {type(data).__name__}. Pass a pandas, polars or Arrow frame "
            "with a row for each measurement, or the path of a file."
        )
    return data


def as_frame(data: Any) -> pd.DataFrame:
    """The data as a DataFrame, with named index levels as columns. The input is left as it was."""
    frame = _to_pandas(data)
    if isinstance(frame.columns, pd.MultiIndex):
        raise SplitPlotError(
            "The table has several rows of column headings. Give each column one name, for example: "
            "df.columns = [' '.join(map(str, name)).strip() for name in df.columns]"
        )
    if not all(type(name) is str for name in frame.columns.tolist()):
        frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()].unique()
        raise SplitPlotError(f"More than one column is named {quoted(twice)}. Rename or drop the duplicate.")
    if any(name is not None for name in frame.index.names) or frame.index.nlevels > 1:
        levels = {
            f"level_{level}" if name is None else str(name): frame.index.get_level_values(level).array
            for level, name in enumerate(frame.index.names)
        }
        extra = pd.DataFrame({name: values for name, values in levels.items() if name not in frame.columns})
        frame = pd.concat([extra, frame.reset_index(drop=True)], axis=1)
    if frame.empty:
        what = "rows" if len(frame.columns) else "columns"
        raise SplitPlotError(f"The table is empty: it has no {what}. Check the file, sheet or filter it came from.")
    return frame


def column_names(value: Any) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return tuple(map(str, _arguments.as_list(value)))


def require_columns(frame: pd.DataFrame, names: Iterable[str], role: str) -> None:
    """Raise unless each name, which was given as the argument `role`, is a column."""
    for name in names:
        if name not in frame.columns:
            raise SplitPlotError(
                f"There is no column '{name}' (given as {argument(role)}).{did_you_mean(name, frame.columns)} "
                f"The columns are {quoted(frame.columns, 20)}."
            )
