"""The kind of Prefect task that every step is: uncached, unpersisted and discreet."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext

from northstar.errors import NorthstarError

P = ParamSpec("P")
R = TypeVar("R")

_progress = logging.getLogger("northstar.progress")


class _Done:
    """What Prefect gets as a task's result. The next task takes it, which draws their edge."""


_last: ContextVar[_Done | None] = ContextVar("last step", default=None)


def step(doing: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function a task within a flow run. `doing` is shown as progress.

    Outside a flow run it is a plain call, so `preview` needs no server. Prefect sees neither the
    arguments nor the result, as it would walk through every cohort in them.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        name = function.__name__.replace("_", "-")
        # A cache key or a persisted result would put applicants' values on Prefect's disk.
        task = Task(
            _carry_out,
            name=name,
            task_run_name=name.replace("-", " "),
            description=doing,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        task.task_key = name

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            _progress.debug(doing, extra={"send_to_api": False})  # the graph shows it
            if FlowRunContext.get() is None:
                return function(*args, **kwargs)
            results: list[R] = []
            _last.set(task(lambda: results.append(function(*args, **kwargs)), _last.get()))
            return results.pop()

        return call

    return decorate


def _carry_out(work: Callable[[], None], after: _Done | None) -> _Done:
    with discreetly():
        work()
    return _Done()


def alone(function: Callable[..., R], *arguments: Any) -> R | NorthstarError:
    """Return what a call gives for one cohort, or why it failed, so that the others can go on."""
    try:
        with discreetly() if FlowRunContext.get() else nullcontext():
            return function(*arguments)
    except NorthstarError as error:
        return error.with_traceback(None)


@contextmanager
def discreetly() -> Iterator[None]:
    """Replace a library's exception, whose text may quote a record, before Prefect stores it."""
    try:
        yield
    except NorthstarError:
        raise
    except Exception as error:
        places = [
            f"{frame.f_globals.get('__name__')}:{line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals is not globals()
        ]
        trail = ", ".join([place for place in places if place.startswith("northstar")][-3:])
        raise NorthstarError(
            f"Unexpected {type(error).__name__} at {trail}. Its text may quote a record, so it "
            "is withheld; `northstar preview` shows it on your terminal only."
        ) from None
