"""A backup is a DuckDB file: the whole database, and a schema that says what else belongs to it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import duckdb

from northstar.errors import NorthstarError
from northstar.warehouse.connection import (
    CONFIG,
    MODEST,
    Connection,
    file_literal,
    first_line,
    private_log,
)
from northstar.warehouse.copying import row_counts
from northstar.warehouse.sources import is_database

_SCHEMA = "northstar_backup"


@dataclass(frozen=True)
class Label:
    """When a backup was taken, and the files that go with the database."""

    taken_at: datetime
    policy: bytes = field(repr=False)
    suite: bytes | None = field(repr=False)


@contextmanager
def _editing(path: Path) -> Iterator[Connection]:
    with duckdb.connect(config=CONFIG) as connection:
        connection.execute(f"ATTACH {file_literal(path)} AS new")
        with private_log(path):
            connection.execute(f"DROP SCHEMA IF EXISTS new.{_SCHEMA} CASCADE")
            yield connection
            connection.execute("CHECKPOINT new")


def add_label(path: Path, label: Label) -> None:
    """Make a backup of a copy of the database."""
    with _editing(path) as connection:
        connection.execute(f"CREATE SCHEMA new.{_SCHEMA}")
        connection.execute(
            f"CREATE TABLE new.{_SCHEMA}.label AS SELECT ?::TIMESTAMP AS taken_at, "
            "?::BLOB AS policy, ?::BLOB AS suite, ? AS row_counts",
            [label.taken_at, label.policy, label.suite, _sizes(connection, "new")],
        )


def drop_label(path: Path) -> None:
    """Make a database of a copy of a backup."""
    with _editing(path):
        pass


@contextmanager
def open_backup(path: Path) -> Iterator[tuple[Connection, Label]]:
    """Yield a connection with the backup attached as `old`, if it has the rows that it should."""
    if not path.is_file():
        raise NorthstarError(f"There is no backup at {path}.")
    with duckdb.connect(config=CONFIG) as connection:
        connection.execute(f"SET enable_progress_bar = false; {MODEST}")
        try:
            found = _read_label(connection, path)
            is_whole = found and found[1] == _sizes(connection, "old")
        except duckdb.Error as error:
            raise NorthstarError(f"The backup {path} cannot be read: {first_line(error)}") from None
        if not found:
            raise NorthstarError(
                f"{path} is no backup that `northstar backup` wrote. If it is a copy of the "
                "database, put it in the database's place and use `northstar restore --catch-up`."
            )
        if not is_whole:
            raise NorthstarError(f"The backup {path} has been changed since it was taken.")
        yield connection, found[0]


def is_backup(path: Path) -> bool:
    with suppress(duckdb.Error), duckdb.connect(config=CONFIG) as connection:
        return _read_label(connection, path) is not None
    return False


def _read_label(connection: Connection, path: Path) -> tuple[Label, str] | None:
    if not is_database(path):
        return None
    connection.execute(f"ATTACH {file_literal(path)} AS old (READ_ONLY)")
    with suppress(duckdb.CatalogException, ValueError):
        query = f"SELECT taken_at, policy, suite, row_counts FROM old.{_SCHEMA}.label"
        ((*label, sizes),) = connection.execute(query).fetchall()
        return Label(*label), sizes
    return None


def _sizes(connection: Connection, catalog: str) -> str:
    counts = row_counts(connection, catalog)
    return json.dumps([[*name, n] for name, n in counts.items() if name[0] != _SCHEMA])
