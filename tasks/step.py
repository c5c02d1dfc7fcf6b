"""The kind of Prefect task that every step is: uncached, unpersisted and discreet."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext

from northstar.errors import NorthstarError

P = ParamSpec("P")
R = TypeVar("R")

_progress = logging.getLogger("northstar.progress")


class Step(Task[P, R]):
    """A task within a flow run, and a plain call outside one, so `preview` needs no server."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        _progress.debug(self.description, extra={"send_to_api": False})  # the graph shows it
        if FlowRunContext.get() is None:
            return self.fn.__wrapped__(*args, **kwargs)  # type: ignore[attr-defined]
        return super().__call__(*args, **kwargs)


def step(
    doing: str, about: Callable[..., str] | None = None
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a function a task. `doing` is shown as progress.

    `about` gets the arguments, and says in Prefect's graph which cohort or method they are of.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def guarded(*args: P.args, **kwargs: P.kwargs) -> R:
            with discreetly():
                return function(*args, **kwargs)

        name = function.__name__.replace("_", "-")

        def run_name(parameters: dict[str, Any]) -> str:
            words = name.replace("-", " ")
            return f"{words}: {about(*parameters.values())}" if about else words

        # A cache key or a persisted result would put applicants' values on Prefect's disk.
        return Step(
            guarded,
            name=name,
            task_run_name=run_name,  # type: ignore[arg-type]
            description=doing,
            cache_policy=NO_CACHE,
            persist_result=False,
        )

    return decorate


def of_attempt(attempt: Any, *_: Any) -> str:
    """Name a step after the cohort of its first argument, an attempt or an outcome."""
    cohort: str = attempt.run.cohort
    return cohort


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
        ]
        trail = ", ".join([place for place in places if place.startswith("northstar")][-3:])
        raise NorthstarError(
            f"Unexpected {type(error).__name__} at {trail}. Its text may quote a record, so it "
            "is withheld; `northstar preview` shows it on your terminal only."
        ) from None
