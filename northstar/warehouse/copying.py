"""Copy a whole database, row by row, into a new file."""

from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import TopologicalSorter
from pathlib import Path

import duckdb

from northstar.crash_points import crash_point
from northstar.errors import DatabaseError
from northstar.files.permissions import copy_access
from northstar.policy import Policy
from northstar.warehouse.connection import (
    CONFIG,
    MODEST,
    Connection,
    file_literal,
    first_line,
    identifier,
    literal,
    log_of,
    patiently,
    private_log,
    scalar,
    storage_version_for_copy,
)

Name = tuple[str, str]  # a schema, and a table in it
_Key = tuple[list[str], list[str]]  # a foreign key's columns, and those that they refer to


@contextmanager
def reading(policy: Policy) -> Iterator[Connection]:
    """Yield a connection with the database attached as `old`. Nobody can write to it meanwhile."""
    with duckdb.connect(config=CONFIG) as connection:
        connection.execute(f"SET enable_progress_bar = false; {MODEST}")
        attach = f"ATTACH {literal(policy.database_path)} AS old (READ_ONLY)"
        patiently(policy, lambda: connection.execute(attach))
        yield connection


@contextmanager
def beside(target: Path, ending: str = "new") -> Iterator[Path]:
    """Yield a path at which to build a database. What a kill left there is cleared first."""
    new = target.with_name(f".{target.name}.{ending}")

    def clear() -> None:
        log_of(new).unlink(missing_ok=True)
        new.unlink(missing_ok=True)

    clear()
    try:
        yield new
    finally:
        clear()


def copy_database(connection: Connection, new: Path, like: Path) -> None:
    """Copy `old`, with what is in its log, and compare. The file gets the access of `like`."""
    version = literal(storage_version_for_copy(connection, "old"))
    connection.execute(f"ATTACH {file_literal(new)} AS new (STORAGE_VERSION {version})")
    copy_access(like, new)
    with private_log(new):
        connection.begin()
        _find_macros_in_old(connection)
        # Left to copy the rows too, DuckDB fails on a table with a foreign key to itself.
        connection.execute("COPY FROM DATABASE old TO new (SCHEMA)")
        for table, own_keys in _parents_first(connection):
            crash_point("before a table is copied")
            _copy_rows(connection, table, own_keys)
        _copy_triggers(connection)  # last, so that the rows set none off
        connection.commit()
        connection.execute("CHECKPOINT new")
    _find_macros_in_old(connection)
    connection.execute(f"DETACH new; ATTACH {file_literal(new)} AS new (READ_ONLY)")
    if _contents(connection, "old") != _contents(connection, "new"):
        raise DatabaseError("A copy of the database differs from it. Check the disk.")
    connection.execute("DETACH new")


def row_counts(connection: Connection, catalog: str) -> dict[Name, int]:
    """Return each table's number of rows."""
    return {
        name: scalar(connection, f"SELECT count(*) FROM {identifier(catalog, *name)}")
        for name in _tables(connection, catalog)
    }


def _tables(connection: Connection, catalog: str) -> list[Name]:
    query = "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = ?"
    return sorted(connection.execute(query, [catalog]).fetchall())


def _contents(connection: Connection, catalog: str) -> list[object]:
    """Return the names of views and triggers, and each table's size and a hash of its rows."""
    views = "SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = ?"
    found: list[object] = [sorted(connection.execute(views, [catalog]).fetchall())]
    found += [(schema, name) for schema, name, _ in _triggers(connection, catalog)]
    for name in _tables(connection, catalog):
        query = f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {identifier(catalog, *name)}"
        found.append((name, connection.execute(query).fetchall()))
    return found


def _find_macros_in_old(connection: Connection) -> None:
    """Set the search path, where DuckDB looks for a macro that a table's definition calls."""
    query = "SELECT schema_name FROM duckdb_schemas() WHERE database_name = 'old' ORDER BY oid"
    schemas = [identifier("old", name) for (name,) in connection.execute(query).fetchall()]
    connection.execute(f"SET search_path = {literal(','.join(schemas))}")


def _triggers(connection: Connection, catalog: str) -> list[tuple[str, str, str]]:
    """Return each trigger's schema, its name and the statement that makes it."""
    query = "SELECT schema_name, trigger_name, sql FROM duckdb_triggers() WHERE database_name = ?"
    return sorted(connection.execute(query, [catalog]).fetchall())


def _copy_triggers(connection: Connection) -> None:
    """Make the triggers anew, since DuckDB leaves them out of a copy without a word."""
    for schema, name, statement in _triggers(connection, "old"):
        try:
            connection.execute(f"USE {identifier('new', schema)}; {statement}")
        except (duckdb.BinderException, duckdb.CatalogException) as error:
            raise DatabaseError(
                f'The trigger "{name}" cannot be copied: {first_line(error)} Make it anew, with '
                "no database's name before the names of its tables."
            ) from None


def _parents_first(connection: Connection) -> Iterator[tuple[Name, list[_Key]]]:
    """Yield each table after those that it refers to, with its foreign keys to itself."""
    tables = {(schema, name.lower()): (schema, name) for schema, name in _tables(connection, "old")}
    parents: dict[Name, list[Name]] = {name: [] for name in tables.values()}
    own: dict[Name, list[_Key]] = {name: [] for name in parents}
    keys = connection.execute(
        """SELECT schema_name, table_name, referenced_table, constraint_column_names,
            referenced_column_names
        FROM duckdb_constraints() WHERE database_name = 'old' AND constraint_type = 'FOREIGN KEY'"""
    )
    for schema, name, referred, columns, targets in keys.fetchall():
        if (parent := tables[schema, referred.lower()]) == (schema, name):
            own[parent].append((columns, targets))
        else:
            parents[schema, name].append(parent)
    for table in TopologicalSorter(parents).static_order():
        yield table, own[table]


def _copy_rows(connection: Connection, table: Name, own_keys: list[_Key]) -> None:
    old, new = identifier("old", *table), identifier("new", *table)
    stored = connection.execute(
        "SELECT column_name FROM duckdb_columns() WHERE database_name = 'old' AND schema_name = ? "
        "AND table_name = ? AND NOT is_generated ORDER BY column_index",
        table,
    )
    columns = [identifier(name) for (name,) in stored.fetchall()]
    insert = f"INSERT INTO {new} ({', '.join(columns)}) SELECT {', '.join(columns)} FROM {old}"
    if not own_keys:
        connection.execute(insert)
        return
    # DuckDB checks a row against those of earlier statements, so a generation goes in at a time.
    is_ready = " AND ".join(_has_parent(new, *key) for key in own_keys)
    ready = f"SELECT rowid FROM {old} AS child WHERE {is_ready} EXCEPT SELECT unnest($done)"
    done = [-1]
    while rows := [row for (row,) in connection.execute(ready, {"done": done}).fetchall()]:
        connection.execute(f"{insert} WHERE rowid IN (SELECT unnest(?)) ORDER BY rowid", [rows])
        done += rows
    if len(done) - 1 < scalar(connection, f"SELECT count(*) FROM {old}"):
        raise DatabaseError(
            f'Rows of the table "{table[1]}" refer to each other in a circle, which DuckDB cannot '
            "copy. Make that table anew without its foreign key."
        )


def _has_parent(table: str, columns: list[str], targets: list[str]) -> str:
    mine = [identifier("child", name) for name in columns]
    same = " AND ".join(
        f"{identifier('parent', target)} = {name}"
        for name, target in zip(mine, targets, strict=True)
    )
    is_blank = " OR ".join(f"{name} IS NULL" for name in mine)
    return f"({is_blank} OR EXISTS (FROM {table} AS parent WHERE {same}))"
