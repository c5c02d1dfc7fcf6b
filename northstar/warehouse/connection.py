"""Open the user's database briefly, and wait when someone else has it."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from northstar.crash_points import crash_point
from northstar.errors import DatabaseError
from northstar.policy import Policy

Connection = duckdb.DuckDBPyConnection
T = TypeVar("T")

# Installing an extension would be a download.
CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}
# BI drivers embed DuckDB 1.x, which cannot open the format that 2.0 writes by default.
STORAGE_VERSION = "v1.0.0"
# DuckDB would fill most of the machine with its cache. Past this it spills to the disk.
MODEST = "SET memory_limit = '3GB'"

_LOCKED = re.compile("Could not set lock|being used by another process|already open in", re.I)
_log = logging.getLogger(__name__)


def identifier(*parts: str) -> str:
    """Return a dotted name in which every part is quoted."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str | Path) -> str:
    """Return a string constant, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def scalar(connection: Connection, sql: str, parameters: Any = None) -> Any:
    """Return the first value that a query gives, or None."""
    # After fetchone the result would stay open and block the connection.
    rows = connection.execute(sql, parameters).fetchall()
    return rows[0][0] if rows else None


def published_path(policy: Policy) -> Path:
    """Return where the copy for BI tools lies."""
    return policy.path.parent / "published" / f"{policy.name}.duckdb"


def require_database(policy: Policy) -> Path:
    """Return the database's path. DuckDB would make an empty one in place of a missing one."""
    path = policy.database_path
    if not path.is_file():
        raise DatabaseError(
            f"{policy.path.name}: there is no database at {path}. Correct `database`, or create "
            "it with `northstar load FILE --into history`."
        )
    return path


@contextmanager
def open_database(policy: Policy, *, write: bool = False) -> Iterator[Connection]:
    """Yield a connection. With `write`, all that is done on it is one transaction."""
    path = require_database(policy)
    connection = patiently(policy, lambda: duckdb.connect(path, read_only=not write, config=CONFIG))
    with translated(f"{'write to' if write else 'read'} {path.name}"), connection:
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        if write:
            connection.execute(MODEST)
            crash_point("before a transaction")
            connection.begin()
        yield connection  # closing rolls back whatever is not committed
        if write:
            crash_point("before a commit")
            connection.commit()
            # The result is safe in the log by now, even if there is no room to fold it in.
            with suppress(duckdb.Error):
                crash_point("before a checkpoint")
                connection.execute("CHECKPOINT")


def create_database(path: Path) -> None:
    """Make an empty database that older DuckDB clients can open too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with translated(f"create {path}"), duckdb.connect(config=CONFIG) as connection:
        connection.execute(f"ATTACH {literal(path)} AS new (STORAGE_VERSION '{STORAGE_VERSION}')")


def patiently(policy: Policy, attempt: Callable[[], T]) -> T:
    """Call `attempt`, which opens the database, again and again while it is locked."""
    name, timeout = policy.database_path.name, policy.runtime.lock_timeout_seconds
    deadline, pause = time.monotonic() + timeout, 0.1
    while True:
        try:
            return attempt()
        except (duckdb.ConnectionException, duckdb.BinderException):
            raise DatabaseError(
                f"This process has {name} open elsewhere. Close it first."
            ) from None
        except duckdb.Error as error:
            if not _LOCKED.search(str(error)):
                raise DatabaseError(f"Cannot open {name}: {first_line(error)}") from None
            named = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error), re.DOTALL)
            holder = named[1] if named else "another process"
        if (left := deadline - time.monotonic()) <= 0:
            raise DatabaseError(
                f"{name} is still locked by {holder} after {timeout:g} seconds. Close it there. "
                f"Point BI tools at the published copy, {published_path(policy)}, instead."
            )
        if pause == 0.8:
            _log.warning("Waiting for %s, which is locked by %s", name, holder)
        time.sleep(min(pause, left))
        pause = min(2 * pause, 10)


@contextmanager
def translated(doing: str) -> Iterator[None]:
    """Turn a failure of DuckDB or of the disk into a message that holds no one's data."""
    try:
        yield
    except (duckdb.Error, OSError) as error:
        raise DatabaseError(f"Cannot {doing}: {first_line(error)}") from None


def first_line(error: Exception) -> str:
    """Return what an error says, unless it is of a kind that can quote a cell."""
    text = str(error).partition("\n")[0]
    about_names_and_files = (
        duckdb.BinderException,
        duckdb.CatalogException,
        duckdb.IOException,
        duckdb.OutOfMemoryException,
        duckdb.ParserException,
        duckdb.PermissionException,
    )
    is_disk = re.search("No space left|File too large|quota exceeded|Read-only file", text)
    if is_disk or isinstance(error, about_names_and_files) or getattr(error, "errno", None):
        return text.rstrip(".") + "."
    return f"DuckDB raised {type(error).__name__}. Its text may quote a record, so it is withheld."
