"""Keep everything that changes a database's results from overlapping."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from northstar.errors import DatabaseError
from northstar.policy import Policy
from northstar.warehouse.connection import require_database, translated

_MAX_WAIT_HOURS = 6
_log = logging.getLogger(__name__)


class BusyError(DatabaseError):
    """Another process holds the run lock."""


@contextmanager
def run_lock(policy: Policy, *, wait: bool = True, may_be_missing: bool = False) -> Iterator[None]:
    """Wait for other runs on the policy's database, and hold later ones back.

    This is the operating system's lock on a file beside the database, so it ends with its
    process, however that ends. Readers of the database are not affected.
    """
    path = policy.database_path if may_be_missing else require_database(policy)
    # A soft lock, which filelock takes where there is no other, would outlive a killed run.
    lock = FileLock(path.with_name(f"{path.name}.lock"), fallback_to_soft=False)
    with translated(f"lock {path.name}"):
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if not wait:
                raise BusyError(f"A run on {path.name} is under way.") from None
            _log.warning("Waiting for another run on %s to finish", path.name)
            try:
                lock.acquire(timeout=3600 * _MAX_WAIT_HOURS, poll_interval=0.25)
            except Timeout:
                raise DatabaseError(
                    f"Another run has held {path.name} for {_MAX_WAIT_HOURS} hours. Stop it."
                ) from None
    try:
        yield
    finally:
        lock.release()


def is_run_under_way(policy: Policy) -> bool:
    """Say whether some process holds the run lock."""
    try:
        with run_lock(policy, wait=False):
            return False
    except DatabaseError as error:  # also where this user may only read the folder
        return isinstance(error, BusyError)
