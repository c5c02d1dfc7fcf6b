"""Stop a run that hangs. It holds the run lock, and would block every later night."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager

from prefect.utilities.timeout import timeout

from northstar.errors import NorthstarError
from northstar.policy import Policy

# How much longer a run that does not answer is given before its process is ended.
GRACE_SECONDS = 300.0


class OverdueError(NorthstarError):
    """A run has taken longer than the policy allows."""


@contextmanager
def deadline(policy: Policy) -> Iterator[None]:
    """Interrupt the block at the policy's timeout, and end the process if that does not help.

    Python cannot interrupt a library that is stuck in C. faulthandler's watchdog needs no
    interpreter, and the operating system frees the locks of a process that ends.
    """
    minutes = policy.runtime.timeout_minutes
    stderr = 2  # for the stack, which shows no value
    faulthandler.dump_traceback_later(60 * minutes + GRACE_SECONDS, exit=True, file=stderr)
    try:
        with timeout(60 * minutes):
            yield
    except TimeoutError:
        raise OverdueError(
            f"The run was stopped after {minutes:g} minutes. If it only needs longer, raise "
            f"timeout_minutes in {policy.where('runtime')}."
        ) from None
    finally:
        faulthandler.cancel_dump_traceback_later()
