"""Read the user's tables of applications and past decisions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import duckdb
import pyarrow as pa

from northstar import limits
from northstar.cohorts.keys import CohortKey
from northstar.errors import DataError, did_you_mean
from northstar.policy import Policy
from northstar.spelling import find
from northstar.warehouse.addresses import caseless, one_spelling_each
from northstar.warehouse.connection import (
    CONFIG,
    Connection,
    identifier,
    literal,
    scalar,
    translated,
)

SourceName = Literal["applications", "history", "events", "capacities"]
EVENT, OCCURRED_AT, ACTOR, REASON = "event", "occurred_at", "actor", "reason"
POLICY, COHORT, PROGRAMME = "policy", "cohort", "programme"
IN_UTC = "These times came with a zone, and are stored in UTC."  # as `load` comments on a column
CAPACITY_SIZES = ("seats", "alpha", "budget")


@dataclass(frozen=True)
class SourceTable:
    """The columns of one table that a run needs, as they are stored."""

    source: SourceName
    name: str
    types: Mapping[str, str]  # of every column, needed or not
    data: pa.Table
    row_hash: pa.ChunkedArray  # of the whole row, to tell exact repeats from disagreements
    whole: pa.Table | None = None  # with the id in its own type, if the user's suite needs it
    zoned: Collection[str] = ()  # the columns of times that came with a zone


def list_tables(connection: Connection) -> dict[str, tuple[str, ...]]:
    """Map each name by which a policy can call a table or view to its full name."""
    rows = connection.execute(
        "SELECT table_catalog, table_schema, table_name FROM information_schema.tables "
        "WHERE table_catalog = current_database() AND table_schema <> 'northstar' ORDER BY ALL"
    ).fetchall()
    tables = {row[2]: row for row in rows if row[1] == "main"}
    return {f"{row[1]}.{row[2]}": row for row in rows} | tables


def locate(connection: Connection, name: str) -> tuple[str, ...] | None:
    """Return the catalog, schema and name of a table or view, if there is one."""
    tables = list_tables(connection)
    found = find(name, tables) or find(name.replace('"', ""), tables)
    return tables[found] if found else None


def column_types(connection: Connection, table: Sequence[str]) -> dict[str, str]:
    """Return the name and SQL type of each column."""
    described = connection.execute(f"DESCRIBE SELECT * FROM {identifier(*table)}").fetchall()
    return {name: kind for name, kind, *_ in described}


@contextmanager
def _from_home(connection: Connection, *folders: Path) -> Iterator[None]:
    """Let a view's relative paths start in the first folder that has the file.

    DuckDB always tries the working folder first, so it is changed for the while.
    """
    search = ",".join(str(folder.absolute()) for folder in folders)
    connection.execute(f"SET file_search_path = {literal(search)}")
    with chdir(next(filter(Path.is_dir, folders))):
        yield


def columns_of(policy: Policy, source: SourceName) -> list[str]:
    """Return the columns that a run reads, if the table has them."""
    if source == "capacities":
        named = filter(
            None, [policy.source.cohort, COHORT, PROGRAMME if policy.has_choices else None]
        )
        return list(dict.fromkeys([*named, *CAPACITY_SIZES, "over_budget"]))
    if source != "events":
        return policy.columns
    keys = (policy.source.id, policy.source.cohort, policy_column(policy))
    return [*filter(None, keys), EVENT, OCCURRED_AT, ACTOR, REASON]


def policy_column(policy: Policy) -> str:
    """Return the column in which a row of the events table can name its policy."""
    is_taken = find(POLICY, filter(None, (policy.source.id, policy.source.cohort)))
    return f"northstar_{POLICY}" if is_taken else POLICY


def has_events(connection: Connection, policy: Policy) -> bool:
    """Say whether there is an events table to read: one that the policy names, or the default.

    A table of the default name with other columns is someone else's.
    """
    if "events" in policy.source.model_fields_set:
        return True
    if (table := locate(connection, policy.source.events)) is None:
        return False
    with _from_home(connection, policy.path.parent, policy.database_path.parent):
        return find(EVENT, column_types(connection, table)) is not None


def read_source(
    connection: Connection, policy: Policy, source: SourceName, only: Sequence[str] = ()
) -> SourceTable:
    """Pull what a run needs of a source table, or `only` those columns.

    A column that it lacks is left for the validation to report.
    """
    with _from_home(connection, policy.path.parent, policy.database_path.parent):
        return _read_source(connection, policy, source, only)


def _read_source(
    connection: Connection, policy: Policy, source: SourceName, only: Sequence[str]
) -> SourceTable:
    name: str = getattr(policy.source, source)
    table = locate(connection, name)
    if table is None:
        hint = did_you_mean(name, list_tables(connection))
        raise DataError(
            f'{policy.where("source")}: {policy.database_path.name} has no table or view "{name}".'
            + (hint or f" Fill it with `northstar load FILE --into {source}`.")
        )
    n_rows = scalar(connection, f"SELECT count(*) FROM {identifier(*table)}")
    if n_rows > limits.MAX_ROWS:
        raise DataError(
            f'Table "{name}" has {n_rows:,} rows, and the limit is {limits.MAX_ROWS:,}. '
            "Point the policy at a view with fewer."
        )
    types = column_types(connection, table)
    # The user's own suite may check any column.
    is_whole = source == "applications" and policy.validation.suite and not only
    needed = {find(column, types) for column in only or columns_of(policy, source)}
    id_column = find(policy.source.id, types)
    names = [column for column in types if is_whole or column in needed]
    selected = [
        f"{portable(column, types[column], is_id=column == id_column)} AS {identifier(column)}"
        for column in names
    ]
    selected.append(_row_hash(policy, types))
    if is_whole and id_column:
        selected.append(portable(id_column, types[id_column]))
    query = f"SELECT {', '.join(selected)} FROM {identifier(*table)}"
    pulled = connection.sql(query).to_arrow_table()
    data, whole = pulled.select(range(len(names))), None
    if id_column in names:
        ids = one_spelling_each(connection, data[id_column])
        data = data.set_column(names.index(id_column), id_column, ids)
    if is_whole and id_column:
        whole = data.set_column(names.index(id_column), id_column, pulled.column(len(names) + 1))
    has_times = any(types[column].startswith("TIMESTAMP") for column in names)
    zoned = _zoned(connection, table) if has_times else []
    return SourceTable(source, name, types, data, pulled.column(len(names)), whole, zoned)


def _zoned(connection: Connection, table: tuple[str, ...]) -> list[str]:
    found = connection.execute(
        """SELECT column_name FROM duckdb_columns()
        WHERE (database_name, schema_name, table_name) = (?, ?, ?)
            AND (comment = ? OR data_type = 'TIMESTAMP WITH TIME ZONE')""",
        [*table, IN_UTC],
    )
    return [name for (name,) in found.fetchall()]


def rows_with_id(
    connection: Connection, policy: Policy, source: SourceName, applicant: str
) -> pa.Table | None:
    """Return the source rows that have an id. The last column is each row's hash."""
    with _from_home(connection, policy.path.parent, policy.database_path.parent):
        if (found := _with_id(connection, policy, source)) is None:
            return None
        rows, types = found
        query = f"SELECT {_all_portable(types)}, {_row_hash(policy, types)} {rows}"
        return connection.sql(query, params={"applicant": applicant}).to_arrow_table()


def delete_rows(
    connection: Connection, policy: Policy, source: SourceName, applicant: str, hashes: list[int]
) -> None:
    """Delete those of `rows_with_id` that have one of the `hashes`."""
    table = locate(connection, name := getattr(policy.source, source))
    is_table = table and is_base_table(connection, table)
    found = _with_id(connection, policy, source) if is_table else None
    if found is None:
        raise DataError(
            f'"{name}" is a view, so nothing can be deleted from it. Delete the person from its '
            "tables or files, and then forget them. Nothing was changed."
        )
    rows, types = found
    connection.execute(
        f"DELETE {rows} AND list_contains($hashes::UBIGINT[], {_row_hash(policy, types)})",
        {"applicant": applicant, "hashes": hashes},
    )


def without_id(column: str) -> str:
    """Return SQL for a text with $applicant taken out. People write ids into their reasons."""
    word = r"'(^|[^\pL\pN])' || regexp_escape($applicant) || '($|[^\pL\pN])'"
    return rf"regexp_replace({column}, {word}, '\1[erased]\2', 'gi')"


def clear_reasons(
    connection: Connection,
    policy: Policy,
    applicant: str,
    only: CohortKey | None,
    spared: Collection[int],
) -> set[int]:
    """Take an id out of the reasons in the events table, in `only` that cohort or in all.

    Rows whose hash is among the `spared` stay as they are. Return those of them that have the id.
    """
    table = locate(connection, policy.source.events) if has_events(connection, policy) else None
    types = column_types(connection, table) if table and is_base_table(connection, table) else {}
    if not table or (name := find(REASON, types)) is None or types[name] != "VARCHAR":
        return set()
    target, reason = identifier(*table), identifier(name)
    cohort = find(policy.source.cohort or "", types)
    named = f"coalesce({identifier(cohort)}::VARCHAR, '')" if cohort else "''"
    spellings = connection.execute(f"SELECT DISTINCT {named} FROM {target}").fetchall()
    theirs = [each for (each,) in spellings if not each or only in (None, CohortKey(each))]
    has_id = f"{reason} <> {without_id(reason)} AND list_contains($theirs::VARCHAR[], {named})"
    given = {"applicant": applicant, "theirs": theirs}
    found = connection.execute(
        f"SELECT {_row_hash(policy, types)} FROM {target} WHERE {has_id}", given
    )
    left = {each for (each,) in found.fetchall() if each in spared}
    connection.execute(
        f"UPDATE {target} SET {reason} = {without_id(reason)} "
        f"WHERE {has_id} AND NOT list_contains($left::UBIGINT[], {_row_hash(policy, types)})",
        given | {"left": list(left)},
    )
    return left


def _with_id(
    connection: Connection, policy: Policy, source: SourceName
) -> tuple[str, dict[str, str]] | None:
    """Return FROM and WHERE for the rows of $applicant, and the table's columns, if it has ids."""
    is_read = source != "history" or policy.has_history  # or it is another policy's
    table = locate(connection, getattr(policy.source, source)) if is_read else None
    types = column_types(connection, table) if table else {}
    if not table or (column := find(policy.source.id, types)) is None:
        return None
    text = portable(column, types[column], is_id=True)
    trimmed = rf"regexp_replace({text}, '^[\s\pZ]+|[\s\pZ]+$', '', 'g')"
    return f"FROM {identifier(*table)} WHERE {caseless(trimmed)} = {caseless('$applicant')}", types


def _row_hash(policy: Policy, types: Mapping[str, str]) -> str:
    id_column = find(policy.source.id, types)
    cells = (
        caseless(identifier(name)) if (name, kind) == (id_column, "VARCHAR") else identifier(name)
        for name, kind in types.items()
    )
    return f"hash({', '.join(cells)})"


def is_base_table(connection: Connection, table: tuple[str, ...]) -> bool:
    """Say whether a name is that of a table, not of a view."""
    query = (
        "SELECT count(*) FROM duckdb_tables() "
        "WHERE database_name = ? AND schema_name = ? AND table_name = ?"
    )
    return bool(scalar(connection, query, list(table)))


def is_database(path: Path) -> bool:
    """Say whether a file is a DuckDB database."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"
    return False


def read_whole_table(path: Path, name: str, home: Path) -> pa.Table:
    """Return a table of a database that no policy describes yet. That will lie in `home`."""
    with (
        translated(f"read {path.name}"),
        duckdb.connect(path.absolute(), read_only=True, config=CONFIG) as connection,
        _from_home(connection, home, path.parent),
    ):
        if (table := locate(connection, name)) is None:
            known = ", ".join(
                each for each in list_tables(connection) if not each.startswith("main.")
            )
            raise DataError(f'{path.name} has no table "{name}". Name one with --table: {known}.')
        selected = _all_portable(column_types(connection, table))
        query = f"SELECT {selected} FROM {identifier(*table)} LIMIT {limits.MAX_ROWS}"
        return connection.sql(query).to_arrow_table()


def _all_portable(types: Mapping[str, str]) -> str:
    return ", ".join(
        f"{portable(name, kind)} AS {identifier(name)}" for name, kind in types.items()
    )


def portable(column: str, kind: str, *, is_id: bool = False) -> str:
    """Return SQL that reads a column as text, a double or a type that needs no care."""
    name = identifier(column)
    is_inexact = kind.startswith(("DECIMAL", "FLOAT", "DOUBLE")) and not kind.endswith("]")
    if is_id and is_inexact:
        return rf"nullif(regexp_replace({name}::VARCHAR, '\.0+$', ''), 'nan')"
    if is_id or kind.startswith(("ENUM", "UUID", "JSON", '"NULL"')):
        return f"{name}::VARCHAR"
    if (is_inexact and kind != "DOUBLE") or kind.endswith("HUGEINT"):
        return f"{name}::VARCHAR::DOUBLE"  # by way of text, a FLOAT's 0.1 stays 0.1
    return name
