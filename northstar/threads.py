"""Threads where they pay."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

R = TypeVar("R")

# With fewer rows the work is mostly Python's, and threads only wait for each other.
FEW_ROWS = 5_000


def pool_for(n_rows: int, n_threads: int | None = 1) -> Executor:
    """Return threads for work on so many rows; for few, what does each call on the spot."""
    return _OnTheSpot() if n_rows < FEW_ROWS else ThreadPoolExecutor(n_threads)


class _OnTheSpot(Executor):
    def submit(self, function: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        future: Future[R] = Future()
        future.set_result(function(*args, **kwargs))
        return future
