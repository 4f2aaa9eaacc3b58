"""Progress of a long run, as a bar or through the caller's function."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: True shows a bar once a run proves long. A function is called with the fraction done.
Progress = bool | Callable[[float], None]

_QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(total: int, progress: Progress, unit: str = " draws") -> Iterator[Callable[[int], object]]:
    """A context that yields a function to call with each amount of work done."""
    done, start, bar = 0, time.monotonic(), None

    def advance(amount: int) -> None:
        nonlocal done, bar
        done += amount
        if callable(progress):
            progress(done / total)
        elif bar is not None:
            bar.update(amount)
        elif progress and done < total and time.monotonic() - start > _QUIET_SECONDS:
            # Made only now: even a hidden notebook bar sends widgets, and many short runs would flood the page.
            from tqdm.auto import tqdm

            bar = tqdm(total=total, initial=done, unit=unit, leave=False)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
