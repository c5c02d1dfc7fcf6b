"""Copy the database to a new file and swap that in. DuckDB leaves deleted bytes in the old one."""

import os
import shutil
from contextlib import suppress

import duckdb

from northstar.errors import DatabaseError
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.warehouse.connection import (
    CONFIG,
    Connection,
    identifier,
    literal,
    open_database,
    patiently,
    scalar,
    translated,
)


def rewrite_database(policy: Policy) -> None:
    """Replace the file by one with the same content. A kill leaves one or the other, whole."""
    path = policy.database_path
    new = path.with_name(f".{path.name}.new")
    leftovers = (new, new.with_name(f"{new.name}.wal"))
    with open_database(policy, write=True):
        pass  # folds the log into the file
    with translated(f"rewrite {path.name}"), duckdb.connect(config=CONFIG) as connection:
        try:
            for leftover in leftovers:
                leftover.unlink(missing_ok=True)
            connection.execute("SET enable_progress_bar = false")
            # Held until after the swap, so that nothing is written to the old file meanwhile.
            attach = f"ATTACH {literal(path)} AS old (READ_ONLY)"
            patiently(policy, lambda: connection.execute(attach))
            version = (
                "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'old'"
            )
            storage = literal(scalar(connection, version).rstrip("+"))
            connection.execute(f"ATTACH {literal(new)} AS new (STORAGE_VERSION {storage})")
            connection.execute("COPY FROM DATABASE old TO new; CHECKPOINT new")
            has_log = path.with_name(f"{path.name}.wal").exists()
            if has_log or _sizes(connection, "old") != _sizes(connection, "new"):
                raise DatabaseError(f"Cannot rewrite {path.name}: its copy would differ from it.")
            connection.execute("DETACH new")
            shutil.copymode(path, new)
            with suppress(AttributeError, OSError):  # on Windows, or not as root
                os.chown(new, path.stat().st_uid, path.stat().st_gid)
            swap_file(new, path)
        finally:
            for leftover in leftovers:
                leftover.unlink(missing_ok=True)


def _sizes(connection: Connection, catalog: str) -> dict[tuple[str, ...], int | None]:
    """Return each table's number of rows, and None for each view."""
    listed = connection.execute(
        "SELECT table_schema, table_name, table_type = 'VIEW' FROM information_schema.tables "
        "WHERE table_catalog = ?",
        [catalog],
    ).fetchall()
    return {
        tuple(name): None
        if is_view
        else scalar(connection, f"SELECT count(*) FROM {identifier(catalog, *name)}")
        for *name, is_view in listed
    }
