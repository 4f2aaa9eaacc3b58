"""Run tasks here or on an executor, in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from sp_notebook._errors import SplitPlotError

T = TypeVar("T")


_IN_FLIGHT = 256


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
