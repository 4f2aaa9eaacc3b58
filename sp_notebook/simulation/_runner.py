"""Run tasks here or on an executor, in order, with progress."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from sp_notebook._errors import SplitPlotError

T = TypeVar("T")
#: True shows a bar once a run proves long. A function is called with the fraction done.
Progress = bool | Callable[[float], None]

_QUIET_SECONDS = 2.0
_IN_FLIGHT = 256


@contextmanager
def progress_bar(total: int, progress: Progress) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with each amount of work done."""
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

            bar = tqdm(total=total, initial=done, unit=" draws", leave=False)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()


def run(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Generator[T, None, None]:
    """Results in the order of the tasks. An interruption cancels the tasks that are waiting."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    if not callable(getattr(executor, "submit", None)):
        raise SplitPlotError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")
    waiting: deque[Future[T]] = deque()
    try:
        for task in tasks:
            waiting.append(executor.submit(function, *task))
            if len(waiting) >= _IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
