"""Questions on which rows to analyse, and whether together or in parts."""

from functools import partial

import ipywidgets as widgets

from sp_notebook._audience import LABELS
from sp_notebook.api._front_ends import Names, values_in
from sp_notebook.display._blocks import Text
from sp_notebook.notebook._forms._parts import Panel
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Link, Views

_MOST_TICKS = 100


def row_questions(views: Views[State]) -> widgets.VBox:
    """A fold with both questions. A column keeps every row until some of its values are ticked."""

    def choose_columns(state: State, names: Names) -> State:
        return state.with_rows({name: state.reading.where.get(name, ()) for name in names}, state.reading.each)

    columns = Link[State](lambda s: tuple(s.reading.where), choose_columns)
    each = Link[State](lambda s: s.reading.each, lambda s, names: s.with_rows(s.reading.where, names))
    fold = views.fold(
        "Use only some rows, or each part separately",
        views.columns(columns, LABELS["where"], "And where…", "Use every row"),
        views.anew(lambda s: (s.reading.table, *s.reading.where), partial(_values, views)),
        views.columns(each, LABELS["each"], "And for each…", "No, all together"),
    )
    return views.when(lambda s: s.has_table, fold)


def _values(views: Views[State], state: State) -> list[widgets.Widget]:
    table = state.reading.table.value
    return [_ticks(views, name, values_in(table, name)) for name in state.reading.where] if table else []


def _ticks(views: Views[State], name: str, values: list[str]) -> widgets.Widget:
    if len(values) > _MOST_TICKS:
        text = f"'{name}' has {len(values):,} values, which is too many to tick. Choose another column."
        return Panel(Text(text, muted=True))
    link = Link[State](
        lambda s: s.reading.where[name],
        lambda s, ticked: s.with_rows({**s.reading.where, name: ticked}, s.reading.each),
    )
    return views.ticks(link, f"Tick the values of '{name}' to keep:", lambda _: values)
