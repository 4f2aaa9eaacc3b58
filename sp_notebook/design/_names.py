"""The names of columns that have a meaning in a design."""

from sp_notebook.reading._vocabulary import kinds_of as kinds_of
from sp_notebook.reading._vocabulary import words_of as words_of

#: The columns that `randomize` writes before the factors.
FIELD_BOOK = ("block", "whole_plot", "sub_plot")
TREATMENTS = ("outer", "inner", "treatment")


def names_occasions(name: str) -> bool:
    """Times or depths of measurement. A sowing date or a tillage depth is a treatment."""
    kinds = {*kinds_of(name)}
    return bool(kinds & {"time", "day", "year"}) and not kinds & {*TREATMENTS}
