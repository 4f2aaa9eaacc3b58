"""Who is reading: someone who writes Python, or someone who has only a form."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
_IN_A_FORM = ContextVar("in_a_form", default=False)


@contextmanager
def in_a_form() -> Iterator[None]:
    """What is worded inside this is for the user of a form."""
    token = _IN_A_FORM.set(True)
    try:
        yield
    finally:
        _IN_A_FORM.reset(token)


def either(python: T, form: T) -> T:
    """Words that name code, or in a form those that name its control. Call it when the sentence is needed."""
    return form if _IN_A_FORM.get() else python
