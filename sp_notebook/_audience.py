"""Who is reading: someone who writes Python, someone who writes magic lines, or someone who has only a form."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeVar

T = TypeVar("T")
Reader = Literal["python", "magic", "form"]
_READER: ContextVar[Reader] = ContextVar("reader", default="python")

#: The analysis form's question for each argument that a message may name.
LABELS = {
    "outcome": "Which column holds what you measured?",
    "whole_plot_factors": "Which treatment was applied to whole groups at once?",
    "sub_plot_factors": "Which treatment was varied inside each group?",
    "whole_plot": "Which column tells those groups (whole plots) apart?",
    "block": "Were the groups arranged in blocks? By which column?",
    "sub_sub_plot_factors": "Were the smaller plots split again? By which treatment?",
    "strip_factors": "Did a treatment run in strips across the groups?",
    "repeated": "Was each plot measured at several times? Which column?",
    "site": "Was it run at several sites or in several years?",
    "crossed_block": "In a Latin square, which column has the second blocks?",
    "incomplete_block": "Was each block divided into smaller, incomplete ones? By which column?",
    "random_sites": "Are these the only sites you care about, or a sample of many?",
    "correlation": "Nearby times are more alike than distant ones (AR(1) errors)",
    "unequal_spread": "Does the spread differ between the levels of a column? Which?",
    "units": "Any other design: which columns mark a unit in a group?",
    "covariates": "Adjust for something that the treatments cannot have affected?",
    "uptake": "Which column says who took up the offer?",
    "by": "Do the rows hold different traits? Which column names them?",
    "factors": "Which column holds the treatments?",
    "where": "Use only rows where…",
    "each": "Separately for each…",
    "price_ratio": "Prices, for the dose that pays best",
    "curves": "Show … as",
    "categorical": "Tick any whose numbers are only labels, not amounts:",
}
#: The questions that the form puts in other words when there is one size of plot.
PLAIN_LABELS = LABELS | {
    "block": "Were the plots arranged in blocks? By which column?",
    "whole_plot": "If a plot has several rows, which column tells the plots apart?",
    "sub_plot_factors": "Was one of the treatments varied inside larger plots? Which?",
}
#: The questions that the form puts in other words when it fits a regression.
REGRESSION_LABELS = LABELS | {
    "factors": "Which columns did you set on purpose?",
    "whole_plot": "Which column marks the runs that shared one setting of the hard-to-change factors?",
    "block": "Were the runs arranged in blocks? By which column?",
}


@contextmanager
def read_by(who: Reader) -> Iterator[None]:
    """A context in which messages are worded for that reader."""
    token = _READER.set(who)
    try:
        yield
    finally:
        _READER.reset(token)


@contextmanager
def in_a_form() -> Iterator[None]:
    """A context in which messages are worded for the user of a form."""
    with read_by("form"):
        yield


def reader() -> Reader:
    """Who will read what is being worded now."""
    return _READER.get()


def either(python: T, form: T) -> T:
    """Words that name code, or in a form those that name its control. Call it when the sentence is needed."""
    return form if reader() == "form" else python
