"""Put a file's table into a source table, in one transaction and without losing a digit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from northstar.cohorts.forgotten import Forgotten
from northstar.errors import DataError, counted
from northstar.files.numbers import Decimal
from northstar.policy import Policy
from northstar.spelling import find
from northstar.warehouse.addresses import caseless
from northstar.warehouse.connection import Connection, identifier, literal, scalar
from northstar.warehouse.number_text import comparable, joined_as_text
from northstar.warehouse.sources import IN_UTC, SourceName, column_types, is_base_table, locate

_NUMBERS = (
    "TINYINT",
    "SMALLINT",
    "INTEGER",
    "BIGINT",
    "HUGEINT",
    "U",
    "DECIMAL",
    "FLOAT",
    "DOUBLE",
)


@dataclass
class Stored:
    """What a load did to its table."""

    n_added: int = 0
    n_total: int = 0
    notes: list[str] = field(default_factory=list)


def store(
    connection: Connection,
    policy: Policy,
    into: SourceName,
    rows: pa.Table,
    *,
    replace: bool,
    number_rows: bool,
    again: bool,
    forgotten: Forgotten,
    bound: Mapping[str, Sequence[str]] | None = None,
    written: Mapping[str, pa.Array] | None = None,
    zoned: Collection[str] = (),
) -> Stored:
    """Append `rows`, or `replace` the table with them. Rows that it holds already are not added.

    Without ids, equal rows may be different people, so a file is skipped only if all of it is
    there, and not even then with `again`. Numbering must not give others the ids that are
    `bound` under any policy. `written` has the text of the columns of numbers, and the
    times of those `zoned` came with a zone.
    """
    name, id_column = getattr(policy.source, into), policy.source.id
    table = locate(connection, name)
    if table and not is_base_table(connection, table):
        raise DataError(f'"{name}" is a view, so nothing can be loaded into it. Fill its tables.')
    is_new, stored = table is None or replace, Stored()
    table = table or _new_name(connection, name)
    target = identifier(*table)
    if number_rows:
        last = 0
        if not is_new and (existing := find(id_column, column_types(connection, table))):
            highest = f"SELECT max(TRY_CAST({identifier(existing)} AS BIGINT)) FROM {target}"
            last = scalar(connection, highest) or 0
        rows = rows.add_column(0, id_column, _numbers(last + 1, len(rows), forgotten))
    signs: dict[str, Decimal] = {}
    if not is_new:
        rows, signs = joined_as_text(connection, table, rows, written or {}, policy.source.decimal)
    connection.register("northstar_file", rows)

    if is_new:
        if table == locate(connection, name):
            for owner, ids in (bound or {}).items() if number_rows else ():
                # Under another policy's name, this may be a new round to which a few return.
                n_allowed = 0 if owner == policy.name else len(ids) // 2
                if (n_moved := _count_moved(connection, table, id_column, ids)) > n_allowed:
                    raise DataError(
                        f"Rows have moved in this file, so numbering them would give the offer or "
                        f"final decision of {counted(n_moved, 'applicant')} to someone else, under "
                        f'the policy "{owner}". Keep every row in its place and add new ones at '
                        f'the end, or give the file a column "{id_column}" with the numbers that '
                        "they have. Nothing was changed."
                    )
            n_before = scalar(connection, f"SELECT count(*) FROM {target}")
            stored.notes.append(f"Replaced the {counted(n_before, 'row')} that it held.")
        connection.execute(f"CREATE OR REPLACE TABLE {target} AS FROM northstar_file")
        stored.n_added = len(rows)
    else:
        columns = _fit_columns(connection, table, policy.source.decimal, signs, stored.notes)
        own_id = None if number_rows else find(id_column, columns)
        compared = [column for column in columns if own_id or column != find(id_column, columns)]
        held = column_types(connection, table)
        texts = {
            each: signs.get(find(each, signs) or "") for each in held if held[each] == "VARCHAR"
        }
        stored.n_added = _append(
            connection,
            target,
            columns,
            {each: texts.get(each) for each in compared},
            own_id,
            again,
            stored.notes,
        )
        if own_id and stored.n_added and not policy.source.updated_at and into != "events":
            key = filter(None, (own_id, find(policy.source.cohort or "", columns)))
            stored.notes += _conflicts(connection, target, list(key))
        if into == "events" and stored.n_added < len(rows):
            stored.notes.append("An event that has happened again needs its own occurred_at.")
        if own_id and stored.n_added:
            stored.notes += _lost_zeros(connection, target, own_id)
    for column in zoned:
        held_as = find(column, column_types(connection, table)) or column
        connection.execute(f"COMMENT ON COLUMN {identifier(*table, held_as)} IS {literal(IN_UTC)}")
    stored.n_total = scalar(connection, f"SELECT count(*) FROM {target}")
    return stored


def _numbers(first: int, n: int, forgotten: Forgotten) -> pa.Array:
    """Return `n` new ids. None is an erased person's, which every run would leave out."""
    n_spare = sum(map(len, forgotten.hashes.values()))
    numbers = pa.array(np.arange(first, first + n + n_spare)).cast(pa.string())
    return numbers.filter(~forgotten.among(numbers.to_pandas()))[:n]


def _count_moved(
    connection: Connection, table: tuple[str, ...], id_column: str, bound: Sequence[str]
) -> int:
    """Count the rows that have a `bound` id, and come back whole under another number."""
    held, new = column_types(connection, table), column_types(connection, ["northstar_file"])
    shared = [name for name in new if name != id_column and find(name, held)]
    if not (shared and find(id_column, held)):
        return 0

    def rows(source: str, columns: Collection[str]) -> str:
        own_id, *cells = (identifier(find(name, columns) or name) for name in (id_column, *shared))
        # One corrected cell can turn a column's 3 into 3.0, and its 1.5 into the text 1,5.
        alike = ", ".join(comparable(connection, source, each, None) for each in cells)
        return f"SELECT {own_id}::VARCHAR AS id, hash({alike}) AS record FROM {source} AS held"

    n_moved: int = scalar(
        connection,
        f"""WITH northstar_old AS ({rows(identifier(*table), held)}),
            northstar_new AS ({rows("northstar_file", new)})
        SELECT count(*) FROM (FROM northstar_old EXCEPT FROM northstar_new)
        SEMI JOIN (FROM northstar_new EXCEPT FROM northstar_old) USING (record)
        WHERE id IN (SELECT unnest(?::VARCHAR[]))""",
        [list(bound)],
    )
    return n_moved


def _lost_zeros(connection: Connection, target: str, id_column: str) -> list[str]:
    n_ids = scalar(
        connection,
        f"SELECT count(DISTINCT id) - count(DISTINCT ltrim(id, '0')) "
        f"FROM (SELECT {identifier(id_column)}::VARCHAR AS id FROM {target})",
    )
    message = (
        f"Leading zeros alone tell {counted(n_ids, 'id')} from others, and each counts as another "
        "person. If a spreadsheet program dropped the zeros, load one of the files with --replace."
    )
    return [message] if n_ids else []


def _new_name(connection: Connection, name: str) -> tuple[str, ...]:
    schema, _, table = name.replace('"', "").rpartition(".")
    if schema.casefold() == "northstar":
        raise DataError('The schema "northstar" is for results. Keep source tables in another.')
    catalog = scalar(connection, "SELECT current_database()")
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(catalog, schema or 'main')}")
    return catalog, schema or "main", table


def _fit_columns(
    connection: Connection,
    table: tuple[str, ...],
    usual_sign: Decimal | None,
    signs: Mapping[str, Decimal],
    notes: list[str],
) -> dict[str, str]:
    """Widen the table where needed. Map its columns to the SQL that fills them from the file."""
    target, held = identifier(*table), column_types(connection, table)
    columns = {}
    for name, kind in column_types(connection, ["northstar_file"]).items():
        column, cell = find(name, held), identifier(name)
        decimal = signs.get(name) or usual_sign or "."
        if column is None:
            connection.execute(f"ALTER TABLE {target} ADD COLUMN {cell} {kind}")
            notes.append(f'Added the column "{name}".')
            column, wider = name, kind
        else:
            old, wider = identifier(column), held[column]
            if not _is_empty(connection, cell, "northstar_file") and _is_empty(
                connection, old, target
            ):
                wider = kind
            elif not _is_lossless(connection, cell, kind, wider):
                wider = _common_type(kind, wider)
            if wider != held[column]:
                using = _convert(old, held[column], wider, decimal)
                connection.execute(f"ALTER TABLE {target} ALTER {old} TYPE {wider} USING {using}")
                notes.append(f'Changed "{column}" from {held[column]} to {wider} to fit the file.')
        columns[column] = _convert(cell, kind, wider, decimal)
    if lacking := [f'"{column}"' for column in held if column not in columns]:
        notes.append(f"Left empty, as the file lacks them: {', '.join(lacking)}.")
    return columns


def _is_empty(connection: Connection, column: str, table: str) -> bool:
    return not scalar(connection, f"SELECT count({column}) FROM {table}")


def _is_lossless(connection: Connection, cell: str, kind: str, held: str) -> bool:
    """Say whether every value survives the cast. DuckDB would store 2.6 as 3, and 007 as 7."""
    if held in (kind, "VARCHAR"):
        return True
    there = f"TRY_CAST({cell} AS {held})"
    back = cell if (kind, held) == ("VARCHAR", "BOOLEAN") else f"TRY_CAST({there} AS {kind})"
    lost = f"{cell} IS NOT NULL AND ({there} IS NULL OR {back} IS DISTINCT FROM {cell})"
    return not scalar(connection, f"SELECT count(*) FROM northstar_file WHERE {lost}")


def _common_type(first: str, second: str) -> str:
    def is_number(kind: str) -> bool:
        return kind.startswith(_NUMBERS) and kind != "UUID"

    if is_number(first) and is_number(second):
        return "DOUBLE"
    return "TIMESTAMP" if {first, second} == {"DATE", "TIMESTAMP"} else "VARCHAR"


def _convert(cell: str, kind: str, to: str, decimal: str) -> str:
    if to == "VARCHAR" and kind.startswith(("DOUBLE", "FLOAT", "DECIMAL")):
        # As `files.kinds.unambiguous` writes them: 2.0 as 2, and 1.234 as 1.2340.
        text = rf"regexp_replace({cell}::VARCHAR, '\.0+$', '')"
        text = rf"regexp_replace({text}, '^(-?\d{{1,3}}\.\d{{3}})$', '\10')"
        return f"replace({text}, '.', {literal(decimal)})"
    is_widened = to == "DOUBLE" and kind.startswith(("FLOAT", "DECIMAL"))
    return f"{cell}::VARCHAR::DOUBLE" if is_widened else f"{cell}::{to}"


def _append(
    connection: Connection,
    target: str,
    columns: dict[str, str],
    compared: Mapping[str, Decimal | None],
    id_column: str | None,
    again: bool,
    notes: list[str],
) -> int:
    """Add the file's rows. Those `compared` that have a decimal sign hold numbers as text."""
    cells = ", ".join(f"{sql} AS {identifier(column)}" for column, sql in columns.items())
    incoming = f"(SELECT {cells} FROM northstar_file)"

    def keyed(source: str) -> str:
        parts = ", ".join(
            comparable(connection, source, identifier(name), sign) if sign else identifier(name)
            for name, sign in compared.items()
        )
        return f"""(SELECT *, row_number() OVER (PARTITION BY northstar_key) AS northstar_nth
            FROM (SELECT *, row({parts}) AS northstar_key FROM {source} AS held))"""

    unseen = f"""SELECT * EXCLUDE (northstar_key, northstar_nth) FROM {keyed(incoming)}
        ANTI JOIN {keyed(target)} USING (northstar_key, northstar_nth)"""
    n_rows = scalar(connection, "SELECT count(*) FROM northstar_file")
    n_seen = 0 if again else n_rows - scalar(connection, f"SELECT count(*) FROM ({unseen})")
    if n_seen and (id_column or n_seen == n_rows):
        remedy = "" if id_column else " If they are other people, load with --again."
        notes.append(f"Skipped {counted(n_seen, 'row')} that the table holds already.{remedy}")
        if n_seen == n_rows:
            return 0
        incoming = f"({unseen})"
    elif n_seen:
        notes.append(
            f"Added {counted(n_seen, 'row')} equal to earlier ones: with no id, they count as "
            "other people. If this file supersedes the last, load it with --replace."
        )
    n_added: int = scalar(connection, f"INSERT INTO {target} BY NAME FROM {incoming}")
    return n_added


def _conflicts(connection: Connection, target: str, key: list[str]) -> list[str]:
    names = ", ".join([caseless(f"{identifier(key[0])}::VARCHAR"), *map(identifier, key[1:])])
    n = scalar(
        connection,
        f"SELECT count(*) FROM (SELECT {names} FROM (SELECT DISTINCT * FROM {target}) "
        f"WHERE {identifier(key[0])} IS NOT NULL GROUP BY ALL HAVING count(*) > 1)",
    )
    if not n:
        return []
    return [
        f"Rows now disagree for {counted(n, 'id')}, which a run will quarantine. To "
        "correct records, load a file of the whole table with --replace, or set updated_at in "
        "the policy."
    ]
