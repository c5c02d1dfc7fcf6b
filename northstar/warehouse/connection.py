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
from northstar.files.permissions import copy_access
from northstar.policy import Policy

Connection = duckdb.DuckDBPyConnection
T = TypeVar("T")

# Installing an extension would be a download.
CONFIG: dict[str, Any] = {"autoinstall_known_extensions": False}
# For the published copy. BI drivers embed DuckDB 1.x, which cannot open what 2.0 writes by default.
STORAGE_VERSION = "v1.0.0"
# For the database. With an older one, DuckDB replays a log that belongs to another copy of it.
SAFE_STORAGE_VERSION = "v1.4.0"
# DuckDB would fill most of the machine with its cache. Past this it spills to the disk.
MODEST = "SET memory_limit = '3GB'"

_LOCKED = re.compile("Could not set lock|being used by another process|already open in", re.I)
_FOREIGN_LOG = re.compile("WAL does not match|WAL checkpoint iteration does not match")
_log = logging.getLogger(__name__)


class UnreadableError(DatabaseError):
    """The database cannot be opened, and waiting would not help."""


class ForeignLogError(UnreadableError):
    """The log beside the database was written for another copy of it."""


def identifier(*parts: str) -> str:
    """Return a dotted name in which every part is quoted."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str | Path) -> str:
    """Return a string constant, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def file_literal(path: Path) -> str:
    """Return a file's name for ATTACH, which takes the `a` of `a:b.duckdb` for an extension."""
    return literal(path.absolute())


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
        first = "history" if policy.has_history else "applications"
        remedy = f"create it with `northstar load FILE --into {first}`"
        if published_path(policy).exists():
            remedy = "if it was lost, bring it back with `northstar restore BACKUP`"
        raise DatabaseError(
            f"{policy.path.name}: there is no database at {path}. Correct `database`, or {remedy}."
        )
    return path


def log_of(database: Path) -> Path:
    """Return the path of the write-ahead log, which holds commits until they are folded in."""
    return database.with_name(f"{database.name}.wal")


@contextmanager
def open_database(policy: Policy, *, write: bool = False) -> Iterator[Connection]:
    """Yield a connection. With `write`, all that is done on it is one transaction."""
    path = require_database(policy)
    connection = patiently(policy, lambda: _connect(path, write=write))
    with translated(f"{'write to' if write else 'read'} {path.name}"), connection:
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        if not write:
            yield connection
            return
        with private_log(path):
            connection.execute(MODEST)
            crash_point("before a transaction")
            connection.begin()
            yield connection  # closing rolls back whatever is not committed
            crash_point("before a commit")
            connection.commit()
            # The result is safe in the log by now, even if there is no room to fold it in.
            with suppress(duckdb.Error):
                crash_point("before a checkpoint")
                connection.execute("CHECKPOINT")


def _connect(path: Path, *, write: bool) -> Connection:
    """Connect. Before a write, raise an old storage version in place, with the log folded in."""
    connection = duckdb.connect(path, read_only=not write, config=CONFIG)
    if not write or _is_safe(_storage_version(connection)):
        return connection
    connection.close()
    with duckdb.connect(config=CONFIG) as raising:
        raising.execute(f"ATTACH {literal(path)} AS old (STORAGE_VERSION '{SAFE_STORAGE_VERSION}')")
        # The version is stored by a checkpoint, which DuckDB skips if nothing else has changed.
        raising.execute("PRAGMA force_checkpoint; CHECKPOINT old")
    return duckdb.connect(path, config=CONFIG)


def _storage_version(connection: Connection, catalog: str | None = None) -> str:
    query = """SELECT tags['storage_version'] FROM duckdb_databases()
        WHERE database_name = coalesce(?, current_database())"""
    return str(scalar(connection, query, [catalog])).rstrip("+")


def _is_safe(version: str) -> bool:
    found, safe = (list(map(int, re.findall(r"\d+", v))) for v in (version, SAFE_STORAGE_VERSION))
    return found >= safe


def storage_version_for_copy(connection: Connection, catalog: str) -> str:
    """Return a database's own storage version, unless that is too old to be safe."""
    version = _storage_version(connection, catalog)
    return version if _is_safe(version) else SAFE_STORAGE_VERSION


@contextmanager
def private_log(database: Path) -> Iterator[None]:
    """Keep the log no more open than the database, which the caller has open for writing.

    DuckDB would make it as open as any new file, but it writes to one that is there.
    """
    log = log_of(database)
    if is_new := not log.exists():
        log.touch(0o600)
    with suppress(PermissionError):  # another user's log
        copy_access(database, log)
    try:
        yield
    finally:
        with suppress(FileNotFoundError):
            if is_new and not log.stat().st_size:
                log.unlink()


def create_database(path: Path) -> None:
    """Make an empty database."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with translated(f"create {path}"), duckdb.connect(config=CONFIG) as connection:
        version = literal(SAFE_STORAGE_VERSION)
        connection.execute(f"ATTACH {file_literal(path)} AS new (STORAGE_VERSION {version})")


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
            if _FOREIGN_LOG.search(str(error)):
                raise ForeignLogError(
                    f"{name}.wal was written for another copy of {name}, as happens when an older "
                    "file is put back by hand. `northstar restore --catch-up` sets that log aside, "
                    "and takes what the database lacks from the published copy."
                ) from None
            if not _LOCKED.search(str(error)):
                raise UnreadableError(f"Cannot open {name}: {first_line(error)}") from None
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
