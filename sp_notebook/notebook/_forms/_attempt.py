"""Work whose error is kept, since a form must show it in the right place and go on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Attempt(Generic[T]):
    """What a piece of work gave, or the error that stopped it. It has neither if the work was not done."""

    value: T | None = None
    error: BaseException | None = None

    @classmethod
    def of(cls, work: Callable[[], T]) -> Attempt[T]:
        try:
            return cls(work())
        except (Exception, KeyboardInterrupt) as error:
            return cls(None, error)

    def checked(self) -> T | None:
        """The value, after raising the error if there was one."""
        if self.error:
            raise self.error
        return self.value
