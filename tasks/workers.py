"""Where the heavy steps run: in this process, or on the Dask cluster that the policy names."""

import contextvars
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

from prefect.context import FlowRunContext

from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar_tasks.step import alone, discreetly

R = TypeVar("R")
Calls = Sequence[tuple[Any, ...]]

_CALLS_AT_ONCE = 2
# A parcel carries the model once for all its calls. With several to a worker, none idles for long.
_PARCELS_PER_THREAD = 4


class Workers:
    """Runs everything here."""

    def map(
        self, function: Callable[..., R], calls: Calls, *, in_threads: bool = False
    ) -> list[R | NorthstarError]:
        """Return what the function gives for each tuple of arguments, or why that call failed."""
        if not in_threads:
            return [alone(function, *each) for each in calls]
        with ThreadPoolExecutor(_CALLS_AT_ONCE) as pool:
            futures = [
                pool.submit(contextvars.copy_context().run, partial(alone, function, *each))
                for each in calls
            ]
            return [future.result() for future in futures]


class DaskWorkers(Workers):
    """Sends the calls to a cluster, in parcels."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def map(
        self, function: Callable[..., R], calls: Calls, *, in_threads: bool = False
    ) -> list[R | NorthstarError]:
        if not calls:
            return []
        n_threads = max(sum(self._client.nthreads().values()), 1)
        n = min(len(calls), _PARCELS_PER_THREAD * n_threads)
        parcels = [calls[a:b] for a, b in pairwise(len(calls) * k // n for k in range(n + 1))]
        futures = [self._client.submit(_Parcel(function, each), pure=False) for each in parcels]
        found: list[R | NorthstarError] = []
        for parcel, future in zip(parcels, futures, strict=True):
            if not isinstance(results := alone(future.result), NorthstarError):
                found += results
            elif len(parcel) == 1:
                found.append(results)
            else:  # one call kills its worker, and the others must not fail with it
                found += self.map(function, parcel)
        return found


class _Parcel:
    """Calls for one worker. Dask names a task after its function, and looks into no object."""

    def __init__(self, function: Callable[..., Any], calls: Calls) -> None:
        self.function, self.calls, self.__name__ = function, calls, function.__name__

    def __call__(self) -> list[Any]:
        return [alone(discreetly()(self.function), *each) for each in self.calls]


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
        yield DaskWorkers(runner.client)
