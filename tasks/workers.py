"""Where the heavy steps run: in this process, or on the Dask cluster that the policy names."""

import contextvars
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from prefect.context import FlowRunContext
from prefect.utilities.callables import get_call_parameters

from northstar.errors import NorthstarError
from northstar.policy import Policy

T = TypeVar("T")
R = TypeVar("R")

# Each cohort under way is held in memory until the one writer has stored it.
_COHORTS_AT_ONCE = 4
_CALLS_AT_ONCE = 2


class Workers:
    """Runs everything here, one cohort after another."""

    def call(self, task: Callable[..., R], *arguments: Any) -> R:
        return self._run(task, [arguments])[0]

    def map(
        self, task: Callable[..., R], first: Any, seconds: Iterable[Any], *, is_large: bool = False
    ) -> list[R]:
        """Call a task with `first` and each of `seconds`. Large calls take turns in one process."""
        return self._run(task, [(first, second) for second in seconds], is_large)

    def _run(
        self, task: Callable[..., R], calls: list[tuple[Any, ...]], is_large: bool = False
    ) -> list[R]:
        if is_large or len(calls) == 1:
            return [task(*each) for each in calls]
        with ThreadPoolExecutor(_CALLS_AT_ONCE) as pool:
            futures = [pool.submit(contextvars.copy_context().run, task, *each) for each in calls]
            return [future.result() for future in futures]

    def each(self, function: Callable[[T], R], cohorts: Iterable[T]) -> Iterator[R]:
        """Yield the function's result for each cohort, in order."""
        return map(function, cohorts)


class DaskWorkers(Workers):
    """Sends tasks to a cluster through prefect-dask, for several cohorts at a time."""

    def __init__(self, runner: Any) -> None:
        self._runner = runner

    def _run(self, task: Any, calls: list[tuple[Any, ...]], is_large: bool = False) -> list[Any]:
        futures = [
            self._runner.submit(task, get_call_parameters(task.fn, arguments, {}))
            for arguments in calls
        ]
        return [future.result() for future in futures]

    def each(self, function: Callable[[T], R], cohorts: Iterable[T]) -> Iterator[R]:
        under_way: deque[Future[R]] = deque()
        with ThreadPoolExecutor(_COHORTS_AT_ONCE) as pool:
            for cohort in cohorts:
                under_way.append(pool.submit(contextvars.copy_context().run, function, cohort))
                if len(under_way) == _COHORTS_AT_ONCE:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()


@contextmanager
def workers_for(policy: Policy) -> Iterator[Workers]:
    """Yield the workers for a flow run. Outside one, as in `preview`, all stays local."""
    address = policy.runtime.dask_scheduler
    if address is None or FlowRunContext.get() is None:
        yield Workers()
        return
    where = policy.where("runtime")
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise NorthstarError(f"{where}: dask_scheduler needs Northstar's `dask` extra.") from None
    with ExitStack() as stack:
        try:
            runner = stack.enter_context(DaskTaskRunner(address=address))
            runner.client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError):
            raise NorthstarError(f"{where}: no Dask scheduler with workers at {address}.") from None
        yield DaskWorkers(runner)
